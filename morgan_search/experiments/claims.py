"""What each result claims about its plant, and where two results cannot both be right.

Only what was decided is a claim. A strategy that stops early, a time limit and the literal reading
leave things undecided, and that contradicts nothing.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

from morgan_search.experiments.tasks import Record, grouped
from morgan_search.model.admissible import Family, format_tuple, minimal_lists

STABLE = "whether a stable decoupling exists"
INTEGRATORS = "the fewest integrators"
MOVABLE = "whether all non-rigid fixed poles are movable"


class Contradiction(NamedTuple):
    """Two tasks, by number, that disagree about one plant."""

    plant: str
    tasks: tuple[int, int]
    message: str


def by_plant(records: Iterable[Record]) -> list[list[Record]]:
    """The records of each plant. A tolerance or a further demand makes it another plant."""

    def key(record: Record) -> tuple[Any, ...]:
        return record["plant_number"], record["options"].get("tolerance"), demands(record)

    return list(grouped(records, key).values())


def demands(record: Record) -> str:
    """What a task asks beyond Morgan's problem, as the end of a row's name."""
    options = record["options"]
    words = [f"groups {options.get('groups')}"] * ("groups" in options)
    words += ["reject"] * ("reject" in options)
    words += [f"feedforward {options.get('feedforward')}"] * ("feedforward" in options)
    return "".join(f"; {word}" for word in words)


def decouplable(record: Record) -> list[Family]:
    """The families that a task has shown to be decouplable."""
    answer = record["answer"] or {}
    listed = [row["indices"] for row in answer.get("families", ())]
    # With `reject`, the search's families have an index for each disturbance, and the loop's none.
    own = None if record["options"].get("reject") else answer.get("family")
    found = [own, *answer.get("feasible", ()), *listed]
    return [tuple(family) for family in found if family]


def ruled_out(record: Record) -> set[Family]:
    """The prefixes and families that a task has refuted. The empty prefix is all of them."""
    return set(map(tuple, record["answer"]["ruled_out"])) if record["answer"] else set()


def claims(record: Record) -> dict[str, Any]:
    """The rest of what a task has decided, by subject."""
    answer, options = record["answer"] or {}, record["options"]
    found: dict[str, Any] = {}
    if options.get("integrators"):
        return _integrators(record)
    if answer.get("stable"):
        found = {STABLE: True, f"{STABLE} in the family {format_tuple(answer['family'])}": True}
    elif options.get("stable") and record["verdict"] == "not_decouplable":
        only = options.get("family")
        found = {f"{STABLE} in the family {format_tuple(only)}" if only else STABLE: False}
    reading = " under the literal reading" * bool(options.get("literal"))
    for row in answer.get("families", ()):
        if row["complete"]:
            about = f" of the family {format_tuple(row['indices'])}{reading}"
            found |= {what + about: value for what, value in _details(row, options).items()}
    return found | _of_comparison(answer)


def _integrators(record: Record) -> dict[str, Any]:
    """The count, where it is proved least. It is None where no number suffices."""
    answer, options = record["answer"] or {}, record["options"]
    none = record["verdict"] == "not_decouplable"
    if options.get("family") or not (none or answer.get("fewest")):
        return {}
    count = None if none else answer["integrators"]
    if options.get("stable"):
        return {f"{INTEGRATORS} for a stable loop": count, STABLE: count == 0}
    return {INTEGRATORS: count}


def _of_comparison(answer: Record) -> dict[str, Any]:
    """What the rows of `compare` say of each family's stability, and of the plant as a whole."""
    rows = [row for row in answer.get("families", ()) if "outcomes" in row]
    found: dict[str, Any] = {
        f"{STABLE} in the family {format_tuple(row['indices'])}": row["stable"]
        for row in rows
        if row.get("stable") is not None
    }
    whole = bool(rows) and not answer["undecided_count"]
    if any(found.values()) or (whole and len(found) == len(rows)):
        found[STABLE] = any(found.values())
    outcomes = [outcome for row in rows for outcome in row["outcomes"]]
    if whole and all("movable" in outcome for outcome in outcomes):  # format 1 began without it
        found[MOVABLE] = all(
            o["movable"] == o["decoupling_poles"] - len(o["rigid_poles"]) for o in outcomes
        )
    return found


def _details(row: Record, options: Record) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if "outcomes" in row:
        lists = [outcome["relative_degrees"] for outcome in row["outcomes"]]
        poles = [(o["decoupling_poles"], o["rigid_polynomial"]) for o in row["outcomes"]]
        found["the fixed poles"] = row["fixed_pole_free"], sorted(poles)
    else:
        lists = row["relative_degrees"]
    found["the minimal relative degrees"] = minimal_lists(map(tuple, lists))
    if options.get("all_degrees"):
        found["the reachable relative degrees"] = sorted(lists)
    if "configurations" in row:
        found["the configurations"] = sorted(row["configurations"])
    return found


def contradictions(records: Iterable[Record]) -> Iterator[Contradiction]:
    """One contradiction for each pair of tasks that disagree."""
    for group in by_plant(records):
        seen = set()
        for one, other, subject in _disagreements(group):
            pair = min(one["task"], other["task"]), max(one["task"], other["task"])
            if pair not in seen:
                seen.add(pair)
                message = f"{one['plant']}: {_who(one)} and {_who(other)} disagree on {subject}."
                yield Contradiction(one["plant"], pair, message)


def _disagreements(records: Sequence[Record]) -> Iterator[tuple[Record, Record, str]]:
    refuted = [(record, prefixes) for record in records if (prefixes := ruled_out(record))]
    for one, (other, prefixes) in product(records, refuted):
        for family in decouplable(one):
            if any(family[:k] in prefixes for k in range(len(family) + 1)):
                yield (
                    one,
                    other,
                    f"whether the family {format_tuple(family)} is decouplable (yes, no)",
                )
                break
    for counted in (record for record in records if INTEGRATORS in claims(record)):
        static = claims(counted)[INTEGRATORS] == 0
        for other in records:
            if () in ruled_out(other) if static else decouplable(other):
                yield counted, other, "whether static feedback suffices"
    first: dict[str, tuple[Record, Any]] = {}
    for record in records:
        for subject, value in claims(record).items():
            earlier, known = first.setdefault(subject, (record, value))
            if value != known:
                yield earlier, record, f"{subject} ({known}, {value})"


def _who(record: Record) -> str:
    strategy, backend = record["options"]["strategy"], record["options"]["backend"]
    return f"task {record['task']} ({record['question']}, {strategy}, {backend})"
