"""How many questions about stability are settled, and how fast. Prints Markdown."""

import argparse
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import morgan_search as ms
from morgan_search import generators

HARD = Path(__file__).resolve().parents[1] / "tests" / "hard"
TIME_LIMIT = 30


def random_outputs(indices: list[int], outputs: int, seed: int) -> ms.Plant:
    """Chains of integrators with a sparse random C. These often have irrational rigid poles."""
    chains = generators.integrator_chains(indices, outputs, seed=seed)
    C = generators.sparse_random(sum(indices), 1, outputs, density=0.5, seed=seed).C
    return ms.Plant(chains.A, chains.B, C)


SHAPES: dict[str, Callable[[int], ms.Plant]] = {
    "random C on (1,1,4), m=2": lambda k: random_outputs([1, 1, 4], 2, k),
    "random C on (1,2,4), m=2": lambda k: random_outputs([1, 2, 4], 2, k),
    "random C on (2,3,4), m=2": lambda k: random_outputs([2, 3, 4], 2, k),
    "random C on (1,2,4,4), m=3": lambda k: random_outputs([1, 2, 4, 4], 3, k),
    "chains (1,2,3), m=2": lambda k: generators.integrator_chains([1, 2, 3], 2, seed=k),
    "chains (1,1,3,4), m=3": lambda k: generators.integrator_chains([1, 1, 3, 4], 3, seed=k),
    "chains (1,2,2,2,3), m=3": lambda k: generators.integrator_chains([1, 2, 2, 2, 3], 3, seed=k),
    "planted (2,2,3)": lambda k: generators.planted([2, 2, 3], 2, extra_states=2, seed=k).plant,
    "sparse n=6, ℓ=3, m=2": lambda k: generators.sparse_random(6, 3, 2, density=0.3, seed=k),
    "sparse n=8, ℓ=4, m=3": lambda k: generators.sparse_random(8, 4, 3, seed=k),
}


def plants(shape: str, count: int) -> Iterator[ms.Plant]:
    """Seeds 0, 1, 2, ... of a shape. The odd ones are read in discrete time."""
    return (ms.load(SHAPES[shape](seed), dt=bool(seed % 2)) for seed in range(count))


def settle(plant: ms.Plant | Path) -> tuple[str, float]:
    """The kind of answer to `solve --stable`, and its CPU seconds."""
    start = time.process_time()
    result = ms.solve(plant, stable=True, time_limit=TIME_LIMIT)
    seconds = time.process_time() - start
    if result.verdict != "decouplable" or result.solution is None:
        return ("undecided" if result.verdict == "undecided" else "no"), seconds
    return ("irrational gains" if result.solution.exact.field else "rational gains"), seconds


def hard_plants() -> None:
    """The plants that rational gains do not settle."""
    print("| Plant | Answer | CPU seconds |\n|---|---|---|")
    for path in sorted(HARD.glob("*.json"), key=lambda path: (len(path.stem), path.stem)):
        answer, seconds = settle(path)
        print(f"| `{path.stem}` | {answer} | {seconds:.2f} |", flush=True)


def sweep(count: int) -> None:
    """So many generated plants of each shape."""
    answers = ("rational gains", "irrational gains", "no", "undecided")
    print(f"| Shape | Plants | {' | '.join(map(str.capitalize, answers))} | Slowest, CPU seconds |")
    print("|---" * (len(answers) + 3) + "|")

    def row(name: str, runs: list[tuple[str, float]]) -> None:
        tally, slowest = Counter(answer for answer, _ in runs), max(s for _, s in runs)
        counts = " | ".join(f"{tally[answer]:,}" for answer in answers)
        print(f"| {name} | {len(runs):,} | {counts} | {slowest:.2f} |", flush=True)

    every = []
    for shape in SHAPES:
        row(shape, runs := [settle(plant) for plant in plants(shape, count)])
        every += runs
    row("All", every)


def main(count: int = 400) -> None:
    """Both tables."""
    hard_plants()
    print()
    sweep(count)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=400, help="plants of each shape")
    main(parser.parse_args().count)
