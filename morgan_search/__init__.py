"""Morgan's problem: decouple a linear plant by u = Fx + Gv, or prove that no such feedback does.

Each name is imported when it is first used, so that `import morgan_search` costs nothing.
"""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

from morgan_search import moved
from morgan_search.version import __version__ as __version__

if TYPE_CHECKING:
    from morgan_search import generators as generators
    from morgan_search.errors import InputError as InputError
    from morgan_search.errors import MissingExtraError as MissingExtraError
    from morgan_search.errors import MorganError as MorganError
    from morgan_search.errors import StoppedError as StoppedError
    from morgan_search.experiments.hunt import hunt as hunt
    from morgan_search.experiments.runner import run as run
    from morgan_search.files.load import load as load
    from morgan_search.model.controller import Controller as Controller
    from morgan_search.model.noise import clean as clean
    from morgan_search.model.plant import Plant as Plant
    from morgan_search.model.structure import Structure as Structure
    from morgan_search.pictures.graph_files import save_graph as save_graph
    from morgan_search.pictures.plots import plot as plot
    from morgan_search.questions.designing.design import design as design
    from morgan_search.questions.solving.compare import compare as compare
    from morgan_search.questions.solving.compare import sample as sample
    from morgan_search.questions.solving.explain import constraints as constraints
    from morgan_search.questions.solving.explain import explain as explain
    from morgan_search.questions.solving.families import families as families
    from morgan_search.questions.solving.solve import solve as solve
    from morgan_search.questions.solving.structure import structure as structure
    from morgan_search.questions.verifying.verify import verify as verify
    from morgan_search.results.export import save as save
    from morgan_search.search.findings import Verdict as Verdict
    from morgan_search.search.graph import Status as Status
    from morgan_search.synthesis.poles.request import Poles as Poles

_HOMES = {
    "Controller": "model.controller",
    "InputError": "errors",
    "MissingExtraError": "errors",
    "MorganError": "errors",
    "StoppedError": "errors",
    "Plant": "model.plant",
    "Poles": "synthesis.poles.request",
    "Status": "search.graph",
    "Structure": "model.structure",
    "Verdict": "search.findings",
    "clean": "model.noise",
    "compare": "questions.solving.compare",
    "constraints": "questions.solving.explain",
    "design": "questions.designing.design",
    "explain": "questions.solving.explain",
    "families": "questions.solving.families",
    "hunt": "experiments.hunt",
    "load": "files.load",
    "run": "experiments.runner",
    "plot": "pictures.plots",
    "sample": "questions.solving.compare",
    "save": "results.export",
    "save_graph": "pictures.graph_files",
    "solve": "questions.solving.solve",
    "structure": "questions.solving.structure",
    "verify": "questions.verifying.verify",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "generators":
        return importlib.import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*globals(), *_HOMES])


class _Package(ModuleType):
    """`design` was once a package. Importing it by that name must not hide the function."""

    def __setattr__(self, name: str, value: Any) -> None:
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
moved.install()
