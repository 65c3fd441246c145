"""Which of several models may be the plant. If more than one may, the user must choose."""

from operator import le

from morgan_search.files.candidates import Candidate
from morgan_search.files.names import suggests_other, suggests_plant
from morgan_search.files.repeats import Groups, is_delay_free_twin
from morgan_search.files.variables import Origin, System, Variables

GENERAL_NAMES = ("sys", "system", "model")


class Ranking:
    """Models that a file writes out as matrices come first; then transfer matrices and the like."""

    def __init__(self, groups: Groups, variables: Variables) -> None:
        self.groups, self.variables, self.origins = groups, variables, variables.origins

    def comes_from(self, model: Candidate, other: Candidate) -> bool:
        """Whether a script computed the one from the other."""
        return self.is_derived(model.variables[0], other)

    def is_derived(self, name: str, model: Candidate) -> bool:
        """Whether a script computed this variable from the model."""
        holders = {member.variables[0] for member in self.groups[model]} - {name}
        return bool(self.origins.get(name, Origin()).sources & holders)

    def has_usual_name(self, model: Candidate) -> bool:
        """Whether it is called as plants are, or simply A or sys."""
        return self.is_named_plant(model) or self._is_plain(model)

    def is_named_plant(self, model: Candidate) -> bool:
        """Whether one of its names says so."""
        return any(suggests_plant(member.label) for member in self.groups[model])

    def contenders(self) -> list[Candidate]:
        """The models that cannot be passed over in favour of another."""
        models = [model for model in self.groups if not self._is_beside_a_plant(model)]
        found = self._by_kind_and_name(models or list(self.groups))
        if not self.origins or not all(model.sizes for model in found):
            return found
        rivals = found
        for is_better in (
            lambda model: (
                not any(
                    self._is_built_on(model.variables[0], other)
                    for other in rivals
                    if other is not model
                )
            ),
            lambda model: not any(suggests_other(m.label) for m in self.groups[model]),
            lambda model: not self._names(model) & self.variables.controllers,
            self._is_used,
        ):
            found = list(filter(is_better, found)) or found
        return found

    def _names(self, model: Candidate) -> set[str]:
        return {member.variables[0] for member in self.groups[model]}

    def _calls(self, model: Candidate) -> frozenset[str]:
        return self.origins.get(model.variables[0], Origin()).calls

    def _is_built_on(self, name: str, model: Candidate) -> bool:
        """Whether a variable comes from the model as it is now, not from its earlier values."""
        origin = self.origins.get(name, Origin())
        sources = origin.sources & self._names(model) - {name}
        return any(self.origins.get(source, Origin()).turn <= origin.turn for source in sources)

    def _is_used(self, model: Candidate) -> bool:
        """Whether the script designs for it, or for a model that it derives from it."""
        plants = self.variables.plants
        return bool(self._names(model) & plants) or any(self._is_built_on(p, model) for p in plants)

    def _is_beside_a_plant(self, model: Candidate) -> bool:
        """Whether it is a controller, a loop, a twin or a step on the way, or is left idle."""
        if not model.sizes:
            return False
        others = [m for m in self.groups if m is not model and m.sizes and m.sizes[2]]
        if any(
            m.sizes and m.sizes[1:] == model.sizes[1:] and self._is_twin(model, m) for m in others
        ):
            return True
        if any(self._leads_to(model, other) for other in others):
            return True
        if self._is_used(model) and not suggests_other(model.label):
            return False
        others = [other for other in others if other.multivariable]
        sources = [other for other in others if self.comes_from(model, other)]
        if sources:
            return "feedback" in self._calls(model) - self._calls(sources[0])
        if suggests_other(model.label) and not self.is_named_plant(model):
            return any(not (suggests_other(m.label) or self.comes_from(m, model)) for m in others)
        # In a loop such as feedback(K*G, 1), the order of the factors alone may mislead.
        return any(self._is_used(m) and not suggests_other(m.label) for m in others)

    def _leads_to(self, model: Candidate, other: Candidate) -> bool:
        """Whether the other is this one with values put in, or a part that serves as the plant."""
        calls = self._calls(other) - self._calls(model)
        if not (model.sizes and other.sizes and other.multivariable) or "feedback" in calls:
            return False
        if not self.comes_from(other, model) or suggests_other(other.label):
            return False
        if calls & {"subs", "eval"}:
            return other.sizes[:2] == model.sizes[:2]
        is_part = other.sizes[1:] != model.sizes[1:] and all(map(le, other.sizes, model.sizes))
        return is_part and self._serves_as_plant(other) and not self._serves_as_plant(model)

    def _serves_as_plant(self, model: Candidate) -> bool:
        return self.is_named_plant(model) or bool(self._names(model) & self.variables.plants)

    def _is_twin(self, model: Candidate, other: Candidate) -> bool:
        """Whether it is the other model with its delays left out or approximated."""
        if "pade" in self._calls(model) - self._calls(other) and self.comes_from(model, other):
            return not model.has_matrices or isinstance(model.scope, System)
        return is_delay_free_twin(model, other)

    def _by_kind_and_name(self, models: list[Candidate]) -> list[Candidate]:
        stated = [model for model in models if self._is_stated(model)]
        others = [model for model in models if model not in stated]
        serious = self._serious(stated)
        best = self._preferred([model for model in others if model.sizes])
        if not serious:
            return best or _last_resort(stated) or others[:1]
        if len(serious) == len(best) == 1 and self._supersedes(best[0], serious[0]):
            return best
        if not best or not best[0].multivariable:
            return serious
        # The single-loop models and the unreadable ones may only be parts or copies of the plant.
        rivals = [
            model
            for model in serious
            if model.multivariable
            or not (model.sizes or any(self.comes_from(model, other) for other in best))
        ]
        named = all(map(self.is_named_plant, best))
        if not rivals:
            return best if named or len(serious) > 1 or not serious[0].sizes else serious
        if not named or any(self.comes_from(model, rival) for model in best for rival in rivals):
            return serious
        usual = all(m.sizes and self.has_usual_name(m) for m in rivals)
        return serious if usual else serious + best

    def _supersedes(self, model: Candidate, source: Candidate) -> bool:
        """After `G = ss(A, B, C, 0)*valve`, the loose matrices are only a part of the plant."""
        is_loose = not any(type(member.scope) is System for member in self.groups[source])
        is_whole = model.multivariable or not source.multivariable
        return (
            is_loose and is_whole and self.has_usual_name(model) and self.comes_from(model, source)
        )

    def _is_plain(self, model: Candidate) -> bool:
        return any(member.label in ("A", *GENERAL_NAMES) for member in self.groups[model])

    def _is_stated(self, model: Candidate) -> bool:
        if not model.has_matrices:
            return False
        if not self.origins.get(model.variables[0], Origin()).processed:
            return True
        return any(member.label == "A" for member in self.groups[model]) or not any(
            self.comes_from(model, other) for other in self.groups if (other.sizes or [0])[-1]
        )

    def _serious(self, models: list[Candidate]) -> list[Candidate]:
        sound = [c for c in models if c.sizes and c.sizes not in ((1, 1, 1), (1, 1, 0))]
        # A broken A is the plant with a fault, not a reason to take some other model.
        broken = [
            c
            for c in models
            if c.pattern.plain
            and not c.sizes
            and (c.unreadable or "C" in c.keys)
            and "B" in c.keys
            and not c.path
            and not any(other.keys["A"] == "A" and not other.path for other in sound)
        ]
        # A pair without a C, such as the Aa and Ba of a servo design, is a step of some design.
        pairs = [c for c in sound if "C" not in c.keys and c.label != "A"]
        complete = any("C" in c.keys for c in sound)
        spare = [c for c in pairs if complete or any(self.comes_from(c, other) for other in sound)]
        spare += [
            c
            for c in sound
            if c.keys.get("C") == "C"
            and c.keys["A"] != "A"
            and any(self.comes_from(c, other) for other in sound if other.keys["A"] == "A")
        ]
        kept = [c for c in models if c in sound or c in broken]
        return [c for c in kept if c not in spare] or kept

    def _preferred(self, models: list[Candidate]) -> list[Candidate]:
        """Among transfer matrices, the plant is told from its entries, controllers and loops."""
        models = (
            [model for model in models if model.multivariable]
            or [model for model in models if model.sizes and model.sizes[1:] != (1, 1)]
            or models
        )
        roots = [m for m in models if not any(self.comes_from(m, other) for other in models)]
        named = [model for model in models if self.is_named_plant(model)]
        return (
            [model for model in named if any(m.label in ("G", "plant") for m in self.groups[model])]
            or [model for model in named if model in roots]
            or named
            or [model for model in roots if self._is_plain(model)]
            or [model for model in roots if not suggests_other(model.label)]
            or roots
            or models
        )


def _last_resort(models: list[Candidate]) -> list[Candidate]:
    """Of models with one state or with a fault, the one to read or to complain about."""
    return (
        [c for c in models if c.keys["A"] == "A" and "B" in c.keys and not c.path]
        or [c for c in models if c.sizes and "C" in c.keys]
        or sorted(models, key=lambda c: (bool(c.sizes), -len(c.keys)))[:1]
    )
