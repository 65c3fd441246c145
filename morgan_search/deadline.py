"""Stopping, at a time limit or on Ctrl-C.

Work that may be cut short stands in `with deadline.stoppable():`, and afterwards
`deadline.stopped` says whether it was, and why. A stop is final: no further search begins.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from morgan_search.errors import InputError

GRACE = 1.0
"""Seconds after a stop in which what was found may still be built and verified."""

INTERRUPTED = "the run was interrupted"


class OutOfTime(Exception):
    """The work must stop. `Deadline.stoppable` catches it, and the answer becomes undecided."""


class Deadline:
    """A moment some seconds from now, or never. Ctrl-C brings it forward to the present."""

    def __init__(self, seconds: float | None = None) -> None:
        if seconds is not None and not (isinstance(seconds, int | float) and seconds >= 0):
            raise InputError(f"the time limit must be a number of seconds, not {seconds!r}")
        self.seconds = math.inf if seconds is None else seconds
        self.stopped: str | None = None
        """Why some work was cut short, if any was."""
        self._end = time.monotonic() + self.seconds

    def remaining(self) -> float:
        """The seconds left, which may be 0 or infinite."""
        return max(0.0, self._end - time.monotonic())

    def check(self) -> None:
        """Raise `OutOfTime` once the moment has come. Every search calls this as it goes."""
        if time.monotonic() >= self._end:
            raise OutOfTime

    @contextmanager
    def stoppable(self) -> Iterator[None]:
        """Leave the block at the time limit or on Ctrl-C, and record why in `stopped`."""
        token = _current.set(self)
        try:
            yield
        except (OutOfTime, KeyboardInterrupt) as stop:
            self.stopped = self.stopped or self.explain(stop)
            self._end = min(self._end, time.monotonic())
        finally:
            _current.reset(token)

    def explain(self, stop: BaseException) -> str:
        """Why the work ended, after `OutOfTime` or Ctrl-C."""
        if isinstance(stop, KeyboardInterrupt):
            return INTERRUPTED
        return f"the time limit of {self.seconds:g} s was reached"


_current: ContextVar[Deadline | None] = ContextVar("deadline", default=None)


def checkpoint() -> None:
    """Stop the enclosing `stoppable` block, if it is time. For code that is given no deadline.

    Readers, the algebra and the verifier call this. After a stop it allows them `GRACE`.
    """
    deadline = _current.get()
    if deadline and time.monotonic() >= deadline._end + (GRACE if deadline.stopped else 0):
        raise OutOfTime
