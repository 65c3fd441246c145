import json
import pickle
import random
from dataclasses import replace

import numpy as np
import pytest
from catalogue import ROOT, expected, names, plant, shared

import morgan_search as ms
from morgan_search import generators
from morgan_search.algebra.matrix import QQ
from morgan_search.questions.problem import Problem
from morgan_search.questions.solving import integrators as search
from morgan_search.questions.solving.static_feedback import Method

VTOL = ms.load(ROOT / "examples" / "vtol.json")
# y1 = (s + 2)/s² u1 + 1/s u2 and y2 = 3/s² u1 + 1/s u2, which are dependent at s = 1.
SHARED_ZERO = ms.Plant(
    [[0, 1, 0], [0, 0, 0], [0, 0, 0]], [[0, 0], [1, 0], [0, 1]], [[2, 1, 1], [3, 0, 1]]
)
KNOWN = names([*shared("integrators"), *shared("dynamic"), *shared("compleib")])


def fewest(source, **options):
    return ms.solve(source, integrators=True, **options)


def drawn(seed, spare):
    """A plant with so many spare inputs that static feedback does not decouple."""
    rng = random.Random(seed)
    while True:
        outputs = rng.randint(2, 3)
        lengths = [rng.randint(1, 4) for _ in range(outputs + spare)]
        source = generators.integrator_chains(lengths, outputs, seed=rng.randrange(10**6))
        if Method().verdict(Problem(source)) == "not_decouplable":
            return source


@pytest.mark.parametrize("name", KNOWN)
def test_the_count_is_the_known_one_and_its_certificate_verifies(name):
    result = fewest(plant(name), certificate=True)
    assert result.integrators == expected(name)["integrators"]
    assert result.fewest == (result.integrators is not None)
    assert (result.certificate is None) == (result.integrators == 0)
    assert ms.verify(plant(name), result)


@pytest.mark.parametrize("name", names([*shared("integrators"), *shared("dynamic")]))
def test_the_stable_order_is_the_known_one(name):
    result = fewest(plant(name), stable=True, certificate=True)
    assert result.stable and result.fewest and ms.verify(plant(name), result)
    known = expected(name).get("stable_order", result.integrators)
    assert np.min(known) <= result.integrators <= np.max(known)


@pytest.mark.parametrize("seed", range(8))
def test_the_count_is_least_and_survives_feedback_and_coordinates(seed):
    source = drawn(seed, spare=seed % 2)
    count = fewest(source).integrators
    assert fewest(generators.disguise(source, seed=seed)).integrators == count
    assert ms.solve(source.extend(count)).verdict == "decouplable"
    assert ms.solve(source.extend(count - 1)).verdict == "not_decouplable"


def infinite_zeros(source, outputs):
    """The sum of the orders of the zeros at infinity, from ranks of Toeplitz matrices."""
    A, B, C = (np.array(M, dtype=object) for M in (source.A, source.B, source.C))
    n, markov = len(A), [0 * C[outputs] @ B]
    markov += [C[outputs] @ np.linalg.matrix_power(A, k) @ B for k in range(n)]
    blocks = [[markov[i - j] if i >= j else markov[0] for j in range(n + 1)] for i in range(n + 1)]
    return (n + 1) * len(outputs) - QQ.matrix(np.block(blocks).tolist()).rank()


@pytest.mark.parametrize("seed", range(100, 108))
def test_a_square_plant_meets_the_formula(seed):
    source = drawn(seed, spare=0)
    outputs = list(range(source.n_outputs))
    total = infinite_zeros(source, outputs)
    essential = [total - infinite_zeros(source, outputs[:i] + outputs[i + 1 :]) for i in outputs]
    result = fewest(source)
    assert result.integrators == sum(essential) - total
    assert list(result.relative_degrees) == essential


