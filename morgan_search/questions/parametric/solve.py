"""For which values of its parameters can the plant be decoupled, and by which formulas?"""

from collections.abc import Callable, Mapping
from contextlib import closing
from math import prod
from typing import Any, TypeVar

import numpy as np

from morgan_search.algebra.function_fields import TooLongError
from morgan_search.algebra.matrix import QQ
from morgan_search.algebra.polynomials import descending, product
from morgan_search.algebra.rational_functions import RationalFunction, irreducible_factors
from morgan_search.algebra.roots import is_stable
from morgan_search.deadline import Deadline
from morgan_search.errors import InputError
from morgan_search.model.parameters.formulas import (
    Applied,
    Formula,
    evaluated,
    parameters_in,
    symbols_in,
    text,
)
from morgan_search.model.parameters.parser import Inequality
from morgan_search.model.parameters.values import entries_of, nominal_values, with_values
from morgan_search.model.plant import Plant, amended
from morgan_search.questions.parametric.assumptions import check_consistent, read_assumptions
from morgan_search.questions.parametric.generic import (
    prepared,
    refuse_options,
    sampled,
    structure_over_formulas,
)
from morgan_search.questions.problem import Problem
from morgan_search.questions.solving.static_feedback import Answer, Method, verdict_alone
from morgan_search.results.parametric import ParametricResult
from morgan_search.results.solve import SolveResult
from morgan_search.search.findings import Verdict
from morgan_search.synthesis.gains.plan import Gains
from morgan_search.synthesis.gains.solution import verified
from morgan_search.synthesis.parametric.design import (
    LONG,
    Design,
    FormulaDesigner,
    limited,
    with_fixed_poles,
)
from morgan_search.synthesis.parametric.exceptions import exceptions_among, factors_of_refusal
from morgan_search.synthesis.parametric.poles import FormulaRequest, positive_if_stable
from morgan_search.synthesis.parametric.regions import Claim, Reals, Stability, stability_of

T = TypeVar("T")

_CANCELLED = 1e-12  # a sum this far below its terms is what rounding leaves of 0
_POLES_UNASKED = 3_000  # terms in any formula on the way to the fixed poles, without `stable`


def with_parameters(
    plant: Plant,
    assume: Any,
    poles: Any,
    stable: bool,
    options: Mapping[str, Any],
    deadline: Deadline,
    seed: int,
) -> ParametricResult | Plant:
    """The answer, or the plant at its nominal values if one of `options` needs numbers."""
    symbolic = plant.parametric or plant
    if not (symbolic.parameters or FormulaRequest(poles, plant.n_outputs, ()).formulas):
        raise InputError("--assume needs a plant with parameters that have no value")
    try:
        refuse_options(symbolic, options)
    except InputError as error:
        if plant.parameters or assume not in (None, ()):
            raise
        return amended(plant, notes=(*plant.notes, f"{str(error).split(',')[0]}, so no formulas."))
    return _Solver(symbolic, plant if plant.parametric else None, poles, deadline, seed).result(
        assume, stable
    )


