"""Files exactly as their authors saved them."""

from fractions import Fraction

import pytest
from catalogue import SHARED, needs_shared, plant

from morgan_search.files.load import load

FILES = SHARED / "files"
pytestmark = needs_shared


def sizes(plant):
    return plant.n_states, plant.n_inputs, plant.n_outputs


def test_admire_workspace(refusal):
    path = FILES / "admire_workspace_v5.mat"
    assert "Abare (28 states, 16 inputs, 59 outputs), Afcs" in refusal(path)
    assert load(path, model="Abare", inputs="1-7", outputs="4,5,6") == plant("admire_28")


def test_helicopter_has_no_outputs():
    pytest.importorskip("matio")
    assert sizes(load(FILES / "heli_v73.mat", outputs="1-4")) == (28, 6, 4)


def test_ss_object():
    pytest.importorskip("matio")
    found = load(FILES / "linsys_ss_object_v5.mat", outputs="1-3")
    assert (sizes(found), found.dt, found.states[0]) == ((6, 3, 3), 0, "velIntegrator(1)")
    assert found.B[3] == (Fraction(1, 4), 0, 0)


def test_packed_and_big_endian():
    packed = load(FILES / "abcd_mimo_v4.mat")
    assert sizes(packed) == (3, 2, 2)
    assert any(map(any, packed.D))
    assert sizes(load(FILES / "ih_bigendian_v5.mat")) == (21, 11, 10)


def test_tables_of_complex_numbers():
    found = load(FILES)
    assert (sizes(found), found.A[0][0]) == ((16, 2, 2), Fraction("-4.36635020806717"))


def test_discrete_names_without_a_period():
    found = load(FILES / "state_space.json")
    assert sizes(found) == (6, 3, 3)
    assert "A_discrete suggests discrete time" in found.notes[0]
