"""Each criterion changes a choice for the better. A figure here is one of which less is better."""

import numpy as np
import pytest
from catalogue import ROOT
from loops import sampled, with_zeros

import morgan_search as ms
from morgan_search.controllers.candidates import Builder
from morgan_search.controllers.criteria import CRITERIA
from morgan_search.controllers.merit import Judge
from morgan_search.controllers.model import attempt
from morgan_search.controllers.schemes import Decouplers, Rules, Scheme, zero_dynamics
from morgan_search.controllers.task import Task
from morgan_search.model.requirements import Requirements


def generated(seed, kind=""):
    """Two outputs, modes over two decades, and often a relative degree of two."""
    rng = np.random.default_rng(seed)
    n, inputs = 4 + seed % 3, 2 + (seed % 4 == 3)
    A = rng.normal(size=(n, n)) * 10 ** rng.uniform(-1, 1, (n, 1)) - np.eye(n) * (seed % 2)
    B, C = rng.normal(size=(n, inputs)), rng.normal(size=(2, n))
    if seed % 5 < 3:
        B[:2], C[:, 2:] = B[:2] * [[seed % 5 == 1], [0]], 0
    if kind == "printed":
        Q = np.linalg.qr(rng.normal(size=(n, n)))[0]
        shorten = np.vectorize(lambda x: float(f"{x:.5g}"))
        return ms.Plant(*map(shorten, (Q.T @ A @ Q, Q.T @ B, C @ Q)))
    if kind == "delayed":
        gains, lags, delays = rng.uniform(0.5, 2, (3, 2, 2)).round(1)
        den = [[[5 * lag, 1] for lag in row] for row in lags.tolist()]
        num = (gains * [[1, -1], [1, 1]])[:, :, None].tolist()
        return ms.load({"num": num, "den": den, "delay": delays.tolist()}, pade=1)
    return sampled(ms.Plant(A, B, C), 0.05) if kind == "sampled" else ms.Plant(A, B, C)


def peak(result):
    return np.max(result.measured.input_peaks)


def speed(result):
    return np.prod(result.measured.bandwidths)


def miss_of_two(result):
    return np.exp(abs(np.log(np.divide(result.measured.bandwidths, 2))).sum())


def true_coupling(result):
    return result.measured.true_delays.coupling


FAST, INTEGRAL = {"bandwidth": 2}, {"integral": True}
# fmt: off
DESIGNS = {
    "tolerated error": (generated(7), {}, lambda r: 1 / r.measured.tolerated_error),
    "disk margin": (
        with_zeros(-0.01 + 1j, -0.01 - 1j, 20), {}, lambda r: 1 / r.measured.disk_margin),
    "thin disk margin": (
        with_zeros(0.01 + 1j, 0.01 - 1j), FAST, lambda r: 1 / r.measured.disk_margin),
    "coupling": (generated(22, "printed"), {}, lambda r: r.measured.coupling),
    "last digits": (generated(8, "printed"), {}, lambda r: r.rationale.rounding_coupling),
    "last digits near the limit": (
        generated(14, "printed"), {}, lambda r: r.rationale.rounding_coupling),
    "coupling with delays": (generated(0, "delayed"), INTEGRAL, true_coupling),
    "visible coupling with delays": (
        generated(2, "delayed"), INTEGRAL | {"bandwidth": 5}, true_coupling),
    "inputs": (generated(2), FAST, peak),
    "extravagant inputs": (
        generated(14, "printed"), {}, lambda r: np.max(r.measured.input_peaks, axis=0).prod()),
    "fast pole": (with_zeros(-1e-4), {}, lambda r: max(map(abs, r.measured.poles))),
    "steady gain": (with_zeros(-1e-4), FAST, lambda r: 0.1 + abs(1 - r.measured.dc_gain[0][0])),
    "bandwidth as asked": (generated(68), FAST, miss_of_two),
    "not slower": (generated(0), {}, lambda r: 1 / speed(r)),
    "not faster": (generated(0, "sampled"), {}, speed),
    "undershoot": (generated(10), {}, speed),
    "usual helpers": (
        generated(1, "delayed"), INTEGRAL | {"bandwidth": 0.7},
        lambda r: 1 / np.prod(np.abs(r.measured.poles))),
}
# fmt: on


