"""A verified pair (F, G) with all that is known of its loop. Nothing else makes one."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from morgan_search.algebra.matrix import Matrix
from morgan_search.algebra.number_fields import AlgebraicNumber, NumberField
from morgan_search.model.admissible import Degrees, Family
from morgan_search.model.entries import Rows
from morgan_search.model.field_extension import over
from morgan_search.model.structure import Structure
from morgan_search.synthesis.gains.loop_poles import (
    Channel,
    LoopPoles,
    account,
    channels,
    family_of,
)
from morgan_search.synthesis.gains.plan import Gains
from morgan_search.verifier.exact.markov import check_decoupling
from morgan_search.verifier.measured.rounded import Array, RoundedCheck, check_rounded


class ExactGains(NamedTuple):
    """F and G as rows of `Fraction`, for u = Fx + Gv. python-control's K is −F.

    Where a stable loop needs irrational gains, those entries are `AlgebraicNumber`.
    """

    F: Rows
    G: Rows

    @property
    def field(self) -> NumberField | None:
        """The number field of the gains, unless they are rational."""
        entries: list[object] = [x for rows in self for row in rows for x in row]
        return next((x.field for x in entries if isinstance(x, AlgebraicNumber)), None)


@dataclass(frozen=True, repr=False)
class Solution:
    """One way to decouple a plant."""

    family: Family
    relative_degrees: Degrees
    exact: ExactGains
    poles: LoopPoles
    channels: tuple[Channel, ...]
    rounded: RoundedCheck

    @property
    def stable(self) -> bool:
        """Whether all n poles of the exact loop are strictly stable."""
        return not self.poles.unstable

    def __repr__(self) -> str:
        return (
            f"<Solution: family {self.family}, relative degrees {self.relative_degrees}, "
            f"fixed poles {list(self.poles.decoupling.values)}>"
        )


def doubles(matrix: Matrix) -> Array:
    """A rational matrix, rounded."""
    return np.array(matrix.floats())


def verified_degrees(structure: Structure, gains: Gains) -> Degrees:
    """The relative degrees as the verifier finds them. A pair that it rejects is a bug."""
    verdict = check_decoupling(structure.plant, gains.F, gains.G)
    if verdict.fault:
        raise ArithmeticError(f"the verifier rejected a designed pair: {verdict.fault}")
    return verdict.relative_degrees


def verified(structure: Structure, gains: Gains) -> Solution:
    """Pass a pair through the verifier, and account for its poles."""
    structure = over(structure, gains.F.field)
    return Solution(
        family_of(structure, gains),
        verified_degrees(structure, gains),
        ExactGains(gains.F.fractions(), gains.G.fractions()),
        account(structure, gains),
        channels(structure, gains),
        check_rounded(structure.plant, doubles(gains.F), doubles(gains.G)),
    )
