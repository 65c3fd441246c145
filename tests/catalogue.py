"""Plants with known answers: the project's own cases, and published ones where they are present."""

import json
from functools import cache
from pathlib import Path

import pytest

from morgan_search.files.load import load

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
CASES = sorted((ROOT / "tests" / "cases").glob("*.json"))
PUBLISHED = sorted((SHARED / "plants").glob("*.json"))
LARGE = sorted((SHARED / "large").glob("*.json"))
PATHS = {path.stem: path for path in [*CASES, *PUBLISHED, *LARGE]}

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the folder ../shared is absent")


def path_of(name):
    if name not in PATHS and not SHARED.is_dir():
        pytest.skip(f"{name} is in the folder ../shared, which is absent")
    return PATHS[name]


@cache
def plant(name):
    return load(path_of(name))


@cache
def expected(name):
    return json.loads(path_of(name).read_text())["expected"]


def names(paths=CASES, **wanted):
    """The plants among `paths` whose expected answers have these values."""
    stems = [path.stem for path in paths]
    return [s for s in stems if all(expected(s).get(key) == value for key, value in wanted.items())]
