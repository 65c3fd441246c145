"""The package's exceptions."""

import difflib
import importlib
from collections.abc import Sequence
from types import ModuleType


class MorganError(Exception):
    """Base of every error that is not a fault of the program."""


class InputError(MorganError, ValueError):
    """A plant, file or option that cannot be used. The message names the place and the cause."""


class MissingExtraError(MorganError, ImportError):
    """A feature needs an optional dependency that is not installed."""


class StoppedError(MorganError):
    """The time limit or Ctrl-C came before the plant was read, so that there is no result."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs the '{extra}' extra: "
            f"run pip install '.[{extra}]' in your copy of morgan-search"
        ) from error


def suggestion(word: str, known: Sequence[str]) -> str:
    """What to tell someone who wrote an unknown word."""
    spellings = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), spellings, 1)
    return f"did you mean {spellings[close[0]]!r}?" if close else f"choose from {', '.join(known)}"
