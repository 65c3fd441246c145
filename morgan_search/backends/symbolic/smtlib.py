"""Linear forms, equations and rank conditions as SMT-LIB text. `names` names the unknowns."""

from collections.abc import Mapping, Sequence

from morgan_search.algebra.forms import Form, FormMatrix
from morgan_search.algebra.matrix import Scalar


def number(value: Scalar) -> str:
    """A rational constant."""
    text = f"{abs(value.numerator)}.0"
    text = text if value.denominator == 1 else f"(/ {text} {value.denominator}.0)"
    return f"(- {text})" if value < 0 else text


def joined(operator: str, operands: Sequence[str], empty: str = "0.0") -> str:
    """An associative operator on any number of operands. The standard asks for two or more."""
    if len(operands) > 1:
        return f"({operator} {' '.join(operands)})"
    return operands[0] if operands else empty


def term(form: Form, names: Sequence[str]) -> str:
    """A linear form."""
    terms = [names[k] if c == 1 else f"(* {number(c)} {names[k]})" for k, c in form.items()]
    return joined("+", terms)


def subspace(names: Sequence[str], equations: Sequence[Form]) -> list[str]:
    """Commands that declare the unknowns and make the forms vanish."""
    return _declare(names) + [f"(assert (= {term(form, names)} 0.0))" for form in equations]


def script(
    title: str, names: Sequence[str], equations: Sequence[Form], full_rank: Mapping[str, FormMatrix]
) -> str:
    """A script that asks for a zero of the forms at which each matrix has a left inverse."""
    lines = [f"; {title}", "(set-logic QF_NRA)", *subspace(names, equations)]
    for label, matrix in full_rank.items():
        lines.append(f"; {label} has full rank")
        columns = [
            {i: term(form, names) for i, form in enumerate(column) if form}
            for column in matrix.T.rows
        ]
        for a in range(matrix.width):
            inverse = [f"L_{label}_{a + 1}_{i + 1}" for i in range(len(matrix.rows))]
            lines += _declare(inverse)
            for b, column in enumerate(columns):
                total = joined("+", [f"(* {inverse[i]} {entry})" for i, entry in column.items()])
                lines.append(f"(assert (= {total} {int(a == b)}.0))")
    return "\n".join([*lines, "(check-sat)", ""])


def _declare(names: Sequence[str]) -> list[str]:
    return [f"(declare-const {name} Real)" for name in names]