class _Solver:
    """Each part of the answer follows the one before, and a stop costs only those that are left."""

    def __init__(
        self, plant: Plant, nominal: Plant | None, poles: Any, deadline: Deadline, seed: int
    ) -> None:
        self._nominal, self._deadline = nominal, deadline
        with deadline.preparing():
            self._plant = prepared(plant)
            self._request = FormulaRequest(poles, plant.n_outputs, plant.parameters)
            self._structure = structure_over_formulas(self._plant, seed, self._request.formulas)
            self._entries = list(entries_of({k: getattr(self._plant, k) for k in "ABCD"}))
            self._undefined = tuple(irreducible_factors(x.parts()[1] for x in self._entries))
        self._problem = sampled(self._structure, deadline)

    def _part(self, what: str, work: Callable[[], T | None]) -> T | None:
        """The result of some work, or None with a warning."""
        with self._deadline.stoppable():
            self._deadline.check()
            try:
                if (found := work()) is not None:
                    return found
            except TooLongError:
                pass
        cause = self._deadline.stopped or f"formulas on the way have over {LONG:,} terms"
        self._problem.warnings.append(f"{what} undecided: {cause}. --set makes it easier.")
        return None

    def _with_fixed_poles(self, design: Design, stable: bool) -> Design:
        with self._deadline.stoppable():
            try:
                structure = limited(self._structure, LONG if stable else _POLES_UNASKED)
                design = with_fixed_poles(structure, design)
            except TooLongError:
                pass
        numeric = (p for p in (*(design.fixed or ()), *design.placed) if not symbols_in(p))
        if not stable and not all(
            is_stable(QQ.poly(p[::-1]), self._plant.discrete) for p in numeric
        ):
            self._problem.warnings.append("The loop is not stable, at any values.")
        return design

    def _factors(self, design: Design | None) -> tuple[RationalFunction, ...]:
        """The polynomials in the plant's symbols off whose roots the verdict is that for most."""
        if design is None:
            found = factors_of_refusal(limited(self._structure, LONG), self._deadline)
        else:
            found = list(design.conditions)
        own = symbols_in(self._entries)
        found = irreducible_factors(_in_plant(factor, own) for factor in found)
        return tuple(factor for factor in found if factor not in self._undefined)

    def _at_nominal(self, design: Design) -> SolveResult | None:
        values = nominal_values(self._plant.parameters)
        if self._nominal is None or {*parameters_in(self._request.formulas)} - values.keys():
            return None
        zeros, poles = design.zeros, [p for part in design.poles for p in part]
        known = with_values({"conditions": (design.conditions,)}, values)
        if known[1] or self._nominal.rounded:  # rounded gains would not be exact
            return None
        if not all(known[0]["conditions"][0]):
            self._problem.warnings.append(
                "The formulas do not hold at the nominal values; solve with --set answers for them."
            )
            return None
        given = {"F": design.F, "G": design.G, "zeros": zeros, "poles": tuple(poles)}
        numbers, rounded = with_values(given, values)
        if rounded:
            return None
        factors = iter(QQ.poly(p[::-1]) for p in numbers["poles"])
        gains = Gains(
            QQ.matrix(numbers["F"]),
            QQ.matrix(numbers["G"]),
            [QQ.poly(p[::-1]) for p in numbers["zeros"]],
            [product(next(factors) for _ in part) for part in design.poles],
        )
        with self._deadline.stoppable():
            self._deadline.check()
            problem = Problem(self._nominal, None, self._deadline, self._structure.seed)
            solution = verified(problem.structure, gains)
            answer = Answer.without_search(problem, Verdict.DECOUPLABLE, solution=solution)
            return answer.result(Method(), False)
        return None

    def _stability(self, reals: Reals, design: Design) -> Stability:
        found = None
        if design.fixed is not None:
            with self._deadline.stoppable():
                found = stability_of(self._structure, design, reals)
        cause = self._deadline.stopped or f"formulas on the way have over {LONG:,} terms"
        return found or Stability(None, Claim(None, reason=cause))

    def result(self, assume: Any, stable: bool) -> ParametricResult:
        """The whole answer."""
        plant, deadline, request = self._plant, self._deadline, self._request
        for factor in map(descending, request.wanted() if stable else ()):
            if any(
                not symbols_in([x]) and x <= 0 for x in positive_if_stable(factor, plant.discrete)
            ):
                region = "inside the unit circle" if plant.discrete else "in the left half plane"
                raise InputError(f"a stable loop needs all the wanted poles strictly {region}")
        names = tuple(dict.fromkeys((*plant.parameters, *parameters_in(request.formulas))))
        assumptions = read_assumptions(assume, names)
        verdict, reason = verdict_alone(self._problem)
        design = factors = exceptions = throughout = stability = None
        with closing(Reals(assumptions, deadline)) as reals:
            check_consistent(reals, deadline)
            if verdict is Verdict.DECOUPLABLE:
                designer = FormulaDesigner(self._structure, deadline, request, stable)
                design = self._part("The formulas are", designer.design)
            if design or verdict is Verdict.NOT_DECOUPLABLE:
                factors = self._part("The exceptional values are", lambda: self._factors(design))
            own = symbols_in(self._entries)
            if factors is not None and len(own) <= 1 and not any(type(x) is Applied for x in own):
                asked = self._structure, factors, design is not None, deadline
                exceptions = self._part(
                    "The exceptional values are", lambda: exceptions_among(*asked)
                )
                factors = factors if exceptions is None else tuple(x.polynomial for x in exceptions)
            if always := [f for f in factors or () if _always_vanishes(f)]:
                verdict, design, factors = Verdict.UNDECIDED, None, None
                reason = (
                    f"The answer needs {text(always[0])} to be nonzero, but its sines or roots are "
                    "related so that it seems to be 0 at all values. Give values with --set."
                )
            design = design and self._with_fixed_poles(design, stable)
            conditions = design.conditions if design else (*self._undefined, *(factors or ()))
            if assumptions:
                throughout = None
                with deadline.stoppable():
                    if design or factors is not None:
                        throughout = reals.claim(Inequality(c, "!=") for c in conditions)
                cause = deadline.stopped or "the conditions are not known"
                throughout = throughout or Claim(None, reason=cause)
            if stable and verdict is Verdict.DECOUPLABLE:
                stability = self._stability(reals, design) if design else None
                verdict, reason = _with_stability(stability, bool(assumptions), deadline)
        nominal = self._at_nominal(design) if design else None
        if stable and nominal and not nominal.stable:
            self._problem.warnings.append("At the nominal values this loop is not stable.")
        return ParametricResult(
            **(self._problem.basics(verdict, reason) | {"plant": plant}),
            design=design,
            undefined=self._undefined,
            factors=factors,
            exceptions=exceptions,
            assumptions=assumptions,
            throughout=throughout,
            stability=stability,
            nominal=nominal,
        )


