"""Singular feedback with short numbers, which only makes the decoupling matrix regular.

A member needs the exact Popov form, and on measured data its gains have thousands of digits. Here
one input at a time is given up instead, to hold y_i^(r_i) = h·x for an output i whose row of B*
depends on others. That raises r_i by the relative degree of h·x. Falb and Wolovich do the rest.
"""

from itertools import islice

from morgan_search.algebra.krylov import crate_order, krylov_rows
from morgan_search.algebra.matrix import QQ, Matrix
from morgan_search.backends.linear.essential import essential_orders
from morgan_search.model.derivatives import Derivatives, decoupling_matrix
from morgan_search.model.plant import Plant
from morgan_search.model.spaces import small_weights
from morgan_search.model.structure import Structure
from morgan_search.synthesis.gains.plan import Plan
from morgan_search.synthesis.gains.regular import RegularPlan
from morgan_search.synthesis.gains.rescaled import RescaledPlan, Rescaling

_TRIES = 4  # choices of h for one step


def _holding(structure: Structure, output: Derivatives, h: Matrix) -> Rescaling:
    """The plant with one input less, under the feedback that keeps y^(r) equal to h·x."""
    A, B, C, D = structure.matrices(QQ)
    row = output.b_star.entries()
    spent = max(range(B.width), key=lambda t: abs(row[t]))
    solved = QQ.units(B.width, [spent]) * (1 / row[spent])
    others = QQ.units(B.width, [t for t in range(B.width) if t != spent])
    F, G = solved @ (h - output.rows[-1]), others - solved @ output.b_star @ others
    a, b, c, d = (M.fractions() for M in (A + B @ F, B @ G, C + D @ F, D @ G))
    plant = Plant(a, b, c, d, structure.plant.dt)
    return Rescaling(Structure(plant, structure.seed), QQ.identity(A.height), G, F)


def _step(structure: Structure) -> Rescaling | None:
    """Raise the dependent output that is farthest below its essential order up to that order."""
    before, outputs = essential_orders(structure), structure.derivatives
    if before is None or structure.square:
        return None
    relations = decoupling_matrix(outputs).T.kernel().rows()
    gap, i = max(
        (before.degrees[i] - outputs[i].degree, i) for i, row in enumerate(relations) if any(row)
    )
    early = crate_order([gap - 1] * structure.B.width)
    late = krylov_rows(structure.A, structure.B, early).kernel().T  # relative degree at least gap
    for weights in islice(small_weights([late.height], structure.rng("singular step")), _TRIES):
        step = _holding(structure, outputs[i], QQ.matrix(weights) @ late)
        after = essential_orders(step.structure)
        if after and after.integrators < before.integrators:
            return step
    return None


def short_plan(structure: Structure) -> Plan | None:
    """Singular steps and then regular feedback, or None if the steps do not get there."""
    if structure.regular_feedback_suffices:
        return RegularPlan(structure)
    step = _step(structure)
    plan = step and short_plan(step.structure)
    return RescaledPlan(plan, step) if step and plan else None
