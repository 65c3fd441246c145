"""Files and streams as Octave, Excel, Windows and notebooks need them."""

import errno
import io
import os
import pickle
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from catalogue import path_of

import morgan_search as ms
from morgan_search.cli import invocation
from morgan_search.cli.main import run
from morgan_search.writers import atomic
from morgan_search.writers.mat import mat_bytes
from morgan_search.writers.variables import csv_text

EXAMPLE1 = str(path_of("example1"))


@pytest.mark.parametrize(
    ("text", "kind", "unit"), [("level", 16, 1), ("Котёл 温度", 17, 2), ("𝓜_j é", 18, 4)]
)
def test_text_in_a_mat_file_has_one_unit_for_each_character(text, kind, unit):
    from scipy.io import loadmat

    data = mat_bytes({"name": text})
    assert struct.pack("<II", kind, unit * len(text)) in data
    assert loadmat(io.BytesIO(data))["name"].item() == text


def test_every_kind_of_value_comes_back_from_a_mat_file():
    from scipy.io import loadmat

    matrix, cells = np.arange(6.0).reshape(2, 3), np.array([["a", "é"], ["c", "1/3"]])
    values = {"M": matrix, "s": {"z": np.array([1 + 2j, 3]), "c": cells}, "t": True, "e": ""}
    read = loadmat(io.BytesIO(mat_bytes(values)), simplify_cells=True)
    assert np.array_equal(read["M"], matrix) and np.array_equal(read["s"]["c"], cells)
    assert read["s"]["z"].tolist() == [1 + 2j, 3] and read["t"] == 1 and not len(read["e"])


def test_a_table_outside_ascii_has_a_byte_order_mark():
    assert csv_text([["Котёл", 1]]).encode().startswith(b"\xef\xbb\xbf")
    assert csv_text([["tank", 1]]) == "tank,1\n"


def test_a_figure_shows_itself_in_a_fresh_notebook():
    pytest.importorskip("matplotlib")
    figure = ms.plot(ms.compare(EXAMPLE1))
    assert figure._repr_png_().startswith(b"\x89PNG") and pickle.loads(pickle.dumps(figure)).axes


def test_a_pipe_under_a_legacy_code_page_gets_no_escapes():
    line = [sys.executable, "-m", "morgan_search", "explain", EXAMPLE1]
    text = subprocess.check_output(line, env=os.environ | {"PYTHONIOENCODING": "cp1252"}).decode()
    assert "𝓘" in text and "\\u" not in text.lower()


def test_the_plant_is_not_overwritten_under_another_name(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("plant.json").write_bytes(Path(EXAMPLE1).read_bytes())
    os.link("plant.json", "other.json")
    assert run(["solve", "plant.json", "-o", "other.json"]) == 2
    monkeypatch.setattr(atomic, "_IGNORES_CASE", True)
    assert run(["solve", "plant.json", "-o", "Plant.JSON"]) == 2
    assert run(["solve", "plant.json", "-o", "r.json", "--graph", "R.json"]) == 2
    assert capsys.readouterr().err.count("would overwrite") == 3


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert run(["solve", EXAMPLE1, "--output=~/r.json"]) == 0 and (tmp_path / "r.json").exists()
    assert run(["verify", EXAMPLE1, "~/r.json"]) == 0


def test_a_locked_file_is_named_and_left_as_it_was(tmp_path, monkeypatch, capsys):
    def locked(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    (tmp_path / "r.csv").write_text("old")
    monkeypatch.setattr(Path, "replace", locked)
    assert run(["families", EXAMPLE1, "-o", str(tmp_path / "r.csv")]) == 2
    out, err = capsys.readouterr()
    assert "r.csv" in err and "Excel" in err and "(1,4,4)" in out
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_closed_pipe_on_windows_is_no_bug(monkeypatch):
    def closed(*_):
        monkeypatch.setattr(sys, "platform", "win32")
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(invocation.Invocation, "answer", closed)
    monkeypatch.setattr(os, "dup2", lambda *_: None)
    assert run(["solve", EXAMPLE1]) == 141


def test_no_file_that_the_plant_is_read_from_is_overwritten(tmp_path, capsys):
    files = {"A.csv": "0,1\n0,0", "B.csv": "0\n1", "C.csv": "1,0", "rig.m": "k = 2;"}
    files["plant.m"] = "rig; A = [0 1; -k 0]; B = [0; 1]; C = [1 0];"
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    for source, target in (("plant.m", "rig.m"), ("A.csv", "B.csv")):
        assert run(["families", str(tmp_path / source), "-o", str(tmp_path / target)]) == 2
        assert "would overwrite" in capsys.readouterr().err
        assert (tmp_path / target).read_text() == files[target]
