"""A plant's structure over the field of its formulas, or of an algebraic value of a parameter."""

import hashlib
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

from morgan_search.algebra.matrix import QQ, Field, Matrix, stack
from morgan_search.model.derivatives import decoupling_matrix, output_derivatives
from morgan_search.model.parameters.formulas import symbols_in
from morgan_search.model.parameters.values import entries_of
from morgan_search.model.plant import Plant, amended
from morgan_search.model.structure import Structure

_SAMPLE_BITS = 40  # a polynomial of degree d vanishes at a sample with a chance below d/2^40


class FieldStructure(Structure):
    """The exact matrices lie over `field`, and the prime field is one of its residue fields.

    `matrices` are A, B, C and D by rows, if they are not the plant's own.
    """

    def __init__(
        self, plant: Plant, field: Any, seed: int = 0, matrices: Sequence[Any] = ()
    ) -> None:
        self.plant, self.field, self.seed = plant, field, seed
        rows = matrices or (plant.A, plant.B, plant.C, plant.D)
        self.A, self.B, self.C, self.D = map(field.matrix, rows)
        self.outputs = plant.n_outputs
        self._digest = hashlib.sha256(repr(rows).encode()).hexdigest()
        self.prime_field = field.residue_field(self.rng("prime"))
        self._forms = {}

    def matrices(self, field: Field) -> tuple[Matrix, Matrix, Matrix, Matrix]:
        """A, B, C and D modulo the prime. `QQ` stands for the exact field."""
        return (self.A, self.B, self.C, self.D) if field == QQ else self._images

    @cached_property
    def _images(self) -> tuple[Matrix, Matrix, Matrix, Matrix]:
        return super().matrices(self.prime_field)

    @cached_property
    def independent_inputs(self) -> list[int]:
        """The first columns of [B; D] that span it."""
        return stack(*self._images[1::2]).echelon()[1]

    @cached_property
    def regular_feedback_suffices(self) -> bool:
        """Whether the decoupling matrix has full row rank."""
        return decoupling_matrix(output_derivatives(*self._images)).rank() == self.outputs

    def sample(self) -> Plant:
        """The plant at random values, at which it has the structure of almost all values."""
        rng = self.rng("sample")
        matrices: dict[str, Any] = self.plant.matrices()
        names = symbols_in(entries_of(matrices))
        point = {str(name): Fraction(rng.getrandbits(_SAMPLE_BITS)) for name in names}
        numbers = {
            letter: tuple(tuple(x.at(point) if symbols_in([x]) else x for x in row) for row in rows)
            for letter, rows in matrices.items()
        }
        return amended(self.plant, **numbers, parameters=())