def test_the_least_count_may_lie_above_the_essential_orders():
    lengths, heads = (1, 2, 4, 6, 8), (0, 1, 3, 7, 13)
    ends = [head + length - 1 for head, length in zip(heads, lengths, strict=True)]
    A = [[int(j == i + 1 and i not in ends) for j in range(21)] for i in range(21)]
    C = [[int(j in seen) for j in range(21)] for seen in ((20, 1), (6,), (6, 7))]
    result = fewest((A, [[int(i == end) for end in ends] for i in range(21)], C))
    assert (result.integrators, result.fewest, result.relative_degrees) == (0, True, (2, 6, 6))


def test_static_feedback_gets_the_gains_of_solve():
    for stable in (False, True):
        result = fewest(plant("example1"), stable=stable)
        assert (result.integrators, result.fewest, result.controller.order) == (0, True, 0)
        assert result.exact == ms.solve(plant("example1"), stable=stable).exact


@pytest.mark.parametrize("dt", [0, 0.5])
def test_an_unstable_zero_is_copied_into_both_channels(dt):
    source = replace(SHARED_ZERO, dt=dt)
    assert "add --stable" in fewest(source).warnings[-1]
    assert "1 integrator would suffice" in ms.solve(source, stable=True).reason
    result = fewest(source, stable=True, certificate=True)
    assert (result.integrators, result.fewest, result.stable) == (1, True, True)
    assert [channel.zeros for channel in result.channels] == [(1,), (1,)]
    copied = [{"zero": [1, 0], "outputs": ["y1", "y2"], "copies": 1}]
    assert result.to_dict()["copied_zeros"] == copied and "y1, y2" in repr(result)
    assert result.certificate["kind"] == "too_few_states" and ms.verify(source, result)


def test_irrational_gains_spare_the_copy_of_a_stable_root(monkeypatch):
    A = [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0], [0, 0, 0, 0]]
    source = ms.Plant(A, [[0, 0], [0, 0], [1, 0], [0, 1]], [[1, 0, 1, 1], [3, 0, 0, 1]])  # s² = 2
    result = fewest(source, stable=True)
    assert (result.integrators, result.fewest) == (1, True) and result.exact.field
    assert ms.verify(source, result)
    monkeypatch.setattr(search, "_IRRATIONAL_TRIES", 0)
    result = fewest(source, stable=True, certificate=True)
    assert (result.integrators, result.lower_bound, result.fewest) == (2, 1, False)
    assert "needs at least 1" in repr(result)
    checked = ms.verify(source, result)
    assert checked.valid and not checked.fewest
    assert ms.verify(source, result.to_dict() | {"fewest": True}).valid is False


def test_an_unstable_mode_out_of_reach_bars_only_the_stable_loop():
    source = plant("uncontrollable_unstable_mode")
    assert fewest(source).stable is False
    result = fewest(source, stable=True, certificate=True)
    assert (result.verdict, result.integrators) == ("not_decouplable", None)
    assert "mode at 2" in result.reason and ms.verify(source, result).stability_required


def test_a_no_names_the_outputs_that_depend_on_each_other():
    C = [[1, 0, 0], [0, 0, 1], [0, 1, 0], [0, 0, 0]]
    source = ms.Plant(SHARED_ZERO.A, SHARED_ZERO.B, C, outputs=["p", "q", "speed", "idle"])
    for result in (ms.solve(source), fewest(source, certificate=True)):
        assert "outputs p and speed depend on each other; no input reaches idle" in result.reason
    assert result.to_dict()["integrators"] is None and ms.verify(source, result)


def test_every_no_gives_its_cause_and_the_next_step():
    reason = ms.solve(VTOL).reason
    assert "reach x and z in dependent ways" in reason and "(2,2) to at least (4,4)" in reason
    assert reason.endswith("2 integrators would suffice: add --integrators.")
    assert "integrator" not in ms.solve(plant("example1"), family=(1, 1, 3)).reason


