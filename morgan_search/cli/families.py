"""The command `families`."""

from typing import Any

import click

from morgan_search.cli import options
from morgan_search.cli.invocation import Invocation, surveying


@click.command()
@options.plant_options()
@click.option("--configurations", is_flag=True, help="List the feasible M_j too.")
@click.option("--all-degrees", is_flag=True, help="Every reachable list of relative degrees.")
@options.literal
@click.option("--certificate", is_flag=True, help="Attach a proof of the table, for verify.")
@options.search_options("all-solutions")
@options.output_options(f".tex, {options.TABLE_FORMATS}")
@options.graph
def families(**given: Any) -> int:
    """Which families can be decoupled, at which relative degrees?"""
    from morgan_search.questions.solving.families import families
    from morgan_search.results.export import TABLE_SUFFIXES

    call = Invocation(given, (*TABLE_SUFFIXES, ".tex"))
    with surveying(given["backend"]) as progress:
        result = families(call.plant, progress=progress, **given)
    return call.answer(result)
