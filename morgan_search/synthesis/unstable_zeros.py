"""The plant's unstable zeros, and the channels in which every stable decoupled loop has them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from morgan_search.algebra.feedback import loop_polynomial
from morgan_search.algebra.krylov import reachable_polynomial
from morgan_search.algebra.matrix import QQ, Matrix, Poly, beside, stack
from morgan_search.algebra.polynomials import factors_with_image, irreducible_factors, product
from morgan_search.algebra.roots import factor_roots
from morgan_search.backends.linear.essential import EssentialOrders
from morgan_search.deadline import checkpoint
from morgan_search.model.derivatives import decoupling_matrix
from morgan_search.model.structure import Structure
from morgan_search.synthesis.dynamic_extension import dynamic_extension
from morgan_search.synthesis.gains.regular import falb_wolovich
from morgan_search.synthesis.poles.defaults import time_scale


@dataclass(frozen=True)
class CopiedZero:
    """An unstable zero that the channels have more often than the plant does."""

    zero: complex
    channels: tuple[int, ...]
    """How often each channel has it."""
    copies: int
    """How many more times that is in all. Each copy takes one state."""

    def names(self, outputs: Sequence[str]) -> list[str]:
        """The outputs of the channels, each as often as it has the zero."""
        pairs = zip(outputs, self.channels, strict=True)
        return [name for name, count in pairs for _ in range(count)]


class UnstableZeros:
    """Read off a decoupled loop of a stabilisable plant, in which all its zeros are hidden poles.

    That loop is the one of Falb and Wolovich, after the dynamic extension. The hidden poles that
    the spare inputs do not reach are the zeros, and channel i must keep those that v_i reaches.
    """

    def __init__(self, structure: Structure, essential: EssentialOrders) -> None:
        plant, self._delays = structure.plant, essential.integrators
        self.structure, F, G, outputs = dynamic_extension(structure, essential)
        self.chains = [stack(*y.rows).take(range(y.degree)) for y in outputs]
        """The states of each channel: its output and the derivatives below the essential order."""
        self.speed, self.degrees = time_scale(plant), essential.degrees
        self.integrator = QQ.poly([-int(plant.discrete), 1])
        """Each channel of the loop is a chain of these, which keeps its numbers short."""
        poles = [self.integrator**r for r in self.degrees]
        inner_F, inner_G = falb_wolovich(outputs, poles, [1] * plant.n_outputs)
        self.F, self.G = F + G @ inner_F, G @ inner_G
        self.spare = G @ decoupling_matrix(outputs).kernel()

        field = self.structure.prime_field
        A, B, _, _ = self.structure.matrices(field)
        loop = A + B @ self.F.over(field)

        def reached(*inputs: Matrix) -> Poly:
            checkpoint()
            return reachable_polynomial(loop, B @ beside(self.spare, *inputs).over(field))

        movable = reached()
        self.hidden_count: int = movable.degree()
        """The hidden poles that the spare inputs can move."""
        zeros = reached(self.G) // movable // field.poly(product(poles).coeffs())
        factors = factors_with_image(self.loop_factors, zeros, field) if zeros.degree() else []
        distinct = [f for k, f in enumerate(factors) if f not in factors[:k]]
        roots = [(f, factor_roots(f, plant.discrete)) for f in distinct]
        self._bad = [(f, [z.value for z in all_ if not z.stable]) for f, all_ in roots]
        self.factors = [f for f in factors if any(f == g and bad for g, bad in self._bad)]
        """The irreducible factors of the zero polynomial that are not stable, with repeats."""
        self.stable_count: int = zeros.degree() - self.unstable_count(self.factors)
        """The number of the plant's stable zeros."""
        self.channels: list[list[Poly]] = []
        """Those of the factors that each channel must have."""
        for i, chain in enumerate(poles):
            own = reached(self.G.take(columns=[i])) // movable // field.poly(chain.coeffs())
            self.channels.append(factors_with_image(self.factors, own, field))

    def unstable_count(self, factors: Sequence[Poly]) -> int:
        """The number of unstable roots that some factors of the zero polynomial have."""
        return sum(factors.count(factor) * len(values) for factor, values in self._bad)

    @cached_property
    def loop_factors(self) -> list[Poly]:
        """The irreducible factors of the loop's characteristic polynomial."""
        return irreducible_factors(loop_polynomial(self.structure.A, self.structure.B, self.F))

    @property
    def loop(self) -> Matrix:
        """The loop's A."""
        A, B, _, _ = self.structure.matrices(QQ)
        return A + B @ self.F

    @property
    def copied(self) -> tuple[CopiedZero, ...]:
        """The unstable zeros that belong to no single output."""
        found = []
        for factor, values in self._bad:
            counts = tuple(channel.count(factor) for channel in self.channels)
            if copies := sum(counts) - self.factors.count(factor):
                found += [CopiedZero(value, counts, copies) for value in values]
        return tuple(found)

    @property
    def copies(self) -> int:
        """The states that the copies take. Rational gains copy a factor's stable roots too."""
        in_channels = sum(f.degree() for channel in self.channels for f in channel)
        return int(in_channels - sum(f.degree() for f in self.factors))

    @property
    def sufficient(self) -> int:
        """So many added integrators allow a stable loop with rational gains."""
        return self._delays + self.copies

    @property
    def necessary(self) -> int:
        """No stable loop has fewer. For a square plant so many suffice, with real gains.

        A loop needs a state for each essential order, each stable zero of the plant, and each
        unstable zero of a channel. The poles that the spare inputs move may serve for them.
        """
        return self._delays + sum(zero.copies for zero in self.copied) - self.hidden_count
