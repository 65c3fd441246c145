"""Formulas as text for people and for sympy, as sympy objects, and in LaTeX and MATLAB."""

import keyword
import re
import unicodedata
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from itertools import accumulate
from math import gcd, prod
from typing import Any

from morgan_search.algebra.rational_functions import RationalFunction
from morgan_search.model.entries import Rows
from morgan_search.model.parameters.formulas import FUNCTIONS, Applied, Formula, text
from morgan_search.model.parameters.parser import Inequality
from morgan_search.render.latex import escaped

_GREEK = (
    *("alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa"),
    *("lambda", "mu", "nu", "xi", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi"),
    *("omega", "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega"),
)
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "!=": "!="}
_LATEX_SIGNS = {"<=": r"\le", ">=": r"\ge", "!=": r"\ne"}
_TAKEN_IN_MATLAB = {
    *("break", "case", "catch", "classdef", "continue", "else", "elseif", "end", "for", "function"),
    *("global", "if", "otherwise", "parfor", "persistent", "return", "spmd", "switch", "try"),
    *("while", "do", "until", "endif", "endfor", "F", "G", "pi", "any", "error", *FUNCTIONS),
}


@cache
def _for_sympy(name: str) -> str:
    """A name that sympy would read as its own, such as `I` or `gamma`, is marked as a symbol."""
    import builtins

    import sympy

    taken = keyword.iskeyword(name) or name in sympy.__all__ or hasattr(builtins, name)
    is_plain = name.isidentifier() and unicodedata.is_normalized("NFKC", name)
    return name if is_plain and not taken else f"Symbol('{name}')"


def sympy_text(formula: Formula) -> str:
    """Text that `sympify` reads, and our own parser too."""
    return text(formula, _for_sympy, "**")


def to_sympy(formula: Formula) -> Any:
    """The factored sympy expression, in the user's own symbols."""
    import sympy

    def symbol(name: Any) -> Any:
        if not isinstance(name, Applied):
            return sympy.Symbol(name[:], **dict(name.flags))
        function = getattr(sympy, {"abs": "Abs", "power": "Pow"}.get(name.function, name.function))
        return function(*map(to_sympy, name.arguments)) if name.arguments else function

    def expanded(polynomial: RationalFunction) -> Any:
        terms = polynomial.terms()
        return sympy.Add(*(c * prod(symbol(p) ** k for p, k in x.items()) for c, x in terms))

    number, factors = RationalFunction.of(formula).factors()
    rational = sympy.Rational(number.numerator, number.denominator)
    return sympy.Mul(rational, *(expanded(factor) ** k for factor, k in factors))


def inequality_to_sympy(inequality: Inequality) -> Any:
    """A sympy relation."""
    import sympy

    left, sign, right = sides(inequality)
    return sympy.Rel(to_sympy(left), to_sympy(right), sign)


def sides(inequality: Inequality) -> tuple[Formula, str, Formula]:
    """The inequality as people write it: the number on the right, and no minus sign in front."""
    formula, sign = inequality
    if not isinstance(formula, RationalFunction):
        return formula, sign, Fraction(0)
    if formula.terms()[0][0] < 0:
        formula, sign = -formula, _MIRRORED[sign]
    top, bottom = formula.parts()
    constant = sum(c for c, powers in top.terms() if not powers)
    scale = gcd(*(c for c, powers in top.terms() if powers))
    if bottom.parameters or len(text(left := (top - constant) / scale)) > len(text(formula)):
        return formula, sign, Fraction(0)
    return left, sign, Fraction(-constant, scale)


def inequality_text(inequality: Inequality, write: Callable[[Formula], str] = text) -> str:
    """As in `a + b > 1`."""
    left, sign, right = sides(inequality)
    if sign == "!=" and write is sympy_text:  # Python would compare the two at once
        return f"Ne({write(left)}, {write(right)})"
    return (
        f"{write(left)} {_LATEX_SIGNS.get(sign, sign) if write is latex else sign} {write(right)}"
    )


def _is_sum(words: str) -> bool:
    """Whether a blank, and so a + or a −, stands outside all brackets."""
    depths = accumulate((c == "(") - (c == ")") for c in words)
    return any(c == " " and not depth for c, depth in zip(words, depths, strict=True))


