"""Everything constant that a step needs. Python and the exported C run the same tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from morgan_search.lti.connect import delay_lines
from morgan_search.lti.system import Array, System
from morgan_search.running.governor import Governor, governor_of
from morgan_search.running.parts import PLAN, Bounds, Part, Sizes
from morgan_search.running.realisation import well_conditioned
from morgan_search.running.windup import with_applied_input


@dataclass(frozen=True, eq=False)
class Law:
    """The parts in well-conditioned coordinates, with the limits and the governor."""

    sizes: Sizes
    parts: tuple[Part, ...]
    bounds: Bounds
    governor: Governor | None
    lengths: dict[str, int]
    """How many samples of each signal are kept, with the present one. Those given come first."""
    steady: Array
    """The states and then the signals on a plant at rest, from [measured; applied]."""

    @property
    def order(self) -> int:
        """The number of states, apart from the delay lines."""
        return sum(len(part.system.A) for part in self.parts)


def law_of(
    linear: System, parts: Sequence[Part], sizes: Sizes, limits: Sequence[Sequence[float]] | None
) -> Law:
    """The law of a sampled controller. `limits` are the lowest and highest inputs and the rates."""
    free = np.full(sizes.inputs, np.inf)
    low, high, rates = np.array(limits or (-free, free, free), dtype=float)
    bounds = Bounds(low, high, rates * float(linear.dt))
    parts = tuple(
        Part(name, well_conditioned(system))
        for name, system in parts or [with_applied_input(linear, sizes)]
    )
    systems, (first, plan) = [part.system for part in parts], parts[0]
    governor = governor_of(plan, sizes, bounds) if first == PLAN and bounds.any else None
    written = (name for system in systems for name in system.outputs)
    lengths = dict.fromkeys((*sizes.given, *sizes.applied, *sizes.u, *written), 1)
    for name, lag in (*delay_lines(systems).items(), *(governor.taps if governor else ())):
        lengths[name] = max(lengths[name], lag + 1)
    return Law(sizes, parts, bounds, governor, lengths, _steady(systems, sizes, list(lengths)))


def _steady(systems: Sequence[System], sizes: Sizes, signals: list[str]) -> Array:
    """The rest at which u is the applied input, with the reference that this takes."""
    n, own = sum(len(system.A) for system in systems), slice(0, 0)
    place = {name: n + k for k, name in enumerate(signals)}
    loop = np.eye(n + len(signals))
    for system in systems:
        own, rows = slice(own.stop, own.stop + len(system.A)), [place[s] for s in system.outputs]
        loop[own, own] -= system.A
        loop[rows, own] -= system.C
        for k, name in enumerate(system.inputs):
            loop[own, place[name]] -= system.B[:, k]
            loop[rows, place[name]] -= system.D[:, k]
    causes = np.eye(len(loop))[:, [place[s] for s in sizes.given + sizes.applied]]
    try:
        effects = np.linalg.solve(loop, causes)
    except np.linalg.LinAlgError:  # a part integrates without regard to the applied input
        effects = np.linalg.lstsq(loop, causes, rcond=None)[0]
    references = slice(sizes.measured, len(sizes.given))
    of_reference: Array = np.asarray(effects[:, references])
    of_rest = np.delete(effects, references, axis=1)
    u = [place[s] for s in sizes.u]
    missing = np.eye(sizes.inputs, of_rest.shape[1], sizes.measured) - of_rest[u]
    return np.asarray(of_rest + of_reference @ _inverse(of_reference[u]) @ missing)


def _inverse(gain: Array) -> Array:
    """The pseudo-inverse, whatever the units of the references."""
    norms = np.linalg.norm(gain, axis=0)
    norms[norms == 0] = 1
    return np.asarray(np.linalg.pinv(gain / norms) / norms[:, None])


def in_single_precision(law: Law) -> tuple[Part, ...]:
    """The parts with the coefficients that C holds as floats: A − I, B, C and D."""
    parts = []
    for name, system in law.parts:
        identity = np.eye(len(system.A))
        with np.errstate(over="ignore"):
            change, B, C, D = (
                M.astype(np.float32).astype(float) for M in (system.A - identity, *list(system)[1:])
            )
        parts.append(Part(name, replace(system, A=identity + change, B=B, C=C, D=D)))
    return tuple(parts)
