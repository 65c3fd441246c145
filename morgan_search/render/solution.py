"""An exact solution in tables: its channels, its poles and its gains."""

import cmath
from collections.abc import Sequence

from morgan_search.model.admissible import format_tuple
from morgan_search.model.conditions import Conditions
from morgan_search.model.groups import singletons
from morgan_search.model.plant import Plant
from morgan_search.render.document import Block, Paragraph, Table
from morgan_search.render.notation import cells, counted, pole_list, ratio
from morgan_search.synthesis.gains.loop_poles import Channel, PoleSet
from morgan_search.synthesis.gains.solution import ExactFeedforward, ExactGains, Solution
from morgan_search.synthesis.unstable_zeros import CopiedZero

_WIDEST_SHOWN = 10
_HIGHEST_ORDER_SHOWN = 6

_Gains = ExactGains | ExactFeedforward


def condition_blocks(plant: Plant, conditions: Conditions) -> list[Block]:
    """What was asked beyond Morgan's problem."""
    asked = []
    if not conditions.diagonal:
        groups = (", ".join(plant.outputs[i] for i in group) for group in conditions.groups)
        asked.append(f"Groups: {' / '.join(groups)}.")
    if conditions.relative_degrees is not None:
        asked.append(f"Relative degrees asked for: {format_tuple(conditions.relative_degrees)}.")
    if conditions.reject:
        kinds = {True: "measured", False: "not measured"}
        names = (f"{name} ({kinds[name in plant.feedforward]})" for name in plant.disturbances)
        asked.append(f"No output may feel {', '.join(names)}.")
    return [Paragraph(" ".join(asked))]


def integrator_blocks(
    plant: Plant, added: Sequence[str], bound: int, stable: bool, copied: Sequence[CopiedZero]
) -> list[Block]:
    """Whether the added states are the fewest, and which zeros the channels must have."""
    if not added:
        words = "Static feedback suffices: no integrator is needed."
    else:
        names = ", ".join(added) if len(added) <= 4 else f"{added[0]} to {added[-1]}"
        loop = "stable loop" if stable else "decoupled loop"
        if bound == len(added):
            least = f"No {loop} has fewer."
        else:
            least = f"That is not proved to be the fewest: a {loop} needs at least {bound}."
        words = f"The controller has {counted(len(added), 'state')} ({names}). {least}"
    rows = [
        (pole_list([c.zero]), ", ".join(c.names(plant.outputs)), _speed(c.zero, plant))
        for c in copied
        if c.zero.imag >= 0
    ]
    title = "Unstable zeros that every stable loop has in several channels"
    headers = ("Zero", "Copied into the channels of", "Keep their bandwidth away from")
    return [Paragraph(words), *([Table(title, headers, rows)] if rows else [])]


def _speed(zero: complex, plant: Plant) -> str:
    """The frequency near which a channel with this zero cannot follow its reference."""
    if not plant.discrete:
        return f"{abs(zero):.3g} rad per unit of time"
    unit = "sample" if plant.dt is True else "unit of time"
    return f"{abs(cmath.log(zero)) / plant.dt:.3g} rad per {unit}"


def solution_blocks(plant: Plant, solution: Solution, integrators: int = 0) -> list[Block]:
    """The tables, and how the loop behaves in doubles. The plant includes the integrators."""
    field = solution.exact.field
    irrational = f"The gains are irrational. They are exact in the field of {field!r}."
    return [
        _channel_table(plant, solution),
        _pole_table(plant, solution),
        *_gain_tables(plant, solution.exact, integrators),
        *([Paragraph(irrational)] if field else []),
        Paragraph(str(solution.rounded)),
    ]


