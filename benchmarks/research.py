"""The speed of `structure` and of a hunt, and what `compare --stable` settles. Prints Markdown."""

import argparse
import random
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from stability import SHAPES, plants

import morgan_search as ms
from morgan_search import generators

SHARED = Path(__file__).resolve().parents[2] / "shared"


def seconds(work: Callable[..., object], *arguments: Any) -> float:
    """CPU seconds."""
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def structure(_: int) -> None:
    """Reading, all invariants, the verdict and the JSON, for each published plant."""
    paths = [path for name in ("plants", "compleib") for path in (SHARED / name).glob("*.json")]
    if not paths:
        print("The published plants are skipped: the folder ../shared is absent.")
        return
    times = {path.stem: seconds(lambda p: ms.structure(p).to_json(), path) for path in paths}
    slowest = sorted(times, key=times.__getitem__, reverse=True)[:3]
    listed = ", ".join(f"`{name}` {times[name]:.2f}" for name in slowest)
    print("| Published plants | Median, CPU seconds | Slowest |\n|---|---|---|")
    print(f"| {len(times)} | {median(times.values()):.3f} | {listed} |")


def hunts(_: int) -> None:
    """One worker. Its own CPU time is counted, and its start is not."""
    claims = {
        "`structure`": lambda plant, results: results.structure().essential_orders != (),
        "`families`": lambda plant, results: results.families().verdict != "undecided",
        "`solve`": lambda plant, results: results.solve().verdict != "undecided",
    }
    sources = {
        "every_sparse(3, 2, 2, 6)": generators.every_sparse(3, 2, 2, 6)[-3000::10],
        "integrator_chains([1, 2, 3], 2)": partial(generators.integrator_chains, [1, 2, 3], 2),
        "integrator_chains([1, 2, 3, 4], 3)": partial(
            generators.integrator_chains, [1, 2, 3, 4], 3
        ),
    }
    print(f"| Plants a second, for a claim that asks | {' | '.join(claims)} |\n|---|--:|--:|--:|")
    for name, source in sources.items():
        results = (ms.hunt(source, claim, count=300, workers=1) for claim in claims.values())
        print(
            f"| `{name}` | {' | '.join(f'{r.tried / r.seconds:,.0f}' for r in results)} |",
            flush=True,
        )


def dense(_: int) -> None:
    """Plain `solve` on dense plants of 30 states, which regular feedback decouples."""

    def plant(inputs: int, outputs: int, digits: int, seed: int) -> ms.Plant:
        rng = random.Random(seed)
        shapes = ((30, 30), (30, inputs), (outputs, 30))
        A, B, C = (
            [[round(rng.gauss(0, 2), digits) for _ in range(b)] for _ in range(a)]
            for a, b in shapes
        )
        return ms.Plant(A, B, C)

    print("| Inputs, outputs | Median, CPU seconds | Slowest of 9 |\n|---|--:|--:|")
    for shape in ((3, 3), (3, 2), (4, 3), (5, 4), (8, 7)):
        made = (plant(*shape, digits, seed) for digits in (0, 3, 15) for seed in range(3))
        times = [seconds(ms.solve, each) for each in made]
        print(f"| {shape[0]}, {shape[1]} | {median(times):.2f} | {max(times):.2f} |", flush=True)


def families(count: int) -> None:
    """The families of so many plants of each shape, by what `compare --stable` says."""
    print("| Shape | Families | Stable | Never stable | Undecided |\n|---|--:|--:|--:|--:|")

    def row(name: str, tally: Counter[bool | None]) -> None:
        counts = (tally.total(), tally[True], tally[False], tally[None])
        print(f"| {name} | {' | '.join(f'{k:,}' for k in counts)} |", flush=True)

    every = Counter[bool | None]()
    for shape in SHAPES:
        results = (ms.compare(plant, stable=True) for plant in plants(shape, count))
        row(shape, tally := Counter(f.stable for result in results for f in result.families))
        every += tally
    row("All", every)


PARTS = {part.__name__: part for part in (structure, hunts, dense, families)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--count", type=int, default=60, help="plants of each shape, for families")
    given = parser.parse_args()
    for part in given.parts:
        PARTS[part](given.count)
        print()
