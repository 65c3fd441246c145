"""The result of `compare`."""

from dataclasses import dataclass
from typing import Any

from morgan_search.algebra.rationals import to_text
from morgan_search.model.admissible import Degrees, Family, format_tuple
from morgan_search.render.document import Block, Paragraph, Table
from morgan_search.render.families import MOST_ROWS, left_out
from morgan_search.render.notation import pairs, pole_list
from morgan_search.results.families import SurveyResult
from morgan_search.synthesis.stability.pole_counts import FamilyPoles, PoleCounts

_LEGEND = (
    "Counts are for a generic member. Channel and uncontrollable poles are free. Fixed poles move "
    "only with the member, and rigid ones not even then. Pole-free: some member has no fixed pole. "
    "Best: pole-free if any is, then the fewest unstable rigid poles, the lowest relative degrees "
    "and the fewest fixed poles."
)


def _merit(family: FamilyPoles, outcome: PoleCounts) -> tuple[int, ...]:
    unstable, degrees = len(outcome.rigid_poles.unstable), sum(outcome.relative_degrees)
    return not family.fixed_pole_free, unstable, degrees, outcome.decoupling_poles


@dataclass(frozen=True, repr=False, kw_only=True)
class CompareResult(SurveyResult):
    """The fixed poles of every decouplable family, at each minimal list of relative degrees."""

    families: tuple[FamilyPoles, ...]

    def rows(self, most: int | None = None) -> list[tuple[FamilyPoles, PoleCounts]]:
        """Each family with each of its outcomes, or the best of them if there are too many."""
        rows = [(family, outcome) for family in self.families for outcome in family.outcomes]
        if most is None or len(rows) <= most:
            return rows
        return sorted(rows, key=lambda row: _merit(*row))[:most]

    @property
    def best(self) -> frozenset[tuple[Family, Degrees]]:
        """The best choices of a family and its relative degrees."""
        top = min((_merit(*row) for row in self.rows()), default=None)
        return frozenset(
            (f.indices, o.relative_degrees) for f, o in self.rows() if _merit(f, o) == top
        )

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data."""
        best = self.best
        families = [
            {
                "indices": list(family.indices),
                "fixed_pole_free": family.fixed_pole_free,
                "outcomes": [
                    {
                        "relative_degrees": list(outcome.relative_degrees),
                        "channel_poles": outcome.channel_poles,
                        "uncontrollable_poles": outcome.uncontrollable_poles,
                        "decoupling_poles": outcome.decoupling_poles,
                        "rigid_poles": pairs(outcome.rigid_poles.values),
                        "rigid_polynomial": list(map(to_text, outcome.rigid_poles.polynomial)),
                        "best": (family.indices, outcome.relative_degrees) in best,
                    }
                    for outcome in family.outcomes
                ],
            }
            for family in self.families
        ]
        return {**super().to_dict(), "families": families}

    def table(self, most: int | None = None) -> Table:
        """One row for each family and minimal list. A cut table keeps the best rows."""
        best, rows = self.best, self.rows(most)
        headers = (
            "Family",
            "Relative degrees",
            "Free",
            "Fixed",
            "Rigid poles",
            "Pole-free",
            "Best",
        )
        cells = [
            (
                format_tuple(family.indices),
                format_tuple(outcome.relative_degrees),
                str(outcome.channel_poles + outcome.uncontrollable_poles),
                str(outcome.decoupling_poles),
                pole_list(outcome.rigid_poles.values, 6 if most else outcome.decoupling_poles),
                "yes" if family.fixed_pole_free else "no",
                "*" * ((family.indices, outcome.relative_degrees) in best),
            )
            for family, outcome in rows
        ]
        return Table("", headers, cells)

    def blocks(self) -> list[Block]:
        """What a person is shown, apart from the warnings."""
        if not self.families:
            return super().blocks()
        own = self.plant.n_states - sum(self.controllability_indices)
        modes = [Paragraph(f"Uncontrollable modes of the plant, in every loop: {own}.")] * (own > 0)
        return [
            *super().blocks(),
            self.tally(len(self.families)),
            self.table(MOST_ROWS),
            *left_out(len(self.rows())),
            *modes,
            Paragraph(_LEGEND),
        ]
