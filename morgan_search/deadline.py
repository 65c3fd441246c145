"""The time limit, which long loops look at as they go."""

import math
import time

from morgan_search.errors import InputError


class OutOfTime(Exception):
    """The time limit has passed. It never leaves the package: the answer becomes undecided."""


class Deadline:
    """A moment some seconds from now, or never."""

    def __init__(self, seconds: float | None = None) -> None:
        if seconds is not None and not (isinstance(seconds, int | float) and seconds >= 0):
            raise InputError(f"the time limit must be a number of seconds, not {seconds!r}")
        self.seconds = math.inf if seconds is None else seconds
        self._end = time.monotonic() + self.seconds

    def remaining(self) -> float:
        """The seconds left, which may be 0 or infinite."""
        return max(0.0, self._end - time.monotonic())

    def check(self) -> None:
        """Raise `OutOfTime` once the moment has come."""
        if time.monotonic() >= self._end:
            raise OutOfTime

    def explain(self, stop: BaseException) -> str:
        """Why the work ended, after `OutOfTime` or Ctrl-C."""
        if isinstance(stop, KeyboardInterrupt):
            return "the run was interrupted"
        return f"the time limit of {self.seconds:g} s was reached"
