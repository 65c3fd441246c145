"""The lines of a report that say what was measured on a loop."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

from morgan_search.model.plant import Plant
from morgan_search.model.requirements import Requirements
from morgan_search.render.document import Block, Paragraph
from morgan_search.verifier.measured.disturbances import DisturbanceEffect
from morgan_search.verifier.measured.measurements import Measurements
from morgan_search.verifier.measured.model_errors import UnderErrors
from morgan_search.verifier.measured.saturation import LimitedStep

_MOST_SIGNALS = 10  # in one line
_MOST_LINES = 4  # for the disturbances, and again for the steps at the limits
_FROM_NOTHING = 1e4  # a disturbance that the loop magnifies more than this did nothing before
_POOR = 2  # a coupling of more than this many times the gain error is worth a robust design


def some(words: Sequence[str], most: int, joint: str = ", ") -> str:
    """The first words, and how many more there are."""
    more = [f"and {len(words) - most} more in --json"] * (len(words) > most)
    return joint.join([*words[:most], *more])


def short(value: float) -> str:
    """Three digits, with no exponent for everyday sizes."""
    return f"{float(f'{value:.3g}') + 0:g}"


def percent(share: float) -> str:
    """To two digits."""
    return f"{float(f'{100 * share:.2g}'):g}%"


def small(value: float) -> str:
    """A coupling, to two digits."""
    return f"{value:.2g}" if value >= 1e-3 or not value else f"{value:.1e}"


def _bound(value: float) -> float:
    """Two digits of a lower bound, which stays one. The margins' own reserve is not shown."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1) if 0 < value < math.inf else 0
    return math.floor(value / unit * 1.0002) * unit if unit else value


def _each(names: Sequence[str], values: Sequence[float]) -> str:
    return some([f"{n} {short(v)}" for n, v in zip(names, values, strict=True)], _MOST_SIGNALS)


def _coupling(measured: Measurements, coupled: bool) -> str:
    line = f"Coupling: {small(measured.coupling)}"
    if true := measured.true_delays:
        line += " with the Padé approximants. With the true delays: "
        line += (
            f"stable, with a coupling of {small(true.coupling)}" if true.stable else "not stable"
        )
    elif measured.between_samples is not None and coupled:
        line += " at the samples"
    if measured.between_samples is not None and coupled:
        line += f". Between the samples, after a step: {small(measured.between_samples)}"
    return f"{line}."


def _under_errors(found: UnderErrors, coupled: bool) -> str:
    """`coupled` is false for a single output, which has nothing to couple to."""
    points = f"at {found.operating_points} operating points" * (found.operating_points > 1)
    where = " ".join(filter(None, [points, f"with {found.errors}" * any(found.errors)]))
    where = where[0].upper() + where[1:]
    outcome = "stable" if found.stable else "not stable"
    if found.stable and found.required and any(found.errors):
        corners = f"tried at {found.corners} corners only"
        outcome += f" ({'proved for the whole range' if found.proved else corners})"
    if found.stable and coupled:
        outcome += f", with a coupling of up to {small(found.coupling)}"
    poor = not found.required and found.coupling > _POOR * found.errors.gain
    return f"{where}: {outcome}." + f" --gain-error {found.errors.gain:g} designs for that." * poor


def _disk_margin(alpha: float) -> str:
    phase = f"±{_bound(math.degrees(2 * math.atan(alpha / 2))):.2g}° of phase"
    if alpha > 1.99:
        return f"2, which allows any gain or {phase}"
    decibels = 20 * math.log10((2 + alpha) / (2 - alpha))
    return f"{_bound(alpha):.2g}, which allows ±{_bound(decibels):.2g} dB of gain or {phase}"


def _margins(plant: Plant, measured: Measurements) -> Iterator[str]:
    if (error := measured.tolerated_error) is not None:
        entries = "A − I and B" if plant.discrete or measured.dt else "A and B"
        share = percent(_bound(error)) if error < 10 else "over 1000%"
        yield f"Tolerated model error: {share} in every entry of {entries}."
    yield f"Disk margin at the plant's inputs: {_disk_margin(measured.disk_margin)}."
    if (delay := measured.delay_margin) == math.inf:
        yield "Delay margin: the inputs may be late by any time."
    elif delay == 0:
        yield "Delay margin: none is proved."
    elif delay is not None:
        samples = " samples" * (plant.dt is True)
        yield f"Delay margin: each input may be late by {short(_bound(delay))}{samples}."


def _limited(name: str, step: LimitedStep) -> str:
    if math.isinf(step.lowest) and math.isinf(step.highest):
        held = "any step"
    elif math.isclose(-step.lowest, step.highest):
        held = f"steps up to ±{short(step.highest)}"
    else:
        held = f"steps from {short(step.lowest)} to {short(step.highest)}"
    takes = f"takes {short(step.time)}" if math.isfinite(step.time) else "is not reached"
    moved = f", with a coupling of {small(step.coupling)}" * (step.coupling >= 1e-3)
    return (
        f"Within the limits, {name} can hold {held}; a step of {short(step.step)} {takes}{moved}."
    )


def _disturbance(plant: Plant, name: str, effect: DisturbanceEffect) -> str:
    gain = f"a peak gain of {small(effect.gain)} to {plant.outputs[effect.output - 1]}"
    if effect.share > _FROM_NOTHING:
        return f"Disturbance {name}: {gain}, and next to none without control."
    return f"Disturbance {name}: {gain}, which is {small(effect.share)} of that without control."


def _first(lines: list[str], what: str) -> list[str]:
    more = len(lines) - _MOST_LINES
    return lines if more <= 1 else [*lines[:_MOST_LINES], f"--json has the other {more} {what}."]


def measured_blocks(plant: Plant, measured: Measurements) -> list[Block]:
    """The coupling, the inputs, the disturbances and the margins."""
    if not measured.stable:
        return []
    lines = [_coupling(measured, plant.n_outputs > 1)]
    if measured.true_delays and not measured.true_delays.stable:
        return [Paragraph(line) for line in lines]
    if measured.under_errors:
        lines.append(_under_errors(measured.under_errors, plant.n_outputs > 1))
    effects = list(map(partial(_disturbance, plant), plant.disturbances, measured.disturbances))
    lines += _first(effects, "disturbances")
    if measured.at_limits:
        lines += _first(list(map(_limited, plant.outputs, measured.at_limits)), "outputs")
    else:
        steps = measured.steps or (1,) * plant.n_outputs
        peaks = [max(map(float.__mul__, row, map(float, steps))) for row in measured.input_peaks]
        which = "the given steps" if measured.steps else "a unit step"
        lines.append(f"Peak inputs for {which}: {_each(plant.inputs, peaks)}.")
    if measured.noise_gains:
        lines.append(f"Peak gain from sensor noise: {_each(plant.inputs, measured.noise_gains)}.")
    return [Paragraph(line) for line in (*lines, *_margins(plant, measured))]


def verdict_words(measured: Measurements, requirements: Requirements) -> str:
    """What a "yes" adds about the true delays and the errors, as sentences or nothing."""
    words = []
    if true := measured.true_delays:
        words.append(
            f"With the true delays it is stable, and its coupling is {small(true.coupling)}."
        )
    if (found := measured.under_errors) and requirements.has_errors:
        if not any(found.errors):
            words.append("It is stable at every operating point.")
        elif found.proved:
            words.append("It is proved stable under the errors.")
        else:
            words.append("It is stable at the corners of the errors.")
    return " ".join(words)
