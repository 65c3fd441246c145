from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

from morgan_search.lti.connect import connect
from morgan_search.lti.delays import delayed_response, pade, with_pade, without_repeated_modes
from morgan_search.lti.reduction import truncated
from morgan_search.lti.response import step_transform
from morgan_search.lti.riccati import lqr
from morgan_search.lti.sampling import sampled
from morgan_search.lti.system import System

OMEGA = np.array([0.01, 0.3, 1.1])


def lag(pole, dt=0, delays=(), inputs=("u",), outputs=("y",)):
    B = np.ones((1, len(inputs)))
    return System(np.array([[pole]]), B, np.ones((1, 1)), 0 * B, dt, (), inputs, outputs, delays)


def test_delay_lines_as_states_and_as_delays_have_one_response():
    looped = lag(0.5, 1, (3, 2), ("u", "y"))
    looped = replace(looped, B=np.array([[1, -0.2]]))
    z = np.exp(1j * OMEGA)
    wanted = z**-3 / (z - 0.5 + 0.2 * z**-2)
    spelled = connect([looped], ["u"], ["y"])
    assert len(spelled.A) == 6
    for system in (looped, spelled):
        assert delayed_response(system, OMEGA, ["u"]).ravel() == pytest.approx(wanted)


@pytest.mark.parametrize(("dt", "pole", "top"), [(0, -0.1, 300), (1, 0.9, np.pi)])
def test_a_step_response_follows_from_the_real_part(dt, pole, top):
    omega, times = np.geomspace(1e-4, top, 200), np.array([1.0, 5, 20, 100])
    real = delayed_response(lag(pole, dt), omega, ["u"]).real.ravel()
    wanted = 10 * (1 - (pole**times if dt else np.exp(pole * times)))
    assert step_transform(omega, times, bool(dt)) @ real == pytest.approx(wanted, abs=0.02)


def test_an_algebraic_loop_is_solved():
    parts = [System.gain([[1, -3]], 0, ("r", "y"), ("e",)), System.gain([[2]], 0, ("e",), ("y",))]
    assert connect(parts, ["r"], ["y"]).D.item() == pytest.approx(2 / 7)


@pytest.mark.parametrize("delay", [0, 0.6, 0.75, 1.01])
def test_sampling_keeps_any_delay_exactly(delay):
    A, B, C, D = connect([sampled(lag(-2, delays=(delay,)), 0.3)], ["u"], ["y"])
    x = np.zeros(len(A))
    for k in range(9):
        assert C @ x + D[0] == pytest.approx(-np.expm1(-2 * max(0.3 * k - delay, 0)) / 2)
        x = A @ x + B[:, 0]


def test_sampling_is_accurate_on_a_triangular_matrix_with_nearly_equal_modes():
    A = np.array([[-10, 1e3], [0, -10 + 1e-13]])
    move = sampled(System(A, np.eye(2), np.eye(2), np.zeros((2, 2))), 1).A
    assert move[0, 1] == pytest.approx(1e3 * np.exp(-10), rel=1e-9)


def test_a_pade_approximant_has_the_phase_of_its_delay():
    given = lag(-1, delays=(0.5,))
    approximate = connect(with_pade(given), ["u"], ["y"])
    assert np.allclose(*(delayed_response(s, OMEGA, ["u"]) for s in (given, approximate)))


def test_the_approximant_of_a_long_delay_in_samples_has_its_phase():
    found = delayed_response(pade(200, 1, "u", "y"), OMEGA / 100, ["u"]).ravel()
    assert found == pytest.approx(np.exp(-2j * OMEGA), abs=0.01)


def test_an_integrator_that_two_delays_repeat_is_made_stable():
    twice = System(*[np.eye(2)] * 3, np.zeros((2, 2)), 1, (), ("u", "u"), ("a", "b"), (1, 4))
    once = without_repeated_modes(twice)
    assert np.allclose(*(delayed_response(s, OMEGA, ["u"]) for s in (twice, once)))
    assert sorted(abs(np.linalg.eigvals(once.A))) == pytest.approx([0, 1])
    apart = replace(twice, inputs=("u", "v"))
    assert without_repeated_modes(apart) is apart


@pytest.mark.parametrize("dt", [0, 1])
def test_truncation_removes_only_the_states_that_do_nothing(dt):
    Q = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    A, B, C = np.diag([-0.1, -0.5, -0.7, -0.9]), np.array([[1, 1, 0, 1]]).T, [[1, 0.01, 1, 0]]
    given = System(Q.T @ A @ Q, Q.T @ B, C @ Q, np.zeros((1, 1)), dt, (), ("u",), ("y",))
    reduced = truncated(given)
    assert len(reduced.A) == 2 and truncated(reduced) is reduced
    assert np.allclose(*(delayed_response(s, OMEGA, ["u"]) for s in (given, reduced)))


def test_doubling_solves_the_riccati_equation_of_a_large_system():
    rng, n = np.random.default_rng(0), 70
    A, B, C, D = (rng.normal(size=s) for s in ((n, n), (n, 2), (3, n), (3, 2)))
    A, Q, R, N = A / n**0.5, C.T @ C, D.T @ D, C.T @ D
    assert np.allclose(lqr(A, B, Q, R, True, N)[1], linalg.solve_discrete_are(A, B, Q, R, s=N))


def test_only_a_numerical_failure_of_a_riccati_equation_is_named_so():
    with pytest.raises(np.linalg.LinAlgError):
        lqr(np.eye(1), np.zeros((1, 1)), np.eye(1), np.eye(1), False)
    with pytest.raises(ValueError, match="same") as caught:
        lqr(np.eye(2), np.ones((3, 1)), np.eye(2), np.eye(1), False)
    assert not isinstance(caught.value, np.linalg.LinAlgError)
