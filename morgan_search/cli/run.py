"""The command that runs an experiment."""

from typing import Any

import click

from morgan_search.cli import options
from morgan_search.cli.console import present, progress_bar, tell
from morgan_search.cli.supervisor import report

workers = click.option(
    "--workers", type=int, metavar="N", help="Local processes. Default: one a core."
)
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Use the Dask cluster at this address."
)


@click.command()
@click.argument("config")
@click.option("--output", "-o", metavar="DIR", required=True, help="The folder for the results.")
@click.option("--strategy", metavar="NAME", help="Also ask with this one, such as mine.py:Class.")
@workers
@scheduler
@options.as_json
def run(config: str, output: str, as_json: bool, **given: Any) -> int:
    """Run the experiment in a TOML file, or resume it.

    Exit status 0 means done, and 1 that some answers contradict each other.
    """
    from morgan_search.experiments.runner import run

    try:
        with progress_bar("tasks") as progress:
            result = run(config, output, progress=progress, **given)
    except KeyboardInterrupt:
        tell("The finished tasks are kept, and the same command resumes.")
        raise
    report(answering=True)
    present(result, as_json)
    if result.contradictions:
        tell(f"Error: answers contradict each other. {result.contradictions[0].message}")
    return 1 if result.contradictions else 0
