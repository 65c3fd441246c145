"""Disturbances, sensors and delays that are kept as delays."""

import json
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from morgan_search import InputError, Plant, clean, load
from morgan_search.cli.invocation import Invocation

FAULTS = Path(__file__).with_name("faults")
RIG = {"A": [[-1, 0], [1, -2]], "B": [[1, 0, 3], [0, 1, 4]], "C": [[1, 0], [0, 1], [1, 1]]}
SCRIPT = "A = [-1 0; 1 -2]; B = [1 0 3; 0 1 4]; C = [1 0; 0 1; 1 1];\n"
ROLES = {"outputs": "1,2", "disturbances": "3", "sensors": "y3,1,x2"}
LATE = RIG | {
    "Bd": [5, 6],
    "InputDelay": [1, 0, 0.5],
    "DisturbanceDelay": 2,
    "OutputDelay": [1, 0, 0],
}


def test_options_give_each_signal_its_role():
    model = RIG | {"Bd": [5, 6], "D": [[0, 0, 7], [0, 0, 0], [0, 8, 9]], "Dd": [1, 2, 3]}
    plant = load(model, feedforward="d1", **ROLES)
    assert (plant.B, plant.Bd, plant.Dd) == (((1, 0), (0, 1)), ((3, 5), (4, 6)), ((7, 1), (0, 2)))
    assert (plant.Cs, plant.Ds) == (((1, 1), (1, 0), (0, 1)), ((0, 8), (0, 0), (0, 0)))
    assert plant.Dsd == ((9, 3), (7, 1), (0, 0))
    names = plant.disturbances, plant.feedforward, plant.sensors
    assert names == (("u3", "d1"), ("d1",), ("y3", "y1", "x2"))
    assert (
        load(load(model), feedforward="d1", **ROLES) == plant == pickle.loads(pickle.dumps(plant))
    )
    assert load(plant, feedforward="all").feedforward == ("u3", "d1")


def test_every_change_of_a_plant_keeps_the_roles():
    plant = load(RIG, feedforward="all", **ROLES)
    for other in (
        plant.select(inputs="2"),
        plant.extend(1),
        clean(plant, 1e-9),
        load(plant, sample=1),
    ):
        assert (other.disturbances, other.feedforward) == (("u3",), ("u3",))
        assert other.sensors == plant.sensors and len(other.Bd) == len(other.Cs[0]) == len(other.A)
    held = np.array(load(RIG, sample=1).B, float)
    assert np.array(load(plant, sample=1).Bd, float) == pytest.approx(held[:, 2:])
    assert load(RIG | {"Bd": [2, 2], "E": [[2, 0], [0, 4]]}).Bd == ((1,), (Fraction(1, 2),))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sensors": "x3"}, "there is no sensor 'x3'"),
        ({"sensors": "1,y1"}, "selected twice"),
        ({"disturbances": "wind"}, "there is no disturbance 'wind'"),
        ({"disturbances": "1-3"}, "none can be manipulated"),
        ({"feedforward": "all"}, "needs disturbances"),
        ({"disturbances": "3", "feedforward": "1"}, "some of u3 (input 3)"),
    ],
)
def test_a_signal_that_does_not_exist(refusal, options, cause):
    assert cause in refusal(RIG, **options)


def test_the_states_of_a_transfer_matrix_are_no_sensors(refusal):
    assert "no sensor 'x1'" in refusal({"num": [1], "den": [1, 1]}, sensors="x1")


def test_bd_in_every_format(write, tmp_path, in_process, refusal):
    model = RIG | {"Bd": [[5], [6]], "Dd": [[1], [2], [3]]}
    np.savez(tmp_path / "p.npz", **model)
    scipy.io.savemat(tmp_path / "p.mat", model)
    (tmp_path / "tables").mkdir()
    for name, rows in model.items():
        np.savetxt(tmp_path / "tables" / f"{name}.csv", rows, delimiter=",")
    text = [f"{name} = {rows}" for name, rows in model.items()]
    sources = [
        *(tmp_path / name for name in ("p.npz", "p.mat", "tables")),
        write("p.json", json.dumps(model)),
        write("p.toml", "\n".join(text)),
        write("p.yaml", "\n".join(text).replace(" =", ":")),
        write("p.m", SCRIPT + "Bd = [5; 6]; Dd = [1; 2; 3];"),
        write("q.m", SCRIPT + "Bd = [5; 6]; Dd = [1; 2; 3]; sys = ss(A, B, C, 0);"),
    ]
    assert {load(source) for source in sources} == {Plant(**model)}
    (tmp_path / "tables" / "Bd.csv").write_text("5\n#N/A\n")
    assert "Bd.csv: line 2" in refusal(tmp_path / "tables")
    assert "Bd is 3×1, but needs 2 rows" in refusal(RIG | {"Bd": [1, 2, 3]})


