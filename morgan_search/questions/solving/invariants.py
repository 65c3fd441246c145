"""A plant's zeros, indices and invariant subspaces, each computed when it is first asked for."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

from morgan_search.algebra.krylov import reachable_polynomial
from morgan_search.algebra.matrix import QQ, Matrix, Poly, beside, stack
from morgan_search.algebra.modular import feedback_charpoly
from morgan_search.algebra.polynomials import (
    at_matrix,
    descending,
    factors_with_image,
    irreducible_factors,
)
from morgan_search.model.entries import Rows
from morgan_search.model.geometry import Nulling, System, infinite_zeros
from morgan_search.model.groups import Groups
from morgan_search.model.popov import popov_form
from morgan_search.model.structure import Structure
from morgan_search.results.structure import MorseLists
from morgan_search.synthesis.gains.loop_poles import Coefficients, PoleSet


class Invariants:
    """Whole numbers come from the structure's prime field, and all else from the rationals.

    The prime field says which of the exact factors of a polynomial are zeros, so that a zero costs
    no rational subspace.
    """

    def __init__(self, structure: Structure) -> None:
        self._structure, self._field = structure, structure.prime_field
        self._exact = System(*structure.matrices(QQ))
        self._image = self._exact.over(self._field)
        self._point = self._field.random(structure.rng("invariants"))

    def _nulling(self, image: System) -> Nulling:
        return Nulling(image, image.independent_outputs(self._point), self._field)

    def _lifted(self, system: System, image: Nulling) -> Nulling:
        return Nulling(system, image.independent, self._field)

    @cached_property
    def _plant(self) -> Nulling:
        return self._nulling(self._image)

    @cached_property
    def _dual(self) -> Nulling:
        return self._nulling(self._image.dual())

    @cached_property
    def _exact_plant(self) -> Nulling:
        return self._lifted(self._exact, self._plant)

    @property
    def controllability_indices(self) -> tuple[int, ...]:
        """Ascending. A 0 is an input that acts through D alone."""
        return self._structure.sigma

    @cached_property
    def observability_indices(self) -> tuple[int, ...]:
        """The controllability indices of the dual plant."""
        return popov_form(*self._image.dual(), self._field).sigma

    @property
    def rank(self) -> int:
        """The rank of the transfer matrix."""
        return len(self._plant.independent)

    @cached_property
    def relative_degrees(self) -> tuple[int | None, ...]:
        """The order of each row's zero at infinity. None if no input reaches the output."""
        outputs = self._structure.derivatives
        return tuple(None if output.b_star.is_zero() else output.degree for output in outputs)

    @cached_property
    def infinite_zeros(self) -> tuple[int, ...]:
        """The orders of the zeros at infinity, ascending. There is a 0 for each rank of D."""
        return infinite_zeros(self._image, self.rank)

    def infinite_zeros_of(self, outputs: Sequence[int]) -> tuple[int, ...]:
        """The same for the plant with only these outputs, which count from 0."""
        part = self._image.outputs(outputs)
        return infinite_zeros(part, len(part.independent_outputs(self._point)))

    def regular_feedback_suffices(self, groups: Groups) -> bool:
        """Descusse, Lafay and Malabre's condition for decoupling these groups."""
        together = sorted(order for group in groups for order in self.infinite_zeros_of(group))
        return self.rank == self._structure.outputs and tuple(together) == self.infinite_zeros

    @cached_property
    def essential_orders(self) -> tuple[int, ...] | None:
        """The column degrees of the interactor. None unless the plant is right invertible."""
        if self.rank < self._structure.outputs:
            return None
        columns = zip(*self._plant.interactor, strict=True)
        return tuple(max(p.degree() for p in column) for column in columns)

    @cached_property
    def interactor(self) -> tuple[tuple[Coefficients, ...], ...] | None:
        """Wolovich and Falb's lower triangular ξ. None unless the plant is right invertible."""
        if self.rank < self._structure.outputs:
            return None
        return tuple(tuple(map(descending, row)) for row in self._exact_plant.interactor)

    def _zeros(self, factors: Sequence[Poly]) -> PoleSet:
        return PoleSet.of(factors, self._structure.plant.discrete)

    def _zero_factors(self, system: System, image: Nulling) -> list[Poly]:
        if not image.zero_dynamics.height:
            return []
        poles = feedback_charpoly(system.A, system.B, self._lifted(system, image).F)
        zeros = image.zero_dynamics.charpoly()
        return factors_with_image(irreducible_factors(poles), zeros, self._field)

    @cached_property
    def _factors(self) -> list[Poly]:
        return self._zero_factors(self._exact, self._plant)

    @cached_property
    def invariant_zeros(self) -> PoleSet:
        """The finite zeros: where the system matrix loses rank."""
        return self._zeros(self._factors)

    @cached_property
    def transmission_zeros(self) -> PoleSet:
        """The zeros of the transfer matrix: the invariant zeros of a minimal realisation."""
        minimal = self._image.reachable_part().dual().reachable_part().dual()
        image = self._nulling(minimal).zero_dynamics.charpoly()
        return self._zeros(factors_with_image(self._factors, image, self._field))

    @cached_property
    def row_zeros(self) -> tuple[PoleSet, ...]:
        """The invariant zeros of the plant with each output alone."""
        rows = ([i] for i in range(self._structure.outputs))
        parts = ((self._exact.outputs(i), self._nulling(self._image.outputs(i))) for i in rows)
        return tuple(self._zeros(self._zero_factors(*part)) for part in parts)

    @cached_property
    def _modes(self) -> list[Poly]:
        return irreducible_factors(self._exact.A.charpoly())

    def _unreached(self, system: System) -> PoleSet:
        image = system.A.charpoly() // reachable_polynomial(system.A, system.B)
        modes = self._modes if image.degree() else []
        return self._zeros(factors_with_image(modes, image, self._field))

    @cached_property
    def input_decoupling_zeros(self) -> PoleSet:
        """The uncontrollable modes."""
        return self._unreached(self._image)

    @cached_property
    def output_decoupling_zeros(self) -> PoleSet:
        """The unobservable modes."""
        return self._unreached(self._image.dual())

    @cached_property
    def morse_lists(self) -> MorseLists:
        """I1 to I4."""
        right, left = self._plant.right_indices, self._dual.right_indices
        return MorseLists(self._invariant_factors(), right, left, self.infinite_zeros)

    def _invariant_factors(self) -> tuple[Coefficients, ...]:
        """The k-th power of a factor divides so many of them as its kernel gains at that power."""
        found: list[Poly] = []
        for coefficients, times in Counter(map(descending, self._factors)).items():
            factor = QQ.poly(reversed(coefficients))
            for blocks in self._blocks(factor, times):
                found += [QQ.poly([1])] * (blocks - len(found))
                found[:blocks] = [p * factor for p in found[:blocks]]
        return tuple(map(descending, reversed(found)))

    def _blocks(self, factor: Poly, times: int) -> list[int]:
        """For k = 1, 2, ..., how many Jordan blocks of a root of the factor have size k or more."""
        if times == 1:
            return [1]
        power = step = at_matrix(self._field.poly(factor.coeffs()), self._plant.zero_dynamics)
        lost = [0]
        while lost[-1] < times:
            lost.append((power.height - power.rank()) // factor.degree())
            power @= step
        return [after - before for before, after in pairwise(lost)]

    @cached_property
    def V_star(self) -> Rows:
        """A basis of V*, the states from which some input holds the output at zero."""
        return self._exact_plant.V.fractions()

    @cached_property
    def R_star(self) -> Rows:
        """A basis of R*, the states that can be reached with the output held at zero."""
        if self._plant.R.height == self._plant.V.height:
            return self.V_star
        return self._exact_plant.R.fractions()

    @cached_property
    def S_star(self) -> Rows:
        """A basis of S*, the least conditioned invariant subspace that holds the inputs."""
        return self._lifted(self._exact.dual(), self._dual).seen.fractions()

    def can_hide(self, Bd: Matrix, Dd: Matrix, measured: Sequence[bool]) -> bool:
        """Whether feedback, and feedforward of the measured ones, keeps disturbances off y."""
        _, B, _, D = self._image
        seen = self._plant.seen
        inputs = stack(seen @ B, D)
        entering = stack(seen @ Bd.over(self._field), Dd.over(self._field))
        columns = (entering.take(columns=[j]) for j in range(entering.width))
        return all(
            beside(inputs, column).rank() == inputs.rank() if known else column.is_zero()
            for column, known in zip(columns, measured, strict=True)
        )
