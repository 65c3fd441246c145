"""The picture of a comparison of families."""

from typing import Any

import numpy as np

from morgan_search.files.text import FilePath
from morgan_search.model.admissible import format_tuple
from morgan_search.pictures.figures import BLUE, GREEN, ORANGE, PURPLE, RED, drawing, shortened
from morgan_search.render.notation import pole_list
from morgan_search.results.compare import CompareResult
from morgan_search.synthesis.stability.pole_counts import FamilyPoles

_MOST_ROWS = 40


def _stability(family: FamilyPoles) -> str:
    if family.stable is False:
        return f"never stable (pole at {pole_list(family.blamed_poles, 2)})"
    return "can be stable" if family.stable else "stability undecided"


def draw_comparison(result: CompareResult, path: FilePath | None) -> Any:
    """One bar of poles for each family and list of relative degrees."""
    rows, best = result.rows(_MOST_ROWS), result.best
    outcomes = [outcome for _, outcome in rows]
    rigid = np.array([len(o.rigid_poles) for o in outcomes])
    unstable = np.array([len(o.rigid_poles.unstable) for o in outcomes])
    movable = np.array([o.movable or 0 for o in outcomes])
    others = [o.decoupling_poles for o in outcomes] - rigid - movable
    parts: list[tuple[str, Any, str]] = [
        ("channel (free)", [o.channel_poles for o in outcomes], BLUE),
        ("uncontrollable (free)", [o.uncontrollable_poles for o in outcomes], GREEN),
        ("fixed, movable", movable, ORANGE),
        ("fixed, moves but cannot be chosen", others, "0.6"),
        ("rigid, stable", rigid - unstable, PURPLE),
        ("rigid, not stable", unstable, RED),
    ]
    with drawing(8.5, 1.8 + 0.24 * len(rows), path) as figure:
        axes, start = figure.subplots(), np.zeros(len(rows))
        for name, counts, colour in parts:
            if any(counts):
                axes.barh(range(len(rows)), counts, left=start, color=colour, label=name)
                start = start + counts
        for k, (family, outcome) in enumerate(rows):
            notes = [_stability(family)] * result.stability_required
            notes += ["has a pole-free member"] * family.fixed_pole_free
            notes += ["★ best"] * ((family.indices, outcome.relative_degrees) in best)
            axes.annotate(
                ", ".join(notes), (1.01, k), xycoords=("axes fraction", "data"), va="center"
            )
        labels = [
            f"{format_tuple(f.indices)}   r = {format_tuple(o.relative_degrees)}" for f, o in rows
        ]
        axes.set_yticks(range(len(rows)), labels)
        axes.set(xlabel="poles of a generic member", xlim=(0, max(start.max(), 1)))
        axes.set_ylim(len(rows) - 0.4, -0.6)
        axes.xaxis.get_major_locator().set_params(integer=True)
        total = len(result.rows())
        some = f" (the best {len(rows)} of {total:,} choices)" * (len(rows) < total)
        figure.suptitle(f"{shortened(result.plant.name, 50) or 'Plant'}: poles by family{some}")
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
