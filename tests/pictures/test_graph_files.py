import json
from collections import Counter
from dataclasses import replace
from xml.etree import ElementTree

import networkx as nx
import pytest
from catalogue import path_of, plant

import morgan_search as ms
from morgan_search.cli.main import run as command
from morgan_search.pictures.graph_files import check_graph
from morgan_search.pictures.graph_outline import MOST_ROWS, Outline

NAME = "<b>$x_ $"


@pytest.fixture(scope="module")
def example():
    return ms.families(replace(plant("example1"), name=NAME), configurations=True)


@pytest.fixture(scope="module")
def large():
    return ms.generators.integrator_chains([2, 3, 4, 5, 6, 7, 8], 4, seed=1)


def drawn_text(result, folder):
    pytest.importorskip("matplotlib")
    ms.save_graph(result, folder / "graph.svg")
    texts = ElementTree.parse(folder / "graph.svg").findall(".//{*}text")
    return " ".join(text.text for text in texts)


def test_graphml_holds_every_node(example, tmp_path):
    ms.save_graph(example, tmp_path / "graph.graphml")
    graph = nx.read_graphml(tmp_path / "graph.graphml")
    assert nx.is_isomorphic(graph, example.graph) and graph.graph["plant"] == NAME
    assert graph.nodes["(1,4,4)"]["relative_degrees"] == "(4,1,4)"
    assert graph.nodes["(1,4,4) M=(9)"]["status"] == "infeasible"
    assert graph.nodes["(1,1,…)"] == {
        "kind": "prefix",
        "status": "pruned",
        "reason": example.graph.nodes[1, 1]["reason"],
        "families": 5,
        "indices": "(1,1)",
    }


def test_the_command_writes_node_link_json(tmp_path):
    target = tmp_path / "graph.json"
    assert command(["solve", str(path_of("example1")), "--graph", str(target)]) == 0
    data = json.loads(target.read_text())
    graph = nx.node_link_graph(data, edges="edges")
    assert data["format"] == 1 and nx.is_arborescence(graph)
    assert graph.nodes["(1,4,4)"]["relative_degrees"] == [[4, 1, 4]]


def test_the_picture_of_example_1_tells_why_one_family_survives(example, tmp_path):
    text = drawn_text(example, tmp_path)
    assert NAME in text and "✓ (1,4,4)" in text and "1 feasible, 8 pruned" in text
    assert text.count(example.graph.nodes[1, 1]["reason"]) >= 1
    for span in ("(1,1,3) to (1,1,7)", "(1,3,4) to (1,3,5)", "rules out (2,3,4)"):
        assert span in text


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF")])
def test_pictures_are_the_same_bytes_each_time(example, tmp_path, suffix, start):
    pytest.importorskip("matplotlib")
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path in paths:
        ms.save_graph(example, path)
    assert paths[0].read_bytes() == paths[1].read_bytes()
    assert paths[0].read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("not_right_invertible", {}, "not right invertible"),
        ("example1", {"time_limit": 0}, "undecided"),
        ("example1", {"family": [1, 3, 4]}, "✂ (1,3,…)"),
        ("example1_mixed_inputs", {"literal": True}, "no literal configuration is feasible"),
    ],
)
def test_every_kind_of_search_can_be_drawn(tmp_path, name, options, words):
    assert words in drawn_text(ms.solve(plant(name), **options), tmp_path)


@pytest.mark.parametrize("strategy", ["dfs", "pruning", "all-solutions"])
def test_a_folded_outline_is_short_and_accounts_for_every_family(large, strategy):
    result = ms.families(large, strategy=strategy)
    rows = list(Outline(result.graph).rows())
    assert len(result.graph) > MOST_ROWS >= len(rows)
    assert rows[0].tally.total() == result.admissible
    assert rows[0].tally[ms.Status.FEASIBLE] == len(result.families)
    assert rows[0].tally[ms.Status.UNDECIDED] == result.undecided_count
    assert sum((row.tally for row in rows if row.depth == 1), Counter()) == rows[0].tally
    assert (result.families[0].indices,) in [row.nodes for row in rows]


def test_bad_targets_are_refused(tmp_path):
    with pytest.raises(ms.InputError, match=r"must end in \.graphml"):
        check_graph(tmp_path / "graph.dot")
    with pytest.raises(ms.InputError, match="folder does not exist"):
        check_graph(tmp_path / "missing" / "graph.json")
    with pytest.raises(ms.InputError, match="has a search graph"):
        ms.save_graph(plant("example1"), tmp_path / "graph.json")
