"""The paper's route from a member of a family to F and G, with every matrix on the way.

`MemberPlan` reaches the same loops in one step. This longer road is for reading.
"""

from dataclasses import dataclass
from functools import cached_property

from morgan_search.algebra.matrix import QQ, Matrix, Poly, beside, stack
from morgan_search.model.admissible import Chart
from morgan_search.model.derivatives import output_derivatives
from morgan_search.model.member import Member
from morgan_search.model.structure import Structure
from morgan_search.synthesis.gains.plan import Gains
from morgan_search.synthesis.gains.regular import falb_wolovich
from morgan_search.synthesis.poles.hidden import Placement

MAX_DIGITS = 10**7
"""The most digits in P, counted as n² times its longest number."""

_SLACK = 5  # how far Hadamard's bound may lie above that before P is not even computed


def too_large(structure: Structure) -> bool:
    """Whether the exact steps could take minutes. The answer does not depend on the machine."""
    allowed = MAX_DIGITS / structure.plant.n_states**2
    per_step, start = (M.primitive().digits() for M in (structure.A, structure.B))
    bound = sum(length * (length * per_step / 2 + start) for length in structure.sigma)
    return bound > _SLACK * allowed or structure.popov().P.digits() > allowed


def _pole(structure: Structure) -> Poly:
    """Every free pole goes to −1, or to 0 in discrete time, which keeps the numbers short."""
    return QQ.poly([int(not structure.plant.discrete), 1])


def regular_pair(structure: Structure, A: Matrix, B: Matrix, C: Matrix, D: Matrix) -> Gains:
    """Falb and Wolovich's pair for a system whose decoupling matrix has full row rank."""
    outputs = output_derivatives(A, B, C, D)
    poles = [_pole(structure) ** output.degree for output in outputs]
    F, G = falb_wolovich(outputs, poles, [1] * len(poles))
    return Gains(F, G, [QQ.poly([1])] * len(poles), poles)


class PopovSystem:
    """The plant's controllable part (A_r, B_r, C_r, D_r), under x = P·x_r and u = G_I·u_r."""

    def __init__(self, structure: Structure) -> None:
        self.structure, form = structure, structure.popov()
        self.P, self.G_I = form.P, form.G_I
        self._chains = [range(k, k + n) for k, n in zip(form.starts, form.sigma, strict=True)]
        order = self.P.width
        K = QQ.matrix([[int(k in c[-1:]) for k in range(order)] for c in self._chains], order)
        inner = [k for chain in self._chains for k in chain[:-1]]
        shift = QQ.units(order, inner) @ QQ.units(order, [k + 1 for k in inner]).T
        self.Lambda = -self.G_I.T.solve_left(form.U.T).T
        self.A_r, self.B_r = shift + K.T @ self.Lambda, K.T
        self.C_r, self.D_r = structure.C @ self.P, structure.D @ self.G_I

    @cached_property
    def P_inverse(self) -> Matrix:
        """P⁻¹, or a left inverse if the plant is not controllable.

        Each state of a chain is the derivative of the one before, so only the first is solved for.
        """
        chains = [chain for chain in self._chains if chain]
        firsts = self.P.solve_left(QQ.units(self.P.width, [chain[0] for chain in chains]).T)
        rows = [QQ.flat(0, self.P.height)]
        for t, chain in enumerate(chains):
            rows.append(firsts.take([t]))
            for _ in chain[1:]:
                rows.append(rows[-1] @ self.structure.A)
        return stack(*rows)


