"""Seeded fuzzing: a file gives a plant or an `InputError`, and nothing else."""

import os
import random
import re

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
        load(path)
    except InputError as error:
        assert str(error).startswith(f"{path}: ")
        assert str(error).isprintable()
        return "refused"
    except Exception as error:
        error.add_note(path.read_text())
        raise
    return "read"


@pytest.mark.parametrize("name", SAMPLES)
def test_mutated_files(write, name):
    rng = random.Random(name)
    write("B.csv", "0\n1")
    write("C.csv", "1,0")
    assert outcome(write(name, SAMPLES[name])) == "read"
    outcomes = {outcome(write(name, mutated(SAMPLES[name], rng))) for _ in range(ROUNDS)}
    assert outcomes == {"read", "refused"}


ATOMS = [
    *("0", "1", "2", "-1", ".5", "1e300", "[]", "A", "B", "C", "p", "s", "x", "'a'", "{'a'}"),
    *("true", "end", ":", "zeros(0,2)", "(A>0)", "1:3", "p.m", "s.A"),
]
SIGNS = ["+", "-", "*", "/", "\\", "^", ".*", "./", ".^", ":", "<", "==", "&", "&&", "||"]


def expression(rng, depth):
    if not depth or rng.random() < 0.25:
        return rng.choice(ATOMS)
    a, b, c, d = (expression(rng, depth - 1) for _ in range(4))
    listed = ", ".join([a, b, c, d][: rng.choice([0, 1, 1, 1, 2, 2, 2, 3, 4])])
    call = f"{rng.choice(sorted(FUNCTIONS))}({listed})"
    others = [f"A({listed})", f"B({listed})", f"[{listed}]", f"[{a}; {b}]", f"({a})'", f"~{a}"]
    return rng.choice([call] * 5 + [f"({a} {rng.choice(SIGNS)} {b})"] * 3 + others)


def test_random_statements(write):
    rng = random.Random(5)
    start = "A = [1 2; 3 4]; B = [0; 1]; C = [1 0]; p.m = 1; s = ss(A, B, C, 0);\n"
    forms = [
        *("{x} = {a}", "{x} = {a}", "{x}({b}) = {a}", "{x}({b}, {c}) = {a}", "[{x}, y] = {a}"),
        *(
            "for {x} = {a}, end",
            "if {a}, {x} = {b}; end",
            "switch {a}, case {b}, end",
            "set(s, {b}, {a})",
        ),
    ]
    targets = ["A", "B", "C", "D", "E", "x", "Ts", "delay", "inputs", "p.m", "s.B", "s.Ts", "s.u"]

    def statement():
        a, b, c = expression(rng, 2), expression(rng, 1), expression(rng, 0)
        return rng.choice(forms).format(x=rng.choice(targets), a=a, b=b, c=c)

    scripts = (start + "\n".join(statement() for _ in range(3)) for _ in range(ROUNDS))
    assert {outcome(write("p.m", script)) for script in scripts} == {"read", "refused"}
