"""The proofs for groups, disturbances and given relative degrees.

A step speaks of the solutions above an interactor: at infinity and at each pole, some combinations
of each group's outputs are known to vanish. The checker finds those combinations for itself.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from morgan_search.algebra.linear_spaces import left_kernel, row_basis
from morgan_search.algebra.matrix import Matrix, Poly
from morgan_search.algebra.polynomials import coefficient
from morgan_search.deadline import checkpoint
from morgan_search.verifier.certificates.admissible import Families, Numbers
from morgan_search.verifier.certificates.coverage import Rules
from morgan_search.verifier.certificates.obstacles import ONLY_STABILITY, format_root
from morgan_search.verifier.certificates.poles import field_and_points, read_poles
from morgan_search.verifier.certificates.proof_fields import (
    Record,
    at,
    choice,
    format_tuple,
    integer,
    items,
    record,
    require,
)
from morgan_search.verifier.certificates.question import read_question, with_disturbances
from morgan_search.verifier.certificates.refutations import counted_steps, read_family
from morgan_search.verifier.certificates.spaces import coefficient_blocks
from morgan_search.verifier.certificates.steps import require_shrunk
from morgan_search.verifier.certificates.trajectories import (
    System,
    Trajectory,
    combination,
    normal_rank,
)

_RULES: Rules = {
    "degree_sum": (),
    "output_rank": ("column",),
    "raise_all": ("pole",),
    "raise_one": ("pole", "column", "groups"),
    "shrunk_subspace": ("deficiency",),
    "split": (),
}


class _Setting:
    """What all steps share. Place 0 is infinity, and the poles count from 1."""

    def __init__(self, system: System, fields: Record) -> None:
        self.plant = plant = system.plant
        self.question = question = read_question(plant, fields)
        self.poles = read_poles(fields["poles"], plant.discrete) if fields["poles"] != [] else []
        require(all(len(pole.roots) == 1 for pole in self.poles), "'conjugate' must be false")
        self.field, points = field_and_points(dict(enumerate(self.poles, 1)))
        self.points = {place: point for place, [point] in points.items()}
        self.system, unmeasured = with_disturbances(plant, question.measured)
        self.rows = self.system.outputs - unmeasured
        self.groups = [*question.groups, tuple(range(plant.n_outputs, self.rows))]
        """The disturbances are the last group."""
        self.families = Families(self.system.indices, self.rows)
        self.first = _Interactor(self, [self._start(chain) for chain in self.system.chains], ())
        for i, r in enumerate(question.relative_degrees or ()):
            for _ in range(r):
                self.first = self.first.raised(0, self.field.units(self.rows, [i]).T)

    def _start(self, chain: Trajectory) -> Trajectory:
        """The rows of each place in turn. At a pole the unmeasured disturbances replace w."""
        v, y = ([self.field.poly(p.coeffs()) for p in part] for part in (chain.v, chain.y))
        rows, drift = y[: self.rows], y[self.rows :]
        known = self.rows - len(drift)
        loads = [w.left_shift(1) - rest for w, rest in zip(rows[known:], drift, strict=True)]
        return Trajectory(chain.degree, v, rows + (rows[:known] + loads) * len(self.poles))

    def can_vanish(self, group: int, place: int) -> bool:
        """Whether a combination of a group's rows can be raised."""
        given = not place and self.question.relative_degrees is not None
        return group != len(self.groups) - 1 and not given

    def finding(self, feedback: str, steps: int, family: Numbers | None = None) -> str:
        """What the steps have shown."""
        within = "" if family is None else f" of the family {format_tuple(family)}"
        words = f"No {feedback}{within} decouples {self.question.in_words(self.plant)}"
        if not self.poles:
            return f"{words}, as {counted_steps(steps)} show{'s' * (steps == 1)}."
        places = " or ".join(format_root(p.value) for p in self.poles if p.value.imag >= 0)
        return f"{words} without a pole at {places}. {ONLY_STABILITY}"


