"""Seeded fuzzing: a file gives a plant or an `InputError`, and nothing else."""

import os
import random
import re
from pathlib import Path

import pytest

from morgan_search.errors import InputError
from morgan_search.files.load import load
from morgan_search.files.mscript.functions import FUNCTIONS

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 200))
SAMPLES = {
    "p.json": '{"m": {"Ad": [[0, 1e-1], ["1/3", -2]], "Bd": [0, 1], "Cd": [1, 0], "Ts": 0.1,'
    ' "inputs": ["u"], "E": [], "delay": {"a": [0]}}, "k": [{"ABCD": [[1]], "nx": 1}]}',
    "p.toml": 'A = [[0, 0.1], ["1/3", -2]]\nB = [0, 1]\nC = [[1, 0]]\ndt = true\n[more]\nk = 1\n',
    "p.yaml": "A: &a\n  - [0, 1e-1]\n  - [1/3, -2]\nB: *a\nC: [1, 0]\nstates: [p, 'q']\n",
    "A.csv": 'Title\n,x1,x2\nx1,"0.5",1 + 0im\n\nx2,-2e1,1/3\n',
    "t.json": '{"num": [[[1], [1, 2]]], "den": [[[1, 1], [1, 3, 0]]], "delay": [[0, 2]], "dt": 1,'
    ' "outputs": ["y"]}',
    "C.csv": "x1;x2\n;;\n1,5;0;\n# note\n",
    "o.mat": (Path(__file__).parent / "octave_workspace.mat").read_text("utf-8"),
    "t.m": """s = tf('s'); constants; load k.txt, run('constants'), addpath .
g = @(a, varargin) a*exp(-varargin{1}*s)/(T*s + 1); [n, ~] = twice(k);
G = [g(1, 0) zpk([], [-1+2i -1-2i], n); tf({1 2}, {[1 1] [1 0]}, 'InputDelay', 1)];
G(1, 2) = G(2, 1) ...
% the valve
  + feedback(1/s, 2)^2; G.u = {'a', 'b'}; assert(n > 0, 'n'); c{2} = G('', 1);
G = c2d(G(:, [2 1]), .5, 'zoh');
cvx_begin sdp, variable X(2,2) symmetric, cvx_end
function [y, z] = twice(x, w)
arguments, x (1,1) double, w = 2, end
global q
if nargin > 2, error('no'), end
y = w*x; z = y;
end
""",
    "p.m": """clear x; hold on % note
p.m = 2; f = @(x) x'; global g
A = [0 1; -p.m ...
  -3]'; B = eye(2)\\[0; 1]; [n, ~] = size(A);
for k = 1:n, if k > 1 && true, A(k, end) = sqrt(k)^-2; else, continue, end, end
switch 'a', case {'a'}, C = [1, zeros(1, n - 1)]; end
try, x{1} = "s"; catch e, end
sys = ss(A, B, C, 0, .1, 'InputName', {'u'}); set(sys, 'Name', 'n'); sys.d(:, 1) = 1;
function y = h(x)
y = x;
end
""",
}
PIECES = [
    *"[](){},;:'\"=+-*/\\^.%#@~!&|<>\n\t ",
    *(
        "...",
        "end",
        "[]",
        "{}",
        "null",
        "true",
        "NaN",
        "1e999",
        "0",
        "-1",
        "1e6",
        "2i",
        "A",
        "é",
        "\0",
    ),
]


def mutated(text, rng):
    parts = re.findall(r"\w+|.", text, re.DOTALL)
    for _ in range(rng.randint(1, 3)):
        k = rng.randrange(len(parts) + 1)
        new = rng.choice([[], [rng.choice(PIECES)], [rng.choice(parts or PIECES)]])
        parts[k : k + rng.choice([0, 1, 1, 1, 3, 999])] = new
    return "".join(parts)


def outcome(path):
    try:
        load(path, pade=1)
    except InputError as error:
        assert str(error).startswith(f"{path}: ")
        assert str(error).isprintable()
        return "refused"
    except Exception as error:
        error.add_note(path.read_text())
        raise
    return "read"


