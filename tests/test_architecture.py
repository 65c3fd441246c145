import ast
import re
import subprocess
import sys
import tomllib
from functools import cache

import networkx as nx
import pytest
from catalogue import ROOT

PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
LAYERS = [
    re.findall(r"`(\w+)(?:/|\.py)`", cell)
    for cell in re.findall(r"^\| (`\w+(?:/|\.py)`.*?) \|", PAGE, re.M)
]
HEIGHT = {name: -k for k, layer in enumerate(LAYERS) for name in layer}
SOURCES = [*(ROOT / "morgan_search").rglob("*.py"), *(ROOT / "strategies").glob("*.py")]


def layer_of(path):
    return path.relative_to(ROOT).with_suffix("").parts[path.parent != ROOT / "strategies"]


def module_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    name = ".".join(parts if parts[0] == "morgan_search" else ("morgan_search", *parts))
    return name.removesuffix(".__init__")


MODULES = set(map(module_of, SOURCES))


@cache
def imports(path):
    return list(each_import(path))


def each_import(path):
    """Every import, those inside functions and those for type checkers too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in MODULES else node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_no_import_cycle_is_left():
    edges = [(module_of(path), module) for path in SOURCES for module in imports(path)]
    assert len(edges) > 500
    assert list(nx.simple_cycles(nx.DiGraph(edges))) == []


def test_the_manual_lists_every_folder_and_the_wheel_holds_it():
    assert set(HEIGHT) == set(map(layer_of, SOURCES)) - {"__init__"}
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) - {"morgan_search.matlab"} == {
        module_of(path.with_name("__init__.py")) for path in SOURCES
    }


def test_imports_run_one_way_and_only_the_algebra_sees_flint():
    for path in SOURCES:
        if (layer := layer_of(path)) == "__init__":
            continue
        for module in imports(path):
            top, *rest = module.split(".")
            assert top != "flint" or layer == "algebra", path
            if top == "morgan_search" and rest:
                assert HEIGHT[rest[0]] <= HEIGHT[layer], (path, module)


def test_the_verifier_knows_only_the_plant_and_plain_algebra():
    allowed = (
        "algebra",
        "deadline",
        "errors",
        "limits",
        "verifier",
        "model.plant",
        "model.entries",
        "model.controller",
        "model.delayed",
        "model.requirements",
        "lti.system",
    )
    for path in (ROOT / "morgan_search" / "verifier").rglob("*.py"):
        for module in imports(path):
            if module.startswith("morgan_search"):
                assert module.removeprefix("morgan_search.").startswith(allowed), (path, module)


def reached(folder):
    """The modules that those of a folder import, however indirectly.

    The controller is what the verifier tests, so the code that runs it does not count.
    """
    graph = nx.DiGraph((module_of(path), module) for path in SOURCES for module in imports(path))
    graph.remove_node("morgan_search.model.controller")
    own = [module for module in graph if module.startswith(f"morgan_search.{folder}")]
    return {module for start in own for module in nx.descendants(graph, start)}


def test_the_designers_and_the_verifier_share_no_numerics():
    assert "morgan_search.lti.response" in reached("controllers")
    assert not [module for module in reached("controllers") if ".verifier" in module]
    assert {m for m in reached("verifier") if ".lti" in m} == {"morgan_search.lti.system"}
    assert not [module for module in reached("verifier") if ".controllers" in module]


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], {"numpy", "flint", "networkx", "rich"}),
        (
            ["solve", str(ROOT / "examples" / "example1.json")],
            {"sympy", "z3", "scipy", "matplotlib"},
        ),
    ],
)
def test_heavy_libraries_are_imported_only_when_needed(arguments, absent):
    code = f"import sys, morgan_search.cli.main as m; m.run({arguments!r}); print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", code], encoding="utf-8")
    loaded = set(output.splitlines()[-1].split())
    assert "click" in loaded and not absent & loaded
