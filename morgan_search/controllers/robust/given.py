"""The user's plant in doubles, with its signals named by their roles.

The inputs are u[j] and disturbance[k]. The outputs are y[i], and then sensor[k].
"""

import math

import numpy as np

from morgan_search.lti.sampling import round_period
from morgan_search.lti.system import Array, System, bus
from morgan_search.model.plant import Plant
from morgan_search.model.realisation import realise
from morgan_search.model.state_space import Delays, StateSpace

_SAMPLES_PER_DELAY = 8  # in the typical one, so that sampling adds little to it
_SAMPLES_PER_LAG = 20  # in the typical one, so that little coupling is left between the samples
_MOST_SAMPLES = (
    100  # in the delays of all inputs, since each is a state of the matrices handed over
)


def _names(plant: Plant) -> tuple[tuple[str, ...], tuple[str, ...]]:
    return (
        bus("u", plant.n_inputs) + bus("disturbance", len(plant.disturbances)),
        bus("y", plant.n_outputs) + bus("sensor", len(plant.sensors)),
    )


def _block(rows: object, height: int, width: int) -> Array:
    return np.array(rows, dtype=float).reshape(height, width)


def state_model(plant: Plant) -> System:
    """The plant's own matrices."""
    (A, B, C, D), n, m = System.of(plant), plant.n_states, plant.n_outputs
    q, p = len(plant.disturbances), len(plant.sensors)
    sensed = np.hstack([_block(plant.Ds, p, plant.n_inputs), _block(plant.Dsd, p, q)])
    return System(
        A,
        np.hstack([B, _block(plant.Bd, n, q)]),
        np.vstack([C, _block(plant.Cs, p, n)]),
        np.vstack([np.hstack([D, _block(plant.Dd, m, q)]), sensed]),
        plant.dt,
        (),
        *_names(plant),
    )


def has_dead_time(plant: Plant) -> bool:
    """Whether the model as the user gave it has delays."""
    return plant.original is not None and plant.original.has_delays


def true_model(plant: Plant) -> System:
    """The model as the user gave it, with all its delays at the inputs."""
    if (given := plant.original) is None:
        return state_model(plant)
    (inputs, outputs), rows = _names(plant), (given.A, given.B, given.C, given.D)
    sources, delays = tuple(row.index(1) for row in given.routing), given.input_delays
    if any(given.output_delays):
        late = Delays(len(inputs), sources, delays, given.output_delays)
        model = realise(StateSpace.of(*rows, given.dt).with_delays(late).transfer_matrix())
        rows, (_, sources, delays, _) = model.rows(), model.delays or late
    n, width = len(rows[0]), len(sources)
    shapes = (n, n), (n, width), (len(outputs), n), (len(outputs), width)
    A, B, C, D = (_block(M, *shape) for M, shape in zip(rows, shapes, strict=True))
    lags = tuple(map(int if given.dt else float, delays)) if any(delays) else ()
    return System(A, B, C, D, given.dt, (), tuple(inputs[j] for j in sources), outputs, lags)


def default_period(system: System) -> float:
    """A round period that is short beside the typical delay and the typical lag."""
    delays = [delay for delay in system.lags if delay]
    speeds = abs(np.linalg.eigvals(system.A))
    speeds = speeds[speeds > 1e-9 * speeds.max(initial=0)]
    wanted = min(
        float(np.median(delays)) / _SAMPLES_PER_DELAY if delays else math.inf,
        1 / float(np.median(speeds)) / _SAMPLES_PER_LAG if len(speeds) else math.inf,
    )
    longest = dict(sorted(zip(system.inputs, system.lags, strict=True)))
    shortest = sum(longest.values()) / _MOST_SAMPLES
    return round_period(max(wanted if wanted < math.inf else 1, shortest))
