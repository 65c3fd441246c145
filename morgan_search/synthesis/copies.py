"""A stable decoupling of any stabilisable, right-invertible plant, by copies of its zeros.

In the loop of `UnstableZeros` the unstable hidden modes obey z′ = Zz + Σ b_i·v_i. Channel i gets
its own copy of the part that b_i reaches, and stabilises it through v_i, which no other output
feels. The copies add up to z, so as many of their states as z has cost no integrator.
"""

import cmath
import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

from morgan_search.algebra.estimates import estimate_left, well_conditioned_rows
from morgan_search.algebra.krylov import krylov_rows, reachable_subspace
from morgan_search.algebra.linear_spaces import left_kernel, row_basis
from morgan_search.algebra.matrix import QQ, Matrix, Poly, beside, stack
from morgan_search.algebra.polynomials import at_matrix, irreducible_factors, product
from morgan_search.algebra.rationals import rounded
from morgan_search.algebra.roots import factor_roots, is_stable
from morgan_search.deadline import Deadline, checkpoint
from morgan_search.errors import InputError
from morgan_search.synthesis.dynamic_extension import extended
from morgan_search.synthesis.gains.plan import Gains, Tuning, unit_gain
from morgan_search.synthesis.gains.solution import Solution
from morgan_search.synthesis.gains.tuning import Tuner
from morgan_search.synthesis.poles.defaults import butterworth, from_roots
from morgan_search.synthesis.poles.hidden import HiddenRule
from morgan_search.synthesis.poles.request import Request
from morgan_search.synthesis.unstable_zeros import UnstableZeros

_SHORT = 200  # digits of a Krylov matrix beyond which exact gains are too long to be of use
_DAMPING = 0.1  # of the pole that stands for a zero on the boundary


def _in_own_coordinates(basis: Matrix) -> tuple[Matrix, Matrix]:
    """Rows with the same span and modest entries, and the unit columns that invert them."""
    pivots = well_conditioned_rows(basis.T)
    if basis.take(columns=pivots).rank() < basis.height:
        pivots = basis.echelon()[1]
    return basis.take(columns=pivots).inverse() @ basis, QQ.units(basis.width, pivots)


def _unstable_modes(zeros: UnstableZeros) -> Matrix:
    """Rows W such that z = W·x are the unstable hidden modes that no spare input reaches."""
    A = zeros.loop
    bad = product(f for f in zeros.loop_factors if f in zeros.factors)
    good = product(zeros.loop_factors) // bad
    checkpoint()
    if bad.degree() < good.degree():  # both give the same rows, and low powers are cheaper
        W = left_kernel(at_matrix(bad, A))
    else:
        W = row_basis(at_matrix(good, A))
    Z = W @ A @ QQ.units(A.height, W.echelon()[1])
    spare = W @ zeros.structure.B @ zeros.spare
    return reachable_subspace(Z, spare, zeros.structure.prime_field)[0].kernel().T @ W


def _with_copies(zeros: UnstableZeros) -> tuple[Matrix, Matrix, list[Matrix]]:
    """The rows of F and G that drive the new states, and each channel's copy as rows over all."""
    states, m = zeros.F.width, zeros.G.width
    if not zeros.factors:
        return QQ.flat(0, states), QQ.flat(0, m), [QQ.flat(0, states)] * m
    W, inverse = _in_own_coordinates(_unstable_modes(zeros))
    Z, b = W @ zeros.loop @ inverse, W @ zeros.structure.B @ zeros.G
    parts = []
    for i in range(m):
        checkpoint()
        span, pivots = reachable_subspace(Z, b.take(columns=[i]), zeros.structure.prime_field)
        parts.append(_in_own_coordinates(span.take(range(len(pivots)))))
    # With c the copies one above the other, z = total·c, and the new states are w = free·c.
    total = stack(*(basis for basis, _ in parts)).T
    given = _in_own_coordinates(total)[1]
    free = left_kernel(given)
    unpadded = QQ.units(states + free.height, range(states)).T
    new = QQ.units(states + free.height, range(states, states + free.height)).T
    c = stack(total, free).inverse() @ stack(W @ unpadded, new)
    ends = pairwise(accumulate((basis.height for basis, _ in parts), initial=0))
    copies = [c.take(range(*pair)) for pair in ends]
    F, G = [], []
    for i, ((basis, coordinates), copy) in enumerate(zip(parts, copies, strict=True)):
        F.append(coordinates.T @ Z @ basis.T @ copy)
        G.append(coordinates.T @ b.take(columns=[i]) @ QQ.units(m, [i]).T)
    return free @ stack(*F), free @ stack(*G), copies


def _reflected(zero: complex, speed: float, discrete: bool) -> complex:
    """The pole for a zero that takes the least input: itself if stable, or its mirror image."""
    if discrete and not zero:
        return zero
    rate = cmath.log(zero) if discrete else zero
    on_boundary = abs(rate.real) <= 1e-12 * (1 if discrete else abs(rate))
    decay = _DAMPING * (abs(rate.imag) or speed) if on_boundary else abs(rate.real)
    return zero * math.exp(-decay - rate.real) if discrete else complex(-decay, rate.imag)


