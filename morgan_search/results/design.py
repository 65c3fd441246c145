"""The result of `design`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from morgan_search.controllers.pi.table import PiTable
from morgan_search.controllers.rationale import Rationale, TransferFunction
from morgan_search.controllers.robust.models import Models
from morgan_search.errors import InputError, import_extra
from morgan_search.lti.connect import connect
from morgan_search.lti.system import System, bus
from morgan_search.model.controller import Controller, labels, references
from morgan_search.model.requirements import Requirements
from morgan_search.render.design import assumptions, design_blocks
from morgan_search.render.document import Block, Paragraph
from morgan_search.render.measured import measured_blocks, small, verdict_words
from morgan_search.render.notation import pairs
from morgan_search.render.pi import pi_blocks
from morgan_search.results.result import Result
from morgan_search.search.findings import Verdict
from morgan_search.verifier.measured.measurements import Measurements
from morgan_search.writers.c_source import c_files
from morgan_search.writers.variables import csv_text

_ROLES = ("disturbances", "feedforward", "sensors")


@dataclass(frozen=True, repr=False, kw_only=True)
class DesignResult(Result):
    """A verdict, and a controller with its loop as measured on the plant.

    The controller's inputs are the measurements, the measured disturbances and then the references.
    Its output is u, with no minus sign implied, and all signals are deviations from the operating
    point. An undecided result carries the best design found, if there is any.
    """

    feedback: str
    """What the controller measures: "states" or "outputs"."""
    coupling_limit: float | None
    controller: Controller | None = None
    measured: Measurements | None = None
    rationale: Rationale | None = None
    requirements: Requirements | None = None
    pi: PiTable | None = None
    """For the form "pi", its loops and elements."""
    single: bool = False
    """Whether the loop was measured, and C code is written, in single precision."""

    suffixes: ClassVar[tuple[str, ...]] = (".c", ".csv")

    def closed_loop(self) -> Any:
        """The loop from the references to y as a python-control system, with the plant's names.

        It is sampled if the controller is, and delays are states.
        """
        if self.controller is None:
            raise InputError(f"there is no loop to close: {self.reason}")
        control, plant, controller = (
            import_extra("control", "control", "a closed loop"),
            self.plant,
            self.controller,
        )
        models = Models(
            plant, Requirements(observer=self.feedback == "outputs"), float(controller.dt)
        )
        names, forward = (
            bus("reference", plant.n_outputs),
            len(controller.inputs) - len(models.sensors) - plant.n_outputs,
        )
        signals = models.sensors + models.measured[:forward] + names
        A, B, C, D = controller
        law = System(A, B, C, D, controller.dt, controller.states, signals, models.inputs)
        own = plant.states if len(plant.states) == len(models.nominal.A) else ()
        loop = connect([replace(models.nominal, states=own), law], names, models.outputs)
        return control.ss(
            *loop,
            dt=controller.dt,
            states=list(labels(loop.states)),
            inputs=list(references(plant)),
            outputs=list(labels(plant.outputs)),
        )

    def files(self, path: Path) -> dict[Path, str | bytes] | None:
        """C code with its header, or the table of a PI form."""
        if (suffix := path.suffix.lower()) not in self.suffixes:
            return None
        if self.verdict is not Verdict.DECOUPLABLE or not (self.controller and self.measured):
            raise InputError(f"{path}: there is no verified controller to write")
        if suffix == ".c":
            fastest = max(self.measured.bandwidths)
            return dict(c_files(self.controller, path, self.single, fastest))
        if self.pi is None:
            raise InputError(f"{path}: only a design with --form pi is a table")
        return {path: csv_text(self.pi.csv_rows(self.plant))}

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data."""
        found: dict[str, Any] = super().to_dict() | {
            "feedback": self.feedback,
            "coupling_limit": self.coupling_limit,
            "controller": self.controller and self.controller.to_dict(),
        }
        if self.requirements:
            roles = {role: list(getattr(self.plant, role)) for role in _ROLES}
            found["requirements"] = self.requirements.to_dict() | roles | {"single": self.single}
        if not (self.controller and self.measured):
            return found
        found["order"] = self.controller.order
        if rationale := self.rationale:
            late = rationale.samples_late or (0,) * len(rationale.channels)
            channels = list(map(_transfer_function, rationale.channels, late))
            found |= {
                "order_by_purpose": rationale.order._asdict(),
                "taken_for_zero": assumptions(self.plant, rationale),
                "transfer_functions": channels,
            }
            if rationale.dead_times:
                found["dead_times"] = list(map(float, rationale.dead_times))
        if self.pi:
            found["pi"] = self.pi.to_dict(self.plant)
        return found | self.measured.to_dict()

    def headline(self) -> Paragraph:
        """The verdict in a sentence or two."""
        plain = super().headline()
        if self.verdict is Verdict.NOT_DECOUPLABLE:
            return plain._replace(text=f"No stable decoupling controller exists. {self.reason}")
        if self.verdict is Verdict.UNDECIDED or not self.measured:
            return plain
        words, where = "Decoupled and stable", "on the plant as given"
        if self.pi:
            words = f"Stable, with a coupling of {small(self.measured.coupling)}"
        elif self.measured.true_delays or (self.plant.delayed and not self.plant.delays_kept):
            where = "with the Padé approximants"
        words += f", as measured {where}" + ", in single precision" * self.single
        more = verdict_words(self.measured, self.requirements or Requirements())
        return plain._replace(text=f"{words}. {more}".strip())

    def blocks(self) -> list[Block]:
        """What a person is shown, apart from the warnings."""
        plant = self.plant
        blocks: list[Block] = [
            self.headline(),
            Paragraph(f"{plant.name or 'Plant'}: {plant.describe()}."),
        ]
        if self.measured and self.rationale:
            blocks += design_blocks(plant, self.feedback, self.rationale, self.measured)
        elif self.measured and self.pi:
            blocks += [*pi_blocks(plant, self.pi), *measured_blocks(plant, self.measured)]
        return blocks


def _transfer_function(channel: TransferFunction, late: int) -> dict[str, Any]:
    with np.errstate(all="ignore"):
        top, bottom = (np.atleast_1d(np.poly(roots)).real for roots in channel[1:])
        return {
            "numerator": (channel.gain * top).tolist(),
            "denominator": bottom.tolist(),
            "zeros": pairs(channel.zeros),
            "poles": pairs(channel.poles),
        } | ({"delay": late} if late else {})