@pytest.mark.parametrize("stable", [False, True])
def test_poles_go_to_the_design_with_the_fewest_integrators(stable):
    poles = [[-1, -2, -3, -4], [-5, -6, -7, -8]]
    result = fewest(VTOL, stable=stable, poles=poles)
    assert [list(channel.values) for channel in result.poles.channels] == poles
    with pytest.raises(ms.InputError, match=r"8 for its channels \(4 \+ 4\)"):
        fewest(VTOL, stable=stable, poles=[-1])


def test_a_wrong_back_end_is_refused_where_no_search_is_needed():
    with pytest.raises(ms.InputError, match="linear"):
        fewest(VTOL, backend="liner")


def test_unstable_poles_can_be_asked_for():
    result = fewest(VTOL, poles=[1, -2, -3, -4, -5, -6, -7, -8])
    assert result.poles.unstable == (1,) and "add --stable" not in " ".join(result.warnings)


@pytest.mark.parametrize("option", [{"family": (4, 4)}, {"literal": True}])
def test_a_restricted_search_cannot_count(option):
    with pytest.raises(ms.InputError, match="--extend"):
        fewest(VTOL, **option)


@pytest.mark.parametrize("stable", [False, True])
def test_a_stop_keeps_the_design_and_drops_the_claim(monkeypatch, stable):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Method, "verdict", interrupted)
    source = plant("no_3")
    monkeypatch.setattr(search.UnstableZeros, "necessary", 0)
    result = fewest(source, stable=stable)
    assert result.integrators > result.lower_bound == 0 and not result.fewest
    assert ms.verify(source, result)


def test_a_stop_before_any_design_is_undecided(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(search, "with_copies", interrupted)
    result = fewest(VTOL, stable=True)
    assert (result.verdict, result.integrators, result.lower_bound) == ("undecided", None, 2)
    assert result.reason.endswith("interrupted. 2 integrators would suffice.")


def test_the_controller_closes_the_same_loop_as_the_gains():
    control = pytest.importorskip("control")
    result = pickle.loads(pickle.dumps(fewest(VTOL)))
    A, B = np.array(VTOL.A, float), np.array(VTOL.B, float)
    aircraft = control.ss(A, B, np.eye(6), 0, inputs=list(VTOL.inputs), outputs=list(VTOL.states))
    parts = [aircraft, result.controller.to_control()]
    joined = control.interconnect(parts, inputs=["x_ref", "z_ref"], outputs=["x", "z"])
    loop = result.closed_loop()
    assert loop.state_labels[6:] == ["w1", "w2"] and result.F.shape == (4, 8)
    assert np.allclose(joined(0.7j), loop(0.7j)) and np.allclose(loop.dcgain(), np.eye(2))


@pytest.mark.parametrize("suffix", ["json", "mat", "m", "npz"])
def test_every_format_holds_the_controller_and_verifies(tmp_path, suffix):
    from morgan_search.files.load import read_variables

    result, path = fewest(VTOL, certificate=True), tmp_path / f"vtol.{suffix}"
    ms.save(result, path)
    assert any(name.startswith("controller") for name in read_variables(path))
    checked = ms.verify(VTOL, path)
    assert (checked.valid, checked.integrators, checked.fewest) == (True, 2, True)


def test_pictures_and_documents_show_the_added_states():
    pytest.importorskip("matplotlib")
    result = fewest(replace(VTOL, outputs=["`\\input`", "z"]))
    assert "with 2 integrators" in ms.plot(result).get_suptitle()
    assert "2 states (w1, w2)" in result._repr_html_()
    assert "$A_{c}$" in result.to_latex() and "\\input" not in result.to_latex()


def test_states_that_were_made_up_cannot_be_fed_back(tmp_path):
    path = tmp_path / "lag.json"
    path.write_text(json.dumps({"num": [[[1]]], "den": [[[1, 1]]]}))
    assert any("cannot be measured" in warning for warning in ms.solve(path).warnings)
    assert not fewest(VTOL).warnings
