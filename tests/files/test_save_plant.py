from fractions import Fraction

import pytest
from catalogue import ROOT

import morgan_search as ms

FORMATS = [".json", ".mat", ".m", ".npz"]
NAMES = ("name", "states", "inputs", "outputs", "disturbances", "feedforward", "sensors", "notes")
WHOLE = ms.Plant(
    [[0, 1], [-0.1, 2.5e-30]],
    [[0, 1], [1, 3]],
    [[1, 0]],
    [[0, 7]],
    name="Kühler's rig",
    states=["θ", "rate"],
    inputs=["valve", "pump"],
    outputs=["level"],
    Bd=[[1, 0], [0, 2]],
    Dd=[[0, 0.5]],
    disturbances=["wind", "load"],
    feedforward=["load"],
    Cs=[[0, 1]],
    Ds=[[0, 1]],
    Dsd=[[3, 0]],
    sensors=["tacho"],
    notes=["Measured in winter."],
)
LAGS = {"num": [[[2], [0]], [[1], [1, 1]]], "den": [[[5, 1], [1]], [[3, 1], [1, 2]]]}


def again(plant, path, **options):
    ms.save(plant, path)
    return ms.load(path, **options)


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("dt", [0, 0.1, True])
def test_a_plant_comes_back_whole(tmp_path, suffix, dt):
    plant = ms.load(WHOLE, dt=dt)
    read = again(plant, tmp_path / f"plant{suffix}")
    assert read == plant and repr(read.dt) == repr(plant.dt) and not read.rounded
    assert [getattr(read, key) for key in NAMES] == [getattr(plant, key) for key in NAMES]


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("plant", [ms.Plant([[2]], [1], [1]), ROOT / "examples" / "example1.json"])
def test_plain_plants_come_back_without_a_warning(tmp_path, plant, suffix):
    read = again(ms.load(plant), tmp_path / f"plant{suffix}")
    assert read == ms.load(plant) and not read.notes


def test_json_is_exact_and_doubles_say_that_they_are_not(tmp_path):
    plant = ms.Plant([[Fraction(1, 3)]], [10**30 + 1], [Fraction(1, 10**400)])
    assert again(plant, tmp_path / "plant.json") == plant
    assert again(plant, tmp_path / "plant.mat").rounded


@pytest.mark.parametrize("suffix", FORMATS)
def test_made_up_states_stay_made_up(tmp_path, suffix):
    for plant in (ms.load(LAGS), ms.load(LAGS | {"delay": [[1, 0], [2, 3]]}, pade=1)):
        read = again(plant, tmp_path / f"plant{suffix}")
        assert read.n_states == plant.n_states and not read.states_measurable
        assert set(plant.notes) <= set(read.notes)


def test_kept_delays_stay_delays(tmp_path):
    by_entry = ms.load(LAGS | {"delay": [[1, 0], [2.5, 3]]}, keep_delays=True)
    disturbed = ms.load(by_entry, disturbances="2", feedforward="all", keep_delays=True)
    matrices = {"A": [[-1]], "B": [[1, 2]], "C": [[1]], "InputDelay": [1, 2], "OutputDelay": 0.5}
    for plant in (by_entry, disturbed, ms.load(matrices, keep_delays=True)):
        read = again(plant, tmp_path / "plant.json", keep_delays=True)
        assert read == plant and read.original == plant.original
        assert read.feedforward == plant.feedforward
    with pytest.raises(ms.InputError, match=r"plant.mat: .* only as \.json"):
        ms.save(by_entry, tmp_path / "plant.mat")


def test_what_is_neither_a_plant_nor_a_result_is_refused(tmp_path):
    with pytest.raises(ms.InputError, match="not a tuple"):
        ms.save(([[0]], [1], [1]), tmp_path / "plant.json")


def test_parameters_stay_formulas(tmp_path):
    known = {"R": {"nominal": 2, "range": [0, "10/3"]}, "L": None}
    plant = ms.Plant([["-R/L**2"]], ["1/L"], [1], parameters=known)
    read = again(plant, tmp_path / "plant.json")
    assert read == plant and read.parameters == ("R", "L")
    assert (read.parameters[0].nominal, read.parameters[0].bounds) == (
        2,
        plant.parameters[0].bounds,
    )
    with pytest.raises(ms.InputError, match="needs numbers"):
        ms.save(plant, tmp_path / "plant.mat")
