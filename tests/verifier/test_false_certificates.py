"""Well-formed certificates of what is not so. In each, one condition of the checker objects."""

import catalogue
import pytest
from forgery import START, TWO_LISTS, one_family, proof, raise_all, refusal, step, with_outputs

import morgan_search as ms
from morgan_search.algebra import linear_spaces
from morgan_search.model.plant import Plant
from morgan_search.verifier.certificates.certificate import check_certificate

SQUARE = with_outputs([1, 1], [[1, 0], [0, 1]])
"""Two integrators, decoupled as they are."""

ONE_BRANCH = with_outputs(
    [2, 2, 3, 3],
    [
        [1, 0, 0, 0, 0, 0, 0, 0, 0, 2],
        [0, 0, 1, 0, 0, 0, 0, 1, 0, 0],
        [0, 0, -1, 0, 0, 1, 0, -1, 0, 0],
    ],
)
"""In its family (2,2,3) one of three outputs must be raised, and only the first will do."""

LAGGING = with_outputs([2, 2, 3], [[1, 0, 0, 0, 0, 0, 1], [1, 0, 1, 0, 0, 0, 1]])
"""At (2,2) Q_B is rank deficient in its family (2,3), and is not in (3,4)."""

SPARE = catalogue.plant("spare_input_saves_stability")
AT_ONE = "case (1,1), step at (1,1): "


def square(*steps):
    return one_family((1, 1), (1, 1), START, *steps)


def branching(*steps):
    first = raise_all((0, 0, 0), [1, 0, 0], [0, 1, 0], [0, 0, 1])
    second = raise_all((1, 1, 1), [0, 1, 0], [0, 0, 1])
    dead_ends = [step(r, "output_rank", column=2) for r in [(1, 2, 3), (1, 3, 2)]]
    return one_family((2, 2, 3, 3), (2, 2, 3), first, second, *steps, *dead_ends)


def raise_one(degrees, column, outputs, *relations):
    return step(degrees, "raise_one", column=column, outputs=outputs, relations=list(relations))


def lagging(family, subspace, deficiency):
    last = step((2, 2), "shrunk_subspace", subspace=subspace, deficiency=deficiency)
    return one_family((2, 2, 3), family, START, raise_all((1, 1), [1, -1]), last)


def identity(size):
    return [[int(i == j) for j in range(size)] for i in range(size)]


def short(kind, **fields):
    return {"kind": kind, "format": 1, **fields}


