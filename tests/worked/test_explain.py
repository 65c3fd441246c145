import dataclasses
import json
import pickle
import random
import shutil
import subprocess
from functools import cache

import catalogue
import pytest
import sympy
from sympy.polys.matrices import DomainMatrix

import morgan_search as ms
from morgan_search.backends.linear.backend import LinearBackend
from morgan_search.backends.protocol import Answer, Outcome
from morgan_search.backends.symbolic.constraints import s
from morgan_search.cli.main import run
from morgan_search.render.latex import escaped
from morgan_search.worked import route as worked
from morgan_search.worked.formulas import entry

DECOUPLABLE = catalogue.names(verdict="decouplable")
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


@cache
def explained(name, **options):
    return ms.explain(catalogue.plant(name), **options)


def exact(*matrices):
    return [
        DomainMatrix.from_Matrix(sympy.Matrix(M)).convert_to(sympy.QQ).to_dense() for M in matrices
    ]


def assert_steps_compose(r):
    A, B, C, D, F, G = exact(r.plant.A, r.plant.B, r.plant.C, r.plant.D, *r.exact)
    P, P_inverse, G_I, Q, F_0, G_0 = exact(r.P, r.P_inverse, r.G_I, r.Q, r.F_0, r.G_0)
    A_r, B_r, C_r, D_r, F_f, G_f = exact(r.A_r, r.B_r, r.C_r, r.D_r, r.F_f, r.G_f)
    assert (P_inverse * P).to_Matrix() == sympy.eye(r.P.cols)
    assert [P * A_r, P * B_r, C_r, D_r] == [A * P, B * G_I, C * P, D * G_I]
    square = [
        Q.inv() * (A_r + B_r * F_0) * Q,
        Q.inv() * B_r * G_0,
        (C_r + D_r * F_0) * Q,
        D_r * G_0,
    ]
    assert exact(r.A_f, r.B_f, r.C_f, r.D_f) == square
    assert G_I * (F_0 + G_0 * F_f * Q.inv()) * P_inverse == F
    assert G_I * G_0 * G_f == G
    point = dict(zip(r.constraints.parameters, r.point, strict=True))
    assert r.Q_B.xreplace(point) == r.Q[:, r.t.cols :]
    assert not any(term.xreplace(point) for term in r.constraints.vanishing_terms)
    assert all(M.det() for M in exact(r.N_alpha.xreplace(point), r.D_hc.xreplace(point)))


def assert_fails(c, failure):
    """Test the claim on the symbolic constraints, which share no code with the search."""
    rng = random.Random(0)
    point = {q: rng.randint(1, 10**9) for q in (*c.free_parameters, s)}
    if failure.fault == "degree_sum":
        assert sum(c.relative_degrees) > sum(c.family)
        return
    matrix = getattr(c, failure.fault).xreplace(c.substitutions).xreplace(point)
    [matrix] = exact(matrix[:, : failure.columns or None])
    assert matrix.rank() < matrix.shape[1]


@pytest.mark.parametrize("name", DECOUPLABLE)
def test_the_steps_compose_to_the_verified_pair(name):
    result = explained(name)
    assert result.verdict == "decouplable"
    assert list(result.family) == catalogue.expected(name)["families"][0]["indices"]
    assert_steps_compose(result)
    assert ms.verify(result.plant, *result.exact)


@pytest.mark.parametrize(
    "name", ["example2", "example1_mixed_inputs", "feedthrough_only_input", "feedthrough_2"]
)
def test_M_annihilates_the_family_for_every_t_and_H_is_the_loop(name):
    r = explained(name)
    c, point = r.constraints, dict(zip(r.constraints.parameters, r.point, strict=True))
    for j, degree in enumerate(r.family):
        v = [
            sum(point[c.q(t + 1, j + 1, k + 1)] * s**k for k in range(degree - length + 1))
            for t, length in enumerate(c.sigma)
        ]
        column = [p * s**k for p, n in zip(v, c.sigma, strict=True) for k in range(n or 1)]
        assert (r.M * sympy.Matrix(column)).expand().is_zero_matrix
    A, B, C, D, F, G, five = exact(
        r.plant.A, r.plant.B, r.plant.C, r.plant.D, *r.exact, 5 * sympy.eye(r.P.rows)
    )
    assert ((C + D * F) * (five - A - B * F).inv() * B * G + D * G).to_Matrix() == r.H.subs(s, 5)