@pytest.mark.parametrize(
    "rest",
    ["[Ad, Bd] = c2d(A, B, 0.1);", "[Phi, Bd] = c2d(A, B, 0.1);", "Bd = (eye(2) + A/20)*B/10;"],
)
def test_the_b_of_a_sampled_model_is_no_disturbance(write, rest):
    assert load(write("p.m", SCRIPT + rest)) == Plant(**RIG)


@pytest.mark.parametrize(
    "rest",
    [
        "G = setmpcsignals(G, 'MV', 2, 'MD', 3, 'UD', 1, 'UO', 2);",
        "G = setmpcsignals(G, 'Measured', 3, 'UnmeasuredDisturbances', 1, 'uo', 2); G = c2d(G, 1);",
        "G.InputGroup.MD = 3; G.InputGroup.noise = 1; G.OutputGroup.Unmeasured = 2; G = tf(G);",
        "rig = setmpcsignals(G, 'MD', 3, 'UD', 1, 'UO', 2);",
        "G = setmpcsignals(G, 'MD', 1, 'UD', 3, 'UO', 2); G = 2*G(:, [3 2 1]);",
    ],
)
def test_the_groups_of_a_model_give_roles(write, rest):
    plant = load(write("p.m", f"{SCRIPT}G = ss(A, B, C, 0); clear A B C\n{rest}"))
    assert (plant.inputs, plant.disturbances, plant.feedforward) == (("u2",), ("u1", "u3"), ("u3",))
    assert plant.sensors == ("y1", "y3")


def test_kept_delays_are_the_model_as_it_was_given():
    kept = load(LATE, keep_delays=True, sample=1, **ROLES)
    assert (kept.delays_kept, kept.period, kept.dt, kept.A) == (True, 1, 0, kept.original.A)
    assert kept.original.input_delays == (1, 0, Fraction(1, 2), 2)
    assert kept.original.output_delays == (1, 0, 0, 1, 0)
    sampled = load(LATE, sample=1, **ROLES)
    assert (load(kept), load(kept).notes, sampled.original) == (
        sampled,
        sampled.notes,
        kept.original,
    )
    assert sampled.states[2:] == ("u1(k-1)", "u3(k-1)", "d1(k-1)", "d1(k-2)", "y1(k-1)")
    assert not sampled.states_measurable and load(sampled, feedforward="all").states_measurable
    back = load(sampled, keep_delays=True)
    assert (back, back.period, back.original, back.notes) == (kept, 1, kept.original, ())
    assert load(LATE, keep_delays=True, pade=1) == load(LATE, pade=1)
    assert not load(RIG | {"InputDelay": [0, 0, 1]}, keep_delays=True, inputs="1,2").delays_kept


@pytest.mark.parametrize(
    ("name", "states"),
    {"long_delay": 1, "long_delays": 4, "odd_delays": 5, "ten_by_ten": 98}.items(),
)
def test_kept_delays_cost_no_states(name, states):
    assert load(FAULTS / f"{name}.json", keep_delays=True).n_states == states


def test_delays_of_any_length_and_nothing_but_delays():
    late = load({"num": [1], "den": [1, -0.9], "dt": 1, "delay": 5000}, keep_delays=True)
    assert (late.n_states, late.original.input_delays) == (1, (5000,))
    powers = load({"num": [1], "den": [1, -0.9] + [0] * 500, "dt": 1}, keep_delays=True)
    assert (powers.n_states, powers.original.input_delays) == (1, (500,))
    pure = {"num": [2], "den": [1], "delay": 3}
    assert load(pure, keep_delays=True).original.D == ((2,),)
    assert load(load(pure, keep_delays=True), sample=1) == load(pure, sample=1)


def test_bad_delays_and_the_way_to_design(refusal):
    lag = {"num": [1], "den": [1, 1]}
    assert "negative delay" in refusal(lag | {"delay": -1}, keep_delays=True)
    assert "improper" in refusal(lag | {"num": [1, 0, 0], "delay": 1}, keep_delays=True)
    assert "`design` takes the model as it is" in refusal(lag | {"delay": 1})


def test_further_plants_are_read_alike_and_never_overwritten(write):
    first, second = (str(write(name, json.dumps(RIG))) for name in ("a.json", "b.json"))
    given = {"source": first, "others": [second], "as_json": False, "extend": 0, **ROLES}
    call = Invocation(dict(given), (".json",))
    assert call.others == (call.plant,) == (load(RIG, **ROLES),)
    with pytest.raises(InputError, match="would overwrite"):
        Invocation(given | {"output": [second]}, (".json",))


def test_a_list_may_hold_names_with_commas():
    data = {"A": [[0]], "B": [[1, 2, 3]], "C": [[1]], "inputs": ["feed, hot", "feed", "u(1,2)"]}
    assert load(data, inputs="u(1,2), feed, hot,feed").B == ((3, 1, 2),)
