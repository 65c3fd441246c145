from contextlib import suppress

import networkx as nx
import pytest
from catalogue import plant

import morgan_search as ms
from morgan_search import generators
from morgan_search.backends.linear.backend import LinearBackend
from morgan_search.backends.protocol import Answer, Outcome
from morgan_search.search.plugins import STRATEGIES, installed


def test_the_graph_is_a_tree_of_prefixes_families_and_configurations():
    graph = ms.families(plant("example1"), configurations=True).graph
    assert isinstance(graph, nx.DiGraph) and nx.is_arborescence(graph) and nx.is_frozen(graph)
    path = nx.shortest_path(graph, (), ((1, 4, 4), (1,)))
    assert path[:-1] == [(), (1,), (1, 4), (1, 4, 4)]
    assert {graph.nodes[node]["status"] for node in path} == {"feasible"}
    assert graph.out_degree((1, 4, 4)) == 4
    assert all(data["reason"] for data in graph.nodes.values())
    assert sum(d["families"] for d in graph.nodes.values() if d["status"] == "pruned") == 8


def test_dfs_takes_the_papers_order_and_stops_at_the_first_solution():
    result = ms.families(plant("example1"), strategy="dfs")
    visited = [node for node, kind in result.graph.nodes(data="kind") if kind == "family"]
    assert visited == list(ms.Structure(plant("example1")).families)[:8]
    assert result.undecided == (ms.Structure(plant("example1")).families[8],)
    assert result.effort.nodes_pruned == 0


def test_the_graph_grows_only_as_it_is_visited():
    result = ms.solve(generators.integrator_chains(range(2, 12), 6, seed=1), time_limit=20)
    assert result.admissible > 50_000
    assert result.verdict != "undecided" and len(result.graph) < 2_000


def test_our_strategies_are_entry_points_and_a_misspelt_one_gets_a_suggestion():
    assert {"dfs", "pruning", "all-solutions"} <= set(installed(STRATEGIES))
    with pytest.raises(ms.InputError, match="did you mean 'pruning'"):
        ms.solve(plant("example1"), strategy="prunning")


class Visits:
    def __init__(self, *nodes):
        self.nodes = nodes

    def explore(self, search):
        for node in self.nodes:
            search.visit(node)


def test_a_users_strategy_can_be_incomplete_but_not_wrong():
    idle = ms.families(plant("no_1"), strategy=Visits())
    assert idle.verdict == "undecided" and len(idle.undecided) == idle.admissible
    assert "did not visit" in idle.reason
    assert ms.solve(plant("example1"), strategy=Visits((1, 4, 4))).family == (1, 4, 4)
    assert ms.solve(plant("example1"), strategy=Visits(((1, 4, 4), (1,)))).family == (1, 4, 4)
    with pytest.raises(ms.InputError, match="not a node"):
        ms.solve(plant("example1"), strategy=Visits((1, 2, 4)))


class Writes:
    def __init__(self, line):
        self.line = line

    def explore(self, search):
        search.visit((1, 1))
        with suppress(TypeError, AttributeError, nx.NetworkXError):
            exec(self.line, {"search": search, "no": ms.Status.INFEASIBLE})


@pytest.mark.parametrize(
    "line",
    [
        "search.graph.nodes[()]['status'] = no",
        "search.graph.nodes[(1,)].update(families=0)",
        "search.graph.add_node((), status=no)",
        "search.graph.reverse(copy=False).nodes[()]['status'] = no",
        "for _, data in search.graph.nodes(data=True): data['status'] = no",
        "search.graph = search.graph.copy(); search.graph.nodes[()]['status'] = no",
        "search.structure.obstacle = 'none can'",
        "search.goal = type(search.goal)(family=(1, 1, 3))",
        "search.count = lambda node: 0",
        "search.solutions.append((1, 1, 3))",
    ],
)
def test_a_strategy_cannot_write_a_false_no(line):
    result = ms.solve(plant("example1"), strategy=Writes(line))
    assert result.reason == "4 of 9 families are undecided: the strategy did not visit them."


def test_a_strategy_sees_the_graph_grow_and_is_satisfied_by_a_feasible_family():
    seen = []

    class Watches:
        def explore(self, search):
            graph = search.graph
            for family in [(1, 1, 3), (1, 4, 4)]:
                search.visit(family)
                path = nx.shortest_path(graph, (), family)
                seen.append((graph.copy().nodes[path[-1]]["status"], search.satisfied))

    ms.solve(plant("example1"), strategy=Watches())
    assert seen == [("infeasible", False), ("feasible", True)]
    ms.families(plant("example1"), strategy=Watches())
    assert seen[-1] == ("feasible", False)


@pytest.mark.parametrize("seed", range(6))
def test_runs_of_families_give_the_graph_of_one_visit_each(seed):
    class OneByOne:
        def explore(self, search, node=()):
            for child in search.children(node):
                if not search.visit(child).ruled_out:
                    self.explore(search, child)

    chains = generators.integrator_chains([1, 2, 3, 4, 6], 3, seed=seed)
    fast, plain = ms.families(chains), ms.families(chains, strategy=OneByOne())
    assert fast == plain and nx.utils.graphs_equal(fast.graph, plain.graph)


def test_only_the_last_level_is_visited_at_once():
    with pytest.raises(ms.InputError, match="lacks one index"):
        ms.solve(plant("example1"), strategy=Writes("search.visit_families((1,))"))


def backend_that(change):
    class Changed:
        def __init__(self, structure, deadline):
            self.inner, self.calls = LinearBackend(structure, deadline), 0
            self.member, self.close = self.inner.member, self.inner.close

        def decide(self, query):
            self.calls += 1
            return change(self, query) or self.inner.decide(query)

    return Changed


def test_unknown_is_never_taken_for_no():
    result = ms.solve(
        plant("no_1"), backend=backend_that(lambda *_: Answer(Outcome.UNKNOWN, "shy"))
    )
    assert result.verdict == "undecided" and "shy" in result.reason


@pytest.mark.parametrize("name", ["no_1", "example2"])
def test_configurations_decide_a_family_that_the_back_end_cannot(name):
    by_chart = backend_that(lambda _, q: q.chart is None and Answer(Outcome.UNKNOWN, "shy"))
    result, plain = ms.families(plant(name), backend=by_chart), ms.families(plant(name))
    assert (result.verdict, result.families) == (plain.verdict, plain.families)


def test_a_back_end_that_lies_cannot_produce_a_yes():
    liar = backend_that(lambda *_: Answer(Outcome.FEASIBLE, "trust me", ((1, 1, 1),)))
    for ask in (ms.families, ms.solve):
        with pytest.raises(ArithmeticError):
            ask(plant("no_1"), backend=liar)


def test_ctrl_c_keeps_what_was_found():
    def interrupt(backend, _):
        if backend.calls > 12:
            raise KeyboardInterrupt

    result = ms.families(plant("example2"), backend=backend_that(interrupt))
    assert result.verdict == "decouplable" and "interrupted" in result.warnings[0]
    assert result.families and result.undecided
    assert len(result.families) + len(result.undecided) == 16


@pytest.mark.parametrize("ask", [ms.solve, ms.families, ms.compare])
def test_no_time_means_undecided(ask):
    result = ask(plant("example1"), time_limit=0)
    assert result.verdict == "undecided" and "time limit" in result.reason


def test_progress_starts_with_the_size_and_ends_with_everything_settled():
    calls = []
    ms.families(plant("example1"), progress=lambda *call: calls.append(call))
    assert (calls[0], calls[-1]) == ((0, 9), (9, 9))
