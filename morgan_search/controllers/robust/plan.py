"""The plan: the decoupled loop, which runs as a model inside the controller.

It leads from reference[i] and the measured disturbance[k] to the model's u[j], y[i] and z[k].
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from morgan_search.controllers.plans import Planner
from morgan_search.controllers.rationale import Rationale
from morgan_search.controllers.robust.models import Models
from morgan_search.deadline import checkpoint
from morgan_search.lti.connect import connect
from morgan_search.lti.delays import delayed_response, fed_by, routing, steady_gain
from morgan_search.lti.sampling import sampled
from morgan_search.lti.system import Array, System, bus
from morgan_search.model.requirements import DEFAULT_COUPLING, Requirements

_HOLDS = 0.01  # a channel whose DC gain is this close to 1 can hold a step
_CANCELLED = 1e-4  # of a disturbance's effect: with no more left, feedforward counts as exact
_EFFORT = 0.2  # if it is not, the price of an input's planned peak, in steps of the outputs
_SETTLING = 12  # time constants of the slowest channel, after which the inputs have peaked
_MOST_SAMPLES = 4000
_BISECTIONS = 6


class Plan(NamedTuple):
    """A plan, why it is as it is, and its bandwidths in radians per unit of time."""

    system: System
    rationale: Rationale
    bandwidths: tuple[float, ...]

    @property
    def references(self) -> tuple[str, ...]:
        """Their names."""
        return bus("reference", len(self.bandwidths))

    def holding(self, inputs: int) -> Array:
        """For each channel, whether it can hold a step. One with a zero at the origin cannot."""
        gain = steady_gain(self.system, self.references)[inputs:]
        return np.asarray(abs(np.diag(gain) - 1) < _HOLDS)


class StatePlanner:
    """Plans for a model without delays, from the laws that decouple it by state feedback."""

    def __init__(self, models: Models, required: Requirements, seed: int) -> None:
        self._models, m = models, len(models.outputs)
        self._steps = np.array(required.steps or [1.0] * m)
        A, B, C, D = controlled = fed_by(models.nominal, models.inputs)
        feeds = routing(controlled, models.inputs)
        self._system = System(A, B @ feeds, C, D @ feeds, controlled.dt)
        self._laws = Planner(
            replace(self._system, C=C[:m], D=D[:m] @ feeds),
            steps=required.steps,
            groups=required.groups,
            coupling=required.coupling or DEFAULT_COUPLING,
            seed=seed,
        )

    def default_bandwidths(self) -> tuple[float, ...]:
        """Those of the design of low order."""
        return self._laws.default_bandwidths()

    def plan(self, bandwidths: Sequence[float], roll_off: int, spare: float = 1) -> Plan | None:
        """With so many more poles in each channel, and this weight on the hidden states."""
        law = next(self._laws.plans(bandwidths, roll_off=roll_off, spare_weight=spare), None)
        if law is None:
            return None
        models, (A, B, C, D), (n, inputs) = self._models, self._system, self._system.B.shape
        k, references = len(law.F) - inputs, bus("reference", len(bandwidths))
        B = linalg.block_diag(B, np.eye(k))
        C, D = (
            np.pad(C, ((inputs, 0), (0, k))),
            np.pad(np.vstack([np.eye(inputs), D]), ((0, 0), (0, k))),
        )
        loop = System(np.pad(A, (0, k)) + B @ law.F, B, C + D @ law.F, D, self._system.dt)
        feeds = routing(models.nominal, models.measured)
        direct = np.pad(models.nominal.B @ feeds, ((0, k), (0, 0)))
        through = np.pad(models.nominal.D @ feeds, ((inputs, 0), (0, 0)))
        plan = Plan(
            replace(
                loop,
                B=B @ law.G,
                D=D @ law.G,
                inputs=references,
                outputs=models.inputs + models.nominal.outputs,
            ),
            law.rationale,
            law.bandwidths,
        )
        if not models.measured:
            return plan
        free = bus("free", inputs + k)
        system = replace(
            plan.system,
            B=np.hstack([B @ law.G, B, direct]),
            D=np.hstack([D @ law.G, D, through]),
            inputs=references + free + models.measured,
        )
        H = self._feedforward(plan._replace(system=system), free)
        B, D = (
            np.hstack([M @ law.G, np.hstack([M @ law.G, M]) @ H + own])
            for M, own in ((B, direct), (D, through))
        )
        return plan._replace(system=replace(system, B=B, D=D, inputs=references + models.measured))

    def _feedforward(self, plan: Plan, free: tuple[str, ...]) -> Array:
        """Gains from the measured disturbances to the references and to all that the law sets.

        They leave no steady effect on y, and the least on the way there, by least squares.
        """
        inputs, m, system = len(self._models.inputs), len(plan.bandwidths), plan.system
        signals, speeds = system.inputs, np.array(plan.bandwidths) * (float(system.dt) or 1)
        top = min(100 * speeds.max(), np.pi if system.discrete else np.inf)
        omega = np.geomspace(speeds.min() / 100, top, 60)
        steady = steady_gain(system, signals)[: inputs + m]
        offsets = -steady[inputs:, m:] * plan.holding(inputs)[:, None]
        offsets = np.vstack([offsets, np.eye(len(signals) - m)])
        response = delayed_response(system, omega, signals)[:, : inputs + m]
        peaks = abs(response[:, :inputs, :m] * self._steps).max(axis=(0, 2))
        sizes = np.concatenate([np.maximum(peaks, 1e-300) / _EFFORT, self._steps])
        passing = (response - steady) @ offsets / sizes[:, None] / np.sqrt(omega)[:, None, None]
        passing[:, :inputs] *= (peaks > 0)[:, None]

        def fitted(rows: slice) -> tuple[Array, Array]:
            flat = passing[:, rows].reshape(-1, passing.shape[2])
            basis, effect = np.split(np.vstack([flat.real, flat.imag]), [len(free)], axis=1)
            norms = np.linalg.norm(passing[:, :, : len(free)], axis=(0, 1)) + 1e-300
            gains = np.linalg.lstsq(basis / norms, -effect, rcond=1e-9)[0] / norms[:, None]
            left = np.linalg.norm(basis @ gains + effect, axis=0)
            return gains, left <= _CANCELLED * np.linalg.norm(effect, axis=0)

        (exact, cancels), (moderate, _) = fitted(np.s_[inputs:]), fitted(np.s_[:])
        gains = np.where(cancels, exact, moderate)
        return np.asarray((offsets @ np.vstack([gains, np.eye(gains.shape[1])]))[: m + len(free)])


def step_inputs(plan: Plan, inputs: Sequence[str]) -> tuple[Array, float]:
    """Over time, each input (row) after a unit step in each reference; and the time step."""
    system, slowest = plan.system, min(plan.bandwidths)
    if not system.discrete:
        system = sampled(
            system, max(0.1 / max(plan.bandwidths), _SETTLING / slowest / _MOST_SAMPLES)
        )
    A, B, C, D = connect([system], plan.references, inputs)
    period, move, x, values = float(system.dt), sparse.csr_array(A), np.zeros(B.shape), []
    count = _SETTLING / (slowest * period) + 2 * max(system.lags)
    for _ in range(int(min(count, _MOST_SAMPLES))):
        values.append(C @ x + D)
        x = move @ x + B
    return np.array(values), period


def fastest_within(
    make: Callable[[Array], Plan | None], use: Callable[[Plan], Array], low: Array, high: Array
) -> Array:
    """For each channel, the highest bandwidth in this range at which its `use` is at most 1."""
    low, high, speeds = low.copy(), high.copy(), high
    for _ in range(_BISECTIONS + 1):
        checkpoint()
        plan = make(speeds)
        fits = use(plan) <= 1 if plan else np.zeros(len(low), dtype=bool)
        low, high = np.where(fits, speeds, low), np.where(fits, high, speeds)
        if (low == high).all():
            break
        speeds = np.sqrt(low * high)
    return low
