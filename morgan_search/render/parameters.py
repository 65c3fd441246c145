"""An answer with parameters in words: the gains, their conditions, the exceptions and stability."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from morgan_search.algebra.rationals import to_text
from morgan_search.model.entries import Rows
from morgan_search.model.parameters.formulas import Formula, text
from morgan_search.model.parameters.parser import Inequality
from morgan_search.model.plant import Plant
from morgan_search.render.document import Block, Paragraph, Table
from morgan_search.render.formulas import inequality_text, polynomial_text
from morgan_search.synthesis.parametric.design import Design
from morgan_search.synthesis.parametric.exceptions import Exceptional
from morgan_search.synthesis.parametric.poles import Coefficients
from morgan_search.synthesis.parametric.regions import Claim, Stability

_WIDEST_MATRIX = 76  # characters; a wider one is listed entry by entry
_LONGEST = 400  # characters of one formula that a terminal still shows
_MOST_ENTRIES = 60


def _cut(words: str) -> str:
    return words if len(words) <= _LONGEST else f"{words[:60]}… ({len(words):,} characters)"


def listed(formulas: Sequence[Formula]) -> str:
    """Formulas in a row."""
    return ", ".join(_cut(text(formula)) for formula in formulas)


def inequalities(region: Sequence[Inequality]) -> str:
    """Inequalities that hold together."""
    return ", ".join(_cut(inequality_text(inequality)) for inequality in region)


def _factors(factors: Sequence[Coefficients], variable: str) -> str:
    def written(factor: Coefficients, count: int) -> str:
        words = polynomial_text(factor, variable)
        alone = words == variable or len(factors) == 1
        return (words if alone else f"({words})") + f"^{count}" * (count > 1)

    return _cut("*".join(written(*pair) for pair in Counter(factors).items()) or "1")


def _matrix(letter: str, rows: Rows, inputs: Sequence[str], columns: Sequence[str]) -> Block:
    cells = [[text(x) for x in row] for row in rows]
    if sum(max(map(len, column)) + 2 for column in zip(*cells, strict=True)) <= _WIDEST_MATRIX:
        return Table(letter, (), cells)
    entries = [
        f"  {letter}({name}, {column}) = {_cut(cell)}"
        for name, row in zip(inputs, cells, strict=True)
        for column, cell in zip(columns, row, strict=True)
        if cell != "0"
    ]
    if len(entries) > _MOST_ENTRIES or any(len(cell) > _LONGEST for row in cells for cell in row):
        return Paragraph(f"{letter} is too long to show; --json or --output has it.")
    zeros = any("0" in row for row in cells)
    return Paragraph("\n".join([f"{letter}{', apart from its zeros' * zeros}:", *entries]))


def design_blocks(plant: Plant, design: Design) -> list[Block]:
    """The channels, the gains and the other poles."""
    s = "z" if plant.discrete else "s"
    while s in plant.parameters:
        s += "'"
    channels = [
        (name, str(r), _cut(polynomial_text(zeros, s)), _factors(poles, s))
        for name, r, zeros, poles in zip(
            plant.outputs, design.relative_degrees, design.zeros, design.poles, strict=True
        )
    ]
    others = [f"The hidden modes are placed at the roots of {_factors(design.hidden, s)}."]
    others *= bool(design.hidden)
    if design.fixed:
        kind = "The fixed poles" if design.thorough else "The other poles"
        others.append(f"{kind} are the roots of {_factors(design.fixed, s)}.")
    elif design.fixed is not None:
        others.append("There is no fixed pole.")
    blocks: list[Block] = [
        Table("", ("Output", "Relative degree", "Numerator", "Denominator"), channels),
        _matrix("F", design.F, plant.inputs, plant.states),
        _matrix("G", design.G, plant.inputs, plant.outputs),
    ]
    where = f"wherever none of these is 0: {listed(design.conditions)}"
    holds = f"u = Fx + Gv decouples the plant {where if design.conditions else 'at all values'}."
    return [*blocks, Paragraph(holds), *map(Paragraph, others)]


def exception_text(exception: Exceptional) -> str:
    """The values, as in `a = -2/7`."""
    [name], polynomial = exception.polynomial.parameters, exception.polynomial
    if polynomial.degree == 1:
        constant, slope = polynomial.coefficients(name)
        return f"{name} = {to_text(Fraction(-constant) / slope)}"
    values = " and ".join(f"{value:.6g}" for value in exception.values)
    return f"{name} = {values}, where {listed([polynomial])} = 0"


def claim_text(claim: Claim, holds: str, fails: str) -> str:
    """A proof, a point, or why there is neither."""
    if claim.holds is None:
        return f"Undecided whether {holds}: {claim.reason}."
    if claim.holds:
        return f"Proved: {holds}."
    values = (
        f"{name} = {to_text(x)}" if isinstance(x, Fraction) else f"{name} ≈ {x:.6g}"
        for name, x in claim.point
    )
    return f"{fails}{' at ' * bool(claim.point)}{', '.join(values)}."


def stability_blocks(stability: Stability, assumed: bool) -> list[Block]:
    """The region, and whether it holds all the values that are assumed."""
    every = f"at all {'assumed ' * assumed}values at which the formulas hold"
    claim = claim_text(stability.claim, f"the loop is stable {every}", "The loop is not stable")
    if not stability.region or stability.is_empty:
        return [Paragraph(claim, "bold")]
    words = f"{'Under the assumptions, the' if assumed else 'The'} loop is stable exactly where"
    if stability.unavoidable:
        elsewhere = "Outside the region no decoupled loop is, for almost all values."
    else:
        elsewhere = "Outside the region other gains may be: try solve with --set and --stable."
    region = Paragraph(f"{words} {inequalities(stability.region)}.", "bold")
    return [region, Paragraph(f"{claim} {elsewhere}")]