class _Interactor:
    """Trajectories b, by rising degree, whose shifts span those that obey an interactor ξ.

    Their rows at infinity are ξ·y, of at most their own degree. Those at a pole are ξ·y too, with
    the powers of s − pole divided out.
    """

    def __init__(
        self, setting: _Setting, generators: Sequence[Trajectory], history: tuple[Any, ...]
    ) -> None:
        self._setting, self.history = setting, history
        self.generators = sorted(generators, key=lambda g: g.degree)

    @cached_property
    def key(self) -> tuple[Any, ...]:
        """Raising in different groups, or at different places, commutes."""
        return tuple(sorted(self.history, key=lambda entry: entry[:2]))

    def _within(self, bound: int | None) -> list[Trajectory]:
        return [g for g in self.generators if bound is None or g.degree <= bound]

    def _rows(self, g: Trajectory, place: int) -> Sequence[Poly]:
        return g.y[place * self._setting.rows : (place + 1) * self._setting.rows]

    def outputs(self, bound: int) -> list[Sequence[Poly]]:
        """The rows at infinity of the generators up to a degree."""
        return [self._rows(g, 0) for g in self._within(bound)]

    def leading(self, place: int, bound: int | None = None) -> Matrix:
        """Columns that span the leading vectors of the trajectories up to a degree."""
        point = self._setting.points.get(place)
        values = [
            [y(point) if place else coefficient(y, g.degree) for y in self._rows(g, place)]
            for g in self._within(bound)
        ]
        return self._setting.field.matrix(values, self._setting.rows).T

    def raised(self, place: int, weights: Matrix) -> "_Interactor":
        """The trajectories on which one combination of the leading vector vanishes."""
        setting, alpha = self._setting, weights.entries()
        factor = setting.field.poly([-setting.points[place] if place else 0, 1])
        reduced, pivots = (weights @ self.leading(place)).echelon()
        kept = []
        for t, g in enumerate(self.generators):
            checkpoint()
            parts, scales = [g], [factor if place and t in pivots else setting.field.poly([1])]
            if t not in pivots and reduced[0, t]:
                parts.append(first := self.generators[pivots[0]])
                shift = 0 if place else g.degree - first.degree
                scales.append(setting.field.poly([-reduced[0, t]]).left_shift(shift))
            v, y = (
                combination(scales, [b.v for b in parts]),
                combination(scales, [b.y for b in parts]),
            )
            kept.append(Trajectory(g.degree + (t in pivots), v, y))
        row = next(i for i, weight in enumerate(alpha) if weight)
        for k, g in enumerate(kept):
            [mixed] = combination(alpha, [[y] for y in self._rows(g, place)])
            y = list(g.y)
            y[place * setting.rows + row] = mixed // factor if place else mixed * factor
            kept[k] = g._replace(y=y)
        group = next(number for number, own in enumerate(setting.groups) if row in own)
        return _Interactor(setting, kept, (*self.history, (place, group, tuple(alpha))))


def _parts(setting: _Setting, relations: Matrix) -> Iterator[tuple[int, Matrix]]:
    """For each group that some relation involves, the span of their parts in it."""
    for number, group in enumerate(setting.groups):
        own = setting.field.units(setting.rows, group)
        if (span := row_basis(relations @ own @ own.T)).height:
            yield number, span


def _place(setting: _Setting, fields: Record) -> int:
    return 0 if fields["pole"] is None else integer(fields["pole"], "pole", 1, len(setting.poles))


def _raise_all(
    setting: _Setting, node: _Interactor, fields: Record, bound: int | None
) -> list[_Interactor]:
    """The groups' rows are independent of each other, so each part of a relation must vanish."""
    place = _place(setting, fields)
    parts = list(_parts(setting, left_kernel(node.leading(place, bound))))
    require(parts, "there is no relation")
    if not all(setting.can_vanish(group, place) for group, _ in parts):
        return []
    for _, span in parts:
        for k in range(span.height):
            node = node.raised(place, span.take([k]))
    return [node]


