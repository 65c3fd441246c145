"""The measurements of random loops with delays, against those loops with every state spelled out.

Those come from the designer's package, which shares no code with the verifier.
"""

import math
import os
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import linalg

import morgan_search as ms
from morgan_search.controllers.robust.given import true_model
from morgan_search.lti.connect import connect
from morgan_search.lti.response import response
from morgan_search.lti.sampling import sampled
from morgan_search.lti.system import System, bus
from morgan_search.model.requirements import Requirements
from morgan_search.verifier.measured.controlled import close_loops
from morgan_search.verifier.measured.frequency import coupling_ratios, peak
from morgan_search.verifier.measured.hold import Flow
from morgan_search.verifier.measured.margins import is_unstable, spectral_radii
from morgan_search.verifier.measured.measurements import measure
from morgan_search.verifier.measured.resolvent import Resolvent
from morgan_search.verifier.measured.step_response import step_responses
from morgan_search.verifier.measured.wiring import folded

SEEDS = range(int(os.environ.get("LOOPS", "6")))
PERIOD = 0.5
U, Y, R = bus("u", 2), bus("y", 2), bus("r", 2)
OBSERVER = Requirements(observer=True)


def random_loop(seed):
    """Lags, resonances and integrators with dead times, under PI loops with long delay lines."""
    rng = np.random.default_rng(seed)

    def denominator():
        lag = round(rng.uniform(1, 9), 2)
        return [[lag, 1], [lag, 1], [lag, round(rng.uniform(0.2, 2), 2), 1]][rng.integers(3)]

    gains = (np.eye(2) + 0.4 * rng.normal(size=(2, 2))).round(2)
    given = {
        "num": gains[:, :, None].tolist(),
        "den": [[denominator() for _ in Y] for _ in U],
        "delay": rng.uniform(0, 4, (2, 2)).round(2).tolist(),
    }
    if seed % 3 == 0:
        given["den"][0][0] = [5, 0]
    plant, size = ms.load(given, keep_delays=True), 10 ** rng.uniform(-1, 0.3)
    error = np.hstack([-np.eye(2), np.eye(2)])
    late = 0.05 * rng.normal(size=(2, 2))
    part = System(
        np.eye(2),
        np.hstack([0.03 * size * error, np.zeros((2, 2))]),
        np.eye(2),
        np.hstack([size * error, late]),
        PERIOD,
        inputs=(*Y, *R, *U),
        outputs=U,
        delays=(0, 0, 0, 0, 30, 9),
    )
    whole = connect([part], (*Y, *R), U)
    return plant, ms.Controller.for_plant(plant, *whole, feedback="outputs", dt=PERIOD)


def spelled_out(plant, controller, gains=(1, 1), late=(0, 0), stretch=1):
    model = true_model(plant)
    sources = [U.index(name) for name in model.inputs]
    delays = tuple(np.array(model.lags) * stretch + np.take(late, sources))
    model = replace(model, B=model.B * np.take(gains, sources), delays=delays)
    law = System(*controller, PERIOD, (), (*Y, *R), U)
    return connect([sampled(model, PERIOD), law], R, (*Y, *U))


def radius(system):
    return abs(np.linalg.eigvals(system.A)).max()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_sampled_loop_with_delays_agrees_with_its_states(seed):
    plant, controller = random_loop(seed)
    found, dense = measure(plant, controller, OBSERVER), spelled_out(plant, controller)
    assert found.stable == (radius(dense) < 1)
    if not found.stable:
        return
    loop = close_loops(plant, controller, OBSERVER)[1]
    assert loop.has_delays and len(loop.system.A) < 15 < len(dense.A)
    omega = loop.omega[::7]
    assert loop.at(omega)[:, :, :2] == approx(response(dense, np.exp(1j * omega)), abs=1e-8)
    sweep = loop.at(np.linspace(0, math.pi, 5000) ** 2 / math.pi)[:, :2, :2]
    assert found.coupling == approx(coupling_ratios(abs(sweep)).max(), rel=0.01)
    state, inputs = np.zeros((len(dense.A), 2)), [response(dense, np.ones(1))[0, 2:]]
    for _ in range(2000):
        inputs.append((dense.C @ state + dense.D)[2:])
        state = dense.A @ state + dense.B
    assert np.array(found.input_peaks) == approx(np.abs(inputs).max(axis=0), rel=0.01)
    if math.isfinite(margin := found.delay_margin):
        for late in ((1, 1), (1, 0), (0.4, 1)):
            assert radius(spelled_out(plant, controller, late=margin * np.array(late))) < 1


