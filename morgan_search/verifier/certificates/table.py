"""The check of a table of families: a pair for each row, and a refutation of all the rest."""

from collections.abc import Iterator
from itertools import accumulate, combinations
from typing import NamedTuple

from morgan_search.algebra.matrix import QQ, Matrix, beside
from morgan_search.deadline import checkpoint
from morgan_search.model.plant import Plant
from morgan_search.verifier.certificates.admissible import Numbers
from morgan_search.verifier.certificates.coverage import REFUTING, Claim, Coverage, read_cases
from morgan_search.verifier.certificates.proof_fields import (
    at,
    certificate_fields,
    choice,
    format_tuple,
    matrix,
    require,
)
from morgan_search.verifier.certificates.refutations import (
    admissible_families,
    counted_steps,
    step_count,
)
from morgan_search.verifier.certificates.spaces import Spaces
from morgan_search.verifier.certificates.steps import StepChecker
from morgan_search.verifier.certificates.trajectories import System
from morgan_search.verifier.exact.markov import check_decoupling

KIND = "table"

_KEYS = ("controllability_indices", "lists", "cases")
_RULES = {**REFUTING, "solved": ("F", "G")}
_LISTS = {"minimal": "the minimal lists", "all": "all reachable lists"}


class ProvedTable(NamedTuple):
    """Exactly these families are decouplable, each with exactly these lists."""

    finding: str
    rows: dict[Numbers, list[Numbers]]
    """The lists of relative degrees of each family. Both are in ascending order."""
    admissible: int
    system: System

    def configurations(self, family: Numbers) -> list[Numbers]:
        """The 𝓜_j outside which a solution's Λ can be nonsingular, by Rado's theorem.

        The solutions at a list are a dense part of a linear space, so that space decides.
        """
        system, found = self.system, set()
        ends, chains = _chain_ends(system.indices), range(system.inputs)
        for degrees in self.rows[family]:
            spaces = Spaces(system, degrees)
            spans = [spaces.leading_weights(d) for d in family]
            for driven in combinations(chains, system.outputs):
                checkpoint()
                if all(span.take(driven).rank() >= j for j, span in enumerate(spans, 1)):
                    found.add(tuple(ends[t] for t in chains if t not in driven))
        return sorted(found)


def _chain_ends(indices: Numbers) -> list[int]:
    """The position of each chain's last state, from 1. Chains without one count up to 0."""
    empty = indices.count(0)
    return [*range(1 - empty, 1), *accumulate(indices[empty:])]


def _krylov_growth(A: Matrix, B: Matrix) -> Iterator[int]:
    """By how much the rank of [B, AB, ..., A^k·B] exceeds the one before, until it stays."""
    basis, newest = QQ.flat(A.height, 0), B
    while newest.width:
        checkpoint()
        pivots = beside(basis, newest).echelon()[1]
        newest = newest.take(columns=[k - basis.width for k in pivots[basis.width :]])
        yield newest.width
        basis, newest = beside(basis, newest), (A @ newest).primitive()


def closed_loop_indices(plant: Plant, F: Matrix, G: Matrix) -> Numbers:
    """The controllability indices of (A + BF, BG), ascending, one for each new input."""
    A, B = QQ.matrix(plant.A), QQ.matrix(plant.B)
    growth = list(_krylov_growth(A + B @ F, B @ G))
    return tuple(sum(count >= j for count in growth) for j in range(G.width, 0, -1))


def _check_pair(plant: Plant, claim: Claim) -> None:
    F = matrix(claim.fields["F"], "F", plant.n_inputs, plant.n_states)
    G = matrix(claim.fields["G"], "G", plant.n_inputs, plant.n_outputs)
    degrees, fault = check_decoupling(plant, F, G)
    require(not fault, f"the pair does not decouple the plant: {fault}")
    require(degrees == claim.orders, f"the pair has the relative degrees {format_tuple(degrees)}")
    family = closed_loop_indices(plant, F, G)
    require(family == claim.prefix, f"the pair is of the family {format_tuple(family)}")


def check_table(plant: Plant, certificate: object) -> ProvedTable:
    """The table that a certificate proves, or raise `InvalidProof`."""
    _, fields = certificate_fields(certificate, {KIND: _KEYS})
    lists, system = choice(fields, "a table", "lists", _LISTS), System(plant)
    cases = read_cases(fields["cases"], system.outputs, system.states, _RULES)
    families = admissible_families(system, fields)
    checker = StepChecker(system, families)
    rows: dict[Numbers, list[Numbers]] = {}
    for claim in Coverage(cases, families, every=lists == "all").claims():
        with at(claim.place()):
            if claim.rule == "solved":
                _check_pair(plant, claim)
                rows.setdefault(claim.prefix, []).append(claim.orders)
            else:
                checker.check(claim)
    count = families.count()
    finding = (
        f"Exactly {len(rows):,} of {count:,} admissible families can be decoupled, and "
        f"the table has {_LISTS[lists]} of relative degrees of each. Every list has a verified "
        f"pair, and all else is ruled out, in {counted_steps(step_count(cases))}."
    )
    ordered = {family: sorted(rows[family]) for family in sorted(rows)}
    return ProvedTable(finding, ordered, count, system)
