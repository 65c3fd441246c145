"""Why a plant gets "no", in its own terms, and what would turn that into "yes"."""

from collections.abc import Iterable

from morgan_search.algebra.linear_spaces import left_kernel
from morgan_search.algebra.matrix import Matrix, Poly
from morgan_search.algebra.roots import is_stable
from morgan_search.backends.linear.essential import EssentialOrders, essential_orders
from morgan_search.model.admissible import format_tuple
from morgan_search.model.derivatives import decoupling_matrix
from morgan_search.model.structure import Structure
from morgan_search.questions.problem import Problem
from morgan_search.render.notation import counted, modes_at
from morgan_search.synthesis.dynamic_extension import sufficient_integrators
from morgan_search.synthesis.gains.loop_poles import PoleSet, plant_modes
from morgan_search.synthesis.unstable_zeros import UnstableZeros

NO_HELP = "No number of integrators would help"
_CONTRADICTION = (
    "But linear algebra finds that static feedback suffices, so one of the two is wrong."
)


def with_next_step(
    problem: Problem,
    reason: str | None,
    *,
    stable: bool = False,
    command: str = "solve",
) -> str:
    """The reason for a "no", then its cause and the next step, as far as time allows."""
    structure, sentences = problem.structure, [reason] if reason else []
    step = "add --integrators" if command == "solve" else "use solve --integrators, or --extend"
    with problem.deadline.stoppable():
        essential = essential_orders(structure)
        if essential is None:
            return " ".join([*sentences, _dependent_outputs(structure)])
        if stable and (modes := unstable_modes(structure)):
            where = modes_at(PoleSet.of(modes, structure.plant.discrete).unstable)
            return " ".join([*sentences, f"{NO_HELP}: only another input could move the {where}."])
        if stable:
            count = UnstableZeros(structure, essential).sufficient
        else:
            count = sufficient_integrators(structure, essential)
        if not count:  # only a faulty back end gets here
            return " ".join([*sentences, _CONTRADICTION])
        if not stable:
            sentences.append(_delays(structure, essential))
        return " ".join([*sentences, f"{counted(count, 'integrator')} would suffice: {step}."])
    return " ".join([*sentences, f"To learn whether integrators would help, {step}."])


def unstable_modes(structure: Structure) -> list[Poly]:
    """The irreducible factors of the uncontrollable modes that are not stable."""
    return [f for f in plant_modes(structure) if not is_stable(f, structure.plant.discrete)]


def _delays(structure: Structure, essential: EssentialOrders) -> str:
    groups = _related(structure, decoupling_matrix(structure.derivatives))
    own = format_tuple([output.degree for output in structure.derivatives])
    return (
        f"The inputs first reach {', and also '.join(map(_listed, groups))} in dependent ways, so "
        f"the decoupling matrix is singular. The relative degrees must rise from {own} to at "
        f"least {format_tuple(essential.degrees)}, and the plant cannot spare the states for that."
    )


def _dependent_outputs(structure: Structure) -> str:
    field = structure.prime_field
    point = field.random(structure.rng("rank"))
    columns = [[y(point) for y in chain] for chain in structure.popov(field).N]
    rows = field.matrix(columns, structure.outputs).T
    groups, rank = _related(structure, rows), rows.rank()
    facts = [f"the outputs {_listed(names)} depend on each other" for names in groups if names[1:]]
    if idle := [names[0] for names in groups if not names[1:]]:
        facts.append(f"no input reaches {_listed(idle, 'or')}")
    fewer = f", or leave out {rows.height - rank} of these with --outputs" * bool(rank)
    return f"{NO_HELP}: {'; '.join(facts)}. Add inputs{fewer}."


def _related(structure: Structure, rows: Matrix) -> list[list[str]]:
    """The outputs whose rows depend on each other, in groups that no relation joins."""
    groups: list[set[int]] = []
    for relation in left_kernel(rows).rows():
        group = {i for i, weight in enumerate(relation) if weight}
        apart = [other for other in groups if not other & group]
        groups = [*apart, group.union(*(other for other in groups if other & group))]
    return [[structure.plant.outputs[i] for i in group] for group in sorted(map(sorted, groups))]


def _listed(names: Iterable[str], conjunction: str = "and") -> str:
    *first, last = names
    return f"{', '.join(first)} {conjunction} {last}" if first else last
