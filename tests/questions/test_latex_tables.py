import shutil
import subprocess

import pytest
from catalogue import ROOT

import morgan_search as ms
from morgan_search.cli.main import run

EXAMPLE = ROOT / "examples" / "example2.json"


def test_the_table_of_families_is_a_latex_document(tmp_path, capsys):
    assert run(["families", str(EXAMPLE), "-o", str(tmp_path / "table.tex")]) == 0
    text, result = (tmp_path / "table.tex").read_text(), ms.families(EXAMPLE)
    rows = [line.replace("{}", "") for line in text.splitlines() if line.startswith("(")]
    assert rows == [" & ".join(row) + r" \\" for row in result.table().rows]
    assert text.isascii() and text == result.to_latex()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_it_compiles_whatever_the_plant_is_called(tmp_path):
    plant = ms.Plant.from_chains([1, 2], [[0, 1, 0]], name=r"50% of $x_1$ \input")
    ms.save(ms.families(plant, configurations=True), tmp_path / "table.tex")
    line = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "table.tex"]
    assert subprocess.run(line, cwd=tmp_path, capture_output=True).returncode == 0
