"""A decoupled loop whose free poles are still to be chosen."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from morgan_search.algebra.matrix import QQ, Matrix, Poly, Scalar
from morgan_search.model.structure import Structure
from morgan_search.synthesis.poles.hidden import HiddenRule


class Tuning(NamedTuple):
    """The settings of the default poles."""

    speed: float
    """The bandwidth of a channel."""
    weight: float
    """The cost of the inputs against the states, in an LQR."""
    digits: int
    """How finely LQR poles are rounded."""
    speed_factors: tuple[float, ...]
    """How many times faster than that each channel is made."""


class Gains(NamedTuple):
    """An exact pair, and what each of its channels is: numerator over denominator, uncancelled."""

    F: Matrix
    G: Matrix
    numerators: Sequence[Poly]
    denominators: Sequence[Poly]
    fixed: Poly = None
    """Over a number field, where nothing is factored: the polynomial of the decoupling poles."""


class Plan(Protocol):
    """Regular feedback, or one member of a family."""

    @property
    def structure(self) -> Structure:
        """The plant, in the units that the plan works in."""

    @property
    def orders(self) -> Sequence[int]:
        """How many poles each channel has to place."""

    @property
    def hidden_count(self) -> int:
        """How many hidden modes can be placed."""

    def default_poles(self, tuning: Tuning) -> list[Poly]:
        """A stable polynomial of the right order for each channel."""

    def close(
        self, poles: Sequence[Poly], hidden: HiddenRule | None = None, exact: bool = True
    ) -> Gains:
        """The gains for these channel poles. Unless `exact`, F need only be right as doubles."""


def unit_gain(zeros: Poly, poles: Poly, discrete: bool) -> Scalar:
    """The k with which k·zeros/poles has DC gain 1, if it has no zero or pole at DC."""

    def lowest(p: Poly) -> Scalar:
        around_dc = p(QQ.poly([int(discrete), 1]))
        return next(c for c in around_dc.coeffs() if c)

    return lowest(poles) / lowest(zeros)


def integrators(plan: Plan) -> Gains:
    """The plan closed in the plainest way, with every channel pole at 0."""
    return plan.close([QQ.poly([0, 1]) ** order for order in plan.orders])