@pytest.mark.parametrize("name", DESIGNS)
def test_the_design_is_worse_without_it(name, monkeypatch):
    plant, options, figure = DESIGNS[name]
    with_it = ms.design(plant, **options)
    monkeypatch.delitem(CRITERIA, name)
    without = ms.design(plant, **options)
    assert with_it.verdict == without.verdict == "decouplable"
    assert figure(without) > 1.2 * figure(with_it)


def candidates(plant, *changes, **options):
    """Those of every guess and rule that work, with each of these changes to the settings."""
    task, found = Task(plant, Requirements(**options), 0), []
    builder, dynamics = Builder(task), zero_dynamics(task.model, 0)
    decouplers = Decouplers(task.bandwidths, task.steps / task.units.outputs, None, 1)
    for rule in Rules.at(task.model, task.bandwidths):
        for scheme in map(Scheme, decouplers(dynamics, rule)):
            for change in changes or [{}]:
                with attempt():
                    settings = builder.first_settings(scheme)._replace(**change)
                    found.append(builder.build(scheme, settings))
    return [candidate for candidate in found if candidate.merit.works]


def neglected(candidate):
    return max((n.size for n in candidate.scheme.decoupler.interactor.neglected), default=0)


CART = ms.Plant([[0, 1], [0, 0]], [0, 1], [1, 0])
# The other criteria mostly agree with these, so here they rank two candidates directly.
RANKINGS = {
    "fragility": (
        lambda: candidates(
            ms.Plant([[-1000]], [1], [1]), {}, {"following_speed": 1}, bandwidths=(1,)
        ),
        lambda c: abs(c.loop.controller.D[0, 0]),
    ),
    "true delays": (
        lambda: candidates(
            ms.load(ROOT / "examples" / "wood_berry.m", pade=1),
            *({"integral_speed": factor} for factor in (0.03, 0.1, 0.2, 0.3, 0.5)),
            bandwidths=(2, 2),
            observer=True,
            integral=True,
        ),
        lambda c: c.settings.integral_speed,
    ),
    "resonance": (
        lambda: candidates(with_zeros(0.2), {}, {"zero_reach": 0}, bandwidths=(2, 2)),
        lambda c: c.loop.gains.max(),
    ),
    "ringing": (
        lambda: candidates(sampled(ms.Plant([[0, 1], [0, -0.3]], [0, 1], [1, 0]), 0.1)),
        lambda c: -c.loop.poles.real.min(),
    ),
    "damping": (
        lambda: candidates(with_zeros(-0.02 + 2j, -0.02 - 2j)),
        lambda c: (c.loop.poles.real / abs(c.loop.poles)).max(),
    ),
    "literal guess": (lambda: candidates(ms.Plant(CART.A, [0, 1], [1, 5e-4])), neglected),
}


@pytest.mark.parametrize("name", RANKINGS)
def test_it_charges_the_worse_of_two_loops(name):
    build, figure = RANKINGS[name]
    better, *_, worse = sorted(build(), key=figure)
    assert worse.merit.terms[name] > better.merit.terms.get(name, 0) + 0.05


def test_a_loop_that_is_not_as_designed_costs_more():
    slow, fast = candidates(CART, {"bandwidths": (1,)}, {"bandwidths": (2,)})[:2]
    judge = Judge(Task(CART, Requirements(), 0))
    right, wrong = (judge(slow.loop, each.channels, [1.0]) for each in (slow, fast))
    assert wrong.cost > right.cost + 1


def test_no_criterion_is_left_out():
    assert {*DESIGNS, *RANKINGS, "as designed"} == set(CRITERIA)
