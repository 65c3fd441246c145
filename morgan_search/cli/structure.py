"""The command `structure`."""

from typing import Any

import click

from morgan_search.cli import options
from morgan_search.cli.invocation import Invocation


@click.command()
@options.plant_options()
@click.option("--groups", metavar="1,2/3,4", help="Test the classical condition for these groups.")
@options.time_limit
@options.seed
@options.output_options(options.FORMATS)
def structure(**given: Any) -> int:
    """The plant's zeros, indices and invariant subspaces.

    All are exact. The verdict and the exit status are those of plain solve.
    """
    from morgan_search.questions.solving.structure import structure
    from morgan_search.results.export import SUFFIXES

    call = Invocation(given, SUFFIXES)
    return call.answer(structure(call.plant, **given))
