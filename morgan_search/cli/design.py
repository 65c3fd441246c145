"""The command `design`."""

from typing import Any

import click

from morgan_search.cli import options
from morgan_search.cli.invocation import Invocation


@click.command()
@options.plant_options()
@click.option(
    "--bandwidth", metavar="W[,W…]", help="In rad per unit of time, for all channels or for each."
)
@click.option(
    "--observer/--no-observer",
    default=None,
    help="Feed back the outputs only. It is the default for a transfer matrix.",
)
@click.option("--integral", is_flag=True, help="Leave no steady offset under model error.")
@click.option(
    "--coupling", type=float, default=1e-3, show_default=True, help="The largest coupling allowed."
)
@options.time_limit
@options.seed
@options.output_options(options.FORMATS)
@options.plot
def design(**given: Any) -> int:
    """A stable decoupling controller for a real, rounded model.

    The controller's inputs are the measurements and then the references. Its output is u, with no
    minus sign implied.
    """
    from morgan_search.questions.designing.design import design
    from morgan_search.results.export import SUFFIXES

    call = Invocation(given, SUFFIXES)
    return call.answer(design(call.plant, **given))
