"""What an engineer should know about a controller that works."""

import math
from collections.abc import Iterator

import numpy as np

from morgan_search.controllers.bandwidth import HIGHEST_PER_SAMPLE
from morgan_search.controllers.rationale import Rationale, TransferFunction
from morgan_search.controllers.zeros import LIGHT_DAMPING
from morgan_search.model.plant import Plant
from morgan_search.model.requirements import Requirements
from morgan_search.render.measured import percent, short
from morgan_search.render.notation import pole_list
from morgan_search.verifier.measured.frequency import continuous_poles
from morgan_search.verifier.measured.measurements import Measurements
from morgan_search.verifier.measured.saturation import ARRIVED

_MET = 1.5  # a bandwidth within this factor is met
_ON_THE_AXIS = 1e-6
_AT_ORIGIN = 0.01  # of the bandwidth
_FRAGILE = 1e-3
_THIN_DISK_MARGIN = 0.25  # about ±2 dB of gain or ±14° of phase
_FAR_FASTER = 100  # than the plant's fastest mode and the channels; no model is true that far up
_GROWS = 1e-6  # of the fastest mode; below this a mode integrates
_NOTICEABLE_COUPLING = 0.1


def about_design(
    plant: Plant, requirements: Requirements, rationale: Rationale | None, measured: Measurements
) -> list[str]:
    """The warnings, as sentences."""
    found: list[str] = []
    drifting, dt = [], measured.dt or plant.dt
    alone = [i for i in range(plant.n_outputs) if (i,) in (requirements.groups or [(i,)])]
    for i in alone:
        name, reached = plant.outputs[i], measured.bandwidths[i]
        channel = (
            rationale.channels[i]
            if rationale and rationale.channels
            else TransferFunction(1, (), ())
        )
        if abs(measured.dc_gain[i][i] - 1) > 0.01:
            drifting.append(name)
            channel = _without_slow_zeros(dt, channel, reached)
        wanted = requirements.bandwidths[i] if requirements.bandwidths else None
        found += _bandwidth(dt, name, channel, wanted, reached)
    if drifting:
        found.append(
            f"The plant has a zero at or near {'z = 1' if plant.discrete else 's = 0'}, so a step "
            f"in {', '.join(drifting)} cannot be held. The gain is 1 in the pass band only"
            f"{', and there is no integral action' * requirements.integral}."
        )
    held = plant.n_outputs - len(drifting)
    if rationale and requirements.integral and plant.sensors and rationale.order.integral < held:
        found.append(
            "Not every output is among the sensors or a combination of them, so a steady offset "
            "may stay. Add the outputs to --sensors."
        )
    if rationale and rationale.rounding_coupling > (requirements.coupling or math.inf):
        found.append(
            "The model's last digits matter: on plants that would be printed the same, the "
            f"coupling is about {rationale.rounding_coupling:.1g}. Give more digits if you can."
        )
    rates = continuous_poles(np.array(measured.poles), bool(dt))
    if (damping := (-rates.real / abs(rates)).min(initial=1)) < LIGHT_DAMPING / 2:
        found.append(
            f"The loop keeps a mode with a damping of only {percent(damping)}. The references do "
            "not show it in the outputs, but a disturbance may."
        )
    if not requirements.observer and not plant.states_measurable:
        found.append("The controller feeds back states that were made up, and cannot be measured.")
    return [*found, *about_loop(plant, requirements, measured)]


def _without_slow_zeros(dt: float, channel: TransferFunction, speed: float) -> TransferFunction:
    """Those that count as lying at the origin set no limit to the bandwidth."""
    least = _AT_ORIGIN * speed * (dt or 1)
    return channel._replace(zeros=tuple(z for z in channel.zeros if abs(z - bool(dt)) > least))


