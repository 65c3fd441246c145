"""Reading stops at a time limit, however the work is spent."""

import json
import sys
from fractions import Fraction

import pytest

import morgan_search as ms
from morgan_search import deadline
from morgan_search.errors import StoppedError

CHAIN = """n = 900; A = zeros(n);
for k = 2:n, A(k, k - 1) = 1/k; A(k - 1, k) = -k; A(k, k) = -1; end
B = eye(n, 2); C = B';"""
LAGS = {"num": [[[1]] * 6] * 6, "den": [[[i + 1, j + 1] for j in range(6)] for i in range(6)]}
SOURCES = {
    "chain.m": CHAIN,
    "calls.m": "A = f(20); function y = f(n), y = 1; if n, y = f(n - 1) + f(n - 1); end, end",
    "lags.json": json.dumps(LAGS | {"delay": 3, "dt": 1}),
    "dense.yaml": "".join(f"{name}: {[[0.5] * 30] * 30}\n" for name in "ABC"),
    "octave.mat": "# name: A\n# type: matrix\n# rows: 900\n# columns: 1\n" + " 1\n" * 900,
    "A.csv": "1,2\n" * 900,
}


@pytest.mark.parametrize("name", SOURCES)
def test_a_stop_in_the_midst_of_reading_ends_it(write, monkeypatch, name):
    passed = []

    def stop_late(running):
        passed.append(running)
        if len(passed) == 300:
            running.stop(deadline.INTERRUPTED, grace=0)

    monkeypatch.setattr(deadline, "checkpoint_hooks", [stop_late])
    with pytest.raises(StoppedError, match="interrupted while the plant was being read"):
        ms.solve(write(name, SOURCES[name]))
    assert len(passed) == 300


def test_a_chain_of_900_states_is_read_or_stopped(write):
    path = write("chain.m", CHAIN)
    assert ms.load(path).A[899][898:] == (Fraction(1, 900), -1)
    with (limit := deadline.Deadline(0.05)).stoppable():
        ms.load(path)
    assert limit.stopped == "the time limit of 0.05 s was reached"


def test_the_reader_of_a_mat_file_is_ended(write, monkeypatch):
    sleeper = write("sleeper", "#!/bin/sh\nexec sleep 60\n")
    sleeper.chmod(0o700)
    monkeypatch.setattr(sys, "executable", str(sleeper))
    with (limit := deadline.Deadline(0.05)).stoppable():
        ms.load(write("p.mat", "MATLAB 5.0"))
    assert limit.stopped
