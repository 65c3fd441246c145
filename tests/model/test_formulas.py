import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy

import morgan_search as ms
from morgan_search.algebra.function_fields import field_for
from morgan_search.errors import InputError
from morgan_search.model.parameters.formulas import derivative, text
from morgan_search.model.parameters.points import operating_points
from morgan_search.model.parameters.values import entry_reader
from morgan_search.render.formulas import latex, polynomial_text, sympy_text, to_sympy
from morgan_search.synthesis.parametric.poles import positive_if_stable

NAMES = ["a", "b", "I", "E", "S", "lambda", "gamma", "γ₁"]
read = entry_reader(NAMES)


def expression(rng, depth):
    if not depth:
        return rng.choice(["a", "b", "1", "2", "3"])
    left, right = (expression(rng, depth - 1) for _ in "lr")
    return f"({left} {rng.choice('+-*/')} {right})" + rng.choice(["", "", "", "**2", "**-1"])


@pytest.mark.parametrize("seed", range(25))
def test_arithmetic_and_derivatives_agree_with_sympy(seed):
    source = expression(random.Random(seed), 3)
    try:
        formula = read(source)
    except InputError as error:
        assert "divides by zero" in str(error)
        return
    wanted = sympy.sympify(source)
    assert sympy.cancel(to_sympy(formula) - wanted) == 0
    assert sympy.cancel(to_sympy(derivative(formula, "a")) - wanted.diff("a")) == 0
    copy = pickle.loads(pickle.dumps(formula))
    assert read(text(formula)) == copy == formula and hash(copy) == hash(formula)


def test_names_that_sympy_has_for_itself_are_ordinary():
    formula = read("I^2 + E*S - lambda/gamma + γ₁")
    i, e, s, x, g, h = map(sympy.Symbol, NAMES[2:])
    assert sympy.cancel(sympy.sympify(sympy_text(formula)) - (i**2 + e * s - x / g + h)) == 0
    assert read(sympy_text(formula)) == formula


@pytest.mark.parametrize("source", ["sin(a*b)/sqrt(a)", "a^(2/3)*exp(-a)", "a^b + atan(a)*log(a)"])
def test_functions_follow_the_chain_rule(source):
    error = to_sympy(derivative(read(source), "a")) - sympy.sympify(source).diff("a")
    assert abs(error.subs({"a": 0.7, "b": 1.3})) < 1e-12


