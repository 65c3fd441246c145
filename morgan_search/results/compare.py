"""The result of `compare`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from morgan_search.algebra.rationals import to_float, to_text
from morgan_search.errors import InputError
from morgan_search.model.admissible import Degrees, Family, format_tuple
from morgan_search.model.structure import Structure
from morgan_search.render.document import HEADING, Block, Paragraph, Table
from morgan_search.render.families import MOST_ROWS, left_out
from morgan_search.render.notation import counted, pairs, pole_list
from morgan_search.results.families import SurveyResult
from morgan_search.results.fixed_polynomial import FixedPolynomial
from morgan_search.synthesis.stability.pole_counts import FamilyPoles, PoleCounts
from morgan_search.synthesis.stability.strata import Strata

_LEGEND = (
    "Counts are for a generic member. Free poles are those of the channels and the uncontrollable "
    "ones. Fixed poles move only with the member: the movable ones independently, and the rigid "
    "ones not at all. Pole-free: some member has no fixed pole. Best: {}pole-free if any is, then "
    "the fewest unstable rigid poles, the lowest relative degrees, the fewest fixed poles that are "
    "not movable, and the fewest fixed poles."
)
_PARAMETRIC = "The fixed poles in free parameters"
_ADDED = ("Movable", "Stable", "Pole to blame")
_LONGEST_SHOWN = 240
_WORDS = {True: "yes", None: "undecided", False: "no"}
"""From the best to the worst."""


def merit(family: FamilyPoles, outcome: PoleCounts) -> tuple[int, ...]:
    """The lower, the better the row."""
    return (
        list(_WORDS).index(family.stable),
        not family.fixed_pole_free,
        len(outcome.rigid_poles.unstable),
        sum(outcome.relative_degrees),
        outcome.decoupling_poles - (outcome.movable or 0),
        outcome.decoupling_poles,
    )


def best_rows(
    families: Sequence[FamilyPoles], most: int | None
) -> list[tuple[FamilyPoles, PoleCounts]]:
    """The rows in their order, or the best of them if there are more than `most`."""
    rows = [(family, outcome) for family in families for outcome in family.outcomes]
    if most is None or len(rows) <= most:
        return rows
    return sorted(rows, key=lambda row: merit(*row))[:most]


def _stability(family: FamilyPoles) -> dict[str, Any]:
    member = family.member and {
        "relative_degrees": list(family.member.relative_degrees),
        "decoupling_poles": pairs(family.member.poles.decoupling.values),
        **_gains(family.member.exact),
    }
    return {
        "stable": family.stable,
        "member": member,
        "blamed_poles": pairs(family.blamed_poles),
        "reason": family.reason,
    }


def _gains(exact: Any) -> dict[str, Any]:
    def converted(convert: Any) -> dict[str, Any]:
        return {k: [list(map(convert, row)) for row in M] for k, M in zip("FG", exact, strict=True)}

    field = {"field": exact.field.to_dict()} if exact.field else {}
    return converted(to_float) | {"exact": converted(to_text) | field}


@dataclass(frozen=True, repr=False, kw_only=True)
class CompareResult(SurveyResult):
    """The fixed poles of every decouplable family, at each minimal list of relative degrees."""

    families: tuple[FamilyPoles, ...]
    stability_required: bool = False
    """Whether it was asked which families have a stable member."""
    polynomials: tuple[FixedPolynomial, ...] = ()
    """Those of the rows of modest size. `polynomial` gives any."""

    def polynomial(
        self, family: Sequence[int], relative_degrees: Sequence[int] | None = None
    ) -> FixedPolynomial:
        """The fixed poles of a row in free parameters. The default is the family's first row."""
        indices = tuple(sorted(family))
        for row, outcome in self.rows():
            degrees = outcome.relative_degrees
            if row.indices == indices and tuple(relative_degrees or degrees) == degrees:
                known = self._polynomials().get((indices, degrees))
                return known or FixedPolynomial.of(Strata(Structure(self.plant)), indices, outcome)
        at = f" at the relative degrees {format_tuple(relative_degrees or ())}"
        raise InputError(
            f"no row has the family {format_tuple(indices)}{at * bool(relative_degrees)}"
        )

    def _polynomials(self) -> dict[tuple[Family, Degrees], FixedPolynomial]:
        return {(p.family, p.relative_degrees): p for p in self.polynomials}

    def rows(self, most: int | None = None) -> list[tuple[FamilyPoles, PoleCounts]]:
        """Each family with each of its outcomes, or the best of them if there are too many."""
        return best_rows(self.families, most)

    @property
    def best(self) -> frozenset[tuple[Family, Degrees]]:
        """The best choices of a family and its relative degrees."""
        top = min((merit(*row) for row in self.rows()), default=None)
        return frozenset(
            (f.indices, o.relative_degrees) for f, o in self.rows() if merit(f, o) == top
        )

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data."""
        best, polynomials = self.best, {k: p.to_dict() for k, p in self._polynomials().items()}
        families = [
            {
                "indices": list(family.indices),
                "fixed_pole_free": family.fixed_pole_free,
                **(_stability(family) if self.stability_required else {}),
                "outcomes": [
                    {
                        "relative_degrees": list(outcome.relative_degrees),
                        "channel_poles": outcome.channel_poles,
                        "uncontrollable_poles": outcome.uncontrollable_poles,
                        "decoupling_poles": outcome.decoupling_poles,
                        "movable": outcome.movable,
                        "rigid_poles": pairs(outcome.rigid_poles.values),
                        "rigid_polynomial": list(map(to_text, outcome.rigid_poles.polynomial)),
                        "polynomial": polynomials.get((family.indices, outcome.relative_degrees)),
                        "best": (family.indices, outcome.relative_degrees) in best,
                    }
                    for outcome in family.outcomes
                ],
            }
            for family in self.families
        ]
        asked = {"stability_required": self.stability_required}
        return {**super().to_dict(), **asked, "families": families}

    def table(self, most: int | None = None) -> Table:
        """One row for each family and minimal list. A cut table keeps the best rows."""
        best = self.best

        def poles(values: tuple[complex, ...]) -> str:
            return pole_list(values, 6 if most else len(values))

        columns: dict[str, Callable[[FamilyPoles, PoleCounts], object]] = {
            "Family": lambda f, _: format_tuple(f.indices),
            "Relative degrees": lambda _, o: format_tuple(o.relative_degrees),
            "Free": lambda _, o: o.channel_poles + o.uncontrollable_poles,
            "Fixed": lambda _, o: o.decoupling_poles,
            "Movable": lambda _, o: "" if o.movable is None else o.movable,
            "Rigid poles": lambda _, o: poles(o.rigid_poles.values),
            "Pole-free": lambda f, _: _WORDS[f.fixed_pole_free],
        }
        if self.stability_required:
            columns["Stable"] = lambda f, _: _WORDS[f.stable]
            columns["Pole to blame"] = lambda f, _: poles(f.blamed_poles)
        columns["Best"] = lambda f, o: "*" * ((f.indices, o.relative_degrees) in best)
        if most is None:  # in a file, the columns of the first release keep their places
            columns = {name: columns[name] for name in sorted(columns, key=_ADDED.__contains__)}
        cells = [tuple(str(cell(*row)) for cell in columns.values()) for row in self.rows(most)]
        return Table("", tuple(columns), cells)

    def _parametric(self, write: Callable[[FixedPolynomial], str]) -> list[tuple[str, ...]]:
        """The polynomials that have parameters, and are short enough to read."""
        return [
            (format_tuple(p.family), format_tuple(p.relative_degrees), write(p))
            for p in self.polynomials
            if p.parameters and len(str(p)) <= _LONGEST_SHOWN
        ]

    def _notes(self) -> list[Block]:
        own = self.plant.n_states - sum(self.controllability_indices)
        modes = [f"Every loop also has the plant's {counted(own, 'uncontrollable mode')}."] * (
            own > 0
        )
        legend = _LEGEND.format("stable if any is, " * self.stability_required)
        return [Paragraph(text) for text in (*modes, legend)]

    def blocks(self) -> list[Block]:
        """What a person is shown, apart from the warnings."""
        if not self.families:
            return super().blocks()
        headers, rows = ("Family", "Relative degrees", "Polynomial"), self._parametric(str)
        return [
            *super().blocks(),
            self.tally(len(self.families)),
            self.table(MOST_ROWS),
            *left_out(len(self.rows())),
            *[Table(_PARAMETRIC, headers, rows)] * bool(rows),
            *self._notes(),
        ]

    def to_latex(self) -> str:
        """The table and the polynomials as a whole document, for pdflatex."""
        formulas = [
            Paragraph(f"Family {family} at {degrees}: `{formula}`")
            for family, degrees, formula in self._parametric(FixedPolynomial.to_latex)
        ]
        after = [*self._notes(), *[Paragraph(_PARAMETRIC, HEADING)] * bool(formulas), *formulas]
        return self._latex("fixed poles", self.table(len(self.rows())), after)
