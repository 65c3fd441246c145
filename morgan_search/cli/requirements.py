"""The options that `design` and `verify` share: what is required of a controller."""

import click

from morgan_search.cli.options import Command, sensors

_OPTIONS = (
    ("--steps", "LIST", "A typical step in each output: the unit of its coupling."),
    ("--groups", "1,2/3", "Outputs of one group may affect each other."),
    ("--gain-error", "SHARE", "Each input's gain may be off by this share, such as 0.1."),
    ("--delay-error", "T|P%", "Each input may be late by up to T, or each dead time off by P%."),
    ("--limits", "LIST", "For each input a size, or LOW:HIGH."),
    ("--rate-limits", "LIST", "For each input, a size per unit of time."),
)


def requirement_options(command: Command) -> Command:
    """Add them to a command."""
    click.option("--reject", is_flag=True, help="No disturbance may reach an output.")(command)
    for flag, metavar, text in reversed(_OPTIONS):
        click.option(flag, metavar=metavar, help=text)(command)
    return sensors(command)
