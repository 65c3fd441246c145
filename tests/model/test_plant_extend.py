import pickle

import pytest

from morgan_search import InputError, Plant

CART = Plant([[0, 1], [-2, -3]], [0, 1], [1, 0], 5, dt=0.1, name="cart", notes=["a note"])


def test_integrators_stand_beside_the_plant():
    extended = CART.extend(1)
    assert extended == Plant(
        [[0, 1, 0], [-2, -3, 0], [0, 0, 0]], [[0, 0], [1, 0], [0, 1]], [1, 0, 0], [5, 0], dt=0.1
    )
    assert (extended.name, extended.notes, extended.outputs) == ("cart", ("a note",), ("y1",))
    assert CART.extend(0) is CART


def test_new_names_differ_from_those_of_the_plant():
    twice = CART.extend(2).extend(2)
    assert twice == CART.extend(4)
    assert len({*twice.states, *twice.inputs}) == twice.n_states + twice.n_inputs


@pytest.mark.parametrize("k", [-1, 1.5, "2", True, None, 10**9])
def test_a_bad_count_is_refused(k):
    with pytest.raises(InputError, match="integrators"):
        CART.extend(k)


def test_a_pickle_without_the_newer_fields_opens():
    old = pickle.loads(pickle.dumps(CART))
    for name in ("from_transfer", "rounded", "delayed"):
        del old.__dict__[name]
    opened = pickle.loads(pickle.dumps(old))
    assert opened.states_measurable and not opened.rounded
    assert opened.extend(1) == CART.extend(1)
