import os
import shutil
from pathlib import Path

import pytest
from catalogue import ROOT

from morgan_search.search.plugins import installed

ENTRY_POINTS = """
[morgan_search.strategies]
raising = faulty_plugins:Raising
dying = faulty_plugins:Dying
sleeping = faulty_plugins:Sleeping
gated = faulty_plugins:Gated

[morgan_search.backends]
denying = faulty_plugins:Denying
"""


@pytest.fixture
def write_config(tmp_path):
    """Writes a config beside a copy of Example 1, away from the working directory."""
    shutil.copy(ROOT / "examples" / "example1.json", tmp_path)

    def write(text):
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return tmp_path / "study.toml"

    return write


@pytest.fixture
def plugins(tmp_path, monkeypatch):
    """An outside package with entry points, for this process and those that it starts."""
    info = tmp_path / "site" / "faulty-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: faulty\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(ENTRY_POINTS)
    shutil.copy(Path(__file__).with_name("faulty_plugins.py"), info.parent)
    monkeypatch.syspath_prepend(info.parent)
    monkeypatch.setenv("PYTHONPATH", str(info.parent), prepend=os.pathsep)
    installed.cache_clear()
    yield
    installed.cache_clear()
