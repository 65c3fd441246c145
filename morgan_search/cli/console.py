"""The terminal: answers on standard output, and all else on standard error."""

import errno
import json
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, TextIO

from morgan_search.version import FORMAT

if TYPE_CHECKING:
    from morgan_search.results.printable import Printable
    from morgan_search.search.engine import Progress

BAD_INPUT, UNDECIDED, BUG, CLOSED_PIPE = 2, 3, 70, 141
BUG_NOTE = "This is a bug in morgan-search or a plug-in, and says nothing about the plant."

_QUIET_SECONDS = 0.5


def tell(text: str) -> None:
    """One line on standard error. If there is no room for it, the answer still stands."""
    try:
        print(text, file=sys.stderr, flush=True)
    except OSError as error:
        if not is_full_disk(error):
            raise
        discard(sys.stderr)


def is_full_disk(error: BaseException) -> bool:
    """A quota, or a limit on the size of files, counts too."""
    codes = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))
    return isinstance(error, OSError) and error.errno in codes


def discard(stream: TextIO) -> None:
    """Drop what a stream still holds, or Python would fail on it again as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def present(result: "Printable", as_json: bool) -> None:
    """Print a result, and its warnings."""
    if as_json:
        print(result.to_json(), flush=True)
    else:
        from rich.console import Console

        from morgan_search.render.document import show

        console = Console(width=None if sys.stdout.isatty() else 120)
        with console.capture() as text:  # rich would answer a closed pipe with status 1, our "no"
            show(result.blocks(), console)
        print("\n".join(line.rstrip() for line in text.get().splitlines()), flush=True)
    tell_warnings(result)


def present_stop(cause: str, as_json: bool) -> int:
    """Say that the work stopped with nothing found, and give the exit status."""
    if as_json:
        reason = f"{cause[0].upper()}{cause[1:]}."
        empty: dict[str, list[object]] = {"warnings": [], "controllability_indices": []}
        answer = {"format": FORMAT, "verdict": "undecided", "reason": reason, **empty}
        try:
            print(json.dumps(answer), flush=True)
        except OSError:  # a full disk or a closed pipe; the status still says it
            discard(sys.stdout)
    tell(f"Undecided: {cause}.")
    return UNDECIDED


def tell_warnings(result: "Printable") -> None:
    """A result's warnings, on standard error."""
    for warning in result.warnings:
        tell(f"Warning: {warning}")


@contextmanager
def progress_bar(unit: str) -> Iterator["Progress | None"]:
    """A bar that appears on a terminal once the work has lasted a moment."""
    if not sys.stderr.isatty():
        yield None
        return
    due, bar = time.monotonic() + _QUIET_SECONDS, None

    def update(done: int, total: int) -> None:
        nonlocal bar, due
        if time.monotonic() < due:
            return
        due = time.monotonic() + 0.1
        if bar is None:
            from rich.console import Console
            from rich.progress import Progress

            # Without a thread to refresh it, which a fork would lose.
            bar = Progress(console=Console(stderr=True), transient=True, auto_refresh=False)
            stack.enter_context(bar)
            bar.add_task("")
        text = f"{done:,} of {total:,} {unit}"
        bar.update(bar.task_ids[0], completed=done / total, total=1, description=text, refresh=True)

    with ExitStack() as stack:
        yield update
