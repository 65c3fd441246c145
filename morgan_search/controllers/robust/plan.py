"""The plan: the decoupled loop, which runs as a model inside the controller.

It leads from reference[i] and the measured disturbance[k] to the model's u[j], y[i] and z[k].
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from morgan_search.controllers.plans import Planner
from morgan_search.controllers.rationale import Rationale
from morgan_search.controllers.robust.causes import unstable_speeds
from morgan_search.controllers.robust.models import Models
from morgan_search.lti.delays import delayed_response, fed_by, routing, steady_gain
from morgan_search.lti.system import Array, System, bus
from morgan_search.model.requirements import DEFAULT_COUPLING, InputLimits, Requirements

_HOLDS = 0.01  # a channel whose DC gain is this close to 1 can hold a step
_CANCELLED = 1e-4  # of a disturbance's effect: with no more left, feedforward counts as exact
_BAND = 100  # the factor, either way from the bandwidths, within which a response counts
_UNLIMITED = 100  # an input without a limit counts as if it had this many times its peak
_EFFORT = 0.2  # if it is not, the price of an input's planned peak, in steps of the outputs


class Plan(NamedTuple):
    """A plan, why it is as it is, and its bandwidths in radians per unit of time."""

    system: System
    rationale: Rationale
    bandwidths: tuple[float, ...]
    disturbed: System | None = None
    """The same loop, from the disturbances that are not measured."""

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
        self._limits = required.limits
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

    @property
    def natural_speed(self) -> float:
        """The typical speed at which the plant starts to need clearly more input."""
        return float(np.median(self._laws.default_bandwidths()))

    def default_bandwidths(self) -> tuple[float, ...]:
        """The plant's own speeds, but at most half of each channel's slowest unstable zero."""
        speeds, period = self._laws.default_bandwidths(), self._system.dt
        law = next(self._laws.plans(speeds), None)
        if not (law and law.rationale.channels):
            return speeds
        return tuple(
            min([speed, *(w / 2 for w in unstable_speeds(channel.zeros, period, speed / _BAND**2))])
            for speed, channel in zip(speeds, law.rationale.channels, strict=True)
        )

    def plan(self, bandwidths: Iterable[float], roll_off: int, spare: float = 1) -> Plan | None:
        """With so many more poles in each channel, and this weight on the hidden states."""
        law = next(self._laws.plans(tuple(bandwidths), roll_off=roll_off, spare_weight=spare), None)
        if law is None:
            return None
        models, (A, B, C, D), count = self._models, self._system, len(self._models.inputs)
        k, references = len(law.F) - count, bus("reference", len(law.bandwidths))
        # The loop is also open to free inputs, beside all that the law sets, and to disturbances.
        free, feeds = bus("free", count + k), routing(models.nominal, models.disturbances)
        B, D = linalg.block_diag(B, np.eye(k)), np.vstack([np.eye(count), D])
        C, D = np.pad(C, ((count, 0), (0, k))), np.pad(D, ((0, 0), (0, k)))
        loop = System(
            np.pad(A, (0, k)) + B @ law.F,
            np.hstack([B @ law.G, B, np.pad(models.nominal.B @ feeds, ((0, k), (0, 0)))]),
            C + D @ law.F,
            np.hstack([D @ law.G, D, np.pad(models.nominal.D @ feeds, ((count, 0), (0, 0)))]),
            self._system.dt,
            inputs=references + free + models.disturbances,
            outputs=models.inputs + models.nominal.outputs,
        )
        unmeasured = [name for name in models.disturbances if name not in models.measured]
        loop, disturbed = (
            fed_by(loop, references + free + models.measured),
            fed_by(loop, unmeasured),
        )
        plan = Plan(loop, law.rationale, law.bandwidths, disturbed)
        if self._limits and count > len(references):
            plan = plan._replace(system=(loop := self._sharing(plan, free, self._limits)))
        mixing = np.eye(len(loop.inputs), len(references))
        if models.measured:
            mixing = np.hstack([mixing, self._feedforward(plan, len(free))])
        B, D, names = loop.B @ mixing, loop.D @ mixing, references + models.measured
        return plan._replace(system=replace(loop, B=B, D=D, inputs=names))

    def _frequencies(self, plan: Plan) -> Array:
        speeds = np.array(plan.bandwidths) * (float(self._system.dt) or 1)
        top = min(_BAND * speeds.max(), np.pi if self._system.discrete else np.inf)
        return np.geomspace(speeds.min() / _BAND, top, 60)

    def _sharing(self, plan: Plan, free: tuple[str, ...], limits: InputLimits) -> System:
        """The loop with its steady inputs shared out by their limits, through the spare ones.

        These follow y, which they do not move, so they are as smooth as the channels.
        """
        (A, B, C, D), count, m = plan.system, len(limits.low), len(plan.bandwidths)
        response = delayed_response(
            plan.system, self._frequencies(plan), plan.references + free[:count]
        )
        peaks = abs(response[:, :count, :m] * self._steps).max(axis=(0, 2))
        room = np.subtract(limits.high, limits.low) / 2
        room = np.where(np.isfinite(room), room, _UNLIMITED * np.where(peaks > 0, peaks, 1))
        effects = (response[:, count : count + m, m:] * room / self._steps[:, None]).reshape(
            -1, count
        )
        sizes, axes = np.linalg.svd(np.vstack([effects.real, effects.imag]), full_matrices=False)[
            1:
        ]
        spare = room[:, None] * axes[sizes < _CANCELLED**2 * sizes[0]].T
        steady = steady_gain(plan.system, plan.references + free[:count])[:count] / room[:, None]
        shares = np.linalg.lstsq(steady[:, m:] @ spare, -steady[:, :m], rcond=_CANCELLED)[0]
        gain, y, inlet = (
            spare @ (shares * plan.holding(count)),
            np.s_[count : count + m],
            np.s_[:, m : m + count],
        )
        A, C = (M + N[inlet] @ gain @ C[y] for M, N in ((A, B), (C, D)))
        B, D = (N + N[inlet] @ gain @ D[y] for N in (B, D))
        return replace(plan.system, A=A, B=B, C=C, D=D)

    def _feedforward(self, plan: Plan, free: int) -> Array:
        """Gains from the measured disturbances to the references, the free inputs and themselves.

        They leave no steady effect on y, and the least on the way there, by least squares.
        """
        inputs, m, system = len(self._models.inputs), len(plan.bandwidths), plan.system
        signals, omega = system.inputs, self._frequencies(plan)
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
            basis, effect = np.split(np.vstack([flat.real, flat.imag]), [free], axis=1)
            norms = np.linalg.norm(passing[:, :, :free], axis=(0, 1)) + 1e-300
            gains = np.linalg.lstsq(basis / norms, -effect, rcond=1e-9)[0] / norms[:, None]
            left = np.linalg.norm(basis @ gains + effect, axis=0)
            return gains, left <= _CANCELLED * np.linalg.norm(effect, axis=0)

        (exact, cancels), (moderate, _) = fitted(np.s_[inputs:]), fitted(np.s_[:])
        gains = np.where(cancels, exact, moderate)
        return np.asarray(offsets @ np.vstack([gains, np.eye(gains.shape[1])]))
