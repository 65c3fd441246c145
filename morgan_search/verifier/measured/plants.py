"""The plant as a controller meets it: with its true delays, behind a hold, or with errors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from morgan_search.lti.system import Array, ComplexArray, System, bus
from morgan_search.model.plant import Plant
from morgan_search.verifier.measured.frequency import continuous_poles
from morgan_search.verifier.measured.hold import Flow, held, passed, split
from morgan_search.verifier.measured.wiring import folded, selection

OFFSETS = np.arange(1, 8) / 8
"""Where the outputs are looked at between two samples, in periods."""

_ON_THE_BOUNDARY = 1e-7  # of the fastest mode; rounding splits a double integrator by 1e-8
_NO_REACH = 1e-9  # relative to the effects that cancel


@dataclass(frozen=True, eq=False)
class LoopPlant:
    """A plant for a controller whose time base is `dt`.

    `system` has the plant's own time base. Its columns are named `applied[j]` and
    `disturbance[k]`, and its rows `y[i]` and `measured[i]`.
    """

    system: System
    dt: float | bool
    from_transfer: bool = False
    copies: int = 1
    """How often the states are repeated, to bring the delays of the outputs to the inputs."""

    @property
    def is_held(self) -> bool:
        """Whether it is continuous, and the controller is sampled."""
        return bool(self.dt) and not self.system.discrete

    @property
    def unit(self) -> float:
        """The time that a delay of 1 stands for in the loop: a period, or else 1."""
        return float(self.dt) or 1.0

    @property
    def _own_unit(self) -> float:
        """The same in the unit of `system`."""
        return self.unit if self.is_held else 1.0

    @cached_property
    def lags(self) -> Array:
        """The delay of each column, in the loop's unit."""
        return np.asarray(np.array(self.system.lags, dtype=float) / self._own_unit)

    @cached_property
    def sources(self) -> Array:
        """For each column, a row with a 1 at the manipulated input that feeds it, if one does."""
        count = len({name for name in self.system.inputs if name.startswith("applied")})
        return selection(self.system.inputs, bus("applied", count))

    @cached_property
    def flow(self) -> Flow:
        """What the states do within a period."""
        return Flow(self.system.A, self.unit)

    @cached_property
    def rates(self) -> ComplexArray:
        """The modes, as s or as log z."""
        modes = continuous_poles(np.linalg.eigvals(self.system.A), self.system.discrete)
        return modes * self._own_unit

    @cached_property
    def slack(self) -> float:
        """How far from the boundary rounding may put a mode that lies on it."""
        fastest = 1 if self.system.discrete else abs(self.rates).max(initial=0)
        return _ON_THE_BOUNDARY * float(max(fastest, 1 / (self.lags.max() or np.inf)))

    @property
    def stable(self) -> bool:
        """Whether every mode dies out."""
        return bool((self.rates.real < -self.slack).all())

    def erring(self, gains: Array, lags: Array) -> "LoopPlant":
        """The plant with a factor on each input, and with these delays."""
        factors = 1 + self.sources @ (gains - 1)
        delays = tuple((lags * self._own_unit).tolist())
        system = self.system
        other = replace(
            self, system=replace(system, B=system.B * factors, D=system.D * factors, delays=delays)
        )
        shared = {key: value for key, value in vars(self).items() if key in ("flow", "rates")}
        vars(other).update(shared, sources=self.sources)
        return other

    @cached_property
    def seen(self) -> System:
        """The plant in the controller's time base.

        Sampled, each column comes twice: for its newer value, and later on for its older one. A
        plant that was given in discrete time is interpolated between the two.
        """
        system = self.system
        if not self.dt:
            return system
        whole, parts = split(self.lags)
        if self.is_held:
            A = np.eye(len(system.A)) + self.flow.change
            B, D = held(system, self.flow, parts, 1), passed(system, parts, 0)
        else:
            A = system.A
            B, D = (np.hstack([M * (1 - parts), M * parts]) for M in (system.B, system.D))
        delays = tuple(np.concatenate([whole, whole + 1]).tolist())
        return System(A, B, system.C, D, self.dt, (), system.inputs * 2, system.outputs, delays)

    def between_samples(self, outputs: int) -> System:
        """`seen`, with further rows for the first outputs at each of the offsets."""
        seen, A, C = self.seen, self.system.A, self.system.C[:outputs]
        rows, direct, parts = [seen.C], [seen.D], split(self.lags)[1]
        for offset in OFFSETS:
            B, D = held(self.system, self.flow, parts, offset), passed(self.system, parts, offset)
            rows.append(C + C @ self.flow.integral(A, offset))
            direct.append(C @ B + D[:outputs])
        names = *seen.outputs, *bus("between", outputs * len(OFFSETS))
        return replace(seen, C=np.vstack(rows), D=np.vstack(direct), outputs=names)

    @cached_property
    def repeated(self) -> ComplexArray:
        """The modes that are not stable, and that only this realisation has.

        An integrator that one input feeds with two delays needs two states. Their difference is
        a sum over the recent past, which neither drifts nor can be controlled.
        """
        system, none = self.system, np.zeros(0, complex)
        if not self.lags.any() or not (self.from_transfer or self.copies > 1) or self.stable:
            return none
        if not self.from_transfer:
            size = len(system.A) // self.copies
            once = replace(self, system=replace(system, A=system.A[:size, :size])).rates
            return np.tile(once[once.real >= -self.slack], self.copies - 1)
        from scipy import linalg

        def lasting(real: float, imaginary: float) -> bool:
            rate = np.log(abs(real + 1j * imaginary) + 1e-300) if system.discrete else real
            return bool(rate * self._own_unit >= -self.slack)

        form, basis, count = linalg.schur(system.A.T, sort=lasting)
        if not count:
            return none
        A, B = form[:count, :count].T, basis[:, :count].T @ system.B
        # Artstein's reduction: each column acts at once, on the state that it will have reached.
        columns = [
            (_power(A, -lag) if system.discrete else linalg.expm(-lag * A)) @ column
            for lag, column in zip(system.lags, B.T, strict=True)
        ]
        fed = selection(system.inputs, list(dict.fromkeys(system.inputs)))
        sizes = np.linalg.norm(columns, axis=1) @ fed
        left = _beyond_reach(A, np.transpose(columns) @ fed / np.maximum(sizes, 1e-300), system)
        return continuous_poles(left, system.discrete) * self._own_unit


