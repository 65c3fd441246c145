"""Plans for a sampled model with delays, which stay delay lines in the plan.

A regulator whose inputs cost next to nothing inverts all of the model that can be inverted. What is
left is all-pass: the delays, and the zeros outside the unit circle. Each channel takes on what its
row of that factor holds, and then the model can follow it exactly.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from morgan_search.controllers.bandwidth import HIGHEST_PER_SAMPLE
from morgan_search.controllers.channels import bessel
from morgan_search.controllers.model import DesignFailure, attempt
from morgan_search.controllers.rationale import Order, Rationale, TransferFunction
from morgan_search.controllers.robust.causes import unstable_speeds
from morgan_search.controllers.robust.models import Models
from morgan_search.controllers.robust.plan import Plan
from morgan_search.deadline import checkpoint
from morgan_search.lti.connect import connect, delay_lines, in_units
from morgan_search.lti.delays import columns, delayed_response, fed_by, merged, routing, steady_gain
from morgan_search.lti.riccati import lqr
from morgan_search.lti.system import Array, ComplexArray, System, bus
from morgan_search.model.requirements import DEFAULT_COUPLING, Requirements

_PRICES = (3e-8, 1e-6, 1e-9)  # of the inputs: a high one couples, and a low one magnifies rounding
_EXACT = 0.1  # of the coupling that is allowed
_NO_EFFECT = 1e-10  # of the largest Markov parameter of an output
_NO_ZERO = 2e-5  # a part of the all-pass factor that is this small is left out of the channel
_NO_TAP = 1e-8  # of all the gains from one signal to another: such a tap is rounding
_DIED_OUT = 1e-9
_LONGEST_RESPONSE = 6000  # samples beyond the longest delay
_MOST_ZEROS = 80  # outside the unit circle, in one channel


def least_delays(system: System, inputs: Sequence[str], m: int, markov: bool = False) -> Array:
    """For each channel, the least delay that decoupling allows, unless some terms cancel.

    It is the delay of the determinant, less that of the earliest minor without the channel's row.
    With `markov`, the samples that the rational part takes count too.
    """
    from scipy.optimize import linear_sum_assignment

    A, B, C, D = system = fed_by(system, inputs)
    rest, terms = np.eye(len(A)) * system.discrete, [D[:m]]
    move, rows = (A - rest) / (np.linalg.norm(A - rest) or 1), C[:m]
    for _ in range(len(A)):
        terms.append(rows @ B)
        rows = rows @ move
        rows = rows / np.maximum(abs(rows).max(axis=1, keepdims=True), 1e-300) * abs(C[:m]).max()
    sizes = abs(np.array(terms))
    acts = sizes > _NO_EFFECT * np.sqrt(sizes.max(axis=(0, 2))[:, None] * sizes.max(axis=(0, 1)))
    first = np.where(acts.any(axis=0), acts.argmax(axis=0) * markov + np.array(system.lags), np.inf)
    feeds = routing(system, inputs) > 0
    delays = np.where(feeds, first[:, :, None], np.inf).min(axis=1)

    def earliest(table: Array) -> float:
        return float(table[linear_sum_assignment(table)].sum())

    try:
        return np.array([earliest(delays) - earliest(np.delete(delays, i, 0)) for i in range(m)])
    except ValueError:  # SciPy's word for a table without a finite assignment
        raise DesignFailure("the inputs do not reach the outputs one by one") from None


def _poles_of(tail: Array) -> ComplexArray:
    """The poles of an impulse response, with a row for each sample, by Kung's method.

    One at −1 is left out, since every channel has that zero.
    """
    smooth = (tail[1:] + tail[:-1]) / 2
    hankel = np.array([smooth[k : k - _MOST_ZEROS - 1].ravel() for k in range(_MOST_ZEROS + 1)])
    powers, axes = np.linalg.eigh(hankel @ hankel.T)
    seen = axes[:, powers > _NO_ZERO**2]
    poles = np.linalg.eigvals(np.linalg.lstsq(seen[:-1], seen[1:], rcond=None)[0]).astype(complex)
    return np.asarray(poles[abs(poles) < 1])


class Section(NamedTuple):
    """A ratio of polynomials in z of equal degree, with a DC gain of 1."""

    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]

    def system(self) -> System:
        """In controller form."""
        top, bottom = (np.poly(roots).real for roots in self)
        top = np.pad(top, (len(bottom) - len(top), 0)) * bottom.sum() / top.sum()
        n = len(self.poles)
        A = np.vstack([-bottom[1:], np.eye(n - 1, n)])
        return System(A, np.eye(n, 1), (top - top[0] * bottom)[None, 1:], top[None, :1], True)


def _upper(roots: ComplexArray) -> list[tuple[complex, ...]]:
    """Real roots alone, and the others in pairs."""
    real = abs(roots.imag) <= 1e-12 * abs(roots)
    alone: list[tuple[complex, ...]] = [(complex(r.real),) for r in roots[real]]
    return alone + [(complex(r), complex(r).conjugate()) for r in roots[~real] if r.imag > 0]


def _kept(poles: ComplexArray) -> list[Section]:
    """The zeros that mirror these poles. A pole that would ring goes to the origin instead."""
    return [
        Section(
            tuple(1 / p for p in pair if abs(p) > _NO_ZERO), tuple(p * (p.real > 0) for p in pair)
        )
        for pair in _upper(poles)
    ]


def _in_series(sections: Sequence[Section]) -> System:
    names = bus("stage", len(sections) + 1)
    parts = [
        replace(section.system(), inputs=names[k : k + 1], outputs=names[k + 1 : k + 2])
        for k, section in enumerate(sections)
    ]
    return connect(parts, names[:1], names[-1:])


class DeadTimePlanner:
    """Plans for one model. `speed`, per sample, is that at which the plan undoes a disturbance."""

    def __init__(self, models: Models, speed: float, price: float) -> None:
        self._models, m, inputs = models, len(models.outputs), models.inputs
        self._model = fed_by(models.nominal, inputs + models.measured)
        self._lead = Section((complex(np.exp(-speed)),), (0j,))
        self.late = least_delays(self._model, inputs, m, markov=True).round().astype(int)
        """The whole samples by which each channel must be late."""
        self.dead_times = tuple(
            least_delays(models.given[0], inputs, m) * (float(models.given[0].dt) or 1)
        )
        self._regulate(speed, price)
        tails = (self._all_pass[late + 1 :, :, i] for i, late in enumerate(self.late))
        self._zeros = [_kept(_poles_of(tail)) for tail in tails]

    def slowest_zeros(self) -> Array:
        """For each channel, the speed per sample of the slowest unstable zero that it keeps."""
        zeros = ([z for section in kept for z in section.zeros] for kept in self._zeros)
        return np.array([unstable_speeds(z, 1, 0).min(initial=np.inf) for z in zeros])

    def _regulate(self, speed: float, price: float) -> None:
        """The gains on the model's states and delay lines, and on the outputs that are wanted."""
        models, m, count = self._models, len(self.late), len(self._models.inputs)
        sizes = abs(delayed_response(self._model, np.array([speed]), models.inputs)[0, :m]) + 1e-300
        u = np.ones(count)
        for _ in range(10):
            y = np.linalg.norm(sizes * u, axis=1)
            u = 1 / np.maximum(np.linalg.norm(sizes / y[:, None], axis=0), 1e-150)
        u[sizes.max(axis=0) <= 1e-300] = 1
        # Weighing y behind a lead makes its errors decay at `speed`, and not within one sample.
        a, weighed = self._lead.zeros[0].real, bus("weighed", m)
        lead = np.hstack([np.diag(1 / y), np.diag(-a / y)]) / (1 - a)
        parts = [
            self._model,
            System.gain(lead, True, models.outputs * 2, weighed, [0] * m + [1] * m),
        ]
        joint = connect(parts, models.inputs + models.measured, weighed)
        A, B, C, D = in_units(joint, dict(zip(models.inputs, u, strict=True)))
        (B, E), (D, direct) = (np.split(M, [count], axis=1) for M in (B, D))
        R = D.T @ D + price * np.eye(count)
        K, P = lqr(A, B, C.T @ C, R, True, C.T @ D)
        A, C, R = A + B @ K, C + D @ K, R + B.T @ P @ B
        steer = np.linalg.solve(R, B.T)
        previews, adjoint, quiet = [np.linalg.solve(R, D.T)], C.T, 0
        while quiet < _MOST_ZEROS + 3 and len(previews) < self.late.max() + _LONGEST_RESPONSE:
            checkpoint()
            previews.append(steer @ adjoint)
            adjoint = A.T @ adjoint
            is_quiet = len(previews) > self.late.max() and abs(previews[-1]).max() < _DIED_OUT
            quiet = quiet + 1 if is_quiet else 0
        self._all_pass = np.linalg.cholesky(R).T @ np.array(previews)
        self._previews = u[:, None] * np.array(previews) / y
        coming = np.linalg.solve(np.eye(len(A)) - A.T, C.T @ direct + A.T @ P @ E)
        forward = -np.linalg.solve(R, D.T @ direct) - steer @ (P @ E + coming)
        past = [(s, k + 1) for s, length in delay_lines(parts).items() for k in range(length)]
        self._read = [*past, *((name, 0) for name in models.measured)]
        self._gains = u[:, None] * np.hstack([K, forward])

    def plan(self, speeds: Iterable[float], roll_off: int) -> Plan:
        """Each channel is a Bessel low-pass of order 1 + `roll_off`, behind what it must keep."""
        models, n, m = self._models, len(self._model.A), len(self.late)
        period, wanted, references = float(self._model.dt), bus("wanted", m), bus("reference", m)
        parts, channels, bandwidths = [], [], tuple(map(float, speeds))
        for i, speed in enumerate(bandwidths):
            poles = np.exp(min(speed * period, HIGHEST_PER_SAMPLE) * bessel(1 + roll_off))
            # The zero at −1 keeps the inputs from ringing with the zeros that sampling makes.
            sections = [Section((0j,) * len(pair), pair) for pair in _upper(poles)]
            sections[0] = sections[0]._replace(zeros=(-1 + 0j, *sections[0].zeros[1:]))
            channels.append(_transfer_function(sections := [*sections, *self._zeros[i]]))
            parts.append(self._following(i, _in_series([*sections, self._lead])))
            parts[-1] = replace(parts[-1], inputs=(references[i], *[wanted[i]] * self.late[i]))
        A, B, C, D = (linalg.block_diag(*matrices) for matrices in zip(*parts, strict=True))
        count = len(models.inputs)
        signals, into_u = np.arange(m) * (count + 1), np.tile(np.eye(count, count + 1, 1), m)

        # One system, in which the inputs of the present sample are put in for.
        names = [*(s for part in parts for s in part.inputs), *(s for s, _ in self._read)]
        lags = [*(k for part in parts for k in part.lags), *(k for _, k in self._read)]
        width, model = len(A) + n + len(names) + len(self._model.inputs), self._model
        x, w, own, read, fed = np.split(
            np.arange(width), np.cumsum([n, len(A), B.shape[1], len(self._read)])
        )
        u, target, rates = np.zeros((count, width)), np.zeros((m, width)), np.zeros((len(A), width))
        u[:, [*x, *read]], u[:, [*w, *own]] = self._gains, into_u @ np.hstack([C, D])
        target[:, [*w, *own]], rates[:, [*w, *own]] = np.hstack([C, D])[signals], np.hstack([A, B])
        now = routing(model, models.inputs) * np.equal(model.lags, 0)[:, None]
        feeds = now @ u
        feeds[np.arange(len(fed)), fed] = ~now.any(axis=1)
        both = np.vstack([model.B, model.D]) @ feeds
        both[:, x] += np.vstack([model.A, model.C])
        top, bottom = np.vstack([both[:n], rates]), np.vstack([u, both[n:], target])
        k = n + len(A)
        system = System(
            *(top[:, :k], top[:, k:], bottom[:, :k], bottom[:, k:]),
            model.dt,
            (),
            (*names, *model.inputs),
            (*models.inputs, *model.outputs, *wanted),
            (*lags, *model.lags),
        )
        rationale = Rationale(
            Order(), 0, tuple(channels), (), (), 0, self.dead_times, tuple(self.late.tolist())
        )
        return Plan(self._exact_at_rest(self._trimmed(merged(system))), rationale, bandwidths)

    def _following(self, i: int, channel: System) -> System:
        """From the reference and the channel's past to the channel and its share of u."""
        (A, B, C, D), late, n = channel, self.late[i], len(channel.A)
        move, row = np.block([[A, B], [np.zeros(n), 1]]), np.hstack([C, D])[0]
        ahead = np.zeros((len(self._previews) - late, n + 1))
        for k in range(len(ahead)):
            ahead[k], row = row, row @ move
        rows = np.vstack([ahead[:1], self._previews[late:, :, i].T @ ahead])
        taps = np.pad(self._previews[:late, :, i][::-1].T, ((1, 0), (0, 0)))
        matrices = A, np.pad(B, ((0, 0), (0, late))), rows[:, :n], np.hstack([rows[:, n:], taps])
        return System(*matrices, True, delays=tuple(range(late + 1)))

    def _trimmed(self, system: System) -> System:
        """Without the taps that only rounding made."""
        sizes = abs(np.vstack([system.B, system.D]))
        feeds = routing(system, list(dict.fromkeys(system.inputs)))
        largest = sizes @ feeds @ feeds.T
        return columns(system, np.flatnonzero((sizes > _NO_TAP * largest).any(axis=0)).tolist())

    def _exact_at_rest(self, system: System) -> System:
        """Mix the references, so that the price of the inputs leaves no offset."""
        m, count, measured = len(self.late), len(self._models.inputs), self._models.measured
        signals = bus("reference", m) + measured
        gain = steady_gain(system, signals)[count : count + m]
        mixing = np.linalg.solve(gain[:, :m], np.hstack([np.eye(m), -gain[:, m:]]))
        extra = routing(system, signals[:m]) @ (mixing - np.eye(m, len(signals)))
        B, D = (np.hstack([M, M @ extra]) for M in (system.B, system.D))
        lags = system.lags + (0,) * len(signals)
        return merged(replace(system, B=B, D=D, inputs=system.inputs + signals, delays=lags))


