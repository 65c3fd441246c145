"""Starting a worker takes a second, so most hunts here run their tasks in this process."""

import json
import sys
import time
from concurrent.futures import Future
from contextlib import nullcontext
from functools import partial
from itertools import count, product

import pytest
from catalogue import ROOT

import morgan_search as ms
from morgan_search import generators
from morgan_search.cli.main import run as command
from morgan_search.deadline import Deadline
from morgan_search.experiments import conjecture, execution
from morgan_search.experiments import hunt as hunting
from morgan_search.experiments.config import read_config
from morgan_search.experiments.hunt import hunt
from morgan_search.experiments.shrinking import shrunk, size
from morgan_search.experiments.user_code import UserCode

CHAINS = partial(generators.integrator_chains, [1, 1, 2], 2)
MINE = """
import morgan_search as ms

def regular(plant, results):
    if results.families().verdict != "decouplable":
        return None
    return results.structure().essential_orders == results.structure().relative_degrees

def plants(outputs, seed):
    return ms.generators.integrator_chains([1, 1, 2], outputs, seed=seed)

class Lazy:
    def explore(self, search):
        pass
"""


@pytest.fixture
def here(monkeypatch):
    """The numbers of the tasks that were performed."""
    performed = []

    def submit(task):
        performed.append(task.number)
        (future := Future()).set_result(task.perform())
        return future

    pool = execution.Pool(submit, [execution.versions()])
    monkeypatch.setattr(hunting, "open_pool", lambda *_: nullcontext(pool))
    monkeypatch.setattr("morgan_search.experiments.runner._MOST_PENDING", 1)
    return performed


