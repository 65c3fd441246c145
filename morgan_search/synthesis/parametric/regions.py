"""Inequalities in the parameters, decided by z3: a proof, or a point at which they fail."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from math import prod
from typing import Any, NamedTuple

from morgan_search.algebra.rational_functions import RationalFunction, irreducible_factors
from morgan_search.algebra.rationals import from_digits
from morgan_search.backends.symbolic.smtlib import joined, number
from morgan_search.deadline import Deadline, OutOfTime, checkpoint
from morgan_search.model.parameters.formulas import Applied, parameters_in, symbols_in
from morgan_search.model.parameters.parser import COMPARISONS, Inequality
from morgan_search.model.parameters.structure import FieldStructure
from morgan_search.synthesis.parametric.design import Design, plant_modes
from morgan_search.synthesis.parametric.nlsat import model_of
from morgan_search.synthesis.parametric.poles import Coefficients, positive_if_stable
from morgan_search.worker import Worker, WorkerCrashed

SECONDS = 10
"""For one question to z3. Its work is doubly exponential, so that more time rarely helps."""

_SECONDS_TO_SHORTEN = 1  # for a question whose answer only shortens the region
_NEGATED = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "!=": "="}
_RANGES = {
    **dict.fromkeys(["sin", "cos", "tanh"], ((">=", Fraction(-1)), ("<=", Fraction(1)))),
    **dict.fromkeys(["sqrt", "abs", "acos"], ((">=", Fraction(0)),)),
    **dict.fromkeys(["exp", "cosh"], ((">", Fraction(0)),)),
    "pi": ((">", Fraction(314159, 100000)), ("<", Fraction(31416, 10000))),
}

Point = tuple[tuple[str, Fraction | float], ...]
"""A value for each symbol. An irrational one is a double."""


class NoAnswerError(Exception):
    """z3 left a question open, for this reason."""


class Claim(NamedTuple):
    """Whether something holds throughout the assumptions: None, with the `reason`, if unknown."""

    holds: bool | None
    point: Point = ()
    """Where it fails."""
    reason: str = ""


class Stability(NamedTuple):
    """Where the formulas give a stable loop, among the assumed values at which they hold."""

    region: tuple[Inequality, ...] | None
    claim: Claim
    """Whether that is at all of them."""
    is_empty: bool | None = None
    unavoidable: bool = False
    """Whether every decoupled loop has these fixed poles, so that no other gains do better."""


def _term(polynomial: RationalFunction, names: dict[str, str]) -> str:
    products = (
        joined("*", [number(c), *(names[p] for p, k in powers.items() for _ in range(k))])
        for c, powers in polynomial.terms()
    )
    return joined("+", list(products))


def _assertion(inequality: Inequality, names: dict[str, str]) -> str:
    top, bottom = (_term(p, names) for p in RationalFunction.of(inequality.formula).parts())
    sign = inequality.sign.replace("!=", "distinct")
    return f"(assert (and (distinct {bottom} 0.0) ({sign} (* {top} {bottom}) 0.0)))"


def _with_ranges(inequalities: Iterable[Inequality]) -> list[Inequality]:
    """With the range of each sine and root, and the equation of each square root."""
    found, seen = list(inequalities), set[str]()
    for inequality in found:  # which grows
        for symbol in symbols_in([inequality.formula]):
            if isinstance(symbol, Applied) and symbol not in seen:
                seen.add(symbol)
                x = RationalFunction.named(symbol)
                found += [
                    Inequality(x - end, sign) for sign, end in _RANGES.get(symbol.function, ())
                ]
                if symbol.function in ("sqrt", "abs"):
                    square = symbol.arguments[0] ** (1 if symbol.function == "sqrt" else 2)
                    found.append(Inequality(x * x - square, "="))
    return found


class Reals:
    """Questions about the real values of the parameters that meet the `assumptions`."""

    def __init__(self, assumptions: Sequence[Inequality], deadline: Deadline) -> None:
        self.assumptions, self._deadline, self._worker = assumptions, deadline, Worker()

    def close(self) -> None:
        """End the process in which z3 runs."""
        self._worker.close()

    def point(self, further: Iterable[Inequality] = (), seconds: float = SECONDS) -> Point | None:
        """Values that meet these inequalities too, or None if there are none."""
        checkpoint()
        inequalities = _with_ranges([*self.assumptions, *further])
        if not (symbols := symbols_in(inequality.formula for inequality in inequalities)):
            return () if _meets({}, inequalities) else None
        names: dict[str, str] = {symbol: f"p{k}" for k, symbol in enumerate(symbols)}
        script = [f"(declare-const {name} Real)" for name in names.values()]
        script += [_assertion(inequality, names) for inequality in inequalities]
        left = self._deadline.remaining()
        try:
            limit = Deadline(min(left, seconds + 5))  # z3 may overrun, and the worker must start
            question = "\n".join(script), list(names.values()), seconds
            values = self._worker.call(model_of, *question, deadline=limit)
        except OutOfTime:
            self._deadline.check()
            values = "timeout"
        except WorkerCrashed as error:
            raise NoAnswerError(str(error)) from None
        if isinstance(values, str):
            is_late = values in ("timeout", "canceled")
            raise NoAnswerError(f"z3 {f'needs over {seconds:g} s' if is_late else 'cannot tell'}")
        if values is None:
            return None
        exact = [from_digits(*text.split("/")) if "/" in text else float(text) for text in values]
        point = dict[str, Fraction | float](zip(symbols, exact, strict=True))
        if not any(isinstance(x, float) for x in exact) and not _meets(point, inequalities):
            raise ArithmeticError("z3 gave a point that does not meet its inequalities")
        return tuple(point.items())

    def contradiction(self) -> list[Inequality]:
        """Assumptions that no values meet, none of which can be spared, or none."""
        if self.point() is not None:
            return []
        blamed = list(every := self.assumptions)
        try:
            for spared in every:
                self.assumptions = [x for x in blamed if x != spared]
                blamed = self.assumptions if self.point() is None else blamed
        finally:
            self.assumptions = every
        return blamed

    def claim(self, wanted: Iterable[Inequality], given: Sequence[Inequality] = ()) -> Claim:
        """Whether all of `wanted` hold wherever the assumptions and `given` do."""
        open_question = None
        for formula, sign in wanted:
            try:
                point = self.point([*given, Inequality(formula, _NEGATED[sign])])
            except NoAnswerError as error:
                open_question = Claim(None, reason=str(error))
                continue
            if point is None:
                continue
            if not (free := [name for name, _ in point if _is_unrelated(name)]):
                return Claim(False, tuple(x for x in point if not isinstance(x[0], Applied)))
            reason = f"it fails for some value of {', '.join(free)}, as a parameter of its own"
            open_question = Claim(None, reason=reason)
        return open_question or Claim(True)

    def _implied(self, inequality: Inequality, given: Sequence[Inequality]) -> bool:
        negated = Inequality(inequality.formula, _NEGATED[inequality.sign])
        try:
            return self.point([*given, negated], _SECONDS_TO_SHORTEN) is None
        except NoAnswerError:
            return False

    def shortened(
        self, region: Sequence[Inequality], given: Sequence[Inequality]
    ) -> tuple[Inequality, ...]:
        """The same region within the assumptions and `given`, without what these already say."""
        signs: dict[RationalFunction, int] = {}
        for factor in irreducible_factors(inequality.formula for inequality in region):
            for sign in (1, -1):
                if factor not in signs and self._implied(Inequality(factor * sign, ">"), given):
                    signs[factor] = sign
        kept = []
        for formula, relation in region:
            constant, factors = RationalFunction.of(formula).factors()
            rest = prod((signs.get(factor, factor) for factor, _ in factors), start=constant)
            kept.append(Inequality(rest, relation))
        kept = list(dict.fromkeys(kept))
        for inequality in sorted(kept, key=lambda x: -getattr(x.formula, "size", 0)):
            others = [other for other in kept if other != inequality]
            if self._implied(inequality, [*given, *others]):
                kept = others
        return tuple(kept)


def _is_unrelated(symbol: str) -> bool:
    """Whether z3 may give this symbol a value that it cannot have."""
    if not isinstance(symbol, Applied) or symbol.function in ("sqrt", "abs"):
        return False
    return bool(parameters_in(symbol.arguments)) or symbol.function != "pi"


def _meets(point: Mapping[str, Any], inequalities: Iterable[Inequality]) -> bool:
    compare = COMPARISONS | {"=": operator.eq}
    return all(compare[sign](RationalFunction.of(x).at(point), 0) for x, sign in inequalities)


def _region(factors: Iterable[Coefficients], discrete: bool) -> tuple[Inequality, ...]:
    """Where their roots are stable, as inequalities between polynomials without squares."""
    found = []
    for formula in (x for p in dict.fromkeys(factors) for x in positive_if_stable(p, discrete)):
        constant, parts = RationalFunction.of(formula).factors()
        sign = Fraction((constant > 0) - (constant < 0))
        odd = prod((part for part, k in parts if k % 2), start=sign)
        found += [Inequality(odd, ">")] * (odd != 1)
        found += [Inequality(part, "!=") for part, k in parts if not k % 2]
    return tuple(dict.fromkeys(found))


def stable_region(design: Design, discrete: bool) -> tuple[Inequality, ...]:
    """Where all the poles of a design are stable, if its fixed ones are known."""
    return _region([*(design.fixed or ()), *design.placed], discrete)


def stability_of(structure: FieldStructure, design: Design, reals: Reals) -> Stability:
    """The region in its shortest form, and a proof that it is everything or a point outside."""
    given = [Inequality(condition, "!=") for condition in design.conditions]
    whole = stable_region(design, discrete := structure.plant.discrete)
    region = reals.shortened(whole, given) if whole else ()
    claim = reals.claim(region, given)
    try:
        is_empty = bool(whole) and reals.point([*given, *whole]) is None
        unavoidable = structure.square and design.thorough
        if is_empty:  # the user's own poles may be to blame
            modes = design.fixed or () if unavoidable else plant_modes(structure)
            unavoidable = reals.point(_region(modes, discrete)) is None
        elif symbols_in(x for factor in design.placed for x in factor):
            unavoidable = False
    except NoAnswerError as error:
        return Stability(region, claim._replace(reason=claim.reason or str(error)))
    return Stability(region, claim, is_empty, unavoidable)
