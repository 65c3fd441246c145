"""Singular feedback with short numbers, which only makes the decoupling matrix regular.

A member needs the exact Popov form, and on measured data its gains have thousands of digits. Here
one input at a time is given up instead, to hold y_i^(r_i) = h·x for an output i whose row of B*
depends on others. That raises r_i by the relative degree of h·x. Falb and Wolovich do the rest.
"""

from itertools import islice

from morgan_search.algebra.krylov import crate_order, krylov_rows
from morgan_search.algebra.matrix import QQ, Field, Matrix
from morgan_search.backends.linear.essential import essential_orders
from morgan_search.model.admissible import Degrees
from morgan_search.model.derivatives import Derivatives, decoupling_matrix
from morgan_search.model.plant import Plant
from morgan_search.model.spaces import small_weights
from morgan_search.model.structure import Structure
from morgan_search.synthesis.gains.plan import Plan
from morgan_search.synthesis.gains.regular import RegularPlan
from morgan_search.synthesis.gains.rescaled import RescaledPlan, Rescaling

_TRIES = 4  # choices of h for one step


def lagging_output(
    structure: Structure, essential: Degrees, field: Field
) -> tuple[Derivatives, Matrix]:
    """The dependent output that is farthest below its essential order, and rows that span the h.

    Which outputs depend on others is found over `field`.
    """
    outputs, (A, B, _, _) = structure.derivatives, structure.matrices(QQ)
    relations = decoupling_matrix(outputs).over(field).T.kernel().rows()
    gap, i = max(
        (essential[i] - outputs[i].degree, i) for i, row in enumerate(relations) if any(row)
    )
    early = crate_order([gap - 1] * B.width)
    return outputs[i], krylov_rows(A, B, early).kernel().T  # relative degree at least gap


def holding(
    structure: Structure, output: Derivatives, spent: int, h: Matrix, field: Field
) -> tuple[Matrix, Matrix, list[Matrix]]:
    """F and G that spend one input to keep y^(r) equal to h·x, and the loop's A, B, C and D."""
    A, B, C, D = structure.matrices(QQ)
    solved = field.units(B.width, [spent]) * (1 / output.b_star[0, spent])
    others = field.units(B.width, [t for t in range(B.width) if t != spent])
    F, G = solved @ (h - output.rows[-1]), others - solved @ output.b_star @ others
    return F, G, [A + B @ F, B @ G, C + D @ F, D @ G]


def _step(structure: Structure) -> Rescaling | None:
    """Raise the lagging output up to its essential order, on the plant with one input less."""
    before = essential_orders(structure)
    if before is None or structure.square:
        return None
    output, late = lagging_output(structure, before.degrees, QQ)
    spent = max(range(output.b_star.width), key=lambda t: abs(output.b_star[0, t]))
    for weights in islice(small_weights([late.height], structure.rng("singular step")), _TRIES):
        F, G, loop = holding(structure, output, spent, QQ.matrix(weights) @ late, QQ)
        a, b, c, d = (M.fractions() for M in loop)
        held = Structure(Plant(a, b, c, d, structure.plant.dt), structure.seed)
        after = essential_orders(held)
        if after and after.integrators < before.integrators:
            return Rescaling(held, QQ.identity(F.width), G, F)
    return None


def short_plan(structure: Structure) -> Plan | None:
    """Singular steps and then regular feedback, or None if the steps do not get there."""
    if structure.regular_feedback_suffices:
        return RegularPlan(structure)
    step = _step(structure)
    plan = step and short_plan(step.structure)
    return RescaledPlan(plan, step) if step and plan else None
