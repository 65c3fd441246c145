"""Certificates, as data that is ready for JSON. docs/certificates.md explains them.

The provers take their decisions modulo the random prime, as the search does. A certificate is a
proof once the verifier has accepted it.
"""

from collections.abc import Sequence

from morgan_search.algebra.krylov import reachable_subspace
from morgan_search.algebra.linear_spaces import left_kernel, row_basis
from morgan_search.algebra.matrix import QQ, Poly, beside, stack
from morgan_search.algebra.polynomials import descending, determinant, gcd, monic
from morgan_search.algebra.rationals import to_text
from morgan_search.backends.linear.backend import LinearBackend
from morgan_search.backends.protocol import Query
from morgan_search.deadline import Deadline
from morgan_search.model.admissible import Degrees, Family
from morgan_search.model.derivatives import decoupling_matrix
from morgan_search.model.plant import Plant
from morgan_search.model.structure import Structure
from morgan_search.proof.index_bounds import bound_steps
from morgan_search.proof.rigid_poles import refute_stability
from morgan_search.proof.steps import Fields, family_cases, written
from morgan_search.synthesis.gains.plan import integrators
from morgan_search.synthesis.gains.singular import MemberPlan

_MANY_FAMILIES = 20_000  # above this, even the prefixes can be too many to go through


def _certificate(kind: str, **fields: object) -> Fields:
    return {"kind": kind, "format": 1, **fields}


def _without_repeats(structure: Structure) -> Structure:
    """The plant that certificates speak of: it keeps only independent columns of [B; D]."""
    plant, kept = structure.plant, structure.independent_inputs
    if len(kept) in (0, plant.n_inputs):
        return structure
    B, D = (M.take(columns=kept).fractions() for M in (structure.B, structure.D))
    return Structure(Plant(plant.A, B, plant.C, D, plant.dt), structure.seed)


def _transfer_rank(structure: Structure) -> int:
    """The rank of the system matrix at a random point, less the number of states."""
    field = structure.prime_field
    A, B, C, D = structure.matrices(field)
    shifted = A - field.identity(A.height) * field.random(structure.rng("proof", "rank"))
    return stack(beside(shifted, B), beside(C, D)).rank() - A.height


def _singular_decoupling_matrix(structure: Structure) -> Fields:
    """For a right invertible plant, in which some input reaches every output."""
    degrees = [output.degree for output in structure.derivatives]
    relations = left_kernel(decoupling_matrix(structure.derivatives))
    if not relations.height:
        raise ArithmeticError("the plant is decouplable, by regular feedback")
    return _certificate(
        "singular_decoupling_matrix", relative_degrees=degrees, relations=written(relations)
    )


def _by_cases(
    kind: str, structure: Structure, cases: list[Fields], **fields: object
) -> tuple[Fields, list[str]]:
    long = sum(step["rule"] == "minors" for case in cases for step in case["steps"])
    warning = (
        f"No short proof was found for {long} of the certificate's steps: there the check must "
        "expand the minors of Q_B, and it rejects the certificate if they are too large."
    )
    indices = list(structure.sigma)
    certificate = _certificate(kind, controllability_indices=indices, **fields, cases=cases)
    return certificate, [warning] if long else []


def prove_by_families(
    structure: Structure, deadline: Deadline, only: Family | None = None
) -> tuple[Fields, list[str]]:
    """The proof that rules out all families case by case, or `only` one, and any warning."""
    structure = _without_repeats(structure)
    cases = family_cases(structure, deadline, only)
    if only is None:
        return _by_cases("families", structure, cases)
    return _by_cases("one_family", structure, cases, family=list(only))


def prove_by_bounds(structure: Structure, deadline: Deadline) -> Fields | None:
    """The proof that rules out all families by bounds on their indices, if there is one."""
    structure = _without_repeats(structure)
    if (steps := bound_steps(structure, deadline)) is None:
        return None
    return _certificate("index_bounds", controllability_indices=list(structure.sigma), steps=steps)


