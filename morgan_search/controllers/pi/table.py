"""What an engineer types into a control system, as plain data. Times are in the plant's unit."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from morgan_search.model.plant import Plant

Source: TypeAlias = Literal["applied", "demand", "pi", "disturbance"]
"""An input as it was applied, or before its added delay and lag; a PI; a measured disturbance."""


class Loop(NamedTuple):
    """c = gain·(setpoint_weight·r − y + ∫(r − y) / integral_time) + ∫(applied − u) / tracking_time.

    The demand for the input is c plus the elements that lead to it. u is that demand, after the
    added dead time and lag.
    """

    input: int
    gain: float
    integral_time: float
    setpoint_weight: float
    tracking_time: float
    added_dead_time: float = 0
    added_lag: float = 0


class Element(NamedTuple):
    """gain · (lead·s + 1) / (lag·s + 1) · exp(−dead_time·s), added to the demand for an input."""

    input: int
    source: Source
    place: int
    """Which input, loop or measured disturbance the source is."""
    gain: float
    lead: float = 0
    lag: float = 0
    dead_time: float = 0


@dataclass(frozen=True)
class PiTable:
    """Loop i controls output i. Positions count from 0.

    The sampled law is exactly this table. Dead times are whole periods, a lead or lag τ is the
    zero or pole exp(−period/τ), and an integral is the sum of the past samples times the period.
    """

    decoupler: Literal["inverted", "forward", "static"]
    period: float
    loops: tuple[Loop, ...]
    elements: tuple[Element, ...]
    tracking: tuple[tuple[float, ...], ...]
    """For each loop, the weight of each input in its applied − u."""
    relative_gains: tuple[tuple[float, ...], ...]
    fallback: str = ""
    """Why the decoupler is not an inverted one."""

    def source_name(self, element: Element, plant: Plant) -> str:
        """What an element reads, in the plant's names."""
        if element.source == "disturbance":
            return plant.feedforward[element.place]
        if element.source == "pi":
            return f"PI of {plant.outputs[element.place]}"
        return f"{element.source} {plant.inputs[element.place]}"

    def to_dict(self, plant: Plant) -> dict[str, Any]:
        """What `--json` prints, as plain data."""
        return {
            "decoupler": self.decoupler,
            "period": self.period,
            "loops": [
                {"output": name} | loop._asdict() | {"input": plant.inputs[loop.input]}
                for name, loop in zip(plant.outputs, self.loops, strict=True)
            ],
            "elements": [
                {"from": self.source_name(element, plant), "to": plant.inputs[element.input]}
                | {key: getattr(element, key) for key in Element._fields[3:]}
                for element in self.elements
            ],
            "tracking": list(map(list, self.tracking)),
            "relative_gain_array": list(map(list, self.relative_gains)),
        }

    def csv_rows(self, plant: Plant) -> Iterator[list[object]]:
        """The headers, and a row for each block."""
        of_loop, of_element = Loop._fields[1:5], Element._fields[3:]
        columns = tuple(dict.fromkeys(of_loop + of_element))

        def row(block: str, source: str, target: str, **values: float) -> list[object]:
            return [block, source, target, *(values.get(key, "") for key in columns), self.period]

        yield ["block", "from", "to", *columns, "period"]
        for output, loop, weights in zip(plant.outputs, self.loops, self.tracking, strict=True):
            name = plant.inputs[loop.input]
            yield row("PI", output, name, **dict(zip(of_loop, loop[1:5], strict=True)))
            if loop.added_dead_time or loop.added_lag:
                added = {"gain": 1, "lag": loop.added_lag, "dead_time": loop.added_dead_time}
                yield row("added", f"demand {name}", name, **added)
            for other, weight in zip(plant.inputs, weights, strict=True):
                if weight and self.decoupler != "inverted":
                    yield row("tracking", other, f"PI of {output}", gain=weight)
        for element in self.elements:
            yield row(
                "feedforward" if element.source == "disturbance" else "decoupler",
                self.source_name(element, plant),
                plant.inputs[element.input],
                **dict(zip(of_element, element[3:], strict=True)),
            )


def rounded(value: float, digits: int = 4) -> float:
    """A number that can be typed."""
    return float(f"{value:.{digits}g}") + 0.0
