"""Ending on time, and surviving an abort, while a call into C is running.

One call of FLINT can take minutes, sees no signal, and aborts the process if memory runs out. So
on Linux the command runs in a child of a small supervisor, and at its checkpoints the child leaves
a sleeping fork of itself, the backup. If the child overruns or aborts, the supervisor wakes the
backup, which stops at that checkpoint in the usual way and prints what had been found.
"""

import contextlib
import json
import math
import os
import select
import signal
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any, NoReturn

from morgan_search.cli.console import BUG, BUG_NOTE, present_stop, tell
from morgan_search.deadline import (
    GRACE,
    INTERRUPTED,
    OUT_OF_MEMORY,
    Deadline,
    OutOfTime,
    checkpoint_hooks,
)
from morgan_search.worker import adopt_orphans, end_with_parent

_WAKE_BACKUP = GRACE + 0.15  # seconds after the stop
_GIVE_UP = 1.6
# The seconds of work that may be lost. Each fork costs about 30 ms, in pages that are then copied.
_BACKUP_EVERY, _BACKUP_UNDER_A_LIMIT = 1.0, 0.3
_BLAS_BUFFER, _STUCK_SECONDS = 34 << 20, 4

_reports: int | None = None
"""The child's pipe to its supervisor."""

reported: dict[str, Any] = {}
"""What this command has reported so far."""


def report(**facts: Any) -> None:
    """Tell the supervisor, if there is one, of `limit`, `backup` or `answering`."""
    reported.update(facts)
    if _reports is not None:
        os.write(_reports, json.dumps(facts).encode() + b"\n")


def memory_cap() -> float:
    """The limit on memory in bytes, as `ulimit -v` or `ulimit -d` sets it, or infinity."""
    if sys.platform == "win32":
        return math.inf
    import resource

    caps = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((cap for cap in caps if cap != resource.RLIM_INFINITY), default=math.inf)


def supervised(command: Callable[[], int], as_json: bool) -> int:
    """Run a command in a child process and give its status. Only the child returns."""
    global _reports
    if sys.platform != "linux" or sys.stdout is None or sys.stderr is None:
        return command()
    (incoming, outgoing), (asleep, wake) = os.pipe(), os.pipe()
    adopt_orphans()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # if ignored, no child's status could be had
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})  # until each side has its handler
    if child := _fork():
        _Supervisor(child, incoming, wake).watch(as_json)
    os.close(incoming)
    os.close(wake)
    end_with_parent()
    _reports = outgoing
    checkpoint_hooks.append(_Backups(asleep).keep)
    _keep_standard_output_for_answers()
    _on_ctrl_c(_interrupt_once)
    status = command()
    report(status=status)
    return status


def _fork() -> int:
    """Python warns of a fork beside threads. Ours wait on a `Worker`, which no fork touches."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        return os.fork()


def _on_ctrl_c(handler: Callable[..., None]) -> None:
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:  # as it is in a background job
        signal.signal(signal.SIGINT, handler)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})


def _interrupt_once(*_: object) -> NoReturn:
    """A terminal's Ctrl-C arrives twice: directly, and by way of the supervisor."""
    signal.signal(signal.SIGINT, lambda *_: None)
    raise KeyboardInterrupt


def _keep_standard_output_for_answers() -> None:
    """FLINT prints its last words to standard output, where only the answer belongs."""
    own = os.dup(1)
    os.dup2(2, 1)
    text: dict[str, Any] = {"encoding": sys.stdout.encoding, "errors": sys.stdout.errors}
    sys.stdout = open(own, "w", closefd=False, **text)  # noqa: SIM115


class _Backups:
    """The child's side: it keeps one recent fork of itself asleep."""

    def __init__(self, asleep: int) -> None:
        self._asleep = asleep
        self._backup = 0
        self._last = time.monotonic()

    def keep(self, deadline: Deadline) -> None:
        every = _BACKUP_EVERY if deadline.seconds == math.inf else _BACKUP_UNDER_A_LIMIT
        if time.monotonic() < self._last + every:
            return
        self._last = time.monotonic()
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            backup = _fork()
        except OSError:  # no room for a backup; the supervisor can still end the command
            pass
        else:
            if not backup:
                self._sleep(deadline)
            report(backup=backup)
            if self._backup:
                os.kill(self._backup, signal.SIGKILL)
                os.waitpid(self._backup, 0)
            self._backup = backup
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def _sleep(self, deadline: Deadline) -> NoReturn:
        reason = os.read(self._asleep, 1024).decode()
        if not reason:  # the supervisor has ended
            os._exit(0)
        end_with_parent()
        self._last = math.inf
        deadline.stop(reason, grace=0)
        raise OutOfTime


