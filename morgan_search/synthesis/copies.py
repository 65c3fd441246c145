"""A stable decoupling of any stabilisable, right-invertible plant, by copies of its zeros.

In the loop of `UnstableZeros` the modes that are not yet stable obey z′ = Zz + Σ b_i·v_i. Channel i
gets its own copy of the part that b_i reaches, and stabilises it through v_i, which no other output
feels. The copies add up to z, so only their states beyond those of z are new integrators.
"""

import cmath
import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from morgan_search.algebra.estimates import estimate_left, well_conditioned_rows
from morgan_search.algebra.krylov import krylov_rows, reachable_subspace
from morgan_search.algebra.linear_spaces import left_kernel, row_basis
from morgan_search.algebra.matrix import QQ, Field, Matrix, Poly, beside, stack
from morgan_search.algebra.polynomials import at_matrix, irreducible_factors, product
from morgan_search.algebra.rationals import rounded
from morgan_search.algebra.roots import factor_roots, is_stable
from morgan_search.deadline import Deadline, checkpoint
from morgan_search.errors import InputError
from morgan_search.synthesis.gains.plan import Gains, Tuning, unit_gain
from morgan_search.synthesis.gains.solution import Solution
from morgan_search.synthesis.gains.tuning import Tuner
from morgan_search.synthesis.poles.defaults import butterworth, from_roots
from morgan_search.synthesis.poles.hidden import HiddenRule
from morgan_search.synthesis.poles.request import Request
from morgan_search.synthesis.unstable_zeros import UnstableZeros

_SHORT = 200  # digits of a Krylov matrix beyond which exact gains are too long to be of use
_DAMPING = 0.1  # of the pole that stands for a zero on the boundary


class _Part(NamedTuple):
    """A part of the state space: z = rows·x are its coordinates, and x = columns·z has them."""

    rows: Matrix
    columns: Matrix

    @staticmethod
    def spanned_by(columns: Matrix) -> "_Part":
        """A subspace. Its coordinates are those states of which the others are modest sums."""
        chosen = well_conditioned_rows(columns)
        if columns.take(chosen).rank() < columns.width:
            chosen = columns.T.echelon()[1]
        return _Part(QQ.units(columns.height, chosen).T, columns @ columns.take(chosen).inverse())

    @staticmethod
    def seen_by(rows: Matrix) -> "_Part":
        """The state space modulo the kernel of these rows."""
        dual = _Part.spanned_by(rows.T)
        return _Part(dual.columns.T, dual.rows.T)

    @staticmethod
    def reached(A: Matrix, B: Matrix, probe: Field) -> "_Part":
        """The reachable subspace."""
        span, pivots = reachable_subspace(A, B, probe)
        return _Part.spanned_by(span.take(range(len(pivots))).T)

    def within(self, outer: "_Part") -> "_Part":
        """The same part, given in the coordinates of `outer`, in those of the whole."""
        return _Part(self.rows @ outer.rows, outer.columns @ self.columns)

    def of(self, A: Matrix) -> Matrix:
        """A on this part."""
        return self.rows @ A @ self.columns


def _unstable_modes(zeros: UnstableZeros) -> _Part:
    """The channels' chains and the unstable zeros, without the modes that spare inputs reach."""
    structure, probe = zeros.structure, zeros.structure.prime_field
    part = _Part.reached(structure.A, structure.B, probe)
    A = part.of(zeros.loop)
    bad = product(f for f in zeros.loop_factors if f in [*zeros.factors, zeros.integrator])
    good = product(zeros.loop_factors) // bad
    if bad.degree() < good.degree():  # both give the same rows, and low powers are cheaper
        part = _Part.seen_by(left_kernel(at_matrix(bad, A))).within(part)
    else:
        part = _Part.seen_by(row_basis(at_matrix(good, A))).within(part)
    movable = _Part.reached(part.of(zeros.loop), part.rows @ structure.B @ zeros.spare, probe)
    return _Part.seen_by(left_kernel(movable.columns)).within(part)


def _copies(zeros: UnstableZeros, modes: _Part) -> Iterator[tuple[_Part, Matrix, Matrix]]:
    """For each channel, the part of the modes that its input reaches, with its A and b."""
    Z, B = modes.of(zeros.loop), modes.rows @ zeros.structure.B @ zeros.G
    for i in range(B.width):
        others = stack(zeros.chains[i].take([]), *zeros.chains[:i], *zeros.chains[i + 1 :])
        part = _Part.spanned_by((others @ modes.columns).kernel())  # often all that is reached
        b = B.take(columns=[i])
        part = _Part.reached(part.of(Z), part.rows @ b, zeros.structure.prime_field).within(part)
        yield part, part.of(Z), part.rows @ b


