"""The exact checks of a closed loop, in each of the ways that its size selects."""

import random
from fractions import Fraction

import pytest

from morgan_search.algebra.matrix import QQ
from morgan_search.algebra.number_fields import NumberField
from morgan_search.model.plant import Plant
from morgan_search.verifier.exact.loop import characteristic_polynomial
from morgan_search.verifier.exact.markov import check_decoupling

LONG = Fraction(1, 10**1100)
FIELD = NumberField(minimal_polynomial=(1, 0, -2), place=1)


def drawn(rng, height, width):
    return [
        [Fraction(rng.randint(-4, 4), rng.randint(1, 3)) for _ in range(width)]
        for _ in range(height)
    ]


@pytest.mark.parametrize(
    ("states", "inputs", "extra"),
    [(4, 2, 0), (41, 2, 0), (41, 7, 0), (1, 1, LONG), (4, 2, LONG), (5, 3, LONG), (3, 13, LONG)],
)
def test_the_characteristic_polynomial_has_the_values_of_the_determinant(states, inputs, extra):
    rng = random.Random(states)
    A, B, F = drawn(rng, states, states), drawn(rng, states, inputs), drawn(rng, inputs, states)
    F[0][0] += extra
    found = characteristic_polynomial(Plant(A, B, [1] * states), QQ.matrix(F))
    closed = QQ.matrix(A) + QQ.matrix(B) @ QQ.matrix(F)
    assert found.degree() == states
    for s in range(6):
        assert found(s) == (QQ.identity(states) * s - closed).det()


@pytest.mark.parametrize("poles", [(-2, 0, 1), (2, 1, 0), (-1, 3, 5), (1, 2, 6), (-3, 4, 7)])
def test_poles_of_the_plant_may_lie_at_the_points_of_interpolation(poles):
    A = [[pole * (i == j) for j in range(3)] for i, pole in enumerate(poles)]
    B, F = [[1, 0], [1, 1], [0, 1]], QQ.matrix([[LONG, 1, 0], [0, 2, 1]])
    closed = QQ.matrix(A) + QQ.matrix(B) @ F
    assert characteristic_polynomial(Plant(A, B, [1, 1, 1]), F) == closed.charpoly()


@pytest.mark.parametrize("constant", [1, LONG])
def test_gains_in_a_number_field(constant):
    plant, F = Plant([[0, 1], [0, 0]], [0, 1], [1, 0]), FIELD.matrix([[-constant, -FIELD.theta]])
    assert characteristic_polynomial(plant, F).coeffs() == [constant, FIELD.theta, 1]


def chain(states, second_output):
    """One input drives a chain, and the other its first state, which is output 1."""
    A = [[int(j == i + 1) for j in range(states)] for i in range(states)]
    B = [[int(i == 0), int(i == states - 1)] for i in range(states)]
    return Plant(A, B, [[int(j == k) for j in range(states)] for k in (0, second_output)])


@pytest.mark.parametrize("states", [5, 44])
@pytest.mark.parametrize("gain", [Fraction(1, 3), LONG])
def test_coupling_is_seen_however_late_it_comes(states, gain):
    plant, G = chain(states, states - 1), QQ.identity(2)
    F = [[0] * states for _ in range(2)]
    F[0][0] = F[1][-1] = gain
    fault = f"new input 2 reaches output 1 (Markov parameter {states})"
    assert check_decoupling(plant, QQ.matrix(F), G) == ((), fault)
    F[0][1] = -1
    assert check_decoupling(plant, QQ.matrix(F), G) == ((1, 1), None)


@pytest.mark.parametrize("gain", [Fraction(2, 3), LONG])
@pytest.mark.parametrize("states", [4, 44])
def test_a_path_that_only_the_feedback_closes_is_seen(states, gain):
    """The second input reaches state 3, F takes that to state 2, and A to the first output."""
    A = [[int((i, j) == (0, 1)) for j in range(states)] for i in range(states)]
    B = [[int(i == k) for k in range(3)] for i in range(states)]
    plant = Plant(A, B, [[int(j == k) for j in range(states)] for k in (0, 2)])
    F = QQ.matrix([[gain * ((i, j) == (1, 2)) for j in range(states)] for i in range(3)])
    fault = check_decoupling(plant, F, QQ.matrix([[1, 0], [0, 0], [0, 1]])).fault
    assert fault == "new input 2 reaches output 1 (Markov parameter 3)"


def test_a_dead_channel_is_named():
    fault = check_decoupling(chain(3, 2), QQ.flat(2, 3), QQ.matrix([[1, 0], [0, 0]])).fault
    assert fault == "new input 2 does not reach output 2"


def test_a_large_loop_over_a_number_field():
    F, G = FIELD.matrix([[FIELD.theta] * 41] * 2), FIELD.matrix([[1, 0], [0, 1]])
    assert check_decoupling(chain(41, 40), F, G).fault.endswith("(Markov parameter 2)")


def test_a_fraction_of_a_gain_cancels_a_path_exactly():
    """The long weights of the outputs send the powers to the side of the inputs."""
    A, B = [[0, Fraction(1, 3)], [0, 0]], [[1, 0], [0, 1]]
    plant = Plant([[10**50 + 1, A[0][1]], A[1]], B, [[10**60, 0], [0, 1]])
    F = QQ.matrix([[-(10**50), Fraction(-1, 3)], [0, 0]])
    assert check_decoupling(plant, F, QQ.identity(2)) == ((1, 1), None)


def test_a_long_path_that_the_opposite_gain_would_cut():
    F = QQ.matrix([[int(j == 1) for j in range(44)], [0] * 44])
    fault = check_decoupling(chain(44, 43), F, QQ.identity(2)).fault
    assert fault.endswith("(Markov parameter 44)")
