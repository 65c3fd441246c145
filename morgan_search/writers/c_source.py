"""A sampled controller as C99, with its header."""

import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from string import Template
from typing import NamedTuple

import numpy as np

from morgan_search.errors import InputError
from morgan_search.lti.sampling import round_period
from morgan_search.lti.system import Array, System, bus
from morgan_search.model.controller import Controller
from morgan_search.running import governor
from morgan_search.running.law import Law
from morgan_search.version import __version__
from morgan_search.writers import c_template

_WIDTH = 100
_RADIANS_PER_SAMPLE = 0.1  # at the bandwidth, where the hold then costs 3° of phase


class _Part(NamedTuple):
    """A part, with its name in C and the place of its first state."""

    name: str
    system: System
    first: int


def c_files(
    controller: Controller, path: Path, single: bool = False, bandwidth: float | None = None
) -> dict[Path, str]:
    """The source at `path` and the header beside it, in doubles or `single` precision.

    The highest `bandwidth` of a continuous design lets the refusal name a period.
    """
    if not controller.dt and bandwidth and math.isfinite(bandwidth):
        raise InputError(
            f"{path}: C code needs a sampled design; "
            f"give --sample {round_period(_RADIANS_PER_SAMPLE / bandwidth):g}, or a shorter period"
        )
    name, law = path.stem, controller.law
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise InputError(
            f"{path}: the names in C begin with the file's, so that must be a letter followed by "
            "letters, digits and underscores, as in law.c"
        )
    signals = {s: f"sig_{word}" for s, word in _identifiers(law.lengths).items()}
    words = _identifiers(f"{k}:{part.name}" for k, part in enumerate(law.parts)).values()
    firsts = np.cumsum([0, *(len(part.system.A) for part in law.parts)]).tolist()
    parts = list(map(_Part, words, (part.system for part in law.parts), firsts))
    plan, guard, sizes = parts[0].system, law.governor, law.sizes
    values = {
        "name": name,
        "NAME": name.upper(),
        "version": __version__,
        "real": "float" if single else "double",
        "abs": "fabsf" if single else "fabs",
        "indent": " " * len(f"void {name}_step("),
        "summary": "\n".join(f" * {line}".rstrip() for line in _summary(controller, single)),
        "period": _literal(float(controller.dt), single),
        **sizes._asdict(),
        "order": law.order,
        "samples": sum(law.lengths.values()),
        "signals": len(signals),
        "widest": max(len(part.system.inputs) for part in parts),
        "signal_names": _wrapped(signals.values()),
        "rings": _wrapped(_rings(law)),
        "tables": "\n\n".join(_tables(law, parts, signals, single)),
        "advance": "\n".join(line for part in parts for line in _advance(part)),
        "evaluate": "\n".join(line for part in parts for line in _evaluate(part)),
        "followed": "governed" if guard else "reference",
        "rows": len(guard.rows) if guard else 0,
        "known": guard.rows.shape[1] - sizes.references if guard else 0,
        "plan_order": len(plan.A),
        "governor_taps": len(guard.taps) if guard else 0,
    }
    features = {
        "states": law.order,
        "governor": guard,
        "plan_states": len(plan.A),
        "governor_taps": values["governor_taps"],
    }
    values["governor"] = _filled(c_template.GOVERNOR, values, features) if guard else ""
    return {
        path: _filled(c_template.SOURCE, values, features),
        path.with_suffix(".h"): _filled(c_template.HEADER, values, features),
    }


def _filled(template: str, values: Mapping[str, object], features: Mapping[str, object]) -> str:
    chosen = re.sub(
        r"^\?(\w+) ?(.*\n)", lambda line: line[2] * bool(features[line[1]]), template, flags=re.M
    )
    return Template(chosen).substitute(values)


def _identifiers(names: Iterable[str]) -> dict[str, str]:
    """A different name in C for each. Leading digits and signs are dropped."""
    found: dict[str, str] = {}
    for name in names:
        word = "_".join(re.findall(r"[a-z0-9]+", re.sub(r"^[^a-z]+", "", name.lower()))) or "part"
        while word in found.values():
            word += "_2"
        found[name] = word
    return found


def _quoted(name: str) -> str:
    """A user's name inside a comment, which it can neither end nor open, nor hold a trigraph."""
    printable = "".join(c if c.isprintable() else " " for c in name)
    return '"' + re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)", r"\g<0> ", printable) + '"'


def multiplications(law: Law) -> int:
    """How many one step takes."""
    count = sum(matrix.size for part in law.parts for matrix in part.system)
    if law.governor:
        rows, m = law.governor.rows, law.sizes.references
        count += rows.size + len(rows) * (m + 1) * (m + 2)
    return count


def _summary(controller: Controller, single: bool) -> Iterator[str]:
    law = controller.law
    if controller.dt is True:
        yield "Period: one sample of the model, whose length is not given."
    else:
        yield f"Period: {controller.dt:.12g}, in the model's unit of time."
    numbers = law.order + sum(law.lengths.values()) + law.sizes.inputs * (1 + bool(law.governor))
    yield (
        f"Cost of a step: about {multiplications(law):,} multiplications in "
        f"{'single' if single else 'double'} precision. The state holds {numbers:,} numbers."
    )
    yield "All signals and limits are deviations from the operating point."
    yield ""
    for signal, name in zip(law.sizes.given, controller.inputs, strict=True):
        yield f"  {signal:<14}{_quoted(name)}"
    for signal, name, low, high, move in zip(
        law.sizes.u, controller.outputs, *law.bounds, strict=True
    ):
        limits = f", from {low:g} to {high:g}" if min(-low, high) < math.inf else ""
        limits += f", by at most {move:g} in a step" if move < math.inf else ""
        yield f"  {signal:<14}{_quoted(name)}{limits}"


