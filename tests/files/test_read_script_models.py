"""Scripts that make their model with tf, zpk, ss, c2d and the connections of these."""

import numpy as np
import pytest
from responses import has_response, response, true_response
from scipy.signal import cont2discrete

from morgan_search import Plant, load

A, B, C = np.array([[0, 1], [-2, -3]]), np.array([[0, 1], [1, 0]]), np.array([[1, 0], [1, 1]])
MATRICES = "A = [0 1; -2 -3]; B = [0 1; 1 0]; C = [1 0; 1 1];\n"
LAGS = "s = tf('s'); G = [1/(s+1), 2/(s+3); 1/(s+1), 1/(s+1)];\n"
I2, inv = np.eye(2), np.linalg.inv


def cart(s):
    return C @ inv(s * I2 - A) @ B


def lags(s):
    return np.array([[1 / (s + 1), 2 / (s + 3)], [1 / (s + 1), 1 / (s + 1)]])


def sampled(method):
    model = dict(zip("ABCD", cont2discrete((A, B, C, 0 * I2), 0.2, method), strict=False))
    return lambda z: response(model, z)


SYS = "ss([0 1; -2 -3], [0 1; 1 0], [1 0; 1 1], 0)"
MODELS = {
    "G = tf({1, [1 2]}, [1 3 5])": lambda s: [[1, s + 2]] / np.polyval([1, 3, 5], s),
    "H = [tf(2, conv([5 1], [2 1])), zpk(-3, [-1+2i, -1-2j], 5); 0, tf(4)]": lambda s: [
        [2 / (5 * s + 1) / (2 * s + 1), 5 * (s + 3) / (s**2 + 2 * s + 5)],
        [0, 4],
    ],
    "G = zpk({[], 1}, {-1 + [1 -1]*sqrt(-4), 0}, [2 3])": lambda s: [
        [2 / (s**2 + 2 * s + 5), 3 * (s - 1) / s]
    ],
    "s = zpk('s'); for i = 1:2, for j = 1:2, P(i, j) = i/(j*s + 1)^2; end, end, P(1, 2) = 0": (
        lambda s: [[1 / (s + 1) ** 2, 0], [2 / (s + 1) ** 2, 2 / (2 * s + 1) ** 2]]
    ),
    "n = cell(1, 2); for k = 1:2, n{k} = k; d{1, k} = poly(-[k 3]); end, sys = tf(n, d)": (
        lambda s: [[1 / (s + 1) / (s + 3), 2 / (s + 2) / (s + 3)]]
    ),
    "s = tf('s'); G = [1 2; 3 4] ./ ([1 1; 2 2]*s + 1)": lambda s: (
        np.array([[1, 2], [3, 4]]) / [[s + 1], [2 * s + 1]]
    ),
    "s = tf('s'); G = inv([1 .1; .1 2]*s^2 + [3 -1; -1 2]*(1 + s/10))": lambda s: inv(
        np.array([[1, 0.1], [0.1, 2]]) * s**2 + np.array([[3, -1], [-1, 2]]) * (1 + s / 10)
    ),
    "z = tf('z', .2); G = [z^-2/(1 - .8*z^-1), 1/(z - .5)]": lambda z: [
        [1 / z / (z - 0.8), 1 / (z - 0.5)]
    ],
    "G = [tf([0 2], [1 -.5 .1], .2, 'Variable', 'z^-1'), filt(1, [1 .3], .2)]": lambda z: [
        [2 * z / (z**2 - 0.5 * z + 0.1), z / (z + 0.3)]
    ],
    f"{LAGS}G = minreal(-G.' * [1 2; 0 1] + 1)": lambda s: 1 - lags(s).T @ [[1, 2], [0, 1]],
    f"{LAGS}G = feedback(G, [1 0; 2 1], +1)": lambda s: (
        inv(I2 - lags(s) @ [[1, 0], [2, 1]]) @ lags(s)
    ),
    f"{LAGS}G = [G, G(end:-1:1, 1)/2]; G(:, 2) = []": lambda s: lags(s)[:, :1] * [1, 0.5],
    f"{LAGS}G.u = {{'a', 'b'}}; G = G(:, {{'b', 'a'}})": lambda s: lags(s)[:, ::-1],
    f"{LAGS}[A, B, C, D] = ssdata(ss(G)); clear G": lags,
    f"{LAGS}m = ss(G); G = ss(m.a, m.b, m.c, m.d); clear m": lags,
    "G = tf({1, 2}, {[1 1], [1 2]}); G.num{2} = [1 5]": lambda s: [
        [1 / (s + 1), (s + 5) / (s + 2)]
    ],
    "[A, B, C, D] = tf2ss([2 0 1; 0 1 1], [2 3 4])": lambda s: (
        np.array([[2 * s**2 + 1], [s + 1]]) / (2 * s**2 + 3 * s + 4)
    ),
    f"G = series(append(tf(1, [1 1]), 2), {SYS})": lambda s: cart(s) @ np.diag([1 / (s + 1), 2]),
    f"G = feedback({SYS}, {SYS}) - 2*{SYS}": lambda s: (
        inv(I2 + cart(s) @ cart(s)) @ cart(s) - 2 * cart(s)
    ),
    f"G = [{SYS}; [1 2]]; G = [G, G(:, 2)]": lambda s: np.vstack([cart(s), [1, 2]])[:, [0, 1, 1]],
    f"G = c2d({SYS}, 0.2)": sampled("zoh"),
    f"G = c2d(tf({SYS}), 0.2, 'zoh')": sampled("zoh"),
    f"G = c2d({SYS}, 0.2, 'Tustin')": sampled("bilinear"),
    f"{MATRICES}sys = ss(A, B, C, 0); sys = c2d(sys, 0.2);": sampled("zoh"),
    f"{MATRICES}G = ss(A, B, C, 0)*tf(1, [1 1]);": lambda s: cart(s) / (s + 1),
    "G = tf({1, 2}, arrayfun(@(T) [T 1], [3 4], 'UniformOutput', false))": lambda s: [
        [1 / (3 * s + 1), 2 / (4 * s + 1)]
    ],
    f"{MATRICES}[A, B] = c2d(A, B, 0.2); Ts = 0.2;": sampled("zoh"),
    "G = dss([0 2; -2 -3], [0 2; 1 0], [1 0; 1 1], 0, diag([2 1]))": cart,
}


