"""The proof that every decoupled loop has one of some unstable poles.

A point that is no pole of the loop behaves as infinity does: the first nonzero Taylor coefficients
of the rows of Y form a nonsingular matrix there. So this is the degree search, with the orders of
the row zeros at each pole raised beside the relative degrees. It runs modulo primes at which the
poles have values, and its steps need no exact witness.
"""

import cmath
import heapq
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import combinations
from operator import le
from typing import NamedTuple

from morgan_search.algebra.compositum import FieldTooLarge, IsolatedRoot, common_field
from morgan_search.algebra.linear_spaces import left_kernel, shrunk_subspace
from morgan_search.algebra.matrix import Field, Matrix, Poly, Scalar
from morgan_search.algebra.number_fields import NumberField
from morgan_search.algebra.polynomials import coefficient, descending, product
from morgan_search.algebra.rationals import to_text
from morgan_search.algebra.roots import enclosures, factor_roots
from morgan_search.deadline import Deadline
from morgan_search.model.admissible import Family
from morgan_search.model.member import Column
from morgan_search.model.popov import popov_form
from morgan_search.model.spaces import ColumnSpace, column_space, generic_member
from morgan_search.model.structure import Structure
from morgan_search.proof.steps import Fields, NoCertificate

Orders = tuple[tuple[int, ...], ...]
"""The relative degrees, and then for each pole the order to which each output vanishes there."""

_FEW = 6  # poles, of which every pair is worth a try


class Pole(NamedTuple):
    """An unstable root that a proof speaks of."""

    root: IsolatedRoot
    value: complex
    conjugate: bool
    """Whether the outputs are made to vanish at the conjugate too, as they do under real gains."""

    def roots(self) -> list[IsolatedRoot]:
        """The root, and its conjugate if that goes with it."""
        return [self.root, self.root.conjugate()] if self.conjugate else [self.root]

    def apart(self) -> list["Pole"]:
        """Each of those as a pole of its own."""
        pairs = zip(self.roots(), (self.value, self.value.conjugate()), strict=False)
        return [Pole(root, value, False) for root, value in pairs]

    def written(self) -> Fields:
        """The pole as a certificate has it."""
        return {
            "factor": list(map(to_text, descending(self.root.polynomial))),
            "root": [self.value.real, self.value.imag],
            "conjugate": self.conjugate,
        }


