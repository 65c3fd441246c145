"""The values of the parameters at which the verdict may differ from that for almost all.

A "yes" holds wherever its formulas do. A "no" holds wherever the search that found it can take
the same steps: ranks only fall at special values, so it is enough that no pivot vanishes.
"""

from bisect import bisect_right
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from morgan_search.algebra.function_fields import real_roots, root_of
from morgan_search.algebra.krylov import chain_lengths, crate_order, krylov_rows
from morgan_search.algebra.matrix import QQ, Scalar
from morgan_search.algebra.rational_functions import RationalFunction, irreducible_factors
from morgan_search.backends.linear.degree_search import DegreeSearch, Rule, Step
from morgan_search.backends.linear.least_family import LeastFamily
from morgan_search.backends.linear.reduced_basis import ReducedBasis
from morgan_search.deadline import Deadline
from morgan_search.model.admissible import Degrees, Family
from morgan_search.model.parameters.structure import FieldStructure
from morgan_search.synthesis.parametric.design import any_plan, checked
from morgan_search.synthesis.parametric.plans import short_rows


class Exceptional(NamedTuple):
    """An irreducible polynomial in the only parameter, at whose real roots the verdict differs."""

    polynomial: RationalFunction
    decouplable: bool
    values: tuple[float, ...]


class _RecordedSearch(DegreeSearch):
    """Keeps each step that raises outputs, with the number of vectors whose relations it used."""

    def __init__(self, structure: FieldStructure, deadline: Deadline) -> None:
        super().__init__(structure, structure.prime_field, deadline)
        self.raising: dict[tuple[Step, int], None] = {}

    def step(self, indices: Family, bounds: Family, degrees: Degrees) -> Step:
        step = super().step(indices, bounds, degrees)
        if step.rule in (Rule.RAISE_ALL, Rule.RAISE_ONE):
            count = bisect_right(self.basis(degrees).deltas, bounds[step.column - 1])
            self.raising[step, count] = None
        return step


def _krylov_minor(structure: FieldStructure) -> Scalar:
    """Wherever it does not vanish, the Popov form has a value, and that is the plant's form."""
    A, B, _, _ = structure.matrices(QQ)
    lengths = chain_lengths(*structure.matrices(structure.prime_field)[:2])
    vectors = krylov_rows(A, B, crate_order(lengths)).T
    return vectors.take(short_rows(vectors, structure)).det()


def _pivots_of_search(structure: FieldStructure, deadline: Deadline) -> list[Scalar]:
    search = _RecordedSearch(structure, deadline)
    if LeastFamily(search).find() is not None:
        raise ArithmeticError("the random point was unlucky for this plant; try another seed")
    pivots = [_krylov_minor(structure)]
    bases = {search.origin: ReducedBasis.start(structure.popov(), (), 0)}
    for step, count in search.raising:
        pivots += bases[step.degrees].relations(count).entries()
        for outputs in [step.outputs] if step.rule is Rule.RAISE_ALL else zip(step.outputs):
            basis = bases[step.degrees]
            for i in outputs:
                pivots += [x for x in basis.eta.rows()[i] if x][:1]
                basis = basis.raised(i)
            bases.setdefault(basis.degrees, basis)
    return pivots


def factors_of_refusal(structure: FieldStructure, deadline: Deadline) -> list[RationalFunction]:
    """Polynomials off whose roots a plant that almost never decouples does not decouple."""
    if structure.obstacle:  # the rank of the transfer matrix never rises
        return []
    if structure.square:  # B* stays singular unless a whole row of it vanishes
        rows = (filter(None, output.b_star.entries()) for output in structure.derivatives)
        return irreducible_factors(min(row, key=RationalFunction.rank).parts()[0] for row in rows)
    return irreducible_factors(_pivots_of_search(structure, deadline))


def _decouples_at_roots(
    structure: FieldStructure, polynomial: RationalFunction, deadline: Deadline
) -> bool:
    """The verdict where an irreducible polynomial in the only parameter vanishes.

    All its roots share it. A "yes" is backed by gains over their field, which are verified.
    """
    [name], root, plant = polynomial.parameters, root_of(polynomial), structure.plant
    field: Any = structure.field if isinstance(root, Fraction) else root.field
    number = Fraction if isinstance(root, Fraction) else field.scalar
    matrices = [
        [[RationalFunction.of(x).at({name: root}, number) for x in row] for row in rows]
        for rows in (plant.A, plant.B, plant.C, plant.D)
    ]
    special = FieldStructure(plant, field, structure.seed, matrices)
    if special.obstacle:
        return False
    search = DegreeSearch(special, special.prime_field, deadline)
    if not special.regular_feedback_suffices and LeastFamily(search).find() is None:
        return False
    plan = any_plan(special, deadline)
    checked(special, plan.close([field.poly([0, 1]) ** order for order in plan.orders]))
    return True


def exceptions_among(
    structure: FieldStructure, factors: Iterable[RationalFunction], usual: bool, deadline: Deadline
) -> tuple[Exceptional, ...]:
    """Those factors at whose real roots the plant's verdict is not the usual one."""
    found = [
        Exceptional(factor, not usual, values)
        for factor in factors
        if (values := real_roots(factor))
        and _decouples_at_roots(structure, factor, deadline) != usual
    ]
    return tuple(sorted(found, key=lambda each: each.values))