def dead_time_planner(models: Models, speed: float, required: Requirements) -> DeadTimePlanner:
    """With the first price of the inputs that leaves the plans decoupled, or else the best."""
    m, count, found = len(models.outputs), len(models.inputs), []
    steps, omega = np.array(required.steps or [1.0] * m), np.geomspace(speed / 30, 3.1, 40)
    for price in _PRICES:
        with attempt():
            planner = DeadTimePlanner(models, speed, price)
            plan = planner.plan([3 * speed / models.nominal.dt] * m, 1)
            gains = abs(delayed_response(plan.system, omega, plan.references)[:, count : count + m])
            found.append(((gains * steps / steps[:, None] * (1 - np.eye(m))).max(), planner))
            if found[-1][0] < _EXACT * (required.coupling or DEFAULT_COUPLING):
                break
    if not found:
        raise DesignFailure("the plant with its delays has no stable inverse in doubles")
    return min(found, key=lambda pair: pair[0])[1]


def _transfer_function(sections: Sequence[Section]) -> TransferFunction:
    zeros, poles = ([root for section in sections for root in section[k]] for k in (0, 1))
    while 0 in zeros and 0 in poles:
        zeros.remove(0j)
        poles.remove(0j)
    gain = np.prod(1 - np.array(poles)) / np.prod(1 - np.array(zeros))
    return TransferFunction(float(gain.real), tuple(zeros), tuple(poles))
