"""The command `solve`."""

from typing import Any

import click

from morgan_search.cli import options
from morgan_search.cli.console import progress_bar
from morgan_search.cli.invocation import Invocation


@click.command()
@options.plant_options()
@click.option("--stable", is_flag=True, help="Make internal stability part of the question.")
@click.option(
    "--integrators", is_flag=True, help="Add the fewest integrators that make it possible."
)
@click.option(
    "--groups", metavar="LIST/LIST", help="Outputs of one group may affect each other: 1,2/3."
)
@click.option("--reject", is_flag=True, help="No disturbance may reach an output.")
@click.option("--relative-degrees", metavar="LIST", help="Exactly these, one for each output.")
@click.option(
    "--assume", multiple=True, metavar="TEXT", help="What is known of the parameters: m>0, 0<a<1."
)
@click.option("--poles", metavar="LIST", help="The wanted poles, as in --poles=-1,-2+3j,-2-3j.")
@click.option("--fixed-poles", metavar="LIST", help="Place the movable fixed poles; see compare.")
@options.family
@click.option(
    "--certificate", is_flag=True, help='Attach a proof to a "no" or a count, for verify.'
)
@options.literal
@options.search_options("pruning")
@options.output_options(".json, .mat, .m, .npz or .tex")
@options.plot
@options.graph
def solve(**given: Any) -> int:
    """Can the plant be decoupled, and by which F and G?

    The feedback is u = Fx + Gv, so python-control's and MATLAB's K is -F.
    """
    from morgan_search.questions.solving.solve import solve
    from morgan_search.results.export import SUFFIXES

    call = Invocation(given, (*SUFFIXES, ".tex"))
    with progress_bar("families") as progress:
        result = solve(call.plant, progress=progress, **given)
    return call.answer(result)
