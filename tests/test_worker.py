import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from morgan_search.deadline import Deadline, OutOfTime
from morgan_search.worker import Worker, WorkerCrashed

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it relies on Linux")

NESTED = """
import os
from morgan_search.worker import Worker

def descend(depth):
    print(os.getpid(), flush=True)
    if depth:
        Worker().call(descend, depth - 1)
    sum(range(10**15))  # one C call that never gives up the GIL
"""


def ends(pid):
    for _ in range(2000):
        try:
            if Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z"):
                return True
        except OSError:
            return True
        time.sleep(0.01)
    return False


@pytest.fixture
def worker():
    with Worker() as started:
        yield started


def test_one_child_serves_every_call_until_it_is_closed(worker):
    pid = worker.call(os.getpid)
    assert pid != os.getpid()
    assert worker.call(bytes, b"x" * 10**6) == b"x" * 10**6
    assert worker.call(os.getpid) == pid
    worker.close()
    assert worker.call(os.getpid) != pid


def test_exceptions_come_back_and_the_child_lives_on(worker):
    pid = worker.call(os.getpid)
    with pytest.raises(ZeroDivisionError):
        worker.call(divmod, 1, 0)
    with pytest.raises(TypeError, match="pickle"):
        worker.call(threading.Lock)
    with pytest.raises(RuntimeError, match="Local: odd"):
        worker.call(exec, "class Local(Exception): pass\nraise Local('odd')", {})
    assert worker.call(os.getpid) == pid


def test_prints_and_reads_leave_the_pipes_alone(worker, capfd):
    worker.call(print, "from Python")
    worker.call(os.write, 1, b"from C")
    assert worker.call(os.read, 0, 10) == b""
    out, err = capfd.readouterr()
    assert not out and "from Python" in err and "from C" in err


def test_a_crash_is_reported_and_the_next_call_works(worker):
    with pytest.raises(WorkerCrashed, match="exit status 7"):
        worker.call(os._exit, 7)
    assert worker.call(abs, -1) == 1


def test_a_missing_interpreter_is_a_crash(worker, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    with pytest.raises(WorkerCrashed, match="could not start"):
        worker.call(abs, -1)


@linux_only
def test_the_deadline_kills_a_long_c_call(worker):
    pid = worker.call(os.getpid)
    with pytest.raises(OutOfTime):
        worker.call(sum, range(10**15), deadline=Deadline(0.05))
    assert not Path(f"/proc/{pid}").exists()
    assert worker.call(abs, -1) == 1


@linux_only
def test_ctrl_c_kills_the_child(worker):
    pid = worker.call(os.getpid)
    with pytest.raises(KeyboardInterrupt):
        worker.call(exec, f"import os; os.kill({os.getpid()}, 2); sum(range(10**15))")
    assert not Path(f"/proc/{pid}").exists()


@linux_only
def test_a_forgotten_worker_is_killed():
    assert not Path(f"/proc/{Worker().call(os.getpid)}").exists()


@linux_only
def test_the_memory_limit_holds():
    with Worker(memory=2**30) as worker, pytest.raises(MemoryError):
        worker.call(bytearray, 2**31)


def test_the_child_outlives_the_thread_that_started_it(worker):
    with ThreadPoolExecutor(1) as pool:
        pid = pool.submit(worker.call, os.getpid).result()
    worker.call(time.sleep, 0.05)
    assert worker.call(os.getpid) == pid


@linux_only
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_daemon_gets_a_child_of_its_own(worker):
    pid = worker.call(os.getpid)
    daemon = multiprocessing.get_context("fork").Process(
        target=lambda: sys.exit(worker.call(os.getppid) != os.getpid()), daemon=True
    )
    daemon.start()
    daemon.join()
    assert daemon.exitcode == 0
    assert worker.call(os.getpid) == pid


@linux_only
def test_nested_workers_die_with_a_killed_script(tmp_path):
    (tmp_path / "nested.py").write_text(NESTED)
    script = f"import sys; sys.path.append({str(tmp_path)!r}); import nested; nested.descend(2)"
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as top:
        try:
            pids = [int(top.stdout.readline()) for _ in range(3)]
        finally:
            top.send_signal(signal.SIGKILL)
    assert len(set(pids)) == 3 and all(map(ends, pids))
