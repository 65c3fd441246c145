"""Stopping: at a time limit, on Ctrl-C, or when memory runs out.

Work that may be cut short stands in `with deadline.stoppable():`, and afterwards
`deadline.stopped` says whether it was, and why. A stop is final: no further search begins.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from morgan_search.errors import InputError, StoppedError

GRACE = 0.75
"""Seconds after a stop in which what was found may still be built and verified."""

INTERRUPTED = "the run was interrupted"
OUT_OF_MEMORY = "memory ran out"


class OutOfTime(Exception):
    """The work must stop. `Deadline.stoppable` catches it, and the answer becomes undecided."""


class Deadline:
    """A moment some seconds from now, or never. A stop brings it forward to the present.

    Made from another deadline, it falls at the same moment.
    """

    def __init__(self, seconds: "float | Deadline | None" = None) -> None:
        start = time.monotonic()
        if isinstance(seconds, Deadline):
            start, seconds = seconds._start, seconds.seconds
        if seconds is not None and not (isinstance(seconds, int | float) and seconds >= 0):
            raise InputError(f"the time limit must be a number of seconds, not {seconds!r}")
        self.seconds: float = math.inf if seconds is None else seconds
        self.stopped: str | None = None
        """Why some work was cut short, if any was."""
        self._start: float = start
        self._end = start + self.seconds
        self._grace = 0.0

    def remaining(self) -> float:
        """The seconds left, which may be 0 or infinite."""
        return max(0.0, self._end - time.monotonic())

    def check(self) -> None:
        """Raise `OutOfTime` once the moment has come. Every search calls this as it goes."""
        if time.monotonic() >= self._end:
            raise OutOfTime

    def stop(self, reason: str, grace: float = GRACE) -> None:
        """End all searches now, and all other work after `grace` seconds."""
        self._grace = min(self._grace, grace) if self.stopped else grace
        self.stopped = self.stopped or reason
        self._end = min(self._end, time.monotonic())

    @contextmanager
    def stoppable(self, grace: float = 0.0) -> Iterator[None]:
        """Leave the block at a stop, and record why in `stopped`. It may run `grace` late."""
        token = _current.set((self, grace))
        try:
            yield
        except (OutOfTime, KeyboardInterrupt, MemoryError) as stop:
            self.stop(self.explain(stop))
        finally:
            _current.reset(token)

    @contextmanager
    def preparing(self) -> Iterator[None]:
        """A block without which there is no result, so that a stop raises `StoppedError`."""
        with self.stoppable(GRACE):
            yield
        if self.stopped:
            raise StoppedError(f"{self.stopped} while the plant was being read")

    def explain(self, stop: BaseException) -> str:
        """Why the work ended, from the exception that ended it."""
        if isinstance(stop, KeyboardInterrupt):
            return INTERRUPTED
        if isinstance(stop, MemoryError):
            return OUT_OF_MEMORY
        return f"the time limit of {self.seconds:g} s was reached"


_current: ContextVar[tuple[Deadline, float] | None] = ContextVar("deadline", default=None)

checkpoint_hooks: list[Callable[[Deadline], None]] = []
"""Called at each checkpoint. The command line uses this to outlive a long call into C."""


def checkpoint() -> None:
    """Stop the enclosing `stoppable` block, if it is time. For code that is given no deadline.

    Readers, the algebra and the verifier call this in loops, and before a long call into C.
    """
    if current := _current.get():
        deadline, grace = current
        if time.monotonic() >= deadline._end + (deadline._grace if deadline.stopped else grace):
            raise OutOfTime
        for hook in checkpoint_hooks:
            hook(deadline)
