import csv
import json
import shutil
import signal
import subprocess
import sys
import time
from xml.etree import ElementTree

import pytest
from catalogue import ROOT

import morgan_search as ms
from morgan_search.cli.main import run as command
from morgan_search.experiments.config import read_config
from morgan_search.experiments.tasks import perform

STUDY = """
figure = "svg"

[[plants]]
generator = "integrator_chains"
indices = [1, 1, 3, 4]
outputs = 3
count = 5
disguise = true

[[tasks]]
question = ["solve", "families"]
strategy = "{strategy}"
"""
EXAMPLE = '[[plants]]\nfiles = "example1.json"\n[[tasks]]\nquestion = "solve"\n'


def lines(folder):
    return [json.loads(line) for line in (folder / "results.jsonl").read_text().splitlines()]


def timeless(records):
    ignored = ("seconds", "format", "run")
    return [{k: v for k, v in record.items() if k not in ignored} for record in records]


def in_this_process(config):
    return timeless(json.loads(json.dumps(list(map(perform, read_config(config).tasks())))))


@pytest.fixture
def no_matplotlib(monkeypatch):
    """Also spares the time of a figure."""
    monkeypatch.setitem(sys.modules, "matplotlib", None)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    pytest.importorskip("matplotlib")
    home = tmp_path_factory.mktemp("original")
    plant = json.loads((ROOT / "examples" / "example1.json").read_text())
    for stem, name in (("a", "=1+1"), ("b", "<b>$x_"), ("c", "$x_$")):
        (home / f"{stem}.json").write_text(json.dumps(plant | {"name": name}))
    text = 'figure = "svg"\n' + EXAMPLE.replace("example1", "?")
    (home / "study.toml").write_text(text)
    ms.run(home / "study.toml", home / "out", workers=1)
    return home


@pytest.fixture
def finished(original, tmp_path, no_matplotlib):
    """A config and the folder of its finished run, free to be changed."""
    home = shutil.copytree(original, tmp_path / "copy")
    return home / "study.toml", home / "out"


def test_the_folder_holds_all_that_repeats_the_run(original):
    out = original / "out"
    assert (out / "config.toml").read_text() == (original / "study.toml").read_text()
    manifest = json.loads((out / "run.json").read_text())
    assert manifest["format"] == 1 and manifest["variants"][0]["options"]["seed"] == 0
    assert manifest["versions"][0]["morgan-search"] == ms.__version__
    effort, record = ms.solve(original / "a.json").effort, lines(out)[0]
    assert (record["format"], record["verdict"]) == (1, "decouplable") and record["seconds"] > 0
    assert all(record[key] == value for key, value in vars(effort).items())


def test_names_stay_text(original):
    for table in ("summary.csv", "census.csv"):
        with open(original / "out" / table) as file:
            assert [row["group"] for row in csv.DictReader(file)][:2] == ["'=1+1", "<b>$x_"]
    texts = set(ElementTree.parse(original / "out" / "figure.svg").getroot().itertext())
    assert {"=1+1", "<b>$x_", "$x_$"} <= texts


def test_without_matplotlib_the_run_finishes_and_says_so(finished, capsys):
    config, out = finished
    assert command(["run", str(config), "--output", str(out), "--json"]) == 0
    printed = capsys.readouterr()
    data = json.loads(printed.out)
    assert (data["format"], data["tasks"], data["resumed"], data["figure"]) == (1, 3, 3, None)
    assert "'plot' extra" in printed.err


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("study.toml", '"solve"', '"families"', "different tasks"),
        ("a.json", "[0, 0,", "[5, 0,", "different plants"),
        ("out/run.json", '"format": 1', '"format": 2', "only format 1"),
        ("out/run.json", "{", "", "damaged"),
        ("out/results.jsonl", '"run": "', '"run": "0', "line 1 is from the run of another"),
    ],
)
def test_results_are_never_mixed(finished, file, old, new, message):
    config, out = finished
    target = config.parent / file
    target.write_text(target.read_text().replace(old, new, 1))
    before = {path: path.read_bytes() for path in out.glob("[a-z]*")}
    with pytest.raises(ms.InputError, match=message):
        ms.run(config, out)
    assert {path: path.read_bytes() for path in out.glob("[a-z]*")} == before


def test_someone_elses_files_are_not_overwritten(finished):
    config, out = finished
    (out / "run.json").unlink()
    with pytest.raises(ms.InputError, match="is no run's folder"):
        ms.run(config, out)
    with pytest.raises(ms.InputError, match="not a folder"):
        ms.run(config, config)


