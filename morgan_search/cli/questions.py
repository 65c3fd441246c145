"""The commands that ask about one plant. Each imports what it needs only when it runs."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from morgan_search.cli import options
from morgan_search.cli.console import present, progress_bar, tell
from morgan_search.errors import InputError

if TYPE_CHECKING:
    from morgan_search.model.plant import Plant
    from morgan_search.results.result import Result
    from morgan_search.search.engine import Progress

STATUS = {"decouplable": 0, "not_decouplable": 1, "undecided": 3}

_FORMATS = ".json, .mat, .m or .npz"
_TABLE_FORMATS = ".json, .csv, .mat, .m or .npz"


class Invocation:
    """The options that say where the plant comes from and where the answer goes.

    They are taken out of `given`, and what is left are the arguments of the question. Every target
    is checked before the work starts, so that no work is lost to a typing error.
    """

    def __init__(self, given: dict[str, Any], suffixes: tuple[str, ...]) -> None:
        from morgan_search.files.atomic import check_target
        from morgan_search.files.load import load

        source, self._as_json = given.pop("source"), given.pop("as_json")
        choices = {key: given.pop(key) for key in ("model", "inputs", "outputs", "dt")}
        self._targets = {key: given.pop(key, None) for key in ("output", "plot", "graph")}
        if self._targets["output"] is not None:
            check_target(self._targets["output"], suffixes)
        if self._targets["plot"] is not None:
            from morgan_search.pictures.figures import check_picture

            check_picture(self._targets["plot"])
        if self._targets["graph"] is not None:
            from morgan_search.pictures.graph_files import check_graph

            check_graph(self._targets["graph"])
        paths = [source, given.get("F"), *self._targets.values()]
        real = [os.path.realpath(path) for path in paths if path is not None]
        for key, path in self._targets.items():
            if path is not None and real.count(os.path.realpath(path)) > 1:
                raise InputError(f"{path}: --{key} would overwrite a file that this command uses")
        self.plant: Plant = load(source, **choices)

    def answer(self, result: "Result", show: Callable[["Result", bool], None] = present) -> int:
        """Print the result, write the files that were asked for, and give the exit status."""
        try:
            show(result, self._as_json)
        finally:  # a closed pipe must not cost the files
            self._write(result)
        return STATUS[result.verdict]

    def _write(self, result: Any) -> None:
        import morgan_search as ms

        if path := self._targets["output"]:
            ms.save(result, path)
        if path := self._targets["graph"]:
            ms.save_graph(result, path)
        if path := self._targets["plot"]:
            from morgan_search.pictures.plots import has_picture

            if has_picture(result):
                ms.plot(result, path)
            else:
                tell("Warning: There is no solution, so nothing was plotted.")


@contextmanager
def _surveying(backend: str) -> Iterator["Progress"]:
    """A progress bar, after a word on a space that may be too large to finish."""
    with progress_bar("families") as bar:

        def progress(done: int, total: int) -> None:
            if not done and total >= (1_000_000 if backend == "linear" else 1_000):
                tell(
                    f"This plant has {total:,} admissible families, which may be too many to "
                    "finish. Ctrl-C or --time-limit keeps what was found; solve needs only one."
                )
            if bar:
                bar(done, total)

        yield progress


@click.command()
@options.plant_options()
@click.option("--stable", is_flag=True, help="Make internal stability part of the question.")
@click.option("--poles", metavar="LIST", help="The wanted poles, as in --poles=-1,-2+3j,-2-3j.")
@options.family
@click.option("--certificate", is_flag=True, help='Attach a proof to a "no", for verify.')
@options.literal
@options.search_options("pruning")
@options.output_options(_FORMATS)
@options.plot
@options.graph
def solve(**given: Any) -> int:
    """Can the plant be decoupled, and by which F and G?

    The feedback is u = Fx + Gv, so python-control's and MATLAB's K is -F.
    """
    from morgan_search.questions.solve import solve
    from morgan_search.results.export import SUFFIXES

    call = Invocation(given, SUFFIXES)
    with progress_bar("families") as progress:
        result = solve(call.plant, progress=progress, **given)
    return call.answer(result)


@click.command()
@options.plant_options()
@click.option("--configurations", is_flag=True, help="List the feasible M_j too.")
@click.option("--all-degrees", is_flag=True, help="Every reachable list of relative degrees.")
@options.literal
@options.search_options("all-solutions")
@options.output_options(_TABLE_FORMATS)
@options.graph
def families(**given: Any) -> int:
    """Which families can be decoupled, at which relative degrees?"""
    from morgan_search.questions.families import families
    from morgan_search.results.export import TABLE_SUFFIXES

    call = Invocation(given, TABLE_SUFFIXES)
    with _surveying(given["backend"]) as progress:
        result = families(call.plant, progress=progress, **given)
    return call.answer(result)


@click.command()
@options.plant_options()
@options.search_options("all-solutions")
@options.output_options(_TABLE_FORMATS)
@options.plot
@options.graph
def compare(**given: Any) -> int:
    """What fixed poles does each family bring?"""
    from morgan_search.questions.compare import compare
    from morgan_search.results.export import TABLE_SUFFIXES

    call = Invocation(given, TABLE_SUFFIXES)
    with _surveying(given["backend"]) as progress:
        result = compare(call.plant, progress=progress, **given)
    return call.answer(result)


@click.command()
@options.plant_options()
@click.argument("claim", metavar="RESULT")
@options.output_options(_FORMATS)
def verify(**given: Any) -> int:
    """Is a saved result, or any file with F and G, right?

    Exit status 0 means valid, and 1 invalid.
    """
    from morgan_search.questions.verify import verify
    from morgan_search.results.export import SUFFIXES

    given["F"] = given.pop("claim")
    call = Invocation(given, SUFFIXES)
    result = verify(call.plant, **given)
    call.answer(result)
    return 0 if result.valid else 1
