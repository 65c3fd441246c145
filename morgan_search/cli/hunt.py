"""The command `hunt`."""

from typing import Any

import click

from morgan_search.cli import options, run
from morgan_search.cli.console import UNDECIDED, present, progress_bar, tell
from morgan_search.cli.supervisor import report


@click.command()
@click.argument("source")
@click.argument("claim")
@click.option("--output", "-o", metavar="DIR", help="Save the counterexamples here, and resume.")
@click.option("--count", type=int, metavar="N", help="Plants to try. Default: 1,000 seeds, or all.")
@click.option("--seed", type=int, default=0, help="The first seed, or place in a list.")
@click.option("--counterexamples", type=int, default=10, metavar="N", help="Stop at so many: 10.")
@click.option("--time-limit", type=float, default=60, metavar="SECONDS", help="For one plant: 60.")
@click.option("--strategy", metavar="NAME", help="For every search, such as mine.py:Class.")
@run.workers
@run.scheduler
@options.as_json
def hunt(as_json: bool, **given: Any) -> int:
    """Try a claim on many plants, and shrink any counterexample.

    SOURCE is a generator such as 'integrator_chains([1,2,3], 2)' or 'every_chains([1,2,3], 2, 4)',
    your own function of a seed as in mine.py:plants, or a plant file to replay.

    CLAIM is your function of (plant, results), as in mine.py:claim. It returns True, False, or None
    for a plant of which it says nothing.

    Exit status 0 means that it held, 1 that it is false, and 3 that some plant is undecided.
    """
    from morgan_search.experiments.hunt import hunt

    try:
        with progress_bar("plants") as progress:
            result = hunt(progress=progress, **given)
    except KeyboardInterrupt:
        if given["output"]:
            tell("The finished plants are kept, and the same command resumes.")
        raise
    report(answering=True)
    present(result, as_json)
    return {True: 0, False: 1, None: UNDECIDED}[result.holds]