@dataclass(frozen=True)
class Route:
    """The steps for one member, in a chart where its [D̃]_hc is nonsingular."""

    system: PopovSystem
    member: Member
    chart: Chart

    @property
    def _chains(self) -> tuple[list[int], list[int]]:
        """The chains of the paper's superscripts a, in the chart, and b, outside it."""
        charts = self.system.structure.charts
        return charts.chains(self.chart), charts.other_chains(self.chart)

    @cached_property
    def Q_A(self) -> Matrix:
        """The first unit vectors that make Q invertible."""
        field, Q_B = self.system.structure.prime_field, self.member.Q_B
        pivots = beside(Q_B.over(field), field.identity(Q_B.height)).echelon()[1]
        return QQ.units(Q_B.height, [p - Q_B.width for p in pivots[Q_B.width :]])

    @cached_property
    def Q(self) -> Matrix:
        """[Q_A, Q_B]."""
        return beside(self.Q_A, self.member.Q_B)

    @cached_property
    def Q_inverse(self) -> Matrix:
        """Q⁻¹."""
        return self.Q.inverse()

    @cached_property
    def G_0(self) -> Matrix:
        """The new inputs drive the chains outside the chart. Read literally, it is a selection."""
        leading = self.member.Lambda
        return leading @ leading.take(self._chains[1]).inverse()

    @cached_property
    def K_a(self) -> Matrix:
        """The coefficients of s in M(s) at the chain ends, which cancel the top powers of s."""
        a, b = (QQ.units(self.G_0.height, chains).T for chains in self._chains)
        return a - a @ self.G_0 @ b

    @cached_property
    def mu_0(self) -> Matrix:
        """The solution of W_μ·μ = Q_μ that is zero on Q_A, as the constant terms of M(s)."""
        lower = (c.chain_inputs().take(columns=range(c.degree)) for c in self.member.columns)
        Q_mu = -self.K_a @ beside(*lower)
        return beside(QQ.flat(self.K_a.height, self.Q_A.width), Q_mu) @ self.Q_inverse

    @cached_property
    def annihilator(self) -> Matrix:
        """The rows that vanish on Q_B. Every solution is μ_0 + t·annihilator."""
        return self.Q_inverse.take(range(self.Q_A.width))

    def _preliminary(self, mu: Matrix) -> Matrix:
        """F^a = sK^a − Λ^a − M(s) and F^b = 0."""
        F_a = -self.K_a @ self.system.Lambda - mu
        return QQ.units(self.G_0.height, self._chains[0]) @ F_a

    @cached_property
    def zero_block(self) -> tuple[Matrix, Matrix]:
        """(X, Y) such that the input decoupling zeros are the eigenvalues of X + Y·t."""
        A_r, B_r = self.system.A_r, self.system.B_r
        X = self.annihilator @ (A_r + B_r @ self._preliminary(self.mu_0)) @ self.Q_A
        return X, -self.annihilator @ B_r.take(columns=self._chains[0])

    @cached_property
    def t(self) -> Matrix:
        """Values of the free parameters of M(s) that place the input decoupling zeros."""
        (X, Y), structure = self.zero_block, self.system.structure
        if not X.height:
            return QQ.flat(Y.width, 0)
        return Placement([_pole(structure)] * X.height, structure.prime_field).gain(X, Y)

    @cached_property
    def F_0(self) -> Matrix:
        """The preliminary feedback."""
        return self._preliminary(self.mu_0 + self.t @ self.annihilator)

    @cached_property
    def square(self) -> tuple[Matrix, Matrix, Matrix, Matrix]:
        """A_f, B_f, C_f and D_f: the system under u_r = F_0·x_r + G_0·u_f, with x_r = Q·x_f."""
        system = self.system
        return (
            self.Q_inverse @ (system.A_r + system.B_r @ self.F_0) @ self.Q,
            self.Q_inverse @ system.B_r @ self.G_0,
            (system.C_r + system.D_r @ self.F_0) @ self.Q,
            system.D_r @ self.G_0,
        )

    @cached_property
    def regular(self) -> Gains:
        """F_f and G_f, by Falb and Wolovich on the controllable block of the square system."""
        A_f, B_f, C_f, D_f = self.square
        block = range(self.Q_A.width, self.Q.width)
        reached = A_f.take(block, block), B_f.take(block), C_f.take(columns=block), D_f
        pair = regular_pair(self.system.structure, *reached)
        return pair._replace(F=beside(QQ.flat(pair.F.height, self.Q_A.width), pair.F))

    @cached_property
    def gains(self) -> Gains:
        """F = G_I·(F_0 + G_0·F_f·Q⁻¹)·P⁻¹ and G = G_I·G_0·G_f."""
        system, F_f, G_f = self.system, self.regular.F, self.regular.G
        F = system.G_I @ (self.F_0 + self.G_0 @ F_f @ self.Q_inverse) @ system.P_inverse
        return self.regular._replace(F=F, G=system.G_I @ self.G_0 @ G_f)
