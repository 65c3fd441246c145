"""A plant's structure over a number field, for members whose parameters are irrational."""

from dataclasses import replace

from morgan_search.algebra.matrix import QQ, Field
from morgan_search.algebra.number_fields import NumberField
from morgan_search.model.popov import PopovForm
from morgan_search.model.structure import Structure


class _Extended(Structure):
    """The exact Popov form lies over the field, and the prime is one at which θ has a value."""

    def __init__(self, base: Structure, field: NumberField) -> None:
        super().__init__(base.plant, base.seed)
        self.prime_field = field.probe
        self._exact = replace(base.popov(), field=field)

    def popov(self, field: Field = QQ) -> PopovForm:
        return super().popov(field) if field.modulus else self._exact


def over(structure: Structure, field: Field) -> Structure:
    """The structure over a number field. Over the rationals it is the one given."""
    return _Extended(structure, field) if isinstance(field, NumberField) else structure
