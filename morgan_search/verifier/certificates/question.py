"""The question that a certificate answers, and the plant with its disturbances as signals."""

from typing import NamedTuple

from morgan_search.algebra.matrix import QQ, Matrix, beside, stack
from morgan_search.limits import MAX_STATES
from morgan_search.model.plant import Plant
from morgan_search.verifier.certificates.admissible import Numbers
from morgan_search.verifier.certificates.proof_fields import (
    Record,
    format_tuple,
    integer,
    integers,
    items,
    require,
)
from morgan_search.verifier.certificates.trajectories import System

KEYS = ("groups", "measured", "relative_degrees")


class Question(NamedTuple):
    """What the loop must do. Outputs and disturbances count from 0."""

    groups: tuple[Numbers, ...]
    measured: Numbers | None = None
    """The disturbances that may be fed forward, or None if they need not be rejected."""
    relative_degrees: Numbers | None = None

    def asks_no_more_than(self, other: "Question") -> bool:
        """Whether every answer to the other question answers this one."""
        merged = all(any(set(g) <= set(own) for own in self.groups) for g in other.groups)
        rejected = self.measured is None or (
            other.measured is not None and set(other.measured) <= set(self.measured)
        )
        return merged and rejected and self.relative_degrees in (None, other.relative_degrees)

    def in_words(self, plant: Plant) -> str:
        """What follows "decouples"."""
        words = "the plant"
        if len(self.groups) < plant.n_outputs:
            groups = (",".join(str(i + 1) for i in group) for group in self.groups)
            words = f"the group{'s' * (len(self.groups) > 1)} {'/'.join(groups)}"
        if self.relative_degrees is not None:
            words += f" at the relative degrees {format_tuple(self.relative_degrees)}"
        if self.measured is not None:
            names = ", ".join(plant.disturbances[k] for k in self.measured) or "none"
            words += f" and rejects the disturbances ({names} measured)"
        return words


def read_question(plant: Plant, fields: Record) -> Question:
    """The groups are a partition, and all lists ascend."""
    m, q = plant.n_outputs, len(plant.disturbances)

    def ascending(value: object, name: str, least: int, most: int) -> Numbers:
        found = [integer(k, name, 1, most) - 1 for k in items(value, name, least, most)]
        require(found == sorted(set(found)), f"'{name}' must be in ascending order")
        return tuple(found)

    groups = tuple(ascending(g, "groups", 1, m) for g in items(fields["groups"], "groups", 1, m))
    require(sorted(sum(groups, ())) == list(range(m)), "'groups' must hold each output once")
    measured, degrees = fields["measured"], fields["relative_degrees"]
    if measured is not None:
        require(q, "the plant has no disturbances")
        measured = ascending(measured, "measured", 0, q)
    if degrees is not None:
        require(len(groups) == m, "'relative_degrees' go with groups of one output")
        degrees = integers(degrees, "relative_degrees", (m, m), MAX_STATES)
    return Question(groups, measured, degrees)


def unmeasured_feedthrough(system: System, fields: Record) -> str:
    """Feedback of the states cannot cancel an entry of Dd."""
    plant, question = system.plant, read_question(system.plant, fields)
    k = integer(fields["disturbance"], "disturbance", 1, len(plant.disturbances)) - 1
    i = integer(fields["output"], "output", 1, plant.n_outputs) - 1
    require(question.measured is not None, "the disturbances need not be rejected")
    require(k not in (question.measured or ()), "this disturbance is measured")
    require(plant.Dd[i][k], "this entry of Dd is zero")
    return (
        f"No state feedback rejects the disturbance {plant.disturbances[k]}: it is not measured, "
        f"and reaches {plant.outputs[i]} through Dd."
    )


def with_disturbances(plant: Plant, measured: Numbers | None) -> tuple[System, int]:
    """The plant with the disturbances as inputs and outputs, and how many are unmeasured.

    In coordinates x = Ew + Kz, where E spans their columns of Bd, those act on w′ alone. So they
    reach no output exactly when w does not, and w is known. It becomes an input of the system of
    z. The outputs are y, the measured disturbances, w, and last what w′ is without a disturbance.
    """
    if measured is None:
        return System(plant), 0
    A, B, C, D, Bd, Dd = (QQ.matrix(getattr(plant, M)) for M in ("A", "B", "C", "D", "Bd", "Dd"))
    others = [k for k in range(Bd.width) if k not in measured]
    n, count = A.height, Bd.take(columns=others).rank()
    spanning = beside(Bd.take(columns=others), QQ.identity(n))
    basis = spanning.take(columns=spanning.echelon()[1])
    w, z = range(count), range(count, n)
    A, C = basis.inverse() @ A @ basis, C @ basis
    B = beside(basis.inverse() @ beside(B, Bd.take(columns=measured)), A.take(columns=w))
    D = beside(D, Dd.take(columns=measured), C.take(columns=w))
    passed = QQ.identity(B.width).take(range(plant.n_inputs, B.width))
    C = stack(C.take(columns=z), QQ.flat(passed.height, len(z)), A.take(w, z))

    def padded(matrix: Matrix, rows: int, columns: int) -> tuple[tuple[object, ...], ...]:
        wide = beside(matrix, QQ.flat(matrix.height, columns))
        return stack(wide, QQ.flat(rows, wide.width)).fractions()

    # One state that nothing reaches stands in, should z have none.
    a, b, c = padded(A.take(z, z), 1, 1), padded(B.take(z), 1, 0), padded(C, 0, 1)
    return System(Plant(a, b, c, stack(D, passed, B.take(w)).fractions(), plant.dt)), count
