import csv
import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from catalogue import ROOT, path_of, plant

import morgan_search as ms
from morgan_search import generators
from morgan_search.cli.main import run

EXAMPLE1, EXAMPLE2, NO = (str(path_of(name)) for name in ("example1", "example2", "no_1"))
TANK = str(ROOT / "examples" / "heated_tank.m")
COMMAND = [sys.executable, "-m", "morgan_search"]


@pytest.fixture
def ask(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        return run(arguments), *capsys.readouterr()

    return call


def write_plant(path, given, **more):
    matrices = {key: np.array(getattr(given, key), dtype=float).tolist() for key in "ABC"}
    path.write_text(json.dumps(matrices | more))
    return str(path)


@pytest.mark.parametrize("command", ["solve", "families", "compare"])
@pytest.mark.parametrize(
    ("arguments", "status", "verdict"),
    [
        ([EXAMPLE1], 0, "decouplable"),
        ([NO], 1, "not_decouplable"),
        ([EXAMPLE1, "--time-limit", "0"], 3, "undecided"),
    ],
)
def test_the_status_the_json_and_the_first_line_all_give_the_verdict(
    ask, command, arguments, status, verdict
):
    code, out, _ = ask(command, *arguments, "--json")
    result = json.loads(out)
    assert (code, result["format"], result["verdict"]) == (status, 1, verdict)
    assert bool(result["reason"]) == bool(status) and result["warnings"] == []
    assert result["controllability_indices"] == sorted(result["controllability_indices"])
    assert ask(command, *arguments)[1].lower().startswith(verdict.replace("_", " "))


def test_the_json_of_a_solution(ask):
    poles = "--poles=-1,-2,-3+1j,-3-1j,-4,-5,-6,-7,-8"
    result = json.loads(ask("solve", EXAMPLE2, "--family", "2,2,3", poles, "--json")[1])
    assert (result["family"], result["relative_degrees"], result["stable"]) == (
        [2, 2, 3],
        [1] * 3,
        True,
    )
    assert np.shape(result["F"]) == np.shape(result["exact"]["F"]) == (5, 9)
    assert result["poles"] == {
        "channels": [[[-1, 0], [-2, 0]], [[-3, 1], [-3, -1]], [[-4, 0], [-5, 0], [-6, 0]]],
        "uncontrollable": [[-7, 0], [-8, 0]],
        "decoupling": [],
        "plant": [],
    }


def test_warnings_go_to_standard_error(ask):
    _, out, err = ask("solve", str(path_of("square_unstable_fixed_pole")), "--json")
    assert err == f"Warning: {json.loads(out)['warnings'][0]}\n"


@pytest.mark.parametrize("suffix", [".json", ".mat", ".m", ".npz"])
def test_every_saved_format_is_repeatable_and_passes_verify(ask, tmp_path, suffix):
    for name in ("first", "second"):
        assert ask("solve", TANK, "--poles=-1/3,-1/7,-2,-3", "--output", name + suffix)[0] == 0
    assert (tmp_path / f"first{suffix}").read_bytes() == (tmp_path / f"second{suffix}").read_bytes()
    assert ask("verify", TANK, "first" + suffix)[0] == 0
    assert ask("solve", NO, "--certificate", "--output", "no" + suffix)[0] == 1
    assert ask("verify", NO, "no" + suffix)[0] == 0
    assert ask("verify", EXAMPLE1, "no" + suffix)[0] == 1
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("command", ["solve", "families", "compare"])
def test_scipy_and_numpy_read_what_is_saved(ask, command):
    from scipy.io import loadmat

    ask(command, EXAMPLE1, "-o", "r.mat")
    ask(command, EXAMPLE1, "-o", "r.npz")
    for saved in (loadmat("r.mat"), np.load("r.npz", allow_pickle=False)):
        assert saved["relative_degrees"].ravel().tolist() == [4, 1, 4]
        if command == "solve":
            assert np.array_equal(saved["F"], ms.solve(EXAMPLE1).F)


def test_a_name_stays_text_in_tables_and_scripts(ask, tmp_path):
    from morgan_search.files.load import read_variables

    ask("compare", write_plant(tmp_path / "p.json", plant("example1"), name="=1+1"), "-o", "r.csv")
    header, row = csv.reader((tmp_path / "r.csv").read_text().splitlines())
    assert dict(zip(header, row, strict=True))["Plant"] == "'=1+1"
    name = "it's'; F = 0; % [bold]"
    out = ask("solve", write_plant(tmp_path / "p.json", plant("example1"), name=name), "-o", "r.m")[
        1
    ]
    assert name in out and read_variables(tmp_path / "r.m")["name"] == name


@pytest.mark.parametrize("command", ["solve", "compare"])
def test_a_name_stays_text_in_a_picture(ask, tmp_path, command):
    pytest.importorskip("matplotlib")
    source = write_plant(tmp_path / "p.json", plant("example2"), name="<b>$x_$")
    assert ask(command, source, "--plot", "r.svg")[0] == 0
    assert "&lt;b&gt;$x_$" in (tmp_path / "r.svg").read_text(encoding="utf-8")
    code, _, err = ask(command, NO, "--plot", "none.png")
    assert code == 1 and "nothing was plotted" in err and not (tmp_path / "none.png").exists()


@pytest.mark.parametrize("dt", [0, 0.1])
def test_the_plotted_steps_are_diagonal_and_settle_at_one(dt):
    pytest.importorskip("matplotlib")
    steps = ms.plot(ms.solve(ms.load(EXAMPLE1, dt=dt))).axes[:9]
    final = [axes.lines[0].get_ydata()[-1] for axes in steps]
    assert final == pytest.approx(np.eye(3).ravel(), abs=0.03)


@pytest.mark.parametrize(
    "content",
    [
        "",
        '{"A": [[0, 1], [0',
        '{"A": [[0, 1], [0]], "B": [0, 1], "C": [1, 0]}',
        '{"A": [[0]], "B": [[1], [1]], "C": [[1]]}',
        '{"A": [[NaN]], "B": [[1]], "C": [[1]]}',
        '{"A": [["1/0"]], "B": [[1]], "C": [[1]]}',
        '{"A": [[1e999999999]], "B": [[1]], "C": [[1]]}',
    ],
)
def test_a_bad_file_gets_status_2_and_one_line_that_names_it(ask, tmp_path, content):
    (tmp_path / "bad.json").write_text(content)
    for arguments in (["solve", "bad.json", "--json"], ["verify", EXAMPLE1, "bad.json"]):
        code, out, err = ask(*arguments)
        assert (
            (code, out) == (2, "") and err.startswith("Error: bad.json: ") and err.count("\n") == 1
        )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--output", "r.txt"], "must end in"),
        (["--output", "nowhere/r.json"], "folder does not exist"),
        (["--output", EXAMPLE1], "would overwrite"),
        (["--output", "r.json", "--graph", "r.json"], "would overwrite"),
        (["--backend", "z4"], "no back end"),
        (["--outputs", "7"], "no output"),
        (["--frobnicate"], "No such option"),
    ],
)
def test_bad_usage_is_refused_before_any_work(ask, arguments, message):
    code, out, err = ask("solve", EXAMPLE1, *arguments)
    assert (code, out) == (2, "") and message in err


