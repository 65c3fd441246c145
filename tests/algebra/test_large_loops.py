from fractions import Fraction

import numpy as np

from morgan_search.algebra.krylov import spanning_powers
from morgan_search.algebra.matrix import QQ
from morgan_search.algebra.modular import feedback_charpoly


def test_the_modular_characteristic_polynomial_is_the_plain_one():
    rng = np.random.default_rng(0)
    for n in (1, 2, 7):
        A, B, F = (
            QQ.matrix(rng.integers(-9, 9, shape).tolist()) * Fraction(1, 6)
            for shape in ((n, n), (n, 2), (2, n))
        )
        for factor in (0, 1, Fraction(-(10**90), 7**50)):
            assert feedback_charpoly(A, B, F * factor) == (A + B @ F * factor).charpoly()


def test_the_spanning_powers_reach_the_first_nonzero_entry():
    shift = QQ.matrix(np.eye(12, k=1, dtype=int).tolist())
    for j in range(12):
        assert spanning_powers(shift, QQ.units(12, [0, j]), QQ.units(12, [0]).T) > j
    assert spanning_powers(shift, QQ.units(12, [11]), QQ.units(12, [9]).T) == 3
    # The probing prime takes this link for zero, and the rationals overrule it.
    link = QQ.matrix(np.diag([1, 1, 1, 2**61 - 1, *[1] * 7], 1).tolist())
    assert spanning_powers(link, QQ.units(12, [5]), QQ.units(12, [0]).T) > 5
