"""The command `explain`."""

from typing import Any

import click

from morgan_search.cli import options
from morgan_search.cli.console import present, progress_bar, tell_warnings
from morgan_search.cli.invocation import Invocation


def _print_latex(result: Any, as_json: bool) -> None:
    print(result.to_latex(), end="", flush=True)
    tell_warnings(result)


@click.command()
@options.plant_options()
@options.family
@click.option("--chart", metavar="1,5", help="Only this M_j, by its chain ends.")
@click.option("--relative-degrees", metavar="4,1,4", help="Only these relative degrees.")
@options.literal
@options.search_options("auto")
@click.option("--latex", is_flag=True, help="Print a LaTeX document and nothing else.")
@options.output_options(".tex, .json, .mat, .m or .npz")
def explain(latex: bool, **given: Any) -> int:
    """The paper's steps, worked on this plant.

    The strategy auto is dfs, the paper's order, for up to 1,000 families and pruning beyond.
    """
    if latex and given["as_json"]:
        raise click.UsageError("give either --json or --latex; --output can save the other")
    from morgan_search.questions.solving.explain import explain
    from morgan_search.results.export import SUFFIXES

    call = Invocation(given, (*SUFFIXES, ".tex"))
    with progress_bar("families") as progress:
        result = explain(call.plant, progress=progress, **given)
    return call.answer(result, _print_latex if latex else present)
