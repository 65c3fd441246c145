"""Among a script's models, the plant is the one that its author would take."""

import pytest

from morgan_search import load

LAGS = "[2/(5*s+1), 1/(4*s+1); 1/(3*s+1), 3/(2*s+1)]"
OTHER = "[1/(s+1), 0; 1/(s+7), 2/(s+3)]"
PI = "[1 + 1/s, 0; 0, 2 + 1/s]"
A = "[0 1; -2 -3]"


def chosen(write, script, **options):
    path = write("p.m", f"s = tf('s');\n{script}")
    plant = load(path, keep_delays=True, **options)
    return plant, lambda name: plant == load(path, keep_delays=True, model=name)


@pytest.mark.parametrize(
    ("script", "name"),
    [
        (f"tank = {LAGS}; law = {PI}; T = feedback(tank*law, eye(2));", "tank"),
        (f"tank = {LAGS}; law = {PI}; G = feedback(tank*law, eye(2)); step(G)", "tank"),
        (f"tank = {LAGS}; K = {PI}; T = feedback(K*tank, eye(2));", "tank"),
        (f"rig = {LAGS}; G = {OTHER}; K = mixsyn(rig, 1/s, 1, []);", "rig"),
        (f"H = {LAGS}; K = ss(zeros(2), eye(2), eye(2), eye(2));", "H"),
        (f"A = {A}; B = eye(2); C = B; G = ss(A - B*[1 2; 3 4], B, C, 0);", "A"),
        (
            f"A = {A}; I = eye(2); one = ss(A, I, I, 0); A = 2*A; two = ss(A, I, I, 0); lqr(one)",
            "one",
        ),
        (f"A = {A}; I = eye(2); ol = ss(A, I, I, 0); sys = ss(ol.A - [1 2; 3 4], I, I, 0);", "ol"),
        (f"G = {LAGS}; late = G*exp(-2*s);", "late"),
        (f"H = {LAGS}*exp(-s); G = pade(H, 1);", "H"),
        (f"X1 = {LAGS}; C1a = {PI}; Kpi = 2*{PI};", "X1"),
        (f"A1 = {A}; B1 = eye(2); C1 = B1; A2 = -B1; B2 = B1; C2 = B1; place(A2, B2, [1 2])", "A2"),
        (
            f"A = {A}; B = eye(2); C = eye(2); Ai = [A zeros(2); C zeros(2)]; Bi = [B; zeros(2)];"
            "Ci = [C zeros(2)]; K = lqr(Ai, Bi, eye(4), eye(2));",
            "A",
        ),
        (f"A = {A}; B = eye(2); C = B; Acl = A - B*[1 2; 3 4]; Bcl = 2*B; Ccl = C;", "A"),
    ],
)
def test_the_plant_is_taken_and_the_others_are_named(write, script, name):
    plant, is_model = chosen(write, script)
    assert is_model(name)
    assert f"The model {name} is read" in plant.notes[0] and "--model" in plant.notes[0]


def test_equal_models_leave_the_choice_to_the_user(write, refusal):
    assert "several models" in refusal(write("p.m", f"s = tf('s'); lon = {LAGS}; lat = {OTHER};"))


def test_model_respects_case(write, refusal):
    path = write("p.m", "g = tf(1, [1 1]); H = [g 2*g]; h = 3*g;")
    assert (load(path, model="H").n_inputs, load(path, model="h").n_inputs) == (2, 1)
    assert "there is no model 'G'" in refusal(path, model="G")


def test_loose_entries(write, refusal):
    entries = "P_11 = 2/(5*s+1); P_12 = 1/(4*s+1); P_21 = 1/(3*s+1); P_22 = 3/(2*s+1);"
    plant, _ = chosen(write, entries)
    assert plant == chosen(write, f"G = {LAGS}")[0]
    assert any("P_11 to P_22 are taken" in note for note in plant.notes)
    swapped, _ = chosen(write, entries + "H = [P_12 P_11; P_22 P_21];")
    assert swapped.n_inputs == 2 and not any("are taken" in note for note in swapped.notes)
    assert "k is not defined" in refusal(write("p.m", f"s = tf('s'); {entries} P_12 = k;"))


