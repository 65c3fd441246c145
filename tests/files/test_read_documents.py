import codecs
import json
import os
import subprocess
import sys
from fractions import Fraction

import pytest

from morgan_search.files.documents import read_document
from morgan_search.files.load import load
from morgan_search.limits import MAX_FILE_BYTES
from morgan_search.model.plant import Plant

PLANT = Plant([[0, "1/10"], ["-1/3", "1/1000"]], [0, 1], [1, 0])
TEXTS = {
    "p.json": '{"k": "é",\n"A": [[0, 0.1], ["-1/3", 1e-3]],\n"B": [0, 1], "C": [1, 0], "D": 0}\n',
    "p.toml": '# é\nA = [[0, 0.1], ["-1/3", 1e-3]]\nB = [0, 1]\nC = [1, 0]\n',
    "p.yaml": "# é\nA:\n  - [0, 0.1]\n  - [-1/3, 1e-3]\nB: [0, 1]\nC: [1, 0]\n",
    "p.m": "% é\nA = [0 0.1\n-1/3 1e-3]\nB = [0; 1]\nC = [1 0]\n",
    "A.csv": "é,è\n0,0.1\n-1/3,1e-3\n",
}
SAVED = {
    "plain": str.encode,
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "lower case": lambda text: text.lower().encode(),
    "upper case": lambda text: text.upper().encode(),
}


@pytest.mark.parametrize("name", TEXTS)
def test_every_text_format_in_every_encoding(write, name):
    write("B.csv", "0\n1")
    write("C.csv", "1,0")
    for way, encode in SAVED.items():
        assert load(write(name, encode(TEXTS[name]))) == PLANT, way


@pytest.mark.parametrize("name", ["p.json", "p.toml", "p.yaml"])
def test_a_decimal_keeps_all_its_digits(write, name):
    digits = "0.1000000000000000000000001"
    assert load(write(name, TEXTS[name].replace("0.1", digits))).A[0][1] == Fraction(digits)


@pytest.mark.parametrize("name", [*TEXTS, "p.mat", "p.npz"])
def test_empty_missing_and_huge_files(write, refusal, tmp_path, name):
    assert "no such file" in refusal(tmp_path / name)
    assert "empty" in refusal(write(name, ""))
    os.truncate(tmp_path / name, MAX_FILE_BYTES + 1)
    assert "limit" in refusal(tmp_path / name)


def plant_with(**changes):
    return json.dumps({"A": [[0, 1], [0, 0]], "B": [0, 1], "C": [1, 0]} | changes)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("p.json", plant_with()[:-5], "line 1, column"),
        ("p.json", "[1, 2]", "named values"),
        ("p.json", "{}", "no matrix A"),
        ("p.json", '{"A": 1, "A": 2}', "twice"),
        ("p.json", '{"A": [[0, 1], [0, 0]]}', "no input matrix B"),
        ("p.json", plant_with(A=[[0, 1], [0]]), "ragged"),
        ("p.json", plant_with(A=[[0, 1], [0, float("nan")]]), "row 2, column 2"),
        ("p.json", plant_with(A=[[0, 1], [0, None]]), "row 2, column 2"),
        ("p.json", plant_with(A=[[0, 1], [0, "1/0"]]), "divides by zero"),
        ("p.json", plant_with(A=None), "A"),
        ("p.json", plant_with(B=[1, 2, 3]), "needs 2 rows"),
        ("p.json", plant_with(dt=-1), "dt must be"),
        ("p.json", plant_with(inputs=["a", "b"]), "2 names"),
        ("p.json", plant_with(E=[[1, 0], [0, 0]]), "descriptor"),
        ("p.json", plant_with(InputDelay=0.1), "delays"),
        ("p.json", plant_with(D=7).replace("7", "1e999999999"), "limit"),
        ("p.json", plant_with(D=7).replace("7", "1e" + "9" * 99), "limit"),
        ("p.json", plant_with(D=7).replace("7", "9" * 9999), "limit"),
        ("p.json", "[" * 100_000, "limit"),
        ("p.json", "\0\1\2\3\4\5\6", "not"),
        ("p.xlsx", "PK", "read as JSON unless"),
        ("p.toml", "A = [", "not valid TOML"),
        ("p.toml", "A = nan\nB = 1\nC = 1", "finite"),
        ("p.toml", "a." * 5000 + "a = 1", "limit"),
        ("p.yaml", "A: [1, 2\nB: 1", "line 2"),
        ("p.yaml", "A: .inf\nB: 1\nC: 1", "finite"),
        ("p.yaml", "A: 1\nA: 2", "twice"),
        ("p.yaml", "A: !!python/object/apply:os.getcwd []", "tag"),
        ("p.yaml", "A: &a [*a]", "alias"),
        ("p.yaml", "[" * 99 + "]" * 99, "limit"),
        (
            "p.yaml",
            "k0: &k0 [1]\n" + "".join(f"k{k + 1}: &k{k + 1} [*k{k}, *k{k}]\n" for k in range(35)),
            "limit",
        ),
    ],
    ids=lambda text: text[:20].replace("\0", ""),
)
def test_bad_documents(write, refusal, name, text, cause):
    assert cause in refusal(write(name, text))


def test_yaml_has_the_scalars_of_version_1_2(write):
    document = read_document(write("p.yml", "a: [010, no, 1:30, '1']\nb: &b {k: 1}\nc: {<<: *b}"))
    assert document == {"a": [10, "no", "1:30", "1"], "b": {"k": 1}, "c": {"k": 1}}


def test_json_needs_no_large_library(write):
    code = (
        "import sys; from morgan_search.files.load import load; load(sys.argv[1]); "
        "print({'numpy', 'scipy', 'yaml', 'sympy', 'h5py'} & set(sys.modules))"
    )
    path = write("p.json", TEXTS["p.json"])
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True) == "set()\n"
