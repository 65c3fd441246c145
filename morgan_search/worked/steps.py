"""The intermediates of the paper's procedure, under the paper's names."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import sympy

from morgan_search.backends.symbolic.constraints import Constraints, s
from morgan_search.model.admissible import AdmissibleFamilies, Chart, Charts
from morgan_search.results.solve import SolveResult
from morgan_search.worked.attempts import Attempt

Step: TypeAlias = sympy.ImmutableMatrix | None


@dataclass(frozen=True, repr=False, kw_only=True)
class WorkedSteps(SolveResult):
    """Exact sympy matrices, each None if the procedure did not get that far.

    They compose as F = G_I·(F_0 + G_0·F_f·Q⁻¹)·P⁻¹ and G = G_I·G_0·G_f.
    """

    P: Step = None
    """x = P·x_r. It has fewer columns than rows if the plant is not controllable."""
    P_inverse: Step = None
    """P⁻¹, or else a left inverse."""
    G_I: Step = None
    """u = G_I·u_r. An input that repeats others has no column."""
    A_r: Step = None
    B_r: Step = None
    """P⁻¹·B·G_I, which the paper writes as B_r·G_I."""
    C_r: Step = None
    D_r: Step = None
    Lambda: Step = None
    """The Λ of sK − Λ: the rows of A_r at the chain ends."""

    attempts: tuple[Attempt, ...] = ()
    """The first families, or literal configurations, that were found to fail."""
    more_attempts: bool = False
    failed: Constraints | None = None
    """The constraints at the last test of the attempt that is shown in full."""
    omitted: str | None = None
    """Why steps are missing, if they are."""

    constraints: Constraints | None = None
    """The constraints of the chosen configuration."""
    point: Step = None
    """The value given to each of `constraints.parameters`."""
    Q: Step = None
    """[Q_A, Q_B] at that point."""
    K_a: Step = None
    """The coefficients of s in M(s), at the chain ends."""
    mu_0: Step = None
    annihilator: Step = None
    """The constant terms of M(s) are mu_0 + t·annihilator, for any t."""
    t: Step = None
    """The values given to the free parameters of M(s)."""
    F_0: Step = None
    G_0: Step = None
    A_f: Step = None
    B_f: Step = None
    C_f: Step = None
    D_f: Step = None
    F_f: Step = None
    G_f: Step = None

    @property
    def admissible_families(self) -> AdmissibleFamilies:
        """𝓘."""
        return AdmissibleFamilies(self.controllability_indices, self.plant.n_outputs)

    @property
    def charts(self) -> Charts:
        """𝓜."""
        return Charts(self.controllability_indices, self.plant.n_outputs)

    @property
    def N(self) -> Step:
        """The plant's numerator N(s): column t is the output of chain t."""
        if self.C_r is None or self.D_r is None:
            return None
        sigma = self.controllability_indices
        chains = [(t, k) for t, length in enumerate(sigma) for k in range(length)]
        entries = [s**k if t == j else 0 for t, k in chains for j in range(len(sigma))]
        S = sympy.ImmutableMatrix(len(chains), len(sigma), entries)
        inputs = sympy.diag(*(s**length for length in sigma)) - self.Lambda * S
        return (self.C_r * S + self.D_r * inputs).expand()

    def _constraint(self, name: str) -> Any:
        return getattr(self.constraints, name) if self.constraints else None

    @property
    def chart(self) -> Chart | None:
        """The chosen 𝓜_j."""
        return self.constraints.chart if self.constraints else None

    @property
    def literal(self) -> bool | None:
        """Whether the chart is read as the paper does."""
        return self.constraints.literal if self.constraints else None

    @property
    def Q_B(self) -> Step:
        """Q_B with every parameter."""
        return self._constraint("Q_B")

    @property
    def N_hat(self) -> Step:
        """N̂(s) with every parameter."""
        return self._constraint("N_hat")

    @property
    def vanishing_parameters(self) -> tuple[sympy.Symbol, ...] | None:
        """The parameters of Q_B that had to be zero."""
        return self.constraints.vanishing_parameters if self.constraints else None

    @property
    def N_alpha(self) -> Step:
        """N_α in the parameters that are left."""
        return self._constraint("N_alpha")

    @property
    def D_hc(self) -> Step:
        """[D̃]_hc in the parameters that are left."""
        return self._constraint("D_hc")

    @property
    def W_mu(self) -> Step:
        """W_μ in the parameters that are left."""
        return self._constraint("W_mu")

    @property
    def Q_mu(self) -> Step:
        """The right side of W_μ·μ = Q_μ."""
        return self._constraint("Q_mu")

    @property
    def free_parameters(self) -> tuple[sympy.Symbol, ...] | None:
        """The free parameters t_1, t_2, ... of M(s), row by row."""
        if self.t is None:
            return None
        return tuple(sympy.Symbol(f"t_{k + 1}") for k in range(len(self.t)))

    @cached_property
    def M(self) -> Step:
        """M(s) with its free parameters. A chain of length 0 has a column before the states'."""
        if self.t is None or self.K_a is None or self.B_r is None:
            return None
        t = sympy.ImmutableMatrix(*self.t.shape, self.free_parameters)
        states = s * self.K_a * self.B_r.T + self.mu_0 + t * self.annihilator
        return self.K_a[:, : self.controllability_indices.count(0)].row_join(states)

    @cached_property
    def zero_block(self) -> Step:
        """The top left block of A_f for any t. Its eigenvalues are the input decoupling zeros."""
        if self.t is None or self.A_f is None or self.B_r is None or self.constraints is None:
            return None
        size, t = self.t.cols, sympy.ImmutableMatrix(*self.t.shape, self.free_parameters)
        driven = self.annihilator * self.B_r[:, self.constraints.chart_chains]
        return (self.A_f[:size, :size] - driven * (t - self.t)).expand()

    @property
    def H(self) -> Step:
        """The closed loop's transfer matrix."""
        if self.channels is None:
            return None
        entries = (
            sympy.Poly(c.numerator, s).as_expr() / sympy.Poly(c.denominator, s).as_expr().factor()
            for c in self.channels
        )
        return sympy.ImmutableMatrix(sympy.diag(*entries))
