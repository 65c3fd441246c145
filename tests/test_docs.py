import doctest
import importlib
import json
import os
import pkgutil
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from catalogue import ROOT

import morgan_search

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.S | re.M)
MODULES = [m.name for m in pkgutil.walk_packages(morgan_search.__path__, "morgan_search.")]


def text_of(page):
    return page.read_text(encoding="utf-8")


EXAMPLES = {page.name: blocks for page in PAGES if (blocks := BLOCK.findall(text_of(page)))}
RELEASED = json.loads(text_of(ROOT / "tests" / "stored" / "format1_examples.json"))
# Those that the manual still has are not run twice.
EXAMPLES |= {
    f"{name} as released": blocks
    for name, blocks in RELEASED.items()
    if not set(map(tuple, blocks)) <= set(EXAMPLES.get(name, ()))
}


@pytest.mark.parametrize("page", EXAMPLES)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    for extra in ("matplotlib", "control"):
        pytest.importorskip(extra)
    for folder in ("examples", "configs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    names = {"__name__": "__main__"}
    for language, code in EXAMPLES[page]:
        if language == "sh":
            if "\ncc " in code and not shutil.which("cc"):
                pytest.skip("the page's last example needs a C compiler")
            subprocess.run(["bash", "-ec", code], check=True)
        elif ">>>" in code:
            example = doctest.DocTestParser().get_doctest(code, names, page, page, 0)
            assert not doctest.DocTestRunner().run(example, clear_globs=False).failed
            names = example.globs
        else:
            exec(compile(code, page, "exec"), names)


def test_the_readme_shows_what_the_command_prints():
    [shown] = re.findall(
        r"^```text\n\$ morgan-search (.*?)\n(.*?)^```", text_of(PAGES[0]), re.S | re.M
    )
    line = [sys.executable, "-m", "morgan_search", *shown[0].split()]
    printed = subprocess.check_output(line, cwd=ROOT, encoding="utf-8")
    assert printed.startswith(shown[1].removesuffix("…\n"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", text_of(page), flags=re.S)
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            titles = re.findall(r"^#+ (.*)", text_of(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_examples_in_docstrings_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    results = [doctest.testmod(importlib.import_module(name)) for name in MODULES]
    assert sum(result.attempted for result in results) > 10
    assert not any(result.failed for result in results)


def test_every_public_name_is_there_and_in_the_reference():
    reference = text_of(ROOT / "docs" / "reference.md")
    for name in morgan_search.__all__:
        assert getattr(morgan_search, name).__doc__
        assert name[0].isupper() or f"`{name}" in reference, name


def test_the_citation_and_the_package_have_one_version():
    project = tomllib.loads(text_of(ROOT / "pyproject.toml"))["project"]
    citation = yaml.safe_load(text_of(ROOT / "CITATION.cff"))
    assert citation["version"] == project["version"] == morgan_search.__version__
