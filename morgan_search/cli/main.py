"""The command `morgan-search`, and its exit status."""

import gc
import io
import os
import sys
import traceback
from collections.abc import Sequence

import click

from morgan_search import __version__
from morgan_search.cli.compare import compare
from morgan_search.cli.console import tell
from morgan_search.cli.explain import explain
from morgan_search.cli.families import families
from morgan_search.cli.run import run as run_command
from morgan_search.cli.solve import solve
from morgan_search.cli.verify import verify
from morgan_search.errors import MorganError

BAD_INPUT, UNDECIDED, BUG, CLOSED_PIPE = 2, 3, 70, 141


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="morgan-search")
def commands() -> None:
    """Decouple a linear plant by state feedback u = Fx + Gv, or prove that none does.

    PLANT is a .json, .toml, .yaml, .mat, .m or .npz file, or a folder with A.csv, B.csv and C.csv.

    Exit status: 0 decouplable, 1 not decouplable, 2 bad input, 3 undecided.
    """


for _command in (solve, families, compare, explain, verify, run_command):
    commands.add_command(_command)


def run(arguments: Sequence[str]) -> int:
    """Run a command line. No failure can end with a status that stands for a verdict."""
    try:
        # `commands.main` would turn Ctrl-C and a closed pipe into status 1, which means "no".
        with commands.make_context("morgan-search", list(arguments)) as context:
            return int(commands.invoke(context))
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.ClickException as error:
        error.show()
        return BAD_INPUT
    except MorganError as error:
        tell(f"Error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        tell("Undecided: the run was interrupted.")
        return UNDECIDED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return CLOSED_PIPE
    except (Exception, SystemExit):
        traceback.print_exc()
        tell("This is a bug in morgan-search or a plug-in, and says nothing about the plant.")
        return BUG


def main() -> None:
    """The entry point."""
    # The matrices are small, and threads only cost start-up time and change the last digits.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    gc.set_threshold(50_000)  # the imports and the graph make many objects, and no garbage
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    status = run(sys.argv[1:])
    gc.freeze()  # spares a last collection over all of them
    sys.exit(status)
