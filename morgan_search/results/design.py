"""The result of `design`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from morgan_search.controllers.rationale import Rationale, TransferFunction
from morgan_search.errors import InputError, import_extra
from morgan_search.model.controller import Controller, labels, references
from morgan_search.render.design import assumptions, design_blocks
from morgan_search.render.document import Block, Paragraph
from morgan_search.render.notation import pairs
from morgan_search.results.result import Result
from morgan_search.search.findings import Verdict
from morgan_search.verifier.measured.measurements import Measurements, close_loop


@dataclass(frozen=True, repr=False, kw_only=True)
class DesignResult(Result):
    """A verdict, and a controller with its loop as measured on the plant.

    The controller's inputs are the measurements and then the references. Its output is u, with no
    minus sign implied. An undecided result carries the best design found, if there is any.
    """

    feedback: str
    """What the controller measures: "states" or "outputs"."""
    coupling_limit: float
    controller: Controller | None = None
    measured: Measurements | None = None
    rationale: Rationale | None = None

    def closed_loop(self) -> Any:
        """The loop from the references to y as a python-control system, with the plant's names."""
        if self.controller is None:
            raise InputError(f"there is no loop to close: {self.reason}")
        control, plant = import_extra("control", "control", "a closed loop"), self.plant
        (A, B, C, D), m = close_loop(plant, self.controller, self.feedback).system, plant.n_outputs
        return control.ss(
            *(A, B[:, :m], C[:m], D[:m, :m]),
            dt=plant.dt,
            states=list(labels(plant.states + self.controller.states)),
            inputs=list(references(plant)),
            outputs=list(labels(plant.outputs)),
        )

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data."""
        found = super().to_dict() | {
            "feedback": self.feedback,
            "coupling_limit": self.coupling_limit,
            "controller": self.controller and self.controller.to_dict(),
        }
        if not (self.controller and self.measured and self.rationale):
            return found
        return found | {
            "order": self.controller.order,
            "order_by_purpose": self.rationale.order._asdict(),
            "taken_for_zero": assumptions(self.plant, self.rationale),
            "transfer_functions": list(map(_transfer_function, self.rationale.channels)),
            **self.measured.to_dict(),
        }

    def headline(self) -> Paragraph:
        """The verdict in a sentence or two."""
        plain = super().headline()
        if self.verdict is Verdict.NOT_DECOUPLABLE:
            return plain._replace(text=f"No stable decoupling controller exists. {self.reason}")
        if self.verdict is Verdict.DECOUPLABLE:
            return plain._replace(text="Decoupled and stable, as measured on the plant as given.")
        return plain

    def blocks(self) -> list[Block]:
        """What a person is shown, apart from the warnings."""
        plant = self.plant
        blocks: list[Block] = [
            self.headline(),
            Paragraph(f"{plant.name or 'Plant'}: {plant.describe()}."),
        ]
        if self.measured and self.rationale:
            blocks += design_blocks(plant, self.feedback, self.rationale, self.measured)
        return blocks


def _transfer_function(channel: TransferFunction) -> dict[str, Any]:
    with np.errstate(all="ignore"):
        top, bottom = (np.atleast_1d(np.poly(roots)).real for roots in channel[1:])
        return {
            "numerator": (channel.gain * top).tolist(),
            "denominator": bottom.tolist(),
            "zeros": pairs(channel.zeros),
            "poles": pairs(channel.poles),
        }