@pytest.fixture
def mine(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MINE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def seed_of(plant):
    return int(plant.name.split()[-1])


def test_the_command_finds_shrinks_saves_and_replays(mine, tmp_path, capsys):
    line = ["hunt", "mine.py:plants(2)", "mine.py:regular", "--workers", "1", "--json"]
    assert command([*line, "--counterexamples", "2", "-o", "out"]) == 1
    data = json.loads(capsys.readouterr().out)
    assert (
        data["holds"] is False and data["tried"] == data["held"] + data["failed"] + data["skipped"]
    )
    first = data["counterexamples"][0]
    plant = ms.load(first["path"])
    assert not ms.Structure(plant).regular_feedback_suffices
    assert ms.verify(plant, first["certificates"][0]).valid
    replayed = hunt(first["path"], "mine.py:regular", workers=1)
    assert (replayed.tried, replayed.failed, replayed.smallest) == (1, 1, plant)


def test_a_true_claim_gives_its_count_and_goes_further_on_request(here, tmp_path):
    def claim(plant):
        return True if seed_of(plant) % 4 else None

    result = hunt(CHAINS, claim, tmp_path, count=60)
    assert (result.holds, result.held, result.skipped, result.smallest) == (True, 45, 15, None)
    assert "held on 45 plants" in repr(result)
    further = hunt(CHAINS, claim, tmp_path, count=120)
    assert (further.held, further.resumed, here) == (90, 50, [1, 2, 2, 3])
    assert hunt(CHAINS, claim, tmp_path, count=120).resumed == 120 and len(here) == 4


def test_a_folder_refuses_another_claim_or_source(here, tmp_path):
    def at_most(states):
        return lambda plant: plant.n_states <= states

    hunt(CHAINS, at_most(9), tmp_path, count=1)
    with pytest.raises(ms.InputError, match="the claim has changed"):
        hunt(CHAINS, at_most(2), tmp_path, count=1)
    with pytest.raises(ms.InputError, match="different source"):
        hunt(partial(generators.integrator_chains, [1, 2, 2], 2), at_most(9), tmp_path, count=1)


def test_a_claim_that_raises_names_the_plant_and_can_be_mended(here, tmp_path):
    def claim(plant):
        return 1 / (seed_of(plant) - 70) != 0

    message = r"raised ZeroDivisionError.*line \d+, in claim\) on chains\(1,1,2\) seed 70.*raised"
    with pytest.raises(ms.InputError, match=message):
        hunt(CHAINS, claim, tmp_path, count=100)
    assert ms.load(tmp_path / "raised.json") == CHAINS(seed=70)

    def claim(plant):
        return True

    result = hunt(CHAINS, claim, tmp_path, count=100)
    assert (result.resumed, result.held, here) == (50, 100, [1, 2, 2])
    assert "changed after it raised" in result.warnings[0]


@pytest.mark.parametrize(
    ("source", "claim", "message"),
    [
        (CHAINS, lambda plant: (), "returned tuple in place of True, False or None"),
        (CHAINS, lambda plant: sys.exit(0), "raised SystemExit"),
        (CHAINS, lambda plant, results: results.solve(stabel=True), "stabel"),
        (CHAINS, lambda: True, "a claim is a function of"),
        (CHAINS, "nowhere.py:claim", "cannot be loaded"),
        (CHAINS, "math:claim", "math has no claim"),
        (lambda seed: 1 / 0, bool, "a claim is a function of"),
        (lambda seed: 1 / 0, lambda plant: True, "raised ZeroDivisionError.* at the seed 0"),
        ("integrator_chain([1], 1)", lambda plant: True, "did you mean 'integrator_chains'"),
        ("integrator_chains([1])", lambda plant: True, "needs outputs"),
        ("integrator_chains(print(1))", lambda plant: True, "must be plain values"),
        ("every_sparse(9, 3, 3, 9)", lambda plant: True, "choose some with count"),
        ("missing.json", lambda plant: True, "no such file"),
        ([], lambda plant: True, "has no plants"),
    ],
)
def test_bad_input_gets_one_message(here, source, claim, message):
    with pytest.raises(ms.InputError, match=message):
        hunt(source, claim)


def test_nothing_is_built_on_an_undecided_answer(here, mine):
    def decouplable(plant, results):
        return results.solve().verdict == "decouplable"

    result = hunt(CHAINS, decouplable, count=3, strategy="mine.py:Lazy")
    assert (result.holds, result.undecided, result.failed) == (None, (0, 1, 2), 0)


@pytest.mark.skipif(sys.platform == "win32", reason="there is no alarm")
def test_a_claim_that_never_ends_is_undecided(here, monkeypatch):
    monkeypatch.setattr(conjecture, "GRACE", 0.01)
    result = hunt(CHAINS, lambda plant: time.sleep(60), count=1, time_limit=0.01)
    assert result.undecided == (0,)


def test_sources_may_be_lists_and_endless_iterators(here):
    def endless():
        return (([[k]], [1], [1]) for k in count())

    assert hunt(endless, lambda plant: True, count=7).held == 7
    result = hunt([([[k]], [1], [1]) for k in range(9)], lambda plant: plant.A[0][0] < 5)
    assert (result.held, result.failed, result.smallest.A) == (5, 4, ((5,),))


def test_each_solve_of_the_claim_is_saved_with_its_proof(here, tmp_path):
    def stable(plant, results):
        return results.solve(stable=True).verdict == results.families().verdict

    source = ROOT / "tests" / "cases" / "square_unstable_fixed_pole.json"
    [found] = hunt(source, stable, tmp_path).counterexamples
    table, no = (ms.verify(found.path, path) for path in found.certificates)
    assert table.valid and no.valid and no.stability_required


def test_shrinking_sees_through_a_disguise_and_keeps_the_disturbances():
    def fails(plant):
        return bool(plant.feedforward) and ms.Structure(plant).derivatives[0].degree == 3

    chains = ms.Plant.from_chains([2, 4], [[0, 0, 2, 5, 0, 0], [1, 0, 0, 0, 0, 0]])
    plant = ms.load(generators.disguise(generators.disturbed(chains, 2)), feedforward="d2")
    small = shrunk(plant, fails)
    assert fails(small) and size(small)[:2] == (3, 3) and small.feedforward == ("d2",)


def test_the_enumerations_have_every_plant_once():
    plants = generators.every_sparse(2, 1, 1, 4, values=(1, -1))
    flat = [tuple(x for M in (p.A, p.B, p.C) for row in M for x in row) for p in plants]
    wanted = [x for x in product((0, 1, -1), repeat=8) if any(x[4:6]) and any(x[6:])]
    assert sorted(flat) == sorted(x for x in wanted if x.count(0) >= 4)
    zeros = [x.count(0) for x in flat]
    assert zeros == sorted(zeros, reverse=True)
    chains = generators.every_chains([1, 2], 2, 6)
    assert len({plant.C for plant in chains}) == len(chains) == 7 * 7
    assert chains[-1] == ms.Plant.from_chains([1, 2], [[1, 1, 1]] * 2)


def test_a_digest_follows_helpers_and_constants():
    def digest(text):
        exec(compile(text, "claims.py", "exec"), scope := {})
        return UserCode.of(scope["claim"], "claim").digest

    text = "N = 3\ndef helper(p): return p.n_states < N\ndef claim(p): return helper(p)"
    assert digest(text) == digest(f"# A comment.\n{text}")
    assert len({digest(t) for t in (text, text.replace("3", "4"), text.replace("<", ">"))}) == 3


def test_a_strategy_comes_from_the_command_line_and_never_from_a_config(mine, write_config, capsys):
    example = str(ROOT / "examples" / "example1.json")
    assert command(["solve", example, "--strategy", "mine:Lazy"]) == 3
    assert command(["solve", example, "--strategy", "mine.py:Lasy"]) == 2
    assert "did you mean 'Lazy'" in capsys.readouterr().err
    study = '[[plants]]\nfiles = "example1.json"\n[[tasks]]\nquestion = "families"\n'
    for key in ("strategy", "backend"):
        with pytest.raises(ms.InputError, match="a config never runs any"):
            read_config(write_config(f'{study}{key} = "mine:Lazy"'))
    result = ms.run(write_config(study), "out", strategy="mine.py:Lazy", workers=1)
    assert [(r["options"]["strategy"], r["verdict"]) for r in result.records] == [
        ("all-solutions", "decouplable"),
        ("mine.py:Lazy", "undecided"),
    ]


def test_a_counterexample_stays_a_plant_of_the_kind_that_was_meant(here):
    def regular(plant):
        return ms.Structure(plant).regular_feedback_suffices

    result = hunt("planted([2, 2])", regular, count=5, counterexamples=1)
    assert result.smallest.n_states == 4 and ms.families(result.smallest).families


def test_a_design_is_tuned_only_when_a_claim_reads_it(monkeypatch):
    designed = []

    def solve(plant, **options):
        designed.append(plant)
        return ms.solve(plant, **options)

    monkeypatch.setattr(conjecture, "solve", solve)
    plants = [generators.integrator_chains([1, 2, 2], 3, seed=seed) for seed in range(12)]
    answers = [conjecture.Results(plant, Deadline()).solve() for plant in plants]
    verdicts = [answer.verdict for answer in answers]
    assert not designed and {*verdicts} == {"decouplable", "not_decouplable"}
    assert verdicts == [ms.solve(plant).verdict for plant in plants]
    k = verdicts.index("decouplable")
    assert ms.verify(plants[k], answers[k]).valid and str(answers[k]) == str(ms.solve(plants[k]))
    assert designed == [plants[k]]