def prove_table(structure: Structure, every: bool, deadline: Deadline) -> tuple[Fields, list[str]]:
    """The proof of the table, with the minimal lists or `every` one, and any warning."""
    backend = LinearBackend(structure, deadline)

    def pair(family: Family, degrees: Degrees) -> Fields:
        gains = integrators(MemberPlan(structure, backend.member(Query(family), degrees)))
        return {"F": written(gains.F), "G": written(gains.G)}

    reduced = _without_repeats(structure)
    cases = family_cases(reduced, deadline, pair=pair, every=every)
    return _by_cases("table", reduced, cases, lists="all" if every else "minimal")


def prove_rigid_poles(
    structure: Structure, factors: Sequence[Poly], family: Family | None, deadline: Deadline
) -> Fields:
    """A proof that each decoupled loop, of any family or of one, has an unstable root of a factor.

    Raises `ArithmeticError` if that is not so, and `NoCertificate` if it has no such proof.
    """
    structure = _without_repeats(structure)
    return _certificate(
        "rigid_poles",
        controllability_indices=list(structure.sigma),
        family=None if family is None else list(family),
        **refute_stability(structure, factors, family, deadline),
    )


def prove_not_decouplable(structure: Structure, deadline: Deadline) -> tuple[Fields, list[str]]:
    """The shortest kind of proof that no feedback decouples the plant, and any warning.

    Raises `OutOfTime` at the deadline, and `ArithmeticError` if the plant is decouplable.
    """
    deadline.check()
    inputs = len(structure.independent_inputs)
    if inputs < structure.outputs:
        return _certificate("too_few_inputs", independent_inputs=inputs), []
    rank = _transfer_rank(structure)
    if rank < structure.outputs:
        return _certificate("not_right_invertible", rank=rank), []
    if inputs == structure.outputs:
        return _singular_decoupling_matrix(structure), []
    many = structure.families.count() > _MANY_FAMILIES
    proof = prove_by_bounds(structure, deadline) if many else None
    return (proof, []) if proof else prove_by_families(structure, deadline)


def _coefficients(factor: Poly) -> list[str]:
    return [to_text(c) for c in descending(monic(factor))]


def prove_unstable_mode(structure: Structure, factor: Poly) -> Fields:
    """A proof that no loop is stable, from an irreducible factor with a root that is not.

    Raises `ArithmeticError` unless its roots are uncontrollable modes.
    """
    unreached = reachable_subspace(structure.A, structure.B, structure.prime_field)[0].kernel().T
    value = QQ.flat(unreached.height, unreached.width)
    for c in reversed(factor.coeffs()):
        value = value @ structure.A + unreached * c
    modes = row_basis(left_kernel(value) @ unreached)
    if not modes.height:
        raise ArithmeticError("the roots of the factor are not uncontrollable modes")
    return _certificate("unstable_mode", factor=_coefficients(factor), modes=written(modes))


def prove_fixed_pole(structure: Structure, factor: Poly) -> Fields:
    """A proof that no decoupled loop is stable, from an irreducible factor with a root that is not.

    Raises `ArithmeticError` unless the plant has as many independent inputs as outputs, and the
    factor divides det N(s) more often than it divides the product of the row zeros.
    """
    if not structure.square:
        raise ArithmeticError("the plant does not have as many independent inputs as outputs")
    structure = _without_repeats(structure)
    field = structure.prime_field
    N, divisor = structure.popov(field).N, field.poly(factor.coeffs())
    zeros = determinant(N)
    if not zeros:
        raise ArithmeticError("the plant is not right invertible")

    def multiplicity(p: Poly) -> int:
        return int(p.gcd(divisor ** p.degree()).degree() // divisor.degree())

    in_zeros, in_rows = multiplicity(zeros), [multiplicity(gcd(r)) for r in zip(*N, strict=True)]
    if in_zeros <= sum(in_rows):
        raise ArithmeticError("the roots of the factor are not fixed poles")
    return _certificate(
        "fixed_pole",
        factor=_coefficients(factor),
        multiplicity=in_zeros,
        row_multiplicities=in_rows,
    )
