"""Movable poles that no linear step places: Gröbner bases for chosen poles, z3 for stable ones.

Both run in a worker process, on plain data. What they return is only a proposal: stability is an
open condition, so it is rounded, and then checked exactly.
"""

import random
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from morgan_search.algebra.polynomials import descending
from morgan_search.algebra.rationals import rounded
from morgan_search.deadline import Deadline, OutOfTime
from morgan_search.model.member import Member
from morgan_search.synthesis.poles.defaults import butterworth
from morgan_search.synthesis.stability.movable import has_stable_fixed_poles
from morgan_search.synthesis.stability.strata import Strata, Stratum
from morgan_search.worker import Worker, WorkerCrashed

Outputs = list[list[list[Sequence[Fraction]]]]
"""For each column and each vector of its basis, the coefficients of every output."""

Solver = Callable[[Outputs, Sequence[Fraction], bool], list[list[Fraction]]]
"""Proposes weights for the basis vectors, from their outputs, a target and the time base."""

_SECONDS = 3
_MEMORY = 2**31
_PINS = (-3, -2, -1, 1, 2, 3)
_Z3_STEPS = 100_000  # unlike a time-out, this gives the same answer on every machine


def _movable_polynomial(outputs: Outputs) -> list[Any]:
    """The coefficients of det Y / Πξ_i in the weights, less its rigid part."""
    from sympy import QQ, ring
    from sympy.polys.matrices import DomainMatrix

    sizes = [len(basis) for basis in outputs]
    R, s, *weights = ring(["s", *(f"w{k}" for k in range(sum(sizes)))], QQ)
    owners = [list(range(sum(sizes[:j]), sum(sizes[: j + 1]))) for j in range(len(sizes))]

    def poly(coefficients: Sequence[Fraction]) -> Any:
        return sum(
            (s**k * QQ(*c.as_integer_ratio()) for k, c in enumerate(coefficients[::-1])), R.zero
        )

    def primitive(polys: list[Any]) -> list[Any]:
        common = R.zero
        for p in polys:
            common = common.gcd(p)
        return [p.exquo(common) for p in polys]

    rows = [
        primitive(
            [
                sum((weights[k] * poly(y[i]) for k, y in zip(own, basis, strict=True)), R.zero)
                for own, basis in zip(owners, outputs, strict=True)
            ]
        )
        for i in range(len(outputs))
    ]
    det = DomainMatrix(rows, (len(rows), len(rows)), R.to_domain()).det()
    by_weights = det.drop_to_ground(s)
    rigid = R.zero
    for part in by_weights.values():
        rigid = rigid.gcd(R(part.as_expr()))
    det = det.exquo(rigid)
    return primitive([det.coeff_wrt(s, k) for k in range(det.degree(s), -1, -1)])


def at_chosen_poles(outputs: Outputs, target: Sequence[Fraction], _: bool) -> list[list[Fraction]]:
    """Real weights that give the movable poles the target polynomial, by a lex Gröbner basis.

    All weights but as many as there are equations are pinned at random.
    """
    import sympy

    leading, *lower = _movable_polynomial(outputs)
    symbols, rng = leading.ring.symbols[1:], random.Random(0)
    equations = [
        c.as_expr() - sympy.Rational(t) * leading.as_expr()
        for c, t in zip(lower, target[1:], strict=True)
    ]
    used = [w for w in symbols if any(equation.has(w) for equation in equations)]
    proposals = []
    for _attempt in range(12 if len(used) >= len(equations) else 0):
        free = rng.sample(used, len(equations))
        pins = {w: sympy.Integer(rng.choice(_PINS)) for w in symbols if w not in free}
        guard = sympy.Dummy()  # keeps the leading coefficient, and with it N_α, away from 0
        system = [e.xreplace(pins) for e in [*equations, guard * leading.as_expr() - 1]]
        basis = sympy.groebner(system, guard, *free, order="lex")
        if len(basis.exprs) != len(free) + 1 or not basis.is_zero_dimensional:
            continue
        for root in sympy.Poly(basis.exprs[-1], free[-1]).real_roots():
            point = {**pins, free[-1]: sympy.Rational(root.evalf(40))}
            for w, equation in zip(free[-2::-1], basis.exprs[-2:0:-1], strict=True):
                point[w] = next(iter(sympy.Poly(equation.xreplace(point), w).real_roots()), 0)
                point[w] = sympy.Rational(sympy.N(point[w], 40))
            proposals.append([Fraction(point[w].p, point[w].q) for w in symbols])
        if proposals:
            break
    return proposals


