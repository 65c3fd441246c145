"""What a question may ask beyond Morgan's problem, and the plant on which that is searched.

A measured disturbance becomes a further input, and a further output that is never raised. An
unmeasured one drives the states w = Lx along its columns of Bd as it pleases. So it is rejected
exactly when w is, and w is measured: it takes the disturbance's place, and leaves the states.
"""

from dataclasses import dataclass
from functools import cached_property

from morgan_search.algebra.matrix import QQ, Field, Matrix, Poly, beside, stack
from morgan_search.model.admissible import Degrees
from morgan_search.model.geometry import Nulling, System
from morgan_search.model.groups import Groups
from morgan_search.model.plant import Plant
from morgan_search.model.popov import PopovForm, popov_form
from morgan_search.model.structure import Structure


@dataclass(frozen=True)
class Conditions:
    """The loop is block diagonal in these groups, and has what else is asked for."""

    groups: Groups
    reject: bool = False
    """No disturbance reaches an output. The plant says which are measured."""
    relative_degrees: Degrees | None = None
    """Exactly these. They go with groups of one output."""

    @property
    def diagonal(self) -> bool:
        """Whether every output is a group of its own."""
        return all(len(group) == 1 for group in self.groups)

    @property
    def plain(self) -> bool:
        """Whether this is Morgan's problem."""
        return self.diagonal and not self.reject and self.relative_degrees is None


@dataclass(frozen=True)
class _Form(PopovForm):
    """A Popov form whose last outputs, the unmeasured disturbances, are not proper."""

    numerator: list[list[Poly]]

    @cached_property
    def N(self) -> list[list[Poly]]:
        return self.numerator


class BlockStructure(Structure):
    """The structure of the plant with inputs (u, d, w) and outputs (y, d, w), and its groups.

    d are the measured disturbances. Inputs that repeat others are left out. In the Popov form the
    unmeasured disturbances stand in the place of w, with the relative degree −1.
    """

    def __init__(self, base: Structure, conditions: Conditions) -> None:
        self.base, self.conditions = base, conditions
        plant, (A, B, C, D) = base.plant, base.matrices(QQ)
        n, m = A.height, C.height
        names = plant.disturbances if conditions.reject else ()
        Bd = QQ.matrix(plant.Bd) if names else QQ.flat(n, 0)
        Dd = QQ.matrix(plant.Dd) if names else QQ.flat(m, 0)
        self.measured = [k for k, name in enumerate(names) if name in plant.feedforward]
        others = [k for k in range(len(names)) if k not in self.measured]
        self.direct = [(k, i) for k in others for i in range(m) if Dd[i, k]]
        """Each unmeasured disturbance with an output that it reaches through Dd."""
        self.unmeasured = [others[k] for k in Bd.take(columns=others).echelon()[1]]
        self.inputs = QQ.units(B.width, base.independent_inputs or [0])

        E = Bd.take(columns=self.unmeasured)
        states = QQ.units(n, E.T.echelon()[1]).T
        self.L = (states @ E).inverse() @ states
        self.rest = QQ.identity(n) - E @ self.L
        """x = rest·x + Bd·w."""
        drive = beside(B @ self.inputs, Bd.take(columns=self.measured), A @ E)
        q = len(self.measured) + E.width
        through = stack(
            beside(D @ self.inputs, Dd.take(columns=self.measured), C @ E),
            QQ.units(drive.width, range(drive.width - q, drive.width)).T,
        )
        self._drift = self.L @ A @ self.rest, self.L @ drive  # w′, but for the disturbance itself
        seen = stack(C @ self.rest, QQ.flat(q, n))
        matrices = self.rest @ A @ self.rest, self.rest @ drive, seen, through
        a, b, c, d = (M.fractions() for M in matrices)
        super().__init__(Plant(a, b, c, d, plant.dt), base.seed)
        self.groups = (*conditions.groups, *[tuple(range(m, m + q))] * bool(q))
        """The groups of outputs, and then the disturbances as one more."""

    def anew(self) -> Structure:
        """The same structure, which shares no state with this one."""
        return BlockStructure(self.base.anew(), self.conditions)

    def popov(self, field: Field = QQ) -> PopovForm:
        """The Popov form, with the unmeasured disturbances w′ − drift as its last outputs."""
        if field not in self._forms:
            (A, B, C, D), (c, d) = self.matrices(field), (M.over(field) for M in self._drift)
            probe = field if field.modulus else self.prime_field
            form = popov_form(A, B, stack(C, c), stack(D, d), probe)
            first, rows = self.outputs - c.height, range(self.outputs)
            numerator = [
                [*y[:first], *(y[i].left_shift(1) - y[i + c.height] for i in rows[first:])]
                for y in form.N
            ]
            outputs = form.C_r.take(rows), form.D_r.take(rows)
            self._forms[field] = _Form(
                field, form.sigma, form.P, form.G_I, form.U, *outputs, numerator
            )
        return self._forms[field]

    def can_raise(self, group: int, at_infinity: bool) -> bool:
        """Whether a group may gain a zero. A disturbance passes as it is."""
        given = at_infinity and self.conditions.relative_degrees is not None
        return group < len(self.conditions.groups) and not given

    @cached_property
    def obstacle(self) -> str | None:
        """Why no feedback of any kind meets the conditions, if that is plain without a search."""
        if self.base.obstacle or not self.direct:
            return self.base.obstacle
        plant, (k, i) = self.base.plant, self.direct[0]
        return (
            f"The disturbance {plant.disturbances[k]} is not measured, and reaches "
            f"{plant.outputs[i]} through Dd before any feedback can act."
        )

    @cached_property
    def regular_feedback_suffices(self) -> bool:
        """Whether the inputs first reach the groups in independent ways."""
        wanted = self.conditions.relative_degrees
        if self.obstacle or wanted not in (None, tuple(y.degree for y in self.base.derivatives)):
            return False
        field = self.prime_field
        B_star, _ = block_derivatives(System(*self.matrices(field)), self.groups, field)
        return B_star.rank() == self.outputs


def block_derivatives(system: System, groups: Groups, probe: Field) -> tuple[Matrix, Matrix]:
    """B* and Φ in ξ(d/dt)·y = Φx + B*u, where ξ holds the interactor of each group.

    Each group must be right invertible. Its rows stand where its outputs do.
    """
    rows: dict[int, tuple[Matrix, Matrix]] = {}
    for group in groups:
        nulling = Nulling(system.outputs(group), range(len(group)), probe)
        B_star = nulling.K.T.kernel().T
        rows |= {i: (B_star.take([k]), -B_star.take([k]) @ nulling.F) for k, i in enumerate(group)}
    B_stars, Phis = zip(*(rows[i] for i in sorted(rows)), strict=True)
    return stack(*B_stars), stack(*Phis)
