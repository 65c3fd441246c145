"""What `verify` says that a certificate proves, and how it stops."""

import json

import catalogue
import numpy as np
import pytest
from catalogue import plant

import morgan_search as ms
from morgan_search.cli.main import run
from morgan_search.deadline import Deadline
from morgan_search.questions.solving.certificates import refute
from morgan_search.verifier.certificates import trajectories

QUESTIONS = {
    "plain": ("no_4", {}),
    "family": ("example1", {"family": (1, 1, 3)}),
    "stable": ("square_unstable_fixed_pole", {"stable": True}),
    "rigid": ("fixed_poles_2", {"stable": True}),
    "both": ("spare_input_saves_stability", {"stable": True, "family": (1, 2)}),
}


def answer(question):
    name, options = QUESTIONS[question]
    return plant(name), ms.solve(plant(name), certificate=True, **options).to_dict()


@pytest.mark.parametrize("question", QUESTIONS)
def test_the_result_says_how_far_the_proof_goes(question):
    (given, saved), options = answer(question), QUESTIONS[question][1]
    stable, family = options.get("stable", False), options.get("family")
    for claim in (saved, saved["certificate"]):
        result = ms.verify(given, claim)
        printed = json.loads(result.to_json())
        assert printed["valid"] and printed["verdict"] == "not_decouplable"
        assert printed["stability_required"] is stable
        assert printed["family"] == (family and list(family))
        assert ("with internal stability" in result.finding) == stable
        assert ("other families" in result.finding) == bool(family)


@pytest.mark.parametrize(
    ("question", "change", "fault"),
    [
        ("plain", {"verdict": "decouplable"}, "verdict is not the one"),
        ("plain", {"families": [{"indices": [1, 1, 1]}]}, "lists families as decouplable"),
        ("rigid", {"stability_required": False}, "only a stable loop"),
        ("rigid", {"families": []}, "only a stable loop"),
        ("family", {"family_required": None}, "only of the family (1,1,3)"),
        ("family", {"family_required": [1, 4, 4]}, "only of the family (1,1,3)"),
        ("family", {"families": []}, "only of the family (1,1,3)"),
        ("both", {"family_required": None}, "only of the family (1,2)"),
    ],
)
def test_a_result_cannot_say_more_than_its_certificate(question, change, fault):
    given, saved = answer(question)
    result = ms.verify(given, saved | change)
    assert result.valid is False and result.verdict == "undecided" and fault in result.finding


@pytest.mark.parametrize("name", ["example1", "feedthrough_only_input", "no_2", "singular_3"])
def test_each_family_has_either_gains_or_a_proof(name):
    structure = ms.Structure(plant(name))
    decouplable = {tuple(f["indices"]) for f in catalogue.expected(name)["families"]}
    for family in structure.families:
        if family in decouplable:
            with pytest.raises(ArithmeticError, match="is decouplable"):
                refute(structure, Deadline(), family)
        else:
            assert ms.verify(plant(name), refute(structure, Deadline(), family)[0]).family == family


def test_the_time_limit_leaves_the_check_undecided(tmp_path, capsys):
    given, saved = answer("plain")
    result = ms.verify(given, saved, time_limit=0)
    assert (result.valid, result.verdict, bool(result)) == (None, "undecided", False)
    (tmp_path / "no.json").write_text(json.dumps(saved))
    files = [str(catalogue.path_of("no_4")), str(tmp_path / "no.json")]
    assert run(["verify", *files, "--time-limit", "0", "--json"]) == 3
    assert "time limit of 0 s" in json.loads(capsys.readouterr().out)["reason"]
    assert run(["verify", *files, "--time-limit", "600"]) == 0


def test_ctrl_c_leaves_the_check_undecided(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    given, saved = answer("plain")
    monkeypatch.setattr(trajectories, "first_relations", interrupt)
    result = ms.verify(given, saved)
    assert result.valid is None and "interrupted" in result.finding


def test_a_saved_table_verifies_on_the_command_line(tmp_path):
    given = str(catalogue.path_of("example1"))
    for name in ("table.json", "table.mat", "table.npz"):
        assert run(["families", given, "--certificate", "--output", str(tmp_path / name)]) == 0
        assert run(["verify", given, str(tmp_path / name)]) == 0
    assert run(["verify", str(catalogue.path_of("example2")), str(tmp_path / "table.json")]) == 1


def test_a_controller_is_measured_against_the_coupling_that_is_allowed(tmp_path):
    def coupled(size):
        return ms.Plant([[-1, size], [0, -2]], [[1, 0], [0, 1]], [[1, 0], [0, 1]])

    designed = ms.design(coupled(1))
    assert ms.verify(coupled(1), designed).measured.coupling < 1e-9
    assert not ms.verify(coupled(1.1), designed)
    assert "Coupling: " in repr(ms.verify(coupled(1.1), designed, coupling=0.5))
    assert ms.verify(coupled(1.1), designed, coupling=0.5).to_dict()["valid"]
    ms.save(designed, path := tmp_path / "controller.npz")
    assert ms.verify(coupled(1), path)
    np.savez(path, **{**np.load(path), "D": 0 * designed.controller.D})
    assert not ms.verify(coupled(1), path)
    with pytest.raises(ms.InputError, match="has no controller"):
        ms.verify(coupled(1), {"feedback": "states", "controller": None})
    with pytest.raises(ms.InputError, match="only for a controller"):
        ms.verify(*answer("plain"), coupling=0.5)


def test_a_controller_may_come_alone():
    given = plant("square_unstable_row_zero")
    assert ms.verify(given, ms.design(given).controller)
