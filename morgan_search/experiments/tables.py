"""The results added up: by variant, for the summary."""

from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import fmean, median
from typing import Any

from morgan_search.experiments.tasks import MEASURES, Record, grouped
from morgan_search.model.admissible import format_tuple

Row = dict[str, Any]

OUTCOMES = ("decouplable", "not_decouplable", "undecided", "failed")

_ALWAYS_SET = ("time_limit", "seed")


def outcome(record: Record) -> str:
    """The verdict, or `failed` for a task that has none of its own."""
    return str(record["verdict"]) if record["status"] == "done" else "failed"


def _options(record: Record, hidden: Iterable[str] = ()) -> str:
    """The options other than the strategy and the back end, as short text."""

    def word(key: str, value: Any) -> str:
        if isinstance(value, float):
            value = str(value).removesuffix(".0")
        return (
            key if value is True else f"{key}={format_tuple(value) if key == 'family' else value}"
        )

    left_out = {"strategy", "backend", *hidden}
    return " ".join(word(*item) for item in record["options"].items() if item[0] not in left_out)


def by_variant(records: Sequence[Record]) -> dict[str, list[Record]]:
    """The records of each variant, under a name without the limit or seed that all share."""
    same = [key for key in _ALWAYS_SET if len({r["options"][key] for r in records}) == 1]

    def name(record: Record) -> str:
        words = (record["options"]["strategy"], record["options"]["backend"])
        return ", ".join(filter(None, (record["question"], *words, _options(record, same))))

    return grouped(records, name)


def totals(records: Sequence[Record]) -> Row:
    """The outcomes of some tasks, and the effort of those that finished."""
    counts, done = Counter(map(outcome, records)), [r for r in records if r["status"] == "done"]
    row: Row = {"tasks": len(records), **{name: counts[name] for name in OUTCOMES}}
    row["median_seconds"] = round(median(r["seconds"] for r in done), 5) if done else None
    for key in MEASURES:
        row[f"mean_{key}"] = round(fmean(r[key] for r in done), 5) if done else None
    return row


def summary(records: Sequence[Record]) -> list[Row]:
    """One row for each group of plants and each variant."""

    def key(record: Record) -> tuple[str, ...]:
        strategy, backend = record["options"]["strategy"], record["options"]["backend"]
        return record["group"], record["question"], strategy, backend, _options(record)

    names = ("group", "question", "strategy", "backend", "options")
    return [
        dict(zip(names, values, strict=True)) | totals(part)
        for values, part in grouped(records, key).items()
    ]
