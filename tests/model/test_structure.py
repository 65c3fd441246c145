import pytest
from catalogue import plant

import morgan_search as ms
from morgan_search.deadline import Deadline, checkpoint_hooks


def test_the_prime_of_a_seed_is_that_of_the_first_release():
    fractional = ms.Plant([["1/3", -20], [0, "0.125"]], [[1], ["-7/2"]], [[1, 0]])
    assert ms.Structure(fractional, seed=5).prime_field.modulus == 2435156329767287713


@pytest.mark.parametrize("name", ["example1", "example2"])
def test_a_stop_at_any_step_of_the_algebra_ends_solve_in_order(name, monkeypatch):
    passed, verdicts = [], set()

    def interrupt(deadline: Deadline):
        passed.append(1)
        if len(passed) == last:
            deadline.stop("told to stop", grace=0)

    monkeypatch.setattr("morgan_search.deadline.checkpoint_hooks", [*checkpoint_hooks, interrupt])
    last = 0
    ms.solve(plant(name))
    for last in range(1, len(passed), len(passed) // 12):
        passed.clear()
        try:
            verdicts.add(ms.solve(plant(name)).verdict)
        except ms.StoppedError:
            verdicts.add("unread")
        assert len(passed) == last
    assert {"unread", "undecided"} <= verdicts and "not_decouplable" not in verdicts