def test_a_failed_write_leaves_the_old_file(ask, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "r.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    code, _, err = ask("solve", EXAMPLE1, "-o", "r.json")
    assert code == 2 and "no space left" in err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_bug_does_not_exit_with_a_verdict(ask, monkeypatch):
    from morgan_search.synthesis.gains import singular

    monkeypatch.setattr(singular, "coefficient", lambda p, k: p[k] + 1)
    code, out, err = ask("solve", EXAMPLE1, "--json")
    assert code not in range(4) and out == "" and "This is a bug" in err


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_huge_space_is_announced_and_ctrl_c_leaves_it_undecided(tmp_path):
    huge = write_plant(tmp_path / "p.json", generators.integrator_chains(range(3, 16), 8, seed=1))
    with subprocess.Popen(
        [*COMMAND, "families", huge, "--json", "--strategy", "pruning"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert "admissible families, which may be too many" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=120)
    result = json.loads(out)
    assert process.returncode in (0, 3) and result["undecided_count"] > 10**5
    assert "interrupted" in err + (result["reason"] or "") and "Traceback" not in err


def test_the_same_seed_gives_the_same_bytes_in_any_process():
    outputs = {
        subprocess.check_output(
            [*COMMAND, "solve", str(path_of("rare_1")), "--json", "--seed", "5"],
            env=os.environ | {"PYTHONHASHSEED": hashing},
        )
        for hashing in "12"
    }
    assert len(outputs) == 1
