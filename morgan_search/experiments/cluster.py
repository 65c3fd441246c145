"""Tasks on a Dask cluster, which may lose its workers or its scheduler at any time."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from morgan_search.errors import InputError, import_extra
from morgan_search.experiments.execution import Pool, release_workers, supervise, versions
from morgan_search.files.text import one_line

_CONNECT_SECONDS = 15
_ANSWER_SECONDS = 30
_RESTART_SECONDS = 10.0  # that a cluster may be without workers, while it replaces them

_log = logging.getLogger(__name__)


class _Health:
    """Whether a cluster can still finish tasks."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._last_worker = time.monotonic()

    def workers(self) -> int | None:
        """How many there are, or None if the scheduler does not answer."""
        if self._client.status != "running":
            return None
        try:
            return len(self._client.nthreads(callback_timeout=_ANSWER_SECONDS))
        except Exception:  # Dask has no one exception for a lost connection
            return None

    def wait_for_a_worker(self) -> None:
        """A batch queue may take long to start one, so this has no limit, but it is announced."""
        if self.workers() == 0:
            _log.warning("The Dask cluster at %s has no worker yet. Waiting.", self._address)
        while self.workers() == 0:
            time.sleep(0.5)
        self._last_worker = time.monotonic()

    def fault(self) -> str | None:
        """What has happened, once no more tasks can finish."""
        workers = self.workers()
        if workers is None:
            return f"the Dask scheduler at {self._address} was lost"
        if workers:
            self._last_worker = time.monotonic()
        elif time.monotonic() - self._last_worker > _RESTART_SECONDS:
            return (
                f"the Dask cluster at {self._address} lost its last worker, "
                f"and none came within {_RESTART_SECONDS:g} s"
            )
        return None


@contextmanager
def _quiet(*loggers: str) -> Iterator[None]:
    """Dask logs a lost scheduler as tracebacks, and we say it in a sentence."""
    before = {logger: logger.level for logger in map(logging.getLogger, loggers)}
    for logger in before:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in before.items():
            logger.setLevel(level)


@contextmanager
def cluster_pool(address: str, grace: float) -> Iterator[Pool]:
    """The workers of a Dask scheduler. Each needs this package, but none of the files."""
    distributed = import_extra("distributed", "dask", "a Dask cluster")
    with _quiet("distributed", "distributed.client", "tornado.application"):
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address!r}: {one_line(error)}"
            ) from None
        health = _Health(client, address)
        try:
            health.wait_for_a_worker()
            installed = _versions(client, health)
            executor = client.get_executor(pure=False)
            yield Pool(
                lambda task: executor.submit(supervise, task, grace), installed, health.fault
            )
        finally:
            with suppress(Exception):  # nothing is left to tidy on a cluster that is gone
                if health.workers():
                    client.run(release_workers, on_error="ignore")
            with suppress(Exception):
                client.close(timeout=1)


def _versions(client: Any, health: _Health) -> list[dict[str, str]]:
    try:
        return list(client.run(versions).values())
    except ImportError as error:
        raise InputError(f"the Dask workers lack morgan-search: {one_line(error)}") from None
    except Exception as error:
        raise InputError(health.fault() or f"a Dask worker failed: {one_line(error)}") from None
