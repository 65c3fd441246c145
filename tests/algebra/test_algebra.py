import random
from fractions import Fraction

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from morgan_search.algebra.estimates import estimate_left, well_conditioned_rows
from morgan_search.algebra.krylov import chain_lengths, resolvent_numerator
from morgan_search.algebra.matrix import QQ, Field
from morgan_search.algebra.polynomials import determinant, entry_polynomials, interpolate
from morgan_search.algebra.rationals import from_digits, rounded, to_text
from morgan_search.algebra.roots import is_stable, roots

PRIME = Field.random_prime(random.Random(0))


@st.composite
def matrices(draw, square=False):
    height = draw(st.integers(0, 5))
    width = height if square else draw(st.integers(0, 5))
    size = height * width
    return QQ.flat(height, width, draw(st.lists(st.integers(-2, 2), min_size=size, max_size=size)))


@given(matrices(), st.sampled_from([QQ, PRIME]))
def test_the_kernel_is_annihilated_and_complete(matrix, field):
    matrix = matrix.over(field)
    kernel = matrix.kernel()
    assert (matrix @ kernel).is_zero()
    assert kernel.rank() == kernel.width == matrix.width - matrix.rank()


@given(matrices())
def test_the_modular_kernel_is_the_image_of_the_rational_one(matrix):
    assert matrix.kernel().over(PRIME) == matrix.over(PRIME).kernel()


@given(matrices())
def test_a_solvable_system_is_solved(matrix):
    left = QQ.flat(1, matrix.height, list(range(matrix.height))) @ matrix
    assert matrix.solve_left(left) @ matrix == left


def test_an_unsolvable_system_is_not():
    assert QQ.matrix([[1], [1]]).solve(QQ.matrix([[1], [2]])) is None


def test_a_composite_modulus_is_refused_before_flint_aborts():
    with pytest.raises(ValueError, match="not prime"):
        Field(15)


@given(matrices(square=True).filter(lambda A: A.height))
def test_the_adjugate_and_the_polynomial_determinant_agree_with_sympy(A):
    n, s = A.height, sympy.Symbol("s")
    identity = QQ.identity(n)
    assert determinant(entry_polynomials([-A, identity])) == A.charpoly()
    terms = resolvent_numerator(A, identity, A.charpoly())
    ours = sum((sympy.Matrix(M.fractions()) * s**k for k, M in enumerate(terms)), sympy.zeros(n))
    pencil = s * sympy.eye(n) - sympy.Matrix(A.fractions())
    assert (ours * pencil).expand() == (pencil.det() * sympy.eye(n)).expand()


@given(st.lists(st.integers(-9, 9), min_size=1, max_size=7), st.integers(-5, 5))
def test_interpolation_recovers_a_polynomial(coefficients, start):
    p = QQ.poly(coefficients)
    assert interpolate(start, [p(start + k) for k in range(len(coefficients))]) == p


def test_chain_lengths_count_dependent_inputs_as_zero():
    A = QQ.matrix([[0, 1, 0], [0, 0, 0], [0, 0, 0]])
    B = QQ.matrix([[0, 0, 0], [1, 2, 0], [0, 0, 1]])
    assert chain_lengths(A, B) == [2, 0, 1]


TINY = Fraction(1, 10**60)


@pytest.mark.parametrize(
    ("coefficients", "discrete", "stable"),
    [
        ([1, 0, 1], False, False),
        ([1, TINY, 1], False, True),
        ([1, -TINY, 1], False, False),
        ([0, 1], False, False),
        ([TINY, 1], False, True),
        ([1, 0, 3, 0, 1], False, False),
        ([1, 1, 1], True, False),
        ([1 - TINY, 1, 1], True, True),
        ([1 + TINY, 1, 1], True, False),
        ([1, 1], True, False),
        ([0, 0, 1], True, True),
        ([1, -3, 1], True, False),
    ],
)
def test_stability_is_exact_at_the_boundary(coefficients, discrete, stable):
    assert is_stable(QQ.poly(coefficients), discrete) is stable


def test_repeated_roots_are_repeated():
    assert [root.value for root in roots(QQ.poly([1, 1]) ** 3, False)] == [-1, -1, -1]


def test_numbers_beyond_pythons_limit_pass_through_text():
    digits = "7" * 6000
    assert to_text(from_digits(digits, "2")) == f"{digits}/2"
    assert rounded(Fraction(-12345, 1000), 2) == -12


def test_an_estimate_is_good_on_a_matrix_far_too_ill_conditioned_for_doubles():
    hilbert = QQ.matrix([[Fraction(1, i + j + 1) for j in range(30)] for i in range(30)])
    left = QQ.flat(1, 30, list(range(30)))
    estimate, exact = estimate_left(hilbert, left), hilbert.solve_left(left)
    assert estimate.floats()[0] == pytest.approx(exact.floats()[0], rel=1e-14)


def test_sturdy_rows_avoid_a_tiny_pivot():
    assert well_conditioned_rows(QQ.matrix([[TINY, 0], [1, 1], [1, 2]])) == [1, 2]
