"""Regular feedback after Falb and Wolovich, for a decoupling matrix of full row rank.

It needs no exact Popov form, so it stays fast on large measured plants.
"""

from collections.abc import Sequence
from functools import cached_property

from morgan_search.algebra.krylov import chain_lengths, reachable_subspace, resolvent_numerator
from morgan_search.algebra.matrix import QQ, Matrix, Poly, beside, stack
from morgan_search.algebra.polynomials import (
    at_matrix,
    entry_polynomials,
    factors_with_image,
    gcd,
    irreducible_factors,
    product,
)
from morgan_search.algebra.roots import is_stable
from morgan_search.model.derivatives import Derivatives, decoupling_matrix, derivatives
from morgan_search.model.structure import Structure
from morgan_search.synthesis.gains.plan import Gains, Tuning, integrators, unit_gain
from morgan_search.synthesis.poles.defaults import butterworth
from morgan_search.synthesis.poles.hidden import HiddenRule


def falb_wolovich(
    outputs: Sequence[Derivatives], poles: Sequence[Poly], gains: Sequence[object]
) -> tuple[Matrix, Matrix]:
    """The least F and G under which output i follows p_i(s)·y_i = k_i·v_i."""
    B_star = decoupling_matrix(outputs)
    inverse = B_star.T @ (B_star @ B_star.T).inverse()
    F = -inverse @ stack(*(y.applied(p) for y, p in zip(outputs, poles, strict=True)))
    return F, beside(*(inverse.take(columns=[i]) * k for i, k in enumerate(gains)))


def row_zeros(structure: Structure, i: int) -> list[Poly]:
    """The irreducible factors of ξ_i, the gcd of row i of the plant's numerator N(s)."""
    field, (A, B, C, D) = structure.prime_field, structure.matrices(QQ)
    image = gcd(chain[i] for chain in structure.popov(field).N)
    if image.degree() == 0:
        return []
    chi = A.charpoly()
    [row] = entry_polynomials([x.T @ B for x in resolvent_numerator(A.T, C.take([i]).T, chi)])
    multiple = gcd(p + chi * D[i, t] for t, p in enumerate(row))
    return factors_with_image(irreducible_factors(multiple), image, field)


class RegularPlan:
    """The textbook design. It cancels the stable row zeros, unless told to keep them all."""

    def __init__(self, structure: Structure, keep_all: bool = False) -> None:
        self.structure = structure
        self._discrete = structure.plant.discrete
        zeros = [row_zeros(structure, i) for i in range(structure.outputs)]
        self.kept = [
            product(f for f in row if keep_all or not is_stable(f, self._discrete)) for row in zeros
        ]
        self.cancelled = [product(row) // kept for row, kept in zip(zeros, self.kept, strict=True)]
        self.outputs = [self._without(i, kept) for i, kept in enumerate(self.kept)]
        self.orders = [output.degree for output in self.outputs]
        self._spare = decoupling_matrix(self.outputs).kernel()

    def _without(self, i: int, zeros: Poly) -> Derivatives:
        """The output ŷ = wx with y_i = zeros(s)·ŷ. Decoupling it leaves those zeros in y_i."""
        if zeros.degree() == 0:
            return self.structure.derivatives[i]
        A, B, C, D = self.structure.matrices(QQ)
        c, d = C.take([i]), D.take([i])
        R = reachable_subspace(A, B, self.structure.prime_field)[0].T
        powers = [B]
        while len(powers) < zeros.degree():
            powers.append(A @ powers[-1])
        wanted = beside(c @ R, QQ.flat(1, B.width * (len(powers) - 1)), d)
        w = beside(at_matrix(zeros, A) @ R, *powers).solve_left(wanted)
        return derivatives(A, B, w, d * 0)

    @cached_property
    def hidden_count(self) -> int:
        """The modes that the spare inputs reach, whatever the channel poles are."""
        field, (A, B, _, _) = self.structure.prime_field, self.structure.matrices(QQ)
        if not self._spare.width:
            return 0
        F = integrators(self).F
        return sum(chain_lengths((A + B @ F).over(field), (B @ self._spare).over(field)))

    def default_poles(self, tuning: Tuning) -> list[Poly]:
        """Butterworth poles at the plant's own speed."""
        pairs = zip(self.orders, tuning.speed_factors, strict=True)
        return [butterworth(order, tuning.speed * k, self._discrete) for order, k in pairs]

    def close(
        self, poles: Sequence[Poly], hidden: HiddenRule | None = None, exact: bool = True
    ) -> Gains:
        """The gains, always exact. The spare inputs act on the hidden modes, and on no output."""
        A, B, _, _ = self.structure.matrices(QQ)
        scales = [unit_gain(z, p, self._discrete) for z, p in zip(self.kept, poles, strict=True)]
        F, G = falb_wolovich(self.outputs, poles, scales)
        if hidden and self.hidden_count:
            F += self._spare @ hidden.gain(A + B @ F, B @ self._spare)
        parts = list(zip(scales, self.kept, self.cancelled, poles, strict=True))
        return Gains(F, G, [k * z * c for k, z, c, _ in parts], [p * c for _, _, c, p in parts])
