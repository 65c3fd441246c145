import pickle
import shutil
import subprocess
from fractions import Fraction

import pytest
import sympy
import z3
from catalogue import plant

from morgan_search.backends.symbolic.constraints import Constraints, s
from morgan_search.errors import InputError
from morgan_search.model.plant import Plant
from morgan_search.model.structure import Structure


def constraints(name, *args, **options):
    return Constraints.of(Structure(plant(name)), *args, **options)


@pytest.fixture(scope="module")
def example1():
    return constraints("example1", (1, 4, 4), (1,), (4, 1, 4), literal=True)


def test_example_1_has_the_papers_seven_vanishing_parameters(example1):
    q = example1.q
    seven = {q(1, 1, 1), *(q(1, j, k) for j in (2, 3) for k in (2, 3, 4))}
    assert set(example1.vanishing_parameters) == set(example1.vanishing_terms) == seven
    assert set(example1.free_parameters) == set(example1.parameters) - seven
    assert sympy.latex(q(1, 2, 4)) == "q^{1,2}_{4}"


def test_example_1_has_the_papers_matrices(example1):
    q = example1.q
    assert example1.Q_B.shape == (9, 9)
    assert example1.Q_B[2:5, 1:5].tolist() == [
        [q(3, 2, 1), q(3, 2, 2), 0, 0],
        [0, q(3, 2, 1), q(3, 2, 2), 0],
        [0, 0, q(3, 2, 1), q(3, 2, 2)],
    ]
    assert example1.N_hat[0, 0] == q(1, 1, 1) * s**3
    assert example1.N_hat[1, 2] == sum(q(2, 3, k + 1) * s**k for k in range(4))
    assert example1.N_alpha.tolist() == [  # the paper's P gives chain 4 the other sign
        [0, q(1, 2, 1), q(1, 3, 1)],
        [q(2, 1, 1), q(2, 2, 4), q(2, 3, 4)],
        [0, q(1, 2, 1) + q(4, 2, 1), q(1, 3, 1) + q(4, 3, 1)],
    ]
    assert example1.D_hc.tolist() == [
        [q(2, 1, 1), q(2, 2, 4), q(2, 3, 4)],
        [0, q(3, 2, 2), q(3, 3, 2)],
        [0, q(4, 2, 1), q(4, 3, 1)],
    ]
    assert example1.W_mu == example1.reduce(example1.Q_B).T
    assert list(example1.Q_mu) == [0, 0, -q(1, 2, 1), 0, 0, 0, -q(1, 3, 1), 0, 0]
    assert example1.top_terms.is_zero_matrix


def test_example_2_has_the_papers_six_vanishing_parameters():
    found = constraints("example2", (2, 2, 3), (1, 5), literal=True)
    six = [(1, 1, 2), (1, 2, 2), (1, 3, 3), (3, 1, 1), (3, 2, 1), (3, 3, 2)]
    assert found.relative_degrees == (1, 1, 1)
    assert set(found.vanishing_parameters) == {found.q(*index) for index in six}


@pytest.mark.parametrize(
    ("name", "family", "chart", "degrees"),
    [
        ("example1_mixed_inputs", (1, 4, 4), (1,), (4, 1, 4)),
        ("example2", (2, 2, 3), (3, 9), (1, 2, 1)),
    ],
)
def test_the_equations_for_mu_are_the_coefficients_of_m_times_the_basis(
    name, family, chart, degrees
):
    found = constraints(name, family, chart, degrees)
    ends = Structure(plant(name)).charts.ends
    M = found.mu.T + s * found.K_a * sympy.eye(9)[[end - 1 for end in ends], :]
    S = sympy.diag(*(sympy.Matrix([s**k for k in range(degree)]) for degree in family))
    residual = S.T * (found.W_mu * found.mu - found.Q_mu)
    tops = found.top_terms * sympy.diag(*(s**degree for degree in family))
    assert found.reduce(M * found.Q_B * S) == (residual.T + tops).expand()
    assert not any(found.reduce(term) for term in found.vanishing_terms)
    for i, r in enumerate(degrees):
        row = found.reduce(found.N_hat[i, :]) / s ** (max(family) - r)
        assert row.expand().subs(s, sympy.oo) == found.N_alpha[i, :]


def test_pickling_keeps_the_constraints(example1):
    N_alpha = example1.N_alpha
    copy = pickle.loads(pickle.dumps(example1))
    assert copy == example1 and hash(copy) == hash(example1) and copy.N_alpha == N_alpha


@pytest.mark.parametrize(
    ("name", "arguments", "result"),
    [
        ("example1", ((1, 4, 4), (1,), (4, 1, 4), True), z3.sat),
        ("example1", ((1, 4, 4), (2,), (4, 1, 4)), z3.unsat),
        ("example1", ((1, 4, 4),), z3.unsat),
        ("example1", ((1, 1, 7), None, (2, 1, 2)), z3.unsat),
        ("feedthrough_only_input", ((1, 2), None, (1, 1)), z3.sat),
        ("feedthrough_only_input", ((0, 1),), z3.unsat),
    ],
)
def test_the_smtlib_script_is_satisfiable_exactly_when_feasible(name, arguments, result):
    solver = z3.Solver()
    solver.set(timeout=20_000)
    solver.from_string(constraints(name, *arguments).to_smtlib())
    assert solver.check() == result


def test_numbers_of_any_length_are_exported():
    huge = 10**5000 + 1
    found = Constraints((1,), (((Fraction(huge, 3),),),), (1,), None, (1,), False)
    assert f"(/ 1{'0' * 4999}1.0 3.0)" in found.to_smtlib()
    assert r"3.33333 \cdot 10^{4999}" in found.to_latex()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_compiles(example1, tmp_path):
    static = Constraints.of(Structure(Plant([[0]], [[0]], [[0]], [[1]])), [0], [])
    wide = constraints("no_1", (2, 5, 5), (2,), (2, 2, 2))
    body = "\n".join(c.to_latex() for c in (example1, static, wide, constraints("no_4", (1, 1, 1))))
    assert "$q^{1,2}_{4} = 0$" in body and r"\kappa^{1}_{2}" in body
    (tmp_path / "c.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}"
    )
    command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "c.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (((1, 2, 4),), "not admissible"),
        (((1, 4),), "not admissible"),
        (("144",), "list of integers"),
        (((1, 4, 4), (3,)), "chain ends"),
        (((1, 4, 4), 1), "list of integers"),
        (((1, 4, 4), None, (1, 1)), "3 integers"),
        (((1, 4, 4), None, (1, 1, -1)), "3 integers"),
        (((1, 4, 4), None, None, True), "needs a chart"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        constraints("example1", *arguments)
