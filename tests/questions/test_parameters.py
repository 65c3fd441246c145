import json
import pickle
import shutil
import subprocess
from fractions import Fraction

import numpy as np
import pytest
import sympy
from catalogue import ROOT, SHARED, needs_shared
from parametric_plants import one_parameter, several_parameters, with_spare_inputs

import morgan_search as ms
from morgan_search.deadline import OutOfTime
from morgan_search.errors import InputError
from morgan_search.questions.parametric import solve as solving
from morgan_search.synthesis.parametric import regions

TANKS = ROOT / "examples" / "quadruple_tank.m"
HEATED = ROOT / "examples" / "heated_tank_symbolic.m"


def crossed(entry, names=("a",), **options):
    """Two lags whose decoupling matrix is singular where the entry is 1."""
    B = [[1, entry], [1, 1]]
    return ms.Plant([[-1, 0], [0, -2]], B, np.eye(2), parameters=names, **options)


def gains_at(result, values):
    """The formulas of the JSON as sympy reads them, or None where a condition fails."""
    data = json.loads(result.to_json())
    if all(sympy.sympify(condition).subs(values) for condition in data["conditions"]):
        return [sympy.Matrix(data["formulas"][k]).subs(values) for k in "FG"]
    return None


def check_against_plain_solve(plant, values):
    result = ms.solve(plant)
    special = {
        -Fraction(*each.polynomial.coefficients("a"))
        for each in result.exceptions
        if each.polynomial.degree == 1
    }
    for value in {*values, *special}:
        numeric = plant.at({"a": value})
        plain = ms.families(numeric, strategy="pruning").verdict
        assert (plain != result.verdict) == (value in special), value
    if result.design:
        assert ms.verify(plant.at({"a": 101}), *gains_at(result, {"a": 101}))
    return result, special


@needs_shared
def test_the_shared_cases_get_their_verdicts_and_exceptions():
    paths = sorted((SHARED / "neighbours").glob("parameter_*.json"))
    assert paths
    for path in paths:
        expected = json.loads(path.read_text())["expected"]
        result, special = check_against_plain_solve(ms.load(path), [1])
        assert (result.verdict == "decouplable") == expected["generic"]
        assert special == {Fraction(expected["exception"])} and len(result.exceptions) == 1


# The last three with spare inputs can be decoupled only at exceptional values.
@pytest.mark.parametrize(
    ("make", "seed"),
    [(one_parameter, k) for k in range(14)]
    + [(with_spare_inputs, k) for k in (*range(1, 9), 228, 237, 384)],
)
def test_the_answer_agrees_with_plain_solve_at_usual_and_exceptional_values(make, seed):
    result, special = check_against_plain_solve(make(seed)[1], [-2, -1, 0, 1, Fraction(977, 31)])
    assert special or seed < 200
    irrational = ms.solve(make(seed, "3*a^3 - 2")[1])
    assert irrational.verdict == result.verdict
    assert ("3*a^3 - 2" in [str(x.polynomial) for x in irrational.exceptions]) == (0 in special)


def test_only_real_values_at_which_the_plant_is_defined_are_exceptions():
    data = ms.solve(crossed("1 + (a^2 - 2)*(a^2 + 1)/(a - 5)")).to_dict()
    [exception] = data["exceptions"]
    assert (exception["polynomial"], exception["verdict"]) == ("a**2 - 2", "not_decouplable")
    assert exception["values"] == pytest.approx([-(2**0.5), 2**0.5])
    assert data["undefined"] == ["a - 5"] and "a - 5" in data["conditions"]


def test_several_parameters_get_factors_and_no_further_claim():
    result = ms.solve(crossed("a*b", "a b"))
    assert result.to_dict()["factors"] == ["a*b - 1"] and "exceptions" not in result.to_dict()
    assert "No more is claimed" in repr(result)


@pytest.mark.parametrize("kind", ["regular", "singular"])
def test_formulas_for_ten_states_decouple(kind):
    plant, _ = several_parameters(0, kind)
    values = {name: 7 + 3 * k for k, name in enumerate(plant.parameters)}
    assert ms.verify(plant.at(values), *gains_at(ms.solve(plant), values))


def test_the_quadruple_tank_is_stable_where_the_valves_sum_to_over_one():
    result = ms.solve(TANKS, stable=True)
    assert "stable exactly where gamma1 + gamma2 > 1." in repr(result)
    assert result.throughout.holds and result.stability.unavoidable and result.stable is False
    point = dict(result.stability.claim.point)
    assert ms.solve(result.plant.at(point), stable=True).verdict == "not_decouplable"
    assert ms.solve(TANKS, stable=True, assume="gamma1 > 0.6, gamma2 >= 0.4").stable is True
    assert ms.solve(TANKS, stable=True, assume="gamma1 + gamma2 < 1").verdict == "not_decouplable"
    assert pickle.loads(pickle.dumps(result)).to_json() == result.to_json()


