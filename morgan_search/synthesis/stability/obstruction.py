"""Why no decoupled loop is stable."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from morgan_search.algebra.matrix import Poly


class Obstruction(NamedTuple):
    """Each decoupled loop has an unstable root of one of the irreducible rational `factors`."""

    kind: Literal["plant mode", "square plant", "rigid", "roots", "movable", "rational gains"]
    """The last speaks only of loops with rational gains, so it does not settle the question."""
    factors: Sequence[Poly]
    decided_by: str = "linear"
    """The back end whose methods showed this, whichever one searched the families."""
