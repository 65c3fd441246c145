"""The terminal: answers on standard output, and all else on standard error."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from morgan_search.version import FORMAT

if TYPE_CHECKING:
    from morgan_search.results.printable import Printable
    from morgan_search.search.engine import Progress

BAD_INPUT, UNDECIDED, BUG, CLOSED_PIPE = 2, 3, 70, 141
BUG_NOTE = "This is a bug in morgan-search or a plug-in, and says nothing about the plant."

_QUIET_SECONDS = 0.5


def tell(text: str) -> None:
    """One line on standard error."""
    print(text, file=sys.stderr, flush=True)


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
        print(json.dumps(answer), flush=True)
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
