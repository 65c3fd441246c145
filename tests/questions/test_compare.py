import json
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy
from catalogue import plant
from chains import with_random_outputs

import morgan_search as ms
from morgan_search import generators
from morgan_search.algebra.polynomials import monic
from morgan_search.algebra.rationals import to_float
from morgan_search.deadline import Deadline
from morgan_search.model.member import Member
from morgan_search.model.spaces import ColumnSpace
from morgan_search.questions.solving import compare
from morgan_search.synthesis.stability.pole_free import PoleFree
from morgan_search.synthesis.stability.strata import Strata, Stratum

GENERATED = {
    "tied poles": lambda: with_random_outputs([2, 3, 4], 6),
    "discrete": lambda: with_random_outputs([1, 2, 4], 3),
    "chains": lambda: generators.integrator_chains([1, 1, 3, 4], 3, seed=2),
    "row zeros": lambda: plant("branching_3"),
}


@pytest.fixture(scope="module")
def example2():
    return ms.compare(plant("example2"))


@pytest.fixture(scope="module", params=GENERATED)
def generated(request):
    return ms.compare(GENERATED[request.param]())


def rank_by_differences(strata, stratum):
    """The rank of the changes in the monic polynomial between members that are very close."""
    spaces, rng = strata.spaces(stratum, strata.structure.popov()), random.Random(0)
    centre = [[rng.randint(1, 10**6) for _ in range(space.basis.height)] for space in spaces]

    def polynomial():
        near = [[w * 10**60 + rng.randint(-99, 99) for w in weights] for weights in centre]
        return monic(Member(tuple(map(ColumnSpace.column, spaces, near))).decoupling_polynomial)

    first = polynomial()
    size = first.degree()
    rows = [[(p - first)[k] for k in range(size)] for p in (polynomial() for _ in range(size + 2))]
    changes = np.array([[to_float(x * 10**66) for x in row] for row in rows])
    return np.linalg.matrix_rank(changes, 1e-11 * abs(changes).max()) if size else 0


def test_every_fixed_pole_of_example_2_is_movable(example2):
    assert len(example2.rows()) == 16
    for _, o in example2.rows():
        assert o.movable == o.decoupling_poles - len(o.rigid_poles) > 0


def test_the_counts_are_those_of_sampled_members(generated):
    strata = Strata(ms.Structure(generated.plant))
    pole_free = PoleFree(strata.structure, Deadline())
    for family, outcome in generated.rows():
        stratum = Stratum(family.indices, outcome.relative_degrees)
        assert outcome.movable == rank_by_differences(strata, stratum)
        assert outcome.decoupling_poles == strata.generic(stratum).decoupling_polynomial.degree()
        assert len(outcome.rigid_poles) == sum(f.degree() for f in strata.rigid(stratum))
        assert family.fixed_pole_free == any(pole_free.strata(family.indices))


def test_the_polynomial_is_that_of_the_member_for_the_same_values(generated):
    rng = random.Random(1)
    for family, outcome in generated.rows()[:4]:
        polynomial = generated.polynomial(family.indices, outcome.relative_degrees)
        assert len(polynomial.parameters) == outcome.movable
        values = [Fraction(rng.randint(-300, 300), 97) for _ in polynomial.parameters]
        member = polynomial.member(values)
        assert member.family == family.indices and ms.verify(generated.plant, *member.exact)
        assert member.poles.decoupling.polynomial == polynomial.at(values)
        formula = polynomial.to_sympy()
        assert sympy.expand(formula - sympy.sympify(str(polynomial))) == 0
        at_values = formula.subs(zip(sympy.symbols(polynomial.parameters), values, strict=True))
        variable = sympy.Symbol("z" if generated.plant.discrete else "s")
        assert tuple(sympy.Poly(at_values, variable).monic().all_coeffs()) == polynomial.at(values)


def test_poles_that_are_tied_together_have_fewer_parameters():
    result = ms.compare(GENERATED["tied poles"]())
    outcome = result.families[0].outcomes[0]
    assert outcome.movable < outcome.decoupling_poles - len(outcome.rigid_poles)
    assert r"\frac{" in result.polynomial(result.families[0].indices).to_latex()


def test_the_polynomial_is_shown_saved_and_pickled(example2, tmp_path):
    polynomial = example2.polynomial((3, 2, 2))
    assert str(polynomial) == "s^4 + t1*s^3 + t2*s^2 + t3*s + t4" and str(polynomial) in repr(
        example2
    )
    assert pickle.loads(pickle.dumps(example2)).polynomials == example2.polynomials
    row = next(f for f in json.loads(example2.to_json())["families"] if f["indices"] == [2, 2, 3])
    assert row["outcomes"][0]["polynomial"]["text"] == str(polynomial) and "stable" not in row
    ms.save(example2, tmp_path / "table.tex")
    assert "$s^{4} + t_{1} s^{3} + t_{2} s^{2}" in (tmp_path / "table.tex").read_text()


def test_the_papers_fixed_poles_are_one_choice_of_values(example2):
    polynomial = example2.polynomial((2, 2, 3))
    assert polynomial.member([-1, -2, 1, 2]).poles.decoupling.polynomial == (1, -1, -2, 1, 2)
    assert polynomial.member([0] * 4).poles.decoupling.values == (0,) * 4
    for values, message in (([1], "needs 4 values"), (["a"] * 4, "real numbers"), (3, "a list")):
        with pytest.raises(ms.InputError, match=message):
            polynomial.member(values)
    with pytest.raises(ms.InputError, match=r"no row has the family \(1,1,1\)"):
        example2.polynomial((1, 1, 1))


@pytest.mark.parametrize("name", ["feedthrough_3", "spare_input_saves_stability", "fixed_poles_1"])
def test_stability_by_family_agrees_with_solve(name):
    result = ms.compare(plant(name), stable=True)
    for family, saved in zip(result.families, result.to_dict()["families"], strict=True):
        alone = ms.solve(plant(name), stable=True, family=family.indices)
        assert saved["stable"] is family.stable is (alone.verdict == "decouplable")
        if family.stable:
            assert family.member.family == family.indices
            assert ms.verify(plant(name), saved["member"]).stable
        else:
            assert family.blamed_poles and alone.reason.startswith(family.reason)


def test_the_ranking_the_table_and_the_plot_use_stability(tmp_path):
    result = ms.compare(plant("feedthrough_3"), stable=True)
    assert result.best == {((1, 4, 4), (1, 1, 2))}
    ms.save(result, tmp_path / "table.csv")
    header, first, *_ = (tmp_path / "table.csv").read_text(encoding="utf-8-sig").splitlines()
    assert header.endswith("Best,Movable,Stable,Pole to blame") and first.endswith(",2,no,0")
    notes = [text.get_text() for text in ms.plot(result).axes[0].texts]
    assert notes.count("never stable (pole at 0)") == 3


@pytest.mark.parametrize("stop_at", [1, 2])
def test_a_stop_keeps_the_rows_so_far(stop_at, monkeypatch):
    owner, name = [(compare.PoleCounter, "family"), (compare, "with_stability")][stop_at - 1]
    original, calls = getattr(owner, name), []

    def interrupted(*arguments):
        calls.append(arguments)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return original(*arguments)

    monkeypatch.setattr(owner, name, interrupted)
    result = ms.compare(plant("feedthrough_3"), stable=True)
    wanted = [[None, None], [False, None, True, None]][stop_at - 1]
    assert [family.stable for family in result.families] == wanted
    assert len(result.undecided) == 4 - len(wanted) and "interrupted" in result.warnings[-1]
