"""What earlier releases offered and stored keeps working."""

import importlib
import inspect
import json
import pickle
import shutil
import subprocess
import sys

import pytest
from catalogue import ROOT

import morgan_search as ms
from morgan_search.cli.main import commands, run
from morgan_search.moved import MOVED

RELEASE = ROOT / "tests" / "released" / "9e44301"
SECOND = RELEASE.with_name("975f3ae")
OFFERS = [json.loads((release / "offered.json").read_text()) for release in (RELEASE, SECOND)]


def offers(kind):
    return [
        pytest.param(key, value, id=f"{key}-{k + 1}")
        for k, offer in enumerate(OFFERS)
        for key, value in offer[kind].items()
    ]


@pytest.mark.parametrize(("module", "names"), offers("names"))
def test_every_name_keeps_its_arguments_and_members(module, names):
    for name, offered in names.items():
        found = getattr(importlib.import_module(module), name)
        members = {*dir(found), *getattr(found, "__dataclass_fields__", ())}
        assert members >= set(offered["members"]), name
        if not offered["parameters"] or name in ("Status", "Verdict", "Outcome"):
            continue  # the signature of an enumeration is Python's own
        now = inspect.signature(found).parameters
        positional = [p for p in offered["parameters"] if not p.endswith("*")]
        assert list(now)[: len(positional)] == positional, name
        old = {p.removesuffix("*") for p in offered["parameters"]}
        assert old <= set(now), name
        assert all(p.default is not p.empty for key, p in now.items() if key not in old), name


@pytest.mark.parametrize(("command", "released"), offers("flags"))
def test_every_flag_is_still_there(command, released):
    options = commands.commands[command].params
    flags = {flag for option in options for flag in (*option.opts, *option.secondary_opts)}
    assert flags >= set(released) - {"--help"}


@pytest.mark.parametrize("old", MOVED)
def test_every_old_place_leads_to_the_new_one(old):
    (module, _, name), (home, _, new_name) = old.partition(":"), MOVED[old].partition(":")
    before, now = (importlib.import_module(f"morgan_search.{m}") for m in (module, home))
    own = [n for n, x in vars(now).items() if getattr(x, "__module__", "") == now.__name__]
    for old_name, same in [(name, new_name)] if name else zip(own, own, strict=True):
        assert getattr(before, old_name) is getattr(now, same)
    assert not hasattr(before, "no_such_name")


def test_the_old_package_design_does_not_hide_the_function():
    code = (
        "from morgan_search.design.poles import Poles; import morgan_search as ms;"
        "assert Poles is ms.Poles and callable(ms.design)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_pickled_results_open_whole(tmp_path):
    stored = pickle.loads((RELEASE / "results.pickle").read_bytes())
    plant = stored.pop("plant")
    assert ms.solve(plant).verdict in ("decouplable", "not_decouplable")
    for name, result in stored.items():
        assert repr(result) and result._repr_html_()
        assert json.loads(result.to_json())["verdict"] == result.verdict
        assert pickle.loads(pickle.dumps(result)) == result
        ms.save(result, tmp_path / f"{name}.mat")
    for name in ("solve", "no"):
        assert ms.verify(stored[name].plant, stored[name])
    again = ms.families(stored["families"].plant).families
    assert [f.indices for f in again] == [f.indices for f in stored["families"].families]


def holds(now, then):
    """Whether plain data has all that it had. It may have gained keys."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list | tuple):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def test_every_other_kind_of_pickle_opens_with_its_data():
    stored = pickle.loads((ROOT / "tests" / "stored" / "format1_objects.pickle").read_bytes())
    assert {"explain", "sample", "run", "constraints"} <= set(stored)
    for name, (thing, data) in stored.items():
        assert repr(thing) and pickle.dumps(thing), name
        assert data is None or holds(thing.to_dict(), data), name


@pytest.mark.parametrize(
    ("plant", "result"),
    [
        ("no_1.json", "no_1.certificate.json"),
        ("square_unstable_fixed_pole.json", "square_unstable_fixed_pole.certificate.json"),
        *(("heated_tank.m", f"tank.result.{suffix}") for suffix in ("json", "mat", "npz")),
    ],
)
def test_stored_results_verify(plant, result):
    assert run(["verify", str(RELEASE / plant), str(RELEASE / result)]) == 0


def test_the_same_seed_gives_the_released_gains():
    stored = pickle.loads((RELEASE / "results.pickle").read_bytes())["solve"]
    assert ms.solve(stored.plant, stable=stored.stability_required).exact == stored.exact


def test_the_stored_experiment_resumes_with_its_tables(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    copy = shutil.copytree(RELEASE, tmp_path / "copy")
    result = ms.run(copy / "study.toml", copy / "study")
    assert (result.resumed, len(result.records), result.contradictions) == (6, 6, ())
    for name in ("results.jsonl", "summary.csv", "census.csv"):
        assert (copy / "study" / name).read_text() == (RELEASE / "study" / name).read_text()


def test_the_pickles_of_the_second_release_open_whole(tmp_path):
    stored = pickle.loads((SECOND / "results.pickle").read_bytes())
    designs = [thing for thing in stored.values() if getattr(thing, "rationale", None)]
    assert designs
    for name, thing in stored.items():
        assert repr(thing) and pickle.loads(pickle.dumps(thing)) == thing, name
        if hasattr(thing, "verdict"):
            assert json.loads(thing.to_json())["verdict"] == thing.verdict
            ms.save(thing, tmp_path / f"{name}.mat")
    for result in designs:
        assert ms.verify(result.plant, result).valid
        assert ms.design(result.plant).verdict == result.verdict


@pytest.mark.parametrize(
    "line",
    [
        *(f"drone.m drone.result.{suffix}" for suffix in ("json", "mat", "npz")),
        *(f"{name}.json {name}.result.json" for name in ("example2", "hard_2", "vtol")),
        "wood_berry.m wood_berry.result.json --pade 1",
    ],
)
def test_the_results_of_the_second_release_verify(line, monkeypatch):
    monkeypatch.chdir(SECOND)
    assert run(["verify", *line.split()]) == 0
