"""A "no" under stability must cover every family, every list and every branch."""

import json
import pickle
from math import prod

import numpy as np
import pytest
from catalogue import ROOT, plant
from chains import with_numerators, with_random_outputs

import morgan_search as ms
from morgan_search.deadline import Deadline
from morgan_search.synthesis.gains.budget import Budget
from morgan_search.synthesis.stability import row_zeros
from morgan_search.synthesis.stability.stable_members import StableMembers
from morgan_search.synthesis.stability.strata import Strata, Stratum

REFUTED = (7, 12)


def hard(number):
    return ms.load(ROOT / "tests" / "hard" / f"hard_{number}.json")


def reordered(made, order):
    return ms.Plant(made.A, made.B, [made.C[i] for i in order], dt=made.dt)


def assert_stable_and_decoupled_in_doubles(result):
    A, B, C = (np.array(M, dtype=float) for M in (result.plant.A, result.plant.B, result.plant.C))
    loop = A + B @ result.F
    poles = np.linalg.eigvals(loop)
    assert (abs(poles) < 1 if result.plant.discrete else poles.real < 0).all()
    H = C @ np.linalg.solve((0.3 + 1.1j) * np.eye(len(A)) - loop, B @ result.G)
    assert abs(H - np.diag(np.diag(H))).max() < 1e-7 * abs(np.diag(H)).min()


@pytest.mark.parametrize("short", [{}, {"strata": 4}, {"visits": 3}])
def test_a_search_that_left_out_a_family_or_a_list_proves_nothing(short):
    structure = ms.Structure(plant("fixed_poles_3"))
    budget = Budget.of(structure, thorough=True)._replace(**short)
    stable = StableMembers(structure, Deadline(), None, budget)
    assert list(stable.members([], 1.0)) == []
    assert stable.obstruction is None if short else stable.obstruction.kind == "rigid"


def test_a_family_may_be_stable_only_at_higher_relative_degrees():
    made = with_numerators(
        (3, [1, 1, -2], [1, -1]), (4, [1], [1, 0, 0, 0]), (4, [1, -1], [1, 3, -4])
    )
    row = next(row for row in ms.compare(made).families if row.indices == (3, 4))
    [lowest] = row.outcomes
    assert lowest.relative_degrees == (1, 1) and lowest.rigid_poles.unstable == (1,)
    result = ms.solve(made, stable=True, family=(3, 4))
    assert not row.fixed_pole_free and result.stable and result.relative_degrees == (1, 2)


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (1, 2, 0)])
def test_any_row_may_be_the_only_one_that_can_take_a_rigid_pole(order):
    """The pole at 1 fits the second row too, but leaves those of s² − 2s + 2 behind."""
    made = with_numerators(
        (1, [0], [0], [1]),
        (2, [1, -1], [1, -1], [0]),
        (3, [-3, 10, -10], [1, 6, -2], [0]),
        (3, [1, -1, 1], [2, 5, 3], [0]),
    )
    result = ms.solve(reordered(made, order), stable=True, family=(1, 2, 3))
    assert result.stable and 1 in result.channels[order.index(0)].zeros


@pytest.mark.parametrize("number", [k for k in range(1, 13) if k not in REFUTED])
def test_one_root_of_a_rigid_factor_becomes_a_row_zero_by_irrational_gains(number):
    result = ms.solve(hard(number), stable=True)
    assert result.verdict == "decouplable" and result.stable and result.exact.field.degree > 1
    assert_stable_and_decoupled_in_doubles(result)


def test_irrational_gains_are_saved_and_verified():
    result = ms.solve(hard(2), stable=True)
    assert ms.verify(result.plant, json.loads(result.to_json())).stable
    assert pickle.loads(pickle.dumps(result)).exact == result.exact and "theta" in repr(result)


def test_poles_can_be_assigned_in_a_loop_with_irrational_gains():
    default = ms.solve(hard(9), stable=True)
    count = sum(map(len, default.poles.channels)) + len(default.poles.uncontrollable)
    result = ms.solve(hard(9), stable=True, poles=[-2] * count)
    assert result.exact.field and result.stable
    assert {z for poles in result.poles.channels for z in poles.values} == {-2}


