"""Files as engineers keep them. Each folder says in `expected.json` what must come of it."""

import json
from pathlib import Path

import numpy as np
import pytest
from responses import has_response, response

from morgan_search import InputError, design, load

FOLDERS = sorted((Path(__file__).parents[1] / "inputs").iterdir())
EXPECTED = {folder: json.loads((folder / "expected.json").read_text("utf-8")) for folder in FOLDERS}


def cases(key, value=None):
    found = [
        f
        for f, expected in EXPECTED.items()
        if expected.get(key, 0) == value or (value is None and key in expected)
    ]
    return pytest.mark.parametrize("folder", found, ids=lambda folder: folder.name)


@cases("plant")
def test_the_plant_is_read(folder):
    expected = EXPECTED[folder]
    plant, wanted = (
        load(folder / expected["open"], **expected.get("options", {})),
        expected["plant"],
    )
    assert (plant.n_states, plant.dt) == (len(wanted["A"]), wanted["dt"])
    assert has_response(plant, lambda s: response(wanted, s))
    assert np.allclose(np.poly(np.array(plant.A, float)), np.poly(wanted["A"]))
    assert list(plant.outputs) == expected.get("outputs", list(plant.outputs))


@cases("must be", "refused")
def test_the_file_is_refused(folder, refusal):
    cause = {
        "e_row_missing": "E is 2×3, but must be 3×3",
        "error_reached": "line 6: the script stops",
        "model_other_case": "n4sid is not understood",
        "singular_mass_matrix": "eliminate",
    }
    expected = EXPECTED[folder]
    assert cause[folder.name] in refusal(folder / expected["open"], **expected.get("options", {}))


@cases("must be", "not silent")
def test_there_is_a_word_about_it(folder):
    words = {
        "csv_empty_first_column": "B.csv: the first column is empty",
        "csv_row_of_empty_cells": "C.csv: no numbers in line 2",
        "csv_spreadsheet_error_row": "C.csv: line 1, entry 1: '#NV'",
        "csv_thousands_point": "thousands separator",
        "names_in_cp1251": "--encoding cp1251",
        "plant_redefined": "changes A after line 5 has used it",
    }
    try:
        said = " ".join(load(folder / EXPECTED[folder]["open"]).notes)
    except InputError as error:
        said = str(error)
    assert words[folder.name] in said


def test_the_encoding_gives_the_names():
    [folder] = [folder for folder in FOLDERS if folder.name == "names_in_cp1251"]
    plant = load(folder / "plant.m", encoding="cp1251")
    assert (list(plant.outputs), plant.notes) == (EXPECTED[folder]["outputs"], ())


@cases("design")
def test_a_rounded_model_gets_a_usable_controller(folder):
    plant = load(folder / EXPECTED[folder]["open"])
    controller, n = design(plant).controller, plant.n_states
    A, B, C, D = (np.array(getattr(plant, letter), float) for letter in "ABCD")
    order, m = len(controller.A), plant.n_outputs
    a = np.reshape(controller.A, (order, order))
    b, c = np.reshape(controller.B, (order, n + m)), np.reshape(controller.C, (len(B.T), order))
    d = np.array(controller.D)
    loop = {
        "A": np.block([[A + B @ d[:, :n], B @ c], [b[:, :n], a]]),
        "B": np.vstack([B @ d[:, n:], b[:, n:]]),
        "C": np.hstack([C + D @ d[:, :n], D @ c]),
        "D": D @ d[:, n:],
    }
    poles = np.linalg.eigvals(loop["A"])
    assert max(abs(poles) - 1 if plant.discrete else poles.real) < 0
    slowest = EXPECTED[folder].get("bandwidth at least", 0)
    for w in (0, slowest, 0.1, 1, 10):
        T = abs(response(loop, np.exp(1j * w * plant.dt) if plant.discrete else 1j * w))
        assert (T - np.diag(np.diag(T))).max() < 0.01
        assert w > slowest or min(np.diag(T)) > 0.5**0.5
