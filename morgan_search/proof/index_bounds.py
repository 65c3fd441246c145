"""The proof of "no" by bounds on the indices. It lists no families, and needs no exact witness."""

from itertools import accumulate, pairwise
from operator import lt

from morgan_search.algebra.matrix import Matrix, beside
from morgan_search.backends.linear.degree_search import DegreeSearch, Rule
from morgan_search.backends.linear.least_family import Box
from morgan_search.deadline import Deadline
from morgan_search.model.member import Column
from morgan_search.model.structure import Structure
from morgan_search.proof.steps import Fields

_Step = tuple[Fields, list[Box]]
"""A step, and the boxes that it leaves."""


def _highest(column: Column, count: int) -> Matrix:
    """The highest coefficients of the column's states, from the top down."""
    return column.block.take(columns=range(column.degree - 1, -1, -1)[:count])


def _dependent_counts(search: DegreeSearch, box: Box) -> list[int] | None:
    """How many of the highest coefficients of each column, if any, must be dependent.

    This is the second Wong sequence, with each subspace widened to whole highest coefficients.
    """
    basis, states = search.basis(box.degrees), search.field.flat(search.families.order, 0)
    drawn = [
        _highest(basis.random_column(min(high, basis.deltas[-1] + low), search.rng), low)
        for low, high in zip(box.low, box.high, strict=True)
    ]
    member, counts, spanned = beside(*drawn), None, states
    generators = [
        Column(basis.form, d, polys[: len(basis.deltas)]) for d, polys in basis.generators
    ]
    while True:
        search.deadline.check()
        used = [any(row) for row in (spanned.T.kernel().T @ member).kernel().rows()]
        blocks = (used[start:end] for start, end in pairwise(accumulate(box.low, initial=0)))
        before = counts
        counts = [max((k for k, x in enumerate(block, 1) if x), default=0) for block in blocks]
        if counts == before:
            return None
        pairs = list(zip(counts, box.high, strict=True))
        depths = (max((k for k, d in pairs if d >= g.degree), default=0) for g in generators)
        spanned = beside(states, *map(_highest, generators, depths))
        if spanned.rank() < sum(counts):
            return counts


def _divide(box: Box, j: int, index: int) -> _Step:
    fields = {"rule": "divide", "column": j + 1, "index": index}
    return fields, [box.at_most(j, index), box.at_least(j, index + 1)]


def _divide_below(box: Box, thresholds: tuple[int, ...]) -> _Step | None:
    j = next((j for j, short in enumerate(map(lt, box.low, thresholds)) if short), None)
    return None if j is None else _divide(box, j, thresholds[j] - 1)


def _step(search: DegreeSearch, box: Box) -> _Step | None:
    """The steps that leave one box come before those that branch. None means that none fits."""
    step, basis = search.step((), box.high, box.degrees), search.basis(box.degrees)
    raised = [box._replace(degrees=degrees) for degrees in search.above(step)]
    outputs = [i + 1 for i in step.outputs]
    if step.rule is Rule.DEGREE_SUM:
        return {"rule": "degree_sum"}, []
    if step.rule is Rule.OUTPUT_RANK:
        return {"rule": "output_rank", "column": step.column}, []
    if step.rule is Rule.RAISE_ALL:
        return {"rule": "raise_all", "outputs": outputs}, raised
    if divided := _divide_below(box, basis.output_thresholds):
        return divided
    if counts := _dependent_counts(search, box):
        return {"rule": "state_rank", "counts": counts}, []
    for low, j in {low: j for j, low in enumerate(box.low)}.items():
        if low < box.high[j] and _dependent_counts(search, box.at_most(j, low)):
            return _divide(box, j, low)
    if step.rule is Rule.RAISE_ONE:
        return {"rule": "raise_one", "column": step.column, "outputs": outputs}, raised
    if divided := _divide_below(box, basis.leading_thresholds):
        return divided
    if not _dependent_counts(search, box._replace(high=box.low)):
        return None
    j = list(map(lt, box.low, box.high)).index(True)
    return _divide(box, j, box.low[j])


def bound_steps(structure: Structure, deadline: Deadline) -> list[Fields] | None:
    """The steps that rule out all families, or None if these rules leave one."""
    search = DegreeSearch(structure, structure.prime_field, deadline)
    steps = []
    waiting = [Box(search.origin, search.origin, structure.families.degree_bounds(()))]
    while waiting:
        deadline.check()
        if (found := _step(search, waiting.pop())) is None:
            return None
        steps.append(found[0])
        waiting += reversed(found[1])
    return steps
