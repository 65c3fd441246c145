"""The worked steps in words, in the order of the paper's Example 1.

Mathematics stands between backticks, which the terminal drops and LaTeX sets as formulas. No text
of the user's appears here.
"""

from collections.abc import Iterator
from typing import Any

import sympy

from morgan_search.backends.symbolic.constraints import Constraints
from morgan_search.model.admissible import format_tuple
from morgan_search.render.document import HEADING, Block, Paragraph
from morgan_search.render.notation import counted, pole_list
from morgan_search.search.findings import Verdict
from morgan_search.worked.formulas import LARGEST, matrix, reciprocal, summary
from morgan_search.worked.rank_tests import assigned, failures, listed, matrices, success
from morgan_search.worked.steps import WorkedSteps


class Narrative:
    """The blocks for one result, with matrices cut into lines of `width` characters."""

    def __init__(self, steps: WorkedSteps, width: int) -> None:
        self._steps, self._width = steps, width
        self._feedthrough = any(map(any, steps.plant.D))

    def __iter__(self) -> Iterator[Block]:
        steps = self._steps
        sections = [("The Popov form", self._popov())] * (steps.P is not None)
        sections += [("The families and the charts", self._lists())]
        sections += [("What fails", failures(steps, self._width))] * bool(steps.attempts)
        if steps.verdict is Verdict.NOT_DECOUPLABLE and not steps.effort.solver_calls:
            sections += [("What fails", self._obstacle())]
        if steps.constraints:
            sections += [
                ("The decouplability test", success(steps.constraints, self._width)),
                ("The rows that the singular feedback adds", self._rows(steps.constraints)),
                ("The square system", self._square(steps.constraints)),
            ]
        sections += [("The decoupling pair", self._pair())] * bool(steps.solution)
        if steps.omitted and steps.omitted not in (steps.reason or ""):
            yield Paragraph(steps.omitted)
        if steps.P is not None:
            yield Paragraph(
                f"Long numbers are rounded here, and a matrix of over {LARGEST} rows or columns "
                "is summarised. In Python the result holds each one exactly."
                + " Time is discrete, so `s` stands for the shift."
                * steps.plant.discrete
            )
        for k, (title, blocks) in enumerate(sections):
            yield Paragraph(f"{k + 1}. {title}", HEADING)
            yield from blocks

    def _show(self, *names: str) -> Iterator[Block]:
        for name in names:
            if self._feedthrough or not name.startswith("D_"):
                yield from matrix(name, getattr(self._steps, name), self._width)

    def _popov(self) -> Iterator[Block]:
        plant, sigma = self._steps.plant, self._steps.controllability_indices
        text = (
            "`x = P·x_r` and `u = G_I·u_r` turn the plant into chains of integrators, whose "
            f"lengths are the controllability indices `σ = {format_tuple(sigma)}`."
        )
        if left := plant.n_states - sum(sigma):
            text += (
                f" That leaves out {counted(left, 'uncontrollable mode')}: `P` spans the "
                "controllable subspace, and `P^-1` is a left inverse."
            )
        if left := plant.n_inputs - len(sigma):
            text += f" `G_I` drops {counted(left, 'input')} whose effect the others have too."
        if 0 in sigma:
            text += " A chain of length 0 is an input that acts through `D` alone."
        yield Paragraph(text)
        yield from self._show("P", "G_I")
        yield Paragraph(
            "Then `A_r = P^-1·A·P`, `B_r = P^-1·B·G_I` and `C_r = C·P`"
            + ", with `D_r = D·G_I`" * self._feedthrough
            + ". The rows of `sI − A_r` at the chain ends are `sK − Λ`, and the others `L(s)`."
        )
        yield from self._show("A_r", "B_r", "C_r", "D_r")

    def _lists(self) -> Iterator[Block]:
        families, charts = self._steps.admissible_families, self._steps.charts
        if not (count := families.count()):
            yield Paragraph("There are fewer chains than outputs, so `𝓘` and `𝓜` are empty.")
            return
        size = counted(count, "admissible family", "admissible families")
        yield Paragraph(f"`𝓘` has {size}: {listed(map(format_tuple, families), count)}.")
        if not charts.size:
            yield Paragraph("There are as many chains as outputs, so `𝓜` has only the empty chart.")
        else:
            ends = listed(map(format_tuple, charts), charts.count())
            yield Paragraph(
                f"`𝓜` has {counted(charts.count(), 'chart')}, the chain ends at which the rows "
                f"of `M(s)` hold `s`: {ends}."
            )

    def _obstacle(self) -> Iterator[Block]:
        steps = self._steps
        yield Paragraph(
            "No family needs a test. `N̂(s)` is the plant's numerator `N(s)` times a polynomial "
            "matrix, and `N(s)` lacks full row rank, so `N_α` is always singular."
        )
        if steps.P is not None and steps.P.cols <= LARGEST:
            yield from matrix("N(s)", steps.N, self._width)

    def _rows(self, c: Constraints) -> Iterator[Block]:
        steps: Any = self._steps
        if c.chart:
            yield Paragraph(
                "`M(s)·Q_B·S̃(s) = 0` gives `W_μ·μ = Q_μ` for the constant terms of `M(s)`, with "
                "one column for each of its rows and `W_μ = Q_B^T`."
                + " The top powers of `s` determine the `κ`."
                * (not c.literal)
            )
            yield from matrices(c, self._width, "W_mu", "Q_mu")
        values = [(q, x) for q, x in zip(c.parameters, steps.point, strict=True) if x]
        yield Paragraph(
            f"The ranks are full at {assigned(values)}, with any other parameter 0. "
            + (
                f"`Q = [Q_A, Q_B]` is invertible with {counted(steps.t.cols, 'unit column')} `Q_A`."
                if steps.t.cols
                else "`Q_B` is square, so `Q = Q_B`."
            )
        )
        yield from self._show("Q")
        if not c.chart:
            yield Paragraph("No input is spare, so `M(s)` has no rows and the feedback is regular.")
            return
        free = len(steps.t)
        yield Paragraph(
            f"At this point `M(s)` has {counted(free, 'free parameter') if free else 'no freedom'}."
            + " The chains of length 0 have its first columns." * (0 in c.sigma)
        )
        if max(steps.mu_0.shape) > LARGEST:
            yield summary("M(s)", len(c.chart), steps.mu_0.cols + c.sigma.count(0))
        else:
            yield from matrix("M(s)", steps.M, self._width)
        if free:
            yield Paragraph(
                "The input decoupling zeros are the eigenvalues of `A_11`, the top left block of "
                f"`A_f`. All go to {0 if steps.plant.discrete else '−1'} with "
                f"{assigned(list(zip(steps.free_parameters, steps.t, strict=True)))}."
            )
            if steps.t.cols <= LARGEST:
                yield from matrix("A_11", steps.zero_block, self._width)

    def _square(self, c: Constraints) -> Iterator[Block]:
        yield Paragraph(
            "`F_0` has `sK^a − Λ^a − M(s)` in the rows of the chart and zeros elsewhere, and `G_0` "
            + ("drops the chart's inputs." if c.literal else "spans the kernel of `K^a`.")
        )
        yield from self._show("F_0", "G_0")
        output = "`C_f = (C_r + D_r·F_0)·Q` and `D_f = D_r·G_0`"
        yield Paragraph(
            "The square system is `A_f = Q^-1·(A_r + B_r·F_0)·Q`, `B_f = Q^-1·B_r·G_0`, "
            f"{output if self._feedthrough else '`C_f = C_r·Q`'}."
        )
        yield from self._show("A_f", "B_f", "C_f", "D_f")
        yield Paragraph("Regular feedback decouples it, after Falb and Wolovich.")
        yield from self._show("F_f", "G_f")

    def _pair(self) -> Iterator[Block]:
        steps: Any = self._steps
        route = (
            "`F = G_I·(F_0 + G_0·F_f·Q^-1)·P^-1` and `G = G_I·G_0·G_f`"
            if steps.constraints
            else f"Regular feedback suffices. `F` and `G`, of the family "
            f"`{format_tuple(steps.family)}`, come straight from Falb and Wolovich"
        )
        yield Paragraph(f"{route}, for `u = F·x + G·v`.")
        for name, rows in zip("FG", steps.exact, strict=True):
            yield from matrix(name, sympy.ImmutableMatrix(rows), self._width)
        channels = map(reciprocal, steps.H.diagonal())
        yield Paragraph(f"The loop is `H(s) = diag({', '.join(channels)})`, verified exactly.")
        hidden = {
            "The fixed poles due to decoupling, with any row zeros,": steps.poles.decoupling,
            "The plant's own uncontrollable modes": steps.poles.plant,
        }
        for kind, poles in hidden.items():
            if poles:
                yield Paragraph(f"{kind} are at {pole_list(poles.values)}.")
        yield Paragraph(
            f"This loop is {'' if steps.stable else 'not '}stable. Its numbers are chosen to be "
            "short: the solve command gives gains for use."
        )
