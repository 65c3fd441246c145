"""Why no decoupled loop is stable."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Literal, NamedTuple

from morgan_search.algebra.matrix import Poly


class Obstruction(NamedTuple):
    """Each decoupled loop has an unstable root of one of the irreducible rational `factors`.

    Or, in one family, its fixed poles fail the test of `signs`, which blames no single pole.
    """

    kind: Literal["plant mode", "square plant", "rigid", "roots", "rational gains", "signs"]
    """For `rigid`, rows took whole factors as zeros, and for `roots` their roots one by one."""
    factors: Sequence[Poly]
    decided_by: str = "linear"
    """The back end whose methods showed this, whichever one searched the families."""
    weights: Sequence[Sequence[Fraction]] = ()
    """Those of `mixed_signs`."""

    @property
    def is_proof(self) -> bool:
        """Whether it speaks of all real gains, and so settles the question."""
        return self.kind != "rational gains"
