"""The report on a controller, which fits a screen."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from morgan_search.controllers.rationale import NeglectedInput, Rationale, TransferFunction
from morgan_search.model.plant import Plant
from morgan_search.render.document import Block, Paragraph, Table
from morgan_search.render.measured import measured_blocks, short, some
from morgan_search.render.measured import percent as percent
from morgan_search.render.notation import counted, pole_list
from morgan_search.verifier.measured.measurements import Measurements

_MOST_ROWS = 12
_MOST_GUESSES = 4
_HIGHEST_ORDER_SHOWN = 5


def design_blocks(
    plant: Plant, feedback: str, rationale: Rationale, measured: Measurements
) -> list[Block]:
    """The order and why, the guesses, the channels and the measurements."""
    blocks: list[Block] = [Paragraph(line) for line in _order(plant, feedback, rationale)]
    if rationale.chosen:
        blocks.append(Paragraph(f"Chosen: {'; '.join(rationale.chosen)}."))
    if guesses := assumptions(plant, rationale):
        blocks.append(Paragraph(f"Taken for zero: {some(guesses, _MOST_GUESSES, '; ')}."))
    return [*blocks, *_channels(plant, rationale, measured), *measured_blocks(plant, measured)]


def _copied(plant: Plant, rationale: Rationale) -> str:
    """The zeros that several channels have, and those channels."""
    owners = defaultdict(list)
    for name, channel in zip(plant.outputs, rationale.channels, strict=False):
        for place in dict.fromkeys(pole_list([z]) for z in channel.zeros if z.imag >= 0):
            owners[place].append(name)
    shared = {place: names for place, names in owners.items() if len(names) > 1}
    if len(shared) != 1:
        return "zeros into several channels, since they must not be cancelled"
    [(place, names)] = shared.items()
    listed = f"{', '.join(names[:-1])} and {names[-1]}"
    return f"the zero at {place} into {listed}, since it must not be cancelled"


def _order(plant: Plant, feedback: str, rationale: Rationale) -> list[str]:
    purposes = {
        "integrators": ("integrator", "make", "the decoupling matrix regular"),
        "zero_copies": ("state", "carry", _copied(plant, rationale)),
        "filters": ("state", "give", "a bandwidth to what would be a direct feedthrough"),
        "model": ("state", "run", "a decoupled model, which the feedback makes the plant follow"),
        "observer": ("state", "estimate", "the plant's own, as an observer"),
        "integral": ("integrator", "remove", "steady offsets"),
        "delays": ("state", "hold", "past samples, in delay lines"),
    }
    measured = "sensors" if plant.sensors and feedback == "outputs" else feedback
    lines = [f"The controller feeds back the {measured} and has order {sum(rationale.order)}."]
    for purpose, count in rationale.order._asdict().items():
        noun, verb, rest = purposes[purpose]
        if count:
            verb = verb if count > 1 else f"{verb}s".replace("ys", "ies")
            lines.append(f"  {counted(count, noun)} {verb} {rest}.")
    if saved := rationale.saved_by_spare_inputs:
        lines.append(f"  Singular feedback through spare inputs saves {counted(saved, 'state')}.")
    elif len(lines) == 1:
        lines[0] += " Static gains suffice."
    return lines


def _derivative(plant: Plant, output: int, order: int) -> str:
    name = plant.outputs[output]
    if plant.discrete:
        return f"{name}(k+{order})" if order else f"{name}(k)"
    return name + ("′" * order if order < 4 else f"^({order})")


def _neglected_input(plant: Plant, neglected: NeglectedInput) -> str:
    names = [_derivative(plant, *pair) for pair in neglected.derivatives]
    what = names[0] if len(names) == 1 else f"a combination of {some(names, _MOST_ROWS)}"
    return f"the direct effect of the inputs on {what} (relative size {neglected.size:.0e})"


def assumptions(plant: Plant, rationale: Rationale) -> list[str]:
    """What the designer took for zero, in the plant's terms, the largest first."""
    found = [(n.size, _neglected_input(plant, n)) for n in rationale.neglected_inputs]
    for output, zero, size in rationale.neglected_shares:
        share = f"the share of {plant.outputs[output]} in the zero at {pole_list([zero])}"
        found.append((size, f"{share} (relative size {size:.0e})"))
    return [text for _, text in sorted(found, reverse=True)]


def _factors(roots: Sequence[complex], variable: str) -> list[str]:
    """Real factors of degree 1 and 2. Roots near z = 1 get the digits that tell them from it."""

    def factor(root: complex) -> str:
        distance = abs(1 - root) if variable == "z" else 1
        digits = 3 + min(max(-math.floor(math.log10(distance or 1)) - 1, 0), 3) * (
            1 + bool(root.imag)
        )

        def term(value: float, power: str = "") -> str:
            size = f"{float(f'{abs(value):.{digits}g}'):.{max(digits, 6)}g}"
            return f" {'-' if value < 0 else '+'} {size}{power}" * bool(value)

        if root.imag:
            return f"({variable}^2{term(-2 * root.real, f' {variable}')}{term(abs(root) ** 2)})"
        return f"({variable}{term(-root.real)})" if root else variable

    times = Counter(factor(root) for root in roots if root.imag >= 0)
    return [text + f"^{k}" * (k > 1) for text, k in times.items()]


def _factored(channel: TransferFunction, variable: str) -> str:
    if len(channel.poles) > _HIGHEST_ORDER_SHOWN:
        return f"of order {len(channel.poles)}"
    top = f"{short(channel.gain)} {''.join(_factors(channel.zeros, variable))}".strip()
    top = top.removeprefix("1 ")
    bottom = _factors(channel.poles, variable)
    if not bottom:
        return top
    return f"{top} / {bottom[0]}" if len(bottom) == 1 else f"{top} / ({''.join(bottom)})"


def _channels(plant: Plant, rationale: Rationale, measured: Measurements) -> list[Block]:
    if not measured.stable:
        return []
    speeds = [short(w) if math.isfinite(w) else "no lag" for w in measured.bandwidths]
    columns = {"Output": list(plant.outputs), "Bandwidth": speeds}
    if rationale.dead_times:
        columns["Dead time"] = list(map(short, rationale.dead_times))
    elif channels := rationale.channels:
        variable = "z" if plant.discrete or measured.dt else "s"
        columns["Zeros"] = [pole_list(channel.zeros, most=3) or "none" for channel in channels]
        columns["Transfer function"] = [_factored(channel, variable) for channel in channels]
    rows = list(zip(*columns.values(), strict=True))
    more = Paragraph(f"--json has the other {counted(len(rows) - _MOST_ROWS, 'channel')}.")
    return [Table("", tuple(columns), rows[:_MOST_ROWS]), *[more] * (len(rows) > _MOST_ROWS)]
