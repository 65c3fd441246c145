"""The folder of a run: who may write to it, and what is already in it."""

import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

from filelock import FileLock, Timeout

from morgan_search.errors import InputError
from morgan_search.experiments.tasks import Record
from morgan_search.files.text import FilePath, naming, read_text
from morgan_search.writers.atomic import expanded, write_atomically

FORMAT = 1
"""The version of the folder's files."""

MANIFEST, CONFIG, RESULTS = "run.json", "config.toml", "results.jsonl"
SUMMARY, CENSUS, SHAPES, FIGURE = "summary.csv", "census.csv", "census_by_shape.csv", "figure"
RAISED, COUNTEREXAMPLES = "raised.json", "counterexample_*.json"

_OURS = (
    CONFIG,
    RESULTS,
    SUMMARY,
    CENSUS,
    SHAPES,
    RAISED,
    *(f"{FIGURE}.{s}" for s in ("png", "svg", "pdf")),
)


class Work(Protocol):
    """An experiment or a hunt, as its folder sees it."""

    def plan(self) -> dict[str, Any]:
        """All that the results depend on."""

    def expects(self, record: Record) -> bool:
        """Whether a line is the whole record of one of the tasks."""


def fingerprint(plan: dict[str, Any]) -> str:
    """A short hash of a plan."""
    return hashlib.sha256(json.dumps(plan, sort_keys=True).encode()).hexdigest()[:16]


@contextmanager
def open_folder(path: FilePath, work: Work) -> Iterator["Folder"]:
    """Lock the folder. The system drops the lock when the process ends, however it ends."""
    if not os.fspath(path):
        raise InputError("the name of the output folder is empty")
    root = expanded(path)
    with naming(path):
        if root.exists() and not root.is_dir():
            raise InputError("this is not a folder")
        root.mkdir(parents=True, exist_ok=True)
        lock = FileLock(root / ".lock")
        try:
            lock.acquire(timeout=0.5)  # a run that was just killed takes a moment to end
        except Timeout:
            raise InputError("another run is using this folder") from None
    try:
        yield Folder(root, work)
    finally:
        lock.release()


class Folder:
    """The results so far of one experiment. It refuses those of any other."""

    def __init__(self, root: Path, work: Work) -> None:
        self.root = root
        self.records: dict[int, Record] = {}
        self.warnings: list[str] = []
        self._run = fingerprint(work.plan())
        self._manifest: dict[str, Any] = {
            "format": FORMAT,
            "run": self._run,
            "versions": [],
            **work.plan(),
        }
        if (root / MANIFEST).exists():
            self._resume(work)
        elif taken := [
            *(name for name in _OURS if os.path.lexists(root / name)),
            *(path.name for path in root.glob(COUNTEREXAMPLES)),
        ]:
            with naming(root):
                raise InputError(f"it holds {taken[0]}, but is no run's folder; choose another")
        self.note_versions([])
        self.rewrite()

    def note_versions(self, versions: Sequence[dict[str, str]]) -> None:
        """Keep each set of versions that has worked on this run."""
        known = self._manifest["versions"]
        for entry in versions:
            if entry not in known:
                known.append(entry)
        self.note()

    def note(self, **facts: Any) -> None:
        """Keep further facts in the manifest, for a later run."""
        self._manifest |= facts
        write_atomically(self.root / MANIFEST, json.dumps(self._manifest, indent=1) + "\n")

    def noted(self, key: str) -> Any:
        """Such a fact, or None."""
        return self._manifest.get(key)

    @property
    def mixed_versions(self) -> bool:
        """Whether different installations have worked on this run."""
        return len(self._manifest["versions"]) > 1

    def add(self, record: Record) -> None:
        """Append a result, and see it onto the disk."""
        line = json.dumps({"format": FORMAT, "run": self._run, **record})
        with naming(self.root / RESULTS), open(self.root / RESULTS, "ab") as file:
            file.write(f"{line}\n".encode())
            file.flush()
            os.fsync(file.fileno())
        self.records[record["task"]] = json.loads(line)  # as a resumed run would read it

    def ordered(self) -> list[Record]:
        """The results in the order of the tasks."""
        return [self.records[number] for number in sorted(self.records)]

    def rewrite(self) -> None:
        """Put the lines in order, without any damaged one."""
        lines = (f"{json.dumps(record)}\n" for record in self.ordered())
        write_atomically(self.root / RESULTS, "".join(lines))

    def _resume(self, work: Work) -> None:
        with naming(self.root / MANIFEST):
            saved = _parse(read_text(self.root / MANIFEST))
            if saved.get("format", FORMAT) != FORMAT:
                raise InputError(f"this version reads only format {FORMAT}; choose another folder")
            if "run" not in saved or not isinstance(saved.get("versions"), list):
                raise InputError("the file is damaged, or is not a run's; choose another folder")
        if saved["run"] != self._run:
            parts = {k: "tasks" if k == "variants" else k.replace("_", " ") for k in work.plan()}
            changed = " and ".join(parts[k] for k in parts if saved.get(k) != self._manifest[k])
            with naming(self.root):
                raise InputError(
                    f"it holds the results of a run with different {changed or 'contents'}; "
                    "choose another folder, or undo the change"
                )
        self._manifest = saved | self._manifest | {"versions": saved["versions"]}
        if (self.root / RESULTS).exists():
            self._read_results(work)

    def _read_results(self, work: Work) -> None:
        damaged = 0
        with naming(self.root / RESULTS), open(self.root / RESULTS, "rb") as file:
            for k, line in enumerate(file, 1):
                record = _parse(line)
                if record.get("run", self._run) != self._run:
                    raise InputError(f"line {k} is from the run of another config; remove it")
                number = record.get("task")
                if type(number) is int and work.expects(record):
                    self.records[number] = record
                elif line.strip():
                    damaged += 1
        if damaged:
            self.warnings.append(
                f"Incomplete lines in {RESULTS}: {damaged:,}. Their tasks were run again."
            )


def _parse(text: str | bytes) -> dict[str, Any]:
    """The object that some JSON holds, or an empty one."""
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}
