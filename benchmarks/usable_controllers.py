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
from functools import cache
from pathlib import Path
from statistics import mean, median
from typing import Any, NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from scipy import linalg, signal

import morgan_search as ms
from morgan_search.results.design import DesignResult

SHARED = Path(__file__).resolve().parents[2] / "shared"
LARGE = 400
THIN = 0.25  # a disk margin
ALIKE = 2  # the factor within which two designs count as the same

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
    order: int = 0
    thin: bool = False
    unwarned: bool = False


def designed(plant: Data) -> tuple[DesignResult, float]:
    """The design with no options, and its CPU time."""
    return _designed(json.dumps([*(plant.get(key) for key in "ABCD"), plant.get("dt", 0)]))


@cache
def _designed(matrices: str) -> tuple[DesignResult, float]:
    plant, start = ms.Plant(*json.loads(matrices)), time.process_time()
    return ms.design(plant), time.process_time() - start


def outcome(case: Case) -> Outcome | None:
    """None for a plant that has no stable decoupling controller."""
    given, (result, seconds) = case.given, designed(case.given)
    if result.verdict == "not_decouplable":
        return None
    textbook = is_usable(case, lambda: falb_wolovich(given))
    if result.verdict != "decouplable" or not result.controller or not result.measured:
        return Outcome(textbook, False, False, seconds)
    gains = judge().gains(given, result.controller.to_dict(), True)
    as_given = judge().quality(given, *gains)
    wrong = not (as_given.stable and as_given.coupling < 1e-3)
    thin = result.measured.disk_margin < THIN
    unwarned = thin and not any("disk margin" in warning for warning in result.warnings)
    usable, order = is_usable(case, lambda: gains), result.controller.order
    return Outcome(textbook, usable, wrong, seconds, order, thin, unwarned)


def usable_table(seed: int) -> None:
    """One row for each way of disguising the plants."""
    print(
        '| Plants | Of | Falb–Wolovich | `design` | Wrong "yes" | Mean order '
        f"| Disk margin below {THIN} | Of those, not warned of | Median, s | Missed |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|--:|--:|---|")
    for title, variant in VARIANTS.items():
        cases = ((name, variant(plant, seed)) for name, plant in published())
        found = {name: done for name, case in cases if case and (done := outcome(case))}
        textbook, usable, wrong, seconds, order, thin, unwarned = zip(*found.values(), strict=True)
        missed = ", ".join(name for name, done in found.items() if not done.designed)
        cells = [title, len(found), sum(textbook), sum(usable), sum(wrong), f"{mean(order):.1f}"]
        cells += [sum(thin), sum(unwarned), f"{median(seconds):.2f}", missed]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def in_other_time(plant: Data, bandwidth: float, seed: int) -> tuple[Data, float] | None:
    """With time in units 3,600 times smaller, and the factor that this puts on every speed."""
    (A, B, C, D), dt = judge().matrices(plant), plant.get("dt", 0)
    if dt is True:
        return None
    scale = 1 if dt else 3600
    return judge().as_plant(A / scale, B / scale, C, D, float(dt) * 3600), 1 / 3600


def in_other_states(plant: Data, bandwidth: float, seed: int) -> tuple[Data, float]:
    """With each state rescaled by up to 1,000 either way."""
    A, B, C, D = judge().matrices(plant)
    x = 10 ** np.random.default_rng(seed).uniform(-3, 3, len(A))
    return judge().as_plant(A * x / x[:, None], B / x[:, None], C * x, D, plant.get("dt", 0)), 1


def sampled_fast(plant: Data, bandwidth: float, seed: int) -> tuple[Data, float] | None:
    """With a sample rate of 500 times the bandwidth."""
    if plant.get("dt"):
        return None
    *matrices, dt = signal.cont2discrete(judge().matrices(plant), 2 * np.pi / (500 * bandwidth))
    return judge().as_plant(*matrices, dt), 1


CHANGES: dict[str, Callable[[Data, float, int], tuple[Data, float] | None]] = {
    "Time in units 3,600 times smaller": in_other_time,
    "Each state rescaled by up to 1,000 either way": in_other_states,
    "Sampled 500 times faster than the highest bandwidth": sampled_fast,
}


def figures(plant: Data, speed: float = 1) -> Any:
    """The bandwidths and the peak of each input. Without a controller they are not numbers."""
    result = designed(plant)[0]
    if result.verdict != "decouplable" or not (measured := result.measured):
        return np.nan
    peaks = np.max(measured.input_peaks, axis=1)
    return np.append(np.array(measured.bandwidths) / speed, np.maximum(peaks, 1e-6 * peaks.max()))


def units_table(seed: int) -> None:
    """Whether a plant gets the same design when it is described otherwise."""
    print(f"| The same plant | Of | Bandwidths and input peaks within a factor {ALIKE} | Others |")
    print("|---|--:|--:|---|")
    for title, change in CHANGES.items():
        factors = {}
        for name, plant in published():
            before, m = figures(plant), len(plant["C"])
            lagging = np.isfinite(before)  # a channel without lag has no bandwidth
            if not np.ndim(before) or not lagging[:m].any():
                continue
            if changed := change(plant, before[:m][lagging[:m]].max(), seed):
                factors[name] = np.exp(abs(np.log((figures(*changed) / before)[lagging])).max())
        others = [
            f"{name} ({factor:.2g})" for name, factor in factors.items() if not factor < ALIKE
        ]
        counts = f"{len(factors)} | {len(factors) - len(others)}"
        print(f"| {title} | {counts} | {', '.join(others)} |", flush=True)


def sensors_table(seed: int) -> None:
    """Output feedback from the outputs and two more sensors, each a random mixture of states."""
    print(
        f"| Plants with more sensors | Stable and decoupled | Disk margin below {THIN} | Others |"
    )
    print("|--:|--:|--:|---|")
    results = {}
    for name, plant in published():
        A, B, C, D = judge().matrices(plant)
        extra = np.random.default_rng(seed).normal(size=(2, len(A))) * (abs(C).max() or 1)
        Cs, Ds = np.vstack([C, extra]), np.pad(D, ((0, 2), (0, 0)))
        results[name] = ms.design(ms.Plant(A, B, C, D, plant.get("dt", 0), Cs=Cs, Ds=Ds))
    good = [r.measured for r in results.values() if r.verdict == "decouplable" and r.measured]
    others = [f"{name} ({r.verdict})" for name, r in results.items() if r.verdict != "decouplable"]
    thin = sum(measured.disk_margin < THIN for measured in good)
    print(f"| {len(results)} | {len(good)} | {thin} | {', '.join(others)} |")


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
    shared = {"usable": usable_table, "units": units_table, "sensors": sensors_table}
    tables = shared | {"large": large_table}
    parser.add_argument("--only", choices=tables, action="append")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # the judge and the textbook meet ill-conditioned matrices
    for name in arguments.only or tables:
        if name in shared and not SHARED.is_dir():
            print("The published plants are in the folder ../shared, which is absent.")
        else:
            tables[name](arguments.seed)
        print()


if __name__ == "__main__":
    main()
