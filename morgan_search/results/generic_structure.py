"""The result of `structure` for a plant with parameters."""

from dataclasses import dataclass
from typing import Any

from morgan_search.results.structure import StructureResult

SIZES = {
    "invariant_zeros": "Number of invariant zeros",
    "transmission_zeros": "Number of transmission zeros",
    "input_decoupling_zeros": "Number of input decoupling zeros",
    "output_decoupling_zeros": "Number of output decoupling zeros",
    "V_star": "Dimension of V*",
    "R_star": "Dimension of R*",
    "S_star": "Dimension of S*",
}


@dataclass(frozen=True, repr=False, kw_only=True)
class GenericStructure(StructureResult):
    """The invariants for almost all values. Zeros and subspaces have only their `sizes`."""

    sizes: tuple[tuple[str, int], ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data."""
        return super().to_dict() | {"sizes": dict(self.sizes)}

    def _rows(self) -> list[tuple[str, str]]:
        return super()._rows() + [(SIZES[name], str(size)) for name, size in self.sizes]
