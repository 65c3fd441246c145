"""How designs with two degrees of freedom do beside their rivals, and how fast. Prints Markdown.

The tasks and the judges, robust.py and dead_time.py, are those of the folder ../shared.
"""

import argparse
import json
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any, NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from run import command
from scipy import linalg

import morgan_search as ms
from morgan_search.lti.riccati import lqr

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
LEAST_RATIO = 0.1
sys.dont_write_bytecode = True
sys.path.append(str(SHARED))


def read(name: str) -> Any:
    """A JSON file of the shared folder."""
    return json.loads((SHARED / name).read_text(encoding="utf-8"))


def timed(*arguments: Any, **options: Any) -> tuple[Any, float]:
    """A design, and its CPU seconds."""
    start = time.process_time()
    return ms.design(*arguments, **options), time.process_time() - start


def lq_servos(P: Any, bandwidth: float, inputs: Any, observer: bool) -> Iterator[tuple[Any, ...]]:
    """LQ servos with integral action that follow a diagonal model, over a ladder of weights.

    The model and the references join the plant as slow states that no input moves.
    """
    (A, B, C, D), (n, count), m = P, P[1].shape, len(P[2])
    pole = bandwidth / np.sqrt(np.sqrt(2) - 1)
    model = np.kron([[-pole, pole, 0], [0, -pole, pole], [0, 0, -1e-6 * pole]], np.eye(m))
    x, summed, w = np.split(np.eye(n + 4 * m), [n, n + m])
    error, third = C @ x - w[:m], bandwidth / 3
    joint = np.vstack([A @ x, third * error, model @ w])
    into, seen = np.vstack([B, third * D, np.zeros((3 * m, count))]), np.vstack([error, summed])
    direct, sizes = np.vstack([D, 0 * D]), np.diag(np.square(inputs))
    noises = 10.0 ** np.arange(-2, 7, 2) if observer else [None]
    for weight, noise in product(10.0 ** np.arange(-6, 2.1), noises):
        try:
            R = weight * np.linalg.inv(sizes) + D.T @ D
            K = lqr(joint, into, seen.T @ seen, R, False, seen.T @ direct)[0]
            rates = joint + into @ K
            if noise is None:
                own, given = np.s_[n:-m], [*range(n), *range(-m, 0)]
                yield rates[own, own], rates[own][:, given], K[:, own], K[:, given]
                continue
            L = -lqr(A.T, C.T, noise * B @ sizes @ B.T, np.eye(m), False)[0].T
        except np.linalg.LinAlgError:
            continue
        gain = np.vstack([L, third * np.eye(m), np.zeros((3 * m, m))])
        rates = (rates - gain @ (C @ x + D @ K))[:-m]
        to_u = np.hstack([np.zeros((count, m)), K[:, -m:]])
        yield rates[:, :-m], np.hstack([gain[:-m], rates[:, -m:]]), K[:, :-m], to_u


class Outcome(NamedTuple):
    """A coupling over the rival's, or None for a miss."""

    name: str
    ratio: float | None
    seconds: float = 0


def row(title: str, outcomes: list[Outcome]) -> None:
    """One line of the table of errors."""
    met = [max(found.ratio, LEAST_RATIO) for found in outcomes if found.ratio is not None]
    missed = [found.name for found in outcomes if found.ratio is None]
    seconds = median(found.seconds for found in outcomes)
    cells = [
        len(outcomes),
        len(met),
        f"{geometric_mean(met):.2f}",
        f"{seconds:.1f}" * bool(seconds),
    ]
    print(f"| {title} | {' | '.join(map(str, cells))} | {', '.join(missed[:6])} |", flush=True)


def under_errors(kind: str, servo: bool) -> Iterator[Outcome]:
    """Our design, or else the best of our servos as the judge sees them."""
    import robust
    import usable

    for task in read("tasks/errors.json"):
        if kind not in task["expected"]:
            continue
        P, w, states = usable.matrices(read(task["plant"])), task["bandwidth"], kind == "states"
        steps, seconds = np.array(task["steps"]), 0.0
        if servo:
            scaled = (*P[:2], P[2] / steps[:, None], P[3] / steps[:, None])
            loops = [(scaled, K) for K in lq_servos(scaled, w, task["inputs"], not states)]
        else:
            errors = {"gain_error": robust.GAIN_ERROR, "delay_error": robust.delay_error(P, w)}
            result, seconds = timed(P, bandwidth=w, steps=steps, observer=not states, **errors)
            works = result.verdict == "decouplable"
            loops = (
                [robust.in_steps(P, result.controller.to_dict(), states, steps)] if works else []
            )
        figures = (robust.robustness(*loop, states, w) for loop in loops)
        good = [
            found.coupling / task["expected"][kind]["lq_servo"]
            for found in figures
            if np.isfinite(found.coupling) and robust.meets(found, task["inputs"])
            if servo or found.nominal < 1e-3
        ]
        yield Outcome(task["name"], min(good, default=None), seconds)


