"""How many plants are of each kind, by group and by shape."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from morgan_search.experiments.claims import (
    INTEGRATORS,
    MOVABLE,
    STABLE,
    by_plant,
    claims,
    decouplable,
    demands,
    ruled_out,
)
from morgan_search.experiments.tables import Row
from morgan_search.experiments.tasks import Record, grouped

KINDS = ("regular", "singular", "not_decouplable", "undecided")
_LITERAL = ("literal_misses",)
_STABILITY = ("stable", "never_stable", "stability_undecided")
_MOVABLE = ("all_movable", "not_all_movable", "movable_undecided")


def census(records: Sequence[Record]) -> list[Row]:
    """One row for each group of plants, and last one for all. Each further demand has its own."""

    def name(plant: Sequence[Record]) -> str:
        tolerance = plant[0]["options"].get("tolerance")
        return f"{plant[0]['group']}{'' if tolerance is None else f' at tolerance {tolerance:g}'}"

    return _counts(records, "group", grouped(by_plant(records), name))


def census_by_shape(records: Sequence[Record]) -> list[Row]:
    """The same for each number of states, inputs and outputs."""

    def shape(plant: Sequence[Record]) -> tuple[int, ...]:
        answer = next((record["answer"] for record in plant if record["answer"]), None)
        return (answer["states"], answer["inputs"], answer["outputs"]) if answer else ()

    shapes = sorted(grouped(by_plant(records), shape).items())
    named = {"n={}, l={}, m={}".format(*key) if key else "unknown": part for key, part in shapes}
    return _counts(records, "shape", named)


def _counts(
    records: Sequence[Record], heading: str, groups: dict[str, list[list[Record]]]
) -> list[Row]:
    rows = []
    for demand in grouped(records, demands):
        asked = {
            name: [p for p in some if demands(p[0]) == demand] for name, some in groups.items()
        }
        part = {name: _tally(plants) for name, plants in asked.items()}
        rows += [(name + demand, counts) for name, counts in part.items() if counts]
        rows.append(("all" + demand, sum(part.values(), Counter[str]())))
    columns = _columns(records)
    return [{heading: name, **{key: counts[key] for key in columns}} for name, counts in rows]


def _tally(plants: list[list[Record]]) -> Counter[str]:
    return Counter(kind for plant in plants for kind in ("plants", *_kinds(plant)))


def _columns(records: Sequence[Record]) -> list[str]:
    """Those beyond the kinds are there only if some task asked about them."""
    asked = {option for record in records for option in record["options"]}
    claimed = list(map(claims, records))
    columns = ["plants", *KINDS, *_LITERAL * ("literal" in asked)]
    columns += _STABILITY * ("stable" in asked)
    columns += _MOVABLE * any(MOVABLE in found for found in claimed)
    if any(r["options"].get("integrators") and not r["options"].get("stable") for r in records):
        most = max(found.get(INTEGRATORS) or 0 for found in claimed)
        columns += (f"integrators_{k}" for k in (*range(most + 1), "none", "undecided"))
    return columns


def _kinds(records: Sequence[Record]) -> list[str]:
    """The columns that one plant counts in."""
    claimed = list(map(claims, records))

    def agreed(subject: str) -> Any:
        values = {found[subject] for found in claimed if subject in found}
        return values.pop() if len(values) == 1 else "undecided"

    def one_of(columns: Sequence[str], subject: str) -> str:
        return dict(zip((True, False, "undecided"), columns, strict=True))[agreed(subject)]

    count = agreed(INTEGRATORS)
    kinds = [f"integrators_{'none' if count is None else count}"]
    yes = count == 0 or any(map(decouplable, records))
    no = count not in (0, "undecided") or any(() in ruled_out(record) for record in records)
    if yes == no:
        return [*kinds, "undecided"]
    if no:
        return [*kinds, "not_decouplable"]
    answers = [record["answer"] for record in records if record["answer"]]
    return [
        *kinds,
        "regular" if answers[0]["regular_feedback_suffices"] else "singular",
        *_LITERAL * any(answer.get("literal_fails") for answer in answers),
        one_of(_STABILITY, STABLE),
        one_of(_MOVABLE, MOVABLE),
    ]
