"""How long `solve` takes with 10 states and 6 parameters. Prints Markdown, in CPU seconds."""

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import morgan_search as ms
from morgan_search.deadline import Deadline
from morgan_search.questions.parametric.generic import sampled, structure_over_formulas
from morgan_search.questions.solving.static_feedback import verdict_alone

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from parametric_plants import several_parameters

KINDS = {
    "regular feedback, sparse": ("regular", 0.2),
    "regular feedback, dense": ("regular", 0.9),
    "singular feedback": ("singular", 0.2),
    "not decouplable": ("no", 0.2),
}


def seconds(work: Callable[[], object]) -> float:
    """The least of three runs, for work that takes milliseconds."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def first_step(plant: ms.Plant) -> object:
    """The first step of `solve`."""
    return verdict_alone(sampled(structure_over_formulas(plant, 0), Deadline()))


def main() -> None:
    """One row for each kind of plant."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=10, help="plants of each kind")
    count = parser.parse_args().count
    print("| Plants | Whole answers | Median | Slowest | Verdict alone ÷ plain `solve`, highest |")
    print("|---|---|---|---|---|")
    for label, (kind, density) in KINDS.items():
        times, ratios, whole = [], [], 0
        for seed in range(count):
            symbolic, numeric = several_parameters(seed, kind, density=density)
            plain = seconds(partial(ms.solve, numeric))
            ratios.append(seconds(partial(first_step, symbolic)) / plain)
            start = time.process_time()
            whole += ms.solve(symbolic).to_dict()["factors"] is not None
            times.append(time.process_time() - start)
        figures = f"{median(times):.2f} s | {max(times):.2f} s | {max(ratios):.2f}"
        print(f"| {label} | {whole} of {count} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