def test_formulas_are_written_factored():
    assert text(read("(a^2 - b^2)/(-2*a*b^2 - 2*b^3)")) == "-(a - b)/(2*b^2)"
    assert latex(read("-γ₁^12/(lambda + 1)")) == r"-\dfrac{\gamma_{1}^{12}}{\lambda + 1}"
    coefficients = list(map(read, ["1", "a + sin(b)", "-(a + b)/2", "1 - a"]))
    shown = polynomial_text(coefficients, "s")
    assert (
        sympy.expand(
            sympy.sympify(shown)
            - sympy.Poly(map(to_sympy, coefficients), sympy.Symbol("s")).as_expr()
        )
        == 0
    )


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("q + 1", "'q' is not a declared parameter"),
        ("2 a", "an operator such as * is missing before 'a'"),
        ("(a", "a closing bracket is missing"),
        ("a/(b - b)", "divides by zero"),
        ("a^2^3", "needs brackets"),
        ("print(a)", "is not one of the functions"),
        ("a.real", "is missing"),
        ("sqrt(-1)*a", "complex"),
        ("a^1000", "limit"),
        ("(a + b + I + E + S)^30", "2,000 terms"),
        ("9^999^1*a", "brackets"),
        ("a*99^999", "digits"),
        ("(" * 50 + "a" + ")" * 50, "nested"),
        ("a+" * 20_000 + "a", "characters"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_entry_is_refused_with_its_place(entry, cause):
    with pytest.raises(InputError, match="A, row 1, column 2") as error:
        ms.Plant([[0, entry], [0, 0]], [0, 1], [1, 0], parameters=NAMES)
    assert cause in str(error.value)


def test_values_reach_the_inside_of_sines_and_roots():
    plant = ms.Plant([["sin(t)*sqrt(h)/(k - 2)"]], [1], [1], parameters=["t", "h", "k"])
    assert ((Fraction(3, 2),),) == plant.at("t=pi/2,h=9").at({"k": 4}).A
    rounded = plant.at("t=1,h=1,k=3")
    assert float(rounded.A[0][0]) == np.sin(1) and "rounded" in rounded.notes[0]
    with pytest.raises(InputError, match=r"A, row 1, column 1: .* has a pole at k = 2"):
        plant.at("k=2")


def test_matrices_of_formulas_have_inverses_and_determinants():
    rows = [list(map(read, row)) for row in [["0", "a", "1"], ["b", "1", "0"], ["1", "0", "a*b"]]]
    M = field_for(rows).matrix(rows)
    assert M @ M.inverse() == M.field.identity(3) and M.det() == read("-a^2*b^2 - 1")


@pytest.mark.parametrize("discrete", [False, True])
def test_the_inequalities_of_stability_agree_with_the_roots(discrete):
    rng, seen = np.random.default_rng(0), set()
    for _ in range(120):
        upper = rng.normal(0 if discrete else -1, 0.6, rng.integers(3)) + 0.5j
        roots = [*upper, *upper.conj(), *rng.normal(0 if discrete else -1, 0.8, rng.integers(1, 3))]
        stable = all(abs(z) < 1 if discrete else z.real < 0 for z in roots)
        positive = positive_if_stable(tuple(map(Fraction, np.poly(roots).real)), discrete)
        assert all(x > 0 for x in positive) == stable
        seen.add(stable)
    assert seen == {False, True}


def script(tmp_path, source, **options):
    (tmp_path / "plant.m").write_text(source)
    return ms.load(tmp_path / "plant.m", **options)


def test_a_jacobian_keeps_the_parameters_that_get_no_value(tmp_path):
    plant = script(
        tmp_path,
        """syms x [2 1]
        syms u m l positive
        f = [x2; (u - m*9.81*l*sin(x1))/(m*l^2)];
        A = subs(jacobian(f, x), x, [pi; 0]); B = simplify(diff(f, u)); C = [1 0];""",
    )
    assert plant.parameters == ("l", "m") and plant.parameters[0].bounds == ((">", 0),)
    assert list(map(text, (plant.A[1][0], plant.B[1][0]))) == ["981/(100*l)", "1/(l^2*m)"]


@pytest.mark.parametrize(
    ("options", "ends"),
    [("", (2, 4)), (", 'Range', [1 7]", (1, 7)), (", 'plusmin', [-1 2]", (2, 5))],
)
def test_the_range_of_an_uncertain_parameter_gives_operating_points(tmp_path, options, ends):
    plant = script(tmp_path, f"k = ureal('k', 3{options}); P = ss(k, 1, 1, 0);")
    assert plant.A == ((3,),)
    assert tuple(point.A[0][0] for point in operating_points(plant)) == ends


def test_a_model_that_takes_no_formulas_is_read_at_the_nominal_values(tmp_path):
    for model in ("tf(k, [1 2])", "k/(tf('s') + 2)"):
        plant = script(tmp_path, f"k = ureal('k', 3); G = {model};")
        assert plant.A == ((-2,),) and plant.B[0][0] * plant.C[0][0] == 3
        assert any("nominal values" in note for note in plant.notes)


def test_a_symbolic_transfer_function_may_have_a_delay(tmp_path):
    plant = script(tmp_path, "syms s K\nG = K*exp(-2*s)/(5*s + 1);", set="K=3", pade=1)
    assert plant.n_states == 2 and plant.delayed is not None


@pytest.mark.parametrize(
    "statement",
    ["A = floor(a)", "A = 1; if a, A = 2; end", "A = ones(a)", "A = a > 1", "A = 1; A = A(a)"],
)
def test_a_formula_is_refused_where_a_number_is_needed(tmp_path, statement):
    with pytest.raises(InputError):
        script(tmp_path, f"syms a\n{statement}\nB = 1; C = 1;")
