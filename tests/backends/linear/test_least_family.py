import random

import numpy as np
import pytest
from catalogue import expected, names, plant

import morgan_search as ms
from morgan_search import generators
from morgan_search.backends.linear import LinearBackend
from morgan_search.backends.linear.essential import essential_orders
from morgan_search.backends.protocol import Outcome, Query
from morgan_search.deadline import Deadline


def is_decouplable(system):
    structure = ms.Structure(system)
    if structure.obstacle:
        return False
    backend = LinearBackend(structure, Deadline())
    if (family := backend.least_family()) is None:
        return False
    assert family in structure.families
    assert backend.decide(Query(family)).outcome is Outcome.FEASIBLE
    return True


def wide(seed, inputs, outputs, longest):
    rng = random.Random(seed)
    lengths = [1 + int(rng.random() * longest) for _ in range(inputs)]
    return generators.integrator_chains(lengths, outputs, seed=seed)


def test_it_gives_the_verdict_of_every_case():
    for name in names():
        assert is_decouplable(plant(name)) == (expected(name)["verdict"] == "decouplable"), name


def test_it_agrees_with_the_list_of_families():
    plants = [wide(seed, 5, 4, 5) for seed in range(60)]
    verdicts = [ms.families(system).verdict == "decouplable" for system in plants]
    assert list(map(is_decouplable, plants)) == verdicts and 5 < sum(verdicts) < 55


def test_the_essential_orders_do_not_always_suffice():
    chains = generators.integrator_chains([1, 2, 4, 6, 8], 3)
    C = np.zeros((3, 21), int)
    C[0, [1, 20]] = C[1, 6] = C[2, [6, 7]] = 1
    system = ms.Plant(chains.A, chains.B, C)
    assert essential_orders(ms.Structure(system)).degrees == (1, 6, 6) and is_decouplable(system)
    assert {family.relative_degrees for family in ms.families(system).families} == {((2, 6, 6),)}


@pytest.mark.parametrize(("seed", "verdict"), [(1, "decouplable"), (2, "not_decouplable")])
def test_solve_walks_no_families_of_a_plant_with_many_outputs(seed, verdict):
    result = ms.solve(wide(seed, 14, 9, 8))
    assert (result.verdict, result.effort.solver_calls) == (verdict, 1)
