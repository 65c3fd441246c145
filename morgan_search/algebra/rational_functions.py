"""Rational functions of named parameters, with rational coefficients and in lowest terms."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cache
from typing import Any

from flint import fmpq, fmpz, fmpz_mpoly_ctx

Terms = dict[tuple[int, ...], int]
"""A polynomial as plain data: the coefficient of each list of exponents."""


@cache
def _ring(count: int) -> Any:
    """FLINT takes only ASCII names, so its variables are numbered."""
    return fmpz_mpoly_ctx.get(("x", max(count, 1)), "deglex")


def _terms(polynomial: Any) -> Terms:
    return {tuple(map(int, powers)): int(c) for powers, c in polynomial.terms()}


def _restored(names: tuple[str, ...], top: Terms, bottom: Terms) -> RationalFunction:
    ring = _ring(len(names))
    return RationalFunction(names, ring.from_dict(top), ring.from_dict(bottom))


class RationalFunction:
    """`top / bottom`, two coprime integer polynomials in the sorted `names`. It never changes.

    It mixes with integers, fractions and functions of other parameters, and can be hashed and
    pickled. It has no order.

    >>> a, b = map(RationalFunction.named, "ab")
    >>> (a * a - b * b) / (2 * a * b + 2 * b * b)
    (a - b)/(2*b)
    """

    __slots__ = ("bottom", "names", "top")

    def __init__(self, names: tuple[str, ...], top: Any, bottom: Any) -> None:
        self.names, self.top, self.bottom = names, top, bottom

    @staticmethod
    def named(name: str) -> RationalFunction:
        """One parameter."""
        return RationalFunction((name,), _ring(1).gen(0), _ring(1).constant(1))

    @staticmethod
    def of(value: Any, names: tuple[str, ...] = ()) -> RationalFunction:
        """A number or a function, written in these sorted names and its own."""
        if not isinstance(value, RationalFunction):
            ring = _ring(len(names))
            top, bottom = ring.constant(value.numerator), ring.constant(value.denominator)
            return RationalFunction(names, top, bottom)
        if value.names == names or not names:
            return value
        names = tuple(sorted({*names, *value.names}))
        ring = _ring(len(names))
        images = [ring.gen(names.index(name)) for name in value.names] or [ring.gen(0)]
        top, bottom = (p.compose(*images, ctx=ring) for p in (value.top, value.bottom))
        return RationalFunction(names, top, bottom)

    def _with(self, other: Any) -> tuple[RationalFunction, RationalFunction]:
        if type(other) is RationalFunction and other.names == self.names:
            return self, other
        other = RationalFunction.of(other, self.names)
        return RationalFunction.of(self, other.names), other

    def _reduced(self, top: Any, bottom: Any) -> RationalFunction:
        if not (common := top.gcd(bottom)).is_one():
            top, bottom = top / common, bottom / common
        return RationalFunction(self.names, top, bottom)

    def __add__(self, other: Any) -> RationalFunction:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        x, y = self._with(other)
        if not x or not y:
            return x or y
        if x.bottom == y.bottom:
            return x._reduced(x.top + y.top, x.bottom)
        common = x.bottom.gcd(y.bottom)
        left, right = x.bottom / common, y.bottom / common
        part = x._reduced(x.top * right + y.top * left, common)
        return RationalFunction(x.names, part.top, part.bottom * left * right)

    def __mul__(self, other: Any) -> RationalFunction:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        x, y = self._with(other)
        if not x or not y:
            return x and y
        p, q = x._reduced(x.top, y.bottom), x._reduced(y.top, x.bottom)
        return RationalFunction(x.names, p.top * q.top, p.bottom * q.bottom)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> RationalFunction:
        return RationalFunction(self.names, -self.top, self.bottom)

    def __sub__(self, other: Any) -> RationalFunction:
        return self.__add__(-other)

    def __rsub__(self, other: Any) -> RationalFunction:
        return (-self).__add__(other)

    def __truediv__(self, other: Any) -> RationalFunction:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        return self * RationalFunction.of(other, self.names) ** -1

    def __rtruediv__(self, other: Any) -> RationalFunction:
        return (self**-1).__mul__(other)

    def __pow__(self, exponent: int) -> RationalFunction:
        top, bottom = self.top, self.bottom
        if exponent < 0:
            if not self:
                raise ZeroDivisionError("division by zero")
            top, bottom = (bottom, top) if top.leading_coefficient() > 0 else (-bottom, -top)
        return RationalFunction(self.names, top ** abs(exponent), bottom ** abs(exponent))

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        x, y = self._with(other)
        return bool(x.top == y.top and x.bottom == y.bottom)

    def __hash__(self) -> int:
        if not self.parameters:
            return hash(self.plain())
        return hash((self.parameters, *map(int, (*self.top.coeffs(), *self.bottom.coeffs()))))

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self.names, _terms(self.top), _terms(self.bottom))

    def __repr__(self) -> str:
        return self.text()

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names on which it depends."""
        degrees = zip(self.names, self.top.degrees(), self.bottom.degrees(), strict=False)
        return tuple(name for name, p, q in degrees if p > 0 or q > 0)

    @property
    def size(self) -> int:
        """The number of terms, above and below the line."""
        return len(self.top) + len(self.bottom)

    @property
    def degree(self) -> int:
        """The higher of the total degrees above and below the line."""
        return int(max(self.top.total_degree(), self.bottom.total_degree()))

    def digits(self) -> int:
        """About how many digits the longest coefficient has."""
        bits = max(c.bit_length() for c in (*self.top.coeffs(), *self.bottom.coeffs()))
        return math.ceil(int(bits) * math.log10(2))

    def plain(self) -> Fraction | RationalFunction:
        """A constant as a `Fraction`, and any other function as it is."""
        if self.top.is_constant() and self.bottom.is_constant():
            top, bottom = (int(p.leading_coefficient()) for p in (self.top, self.bottom))
            return Fraction(top, bottom)
        return self

    def parts(self) -> tuple[RationalFunction, RationalFunction]:
        """The numerator and the denominator."""
        return self._polynomial(self.top), self._polynomial(self.bottom)

    def _polynomial(self, raw: Any) -> RationalFunction:
        return RationalFunction(self.names, raw, _ring(len(self.names)).constant(1))

    def terms(self) -> list[tuple[int, dict[str, int]]]:
        """The numerator's coefficients, each with the powers of the parameters; highest first."""
        return [
            (c, {name: k for name, k in zip(self.names, powers, strict=False) if k})
            for powers, c in _terms(self.top).items()
        ]

    def coefficients(self, name: str) -> list[Any]:
        """Those of the numerator as a polynomial in one parameter, constant term first."""
        if name not in self.names:
            return [self.parts()[0].plain()]
        k = self.names.index(name)
        names, terms = self.names[:k] + self.names[k + 1 :], _terms(self.top)
        parts: list[Terms] = [{} for _ in range(max(self.top.degrees()[k], 0) + 1)]
        for powers, c in terms.items():
            parts[powers[k]][powers[:k] + powers[k + 1 :] or (0,)] = c
        return [_restored(names, part, {(0,) * max(len(names), 1): 1}).plain() for part in parts]

    def factors(self) -> tuple[Fraction, list[tuple[RationalFunction, int]]]:
        """A number, and irreducible polynomials with their exponents, whose product this is."""
        (p, above), (q, below) = self.top.factor(), self.bottom.factor()
        found = [(self._polynomial(f), int(k)) for f, k in above]
        found += [(self._polynomial(f), -int(k)) for f, k in below]
        return Fraction(int(p), int(q)), sorted(found, key=lambda pair: pair[0].rank())

    def rank(self) -> tuple[int, int, tuple[str, ...], str]:
        """A key that sorts short functions first."""
        return self.size, self.degree, self.parameters, str(self.terms())

    def derivative(self, name: str) -> RationalFunction:
        """The partial derivative."""
        if name not in self.names:
            return self * 0
        k, top, bottom = self.names.index(name), self.top, self.bottom
        return self._reduced(top.derivative(k) * bottom - top * bottom.derivative(k), bottom**2)

    def at(self, values: Mapping[str, Any], number: Callable[[int], Any] = Fraction) -> Any:
        """The value with some parameters replaced, or `ZeroDivisionError` at a pole.

        The values may be of any ring, into which `number` maps the integers.
        """
        point = {
            name: values[name] if name in values else RationalFunction.named(name)
            for name in self.parameters
        }

        def value(part: RationalFunction) -> Any:
            total = number(0)
            for c, powers in part.terms():
                term = number(c)
                for name, k in powers.items():
                    term = term * point[name] ** k
                total = total + term
            return total

        top, bottom = map(value, self.parts())
        return simplest(top / bottom)

    def text(self, name: Callable[[str], str] = str, power: str = "^") -> str:
        """The factored formula, with each parameter written by `name`."""

        def raised(base: str, k: int) -> str:
            return base if k == 1 else f"{base}{power}{k}"

        def expanded(polynomial: RationalFunction) -> str:
            text = ""
            for c, powers in polynomial.terms():
                words = [str(fmpz(abs(c)))] * (abs(c) != 1 or not powers)
                words += [raised(name(base), k) for base, k in powers.items()]
                text += (" - " if c < 0 else " + ") + "*".join(words)
            return text.removeprefix(" + ")

        number, factors = self.factors()
        if number == 1 and [k for _, k in factors] == [1]:
            return expanded(factors[0][0])
        above = [str(fmpz(abs(number.numerator)))] * (abs(number.numerator) != 1)
        below = [str(fmpz(number.denominator))] * (number.denominator != 1)
        for factor, k in factors:
            base = f"({expanded(factor)})" if len(factor.top) > 1 else expanded(factor)
            (above if k > 0 else below).append(raised(base, abs(k)))
        text = "-" * (number < 0) + ("*".join(above) or "1")
        if below:
            text += f"/({'*'.join(below)})" if len(below) > 1 else f"/{below[0]}"
        return text


_OPERANDS = (RationalFunction, int, Fraction, fmpq, fmpz)


def simplest(value: Any) -> Any:
    """A constant function as a `Fraction`, and anything else as it is."""
    return value.plain() if isinstance(value, RationalFunction) else value


def irreducible_factors(values: Iterable[Any]) -> list[RationalFunction]:
    """The distinct factors above and below the line in these values, short ones first."""
    functions = {value for value in values if isinstance(value, RationalFunction)}
    found = {factor for function in functions for factor, _ in function.factors()[1]}
    return sorted(found, key=RationalFunction.rank)
