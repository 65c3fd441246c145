"""Decoupling poles that move with the member, made stable by linear steps or by Newton's."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, permutations

from morgan_search.algebra.matrix import QQ, Poly
from morgan_search.algebra.polynomials import determinant, determinants, gcd
from morgan_search.algebra.roots import is_stable
from morgan_search.deadline import Deadline
from morgan_search.model.member import Member
from morgan_search.model.spaces import ColumnSpace
from morgan_search.synthesis.poles.defaults import butterworth
from morgan_search.synthesis.stability.newton import Fit
from morgan_search.synthesis.stability.pole_map import PoleMap, moved
from morgan_search.synthesis.stability.strata import Strata, Stratum

_DRAWS = 6
_SHAPES = 36


def has_stable_fixed_poles(member: Member, discrete: bool) -> bool:
    """Whether an exact member decouples, with stable decoupling poles."""
    return member.decouples() and is_stable(member.decoupling_polynomial, discrete)


def _step(member: Member, j: int, space: ColumnSpace, speed: float, discrete: bool) -> Member:
    """det Y is linear in column j. Put the roots that the column moves at Butterworth poles."""
    columns = (*member.columns[:j], *member.columns[j + 1 :], *space.spanning())
    sign = (-1) ** (len(member.columns) - 1 - j)
    dets = [p * sign for p in determinants(Member(columns).Y)]
    common = gcd(dets)
    if not common:
        return member
    moving: Sequence[Poly] = [p // common for p in dets]
    size = max(p.degree() for p in moving) + 1
    images = QQ.matrix([[p[k] for p in moving] for k in range(size)])
    target = QQ.flat(size, 1, butterworth(size - 1, speed, discrete).coeffs())
    present = determinant(member.Y) // common
    change = images.solve(target - QQ.flat(size, 1, [present[k] for k in range(size)]))
    if change is None or size == 1:
        return member
    return moved(member, j, space.column(change.entries()))


def triangular(strata: Strata, stratum: Stratum) -> Iterator[Stratum]:
    """The solvable parts with a triangular Y, where each column has a factor of det Y to itself."""
    m = len(stratum.columns)
    shapes = (
        replace(stratum, silent=[outputs[: columns.index(j)] for j in range(m)])
        for columns in permutations(range(m))
        for outputs in permutations(range(m))
    )
    return filter(strata.solvable, islice(shapes, _SHAPES))


def by_linear_steps(
    strata: Strata, stratum: Stratum, speed: float, deadline: Deadline
) -> Member | None:
    """A member with stable decoupling poles: a sparse one, or that after a step per column."""
    discrete = strata.structure.plant.discrete
    for draw in range(_DRAWS):
        member = strata.member(stratum, draw)
        if has_stable_fixed_poles(member, discrete):
            return member
        for j, space in enumerate(strata.spaces(stratum, member.form)):
            deadline.check()
            member = _step(member, j, space, speed, discrete)
            if member.relative_degrees == stratum.degrees and has_stable_fixed_poles(
                member, discrete
            ):
                return member
    return None


def in_doubles(strata: Strata, stratum: Stratum, speed: float, starts: range) -> Member | None:
    """A member with stable decoupling poles: a short one, or one found in doubles and rounded."""
    structure, member = strata.structure, strata.member(stratum)
    discrete = structure.plant.discrete
    if has_stable_fixed_poles(member, discrete):
        return member
    poles = PoleMap(strata, stratum, structure.popov())
    if not poles.degree:
        return None
    fit, base = Fit(poles, QQ.poly([1]), speed, discrete), strata.member(stratum, sparse=False)
    for weights in fit.solutions(structure.rng("starts", stratum.columns, starts), starts):
        for digits in (1, 2, 3, 5, 8, 14):
            member = fit.member(weights, digits, base)
            if poles(member).degree() == poles.degree and has_stable_fixed_poles(member, discrete):
                return member
    return None
