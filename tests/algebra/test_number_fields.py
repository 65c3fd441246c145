import pickle
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

from morgan_search.algebra.extensions import norm, split_off
from morgan_search.algebra.matrix import QQ
from morgan_search.algebra.number_fields import NumberField
from morgan_search.algebra.polynomials import simple_factors
from morgan_search.algebra.roots import enclosures, is_stable, roots

ROOT_2 = NumberField(minimal_polynomial=(1, 0, -2), place=1)
QUINTIC = QQ.poly([Fraction(1, 3), -4, 0, 0, 0, 1])  # three real roots and a pair


def values(p):
    return [complex(c.ball()) for c in reversed(p.coeffs())]


def test_arithmetic_order_text_and_pickling():
    theta = ROOT_2.theta
    x = 1 / (theta - Fraction(3, 2))
    assert repr(x) == "-4*theta - 6" and float(x) == pytest.approx(1 / (2**0.5 - 1.5))
    assert (theta * theta).plain() == 2 and pickle.loads(pickle.dumps(x)) == x
    assert Fraction(14142135623730950488, 10**19) < theta < Fraction(14142135623730950489, 10**19)
    assert ROOT_2.interval() == (Fraction(7, 5), Fraction(3, 2))
    assert ROOT_2.probe.scalar(x) * ROOT_2.probe.scalar(theta - Fraction(3, 2)) == 1


def test_matrices_agree_with_doubles():
    theta = ROOT_2.theta
    M = ROOT_2.matrix([[theta, 1, 0], [2, -theta, 3], [theta + 1, 0, 5]])
    assert np.allclose(values(M.charpoly()), np.poly(M.floats()))
    assert M.solve_left(QQ.identity(3)) @ M == QQ.identity(3)
    singular = ROOT_2.matrix([[theta, 2], [1, theta]])
    assert singular.rank() == 1 and (singular @ singular.kernel()).is_zero()


@pytest.mark.parametrize("size", [1, 2])
def test_any_roots_split_off_as_a_factor(size):
    for chosen in combinations([ball for ball, _ in enclosures(QUINTIC, False)], size):
        field, factor, _ = split_off(QUINTIC, chosen)
        assert not field.poly(QUINTIC.coeffs()) % factor
        assert np.allclose(values(factor), np.poly([complex(ball) for ball in chosen]))


def test_a_second_root_extends_the_field_and_keeps_the_first():
    first = split_off(QUINTIC, [enclosures(QUINTIC, False)[0][0]])
    rest = QUINTIC // first.factor
    ball = enclosures(rest, False)[0][0]
    second = split_off(rest, [ball])
    assert second.field.degree == 20 and norm(first.factor) == QUINTIC
    assert not second.embed(rest) % second.factor
    assert np.allclose(values(second.embed(first.factor)), values(first.factor))
    assert np.allclose(values(second.factor), [1, -complex(ball)])


def test_stability_depends_on_which_root_theta_is():
    for place, stable in enumerate([False, True]):
        field = NumberField(minimal_polynomial=(1, 0, -2), place=place)
        assert is_stable(field.poly([1, field.theta, 1]), False) == stable


def test_roots_on_the_boundary_and_multiple_roots_are_told_exactly():
    theta = ROOT_2.theta
    on_axis, inside = ROOT_2.poly([theta, 0, 1]), ROOT_2.poly([theta, 1])
    assert sorted(root.stable for root in roots(on_axis * inside, False)) == [False, False, True]
    assert not any(root.stable for root in roots(ROOT_2.poly([1, theta, 1]), True))
    assert simple_factors(on_axis * inside * inside) == [on_axis, inside, inside]
