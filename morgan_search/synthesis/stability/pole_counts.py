"""How a family's poles divide into free and fixed ones."""

from dataclasses import dataclass

from morgan_search.model.admissible import Degrees, Family
from morgan_search.search.findings import DecouplableFamily
from morgan_search.synthesis.gains.loop_poles import PoleSet
from morgan_search.synthesis.stability.pole_free import PoleFree
from morgan_search.synthesis.stability.strata import Strata, Stratum


@dataclass(frozen=True)
class PoleCounts:
    """The numbers of poles of a generic member, at one list of relative degrees."""

    relative_degrees: Degrees
    channel_poles: int
    uncontrollable_poles: int
    decoupling_poles: int
    rigid_poles: PoleSet
    """Those of the decoupling poles that all generic members share."""


@dataclass(frozen=True)
class FamilyPoles:
    """A family's outcomes, and whether some member of it has no decoupling poles at all."""

    indices: Family
    fixed_pole_free: bool
    outcomes: tuple[PoleCounts, ...]


def family_poles(family: DecouplableFamily, strata: Strata, pole_free: PoleFree) -> FamilyPoles:
    """Count the poles of a generic member at each of the family's lists."""
    structure, order, outcomes = strata.structure, sum(family.indices), []
    for degrees in family.relative_degrees:
        stratum = Stratum(family.indices, degrees)
        fixed = strata.generic(stratum).decoupling_polynomial.degree()
        rigid = PoleSet.of(strata.rigid(stratum), structure.plant.discrete)
        outcomes.append(
            PoleCounts(degrees, order - fixed, sum(structure.sigma) - order, fixed, rigid)
        )
    return FamilyPoles(family.indices, any(pole_free.strata(family.indices)), tuple(outcomes))
