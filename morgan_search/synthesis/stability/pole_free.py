"""Members without fixed poles: column i reaches output i and no other. The question is linear."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from operator import le

from morgan_search.algebra.matrix import Matrix
from morgan_search.deadline import Deadline
from morgan_search.model.admissible import Family
from morgan_search.model.member import Column
from morgan_search.model.spaces import ColumnSpace, column_at, column_space, parameters
from morgan_search.model.structure import Structure
from morgan_search.synthesis.stability.strata import Stratum

_STRIDE = 7  # so many degrees share one elimination


class PoleFree:
    """Finds the ways to assign a family's degrees to the outputs, modulo the plant's prime."""

    def __init__(self, structure: Structure, deadline: Deadline) -> None:
        self._form = structure.popov(structure.prime_field)
        self._structure, self._deadline = structure, deadline
        self._space, self._column = cache(self._silent_space), cache(self._draw)
        self._left = lru_cache(maxsize=1024)(self._left_after)
        self._everything = self._form.field.identity(sum(self._form.sigma))
        outputs = range(structure.outputs)
        self._others = [[k for k in outputs if k != i] for i in outputs]

    def _silent_space(self, output: int, degree: int) -> ColumnSpace:
        """The columns that reach no other output."""
        silence = tuple(0 if i == output else degree + 1 for i in range(self._structure.outputs))
        return column_space(self._form, degree, silence)

    def _draw(self, output: int, degree: int) -> Column | None:
        """A generic column that reaches this output alone, if one can be part of a Q_B."""
        # Silence does not depend on the degree, so a higher space begins with this one's basis.
        basis = self._space(output, degree + -degree % _STRIDE).basis
        size, field = len(parameters(self._form.sigma, degree)), self._form.field
        rng = self._structure.rng("own column", output, degree)
        beyond = [field.random(rng) if k >= size else 0 for k in range(basis.width)]
        higher = (basis @ field.flat(basis.width, 1, beyond)).entries()
        weights = [0 if is_higher else field.random(rng) for is_higher in higher]
        values = (field.flat(1, basis.height, weights) @ basis).entries()
        column = column_at(self._form, degree, values[:size])
        return column if column.y[output] and column.block.rank() == degree else None

    def _least(self, family: Family) -> list[int]:
        """For each output, the least of the indices that suits it, or more than the largest."""
        return [
            next((d for d in family if self._column(i, d)), family[-1] + 1)
            for i in range(len(family))
        ]

    def _rest(self, rest: Matrix, output: int, degree: int) -> Matrix | None:
        """The rows that annihilate Q_B once this column is added, if its rank stays full."""
        if degree > rest.height or not (column := self._column(output, degree)):
            return None
        free = (rest @ column.block).T.kernel().T
        return free @ rest if free.height == rest.height - degree else None

    def _stratum(self, degrees: Sequence[int]) -> Stratum:
        columns = [self._column(i, degree) for i, degree in enumerate(degrees)]
        relative = tuple(c.degree - c.y[i].degree() for i, c in enumerate(columns) if c)
        return Stratum(tuple(degrees), relative, silent=self._others)

    def greedy(self) -> Stratum | None:
        """Each output in turn takes the least degree that still works. This may miss a way."""
        rest, degrees = self._everything, []
        for output in range(self._structure.outputs):
            self._deadline.check()
            tried = ((d, self._rest(rest, output, d)) for d in range(rest.height + 1))
            degree, left = next(((d, left) for d, left in tried if left), (0, None))
            if left is None:
                return None
            degrees.append(degree)
            rest = left
        return self._stratum(degrees)

    def _left_after(self, taken: tuple[tuple[int, int], ...]) -> Matrix | None:
        """The `_rest` after columns with these outputs and degrees."""
        before = self._left(taken[:-1]) if taken else None
        return self._rest(before, *taken[-1]) if before else self._everything

    def exists(self, family: Family) -> bool:
        """Whether some way works. Families with the same first indices share their eliminations."""
        least = self._least(family).__getitem__

        def extend(taken: tuple[tuple[int, int], ...], outputs: list[int]) -> bool:
            degree, rest = family[len(taken)], self._left(taken)
            if not rest or not all(map(le, map(least, outputs), family[len(taken) :])):
                return False
            if len(outputs) == 1:
                column = self._column(outputs[0], degree)
                return column is not None and (rest @ column.block).rank() == degree
            # Of two equal degrees, the first goes to the lower output.
            lowest = taken[-1][0] if taken and taken[-1][1] == degree else 0
            return any(
                extend((*taken, (i, degree)), [k for k in outputs if k != i])
                for i in outputs
                if i >= lowest
            )

        return extend((), sorted(range(len(family)), key=least))

    def strata(self, family: Family, steps: int = -1) -> Iterator[Stratum]:
        """The members of each way that works. `steps` caps the number of eliminations."""

        def extend(degrees: tuple[int, ...], rest: Matrix) -> Iterator[Stratum]:
            nonlocal steps
            if len(degrees) == len(family):
                yield self._stratum(degrees)
            for degree in Counter(family) - Counter(degrees):
                if not steps:
                    return
                self._deadline.check()
                steps -= 1
                if left := self._rest(rest, len(degrees), degree):
                    yield from extend((*degrees, degree), left)

        # The k-th smallest index must reach the k-th smallest degree that suits an output.
        if all(map(le, sorted(self._least(family)), family)):
            yield from extend((), self._everything)
