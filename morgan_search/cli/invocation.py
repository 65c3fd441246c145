"""What the commands about one plant share: its source, and where the answer goes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from morgan_search.cli.console import present, progress_bar, tell
from morgan_search.cli.supervisor import report
from morgan_search.deadline import Deadline
from morgan_search.errors import InputError

if TYPE_CHECKING:
    from morgan_search.model.plant import Plant
    from morgan_search.results.result import Result
    from morgan_search.search.engine import Progress

STATUS = {"decouplable": 0, "not_decouplable": 1, "undecided": 3}

_CHOICES = (
    *("model", "inputs", "outputs", "disturbances", "feedforward", "sensors"),
    *("dt", "pade", "sample", "encoding", "set"),
)


class Invocation:
    """The options that say where the plant comes from and where the answer goes.

    They are taken out of `given`, and what is left are the arguments of the question. Every target
    is checked before the work starts, so that no work is lost to a typing error. Further
    plants, under `others`, are read with the same options.
    """

    def __init__(
        self, given: dict[str, Any], suffixes: tuple[str, ...], keep_delays: bool = False
    ) -> None:
        from morgan_search.files.load import load
        from morgan_search.files.text import files_read

        source, self._as_json = given.pop("source"), given.pop("as_json")
        deadline = given.get("time_limit") or Deadline()
        choices = {key: value for key in _CHOICES if (value := given.pop(key, None)) is not None}
        integrators, sources = given.pop("extend"), [source, *(given.pop("others", None) or ())]
        choices["keep_delays"] = keep_delays and not integrators
        self._targets = [("output", path) for path in given.pop("output", None) or ()]
        for key in ("plot", "graph"):
            if (path := given.pop(key, None)) is not None:
                self._targets.append((key, path))
        for key, path in self._targets:
            _check(key, path, suffixes)
        self._protect([*sources, given.get("F")])
        with deadline.preparing(), files_read() as used:
            plants = [load(source, **choices).extend(integrators) for source in sources]
        self.plant: Plant = plants[0]
        self.others: tuple[Plant, ...] = tuple(plants[1:])
        self._protect(used)

    def _protect(self, used: Sequence[Any]) -> None:
        from morgan_search.writers.atomic import same_file

        paths = [path for path in (*used, *(path for _, path in self._targets)) if path]
        for key, path in self._targets:
            if sum(same_file(path, other) for other in paths) > 1:
                raise InputError(f"{path}: --{key} would overwrite a file that this command uses")

    def answer(self, result: "Result", show: Callable[["Result", bool], None] = present) -> int:
        """Print the result, write the files that were asked for, and give the exit status."""
        report(answering=True)
        try:
            show(result, self._as_json)
        finally:  # a closed pipe must not cost the files
            for key, path in self._targets:
                _write(key, path, result)
        return STATUS[result.verdict]


def _check(key: str, path: str, suffixes: tuple[str, ...]) -> None:
    if key == "output":
        from morgan_search.writers.atomic import check_target

        check_target(path, suffixes)
    elif key == "plot":
        from morgan_search.pictures.figures import check_picture

        check_picture(path)
    else:
        from morgan_search.pictures.graph_files import check_graph

        check_graph(path)


def _write(key: str, path: str, result: Any) -> None:
    if key == "output":
        from morgan_search.results.export import save

        save(result, path)
    elif key == "graph":
        from morgan_search.pictures.graph_files import save_graph

        save_graph(result, path)
    else:
        from morgan_search.pictures.plots import has_picture, plot

        if has_picture(result):
            plot(result, path)
        else:
            tell("Warning: There is no solution, so nothing was plotted.")


@contextmanager
def surveying(backend: str) -> Iterator["Progress"]:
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
