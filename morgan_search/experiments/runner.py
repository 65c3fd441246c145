"""A whole experiment, from its config to its folder."""

from asyncio import CancelledError
from collections.abc import Sequence
from concurrent.futures import Future
from pathlib import Path
from queue import Empty, SimpleQueue

from morgan_search.errors import InputError, MissingExtraError
from morgan_search.experiments.census import census, census_by_shape
from morgan_search.experiments.claims import contradictions
from morgan_search.experiments.cluster import cluster_pool
from morgan_search.experiments.config import Experiment, read_config
from morgan_search.experiments.execution import Pool, local_pool
from morgan_search.experiments.figure import draw_run
from morgan_search.experiments.folder import (
    CENSUS,
    FIGURE,
    MANIFEST,
    SHAPES,
    SUMMARY,
    Folder,
    open_folder,
)
from morgan_search.experiments.report import RunResult
from morgan_search.experiments.tables import summary
from morgan_search.experiments.tasks import Record, Task
from morgan_search.files.text import FilePath, one_line
from morgan_search.search.engine import Progress
from morgan_search.writers.atomic import write_atomically
from morgan_search.writers.variables import csv_text


def run(
    config: FilePath,
    output: FilePath,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> RunResult:
    """Run the tasks of a TOML config that the folder `output` does not hold yet.

    They run in `workers` processes, by default one for each core, or on the Dask cluster whose
    `scheduler` has this address. `progress` is called with the number of tasks done and the number
    in all. A task that fails is recorded, and answers that disagree are in the result's
    `contradictions`: neither raises an exception.
    """
    if workers is not None and (type(workers) is not int or workers < 1):
        raise InputError(f"the number of workers must be a whole number from 1, not {workers!r}")
    if scheduler is not None and workers is not None:
        raise InputError("a cluster has its own workers: give a scheduler or a number, not both")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError("the scheduler must be an address, such as tcp://127.0.0.1:8786")
    experiment = read_config(config)
    with open_folder(output, experiment) as folder:
        resumed, grace = len(folder.records), experiment.grace
        if missing := [task for task in experiment.tasks() if task.number not in folder.records]:
            with (
                cluster_pool(scheduler, grace) if scheduler else local_pool(workers, grace) as pool
            ):
                _collect(pool, missing, folder, progress)
            folder.rewrite()
        return _conclude(experiment, folder, resumed)


def _collect(pool: Pool, tasks: Sequence[Task], folder: Folder, progress: Progress | None) -> None:
    """Only this thread writes, so that lines never interleave."""
    folder.note_versions(pool.versions)
    total = len(folder.records) + len(tasks)
    finished: SimpleQueue[Future[Record]] = SimpleQueue()

    def lost(cause: str) -> InputError:
        return InputError(
            f"{cause}. {len(folder.records):,} of {total:,} tasks are finished and kept in "
            f"{one_line(folder.root)}; the same command resumes"
        )

    def cause_of(error: BaseException) -> str:
        """Tasks record their own failures, so an exception is the executor's."""
        return pool.fault() or f"the workers were lost ({one_line(repr(error))})"

    try:
        for task in tasks:
            pool.submit(task).add_done_callback(finished.put)
    except Exception as error:
        raise lost(cause_of(error)) from None
    while len(folder.records) < total:
        try:
            record = finished.get(timeout=0.5).result()
        except Empty:
            if fault := pool.fault():
                raise lost(fault) from None
            continue
        except (Exception, CancelledError) as error:
            raise lost(cause_of(error)) from None
        folder.add(record)
        if progress:
            progress(len(folder.records), total)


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
