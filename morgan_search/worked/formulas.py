"""Symbolic matrices as short text. One that is too large to read is summarised."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import sympy

from morgan_search.algebra.rationals import digit_count, log10, to_fraction
from morgan_search.backends.symbolic.constraints import s
from morgan_search.render.document import Block, Paragraph, Table
from morgan_search.render.notation import number

LARGEST = 12
"""The most rows or columns of a matrix that is shown."""

_LONGEST_ENTRY = 88
_PARAMETER = re.compile(r"(\w)\^\{(.*)\}_\{(\d+)\}")


def symbol(parameter: sympy.Symbol) -> str:
    """q^{1,2}_{3} as q12_3. The comma stays where an index has two digits."""
    if not (match := _PARAMETER.fullmatch(parameter.name.replace(r"\kappa", "κ"))):
        return str(parameter.name)
    letter, upper, lower = match.groups()
    return f"{letter}{upper.replace(',', '') if len(upper) <= 3 else upper}_{lower}"


def _size(value: Fraction) -> str:
    """A positive number, even one beyond the range of doubles."""
    if value.denominator == 1 and value < 10**6:
        return str(value)
    if abs(exponent := log10(value)) < 300:
        return number(value)
    return f"{10 ** (exponent % 1):.4g}e{int(exponent // 1):+}"


def _sum(terms: Sequence[tuple[Any, str]]) -> str:
    """Rational coefficients times factors."""
    text = ""
    for c, factor in terms:
        size = "" if abs(c) == 1 and factor else _size(abs(c))
        text += f" {'-' if c < 0 else '+'} " + f"{size} {factor}".strip()
    return ("-" if text.startswith(" -") else "") + text[3:] if text else "0"


def _terms(expression: Any) -> list[tuple[Any, int, list[str]]]:
    """The coefficient, the power of s and the parameters of each term. sympy's `expand` is slow."""
    if expression.is_Add:
        return [term for summand in expression.args for term in _terms(summand)]
    if expression.is_Mul:
        left, right = map(_terms, expression.as_two_terms())
        return [(a * b, j + k, x + y) for a, j, x in left for b, k, y in right]
    if expression.is_Rational:
        return [(to_fraction(expression), 0, [])] * bool(expression)
    base, power = expression.as_base_exp()
    return [(1, int(power), [])] if base == s else [(1, 0, [symbol(base)] * int(power))]


def entry(expression: Any) -> str:
    """A polynomial in s and the parameters, by falling powers of s. It is cut if it is long."""
    by_power: dict[int, list[tuple[Any, str]]] = {}
    for c, power, names in _terms(expression):
        by_power.setdefault(power, []).append((c, " ".join(sorted(names, reverse=True))))
    terms = []
    for power, part in sorted(by_power.items(), reverse=True):
        part.sort(key=lambda term: (not term[1], len(term[1]), term[1]))
        monomial = f"s^{power}" if power > 1 else "s" * power
        if power and len(part) > 1:
            part = [(1, f"({_sum(part)})")]
        terms += [(c, f"{factor} {monomial}".strip()) for c, factor in part]
    text = _sum(terms)
    if len(text) > _LONGEST_ENTRY:
        text = text[: max(text.rfind(sign, 0, _LONGEST_ENTRY) for sign in (" + ", " - ")) + 3] + "…"
        text += ") + …" * (text.count("(") > text.count(")"))
    return text


def reciprocal(expression: Any) -> str:
    """One over a power of a polynomial in s."""
    base, power = (1 / expression).as_base_exp()
    bottom = f"({entry(base)})" if base.is_Add else entry(base)
    return "1" if base == 1 else f"1/{bottom}{f'^{power}' * int(power != 1)}"


def summary(name: str, rows: int, columns: int, more: str = "") -> Paragraph:
    """What stands for a matrix that is too large to read."""
    return Paragraph(f"`{name}` is {rows}×{columns}{more}.")


def _groups(cells: Sequence[Sequence[str]], width: int) -> Iterator[range]:
    """Runs of columns that fit in a line."""
    first = used = 0
    for j, column in enumerate(zip(*cells, strict=True)):
        needed = max(map(len, column)) + 2
        if used and used + needed > width:
            yield range(first, j)
            first, used = j, 0
        used += needed
    yield range(first, len(cells[0]))


def matrix(name: str, value: Any, width: int) -> list[Block]:
    """A sympy matrix as tables of at most this many characters a line, or as a summary."""
    if not len(value):
        return [summary(name, *value.shape)]
    if max(value.shape) > LARGEST:
        entries = value.values()
        more = f", with {len(entries):,} nonzero entries"
        if entries and all(x.is_Rational for x in entries):
            digits = max(map(digit_count, entries))
            more += f" of up to {digits:,} digits" * (digits > 2)
        return [summary(name, value.rows, value.cols, more)]
    cells = [[entry(x) for x in row] for row in value.tolist()]
    tables: list[Block] = []
    for group in _groups(cells, width):
        first, last = group[0] + 1, group[-1] + 1
        part = f", columns {first} to {last}" if first < last else f", column {first}"
        title = f"`{name}`{part * (len(group) < value.cols)}"
        tables.append(Table(title, (), [row[group.start : group.stop] for row in cells]))
    return tables
