"""The benchmark: whole commands on one core, against two baselines that are timed in the same run.

It prints the tables of docs/benchmark.md, and fails if any answer differs from the expected one.
"""

import json
import os
import platform
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import flint

import morgan_search as ms
from morgan_search import generators

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
REPEATS = 3

# A fresh small parent, since a child's peak memory starts from that of the process it came from.
_MEASURE = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
seconds = time.perf_counter() - start
print(seconds, usage.ru_maxrss, os.waitstatus_to_exitcode(status), file=sys.stderr)
"""


class Run(NamedTuple):
    """The median time of a command, its peak memory and its last output."""

    seconds: float
    megabytes: float
    output: str


def command(*arguments: object) -> Run:
    """Time the installed command."""
    program = str(Path(sys.executable).with_name("morgan-search"))
    times = []
    for _ in range(REPEATS):
        line = [sys.executable, "-c", _MEASURE, program, *map(str, arguments)]
        done = subprocess.run(line, capture_output=True, text=True, check=True)
        seconds, peak, status = done.stderr.split()
        if status not in "01":
            sys.exit(f"morgan-search {arguments} ended with status {status}")
        times.append(float(seconds))
    return Run(median(times), int(peak) / (1e6 if sys.platform == "darwin" else 1e3), done.stdout)


def seconds_of(function, repeats: int) -> float:
    """The median time of a call."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return median(times)


def one_rank(n: int) -> float:
    """The time to build a dense n×n matrix modulo a 61-bit prime and take its rank."""
    prime, rng = 2**61 - 1, random.Random(0)
    entries = [rng.randrange(prime) for _ in range(n * n)]
    return seconds_of(lambda: flint.nmod_mat(n, n, entries, prime).rank(), 200)


def generated(folder: Path, indices, outputs: int, seed: int) -> Path:
    """A file with disguised chains of integrators."""
    plant = generators.disguise(
        generators.integrator_chains(indices, outputs, seed=seed), seed=seed
    )
    path = folder / f"generated_{plant.n_states}_seed_{seed}.json"
    matrices = {key: [list(map(int, row)) for row in getattr(plant, key)] for key in "ABC"}
    path.write_text(json.dumps(matrices))
    return path


def checked(path: Path, run: Run, stable: bool = False) -> dict:
    """The command's answer, once it is seen to match the one that the plant's file expects."""
    answer, expected = json.loads(run.output), json.loads(path.read_text()).get("expected", {})
    if stable and not expected["stable"]:
        expected["verdict"] = "not_decouplable"
    pairs = [
        (answer[key], expected.get(key))
        for key in ("verdict", "controllability_indices", "admissible")
    ]
    if "families" in answer:
        pairs.append((len(answer["families"]), expected.get("decouplable_families")))
        for ours, theirs in zip(answer["families"], expected.get("families", ()), strict=False):
            pairs += [(ours[key], theirs.get(key)) for key in ours]
    if any(theirs is not None and ours != theirs for ours, theirs in pairs):
        sys.exit(f"{path.name}: the answer is not the expected one")
    return answer


def table(*headers: str) -> None:
    """Start a Markdown table."""
    print()
    row(*headers)
    print("|---" * len(headers) + "|")


def row(*cells: object) -> None:
    """Continue it."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def families(paths: list[Path]) -> None:
    """`families --json` against one rank per family."""
    table("Plant", "Families", "Decouplable", "Time", "Memory", "One rank per family", "Faster by")
    for path in paths:
        run = command("families", path, "--json")
        answer = checked(path, run)
        baseline = answer["admissible"] * one_rank(ms.load(path).n_states)
        counts = (f"{count:,}" for count in (answer["admissible"], len(answer["families"])))
        figures = f"{run.seconds:.2f} s", f"{run.megabytes:.0f} MB", f"{baseline:.1f} s"
        row(path.stem, *counts, *figures, f"{baseline / run.seconds:.1f}×")


def symbolic() -> None:
    """`families` within one process, against our own symbolic back ends."""
    table("Plant", "linear", "groebner", "z3", "Faster by")
    for name in ("example1", "example2"):
        plant = ms.load(ROOT / "examples" / f"{name}.json")
        ms.families(plant)
        linear, *others = (
            seconds_of(lambda b=backend, p=plant: ms.families(p, backend=b), repeats)
            for backend, repeats in (("linear", 51), ("groebner", 5), ("z3", 5))
        )
        ratios = " and ".join(f"{other / linear:.0f}×" for other in others)
        row(name, f"{linear * 1e3:.1f} ms", *(f"{other:.2f} s" for other in others), ratios)


def solve(paths: list[Path]) -> None:
    """`solve`, exact verification included, and the start-up time."""
    table("Command", "Verdict", "Time")
    row("--help", "", f"{command('--help').seconds:.2f} s")
    example = command("solve", ROOT / "examples" / "example1.json")
    row(
        "solve example1",
        "decouplable" * example.output.startswith("Decouplable"),
        f"{example.seconds:.2f} s",
    )
    for path in paths:
        run = command("solve", path, "--json")
        row(f"solve {path.stem}", checked(path, run)["verdict"], f"{run.seconds:.2f} s")


def stable(paths: list[Path]) -> None:
    """`solve --stable` on published plants: the slowest, and the worst coupling."""
    groups: dict[str, list] = {"up to 30 states": [], "above 30 states": []}
    for path in paths:
        run = command("solve", path, "--stable", "--json")
        coupling = checked(path, run, stable=True).get("rounded", {}).get("coupling", 0)
        large = ms.load(path).n_states > 30
        list(groups.values())[large].append((run.seconds, path.stem, coupling))
    table("Published plants", "Count", "Median", "Slowest", "Worst coupling in doubles")
    for name, runs in groups.items():
        runs.sort(reverse=True)
        slowest = ", ".join(f"{plant} {seconds:.2f} s" for seconds, plant, _ in runs[:3])
        middle, worst = median(run[0] for run in runs), max(run[2] for run in runs)
        row(name, len(runs), f"{middle:.2f} s", slowest, f"{worst:.0e}")


def main() -> None:
    """Run everything on one core."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    versions = f"Python {platform.python_version()}, python-flint {flint.__version__}"
    print(f"{platform.system()} {platform.machine()}, {versions}")
    command("solve", ROOT / "examples" / "example2.json")  # so that Python's caches are warm
    large = SHARED / "large"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        spaces = [(range(2, 9), 4), (range(2, 11), 4), (range(3, 13), 5)]
        made = [generated(folder, *space, seed) for space in spaces for seed in (0, 1, 2)]
        families([*sorted(large.glob("chains_*.json")), *made])
        symbolic()
        wide = [4, 5, 5, 6, 7, 7, 8, 8, 9, 10, 10, 10, 11, 12, 12, 13]
        made = [generated(folder, [1, 1, 1, *range(8, 14)], 6, 4), generated(folder, wide, 8, 0)]
        solve([*sorted(large.glob("[ns]o*.json")), *made])
    if published := sorted((SHARED / "plants").glob("*.json")):
        stable(published)
    else:
        print("\nThe published plants were skipped: the folder ../shared is absent.")


if __name__ == "__main__":
    main()
