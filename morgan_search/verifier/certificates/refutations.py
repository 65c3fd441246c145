"""The proofs by cases: for all families, for one, and for the stable loops."""

from typing import Any

from morgan_search.verifier.certificates.admissible import Families, Numbers
from morgan_search.verifier.certificates.coverage import (
    REFUTING,
    Cases,
    Coverage,
    Rules,
    read_cases,
)
from morgan_search.verifier.certificates.obstacles import (
    NO_FEEDBACK,
    NO_STABLE_FEEDBACK,
    ONLY_STABILITY,
    format_root,
)
from morgan_search.verifier.certificates.poles import Pole, read_poles
from morgan_search.verifier.certificates.proof_fields import (
    Record,
    at,
    format_tuple,
    integers,
    require,
)
from morgan_search.verifier.certificates.steps import StepChecker
from morgan_search.verifier.certificates.trajectories import System

WITH_POLES: Rules = {
    "degree_sum": (),
    "output_rank": ("column",),
    "raise_all": ("pole", "outputs"),
    "raise_one": ("pole", "column", "outputs"),
    "shrunk_subspace": ("deficiency",),
    "split": (),
}

_OTHER_FAMILIES = "This says nothing of the other families."


def read_family(system: System, given: Any) -> Numbers:
    """The m indices of one family, ascending."""
    family = integers(given, "family", (system.outputs, system.outputs), system.states)
    require(list(family) == sorted(family), "'family' must be in ascending order")
    return family


def admissible_families(system: System, fields: Record) -> Families:
    """The plant's families, once the certificate has its controllability indices right."""
    key = "controllability_indices"
    claimed = integers(fields[key], key, (system.inputs, system.inputs), system.states)
    require(
        claimed == system.indices,
        f"the plant's controllability indices are {format_tuple(system.indices)}",
    )
    return Families(system.indices, system.outputs)


def step_count(cases: Cases) -> int:
    """How long a proof is."""
    return sum(map(len, cases.values()))


def counted_steps(count: int) -> str:
    """That length in words."""
    return f"{count:,} step{'s' * (count != 1)}"


def none_left(families: Families, steps: int) -> str:
    """The finding that all families are ruled out."""
    count = families.count()
    if not count:
        return f"{NO_FEEDBACK}: it has no admissible family."
    which = (
        f"all {count:,} admissible families are" if count > 1 else "its one admissible family is"
    )
    return f"{NO_FEEDBACK}: {which} ruled out, in {counted_steps(steps)}."


def _refute(
    system: System, fields: Record, only: Numbers | None, poles: list[Pole]
) -> tuple[Families, Cases]:
    rules = WITH_POLES if poles else REFUTING
    cases = read_cases(fields["cases"], system.outputs, system.states, rules, len(poles))
    families = admissible_families(system, fields)
    checker = StepChecker(system, families, poles)
    for claim in Coverage(cases, families, len(poles)).claims(only):
        with at(claim.place()):
            checker.check(claim)
    return families, cases


def all_families(system: System, fields: Record) -> str:
    """No family has a solution."""
    families, cases = _refute(system, fields, None, [])
    return none_left(families, step_count(cases))


def one_family(system: System, fields: Record) -> str:
    """One family has no solution."""
    family = read_family(system, fields["family"])
    _, cases = _refute(system, fields, family, [])
    why = f"is ruled out, in {counted_steps(step_count(cases))}" if cases else "is not admissible"
    return f"The family {format_tuple(family)} cannot be decoupled: it {why}. {_OTHER_FAMILIES}"


def rigid_poles(system: System, fields: Record) -> str:
    """Every solution, of one family or of all, has one of some unstable poles."""
    family = None if fields["family"] is None else read_family(system, fields["family"])
    poles = read_poles(fields["poles"], system.plant.discrete)
    _, cases = _refute(system, fields, family, poles)
    used = {claim.pole for steps in cases.values() for claim in steps.values()}
    require(len(used - {0}) == len(poles), "no step speaks of one of the 'poles'")
    places = " or ".join(format_root(pole.value) for pole in poles)
    why = f"every decoupled loop has a pole at {places}, as {counted_steps(step_count(cases))} show"
    if family is None:
        return f"{NO_STABLE_FEEDBACK}: {why}. {ONLY_STABILITY}"
    return (
        f"The family {format_tuple(family)} cannot be decoupled with internal stability: in it "
        f"{why}. This says nothing of unstable loops, or of the other families."
    )
