"""The command `verify`."""

from typing import Any

import click

from morgan_search.cli import options
from morgan_search.cli.console import UNDECIDED
from morgan_search.cli.invocation import Invocation
from morgan_search.cli.requirements import requirement_options


@click.command()
@options.plant_options()
@click.argument("files", nargs=-1, required=True, metavar="[PLANT…] RESULT")
@click.option("--coupling", type=float, help="For a controller: the largest coupling allowed.")
@requirement_options
@options.time_limit
@options.output_options(options.FORMATS)
def verify(**given: Any) -> int:
    """Is a saved result, or any file with F and G, right?

    Gains and certificates are checked exactly. A controller from design is measured in doubles,
    on this plant and any further ones, under the requirements that were saved with it; the options
    replace those. Exit status 0 means valid, 1 invalid, and 3 that the check was stopped.
    """
    from morgan_search.questions.verifying.verify import verify
    from morgan_search.results.export import SUFFIXES

    *given["others"], given["F"] = given.pop("files")
    call = Invocation(given, SUFFIXES, keep_delays=True)
    result = verify([call.plant, *call.others], **given)
    call.answer(result)
    return {True: 0, False: 1, None: UNDECIDED}[result.valid]
