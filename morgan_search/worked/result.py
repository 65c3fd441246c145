"""The result of `explain`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from morgan_search.algebra.rationals import digit_count, to_fraction, to_text
from morgan_search.render.document import Block, Paragraph, Table
from morgan_search.render.latex import document
from morgan_search.results.result import Result
from morgan_search.worked.attempts import Attempt
from morgan_search.worked.formulas import LARGEST
from morgan_search.worked.narrative import Narrative
from morgan_search.worked.rank_tests import marked
from morgan_search.worked.steps import WorkedSteps

_TERMINAL_WIDTH, _PAGE_WIDTH = 96, 150
_MOST_DIGITS = 100_000  # in one matrix of the JSON
_LONGEST_IN_FORMULA = 1000  # digits: sympy prints through `str`, which has a limit
_POPOV = ("P", "G_I", "A_r", "B_r", "C_r", "D_r")
_SQUARE = ("F_0", "G_0", "A_f", "B_f", "C_f", "D_f", "F_f", "G_f")
_MATRICES = (*_POPOV, "Q", "K_a", "mu_0", "annihilator", "t", *_SQUARE)
_FORMULAS = ("Q_B", "N_hat", "N_alpha", "D_hc", "W_mu", "Q_mu", "M", "H")


def _unmarked(blocks: Iterable[Block]) -> Iterator[Block]:
    def plain(texts: Sequence[str]) -> list[str]:
        return [text.replace("`", "") for text in texts]

    after_text = True
    for block in blocks:
        if isinstance(block, Table):
            yield Table(
                block.title.replace("`", ""), plain(block.headers), [*map(plain, block.rows)]
            )
        else:
            gap = "\n" * (after_text and "bold" in block.style)
            yield Paragraph(gap + block.text.replace("`", ""), block.style)
        after_text = isinstance(block, Paragraph)


def _exact(matrix: Any) -> list[list[str]] | None:
    if matrix is None or sum(map(digit_count, matrix.values())) > _MOST_DIGITS:
        return None
    return [[to_text(to_fraction(x)) for x in row] for row in matrix.tolist()]


def _formulas(matrix: Any) -> list[list[str]] | None:
    numbers = (x for x in matrix.atoms() if x.is_Rational)
    if any(digit_count(x) > _LONGEST_IN_FORMULA for x in numbers):
        return None
    return [list(map(str, row)) for row in matrix.tolist()]


def _attempt(attempt: Attempt) -> dict[str, Any]:
    return {
        "family": list(attempt.family),
        "chart": None if attempt.chart is None else list(attempt.chart),
        "literal": attempt.literal,
        "failures": [
            {"relative_degrees": list(f.relative_degrees), "test": f.fault.value, "reason": str(f)}
            for f in attempt.failures
        ],
    }


@dataclass(frozen=True, repr=False, kw_only=True)
class ExplainResult(WorkedSteps):
    """The paper's procedure on one plant. It has all that a `SolveResult` has, and the steps."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data. A step that is missing or very long is null."""
        found = super().to_dict()
        found |= {
            "attempts": list(map(_attempt, self.attempts)),
            "more_attempts": self.more_attempts,
            "omitted": self.omitted,
        }
        steps = {name: _exact(getattr(self, name)) for name in _MATRICES}
        steps |= dict.fromkeys(_FORMULAS)
        if c := self.constraints:
            found |= {
                "chart": list(c.chart or ()),
                "literal": c.literal,
                "vanishing_parameters": list(map(str, c.vanishing_parameters)),
                "free_parameters": list(map(str, self.free_parameters or ())),
            }
            if sum(c.sigma) <= LARGEST:
                steps |= {name: _formulas(getattr(self, name)) for name in _FORMULAS}
        return found | {"steps": steps}

    def blocks(self) -> list[Block]:
        """What a person is shown, apart from the warnings."""
        return [*Result.blocks(self), *_unmarked(Narrative(self, _TERMINAL_WIDTH))]

    def to_latex(self) -> str:
        """The worked steps as a whole document, for pdflatex."""
        verdict = Paragraph(marked(self.headline().text.replace("`", "'")), "bold")
        return document(
            f"Morgan's problem, worked on {self.plant.name or 'a plant'}",
            [f"{self.plant.describe()}.", *(f"Warning: {text}" for text in self.warnings)],
            [verdict, *Narrative(self, _PAGE_WIDTH)],
        )
