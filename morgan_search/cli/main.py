"""The command `morgan-search`, and its exit status."""

import codecs
import errno
import gc
import io
import math
import sys
import traceback
from collections.abc import Sequence
from typing import Any

import click

from morgan_search.cli.compare import compare
from morgan_search.cli.console import (
    BAD_INPUT,
    BUG,
    BUG_NOTE,
    CLOSED_PIPE,
    discard,
    is_full_disk,
    present_stop,
    tell,
)
from morgan_search.cli.design import design
from morgan_search.cli.explain import explain
from morgan_search.cli.families import families
from morgan_search.cli.hunt import hunt
from morgan_search.cli.matlab import matlab
from morgan_search.cli.run import run as run_command
from morgan_search.cli.solve import solve
from morgan_search.cli.structure import structure
from morgan_search.cli.supervisor import memory_cap, report, reported, supervised
from morgan_search.cli.verify import verify
from morgan_search.deadline import INTERRUPTED, OUT_OF_MEMORY
from morgan_search.errors import MorganError, StoppedError
from morgan_search.version import __version__
from morgan_search.worker import use_one_thread


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="morgan-search")
def commands() -> None:
    """Decouple a linear plant by state feedback u = Fx + Gv, or prove that none does.

    PLANT is a .json, .toml, .yaml, .mat, .m, .mlx or .npz file, or a folder with A.csv, B.csv and
    C.csv.

    Exit status: 0 decouplable, 1 not decouplable, 2 bad input, 3 undecided.
    """


for _command in (
    solve,
    design,
    structure,
    families,
    compare,
    explain,
    verify,
    run_command,
    hunt,
    matlab,
):
    commands.add_command(_command)


def run(arguments: Sequence[str]) -> int:
    """Run a command line. No failure can end with a status that stands for a verdict."""
    reported.clear()
    try:
        try:
            # `commands.main` would turn Ctrl-C and a closed pipe into status 1, which means "no".
            with commands.make_context("morgan-search", list(arguments)) as context:
                return int(commands.invoke(context))
        finally:  # standard output gets one answer, whatever stops the command and when
            as_json = "--json" in arguments and "answering" not in reported
            report(answering=True)
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.ClickException as error:
        error.show(text := io.StringIO())
        tell(text.getvalue().rstrip())
        return BAD_INPUT
    except StoppedError as stop:
        return present_stop(str(stop), as_json)
    except MorganError as error:
        tell(f"Error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        return present_stop(INTERRUPTED, as_json)
    except (Exception, SystemExit) as error:
        if _is_closed_pipe(error):
            discard(sys.stdout)
            return CLOSED_PIPE
        if is_full_disk(error):
            return _no_room(error)
        if _is_lack_of_memory(error):
            return present_stop(OUT_OF_MEMORY, as_json)
        traceback.print_exc()
        tell(BUG_NOTE)
        return BUG


def _no_room(error: Any) -> int:
    """The files that we write are refused by name, where they are written."""
    if not error.filename:
        discard(sys.stdout)
    tell(f"Error: {error.filename or 'standard output'}: {error.strerror.lower()}")
    return BAD_INPUT


def _is_closed_pipe(error: BaseException) -> bool:
    on_windows = sys.platform == "win32" and getattr(error, "errno", None) == errno.EINVAL
    return on_windows or isinstance(error, BrokenPipeError)


def _is_lack_of_memory(error: BaseException) -> bool:
    """Under a cap, a library that cannot be mapped or a thread that cannot start is that too."""
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    return isinstance(error, ImportError | SystemError | RuntimeError) and memory_cap() < math.inf


def _use_unicode(stream: object) -> None:
    """A pipe or a file gets UTF-8, as Windows' code pages lack the paper's symbols."""
    if isinstance(stream, io.TextIOWrapper):
        legacy = not codecs.lookup(stream.encoding).name.startswith("utf")
        encoding = "utf-8" if legacy and not stream.isatty() else None
        stream.reconfigure(encoding=encoding, errors="backslashreplace")


def main() -> None:
    """The entry point."""
    use_one_thread()
    gc.set_threshold(50_000)  # the imports and the graph make many objects, and no garbage
    for stream in (sys.stdout, sys.stderr):
        _use_unicode(stream)
    status = supervised(lambda: run(sys.argv[1:]), "--json" in sys.argv)
    gc.freeze()  # spares a last collection over all of them
    sys.exit(status)