@pytest.mark.parametrize("seed", SEEDS)
def test_what_is_said_of_the_errors_holds_on_the_erring_plants(seed):
    plant, controller = random_loop(seed)
    rng = np.random.default_rng(seed)
    gain, delay, share = rng.uniform(0, 0.5), *rng.permutation([rng.uniform(0, 0.9), 0])
    errors = replace(OBSERVER, gain_error=gain, delay_error=3 * delay, delay_share=share)
    if not (tried := measure(plant, controller, errors).under_errors):
        return

    def stable(part, gains, late, stretch):
        gains, late = 1 + part * gain * np.array(gains), part * 3 * delay * np.array(late)
        return radius(spelled_out(plant, controller, gains, late, 1 + part * share * stretch)) < 1

    assert stable(tried.tolerated_share, (1, 1), (1, 1), 1)
    assert stable(tried.tolerated_share, (-1, 1), (1, 0), -1)
    for _ in range(3 * tried.proved):
        assert stable(
            1,
            rng.choice([-1, 1], 2),
            rng.uniform(0, 1, 2),
            rng.uniform(-1, 1, len(plant.original.input_delays)),
        )
    if not tried.stable and not share:
        signs = [(a, b) for a in (0, 1) for b in (0, 1)]
        part = tried.tolerated_share + 0.04
        assert not all(stable(part, 2 * np.array(g) - 1, late, 0) for g in signs for late in signs)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_continuous_loop_with_delays_agrees_with_a_close_approximation(seed):
    plant, size = random_loop(seed)[0], 10 ** np.random.default_rng(seed).uniform(-1, 0.3)
    error = size * np.hstack([-np.eye(2), np.eye(2)])
    matrices = np.zeros((2, 2)), 0.06 * error, np.eye(2), error
    close = ms.load(plant, pade=7)
    found = measure(close, ms.Controller.for_plant(close, *matrices, feedback="outputs"), OBSERVER)
    law = ms.Controller.for_plant(plant, *matrices, feedback="outputs")
    true = measure(plant, law, OBSERVER)
    assert true.stable == found.stable
    if true.stable:
        assert true.coupling == approx(found.coupling, rel=5e-3) == found.true_delays.coupling
        peaks = measure(replace(close, delayed=None, original=None), law, OBSERVER).input_peaks
        assert np.array(true.input_peaks) == approx(np.array(peaks), rel=0.02)


def test_the_outputs_between_the_samples_are_those_of_a_faster_sampling():
    plant, controller = random_loop(1)
    run = step_responses(close_loops(plant, controller, OBSERVER)[1], [0], end=20)
    fine = connect([sampled(true_model(plant), PERIOD / 8)], U, Y)
    state, outputs = np.zeros(len(fine.A)), []
    for u in np.repeat(run.inputs[:, :, 0], 8, axis=0):
        outputs.append(fine.C @ state + fine.D @ u)
        state = fine.A @ state + fine.B @ u
    ours = np.concatenate([run.outputs[:, None], run.between], axis=1).reshape(-1, 2)
    assert ours == approx(np.array(outputs), abs=1e-10)


def test_a_stiff_flow_keeps_the_digits_of_its_slow_mode():
    flow = Flow(np.array([[-1e-9, 0], [1, -1e8]]), 2)
    assert flow.change[0, 0] == approx(math.expm1(-2e-9), rel=1e-13, abs=0)
    shares = np.array([0, 0.3, 1])
    lag = Flow(np.array([[-3.0]]), 2).integral(np.ones((1, 3)), shares)
    assert lag[0] == approx(-np.expm1(-6 * shares) / 3, rel=1e-14)


