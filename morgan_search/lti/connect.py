"""Systems joined by the names of their signals."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from morgan_search.lti.system import System


def delay_lines(parts: Sequence[System]) -> dict[str, int]:
    """How many past samples of each signal these parts read."""
    lengths: dict[str, int] = {}
    for part in parts:
        for name, lag in zip(part.inputs, part.lags, strict=True):
            if lag:
                lengths[name] = max(lengths.get(name, 0), int(lag))
    return lengths


def connect(
    parts: Sequence[System],
    inputs: Sequence[str],
    outputs: Sequence[str],
    same: Mapping[str, str] | None = None,
) -> System:
    """The system from `inputs` to `outputs` in which each part reads the signals that it names.

    `same` gives a signal that nothing makes the value of another. Any other such signal is zero.
    The states are those of the parts, in their order, and then the delay lines, each with its
    newest sample first. Only parts in discrete time may have delays.
    """
    lines, dt = delay_lines(parts), parts[0].dt
    if lines and not dt:
        raise ValueError("a delay in continuous time has no states")
    named = [*inputs, *outputs, *(s for part in parts for s in (*part.inputs, *part.outputs))]
    place = {s: k for k, s in enumerate(dict.fromkeys([*named, *(same or {}).values()]))}
    n = sum(len(part.A) for part in parts)
    starts = dict(zip(lines, np.cumsum([n, *lines.values()]).tolist(), strict=False))
    size = n + sum(lines.values())

    # The next states and the signals, in terms of the states and the signals.
    rates, signals = (np.zeros((rows, size + len(place))) for rows in (size, len(place)))
    own = slice(0, 0)
    for part in parts:
        own, rows = slice(own.stop, own.stop + len(part.A)), [place[s] for s in part.outputs]
        rates[own, own] = part.A
        signals[rows, own] += part.C
        for k, (name, lag) in enumerate(zip(part.inputs, part.lags, strict=True)):
            column = starts[name] + int(lag) - 1 if lag else size + place[name]
            rates[own, column] += part.B[:, k]
            signals[rows, column] += part.D[:, k]
    for name, length in lines.items():
        line = starts[name] + np.arange(length)
        rates[line, [size + place[name], *line[:-1]]] = 1
    for name, source in (same or {}).items():
        if name in place:
            signals[place[name], size + place[source]] = 1

    identity = np.eye(len(place))
    given = np.hstack([signals[:, :size], identity[:, [place[s] for s in inputs]]])
    solved = _solved(signals[:, size:], given)
    top, bottom = rates[:, size:] @ solved, solved[[place[s] for s in outputs]]
    top[:, :size] += rates[:, :size]
    states = [
        name
        for k, part in enumerate(parts)
        for name in part.states or (f"w{k + 1}_{i + 1}" for i in range(len(part.A)))
    ]
    states += [f"{name}(k-{k + 1})" for name, length in lines.items() for k in range(length)]
    matrices = top[:, :size], top[:, size:], bottom[:, :size], bottom[:, size:]
    return System(*matrices, dt, tuple(states), tuple(inputs), tuple(outputs))


def _solved(loop: np.ndarray, given: np.ndarray) -> np.ndarray:
    """The s of s = loop·s + given. Substitution keeps zeros exact, and ends unless s is a loop."""
    total = term = given
    for _ in range(len(loop)):
        if not (term := loop @ term).any():
            return total
        total = total + term
    return np.linalg.solve(np.eye(len(loop)) - loop, given)


def renamed(system: System, names: Mapping[str, str]) -> System:
    """The system with other names for some of its signals."""
    inputs, outputs = (tuple(names.get(s, s) for s in x) for x in (system.inputs, system.outputs))
    return replace(system, inputs=inputs, outputs=outputs)


def in_units(system: System, units: Mapping[str, float]) -> System:
    """The system with the signals that are named here counted in these units."""
    into, out = (np.array([units.get(s, 1.0) for s in x]) for x in (system.inputs, system.outputs))
    A, B, C, D = system
    return replace(system, A=A, B=B * into, C=C / out[:, None], D=D * into / out[:, None])
