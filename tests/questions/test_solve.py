import dataclasses
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from catalogue import CASES, PUBLISHED, expected, names, plant
from hypothesis import given
from hypothesis import strategies as st

import morgan_search as ms
from morgan_search import generators

s = sympy.Symbol("s")


def exact_poles(result):
    """By sympy, which shares nothing with the package."""
    A, B, F = (sympy.Matrix(M) for M in (result.plant.A, result.plant.B, result.exact.F))
    return (A + B * F).charpoly(s).as_expr().expand()


def with_roots(*poles):
    return sympy.expand(sympy.prod(s - sympy.nsimplify(pole) for pole in poles))


@pytest.mark.parametrize("name", names(CASES + PUBLISHED))
def test_stability_is_decided_as_expected_and_survives_rounding(name):
    result, wanted = ms.solve(plant(name), stable=True), expected(name)["stable"]
    assert result.verdict == ("decouplable" if wanted else "not_decouplable")
    if wanted:
        assert result.stable and result.rounded.stability_margin > 0
        assert result.rounded.coupling < 1e-6
        assert sum(map(len, result.poles.sets())) == result.plant.n_states
    else:
        assert result.F is None and result.reason


@pytest.mark.parametrize("name", names(verdict="decouplable"))
def test_the_default_design_accounts_for_every_pole_with_short_numbers(name):
    result = ms.solve(plant(name))
    assert ms.verify(plant(name), result)
    assert list(result.family) in [family["indices"] for family in expected(name)["families"]]
    assert result.graph.nodes[result.family]["status"] == "feasible"
    polynomials = (sympy.Poly(poles.polynomial, s).as_expr() for poles in result.poles.sets())
    assert sympy.expand(sympy.prod(polynomials)) == exact_poles(result)
    assert len(result.poles.uncontrollable) == sum(result.controllability_indices) - sum(
        result.family
    )
    assert max(len(str(entry)) for row in result.exact.F for entry in row) < 45
    assert bool(result.warnings) != result.stable


@pytest.mark.parametrize(
    "name",
    [
        "example1",
        "example2",
        "feedthrough_1",
        "square_unstable_row_zero",
        "drum_boiler",
        "rolling_mill_dt",
    ],
)
def test_python_control_sees_the_reported_poles_and_a_diagonal_response(name):
    control = pytest.importorskip("control")
    given = plant(name)
    A, B, C, D = (np.array(M, dtype=float) for M in (given.A, given.B, given.C, given.D))
    result = ms.solve(control.ss(A, B, C, D, given.dt))
    K = -result.F
    loop = control.ss(A - B @ K, B @ result.G, C - D @ K, D @ result.G, given.dt)
    reported = [pole for poles in result.poles.sets() for pole in poles.values]
    assert np.poly(loop.poles()) == pytest.approx(np.poly(reported), rel=1e-5, abs=1e-9)
    assert loop.dcgain() == pytest.approx(np.eye(given.n_outputs), abs=1e-6)
    for point in (0.3j, 1 + 2j):
        channels = [
            np.polyval(np.array(c.numerator, float), point)
            / np.polyval(np.array(c.denominator, float), point)
            for c in result.channels
        ]
        assert loop(point) == pytest.approx(np.diag(channels), abs=1e-6)


def test_the_closed_loop_keeps_names_and_time_base():
    pytest.importorskip("control")
    given = ms.Plant([[1, 1], [0, 1]], [0, 1], [1, 0], dt=0.1, states=["p", "v"], outputs=["arm.p"])
    loop = ms.solve(given).closed_loop()
    assert (loop.dt, loop.state_labels, loop.output_labels) == (0.1, ["p", "v"], ["arm_p"])
    with pytest.raises(ms.InputError, match="no loop"):
        ms.solve(plant("no_1")).closed_loop()


def test_regular_feedback_gives_the_textbook_pair():
    A, B, C = [[0, 1, 0], [-2, -3, 1], [1, 0, -4]], [[0, 0], [1, 1], [0, 2]], [[1, 0, 0], [0, 0, 1]]
    result = ms.solve((A, B, C), poles=[[-1, -2], [-3]])
    a, b, c = map(sympy.Matrix, (A, B, C))
    B_star = sympy.Matrix([c[0, :] * a * b, c[1, :] * b])
    A_star = sympy.Matrix([c[0, :] * (a**2 + 3 * a + 2 * a**0), c[1, :] * (a + 3 * a**0)])
    assert sympy.Matrix(result.exact.F) == -B_star.inv() * A_star
    assert sympy.Matrix(result.exact.G) == B_star.inv() * sympy.diag(2, 3)


@pytest.mark.parametrize("speed", [Fraction(1, 1000), 1000])
def test_default_poles_follow_the_plants_time_scale(speed):
    [channel] = ms.solve(([[0, speed], [-speed, -speed]], [0, 1], [1, 0])).poles.channels
    assert np.abs(channel.values) == pytest.approx(float(speed), rel=0.05)


