"""Everything that is measured on a controller, on the plant as given. A "yes" rests on this."""

import hashlib
import math
import warnings
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from morgan_search.errors import InputError
from morgan_search.lti.system import Array
from morgan_search.model.controller import Controller
from morgan_search.model.plant import Plant
from morgan_search.model.requirements import DEFAULT_COUPLING as DEFAULT_COUPLING
from morgan_search.model.requirements import USUAL_ERROR, Requirements
from morgan_search.verifier.measured.controlled import ControlledLoop, close_loops
from morgan_search.verifier.measured.delays import TrueDelays, with_true_delays
from morgan_search.verifier.measured.disturbances import (
    DisturbanceEffect,
    disturbance_effects,
    noise_gains,
)
from morgan_search.verifier.measured.frequency import coupling_ratios
from morgan_search.verifier.measured.margins import disk_margin, is_unstable, tolerated_error
from morgan_search.verifier.measured.model_errors import UnderErrors, under_errors
from morgan_search.verifier.measured.plants import LoopPlant, as_given
from morgan_search.verifier.measured.saturation import LimitedStep, limited_step
from morgan_search.verifier.measured.small_gain import Errors, delay_margin
from morgan_search.verifier.measured.step_response import step_responses

LEAST_TOLERANCE = 1e-11
"""A loop that tolerates a smaller model error than this may owe its stability to rounding."""

USUAL_ERRORS = Errors(gain=USUAL_ERROR)
"""What a loop is tried under if no errors are given. It need not withstand them."""

_FEW_STATES = 24  # up to here three other roundings are tried, and beyond it one