def over_operating_points() -> Iterator[Outcome]:
    """With state feedback."""
    import robust
    import usable

    for task in read("tasks/operating_points.json"):
        models, w = list(map(usable.matrices, task["models"])), task["bandwidth"]
        result, seconds = timed(models, bandwidth=w)
        ratio = None
        if result.verdict == "decouplable":
            K = robust.shaped(result.controller.to_dict(), models[0], True)
            found, worst = (
                robust.robustness(models[0], K, True, w),
                robust.across(models, K, True, w),
            )
            if found.nominal < 1e-3 and robust.meets(found, task["inputs"]) and np.isfinite(worst):
                ratio = worst / task["expected"]["lq_servo"]
        yield Outcome(task["name"], ratio, seconds)


def errors_table() -> None:
    """The worst coupling over that of the shared folder's LQ servo."""
    print("| Tasks | Of | Met | Coupling over the rival's | Median, s | Missed |")
    print("|---|--:|--:|--:|--:|---|")
    row("Errors, state feedback", list(under_errors("states", False)))
    row("Errors, `--observer`", list(under_errors("outputs", False)))


def points_table() -> None:
    """Its further row."""
    row("Operating points", list(over_operating_points()))


def servo_table() -> None:
    """Its rows for our own servo."""
    row("Our own LQ servo, state feedback", list(under_errors("states", True)))
    row("Our own LQ servo, outputs", list(under_errors("outputs", True)))


def process_table() -> None:
    """With only the steps given, beside the best published or decoupled PID."""
    import dead_time

    print("\n| Plant | Period | `design` | Rival | Ratio | Nominal coupling | Inputs | s |")
    print("|---|--:|---|---|--:|--:|--:|--:|")
    ratios = []
    for path in sorted(SHARED.glob("process/*.json")):
        plant = read(f"process/{path.name}")
        result, seconds = timed(path, steps=plant["steps"])
        K, rival = result.controller.to_dict(), plant["expected"]["best_pid"]
        worst, nominal = dead_time.worst(plant, K), dead_time.performance(plant, K)
        ratios.append((worst.tracking * worst.load / rival["tracking"] / rival["load"]) ** 0.5)
        fails = " (fails)" * (result.verdict != "decouplable" or not worst.settles)
        figures = (" / ".join(f"{x:.3g}" for x in three) for three in (worst[:3], rival.values()))
        rest = f"{ratios[-1]:.2f} | {nominal.coupling:.2g} | {worst.inputs:.1f} | {seconds:.1f}"
        print(
            f"| `{path.stem}`{fails} | {K['dt']:g} | {' | '.join(figures)} | {rest} |", flush=True
        )
    print(f"\nThe geometric mean of the ratios is {geometric_mean(ratios):.2f}.")


def command_table() -> None:
    """Whole commands, with their start-up."""
    rng, n = np.random.default_rng(0), 100
    A = rng.normal(size=(n, n)) / n**0.5 - 1.2 * np.eye(n)
    B, C = rng.normal(size=(n, 4)), rng.normal(size=(4, n))
    errors = ["--gain-error", "0.1", "--delay-error", "0.1", "--bandwidth", "1"]
    print("\n| `design` | s | MB |\n|---|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        large = Path(folder) / "large.json"
        large.write_text(json.dumps({"A": A.tolist(), "B": B.tolist(), "C": C.tolist()}))
        commands = {
            "Wood–Berry": [ROOT / "examples" / "wood_berry.m"],
            "`ten_by_ten`, with delays": [SHARED / "faults" / "ten_by_ten.json"],
            "100 states and 4 outputs, with errors": [large, *errors],
            "The same with `--observer`": [large, *errors, "--observer"],
        }
        for title, arguments in commands.items():
            run = command("design", *arguments, statuses="0")
            print(f"| {title} | {run.seconds:.1f} | {run.megabytes:.0f} |", flush=True)


TABLES = {
    "errors": errors_table,
    "points": points_table,
    "servo": servo_table,
    "process": process_table,
    "commands": command_table,
}


def main() -> None:
    """Print the tables. Times are CPU seconds, but for the whole commands."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=TABLES, action="append")
    if not SHARED.is_dir():
        sys.exit("The tasks are in the folder ../shared, which is absent.")
    warnings.simplefilter("ignore", linalg.LinAlgWarning)
    for name in parser.parse_args().only or TABLES:
        TABLES[name]()


if __name__ == "__main__":
    main()
