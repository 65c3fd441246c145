"""The unstable poles that a certificate names, as exact algebraic numbers."""

import cmath
from collections.abc import Mapping
from itertools import product
from typing import Any, NamedTuple

from morgan_search.algebra.compositum import MAX_DEGREE, FieldTooLarge, IsolatedRoot, common_field
from morgan_search.algebra.matrix import QQ, Field
from morgan_search.algebra.polynomials import irreducible_factors
from morgan_search.algebra.rationals import to_float
from morgan_search.algebra.roots import enclosures
from morgan_search.deadline import checkpoint
from morgan_search.verifier.certificates.proof_fields import (
    InvalidProof,
    items,
    monic_polynomial,
    rational,
    record,
    require,
)
from morgan_search.verifier.certificates.spaces import Points


class Pole(NamedTuple):
    """A point at which a stable loop has no pole."""

    value: complex
    """As the certificate gives it."""
    roots: list[IsolatedRoot]
    """It, and its conjugate if that goes with it: under real gains an output vanishes at both."""


def _read_pole(entry: Any, discrete: bool) -> Pole:
    fields = record(entry, "a pole", ("factor", "root", "conjugate"))
    factor = QQ.poly(reversed(monic_polynomial(fields["factor"], "factor", MAX_DEGREE)))
    given = complex(*(to_float(rational(x, "root")) for x in items(fields["root"], "root", 2, 2)))
    conjugate = fields["conjugate"]
    require(isinstance(conjugate, bool), "'conjugate' must be true or false")
    checkpoint()
    require(irreducible_factors(factor) == [factor], "'factor' is not irreducible")
    # The doubles only choose a root. Any unstable one would do, and its ball decides that.
    near = [root for root in enclosures(factor, discrete) if cmath.isclose(root[0], given)]
    require(near and cmath.isfinite(given), "'root' is not a root of 'factor', to nine digits")
    ball, stable = min(near, key=lambda root: abs(complex(root[0]) - given))
    require(not stable, "'root' is stable")
    require(not (conjugate and ball.imag.is_zero()), "a real 'root' has no conjugate")
    root = IsolatedRoot(factor, ball)
    return Pole(given, [root, root.conjugate()] if conjugate else [root])


def read_poles(listed: Any, discrete: bool) -> list[Pole]:
    """Distinct unstable numbers, each a root of an irreducible rational polynomial."""
    poles: list[Pole] = []
    for entry in items(listed, "poles", 1):
        pole = _read_pole(entry, discrete)
        pairs = product(pole.roots, (root for earlier in poles for root in earlier.roots))
        repeats = (a.polynomial == b.polynomial and a.ball.overlaps(b.ball) for a, b in pairs)
        require(not any(repeats), "a pole is listed twice")
        poles.append(pole)
    return poles


def field_and_points(poles: Mapping[int, Pole]) -> tuple[Field, Points]:
    """A field that holds these poles, and their values in it."""
    try:
        field, values = common_field([root for pole in poles.values() for root in pole.roots])
    except FieldTooLarge as error:
        raise InvalidProof(str(error)) from None
    remaining = iter(values)
    return field, {key: [next(remaining) for _ in pole.roots] for key, pole in poles.items()}
