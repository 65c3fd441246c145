"""The command `verify`."""

from typing import Any

import click

from morgan_search.cli import options
from morgan_search.cli.invocation import Invocation


@click.command()
@options.plant_options()
@click.argument("claim", metavar="RESULT")
@options.output_options(options.FORMATS)
def verify(**given: Any) -> int:
    """Is a saved result, or any file with F and G, right?

    Exit status 0 means valid, and 1 invalid.
    """
    from morgan_search.questions.verify import verify
    from morgan_search.results.export import SUFFIXES

    given["F"] = given.pop("claim")
    call = Invocation(given, SUFFIXES)
    result = verify(call.plant, **given)
    call.answer(result)
    return 0 if result.valid else 1
