"""A child process for work that cannot be stopped from inside, such as a long call into C.

The pickles that pass here are written by this module alone, on pipes that only it holds.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
import weakref
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import IO, Any, Self, TypeVar

from morgan_search.deadline import Deadline, OutOfTime

T = TypeVar("T")

_START = "import sys; sys.path[:] = sys.argv[1:]; import morgan_search.worker as w; w._serve()"
_READY = b"morgan-search worker\n"
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


class WorkerCrashed(Exception):
    """The child process could not start, or ended without an answer."""


class Worker:
    """Runs module-level functions in a child process, one call at a time.

    The child starts at the first call and keeps its state between calls. It is killed at the
    deadline, on Ctrl-C and when this process ends; the next call starts a new one. What it prints
    goes to standard error. `memory` limits its address space in bytes, on Linux.

    >>> with Worker() as worker:
    ...     worker.call(divmod, 7, 2, deadline=Deadline(60))
    (3, 1)
    """

    def __init__(self, memory: int | None = None) -> None:
        self._memory = memory
        self._child: _Child | None = None

    def call(self, function: Callable[..., T], *args: Any, deadline: Deadline | None = None) -> T:
        """Return `function(*args)`, or raise its exception, `OutOfTime` or `WorkerCrashed`."""
        deadline = deadline or Deadline()
        deadline.check()
        request = pickle.dumps((sys.path, self._memory, pickle.dumps((function, args))))
        try:
            if self._child is None or not self._child.running():
                self.close()
                self._child = _Child()
                self._stop = weakref.finalize(self, self._child.stop)
            reply = self._child.exchange(request, deadline)
        except BaseException:
            self.close()
            raise
        value: T
        value, error = pickle.loads(reply)
        if error is not None:
            raise error
        return value

    def close(self) -> None:
        """Kill the child, if there is one, and wait for it."""
        if self._child is not None:
            self._child = None
            self._stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class _Child:
    """One child process, and the thread that starts it and waits on its pipes.

    Linux ties a child's life to the thread that started it, so that cannot be the caller's.
    """

    def __init__(self) -> None:
        self._owner = os.getpid()
        self._process: subprocess.Popen[bytes] | None = None
        self._started = threading.Event()
        self._requests: SimpleQueue[bytes | None] = SimpleQueue()
        self._replies: SimpleQueue[bytes | WorkerCrashed] = SimpleQueue()
        self._thread = threading.Thread(target=self._relay, daemon=True)
        self._thread.start()

    def running(self) -> bool:
        process = self._process
        return os.getpid() == self._owner and process is not None and process.poll() is None

    def exchange(self, request: bytes, deadline: Deadline) -> bytes:
        self._requests.put(request)
        while True:
            try:
                # Short waits, because a wait on Windows does not notice Ctrl-C.
                reply = self._replies.get(timeout=min(deadline.remaining(), 0.5))
            except Empty:
                if not deadline.remaining():
                    raise OutOfTime from None
                continue
            if isinstance(reply, WorkerCrashed):
                raise reply
            return reply

    def stop(self) -> None:
        if os.getpid() != self._owner:  # a fork leaves its parent's child alone
            return
        self._started.wait()
        self._requests.put(None)
        if self._process is not None and self._process.returncode is None:
            if sys.platform != "win32":
                with contextlib.suppress(OSError):
                    os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()
            self._process.wait()

    def _relay(self) -> None:
        try:
            # In a session of its own the child gets no Ctrl-C, and dies with all that it started.
            process = self._process = subprocess.Popen(
                [sys.executable, "-c", _START, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                start_new_session=True,
            )
        except Exception as error:
            self._replies.put(WorkerCrashed(f"the worker process could not start: {error}"))
            return
        finally:
            self._started.set()
        assert process.stdin is not None and process.stdout is not None
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), process:
            for line in process.stdout:  # skips whatever the interpreter printed as it started
                if line.endswith(_READY):
                    break
            for request in iter(self._requests.get, None):
                _send(request, process.stdin)
                self._replies.put(pickle.load(process.stdout))
        status = process.wait()
        cause = f"signal {-status}" if status < 0 else f"exit status {status}"
        self._replies.put(WorkerCrashed(f"the worker process ended with {cause}"))


def _send(message: bytes, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(option, ctypes.c_ulong(value))


def end_with_parent() -> None:
    """On Linux, have the kernel kill this process with its parent, even in a call into C."""
    _prctl(_PR_SET_PDEATHSIG, 9)


def adopt_orphans() -> None:
    """On Linux, become the parent of any descendant that loses its own."""
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)


def use_one_thread() -> None:
    """Call this before NumPy is imported. Its threads cost time, and change the last digits."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")


def _serve() -> None:
    """The child's main loop."""
    use_one_thread()
    end_with_parent()
    nothing = os.open(os.devnull, os.O_RDWR)  # takes the place of a closed standard error
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(nothing, 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    outgoing.write(_READY)
    outgoing.flush()
    requests: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(incoming))
        finally:  # the parent has gone
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            _send(_answer(requests.get()), outgoing)
    finally:
        os._exit(1)


def _answer(request: bytes) -> bytes:
    try:
        sys.path[:], memory, call = pickle.loads(request)
        if memory is not None and sys.platform == "linux":
            import resource

            soft, hard = resource.getrlimit(resource.RLIMIT_AS)
            if soft == resource.RLIM_INFINITY or memory < soft:
                resource.setrlimit(resource.RLIMIT_AS, (memory, hard))
        function, args = pickle.loads(call)
        return pickle.dumps((function(*args), None))
    except BaseException as error:
        trace = "".join(traceback.format_exception(error))
        error.add_note(f"In the worker process:\n{trace}")
        try:
            reply = pickle.dumps((None, error))
            pickle.loads(reply)
        except Exception:  # not every exception survives pickling
            return pickle.dumps((None, RuntimeError(trace)))
        return reply
