"""The proof that a stable decoupled loop needs more states than the plant has.

Let z(s) be the gcd of the largest minors of the numerator N(s), and z_i(s) the same without row i.
A loop has the numerator Y = N·V, so z divides det Y. Its channel i has at least the essential
order as its relative degree, and if the loop is stable it has the unstable roots of z/z_i.
The order of the loop is deg det Y plus the sum of the relative degrees.
"""

from collections.abc import Sequence
from itertools import combinations

from morgan_search.algebra.matrix import QQ, Poly
from morgan_search.algebra.polynomials import determinant
from morgan_search.algebra.roots import roots
from morgan_search.deadline import checkpoint
from morgan_search.verifier.certificates.proof_fields import Record, integer, integers, require
from morgan_search.verifier.certificates.trajectories import System, Trajectory


def _minors(chains: Sequence[Trajectory], rows: Sequence[int]) -> tuple[Poly, int]:
    """The gcd of the largest minors in these rows, and the sum of their orders at infinity."""
    common, orders = QQ.poly(), []
    for chosen in combinations(chains, len(rows)):
        checkpoint()
        minor = determinant([[c.y[i] for c in chosen] for i in rows]) if rows else QQ.poly([1])
        if minor:
            common = common.gcd(minor)
            orders.append(sum(c.degree for c in chosen) - minor.degree())
    require(orders, "the plant is not right invertible, so it has no zero polynomial")
    return common, min(orders)


def too_few_states(system: System, fields: Record) -> str:
    """The essential orders and the zeros that a stable loop must have exceed its order."""
    m, n, discrete = system.outputs, system.states, system.plant.discrete
    essential = integers(fields["essential_orders"], "essential_orders", (m, m), n)
    unstable = integers(fields["unstable_zeros"], "unstable_zeros", (m, m), n)
    stable = integer(fields["stable_zeros"], "stable_zeros", 0, n)
    needed = sum(essential) + sum(unstable) + stable
    order = sum(chain.degree for chain in system.chains)
    require(needed > order, "the plant has as many controllable states as are claimed to be needed")
    chains = [chain for chain in system.chains if any(chain.y)]
    zeros, infinite = _minors(chains, range(m))
    require(
        stable == sum(root.stable for root in roots(zeros, discrete)),
        "'stable_zeros' is not the number of the plant's stable zeros",
    )
    for i in range(m):
        others, without = _minors(chains, [k for k in range(m) if k != i])
        require(essential[i] == infinite - without, "these are not the plant's essential orders")
        require(
            unstable[i] == sum(not root.stable for root in roots(zeros // others, discrete)),
            "'unstable_zeros' are not the numbers of those that each channel must have",
        )
    return (
        "No static state feedback decouples the plant with internal stability: its essential "
        f"orders and its zeros take {needed} controllable states, and it has {order}. "
        "This proves only that no stable decoupling exists."
    )
