"""Why no decoupled loop is stable."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from morgan_search.algebra.matrix import Poly


class Obstruction(NamedTuple):
    """Each decoupled loop has an unstable root of one of the irreducible rational `factors`."""

    kind: Literal["plant mode", "square plant", "rigid", "roots", "rational gains"]
    """For `rigid`, rows took whole factors as zeros, and for `roots` their roots one by one."""
    factors: Sequence[Poly]
    decided_by: str = "linear"
    """The back end whose methods showed this, whichever one searched the families."""

    @property
    def is_proof(self) -> bool:
        """Whether it speaks of all real gains, and so settles the question."""
        return self.kind != "rational gains"
