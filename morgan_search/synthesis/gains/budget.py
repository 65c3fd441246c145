"""How much the design tries. Budgets are counts, so that no design depends on a machine's speed."""

from typing import NamedTuple

from morgan_search.model.structure import Structure


def members_are_long(structure: Structure) -> bool:
    """Whether the gains from a member have thousands of digits, and take seconds or minutes."""
    return structure.plant.n_states > 16 and structure.popov_digits > 200


class Budget(NamedTuple):
    """The effort for one plant."""

    digits: tuple[int, ...]
    """The roundings of LQR poles to compare. Measured data needs every digit."""
    tunings: int
    """Settings of the default poles, for each plan."""
    plans: int
    """Stable designs that may fail in doubles before the best of them is returned."""
    draws: int
    """Members without fixed poles that are compared by their zeros."""
    visits: int
    """Nodes of the search for further families."""
    strata: int
    """Pairs of a family and a list r whose fixed poles are worked on."""
    nonlinear: int
    """Strata whose movable poles get a long search in doubles. If 0, no triangular Y is tried."""
    members_are_cheap: bool
    """Whether a member is worth its exact Popov form when regular feedback decouples."""
    thorough: bool = False
    """Whether stable members are also sought in doubles, and over number fields."""

    @staticmethod
    def of(structure: Structure, thorough: bool = False) -> "Budget":
        """The budget for a plant's size. `thorough` is for a question about stability."""
        n = structure.plant.n_states
        short = structure.digits <= 4
        cheap = n <= 16 or (short and n <= 30)
        return Budget(
            digits=(2, 4 if short else 15) if n <= 12 else (3,) if short else (15,),
            tunings=8 if n <= 100 else 1,
            plans=12 if n <= 12 and short else 3 if n <= 40 else 1,
            draws=16 if n <= 16 else 1,
            visits=20_000 if thorough else 500,
            strata=400 if thorough else 12 if cheap else 0,
            nonlinear=4 if thorough and cheap else 0,
            members_are_cheap=cheap or thorough,
            thorough=thorough,
        )