@pytest.mark.parametrize("script", MODELS, ids=lambda script: script[-40:])
def test_models(write, script):
    plant = load(write("rig.m", script))
    assert has_response(plant, MODELS[script])
    assert plant.dt == 0.2 * any(word in script for word in ("c2d", "z^"))


GAINS, TIMES, DELAYS = np.array([[[2, -3], [1, 4]], [[5, 4], [3, 2]], [[1, 0.5], [2, 0]]])
PARAMETERS = "K = [2 -3; 1 4]; T = [5 4; 3 2]; L = [1 .5; 2 0]; s = tf('s');\n"
LOOP = "for i = 1:2, for j = 1:2, %s; end, end"


@pytest.mark.parametrize(
    "script",
    [
        LOOP % "G(i, j) = K(i, j)*exp(-L(i, j)*s)/(T(i, j)*s + 1)",
        LOOP % "G(i, j) = tf(K(i, j), [T(i, j) 1], 'InputDelay', L(i, j))",
        "G = K./(T*s + 1);" + LOOP % "G(i, j).iodelay = L(i, j)",
        "G = tf(num2cell(K), {[5 1], [4 1]; [3 1], [2 1]}, 'ioDelay', L)",
        "G = K./(T*s + 1); G.IODelay = [0 .5; 1 0]; G.InputDelay(1) = 1",
        "G = K.*exp(-s*L)./(T*s + 1); G = ss(G); G.InputGroup.MV = 1:2; G.TimeUnit = 'minutes'",
    ],
)
def test_delays(write, refusal, script):
    path = write("column.m", PARAMETERS + script)
    assert "--pade" in refusal(path)
    plant = load(path, pade=1)
    assert has_response(
        plant, lambda s: GAINS * np.exp(-DELAYS * s) / (TIMES * s + 1), true_response
    )
    by_script = load(write("column.m", f"{PARAMETERS}{script}; G = pade(G, 1);"))
    assert has_response(by_script, lambda s: response(plant, s))
    assert "Padé" in by_script.notes[0]
    by_script = load(write("column.m", f"{PARAMETERS}{script}; G = absorbDelay(c2d(G, .4));"))
    exact = load(write("column.m", PARAMETERS + script), sample=0.4)
    assert has_response(by_script, lambda z: response(exact, z))


def test_states_and_names_survive_connections(write):
    script = f"""G = {SYS}; G.StateName = {{'q', 'v'}}; G.OutputName{{2}} = 'sum';
    valve = ss(-10, 10, 1, 0, 'StateName', 'flow', 'InputName', 'command');
    G = c2d(G * append(valve, 1), 0.1); clear valve"""
    plant = load(write("rig.m", script))
    assert (plant.states, plant.states_measurable) == (("q", "v", "flow"), True)
    assert (plant.inputs, plant.outputs) == (("command", "u2"), ("y1", "sum"))


