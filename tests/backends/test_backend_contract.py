"""What every back end must do."""

import os
from contextlib import closing
from functools import cache
from importlib.metadata import entry_points

import pytest
from catalogue import expected, names, plant

from morgan_search.backends.protocol import Outcome, Query
from morgan_search.deadline import Deadline, OutOfTime
from morgan_search.model.plant import Plant
from morgan_search.model.structure import Structure
from morgan_search.worker import Worker

BACKENDS = ["linear", "groebner", "z3"]
SAMPLE = [
    "example1",
    "example1_mixed_inputs",
    "example1_short_chain",
    "example2",
    "feedthrough_1",
    "feedthrough_only_input",
    "fixed_poles_5",
    "greedy_trap",
    "no_2",
    "rare_4",
    "repeated_input",
    "single_output",
    "square_unstable_row_zero",
    "uncontrollable_stable_mode",
]
PLANTS = SAMPLE if not os.environ.get("MORGAN_ALL_CASES") else names()


@cache
def structure(name):
    return Structure(plant(name))


def backend_type(name):
    return entry_points(group="morgan_search.backends")[name].load()


@pytest.fixture(scope="module", params=BACKENDS)
def open_backend(request):
    """Opens one back end for any plant. They share a worker, to import the solvers only once."""
    kind = backend_type(request.param)
    with Worker() as worker, pytest.MonkeyPatch.context() as patch:
        patch.setattr("morgan_search.backends.symbolic.backend.Worker", lambda memory: worker)
        yield cache(lambda given: kind(given, Deadline()))


def lists(backend, *query, **options):
    answer = backend.decide(Query(*query, **options))
    assert answer.reason
    assert answer.outcome is (Outcome.FEASIBLE if answer.relative_degrees else Outcome.INFEASIBLE)
    return answer.relative_degrees


def assert_member(backend, query, degrees):
    member, charts = backend.member(query, degrees), backend.structure.charts
    assert member.form is backend.structure.popov()
    assert tuple(column.degree for column in member.columns) == query.indices
    assert member.decouples() and member.relative_degrees == degrees
    if query.chart is not None:
        assert member.Lambda.take(charts.other_chains(query.chart)).det()
        assert not query.literal or member.Lambda.take(charts.chains(query.chart)).is_zero()


@pytest.mark.parametrize("name", [name for name in PLANTS if name != "not_right_invertible"])
def test_the_table_is_the_expected_one_and_its_members_decouple(open_backend, name):
    backend = open_backend(structure(name))
    table = {
        tuple(row["indices"]): tuple(sorted(map(tuple, row["relative_degrees"])))
        for row in expected(name)["families"]
    }
    for family in structure(name).families:
        minimal = table.get(family, ())
        assert lists(backend, family) == minimal
        for degrees in minimal:
            assert_member(backend, Query(family), degrees)


@pytest.mark.parametrize("name", ["example1", "feedthrough_1", "greedy_trap", "single_output"])
def test_every_reachable_list_is_found(open_backend, name):
    backend = open_backend(structure(name))
    for row in expected(name)["families"]:
        query = Query(tuple(row["indices"]), degrees="all")
        found = lists(backend, *query)
        assert len(set(found)) == len(found) == row["reachable_degree_lists"]
        assert_member(backend, query, found[-1])


def test_no_prefix_of_a_decouplable_family_is_refused(open_backend):
    backend = open_backend(structure("example1"))
    for prefix in [(), (1,), (1, 4)]:
        assert backend.decide(Query(prefix)).outcome is not Outcome.INFEASIBLE


def feasible_charts(backend, family, literal):
    found = []
    for chart in backend.structure.charts:
        for degrees in lists(backend, family, chart, literal):
            assert_member(backend, Query(family, chart, literal), degrees)
            found.append(chart)
    return sorted(set(found))


def test_the_literal_reading_gives_the_papers_configurations(open_backend):
    assert feasible_charts(open_backend(structure("example1")), (1, 4, 4), True) == [(1,)]
    assert (1, 5) in feasible_charts(open_backend(structure("example2")), (2, 2, 3), True)


def test_the_literal_reading_loses_the_solution_when_inputs_are_mixed(open_backend):
    backend = open_backend(structure("example1_mixed_inputs"))
    assert not any(feasible_charts(backend, f, True) for f in backend.structure.families)
    assert feasible_charts(backend, (1, 4, 4), False)
    assert lists(backend, (1, 4, 4), None, True)


@pytest.mark.parametrize("literal", [False, True])
@pytest.mark.parametrize("name", ["example1", "feedthrough_only_input", "greedy_trap"])
def test_charts_agree_with_their_family_and_with_the_linear_back_end(open_backend, name, literal):
    backend = open_backend(structure(name))
    linear = backend_type("linear")(Structure(plant(name), seed=1), Deadline())
    for family in structure(name).families:
        for chart in structure(name).charts:
            assert lists(backend, family, chart, literal) == lists(linear, family, chart, literal)
        if not literal:
            assert bool(feasible_charts(backend, family, False)) == bool(lists(backend, family))


@pytest.mark.parametrize(("B", "C", "family"), [([[0]], [[0]], (0,)), ([[1]], [[1]], (1,))])
def test_an_input_that_acts_at_once_has_relative_degree_zero(open_backend, B, C, family):
    backend = open_backend(Structure(Plant([[0]], B, C, [[2]])))
    assert lists(backend, family, degrees="all") == ((0,),)
    assert feasible_charts(backend, family, True) == [()]


def test_a_closed_loop_index_may_be_zero(open_backend):
    backend = open_backend(Structure(Plant([[0]], [[1, 0]], [[1], [1]], [[0, 0], [0, 1]])))
    assert lists(backend, (0, 1), degrees="all") == ((1, 0),)
    assert_member(backend, Query((0, 1)), (1, 0))


@pytest.mark.parametrize("name", BACKENDS)
def test_nothing_is_decided_after_the_deadline(name):
    backend = backend_type(name)(structure("example1"), Deadline(0))
    with closing(backend), pytest.raises(OutOfTime):
        backend.decide(Query((1, 4, 4)))


@pytest.mark.parametrize("name", BACKENDS)
def test_closing_leaves_no_process(name):
    psutil = pytest.importorskip("psutil")
    before = set(psutil.Process().children(recursive=True))
    with closing(backend_type(name)(structure("example1"), Deadline())) as backend:
        assert lists(backend, (1, 4, 4)) == ((4, 1, 4),)
    assert set(psutil.Process().children(recursive=True)) <= before