FALSE = {
    "indices that admit no family": (
        SQUARE,
        proof("families", (0, 0), {}),
        "the plant's controllability indices are (1,1)",
    ),
    "no case": (SQUARE, proof("families", (1, 1), {}), "no case covers the families"),
    "no case for the one family": (
        SQUARE,
        proof("one_family", (1, 1), {}, family=[1, 1]),
        "no case covers the families that begin with (1,1)",
    ),
    "a family in the wrong order, which is not admissible": (
        SPARE,
        proof("one_family", (1, 1, 2), {}, family=[2, 1]),
        "'family' must be in ascending order",
    ),
    "a split without its cases": (
        SQUARE,
        proof("families", (1, 1), {(): [step((0, 0), "split")]}),
        "no case covers the families that begin with (1)",
    ),
    "a split of a whole family": (
        SQUARE,
        square(step((1, 1), "split")),
        AT_ONE + "a whole family cannot be split",
    ),
    "no step after a raise": (SQUARE, square(), "case (1,1): no step covers the degrees (1,1)"),
    "a degree sum that is only reached": (
        SQUARE,
        square(step((1, 1), "degree_sum")),
        AT_ONE + "the rule is degree_sum exactly where the sum exceeds 2",
    ),
    "the degree sum of a prefix": (
        SQUARE,
        proof(
            "families",
            (1, 1),
            {(): [START, step((1, 1), "split")], (1,): [step((1, 1), "degree_sum")]},
        ),
        "case (1), step at (1,1): the rule is degree_sum exactly where the sum exceeds 2",
    ),
    "outputs of full rank": (
        SQUARE,
        square(step((1, 1), "output_rank", column=2)),
        AT_ONE + "column 2 is not the first at which the outputs lack rank",
    ),
    "a relation that does not hold": (
        SQUARE,
        square(raise_all((1, 1), [1, -1]), step((2, 2), "degree_sum")),
        AT_ONE + "these are not the relations among the leading coefficients, "
        "in reduced echelon form",
    ),
    "a raise without a relation": (
        SQUARE,
        square(step((1, 1), "raise_all", outputs=[1], relations=[]), step((2, 1), "degree_sum")),
        AT_ONE + "there are too few relations",
    ),
    "a raise of an output that is in no relation": (
        with_outputs([1, 2], [[1, 0, 0], [0, 1, 0]]),
        one_family(
            (1, 2),
            (1, 2),
            START,
            step((1, 1), "raise_all", outputs=[1, 2], relations=[[0, 1]]),
            step((2, 2), "degree_sum"),
        ),
        "case (1,2), step at (1,1): 'outputs' are not those that the relations involve",
    ),
    "a branch where the leading coefficients have full rank": (
        SQUARE,
        square(raise_one((1, 1), 1, [1], [1, 0]), step((2, 1), "degree_sum")),
        AT_ONE + "column 1 is not the first at which the leading coefficients lack rank",
    ),
    "a branch on one relation too few": (
        ONE_BRANCH,
        branching(raise_one((1, 2, 2), 2, [2, 3], [0, 1, 1])),
        "case (2,2,3), step at (1,2,2): there are too few relations",
    ),
    "a branch left out": (
        ONE_BRANCH,
        branching(raise_one((1, 2, 2), 2, [1, 2, 3], [1, 0, 0], [0, 1, 1])),
        "case (2,2,3): no step covers the degrees (2,2,2)",
    ),
    "a branch left out beside a split that is below it in one output only": (
        TWO_LISTS,
        proof(
            "families",
            (2, 3, 4),
            {
                (): [START, step((1, 1), "split")],
                (2,): [raise_one((1, 1), 1, [1, 2], [1, 0], [0, 1]), step((1, 2), "split")],
            },
        ),
        "case (2): no step covers the degrees (2,1)",
    ),
    "a subspace that does not shrink": (
        LAGGING,
        lagging((3, 4), [identity(3), identity(4)], 1),
        "case (3,4), step at (2,2): Q_B does not shrink the subspace by 1",
    ),
    "a deficiency of 0": (
        SQUARE,
        square(step((1, 1), "shrunk_subspace", subspace=[[], []], deficiency=0)),
        AT_ONE + "'deficiency' takes whole numbers from 1 to 2",
    ),
    "a subspace with a vector twice": (
        LAGGING,
        lagging((3, 4), [[[0, 0, 1], [0, 0, 1]], []], 1),
        "case (3,4), step at (2,2): 'subspace' is not in reduced echelon form",
    ),
    "a subspace with the zero vector": (
        SQUARE,
        square(step((1, 1), "shrunk_subspace", subspace=[[[0]], []], deficiency=1)),
        AT_ONE + "'subspace' is not in reduced echelon form",
    ),
    "minors that do not vanish": (
        SQUARE,
        square(step((1, 1), "minors")),
        AT_ONE + "a maximal minor of Q_B is not zero",
    ),
    "a pair in place of a refutation": (
        SQUARE,
        square(step((1, 1), "solved", F=[[0, 0], [0, 0]], G=identity(2))),
        "case (1,1): the 'rule' of a step must be one of degree_sum, output_rank, raise_all, "
        "raise_one, shrunk_subspace, minors, split",
    ),
    "too few inputs, miscounted": (
        SQUARE,
        short("too_few_inputs", independent_inputs=1),
        "the plant's independent inputs number 2",
    ),
    "too few inputs, as many as outputs": (
        SQUARE,
        short("too_few_inputs", independent_inputs=2),
        "'independent_inputs' takes whole numbers from 0 to 1",
    ),
    "a rank that is too low": (
        SQUARE,
        short("not_right_invertible", rank=1),
        "the transfer matrix has rank 2, not 1",
    ),
    "a rank that is full": (
        SQUARE,
        short("not_right_invertible", rank=2),
        "'rank' takes whole numbers from 0 to 1",
    ),
    "a singular decoupling matrix, with a spare input": (
        LAGGING,
        short("singular_decoupling_matrix", relative_degrees=[1, 1], relations=[[1, -1]]),
        "the plant does not have as many independent inputs as outputs",
    ),
    "a decoupling matrix at the wrong degrees": (
        SQUARE,
        short("singular_decoupling_matrix", relative_degrees=[0, 1], relations=[[1, 0]]),
        "these are not the plant's relative degrees",
    ),
    "a decoupling matrix with no relation": (
        SQUARE,
        short("singular_decoupling_matrix", relative_degrees=[1, 1], relations=[]),
        "these are not the relations among the rows of the decoupling matrix, "
        "in reduced echelon form",
    ),
    "a decoupling matrix with a relation that does not hold": (
        SQUARE,
        short("singular_decoupling_matrix", relative_degrees=[1, 1], relations=[[1, 1]]),
        "these are not the relations among the rows of the decoupling matrix, "
        "in reduced echelon form",
    ),
    "no mode": (
        SQUARE,
        short("unstable_mode", factor=[1, 0], modes=[]),
        "'modes' is empty",
    ),
    "a mode that the plant lacks": (
        SQUARE,
        short("unstable_mode", factor=[1, -1], modes=[[1, 0]]),
        "'factor' is not an irreducible factor of det(sI − A)",
    ),
    "a mode that an input reaches later": (
        Plant([[0, 1], [2, 0]], [0, 1], [1, 0]),
        short("unstable_mode", factor=[1, 0, -2], modes=[[1, 0]]),
        "an input reaches the modes",
    ),
    "a state that no input enters, and that is no mode": (
        with_outputs([2], [[1, 0]]),
        short("unstable_mode", factor=[1, 0], modes=[[1, 0]]),
        "these are not the uncontrollable modes of 'factor', in reduced echelon form",
    ),
    "a fixed pole that is a row zero": (
        catalogue.plant("square_unstable_row_zero"),
        short("fixed_pole", factor=[1, -1], multiplicity=1, row_multiplicities=[0, 1]),
        "the row zeros account for the whole multiplicity",
    ),
    "a row zero counted twice": (
        catalogue.plant("square_unstable_row_zero"),
        short("fixed_pole", factor=[1, -1], multiplicity=2, row_multiplicities=[0, 1]),
        "'multiplicity' is not that of 'factor' in the zero polynomial",
    ),
    "a row zero left out": (
        catalogue.plant("square_unstable_row_zero"),
        short("fixed_pole", factor=[1, -1], multiplicity=1, row_multiplicities=[0, 0]),
        "'row_multiplicities' are not those of 'factor' in the rows",
    ),
    "a fixed pole that is no zero": (
        SQUARE,
        short("fixed_pole", factor=[1, -1], multiplicity=1, row_multiplicities=[0, 0]),
        "'factor' is not an irreducible factor of the zero polynomial",
    ),
    "a fixed pole, with a spare input": (
        SPARE,
        short("fixed_pole", factor=[1, -1], multiplicity=1, row_multiplicities=[0, 0]),
        "the plant does not have as many independent inputs as outputs",
    ),
}


