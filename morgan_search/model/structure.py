"""A plant together with the paper's objects that depend on it alone."""

import hashlib
import random
from functools import cached_property

from morgan_search.algebra.krylov import chain_lengths, crate_order, krylov_rows
from morgan_search.algebra.matrix import QQ, Field, Matrix, stack
from morgan_search.algebra.rationals import to_text
from morgan_search.deadline import checkpoint
from morgan_search.model.admissible import AdmissibleFamilies, Charts
from morgan_search.model.derivatives import Derivatives, decoupling_matrix, output_derivatives
from morgan_search.model.entries import Rows
from morgan_search.model.plant import Plant
from morgan_search.model.popov import PopovForm, popov_form


def _as_text(rows: Rows) -> str:
    """A matrix in aligned columns. Every random choice is seeded by this text, so it must stay."""
    columns = []
    for column in zip(*rows, strict=True):
        checkpoint()
        words = [to_text(x) if x else "0" for x in column]
        width = max(map(len, words))
        columns.append([word.rjust(width) for word in words])
    return "\n".join(f"[{', '.join(row)}]" for row in zip(*columns, strict=True))


class Structure:
    """The Popov form, 𝓘 and 𝓜 of a plant, each computed when it is first needed.

    Structural questions are asked modulo a random prime near 2^62, and numbers are built over
    the rationals. The prime depends on the seed and on the plant, so that no plant can be made
    to suit it.
    """

    def __init__(self, plant: Plant, seed: int = 0) -> None:
        self.plant = plant
        self.seed = seed
        self.A, self.B, self.C, self.D = (
            QQ.matrix(M) for M in (plant.A, plant.B, plant.C, plant.D)
        )
        self.outputs = plant.n_outputs
        text = " ".join(map(_as_text, (plant.A, plant.B, plant.C, plant.D)))
        self._digest = hashlib.sha256(text.encode()).hexdigest()
        self.prime_field = Field.random_prime(self.rng("prime"))
        self._forms: dict[Field, PopovForm] = {}

    def anew(self) -> "Structure":
        """The same structure, which shares no state with this one."""
        return Structure(self.plant, self.seed)

    def extended(self, integrators: int) -> "Structure":
        """The structure of the plant with free integrators beside it."""
        return Structure(self.plant.extend(integrators), self.seed) if integrators else self

    def rng(self, *purpose: object) -> random.Random:
        """A generator that depends only on the plant, the seed and what it is for."""
        return random.Random(f"{self._digest} {self.seed} {purpose}")

    def matrices(self, field: Field) -> tuple[Matrix, Matrix, Matrix, Matrix]:
        """A, B, C and D over a field."""
        return self.A.over(field), self.B.over(field), self.C.over(field), self.D.over(field)

    def popov(self, field: Field = QQ) -> PopovForm:
        """The Popov form. Over the rationals it can take seconds on a large measured plant."""
        if field not in self._forms:
            self._forms[field] = popov_form(*self.matrices(field), self.prime_field)
        return self._forms[field]

    @property
    def sigma(self) -> tuple[int, ...]:
        """The controllability indices σ."""
        return self.popov(self.prime_field).sigma

    @cached_property
    def digits(self) -> int:
        """About how many digits the plant's longest numerator or denominator has."""
        return max(M.digits() for M in self.matrices(QQ))

    @cached_property
    def popov_digits(self) -> int:
        """About how long the numbers of the rational Popov form are, from one of its relations."""
        A, B, _, _ = self.matrices(self.prime_field)
        lengths = chain_lengths(A, B)
        lengths[lengths.index(max(lengths))] += 1
        return krylov_rows(self.A, self.B, crate_order(lengths)).T.kernel().digits()

    @cached_property
    def independent_inputs(self) -> list[int]:
        """The first columns of [B; D] that span it."""
        return stack(self.B, self.D).echelon()[1]

    @property
    def square(self) -> bool:
        """Whether there are as many independent inputs as outputs, so that G must be regular."""
        return len(self.independent_inputs) == self.outputs

    @cached_property
    def derivatives(self) -> list[Derivatives]:
        """Each output, differentiated until the input appears."""
        return output_derivatives(*self.matrices(QQ))

    @cached_property
    def regular_feedback_suffices(self) -> bool:
        """Whether the decoupling matrix has full row rank."""
        return decoupling_matrix(self.derivatives).rank() == self.outputs

    @cached_property
    def families(self) -> AdmissibleFamilies:
        """𝓘."""
        return AdmissibleFamilies(self.sigma, self.outputs)

    @cached_property
    def charts(self) -> Charts:
        """𝓜."""
        return Charts(self.sigma, self.outputs)

    @cached_property
    def obstacle(self) -> str | None:
        """Why no feedback of any kind can decouple the plant, if that is plain from its rank."""
        plant, field = self.plant, self.prime_field
        if plant.n_outputs > plant.n_inputs:
            return (
                f"The plant has more outputs ({plant.n_outputs}) than inputs ({plant.n_inputs}), "
                f"so it is not right invertible. Choose at most {plant.n_inputs} with --outputs."
            )
        point = field.random(self.rng("rank"))
        rank = field.matrix([[y(point) for y in chain] for chain in self.popov(field).N]).rank()
        if rank < self.outputs:
            return (
                f"The plant is not right invertible: its transfer matrix has rank {rank}, "
                f"and {self.outputs} is needed."
            )
        return None
