"""A whole experiment, from its config to its folder."""

from asyncio import CancelledError
from collections.abc import Generator, Iterable
from concurrent.futures import Future
from contextlib import AbstractContextManager
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue

from morgan_search.errors import InputError, MissingExtraError
from morgan_search.experiments.census import census, census_by_shape
from morgan_search.experiments.claims import contradictions
from morgan_search.experiments.cluster import cluster_pool
from morgan_search.experiments.config import Experiment, read_config
from morgan_search.experiments.execution import Job, Pool, local_pool
from morgan_search.experiments.figure import draw_run
from morgan_search.experiments.folder import (
    CENSUS,
    CONFIG,
    FIGURE,
    MANIFEST,
    SHAPES,
    SUMMARY,
    Folder,
    open_folder,
)
from morgan_search.experiments.report import RunResult
from morgan_search.experiments.tables import summary
from morgan_search.experiments.tasks import Record
from morgan_search.experiments.user_code import own_strategy
from morgan_search.files.text import FilePath, one_line
from morgan_search.search.engine import Progress, Strategy
from morgan_search.writers.atomic import write_atomically
from morgan_search.writers.variables import csv_text

_MOST_PENDING = 10_000  # more than a cluster has threads, and few enough to take no memory


def run(
    config: FilePath,
    output: FilePath,
    *,
    strategy: str | Strategy | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> RunResult:
    """Run the tasks of a TOML config that the folder `output` does not hold yet.

    They run in `workers` processes, by default one for each core, or on the Dask cluster whose
    `scheduler` has this address. Each question is also asked with `strategy`, which may be your
    own. `progress` is called with the number of tasks done and the number in all. A task that
    fails is recorded, and answers that disagree are in the result's `contradictions`: neither
    raises an exception.
    """
    check_executor(workers, scheduler)
    experiment = read_config(config)
    if strategy is not None:
        experiment = experiment.with_strategy(own_strategy(strategy))
    with open_folder(output, experiment) as folder:
        write_atomically(folder.root / CONFIG, experiment.text)
        tasks, resumed = experiment.tasks(), len(folder.records)
        if missing := [task for task in tasks if task.number not in folder.records]:
            with open_pool(workers, scheduler, experiment.grace) as pool:
                for record in finished(pool, missing, folder, len(tasks)):
                    folder.add(record)
                    if progress:
                        progress(len(folder.records), len(tasks))
            folder.rewrite()
        return _conclude(experiment, folder, resumed)


def check_executor(workers: int | None, scheduler: str | None) -> None:
    """Refuse what `open_pool` could not use, before any folder is made."""
    if workers is not None and (type(workers) is not int or workers < 1):
        raise InputError(f"the number of workers must be a whole number from 1, not {workers!r}")
    if scheduler is not None and workers is not None:
        raise InputError("a cluster has its own workers: give a scheduler or a number, not both")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError("the scheduler must be an address, such as tcp://127.0.0.1:8786")


def open_pool(
    workers: int | None, scheduler: str | None, grace: float
) -> AbstractContextManager[Pool]:
    """Local processes, or a Dask cluster."""
    return cluster_pool(scheduler, grace) if scheduler else local_pool(workers, grace)


def finished(
    pool: Pool, tasks: Iterable[Job], folder: Folder, total: int
) -> Generator[Record, None, None]:
    """The records as they come. Closing this withdraws the tasks that have not begun.

    They come in the caller's thread, so that lines never interleave in the folder.
    """
    folder.note_versions(pool.versions)
    waiting, pending = iter(tasks), set[Future[Record]]()
    done: SimpleQueue[Future[Record]] = SimpleQueue()

    def lost(cause: str) -> InputError:
        return InputError(
            f"{cause}. {len(folder.records):,} of {total:,} tasks are finished and kept in "
            f"{one_line(folder.root)}; the same command resumes"
        )

    try:
        while True:
            try:
                for task in islice(waiting, _MOST_PENDING - len(pending)):
                    pending.add(future := pool.submit(task))
                    future.add_done_callback(done.put)
                if not pending:
                    return
                pending.remove(future := done.get(timeout=0.5))
                record = future.result()
            except Empty:
                if fault := pool.fault():
                    raise lost(fault) from None
            except (Exception, CancelledError) as error:  # tasks record their own failures
                cause = pool.fault() or f"the workers were lost ({one_line(repr(error))})"
                raise lost(cause) from None
            else:
                yield record
    finally:
        for future in pending:
            future.cancel()


def _conclude(experiment: Experiment, folder: Folder, resumed: int) -> RunResult:
    """Write the tables and the figure, which depend on the records alone."""
    records, notes = folder.ordered(), list(folder.warnings)
    if folder.mixed_versions:
        notes.append(f"The tasks were run with different versions, which {MANIFEST} lists.")
    for name, table in ((SUMMARY, summary), (CENSUS, census), (SHAPES, census_by_shape)):
        rows = table(records)
        lines = [list(rows[0]), *(list(row.values()) for row in rows)]
        write_atomically(folder.root / name, csv_text(lines))
    figure: Path | None = None
    try:
        draw_run(experiment.title, records, path := folder.root / f"{FIGURE}.{experiment.figure}")
        figure = path
    except MissingExtraError as error:
        notes.append(f"There is no figure, since {error}. Then run again: no task is repeated.")
    return RunResult(
        title=experiment.title,
        folder=folder.root,
        records=tuple(records),
        resumed=resumed,
        contradictions=tuple(contradictions(records)),
        figure=figure,
        notes=tuple(notes),
    )