Rows = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Measurements:
    """A closed loop in doubles. Of an unstable one, only the poles and the coupling are given.

    With Padé approximants, the first five fields are those of the approximation, and the others
    those of the loop with the true delays.
    """

    stable: bool
    poles: tuple[complex, ...]
    """The least stable first. There are none for a loop whose delays are kept."""
    coupling: float
    """The largest gain from a reference to another output, over the peak gain to its own."""
    worst: tuple[int, int]
    """That output and that reference, from 1."""
    bandwidths: tuple[float, ...] = ()
    """In radians per unit of time. It is infinite for a channel without lag."""
    dc_gain: Rows = ()
    input_peaks: Rows = ()
    """The largest size of each input (row) after a unit step in each reference (column)."""
    tolerated_error: float | None = 0
    """The loop stays stable with each entry of A (A − I, if sampled) and B off by this share."""
    disk_margin: float = 0
    """It holds at all inputs of the plant at once, and is at most 2."""
    true_delays: TrueDelays | None = None
    between_samples: float | None = None
    """For a plant that we sampled: how far a step moves another output, over its own."""
    delay_margin: float | None = None
    """Each input may be late by up to this time."""
    noise_gains: tuple[float, ...] = ()
    """For each input, the peak gain from the measurement that moves it most."""
    disturbances: tuple[DisturbanceEffect, ...] = ()
    under_errors: UnderErrors | None = None
    at_limits: tuple[LimitedStep, ...] = ()
    """One for each output, if the inputs have limits."""
    needless_instability: bool = False
    """Whether the controller is itself unstable, though the plant is stable."""
    steps: tuple[float, ...] | None = None
    """The units of the outputs in every coupling, if they were given."""
    dt: float = 0
    """The period of the loop, which is 0 in continuous time and 1 if it is not known."""
    digests: tuple[str, ...] = ()
    """One for each operating point, which tells `verify` whether these figures are about it."""

    def fault(self, plant: Plant, requirements: Requirements | float) -> str | None:
        """Why the loop does not meet the requirements, or a limit on its coupling."""
        if not isinstance(requirements, Requirements):
            requirements = Requirements(coupling=requirements)
        limit = math.inf if requirements.coupling is None else requirements.coupling
        if not self.stable:
            return "the loop is not stable" + "".join(map(_with_a_pole, self.poles[:1]))
        if self.true_delays and not self.true_delays.stable:
            return "the loop is stable with the Padé approximants, but not with the true delays"
        if not self.coupling < limit:
            output, reference = (plant.outputs[k - 1] for k in self.worst)
            if math.isinf(self.coupling):
                return f"the reference of {reference} does not move it"
            return (
                f"the coupling from the reference of {reference} to {output} is "
                f"{self.coupling:.2g}, not below {limit:g}"
            )
        tolerated = self.disk_margin if self.tolerated_error is None else self.tolerated_error
        if not tolerated > LEAST_TOLERANCE:
            return "rounding alone may make the loop unstable"
        if requirements.reject:
            limit = requirements.coupling or DEFAULT_COUPLING
            for name, effect in zip(plant.disturbances, self.disturbances, strict=True):
                if not effect.share < limit:
                    return (
                        f"the disturbance {name} reaches {plant.outputs[effect.output - 1]} with "
                        f"{effect.share:.2g} of its effect without control, not below {limit:g}"
                    )
        for name, step in zip(plant.outputs, self.at_limits, strict=False):
            if step.input_beyond:
                culprit = plant.inputs[step.input_beyond - 1]
                return f"{culprit} leaves its limits after a step in {name}"
        return self.under_errors.fault if self.under_errors and requirements.has_errors else None

    def to_dict(self) -> dict[str, Any]:
        """As plain data."""
        found = {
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
        if not self.digests:  # a pickle of the release that measured no more
            return found
        return found | {
            "between_samples": self.between_samples,
            "delay_margin": self.delay_margin,
            "noise_gains": list(self.noise_gains),
            "disturbance_effects": list(map(asdict, self.disturbances)),
            "under_errors": self.under_errors and self.under_errors.to_dict(),
            "at_limits": list(map(asdict, self.at_limits)),
            "plant_digests": list(self.digests),
        }


def _with_a_pole(pole: complex) -> str:
    return f", with a pole at {pole.real + 0:.4g}" + f"±{abs(pole.imag):.4g}j" * bool(pole.imag)


def _rows(matrix: Array) -> Rows:
    return tuple(map(tuple, matrix.tolist()))


def errors_of(requirements: Requirements) -> Errors:
    """The errors under which the loop is tried."""
    given = Errors(requirements.gain_error, requirements.delay_error, requirements.delay_share)
    return given if requirements.has_errors else USUAL_ERRORS


def watched_plant(plant: Plant, loop: ControlledLoop) -> LoopPlant | None:
    """The continuous plant, if the loop has only its samples because it feeds back delay states."""
    if loop.plant.is_held or not loop.discrete or plant.delayed:
        return None
    given = as_given(plant, False, loop.plant.dt)
    return given if given and given.is_held else None


def _digest(plant: Plant, loop: ControlledLoop) -> str:
    system = loop.plant.system
    sizes = float(system.dt), plant.n_states * bool(plant.delayed), *system.D.shape
    numbers = np.concatenate([np.ravel(M) for M in (*system, system.lags, sizes)]) + 0.0
    return hashlib.sha256(numbers.astype("<f8").tobytes()).hexdigest()[:16]


def _of_the_model(model: ControlledLoop, true: ControlledLoop, exact: bool) -> Measurements:
    """Stability and coupling. The worst rounding counts, and the true plant if it is `exact`."""
    # A loop with delays is judged by a curve, which keeps its distance from the critical point.
    count = 0 if model.has_delays else 3 if len(model.system.A) <= _FEW_STATES else 1
    loops = [model, *(model.rounded_otherwise(seed) for seed in range(count))]
    loops += [true] * (exact and true is not model)
    shakiest = min(loops, key=lambda loop: loop.stable)
    poles = shakiest.poles
    growth = abs(poles) if model.discrete else poles.real
    on_the_grid = [loop.ratios(loop.transfer).max(axis=0) for loop in loops]
    i, j = divmod(int(on_the_grid[0].argmax()), model.sizes.outputs)
    return Measurements(
        shakiest.stable,
        tuple(map(complex, poles[np.argsort(-growth, kind="stable")])),
        max(model.coupling(), float(np.max(on_the_grid))),
        (i + 1, j + 1),
        steps=model.requirements.steps,
        dt=float(model.plant.dt),
    )


def _in_time(plant: Plant, loop: ControlledLoop) -> dict[str, Any]:
    """The figures that come from a step in each reference."""
    steps = step_responses(loop, range(plant.n_outputs), watched=watched_plant(plant, loop))
    steady = loop.transfer[0, :, loop.y].real
    peaks = np.maximum(abs(steps.inputs).max(axis=0), abs(steady[loop.u]))
    found: dict[str, Any] = {"dc_gain": _rows(steady[loop.y]), "input_peaks": _rows(peaks)}
    if steps.between is not None:
        moves = np.array(
            [abs(y).max(axis=0) for y in (steps.outputs, *steps.between.swapaxes(0, 1))]
        )
        ratios = coupling_ratios(moves / loop.steps[:, None], loop.requirements.groups)
        found["between_samples"] = float(ratios.max())
    return found


def _measured(plant: Plant, controller: Controller, requirements: Requirements) -> Measurements:
    model, true = close_loops(plant, controller, requirements)
    others = requirements.operating_points
    points = [true, *(close_loops(other, controller, requirements)[1] for other in others)]
    if requirements.delay_share and not (true.plant.lags @ true.plant.sources).any():
        raise InputError(
            "the dead times cannot be varied while the states that hold them are fed back; "
            "give --observer, or --delay-error as a time"
        )
    approximated = bool(plant.delayed) and true is not model and not plant.delays_kept
    found = _of_the_model(model, true, exact=not approximated)
    found = replace(found, digests=tuple(map(_digest, (plant, *others), points)))
    if not found.stable:
        return found
    found = replace(
        found,
        bandwidths=tuple((model.bandwidths / model.plant.unit).tolist()),
        true_delays=with_true_delays(model, true) if approximated else None,
    )
    if not true.stable:
        return replace(found, **_in_time(plant, model))
    limits = requirements.limits if controller.dt else None
    outputs = range(plant.n_outputs if limits else 0)
    return replace(
        found,
        **_in_time(plant, true),
        tolerated_error=tolerated_error(model),
        disk_margin=disk_margin(true),
        delay_margin=delay_margin(true),
        noise_gains=noise_gains(true),
        disturbances=disturbance_effects(model),
        under_errors=under_errors(points, errors_of(requirements), requirements.has_errors),
        at_limits=tuple(limited_step(true, controller, limits, j) for j in outputs if limits),
        needless_instability=true.plant.stable and is_unstable(controller),
    )


def measure(plant: Plant, controller: Controller, requirements: Requirements | str) -> Measurements:
    """Close the loop and measure it. `LinAlgError` means that it has no solution in doubles.

    In place of the requirements, give only what is fed back: "states" or "outputs".
    """
    if isinstance(requirements, str):
        requirements = Requirements(observer=requirements == "outputs")
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return _measured(plant, controller, requirements)
