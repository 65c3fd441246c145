from itertools import combinations_with_replacement

import pytest
from catalogue import expected, names, plant
from hypothesis import given
from hypothesis import strategies as st

from morgan_search import Plant, Structure
from morgan_search.algebra.matrix import QQ
from morgan_search.model.admissible import AdmissibleFamilies


@pytest.mark.parametrize("name", names())
def test_the_popov_form_turns_the_plant_into_chains_of_integrators(name):
    structure = Structure(plant(name))
    form, n = structure.popov(), sum(structure.sigma)
    ends = [start + length - 1 for start, length in zip(form.starts, form.sigma, strict=True)]
    shift = QQ.matrix([[int(j == i + 1 and i not in ends) for j in range(n)] for i in range(n)])
    drive = QQ.matrix(
        [
            [int(i == end and k > 0) for end, k in zip(ends, form.sigma, strict=True)]
            for i in range(n)
        ]
    )
    assert list(form.sigma) == expected(name)["controllability_indices"]
    assert form.P.rank() == n
    assert form.P @ shift == structure.A @ form.P + structure.B @ form.U
    assert form.P @ drive == structure.B @ form.G_I


@given(st.lists(st.integers(0, 4), min_size=1, max_size=4).map(sorted), st.integers(1, 4))
def test_the_lazy_families_are_those_of_the_definition(sigma, m):
    def admissible(family):
        fits = all(
            sum(family[: i + 1]) <= sum(s for s in sigma if s <= d) for i, d in enumerate(family)
        )
        return fits and family.count(0) <= sigma.count(0)

    every = list(combinations_with_replacement(range(sum(sigma) + 1), m))
    listed, families = list(filter(admissible, every)), AdmissibleFamilies(sigma, m)
    assert list(families) == listed == [families[k] for k in range(len(families))]
    assert [family for family in every if family in families] == listed
    for family in listed:
        bounds = families.degree_bounds(family[:1])
        assert all(index <= bound for index, bound in zip(family, bounds, strict=True))


def test_an_enormous_space_is_counted_and_indexed_without_being_listed():
    families = AdmissibleFamilies(range(4, 24), 10)
    assert families.count() > 10**10
    assert families[-1] == (27,) * 10


def test_an_input_counts_only_if_it_acts_beyond_the_earlier_ones():
    def sigma(D):
        return Structure(Plant([[0]], [[1, 2, 0]], [[1]], D)).sigma

    assert sigma([[0, 0, 0]]) == sigma([[1, 2, 0]]) == (1,)
    assert sigma([[1, 2, 1]]) == (0, 1)
    assert sigma([[0, 1, 1]]) == (0, 0, 1)
