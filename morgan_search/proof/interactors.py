"""The proofs of "no" for groups, disturbances and given relative degrees.

They list the rules of the search, modulo a prime at which the poles have values. The checker
finds the combinations to raise for itself, so no step needs an exact witness.
"""

from collections.abc import Iterator, Sequence

from morgan_search.algebra.compositum import FieldTooLarge, common_field
from morgan_search.algebra.linear_spaces import shrunk_subspace
from morgan_search.algebra.matrix import Poly
from morgan_search.algebra.number_fields import NumberField
from morgan_search.backends.linear.degree_search import Rule, Step
from morgan_search.backends.linear.interactor_search import InteractorSearch
from morgan_search.deadline import Deadline
from morgan_search.model.admissible import Family
from morgan_search.model.conditions import BlockStructure
from morgan_search.proof.rigid_poles import Pole, pole_choices, unstable_poles
from morgan_search.proof.steps import Fields, NoCertificate
from morgan_search.version import FORMAT


def _certificate(structure: BlockStructure, kind: str, **fields: object) -> Fields:
    conditions = structure.conditions
    degrees = conditions.relative_degrees
    return {
        "kind": kind,
        "format": FORMAT,
        "groups": [[i + 1 for i in group] for group in conditions.groups],
        "measured": [k + 1 for k in structure.measured] if conditions.reject else None,
        "relative_degrees": None if degrees is None else list(degrees),
        **fields,
    }


def prove_feedthrough(structure: BlockStructure) -> Fields:
    """An unmeasured disturbance reaches an output through Dd."""
    k, i = structure.direct[0]
    return _certificate(structure, "unmeasured_feedthrough", disturbance=k + 1, output=i + 1)


def _searches(
    structure: BlockStructure, deadline: Deadline, factors: Sequence[Poly]
) -> Iterator[tuple[list[Pole], InteractorSearch]]:
    """A search for each choice among the unstable roots. A root and its conjugate go separately."""
    if not factors:
        yield [], InteractorSearch(structure, deadline)
    for chosen in pole_choices(unstable_poles(factors, structure.plant.discrete)):
        poles = [alone for pole in chosen for alone in pole.apart()]
        try:
            exact, values = common_field([pole.root for pole in poles])
        except FieldTooLarge:
            continue
        field = structure.prime_field
        if isinstance(exact, NumberField):
            field = exact.residue_field(structure.rng("proof", "poles"))
        places = [field.poly([-field.scalar(value), 1]) for value in values]
        yield poles, InteractorSearch(structure, deadline, places, field)


def _written(search: InteractorSearch, prefix: Family, step: Step) -> Fields:
    if step.rule in (Rule.RAISE_ALL, Rule.CANNOT_RAISE):
        return {"rule": "raise_all", "pole": step.place or None}
    if step.rule is Rule.RAISE_ONE:
        fields = {"column": step.column, "groups": [g + 1 for g in step.outputs]}
        return {"rule": "raise_one", "pole": step.place or None, **fields}
    if step.rule is Rule.OUTPUT_RANK:
        return {"rule": "output_rank", "column": step.column}
    if step.rule is Rule.RANK_DEFICIENT:
        basis = search.basis(step.degrees)
        blocks = [[column.block for column in basis.space(d).spanning()] for d in prefix]
        found = shrunk_subspace(blocks, prefix, search.generic_member(prefix, step.degrees).Q_B)
        if found is None:
            raise NoCertificate("one Q_B is rank deficient, and no subspace shows it")
        return {"rule": "shrunk_subspace", "deficiency": found[1]}
    return {"rule": "degree_sum" if step.rule is Rule.DEGREE_SUM else "split"}


def _steps(search: InteractorSearch, only: Family | None) -> list[Fields] | None:
    """The steps, depth first, or None if they leave a solution or a gap."""
    families, found = search.families, []
    waiting, seen = [(only or (), search.origin)], set()
    while waiting:
        search.deadline.check()
        if (case := waiting.pop()) in seen:
            continue
        seen.add(case)
        prefix, node = case
        step = search.step(prefix, families.degree_bounds(prefix), node)
        if step.rule in (Rule.SOLVED, Rule.TRY_SOME) and len(prefix) == families.outputs:
            return None
        found.append((prefix, step))
        longer = families.children(prefix) if step.rule is Rule.SOLVED else []
        parts = [(prefix, above) for above in step.above] + [(child, node) for child in longer]
        waiting += reversed(parts)
    return [_written(search, prefix, step) for prefix, step in found]


def prove_no_controller(
    structure: BlockStructure, deadline: Deadline, factors: Sequence[Poly] = ()
) -> Fields | None:
    """The proof, if there is one, that holds with any number of integrators.

    With `factors`, it is about the loops that have none of their unstable roots as a pole.
    """
    for poles, search in _searches(structure, deadline, factors):
        steps = search.essential()
        if steps[-1].rule is Rule.CANNOT_RAISE:
            written = [_written(search, (), step) for step in steps]
            listed = [pole.written() for pole in poles]
            return _certificate(structure, "forced_interactor", poles=listed, steps=written)
    return None


def prove_no_feedback(
    structure: BlockStructure, deadline: Deadline, only: Family | None, factors: Sequence[Poly] = ()
) -> Fields | None:
    """The same for static feedback, in all families or in `only` one."""
    for poles, search in _searches(structure, deadline, factors):
        if (steps := _steps(search, only)) is not None:
            family, listed = only and list(only), [pole.written() for pole in poles]
            return _certificate(structure, "interactors", family=family, poles=listed, steps=steps)
    return None