def _shares(modes: _Part, parts: Sequence[_Part]) -> tuple[Matrix, list[Matrix]]:
    """Which states of the copies become the new states w, and each copy as rows over [x; w]."""
    total = beside(*(part.columns for part in parts))
    added = left_kernel(_Part.seen_by(total).columns)
    states, size = modes.rows.width, modes.rows.width + added.height
    known = stack(
        modes.rows @ QQ.units(size, range(states)).T, QQ.units(size, range(states, size)).T
    )
    rows = stack(total, added).inverse() @ known
    ends = pairwise(accumulate((part.rows.height for part in parts), initial=0))
    return added, [rows.take(range(*pair)) for pair in ends]


def _reflected(zero: complex, speed: float, discrete: bool) -> complex:
    """The pole for a zero that takes the least input: itself if stable, or its mirror image."""
    if discrete and not zero:
        return zero
    rate = cmath.log(zero) if discrete else zero
    on_boundary = abs(rate.real) <= 1e-12 * (1 if discrete else abs(rate))
    decay = _DAMPING * (abs(rate.imag) or speed) if on_boundary else abs(rate.real)
    return zero * math.exp(-decay - rate.real) if discrete else complex(-decay, rate.imag)


class _Channel:
    """One channel as a system with one input. Its states are `rows` of the loop's."""

    def __init__(self, rows: Matrix, A: Matrix, b: Matrix, poles: Poly) -> None:
        self.rows, self._poles = rows, poles
        # Whole numbers spare the gcds: column k is A^k·b times scales[k].
        (A, a), (b, scale) = A.cleared(), b.cleared()
        self._krylov = krylov_rows(A, b, [(k, 0) for k in range(rows.height)]).T
        self._scales = [scale * a**k for k in range(rows.height)]
        self._rounded: list[tuple[Poly, Matrix]] = []

    def _markov(self, poles: Poly) -> Matrix:
        """K times the Krylov matrix, for these poles: 1 − K·(sI − A)⁻¹·b is new over old."""
        order = self.rows.height
        series = (self._poles - poles).left_shift(order) // self._poles
        return QQ.flat(1, order, [series[order - 1 - k] * a for k, a in enumerate(self._scales)])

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
            pairs = zip((K @ self._krylov).entries(), self._scales, strict=True)
            series = QQ.poly([value / a for value, a in pairs][::-1])
            attained = self._poles - (self._poles * series).right_shift(K.width)
            if is_stable(attained, discrete):
                self._rounded.append((attained, K))
                return attained
        return poles


class CopiesPlan:
    """The design with `zeros.sufficient` integrators, all of whose fixed poles are stable."""

    def __init__(self, zeros: UnstableZeros) -> None:
        self._zeros, self.hidden_count = zeros, zeros.hidden_count
        self.structure = zeros.structure.extended(zeros.copies)
        self._discrete = self.structure.plant.discrete
        self._numerators = list(map(product, zeros.channels))
        modes = _unstable_modes(zeros)
        copies = list(_copies(zeros, modes))
        added, shares = _shares(modes, [part for part, _, _ in copies])
        self._channels, F, G = [], [], []
        for i, ((_, A, b), rows) in enumerate(zip(copies, shares, strict=True)):
            poles = zeros.integrator ** zeros.degrees[i] * self._numerators[i]
            self._channels.append(_Channel(rows, A, b, poles))
            F.append(A @ rows)
            G.append(b @ QQ.units(len(copies), [i]).T)
        self._F = stack(beside(zeros.F, QQ.flat(zeros.F.height, zeros.copies)), added @ stack(*F))
        self._G = stack(zeros.G, added @ stack(*G))
        self._spare = stack(zeros.spare, QQ.flat(zeros.copies, zeros.spare.width))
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
                self._zeros.degrees[i], bandwidth * tuning.speed_factors[i], discrete
            )
            slow = from_roots(
                (_reflected(z.value, speed, discrete) for z in zeros), tuning.digits, discrete
            )
            chosen.append(channel.near(fast * slow, discrete) if zeros else fast)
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
