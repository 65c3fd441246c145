"""The result of `structure`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from morgan_search.algebra.rationals import to_float, to_text
from morgan_search.model.entries import Rows
from morgan_search.render.document import Block, Paragraph, Table
from morgan_search.render.notation import cells, pairs, pole_list, polynomial
from morgan_search.results.result import Result
from morgan_search.synthesis.gains.loop_poles import Coefficients, PoleSet

_ZEROS = (
    "invariant_zeros",
    "transmission_zeros",
    "input_decoupling_zeros",
    "output_decoupling_zeros",
)
_LISTS = ("observability_indices", "relative_degrees", "infinite_zeros", "essential_orders")
_SUBSPACES = {"V_star": "V*", "R_star": "R*", "S_star": "S*"}
_WIDEST_MATRIX, _LONGEST_FACTOR = 14, 6  # columns, and the degree, that a terminal still shows


class MorseLists(NamedTuple):
    """The complete invariants under feedback, output injection and changes of coordinates."""

    I1: tuple[Coefficients, ...]
    """The invariant factors of the finite zeros. Each divides the next."""
    I2: tuple[int, ...]
    """The right Kronecker indices."""
    I3: tuple[int, ...]
    """The left Kronecker indices."""
    I4: tuple[int, ...]
    """The orders of the zeros at infinity."""


class Condition(NamedTuple):
    """A classical condition, and whether this plant meets it."""

    source: str
    condition: str
    holds: bool
    meaning: str
    """What is possible exactly when it holds."""


def _texts(values: Any) -> Any:
    """Nested exact numbers as JSON has them."""
    if isinstance(values, Fraction):
        return to_text(values)
    return None if values is None else list(map(_texts, values))


def _tuple(values: Sequence[int | None]) -> str:
    return f"({','.join('–' if k is None else str(k) for k in values)})" if values else "none"


def _zeros(zeros: PoleSet) -> str:
    unstable = f"; {len(zeros.unstable)} not stable" * bool(zeros.unstable)
    listed = pole_list(zeros.values) or "none"
    return listed + f" ({len(zeros)} in all)" * listed.endswith("…") + unstable


@dataclass(frozen=True, repr=False, kw_only=True)
class StructureResult(Result):
    """A plant's invariants. Polynomials have the highest power first, and a basis is its rows.

    The verdict is that of `solve`. What a stop left no time for is None.
    """

    rank: int | None = None
    """Of the transfer matrix."""
    observability_indices: tuple[int, ...] | None = None
    relative_degrees: tuple[int | None, ...] | None = None
    """None for an output that no input reaches."""
    infinite_zeros: tuple[int, ...] | None = None
    """Their orders, ascending, with a 0 for each rank of D."""
    essential_orders: tuple[int, ...] | None = None
    """Like the interactor, they are defined only for a right invertible plant."""
    classical_conditions: tuple[Condition, ...] | None = None
    interactor: tuple[tuple[Coefficients, ...], ...] | None = None
    invariant_zeros: PoleSet | None = None
    transmission_zeros: PoleSet | None = None
    row_zeros: tuple[PoleSet, ...] | None = None
    input_decoupling_zeros: PoleSet | None = None
    output_decoupling_zeros: PoleSet | None = None
    morse_lists: MorseLists | None = None
    V_star: Rows | None = None
    R_star: Rows | None = None
    S_star: Rows | None = None

    def _each(self, names: Sequence[str], convert: Callable[[Any], Any]) -> dict[str, Any]:
        """The fields of these names that are known, converted."""
        return {k: convert(value) for k in names if (value := getattr(self, k)) is not None}

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data."""
        data: dict[str, Any] = {"rank": self.rank}
        for names, convert in (
            (_LISTS, list),
            (["classical_conditions"], lambda found: [each._asdict() for each in found]),
            (_ZEROS, lambda zeros: pairs(zeros.values)),
            (["row_zeros"], lambda rows: [pairs(zeros.values) for zeros in rows]),
            (["morse_lists"], self._morse_data),
            (["interactor", *_SUBSPACES], _texts),
        ):
            data |= dict.fromkeys(names) | self._each(list(names), convert)
        exact = self._each(_ZEROS, lambda zeros: _texts(zeros.polynomial))
        exact |= self._each(["row_zeros"], lambda rows: [_texts(z.polynomial) for z in rows])
        return super().to_dict() | data | {"polynomials": exact}

    @staticmethod
    def _morse_data(lists: MorseLists) -> dict[str, Any]:
        return {k: list(v) for k, v in lists._asdict().items()} | {"I1": _texts(lists.I1)}

    def variables(self) -> dict[str, Any]:
        """The lists, the zeros, and each basis in doubles as the columns of a matrix."""

        def columns(rows: Rows) -> Any:
            doubles = np.array([list(map(to_float, row)) for row in rows])
            return doubles.reshape(len(rows), self.plant.n_states).T

        return (
            self._each(_LISTS, lambda values: np.array(values, dtype=float))
            | self._each(_ZEROS, lambda zeros: np.array(zeros.values, dtype=complex))
            | self._each(list(_SUBSPACES), columns)
        )

    def _polynomial(self, coefficients: Coefficients) -> str:
        return polynomial(coefficients, "z" if self.plant.discrete else "s")

    def _factor(self, p: Coefficients) -> str:
        return self._polynomial(p) if len(p) <= _LONGEST_FACTOR + 1 else f"of degree {len(p) - 1}"

    def _rows(self) -> list[tuple[str, str]]:
        rows = self._each(["rank"], str) | self._each(_LISTS, _tuple) | self._each(_ZEROS, _zeros)
        if self.rank is not None and self.rank < self.plant.n_outputs:
            rows["rank"] += ": not right invertible, so no essential orders and no interactor"
        words = {"rank": "Rank of the transfer matrix", "infinite_zeros": "Zeros at infinity"}
        named = [(words.get(k, k.replace("_", " ").capitalize()), v) for k, v in rows.items()]
        own = zip(self.plant.outputs, self.row_zeros or (), strict=False)
        named += [(f"Zeros of {y}", _zeros(z)) for y, z in own if z] or [
            ("Zeros of single outputs", "none")
        ] * bool(self.row_zeros)
        if lists := self.morse_lists:
            named += [
                ("Morse's I1, invariant factors", "; ".join(map(self._factor, lists.I1)) or "none"),
                ("Morse's I2, right indices", _tuple(lists.I2)),
                ("Morse's I3, left indices", _tuple(lists.I3)),
                ("Morse's I4, orders at infinity", _tuple(lists.I4)),
            ]
        sizes = self._each(list(_SUBSPACES), len)
        return named + [(f"Dimension of {_SUBSPACES[k]}", str(size)) for k, size in sizes.items()]

    def _matrices(self) -> list[Block]:
        n, found, hidden = self.plant.n_states, list[Block](), []
        if self.interactor and len(self.interactor) <= _WIDEST_MATRIX:
            entries = [list(map(self._polynomial, row)) for row in self.interactor]
            found.append(Table("The interactor", (), entries))
        elif self.interactor:
            hidden.append("the interactor")
        bases = self._each(list(_SUBSPACES), tuple)
        for basis in dict.fromkeys(bases.values()):
            name = " = ".join(_SUBSPACES[k] for k in bases if bases[k] == basis)
            if 0 < len(basis) < n <= _WIDEST_MATRIX:
                found.append(Table(f"Rows that span {name}", (), cells(basis)))
            elif 0 < len(basis) < n:
                hidden.append(f"a basis of {name}")
        return found + [Paragraph(f"--json or --output has {', '.join(hidden)}.")] * bool(hidden)

    def blocks(self) -> list[Block]:
        """What a person is shown, apart from the warnings."""
        conditions = [
            Paragraph(
                f"{each.source}: {'holds' if each.holds else 'fails'}. "
                f"{each.meaning} exactly when {each.condition}."
            )
            for each in self.classical_conditions or ()
        ]
        table = [Table("", ("Invariant", "Value"), rows)] if (rows := self._rows()) else []
        return [*super().blocks(), *table, *conditions, *self._matrices()]
