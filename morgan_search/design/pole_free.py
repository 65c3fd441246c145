"""Members without fixed poles: column i reaches output i and no other. The question is linear."""

from collections import Counter
from collections.abc import Iterator
from functools import cache

from morgan_search.algebra.matrix import Matrix
from morgan_search.deadline import Deadline
from morgan_search.design.strata import Stratum
from morgan_search.model.admissible import Family
from morgan_search.model.member import Column
from morgan_search.model.spaces import column_space
from morgan_search.model.structure import Structure


class PoleFree:
    """Finds the ways to deal a family's degrees to the outputs, modulo the plant's prime."""

    def __init__(self, structure: Structure, deadline: Deadline) -> None:
        self._form = structure.popov(structure.prime_field)
        self._structure, self._deadline = structure, deadline
        self._column = cache(self._draw)
        outputs = range(structure.outputs)
        self._others = [[k for k in outputs if k != i] for i in outputs]

    def _draw(self, output: int, degree: int) -> Column | None:
        """A generic column that reaches this output alone, if one can be part of a Q_B."""
        silence = tuple(0 if i == output else degree + 1 for i in range(self._structure.outputs))
        rng = self._structure.rng("own column", output, degree)
        column = column_space(self._form, degree, silence).generic(rng)
        return column if column.y[output] and column.block.rank() == degree else None

    def strata(self, family: Family, steps: int = -1) -> Iterator[Stratum]:
        """The members of each way that works. `steps` caps the number of eliminations."""

        def extend(columns: tuple[Column, ...], rest: Matrix) -> Iterator[Stratum]:
            nonlocal steps
            if len(columns) == len(family):
                degrees = tuple(c.degree - c.y[i].degree() for i, c in enumerate(columns))
                yield Stratum(tuple(c.degree for c in columns), degrees, silent=self._others)
            for degree in Counter(family) - Counter(column.degree for column in columns):
                self._deadline.check()
                if steps and (column := self._column(len(columns), degree)):
                    steps -= 1
                    free = (rest @ column.block).T.kernel().T
                    if free.height == rest.height - degree:
                        yield from extend((*columns, column), free @ rest)

        # The k-th smallest index must reach the k-th smallest degree that suits an output.
        least = sorted(
            next((d for d in sorted(set(family)) if self._column(i, d)), family[-1] + 1)
            for i in range(len(family))
        )
        if all(needed <= degree for needed, degree in zip(least, family, strict=True)):
            yield from extend((), self._form.field.identity(sum(self._form.sigma)))
