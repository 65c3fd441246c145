"""A map of the values at which a plant can be decoupled, and of those at which it can stably."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from morgan_search.algebra.function_fields import real_roots
from morgan_search.algebra.rational_functions import RationalFunction, irreducible_factors
from morgan_search.errors import InputError
from morgan_search.files.text import FilePath
from morgan_search.model.parameters.formulas import (
    Applied,
    Formula,
    Parameter,
    evaluated,
    parameters_in,
)
from morgan_search.model.parameters.parser import COMPARISONS, Inequality
from morgan_search.pictures.figures import drawing, shortened
from morgan_search.results.parametric import ParametricResult
from morgan_search.search.findings import Verdict
from morgan_search.synthesis.parametric.regions import stable_region

_POINTS = 401
_KINDS = {
    "Not decouplable": "#d9d9d9",
    "Decouplable": "#a6cee3",
    "Decouplable; these formulas are unstable": "#fdd49e",
    "Decouplable, with a stable loop": "#a1d99b",
    "Outside the assumptions": "#ffffff",
}


def _span(
    name: Parameter, result: ParametricResult, marks: Iterable[Formula]
) -> tuple[float, float]:
    """The assumed range, or else one that holds 0 and each point at which something changes."""
    ends: dict[bool, list[float]] = {False: [], True: []}
    for formula, sign in result.assumptions:
        if sign != "!=" and getattr(formula, "parameters", ()) == (name,):
            top, bottom = formula.parts()
            if top.degree == 1 and not bottom.parameters:
                is_upper = (sign[0] == "<") == (top.terms()[0][0] > 0)
                ends[is_upper] += real_roots(top)
    points = [0.0, float(name.nominal or 0), *ends[False], *ends[True]]
    for factor in irreducible_factors(marks):
        if not any(isinstance(symbol, Applied) for symbol in factor.parameters):
            cut = factor.at({other: 1 for other in factor.parameters if other != name})
            points += [x for part in irreducible_factors([cut]) for x in real_roots(part)]
    margin = (max(points) - min(points)) / 2 or 1
    low = max(ends[False], default=min(points) - margin)
    high = min(ends[True], default=max(points) + margin)
    return (low, high) if low < high else (low - margin, low + margin)


def _holds(region: Iterable[Inequality], grid: dict[str, Any]) -> Any:
    found = np.ones(next(iter(grid.values())).shape, bool)
    for formula, sign in region:
        found &= COMPARISONS[sign](evaluated(formula, grid), 0)
    return found


def draw_map(result: ParametricResult, path: FilePath | None = None) -> Any:
    """The map over one or two parameters. It is drawn in doubles, and proves nothing."""
    from matplotlib.colors import ListedColormap
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    names, design = result.parameters, result.design
    if len(names) > 2:
        raise InputError(
            f"--plot maps one or two parameters, and there are {len(names)}; give the others "
            "values with --set"
        )
    region = None
    if design and design.fixed is not None:
        region = stable_region(design, result.plant.discrete)
    factors = list(result.factors or ())
    marks = [*factors, *result.undefined, *(x.formula for x in region or ())]
    spans = [_span(name, result, marks) for name in names] + [(0, 1)] * (2 - len(names))
    x, y = np.meshgrid(*(np.linspace(*span, 2 * _POINTS + 1)[1::2] for span in spans))
    grid: dict[str, Any] = dict(zip(names, (x, y), strict=False))
    strict = [each for each in region or () if each.sign != "!="]
    is_refused = result.verdict is Verdict.NOT_DECOUPLABLE and design is None
    kind = np.full(x.shape, int(not is_refused)) if region is None else 2 + _holds(strict, grid)
    assumed = [a for a in result.assumptions if a.sign != "!=" and parameters_in([a.formula])]
    kind[~_holds(assumed, grid)] = 4
    other = "Decouplable" if is_refused else "Not decouplable"
    lines: dict[str, Any] = {
        other if result.exceptions is not None else "The verdict may differ": (
            factors,
            "#b2182b",
            "-",
        ),
        "The plant is not defined": (list(result.undefined), "#000000", ":"),
    }
    with drawing(6.4, 5.6 if names[1:] else 2.2, path) as figure:
        axes = figure.subplots()
        colours = ListedColormap(list(_KINDS.values()))
        extent = [end for span in spans for end in span]
        axes.imshow(
            kind, colours, vmin=-0.5, vmax=4.5, origin="lower", extent=extent, aspect="auto",
            interpolation="nearest",
        )  # fmt: skip
        legend: list[Any] = [
            Patch(facecolor=colour, edgecolor="#999999", label=label)
            for k, (label, colour) in enumerate(_KINDS.items())
            if (kind == k).any()
        ]
        for label, (polynomials, colour, style) in lines.items():
            drawn = [_zero_set(axes, p, grid, (x, y), colour, style) for p in polynomials]
            legend += [Line2D([], [], color=colour, linestyle=style, label=label)] * any(drawn)
        axes.set(xlim=spans[0], ylim=spans[1], xlabel=shortened(names[0], 40))
        if names[1:]:
            axes.set_ylabel(shortened(names[1], 40))
        else:
            axes.set_yticks([])
        axes.set_title(shortened(result.plant.name, 60))
        axes.grid(False)
        figure.legend(handles=legend, loc="outside lower center", ncols=2, frameon=False)
    return figure


def _zero_set(
    axes: Any, polynomial: RationalFunction, grid: dict[str, Any], xy: Any, colour: str, style: str
) -> bool:
    """Draw where it vanishes, and say whether that is within the map."""
    values = np.ma.masked_invalid(evaluated(polynomial, grid) * np.ones(xy[0].shape))
    if not values.count() or not values.min() <= 0 <= values.max():
        return False
    axes.contour(*xy, values, [0], colors=colour, linestyles=style, linewidths=1.8)
    return True
