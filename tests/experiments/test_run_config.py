import shutil

import pytest
from catalogue import ROOT

import morgan_search as ms
from morgan_search.experiments.config import read_config

PLANT = '[[plants]]\nfiles = "example1.json"\n'
CHAINS = '[[plants]]\ngenerator = "integrator_chains"\nindices = [1, 2, 3]\n'
SOLVE = '[[tasks]]\nquestion = "solve"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('titel = "x"\n' + PLANT + SOLVE, "no key 'titel'; did you mean 'title'"),
        (PLANT + SOLVE + "stratgy = 'dfs'", "tasks]] table 1: .*did you mean 'strategy'"),
        (PLANT + SOLVE + "strategy = ['dfs', 'prunning']", "did you mean 'pruning'"),
        (PLANT + SOLVE + "backend = 'grobner'", "did you mean 'groebner'"),
        (PLANT + "[[tasks]]\nquestion = 'familes'", "did you mean 'families'"),
        (PLANT + "[[tasks]]\nquestion = 'compare'\nliteral = true", "'literal' for compare"),
        (PLANT + "[[tasks]]\nstable = true", "'question' is missing"),
        (PLANT + SOLVE + "stable = 'yes'", "stable: must be true or false"),
        (PLANT + SOLVE + "time_limit = -1", "time_limit: must be a finite number"),
        (PLANT + SOLVE + "time_limit = nan", "time_limit: must be a finite number"),
        (PLANT + SOLVE + "seed = 1.5", "seed: must be a whole number"),
        (PLANT + SOLVE + "strategy = []", "the list is empty"),
        (PLANT + SOLVE + "family = [1, 'a']", "family: must be a whole number"),
        (PLANT, r"no \[\[tasks]] table"),
        ("plants = 3\n" + SOLVE, "plants: must be one or more tables"),
        ("[[plants]]\nfile = 'a'\n" + SOLVE, "did you mean 'files'"),
        ("[[plants]]\ngroup = 'a'\n" + SOLVE, "either 'files' or 'generator'"),
        ("[[plants]]\nfiles = 'no*.json'\n" + SOLVE, "no file matches"),
        ("[[plants]]\nfiles = 'study.toml'\n" + SOLVE, "plants]] table 1"),
        (PLANT + "count = 3\n" + SOLVE, "need a generator"),
        ("[[plants]]\ngenerator = 'plantd'\n" + SOLVE, "did you mean 'planted'"),
        (CHAINS + SOLVE, "needs the key 'outputs'"),
        (CHAINS + "output = 2\n" + SOLVE, "did you mean 'outputs'"),
        (CHAINS + "outputs = 4\n" + SOLVE, "outputs must be from 1 to 3"),
        (CHAINS + "outputs = 2\ncount = 0\n" + SOLVE, "count must be from 1"),
        ("[[plants]\n", "not valid TOML"),
    ],
)
def test_a_bad_config_is_refused_before_anything_is_written(write_config, tmp_path, text, message):
    with pytest.raises(ms.InputError, match=rf"study\.toml: .*{message}"):
        ms.run(write_config(text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_lists_make_a_grid_and_nothing_is_asked_twice(write_config):
    grid = "strategy = ['dfs', 'pruning']\nstable = [false, true]\nfamily = [4, 1, 4]\n"
    experiment = read_config(write_config(PLANT + SOLVE + grid + SOLVE + "family = [[1, 4, 4]]"))
    options = [variant.options for variant in experiment.variants]
    assert [(o["strategy"], "stable" in o) for o in options] == [
        ("dfs", False),
        ("dfs", True),
        ("pruning", False),
        ("pruning", True),
    ]
    assert all(o["family"] == [1, 4, 4] for o in options)


def test_globs_are_relative_to_the_config_and_sorted(write_config, tmp_path):
    shutil.copy(ROOT / "examples" / "example2.json", tmp_path / "a[1].json")
    files = "[[plants]]\nfiles = ['*.json', 'a[1].json']\n"
    sources = read_config(write_config(files + SOLVE)).sources
    assert [source.name for source in sources] == ["Example 2", "Example 1", "Example 2"]


def test_each_source_says_how_to_make_its_plant(write_config, tmp_path, monkeypatch):
    planted = "[[plants]]\ngenerator = 'planted'\nfamily = [2, 2]\nseed = 5\ncount = 2\n"
    chosen = PLANT + "outputs = [1, 3]\ndisguise = true\n"
    sources = read_config(write_config(planted + chosen + SOLVE)).sources
    monkeypatch.chdir(tmp_path)
    assert [eval(source.origin) for source in sources] == [source.build() for source in sources]
    assert sources[1].build() == ms.generators.planted([2, 2], seed=6).plant
    assert sources[2].build().n_outputs == 2


def test_the_fingerprint_follows_the_contents_and_not_the_wording(write_config, tmp_path):
    def fingerprint(text):
        return read_config(write_config(text)).fingerprint()

    before = fingerprint(PLANT + SOLVE)
    assert fingerprint("title = 'new' # note\n" + SOLVE + "backend = 'linear'\n" + PLANT) == before
    assert fingerprint(PLANT + SOLVE + "seed = 1") != before
    plant = tmp_path / "example1.json"
    plant.write_text(plant.read_text().replace("[0, 0,", "[7, 0,", 1))
    assert fingerprint(PLANT + SOLVE) != before


def test_the_shipped_configs_hold_what_they_promise():
    shipped = {path.stem: read_config(path) for path in (ROOT / "configs").glob("*.toml")}
    assert len(shipped["census"].sources) >= 2000
    assert len({v.options["strategy"] for v in shipped["strategies"].variants}) == 3
    pairs = {(v.options["strategy"], v.options["backend"]) for v in shipped["paper"].variants}
    assert len(pairs) == 9


def test_plants_can_be_extended_and_their_source_says_so(write_config):
    [source] = read_config(write_config(CHAINS + "outputs = 2\nextend = 2\n" + SOLVE)).sources
    plant = source.build()
    assert (plant.n_states, plant.n_inputs, plant.n_outputs) == (8, 5, 2)
    assert source.origin.endswith(".extend(2)") and "extended by 2" in source.name