def polynomial_text(coefficients: Sequence[Formula], variable: str) -> str:
    """A polynomial whose coefficients, highest power first, are formulas."""
    terms = []
    for k, c in zip(range(len(coefficients) - 1, -1, -1), coefficients, strict=True):
        if c:
            is_negative = RationalFunction.of(c).terms()[0][0] < 0
            size = -c if is_negative else c
            bare = _is_sum(text(size))
            words = [f"({text(size)})" if bare and (k or is_negative) else text(size)]
            words = words * (size != 1 or not k) + [variable + f"^{k}" * (k > 1)] * (k > 0)
            terms.append(("- " if is_negative else "+ ") + "*".join(words))
    return re.sub(r"^\+ |^(-) ", r"\1", " ".join(terms)) or "0"


def _ascii(name: str) -> str:
    """Greek letters by their names, and subscript digits as digits."""

    def letter(c: str) -> str:
        words = unicodedata.name(c, "").replace("LAMDA", "LAMBDA").split()
        if words[:1] != ["GREEK"]:
            return c
        return words[-1].lower() if c.islower() else words[-1].title()

    return "".join(map(letter, unicodedata.normalize("NFKC", name)))


def _latex_name(name: str) -> str:
    if isinstance(name, Applied):
        arguments = list(map(latex, name.arguments))
        if name.function == "power":
            return rf"{{\left({arguments[0]}\right)^{{{arguments[1]}}}}}"
        if name.function == "sqrt":
            return rf"{{\sqrt{{{arguments[0]}}}}}"
        return rf"\operatorname{{{name.function}}}({arguments[0]})" if arguments else r"\pi"

    def word(part: str) -> str:
        if part in _GREEK:
            return rf"\{part}"
        is_plain = part.isascii() and (len(part) == 1 or part.isdigit())
        return part if is_plain else rf"\textit{{{escaped(part)}}}"

    parts = re.fullmatch(r"([^_\d]+)(?:_(.+)|(\d+))", _ascii(name))
    return f"{word(parts[1])}_{{{word(parts[2] or parts[3])}}}" if parts else word(_ascii(name))


def latex(formula: Formula) -> str:
    """The factored formula, for mathematics mode."""

    def product(part: RationalFunction) -> str:
        return re.sub(r"\^(\d+)", r"^{\1}", part.text(_latex_name)).replace("*", r"\,")

    top, bottom = RationalFunction.of(formula).parts()
    if bottom == 1:
        return product(top)
    sign = "-" * (top.terms()[0][0] < 0)
    return rf"{sign}\dfrac{{{product(-top if sign else top)}}}{{{product(bottom)}}}"


def latex_matrix(rows: Rows) -> str:
    """A matrix of formulas, for mathematics mode."""
    body = " \\\\[2ex]\n".join(" & ".join(map(latex, row)) for row in rows)
    return f"\\begin{{bmatrix}}\n{body}\n\\end{{bmatrix}}"


def is_matlab_name(name: str) -> bool:
    """Whether a function or one of its arguments may have this name."""
    return bool(re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,62}", name)) and name not in _TAKEN_IN_MATLAB


def matlab_function(
    title: str, parameters: Sequence[str], gains: dict[str, Rows], conditions: Sequence[Formula]
) -> str:
    """The file of a function from the parameters to F and G, for MATLAB and Octave."""
    names = {name: name for name in parameters if is_matlab_name(name) and name != title}
    for name in (name for name in parameters if name not in names):
        new = re.sub("^[^A-Za-z]", "p", re.sub("[^A-Za-z0-9_]", "x", _ascii(name)))[:50]
        while not is_matlab_name(new) or new in (title, *names.values()):
            new += "_"
        names[name] = new

    def written(formula: Formula) -> str:
        return text(formula, names.__getitem__)

    lines = [
        f"function [F, G] = {title}({', '.join(names[name] for name in parameters)})",
        "% Written by morgan-search. The feedback is u = F*x + G*v, so K = -F.",
    ]
    if conditions:
        lines += [f"if any([{', '.join(map(written, conditions))}] == 0)"]
        lines += [f"    error('{title}: the formulas do not hold at these values');", "end"]
    for letter, rows in gains.items():
        body = ";\n     ".join(", ".join(map(written, row)) for row in rows)
        lines.append(f"{letter} = [{body}];")
    return "\n".join([*lines, "end", ""])