def _power(A: Array, exponent: float) -> Array:
    """A whole power, or between two the mean by which a delay is interpolated."""
    whole, part = divmod(-exponent, 1)
    newer, older = (np.linalg.matrix_power(A, -int(whole) - k) for k in (0, 1))
    return np.asarray((1 - part) * newer + part * older)


def _beyond_reach(A: Array, B: Array, system: System) -> ComplexArray:
    """The modes that the columns of B, whose sizes are about 1, do not reach."""
    shift = np.eye(len(A)) * system.discrete
    A, scale = A - shift, abs(system.A).max() or 1
    while len(A):
        basis, sizes, _ = np.linalg.svd(B)
        if not (count := int((sizes > _NO_REACH).sum())):
            break
        A = basis.T @ A @ basis
        A, B = A[count:, count:], A[count:, :count] / scale
    return np.asarray(np.linalg.eigvals(A) + system.discrete, dtype=complex)


def _doubles(rows: object, height: int, width: int) -> Array:
    return np.array(rows, dtype=float).reshape(height, width)


def _named(plant: Plant, system: System, states: bool) -> tuple[System, list[int]]:
    """The rows of y and the measurements, from those of y and the sensors; and which they were.

    A state is row −1.
    """
    (A, B, C, D), m = system, plant.n_outputs
    measured = [-1] * len(A) if states else range(m, len(C)) if plant.sensors else range(m)
    rows = [*range(m), *measured]
    if states:
        C, D = np.vstack([C[:m], np.eye(len(A))]), np.vstack([D[:m], np.zeros_like(B)])
    else:
        C, D = C[rows], D[rows]
    names = *bus("y", m), *bus("measured", len(measured))
    return replace(system, C=C, D=D, outputs=names), rows


def _signals(plant: Plant) -> tuple[str, ...]:
    return *bus("applied", plant.n_inputs), *bus("disturbance", len(plant.disturbances))


def of_matrices(plant: Plant, states: bool, dt: float | bool) -> LoopPlant:
    """The plant that its matrices describe. The controller measures its `states`, or not."""
    n, (m, inputs) = plant.n_states, (plant.n_outputs, plant.n_inputs)
    p, q = len(plant.sensors), len(plant.disturbances)
    B = np.hstack([_doubles(plant.B, n, inputs), _doubles(plant.Bd, n, q)])
    C = np.vstack([_doubles(plant.C, m, n), _doubles(plant.Cs, p, n)])
    D = np.block(
        [
            [_doubles(plant.D, m, inputs), _doubles(plant.Dd, m, q)],
            [_doubles(plant.Ds, p, inputs), _doubles(plant.Dsd, p, q)],
        ]
    )
    whole = System(_doubles(plant.A, n, n), B, C, D, plant.dt, inputs=_signals(plant))
    return LoopPlant(folded(_named(plant, whole, states)[0], "stored"), dt)


def as_given(plant: Plant, states: bool, dt: float | bool) -> LoopPlant | None:
    """The plant with its true delays and in its own time base, if its matrices are not that."""
    if not (model := plant.original or plant.delayed):
        return None
    n, rows, columns = len(model.A), len(model.D), len(model.routing)
    routing = np.array(model.routing, dtype=float).reshape(columns, -1)
    # An input that feeds nothing gets a column of zeros, so that every signal has one.
    idle = np.flatnonzero(~routing.any(axis=0))
    names = tuple(_signals(plant)[j] for j in (*routing.argmax(axis=1), *idle))
    B, D = (
        np.pad(_doubles(M, height, columns), ((0, 0), (0, len(idle))))
        for M, height in ((model.B, n), (model.D, rows))
    )
    whole = System(_doubles(model.A, n, n), B, _doubles(model.C, rows, n), D, model.dt, (), names)
    system, kept = _named(plant, whole, states)
    lags = np.pad(np.array(model.input_delays, dtype=float), (0, len(idle)))
    late = np.array([*model.output_delays, 0], dtype=float)[kept]
    # The outputs of each delay get a copy of the states, and that delay at its inputs.
    each = np.unique(late)
    served = [(late == delay)[:, None] for delay in each]
    copied = System(
        np.kron(np.eye(len(each)), system.A).astype(float),
        np.kron(np.eye(len(each)), system.B).astype(float),
        np.hstack([system.C * mask for mask in served]),
        np.hstack([system.D * mask for mask in served]),
        model.dt,
        inputs=names * len(each),
        outputs=system.outputs,
        delays=tuple(np.add.outer(each, lags).ravel().tolist()),
    )
    return LoopPlant(copied, dt, plant.from_transfer, len(each))


def has_own_states(plant: Plant) -> bool:
    """Whether the states of the plant's matrices are those of the plant as it was given."""
    model = plant.original or plant.delayed
    if model is None or plant.delays_kept:
        return model is None or len(model.A) == plant.n_states
    return not model.has_delays and len(model.A) == plant.n_states