def test_example_1_is_the_papers():
    result = explained("example1")
    assert (result.family, result.chart, result.literal) == ((1, 4, 4), (1,), True)
    seven = [(1, 1, 1), *((1, j, k) for j in (2, 3) for k in (2, 3, 4))]
    assert set(result.vanishing_parameters) == {result.constraints.q(*index) for index in seven}
    assert [a.family for a in result.attempts] == list(result.admissible_families)[:7]
    text = repr(result)
    assert "7 parameters must vanish: q11_1, q12_2, q12_3, q12_4, q13_2, q13_3, q13_4." in text
    order = ["\nP\n", "\nG_I\n", "𝓘 has 9", "𝓜 has 4", "\nW_μ\n", "\nM(s)\n", "\nF_0\n", "\nA_f\n"]
    order += ["\nF_f\n", "\nF\n", "H(s) = diag(1/(s + 1)^4, 1/(s + 1), 1/(s + 1)^4)"]
    assert sorted(order, key=text.index) == order


def test_example_2_has_four_free_parameters_that_place_two_zeros():
    result = explained("example2", family="2,2,3")
    assert (result.chart, result.literal, len(result.vanishing_parameters)) == ((1, 5), True, 6)
    assert result.M.free_symbols == {s, *sympy.symbols("t_1:5")} == {s, *result.free_parameters}
    assert len(result.zero_block.free_symbols) == 4
    chosen = result.zero_block.subs(zip(result.free_parameters, result.t, strict=True))
    assert (
        chosen.charpoly().all_coeffs() == list(result.poles.uncontrollable.polynomial) == [1, 2, 1]
    )


def test_the_general_reading_steps_in_where_the_literal_one_fails():
    assert explained("example1_mixed_inputs").literal is False
    result = explained("example1_mixed_inputs", literal=True, family="1,4,4")
    assert result.verdict == "undecided" and "literal" in result.reason and result.F is None
    assert [attempt.chart for attempt in result.attempts] == list(result.charts)


@pytest.mark.parametrize(
    ("name", "options", "fault"),
    [
        ("example1", {"family": "1,1,7"}, "N_hat"),
        ("example1", {"family": "1,3,4", "strategy": "pruning"}, "degree_sum"),
        ("example1", {"family": "1,4,4", "chart": "2"}, "D_hc"),
        ("example1", {"family": "1,4,4", "relative_degrees": "1,1,1"}, "N_alpha"),
        ("example1", {"family": "1,4,4", "relative_degrees": "4,2,4"}, "Q_B"),
        ("example1_short_chain", {}, None),
        ("no_2", {"strategy": "pruning"}, None),
    ],
)
def test_a_failure_names_tests_that_do_fail(name, options, fault):
    result = explained(name, **options)
    assert result.verdict == "not_decouplable" and result.exact is None
    assert len(result.attempts) == (1 if fault else min(20, result.admissible))
    assert fault in (None, result.attempts[0].failures[-1].fault)
    assert str(result.attempts[0].failures[-1]) in repr(result)
    for attempt in result.attempts[:4]:
        for failure in attempt.failures:
            where = attempt.family, attempt.chart, failure.relative_degrees
            assert_fails(ms.constraints(result.plant, *where), failure)


@pytest.mark.parametrize("name", catalogue.names(verdict="not_decouplable"))
def test_a_no_is_explained(name):
    result = explained(name)
    assert result.verdict == "not_decouplable" and "What fails" in result.to_latex()
    assert bool(result.attempts) == (result.N.subs(s, 1009).rank() == result.plant.n_outputs)


def test_a_chart_or_degrees_narrow_the_search():
    result = explained("example2", chart="5,1")
    listed = ms.families(result.plant, configurations=True).families
    assert result.family == next(f.indices for f in listed if (1, 5) in f.configurations)
    assert result.chart == (1, 5)
    higher = explained("example2", relative_degrees=(2, 1, 1))
    assert higher.relative_degrees == (2, 1, 1)
    assert_steps_compose(higher)
    assert explained("example1", chart="2").reason.startswith("With 𝓜_j = (2), none of the 9")


@pytest.mark.parametrize(
    ("plant", "verdict"),
    [
        (([[0]], [[0]], [[0]], [[2]]), "decouplable"),
        (([[1]], [[0, 0]], [[1]], [[1, 3]]), "decouplable"),
        (([[0]], [[0]], [[1]]), "not_decouplable"),
        (([[0]], [[1]], [[1], [2]]), "not_decouplable"),
    ],
)
def test_plants_with_next_to_nothing_in_them(plant, verdict):
    result = ms.explain(plant)
    assert result.verdict == json.loads(result.to_json())["verdict"] == verdict
    assert "Popov" in repr(result) and "Popov" in result.to_latex()


def test_a_symbolic_back_end_gives_the_point():
    result = explained("example1", family="1,4,4", backend="z3")
    assert result.vanishing_parameters == explained("example1").vanishing_parameters
    assert_steps_compose(result)


def test_a_wrong_refusal_is_not_explained_away():
    class Denier(LinearBackend):
        def decide(self, query):
            return Answer(Outcome.INFEASIBLE, "no")

    with pytest.raises(ArithmeticError, match="passes every test"):
        ms.explain(catalogue.plant("example1"), backend=Denier)


