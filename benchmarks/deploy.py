"""Limits in the compiled C, the time of a step, and the PI form. Prints Markdown.

The plants and the judges, limited.py and dead_time.py, are those of the folder ../shared.
"""

import argparse
import importlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np

import morgan_search as ms

SHARED = Path(__file__).resolve().parents[2] / "shared"

# The reference jumps far out of reach and back, so that the governor is always at work.
TIMER = """#include <stdio.h>
#include <time.h>
#include "law.h"
int main(void)
{
    enum { STEPS = 100000 };
    law_state state;
    double z[LAW_MEASURED] = {0}, r[LAW_REFERENCES], u[LAW_INPUTS];
    law_reset(&state);
    const clock_t start = clock();
    for (int k = 0; k < STEPS; k++) {
        for (int i = 0; i < LAW_REFERENCES; i++)
            r[i] = (k / (100 + 30 * i)) % 2 ? 100 : -100;
        law_step(&state, z, r, NULL, u);
    }
    printf("%g", 1e6 * (double)(clock() - start) / CLOCKS_PER_SEC / STEPS);
    return u[0] != u[0];
}
"""


def judge(name: str) -> Any:
    """A module of ../shared."""
    sys.dont_write_bytecode = True
    sys.path.append(str(SHARED))
    return importlib.import_module(name)


def row(*cells: object) -> None:
    """Print one line of a table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(title: str, *cells: str) -> None:
    """Begin a table."""
    print(f"\n## {title}\n")
    row(*cells)
    row(*["---"] * len(cells))


def microseconds(folder: Path) -> str:
    """The processor time of one step of the law.c in this folder."""
    (folder / "timer.c").write_text(TIMER)
    subprocess.run(["cc", "-std=c99", "-O2", "timer.c", "law.c", "-lm"], cwd=folder, check=True)
    return f"{float(subprocess.check_output([folder / 'a.out'])):.1f}"


def limits() -> None:
    """The faults that the judge finds in the C, for each published task."""
    limited = judge("limited")
    header("Limits", "Plant", "Feedback", "Faults", "Rows of the governor", "µs a step")
    for task in json.loads((SHARED / "tasks" / "limits.json").read_text()):
        path = SHARED / task["plant"]
        options = {key: task[key] for key in ("bandwidth", "steps", "limits")}
        for observer in (False, True):
            plant = ms.load(path, sample=task["period"])
            result = ms.design(plant, observer=observer, rate_limits=task["rates"], **options)
            if result.verdict != "decouplable" or not result.controller:
                row(task["name"], result.feedback, result.verdict, "", "")
                continue
            with tempfile.TemporaryDirectory() as name:
                ms.save(result, source := Path(name) / "law.c")
                whole = json.loads(path.read_text()) | task
                faults = limited.faults(whole, limited.compiled(source), not observer)
                governor = result.controller.law.governor
                cells = ", ".join(faults) or "none", len(governor.rows) if governor else 0
                row(task["name"], result.feedback, *cells, microseconds(Path(name)))


def steps() -> None:
    """Seeded plants of 10 states, 3 inputs and 3 outputs, with limits and rates."""
    header("A step in C", "Seed", "Feedback", "µs in doubles")
    for seed in range(3):
        rng = np.random.default_rng(seed)
        A, B, C = rng.normal(size=(10, 10)) - 4 * np.eye(10), *rng.normal(size=(2, 10, 3))
        plant = ms.load(ms.Plant(A.round(2), B.round(2), C.T.round(2)), sample=0.02)
        for observer in (False, True):
            result = ms.design(plant, observer=observer, bandwidth=3, limits=1, rate_limits=5)
            with tempfile.TemporaryDirectory() as name:
                ms.save(result, Path(name) / "law.c")
                row(seed, result.feedback, microseconds(Path(name)))


def pi() -> None:
    """The PI form with only the steps given, beside a static decoupler with PI loops."""
    columns = "Decoupler", "Errors, over the rival's", "Coupling", "The rival's", "Settles"
    header("The PI form", "Plant", *columns, "Peak input, over the steady one", "CPU s")
    ratios = []
    for path in sorted(SHARED.glob("process/*.json")):
        data, start = json.loads(path.read_text()), time.process_time()
        result = ms.design(path, steps=data["steps"], form="pi")
        seconds, rival = time.process_time() - start, data["expected"]["decoupled_pi"]
        if result.verdict != "decouplable" or not (result.controller and result.pi):
            row(path.stem, result.verdict, *[""] * 6)
            continue
        worst = judge("dead_time").worst(data, result.controller.to_dict())
        ratios.append((worst.tracking * worst.load / rival["tracking"] / rival["load"]) ** 0.5)
        figures = (f"{x:.2f}" for x in (ratios[-1], worst.coupling, rival["coupling"]))
        last = "yes" if worst.settles else "no", f"{worst.inputs:.1f}", f"{seconds:.1f}"
        row(path.stem, result.pi.decoupler, *figures, *last)
    print(f"\nThe geometric mean of the errors is {geometric_mean(ratios):.2f} of the rival's.")


def main() -> None:
    """Print the tables that are asked for, or all."""
    tables = {"limits": limits, "steps": steps, "pi": pi}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(tables))
    only = parser.parse_args().only
    for name in [only] if only else tables:
        if name != "steps" and not SHARED.is_dir():
            print(f"\n{name}: skipped, as the folder ../shared is absent.")
        elif name != "pi" and not shutil.which("cc"):
            print(f"\n{name}: skipped, as there is no C compiler.")
        else:
            tables[name]()


if __name__ == "__main__":
    main()
