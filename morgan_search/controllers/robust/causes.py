"""What makes a plant sensitive to errors whatever the controller. These are hints, in doubles."""

import numpy as np
from numpy.typing import ArrayLike

from morgan_search.controllers.model import attempt
from morgan_search.controllers.plans import Planner
from morgan_search.controllers.robust.given import true_model
from morgan_search.lti.delays import delayed_response
from morgan_search.lti.system import Array, System, bus
from morgan_search.model.plant import Plant

_LARGE_RELATIVE_GAIN = 5  # a gain error of a fifth can then make the plant singular
_GROWS = 1e-6  # of the bandwidth: a slower root counts as lying on the boundary
_NEAR = 10  # a zero further than this factor above the bandwidth does not limit it


def unstable_speeds(roots: ArrayLike, period: float | bool, least: float) -> Array:
    """The speeds of the poles or zeros that grow at more than the rate `least`."""
    points = np.array(roots, dtype=complex)
    rates = np.log(points[points != 0]) / period if period else points
    return np.asarray(abs(rates[rates.real > least]))


def sensitivity_cause(plant: Plant, bandwidth: float) -> str | None:
    """The unstable poles and zeros, and a large relative gain, in words."""
    model, m, least = true_model(plant), plant.n_outputs, _GROWS * bandwidth
    causes, poles = [], np.zeros(0)

    with attempt():
        poles = unstable_speeds(np.linalg.eigvals(model.A), model.dt, least)
        if len(poles):
            causes.append(
                f"an unstable pole of speed {poles.max():.3g}, which keeps the feedback from "
                "being slow"
            )
        omega = bandwidth * (float(model.dt) or 1) * np.geomspace(1 / 3, 1, 3)
        G = delayed_response(model, omega, bus("u", plant.n_inputs))[:, :m]
        G /= np.linalg.norm(G, axis=2, keepdims=True)
        if (gain := abs(G * np.linalg.pinv(G).swapaxes(1, 2)).max()) > _LARGE_RELATIVE_GAIN:
            causes.append(f"a relative gain of {gain:.3g}")
    if not plant.delays_kept:
        with attempt():
            plan = next(Planner(System.of(plant)).plans([bandwidth] * m), None)
            kept = [z for channel in plan.rationale.channels for z in channel.zeros] if plan else []
            zeros = unstable_speeds(kept, plant.dt, least)
            if zeros.min(initial=np.inf) < _NEAR * max([bandwidth, *poles]):
                causes.append(
                    f"an unstable zero of speed {zeros.min():.3g}, which keeps the feedback from "
                    "being fast"
                )
    return ", and ".join(causes) or None
