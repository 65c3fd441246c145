"""The picture that belongs to each kind of result."""

from typing import Any

from morgan_search.errors import InputError
from morgan_search.files.text import FilePath
from morgan_search.pictures.comparison import draw_comparison
from morgan_search.pictures.design import draw_design
from morgan_search.pictures.solution import draw_solution
from morgan_search.results.compare import CompareResult
from morgan_search.results.design import DesignResult
from morgan_search.results.parametric import ParametricResult
from morgan_search.results.result import Result
from morgan_search.results.solve import SolveResult
from morgan_search.search.findings import Verdict


def has_picture(result: Result) -> bool:
    """Whether there is a solution, a controller or a family to draw."""
    if isinstance(result, DesignResult):
        return result.controller is not None
    if isinstance(result, ParametricResult):
        return result.verdict is not Verdict.UNDECIDED or result.design is not None
    if isinstance(result, SolveResult):
        return result.solution is not None
    return isinstance(result, CompareResult) and bool(result.families)


def plot(result: Result, path: FilePath | None = None) -> Any:
    """Draw a result of `solve`, `design` or `compare`, and return the matplotlib figure.

    A solution gets its m×m step responses, simulated with the rounded gains, and a map of its
    poles by kind. A controller gets its responses to steps and loads, in a band over the errors,
    and the coupling over frequency. A comparison gets its families side by side, and a plant with
    parameters a map of its verdicts. `path` ends in .png, .svg or .pdf.
    """
    if isinstance(result, DesignResult) and has_picture(result):
        return draw_design(result, path)
    if isinstance(result, ParametricResult) and has_picture(result):
        from morgan_search.pictures.parameters import draw_map

        return draw_map(result, path)
    if isinstance(result, SolveResult) and has_picture(result):
        return draw_solution(result, path)
    if isinstance(result, CompareResult) and has_picture(result):
        return draw_comparison(result, path)
    raise InputError("only a solution, a controller or a comparison with some family can be drawn")
