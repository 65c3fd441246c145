"""Groups and disturbances on generated plants: the undecided answers, and the cost.

Prints Markdown. Times are CPU time.
"""

import argparse
import random
import time
from collections import Counter
from typing import Any

import morgan_search as ms
from morgan_search import generators
from morgan_search.model.conditions import BlockStructure
from morgan_search.model.structure import Structure

KINDS = ("groups", "measured disturbances", "unmeasured disturbances")
TIME_LIMIT = 60
COMPARED = 8  # one plant in so many also gets plain `solve`, for the ratio of the times


def right_invertible(rng: random.Random, outputs: int) -> ms.Plant:
    """Chains of integrators, a planted loop or a sparse plant, with up to two spare inputs."""
    while True:
        seed, source, spare = rng.getrandbits(32), rng.randrange(4), rng.choice([0, 1, 1, 2])
        lengths = [rng.randint(1, 4) for _ in range(outputs + spare)]
        if source < 2:
            plant = generators.integrator_chains(lengths, outputs, seed=seed)
        elif source == 2:
            plant = generators.planted(lengths[:outputs], spare, seed=seed).plant
        else:
            states = len(lengths) + rng.randint(0, 6)
            plant = generators.sparse_random(states, len(lengths), outputs, seed=seed)
        if not Structure(plant).obstacle:
            return plant


def question(kind: str, seed: int) -> tuple[ms.Plant, dict[str, Any]]:
    """Three to five outputs in random groups, or two to four with one or two disturbances."""
    rng = random.Random(f"{kind == 'groups'} {seed}")
    if kind == "groups":
        m = rng.randint(3, 5)
        order = rng.sample(range(1, m + 1), m)
        cuts = sorted(rng.sample(range(1, m), rng.randint(1, m - 2)))
        groups = [order[a:b] for a, b in zip([0, *cuts], [*cuts, m], strict=True)]
        return right_invertible(rng, m), {"groups": groups}
    plant = right_invertible(rng, rng.randint(2, 4))
    plant = generators.disturbed(plant, rng.choice([1, 1, 2]), seed=seed)
    return plant, {"reject": True, "feedforward": "all" if kind == KINDS[1] else None}


def measure(kind: str, count: int, stable: bool, check: bool) -> str:
    """The row of one kind of question."""
    tally = Counter[str]()
    own: list[float] = []
    plain: list[float] = []
    for seed in range(count):
        plant, options = question(kind, seed)
        for times, asked in ((plain, {}), (own, options))[bool(seed % COMPARED) :]:
            start = time.process_time()
            result = ms.solve(plant, stable=stable, time_limit=TIME_LIMIT, **asked)
            times.append(time.process_time() - start)
        tally[result.verdict] += 1
        if result.verdict == "decouplable" and result.conditions:
            structure = BlockStructure(Structure(result.plant), result.conditions)
            tally["singular"] += not structure.regular_feedback_suffices
        if check and result.verdict != "undecided":
            if result.verdict == "not_decouplable":
                result = ms.solve(plant, stable=stable, certificate=True, **options)
            backed = result.exact or result.certificate
            tally["verified"] += bool(backed and ms.verify(result.plant, result))
    counts = [count, *map(tally.__getitem__, ("decouplable", "singular", "undecided"))]
    cells = [f"{number:,}" for number in counts + [tally["verified"]] * check]
    cost = f"{1000 * sum(own) / count:.0f} ms | {sum(own[::COMPARED]) / sum(plain):.1f}"
    return f"| {kind}{', stable' * stable} | {' | '.join(cells)} | {cost} |"


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=4000, help="questions of each kind")
    parser.add_argument("--stable", action="store_true", help="ask for a stable loop")
    parser.add_argument("--verify", action="store_true", help="verify all gains and certificates")
    given = parser.parse_args()
    ms.solve(generators.sparse_random(4, 3, 1))  # SciPy is imported before anything is timed
    headers = ["Question", "Asked", "Yes", "Yes, by singular feedback only", "Undecided"]
    headers += [*["Verified"] * given.verify, "Mean time", "Times plain `solve`"]
    print(f"| {' | '.join(headers)} |\n{'|---' * len(headers)}|")
    for kind in KINDS:
        print(measure(kind, given.count, given.stable, given.verify), flush=True)


if __name__ == "__main__":
    main()