def for_latex(blocks: Sequence[Block], plant: Plant, exact: _Gains | None) -> list[Block]:
    """The blocks with no name read as a formula, and the gains as a controller for the plant."""

    def text(words: str) -> str:
        return words.replace("`", "'")

    found: list[Block] = []
    for block in blocks:
        if isinstance(block, Paragraph):
            found.append(block._replace(text=text(block.text)))
        elif block.headers:
            found += [Paragraph(block.title)] * bool(block.title)
            found.append(Table("", block.headers, [list(map(text, row)) for row in block.rows]))
    if exact is None or not _shown(exact):
        return found
    F, G, n, inputs = cells(exact.F), cells(exact.G), plant.n_states, plant.n_inputs
    H, signals = cells(exact.H or ((),) * len(F)), "[x; d; v]" if exact.H else "[x; v]"
    if len(F) == inputs:
        law = "`u = Fx + Gv + Hd`" if exact.H else "`u = Fx + Gv`"
        matrices = {"F": F, "G": G} | ({"H": H} if exact.H else {})
    else:
        step = "w(t+1)" if plant.discrete else "w'"
        law = f"`{step} = A_c w + B_c {signals}` and `u = C_c w + D_c {signals}`"
        own = [row[n:] for row in F]
        direct = [f[:n] + h + g for f, h, g in zip(F, H, G, strict=True)]
        matrices = {"A_c": own[inputs:], "B_c": direct[inputs:]}
        matrices |= {"C_c": own[:inputs], "D_c": direct[:inputs]}
    names = f"x is ({', '.join(plant.states)}) and u is ({', '.join(plant.inputs)})"
    found.append(Paragraph(f"To four digits, {law}, where {text(names)}."))
    return [*found, *(Table(f"`{name}`", (), rows) for name, rows in matrices.items())]


def _shown(exact: _Gains) -> bool:
    return max(len(exact.F), len(exact.F[0])) <= _WIDEST_SHOWN


def _channel_table(plant: Plant, solution: Solution) -> Table:
    def transfer(channel: Channel) -> str:
        if len(channel.denominator) - 1 > _HIGHEST_ORDER_SHOWN:
            return f"of order {len(channel.denominator) - 1}"
        return ratio(channel.numerator, channel.denominator, "z" if plant.discrete else "s")

    rows = zip(plant.outputs, solution.relative_degrees, solution.channels, strict=True)
    headers = ("Output", "Relative degree", "Transfer function")
    if not solution.groups:
        return Table("", headers, [(name, str(r), transfer(c)) for name, r, c in rows])
    entries = {(i, i): c for i, c in enumerate(solution.channels) if any(c.numerator)}
    entries |= {(i, j): c for i, j, c in solution.interactions}
    table = [
        (plant.outputs[i], str(solution.relative_degrees[i]), f"v{j + 1}", transfer(entries[i, j]))
        for i, j in sorted(entries)
    ]
    return Table("", (*headers[:2], "From", headers[2]), table)


def _pole_table(plant: Plant, solution: Solution) -> Table:
    poles, word = solution.poles, "group" if solution.groups else "channel"
    groups = solution.groups or singletons(plant.n_outputs)
    kinds = [f"{word} {', '.join(plant.outputs[i] for i in group)}" for group in groups]
    kinds += ["uncontrollable", "decoupling", "plant's own"]

    def row(kind: str, poles: PoleSet) -> tuple[str, ...]:
        mark = f" ({len(poles.unstable)} not stable)" if poles.unstable else ""
        return kind, f"{len(poles)}{mark}", pole_list(poles.values)

    rows = [row(kind, s) for kind, s in zip(kinds, poles.sets(), strict=True) if s.values]
    return Table("", ("Poles", "Count", "Values"), rows)


def _gain_tables(plant: Plant, exact: _Gains, integrators: int) -> list[Block]:
    law = "[u; w'] = F[x; w] + Gv" if integrators else "u = Fx + Gv"
    law += " + Hd" * bool(exact.H)
    if not _shown(exact):
        sizes = f"F is {plant.n_inputs}×{plant.n_states} and G {plant.n_inputs}×{plant.n_outputs}"
        return [Paragraph(f"{sizes}: --json or --output has them, for {law}.")]
    title = f"F, for {law} (to four digits; --json or --output has all)"
    gains = {title: exact.F, "G": exact.G, "H": exact.H}
    return [Table(name, (), cells(rows)) for name, rows in gains.items() if rows]