def test_the_heated_tank_gets_a_stable_singular_feedback_that_fits_on_a_screen():
    result = ms.solve(HEATED, stable=True)
    assert result.stable and result.design.fixed == ()
    assert sum(len(line) // 120 + 1 for line in repr(result).splitlines()) <= 45
    values = "area_buffer=.5,area_tank=1,h0=1,q0=.2,rise=40,rho_c=70,UA=28,jacket=14"
    plant, (F, _) = ms.load(ROOT / "examples" / "heated_tank.m"), result.at(values)
    assert result.plant.at(values) == plant
    loop = np.array(plant.A, float) + np.array(plant.B, float) @ F
    assert np.poly(loop) == pytest.approx([1, 4, 6, 4, 1])


def test_a_zero_of_one_output_is_kept_and_is_no_fixed_pole():
    plant = ms.Plant([[0, 1], [0, 0]], [0, 1], ["-a", 1], parameters=["a"])
    result = ms.solve(plant, stable=True)
    assert result.stable and result.design.fixed == () and result.exceptions == ()


def test_the_region_of_a_discrete_plant_is_the_unit_disc():
    plant = ms.Plant([[0, 0], [0, "a"]], [1, 0], [1, 1], dt=1, parameters=["a"])
    assert ms.solve(plant, stable=True).region.as_set() == sympy.Interval.open(-1, 1)


def test_assumptions_give_a_proof_or_a_point_or_a_refusal():
    plant = crossed("a^2 - 1")
    assert ms.solve(plant, assume="-1 <= a <= 1").throughout.holds
    failure = ms.solve(plant, assume=sympy.Symbol("a") > 0).throughout
    assert failure.holds is False and dict(failure.point) == {"a": pytest.approx(2**0.5)}
    with pytest.raises(InputError, match="the assumptions a > 2, a\\^2 < 1 contradict each other"):
        ms.solve(plant, assume=["a > 2", "a != 7, a^2 < 1"])
    with pytest.raises(InputError, match="'b' is not a declared parameter"):
        ms.solve(plant, assume="b > 0")


def test_a_time_out_of_z3_leaves_only_its_part_undecided(monkeypatch):
    def late(*_, **__):
        raise OutOfTime

    monkeypatch.setattr(regions.Worker, "call", late)
    result = ms.solve(crossed("a"), assume="a > 1")
    assert result.verdict == "decouplable" and result.design and result.exceptions
    assert result.throughout.holds is None and "z3 needs over" in result.throughout.reason


def test_a_stop_after_the_verdict_keeps_it(monkeypatch):
    def late(self):
        raise KeyboardInterrupt

    monkeypatch.setattr(solving.FormulaDesigner, "design", late)
    result = ms.solve(crossed("a"))
    assert result.verdict == "decouplable" and result.formulas is None
    assert "formulas are undecided" in result.warnings[0] and "exceptions" not in result.to_dict()
    assert ms.solve(crossed("a"), stable=True).verdict == "undecided"


def test_formulas_are_in_the_users_own_symbols_and_poles_may_be_symbols():
    m, c, p = sympy.symbols("m lambda p", real=True)
    plant = ms.Plant(sympy.Matrix([[0, 1], [0, -c / m]]), sympy.Matrix([0, 1 / m]), [1, 0])
    result = ms.solve(plant, poles=[-p, -3])
    assert sympy.expand(result.F - sympy.Matrix([[-3 * m * p, c - m * (p + 3)]])).is_zero_matrix
    mixed = ms.solve(crossed("a").extend(0), poles="-p,-a")
    assert mixed.parameters == ("a", "p") and mixed.to_dict()["factors"] == ["a - 1"]
    assert ms.solve(plant, poles="-1+2j,-1-2j").design.poles == (((1, 2, 5),),)
    with pytest.raises(InputError, match="3 poles were given"):
        ms.solve(plant, poles="-p,-p,-p")


def test_hidden_modes_take_the_symbolic_pole_too():
    plant = ms.Plant([["a", 1], [1, 0]], np.eye(2), [1, 0], parameters=["a"])
    F, _ = ms.solve(plant, poles="-p").at("a=3,p=5")
    assert np.poly(np.array([[3, 1], [1, 0]]) + F) == pytest.approx([1, 10, 25])


def test_a_sine_is_a_parameter_of_its_own_and_the_answer_says_so():
    result = ms.solve(crossed("sin(a)"), assume="0 < a < 1")
    assert "relation to a was not used" in result.warnings[0] and result.exceptions is None
    assert result.throughout.holds is None
    assert ms.solve(crossed("sin(a)^2 + cos(a)^2")).verdict == "undecided"
    assert ms.solve(crossed("sqrt(a)"), assume="a > 1").throughout.holds


def test_nominal_values_give_numbers_beside_the_formulas():
    source = {"A": [["-k"]], "B": [["k"]], "C": [[1]], "parameters": {"k": 4}}
    result = ms.solve(source)
    assert result.F.tolist() == [[0.75]] and result.to_dict()["exact"]["G"] == [["1/4"]]
    assert result.to_dict()["formulas"]["G"] == [["1/k"]]
    assert ms.solve(source, integrators=True).integrators == 0


def test_verify_checks_formulas_and_their_conditions(tmp_path):
    plant = crossed("I*lambda", ["I", "lambda"])
    result = ms.solve(plant, poles="-p")
    for name in ("saved.json", "saved.mat"):
        ms.save(result, tmp_path / name)
        assert ms.verify(plant, tmp_path / name).valid
    data = result.to_dict()
    data["formulas"]["conditions"].pop()
    assert "nonzero too" in ms.verify(plant, data).finding
    data["formulas"]["F"][0][1] += " + I"
    assert "new input 2 reaches output 1" in ms.verify(plant, data).finding
    assert "does not reach" in ms.verify(plant, np.zeros((2, 2)), np.zeros((2, 2))).finding


def test_families_and_structure_answer_for_almost_all_values():
    found, plain = ms.families(HEATED), ms.families(ROOT / "examples" / "heated_tank.m")
    assert found.families == plain.families and "almost all values" in found.warnings[0]
    data = ms.structure(TANKS).to_dict()
    assert data["infinite_zeros"] == [1, 1] and data["sizes"]["invariant_zeros"] == 2
    assert data["invariant_zeros"] is None


@pytest.mark.parametrize(
    "ask",
    [
        lambda plant: ms.solve(plant, integrators=True),
        lambda plant: ms.solve(plant, groups="1,2"),
        lambda plant: ms.families(plant, certificate=True),
        lambda plant: ms.compare(plant),
    ],
)
def test_what_needs_numbers_asks_for_them(ask):
    with pytest.raises(InputError, match="give values with --set a=…"):
        ask(crossed("a"))


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
def test_the_matlab_function_gives_the_same_gains(tmp_path):
    result = ms.solve(crossed("γ^2*F/(end - sqrt(law))", ["γ", "F", "end", "law"]))
    ms.save(result, tmp_path / "law.m")
    code = "[F, G] = law(2, 3, 7, 4); printf('%.17g ', [F G].')"
    line = ["octave", "--no-init-file", "-q", "--eval", code]
    printed = subprocess.check_output(line, cwd=tmp_path, text=True)
    wanted = np.hstack(result.at("γ=2,F=3,end=7,law=4")).ravel()
    assert list(map(float, printed.split())) == pytest.approx(wanted)


def test_latex_is_ascii_and_has_the_formulas():
    latex = ms.solve(crossed("γ₁", ["γ₁"], name="50% & more")).to_latex()
    assert latex.isascii() and r"\dfrac{\gamma_{1}}{\gamma_{1} - 1}" in latex and r"50\%" in latex


def test_the_map_shows_the_stable_region_and_the_exceptions():
    pytest.importorskip("matplotlib")
    kinds = ms.plot(ms.solve(TANKS)).axes[0].images[0].get_array()
    assert kinds[-1, -1] != kinds[0, 0] and np.mean(kinds == kinds[-1, -1]) == pytest.approx(
        0.5, 0.02
    )
    figure = ms.plot(ms.solve(crossed("a")))
    assert "Not decouplable" in [label.get_text() for label in figure.legends[0].texts]
    with pytest.raises(InputError, match="one or two parameters"):
        ms.plot(ms.solve(crossed("a*b*c", "a b c")))


def test_no_stable_loop_is_claimed_only_for_almost_all_values():
    """The zero at 1 belongs to the second output alone at a = 0, and so need not be cancelled."""
    A = [[-1, 0, 0], [0, 0, 1], [0, 0, 0]]
    plant = ms.Plant(A, [[1, 0], [0, 0], [0, 1]], [[1, 0, 0], ["a", -1, 1]], parameters=["a"])
    result = ms.solve(plant, stable=True)
    assert result.verdict == "not_decouplable" and "almost all" in result.reason
    assert ms.solve(plant.at("a=0"), stable=True).verdict == "decouplable"


def test_a_plant_of_numbers_may_have_symbols_for_poles():
    plant, p = ([[0, 1], [0, 0]], [0, 1], [1, 0]), sympy.Symbol("p")
    result = ms.solve(plant, poles="-p", assume="p>0", stable=True)
    assert result.stable and result.to_dict()["formulas"]["F"] == [[str(-(p**2)), str(-2 * p)]]
    assert "Proved" in str(result)
    with pytest.raises(ms.InputError, match="--integrators needs numbers for the poles"):
        ms.solve(plant, poles="-p", assume="p>0", integrators=True)


def test_nominal_values_give_the_usual_fields_and_a_warning_if_they_are_not_stable():
    data = {"A": [[-1, 0], [0, "a"]], "B": [1, 0], "C": [1, 0]}
    result = ms.solve(data | {"parameters": {"a": 2}}, stable=True)
    assert result.family == (1,) and result.controller.D.shape == (1, 3)
    assert "At the nominal values this loop is not stable." in result.warnings
    with pytest.raises(AttributeError, match="needs numbers"):
        ms.solve(data | {"parameters": ["a"]}).closed_loop()