class _Search:
    """The steps for one choice of poles. They count from 1, and 0 stands for infinity."""

    def __init__(self, structure: Structure, poles: Sequence[Pole], deadline: Deadline) -> None:
        self._structure, self._deadline = structure, deadline
        self._poles, self._rng = dict(enumerate(poles, 1)), structure.rng("proof", "poles")
        self._images = cache(self._find_images)
        self._form = cache(lambda field: popov_form(*structure.matrices(field), field))
        self._space = lru_cache(maxsize=4096)(self._find_space)

    def _find_images(self, used: tuple[int, ...]) -> tuple[Field, dict[int, list[Scalar]]]:
        """A prime field, and in it the values of these poles."""
        exact, values = common_field([z for k in used for z in self._poles[k].roots()])
        field = self._structure.prime_field
        if isinstance(exact, NumberField):
            field = exact.residue_field(self._rng)
        images = map(field.scalar, values)
        return field, {k: [next(images) for _ in self._poles[k].roots()] for k in used}

    def _setting(self, orders: Orders, pole: int) -> tuple[Field, dict[int, list[Scalar]]]:
        return self._images(tuple(k for k in self._poles if k == pole or any(orders[k])))

    def _find_space(self, orders: Orders, pole: int, d: int) -> tuple[ColumnSpace, list[Column]]:
        self._deadline.check()
        field, points = self._setting(orders, pole)
        divisors = [
            product((field.poly([-z, 1]) ** orders[k][i] for k in points for z in points[k]), field)
            for i in range(self._structure.outputs)
        ]
        space = column_space(self._form(field), d, orders[0], divisors=divisors)
        return space, space.spanning()

    def _leading(self, orders: Orders, pole: int, degree: int) -> Matrix:
        field, points = self._setting(orders, pole)

        def first(y: Poly, order: int) -> Scalar:
            if not pole:
                return coefficient(y, degree - order)
            return (y // field.poly([-points[pole][0], 1]) ** order)(points[pole][0])

        columns, rows = self._space(orders, pole, degree)[1], enumerate(orders[pole])
        return field.matrix([[first(column.y[i], k) for column in columns] for i, k in rows])

    def _output_rank(self, orders: Orders, bounds: Family) -> Fields | None:
        for j, degree in enumerate(bounds, 1):
            space, columns = self._space(orders, 0, degree)
            point = space.form.field.random(self._rng)
            if space.form.field.matrix([[y(point) for y in c.y] for c in columns]).rank() < j:
                return {"rule": "output_rank", "column": j}
        return None

    def _deficiency(self, orders: Orders, prefix: Family) -> Fields | None:
        if not prefix:
            return None
        spaces, columns = zip(*(self._space(orders, 0, d) for d in prefix), strict=True)
        Q_B = generic_member(spaces, self._rng).Q_B
        if Q_B.rank() == Q_B.width:
            return None
        found = shrunk_subspace([[c.block for c in basis] for basis in columns], prefix, Q_B)
        if found is None:
            raise NoCertificate("one Q_B is rank deficient, and no subspace shows it")
        return {"rule": "shrunk_subspace", "deficiency": found[1]}

    def _raising(self, orders: Orders, bounds: Family, pole: int) -> Fields | None:
        m = len(bounds)
        for j in (m, *range(1, m)):
            relations = left_kernel(self._leading(orders, pole, bounds[j - 1])).rows()
            if len(relations) <= m - j:
                continue
            supports = sorted(({i for i, c in enumerate(row) if c} for row in relations), key=len)
            if j == m:
                outputs = [i + 1 for i in sorted(set().union(*supports))]
                return {"rule": "raise_all", "pole": pole or None, "outputs": outputs}
            columns = self._space(orders, pole, bounds[j - 1])[1]
            involved = sorted(set().union(*supports[: m - j + 1]))
            outputs = [i + 1 for i in involved if any(c.y[i] for c in columns)]
            return {"rule": "raise_one", "pole": pole or None, "column": j, "outputs": outputs}
        return None

    def _rule(self, prefix: Family, orders: Orders) -> Fields:
        families = self._structure.families
        whole, bounds = len(prefix) == families.outputs, families.degree_bounds(prefix)
        if _total(orders) > (sum(prefix) if whole else families.order):
            return {"rule": "degree_sum"}
        rule = self._output_rank(orders, bounds) or self._deficiency(orders, prefix)
        # Poles that are in use come first, since each further one enlarges the field.
        for pole in (0, *sorted(self._poles, key=lambda k: not any(orders[k]))):
            rule = rule or self._raising(orders, bounds, pole)
        return rule or {"rule": "split"}

    def _walk(self, prefix: Family, starts: list[Orders]) -> Iterator[tuple[Orders, Fields]]:
        queue = sorted((_total(orders), orders) for orders in starts)
        seen, splits = set(starts), list[Orders]()
        while queue:
            self._deadline.check()
            orders = heapq.heappop(queue)[1]
            if any(all(map(le, sum(split, ()), sum(orders, ()))) for split in splits):
                continue
            rule = self._rule(prefix, orders)
            yield orders, rule
            if rule["rule"] == "split":
                splits.append(orders)
            outputs, pole = rule.get("outputs", []), rule.get("pole") or 0
            for group in [outputs] if rule["rule"] == "raise_all" else [[i] for i in outputs]:
                higher = tuple(k + (i in group) for i, k in enumerate(orders[pole], 1))
                if (above := (*orders[:pole], higher, *orders[pole + 1 :])) not in seen:
                    seen.add(above)
                    heapq.heappush(queue, (_total(above), above))

    def cases(self, only: Family | None) -> list[Fields] | None:
        """The cases of the proof, or None if some solution has none of the poles."""
        m, cases = self._structure.outputs, []
        waiting = [(only or (), [((0,) * m,) * (1 + len(self._poles))])]
        while waiting:
            prefix, starts = waiting.pop()
            steps, splits = [], []
            for orders, rule in self._walk(prefix, starts):
                if rule["rule"] == "split":
                    if len(prefix) == m:
                        return None
                    splits.append(orders)
                degrees, *zeros = map(list, orders)
                steps.append({"degrees": degrees, "zeros": zeros, **rule})
            cases.append({"prefix": list(prefix), "steps": steps})
            if splits:
                children = self._structure.families.children(prefix)
                waiting += [(child, splits) for child in reversed(children)]
        return cases


def _total(orders: Orders) -> int:
    return sum(map(sum, orders))


def unstable_poles(factors: Sequence[Poly], discrete: bool) -> list[Pole]:
    """Each unstable real root and conjugate pair, those of the lowest degrees first."""
    poles = []
    distinct = {descending(factor): factor for factor in factors}
    for factor in sorted(distinct.values(), key=lambda factor: factor.degree()):
        values = [root.value for root in factor_roots(factor, discrete)]
        if len({value for value in values if cmath.isfinite(value)}) < len(values):
            raise NoCertificate("some poles cannot be told apart as doubles")
        for value, (ball, stable) in zip(values, enclosures(factor, discrete), strict=True):
            if not stable and value.imag >= 0:
                poles.append(Pole(IsolatedRoot(factor, ball), value, bool(value.imag)))
    return poles


def pole_choices(poles: Sequence[Pole]) -> Iterator[Sequence[Pole]]:
    """Few poles first, and those without their conjugates, which need the smallest fields."""
    sizes = {1, 2 if len(poles) <= _FEW else 1, len(poles)} - {0}
    for chosen in (chosen for size in sorted(sizes) for chosen in combinations(poles, size)):
        if any(pole.conjugate for pole in chosen):
            yield [pole._replace(conjugate=False) for pole in chosen]
        yield chosen


def _without_unused(poles: Sequence[Pole], cases: list[Fields]) -> Fields:
    """The fields of the proof, less the poles at which no step raises anything."""
    steps = [step for case in cases for step in case["steps"]]
    kept = sorted({step["pole"] for step in steps if step.get("pole")})
    for step in steps:
        step["zeros"] = [step["zeros"][k - 1] for k in kept]
        if step.get("pole"):
            step["pole"] = kept.index(step["pole"]) + 1
    return {"poles": [poles[k - 1].written() for k in kept], "cases": cases}


def refute_stability(
    structure: Structure, factors: Sequence[Poly], only: Family | None, deadline: Deadline
) -> Fields:
    """The `poles` and `cases` that show each solution to have an unstable root of some factor.

    Raises `ArithmeticError` if that is not so.
    """
    gap: Exception | None = None  # of the last choice, which holds all poles
    for poles in pole_choices(unstable_poles(factors, structure.plant.discrete)):
        try:
            cases, gap = _Search(structure, poles, deadline).cases(only), None
        except (FieldTooLarge, NoCertificate) as error:
            cases, gap = None, NoCertificate(error)
        if cases is not None:
            return _without_unused(poles, cases)
    raise gap or ArithmeticError("some decoupled loop has none of these poles")
