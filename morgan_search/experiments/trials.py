"""The tasks of a hunt: trying a batch of plants, and shrinking a counterexample."""

import time
from dataclasses import dataclass
from typing import Any

from morgan_search.errors import InputError
from morgan_search.experiments.conjecture import CodeFailed, Conjecture, Outcome, Results
from morgan_search.experiments.shrinking import shrunk
from morgan_search.experiments.sources import Supply
from morgan_search.experiments.tasks import Record
from morgan_search.model.plant import Plant, amended
from morgan_search.questions.solving.families import families
from morgan_search.questions.solving.solve import solve
from morgan_search.results.plant_file import plant_data

BATCH = 50
"""Plants in a task: enough to hide the cost of sending it, and little to lose."""

_SHRINKING = 10  # times the limit for one plant
_MOST_EVIDENCE = 4


def blank(number: int) -> Record:
    """The keys of a hunt's line. A batch has a number from 1, and a shrinking one below 0."""
    return {"task": number, "status": None, "reason": None, "seconds": None, "answer": None}


@dataclass(frozen=True)
class Trial:
    """The claim on a batch of plants. Its answer lists their numbers by outcome."""

    number: int
    supply: Supply
    conjecture: Conjecture

    @property
    def time_limit(self) -> float:
        """The seconds for all of them."""
        return len(self.supply.numbers) * (self.conjecture.time_limit + 2)

    def record(self, status: str, **found: Any) -> Record:
        """The task's line."""
        return blank(self.number) | {"status": status} | found

    def perform(self) -> Record:
        """Stops at a plant on which the user's code fails, and then answers with that plant."""
        start, outcomes = time.process_time(), {outcome.value: list[int]() for outcome in Outcome}
        for number in self.supply.numbers:
            plant = None
            try:
                plant = self.supply.plant(number)
                outcome = self.conjecture.test(plant)[0] if plant else Outcome.SKIPPED
            except CodeFailed as error:
                reason = f"{error} on {plant.name}" if plant else str(error)
                return self.record("raised", reason=reason, answer=plant and plant_data(plant))
            outcomes[outcome].append(number)
        return self.record("done", seconds=round(time.process_time() - start, 5), answer=outcomes)


@dataclass(frozen=True)
class Shrinking:
    """One counterexample, made small and backed by proofs. `supply` holds it alone."""

    number: int
    supply: Supply
    conjecture: Conjecture

    @property
    def time_limit(self) -> float:
        """The seconds for the shrinking, for the last trials and for the certificates."""
        return (_SHRINKING + 4 + _MOST_EVIDENCE) * (self.conjecture.time_limit + 2)

    def record(self, status: str, **found: Any) -> Record:
        """The task's line."""
        return blank(self.number) | {"status": status} | found

    def perform(self) -> Record:
        """The answer has the plant as found and as shrunk, and results for `verify`."""
        start, found = time.perf_counter(), self.supply.plant(self.supply.numbers[0])
        end = start + _SHRINKING * self.conjecture.time_limit

        def fails(plant: Plant) -> bool:
            try:
                return (
                    time.perf_counter() < end and self.conjecture.test(plant)[0] is Outcome.FAILED
                )
            except CodeFailed:  # the claim was not written for a plant of this shape
                return False

        if found is None or not fails(found):
            raise InputError(
                "it did not fail a second time; the source and the claim must give the same for "
                "the same seed"
            )
        smallest = shrunk(found, fails, self.conjecture.time_limit)
        name = found.name if smallest is found else f"shrunk from {found.name}"
        smallest, complete = amended(smallest, name=name), time.perf_counter() < end
        answer = {
            "found": plant_data(found),
            "plant": plant_data(smallest),
            "complete": complete,
            "evidence": self._evidence(smallest, self.conjecture.test(smallest)[1]),
        }
        return self.record("done", seconds=round(time.perf_counter() - start, 5), answer=answer)

    def _evidence(self, plant: Plant, results: Results) -> list[Record]:
        """The proved table of families, and each `solve` that the claim asked for."""
        every = any(options.get("all_degrees") for _, options in results.asked)
        questions: list[Any] = [(families, {"all_degrees": every})]
        questions += [(solve, options) for asked, options in results.asked if asked is solve]
        proved = {"certificate": True, "time_limit": self.conjecture.time_limit}
        return [
            question(plant, **(options | proved)).to_dict()
            for question, options in questions[:_MOST_EVIDENCE]
        ]