def _bandwidth(
    dt: float, name: str, channel: TransferFunction, wanted: float | None, reached: float
) -> Iterator[str]:
    period = dt or 1.0
    limiting = [
        (abs(rate) / period / 2, zero)
        for zero in channel.zeros
        for rate in continuous_poles(np.array([zero]), bool(dt))
        if rate.real > _ON_THE_AXIS * abs(rate) and zero.imag >= 0
    ]
    limit, zero = min(limiting, key=lambda pair: pair[0], default=(np.inf, 0j))
    if wanted and dt and wanted * period > HIGHEST_PER_SAMPLE:
        yield (
            f"The sample rate forbids a bandwidth of {wanted:g} for {name}: half the Nyquist "
            f"frequency is {HIGHEST_PER_SAMPLE / period:.3g}. The channel has {reached:.3g}."
        )
        return
    if (wanted or reached / 3) > limit:
        why = f"{wanted:g} was asked for" if wanted else f"{reached:.3g} is far more robust"
        yield (
            f"The unstable zero at {pole_list([zero])} limits the useful bandwidth of {name} to "
            f"about {limit:.3g}, but {why}. So the output first moves far the wrong way, and "
            "settles no sooner than that zero allows."
        )
    if wanted and not wanted / _MET < reached < wanted * _MET:
        cause = f", because of its zeros at {pole_list(channel.zeros, 3)}" * bool(channel.zeros)
        yield f"The bandwidth of {name} is {reached:.3g} and not {wanted:g}{cause}."


def about_loop(plant: Plant, requirements: Requirements, measured: Measurements) -> Iterator[str]:
    """Warnings about a stable loop's margins, its true delays and its limits."""
    true = measured.true_delays
    if true and not true.stable:
        return
    robust = "" if requirements.has_errors else ", or --gain-error 0.1 for a robust design"
    if measured.tolerated_error is not None and measured.tolerated_error < _FRAGILE:
        yield (
            "The loop is fragile: it is only sure to stay stable for model errors up to "
            f"{percent(measured.tolerated_error)}."
        )
    if measured.disk_margin < _THIN_DISK_MARGIN:
        yield (
            f"The disk margin is only {measured.disk_margin:.2g}, so a small lag or gain error in "
            f"the actuators may make the loop unstable. Try another --bandwidth{robust}."
        )
    if measured.needless_instability:
        yield (
            "The controller is itself unstable, though the plant is stable, so it runs away if an "
            f"actuator saturates or a sensor fails. Try a lower --bandwidth{robust}."
        )
    modes = continuous_poles(np.linalg.eigvals(np.array(plant.A, dtype=float)), plant.discrete)
    if not (measured.dt or plant.dt):
        usual = max([*abs(modes), *filter(math.isfinite, measured.bandwidths)])
        fastest = max(measured.poles, key=abs, default=0j)
        if abs(fastest) > _FAR_FASTER * usual > 0:
            yield (
                f"The loop has a pole at {pole_list([complex(fastest.real, abs(fastest.imag))])}, "
                "far faster than the plant and its channels, where the model may not hold. Try a "
                "lower --bandwidth, or --sample with the period that the controller will run at."
            )
    if plant.delayed and not true:
        yield (
            "The states of the Padé approximants are fed back, so the loop cannot be closed on the "
            "true delays, and is measured on the approximation only. Give --observer."
        )
    if true and true.coupling > _NOTICEABLE_COUPLING:
        yield (
            "The Padé approximation misled the design: with the true delays the coupling is "
            f"{true.coupling:.2g}. Leave out --pade, or try a higher one or a lower --bandwidth."
        )
    if (measured.between_samples or 0) > max(_NOTICEABLE_COUPLING, 2 * measured.coupling):
        yield (
            f"Between the samples a step moves another output by {measured.between_samples:.2g} "
            "of itself. Try a shorter --sample or a lower --bandwidth."
        )
    yield from _about_limits(plant, measured)
    if measured.at_limits and (modes.real > _GROWS * abs(modes).max(initial=0)).any():
        yield (
            "The plant is unstable, so the limits bound the region from which it can recover: "
            "after a large enough disturbance no controller brings it back."
        )


def _about_limits(plant: Plant, measured: Measurements) -> Iterator[str]:
    for name, found in zip(plant.outputs, measured.at_limits, strict=False):
        step = f"a step of {short(found.step)} in {name}"
        if found.limiting_input and not found.lowest <= found.step <= found.highest:
            end = found.highest if found.step > 0 else found.lowest
            yield (
                f"The limits cannot hold {step}: {plant.inputs[found.limiting_input - 1]} is at "
                f"its limit when {name} reaches {short(end)}. Give a smaller step or wider limits."
            )
        elif math.isinf(found.time):
            yield f"Within the limits, {step} does not settle to within {percent(ARRIVED)}."
