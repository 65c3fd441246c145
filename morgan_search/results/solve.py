"""The result of `solve`."""

import json
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from morgan_search.algebra.rationals import to_float, to_text
from morgan_search.errors import InputError, import_extra
from morgan_search.lti.system import Array
from morgan_search.model.admissible import Degrees, Family, format_tuple
from morgan_search.model.conditions import Conditions
from morgan_search.model.controller import Controller, labels, references
from morgan_search.model.entries import Rows
from morgan_search.model.plant import Plant
from morgan_search.render.document import Block, Paragraph
from morgan_search.render.notation import counted, pairs
from morgan_search.render.solution import (
    condition_blocks,
    for_latex,
    integrator_blocks,
    solution_blocks,
)
from morgan_search.results.result import SearchResult
from morgan_search.search.findings import Verdict
from morgan_search.synthesis.gains.loop_poles import Channel, LoopPoles
from morgan_search.synthesis.gains.solution import ExactFeedforward, ExactGains, Solution
from morgan_search.synthesis.unstable_zeros import CopiedZero
from morgan_search.verifier.measured.rounded import RoundedCheck, closed_loop


def _array(rows: Rows) -> Array:
    array = np.array([[to_float(entry) for entry in row] for row in rows])
    array.flags.writeable = False
    return array


def _texts(rows: Rows) -> list[list[str]]:
    return [[to_text(entry) for entry in row] for row in rows]


def controller_of(plant: Plant, F: Array, G: Array, H: Array | None) -> Controller:
    """[u; w′] = F·[x; w] + G·v + H·d as a system, with the measured d between x and v."""
    if H is None:
        return Controller.from_gains(plant, F, G)
    n, inputs = plant.n_states, plant.n_inputs
    measured = [plant.disturbances.index(name) for name in plant.feedforward]
    direct, own = np.hstack([F[:, :n], H[:, measured], G]), F[:, n:]
    blocks = own[inputs:], direct[inputs:], own[:inputs], direct[:inputs]
    return Controller.for_plant(plant, *blocks, states=plant.extend(own.shape[1]).states[n:])


class IntegratorCount(NamedTuple):
    """What is known of the integrators that a plant needs. Both are None if none suffice."""

    found: int | None
    lower_bound: int | None
    copied_zeros: tuple[CopiedZero, ...] = ()


