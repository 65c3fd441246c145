"""The essential orders, against the search."""

from operator import le

import pytest
from catalogue import expected, names, plant

import morgan_search as ms
from morgan_search.backends.linear.essential import essential_orders
from morgan_search.model.structure import Structure


@pytest.mark.parametrize("name", names(verdict="decouplable"))
def test_no_family_is_decoupled_below_the_essential_orders(name):
    structure = Structure(plant(name))
    essential = essential_orders(structure)
    lists = [r for family in expected(name)["families"] for r in family["relative_degrees"]]
    assert all(all(map(le, essential.degrees, r)) for r in lists)
    assert (essential.integrators == 0) == structure.regular_feedback_suffices


@pytest.mark.parametrize("name", names(verdict="not_decouplable"))
def test_the_bound_on_integrators_suffices_and_is_the_least_for_a_square_plant(name):
    structure = Structure(plant(name))
    essential = essential_orders(structure)
    assert (essential is None) == bool(structure.obstacle)
    if essential:
        assert ms.families(plant(name).extend(essential.integrators)).verdict == "decouplable"
    if essential and structure.square:
        assert not ms.families(plant(name).extend(essential.integrators - 1)).families
