"""The controller in Python, one sample at a time. writers/c_template.py has the same steps in C."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from morgan_search.errors import InputError
from morgan_search.lti.system import Array, bus
from morgan_search.running.governor import SMOOTHING, added_to
from morgan_search.running.law import Law
from morgan_search.running.parts import Indices


class _Taps(NamedTuple):
    """Where delayed samples lie in the ring buffers."""

    starts: Indices
    lags: Indices
    lengths: Indices

    def at(self, time: int) -> Indices:
        return self.starts + (time - self.lags) % self.lengths


class _Stage(NamedTuple):
    """A part, with its place in the memory."""

    change: Array
    B: Array
    C: Array
    D: Array
    state: Array
    reads: _Taps
    writes: _Taps


class RunningController:
    """A controller with its memory, as `Controller.start` returns it.

    Signals are deviations from the operating point, unless `start` was given that point.
    """

    def __init__(self, law: Law, point: Sequence[ArrayLike | None] = (None,) * 3) -> None:
        self._law, sizes = law, law.sizes
        self._point = [
            np.zeros(size) if given is None else _vector(given, size, f"the operating point's {k}")
            for given, size, k in zip(point, sizes, ("measured", "reference", "u"), strict=True)
        ]
        if not np.isfinite(np.concatenate(self._point)).all():
            raise InputError("the operating point must be finite")
        ends = np.cumsum([1, sizes.inputs, sizes.inputs, law.order, sum(law.lengths.values())])
        self.memory: Array = np.zeros(ends[-1])
        """All that it remembers, which is zero at the start. Assign to `memory[:]` to go back."""
        self._time, self._u, self._added, self._x, self._past = np.split(self.memory, ends[:-1])
        self._starts = dict(zip(law.lengths, np.cumsum([0, *law.lengths.values()]), strict=False))
        states = np.split(self._x, np.cumsum([len(system.A) for _, system in law.parts]))
        self._stages = [
            _Stage(
                *(system.A - np.eye(len(x)), system.B, system.C, system.D, x),
                self._taps(zip(system.inputs, map(int, system.lags), strict=True)),
                self._now(system.outputs),
            )
            for (_, system), x in zip(law.parts, states, strict=False)
        ]
        self._all, self._asked = self._now(law.lengths), self._now(sizes.u)
        self._measured = self._now(sizes.given[: sizes.measured])
        self._reference = self._now(sizes.given[sizes.measured :])
        self._applied = self._now(sizes.applied)
        self._planned = self._now(bus("planned_input", sizes.inputs if law.governor else 0))
        self._foreseen = self._taps(law.governor.taps if law.governor else ())

    def _taps(self, taps: Iterable[tuple[str, int]]) -> _Taps:
        rows = [(self._starts[name], lag, self._law.lengths[name]) for name, lag in taps]
        return _Taps(*np.array(rows, dtype=np.intp).reshape(-1, 3).T)

    def _now(self, names: Iterable[str]) -> _Taps:
        return self._taps((name, 0) for name in names)

    @property
    def governed(self) -> Array:
        """The reference that the last step followed: the user's, as far as the limits allowed."""
        return np.asarray(self._past[self._reference.at(int(self._time[0]))] + self._point[1])

    def step(
        self, measured: ArrayLike, reference: ArrayLike, applied: ArrayLike | None = None
    ) -> Array:
        """The input u for the period that begins now, which is within the limits.

        `measured` has the measurements and then the measured disturbances. `applied` is what acted
        on the plant during the last period, or None if that was u. If the first step is given it,
        the controller takes over a plant that rests there, with no bump. If a measurement or a
        reference is not finite, the input is held and the sample is skipped.
        """
        sizes, (low, high, move) = self._law.sizes, self._law.bounds
        z = _vector(measured, sizes.measured, "measured") - self._point[0]
        r = _vector(reference, sizes.references, "reference") - self._point[1]
        last, known = self._u, False
        if applied is not None:
            given = _vector(applied, sizes.inputs, "applied") - self._point[2]
            last, known = np.where(np.isfinite(given), given, last), True
        asked = last
        if np.isfinite(z).all() and np.isfinite(r).all():
            if known and not self._time[0]:
                self._take_over(z, last)
            asked = self._asks(z, r, last)
        self._u[:] = asked.clip(last - move, last + move).clip(low, high)
        return np.asarray(self._u + self._point[2])

    def applied(self, inputs: ArrayLike) -> None:
        """Say what acts on the plant in this period, in place of telling the next step."""
        given = _vector(inputs, self._law.sizes.inputs, "applied") - self._point[2]
        self._u[:] = np.where(np.isfinite(given), given, self._u)

    def _take_over(self, measured: Array, applied: Array) -> None:
        law = self._law
        self._x[:], signals = np.split(
            law.steady @ np.concatenate([measured, applied]), [law.order]
        )
        self._past[:] = np.repeat(signals, list(law.lengths.values()))
        if law.governor:
            self._added[:] = applied - self._past[self._planned.at(0)]

    def _asks(self, measured: Array, reference: Array, applied: Array) -> Array:
        """Finish the last sample, now that its input is known, and run the parts on this one."""
        past, time, governor = self._past, int(self._time[0]), self._law.governor
        past[self._applied.at(time)] = applied
        for stage in self._stages:
            stage.state[:] += stage.change @ stage.state + stage.B @ past[stage.reads.at(time)]
        governed = past[self._reference.at(time)]
        if governor:
            planned, asked = past[self._planned.at(time)], past[self._asked.at(time)]
            self._added += SMOOTHING * (added_to(planned, asked, applied) - self._added)
        self._time[0] = time = time + 1
        past[self._all.at(time)] = 0
        past[self._measured.at(time)] = measured
        if governor:
            known = np.concatenate([self._stages[0].state, past[self._foreseen.at(time)]])
            reference = governor.govern(known, governed, reference, self._added, self._law.bounds)
        past[self._reference.at(time)] = reference
        for stage in self._stages:
            outputs = stage.C @ stage.state + stage.D @ past[stage.reads.at(time)]
            past[stage.writes.at(time)] += outputs
        return past[self._asked.at(time)]

    def __reduce__(self) -> tuple[object, ...]:
        """Through the constructor, since copies of its views would no longer share the memory."""
        return RunningController, (self._law, self._point), self.memory.copy()

    def __setstate__(self, memory: Array) -> None:
        self.memory[:] = memory

    def __repr__(self) -> str:
        return f"<RunningController after {int(self._time[0])} steps>"


def _vector(given: ArrayLike, size: int, what: str) -> Array:
    try:
        vector = np.asarray(given, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a list of numbers, not {given!r}") from None
    if len(vector) != size:
        raise InputError(f"{what} has {len(vector)} values, but the controller needs {size}")
    return vector
