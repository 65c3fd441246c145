"""The result of `solve` for a plant with parameters."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from morgan_search.algebra.rationals import to_float, to_text
from morgan_search.errors import InputError
from morgan_search.model.parameters.formulas import Formula, Parameter, parameters_in, text
from morgan_search.model.parameters.parser import Inequality
from morgan_search.model.parameters.values import read_values, values_needed, with_values
from morgan_search.render import formulas as written
from morgan_search.render import parameters as words
from morgan_search.render.document import Block, Paragraph
from morgan_search.render.latex import document
from morgan_search.results.result import Result
from morgan_search.results.solve import SolveResult
from morgan_search.search.findings import Verdict
from morgan_search.synthesis.parametric.design import Design
from morgan_search.synthesis.parametric.exceptions import Exceptional
from morgan_search.synthesis.parametric.regions import Claim, Stability


class Formulas(NamedTuple):
    """F and G as sympy matrices, and the sympy polynomials that must not vanish."""

    F: Any
    G: Any
    conditions: tuple[Any, ...]


def _texts(formulas: Any) -> Any:
    if formulas is None:
        return None
    is_list = isinstance(formulas, tuple | list)
    return list(map(_texts, formulas)) if is_list else written.sympy_text(formulas)


def _inequalities(region: tuple[Inequality, ...]) -> list[str]:
    return [written.inequality_text(inequality, written.sympy_text) for inequality in region]


def _claim(claim: Claim) -> dict[str, Any]:
    point = {name: to_text(x) if isinstance(x, Fraction) else x for name, x in claim.point}
    failure = point if claim.holds is False else None
    return {"holds": claim.holds, "point": failure, "reason": claim.reason or None}


@dataclass(frozen=True, repr=False, kw_only=True)
class ParametricResult(Result):
    """The verdict for almost all values. A part that was stopped is None, with a warning."""

    design: Design | None = None
    """The gains in our own exact formulas; `formulas` has them for sympy."""
    undefined: tuple[Formula, ...] = ()
    """The polynomials at whose roots an entry of the plant has a pole."""
    factors: tuple[Formula, ...] | None = None
    """Whether the plant can be decoupled changes only where one of these polynomials vanishes."""
    exceptions: tuple[Exceptional, ...] | None = None
    """With one parameter, all the values at which it changes."""
    assumptions: tuple[Inequality, ...] = ()
    throughout: Claim | None = None
    """Whether the answer's conditions hold at all the values that are assumed."""
    stability: Stability | None = None
    """With `stable`."""
    nominal: SolveResult | None = None
    """The same gains as numbers, if every parameter has a nominal value."""

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """Those of the plant, and then those that only the poles have."""
        gains = (*self.design.F, *self.design.G) if self.design else ()
        used = parameters_in(x for row in gains for x in row)
        return tuple(dict.fromkeys((*self.plant.parameters, *used)))

    @property
    def conditions(self) -> tuple[Formula, ...] | None:
        """The answer holds wherever none of these polynomials vanishes."""
        if self.design:
            return self.design.conditions
        return None if self.factors is None else (*self.undefined, *self.factors)

    @property
    def formulas(self) -> Formulas | None:
        """For u = Fx + Gv, in the user's own symbols. python-control's K is −F."""
        if self.design is None:
            return None
        import sympy

        F, G = (
            sympy.ImmutableMatrix([list(map(written.to_sympy, row)) for row in rows])
            for rows in (self.design.F, self.design.G)
        )
        return Formulas(F, G, tuple(map(written.to_sympy, self.design.conditions)))

    @property
    def F(self) -> Any:
        """The array at the nominal values, if there are such, and otherwise `formulas.F`."""
        return getattr(self.nominal or self.formulas, "F", None)

    @property
    def G(self) -> Any:
        """The same for G."""
        return getattr(self.nominal or self.formulas, "G", None)

    @property
    def exact(self) -> Any:
        """The rational gains at the nominal values."""
        return self.nominal and self.nominal.exact

    @property
    def region(self) -> Any:
        """Where the loop is stable, within the assumptions, as a sympy condition."""
        if self.stability is None or self.stability.region is None:
            return None
        import sympy

        return sympy.And(*map(written.inequality_to_sympy, self.stability.region))

    @property
    def stable(self) -> bool | None:
        """With `stable`, whether the loop is so at all assumed values; else at the nominal ones."""
        if self.stability:
            return self.stability.claim.holds
        return self.nominal.stable if self.nominal else None

    @property
    def graph(self) -> Any:
        """The search ran at random values, so that its graph is not kept."""
        raise values_needed(self.plant.parameters, "--graph")

    if not TYPE_CHECKING:  # to a type checker, it would make any name an attribute

        def __getattr__(self, name):
            """The rest of a `SolveResult`, such as `controller`, is that at the nominal values."""
            if name.startswith("_") or not hasattr(SolveResult, name):
                raise AttributeError(f"'ParametricResult' object has no attribute {name!r}")
            if self.nominal is None:
                raise AttributeError(f"{name} needs numbers: solve plant.at(values) for it")
            return getattr(self.nominal, name)

    def _gains(self) -> Design:
        if self.design is None:
            raise InputError("there are no formulas for F and G")
        return self.design

    def at(self, values: Any) -> tuple[Any, Any]:
        """F and G as arrays, at values for all parameters: a mapping, or text such as "a=3/7"."""
        design, point = self._gains(), read_values(values, self.parameters)
        if missing := [name for name in self.parameters if name not in point]:
            raise InputError(f"there is no value for {', '.join(missing)}")
        [found] = with_values({"the conditions": (design.conditions,)}, point)[0]["the conditions"]
        for condition, value in zip(design.conditions, found, strict=True):
            if not value:
                raise InputError(f"the formulas do not hold where {text(condition)} = 0")
        gains = with_values({"F": design.F, "G": design.G}, point)[0]
        F, G = (np.array([list(map(to_float, row)) for row in gains[k]]) for k in "FG")
        return F, G

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data."""
        data = (self.nominal.to_dict() if self.nominal else {}) | super().to_dict()
        data |= {"parameters": list(map(str, self.parameters)), "formulas": None}
        data |= {"conditions": _texts(self.conditions), "undefined": _texts(self.undefined)}
        if design := self.design:
            gains = {"F": design.F, "G": design.G, "conditions": design.conditions}
            poles = {"channels": design.poles, "hidden": design.hidden, "fixed": design.fixed}
            data["formulas"] = {k: _texts(v) for k, v in (gains | poles).items()}
            data["relative_degrees"] = list(design.relative_degrees)
        data |= {"factors": _texts(self.factors), "stable": self.stable}
        if self.exceptions is not None:
            data["exceptions"] = [
                {
                    "polynomial": _texts(each.polynomial),
                    "verdict": "decouplable" if each.decouplable else "not_decouplable",
                    "values": list(each.values),
                }
                for each in self.exceptions
            ]
        if self.throughout:
            data["assumptions"] = _inequalities(self.assumptions)
            data["throughout"] = _claim(self.throughout)
        if stability := self.stability:
            region = None if stability.region is None else _inequalities(stability.region)
            data["stability"] = {"region": region, "unavoidable": stability.unavoidable}
            data["stability"] |= _claim(stability.claim)
        return data

    def variables(self) -> dict[str, Any]:
        """The names of the parameters, and the formulas as text that `str2sym` reads."""
        found: dict[str, Any] = {"parameters": np.array(list(map(str, self.parameters)))}
        if design := self.design:
            parts = {"F": design.F, "G": design.G, "conditions": [design.conditions]}
            found["formulas"] = {
                key: np.array([list(map(text, row)) for row in rows], dtype=str)
                for key, rows in parts.items()
            }
        return found

    def files(self, path: Path) -> dict[Path, str | bytes] | None:
        """A .m file is a function of the parameters."""
        if path.suffix.lower() != ".m" or self.design is None:
            return None
        if not written.is_matlab_name(path.stem):
            raise InputError(f"{path}: a MATLAB function cannot be named {path.stem!r}")
        return {path: self.to_matlab(path.stem)}

    def to_matlab(self, name: str = "gains") -> str:
        """The text of a function `[F, G] = name(parameters)`, for MATLAB and Octave."""
        design = self._gains()
        gains = {"F": design.F, "G": design.G}
        return written.matlab_function(name, self.parameters, gains, design.conditions)

    def to_latex(self) -> str:
        """A whole document with the verdict and the formulas."""
        notes = [self.headline().text, *(block.text for block in self._other_values())]
        end = "\\end{document}\n"
        parts = [
            document(self.plant.name or "Plant", [*notes, *self.warnings], []).removesuffix(end)
        ]

        def show(caption: str, formula: str) -> None:
            parts.append(f"{caption}\n\\fitted{{${formula}$}}\n\n")

        def relations(region: Any) -> str:
            return r",\quad ".join(written.inequality_text(x, written.latex) for x in region)

        if self.assumptions:
            show("It is assumed that", relations(self.assumptions))
        if design := self.design:
            show("The feedback is $u = Fx + Gv$, with", f"F = {written.latex_matrix(design.F)}")
            show("", f"G = {written.latex_matrix(design.G)}")
            if design.conditions:
                show(
                    "It decouples where", relations(Inequality(c, "!=") for c in design.conditions)
                )
        if self.stability and self.stability.region and not self.stability.is_empty:
            show("The loop is stable exactly where", relations(self.stability.region))
        return "".join([*parts, end])

    def headline(self) -> Paragraph:
        """The verdict in a sentence or two."""
        plain, stop = super().headline(), " for almost all values."
        if self.verdict is Verdict.UNDECIDED:
            return plain
        return plain._replace(text=plain.text.replace(".", stop, 1))

    def _other_values(self) -> list[Paragraph]:
        lines = []
        for each in self.exceptions or ():
            verdict = "can" if each.decouplable else "cannot"
            lines.append(f"The plant {verdict} be decoupled at {words.exception_text(each)}.")
        if self.factors == () or self.exceptions is not None:
            start = "Stability aside, there" if self.stability else "There"
            lines.append(f"{start} is no {'other ' * bool(self.exceptions)}exceptional value.")
            if self.design and {*self.design.conditions} - {*self.undefined, *(self.factors or ())}:
                lines[-1] += " Where only the formulas fail, solve with --set may give other gains."
        elif self.factors:
            lines.append(
                "The verdict may differ only where one of these is 0: "
                f"{words.listed(self.factors)}. No more is claimed."
            )
        if self.undefined:
            lines.append(
                f"The plant is not defined where one of these is 0: {words.listed(self.undefined)}."
            )
        return list(map(Paragraph, lines))

    def blocks(self) -> list[Block]:
        """What a person is shown, apart from the warnings."""
        blocks = [*super().blocks()]
        if self.design:
            blocks += words.design_blocks(self.plant, self.design)
        blocks += self._other_values()
        if self.nominal:
            blocks.append(Paragraph("--json or --output also has F and G at the nominal values."))
        if self.throughout:
            what = "formulas hold" if self.design else "verdict holds"
            fails = "The formulas fail" if self.design else "A condition of the verdict fails"
            claim = words.claim_text(self.throughout, f"the {what} at all assumed values", fails)
            blocks += [Paragraph(f"Assumed: {words.inequalities(self.assumptions)}.\n{claim}")]
        if self.stability:
            blocks += words.stability_blocks(self.stability, bool(self.assumptions))
        elif self.design and self.design.fixed != ():
            blocks.append(Paragraph("--stable says where the loop is stable."))
        return blocks
