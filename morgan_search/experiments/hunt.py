"""A hunt for a counterexample, from its source and its claim to its folder."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import cache
from tempfile import TemporaryDirectory
from typing import Any

from morgan_search.errors import InputError
from morgan_search.experiments.conjecture import Conjecture, Outcome, takes_results
from morgan_search.experiments.counterexamples import Counterexample, HuntResult
from morgan_search.experiments.execution import Pool
from morgan_search.experiments.folder import COUNTEREXAMPLES, MANIFEST, RAISED, Folder, open_folder
from morgan_search.experiments.runner import check_executor, finished, open_pool
from morgan_search.experiments.shrinking import size
from morgan_search.experiments.sources import MAX_PLANTS, Supply, read_source
from morgan_search.experiments.tasks import Record
from morgan_search.experiments.trials import BATCH, Shrinking, Trial, blank
from morgan_search.experiments.user_code import UserCode, own_strategy
from morgan_search.files.load import load
from morgan_search.files.text import FilePath, naming, one_line
from morgan_search.model.chains import check_count
from morgan_search.model.plant import Plant
from morgan_search.results.printable import json_text
from morgan_search.search.engine import Progress, Strategy
from morgan_search.search.plugins import load_code
from morgan_search.worker import WorkerCrashed
from morgan_search.writers.atomic import write_atomically

_GRACE = 30.0
_WORKER_CRASHED = f"{WorkerCrashed.__module__}.{WorkerCrashed.__name__}: "
_OUR_FILE = re.compile(r"counterexample_\d+(_found|_certificate|_solve_\d)?\.json")
_LONGEST_LIMIT = 1e6  # an alarm cannot be set for ever


def hunt(
    source: Any,
    claim: Callable[..., bool | None] | str,
    output: FilePath | None = None,
    *,
    count: int | None = None,
    seed: int = 0,
    counterexamples: int = 10,
    time_limit: float = 60,
    strategy: str | Strategy | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> HuntResult:
    """Try a claim on many plants, and shrink those on which it fails.

    `source` is a function of `seed`, which gives `count` plants (1,000 by default), or a plant, or
    a list or an iterator of plants. `claim(plant, results)` returns True, False, or None for a
    plant of which it says nothing; `results` has the methods `structure`, `families`, `solve` and
    `compare`. Both may also be text, as on the command line.

    The hunt ends once it has so many `counterexamples`. It saves them in the folder `output`, from
    which it also resumes. `time_limit` is for one plant, and `strategy` for every search. The other
    arguments are those of `run`.
    """
    check_executor(workers, scheduler)
    check_count(counterexamples, "the number of counterexamples", 1, MAX_PLANTS)
    if not isinstance(time_limit, int | float) or not time_limit > 0:
        raise InputError(f"the time limit must be a number of seconds, not {time_limit!r}")
    function = load_code(claim, "claim") if isinstance(claim, str) else claim
    conjecture = Conjecture(
        UserCode.of(function, "claim"),
        takes_results(function),
        float(min(time_limit, _LONGEST_LIMIT)),
        None if strategy is None else own_strategy(strategy),
    )
    work = _Hunt(read_source(source, count, seed), conjecture, counterexamples)
    with ExitStack() as stack:
        path = stack.enter_context(TemporaryDirectory()) if output is None else output
        folder = stack.enter_context(open_folder(path, work))
        pool = cache(lambda: stack.enter_context(open_pool(workers, scheduler, _GRACE)))
        return _Course(work, folder, pool, output is not None).run(progress)


@dataclass(frozen=True)
class _Hunt:
    """What is to be tried. The count is no part of the plan, so that a hunt can go further."""

    supply: Supply
    conjecture: Conjecture
    wanted: int

    def plan(self) -> dict[str, Any]:
        strategy = self.conjecture.strategy
        return {
            "source": self.supply.digest,
            "seed": self.supply.numbers[0],
            "claim": self.conjecture.claim.name,
            "strategy": strategy and strategy.digest,
            "time_limit": self.conjecture.time_limit,
        }

    def expects(self, record: Record) -> bool:
        if record.keys() != {"format", "run", *blank(0)} or not isinstance(record["answer"], dict):
            return False
        keys = Outcome if record["task"] > 0 else ("found", "plant", "complete", "evidence")
        return record["answer"].keys() == set(keys)

    @property
    def batches(self) -> range:
        return range(1, math.ceil(len(self.supply.numbers) / BATCH) + 1)

    def trial(self, number: int) -> Trial:
        return Trial(
            number, self.supply.part((number - 1) * BATCH, number * BATCH), self.conjecture
        )

    def shrinking(self, plant: int) -> Shrinking:
        k = self.supply.numbers.index(plant)
        return Shrinking(-1 - plant, self.supply.part(k, k + 1), self.conjecture)


class _Course:
    """One run of a hunt. It reports on the first batches only, however the workers took turns."""

    def __init__(self, work: _Hunt, folder: Folder, pool: Callable[[], Pool], kept: bool) -> None:
        self._work, self._folder, self._pool, self._kept = work, folder, pool, kept
        self._outcomes: dict[str, list[int]] = {outcome: [] for outcome in Outcome}
        self._counted, self._seconds = 0, 0.0
        self._warnings = list(folder.warnings)

    def run(self, progress: Progress | None) -> HuntResult:
        work, folder = self._work, self._folder
        self._check_claim()
        self._count()
        resumed = self._tried()
        if not self._is_over():
            missing = (work.trial(k) for k in work.batches if not self._has(k))
            for _ in self._perform(missing):
                self._count()
                if progress:
                    progress(self._tried(), len(work.supply.numbers))
                if self._is_over():
                    break
        failed = self._outcomes[Outcome.FAILED][: work.wanted]
        tasks = list(map(work.shrinking, failed))
        if unshrunk := [task for task in tasks if task.number not in folder.records]:
            list(self._perform(iter(unshrunk)))
        folder.rewrite()
        found = self._save([folder.records[task.number] for task in tasks])
        if folder.mixed_versions:
            self._warnings.append(f"Different versions were used, which {MANIFEST} lists.")
        return HuntResult(
            claim=work.conjecture.claim.name,
            source=work.supply.name,
            folder=folder.root if self._kept else None,
            **{key: len(self._outcomes[key]) for key in ("held", "failed", "skipped")},
            undecided=tuple(self._outcomes[Outcome.UNDECIDED]),
            counterexamples=found,
            resumed=resumed,
            seconds=round(self._seconds, 3),
            warnings=tuple(self._warnings),
        )

    def _check_claim(self) -> None:
        """A claim may be mended after it raised. Any other change makes it another claim."""
        folder, digest = self._folder, self._work.conjecture.claim.digest
        if folder.noted("code") not in (None, digest) and folder.records:
            if not folder.noted("raised"):
                with naming(folder.root):
                    raise InputError(
                        "the claim has changed since it was used; choose another folder"
                    )
            for number in [k for k, r in folder.records.items() if k < 0 or r["answer"]["failed"]]:
                del folder.records[number]  # a counterexample must be one to the claim as it is
            folder.rewrite()
            folder.note(mended=True)
        folder.note(code=digest, raised=False)
        with naming(folder.root):
            (folder.root / RAISED).unlink(missing_ok=True)
        if folder.noted("mended"):
            self._warnings.append(
                "The claim was changed after it raised, and the plants on which it had held were "
                "not tried again. Use a new folder to try them all."
            )

    def _has(self, batch: int) -> bool:
        """A last batch may have been shorter, or longer, under another count."""
        record, numbers = self._folder.records.get(batch), self._work.trial(batch).supply.numbers
        return bool(record and sum(map(len, record["answer"].values())) == len(numbers))

    def _count(self) -> None:
        while not self._is_over() and self._has(self._counted + 1):
            self._counted += 1
            record = self._folder.records[self._counted]
            self._seconds += record["seconds"]
            for outcome, numbers in record["answer"].items():
                self._outcomes[outcome] += numbers

    def _tried(self) -> int:
        return sum(map(len, self._outcomes.values()))

    def _is_over(self) -> bool:
        enough = len(self._outcomes[Outcome.FAILED]) >= self._work.wanted
        return enough or self._counted == len(self._work.batches)

    def _perform(self, tasks: Iterator[Trial | Shrinking]) -> Iterator[None]:
        """Keep each record, and stop at one that is not done."""
        folder, total = self._folder, len(self._work.batches)
        with closing(finished(self._pool(), tasks, folder, total)) as records:
            for record in records:
                if record["status"] != "done":
                    raise self._failure(record)
                folder.add(record)
                yield

    def _failure(self, record: Record) -> Exception:
        folder, number, reason = self._folder, record["task"], one_line(record["reason"])
        if record["status"] != "raised":
            plants = self._work.trial(number).supply.numbers if number > 0 else [-1 - number]
            which = f"plants {plants[0]} to {plants[-1]}" if plants[1:] else f"plant {plants[0]}"
            reason = f"{which} of the source: {reason.removesuffix('.')}"
            if record["status"] == "crashed" and _WORKER_CRASHED not in reason:
                return RuntimeError(f"{reason}\n{record['reason']}")  # not the user's fault
            reason = reason.replace(_WORKER_CRASHED, "")
        if not self._kept:
            return InputError(reason)
        folder.note(raised=True)
        if record["answer"]:
            write_atomically(folder.root / RAISED, json_text(record["answer"]) + "\n")
            reason += f", which is saved as {one_line(folder.root / RAISED)}"
        return InputError(f"{reason}. The finished plants are kept, and the same command resumes")

    def _save(self, records: list[Record]) -> tuple[Counterexample, ...]:
        distinct: dict[Plant, Record] = {}
        for record in records:
            distinct.setdefault(load(record["answer"]["plant"]), record)
        if not all(record["answer"]["complete"] for record in records):
            self._warnings.append("Time ran out while shrinking; a higher limit may go further.")
        with naming(self._folder.root):  # an earlier run may have kept more, or in another order
            for path in self._folder.root.glob(COUNTEREXAMPLES):
                if _OUR_FILE.fullmatch(path.name):
                    path.unlink()
        found = []
        for k, plant in enumerate(sorted(distinct, key=size), 1):
            answer, number = distinct[plant]["answer"], -1 - distinct[plant]["task"]
            each = Counterexample(plant, load(answer["found"]), number)
            found.append(self._write(each, f"counterexample_{k}", answer) if self._kept else each)
        return tuple(found)

    def _write(self, each: Counterexample, stem: str, answer: Record) -> Counterexample:
        table, *solved = answer["evidence"]
        files = {"": answer["plant"], "_found": answer["found"], "_certificate": table}
        files |= {f"_solve_{k}": result for k, result in enumerate(solved, 1)}
        paths = [self._folder.root / f"{stem}{ending}.json" for ending in files]
        for path, data in zip(paths, files.values(), strict=True):
            write_atomically(path, json_text(data) + "\n")
            lacking = (text for text in data.get("warnings", ()) if "no certificate" in text)
            self._warnings += (f"{path.name}: {text}" for text in lacking)
        return replace(each, path=paths[0], certificates=tuple(paths[2:]))