def test_a_plant_that_changes_after_its_use(write):
    start = f"G = ss({A}, eye(2), eye(2), 0);\nstep(G)\n"
    assert "changes G after line 3" in chosen(write, start + "G.A(1) = 1;")[0].notes[0]
    assert chosen(write, start + "G.InputName = {'a', 'b'};")[0].notes == ()


@pytest.mark.parametrize(
    "rest",
    [
        "K = ss(-eye(2), eye(2), eye(2), 0); [A, B, C, D] = ssdata(K);",
        "[K, CL] = hinfsyn(ss(A, B, C, 0), 2, 2); A = K.A; B = K.B; C = K.C;",
        "syms t\nf = ilaplace(t); t = 1; disp(eval(f))",
        "syms t\nf = t^2; t = 1; eval(f)",
    ],
)
def test_the_matrices_outlast_the_rest_of_a_script(write, rest):
    plant, _ = chosen(write, f"A = {A}; B = eye(2); C = [1 1; 0 1];\n{rest}")
    assert (plant.A, plant.C) == (((0, 1), (-2, -3)), ((1, 1), (0, 1)))


RIG = "ss(-eye(3), [1 0 1; 0 1 1; 1 1 0], eye(3), 0)"
JACOBIAN = "syms x; As = [0 1; -cos(x) -1]; Bs = eye(2); C = eye(2);"


@pytest.mark.parametrize(
    ("script", "name"),
    [
        (f"full = {RIG}; plant = full([1 3], [2 3]);", "plant"),
        (f"sys = {RIG}; part = sys(1:2, 1:2); K = lqr(part, eye(3), eye(2));", "part"),
        (f"G = {RIG}; Gd = G(:, 2:3); step(Gd)", "G"),
        (f"{JACOBIAN} A = double(subs(As, x, 0)); B = Bs;", "A"),
        (f"{JACOBIAN} x = 0; lin = ss(eval(As), Bs, C, 0);", "lin"),
    ],
)
def test_a_step_on_the_way_to_the_plant_is_passed_over(write, script, name):
    plant, is_model = chosen(write, script)
    assert is_model(name) and not plant.parameters


def test_a_converted_controller_does_not_replace_the_matrices(write):
    script = f"A = {A}; B = eye(2); C = B; Ctrl = {PI}; [A, B, C, D] = ssdata(c2d(ss(Ctrl), 1));"
    assert chosen(write, script)[0].A == ((0, 1), (-2, -3))


def test_a_loop_closed_in_place_is_not_silent(write):
    plant, _ = chosen(write, f"A = {A}; B = eye(2); C = B;\nA = A - B*[1 2; 3 4];")
    assert plant.notes == ("Line 3 may close a loop or add states in A. Its last value is read.",)
    plant, _ = chosen(write, f"A = {A}; B = eye(2); C = B; Ts = 1; [A, B] = c2d(A, B, Ts);")
    assert not any("loop" in note for note in plant.notes)


def test_coefficients_may_be_called_capital_a_and_b(write):
    assert chosen(write, "B = {1, 2}; A = {[1 1], [1 2]}; heater = tf(B, A);")[0].n_inputs == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"set": "a=x"}, "'x' is not a number"),
        ({"set": "b=1"}, "no parameter 'b'"),
        ({"set": "a=0"}, "has a pole at a = 0"),
        ({"outputs": "7"}, "output"),
    ],
)
def test_a_bad_option_is_not_blamed_on_the_script(write, refusal, options, cause):
    message = refusal(write("p.m", "syms a; A = [0 1; -1/a -1]; B = [0; 1]; C = [1 0];"), **options)
    assert cause in message and "always works" not in message


def test_a_value_outside_the_stated_range_is_not_silent(write):
    path = write("p.m", "syms a positive; A = [0 1; -a -1]; B = [0; 1]; C = [1 0];")
    warning = ("The model states a > 0, but --set gives -2.",)
    assert load(path, set="a=-2").notes == load(path).at("a=-2").notes == warning
    assert not load(path, set="a=2").notes
