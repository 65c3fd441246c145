"""Gains for groups and disturbances: first any decoupling gains, and then their free poles.

The poles of a group are moved from its own new inputs, by feedback of the states modulo all that
the other inputs reach. No other group feels that (Wonham and Morse).
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from morgan_search.algebra.feedback import loop_polynomial
from morgan_search.algebra.krylov import reachable_polynomial, reachable_subspace
from morgan_search.algebra.matrix import QQ, Matrix, Poly, beside, stack
from morgan_search.algebra.polynomials import factors_with_image, irreducible_factors
from morgan_search.algebra.rationals import rounded
from morgan_search.algebra.roots import is_stable
from morgan_search.errors import InputError
from morgan_search.model.conditions import BlockStructure, block_derivatives
from morgan_search.model.geometry import System
from morgan_search.model.member import Member
from morgan_search.synthesis.gains.singular import MemberPlan
from morgan_search.synthesis.poles.defaults import butterworth
from morgan_search.synthesis.poles.hidden import Placement, Regulator
from morgan_search.synthesis.poles.request import Request, share_out

_MOST_PLACED = 30  # with more states, exact placement is slow and its gains do not survive rounding


class BlockGains(NamedTuple):
    """u = Fx + Gv + Hd. H has a column for each disturbance, and none unless they are rejected."""

    F: Matrix
    G: Matrix
    H: Matrix


def decoupling_gains(structure: BlockStructure, member: Member | None, speed: float) -> BlockGains:
    """Regular feedback that makes the loop the inverse of a stable interactor.

    Given a member, it acts on that member's square loop, and else on the plant itself.
    """
    (A, B, C, D), base = structure.matrices(QQ), structure.base
    F, G = QQ.flat(B.width, A.height), QQ.identity(B.width)
    if member is not None:
        F, G = MemberPlan(structure, member).square_loop()
    pole = rounded(math.exp(-speed), 2 - min(0, math.floor(math.log10(speed))))
    shift = QQ.identity(A.height) * (pole if base.plant.discrete else -rounded(speed, 2))
    loop = System(A + B @ F - shift, B @ G, C + D @ F, D @ G)
    B_star, Phi = block_derivatives(loop, structure.groups, structure.prime_field)
    G @= B_star.T @ (B_star @ B_star.T).inverse()
    F -= G @ Phi

    inputs, given = range(structure.inputs.width), range(structure.inputs.width, B.width)
    new, passed = range(base.outputs), range(base.outputs, structure.outputs)
    H = structure.inputs @ G.take(inputs, passed) @ G.take(given, passed).inverse()
    count = len(structure.measured)
    from_states = H.take(columns=range(count, H.width)) @ structure.L
    columns = QQ.units(
        len(base.plant.disturbances) * structure.conditions.reject, structure.measured
    )
    return BlockGains(
        structure.inputs @ F.take(inputs) @ structure.rest + from_states,
        structure.inputs @ G.take(inputs, new),
        H.take(columns=range(count)) @ columns.T,
    )


class FreePoles:
    """The poles of a decoupled loop that can still move, in parts that move independently.

    There is a part for each group. Then come the modes that no output sees and spare inputs
    reach, and last those that nothing reaches once the loop is closed. `use_spare` is for regular
    feedback: it can change the family, and in a member it can join the zeros of two groups.
    """

    def __init__(
        self, structure: BlockStructure, gains: BlockGains, speed: float, use_spare: bool
    ) -> None:
        base, self._gains, self._speed = structure.base, gains, speed
        self._groups, self._probe = structure.conditions.groups, base.prime_field
        self._system, self._discrete = System(*base.matrices(QQ)), base.plant.discrete
        A, B, _, D = self._system
        self._loop = A + B @ gains.F
        loads = QQ.matrix(base.plant.Bd) + B @ gains.H if gains.H.width else QQ.flat(A.height, 0)
        spare = stack(D, self._seen(gains.F)[0] @ B).kernel() if use_spare else B.take([]).T
        new = [gains.G.take(columns=group) for group in self._groups]
        nothing = QQ.flat(A.height, 0)
        self._parts = [
            (own, beside(loads, *(B @ G for G in (spare, *new) if G is not own))) for own in new
        ]
        """The inputs that move each part, and the directions whose reach it must not feed back."""
        self._parts += [
            (spare, nothing),
            (QQ.identity(B.width), beside(loads, B @ spare, B @ gains.G)),
        ]

    def _seen(self, F: Matrix) -> tuple[Matrix, list[int]]:
        """Rows that span what the outputs see of the states, and their pivots."""
        A, B, C, D = self._system
        rows, pivots = reachable_subspace((A + B @ F).T, (C + D @ F).T, self._probe)
        return rows.take(range(len(pivots))), pivots

    @cached_property
    def _modes(self) -> list[Poly]:
        """The polynomial of each part, modulo the prime."""
        loop, B = self._loop.over(self._probe), self._system.B

        def reached(directions: Matrix) -> Poly:
            return reachable_polynomial(loop, directions.over(self._probe))

        return [reached(beside(B @ own, others)) // reached(others) for own, others in self._parts]

    def _wanted(self, request: Request) -> list[Sequence[Poly] | None]:
        """The factors that the request deals to each part."""
        *orders, spare, rest = (modes.degree() for modes in self._modes)
        if (targets := request.assign(orders, spare + rest)) is None:
            raise InputError(request.complaint(orders, spare + rest))
        hidden = None if targets.hidden is None else share_out(targets.hidden, [spare, rest])
        if targets.hidden is not None and hidden is None:
            raise InputError(
                f"the hidden modes of this design come in sets of {spare} and {rest}, and a "
                "conjugate pair cannot be split between them: make two of those poles real"
            )
        default: list[Sequence[Poly] | None] = [None]
        return [*(targets.channels or default * len(orders)), *(hidden or default * 2)]

    def placed(self, request: Request) -> BlockGains:
        """The gains with the wanted poles, and the other free ones stable."""
        F, (A, B, _, _) = self._gains.F, self._system
        plan = zip(self._parts, self._modes, self._wanted(request), strict=True)
        for (inputs, others), modes, wanted in plan:
            if not modes.degree() or (wanted is None and self._are_stable(modes)):
                continue
            loop = A + B @ F
            reached, pivots = reachable_subspace(loop, others, self._probe)
            rows = reached.kernel().T
            columns = QQ.units(A.height, [k for k in range(A.height) if k not in pivots])
            F += inputs @ self._gain(rows @ loop @ columns, rows @ B @ inputs, wanted) @ rows
        return self._gains._replace(F=F, G=self._with_unit_gain(F))

    def _unstable_in(self, A: Matrix, B: Matrix, F: Matrix) -> list[Poly]:
        factors = irreducible_factors(loop_polynomial(A, B, F))
        return [factor for factor in factors if not is_stable(factor, self._discrete)]

    @cached_property
    def _unstable(self) -> list[Poly]:
        return self._unstable_in(self._system.A, self._system.B, self._gains.F)

    def _are_stable(self, modes: Poly) -> bool:
        return not factors_with_image(self._unstable, modes, self._probe)

    def _gain(self, A: Matrix, B: Matrix, wanted: Sequence[Poly] | None) -> Matrix:
        """An LQR in doubles by default. Where that finds no gain, exact placement does."""
        if wanted is not None:
            return Placement(wanted, self._probe).gain(A, B)
        reach = max(abs(x) for row in B.floats() for x in row)
        weight = min(max(reach / self._speed, 1e-12), 1e12) ** 2
        K = Regulator(weight, self._speed / 1000, self._discrete, self._probe).gain(A, B)
        if A.height > _MOST_PLACED:
            return K
        moved = reachable_polynomial((A + B @ K).over(self._probe), B.over(self._probe))
        if not factors_with_image(self._unstable_in(A, B, K), moved, self._probe):
            return K
        poles = butterworth(moved.degree(), self._speed, self._discrete)
        return self._gain(A, B, irreducible_factors(poles))

    def _with_unit_gain(self, F: Matrix) -> Matrix:
        """G such that each output settles at its reference, where the loop allows that."""
        (A, B, C, D), G, (rows, pivots) = self._system, self._gains.G, self._seen(F)
        columns = QQ.units(A.height, pivots)
        rest = QQ.identity(rows.height) * int(self._discrete) - rows @ (A + B @ F) @ columns
        if rest.rank() < rest.height:
            return G
        steady = ((C + D @ F) @ columns @ rest.inverse() @ rows @ B + D) @ G
        scaled = QQ.flat(G.height, G.width)
        for group in self._groups:
            block, own = steady.take(group, group), QQ.units(G.width, group)
            scale = block.inverse() if block.det() else QQ.identity(len(group))
            scaled += G @ own @ scale @ own.T
        return scaled
