"""The table of a PI form, as an engineer types it into a control system."""

from collections.abc import Sequence

from morgan_search.controllers.pi.table import Element, PiTable
from morgan_search.model.plant import Plant
from morgan_search.render.document import Block, Paragraph, Table

_DECOUPLERS = {"inverted": "an inverted", "forward": "a forward", "static": "a static"}


def _cell(value: float) -> str:
    return f"{value:g}" if value else "–"


def pi_blocks(plant: Plant, table: PiTable) -> list[Block]:
    """The loops, the elements, and the relative gain array."""
    kind = f"{_DECOUPLERS[table.decoupler]} decoupler"
    why = f", since {table.fallback}" if table.fallback else ""
    blocks: list[Block] = [
        Paragraph(f"PI loops behind {kind}{why}. The period is {table.period:g}."),
        _loops(plant, table),
    ]
    measured = [element for element in table.elements if element.source == "disturbance"]
    decoupling = [element for element in table.elements if element not in measured]
    for title, elements in {"Decoupler": decoupling, "Feedforward": measured}.items():
        if elements:
            blocks.append(_elements(plant, table, title, elements))
    if any(element.source == "demand" for element in table.elements):
        blocks.append(Paragraph("A demand is an input before its added dead time and lag."))
    driven = {loop.input for loop in table.loops} | {element.input for element in table.elements}
    if spare := [name for j, name in enumerate(plant.inputs) if j not in driven]:
        blocks.append(Paragraph(f"Left at the operating point: {', '.join(spare)}."))
    if table.decoupler != "inverted":
        title = "Tracking: the weight of each input's applied − u in each PI"
        blocks.append(_matrix(plant, title, table.tracking))
    return [*blocks, _matrix(plant, "Relative gain array", table.relative_gains)]


def _loops(plant: Plant, table: PiTable) -> Table:
    headers = ["Gain", "Integral time", "Setpoint weight", "Tracking time"]
    headers += ["Added dead time", "Added lag"]
    shown = [k for k in range(len(headers)) if k < 4 or any(loop[k + 1] for loop in table.loops)]
    return Table(
        "Loops: gain · (weight · r − y + ∫(r − y) / integral time)",
        ["Output", "Input", *(headers[k] for k in shown)],
        [
            [name, plant.inputs[loop.input], *(f"{loop[k + 1]:g}" for k in shown)]
            for name, loop in zip(plant.outputs, table.loops, strict=True)
        ],
    )


def _elements(plant: Plant, table: PiTable, title: str, elements: Sequence[Element]) -> Table:
    return Table(
        f"{title}: add gain · (lead · s + 1) / (lag · s + 1) · exp(−dead time · s)",
        ["From", "To", "Gain", "Lead", "Lag", "Dead time"],
        [
            [table.source_name(e, plant), plant.inputs[e.input], *map(_cell, e[3:])]
            for e in elements
        ],
    )


def _matrix(plant: Plant, title: str, rows: Sequence[Sequence[float]]) -> Table:
    cells = [
        [name, *(f"{x:g}" for x in row)] for name, row in zip(plant.outputs, rows, strict=True)
    ]
    return Table(title, ["", *plant.inputs], cells)