class _Supervisor:
    """The parent's side. It imports nothing heavy, so it can always speak."""

    def __init__(self, child: int, incoming: int, wake: int) -> None:
        self._child, self._incoming, self._wake = child, incoming, wake
        self._facts: dict[str, Any] = {}
        self._unread = b""
        self._interrupted = math.inf
        self._pages, self._changed = 0, time.monotonic()
        os.set_blocking(incoming, False)

    def watch(self, as_json: bool) -> NoReturn:
        """Wait for the child, and end with its status. That closes the pipe and ends the backup."""
        _on_ctrl_c(self._interrupt)
        cause = self._wait(_WAKE_BACKUP)
        if (backup := self._facts.get("backup")) and not self._answering:
            self._child = backup
            os.write(self._wake, cause.encode())
            cause = self._wait(_GIVE_UP)
        os._exit(present_stop(cause, as_json and not self._answering))

    @property
    def _answering(self) -> bool:
        """Whether the child has begun to print. Nobody else may then print an answer."""
        return "answering" in self._facts

    def _freeze_if_silent(self) -> bool:
        """Halt the child unless it is answering. Left running, it could begin as it is killed."""
        if self._answering:
            return False
        os.kill(self._child, signal.SIGSTOP)
        os.waitid(os.P_PID, self._child, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
        self._read_reports()
        if self._answering:
            os.kill(self._child, signal.SIGCONT)
        return not self._answering

    def _interrupt(self, *_: object) -> None:
        self._interrupted = min(self._interrupted, time.monotonic())
        with contextlib.suppress(ProcessLookupError):
            os.kill(self._child, signal.SIGINT)

    def _wait(self, lateness: float) -> str:
        """Why the child had to be given up. If it answers, this process ends too."""
        while True:
            select.select([self._incoming], [], [], 0.002 if "status" in self._facts else 0.05)
            ended, status = os.waitpid(self._child, os.WNOHANG)
            self._read_reports()
            if ended:
                return self._cause_of_end(os.waitstatus_to_exitcode(status))
            limit: tuple[float, str] = tuple(self._facts.get("limit", (math.inf, "")))
            end, why = min(limit, (self._interrupted, INTERRUPTED))
            allowed = lateness if "backup" in self._facts else _GIVE_UP
            late = time.monotonic() > end + allowed and self._freeze_if_silent()
            if late or self._is_stuck_for_memory():
                os.kill(self._child, signal.SIGKILL)
                os.waitpid(self._child, 0)
                self._read_reports()
                return why if late else OUT_OF_MEMORY

    def _is_stuck_for_memory(self) -> bool:
        """Close under a cap, SciPy's OpenBLAS asks for its buffer for ever and never fails."""
        if (cap := memory_cap()) == math.inf:
            return False
        with contextlib.suppress(OSError), open(f"/proc/{self._child}/statm") as sizes:
            if (pages := int(sizes.read().split()[0])) != self._pages:
                self._pages, self._changed = pages, time.monotonic()
        no_room = self._pages * os.sysconf("SC_PAGE_SIZE") + _BLAS_BUFFER > cap
        return no_room and time.monotonic() > self._changed + _STUCK_SECONDS

    def _read_reports(self) -> None:
        with contextlib.suppress(BlockingIOError):
            self._unread += os.read(self._incoming, 1 << 16)
        *lines, self._unread = self._unread.split(b"\n")
        for line in lines:
            self._facts |= json.loads(line)
            self._changed = time.monotonic()

    def _cause_of_end(self, status: int) -> str:
        if "status" in self._facts:
            os._exit(self._facts["status"])
        if -status not in (signal.SIGABRT, signal.SIGKILL) and memory_cap() == math.inf:
            tell(f"The work ended with status {status} and no answer. {BUG_NOTE}")
            os._exit(BUG)
        return OUT_OF_MEMORY
