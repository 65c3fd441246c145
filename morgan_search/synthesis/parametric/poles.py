"""The poles that formulas are to have, which may be symbols, and the inequalities of stability."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from morgan_search.algebra.function_fields import FunctionField, field_for
from morgan_search.algebra.matrix import QQ, Field, Matrix, Poly
from morgan_search.algebra.rational_functions import RationalFunction, simplest
from morgan_search.deadline import checkpoint
from morgan_search.errors import InputError
from morgan_search.model.entries import exact_number, quoted
from morgan_search.model.parameters.formulas import FUNCTIONS, Formula, Parameter, symbols_in
from morgan_search.model.parameters.parser import Parser, from_sympy
from morgan_search.synthesis.poles.request import Request, Targets, listed, real_factors

Coefficients = tuple[Formula, ...]
"""A polynomial in s, highest power first."""

_S = " s"  # no parameter can have this name
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")


class FormulaRequest(Request):
    """The `poles` argument, in which a real pole may be a formula in any names.

    One pole, or one for each channel, is repeated as often as it is needed.
    """

    def __init__(self, poles: Any, outputs: int, parameters: Sequence[Parameter]) -> None:
        self._parameters = parameters
        self.formulas: list[Formula] = []
        """The poles that are no numbers."""
        super().__init__(poles, outputs)

    def _factors(self, poles: Any) -> list[Poly]:
        pairs = [(pole, self._formula(pole)) for pole in listed(poles)]
        self.formulas += [x for _, x in pairs if x is not None]
        real = (x for pole, x in pairs if x is not None or _is_real(pole))
        factors = real_factors([pole if x is None else 0 for pole, x in pairs])
        for k, factor in enumerate(factors):
            if factor.degree() == 1 and (formula := next(real)) is not None:
                factors[k] = field_for([[formula]]).poly([-formula, 1])
        return factors

    def _formula(self, pole: Any) -> Formula:
        if getattr(pole, "free_symbols", None):
            return from_sympy(pole, exact_number)
        names = {*_NAME.findall(pole)} - {*FUNCTIONS, "pi"} if isinstance(pole, str) else set()
        if not names - ({"i", "j", "I", "J"} - {*self._parameters}):
            return None
        if "j" in names - {*self._parameters}:
            raise InputError(f"the pole {quoted(pole)} is a complex formula; it must be real")
        new = map(Parameter, sorted(names - {*self._parameters}))
        try:
            return Parser([*self._parameters, *new], exact_number).formula(pole)
        except InputError as error:
            raise InputError(f"the pole {quoted(pole)} cannot be read: {error}") from None

    def targets(self, orders: Sequence[int], hidden: int, discrete: bool) -> Targets | None:
        """The factors for every channel and for the hidden modes, or None if they do not fit."""
        pole, flat = QQ.poly([int(not discrete), 1]), self._flat or []
        if (found := self.assign(orders, hidden)) is None:
            if len(flat) not in (1, len(orders)) or any(p.degree() > 1 for p in flat):
                return None
            each = zip(flat * len(orders), orders, strict=False)
            found = Targets([[factor] * order for factor, order in each])
        if len(flat) == 1 and flat[0].degree() == 1:
            pole = flat[0]
        channels = found.channels or [[pole] * order for order in orders]
        return Targets(channels, [pole] * hidden if found.hidden is None else found.hidden)


def _is_real(pole: Any) -> bool:
    try:
        return bool(real_factors([pole]))
    except InputError:
        return False


def factored(polynomial: Poly) -> list[Coefficients]:
    """The monic irreducible factors of a polynomial in s over the formulas, with repeats."""
    s = RationalFunction.named(_S)
    whole = sum((s**k * c for k, c in enumerate(polynomial.coeffs())), s * 0)
    found: list[Coefficients] = []
    for factor, count in whole.parts()[0].factors()[1]:
        if len(terms := factor.coefficients(_S)) > 1:
            found += [tuple(simplest(c / terms[-1]) for c in terms[::-1])] * count
    return found


def pencil_determinant(matrix: Matrix, count: int) -> Poly:
    """Up to a factor, the determinant once s is taken from the first `count` diagonal entries.

    Each pivot is the one that makes the least fill, as these matrices are sparse.
    """
    own: Any = matrix.field
    field = replace(own, names=tuple(sorted((_S, *own.names))))
    rows = [{j: field.scalar(x) for j, x in enumerate(row) if x} for row in matrix.rows()]
    for k in range(count):
        rows[k][k] = field.scalar(rows[k].get(k, 0) - RationalFunction.named(_S))
    found = field.scalar(1)
    while rows:
        lengths = [sum(x.size for x in row.values()) for row in rows]
        heights = Counter(j for row in rows for j in row)
        _, i, j = min(
            ((heights[j] - 1) * lengths[i] * x.size, i, j)
            for i, row in enumerate(rows)
            for j, x in row.items()
        )
        top = rows.pop(i)
        found *= (pivot := top.pop(j))
        for row in (row for row in rows if j in row):
            factor = row.pop(j) / pivot
            for k, x in top.items():
                checkpoint()
                if not row.setdefault(k, field.scalar(row.pop(k, 0) - factor * x)):
                    del row[k]
    return own.poly(found.coefficients(_S))


def positive_if_stable(monic: Coefficients, discrete: bool) -> list[Formula]:
    """Formulas that are all positive exactly when the roots are stable: Liénard and Chipart's.

    In discrete time, z = (1 + w)/(1 − w) first takes the unit disc to the left half plane.
    """
    field: Field = FunctionField(names=symbols_in(monic))
    n, p = len(monic) - 1, field.poly(monic[::-1])
    if discrete:
        up, down = field.poly([1, 1]), field.poly([1, -1])
        p = sum((up**k * down ** (n - k) * p[k] for k in range(n + 1)), field.poly())
    hurwitz = field.matrix([[p[n - 1 - 2 * j + i] for j in range(n)] for i in range(n)])
    minors = [hurwitz.take(range(k), range(k)).det() for k in range(n - 1, 1, -2)]
    return [simplest(x) or Fraction(0) for x in (*(p[k] for k in range(n + 1)), *minors)]
