"""The options that several commands share."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])

FORMATS = ".json, .mat, .m or .npz"
TABLE_FORMATS = ".json, .csv, .mat, .m or .npz"


def _group(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def plant_options() -> Callable[[Command], Command]:
    """The plant, and how to read it."""
    return _group(
        click.argument("source", metavar="PLANT"),
        click.option("--model", metavar="NAME", help="Which of several models in the file."),
        click.option("--inputs", metavar="LIST", help="Keep these inputs: names, numbers or 1-7."),
        click.option("--outputs", metavar="LIST", help="Keep these outputs."),
        click.option("--dt", metavar="PERIOD", help="0 for continuous time, a period, or true."),
        click.option("--tolerance", type=float, help="Set negligible entries to 0, and say which."),
    )


def search_options(strategy: str) -> Callable[[Command], Command]:
    """How to search, with this default strategy."""
    return _group(
        click.option(
            "--strategy",
            metavar="NAME",
            default=strategy,
            show_default=True,
            help="dfs, pruning, all-solutions or a plug-in.",
        ),
        click.option(
            "--backend",
            metavar="NAME",
            default="linear",
            show_default=True,
            help="linear, groebner, z3 or a plug-in.",
        ),
        click.option(
            "--time-limit",
            type=float,
            metavar="SECONDS",
            help="Then stop, and keep what was found.",
        ),
        click.option("--seed", type=int, default=0, help="The same seed gives the same bytes."),
    )


def output_options(formats: str) -> Callable[[Command], Command]:
    """Where the answer goes."""
    return _group(
        click.option(
            "--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."
        ),
        click.option("--output", "-o", metavar="FILE", help=f"Also save the result, as {formats}."),
    )


family = click.option("--family", metavar="2,2,3", help="Only this family.")
literal = click.option(
    "--literal", is_flag=True, help="Read M_j as the paper does; it can miss solutions."
)
plot = click.option("--plot", metavar="FILE", help="Draw the result, as .png, .svg or .pdf.")
graph = click.option(
    "--graph", metavar="FILE", help="Write the search graph: .graphml, .json, .svg, .png or .pdf."
)
