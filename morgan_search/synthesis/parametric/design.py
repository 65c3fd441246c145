"""F and G as formulas, verified as identities. Nothing else makes `Formulas`."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any, NamedTuple

from morgan_search.algebra.function_fields import TooLongError
from morgan_search.algebra.krylov import reachable_subspace
from morgan_search.algebra.matrix import QQ, Poly, beside, stack
from morgan_search.algebra.polynomials import descending, product
from morgan_search.algebra.rational_functions import RationalFunction, irreducible_factors
from morgan_search.deadline import Deadline
from morgan_search.errors import InputError
from morgan_search.model.admissible import Degrees
from morgan_search.model.entries import Rows
from morgan_search.model.parameters.structure import FieldStructure
from morgan_search.synthesis.gains.plan import Gains, Plan
from morgan_search.synthesis.parametric.plans import (
    least_family_plans,
    length,
    pole_free_plans,
    short_rows,
    stepped_plan,
)
from morgan_search.synthesis.parametric.poles import (
    Coefficients,
    FormulaRequest,
    factored,
    pencil_determinant,
)
from morgan_search.synthesis.poles.hidden import Placement
from morgan_search.verifier.exact.identities import Identities, check_identities

SHORT = 60
"""Terms in any formula on the way to a design that places the hidden modes unasked."""

MEDIUM = 3_000
"""The same, if a stable loop is asked for."""

LONG = 50_000
"""Terms in any formula at all. Far shorter ones are of no use to anybody."""

_MEMBERS = 12  # of one kind, of which the shortest is taken


@dataclass(frozen=True)
class Design:
    """A verified pair. Entries are `Fraction` or `RationalFunction`."""

    F: Rows
    G: Rows
    relative_degrees: Degrees
    conditions: tuple[RationalFunction, ...]
    """The pair decouples wherever none of these irreducible polynomials vanishes."""
    zeros: tuple[Coefficients, ...]
    """The numerator of each channel."""
    poles: tuple[tuple[Coefficients, ...], ...]
    """The factors of each channel's denominator."""
    hidden: tuple[Coefficients, ...]
    """The factors of the hidden modes that were placed."""
    thorough: bool
    """Whether every hidden mode that feedback can reach was placed."""
    fixed: tuple[Coefficients, ...] | None = None
    """The irreducible factors of all other poles, unless they took too long."""

    @property
    def placed(self) -> list[Coefficients]:
        """The factors of all the poles that were chosen."""
        return [*chain(*self.poles), *self.hidden]


class _Closed(NamedTuple):
    gains: Gains
    channels: list[list[Poly]]
    hidden: list[Poly]
    thorough: bool

    @property
    def length(self) -> int:
        return length(self.gains.F.entries() + self.gains.G.entries())

    def cost(self) -> int:
        """Each factor below a line is a condition, and counts as much as half the formulas."""
        entries = self.gains.F.entries() + self.gains.G.entries()
        return self.length * (2 + len(irreducible_factors(x.parts()[1] for x in entries)))


def checked(structure: FieldStructure, gains: Gains) -> Identities:
    """What the verifier finds. A pair that it rejects is a bug."""
    found = check_identities(*(M.rows() for M in (*structure.matrices(QQ), gains.F, gains.G)))
    if found.fault:
        raise ArithmeticError(f"the verifier rejected designed formulas: {found.fault}")
    return found


def any_plan(structure: FieldStructure, deadline: Deadline) -> Plan:
    """The cheapest plan for a plant that can be decoupled."""
    return stepped_plan(structure, False) or next(least_family_plans(structure, deadline))


def limited(structure: FieldStructure, longest: int) -> FieldStructure:
    """The same structure, in which a formula of more terms raises `TooLongError`."""
    return FieldStructure(
        structure.plant, replace(structure.field, longest=longest), structure.seed
    )