def test_example_2_gets_its_input_decoupling_zeros_where_they_are_wanted():
    channels = [[-1, -1], ["-2+3j", "-2-3j"], [-4, Fraction(-1, 3), -4]]
    wanted = ms.Poles(hidden=[-7 + 1j, -7 - 1j])
    result = ms.solve(plant("example2"), family=(2, 2, 3), poles=wanted, stable=True)
    assert result.family == (2, 2, 3) and result.stable
    assert result.poles.uncontrollable.values == (-7 + 1j, -7 - 1j)
    flat = ",".join(str(pole) for channel in channels for pole in channel) + ",-8,-9"
    result = ms.solve(plant("example2"), family="2,2,3", poles=flat)
    assert result.poles.uncontrollable.values == (-8, -9)
    assert exact_poles(result) == with_roots(-1, -1, -2 + 3j, -2 - 3j, -4, -4, "-1/3", -8, -9)


@pytest.mark.parametrize(
    ("name", "poles"),
    [
        ("example1", [-1] * 9),
        ("example1", [-1 + 1j, -1 - 1j] * 4 + [-2]),
        ("example2", [-2, -3, -4, *[-1 + 2j, -1 - 2j] * 3]),
        ("spare_input_saves_stability", [-1, -2, -3, -3]),
        ("single_output", [-1, -2, -3, -1 + 1j, -1 - 1j]),
    ],
)
def test_all_free_poles_are_placed_exactly(name, poles):
    assert exact_poles(ms.solve(plant(name), poles=poles)) == with_roots(*poles)


def test_a_stable_row_zero_is_cancelled_unless_a_pole_is_given_for_it():
    lead = ([[0, 1], [0, 0]], [0, 1], [3, 1])
    assert ms.solve(lead, poles=[-1]).channels[0].zeros == ()
    assert ms.solve(lead, poles=[-1]).poles.channels[0].values == (-1, -3)
    assert ms.solve(lead, poles=[-1, -2]).channels[0].zeros == (-3,)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"poles": [-1, -2]}, r"2 poles were given, but this design needs 9 .*4 \+ 1 \+ 4"),
        ({"poles": "-1+2j,-3"}, "needs its conjugate -1-2j"),
        ({"poles": "-1,x"}, "the pole 'x' cannot be read"),
        ({"poles": [float("nan")]}, "cannot be read"),
        ({"poles": [[-1], [-1]]}, "one list for each of the 3 channels"),
        ({"poles": [[-1], [-1], [-1]]}, "do not fit"),
        ({"poles": [0] * 9, "stable": True}, "left half plane"),
        ({"family": (1, 2, 4)}, r"not admissible.*\(1,4,4\)"),
        ({"family": (1, 4)}, "needs 3 numbers"),
        ({"family": "a,b,c"}, "whole numbers"),
        ({"time_limit": -1}, "time limit"),
    ],
)
def test_a_request_that_cannot_be_met_says_what_is_needed(arguments, message):
    with pytest.raises(ms.InputError, match=message):
        ms.solve(plant("example1"), **arguments)


def test_conjugate_pairs_cannot_fill_odd_channels():
    with pytest.raises(ms.InputError, match="at least 2 of the poles must be real"):
        ms.solve((np.zeros((2, 2)), np.eye(2), np.eye(2)), poles=[-1 + 1j, -1 - 1j])


def test_a_failing_family_is_a_no_for_that_family():
    result = ms.solve(plant("example1"), family=(1, 1, 3), certificate=True)
    assert result.verdict == "not_decouplable" and "(1,1,3)" in result.reason
    assert ms.verify(plant("example1"), result).family == (1, 1, 3)


@pytest.mark.parametrize("backend", ["groebner", "z3"])
def test_gains_are_built_from_a_symbolic_back_ends_point(backend):
    assert ms.verify(plant("example1"), ms.solve(plant("example1"), backend=backend))


@given(st.integers(0, 10**6), st.booleans())
def test_every_answer_on_a_generated_plant_passes_verify(seed, discrete):
    made = generators.disguise(generators.integrator_chains([1, 2, 2, 3], 3, seed=seed), seed=seed)
    made = dataclasses.replace(made, dt=discrete)
    assert ms.verify(made, ms.solve(made, certificate=True))


@pytest.mark.parametrize("ask", [ms.solve, ms.families, ms.compare])
def test_results_are_immutable_repeatable_and_survive_pickling(ask):
    named = dataclasses.replace(plant("example2"), name="<b>$x_ [red]")
    result = ask(named)
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result and copy.to_json() == ask(named).to_json()
    assert repr(copy).startswith("Decouplable") and "<b>$x_ [red]" in repr(copy)
    assert "&lt;b&gt;" in copy._repr_html_() and "<b>$" not in copy._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.verdict = "undecided"


def test_the_gains_of_a_result_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        ms.solve(plant("example1")).F[0, 0] = 5