def _literal(value: float, single: bool) -> str:
    if math.isinf(value):
        return "-" * (value < 0) + ("HUGE_VALF" if single else "HUGE_VAL")
    if not single:
        return repr(float(value)) if value else "0"
    if abs(value) > float(np.finfo(np.float32).max):
        raise InputError(
            f"the coefficient {value:g} is beyond single precision; leave out --single"
        )
    return f"{np.float32(value)!s}f" if np.float32(value) else "0"


def _inward(limits: Array) -> Array:
    """The nearest floats that do not exceed the limits."""
    with np.errstate(over="ignore"):
        near = limits.astype(np.float32)
    return np.where(abs(near) > abs(limits), np.nextafter(near, np.float32(0)), near).astype(float)


def _wrapped(items: Iterable[str]) -> str:
    text = " ".join(f"{item.replace(' ', '~')}," for item in items)
    lines = textwrap.wrap(text, _WIDTH - 4, break_long_words=False, break_on_hyphens=False)
    return "\n".join(f"    {line.replace('~', ' ')}" for line in lines)


def _rings(law: Law) -> Iterator[str]:
    start = 0
    for length in law.lengths.values():
        yield f"{{{start}, {length}}}"
        start += length


def _array(declaration: str, rows: Iterable[Iterable[str]]) -> str:
    body = "\n".join(map(_wrapped, rows))
    if "\n" not in body and len(declaration) + len(body) < _WIDTH - 16:
        return f"static const {declaration} = {{{body.strip(' ,')}}};"
    return f"static const {declaration} = {{\n{body}\n}};"


def _tables(
    law: Law, parts: Sequence[_Part], signals: Mapping[str, str], single: bool
) -> Iterator[str]:
    def matrix(name: str, M: Array) -> str:
        rows = ([_literal(x, single) for x in row] for row in np.atleast_2d(M).tolist())
        return _array(f"real {name}[{' * '.join(map(str, M.shape))}]", rows)

    def taps(name: str, pairs: Iterable[tuple[str, float]]) -> str:
        return _array(f"struct tap {name}[]", [[f"{{{signals[s]}, {int(k)}}}" for s, k in pairs]])

    def section(comment: str, *arrays: str) -> str:
        text = "\n * ".join(textwrap.wrap(f"{comment} */", _WIDTH - 3))
        return "\n".join([f"/* {text}", *arrays])

    bounds = [_inward(limits) if single else limits for limits in law.bounds]
    names = "lowest", "highest", "largest_move"
    yield section("The limits of the inputs.", *map(matrix, names, bounds))
    for (name, system, _), part in zip(parts, law.parts, strict=True):
        A, B, C, D = system
        matrices = {"A_minus_I": A - np.eye(len(A)), "B": B, "C": C} if len(A) else {}
        yield section(
            f"The part {_quoted(part.name)}.",
            taps(f"{name}_reads", zip(system.inputs, system.lags, strict=True)),
            _array(f"int {name}_writes[]", [[signals[s] for s in system.outputs]]),
            *(matrix(f"{name}_{letter}", M) for letter, M in (matrices | {"D": D}).items()),
        )
    steady = {"steady_states": law.steady[: law.order], "steady_signals": law.steady[law.order :]}
    yield section(
        "The controller on a plant at rest, from the measurements and the applied input.",
        *(matrix(name, M) for name, M in steady.items() if len(M)),
    )
    if guard := law.governor:
        shares = {
            "settled_share": (governor.SETTLED_SHARE, "of a limit, for a settled input"),
            "moving_share": (governor.MOVING_SHARE, "of a rate, and of the room that is left"),
            "approach": (governor.APPROACH, "of the room, for a move that does not fit whole"),
            "least_room": (governor.LEAST_ROOM, "of a bound; less counts as none"),
            "smoothing": (governor.SMOOTHING, "of what the feedback adds"),
        }
        planned = [signals[s] for s in bus("planned_input", law.sizes.inputs)]
        yield section(
            "The reference governor. Each row predicts a planned input from the plan's states, the "
            "taps and a constant reference. Its kind is j for the settled value of input j, "
            "INPUTS + j for a future value, and 2 * INPUTS + j for a future change.",
            *(
                f"static const real {name} = {_literal(value, single)}; /* {meaning} */"
                for name, (value, meaning) in shares.items()
            ),
            _array("int planned[INPUTS]", [planned]),
            *([taps("governor_taps", guard.taps)] if guard.taps else []),
            _array("int governor_kinds[ROWS]", [map(str, guard.kinds)]),
            matrix("governor_rows", guard.rows),
        )


def _advance(part: _Part) -> Iterator[str]:
    name, (order, width) = part.name, part.system.B.shape
    if order:
        yield ""
        yield f"    read_taps(state, {name}_reads, {width}, z);"
        state = f"state->x + {part.first}, {order}"
        yield f"    advance({state}, {name}_A_minus_I, {name}_B, z, {width});"


def _evaluate(part: _Part) -> Iterator[str]:
    name, order, (count, width) = part.name, len(part.system.A), part.system.D.shape
    write = f"    write_signals(state, {name}_writes, {count}"
    yield ""
    if order:
        yield f"{write}, {name}_C, state->x + {part.first}, {order});"
    yield f"    read_taps(state, {name}_reads, {width}, z);"
    yield f"{write}, {name}_D, z, {width});"