def _raise_one(
    setting: _Setting, node: _Interactor, fields: Record, bounds: Numbers
) -> list[_Interactor]:
    """If no part vanished, the relations would leave the first columns too low a rank."""
    place, count = _place(setting, fields), len(setting.groups)
    column = integer(fields["column"], "column", 1, setting.rows)
    listed = [
        integer(g, "groups", 1, count) - 1 for g in items(fields["groups"], "groups", 1, count)
    ]
    among = sorted({i for g in listed for i in setting.groups[g]})
    relations = left_kernel(node.leading(place, bounds[column - 1]), among)
    require(relations.height > setting.rows - column, "there are too few relations")
    outputs, found = node.outputs(bounds[column - 1]), []
    for group, span in _parts(setting, relations):
        silent = not any(y[i] for y in outputs for i in setting.groups[group])
        if setting.can_vanish(group, place) and not silent:
            require(span.height == 1, "a group has more than one combination that may vanish")
            found.append(node.raised(place, span))
    return found


def _follow(
    setting: _Setting, prefix: Numbers, node: _Interactor, step: Any
) -> list[tuple[Numbers, _Interactor]]:
    """Check a step, and return the cases that hold the solutions which it leaves."""
    rule = choice(step, "a step", "rule", _RULES)
    fields, families = record(step, f"a {rule} step", ("rule", *_RULES[rule])), setting.families
    whole, bounds = len(prefix) == setting.rows, families.largest(prefix)
    highest = sum(prefix) if whole else families.order
    require(
        (rule == "degree_sum") == (len(node.history) > highest),
        f"the rule is degree_sum exactly where the orders exceed {highest}",
    )
    if rule == "split":
        require(not whole, "a whole family cannot be split")
        return [(longer, node) for longer in families.extensions(prefix)]
    if rule == "raise_all":
        return [(prefix, above) for above in _raise_all(setting, node, fields, bounds[-1])]
    if rule == "raise_one":
        return [(prefix, above) for above in _raise_one(setting, node, fields, bounds)]
    if rule == "output_rank":
        column = integer(fields["column"], "column", 1, setting.rows)
        rank = normal_rank(node.outputs(bounds[column - 1]), setting.field)
        require(rank < column, f"the outputs of the first {column} columns can be independent")
    if rule == "shrunk_subspace":
        indices = setting.system.indices
        blocks = [coefficient_blocks(node.generators, indices, d, setting.field) for d in prefix]
        require_shrunk(prefix, blocks, fields, families.order, setting.field)
    return []


def interactors(system: System, fields: Record) -> str:
    """Each step takes the first case that is left. A case that has been dealt with needs none."""
    setting, steps = _Setting(system, fields), items(fields["steps"], "steps")
    only = None if fields["family"] is None else read_family(system, fields["family"])
    require(only is None or setting.question.measured is None, "'family' must be null")
    waiting, seen = [(only or (), setting.first)], set()
    for number, step in enumerate(steps, 1):
        checkpoint()
        with at(f"step {number}"):
            require(waiting, "nothing is left to rule out")
            prefix, node = waiting.pop()
            seen.add((prefix, node.key))
            waiting += reversed(_follow(setting, prefix, node, step))
        while waiting and (waiting[-1][0], waiting[-1][1].key) in seen:
            waiting.pop()
    require(not waiting, "the steps end before all families are ruled out")
    return setting.finding("static state feedback", len(steps), only)


def forced_interactor(system: System, fields: Record) -> str:
    """Relations that hold at every degree are not changed by added integrators."""
    setting = _Setting(system, fields)
    steps, left = items(fields["steps"], "steps", 1), [setting.first]
    for number, step in enumerate(steps, 1):
        with at(f"step {number}"):
            require(left, "nothing is left to rule out")
            choice(step, "a step", "rule", {"raise_all": ()})
            left = _raise_all(setting, left[0], record(step, "a step", ("rule", "pole")), None)
    require(not left, "the steps end before a row that cannot vanish is reached")
    return setting.finding("state feedback, with or without integrators,", len(steps))
