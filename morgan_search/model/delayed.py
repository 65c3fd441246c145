"""A plant with its true delays, as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from morgan_search.model.entries import Rows


@dataclass(frozen=True)
class DelayedModel:
    """G(s) = diag(exp(−s·output_delays)) · (C(sI − A)⁻¹B + D) · diag(exp(−s·input_delays)) · R.

    R is `routing`, a matrix of zeros and ones. It copies each input of the plant once for every
    delay with which that input acts, so entries may have delays of their own. A may have no rows.
    In discrete time the delays are whole numbers of samples, and z^−k stands for exp(−sk).
    """

    A: Rows
    B: Rows
    C: Rows
    D: Rows
    routing: Rows
    input_delays: tuple[Fraction, ...]
    output_delays: tuple[Fraction, ...]
    dt: float | bool = 0
    rounded: bool = False

    @property
    def has_delays(self) -> bool:
        """Whether any delay is not 0."""
        return any(self.input_delays + self.output_delays)

    def select(self, inputs: Sequence[int], outputs: Sequence[int]) -> "DelayedModel":
        """Keep the plant's inputs and outputs at these positions."""
        return replace(
            self,
            C=tuple(self.C[i] for i in outputs),
            D=tuple(self.D[i] for i in outputs),
            routing=tuple(tuple(row[j] for j in inputs) for row in self.routing),
            output_delays=tuple(self.output_delays[i] for i in outputs),
        )

    def is_late(self, place: int) -> bool:
        """Whether the plant's input at this position has a delay."""
        return any(row[place] and T for row, T in zip(self.routing, self.input_delays, strict=True))

    def with_idle_inputs(self, place: int, count: int) -> "DelayedModel":
        """With so many further inputs at this position, which act on nothing."""
        zeros = (Fraction(0),) * count
        return replace(self, routing=tuple(r[:place] + zeros + r[place:] for r in self.routing))
