"""The named parts of a controller, and the rules that let them run one after another."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from morgan_search.lti.connect import connect
from morgan_search.lti.system import Array, System, bus

Indices: TypeAlias = NDArray[np.intp]

PLAN = "plan"


class Part(NamedTuple):
    """A system that reads and writes signals by name. What parts write to one signal is added.

    The controller is given `measured[i]`, `reference[i]` and `applied[j]`, and returns `u[j]`. A
    part named "plan" comes first. It alone reads the references, and it writes `planned_input[j]`.
    """

    name: str
    system: System


class Sizes(NamedTuple):
    """How many signals of each kind a controller has."""

    measured: int
    references: int
    inputs: int

    @property
    def given(self) -> tuple[str, ...]:
        """The measured signals and then the references."""
        return bus("measured", self.measured) + bus("reference", self.references)

    @property
    def applied(self) -> tuple[str, ...]:
        """What acts on the plant."""
        return bus("applied", self.inputs)

    @property
    def u(self) -> tuple[str, ...]:
        """What the controller asks for."""
        return bus("u", self.inputs)


class Bounds(NamedTuple):
    """The limits of the inputs, which are infinite where there are none."""

    low: Array
    high: Array
    move: Array
    """The largest change in one sample."""

    @property
    def any(self) -> bool:
        """Whether anything is limited."""
        return bool(np.isfinite(self).any())


def joined(parts: Sequence[Part], sizes: Sizes) -> System:
    """The linear controller that the parts are while the applied input is u."""
    same = dict(zip(sizes.applied, sizes.u, strict=True))
    return connect([part.system for part in parts], sizes.given, sizes.u, same)


def fault(parts: Sequence[Part], sizes: Sizes) -> str | None:
    """Why these parts cannot run in this order, if they cannot."""
    outside = {*sizes.given, *sizes.applied}
    known = outside.union(sizes.u, *(part.system.outputs for part in parts))
    for k, (name, system) in enumerate(parts):
        late = set(sizes.applied).union(*(part.system.outputs for part in parts[k:]))
        if taken := outside.intersection(system.outputs):
            return f"the part {name!r} writes {min(taken)}, which the controller is given"
        if len(set(system.outputs)) < len(system.outputs):
            return f"the part {name!r} writes a signal twice"
        for signal, lag, direct in zip(system.inputs, system.lags, system.D.T, strict=True):
            if signal not in known:
                return f"the part {name!r} reads {signal}, which nothing writes"
            if signal in late and not lag and direct.any():
                return f"the part {name!r} needs {signal} before it is known"
        if name == PLAN and (k or not {*bus("planned_input", sizes.inputs)} <= {*system.outputs}):
            return "the plan must come first, and write planned_input for every input"
    return None