@pytest.mark.parametrize("number", REFUTED)
def test_a_pair_that_no_real_row_can_take_is_a_no_with_a_certificate(number):
    result = ms.solve(hard(number), stable=True, certificate=True)
    assert result.verdict == "not_decouplable" and ms.verify(result.plant, result).valid


@pytest.mark.parametrize(("number", "limit"), [(6, "_MAX_FIELD_DEGREE"), (7, "_MAX_FIELD_DIGITS")])
def test_a_field_beyond_the_limit_leaves_the_question_open(number, limit, monkeypatch):
    monkeypatch.setattr(row_zeros, limit, 2)
    result = ms.solve(hard(number), stable=True)
    assert result.verdict == "undecided" and "with rational gains is stable" in result.reason


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_two_roots_of_one_factor_go_to_different_rows(order):
    made = with_numerators(
        (3, [1, -4, 2], [1, -4, 2]),
        (4, [-1, -1, 2], [-1, 0, 2]),
        (4, [1, -2], [1, 1]),
        (4, [1, 2, -2, 0], [-1, -2, 0]),
    )
    result = ms.solve(reordered(made, order), stable=True, family=(3, 4))
    assert all(any(z.real > 0 for z in channel.zeros) for channel in result.channels)
    assert_stable_and_decoupled_in_doubles(result)


def test_roots_that_no_member_avoids_together_are_refuted_modulo_a_prime():
    """Branching on them exactly would need a field of degree 105."""
    result = ms.solve(with_random_outputs([1, 3, 6], 66), stable=True)
    assert result.verdict == "not_decouplable" and "one of 1.4824, 0.11832±" in result.reason


def test_three_unstable_roots_may_go_to_one_row_without_the_fourth():
    quartic = [1, -1, 1, -1, -3]
    idle = [(6, [1, *[0] * k], [1, *[0] * k]) for k in range(3)]
    made = with_numerators((5, quartic, quartic), *idle, (6, [1, 0, 0, 0], [1, 5, 11, 10, 5, 1]))
    result = ms.solve(made, stable=True, family=(5, 6))
    assert result.stable and result.exact.field.degree == 4


@pytest.mark.parametrize(("count", "pairs", "ways"), [(3, 0, 1), (3, 1, 3), (4, 2, 3), (5, 2, 15)])
def test_every_way_to_join_roots_into_conjugate_pairs_is_tried(count, pairs, ways):
    primes = [2, 3, 5, 7, 11][:count]
    found = [frozenset(way) for way in row_zeros._pairings(primes, pairs)]
    assert len(found) == len(set(found)) == ways
    assert all(len(way) == count - pairs and prod(way) == prod(primes) for way in found)


def test_a_short_cut_through_too_large_a_field_refutes_nothing(monkeypatch):
    monkeypatch.setattr(row_zeros, "_MAX_FIELD_DEGREE", 2)
    assert ms.solve(with_random_outputs([1, 3, 6], 66), stable=True).verdict == "undecided"


def test_a_no_under_stability_says_who_decided():
    result = ms.solve(plant("fixed_poles_2"), stable=True, backend="z3")
    assert result.to_dict()["decided_by"] == "linear" and "linear back end" in result.reason


def test_factors_over_different_fields_are_kept_side_by_side():
    """Polynomials over two number fields cannot be compared."""
    one, other = (ms.solve(hard(k), stable=True).exact.field for k in (1, 2))
    made = with_numerators(
        (3, [1, 1, -2], [1, -1]), (4, [1], [1, 0, 0, 0]), (4, [1, -1], [1, 3, -4])
    )
    strata = Strata(ms.Structure(made))
    branching = row_zeros.RowZeroBranching(strata, Deadline())
    branching.met.append(one.poly([-2, 1]))
    list(branching.leaves(Stratum((3, 4), (1, 1), [other.poly([1])] * 2)))
    assert branching.met[1:] == [other.poly([-1, 1])]