@pytest.mark.parametrize(
    ("script", "place"),
    [
        ("p.angle = pi/6; p.k = 2; A = [0 1; -p.k -3*cos(0)]; B = [0; 1]; C = [1 0];", None),
        ("f = @(x) 2*sqrt(x); A = [0 f(4); -f(2) 0]; B = [0; 1]; C = [1 0];", "A(2,1)."),
        ("A = eye(2); B = [0; 1]; C = [1 0]; E = [1 0; 0 deg2rad(1)];", "E(2,2)."),
        ("G = c2d(ss([0 1; 0 0], [0; 1], [1 0], 0), 0.1);", None),
        ("G = c2d(ss(-1, 1, 1, 0), 0.1);", "A(1,1), B(1,1)."),
        ("s = tf('s'); G = [1/(s + 2*pi), 1];", "G."),
    ],
)
def test_what_is_rounded_is_marked(write, script, place):
    plant = load(write("rig.m", script))
    notes = [note.rpartition(" doubles in ")[2] for note in plant.notes if "rounded" in note]
    assert (plant.rounded, notes) == (bool(place), [place] * bool(place))


@pytest.mark.parametrize(
    ("rest", "warning"),
    [
        ("K = [1 + 1/s, 0; 0, 2]; T = feedback(G*K, eye(2));", "also holds K"),
        ("Gd = c2d(G, 0.1); Gp = G/2;", "also holds Gd"),
        ("C = [pid(1, 2), 0; 0, pid(1, 3)]; T = feedback(G*C, eye(2)); step(T), minreal(G)", None),
        ("[A, B, C, D] = ssdata(d2d(G));", None),
        ("H = G; W = eye(2)/(s + 1); clear G", "also holds W"),
    ],
)
def test_the_plant_is_told_from_the_rest_of_a_design(write, rest, warning):
    plant = load(write("rig.m", LAGS + rest))
    assert (plant.n_states, has_response(plant, lags)) == (3, True)
    assert not warning or warning in plant.notes[0]


@pytest.mark.parametrize(
    "rest",
    [
        "D = 0; [V, D] = eig(A);",
        "sys = ss(A, B, C, 0); C = pid(1, 2); D = tf(1, [1 1]); E = @(t) t;",
        "s = tf('s'); C = 1 + 1/s; D = dcgain(C)/s;",
        "Ai = [A zeros(2); -C zeros(2)]; Bi = [B; zeros(2)]; Ampc = A; Bmpc = [B B];",
        "Ad = expm(A/10); Bd = A \\ (Ad - eye(2))*B; sysd = ss(Ad, Bd, C, 0, 0.1);",
        "cvx_clear\ncvx_begin sdp\nvariable D(2, 2) diagonal\nvariables X(2, size(A, 1)) E(2, 2)\n"
        "dual variable y\nminimize norm(X, 1)\nsubject to\ny : [A*X, D] <= 0\n"
        "X <In> semidefinite(2)\nX >= 0 : y\ncvx_end",
    ],
)
def test_the_matrices_are_told_from_the_rest_of_a_design(write, rest):
    assert load(write("rig.m", MATRICES + rest)) == Plant(A, B, C)


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("G(1, 2) = s", "from u2 to y1 is improper"),
        ("G(1, 2) = tf(k, [1 1]); H = eye(2)/s", "k is not defined"),
        ("G = G*exp(s)", "negative delay"),
        ("G = G*exp(-s^2)", "exp(-T*s) only"),
        ("G = feedback(G*exp(-s), eye(2))", "delay inside a loop"),
        ("G = G*exp(-s); G.InputDelay = 2", "InputDelay"),
        ("G = zpk(G); G.k(1) = 2", "property k"),
        ("G = G*tf(1, [1 1], 0.1)", "different sample times"),
        ("G = G'", "conjugate"),
        ("G = c2d(G, 0.1, 'foh')", "zoh and tustin"),
        ("G = zpk([], 1i, 1)", "conjugate pairs"),
        ("G = [G; 1]", "ragged"),
        ("[A, B] = ssdata(G); C = eye(2, 3); clear G", "states that MATLAB chooses"),
        ("[A, B, C] = ssdata(G); A(1) = 0; clear G", "states that MATLAB chooses"),
        ("syms s\nG = [1/(s + 1), 1]; clear G, A = double(s); B = 1; C = 1;", "a value for s"),
        ("clear, A = double(subs(J)); B = 1; C = 1;", "J is not defined"),
    ],
)
def test_refusals(write, refusal, rest, cause):
    assert cause in refusal(write("rig.m", LAGS + rest))
