"""`make mutants` is not part of CI, so this keeps its list of files and tests true."""

import tomllib

from catalogue import ROOT

GROUPS = tomllib.loads((ROOT / "tests/mutation/mutation.toml").read_text(encoding="utf-8"))["group"]
SOURCE = ROOT / "morgan_search"


def test_all_of_the_verifier_is_mutated_and_every_path_exists():
    listed = {SOURCE / name for group in GROUPS for name in group["files"]}
    assert listed >= set(SOURCE.glob("verifier/*/[a-z]*.py"))
    tests = {ROOT / "tests" / name for group in GROUPS for name in group["tests"]}
    assert not [path for path in listed | tests if not path.exists()]