def test_a_pair_that_the_verifier_rejects_never_leaves(monkeypatch):
    honest = worked.regular_pair
    monkeypatch.setattr(worked, "regular_pair", lambda *a: honest(*a)._replace(G=honest(*a).G * 0))
    with pytest.raises(ArithmeticError, match="verifier rejected"):
        ms.explain(catalogue.plant("example1"))


def test_a_plant_that_is_too_large_is_told_so(monkeypatch):
    monkeypatch.setattr(worked, "MAX_DIGITS", 0)
    regular, singular, no = (
        ms.explain(catalogue.plant(name)) for name in ("example2", "example1", "no_1")
    )
    assert regular.P is None and ms.verify(regular.plant, regular)
    assert (singular.verdict, singular.F) == ("undecided", None)
    assert no.verdict == "not_decouplable" and no.attempts
    assert all("too large for this plant" in repr(result) for result in (regular, singular, no))


def test_no_time_gives_undecided():
    result = explained("example1", time_limit=0)
    assert result.verdict == "undecided" and "time limit" in repr(result)


@catalogue.needs_shared
def test_large_matrices_are_summarised():
    result = explained("chains_35")
    assert "P is 35×35" in repr(result) and len(repr(result)) < 10_000
    assert_steps_compose(result)
    assert worked.too_large(ms.Structure(catalogue.plant("cd_player")))


def test_the_result_is_immutable_and_pickles():
    result = explained("example2", family="2,2,3")
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result and copy.M == result.M and copy.to_json() == result.to_json()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.P = None
    with pytest.raises(TypeError):
        result.P[0, 0] = 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "1,2,4"}, "not admissible"),
        ({"chart": "3"}, r"chain ends \(1,2,5,9\)"),
        ({"chart": "one"}, "whole numbers"),
        ({"relative_degrees": "1,1"}, "needs 3 numbers"),
        ({"relative_degrees": "1,1,-1"}, "negative"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ms.InputError, match=message):
        explained("example1", **options)


def test_entries_read_as_the_paper_writes_them():
    q, kappa = sympy.Symbol("q^{1,12}_{3}"), sympy.Symbol(r"\kappa^{1}_{2}")
    assert entry((q - 2) * s**2 - s / 3 - kappa * (q + 1)) == (
        "(q1,12_3 - 2) s^2 - 1/3 s - κ1_2 - κ1_2 q1,12_3"
    )
    assert entry(sympy.Rational(-3, 10**5000)) == "-3e-5000"


def test_the_command(tmp_path, capsys):
    plant, saved = str(catalogue.path_of("single_output")), str(tmp_path / "steps.json")
    assert run(["explain", plant, "--latex", "-o", saved]) == 0
    document = capsys.readouterr().out
    assert run(["explain", plant, "--json", "-o", str(tmp_path / "steps.tex")]) == 0
    data = json.loads(capsys.readouterr().out)
    assert (tmp_path / "steps.tex").read_text() == document
    assert {"family", "F", "G", "exact", "chart"} <= data.keys()
    assert None not in data["steps"].values()
    assert run(["verify", plant, saved]) == 0
    example = str(catalogue.path_of("example1"))
    assert run(["explain", example, "--family", "1,1,7", "-o", str(tmp_path / "no.npz")]) == 1
    assert run(["explain", example, "--family", "1,4,4", "--chart", "2", "--literal"]) == 3
    assert run(["explain", example, "--json", "--latex"]) == 2
    assert run(["families", example, "-o", str(tmp_path / "families.docx")]) == 2


def test_any_text_stays_text():
    assert escaped("<b>$x_ é") == r"<{}b>{}\$x\_ \'{e}"
    assert escaped("\\def`中") == r"\textbackslash{}def\textasciigrave{}{[}U+4E2D]"


@needs_latex
@pytest.mark.parametrize("name", ["example1_mixed_inputs", "feedthrough_only_input"])
def test_the_document_compiles_whatever_the_plant_is_called(name, tmp_path):
    title = "<b>$x_ `Q_B` \\end{document} %#&~^{ [bold] ñ中σ̃ Ω"
    notes = [title, "".join(map(chr, range(0x250))), "x" * 5000]
    result = ms.explain(dataclasses.replace(catalogue.plant(name), name=title, notes=notes))
    assert repr(result).splitlines()[1].startswith(title)
    (tmp_path / "steps.tex").write_text(result.to_latex(), encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "steps.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0
    if shutil.which("pdftotext"):
        command = ["pdftotext", "steps.pdf", "-"]
        text = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
        assert "<b>$x_" in text and "\\end{document}" in text and "decoupling pair" in text


def test_a_no_says_how_many_integrators_would_help():
    no = catalogue.plant("no_1")
    reason = ms.explain(no).reason
    assert "3 integrators would suffice" in reason and "solve --integrators" in reason
    assert ms.explain(no.extend(3)).verdict == "decouplable"