def test_only_states_that_copy_another_are_folded():
    line, ring = np.eye(50, k=-1), np.roll(np.eye(3), 1, axis=0)
    line[0, 49], line[20, 19] = 0.5, 0.9
    system = System(
        linalg.block_diag(line, ring), np.eye(53, 1), np.ones((1, 53)), np.zeros((1, 1)), 1
    )
    short = folded(replace(system, inputs=("in",), outputs=("out",)), "w")
    assert len(short.A) == 5 and max(short.lags) == 29
    again, points = connect([short], ["in"], ["out"]), np.exp([0.3j, 2j])
    assert response(again, points) == approx(response(system, points))


@pytest.mark.parametrize("states", [5, 70])
@pytest.mark.parametrize("discrete", [False, True])
def test_the_resolvent_of_a_badly_scaled_system(states, discrete):
    rng, units = np.random.default_rng(0), np.geomspace(1, 1e6, states)
    A, B, C = (rng.normal(size=shape) for shape in ((states, states), (states, 2), (1, states)))
    resolvent, omega = Resolvent(A * units / units[:, None], discrete), np.array([1.0, 2])
    found = resolvent(resolvent.rows(C * units), omega) @ resolvent.columns(B / units[:, None])
    points = np.exp(1j * omega) if discrete else 1j * omega
    assert found == approx(response(System(A, B, C, np.zeros((1, 2))), points))
    assert np.sort(abs(resolvent.poles)) == approx(np.sort(abs(np.linalg.eigvals(A))))


def test_the_highest_peak_need_not_be_highest_on_the_grid():
    def bumps(omega):
        return np.maximum(1 - (omega - 2) ** 2, 1.1 - (omega - 6.5) ** 2).clip(0)

    omega = np.arange(10.0)
    assert peak(omega, bumps(omega), bumps) == approx((1.1, 6.5))


def test_the_spectral_radius_of_each_matrix_of_a_stack():
    stack = np.array([[[0, 4e9], [1e-9, 0]], [[1e-9, 2e-9], [3e-9, 2e-9]], [[1e9, 2e9], [0, 0]]])
    assert spectral_radii(stack) == approx([2, 4e-9, 1e9], rel=1e-6, abs=0)


@pytest.mark.parametrize("order", [20, 200])
@pytest.mark.parametrize(("gain", "unstable"), [(0.5, False), (1, False), (4, True)])
def test_a_controller_that_integrates_is_not_unstable(order, gain, unstable):
    A = np.eye(order, k=-1)
    A[0, -1] = gain
    assert (
        is_unstable(System(A, np.eye(order, 1), np.eye(1, order), np.zeros((1, 1)), 1)) == unstable
    )


@pytest.mark.parametrize(
    ("fast", "slow", "dt"),
    [(1e3, 1e2, 0), (1e3, 1e-3, 0), (1e-3, 1e-4, 0), (9, 1, 1), (3e-3, 1e-3, 1)],
)
def test_the_peak_of_an_input_is_found_on_any_time_scale(fast, slow, dt):
    """u = exp(−slow·t) − exp(−fast·t), beside a much faster and a still slower mode."""
    rates = np.array([fast, slow, 2 * fast if dt else 1e6 * fast, slow / 2])
    poles = np.exp(-rates) if dt else -rates
    plant = ms.Plant([[poles[3]]], [0], [1], dt=dt)
    matrices = np.diag(poles[:3]), np.outer(dt - poles[:3], [0, 1]), [[1, -1, 0]], [[0, 0]]
    found = measure(plant, ms.Controller.for_plant(plant, *matrices), Requirements())
    time = math.log(fast / slow) / (fast - slow)
    time = max(round(time), 1) if dt else time
    assert found.input_peaks[0][0] == approx(
        math.exp(-slow * time) - math.exp(-fast * time), rel=1e-3
    )
