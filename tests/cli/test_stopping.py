"""Each command runs in a process of its own, since the supervisor forks."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest
from catalogue import path_of

import morgan_search as ms
from morgan_search.deadline import Deadline, checkpoint

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the supervisor needs Linux")

# `sum` over a range stands for a call into C: it sees no signal and does not end.
FAULT_IN_WITNESS = """
import os, sys, time
import morgan_search.cli.supervisor as supervisor
import morgan_search.questions.solving.families as families
from morgan_search.cli.main import main
from morgan_search.deadline import checkpoint

def witness(*_):
    time.sleep(0.35)
    checkpoint()
    print("stuck", file=sys.stderr, flush=True)
    {fault}

families.witness = witness
supervisor._BACKUP_EVERY = 0.3
main()
"""
ENDLESS = "sum(range(10**15))"


def launch(*arguments, code="from morgan_search.cli.main import main; main()", memory=None):
    def prepare():
        import resource

        signal.signal(signal.SIGINT, signal.SIG_DFL)
        if memory:
            resource.setrlimit(resource.RLIMIT_AS, (memory << 20, memory << 20))

    line = [sys.executable, "-c", code, *map(str, arguments), "--json"]
    pipe = subprocess.PIPE
    return subprocess.Popen(line, stdout=pipe, stderr=pipe, text=True, preexec_fn=prepare)


def undecided(process):
    try:
        out, err = process.communicate(timeout=60)
    finally:
        process.kill()
    answer = json.loads(out)
    assert (process.returncode, answer["verdict"]) == (3, "undecided") and "Traceback" not in err
    return answer


def dense_singular(path, n):
    rng = np.random.default_rng(0)
    A, B, C = (np.round(rng.normal(size=shape), 3) for shape in ((n, n), (n, 4), (3, n)))
    B[4:], C[1, :4] = 0, C[0, :4]
    path.write_text(json.dumps({"A": A.tolist(), "B": B.tolist(), "C": C.tolist()}))
    return path


@on_linux
@pytest.mark.parametrize(
    ("fault", "options", "cause"),
    [
        (ENDLESS, ["--time-limit", 1], "time limit of 1 s"),
        (ENDLESS, [], "interrupted"),
        ("os.write(1, b'FLINT exception'); os.abort()", [], "memory ran out"),
        ("raise MemoryError", [], "memory ran out"),
    ],
)
def test_what_was_found_outlives_a_call_that_hangs_or_aborts(tmp_path, fault, options, cause):
    code, saved = FAULT_IN_WITNESS.format(fault=fault), tmp_path / "r.json"
    process = launch("families", path_of("example1"), "-o", saved, *options, code=code)
    if cause == "interrupted":
        assert process.stderr.readline() == "stuck\n"
        process.send_signal(signal.SIGINT)
    answer = undecided(process)
    assert cause in answer["reason"] and answer == json.loads(saved.read_text())
    assert [family["indices"] for family in answer["families"]] == [[1, 4, 4]]


@on_linux
def test_a_call_with_no_checkpoint_before_it_is_still_ended():
    code = FAULT_IN_WITNESS.format(fault="pass").replace("checkpoint()", ENDLESS)
    process = launch("families", path_of("example1"), "--time-limit", 0.5, code=code)
    assert "time limit of 0.5 s" in undecided(process)["reason"]


@on_linux
def test_a_stop_that_is_slow_to_end_is_printed_once():
    code = """
import time
from morgan_search.cli import main, supervisor
from morgan_search.deadline import checkpoint
from morgan_search.errors import StoppedError
from morgan_search.files import load

def stopped(*_, **__):
    checkpoint()
    raise StoppedError("the reading was stopped")

def slowly(*arguments, present=main.present_stop):
    status = present(*arguments)
    time.sleep(2.5)  # as when a large plant is freed
    return status

load.load, main.present_stop, supervisor._BACKUP_UNDER_A_LIMIT = stopped, slowly, 0
main.main()
"""
    undecided(launch("solve", path_of("example1"), "--time-limit", 1, code=code))


@on_linux
@pytest.mark.parametrize("fault", ["raise KeyboardInterrupt", "raise MemoryError", "os.abort()"])
def test_a_stop_after_the_answer_prints_no_second_one(fault, tmp_path):
    code = FAULT_IN_WITNESS.format(fault=fault).replace(
        "families.witness", "sys.modules['morgan_search.cli.invocation']._write"
    )
    process = launch("families", path_of("example1"), "-o", tmp_path / "table.json", code=code)
    out, err = process.communicate(timeout=60)
    assert json.loads(out)["verdict"] == "decouplable" and "Undecided" in err


@on_linux
def test_a_crash_is_a_bug_and_no_verdict():
    code = FAULT_IN_WITNESS.format(fault="os._exit(1)")
    process = launch("families", path_of("example1"), code=code)
    out, err = process.communicate(timeout=60)
    assert (process.returncode, out) == (70, "") and "This is a bug" in err


@on_linux
def test_a_dense_singular_plant_stops_at_the_limit(tmp_path):
    process = launch("solve", dense_singular(tmp_path / "p.json", 150), "--time-limit", 0.5)
    assert "time limit of 0.5 s" in undecided(process)["reason"]


@on_linux
def test_reading_a_long_chain_stops_at_the_limit(tmp_path):
    script = "n = 900; A = diag(ones(n-1, 1), 1); B = eye(n); B = B(:, n); C = eye(1, n);"
    (tmp_path / "chain.m").write_text(script)
    process = launch("solve", tmp_path / "chain.m", "--time-limit", 0.2)
    assert "time limit of 0.2 s" in undecided(process)["reason"]


@on_linux
@pytest.mark.parametrize("megabytes", [60, 150])
def test_under_a_memory_cap_the_answer_is_undecided(tmp_path, megabytes):
    process = launch("solve", dense_singular(tmp_path / "p.json", 150), memory=megabytes)
    assert "memory ran out" in undecided(process)["reason"].lower()


def test_ctrl_c_in_the_design_starts_no_second_design(monkeypatch):
    from morgan_search.synthesis.gains.tuning import Tuner

    calls = []

    def interrupt(*_):
        calls.append(1)
        raise KeyboardInterrupt

    monkeypatch.setattr(Tuner, "solution", interrupt)
    result = ms.solve(path_of("example1"))
    assert (result.verdict, len(calls)) == ("undecided", 1) and "interrupted" in result.reason


def test_a_stop_is_final_and_keeps_its_first_reason():
    deadline, reached = Deadline(), []
    with deadline.stoppable():
        raise KeyboardInterrupt
    with deadline.stoppable():
        deadline.check()
        reached.append("search")
    deadline.stop("another reason", grace=0)
    checkpoint()  # outside a block there is nothing to stop
    with deadline.stoppable():
        checkpoint()
        reached.append("algebra")
    assert (deadline.stopped, reached) == ("the run was interrupted", [])


def test_a_stop_before_the_plant_is_read_is_an_error_of_its_own():
    with pytest.raises(ms.StoppedError, match="interrupted while"), Deadline().preparing():
        raise KeyboardInterrupt
