"""One number field that holds several roots, real or complex, of rational polynomials."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from morgan_search.algebra.extensions import degree_bound, split_off
from morgan_search.algebra.matrix import QQ, Field, Poly, Scalar

MAX_DEGREE = 200
"""The highest degree of a field that is worth trying."""


class FieldTooLarge(Exception):
    """Arithmetic with these roots would take too long."""


class IsolatedRoot(NamedTuple):
    """The one root of a monic irreducible polynomial that lies in a certified ball."""

    polynomial: Poly
    ball: Any

    def conjugate(self) -> "IsolatedRoot":
        """The complex conjugate."""
        return self._replace(ball=self.ball.conjugate(exact=True))


def common_field(roots: Sequence[IsolatedRoot]) -> tuple[Field, list[Scalar]]:
    """The least field that holds these distinct roots, and each as an element of it.

    The elements stand for the very roots that were named, and not for others of their polynomials.
    """
    field, factors = QQ, list[Poly]()
    for root in roots:
        rest = field.poly(root.polynomial.coeffs())
        for earlier, factor in zip(roots, factors, strict=False):
            if earlier.polynomial == root.polynomial:
                rest //= factor
        if degree_bound(rest, 1) > MAX_DEGREE:
            raise FieldTooLarge(f"the poles need a number field of a degree above {MAX_DEGREE}")
        extension = split_off(rest, [root.ball])
        field, factors = extension.field, [*map(extension.embed, factors), extension.factor]
    return field, [-factor[0] for factor in factors]