def _hurwitz_conditions(coefficients: list[Any], discrete: bool) -> list[Any]:
    """Polynomials that are all positive exactly when a polynomial that starts positive is stable.

    The Schur conditions are those of Hurwitz after z = (1 + s)/(1 − s).
    """
    from sympy.polys.matrices import DomainMatrix

    R, n = coefficients[0].ring, len(coefficients) - 1
    if discrete:
        s = R.gens[0]
        terms = (c * (1 + s) ** (n - k) * (1 - s) ** k for k, c in enumerate(coefficients))
        image = sum(terms, R.zero)
        coefficients = [image.coeff_wrt(s, k) for k in range(n, -1, -1)]
    rows = [
        [coefficients[2 * j - i + 1] if 0 <= 2 * j - i + 1 <= n else R.zero for j in range(n)]
        for i in range(n)
    ]
    hurwitz = DomainMatrix(rows, (n, n), R.to_domain())
    # Liénard and Chipart: with positive coefficients, every other minor is enough.
    return [*coefficients, *(hurwitz[:k, :k].det() for k in range(n - 1, 1, -2))]


def anywhere_stable(
    outputs: Outputs, _: Sequence[Fraction], discrete: bool
) -> list[list[Fraction]]:
    """Weights that meet the Hurwitz or Schur inequalities, by z3.

    It first has only a few weights to find, with the others pinned at random.
    """
    import z3

    coefficients, rng = _movable_polynomial(outputs), random.Random(0)
    weights = [z3.Real(str(w)) for w in coefficients[0].ring.symbols[1:]]

    def term(powers: Sequence[int], c: Any) -> Any:
        factors = [w for w, k in zip(weights, powers[1:], strict=True) for _ in range(k)]
        return z3.Product(z3.RealVal(str(c)), *factors)

    def positive(p: Any) -> Any:
        return z3.Sum(z3.RealVal(0), *(term(*item) for item in p.items())) > 0

    signed = ([sign * c for c in coefficients] for sign in (1, -1))
    stable = z3.Or([z3.And([*map(positive, _hurwitz_conditions(p, discrete))]) for p in signed])
    for free in [2] * 10 + [3] * 10 + [len(weights)]:
        solver = z3.Then("simplify", "solve-eqs", "qfnra-nlsat").solver()
        solver.set(rlimit=_Z3_STEPS * (20 if free == len(weights) else 1))
        pinned = rng.sample(weights, max(len(weights) - free, 0))
        solver.add(stable, *(w == rng.choice(_PINS) for w in pinned))
        if solver.check() == z3.sat:
            found = [solver.model().eval(w, model_completion=True) for w in weights]
            near = [v.approx(30) if z3.is_algebraic_value(v) else v for v in found]
            return [[v.as_fraction() for v in near]]
    return []


def _nearby(weights: Sequence[Fraction], rng: random.Random) -> Iterator[list[Fraction]]:
    """The point with ever more digits, also nudged off the thin set where Q_B loses rank."""
    for digits in (1, 2, 4, 8, 16, 30):
        short = [rounded(w, digits) for w in weights]
        yield short
        yield [w + Fraction(rng.randint(-9, 9), 10 ** (digits + 1)) for w in short]


def by_solver(
    solver: Solver,
    strata: Strata,
    stratum: Stratum,
    speed: float,
    worker: Worker,
    deadline: Deadline,
) -> Member | None:
    """A member with stable decoupling poles, if the solver proposes one in its share of time."""
    structure = strata.structure
    discrete, spaces = structure.plant.discrete, strata.spaces(stratum, structure.popov())
    outputs: Outputs = [[[descending(y) for y in c.y] for c in s.spanning()] for s in spaces]
    rigid = sum(factor.degree() for factor in strata.rigid(stratum))
    movable = strata.generic(stratum).decoupling_polynomial.degree() - rigid
    target = descending(butterworth(movable, speed, discrete))
    try:
        share = Deadline(min(_SECONDS, deadline.remaining()))
        proposals = worker.call(solver, outputs, target, discrete, deadline=share)
    except (OutOfTime, WorkerCrashed, MemoryError):
        deadline.check()
        return None
    for proposal in proposals:
        for weights in _nearby(proposal, structure.rng("nudge")):
            values = map(structure.popov().field.scalar, weights)
            columns = (s.column([next(values) for _ in range(s.basis.height)]) for s in spaces)
            if has_stable_fixed_poles(member := Member(tuple(columns)), discrete):
                return member
    return None


def solver_process() -> Worker:
    """A worker for `by_solver`."""
    return Worker(memory=_MEMORY)