class _Channel:
    """One channel as a system with one input: its output's derivatives, and its copy."""

    def __init__(self, rows: Matrix, A: Matrix, b: Matrix, poles: Poly) -> None:
        self.rows, self._poles = rows, poles
        self._krylov = rows @ krylov_rows(A, b, [(k, 0) for k in range(rows.height)]).T
        self._rounded: list[tuple[Poly, Matrix]] = []

    def _markov(self, poles: Poly) -> Matrix:
        """The K·A^k·b of the gain K with these poles: 1 − K·(sI − A)⁻¹·b is new over old."""
        order = self.rows.height
        series = (self._poles - poles).left_shift(order) // self._poles
        return QQ.flat(1, order, [series[order - 1 - k] for k in range(order)])

    def gain(self, poles: Poly) -> Matrix:
        """The gain that gives exactly these poles."""
        known = (K for attained, K in self._rounded if attained == poles)
        checkpoint()
        return next(known, None) or self._krylov.solve_left(self._markov(poles))

    def near(self, poles: Poly, discrete: bool) -> Poly:
        """Stable poles close to these, whose gain has short numbers."""
        if self._krylov.digits() <= _SHORT:
            return poles
        [estimate] = estimate_left(self._krylov, self._markov(poles)).fractions()
        for digits in (15, 25):
            checkpoint()
            K = QQ.matrix([[rounded(k, digits) for k in estimate]])
            series = QQ.poly((K @ self._krylov).entries()[::-1])
            attained = self._poles - (self._poles * series).right_shift(K.width)
            if is_stable(attained, discrete):
                self._rounded.append((attained, K))
                return attained
        return poles


class CopiesPlan:
    """The design with `zeros.sufficient` integrators, all of whose fixed poles are stable."""

    def __init__(self, zeros: UnstableZeros) -> None:
        self._zeros, self.hidden_count = zeros, zeros.hidden_count
        self.structure = extended(zeros.structure, zeros.copies)
        self._discrete = self.structure.plant.discrete
        A, B, _, _ = self.structure.matrices(QQ)
        F, G, copies = _with_copies(zeros)
        padding = QQ.units(A.height, range(zeros.F.width)).T
        self._F, self._G = stack(zeros.F @ padding, F), stack(zeros.G, G)
        self._spare = stack(zeros.spare, QQ.flat(zeros.copies, zeros.spare.width))
        self._numerators = list(map(product, zeros.channels))
        self._channels = [
            _Channel(
                stack(stack(*y.rows).take(range(y.degree)) @ padding, copy),
                A + B @ self._F,
                B @ self._G.take(columns=[i]),
                zeros.poles[i] * self._numerators[i],
            )
            for i, (y, copy) in enumerate(zip(zeros.outputs, copies, strict=True))
        ]
        self.orders = [channel.rows.height for channel in self._channels]

    def default_poles(self, tuning: Tuning) -> list[Poly]:
        """Butterworth poles no faster than the channel's unstable zeros, and their reflections."""
        chosen, discrete, speed = [], self._discrete, self._zeros.speed
        for i, channel in enumerate(self._channels):
            zeros = [z for f in self._zeros.channels[i] for z in factor_roots(f, discrete)]
            rates = [
                abs(cmath.log(z.value) if discrete else z.value) for z in zeros if not z.stable
            ]
            bandwidth = min([speed, *(rate for rate in rates if rate > speed / 100)])
            fast = butterworth(
                self._zeros.outputs[i].degree, bandwidth * tuning.speed_factors[i], discrete
            )
            slow = from_roots(
                (_reflected(z.value, speed, discrete) for z in zeros), tuning.digits, discrete
            )
            chosen.append(channel.near(fast * slow, discrete))
        return chosen

    def close(
        self, poles: Sequence[Poly], hidden: HiddenRule | None = None, exact: bool = True
    ) -> Gains:
        """The gains, always exact. The spare inputs act on the hidden modes, and on no output."""
        A, B, _, _ = self.structure.matrices(QQ)
        pairs = zip(self._channels, poles, strict=True)
        F = self._F + self._G @ stack(*(channel.gain(p) @ channel.rows for channel, p in pairs))
        if hidden and self.hidden_count:
            F += self._spare @ hidden.gain(A + B @ F, B @ self._spare)
        scales = [
            unit_gain(z, p, self._discrete) for z, p in zip(self._numerators, poles, strict=True)
        ]
        G = beside(*(self._G.take(columns=[i]) * k for i, k in enumerate(scales)))
        return Gains(F, G, [k * z for k, z in zip(scales, self._numerators, strict=True)], poles)


def with_copies(zeros: UnstableZeros, request: Request, deadline: Deadline) -> Solution:
    """The verified, stable solution of the `CopiesPlan`."""
    plan = CopiesPlan(zeros)
    targets = request.assign(plan.orders, plan.hidden_count)
    if targets is None:
        raise InputError(request.complaint(plan.orders, plan.hidden_count))
    tuner = Tuner(plan.structure, deadline)
    solution = tuner.solution(plan, targets, None)
    if solution and not solution.stable:  # the LQR works in doubles, and placement cannot fail
        placed = butterworth(plan.hidden_count, zeros.speed, plan.structure.plant.discrete)
        solution = tuner.solution(plan, targets._replace(hidden=irreducible_factors(placed)), None)
    if not (solution and solution.stable):
        raise ArithmeticError("the copies of the unstable zeros gave no stable loop")
    return solution
