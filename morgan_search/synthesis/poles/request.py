"""The poles that a user asks for, read exactly and assigned to channels and hidden modes."""

import numbers
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from morgan_search.algebra.matrix import QQ, Poly
from morgan_search.algebra.polynomials import product
from morgan_search.errors import InputError
from morgan_search.model.entries import exact_number, quoted

_REAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?:/[0-9]+)?"
_COMPLEX = re.compile(rf"(?:([+-]?{_REAL})(?=[+-]))?([+-]?)({_REAL})?\*?[ij]")


@dataclass(frozen=True)
class Poles:
    """Wanted poles: a list for each channel, and one for the hidden modes. None keeps the default.

    A pole is a number, or text such as `"-2+3j"` or `"-1/3"`.
    """

    channels: Sequence[Sequence[Any]] | None = None
    hidden: Sequence[Any] | None = None


class Targets(NamedTuple):
    """The real factors, of degree 1 or 2, of each channel's poles and of the hidden ones."""

    channels: list[list[Poly]] | None = None
    hidden: list[Poly] | None = None


def _parts(pole: Any) -> tuple[Fraction, Fraction]:
    try:
        if isinstance(pole, str):
            text = "".join(pole.split()).strip("()").replace("\N{MINUS SIGN}", "-").lower()
            if match := _COMPLEX.fullmatch(text):
                return exact_number(match[1] or "0"), exact_number(match[2] + (match[3] or "1"))
            return exact_number(text), Fraction(0)
        if isinstance(pole, numbers.Complex) and not isinstance(pole, numbers.Real):
            return exact_number(pole.real), exact_number(pole.imag)
        if hasattr(pole, "as_real_imag"):
            real, imaginary = pole.as_real_imag()
            return exact_number(real), exact_number(imaginary)
        return exact_number(pole), Fraction(0)
    except InputError as error:
        raise InputError(f"the pole {quoted(pole)} cannot be read: {error}") from None


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def listed(poles: Any) -> list[Any]:
    """One pole, several, or text with commas between them, as a list."""
    if isinstance(poles, str):
        return poles.split(",")
    return list(poles) if _is_list(poles) else [poles]


def real_factors(poles: Any) -> list[Poly]:
    """One factor for each real pole and each conjugate pair, in the order of first mention."""
    factors, owed = [], Counter[tuple[Fraction, Fraction]]()
    for real, imaginary in map(_parts, listed(poles)):
        if not imaginary:
            factors.append(QQ.poly([-real, 1]))
        elif owed[real, imaginary]:
            owed[real, imaginary] -= 1
        else:
            owed[real, -imaginary] += 1
            factors.append(QQ.poly([real**2 + imaginary**2, -2 * real, 1]))
    for real, imaginary in +owed:
        raise InputError(
            f"the pole {float(real):g}{float(-imaginary):+g}j needs its conjugate "
            f"{float(real):g}{float(imaginary):+g}j beside it, or the gains cannot be real"
        )
    return factors


def count(factors: Iterable[Poly]) -> int:
    """How many poles some factors have."""
    return sum(factor.degree() for factor in factors)


def share_out(factors: Sequence[Poly], sizes: Sequence[int]) -> list[list[Poly]] | None:
    """Each group takes the earliest factors that fit, leaving real poles for later odd groups."""
    left, groups = list(factors), []
    for k, size in enumerate(sizes):
        reserved = sum(later % 2 for later in sizes[k + 1 :])
        group: list[Poly] = []
        for factor in list(left):
            room = size - count(group) - factor.degree()
            reals = sum(f.degree() == 1 for f in left) - (factor.degree() == 1)
            if room >= 0 and reals >= reserved + room % 2:
                group.append(left.pop(left.index(factor)))
        if count(group) != size:
            return None
        groups.append(group)
    return groups


class Request:
    """The `poles` argument: a flat list, a list for each channel, or `Poles`.

    `fixed` is the argument `fixed_poles`, a flat list. It chooses the member and not its gains.
    """

    def __init__(self, poles: Any, outputs: int, fixed: Any = None) -> None:
        self.fixed = None if fixed is None else real_factors(fixed)
        if _is_list(poles) and (poles := list(poles)) and all(map(_is_list, poles)):
            poles = Poles(poles)
        self._flat: list[Poly] | None = None
        self._given = Targets()
        if isinstance(poles, Poles):
            if poles.channels is not None and not (
                _is_list(poles.channels) and len(poles.channels) == outputs
            ):
                raise InputError(f"the poles need one list for each of the {outputs} channels")
            self._given = Targets(
                None if poles.channels is None else [self._factors(c) for c in poles.channels],
                None if poles.hidden is None else self._factors(poles.hidden),
            )
        elif poles is not None:
            self._flat = self._factors(poles)

    def _factors(self, poles: Any) -> list[Poly]:
        return real_factors(poles)

    def __bool__(self) -> bool:
        return self._flat is not None or self._given != Targets()

    def wanted(self) -> list[Poly]:
        """The factors of all the poles that were given."""
        channels = [factor for channel in self._given.channels or () for factor in channel]
        return [*(self._flat or ()), *channels, *(self._given.hidden or ()), *(self.fixed or ())]

    def polynomial(self) -> Poly:
        """The polynomial with all the wanted poles."""
        return product(self.wanted())

    def assign(self, orders: Sequence[int], hidden: int) -> Targets | None:
        """The targets for a design with so many poles, or None if the request does not fit it."""
        if self._flat is None:
            channels, modes = self._given
            fits = channels is None or [count(channel) for channel in channels] == list(orders)
            return self._given if fits and (modes is None or count(modes) == hidden) else None
        if count(self._flat) == sum(orders):
            groups = share_out(self._flat, orders)
            return None if groups is None else Targets(groups)
        if count(self._flat) == sum(orders) + hidden:
            groups = share_out(self._flat, [*orders, hidden])
            return None if groups is None else Targets(groups[:-1], groups[-1])
        return None

    def complaint(self, orders: Sequence[int], hidden: int) -> str:
        """What a design that the request does not fit needs."""
        total, given = sum(orders), count(self._flat or ())
        needed = f"{total} for its channels ({' + '.join(map(str, orders))})"
        if hidden:
            needed += f", or {total + hidden} with its {hidden} hidden mode{'s' * (hidden > 1)}"
        if self._flat is None:
            return f"the lists of poles do not fit: this design needs {needed}"
        if given in (total, total + hidden):
            odd = sum(size % 2 for size in (*orders, given - total))
            return (
                f"at least {odd} of the poles must be real, as a conjugate pair cannot be split: "
                f"this design needs {needed}"
            )
        were = "pole was" if given == 1 else "poles were"
        return f"{given} {were} given, but this design needs {needed}"