def _with_stability(
    stability: Stability | None, assumed: bool, deadline: Deadline
) -> tuple[Verdict, str | None]:
    """The verdict on a stable loop is "yes" if the formulas give one at some values."""
    anywhere = f"at any {'assumed ' * assumed}value"
    if stability is None or stability.is_empty is None:
        cause = (stability and stability.claim.reason) or deadline.stopped or "z3 cannot tell"
        return Verdict.UNDECIDED, f"The plant can be decoupled, but stability is open: {cause}."
    if not stability.is_empty:
        return Verdict.DECOUPLABLE, None
    if stability.unavoidable:
        return Verdict.NOT_DECOUPLABLE, (
            f"For almost all {'assumed ' * assumed}values, every decoupled loop has an unstable "
            "fixed pole. At single values a stable loop may exist; --set decides each."
        )
    return Verdict.UNDECIDED, (
        f"These formulas are not stable {anywhere}, and nothing proves that no others are. "
        "With --set, --stable searches further."
    )


def _in_plant(factor: RationalFunction, own: tuple[str, ...]) -> Formula:
    """A polynomial in the plant's symbols alone, off whose roots some poles keep this nonzero."""
    part: Formula = factor
    for name in factor.parameters:
        if name not in own and isinstance(part, RationalFunction):
            nonzero = (RationalFunction.of(c) for c in part.coefficients(name) if c)
            part = min(nonzero, key=RationalFunction.rank)
    return part


def _always_vanishes(polynomial: RationalFunction) -> bool:
    """Whether it is 0 at random values, as sin² + cos² − 1 is. This only withholds a verdict."""
    if not any(isinstance(symbol, Applied) for symbol in polynomial.parameters):
        return False
    rng = np.random.default_rng(0)
    values = {str(name): 10 ** rng.uniform(-1, 1, 64) for name in parameters_in([polynomial])}
    terms = [
        evaluated(
            prod((RationalFunction.named(p) ** k for p, k in powers.items()), start=c), values
        )
        for c, powers in polynomial.terms()
    ]
    with np.errstate(all="ignore"):
        shares = abs(sum(terms)) / sum(map(abs, terms))
    return bool(np.isfinite(shares).any() and np.nanmax(shares) < _CANCELLED)
