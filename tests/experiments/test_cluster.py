import signal
import subprocess
import sys
import time

import pytest

import morgan_search as ms

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

STUDY = """
[[plants]]
generator = "integrator_chains"
indices = [1, 1, 3, 4]
outputs = 3
count = 4

[[tasks]]
question = "solve"
strategy = "gated"
"""
SCHEDULER = """
import asyncio, distributed
async def main():
    async with distributed.Scheduler(
        host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0"
    ) as s:
        print(s.address, flush=True)
        await s.finished()
asyncio.run(main())
"""
WORKER = """
import asyncio, distributed, sys
async def main():
    async with distributed.Worker(
        sys.argv[1], nthreads=2, local_directory=sys.argv[2],
        host="127.0.0.1", dashboard_address="127.0.0.1:0",
    ) as w:
        await w.finished()
asyncio.run(main())
"""
COMMAND = """
import morgan_search.cli.main, morgan_search.experiments.cluster
morgan_search.experiments.cluster._RESTART_SECONDS = 0.5
morgan_search.cli.main.main()
"""


@pytest.fixture
def start():
    """Starts Python code, and kills it after the test."""
    started = []

    def call(code, *arguments, stderr=subprocess.DEVNULL):
        line = [sys.executable, "-c", code, *map(str, arguments)]
        started.append(subprocess.Popen(line, stdout=subprocess.PIPE, stderr=stderr, text=True))
        return started[-1]

    yield call
    for process in started:
        process.kill()
        process.communicate()


@pytest.mark.parametrize(
    ("victim", "message"), [("worker", "lost its last worker"), ("scheduler", "scheduler at")]
)
def test_a_lost_cluster_is_named_and_the_run_resumes(
    write_config, plugins, tmp_path, monkeypatch, start, victim, message
):
    pytest.importorskip("distributed")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.setenv("GATE", str(tmp_path))
    (tmp_path / "closed").touch()
    config, out = write_config(STUDY), tmp_path / "out"
    cluster = {"scheduler": start(SCHEDULER)}
    address = cluster["scheduler"].stdout.readline().strip()
    run = start(COMMAND, "run", config, "-o", out, "--scheduler", address, stderr=subprocess.PIPE)
    assert "has no worker yet" in run.stderr.readline()
    cluster["worker"] = start(WORKER, address, tmp_path)
    while (out / "results.jsonl").read_text().count("\n") < 3:
        assert run.poll() is None
        time.sleep(0.05)
    cluster[victim].send_signal(signal.SIGKILL)
    _, err = run.communicate(timeout=120)
    assert run.returncode == 2 and err.count("\n") == 1, err
    assert message in err and "3 of 4 tasks are finished" in err and "resumes" in err

    (tmp_path / "closed").unlink()
    result = ms.run(config, out, workers=1)
    assert (result.resumed, len(result.records), result.failures) == (3, 4, ())
