"""Integrators that give the decoupling matrix full row rank, and how many the plant can spare."""

from typing import NamedTuple

from morgan_search.algebra.linear_spaces import left_kernel
from morgan_search.algebra.matrix import QQ, Matrix
from morgan_search.backends.linear.essential import EssentialOrders
from morgan_search.backends.linear.full_rank import RankTest
from morgan_search.deadline import checkpoint
from morgan_search.model.admissible import Family
from morgan_search.model.derivatives import Derivatives, decoupling_matrix, output_derivatives
from morgan_search.model.structure import Structure


class DynamicExtension(NamedTuple):
    """A feedback of the extended plant under which its decoupling matrix has full row rank."""

    structure: Structure
    F: Matrix
    G: Matrix
    outputs: list[Derivatives]
    """The derivatives of the outputs under that feedback. They end at the essential orders."""


def dynamic_extension(structure: Structure, essential: EssentialOrders) -> DynamicExtension:
    """While rows of the decoupling matrix are dependent, delay one of their outputs.

    Its derivative y⁽ʳ⁾ = h·x + b·u becomes a new state w, and w′ takes the place of an input.
    """
    states, inputs = structure.plant.n_states, structure.plant.n_inputs
    structure = structure.extended(essential.integrators)
    A, B, C, D = structure.matrices(QQ)
    F, G = QQ.flat(B.width, A.height), QQ.units(B.width, range(inputs))
    for added in range(essential.integrators + 1):
        checkpoint()
        outputs = output_derivatives(A + B @ F, B @ G, C + D @ F, D @ G)
        relations = left_kernel(decoupling_matrix(outputs)).T.rows()
        dependent = [y for y, weights in zip(outputs, relations, strict=True) if any(weights)]
        if bool(dependent) != (added < essential.integrators):
            raise ArithmeticError("the random prime was unlucky for this plant; try another seed")
        if not dependent:
            break
        rows, b = min(dependent, key=lambda y: y.degree)
        t = max(range(inputs), key=lambda t: abs(b[0, t]))
        direction = G.take(columns=[t]) * (1 / b[0, t])
        F += direction @ (QQ.units(A.height, [states + added]).T - rows[-1])
        G += QQ.units(B.width, [inputs + added]) @ QQ.units(inputs, [t]).T - direction @ b
    return DynamicExtension(structure, F, G, outputs)


def sufficient_integrators(structure: Structure, essential: EssentialOrders) -> int:
    """A count that is known to suffice, and is nearly always the least. It costs no search.

    Chains that the outputs leave over can serve as integrators. A family whose Q_B loses rank c
    at the essential orders needs only c more.
    """
    basis, fewest = essential.basis, essential.integrators
    if structure.square:
        return fewest
    ranks = RankTest({basis.degrees: basis}, structure.rng("integrators"))
    for count in range(fewest):
        checkpoint()
        if count < fewest and (family := _lowest_family(essential, count)):
            fewest = min(fewest, ranks.loss(basis.degrees, family))
    return fewest


def _lowest_family(essential: EssentialOrders, integrators: int) -> Family | None:
    """The lowest indices at which N_α can be nonsingular and the columns have enough states."""
    basis, indices = essential.basis, list[int]()
    for least in basis.leading_thresholds:
        for d in range(max([least, *indices]), basis.deltas[-1] + 1):
            if sum(indices) + d <= basis.state_span(d) + integrators:
                indices.append(d)
                break
        else:
            return None
    return tuple(indices)
