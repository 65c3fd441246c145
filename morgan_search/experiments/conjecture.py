"""A claim, and what becomes of it on one plant."""

import inspect
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache, partial
from typing import Any, cast

import numpy as np

from morgan_search.deadline import GRACE, Deadline, OutOfTime
from morgan_search.errors import InputError, MorganError
from morgan_search.experiments.user_code import UserCode
from morgan_search.model.plant import Plant
from morgan_search.model.structure import Structure
from morgan_search.questions.problem import Problem
from morgan_search.questions.solving.compare import compare
from morgan_search.questions.solving.families import families
from morgan_search.questions.solving.invariants import Invariants
from morgan_search.questions.solving.solve import solve
from morgan_search.questions.solving.static_feedback import verdict_alone
from morgan_search.results.compare import CompareResult
from morgan_search.results.families import FamiliesResult
from morgan_search.results.solve import SolveResult
from morgan_search.search.findings import Verdict
from morgan_search.search.plugins import describe


class Outcome(StrEnum):
    """What a plant says of a claim."""

    HELD = "held"
    FAILED = "failed"
    SKIPPED = "skipped"
    UNDECIDED = "undecided"


class CodeFailed(InputError):
    """The user's claim or source raised an exception, or returned what it should not."""


class _OurFault(BaseException):
    """A bug of ours under a claim. No `except Exception` of the claim's may hide it."""


class _DesignOnUse(SolveResult):
    """The answer of plain `solve`, whose design is tuned once more than the verdict is read."""

    def __init__(self, verdict: Verdict, whole: Callable[[], SolveResult]) -> None:
        object.__getattribute__(self, "__dict__").update(verdict=verdict, whole=whole)

    def __getattribute__(self, name: str) -> Any:
        own = object.__getattribute__(self, "__dict__")
        return own[name] if name == "verdict" else getattr(own["whole"](), name)


class Results:
    """The answers about one plant, each found when the claim asks for it.

    The methods take the options of the functions of their names.
    """

    def __init__(self, plant: Plant, deadline: Deadline, strategy: Any = None) -> None:
        self._plant = plant
        self._invariants: Invariants | None = None
        self._verdict: Verdict | None = None
        self._defaults = {"time_limit": deadline} | ({"strategy": strategy} if strategy else {})
        self._answers: dict[str, Any] = {}
        self.asked: list[tuple[Callable[..., Any], dict[str, Any]]] = []
        """The questions so far, with their options."""
        self.open = False
        """Whether an answer left something undecided, so that nothing may be built on it."""

    def structure(self) -> Invariants:
        """The invariants that `structure` gives, by the same names. Only those used cost time."""
        self._invariants = self._invariants or Invariants(Structure(self._plant))
        return self._invariants

    def solve(self, **options: Any) -> SolveResult:
        """A design, or the reason for none."""
        whole = partial(self._ask, solve, options)
        if options or "strategy" in self._defaults or self._plant.parameters:
            return cast(SolveResult, whole())
        if self._verdict is None:
            with self._our_work(solve, options):
                problem = Problem(self._plant, None, self._defaults["time_limit"])
                self._verdict = problem.basics(*verdict_alone(problem))["verdict"]
            self._note(solve, options, self._verdict is Verdict.UNDECIDED)
        return _DesignOnUse(self._verdict, whole)

    def families(self, **options: Any) -> FamiliesResult:
        """The decouplable families."""
        result: FamiliesResult = self._ask(families, options)
        return result

    def compare(self, **options: Any) -> CompareResult:
        """Their fixed poles."""
        result: CompareResult = self._ask(compare, options)
        return result

    def _ask(self, question: Callable[..., Any], options: dict[str, Any]) -> Any:
        key = repr((question.__name__, sorted(options.items())))
        if key not in self._answers:
            _signature(question).bind(self._plant, **options)
            with self._our_work(question, options):
                self._answers[key] = question(self._plant, **(self._defaults | options))
            self._note(question, options, _is_open(self._answers[key], options))
        return self._answers[key]

    def _note(self, question: Callable[..., Any], options: dict[str, Any], is_open: bool) -> None:
        if options or (question, options) not in self.asked:
            self.asked.append((question, options))
        self.open |= is_open

    @contextmanager
    def _our_work(self, question: Callable[..., Any], options: dict[str, Any]) -> Iterator[None]:
        try:
            yield
        except (MorganError, OutOfTime):
            raise
        except Exception as error:
            if "strategy" in self._defaults | options or "backend" in options:
                raise  # it may be the user's
            raise _OurFault(f"{question.__name__} failed on {self._plant!r}") from error


_signature = lru_cache(maxsize=16)(inspect.signature)


def _is_open(result: Any, options: dict[str, Any]) -> bool:
    """The literal reading never decides what it does not find, and a claim about it knows that."""
    if options.get("literal"):
        return False
    rows = result.families if isinstance(result, CompareResult) and options.get("stable") else ()
    return bool(
        result.verdict == "undecided"
        or getattr(result, "undecided_count", 0)
        or any(row.stable is None for row in rows)
    )


def takes_results(claim: Any) -> bool:
    """Whether a claim takes the results after the plant."""
    for arguments in ((None, None), (None,)):
        try:
            inspect.signature(claim).bind(*arguments)
        except (TypeError, ValueError):
            continue
        return len(arguments) == 2
    raise InputError("a claim is a function of (plant, results), or of the plant alone")


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """The user's own loops have no checkpoints. Where there is no alarm, the worker is killed."""

    def ring(*_: object) -> None:
        raise OutOfTime

    if not hasattr(signal, "setitimer"):
        yield
        return
    before = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, seconds, GRACE)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


@dataclass(frozen=True)
class Conjecture:
    """A claim, with the seconds that it may take on one plant."""

    claim: UserCode
    takes_results: bool
    time_limit: float
    strategy: UserCode | None

    def test(self, plant: Plant) -> tuple[Outcome, Results]:
        """Try the claim, in the main thread of a worker."""
        deadline, claim = Deadline(self.time_limit), self.claim.load()
        results = Results(plant, deadline, self.strategy and self.strategy.load())
        answer: Any = None
        try:
            with deadline.stoppable(2 * GRACE), _alarm(self.time_limit + 2 * GRACE):
                answer = claim(plant, results) if self.takes_results else claim(plant)
        except (Exception, SystemExit) as error:
            if not results.open and deadline.remaining():
                raise CodeFailed(f"the claim raised {describe(error)}") from None
        if results.open or deadline.stopped or not deadline.remaining():
            return Outcome.UNDECIDED, results
        if answer is None:
            return Outcome.SKIPPED, results
        if not isinstance(answer, bool | np.bool_):
            kind = type(answer).__name__
            raise CodeFailed(f"the claim returned {kind} in place of True, False or None")
        return Outcome.HELD if answer else Outcome.FAILED, results