@pytest.mark.parametrize("name", SAMPLES)
def test_mutated_files(write, in_process, name):
    rng = random.Random(name)
    others = {"A.csv": "0;1\n2;3", "B.csv": "0\n1", "C.csv": "1,0", "k.txt": "2"}
    for other, text in (others | {"constants.m": "T = 5;"}).items():
        write(other, text)
    assert outcome(write(name, SAMPLES[name])) == "read"
    outcomes = {outcome(write(name, mutated(SAMPLES[name], rng))) for _ in range(ROUNDS)}
    assert outcomes == {"read", "refused"}


ATOMS = [
    *("0", "1", "2", "-1", ".5", "1e300", "[]", "A", "B", "C", "p", "s", "x", "'a'", "{'a'}"),
    *("true", "end", ":", "zeros(0,2)", "(A>0)", "1:3", "p.m", "s.A"),
    *("G", "G", "q", "c", "c{:}", "c{2}", "f", "f(2)", "2i", "pi", "G.a", "G(1, 2)", "'Ts'", "u"),
]
SIGNS = ["+", "-", "*", "/", "\\", "^", ".*", "./", ".^", ":", "<", "==", "&", "&&", "||"]


def expression(rng, depth):
    if not depth or rng.random() < 0.25:
        return rng.choice(ATOMS)
    a, b, c, d = (expression(rng, depth - 1) for _ in range(4))
    listed = ", ".join([a, b, c, d][: rng.choice([0, 1, 1, 1, 2, 2, 2, 3, 4])])
    call = f"{rng.choice(sorted(FUNCTIONS))}({listed})"
    others = [
        f"{rng.choice('ABGcs')}({listed})",
        f"{{{listed}}}",
        f"[{listed}]",
        f"[{a}; {b}]",
        f"({a})'",
        f"~{a}",
    ]
    return rng.choice([call] * 5 + [f"({a} {rng.choice(SIGNS)} {b})"] * 3 + others)


def test_random_statements(write):
    rng = random.Random(5)
    start = "A = [1 2; 3 4]; B = [0; 1]; C = [1 0]; p.m = 1; s = ss(A, B, C, 0);\n"
    start += "q = tf('s'); G = [1/(q + 1), 2/q]; c = {1, B}; f = @(v) v*A;\n"
    forms = [
        *("{x} = {a}", "{x} = {a}", "{x}({b}) = {a}", "{x}({b}, {c}) = {a}", "[{x}, y] = {a}"),
        *("{x}{{{c}}} = {a}", "{x}({c}).iodelay = {a}", "{a}"),
        *(
            "for {x} = {a}, end",
            "if {a}, {x} = {b}; end",
            "switch {a}, case {b}, end",
            "set(s, {b}, {a})",
        ),
    ]
    targets = ["A", "B", "C", "D", "E", "x", "Ts", "delay", "inputs", "p.m", "s.B", "s.Ts", "s.u"]
    targets += ["G", "G", "c", "G.InputDelay", "G.num", "G.Ts", "num", "den", "s.E"]

    def statement():
        a, b, c = expression(rng, 2), expression(rng, 1), expression(rng, 0)
        return rng.choice(forms).format(x=rng.choice(targets), a=a, b=b, c=c)

    scripts = (start + "\n".join(statement() for _ in range(3)) for _ in range(ROUNDS))
    assert {outcome(write("p.m", script)) for script in scripts} == {"read", "refused"}


def test_random_calls(write):
    """Each function, with arguments of every kind."""
    rng = random.Random(6)
    start = "A = [1 2; 3 4]; B = [0; 1]; C = [1 0]; p.m = 1; s = ss(A, B, C, 0); q = tf('s');"
    start += "G = [1/(q + 1), 2/q]; c = {1, B}; f = @(v) v*A; clear x\n"
    ending = {"error", "throw", "print_usage", "assert", "clear", "clearvars"}
    ending |= {"run", "source", "feval"}  # these leave nothing known if they fail
    for name in sorted(FUNCTIONS):
        counts = [rng.choice([0, 1, 1, 2, 2, 3, 4, 5]) for _ in range(ROUNDS // 20)]
        calls = [f"y = {name}({', '.join(rng.choices(ATOMS, k=k))});" for k in counts]
        found = outcome(write("p.m", start + "\n".join(calls) + "\nclear y"))
        assert found == "read" or name in ending
