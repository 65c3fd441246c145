"""State-space models on their way to becoming a plant: connected, delayed or sampled.

Unlike a `Plant`, one of these may have no states, and delays at its inputs and outputs.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from morgan_search.algebra.krylov import resolvent_numerator
from morgan_search.algebra.matrix import QQ, Matrix, stack
from morgan_search.algebra.polynomials import entry_polynomials
from morgan_search.deadline import checkpoint
from morgan_search.errors import InputError
from morgan_search.limits import MAX_STATES
from morgan_search.model.delayed import DelayedModel
from morgan_search.model.entries import Rows
from morgan_search.model.transfer import Term, TransferFunction, TransferMatrix


class Delays(NamedTuple):
    """Column k of B and D is fed the input `sources[k]`, late by `inputs[k]`."""

    n_inputs: int
    sources: tuple[int, ...]
    inputs: tuple[Fraction, ...]
    outputs: tuple[Fraction, ...]

    @staticmethod
    def none(m: int, n_inputs: int) -> Delays:
        """Delays of 0, for this many outputs and inputs."""
        zero = (Fraction(0),)
        return Delays(n_inputs, tuple(range(n_inputs)), zero * n_inputs, zero * m)

    @property
    def routing(self) -> Matrix:
        """The same as a matrix of zeros and ones."""
        return QQ.units(self.n_inputs, self.sources).T


@dataclass(frozen=True)
class StateSpace:
    """x' = Ax + Bu, y = Cx + Du. The other fields are as in `Plant`."""

    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix
    dt: float | bool = 0
    delays: Delays | None = None
    from_transfer: bool = False
    rounded: bool = False
    descriptor: bool = False
    """Whether A and B were divided by an E, which MATLAB would keep beside them."""

    @staticmethod
    def of(A: Rows, B: Rows, C: Rows, D: Rows, dt: float | bool = 0) -> StateSpace:
        """From plain rows. A may have none."""
        b = QQ.matrix(B, len(D[0]))
        return StateSpace(QQ.matrix(A), b, QQ.matrix(C), QQ.matrix(D), dt)

    @staticmethod
    def gain(D: Matrix, dt: float | bool = 0) -> StateSpace:
        """y = Du."""
        return StateSpace(QQ.flat(0, 0), QQ.flat(0, D.width), QQ.flat(D.height, 0), D, dt)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of outputs and inputs."""
        return self.D.height, self.delays.n_inputs if self.delays else self.D.width

    @property
    def is_static(self) -> bool:
        """Whether it is a matrix of numbers."""
        return not (self.A.height or self.delays)

    def rows(self) -> tuple[Rows, Rows, Rows, Rows]:
        """A, B, C and D as plain data."""
        return self.A.fractions(), self.B.fractions(), self.C.fractions(), self.D.fractions()

    def with_delays(self, delays: Delays) -> StateSpace:
        """The model behind these delays, which may all be zero."""
        model = replace(self, delays=delays)
        return model if any(delays.inputs + delays.outputs) else model.without_delays()

    def select(self, inputs: Sequence[int], outputs: Sequence[int]) -> StateSpace:
        """These inputs and outputs, with all the states."""
        model = replace(self, C=self.C.take(outputs), D=self.D.take(outputs))
        if not (old := self.delays):
            return replace(model, B=model.B.take(None, inputs), D=model.D.take(None, inputs))
        pairs = [(k, j) for j, u in enumerate(inputs) for k, s in enumerate(old.sources) if s == u]
        kept = [k for k, _ in pairs]
        delays = Delays(
            len(inputs),
            tuple(j for _, j in pairs),
            tuple(old.inputs[k] for k in kept),
            tuple(old.outputs[i] for i in outputs),
        )
        model = replace(model, B=model.B.take(None, kept), D=model.D.take(None, kept))
        return model.with_delays(delays)

    def transfer_matrix(self) -> TransferMatrix:
        """C(sI − A)⁻¹B + D, with the delays."""
        chi, (m, n_inputs) = self.A.charpoly(), self.shape
        coefficients = [self.D * chi[k] for k in range(self.A.height + 1)]
        if self.A.height:
            for k, term in enumerate(resolvent_numerator(self.A, self.B, chi)):
                checkpoint()
                coefficients[k] += self.C @ term
        delays = self.delays or Delays.none(m, n_inputs)
        rows = []
        for numerators, late in zip(entry_polynomials(coefficients), delays.outputs, strict=True):
            terms: list[list[Term]] = [[] for _ in range(n_inputs)]
            for num, j, delay in zip(numerators, delays.sources, delays.inputs, strict=True):
                terms[j].append(Term(num, chi, delay + late))
            rows.append(map(TransferFunction, terms))
        return replace(TransferMatrix.of(rows, self.dt), rounded=self.rounded)

    def as_data(self) -> DelayedModel:
        """The model as a `Plant` keeps it."""
        delays = self.delays or Delays.none(*self.shape)
        routing = delays.routing.fractions()
        return DelayedModel(
            *self.rows(), routing, delays.inputs, delays.outputs, self.dt, self.rounded
        )

    @staticmethod
    def from_data(data: DelayedModel) -> StateSpace:
        """The model that a `Plant` keeps."""
        fed = [k for k, row in enumerate(data.routing) if any(row)]
        sources = tuple(data.routing[k].index(1) for k in fed)
        late = tuple(data.input_delays[k] for k in fed)
        model = StateSpace.of(data.A, data.B, data.C, data.D, data.dt)
        model = replace(
            model, B=model.B.take(None, fed), D=model.D.take(None, fed), rounded=data.rounded
        )
        return model.with_delays(Delays(len(data.routing[0]), sources, late, data.output_delays))

    def without_delays(self) -> StateSpace:
        """The rational part: the same states, with every delay set to 0."""
        if not (delays := self.delays):
            return self
        return replace(self, B=self.B @ delays.routing, D=self.D @ delays.routing, delays=None)

    def with_state_outputs(self) -> StateSpace:
        """The model with its states as further outputs, which have no delay."""
        n, delays = self.A.height, self.delays
        return replace(
            self,
            C=stack(self.C, QQ.identity(n)),
            D=stack(self.D, QQ.flat(n, self.D.width)),
            delays=delays and delays._replace(outputs=delays.outputs + (Fraction(0),) * n),
        )


def check_order(states: int) -> None:
    """Refuse a model that is about to be made, if it is too large."""
    if states > MAX_STATES:
        raise InputError(f"the model needs more than {MAX_STATES:,} states, the limit")


def block_diagonal(blocks: Sequence[Matrix]) -> Matrix:
    """The blocks along the diagonal."""
    result = QQ.flat(sum(b.height for b in blocks), sum(b.width for b in blocks))
    top = left = 0
    for block in blocks:
        checkpoint()
        width = block.width
        for k, entry in enumerate(block.entries()):
            if entry:
                result.raw[top + k // width, left + k % width] = entry
        top, left = top + block.height, left + width
    return result


def append(parts: Sequence[StateSpace], dt: float | bool) -> StateSpace:
    """Models side by side, with their states, inputs and outputs in this order, and no delays."""
    check_order(sum(part.A.height for part in parts))
    A, B, C, D = (block_diagonal([getattr(part, letter) for part in parts]) for letter in "ABCD")
    marks = ("from_transfer", "rounded", "descriptor")
    return StateSpace(A, B, C, D, dt, None, *(any(getattr(p, k) for p in parts) for k in marks))


def connect(model: StateSpace, into: Matrix, out: Matrix, loop: Matrix | None = None) -> StateSpace:
    """The model from r to out·y, when u = into·r + loop·y."""
    A, B, C, D = model.A, model.B, model.C, model.D
    if loop is not None:
        difference = QQ.identity(D.height) - D @ loop
        if not difference.det():
            raise InputError("the feedback loop is not well posed")
        closed = difference.inverse()
        C, D = closed @ C, closed @ D
        A, B = A + B @ loop @ C, B + B @ loop @ D
    return replace(model, A=A, B=B @ into, C=out @ C, D=out @ D @ into)


def cascade(parts: Sequence[StateSpace], order: Sequence[int]) -> StateSpace:
    """The parts in series, with the signal passing them in this order."""
    whole = append(parts, parts[0].dt)

    def ports(k: int, axis: int) -> Matrix:
        start = sum(part.D.width if axis else part.D.height for part in parts[:k])
        count = parts[k].D.width if axis else parts[k].D.height
        return QQ.units(whole.shape[axis], range(start, start + count))

    loop = whole.D.T * 0
    for before, after in pairwise(order):
        loop += ports(after, 1) @ ports(before, 0).T
    return connect(whole, ports(order[0], 1), ports(order[-1], 0).T, loop)
