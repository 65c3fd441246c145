"""The essential orders, and the added integrators that make decoupling possible."""

from typing import NamedTuple

from morgan_search.backends.linear.reduced_basis import NEVER, ReducedBasis
from morgan_search.deadline import checkpoint
from morgan_search.model.admissible import Degrees
from morgan_search.model.structure import Structure


class EssentialOrders(NamedTuple):
    """The reduced basis at the least relative degrees that a decoupled loop can have."""

    basis: ReducedBasis

    @property
    def degrees(self) -> Degrees:
        """The essential orders. No controller, of any order, decouples at lower degrees."""
        return self.basis.degrees

    @property
    def integrators(self) -> int:
        """Σδ − Σσ. So many added integrators suffice, and a square plant needs them all."""
        return sum(self.basis.deltas) - sum(self.basis.form.sigma)


def essential_orders(structure: Structure) -> EssentialOrders | None:
    """Raise the outputs whose leading coefficients are dependent, until none are.

    The result is None for a plant that is not right invertible.
    """
    if structure.obstacle:
        return None
    field = structure.prime_field
    basis = ReducedBasis.start(structure.popov(field), (), field.random(structure.rng("essential")))
    while basis.leading_thresholds[-1] == NEVER:
        checkpoint()
        for output, weights in enumerate(basis.relations(len(basis.deltas)).T.rows()):
            if any(weights):
                basis = basis.raised(output)
    return EssentialOrders(basis)
