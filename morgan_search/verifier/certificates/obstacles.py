"""The short proofs: one fact of the plant that rules out decoupling, or stable decoupling."""

from morgan_search.algebra.linear_spaces import left_kernel, row_basis
from morgan_search.algebra.matrix import QQ, Poly, Scalar
from morgan_search.algebra.polynomials import determinant, irreducible_factors
from morgan_search.algebra.roots import factor_roots
from morgan_search.deadline import checkpoint
from morgan_search.verifier.certificates.proof_fields import (
    Record,
    integer,
    integers,
    monic_polynomial,
    require,
    rows,
)
from morgan_search.verifier.certificates.trajectories import System, normal_rank

NO_FEEDBACK = "No static state feedback decouples the plant"
NO_STABLE_FEEDBACK = "No static state feedback decouples the plant with internal stability"
ONLY_STABILITY = "This proves only that no stable decoupling exists."


def format_root(root: complex) -> str:
    """A real root, or a conjugate pair."""
    return f"{root.real:.6g}" + (f"±{abs(root.imag):.6g}j" if root.imag else "")


def too_few_inputs(system: System, fields: Record) -> str:
    """The transfer matrix has fewer independent columns than rows."""
    inputs = integer(fields["independent_inputs"], "independent_inputs", 0, system.outputs - 1)
    require(inputs == system.inputs, f"the plant's independent inputs number {system.inputs}")
    return (
        f"{NO_FEEDBACK}: it has more outputs ({system.outputs}) than independent inputs "
        f"({inputs}), so it is not right invertible."
    )


def not_right_invertible(system: System, fields: Record) -> str:
    """The transfer matrix lacks full row rank, which no feedback can give it."""
    claimed = integer(fields["rank"], "rank", 0, system.outputs - 1)
    rank = normal_rank(system.numerator)
    require(rank == claimed, f"the transfer matrix has rank {rank}, not {claimed}")
    return (
        f"{NO_FEEDBACK}: it is not right invertible, for its transfer matrix has rank {rank} "
        f"and {system.outputs} is needed."
    )


def _require_square(system: System) -> None:
    require(
        system.inputs == system.outputs,
        "the plant does not have as many independent inputs as outputs",
    )


def singular_decoupling_matrix(system: System, fields: Record) -> str:
    """The test of Falb and Wolovich fails, and all feedback is regular."""
    m, n = system.outputs, system.states
    degrees = integers(fields["relative_degrees"], "relative_degrees", (m, m), n)
    relations = rows(fields["relations"], "relations", m)
    _require_square(system)
    leading = []
    for row, r in zip(zip(*system.numerator, strict=True), degrees, strict=True):
        top = max(p.degree() for p in row)
        require(top == n - r, "these are not the plant's relative degrees")
        leading.append([p[top] for p in row])
    require(
        relations.height and relations == left_kernel(QQ.matrix(leading)),
        "these are not the relations among the rows of the decoupling matrix, "
        "in reduced echelon form",
    )
    return (
        f"{NO_FEEDBACK}: it has as many independent inputs as outputs, so its only admissible "
        "family needs regular feedback, and its decoupling matrix is singular."
    )


def _read_factor(system: System, fields: Record) -> list[Scalar]:
    """The coefficients of the claimed factor, constant term first."""
    coefficients = monic_polynomial(fields["factor"], "factor", system.states)
    return [QQ.scalar(c) for c in reversed(coefficients)]


def _unstable_factor(
    system: System, coefficients: list[Scalar], whole: Poly, name: str
) -> tuple[Poly, str]:
    """The factor of the plant's own polynomial that has these coefficients, and a bad root.

    Looking it up, instead of dividing by it, keeps a huge claimed factor out of the arithmetic.
    """
    checkpoint()
    matches = [factor for factor in irreducible_factors(whole) if factor.coeffs() == coefficients]
    require(matches, f"'factor' is not an irreducible factor of {name}")
    bad = [
        root.value for root in factor_roots(matches[0], system.plant.discrete) if not root.stable
    ]
    require(bad, "every root of 'factor' is stable")
    return matches[0], format_root(max(bad, key=lambda value: (value.real, value.imag)))


def unstable_mode(system: System, fields: Record) -> str:
    """Some combinations of states obey an unstable equation that no input enters."""
    n = system.states
    coefficients, modes = _read_factor(system, fields), rows(fields["modes"], "modes", n)
    factor, root = _unstable_factor(system, coefficients, system.characteristic, "det(sI − A)")
    powers = [system.power(k) for k in range(factor.degree())]
    require(modes.height, "'modes' is empty")
    require(all((modes @ power).is_zero() for power in powers), "an input reaches the modes")
    identity, value = QQ.identity(n), QQ.flat(n, n)
    for c in reversed(factor.coeffs()):
        checkpoint()
        value = value @ system.A + identity * c
    found = left_kernel(value)
    for power in powers:
        checkpoint()
        found = left_kernel(found @ power) @ found
    require(
        modes == row_basis(found),
        "these are not the uncontrollable modes of 'factor', in reduced echelon form",
    )
    return (
        f"{NO_STABLE_FEEDBACK}: the mode at {root} is not stable, and no input reaches it. "
        f"{ONLY_STABILITY}"
    )


def _multiplicity(factor: Poly, whole: Poly) -> int:
    times = 0
    while not whole % factor:
        whole, times = whole // factor, times + 1
    return times


def fixed_pole(system: System, fields: Record) -> str:
    """An unstable zero that the rows cannot keep is a pole of every decoupled loop."""
    m, n = system.outputs, system.states
    coefficients = _read_factor(system, fields)
    in_zeros = integer(fields["multiplicity"], "multiplicity", 1, n)
    in_rows = integers(fields["row_multiplicities"], "row_multiplicities", (m, m), n)
    require(in_zeros > sum(in_rows), "the row zeros account for the whole multiplicity")
    _require_square(system)
    # Away from the roots of χ, χ·H has the zeros and row zeros of N(s), and is far cheaper.
    if any(
        factor.coeffs() == coefficients for factor in irreducible_factors(system.characteristic)
    ):
        columns = [list(chain.y) for chain in system.chains]
        zeros = determinant(columns)
    else:
        columns = system.numerator
        zeros = determinant(columns) // system.characteristic ** (m - 1)
    require(zeros, "the plant is not right invertible, so it has no zero polynomial")
    factor, root = _unstable_factor(system, coefficients, zeros, "the zero polynomial")
    require(
        in_zeros == _multiplicity(factor, zeros),
        "'multiplicity' is not that of 'factor' in the zero polynomial",
    )
    found = [min(_multiplicity(factor, p) for p in row if p) for row in zip(*columns, strict=True)]
    require(list(in_rows) == found, "'row_multiplicities' are not those of 'factor' in the rows")
    return (
        f"{NO_STABLE_FEEDBACK}: the zero at {root} is not stable, and is a pole of every "
        f"decoupled loop. {ONLY_STABILITY}"
    )
