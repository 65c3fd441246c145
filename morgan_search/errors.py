"""The package's exceptions."""

import importlib
from types import ModuleType


class MorganError(Exception):
    """Base of every error that is the input's fault, not the program's."""


class InputError(MorganError, ValueError):
    """A plant, file or option that cannot be used. The message names the place and the cause."""


class MissingExtraError(MorganError, ImportError):
    """A feature needs an optional dependency that is not installed."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs the '{extra}' extra: "
            f"run pip install '.[{extra}]' in your copy of morgan-search"
        ) from error
