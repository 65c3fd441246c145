"""The command `design`."""

from typing import Any

import click

from morgan_search.cli import options
from morgan_search.cli.invocation import Invocation
from morgan_search.cli.requirements import requirement_options
from morgan_search.errors import InputError

_SECTIONS = {
    "The response that you want": ("bandwidth", "steps", "groups", "coupling", "integral"),
    "What is measured": ("observer", "sensors"),
    "How wrong the model may be": ("gain_error", "delay_error"),
    "Disturbances": ("disturbances", "feedforward", "reject"),
    "Actuators and the target system": ("limits", "rate_limits", "sample", "form", "single"),
    "The answer": ("as_json", "output", "plot", "time_limit", "seed"),
}
_REST = "Reading the plant, and help"


class _Sectioned(click.Command):
    """Its help groups the options by what the user wants."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        flags = (p for p in self.get_params(ctx) if isinstance(p, click.Option))
        records = {flag.name: row for flag in flags if (row := flag.get_help_record(ctx))}
        sections = {title: list(map(records.pop, names)) for title, names in _SECTIONS.items()}
        for title, rows in (sections | {_REST: list(records.values())}).items():
            with formatter.section(title):
                formatter.write_dl(rows)


@click.command(cls=_Sectioned)
@options.plant_options()
@click.argument("others", metavar="[PLANT]...", nargs=-1)
@click.option(
    "--bandwidth", metavar="W[,W…]", help="In rad per unit of time, for all channels or for each."
)
@click.option(
    "--observer/--no-observer",
    default=None,
    help="Feed back the outputs only. It is the default for a transfer matrix.",
)
@click.option("--integral", is_flag=True, help="Leave no steady offset under model error.")
@click.option("--coupling", type=float, help="The largest coupling allowed; by default 0.001.")
@requirement_options
@click.option("--form", metavar="pi", help="PI loops behind a decoupler of lead-lags.")
@click.option(
    "--single", is_flag=True, help="Write the C code in single precision, and check that."
)
@options.time_limit
@options.seed
@options.output_options(".json, .mat, .m, .npz, .c or (with --form) .csv")
@options.plot
def design(**given: Any) -> int:
    """A stable decoupling controller for a real, rounded model.

    Further plants are other operating points. The design is of low order, unless there are errors,
    dead time, disturbances or limits to tune it against.

    The controller's inputs are the measurements, the measured disturbances and then the references.
    Its output is u, with no minus sign implied. All are deviations from the operating point.
    """
    from morgan_search.questions.designing.design import design
    from morgan_search.results.design import DesignResult
    from morgan_search.results.export import SUFFIXES

    for path in given["output"]:
        if path.lower().endswith(".csv") and not given["form"]:
            raise InputError(f"{path}: only a design with --form pi is a table")
    call = Invocation(given, (*SUFFIXES, *DesignResult.suffixes), given["observer"] is not False)
    return call.answer(design([call.plant, *call.others], **given))
