"""The picture of a controller: its step responses, their inputs, and the coupling."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from morgan_search.files.text import FilePath
from morgan_search.pictures.figures import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    drawing,
    shortened,
)
from morgan_search.results.design import DesignResult
from morgan_search.verifier.measured.controlled import ControlledLoop, coupling_ratios
from morgan_search.verifier.measured.delays import true_gains
from morgan_search.verifier.measured.frequency import Array, Response, boundary, continuous_poles
from morgan_search.verifier.measured.measurements import close_loop
from morgan_search.verifier.measured.step_response import step_responses

_MOST_CHANNELS = 6
_COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, "#56b4e9")
_DASHES = ("-", "--", ":")
_MOST_NAMES = 12
_STEPS = 400
_FLOOR = 1e-17


def _horizon(loop: ControlledLoop, channel: int, poles: Sequence[complex]) -> float:
    """Long enough for the channel to settle, and too short for an unstable loop to blow up."""
    decays = -continuous_poles(np.array(poles), loop.discrete).real
    rates = continuous_poles(loop.poles, loop.discrete)
    # Beyond this, what is left is the faint tail of a slow pole beside a zero.
    longest = 100 / loop.bandwidths()[channel] or math.inf
    slowest = decays.min() if len(decays) else np.median(abs(rates)) if len(rates) else 1
    return float(min(8 / slowest, longest, *(15 / rates.real[rates.real > 0])))


def _steps(result: DesignResult, loop: ControlledLoop, j: int) -> tuple[Array, Array]:
    """The times, and y and u at each, after a step in reference j."""
    assert result.rationale is not None
    horizon = _horizon(loop, j, result.rationale.channels[j].poles)
    interval, steps = horizon / _STEPS, _STEPS
    if loop.discrete:
        interval = math.ceil(interval)
        steps = max(math.ceil(horizon / interval), 10)
    values = step_responses(loop.response.balanced, loop.discrete, interval, steps)[:, :, j]
    times = interval * (float(result.plant.dt) or 1) * np.arange(steps + 1.0)
    return times, np.where(abs(values) < 1e100, values, np.nan)


def _signals(row: Any, names: Sequence[str], curves: list[tuple[Array, Array]], dt: float) -> None:
    """One row of panels, with one legend."""
    for axes, (times, values) in zip(row, curves, strict=True):
        axes.axhline(0, color=GREY, lw=0.4)
        style = "steps-post" if dt and len(times) <= _STEPS / 2 else "default"
        for k, column in enumerate(values.T):
            colour, dash = _COLOURS[k % len(_COLOURS)], _DASHES[k // len(_COLOURS) % len(_DASHES)]
            axes.plot(times, column, color=colour, ls=dash, lw=1.3, drawstyle=style)
    if len(names) <= _MOST_NAMES:
        words = [shortened(name) for name in names]
        row[-1].legend(
            row[-1].lines[1:], words, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False
        )


def _before(loop: ControlledLoop, omega: Array) -> Array:
    """The gains if each output's best input alone were driven to give it the same response."""
    from scipy.optimize import linear_sum_assignment

    gains = np.nan_to_num(np.abs(Response(loop.plant)(boundary(omega, loop.discrete)))) + 1e-300
    gains = gains[:, :, linear_sum_assignment(np.log(gains).mean(axis=0), maximize=True)[1]]
    own, wanted = (np.einsum("kii->ki", H)[:, None] for H in (gains, loop.gains[1:]))
    return np.asarray(gains / own * wanted)


def _coupling(axes: Any, result: DesignResult, loop: ControlledLoop) -> None:
    from matplotlib.ticker import FuncFormatter, NullFormatter

    plant, omega = result.plant, loop.omega[1:] * 1.0001
    before = _before(loop, omega)
    curves = [("before: one input for each output", GREY, before), ("after", BLUE, loop.gains[1:])]
    if result.measured and result.measured.true_delays:
        curves.append(("after, with the true delays", ORANGE, true_gains(plant, loop, omega)))
    for label, colour, gains in curves:
        ratios = np.clip(coupling_ratios(gains).max(axis=(1, 2)), _FLOOR, 1 / _FLOOR)
        axes.loglog(omega / (float(plant.dt) or 1), ratios, color=colour, label=label)
    axes.axhline(result.coupling_limit, color=RED, ls=":", label="limit")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    unit = "sample" if plant.dt is True else "unit of time"
    axes.set_title("coupling", fontsize=9)
    axes.set_xlabel(f"frequency, rad per {unit}")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), frameon=False)


def draw_design(result: DesignResult, path: FilePath | None) -> Any:
    """For a step in each reference, all outputs and inputs; and the coupling before and after."""
    plant, controller, m = result.plant, result.controller, result.plant.n_outputs
    assert controller is not None
    shown = min(m, _MOST_CHANNELS)
    width = 2.3 * shown + 1.8
    with drawing(width + 3.6, 4.8, path) as figure, np.errstate(all="ignore"):
        loop = close_loop(plant, controller, result.feedback)
        left, right = figure.subfigures(1, 2, width_ratios=(width, 3.6))
        grid = left.subplots(2, shown, sharex="col", squeeze=False)
        curves = [_steps(result, loop, j) for j in range(shown)]
        _signals(grid[0], plant.outputs, [(t, values[:, :m]) for t, values in curves], plant.dt)
        _signals(grid[1], plant.inputs, [(t, values[:, m:]) for t, values in curves], plant.dt)
        for axes, name in zip(grid[0], plant.outputs, strict=False):
            axes.set_title(f"step in {shortened(name)}", fontsize=9)
        grid[0, 0].set_ylabel("outputs")
        grid[1, 0].set_ylabel("inputs")
        some = f" (the first {shown} of {m} channels)" * (shown < m)
        left.supxlabel(("samples" if plant.dt is True else "time") + some, fontsize=9)
        _coupling(right.subplots(), result, loop)
        figure.suptitle(
            f"{shortened(plant.name, 50) or 'Plant'}: a controller of order {controller.order} "
            f"on the {result.feedback}" + ", not stable" * (not loop.stable)
        )
    return figure
