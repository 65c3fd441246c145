"""The proof of "no" by bounds on the indices, for plants with too many families to go through."""

from typing import Any, NamedTuple

from morgan_search.deadline import checkpoint
from morgan_search.verifier.certificates.admissible import Numbers
from morgan_search.verifier.certificates.coverage import Claim, Rules, read_outputs, successors
from morgan_search.verifier.certificates.proof_fields import (
    Record,
    at,
    choice,
    integer,
    integers,
    items,
    record,
    require,
)
from morgan_search.verifier.certificates.refutations import admissible_families, none_left
from morgan_search.verifier.certificates.spaces import Spaces
from morgan_search.verifier.certificates.steps import StepChecker
from morgan_search.verifier.certificates.trajectories import System

_RULES: Rules = {
    "degree_sum": (),
    "output_rank": ("column",),
    "raise_all": ("outputs",),
    "raise_one": ("column", "outputs"),
    "state_rank": ("counts",),
    "divide": ("column", "index"),
}


class _Box(NamedTuple):
    """The solutions with relative degrees of at least these, and indices from `low` to `high`."""

    degrees: Numbers
    low: Numbers
    high: Numbers


def _halves(box: _Box, fields: Record) -> list[_Box]:
    """Index j is at most some number, or above it. The others follow, since the indices ascend."""
    j = integer(fields["column"], "column", 1, len(box.low)) - 1
    index = integer(fields["index"], "index", box.low[j], box.high[j] - 1)
    high = tuple(min(d, index) if k <= j else d for k, d in enumerate(box.high))
    low = tuple(max(d, index + 1) if k >= j else d for k, d in enumerate(box.low))
    return [box._replace(high=high), box._replace(low=low)]


def _check_states(system: System, box: _Box, fields: Record) -> None:
    """Some columns of Q_B, the highest few of each block, lie in too small a space."""
    counts = integers(fields["counts"], "counts", (system.outputs, system.outputs), system.states)
    within = all(count <= low for count, low in zip(counts, box.low, strict=True))
    require(within, "'counts' exceed the lower bounds of the indices")
    rank = Spaces(system, box.degrees).highest_states(box.high, counts).rank()
    require(rank < sum(counts), "these coefficients of the states can be independent")


def _parts(system: System, checker: StepChecker, box: _Box, step: Any) -> list[_Box]:
    """Check a step, and return the boxes that hold the solutions which it leaves."""
    rule = choice(step, "a step", "rule", _RULES)
    fields, order = record(step, f"a {rule} step", ("rule", *_RULES[rule])), sum(system.indices)
    require(
        (rule == "degree_sum") == (sum(box.degrees) > order),
        f"the rule is degree_sum exactly where the sum exceeds {order}",
    )
    if rule == "divide":
        return _halves(box, fields)
    if rule == "state_rank":
        _check_states(system, box, fields)
        return []
    # The other rules need only upper bounds on the indices, so the highest family stands for all.
    claim = Claim(box.high, box.degrees, rule, read_outputs(fields, system.outputs), fields)
    checker.check(claim)
    return [box._replace(degrees=degrees) for degrees in successors(claim, system.outputs)]


def index_bounds(system: System, fields: Record) -> str:
    """Each step takes the first box that is left, and puts its parts in that place."""
    steps, families = items(fields["steps"], "steps"), admissible_families(system, fields)
    checker, origin = StepChecker(system, families), (0,) * system.outputs
    waiting = [_Box(origin, origin, families.largest(()))]
    for number, step in enumerate(steps, 1):
        checkpoint()
        with at(f"step {number}"):
            require(waiting, "nothing is left to rule out")
            waiting += reversed(_parts(system, checker, waiting.pop(), step))
    require(not waiting, "the steps end before all families are ruled out")
    return none_left(families, len(steps))
