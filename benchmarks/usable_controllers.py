"""How many published plants get a usable controller, and how fast. Prints Markdown.

The plants and the judge, usable.py, are those of the folder ../shared.
"""

import argparse
import json
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from scipy import linalg

import morgan_search as ms

SHARED = Path(__file__).resolve().parents[2] / "shared"
LARGE = 400

Data = dict[str, Any]


class Case(NamedTuple):
    """The plant that the designer gets, the true one, and the T of x = Tz between them."""

    given: Data
    true: Data
    T: Any = None


def judge() -> Any:
    """The module usable.py."""
    sys.dont_write_bytecode = True
    sys.path.append(str(SHARED))
    import usable

    return usable


def published() -> Iterator[tuple[str, Data]]:
    """The right-invertible plants."""
    for path in [*sorted(SHARED.glob("plants/*.json")), *sorted(SHARED.glob("compleib/*.json"))]:
        plant = json.loads(path.read_text(encoding="utf-8"))
        if plant["expected"].get("integrators", 0) is not None:
            yield path.stem, plant


def rotated(plant: Data, seed: int) -> Case:
    """In other coordinates, computed in doubles."""
    given, T = judge().rotated(plant, seed)
    return Case(given, plant, T)


def sampled(plant: Data, seed: int) -> Case | None:
    """Behind a zero-order hold."""
    return None if plant.get("dt") else Case(*[judge().sampled(plant)] * 2)


def printed(plant: Data, seed: int) -> Case | None:
    """Rotated, and then rounded to six digits."""
    if len(plant["A"]) > 12:
        return None
    given, true, T = rotated(plant, seed)
    short = {key: [[float(f"{x:.6g}") for x in row] for row in given[key]] for key in "ABCD"}
    return Case(given | short, true, T)


def other_outputs(plant: Data, seed: int) -> Case:
    """With up to four of its states as the outputs."""
    A, B, _, _ = judge().matrices(plant)
    rng, most = np.random.default_rng([seed, *B.shape]), min(4, *B.shape)
    C = np.eye(len(A))[rng.choice(len(A), rng.integers(min(2, most), most + 1), replace=False)]
    return Case(
        *[judge().as_plant(A, B, C, np.zeros((len(C), B.shape[1])), plant.get("dt", 0))] * 2
    )


VARIANTS: dict[str, Callable[[Data, int], Case | None]] = {
    "As published": lambda plant, _: Case(plant, plant),
    "Rotated in doubles": rotated,
    "Sampled": sampled,
    "Rotated and printed to six digits, up to 12 states": printed,
    "Up to four random states as outputs": other_outputs,
}


def falb_wolovich(plant: Data, tolerance: float = 1e-8) -> tuple[Any, Any]:
    """The textbook's F and G, with all poles at the plant's typical speed."""
    A, B, C, D = judge().matrices(plant)
    speed, identity = judge().typical_speed(A, bool(plant.get("dt"))), np.eye(len(A))
    pole, rest = (np.exp(-speed), 1) if plant.get("dt") else (-speed, 0)
    decoupling, closing, gains = [], [], []
    for c, d in zip(C, D, strict=True):
        degree, row, direct = 0, c, d
        size = linalg.norm(c) * linalg.norm(B, 2)
        while degree < len(A) and linalg.norm(direct) <= tolerance * size:
            size = linalg.norm(row) * linalg.norm(B, 2)
            degree, row, direct = degree + 1, row @ A, row @ B
        decoupling.append(direct)
        closing.append(c @ np.linalg.matrix_power(A - pole * identity, degree))
        gains.append((rest - pole) ** degree)
    inverse = linalg.pinv(decoupling)
    return -inverse @ np.array(closing), inverse * gains


def is_usable(case: Case, gains: Callable[[], tuple[Any, Any]]) -> bool:
    """On the true plant. Gains that cannot be computed are not."""
    try:
        return bool(judge().quality(case.true, *gains(), case.T).usable)
    except (ValueError, OverflowError):
        return False


class Outcome(NamedTuple):
    """How both methods did on one case."""

    textbook: bool
    designed: bool
    wrong_yes: bool
    seconds: float


def outcome(case: Case) -> Outcome | None:
    """None for a plant that has no stable decoupling controller."""
    given, start = case.given, time.process_time()
    result = ms.design(ms.Plant(*(given.get(key) for key in "ABCD"), given.get("dt", 0)))
    seconds = time.process_time() - start
    if result.verdict == "not_decouplable":
        return None
    textbook = is_usable(case, lambda: falb_wolovich(given))
    if result.verdict != "decouplable" or result.controller is None:
        return Outcome(textbook, False, False, seconds)
    gains = judge().gains(given, result.controller.to_dict(), True)
    as_given = judge().quality(given, *gains)
    wrong = not (as_given.stable and as_given.coupling < 1e-3)
    return Outcome(textbook, is_usable(case, lambda: gains), wrong, seconds)


def usable_table(seed: int) -> None:
    """One row for each way of disguising the plants."""
    print('| Plants | Of | Falb–Wolovich | `design` | Wrong "yes" | Median, s | Missed |')
    print("|---|--:|--:|--:|--:|--:|---|")
    for title, variant in VARIANTS.items():
        cases = ((name, variant(plant, seed)) for name, plant in published())
        found = {name: done for name, case in cases if case and (done := outcome(case))}
        textbook, designed, wrong, seconds = zip(*found.values(), strict=True)
        missed = ", ".join(name for name, done in found.items() if not done.designed)
        counts = " | ".join(str(sum(column)) for column in (textbook, designed, wrong))
        print(
            f"| {title} | {len(found)} | {counts} | {median(seconds):.2f} | {missed} |", flush=True
        )


def large_table(seed: int) -> None:
    """Dense random plants whose first two outputs have the same row in the decoupling matrix."""
    print("| States, inputs, outputs | Order | `design`, s | `solve_continuous_are`, s | Ratio |")
    print("|---|--:|--:|--:|--:|")
    for inputs in (3, 4):
        rng = np.random.default_rng(seed)
        A = rng.normal(size=(LARGE, LARGE)) / LARGE**0.5 - 1.2 * np.eye(LARGE)
        B, C = rng.normal(size=(LARGE, inputs)), rng.normal(size=(3, LARGE))
        C[1] += (C[0] - C[1]) @ B @ linalg.pinv(B)
        start = time.process_time()
        linalg.solve_continuous_are(A, B, np.eye(LARGE), np.eye(inputs))
        middle = time.process_time()
        result = ms.design((A, B, C))
        riccati, seconds = middle - start, time.process_time() - middle
        if result.verdict != "decouplable" or result.controller is None:
            sys.exit(f"no controller for the large plant: {result.reason}")
        times = f"{seconds:.1f} | {riccati:.1f} | {seconds / riccati:.1f}"
        print(f"| {LARGE}, {inputs}, 3 | {result.controller.order} | {times} |", flush=True)


def main() -> None:
    """Print the tables. Times are CPU seconds."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="of rotations, outputs and plants")
    parser.add_argument("--only", choices=("usable", "large"))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # the judge and the textbook meet ill-conditioned matrices
    if arguments.only != "large":
        if SHARED.is_dir():
            usable_table(arguments.seed)
        else:
            print("The published plants are in the folder ../shared, which is absent.")
        print()
    if arguments.only != "usable":
        large_table(arguments.seed)


if __name__ == "__main__":
    main()
