import ast
import subprocess
import sys

import pytest
from catalogue import ROOT

LAYERS = [
    ("algebra", "deadline", "errors", "limits", "verifier", "model.plant", "model.entries",)"errors", "limits", "deadline", "worker", "moved"),
    ("algebra",),
    ("model",),
    ("generators", "verifier", "backends"),
    ("search",),
    ("strategies", "synthesis"),
    ("proof", "controllers"),
    ("files",),
    ("render",),
    ("results",),
    ("pictures", "worked"),
    ("questions",),
    ("experiments",),
    ("cli",),
    ("__main__",),
]
HEIGHT = {name: k for k, layer in enumerate(LAYERS) for name in layer}
SOURCES = [*(ROOT / "morgan_search").rglob("*.py"), *(ROOT / "strategies").glob("*.py")]


def layer_of(path):
    return path.relative_to(ROOT).with_suffix("").parts[path.parent != ROOT / "strategies"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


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
    )
    for path in (ROOT / "morgan_search" / "verifier").glob("*.py"):
        for module in imports(path):
            if module.startswith("morgan_search"):
                assert module.removeprefix("morgan_search.").startswith(allowed), (path, module)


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
