"""A polynomial in s whose coefficients depend on parameters, as text or LaTeX."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from morgan_search.algebra.rationals import to_text
from morgan_search.model.entries import Rows


def _sum(terms: Iterable[str]) -> str:
    return " + ".join(terms).replace("+ -", "- ")


def expression(
    monomials: Sequence[Sequence[int]], coefficients: Rows, variable: str, latex: bool = False
) -> str:
    """Σ monomial·polynomial, by falling powers. The text can be read by sympy."""

    def term(c: Fraction, factors: Sequence[str]) -> str:
        size = to_text(abs(c))
        if latex and "/" in size:
            size = "\\frac{" + size.replace("/", "}{") + "}"
        words = [size] * (abs(c) != 1 or not factors) + list(factors)
        return "-" * (c < 0) + (" " if latex else "*").join(words)

    names = [[f"t_{{{k}}}" if latex else f"t{k}" for k in monomial] for monomial in monomials]
    terms = []
    for power, column in reversed(list(enumerate(zip(*map(reversed, coefficients), strict=True)))):
        exponent = f"^{{{power}}}" if latex else f"^{power}"
        s = [variable + exponent * (power > 1)] * (power > 0)
        parts = [(c, factors) for c, factors in zip(column, names, strict=True) if c]
        if len(parts) > 1 and s:
            terms.append(term(Fraction(1), [f"({_sum(term(*part) for part in parts)})", *s]))
        else:
            terms += (term(c, [*factors, *s]) for c, factors in parts)
    return _sum(terms)
