"""The solvers' own judgement, and what happens when they fail."""

import os
import random
from contextlib import closing

import pytest
from catalogue import plant

from morgan_search.algebra.forms import FormMatrix
from morgan_search.algebra.matrix import QQ
from morgan_search.backends.protocol import Outcome, Query
from morgan_search.backends.symbolic import backend as symbolic
from morgan_search.backends.symbolic import check as symbolic_check
from morgan_search.backends.symbolic.check import Undecided, check
from morgan_search.backends.symbolic.groebner import GroebnerSolver
from morgan_search.backends.symbolic.linear_constraints import LinearConstraints
from morgan_search.backends.symbolic.smt import Z3Solver
from morgan_search.deadline import Deadline, OutOfTime
from morgan_search.model.structure import Structure

each_solver = pytest.mark.parametrize("solver_type", [GroebnerSolver, Z3Solver])


def example1(family, degrees):
    return LinearConstraints.of(Structure(plant("example1")), family, None, degrees)


def form(*pairs):
    return {k: QQ.scalar(c) for k, c in pairs if c}


@each_solver
def test_a_solver_tells_vanishing_minors_and_forms_from_others(solver_type):
    constraints = example1((1, 4, 4), (4, 1, 4))
    solver, nothing = solver_type(constraints), FormMatrix([], 1)
    a, b, c = [k for k, solved in enumerate(solver.solution) if solved][:3]
    for sign in (-1, 1):  # an odd skew-symmetric matrix is singular, with no constant relation
        rows = [
            [{}, form((a, 1)), form((b, 1))],
            [form((a, sign)), {}, form((c, 1))],
            [form((b, sign)), form((c, sign)), {}],
        ]
        assert solver.vanish([], FormMatrix(rows, 3)) == (sign == -1)
    assert solver.vanish(constraints.equations, nothing)
    assert solver.vanish([], FormMatrix([[constraints.equations[0]]], 1))
    assert not solver.vanish([form((a, 1))], nothing)


@each_solver
def test_minors_vanish_exactly_when_a_random_point_is_deficient(solver_type):
    solver, rng, seen = solver_type(example1((1, 4, 4), None)), random.Random(0), set()
    for _ in range(60):
        entries = [form((rng.randrange(2), rng.choice([-1, 0, 0, 1]))) for _ in range(12)]
        matrix = FormMatrix([entries[k : k + 3] for k in range(0, 12, 3)], 3)
        deficient = matrix.at([QQ.random(rng), QQ.random(rng)]).rank() < 3
        assert solver.vanish([], matrix) == deficient
        seen.add(deficient)
    assert seen == {False, True}


@each_solver
def test_unlucky_points_never_refute_feasible_constraints(solver_type, monkeypatch):
    monkeypatch.setattr(type(QQ), "random", lambda self, rng: 1)
    with pytest.raises(Undecided):
        check(solver_type, example1((1, 4, 4), (4, 1, 4)), 0)


@each_solver
def test_a_solver_overrules_a_wrong_guess_of_infeasible(solver_type, monkeypatch):
    constraints = example1((1, 4, 4), (4, 1, 4))
    first = iter([0] * len(constraints.indices))  # at the point 0 every matrix is deficient
    monkeypatch.setattr(type(QQ), "random", lambda self, rng: next(first, rng.randrange(99)))
    result = check(solver_type, constraints, 0)
    point = [QQ.scalar(x) for x in result.point]
    assert result.matrix is None
    assert all(M.at(point).rank() == M.width for M in constraints.full_rank.values())


@each_solver
def test_a_solver_overrules_a_wrong_guess_of_feasible(solver_type, monkeypatch):
    monkeypatch.setattr(symbolic_check, "_deficient", lambda *_: None)
    with pytest.raises(Undecided, match="rejected"):
        check(solver_type, example1((1, 4, 4), (1, 1, 1)), 0)


@each_solver
def test_a_shrunk_subspace_refutes_what_the_minors_do(solver_type, monkeypatch):
    constraints = example1((1, 4, 4), (1, 1, 1))
    verdict = check(solver_type, constraints, 0)
    assert verdict == ((), "N_alpha", (0, 2))
    monkeypatch.setattr(symbolic_check, "_FEW_TERMS", 0)
    assert check(solver_type, constraints, 0) == verdict


@each_solver
def test_a_solver_rejects_a_point_that_fails(solver_type):
    constraints = example1((1, 4, 4), (4, 1, 4))
    with pytest.raises(Undecided, match="rejected"):
        solver_type(constraints).point(dict.fromkeys(range(len(constraints.indices)), 0))


class Troubled(Z3Solver):
    def __init__(self, constraints):
        if constraints.family == (1, 1, 3):
            sum(range(10**15))
        if constraints.family == (1, 1, 4):
            os._exit(3)
        if constraints.family == (1, 1, 5):
            raise MemoryError
        super().__init__(constraints)


class TroubledBackend(symbolic.SymbolicBackend):
    solver = Troubled


def test_a_failing_query_is_unknown_and_leaves_the_others_their_turn(monkeypatch):
    with closing(TroubledBackend(Structure(plant("example1")), Deadline(600))) as backend:
        with monkeypatch.context() as patch:
            patch.setattr(symbolic, "_SHARE", 0)
            patch.setattr(symbolic, "_LEAST_SHARE", 0.1)
            answers = {"share of the time": backend.decide(Query((1, 1, 3)))}
        answers["exit status 3"] = backend.decide(Query((1, 1, 4)))
        answers["memory"] = backend.decide(Query((1, 1, 5)))
        for cause, answer in answers.items():
            assert answer.outcome is Outcome.UNKNOWN and cause in answer.reason
        assert backend.decide(Query((1, 4, 4))).relative_degrees == ((4, 1, 4),)


def test_the_deadline_ends_a_solver_that_never_returns():
    backend = TroubledBackend(Structure(plant("example1")), Deadline(0.5))
    with closing(backend), pytest.raises(OutOfTime):
        backend.decide(Query((1, 1, 3)))
