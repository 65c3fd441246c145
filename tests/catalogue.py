"""Plants with known answers: the project's own cases, and published ones where they are present."""

import json
from functools import cache
from pathlib import Path

import pytest

from morgan_search.files.load import load

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the folder ../shared is absent")

# Without the folder its tests are still collected, by these names, and skip as they run.
_SHARED_NAMES = json.loads((ROOT / "tests" / "shared_names.json").read_text())


def shared(folder):
    """The paths of the plants in a folder of ../shared, whether it is there or not."""
    known = [SHARED / folder / f"{name}.json" for name in _SHARED_NAMES[folder]]
    return sorted((SHARED / folder).glob("*.json")) or known


CASES = sorted((ROOT / "tests" / "cases").glob("*.json"))
PUBLISHED = shared("plants")
LARGE = shared("large")
PATHS = {path.stem: path for path in [*CASES, *PUBLISHED, *LARGE]}


def path_of(name):
    """The file of a case or a published plant, or of `folder/name` in ../shared."""
    path = SHARED / f"{name}.json" if "/" in name else PATHS[name]
    if not path.exists() and path.is_relative_to(SHARED):
        pytest.skip(f"{name} is in the folder ../shared, which is absent")
    return path


@cache
def plant(name):
    return load(path_of(name))


@cache
def expected(name):
    return json.loads(path_of(name).read_text())["expected"]


def names(paths=CASES, **wanted):
    """The plants among `paths` whose expected answers have these values, or are not there."""

    def name(path):
        return path.stem if PATHS.get(path.stem) == path else f"{path.parent.name}/{path.stem}"

    def fits(path):
        return all(expected(name(path)).get(key) == value for key, value in wanted.items())

    return [name(path) for path in paths if not path.exists() or fits(path)]