@pytest.mark.parametrize("name", FALSE)
def test_a_false_certificate_is_refused_for_its_one_fault(name):
    plant, certificate, fault = FALSE[name]
    assert refusal(plant, certificate) == fault


def test_what_they_deny_is_so():
    claims = {}
    for plant, certificate, _ in FALSE.values():
        stable = certificate["kind"] in ("unstable_mode", "fixed_pole")
        claims[plant, stable, tuple(sorted(certificate.get("family", ()))) or None] = True
    for plant, stable, family in claims:
        assert ms.solve(plant, stable=stable, family=family).verdict == "decouplable"


def test_the_same_steps_prove_what_is_true():
    proved = check_certificate(LAGGING, lagging((2, 3), [identity(2), identity(3)], 1))
    assert proved == (
        "The family (2,3) cannot be decoupled: it is ruled out, in 3 steps. "
        "This says nothing of the other families.",
        False,
        (2, 3),
    )
    absent = proof("one_family", (1, 1), {}, family=[1, 2])
    assert "(1,2) cannot be decoupled: it is not admissible." in (
        check_certificate(SQUARE, absent).finding
    )


def test_minors_that_are_too_large_to_expand_prove_nothing(monkeypatch):
    monkeypatch.setattr(linear_spaces, "MAX_EXPANSION", 0)
    fault = refusal(SQUARE, square(step((1, 1), "minors")))
    assert fault == AT_ONE + "the minors of Q_B are too large to expand"


def test_the_numbers_of_a_subspace_may_be_as_long_as_those_of_the_plant_need():
    """The generators at (2,2) have the weights 1 and 10^99, and there are 7 states."""
    plant = with_outputs([2, 2, 3], [[0, 1, 0, 0, 0, 0, 10**99], [0, 1, 1, 0, 0, 0, 10**99]])
    certificate = lagging((3, 4), [[[1, 0, "9" * 9000]], []], 1)
    assert refusal(plant, certificate).endswith("has more than 3,800 digits, the limit")


@pytest.mark.parametrize(
    ("indices", "which"),
    [((1, 1), "its one admissible family is"), ((1, 1, 1), "all 2 admissible families are")],
)
def test_the_families_and_the_steps_are_counted(indices, which):
    plant = with_outputs(indices, [[1, *[0] * (len(indices) - 1)]] * 2)
    certificate = proof("families", indices, {(): [step((0, 0), "output_rank", column=2)]})
    assert check_certificate(plant, certificate).finding.endswith(f"{which} ruled out, in 1 step.")
