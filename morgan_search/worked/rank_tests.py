"""The paper's tests on N̂(s), N_α, Q_B and [D̃]_hc in words, for `narrative`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from morgan_search.backends.symbolic.constraints import Constraints
from morgan_search.model.admissible import format_tuple
from morgan_search.render.document import Block, Paragraph, Table
from morgan_search.render.notation import counted
from morgan_search.worked.attempts import Attempt, Failure, Fault, most_telling
from morgan_search.worked.formulas import LARGEST, entry, matrix, summary, symbol
from morgan_search.worked.steps import WorkedSteps

_MOST_LISTED = 20
_MOST_PARAMETERS = 150  # beyond this, no entry of N̂(s) can be read


def marked(text: object) -> str:
    """A sentence from the search, with its mathematics between backticks."""
    text = str(text)
    for name in ("Q_B", "N_α", "N̂(s)", "[D̃]_hc", "𝓜_j"):
        text = text.replace(name, f"`{name}`")
    return text


def listed(items: Iterable[str], count: int) -> str:
    """The first of so many formulas."""
    shown = [f"`{item}`" for item in islice(items, _MOST_LISTED)]
    return ", ".join(shown) + f" and {count - len(shown):,} more" * (count > len(shown))


def assigned(pairs: Sequence[tuple[Any, Any]]) -> str:
    """Parameters with their values."""
    return listed((f"{symbol(q)} = {entry(value)}" for q, value in pairs), len(pairs))


def _label(tried: Attempt | Constraints) -> str:
    chart = (
        f", `𝓜_j = {format_tuple(tried.chart)}`{' literally' * tried.literal}"
        if tried.chart
        else ""
    )
    return f"`{format_tuple(tried.family)}`{chart}"


def matrices(c: Constraints, width: int, *names: str) -> Iterator[Block]:
    """Matrices of the constraints. One that is summarised is never built."""
    n, order, m = sum(c.sigma), sum(c.family), len(c.family)
    known = {
        "Q_B": ("Q_B", n, order),
        "N_hat": ("N̂(s)", m, m),
        "N_alpha": ("N_α", m, m),
        "D_hc": ("[D̃]_hc", m, m),
        "W_mu": ("W_μ", order, n),
        "Q_mu": ("Q_μ", order, len(c.chart_chains)),
    }
    for name in names:
        title, rows, columns = known[name]
        if max(rows, columns) > LARGEST or len(c.indices) > _MOST_PARAMETERS:
            yield summary(title, rows, columns)
        else:
            yield from matrix(title, getattr(c, name), width)


def failures(steps: WorkedSteps, width: int) -> Iterator[Block]:
    """A line for each attempt that failed, and one attempt in full."""
    yield Paragraph(
        "While `N_α` is singular, leading terms of `N̂(s)` must vanish, which raises the "
        "relative degrees `r`. A family fails when every way of raising them ends in a "
        "failed test."
    )
    rows = [
        (_label(a), f"`{format_tuple(a.failures[-1].relative_degrees)}`", marked(a.failures[-1]))
        for a in steps.attempts
    ]
    if len(rows) > 1:
        yield Table("", ("Family", "Last `r`", "Failed test"), rows)
        more = f"These are the first {len(rows)}. " * steps.more_attempts
        yield Paragraph(f"{more}Ask for one family to see all of its tests.")
    shown = most_telling(steps.attempts)
    yield Paragraph(f"The tests of {_label(shown)}:", "bold")
    if steps.failed:
        yield from _parameters(steps.failed, width)
    tests = [(f"`{format_tuple(f.relative_degrees)}`", marked(f)) for f in shown.failures]
    if len(tests) > _MOST_LISTED:
        tests[_MOST_LISTED - 2 : -1] = [("…", f"{len(tests) - _MOST_LISTED + 1:,} more")]
    yield Table("", ("`r`", "Finding"), tests)
    if steps.failed:
        for failure in dict.fromkeys((shown.failures[0], shown.failures[-1])):
            at = replace(steps.failed, relative_degrees=failure.relative_degrees)
            yield from _evidence(at, failure, width)


def _evidence(c: Constraints, failure: Failure, width: int) -> Iterator[Block]:
    if failure.fault is Fault.DEGREE_SUM:
        sums = f"{sum(c.relative_degrees)}, and the loop's order is only {sum(c.family)}"
        yield Paragraph(f"The relative degrees `{format_tuple(c.relative_degrees)}` sum to {sums}.")
    elif len(c.indices) <= _MOST_PARAMETERS and sum(c.sigma) <= LARGEST:
        yield Paragraph(f"{_vanishing(c)} For all values of the rest, {marked(failure)}.")
        if failure.fault in (Fault.Q_B, Fault.N_HAT):
            name = "Q_B" if failure.fault is Fault.Q_B else "N̂(s)"
            yield from matrix(name, c.reduce(getattr(c, failure.fault)), width)
        else:
            yield from matrices(c, width, failure.fault)


def _parameters(c: Constraints, width: int) -> Iterator[Block]:
    yield Paragraph(
        f"`Q_B` has {counted(len(c.indices), 'parameter')}: `qij_k` is the coefficient of "
        "`s^(k−1)` in entry `(i,j)` of `V(s)`, where `Q_B·S̃(s) = S(s)·V(s)`. `N̂(s)` is the "
        "numerator `N(s)·V(s)`, with its columns shifted to one degree."
    )
    yield from matrices(c, width, "Q_B", "N_hat")


def _vanishing(c: Constraints) -> str:
    fixed = [(k, form) for k, form in enumerate(c.solution) if k not in form]
    where = f"At `r = {format_tuple(c.relative_degrees)}`" + " in this literal chart" * (
        c.literal and bool(c.chart)
    )
    if not fixed:
        return f"{where}, no parameter has to vanish."
    zero = [symbol(c.parameters[k]) for k, form in fixed if not form]
    parts = [f"{counted(len(zero), 'parameter')} must vanish: {listed(zero, len(zero))}"]
    parts *= bool(zero)
    if tied := len(fixed) - len(zero):
        text = f"the vanishing leading terms determine {counted(tied, 'parameter')}"
        if len(c.indices) <= _MOST_PARAMETERS:
            text += f": {assigned([p for p in c.substitutions.items() if p[1] != 0])}"
        parts.append(text)
    return f"{where}, {'; and '.join(parts)}."


def success(c: Constraints, width: int) -> Iterator[Block]:
    """The test of the chosen configuration."""
    family, chart = format_tuple(c.family), format_tuple(c.chart or ())
    text = f"The configuration is `σ̃ = {family}` with `𝓜_j = {chart}`"
    if c.chart and c.literal:
        text += ", read as the paper does: each row of `M(s)` holds `s` in one place"
    elif c.chart:
        text += (
            ", read as a chart: `M(s)` may also hold multiples `κ` of `s` at the other chain "
            "ends, because the literal charts that were tried gave nothing"
        )
    yield Paragraph(f"{text}.")
    yield from _parameters(c, width)
    yield Paragraph(f"{_vanishing(c)} Then `N_α`, `[D̃]_hc` and `Q_B` can have full rank.")
    yield from matrices(c, width, "N_alpha", "D_hc")
