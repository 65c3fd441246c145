"""The benchmark: whole commands on one core, against baselines that are timed in the same run.

It prints the tables of docs/benchmark.md, and fails if any answer differs from the expected one.
Name some sections to run only those.
"""

import argparse
import contextlib
import json
import os
import platform
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import flint
import numpy as np

import morgan_search as ms
from morgan_search import generators

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
LARGE = SHARED / "large"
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


def command(*arguments: object, repeats: int = REPEATS, statuses: str = "01") -> Run:
    """Time the installed command."""
    program = str(Path(sys.executable).with_name("morgan-search"))
    times = []
    for _ in range(repeats):
        line = [sys.executable, "-c", _MEASURE, program, *map(str, arguments)]
        done = subprocess.run(line, capture_output=True, text=True, check=True)
        seconds, peak, status = done.stderr.split()
        if status not in statuses:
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


def written(name: str, A, B, C) -> Path:
    """A plant's file, in the working folder."""
    path = Path(f"{name}.json")
    path.write_text(json.dumps({"A": A.tolist(), "B": B.tolist(), "C": C.tolist()}))
    return path


def generated(indices, outputs: int, seed: int) -> Path:
    """A file with disguised chains of integrators."""
    plant = generators.disguise(
        generators.integrator_chains(indices, outputs, seed=seed), seed=seed
    )
    matrices = (np.array(M, dtype=int) for M in (plant.A, plant.B, plant.C))
    return written(f"generated_{plant.n_states}_seed_{seed}", *matrices)


def measured(states: int, singular: bool) -> Path:
    """A dense plant of three-decimal numbers, with 4 inputs and 3 outputs."""
    rng = np.random.default_rng(states)
    shapes = (states, states), (states, 4), (3, states)
    A, B, C = (np.rint(1000 * rng.normal(size=shape)) for shape in shapes)
    B[1] = B[0]
    if singular:  # the first two outputs differ by a multiple of x_1 − x_2, so share a row of CB
        C[1] = C[0]
        C[1, :2] += 700, -700
    return written(f"{'singular' if singular else 'regular'}_{states}", A / 1e3, B / 1e3, C / 1e3)


def present(folder: Path, pattern: str) -> list[Path]:
    """The matching plants of ../shared, with a word if there are none."""
    paths = sorted(folder.glob(f"{pattern}.json"))
    if not paths:
        print(f"\n{folder.name}/{pattern} was skipped: the folder ../shared is absent.")
    return paths


def gain_digits(answer: dict) -> int:
    """The length of the longest numerator or denominator in F and G."""
    entries = (x for key in "FG" for line in answer["exact"][key] for x in line)
    return max(len(part) for x in entries for part in str(x).lstrip("-").split("/"))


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


def families() -> None:
    """`families --json` against one rank per family."""
    sizes = [(range(2, 9), 4, 1), (range(2, 11), 4, 1), (range(3, 13), 5, 7)]
    made = [generated(chains, m, seed) for chains, m, seeds in sizes for seed in range(seeds)]
    paths, largest = [*present(LARGE, "chains_*"), *made], []
    table("Plant", "Families", "Decouplable", "Time", "Memory", "One rank per family", "Faster by")
    for path in paths:
        run = command("families", path, "--json")
        answer = checked(path, run)
        baseline = answer["admissible"] * one_rank(ms.load(path).n_states)
        counts = (f"{count:,}" for count in (answer["admissible"], len(answer["families"])))
        figures = f"{run.seconds:.2f} s", f"{run.megabytes:.0f} MB", f"{baseline:.1f} s"
        row(path.stem, *counts, *figures, f"{baseline / run.seconds:.1f}×")
        if path.stem.startswith("generated_75"):
            largest.append(baseline / run.seconds)
    print(f"\nThe median of the generated plants of 75 states is {median(largest):.0f}×.")


def ratios() -> None:
    """`compare` against `families`, and `solve --integrators` against `solve`."""
    pairs = [
        ("chains_54", ["compare"], ["families"]),
        ("no_66", ["solve", "--integrators"], ["solve"]),
    ]
    found = [(path, *lines) for name, *lines in pairs for path in present(LARGE, name)]
    table("Plant", "Command", "Time", "Against", "Time", "Ratio")
    for path, *lines in found:
        slow, fast = (command(*line, path, "--json").seconds for line in lines)
        ours, other = map(" ".join, lines)
        row(path.stem, ours, f"{slow:.2f} s", other, f"{fast:.2f} s", f"{slow / fast:.1f}")


