"""The search: pair the signals, build the decouplers, tune the PIs, and keep the best."""

import math
from collections.abc import Iterable
from dataclasses import replace

from morgan_search.controllers.pi import decouplers
from morgan_search.controllers.pi.blocks import parts_of
from morgan_search.controllers.pi.process import NoPiForm as NoPiForm
from morgan_search.controllers.pi.process import Process, process_of
from morgan_search.controllers.pi.table import PiTable, rounded
from morgan_search.controllers.pi.tuning import Corners, Tuning, holds_alone, tracks
from morgan_search.model.controller import Controller, measured_names
from morgan_search.model.plant import Plant
from morgan_search.model.requirements import Requirements
from morgan_search.running.parts import Sizes

_FIRST_TRIALS = 24  # for each decoupler, with all loops moved together
_TRIALS = 250  # for each of the best, loop by loop
_HARDENINGS = 3  # rounds of adding the corners at which the tuned loop is worst
_MOST_LEADS = 100, 3, 1.5, 0.7  # times the lag
_NEAR = 0.3  # a cost within this of the best may still win when each loop is tuned
_WORSE = 0.15  # the exact inverted decoupler is kept unless its errors are a sixth larger
_FALLBACK = 0.35  # and any inverted one unless they are 40% larger, as it knows applied inputs


def pi_form(plant: Plant, requirements: Requirements) -> tuple[Controller, PiTable]:
    """PI loops behind a decoupler, as a sampled controller and as its table.

    It raises `NoPiForm` if it finds none.
    """
    names, sensors = measured_names(plant, "outputs"), plant.sensors or plant.outputs
    if unseen := [name for name in plant.outputs if name not in sensors]:
        raise NoPiForm(f"a PI must measure its output, and {unseen[0]} is not among the sensors")
    process = process_of(plant, requirements)
    table = _best_table(process, Corners(process, requirements))
    if plant.feedforward:
        places = [plant.disturbances.index(name) for name in plant.feedforward]
        table = decouplers.with_feedforward(process, table, places)
    own = map(sensors.index, plant.outputs) if plant.sensors else range(len(sensors))
    sensed = [*own, *range(len(sensors), len(names))]
    sizes = Sizes(len(names), plant.n_outputs, plant.n_inputs)
    parts = parts_of(table, sizes, sensed, plant.dt or table.period)
    return Controller.from_parts(
        plant, parts, feedback="outputs", limits=requirements.limits
    ), table


def _best_table(process: Process, corners: Corners) -> PiTable:
    pairings = decouplers.pairings(process)
    inverted = (
        (table, _WORSE if rank else 0)
        for pairing in pairings
        for rank, table in enumerate(decouplers.inverted(process, pairing))
    )
    others = ((table, _FALLBACK) for p in pairings[:1] for table in decouplers.forward(process, p))
    cost, table = _finished(process, _tunings(corners, inverted), math.inf)
    if other := _finished(process, _tunings(corners, others), cost)[1]:
        why = (
            "would leave larger errors" if table else "gave no stable loop, with any pairing tried"
        )
        return replace(other, fallback=f"an inverted decoupler {why}")
    if table is None:
        raise NoPiForm("no PI loops were found that are stable under the errors")
    return table


def _tunings(corners: Corners, tables: Iterable[tuple[PiTable, float]]) -> list[Tuning]:
    """Roughly tuned, with the best first. Each table comes with its handicap."""
    found = [
        Tuning(corners, stable, handicap if stable == table else max(handicap, _WORSE))
        for table, handicap in tables
        if (stable := _with_less_lead(corners.process, table))
    ]
    for tuning in found:
        tuning.improve(_FIRST_TRIALS, together=True)
    return sorted((t for t in found if t.cost < math.inf), key=lambda tuning: tuning.cost)


def _with_less_lead(process: Process, table: PiTable) -> PiTable | None:
    """The decoupler, with its leads cut down if they make its own loops unstable."""
    for most in _MOST_LEADS:
        elements = (e._replace(lead=min(e.lead, rounded(most * e.lag, 3))) for e in table.elements)
        cut = replace(table, elements=tuple(elements))
        if (most == _MOST_LEADS[0] or cut != table) and holds_alone(process, cut):
            return cut
    return None


def _finished(process: Process, tunings: list[Tuning], cost: float) -> tuple[float, PiTable | None]:
    """The best of these when each loop is tuned, if it is below the `cost`; and its own cost."""
    best = None
    for done, tuning in enumerate(tunings):
        if (best and done > 1) or tuning.cost > cost + _NEAR:
            break
        tuning.improve(_TRIALS, together=False)
        for _ in range(_HARDENINGS):
            if not (tuning.cost < cost and tuning.harden()):
                break
            tuning.improve(_TRIALS, together=False)
        if tuning.cost < cost and (table := _tracking(process, tuning.table())):
            cost, best = tuning.cost, table
    return cost, best


def _tracking(process: Process, table: PiTable | None) -> PiTable | None:
    """With tracking times that are long enough for the decoupler's own lags."""
    for _ in range(8):
        if table is None or tracks(process, table):
            return table
        slower = (x._replace(tracking_time=rounded(2 * x.tracking_time, 3)) for x in table.loops)
        table = replace(table, loops=tuple(slower))
    return None
