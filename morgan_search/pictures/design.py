"""The picture of a controller: its responses to steps and to loads, and the coupling."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from morgan_search.files.text import FilePath
from morgan_search.lti.system import Array
from morgan_search.model.requirements import InputLimits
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
from morgan_search.pictures.trials import Curves, Experiment, Trials
from morgan_search.results.design import DesignResult

_MOST_PANELS = 6  # in a row
_COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, "#56b4e9")
_DASHES = ("-", "--", ":")
_MOST_NAMES = 12
_MOST_STAIRS = 80  # more samples than this look like a curve anyway
_BAND = 0.2  # its opacity
_COUPLING_WIDTH = 3.6  # inches
_FLOOR = 1e-17
_COUPLINGS = {
    "before": ("before: one input for each output", GREY),
    "after": ("after", BLUE),
    "true": ("after, with the true delays", ORANGE),
    "errors": ("after, at worst under the errors", GREEN),
}


def _style(k: int) -> dict[str, Any]:
    return {"color": _COLOURS[k % len(_COLOURS)], "ls": _DASHES[k // len(_COLOURS) % len(_DASHES)]}


def _panel(axes: Any, experiment: Experiment, curves: Curves) -> list[Any]:
    """Each signal, in its band."""
    times, values, held, band = curves
    axes.axhline(0, color=GREY, lw=0.4)
    stairs = "steps-post" if held and len(times) <= _MOST_STAIRS else "default"
    lines = [
        axes.plot(times, column, **_style(k), lw=1.4, drawstyle=stairs)[0]
        for k, column in enumerate(values.T)
    ]
    if band is not None:
        for k, ends in enumerate(band.transpose(2, 0, 1)):
            step = "post" if stairs != "default" else None
            axes.fill_between(times, *ends, color=_style(k)["color"], alpha=_BAND, lw=0, step=step)
    if experiment.linear_until:
        axes.set_xscale("symlog", linthresh=experiment.linear_until)
        _plain_numbers(axes.xaxis)
    axes.margins(x=0.02)
    return lines


def _plain_numbers(axis: Any) -> None:
    from matplotlib.ticker import FuncFormatter, NullFormatter

    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def _legend(axes: Any, lines: Sequence[Any], names: Sequence[str]) -> None:
    if len(names) <= _MOST_NAMES:
        words = [shortened(name) for name in names]
        axes.legend(lines, words, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def _limits(axes: Any, limits: InputLimits, inputs: Array) -> None:
    """Those that the inputs come anywhere near."""
    reach = 3 * abs(inputs).max()
    for k, ends in enumerate(zip(limits.low, limits.high, strict=True)):
        for end in ends:
            if abs(end) <= max(reach, min(map(abs, (*limits.low, *limits.high)))) < math.inf:
                axes.axhline(end, color=_style(k)["color"], ls=":", lw=1)


def _coupling(axes: Any, trials: Trials, limit: float | None) -> None:
    omega, curves = trials.couplings()
    for kind, ratios in curves.items():
        label, colour = _COUPLINGS[kind]
        axes.loglog(omega, np.clip(ratios, _FLOOR, 1 / _FLOOR), color=colour, label=label)
    if limit:
        axes.axhline(limit, color=RED, ls=":", label="limit")
    _plain_numbers(axes.xaxis)
    _plain_numbers(axes.yaxis)
    axes.set_title("coupling", fontsize=9)
    axes.set_xlabel(f"frequency, rad per {'sample' if trials.plant.dt is True else 'unit of time'}")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), frameon=False)


def _responses(figure: Any, trials: Trials) -> None:
    """A column for a step in each reference, and below them a row for the loads."""
    plant, requirements = trials.plant, trials.requirements
    steps = trials.steps(_MOST_PANELS)
    loads = trials.loads(_MOST_PANELS, steps)
    grid = figure.add_gridspec(3, len(steps) * len(loads))
    units = "outputs, in steps" if requirements.steps else "outputs"
    for j, step in enumerate(steps):
        place = slice(j * len(loads), (j + 1) * len(loads))
        top = figure.add_subplot(grid[0, place], ylabel=units * (not j))
        below = figure.add_subplot(grid[1, place], ylabel="inputs" * (not j), sharex=top)
        top.set_title(step.title, fontsize=9)
        top.tick_params(labelbottom=False)
        outputs, inputs = _panel(top, step, step.outputs), _panel(below, step, step.inputs)
        if requirements.limits:
            _limits(below, requirements.limits, step.inputs.values)
    _legend(top, outputs, plant.outputs)
    _legend(below, inputs, plant.inputs)
    for j, load in enumerate(loads):
        place = slice(j * len(steps), (j + 1) * len(steps))
        axes = figure.add_subplot(grid[2, place], ylabel=units * (not j))
        axes.set_title(load.title, fontsize=9)
        axes.set_xlabel("samples" if plant.dt is True else "time")
        outputs = _panel(axes, load, load.outputs)
    _legend(axes, outputs, plant.outputs)
    notes = [f"The first {len(steps)} of {plant.n_outputs} channels."] * (
        len(steps) < plant.n_outputs
    )
    notes += [f"Bands: {trials.band}."] * bool(trials.band)
    notes += ["Dotted: the limits, which the loads ignore."] * bool(requirements.limits)
    figure.supxlabel(" ".join(notes), fontsize=9, color="#555555")


def draw_design(result: DesignResult, path: FilePath | None) -> Any:
    """All outputs and inputs for a step in each reference, the loads, and the coupling."""
    plant, controller = result.plant, result.controller
    assert controller is not None
    columns = max(plant.n_outputs, 0.75 * (plant.n_inputs + len(plant.disturbances)), 2)
    width = 2.7 * min(columns, _MOST_PANELS) + 1.8
    beside = _COUPLING_WIDTH * (plant.n_outputs > 1)
    with drawing(width + beside, 6.6, path) as figure, np.errstate(all="ignore"):
        trials = Trials(result)
        if beside:
            left, right = figure.subfigures(1, 2, width_ratios=(width, beside))
            _responses(left, trials)
            _coupling(right.subplots(), trials, result.coupling_limit)
        else:
            _responses(figure, trials)
        kind = (
            "PI loops" if trials.requirements.form else f"a controller of order {controller.order}"
        )
        figure.suptitle(
            f"{shortened(plant.name, 50) or 'Plant'}: {kind} on the {result.feedback}"
            + ", with the true delays" * bool(trials.loop.plant.lags.any())
            + ", not stable" * (not trials.loop.stable)
        )
    return figure
