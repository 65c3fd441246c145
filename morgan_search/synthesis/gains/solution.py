"""A verified pair (F, G) with all that is known of its loop. Nothing else makes one."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from morgan_search.algebra.matrix import Matrix
from morgan_search.algebra.number_fields import AlgebraicNumber, NumberField
from morgan_search.lti.system import Array
from morgan_search.model.admissible import Degrees, Family
from morgan_search.model.conditions import Conditions
from morgan_search.model.entries import Rows
from morgan_search.model.field_extension import over
from morgan_search.model.groups import Groups
from morgan_search.model.plant import Plant
from morgan_search.model.structure import Structure
from morgan_search.synthesis.gains.loop_poles import (
    Channel,
    LoopPoles,
    PoleSet,
    account,
    channels,
    family_of,
)
from morgan_search.synthesis.gains.plan import Gains
from morgan_search.verifier.exact.loop import loop_modes, transfer_entries
from morgan_search.verifier.exact.markov import check_decoupling, check_rejection
from morgan_search.verifier.measured.rounded import RoundedCheck, check_rounded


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

    @property
    def H(self) -> None:
        """No disturbance is fed forward."""


class ExactFeedforward(NamedTuple):
    """The rational gains of u = Fx + Gv + Hd. H is zero for a disturbance that is not measured."""

    F: Rows
    G: Rows
    H: Rows

    @property
    def field(self) -> None:
        """The gains lie in no number field."""


@dataclass(frozen=True, repr=False)
class Solution:
    """One way to decouple a plant."""

    family: Family
    relative_degrees: Degrees
    exact: ExactGains | ExactFeedforward
    poles: LoopPoles
    channels: tuple[Channel, ...]
    rounded: RoundedCheck
    groups: Groups | None = None
    """If some group has several outputs. `poles.channels` then has a set for each group."""
    interactions: tuple[tuple[int, int, Channel], ...] = ()
    """The entries within a group that are off the diagonal and not zero, by row and column."""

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


def verified_blocks(
    plant: Plant, conditions: Conditions, F: Matrix, G: Matrix, H: Matrix
) -> Solution:
    """The same for a question with further conditions. The verifier describes the whole loop."""
    groups, loads = conditions.groups, H if conditions.reject else None
    degrees, fault = check_decoupling(plant, F, G, groups)
    if not fault and conditions.relative_degrees not in (None, degrees):
        fault = "it has other relative degrees"
    if fault := fault or (check_rejection(plant, F, H) if conditions.reject else None):
        raise ArithmeticError(f"the verifier rejected a designed pair: {fault}")
    modes = loop_modes(plant, F, G, groups, loads)
    entries = {
        (i, j): Channel.of(*entry, plant.discrete)
        for (i, j), entry in transfer_entries(plant, F, G, groups, modes).items()
        if entry[0] or i == j
    }
    pair, hidden = (F.fractions(), G.fractions()), (modes.uncontrollable, modes.fixed, modes.plant)
    fed = conditions.reject and plant.feedforward
    return Solution(
        modes.family,
        degrees,
        ExactFeedforward(*pair, H.fractions()) if fed else ExactGains(*pair),
        LoopPoles(
            tuple(PoleSet.of(factors, plant.discrete) for factors in modes.channels),
            *(PoleSet.of(factors, plant.discrete) for factors in hidden),
        ),
        tuple(entries[i, i] for i in range(plant.n_outputs)),
        check_rounded(plant, doubles(F), doubles(G), groups, doubles(H) if H.width else None),
        None if conditions.diagonal else groups,
        tuple((i, j, entry) for (i, j), entry in sorted(entries.items()) if i != j),
    )
