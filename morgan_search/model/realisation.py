"""Exact minimal realisations, and delays as states."""

import random
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from morgan_search.algebra.krylov import reachable_subspace
from morgan_search.algebra.matrix import QQ, Field, Matrix, Poly
from morgan_search.deadline import checkpoint
from morgan_search.errors import InputError
from morgan_search.model.state_space import (
    Delays,
    StateSpace,
    append,
    cascade,
    check_order,
    connect,
)
from morgan_search.model.transfer import Term, TransferMatrix, pade


def realise(
    G: TransferMatrix, names: tuple[Sequence[str], Sequence[str]] | None = None
) -> StateSpace:
    """A minimal realisation, with the delays at its inputs. `names`: of the inputs and outputs.

    Each denominator of a column gets one companion block. Blocks keep the numbers short, and a
    relative degree shows in entries that are zero, so that it survives rounding.
    """
    m, n_inputs = G.shape
    inputs, outputs = names or (
        [f"u{j + 1}" for j in range(n_inputs)],
        [f"y{i + 1}" for i in range(m)],
    )
    columns: dict[tuple[int, Fraction], list[tuple[int, Term]]] = {}
    for j in range(n_inputs):
        for i in range(m):
            for term in G.rows[i][j].terms:
                term = _causal(term, bool(G.dt), f"the entry from {inputs[j]} to {outputs[i]}")
                columns.setdefault((j, term.delay), []).append((i, term))
    blocks, feeds, reads = [], [], []
    for k, column in enumerate(columns.values()):
        shared: dict[tuple[object, ...], list[tuple[int, Term]]] = {}
        for i, term in column:
            shared.setdefault(tuple(term.den.coeffs()), []).append((i, term))
        for group in shared.values():
            blocks.append(_companion([term.num for _, term in group], group[0][1].den))
            feeds.append(k)
            reads += [i for i, _ in group]
    model = connect(append(blocks, G.dt), QQ.units(len(columns), feeds).T, QQ.units(m, reads))
    sources, late = tuple(j for j, _ in columns), tuple(delay for _, delay in columns)
    delays = Delays(n_inputs, sources, late, (Fraction(0),) * m)
    return minimal(replace(model, from_transfer=True, rounded=G.rounded)).with_delays(delays)


def _causal(term: Term, discrete: bool, place: str) -> Term:
    """The term with a proper rational part and a delay that is not negative."""
    num, den, delay = term
    excess = num.degree() - den.degree()
    if discrete and (excess > 0 or delay < 0):  # z and a delay of one sample cancel
        shift = max(excess, 0) if delay >= 0 else int(delay)
        check_order(abs(shift))
        num, den = num.left_shift(max(-shift, 0)), den.left_shift(max(shift, 0))
        delay, excess = delay - shift, excess - shift
    if excess > 0 or (discrete and delay < 0):
        raise InputError(
            f"{place} is improper: its numerator has a higher degree than its denominator, so no "
            "state-space model has it"
        )
    if delay < 0:
        raise InputError(f"{place} has a negative delay")
    return Term(num, den, delay)


def _companion(numerators: Sequence[Poly], den: Poly) -> StateSpace:
    """One input, and an output for each numerator over the monic `den`."""
    checkpoint()
    n = den.degree()
    A, B = QQ.flat(n, n), QQ.flat(n, 1)
    for k in range(n):
        A.raw[n - 1, k] = -den[k]
        if k < n - 1:
            A.raw[k, k + 1] = 1
        else:
            B.raw[k, 0] = 1
    C = QQ.matrix([[num[k] - num[n] * den[k] for k in range(n)] for num in numerators])
    return StateSpace(A, B, C, QQ.matrix([[num[n]] for num in numerators]))


def minimal(model: StateSpace) -> StateSpace:
    """The part that is both controllable and observable."""
    A, B, C = _controllable(model.A, model.B, model.C)
    A, C, B = (M.T for M in _controllable(A.T, C.T, B.T))
    return replace(model, A=A, B=B, C=C)


def _controllable(A: Matrix, B: Matrix, C: Matrix) -> tuple[Matrix, Matrix, Matrix]:
    """The restriction to the reachable subspace. Its states are some of the old ones."""
    if B.is_zero():
        return QQ.flat(0, 0), QQ.flat(0, B.width), QQ.flat(C.height, 0)
    rng = random.Random(0)
    while True:
        checkpoint()
        basis, kept = reachable_subspace(A, B, Field.random_prime(rng))
        if len(kept) == A.height:
            return A, B, C
        image = A @ basis.T
        a, b = image.take(kept), B.take(kept)
        if image == basis.T @ a and basis.T @ b == B:  # an unlucky prime finds too little
            return a, b, C @ basis.T


def absorb_delays(model: StateSpace, order: int = 1) -> StateSpace:
    """The model with states for its delays, after its own: of the inputs, then of the outputs.

    In discrete time they hold past samples, which is exact. In continuous time they are those of
    Padé approximants of this order.
    """
    if not (delays := model.delays):
        return model
    m = model.D.height
    line = _shift_registers if model.dt else partial(_approximants, order=order)
    before = line(delays.n_inputs, delays.sources, delays.inputs)
    after = line(m, range(m), delays.outputs)
    whole = cascade([replace(model, delays=None), before, after], (1, 0, 2))
    return minimal(whole) if model.from_transfer else whole


def register_lengths(count: int, sources: Sequence[int], delays: Sequence[Fraction]) -> list[int]:
    """The longest delay of each of `count` signals, in samples."""
    lengths = [0] * count
    for j, delay in zip(sources, delays, strict=True):
        lengths[j] = max(lengths[j], int(delay))
    return lengths


def _shift_registers(count: int, sources: Sequence[int], delays: Sequence[Fraction]) -> StateSpace:
    """The states are the values of each signal one, two, ... samples ago."""
    lengths = register_lengths(count, sources, delays)
    check_order(n := sum(lengths))
    starts = [sum(lengths[:j]) for j in range(count)]
    A, B = QQ.flat(n, n), QQ.flat(n, count)
    C, D = QQ.flat(len(sources), n), QQ.flat(len(sources), count)
    for j, (start, length) in enumerate(zip(starts, lengths, strict=True)):
        for k in range(start + 1, start + length):
            A.raw[k, k - 1] = 1
        if length:
            B.raw[start, j] = 1
    for k, (j, delay) in enumerate(zip(sources, delays, strict=True)):
        if delay:
            C.raw[k, starts[j] + int(delay) - 1] = 1
        else:
            D.raw[k, j] = 1
    return StateSpace(A, B, C, D)


def _approximants(
    count: int, sources: Sequence[int], delays: Sequence[Fraction], order: int
) -> StateSpace:
    [(num, den, _)] = pade(Fraction(1), order).terms
    unit, direct = _companion([num], den), StateSpace.gain(QQ.identity(1))
    # Scaling time, and not the coefficients, keeps all delays equally well conditioned.
    blocks = [
        replace(unit, A=unit.A * (1 / T), B=unit.B * (1 / T)) if T else direct for T in delays
    ]
    return connect(append(blocks, 0), QQ.units(count, sources).T, QQ.identity(len(sources)))