@dataclass(frozen=True, repr=False, kw_only=True)
class SolveResult(SearchResult):
    """A verdict, and the verified gains of u = Fx + Gv. python-control's K is −F.

    Where there is no solution, `F` and everything else that describes one is None. An undecided
    question about stability still carries the best design found. With added integrators, all that
    describes the solution or the search is about the plant `extended`.
    """

    solution: Solution | None = None
    stability_required: bool = False
    certificate_json: str | None = None
    family_required: Family | None = None
    decided_by: str | None = None
    """For a "no", the back end whose methods showed it."""
    count: IntegratorCount | None = None
    """None unless integrators were asked for."""
    conditions: Conditions | None = None
    """The groups, from 0, and what else was asked beyond Morgan's problem, if anything was."""

    @property
    def integrators(self) -> int | None:
        """How many integrators were added, if they were asked for and a design was found."""
        return self.count.found if self.count else None

    @property
    def lower_bound(self) -> int | None:
        """The question has no solution with fewer integrators."""
        return self.count.lower_bound if self.count else None

    @property
    def fewest(self) -> bool:
        """Whether `integrators` is proved least."""
        return self.integrators is not None and self.integrators == self.lower_bound

    @property
    def copied_zeros(self) -> tuple[CopiedZero, ...]:
        """The unstable zeros that every stable loop has in several channels."""
        return self.count.copied_zeros if self.count else ()

    @property
    def extended(self) -> Plant:
        """The plant that F and G act on: states [x; w] and inputs [u; w′], with integrators w."""
        return self.plant.extend(self.integrators or 0)

    @property
    def controller(self) -> Controller | None:
        """F and G as a system from the plant's states and the references to its inputs."""
        if self.F is None or self.G is None:
            return None
        return controller_of(self.plant, self.F, self.G, self.H)

    @property
    def F(self) -> Array | None:
        """The state feedback, rounded to doubles."""
        return _array(self.solution.exact.F) if self.solution else None

    @property
    def G(self) -> Array | None:
        """The gain of the new inputs, rounded to doubles."""
        return _array(self.solution.exact.G) if self.solution else None

    @property
    def H(self) -> Array | None:
        """The gain of the disturbances in u = Fx + Gv + Hd, if some are measured and rejected."""
        return _array(self.exact.H) if self.exact and self.exact.H else None

    @property
    def exact(self) -> ExactGains | ExactFeedforward | None:
        """The gains as rationals."""
        return self.solution.exact if self.solution else None

    @property
    def family(self) -> Family | None:
        """The controllability indices of the closed loop."""
        return self.solution.family if self.solution else None

    @property
    def relative_degrees(self) -> Degrees | None:
        """The relative degree of each output."""
        return self.solution.relative_degrees if self.solution else None

    @property
    def stable(self) -> bool | None:
        """Whether all n poles are strictly stable, decided exactly."""
        return self.solution.stable if self.solution else None

    @property
    def poles(self) -> LoopPoles | None:
        """All n poles, by kind."""
        return self.solution.poles if self.solution else None

    @property
    def channels(self) -> tuple[Channel, ...] | None:
        """The transfer function from each new input to its own output."""
        return self.solution.channels if self.solution else None

    @property
    def rounded(self) -> RoundedCheck | None:
        """How the loop behaves in doubles."""
        return self.solution.rounded if self.solution else None

    @property
    def certificate(self) -> dict[str, Any] | None:
        """A copy of the proof of a "no", or that fewer integrators fail, if one was asked for."""
        return json.loads(self.certificate_json) if self.certificate_json else None

    def closed_loop(self) -> Any:
        """The loop from v to y as a python-control system, with the plant's names and time base."""
        if self.F is None or self.G is None:
            raise InputError(f"there is no loop to close: {self.reason}")
        control, plant = import_extra("control", "control", "a closed loop"), self.extended
        return control.ss(
            *closed_loop(plant, self.F, self.G),
            dt=plant.dt,
            states=list(labels(plant.states)),
            inputs=list(references(plant)),
            outputs=list(labels(plant.outputs)),
        )

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data."""
        found = {**super().to_dict(), "stability_required": self.stability_required}
        found["family_required"] = self.family_required and list(self.family_required)
        if self.conditions:
            found |= self._about_conditions(self.conditions)
        if self.decided_by:
            found["decided_by"] = self.decided_by
        if self.count:
            found |= self._about_integrators()
        if self.certificate_json:
            found["certificate"] = self.certificate
        if not (solution := self.solution):
            return found
        extended = self.extended

        def by_kind(convert: Any) -> dict[str, Any]:
            poles = solution.poles
            hidden = {
                kind: getattr(poles, kind) for kind in ("uncontrollable", "decoupling", "plant")
            }
            return {"channels": list(map(convert, poles.channels))} | {
                kind: convert(poles) for kind, poles in hidden.items()
            }

        def transfer(channel: Channel, convert: Any) -> dict[str, Any]:
            keys = ("numerator", "denominator")
            return {key: list(map(convert, getattr(channel, key))) for key in keys}

        def transfers(convert: Any) -> dict[str, Any]:
            within = [
                {"output": i + 1, "reference": j + 1, **transfer(channel, convert)}
                for i, j, channel in solution.interactions
            ]
            diagonal = {"transfer_functions": [transfer(c, convert) for c in solution.channels]}
            return diagonal | ({"interactions": within} if solution.groups else {})

        H = solution.exact.H
        return found | {
            "family": list(solution.family),
            "relative_degrees": list(solution.relative_degrees),
            "F": _array(solution.exact.F).tolist(),
            "G": _array(solution.exact.G).tolist(),
            **({"H": _array(H).tolist()} if H else {}),
            "stable": solution.stable,
            "poles": by_kind(lambda poles: pairs(poles.values)),
            **transfers(to_float),
            "rounded": asdict(solution.rounded),
            "signals": {
                key: list(getattr(extended, key)) for key in ("states", "inputs", "outputs")
            },
            "dt": self.plant.dt,
            "exact": {
                "F": _texts(solution.exact.F),
                "G": _texts(solution.exact.G),
                **({"H": _texts(H)} if H else {}),
                **({"field": solution.exact.field.to_dict()} if solution.exact.field else {}),
                "poles": by_kind(lambda poles: list(map(to_text, poles.polynomial))),
                **transfers(to_text),
            },
        }

    def _about_conditions(self, conditions: Conditions) -> dict[str, Any]:
        found: dict[str, Any] = {}
        if not conditions.diagonal:
            found["groups"] = [[i + 1 for i in group] for group in conditions.groups]
        if conditions.reject:
            names = {key: list(getattr(self.plant, key)) for key in ("disturbances", "feedforward")}
            found |= {"reject": True, **names}
        if conditions.relative_degrees is not None:
            found["relative_degrees_required"] = list(conditions.relative_degrees)
        return found

    def _about_integrators(self) -> dict[str, Any]:
        found = {key: getattr(self, key) for key in ("integrators", "fewest", "lower_bound")}
        if self.stability_required:
            found["copied_zeros"] = [
                {
                    "zero": pairs([copied.zero])[0],
                    "outputs": copied.names(self.plant.outputs),
                    "copies": copied.copies,
                }
                for copied in self.copied_zeros
            ]
        if controller := self.controller:
            found["controller"] = controller.to_dict()
        return found

    def to_latex(self) -> str:
        """What a person is shown, as a whole document for pdflatex."""
        from morgan_search.render.latex import document

        title = f"Decoupling {self.plant.name or 'a plant'}"
        notes = [f"Warning: {text}" for text in self.warnings]
        return document(title, notes, for_latex(self.blocks(), self.plant, self.exact))

    def headline(self) -> Paragraph:
        """The verdict in a sentence or two."""
        plain = super().headline()
        if self.stability_required and self.verdict is Verdict.NOT_DECOUPLABLE:
            return plain._replace(text=f"Not decouplable with stability. {self.reason}")
        if self.verdict is not Verdict.DECOUPLABLE:
            return plain
        loop = "with a stable loop" if self.stable else "but this loop is not stable"
        if self.integrators:
            loop = "and the loop is stable" if self.stable else loop
        added = f" with {counted(self.integrators, 'integrator')}" if self.integrators else ""
        gains = "F and G" if self.H is None else "F, G and H"
        return plain._replace(text=f"Decouplable{added}, {loop}. {gains} are verified exactly.")

    def blocks(self) -> list[Block]:
        """What a person is shown, apart from the warnings."""
        blocks = super().blocks()
        if self.conditions:
            blocks += condition_blocks(self.plant, self.conditions)
        if self.count and self.count.found is not None:
            added = self.extended.states[self.plant.n_states :]
            blocks += integrator_blocks(
                self.plant, added, self.lower_bound or 0, self.stability_required, self.copied_zeros
            )
        if self.certificate_json:
            blocks.append(Paragraph("It has a checked certificate: --json or --output keeps it."))
        if not (solution := self.solution):
            return blocks
        which = "Family" if self.verdict is Verdict.DECOUPLABLE else "The best design is of family"
        among = f"one of {self.admissible:,} admissible" if self.admissible > 1 else "the only one"
        among = "" if self.conditions and self.conditions.reject else f", {among}"
        return [
            *blocks,
            Paragraph(f"{which} {format_tuple(solution.family)}{among}."),
            *solution_blocks(self.extended, solution, self.integrators or 0),
        ]
