"""Is this table of families the one that its certificate proves?"""

from collections.abc import Mapping
from typing import Any

from morgan_search.model.admissible import Family, format_tuple
from morgan_search.questions.problem import Problem
from morgan_search.questions.verifying.claims import Claims
from morgan_search.questions.verifying.outcomes import invalid, no_proof, valid
from morgan_search.render.families import format_tuples
from morgan_search.results.verify import VerifyResult
from morgan_search.search.findings import Verdict
from morgan_search.verifier.certificates.proof_fields import (
    InvalidProof,
    Record,
    integers,
    items,
    require,
)
from morgan_search.verifier.certificates.table import KIND, ProvedTable, check_table


def has_table_certificate(claim: Mapping[str, Any]) -> bool:
    """Whether the claim is for `verify_table`."""
    certificate = claim.get("certificate")
    return isinstance(certificate, Mapping) and certificate.get("kind") == KIND


def verify_table(problem: Problem, claims: Claims) -> VerifyResult:
    """Check the proof of a table, and that the result around it lists exactly its rows."""
    claim = claims.saved
    try:
        proved = check_table(problem.plant, claim["certificate"])
    except InvalidProof as fault:
        return no_proof(problem, fault)
    verdict = Verdict.DECOUPLABLE if proved.rows else Verdict.NOT_DECOUPLABLE
    finding = proved.finding
    if "verdict" in claim or "families" in claim:
        try:
            require(claim.get("verdict", verdict) == verdict, f"the verdict is {verdict}")
            rows = _matching_rows(claim, proved)
            finding += _compare_chains(problem, claim, rows, proved)
        except InvalidProof as fault:
            text = f"The result is not the table that its certificate proves: {fault}."
            return invalid(problem, text, stability_required=False)
        known = {"indices", "relative_degrees"}
        known |= {"configurations"} if proved.system.indices == problem.structure.sigma else set()
        claims.settle(*["families"] * all(row.keys() <= known for row in rows.values()))
        claims.require("undecided_count", 0)
    claims.settle("certificate", "verdict", "undecided")
    return valid(problem, verdict, finding, stability_required=False)


def _matching_rows(claim: Mapping[str, Any], proved: ProvedTable) -> dict[Family, Record]:
    """The rows of the result, which must hold the proved families and lists, and no others."""
    m, n = proved.system.outputs, proved.system.states
    rows: dict[Family, Record] = {}
    for row in items(claim.get("families"), "families"):
        require(isinstance(row, Mapping), "each of the 'families' must be an object")
        family = integers(row.get("indices"), "indices", (m, m), n)
        require(family not in rows, f"the family {format_tuple(family)} is listed twice")
        require(family in proved.rows, f"the family {format_tuple(family)} cannot be decoupled")
        rows[family] = row
    for family, lists in proved.rows.items():
        name = f"the family {format_tuple(family)}"
        require(family in rows, f"{name} can be decoupled, and is not listed")
        given = items(rows[family].get("relative_degrees"), "relative_degrees")
        require(
            sorted(integers(r, "relative_degrees", (m, m), n) for r in given) == lists,
            f"the relative degrees of {name} are {format_tuples(lists)}",
        )
    require(not claim.get("undecided"), "no family is undecided")
    return rows


def _compare_chains(
    problem: Problem, claim: Mapping[str, Any], rows: dict[Family, Record], proved: ProvedTable
) -> str:
    """Check what depends on the plant's chains, and return a sentence to add to the finding."""
    if proved.system.indices != problem.structure.sigma:
        return (
            " Some inputs repeat each other through D, so the result's count of admissible "
            "families and any configurations are not checked."
        )
    count = proved.admissible
    require(claim.get("admissible", count) == count, f"{count:,} families are admissible")
    charted = [family for family, row in rows.items() if "configurations" in row]
    for family in charted:
        found = proved.configurations(family)
        require(
            rows[family]["configurations"] in (list(map(list, found)), tuple(found)),
            f"the configurations of the family {format_tuple(family)} are {format_tuples(found)}",
        )
    return " The configurations are right too." if charted else ""
