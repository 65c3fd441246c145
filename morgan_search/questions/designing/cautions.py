"""What an engineer should know about a controller that works."""

from collections.abc import Iterator

import numpy as np

from morgan_search.controllers.bandwidth import HIGHEST_PER_SAMPLE
from morgan_search.controllers.candidates import Wishes
from morgan_search.controllers.rationale import Rationale, TransferFunction
from morgan_search.controllers.zeros import LIGHT_DAMPING
from morgan_search.model.plant import Plant
from morgan_search.render.design import percent
from morgan_search.render.notation import pole_list
from morgan_search.verifier.measured.frequency import continuous_poles
from morgan_search.verifier.measured.measurements import Measurements

_MET = 1.5  # a bandwidth within this factor is met
_ON_THE_AXIS = 1e-6
_AT_ORIGIN = 0.01  # of the bandwidth
_FRAGILE = 1e-3
_THIN_DISK_MARGIN = 0.1
_NOTICEABLE_COUPLING = 0.1


def about_design(
    plant: Plant, wishes: Wishes, rationale: Rationale, measured: Measurements
) -> list[str]:
    """The warnings, as sentences."""
    found: list[str] = []
    drifting = []
    for i, (name, channel) in enumerate(zip(plant.outputs, rationale.channels, strict=True)):
        if abs(measured.dc_gain[i][i] - 1) > 0.01:
            drifting.append(name)
            channel = _without_slow_zeros(plant, channel, measured.bandwidths[i])
        wanted = wishes.bandwidths[i] if wishes.bandwidths else None
        found += _bandwidth(plant, name, channel, wanted, measured.bandwidths[i])
    if drifting:
        found.append(
            f"The plant has a zero at or near {'z = 1' if plant.discrete else 's = 0'}, so a step "
            f"in {', '.join(drifting)} cannot be held. The gain is 1 in the pass band only"
            f"{', and there is no integral action' * wishes.integral}."
        )
    if rationale.rounding_coupling > wishes.coupling:
        found.append(
            "The model's last digits matter: on plants that would be printed the same, the "
            f"coupling is about {rationale.rounding_coupling:.1g}. Give more digits if you can."
        )
    rates = continuous_poles(np.array(measured.poles), plant.discrete)
    if (damping := (-rates.real / abs(rates)).min(initial=1)) < LIGHT_DAMPING / 2:
        found.append(
            f"The loop keeps a mode with a damping of only {percent(damping)}. The references do "
            "not show it in the outputs, but a disturbance may."
        )
    if not wishes.observer and not plant.states_measurable:
        found.append("The controller feeds back states that were made up, and cannot be measured.")
    return [*found, *about_loop(measured)]


def _without_slow_zeros(plant: Plant, channel: TransferFunction, speed: float) -> TransferFunction:
    """Those that count as lying at the origin set no limit to the bandwidth."""
    least = _AT_ORIGIN * speed * (float(plant.dt) or 1)
    return channel._replace(
        zeros=tuple(z for z in channel.zeros if abs(z - plant.discrete) > least)
    )


def _bandwidth(
    plant: Plant, name: str, channel: TransferFunction, wanted: float | None, reached: float
) -> Iterator[str]:
    period = float(plant.dt) or 1.0
    limiting = [
        (abs(rate) / period / 2, zero)
        for zero in channel.zeros
        for rate in continuous_poles(np.array([zero]), plant.discrete)
        if rate.real > _ON_THE_AXIS * abs(rate) and zero.imag >= 0
    ]
    limit, zero = min(limiting, key=lambda pair: pair[0], default=(np.inf, 0j))
    if wanted and plant.discrete and wanted * period > HIGHEST_PER_SAMPLE:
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


def about_loop(measured: Measurements) -> Iterator[str]:
    """Warnings about a stable loop's margins, and about its true delays."""
    if measured.tolerated_error < _FRAGILE:
        yield (
            "The loop is fragile: it is only sure to stay stable for model errors up to "
            f"{percent(measured.tolerated_error)}."
        )
    if measured.disk_margin < _THIN_DISK_MARGIN:
        yield (
            f"The disk margin is only {measured.disk_margin:.2g}, so a small lag or gain error in "
            "the actuators may make the loop unstable."
        )
    if (true := measured.true_delays) and (not true.stable or true.coupling > _NOTICEABLE_COUPLING):
        outcome = (
            f"the coupling is {true.coupling:.2g}" if true.stable else "the loop is not stable"
        )
        yield (
            f"The Padé approximation misled the design: with the true delays {outcome}. "
            "Try a higher --pade or a lower --bandwidth."
        )
