import pytest

from morgan_search.errors import InputError
from morgan_search.files import mat, mat_process
from morgan_search.files.load import load


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def in_process(monkeypatch):
    """Sound MAT-files need no guard, and a process for each would be slow."""
    monkeypatch.setattr(mat, "_answer", lambda path: mat_process.answer(str(path)))


@pytest.fixture
def refusal():
    """The message with which a source is refused: one line, which names a file first."""

    def refusal(source, **options):
        with pytest.raises(InputError) as caught:
            load(source, **options)
        message = str(caught.value)
        assert "\n" not in message
        if hasattr(source, "suffix"):
            assert message.startswith(f"{source}: ")
        return message.removeprefix(f"{source}: " if hasattr(source, "suffix") else "")

    return refusal
