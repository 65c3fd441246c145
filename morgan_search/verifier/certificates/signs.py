"""The proof that the fixed poles of one family are never all stable, by the signs of coefficients.

docs/poles.md gives the argument.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import product
from math import prod

from morgan_search.algebra.matrix import QQ, Matrix, Poly
from morgan_search.algebra.polynomials import determinant, gcd, irreducible_factors
from morgan_search.algebra.roots import is_stable
from morgan_search.deadline import checkpoint
from morgan_search.verifier.certificates.obstacles import ONLY_STABILITY
from morgan_search.verifier.certificates.proof_fields import (
    Record,
    format_tuple,
    items,
    rational,
    require,
)
from morgan_search.verifier.certificates.refutations import read_family
from morgan_search.verifier.certificates.trajectories import System, combination

_MOST_CASES = 100_000

Column = Sequence[Poly]


def mixed_signs(system: System, fields: Record) -> str:
    """Whatever the relative degrees and the row zeros, what is left of det Y is not stable."""
    family, indices = read_family(system, fields["family"]), system.indices
    weights = [_read_weights(system, entry) for entry in items(fields["weights"], "weights")]
    first = len(family) - 1
    require(
        0 < first < len(indices)
        and family[:first] == indices[:first]
        and indices[first] > family[-2],
        "the family does not begin with the plant's shortest chains, or other chains are as short",
    )
    chains = system.chains[:first]
    tops, zeros = [], []
    for i in range(system.outputs):
        reached = [chain for chain in chains if chain.y[i]]
        require(reached, f"the shortest chains do not reach output {i + 1}")
        tops.append(min(chain.degree - chain.y[i].degree() for chain in reached))
        zeros.append(_possible_zeros(gcd(chain.y[i] for chain in reached), system.plant.discrete))
    choices = [*(range(top + 1) for top in tops), *zeros]
    require(prod(map(len, choices)) <= _MOST_CASES, "there are too many cases to check")
    for choice in product(*choices):
        checkpoint()
        degrees, divisors = choice[: system.outputs], choice[system.outputs :]
        last = _last_columns(system, family[-1], degrees, divisors)
        dets = [determinant([*(chain.y for chain in chains), column]) for column in last]
        if any(p.degree() == sum(family) - sum(degrees) for p in dets):
            left = [reduce(lambda p, divisor: p // divisor, divisors, p) for p in dets]
            require(
                _never_stable(left, weights, system.plant.discrete),
                f"no weights rule out the relative degrees {format_tuple(degrees)}",
            )
    return (
        f"No decoupled loop of the family {format_tuple(family)} is stable: the polynomial of its "
        f"fixed poles always fails the test of signs. {ONLY_STABILITY} This says nothing of the "
        "other families."
    )


def _read_weights(system: System, entry: object) -> Matrix:
    values = [rational(x, "weights") for x in items(entry, "weights", 1, system.states + 1)]
    require(min(values) >= 0 and any(values), "weights must be nonnegative, and not all 0")
    return QQ.matrix([values]).T


def _possible_zeros(common: Poly, discrete: bool) -> list[Poly]:
    """Every real divisor that has only unstable roots. All must be rational."""
    divisors = [QQ.poly([1])]
    for factor in irreducible_factors(common):
        if not is_stable(factor, discrete):
            pair = factor.degree() == 2 and factor[1] ** 2 < 4 * factor[0]
            require(factor.degree() == 1 or pair, "an output may have an irrational unstable zero")
            divisors += [p * factor for p in divisors if p * factor not in divisors]
            require(len(divisors) <= _MOST_CASES, "there are too many cases to check")
    return divisors


def _last_columns(
    system: System, degree: int, degrees: tuple[int, ...], divisors: Sequence[Poly]
) -> Iterator[Column]:
    """Outputs that span those of the trajectories with these relative degrees and row zeros."""
    spanning = [
        [y.left_shift(k) for y in generator.y]
        for generator in system.generators(degrees)
        for k in range(degree - generator.degree + 1)
    ]
    remainders = [
        [(column[i] % divisor)[k] for column in spanning]
        for i, divisor in enumerate(divisors)
        for k in range(divisor.degree())
    ]
    for mixture in QQ.matrix(remainders, len(spanning)).kernel().T.rows():
        yield combination([QQ.poly([x]) for x in mixture], spanning)


def _never_stable(polys: Sequence[Poly], weights: Sequence[Matrix], discrete: bool) -> bool:
    """Whether no combination of the highest degree is stable."""
    common = gcd(polys)
    if not is_stable(common, discrete):
        return True
    polys = [p // common for p in polys]
    size = max(p.degree() for p in polys) + 1
    if discrete:
        polys = [_bilinear(p, size) for p in polys]
    table = QQ.matrix([[p[k] for k in range(size)] for p in polys])
    return any(w.height == size and (table @ w).is_zero() for w in weights)


def _bilinear(p: Poly, size: int) -> Poly:
    """(1 − s)^(size − 1)·p((1 + s)/(1 − s)), by Horner's rule."""
    value, power = QQ.poly(), QQ.poly([1])
    for k in reversed(range(size)):
        value, power = value * QQ.poly([1, 1]) + power * p[k], power * QQ.poly([1, -1])
    return value