def dense() -> None:
    """`solve` on dense plants with a singular CB, against the same plants with a regular one."""
    table("States", "Regular CB", "Singular CB", "Ratio", "Digits of the gains")
    for states in (30, 60, 100):
        runs = [command("solve", measured(states, kind), "--json") for kind in (False, True)]
        digits = " and ".join(str(gain_digits(json.loads(run.output))) for run in runs)
        ratio = runs[1].seconds / runs[0].seconds
        row(states, *(f"{run.seconds:.2f} s" for run in runs), f"{ratio:.1f}", digits)


def wide() -> None:
    """`solve` with 16 outputs and 24 inputs, once each, exact verification included."""
    lengths = (np.random.default_rng(seed).integers(2, 11, 24).tolist() for seed in range(10))
    made = [generated(chains, 16, seed) for seed, chains in enumerate(lengths)]
    paths = [*present(SHARED / "wide", "*"), *made]
    table("Plant", "Families", "Verdict", "Stable", "Time")
    for path in paths:
        run = command("solve", path, "--json", repeats=1)
        answer = checked(path, run)
        stable = {True: "yes", False: "no", None: ""}[answer.get("stable")]
        row(
            path.stem,
            f"{answer['admissible']:.1e}",
            answer["verdict"],
            stable,
            f"{run.seconds:.1f} s",
        )


def stopping() -> None:
    """How long whole commands take under `--time-limit 2`, on plants that need longer."""
    script = Path("chain_900.m")
    script.write_text("n = 900; A = diag(ones(n-1, 1), 1); B = eye(n); B = B(:, n); C = eye(1, n);")
    table("Command", "Verdict", "Time with --time-limit 2")
    for line in (["solve", measured(60, True), "--stable"], ["solve", script]):
        run = command(*line, "--time-limit", 2, "--json", statuses="03")
        row(" ".join(map(str, line)), json.loads(run.output)["verdict"], f"{run.seconds:.2f} s")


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
        factors = " and ".join(f"{other / linear:.0f}×" for other in others)
        row(name, f"{linear * 1e3:.1f} ms", *(f"{other:.2f} s" for other in others), factors)


def solve() -> None:
    """`solve`, exact verification included, and the start-up time."""
    chains = [4, 5, 5, 6, 7, 7, 8, 8, 9, 10, 10, 10, 11, 12, 12, 13]
    made = [generated([1, 1, 1, *range(8, 14)], 6, 4), generated(chains, 8, 0)]
    paths = [*present(LARGE, "[ns]o*"), *made]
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


def published() -> None:
    """`solve --stable` on published plants: the slowest, and the worst coupling."""
    if not (paths := present(SHARED / "plants", "*")):
        return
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


def script(name: str) -> Callable[[], None]:
    """The section that another script of this folder prints."""

    def section() -> None:
        print(flush=True)
        subprocess.run([sys.executable, ROOT / "benchmarks" / f"{name}.py"], check=True)

    return section


SCRIPTS = (
    *("usable_controllers", "robust_controllers", "deploy"),
    *("stability", "certificates", "conditions", "parameters", "research"),
)
SECTIONS = {
    **{
        f.__name__: f for f in (families, ratios, symbolic, solve, dense, wide, stopping, published)
    },
    **{name: script(name) for name in SCRIPTS},
}


def main() -> None:
    """Run the sections that are named, or all, on one core."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(SECTIONS))
    names = parser.parse_args().sections or list(SECTIONS)
    if unknown := [name for name in names if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]}; choose from {', '.join(SECTIONS)}")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    versions = f"Python {platform.python_version()}, python-flint {flint.__version__}"
    print(f"{platform.system()} {platform.machine()}, {versions}")
    command("solve", ROOT / "examples" / "example2.json")  # so that Python's caches are warm
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in names:
            print(f"\n## {name}")
            SECTIONS[name]()


if __name__ == "__main__":
    main()
