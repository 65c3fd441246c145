"""The regular and the singular design over any exact field, with choices that keep it short."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

from morgan_search.algebra.krylov import chain_lengths
from morgan_search.algebra.matrix import QQ, Matrix, Poly, beside, stack
from morgan_search.algebra.polynomials import gcd
from morgan_search.backends.linear.degree_search import DegreeSearch
from morgan_search.backends.linear.essential import essential_orders
from morgan_search.backends.linear.least_family import LeastFamily
from morgan_search.deadline import Deadline
from morgan_search.model.admissible import Degrees
from morgan_search.model.derivatives import decoupling_matrix
from morgan_search.model.member import Member
from morgan_search.model.parameters.structure import FieldStructure
from morgan_search.model.popov import PopovForm
from morgan_search.model.spaces import ColumnSpace, column_space, small_member, small_weights
from morgan_search.synthesis.gains.plan import Gains, unit_gain
from morgan_search.synthesis.gains.regular import RegularPlan
from morgan_search.synthesis.gains.singular import MemberPlan
from morgan_search.synthesis.gains.singular_step import holding, lagging_output
from morgan_search.synthesis.poles.hidden import HiddenRule
from morgan_search.synthesis.stability.pole_free import PoleFree

_FAMILIES = 200  # in which a member without fixed poles is sought
_TRIES = 8  # choices of h for one singular step


def length(entries: Sequence[Any]) -> int:
    """How long some scalars are to write."""
    return sum(x.size for x in entries if x)


def short_rows(matrix: Matrix, structure: FieldStructure) -> list[int]:
    """Rows that span the others, the shortest first."""
    rows = matrix.rows()
    order = sorted(range(matrix.height), key=lambda i: length(rows[i]))
    return sorted(order[k] for k in matrix.over(structure.prime_field).take(order).T.echelon()[1])


class RegularFormulas(RegularPlan):
    """Falb and Wolovich on m of the inputs, after any singular steps u = F₀x + G₀u′.

    With `thorough`, the zeros of single outputs stay in their channels, and so are no fixed poles.
    """

    structure: FieldStructure

    def __init__(
        self, structure: FieldStructure, thorough: bool, steps: Sequence[tuple[Matrix, Matrix]] = ()
    ) -> None:
        self.structure, self._steps = structure, steps
        self._discrete = structure.plant.discrete
        one, image = structure.field.poly([1]), structure.popov(structure.prime_field)
        self.kept = [
            gcd(chain[i] for chain in structure.popov().N)
            if thorough and gcd(chain[i] for chain in image.N).degree() > 0
            else one
            for i in range(structure.outputs)
        ]
        self.outputs = [self._without(i, zeros) for i, zeros in enumerate(self.kept)]
        self.orders = [output.degree for output in self.outputs]
        B_star = decoupling_matrix(self.outputs)
        used = short_rows(B_star.T, structure)
        units = structure.field.units(B_star.width, used)
        self._inverse = units @ B_star.take(columns=used).inverse()
        others = structure.field.units(B_star.width, sorted({*range(B_star.width)} - {*used}))
        self._spare = others - self._inverse @ (B_star @ others)

    @cached_property
    def hidden_count(self) -> int:
        """The modes that the spare inputs reach, whatever the channel poles are."""
        field = self.structure.prime_field
        A, B, _, _ = self.structure.matrices(field)
        last = stack(*(y.rows[-1] for y in self.outputs)).over(field)
        loop = A - B @ self._inverse.over(field) @ last
        return sum(chain_lengths(loop, B @ self._spare.over(field))) if self._spare.width else 0

    def close(
        self, poles: Sequence[Poly], hidden: HiddenRule | None = None, exact: bool = True
    ) -> Gains:
        """The gains. The spare inputs act on the hidden modes, and on no output."""
        field, (A, B, _, _) = self.structure.field, self.structure.matrices(QQ)
        scales = [unit_gain(z, p, self._discrete) for z, p in zip(self.kept, poles, strict=True)]
        rows = (
            field.matrix([p.coeffs()]) @ stack(*y.rows)
            for y, p in zip(self.outputs, poles, strict=True)
        )
        F = -self._inverse @ stack(*rows)
        G = beside(*(self._inverse.take(columns=[i]) * k for i, k in enumerate(scales)))
        if hidden and self.hidden_count:
            F += self._spare @ hidden.gain(A + B @ F, B @ self._spare)
        for F_0, G_0 in reversed(self._steps):
            F, G = F_0 + G_0 @ F, G_0 @ G
        return Gains(F, G, [z * k for z, k in zip(self.kept, scales, strict=True)], poles)


class MemberFormulas(MemberPlan):
    """The design from one member. F uses the states whose trajectories are shortest to write."""

    structure: FieldStructure

    def __init__(self, structure: FieldStructure, member: Member) -> None:
        self.structure, self.member = structure, member
        self._discrete = structure.plant.discrete
        pairs = zip(member.relative_degrees, member.row_zeros, strict=True)
        self.orders = [r + zeros.degree() for r, zeros in pairs]
        self.hidden_count = sum(member.form.sigma) - sum(c.degree for c in member.columns)

    @cached_property
    def _basis(self) -> tuple[Matrix, list[int]]:
        X = beside(*(x for x, _ in self._trajectories))
        return X, short_rows(X, self.structure)


def _singular_step(structure: FieldStructure) -> tuple[FieldStructure, Matrix, Matrix] | None:
    """One input is spent to hold y_i^(r_i) = h·x, with the shortest input and h that serve."""
    before, field = essential_orders(structure), structure.field
    if before is None or structure.square:
        return None
    output, late = lagging_output(structure, before.degrees, structure.prime_field)
    [spent] = short_rows(output.b_star.T, structure)
    mixed = islice(small_weights([late.height], structure.rng("singular step"), 16), _TRIES)
    for h in [
        *sorted(late.rows(), key=length),
        *((field.matrix(w) @ late).entries() for w in mixed),
    ]:
        F, G, loop = holding(structure, output, spent, field.matrix([h]), field)
        held = FieldStructure(structure.plant, field, structure.seed, [M.rows() for M in loop])
        after = essential_orders(held)
        if after and after.integrators < before.integrators:
            return held, F, G
    return None


def stepped_plan(structure: FieldStructure, thorough: bool) -> RegularFormulas | None:
    """Regular feedback, after the singular steps that it needs, or None if those fail."""
    steps = []
    while not structure.regular_feedback_suffices:
        if (step := _singular_step(structure)) is None:
            return None
        structure = step[0]
        steps.append(step[1:])
    return RegularFormulas(structure, thorough, steps)


def _members(
    structure: FieldStructure, columns: Sequence[tuple[int, Degrees]]
) -> Iterator[MemberFormulas]:
    """Endless plans whose columns have these degrees and these vanishing leading terms."""
    known: dict[int, list[ColumnSpace]] = {}

    def spaces(form: PopovForm) -> list[ColumnSpace]:
        if id(form) not in known:
            known[id(form)] = [column_space(form, *column) for column in columns]
        return known[id(form)]

    probe, rng = structure.popov(structure.prime_field), structure.rng("member")
    while True:
        member = small_member(spaces, probe, structure.popov(), Member.decouples, rng)
        yield MemberFormulas(structure, member)


def pole_free_plans(structure: FieldStructure, deadline: Deadline) -> Iterator[MemberFormulas]:
    """Members without fixed poles, if `PoleFree` finds a way."""
    finder, families = PoleFree(structure, deadline), structure.families
    first = (families[k] for k in range(min(families.count(), _FAMILIES)))
    others = (stratum for f in first if finder.exists(f) for stratum in finder.strata(f))
    if stratum := finder.greedy() or next(others, None):
        outputs = range(structure.outputs)
        silent = [
            (degree, tuple(0 if k == i else degree + 1 for k in outputs))
            for i, degree in enumerate(stratum.columns)
        ]
        yield from _members(structure, silent)


def least_family_plans(structure: FieldStructure, deadline: Deadline) -> Iterator[MemberFormulas]:
    """Members of the family that `LeastFamily` finds. A decouplable plant always has them."""
    search = DegreeSearch(structure, structure.prime_field, deadline)
    if (family := LeastFamily(search).find()) is None:
        raise ArithmeticError("the random point was unlucky for this plant; try another seed")
    degrees = min(search.frontier(family)[0], key=sum)
    yield from _members(structure, [(degree, degrees) for degree in family])
