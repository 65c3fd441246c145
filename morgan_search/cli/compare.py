"""The command `compare`."""

from typing import Any

import click

from morgan_search.cli import options
from morgan_search.cli.invocation import Invocation, surveying


@click.command()
@options.plant_options()
@click.option("--stable", is_flag=True, help="Settle for each family whether it can be stable.")
@options.search_options("all-solutions")
@options.output_options(f".tex, {options.TABLE_FORMATS}")
@options.plot
@options.graph
def compare(**given: Any) -> int:
    """What fixed poles does each family bring?"""
    from morgan_search.questions.solving.compare import compare
    from morgan_search.results.export import TABLE_SUFFIXES

    call = Invocation(given, (*TABLE_SUFFIXES, ".tex"))
    with surveying(given["backend"]) as progress:
        result = compare(call.plant, progress=progress, **given)
    return call.answer(result)
