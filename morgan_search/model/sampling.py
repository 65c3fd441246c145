"""From continuous to discrete time."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

from morgan_search.algebra.matrix import QQ, Matrix, beside, stack
from morgan_search.algebra.rationals import log10
from morgan_search.deadline import checkpoint
from morgan_search.errors import InputError
from morgan_search.model.entries import exact_number
from morgan_search.model.realisation import realise
from morgan_search.model.state_space import Delays, StateSpace

_EXACT_TERMS = 20
_AGREEMENT = 1e-12  # of two ways to the same exponential, if neither has lost digits


def exponential(M: Matrix) -> tuple[Matrix, bool]:
    """exp(M), and whether it is rounded. It is exact if M only has short chains of integrators."""
    import numpy as np
    from scipy.sparse.csgraph import connected_components, shortest_path

    n = M.height
    doubles = np.array(M.floats()).reshape(n, n)
    pattern = np.array(list(map(bool, M.entries())), float).reshape(n, n)
    if not np.linalg.matrix_power(pattern, _EXACT_TERMS).any():
        total = term = QQ.identity(n)
        for k in range(1, _EXACT_TERMS):
            checkpoint()
            term = term @ M * Fraction(1, k)
            total += term
        return total, False
    with np.errstate(all="ignore"):
        result = _expm(doubles) if np.isfinite(doubles).all() else doubles
        # Rounding must not couple states that no path joins, nor move or split a real pole.
        result[np.isinf(shortest_path(pattern, unweighted=True))] = 0
        labels = connected_components(pattern, connection="strong")[1]
        alone = np.flatnonzero(np.bincount(labels)[labels] == 1)
        result[alone, alone] = np.exp(doubles[alone, alone])
    if not np.isfinite(result).all():
        raise InputError("the matrix exponential is beyond the range of doubles")
    rows = []
    for row in result.tolist():
        checkpoint()
        rows.append(list(map(exact_number, row)))
    return QQ.matrix(rows), True


def _expm(M: Any) -> Any:
    """SciPy's shortcut for triangular matrices divides by the differences along the diagonal.

    Where these nearly vanish it loses every digit. A full block beside M avoids the shortcut.
    """
    import numpy as np
    from scipy.linalg import block_diag, expm

    result = expm(M)
    if np.tril(M, -1).any() and np.triu(M, 1).any():
        return result
    general = expm(block_diag(M, np.full((2, 2), 1e-30)))[: len(M), : len(M)]
    return np.where(np.isclose(result, general, rtol=_AGREEMENT, atol=0), result, general)


def _held(A: Matrix, B: Matrix, time: Fraction) -> tuple[Matrix, Matrix, bool]:
    """The response after this time to the state and to a constant input, and if it is rounded."""
    n, size = A.height, A.height + B.width
    # SciPy chooses its scaling by the norm, so a large B would cost A its accuracy.
    scale = Fraction(10) ** -max((math.floor(log10(x)) for x in B.entries() if x), default=0)
    power, rounded = exponential(stack(beside(A, B * scale), QQ.flat(B.width, size)) * time)
    return (
        power.take(range(n), range(n)),
        power.take(range(n), range(n, size)) * (1 / scale),
        rounded,
    )


def in_samples(delay: Fraction, period: Fraction) -> Fraction:
    """The delay over the period. A period such as 1/3 is a double, so nearly whole is whole."""
    count = delay / period
    return Fraction(round(count)) if abs(count - round(count)) < count / 10**12 else count


def zero_order_hold(model: StateSpace, period: Fraction) -> StateSpace:
    """The samples of the response to inputs that are constant in between. Delays stay exact."""
    if model.delays and any(in_samples(T, period) % 1 for T in model.delays.outputs):
        model = realise(model.transfer_matrix())
    A, B, rounded = _held(model.A, model.B, period)
    sampled = replace(model, A=A, B=B, dt=float(period), rounded=rounded or model.rounded)
    if not (delays := model.delays):
        return sampled
    # An input that is late by part of a sample acts with two of its past values.
    columns: list[tuple[Matrix, Matrix, int, int]] = []
    for k, (source, delay) in enumerate(zip(delays.sources, delays.inputs, strict=True)):
        count = in_samples(delay, period)
        b, d, whole = B.take(None, [k]), model.D.take(None, [k]), math.floor(count)
        if count == whole:
            columns.append((b, d, source, whole))
            continue
        newer = _held(model.A, model.B.take(None, [k]), (whole + 1 - count) * period)[1]
        columns += [(newer, d * 0, source, whole), (b - newer, d, source, whole + 1)]
    bs, ds, sources, counts = zip(*columns, strict=True)
    outputs = tuple(in_samples(T, period) for T in delays.outputs)
    late = Delays(delays.n_inputs, sources, tuple(map(Fraction, counts)), outputs)
    return replace(sampled, B=beside(*bs), D=beside(*ds), delays=late)


def tustin(model: StateSpace, period: Fraction) -> StateSpace:
    """The bilinear transform s = (2/T)(z − 1)/(z + 1), exactly, in MATLAB's state coordinates."""
    identity, half = QQ.identity(model.A.height), model.A * (period / 2)
    if model.A.height and not (identity - half).det():
        raise InputError("Tustin's method fails for a pole at 2/T")
    if delays := model.delays:
        inputs, outputs = (tuple(in_samples(T, period) for T in line) for line in delays[2:])
        if any(count % 1 for count in inputs + outputs):
            raise InputError("Tustin's method is understood for delays of whole samples only")
        delays = delays._replace(inputs=inputs, outputs=outputs)
    inverse = (identity - half).inverse()
    A, B, C = inverse @ (identity + half), inverse @ model.B * period, model.C @ inverse
    D = model.D + model.C @ B * Fraction(1, 2)
    return replace(model, A=A, B=B, C=C, D=D, dt=float(period), delays=delays)
