"""Whether every table and every "no" has a certificate, and what they cost. Prints Markdown."""

import argparse
import json
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import morgan_search as ms

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
TIME_LIMIT = 120

COSTS: list[tuple[Path, Any, dict[str, bool]]] = [
    (ROOT / "tests/cases/no_1.json", ms.solve, {}),
    (SHARED / "large/no_66.json", ms.solve, {}),
    (ROOT / "tests/cases/example2.json", ms.families, {}),
    (SHARED / "large/chains_35.json", ms.families, {}),
    (ROOT / "tests/cases/fixed_poles_3.json", ms.solve, {"stable": True}),
    (SHARED / "plants/aero_engine.json", ms.solve, {}),
    (SHARED / "plants/b767_flutter.json", ms.solve, {"stable": True}),
]


def answers(plant: ms.Plant) -> Iterator[tuple[str, Any]]:
    """Both tables, and every question that can get a "no"."""
    yield "families --all-degrees", ms.families(plant, all_degrees=True, certificate=True)
    yield "families", (table := ms.families(plant, certificate=True))
    decouplable = [family.indices for family in table.families]
    for family in [None, *ms.Structure(plant).families]:
        # A loop that is not decoupled at all gets the same proof with and without --stable.
        stable = family in decouplable if family else bool(decouplable)
        result = ms.solve(
            plant, stable=stable, family=family, certificate=True, time_limit=TIME_LIMIT
        )
        if result.verdict != "decouplable":
            yield "solve" + " --stable" * stable + " --family" * bool(family), result


def coverage(paths: list[Path]) -> None:
    """Each answer goes through JSON to `verify`."""
    counts: dict[str, Counter[str]] = {}
    for plant in map(ms.load, paths):
        for command, result in answers(plant):
            tally = counts.setdefault(command, Counter())
            if result.verdict == "undecided":
                tally["undecided"] += 1
                continue
            tally["answers"] += 1
            if result.certificate:
                tally["verified"] += bool(ms.verify(plant, json.loads(result.to_json())))
    print('| Command | Tables or "no" | With a certificate that verifies | Undecided |')
    print("|---|---|---|---|")
    for command, tally in sorted(counts.items()):
        print(f"| `{command}` | {tally['answers']} | {tally['verified']} | {tally['undecided']} |")


def costs() -> None:
    """CPU seconds within one process. The answer's include finding and checking its proof."""
    print("| Plant | States | Kind | Answer with proof | `verify` | Size of the proof |")
    print("|---|---|---|---|---|---|")
    for path, ask, options in COSTS:
        if not path.exists():
            continue
        plant, start = ms.load(path), time.process_time()
        result = ask(plant, certificate=True, **options)
        middle = time.process_time()
        if not ms.verify(plant, result):
            raise ArithmeticError(f"the certificate for {path.stem} does not verify")
        print(
            f"| `{path.stem}` | {plant.n_states} | `{result.certificate['kind']}` "
            f"| {middle - start:.2f} s | {time.process_time() - middle:.2f} s "
            f"| {len(result.certificate_json) / 1000:,.1f} kB |",
            flush=True,
        )


def main(folder: Path = ROOT / "tests" / "cases") -> None:
    """Print both tables."""
    coverage(sorted(folder.glob("*.json")))
    print()
    costs()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "tests" / "cases")
    main(parser.parse_args().folder)