@pytest.mark.parametrize(
    "options", [{"workers": 0}, {"workers": 2, "scheduler": "x"}, {"scheduler": ""}]
)
def test_bad_executor_options_are_refused(finished, options):
    with pytest.raises(ms.InputError):
        ms.run(*finished, **options)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
def test_a_killed_run_resumes_to_the_results_of_an_unbroken_one(
    write_config, plugins, no_matplotlib, tmp_path, monkeypatch, stop
):
    config, out, log = (
        write_config(STUDY.format(strategy="gated")),
        tmp_path / "o",
        tmp_path / "log",
    )
    monkeypatch.setenv("GATE", str(tmp_path))
    (tmp_path / "closed").touch()
    arguments = [sys.executable, "-m", "morgan_search", "run", config, "-o", out, "--workers=1"]
    with subprocess.Popen(
        arguments, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        try:
            while not (log.exists() and (out / "results.jsonl").read_text().count("\n") == 4):
                assert process.poll() is None
                time.sleep(0.05)
            with pytest.raises(ms.InputError, match="another run is using this folder"):
                ms.run(config, out)
            process.send_signal(getattr(signal, stop))
            assert process.wait(60) == (3 if stop == "SIGINT" else -signal.SIGKILL)
        finally:
            process.kill()
    kept = lines(out)[:3]
    (out / "results.jsonl").write_bytes((out / "results.jsonl").read_bytes()[:-40])

    (tmp_path / "again").mkdir()
    monkeypatch.setenv("GATE", str(tmp_path / "again"))
    result = ms.run(config, out, workers=1)
    assert result.resumed == 3 and "Incomplete lines" in result.warnings[0]
    assert len((tmp_path / "again" / "log").read_text().splitlines()) == 7
    assert lines(out) == list(result.records) and lines(out)[:3] == kept
    assert timeless(lines(out)) == in_this_process(config)


def test_one_process_a_pool_and_a_cluster_agree(write_config, no_matplotlib, tmp_path):
    config = write_config(STUDY.format(strategy="pruning"))
    alone = in_this_process(config)
    assert {record["verdict"] for record in alone} == {"decouplable", "not_decouplable"}
    assert timeless(ms.run(config, tmp_path / "pool", workers=2).records) == alone
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its status pages, on any free port
        local_directory=tmp_path,
    ) as cluster:
        result = ms.run(config, tmp_path / "cluster", scheduler=cluster.scheduler_address)
    assert timeless(result.records) == alone


def test_a_scheduler_that_does_not_answer_is_bad_input(write_config, tmp_path, monkeypatch):
    def refuse(*args, **options):
        raise OSError("timed out")

    monkeypatch.setattr(pytest.importorskip("distributed"), "Client", refuse)
    with pytest.raises(ms.InputError, match=r"no Dask scheduler answers .*timed out"):
        ms.run(write_config(EXAMPLE), tmp_path / "out", scheduler="mock")


def test_failed_tasks_are_recorded_and_the_rest_go_on(write_config, plugins, tmp_path):
    grid = """strategy = "sleeping"\ntime_limit = 0.1
        [[tasks]]\nquestion = "solve"\nstrategy = ["raising", "dying", "dfs"]
        [[tasks]]\nquestion = "solve"\nfamily = [1, 2, 4]"""
    result = ms.run(write_config(f"grace = 0.2\n{EXAMPLE}{grid}"), tmp_path / "out", workers=2)
    statuses = [record["status"] for record in result.records]
    assert statuses == ["overran", "crashed", "crashed", "done", "refused"]
    reasons = [record["reason"] for record in result.failures]
    assert "faulty_plugins.py" in reasons[1] and "exit status 9" in reasons[2]
    assert "not admissible" in reasons[3]
    assert [row["failed"] for row in result.summary] == [1, 1, 1, 0, 1]
    assert "a fault of the plug-in" in repr(result) and not result.contradictions


def test_a_contradiction_fails_the_run_every_time(
    write_config, plugins, no_matplotlib, tmp_path, capsys
):
    config = write_config(EXAMPLE + 'backend = ["linear", "denying"]')
    arguments = ["run", str(config), "--output", str(tmp_path / "out"), "--workers", "1"]
    assert command(arguments) == 1
    assert "CONTRADICTION: Example 1: task 1" in capsys.readouterr().out
    assert command([*arguments, "--json"]) == 1
    printed = capsys.readouterr()
    assert json.loads(printed.out)["contradictions"][0]["tasks"] == [1, 2]
    assert "(solve, pruning, denying) disagree" in printed.err