class FormulaDesigner:
    """Tries the kinds of plan in turn. The first that fits the limit gives its shortest member."""

    def __init__(
        self, structure: FieldStructure, deadline: Deadline, request: FormulaRequest, stable: bool
    ) -> None:
        self._structure, self._deadline = structure, deadline
        self._request, self._stable = request, stable
        self._complaint = ""

    def _kinds(self, structure: FieldStructure, thorough: bool) -> Iterator[Iterator[Plan]]:
        """Those with the fewest fixed poles first, if `thorough`, and otherwise the cheapest."""

        def stepped() -> Iterator[Plan]:
            yield from filter(None, [stepped_plan(structure, thorough)])

        if thorough and not structure.regular_feedback_suffices:
            yield pole_free_plans(structure, self._deadline)
        yield stepped()
        if not structure.regular_feedback_suffices:
            yield least_family_plans(structure, self._deadline)

    def _closed(self, plan: Plan, thorough: bool) -> _Closed | None:
        structure: Any = plan.structure
        count = plan.hidden_count if thorough else 0
        targets = self._request.targets(plan.orders, count, structure.plant.discrete)
        if targets is None:
            self._complaint = self._complaint or self._request.complaint(plan.orders, count)
            return None
        channels, hidden = (
            [[structure.field.poly(p.coeffs()) for p in part] for part in parts]
            for parts in (targets.channels or [], [targets.hidden or []])
        )
        rule = Placement(hidden[0], structure.prime_field) if count else None
        gains = plan.close([product(part, structure.field) for part in channels], rule)
        return _Closed(gains, channels, hidden[0], thorough)

    def _attempt(self, thorough: bool, longest: int) -> _Closed | None:
        for plans in self._kinds(limited(self._structure, longest), thorough):
            found: list[_Closed] = []
            with suppress(TooLongError):
                for plan in islice(plans, _MEMBERS):
                    with suppress(TooLongError):
                        found += filter(None, [self._closed(plan, thorough)])
                    if longest > SHORT and not (found and found[-1].length < 10 * SHORT):
                        break  # each further member would cost as much again
            if found:
                return min(found, key=_Closed.cost)
        return None

    def design(self) -> Design | None:
        """The formulas, or None if all are too long."""
        attempts = [(True, MEDIUM if self._stable else SHORT), (False, LONG)]
        attempts += [(True, LONG)] * bool(self._request)
        closed = next(filter(None, (self._attempt(*attempt) for attempt in attempts)), None)
        if closed is None and self._complaint:
            raise InputError(
                f"{self._complaint}; or give one real pole for all, or for each channel"
            )
        if closed is None:
            return None
        gains, found = closed.gains, checked(self._structure, closed.gains)
        return Design(
            gains.F.fractions(),
            gains.G.fractions(),
            found.relative_degrees,
            found.conditions,
            tuple(map(descending, gains.numerators)),
            tuple(tuple(map(descending, part)) for part in closed.channels),
            tuple(map(descending, closed.hidden)),
            closed.thorough,
        )


def with_fixed_poles(structure: FieldStructure, design: Design) -> Design:
    """The design with the factors of det(sI − A − BF) that it did not place.

    That determinant times det H(s) is the one of the loop's system matrix, in which all of F that
    lies in the range of G cancels. What is left is far shorter: for regular feedback, nothing.
    """
    field, (A, B, C, D) = structure.field, structure.matrices(QQ)
    F, G = field.matrix(design.F), field.matrix(design.G)
    used = short_rows(G, structure)
    others = field.units(G.height, [t for t in range(G.height) if t not in used]).T
    N = others - G.take(used).solve_left(others @ G) @ field.units(G.height, used).T
    system = stack(beside(A, B), beside(N @ F, -N), beside(C, D))
    known = product((field.poly(p[::-1]) for p in (*design.zeros, *design.hidden)), field)
    fixed, rest = divmod(pencil_determinant(system, A.height), known)
    if rest or fixed.degree() + sum(len(p) - 1 for p in design.placed) != A.height:
        raise ArithmeticError("the loop lacks poles that were placed")
    return replace(design, fixed=tuple(factored(fixed)))


def plant_modes(structure: FieldStructure) -> list[Coefficients]:
    """The factors of the modes that no input reaches."""
    A, B, _, _ = structure.matrices(QQ)
    basis, pivots = reachable_subspace(A, B, structure.prime_field)
    reached = basis.take(range(len(pivots))) @ A.T @ A.field.units(A.height, pivots)
    return factored(A.charpoly() // reached.charpoly())
