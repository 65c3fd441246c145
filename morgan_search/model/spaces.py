"""The linear spaces in which the columns of V(s) lie, and points in them."""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from morgan_search.algebra.matrix import Matrix, Poly, Scalar
from morgan_search.model.admissible import Degrees
from morgan_search.model.member import Column, Member
from morgan_search.model.popov import PopovForm


def parameters(sigma: Sequence[int], degree: int) -> list[tuple[int, int]]:
    """The parameters of a column: (t, k) is the coefficient of s^k in v_t.

    They come by rising σ_t + k, so that the first vectors of a kernel have the lowest degrees.
    """
    return [
        (t, d - length) for d in range(degree + 1) for t, length in enumerate(sigma) if length <= d
    ]


def column_at(form: PopovForm, degree: int, values: Sequence[Scalar]) -> Column:
    """The column with these values for its `parameters`."""
    v: list[list[Scalar]] = [[] for _ in form.sigma]
    for (t, _), value in zip(parameters(form.sigma, degree), values, strict=True):
        v[t].append(value)
    return Column(form, degree, [form.field.poly(coefficients) for coefficients in v])


@dataclass(frozen=True)
class ColumnSpace:
    """The columns of one degree that meet some linear conditions. `basis` has one per row."""

    form: PopovForm
    degree: int
    basis: Matrix

    def column(self, weights: Sequence[Scalar]) -> Column:
        """A combination of the basis."""
        values = self.form.field.flat(1, self.basis.height, weights) @ self.basis
        return column_at(self.form, self.degree, values.entries())

    def generic(self, rng: random.Random) -> Column:
        """A random column."""
        return self.column([self.form.field.random(rng) for _ in range(self.basis.height)])

    def spanning(self) -> list[Column]:
        """The basis as columns."""
        return [column_at(self.form, self.degree, row) for row in self.basis.rows()]


def column_space(
    form: PopovForm,
    degree: int,
    relative_degrees: Degrees,
    *,
    divisors: Sequence[Poly] = (),
    idle: Sequence[int] = (),
) -> ColumnSpace:
    """The columns with deg y_i ≤ degree − r_i: the vanishing leading terms.

    An r_i above the degree makes y_i vanish. Each y_i is also a multiple of divisors[i], and the
    chains in `idle` have no leading coefficient, as the literal reading of 𝓜_j demands.
    """
    conditions = []
    unknowns = parameters(form.sigma, degree)
    for i, r in enumerate(relative_degrees):
        y = [[*chain[i].coeffs(), *[0] * (2 * degree + 1)] for chain in form.N]  # 0 at both ends
        for power in range(max(degree - r + 1, 0), degree + 1):
            conditions.append([y[t][power - k] for t, k in unknowns])
    for i, divisor in enumerate(divisors):
        remainders = [form.N[t][i].left_shift(k) % divisor for t, k in unknowns]
        conditions += [[p[power] for p in remainders] for power in range(divisor.degree())]
    for chain in idle:
        conditions.append([int((t, k) == (chain, degree - form.sigma[chain])) for t, k in unknowns])
    return ColumnSpace(form, degree, form.field.matrix(conditions, len(unknowns)).kernel().T)


def generic_member(spaces: Sequence[ColumnSpace], rng: random.Random) -> Member:
    """A member with a random column from each space."""
    return Member(tuple(space.generic(rng) for space in spaces))


def small_weights(
    sizes: Sequence[int], rng: random.Random, attempt: int = 0
) -> Iterator[list[list[int]]]:
    """Endless lists of integer weights, sparse and small at first, then ever more generic."""
    while True:
        density, bound = min(1.0, 0.2 + 0.05 * attempt), 1 + max(0, attempt - 20) ** 2 // 16
        weights = [
            [
                rng.randint(1, bound) * rng.choice((1, 1, -1)) if rng.random() < density else 0
                for _ in range(size)
            ]
            for size in sizes
        ]
        for row in weights:
            if row and not any(row):
                row[rng.randrange(len(row))] = 1
        yield weights
        attempt += 1


def small_member(
    spaces: Callable[[PopovForm], Sequence[ColumnSpace]],
    probe: PopovForm,
    exact: PopovForm,
    accept: Callable[[Member], bool],
    rng: random.Random,
    sparse: bool = True,
) -> Member:
    """A rational member with short numbers, from spaces whose generic member is accepted.

    Weights are tried over the prime field of `probe`, whose bases are the images of the rational
    ones, and only the winner is built over the rationals. For a small plant `probe` may be `exact`.
    """

    def member(among: Sequence[ColumnSpace], weights: list[list[int]]) -> Member:
        return Member(tuple(s.column(w) for s, w in zip(among, weights, strict=True)))

    modular = spaces(probe)
    trials = small_weights([space.basis.height for space in modular], rng, 0 if sparse else 32)
    for _, weights in zip(range(400), trials, strict=False):
        if accept(trial := member(modular, weights)):
            return trial if probe is exact else member(spaces(exact), weights)
    raise ArithmeticError("no member was found in a space that is known to have one")
