"""Signs, in doubles, that a plant is close to one that has no controller. They decide nothing."""

import numpy as np

from morgan_search.controllers.bandwidth import default_bandwidths
from morgan_search.controllers.model import Model, attempt
from morgan_search.controllers.units import scaled
from morgan_search.deadline import checkpoint
from morgan_search.lti.response import response
from morgan_search.model.plant import Plant

_BARELY = 1e-6
_ROUNDING = 1e-13
_MOST_MODES = 20


def _even(model: Model) -> Model:
    return scaled(model, default_bandwidths(model, np.ones(len(model.C))))[0]


def nearly_dependent_outputs(plant: Plant) -> bool:
    """Whether the transfer matrix is close to losing rank at all speeds."""
    with attempt():
        model = _even(Model.of(plant))
        speeds = (model.fastest or 1) * np.geomspace(1e-4, 1, 9)
        P = response(model, model.roots(speeds * (1 + 1j)))
        sizes = np.linalg.svd(P / np.linalg.norm(P, axis=2, keepdims=True), compute_uv=False)
        return bool(sizes[:, -1].max() < 10 * _BARELY)
    return False


def weakest_mode(plant: Plant, seen: bool) -> complex | None:
    """A mode that is not clearly stable, and is barely reached or else barely seen."""
    with attempt():
        model = Model.of(plant)
        if seen:
            C = np.array(plant.Cs or plant.C, dtype=float)
            model = Model(model.A.T, C.T, model.B.T, np.zeros((plant.n_inputs, len(C))), model.dt)
        model = _even(model)
        A, B = model.A, model.B
        size, decay = np.linalg.norm(A, 2) or 1, -model.rates(model.poles).real
        for k in np.argsort(decay)[:_MOST_MODES]:
            checkpoint()
            hautus = np.hstack([(A - model.poles[k] * np.eye(len(A))) / size, B / abs(B).max()])
            if decay[k] < _BARELY * size and np.linalg.norm(hautus, -2) < _BARELY:
                parts = np.array([model.poles[k].real, abs(model.poles[k].imag)])
                return complex(*parts * (abs(parts) > _ROUNDING * size)) + plant.discrete
    return None
