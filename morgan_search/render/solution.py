"""An exact solution in tables: its channels, its poles and its gains."""

from morgan_search.model.plant import Plant
from morgan_search.render.document import Block, Paragraph, Table
from morgan_search.render.notation import cells, pole_list, ratio
from morgan_search.synthesis.gains.loop_poles import Channel, LoopPoles, PoleSet
from morgan_search.synthesis.gains.solution import ExactGains, Solution

_WIDEST_SHOWN = 10
_HIGHEST_ORDER_SHOWN = 6


def solution_blocks(plant: Plant, solution: Solution) -> list[Block]:
    """The tables, and how the loop behaves in doubles."""
    return [
        _channel_table(plant, solution),
        _pole_table(plant, solution.poles),
        *_gain_tables(plant, solution.exact),
        Paragraph(str(solution.rounded)),
    ]


def _channel_table(plant: Plant, solution: Solution) -> Table:
    def transfer(channel: Channel) -> str:
        if len(channel.denominator) - 1 > _HIGHEST_ORDER_SHOWN:
            return f"of order {len(channel.denominator) - 1}"
        return ratio(channel.numerator, channel.denominator, "z" if plant.discrete else "s")

    rows = zip(plant.outputs, solution.relative_degrees, solution.channels, strict=True)
    headers = ("Output", "Relative degree", "Transfer function")
    return Table("", headers, [(name, str(r), transfer(c)) for name, r, c in rows])


def _pole_table(plant: Plant, poles: LoopPoles) -> Table:
    kinds = [f"channel {name}" for name in plant.outputs]
    kinds += ["uncontrollable", "decoupling", "plant's own"]

    def row(kind: str, poles: PoleSet) -> tuple[str, ...]:
        mark = f" ({len(poles.unstable)} not stable)" if poles.unstable else ""
        return kind, f"{len(poles)}{mark}", pole_list(poles.values)

    rows = [row(kind, s) for kind, s in zip(kinds, poles.sets(), strict=True) if s.values]
    return Table("", ("Poles", "Count", "Values"), rows)


def _gain_tables(plant: Plant, exact: ExactGains) -> list[Block]:
    if max(plant.n_states, plant.n_inputs) > _WIDEST_SHOWN:
        sizes = f"F is {plant.n_inputs}×{plant.n_states} and G {plant.n_inputs}×{plant.n_outputs}"
        return [Paragraph(f"{sizes}: --json or --output has them, for u = Fx + Gv.")]
    title = "F, for u = Fx + Gv (to four digits; --json or --output has all)"
    return [Table(title, (), cells(exact.F)), Table("G", (), cells(exact.G))]
