"""Where tasks run. An executor's threads, here or on a Dask cluster, each watch a `Worker`."""

import os
import platform
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from importlib import metadata
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, Protocol

from morgan_search.deadline import Deadline, OutOfTime
from morgan_search.errors import MorganError
from morgan_search.experiments.tasks import Record, warm_up
from morgan_search.version import __version__
from morgan_search.worker import Worker

_LIBRARIES = ("python-flint", "numpy", "scipy", "sympy", "z3-solver", "networkx")
_START_SECONDS = 300

_idle: SimpleQueue[Worker] = SimpleQueue()
"""This process's workers between tasks. On a cluster, nothing else outlives a task."""


class Job(Protocol):
    """A task of an experiment or of a hunt."""

    @property
    def time_limit(self) -> float:
        """The seconds after which, and after the grace, it is killed."""

    def perform(self) -> Record:
        """Do the work, in this process."""

    def record(self, status: str, **found: Any) -> Record:
        """Its line in the folder."""


class Pool(NamedTuple):
    """Takes tasks, and knows the versions that will run them."""

    submit: Callable[[Job], "Future[Record]"]
    versions: list[dict[str, str]]
    fault: Callable[[], str | None] = lambda: None
    """What has happened, once no more tasks can finish."""


class _TaskDeadline(Deadline):
    """A deadline that also falls when the run is given up."""

    def __init__(self, seconds: float, given_up: threading.Event | None) -> None:
        super().__init__(seconds)
        self._given_up = given_up

    def remaining(self) -> float:
        return 0.0 if self._given_up and self._given_up.is_set() else super().remaining()


def supervise(task: Job, grace: float, given_up: threading.Event | None = None) -> Record:
    """Perform a task in a worker process. Whatever happens to it becomes its record."""
    try:
        worker = _idle.get_nowait()
    except Empty:
        worker = Worker()
    limit, start = task.time_limit, time.monotonic()
    try:
        worker.call(warm_up, deadline=_TaskDeadline(_START_SECONDS, given_up))
        start = time.monotonic()
        return worker.call(task.perform, deadline=_TaskDeadline(limit + grace, given_up))
    except OutOfTime:
        status, reason = "overran", f"It was killed {grace:g} s past its time limit of {limit:g} s."
    except MorganError as error:
        status, reason = "refused", str(error)
    except BaseException as error:  # a plug-in may even exit; Ctrl-C never reaches this thread
        status, reason = "crashed", "".join(traceback.format_exception_only(error)).strip()
        worker.close()  # the next task must not inherit what went wrong
    finally:
        _idle.put(worker)
    return task.record(status, reason=reason, seconds=round(time.monotonic() - start, 5))


def release_workers() -> None:
    """End this process's idle workers."""
    with suppress(Empty):
        while True:
            _idle.get_nowait().close()


def versions() -> dict[str, str]:
    """What is installed in this process, as far as results may depend on it."""
    found = {"morgan-search": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


@contextmanager
def local_pool(workers: int | None, grace: float) -> Iterator[Pool]:
    """So many processes, or one for each core that this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    executor, given_up = ThreadPoolExecutor(workers or cores or 1), threading.Event()
    try:
        yield Pool(lambda task: executor.submit(supervise, task, grace, given_up), [versions()])
    finally:
        given_up.set()
        executor.shutdown(cancel_futures=True)
        release_workers()
