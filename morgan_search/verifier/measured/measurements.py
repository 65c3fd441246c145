"""Everything that is measured on a controller, on the plant as given. A "yes" rests on this."""

import math
import warnings
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from morgan_search.model.controller import Controller
from morgan_search.model.plant import Plant
from morgan_search.verifier.measured.controlled import ControlledLoop, coupling_ratios
from morgan_search.verifier.measured.delays import TrueDelays, with_true_delays
from morgan_search.verifier.measured.frequency import Array, StateSpace
from morgan_search.verifier.measured.margins import disk_margin, tolerated_error
from morgan_search.verifier.measured.step_response import input_peaks

DEFAULT_COUPLING = 1e-3

LEAST_TOLERANCE = 1e-11
"""A loop that tolerates a smaller model error than this may owe its stability to rounding."""

Rows = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Measurements:
    """A closed loop in doubles. Of an unstable one, only the poles and the coupling are given."""

    stable: bool
    poles: tuple[complex, ...]
    """The least stable first."""
    coupling: float
    """The largest gain from a reference to another output, over the peak gain to its own."""
    worst: tuple[int, int]
    """That output and that reference, from 1."""
    bandwidths: tuple[float, ...] = ()
    """In radians per unit of time. It is infinite for a channel without lag."""
    dc_gain: Rows = ()
    input_peaks: Rows = ()
    """The largest size of each input (row) after a unit step in each reference (column)."""
    tolerated_error: float = 0
    """The loop stays stable with each entry of A (A − I, if sampled) and B off by this share."""
    disk_margin: float = 0
    """It holds at all inputs of the plant at once, and is at most 2."""
    true_delays: TrueDelays | None = None

    def fault(self, plant: Plant, limit: float) -> str | None:
        """Why the loop does not count as stable and decoupled, if it does not."""
        if not self.stable:
            pole = self.poles[0]
            place = f"{pole.real + 0:.4g}" + (f"±{abs(pole.imag):.4g}j" if pole.imag else "")
            return f"the loop is not stable, with a pole at {place}"
        if not self.coupling < limit:
            output, reference = (plant.outputs[k - 1] for k in self.worst)
            if math.isinf(self.coupling):
                return f"the reference of {reference} does not move it"
            return (
                f"the coupling from the reference of {reference} to {output} is "
                f"{self.coupling:.2g}, not below {limit:g}"
            )
        if not self.tolerated_error > LEAST_TOLERANCE:
            return "rounding alone may make the loop unstable"
        return None

    def to_dict(self) -> dict[str, Any]:
        """As plain data."""
        return {
            "stable": self.stable,
            "coupling": self.coupling,
            "bandwidths": list(self.bandwidths),
            "dc_gain": list(map(list, self.dc_gain)),
            "input_peaks": list(map(list, self.input_peaks)),
            "tolerated_error": self.tolerated_error,
            "disk_margin": self.disk_margin,
            "true_delays": self.true_delays and asdict(self.true_delays),
            "loop_poles": [[z.real, z.imag] for z in self.poles],
        }


def close_loop(plant: Plant, controller: Controller, feedback: str) -> ControlledLoop:
    """The loop in which the controller measures the plant's "states" or "outputs"."""
    matrices = StateSpace(controller.A, controller.B, controller.C, controller.D)
    return ControlledLoop(StateSpace.of(plant), matrices, feedback == "states", plant.discrete)


def _rows(matrix: Array) -> Rows:
    return tuple(map(tuple, matrix.tolist()))


def measure(plant: Plant, controller: Controller, feedback: str) -> Measurements:
    """Close the loop and measure it. `LinAlgError` means that it has no solution in doubles."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        loop, m = close_loop(plant, controller, feedback), plant.n_outputs
        loops = [loop, *loop.rounded_otherwise()]
        shakiest = min(loops, key=lambda each: (each.stable, each is not loop)).poles
        growth = abs(shakiest) if plant.discrete else shakiest.real
        poles = tuple(map(complex, shakiest[np.argsort(-growth, kind="stable")]))
        coupling = max(each.coupling for each in loops)
        i, j = divmod(int(coupling_ratios(loop.gains).max(axis=0).argmax()), m)
        if not all(each.stable for each in loops):
            return Measurements(False, poles, coupling, (i + 1, j + 1))
        has_delays = plant.delayed is not None and feedback == "outputs"
        return Measurements(
            True,
            poles,
            coupling,
            (i + 1, j + 1),
            tuple((loop.bandwidths() / (float(plant.dt) or 1)).tolist()),
            _rows(loop.transfer[0, :m, :m].real),
            _rows(input_peaks(loop)),
            float(tolerated_error(loop)),
            disk_margin(loop),
            with_true_delays(plant, loop) if has_delays else None,
        )
