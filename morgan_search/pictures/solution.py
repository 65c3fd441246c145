"""The picture of an exact solution."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from morgan_search.files.text import FilePath
from morgan_search.model.admissible import format_tuple
from morgan_search.model.groups import singletons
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
from morgan_search.render.notation import counted
from morgan_search.results.solve import SolveResult
from morgan_search.synthesis.gains.loop_poles import LoopPoles
from morgan_search.verifier.measured.rounded import Array, closed_loop

_MOST_CHANNELS = 8
_STEPS = 400


def _horizon(poles: LoopPoles, discrete: bool) -> float:
    """Long enough for the slowest channel to settle, and too short for a hidden pole to blow up."""

    def rate(pole: complex) -> float:
        return -math.log(max(abs(pole), 0.3)) if discrete else -pole.real

    rates = [rate(pole) for channel in poles.channels for pole in channel.values]
    settled = 7 / min((r for r in rates if r > 0), default=1)
    return min([settled, *(-15 / r for r in map(rate, poles.unstable) if r < 0)])


def _step_responses(result: SolveResult, horizon: float) -> tuple[Array, Array]:
    """The times, and for each the m×m responses."""
    from scipy.linalg import expm

    assert result.F is not None and result.G is not None
    A, B, C, D = closed_loop(result.extended, result.F, result.G)
    n, m = B.shape
    if result.plant.discrete:
        stride, steps = math.ceil(horizon / _STEPS), min(max(math.ceil(horizon), 10), _STEPS)
        move = np.linalg.matrix_power(np.block([[A, B], [np.zeros((m, n)), np.eye(m)]]), stride)
        interval = stride * float(result.plant.dt)
    else:
        interval, steps = horizon / _STEPS, _STEPS
        move = expm(np.block([[A, B], [np.zeros((m, n + m))]]) * interval)
    state, responses = np.vstack([np.zeros((n, m)), np.eye(m)]), []
    for _ in range(steps + 1):
        responses.append(np.hstack([C, D]) @ state)
        state = move @ state
    values = np.array(responses)
    return interval * np.arange(steps + 1.0), np.where(abs(values) < 1e100, values, np.nan)


def draw_solution(result: SolveResult, path: FilePath | None) -> Any:
    """The m×m step responses, simulated with the rounded gains, and the poles by kind."""
    plant, solution = result.plant, result.solution
    assert solution is not None
    shown = min(plant.n_outputs, _MOST_CHANNELS)
    side = max(3.6, 1.25 * shown)
    with drawing(1.3 * side + 3.8, side + 0.7, path) as figure, np.errstate(all="ignore"):
        times, responses = _step_responses(result, _horizon(solution.poles, plant.discrete))
        left, right = figure.subfigures(1, 2, width_ratios=(1.3 * side, 3.8))
        grid = left.subplots(shown, shown, sharex=True, sharey="row", squeeze=False)
        groups = solution.groups or singletons(shown)
        own = {(i, j) for group in groups for i in group for j in group}
        style = "steps-post" if plant.discrete else "default"
        for (i, j), axes in np.ndenumerate(grid):
            axes.plot(
                times, responses[:, i, j], color=BLUE if (i, j) in own else GREY, drawstyle=style
            )
        for k, name in enumerate(plant.outputs[:shown]):
            grid[k, 0].set_ylabel(shortened(name))
            grid[0, k].set_title(f"step in v{k + 1}", fontsize=9)
        some = f" (the first {shown} of {plant.n_outputs} channels)" * (shown < plant.n_outputs)
        left.supxlabel(("samples" if plant.dt is True else "time") + some, fontsize=9)
        _pole_map(right.subplots(), solution.poles, plant.discrete)
        loop = "stable" if solution.stable else "not stable"
        name = shortened(plant.name, 50) or "Plant"
        if result.integrators:
            name += f" with {counted(result.integrators, 'integrator')}"
        figure.suptitle(f"{name}: family {format_tuple(solution.family)}, {loop}")
    return figure


def _pole_map(axes: Any, poles: LoopPoles, discrete: bool) -> None:
    kinds = [
        ("channel", [z for channel in poles.channels for z in channel.values], BLUE, "x"),
        ("uncontrollable", poles.uncontrollable.values, GREEN, "+"),
        ("decoupling", poles.decoupling.values, ORANGE, "1"),
        ("plant's own", poles.plant.values, PURPLE, "2"),
    ]
    for name, values, colour, marker in kinds:
        if values:
            points = np.array(values)
            label = f"{name} ({len(values)})"
            axes.plot(points.real, points.imag, marker, color=colour, ms=9, mew=1.5, label=label)
    if poles.unstable:
        points = np.array(poles.unstable)
        axes.plot(points.real, points.imag, "o", color=RED, mfc="none", ms=13, label="not stable")
    if discrete:
        circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
        axes.plot(circle.real, circle.imag, color=GREY, lw=0.8)
        axes.set_aspect("equal", adjustable="datalim")
    else:
        axes.axvline(0, color=GREY, lw=0.8)
        _spread(axes, [abs(z) for _, values, _, _ in kinds for z in values if z])
    axes.axhline(0, color=GREY, lw=0.4)
    axes.set(title="closed-loop poles", xlabel="real part", ylabel="imaginary part")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2, frameon=False)


def _spread(axes: Any, sizes: Sequence[float]) -> None:
    """Poles that span many decades go on axes that are logarithmic away from 0."""
    from matplotlib.ticker import FuncFormatter

    if sizes and max(sizes) > 300 * min(sizes):
        near = 10.0 ** math.floor(math.log10(min(sizes)))
        axes.set_xscale("symlog", linthresh=near)
        axes.set_yscale("symlog", linthresh=near)
        axes.autoscale_view()
        for axis in (axes.xaxis, axes.yaxis):
            axis.get_major_locator().set_params(numticks=6)
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
