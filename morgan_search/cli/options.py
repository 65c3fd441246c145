"""The options that several commands share."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

import click

from morgan_search.cli.supervisor import report
from morgan_search.deadline import Deadline, OutOfTime

Command = TypeVar("Command", bound=Callable[..., Any])

FORMATS = ".json, .mat, .m or .npz"
TABLE_FORMATS = ".json, .csv, .mat, .m or .npz"


def _group(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _start_clock(_: object, __: object, seconds: float | None) -> Deadline | None:
    """The limit counts from here, so that it covers the imports and the reading."""
    if seconds is None:
        return None
    deadline = Deadline(seconds)
    report(limit=(time.monotonic() + seconds, deadline.explain(OutOfTime())))
    return deadline


time_limit = click.option(
    "--time-limit",
    type=float,
    callback=_start_clock,
    metavar="SECONDS",
    help="Then stop, and keep what was found.",
)
seed = click.option("--seed", type=int, default=0, help="The same seed gives the same bytes.")
as_json = click.option(
    "--json",
    "as_json",
    is_flag=True,
    help="Print one JSON object and nothing else.",
)


def plant_options() -> Callable[[Command], Command]:
    """The plant, and how to read it."""
    return _group(
        click.argument("source", metavar="PLANT"),
        click.option("--model", metavar="NAME", help="Which of several models in the file."),
        click.option("--inputs", metavar="LIST", help="Keep these inputs: names, numbers or 1-7."),
        click.option("--outputs", metavar="LIST", help="Keep these outputs."),
        click.option("--disturbances", metavar="LIST", help="These inputs cannot be manipulated."),
        click.option("--feedforward", metavar="LIST|all", help="These disturbances are measured."),
        click.option("--set", metavar="a=3/7,b=2", multiple=True, help="Values for parameters."),
        click.option("--dt", metavar="PERIOD", help="0 for continuous time, a period, or true."),
        click.option("--pade", type=int, metavar="N", help="Approximate delays to this order."),
        click.option("--sample", metavar="PERIOD", help="Sample behind a zero-order hold."),
        click.option("--encoding", metavar="NAME", help="Of a text file, such as cp1251 or gbk."),
        click.option("--extend", type=int, default=0, metavar="K", help="Add K free integrators."),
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
        time_limit,
        seed,
    )


def output_options(formats: str) -> Callable[[Command], Command]:
    """Where the answer goes."""
    return _group(
        as_json,
        click.option(
            "--output",
            "-o",
            metavar="FILE",
            multiple=True,
            help=f"Also save the result, as {formats}. May be repeated.",
        ),
    )


sensors = click.option("--sensors", metavar="LIST", help="The outputs or states that are measured.")
family = click.option("--family", metavar="2,2,3", help="Only this family.")
literal = click.option(
    "--literal", is_flag=True, help="Read M_j as the paper does; it can miss solutions."
)
plot = click.option("--plot", metavar="FILE", help="Draw the result, as .png, .svg or .pdf.")
graph = click.option(
    "--graph", metavar="FILE", help="Write the search graph: .graphml, .json, .svg, .png or .pdf."
)
