import re
from fractions import Fraction
from pathlib import Path

import pytest

from morgan_search.files.load import load, read_variables
from morgan_search.files.mscript.functions import FUNCTIONS
from morgan_search.model.entries import exact_matrix
from morgan_search.model.plant import Plant

CART = "A = [0 1; -2 -3];\nB = [0; 1];\nC = [1 0];\n"
PLANT = Plant([[0, 1], [-2, -3]], [0, 1], [1, 0])


def rows(text):
    return tuple(tuple(map(Fraction, row.split())) for row in text.split(";"))


VALUES = {
    "X = [0 -1]": "0 -1",
    "X = [0 - 1, 0-1, 0- 1, + 2 +3]": "-1 -1 -1 2 3",
    "X = [1,\t2 ,3,;\n\n4 5 6 % note\n7 8 9 # note\n;]": "1 2 3; 4 5 6; 7 8 9",
    "X = [1 2 ... the rest is a comment ]\n -3 4...\n5]": "1 2 -3 4 5",
    "X = [1 - ...\n2]": "-1",
    "f = @(a, b) a*b; X = [arrayfun(f, 1:2, 3:4) cellfun(@numel, {1:3}) feval(f, 2, 3)]": "3 8 3 6",
    "M = (1 - 2*eye(11) + diag(1:10, 1)).*triu(ones(11))/2; X = M(1:2, 1:3)": "-.5 1 .5; 0 -.5 1.5",
    "X = 1 ...\n  % one\n%{\n+ 5\n%}\n# two\n + 2": "3",
    "X = [1 2 ...\n% 5 6\n3 4; ...\n% 0\n5:8]": "1 2 3 4; 5 6 7 8",
    "v = [5 6]; m = true(1, 2); X = [v(fliplr(m)) v(reshape(m, 2, 1)) v(max(m, m))]": "5 6 5 6 5 6",
    "v = [5 6]; m = v > 0; X = [v(diag(diag(m))) v(circshift(m, 1)) v(+m)]": "5 6 5 6 5 5",
    "v = [5 6]; m(1:2) = true; k = []; k(1:2) = true; X = [v(m) v(k)]": "5 6 5 5",
    "X = [find([0 3 4]) setdiff(1:3, 2) any([0 1]) all([0 1]) linspace(0, 1, 3)]": (
        "2 3 1 3 1 0 0 .5 1"
    ),
    "M = [1 2; 3 4]; X = [sum(M, 2)' max(M, [], 2)' mean(M) cumsum(1:2) trace(M)]": (
        "3 7 2 4 2 3 1 3 5"
    ),
    "X = [conv([1 1], [1 2]) poly([1 2; 0 3]) polyval([1 2], 3) norm([3 4])]": "1 3 2 1 -4 3 5 5",
    "X = [cross([1 0 0], [0 1 0]); toeplitz([1 2], [1 3 4])]": "0 0 1; 1 3 4; 2 1 3",
    "X = [sparse([1 2 2], [2 1 1], [3 4 5]), expm([0 2; 0 0])]": "0 3 1 2; 9 0 0 1",
    "z = (1 + 2i)/(1 - j); X = [real(z) imag(z') z*conj(z)]": "-.5 -1.5 2.5",
    "c = {1, [2 3]}; c{end + 1} = 4; c{2}(1) = 7; X = [c{:}, numel(c)]": "1 7 3 4 3",
    "X = zeros(2); X(1) = 1; Y = X; X(2) = 2; p.Z = X; X(3) = 3; X = [X Y p.Z]": (
        "1 3 1 0 1 0; 2 0 0 0 2 0"
    ),
    "X = [.675 1D-3 5. 1.e2 -.5E+1 \N{MINUS SIGN}2]": ".675 .001 5 100 -5 -2",
    "X = 1.0e-03 * [1 2\n3 4]": ".001 .002; .003 .004",
    "X = [0.1 + 0.2, 1/3, 2\\1]": ".3 1/3 1/2",
    "X = [-2^2, 2^-1, 2^3^2, -2*-3, 2**3, 1 - 2 - 3, 8/4/2]": "-4 .5 64 6 8 -4 1",
    "a = 2; X = [a (3) a -a a - a a' a']": "2 3 2 -2 0 2 2",
    "a = [1 2]; X = [a(2) (a (1) -1)]": "2 0",
    "X = 1./[2 4].^2": "1/4 1/16",
    "X = [1 2; 3 4]' * [1 1].'": "4; 6",
    "X = [1 2; 3 4]^2' + [10 20]": "17 35; 20 42",
    "X = [1 2; 3 4]^-1": "-2 1; 3/2 -1/2",
    "M = [2 0; 1 1]; X = [M \\ [2; 3], ([2 3] / M)', inv(M) * [det(M); 0]]": "1 -.5 1; 2 3 -1",
    "X = [sqrt(9/4) 4^1.5 sqrt(2) pi]": "1.5 8 1.4142135623730951 3.141592653589793",
    "X = [sind(30) cosd(90) sind(270) tand(45) cos(0) exp(0)]": ".5 0 -1 1 1 1",
    "X = [round(-2.5) fix(-2.5) floor(-2.5) mod(-1, 3) rem(-1, 3)]": "-3 -2 -3 2 -1",
    "X = round([0.125 -1.234], 2)": ".13 -1.23",
    "X = [zeros(2, 1) eye(2); ones(1, 3); []]": "0 1 0; 0 0 1; 1 1 1",
    "X = [eye(size([1 2 3; 4 5 6])), zeros(2, 0)]": "1 0 0; 0 1 0",
    "X = diag([1 2], 1) + diag([3; 4], -1)": "0 1 0; 3 0 2; 0 4 0",
    "X = diag([1 2; 3 4])": "1; 4",
    "X = blkdiag(1, [2 3])": "1 0 0; 0 2 3",
    "X = kron([1 2], [1; 10])": "1 2; 10 20",
    "X = [reshape(1:6, [], 3), repmat([7; 8], 1, 2)]": "1 3 5 7 7; 2 4 6 8 8",
    "X = [0:0.1:0.3, 3:-2:0, 1:0, 1:1+1]": "0 .1 .2 .3 3 1 1 2",
    "X = [sum([1 2; 3 4]) prod(1:4) max([1 5 2]) min(3, [1 4])]": "4 6 24 5 1 3",
    "X = tril([1 2; 3 4]) + fliplr(triu([1 2; 3 4], 1))": "3 0; 3 4",
    "M = [1 2 3; 4 5 6]; X = [M(end, [3 1]) M(3) M(end) M(1, end - 1) M(:)']": (
        "6 4 2 6 2 1 4 2 5 3 6"
    ),
    "v = [5; 6; 7]; X = v([3 1])": "7; 5",
    "M = [1 2; 3 4]; X = M([1 2; 3 4])": "1 3; 2 4",
    "X = zeros(2); X(1, :) = [1; 2]; X(2) = 5; X(end + 1, 3) = 7": "1 2 0; 5 0 0; 0 0 7",
    "X(2, 2) = 1": "0 0; 0 1",
    "X(:, 2) = [1 2]": "0 1; 0 2",
    "X = []; X(end + 1) = 4; X(end + 1) = 5": "4 5",
    "X = eye(2); X(:) = 1:4": "1 3; 2 4",
    "X = [1 2 3; 4 5 6]; X(:, 2) = []; X(1, :) = []": "4 6",
    "X = [1 1e-17; 1e-20 2]; X(abs(X) < 1e-12) = 0": "1 0; 0 2",
    "X = eye(2); Y = X; Y(1) = 5": "1 0; 0 1",
    "p.m = 2; p.arm.l = [1 3]; p.arm.l(1) = 4; X = p.arm.l / p.('m')": "2 1.5",
    "p = struct('m', 2, 'f', foo(1)); X = p.m": "2",
    "[n, m] = size(ones(2, 3)); [a, b] = deal(4, 5); [~, c] = size(1);X = [n m a b c]": "2 3 4 5 1",
    "X = 1; X += 2; X *= 3; X++; --X; X -=1": "8",
    "for k = 1:3, X(k, k) = -k; end": "-1 0 0; 0 -2 0; 0 0 -3",
    "X = []; for (c = [1 2; 3 4]) X = [X; c]; endfor": "1; 3; 2; 4",
    "X = 0; for k = 1:9, if k == 2, continue, elseif k > 4, break, end, X = X + k; end": "8",
    "for k = 1:3, while rand, break, end, X = k; end": "3",
    "X = 1; while X < 20 && ~false, X = 2 * X; end": "32",
    "m = 'b'; switch m\ncase 'a', X = 1;\ncase {'b', 'c'}, X = 2;\notherwise, X = 3;\nend": "2",
    "if 0, X = foo(1); else X = 2; end": "2",
    "X = 1; return\nX = 2": "1",
    "X = 1; exit; X = 2": "1",
    "X = 1;\n%{\nX = 2;\n  %{\n  %}\nX = 3;\n%}\n": "1",
    "%{ not a block\nX = 2;\n%}": "2",
    'X = 1; disp(\'50% it\'\'s; X = 2\'); s = "a % \\" X = 3"; t = "C:\\"; X = X + 1;': "2",
    "pi = 3; i = 2; do = 1; eye = [4 5]; X = [pi i do eye(2)]": "3 2 1 5",
    "p.m = 2; if rand, p.k(1) = 1; end, X = p.m": "2",
    "a = 1; if ~exist('b', 'var'), b = 2; end, X = [exist('a', 'var') b]": "1 2",
    "function X = f(k)\nif nargin < 1, k = 3; end\nX = k;": "3",
    "3 + 4; X = ans": "7",
    "X = 1; Y = 2; clear Y; clearvars -except X": "1",
    "X = foo(1); X = 2": "2",
    "s = ss(1, [1 2], [1; 2], 0); s.d(1, 1) = 3; [~, ~, ~, X] = ssdata(s)": "3 0; 0 0",
    "X = " + "+".join(["1"] * 3000): "3000",
    "X = {'1/3', '2'; '3', '4'}": "1/3 2; 3 4",
}


@pytest.mark.parametrize("script", VALUES, ids=lambda script: script[:40])
def test_values(write, script):
    assert exact_matrix(read_variables(write("s.m", script))["X"], "X") == rows(VALUES[script])


@pytest.mark.parametrize(
    "rest",
    [
        "clc; close all; format long g\nhold on, grid on; figure\npkg load control\n!ls -l",
        "K = place(A, B, [-1+2i, -1-2i]); Acl = A - B*K; eig(Acl)\nA\nB, C;",
        "[K, S, E] = lqr(A, B, eye(2), 1); [V, D] = eig(A); e = eig(A);",
        "t = 0:1e-3:100; y = lsim(ss(A, B, C, 0), sin(t), t); plot(t, y', 'r--', LineWidth=2)",
        "x = [1; 0];\nfor k = 1:2000\n x = x + 0.01*A*x; log(:, k) = x;\nend",
        "if rank(ctrb(A, B)) < 2, error('not controllable'); else, disp ok, end",
        "f = @(t, x) A*x + B*sin(t); g = @sin; [t, x] = ode45(f, [0 1], [0; 0]);",
        "names = {'a', 1; [1 2], @(x) x + 1}; names{1}(2) = 'b'; r(2).A = 1;",
        "try, sim('model'); catch err, disp(err.message); end",
        "do, k = rand; until k > 0.5\nunwind_protect, q = 1; unwind_protect_cleanup, q = 2; end",
        "data = load('log.mat'); load('log.mat', 't', 'y'); save plant.mat A B C",
        "syms s real\nG = C*inv(s*eye(2) - A)*B",
        "ragged = [1 2; 3]; z = 1/0; big = eye(1e6); h = 0x1F; q = ?Foo; a1 = a2 = 3;",
        "set(gca, 'FontSize', 12); title(['it''s ' num2str(3) ' %']); xlabel 'time [s'",
        "y = twice(A);\nfunction A = twice(B)\n  A = 2*B; C = 0;\nend",
    ],
)
def test_statements_that_cannot_affect_the_matrices_are_skipped(write, rest):
    plant = load(write("s.m", f"clear all; clc\n{CART}{rest}\n"))
    assert (plant, plant.notes) == (PLANT, ())


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("A = logm(A)", "function logm"),
        ("A(1, 2) = k", "k is not defined"),
        ("A(k) = 1", "k is not defined"),
        ("K = place(A, B, [-1 -2]);\nA = A - B*K", "function place"),
        ("[A, B, C, D] = linmod('rig')", "function linmod"),
        ("D = foo(1)", "function foo"),
        ("D = foo(1); [V, D] = eig(A)", "function foo"),
        ("E = foo(1)", "descriptor"),
        ("Ts = foo(1)", "--dt"),
        ("if rand > 0.5, A(1) = 1; end", "may be set"),
        ("if rand > 0.5, return, end\nA(1) = 1", "may return"),
        ("if rand > 0.5, break, end\nA(1) = 1", "may return"),
        ("if rand > 0.5, clear B, end", "clear"),
        ("for k = 1:3, if rand, break, end, A(1) = k; end", "end early"),
        ("for k = 1:3, A(1) = k; if rand, return, end, end", "end early"),
        ("for k = foo(1), A(1) = 1; end", "may be set"),
        ("for A = foo(1), end", "function foo"),
        ("try, A = 2*A; end", "try block"),
        ("eval('A(1) = 5')", "eval"),
        ("x = evalc('A(1) = 5');", "evalc"),
        ("if rand, assignin('base', 'A', 1), end", "assignin"),
        ("load other.mat", "load"),
        ("load('other.mat', 'B')", "load"),
        ("run other.m", "run"),
        ("tweak_model", "tweak_model"),
        ("tweak(); function tweak(), assignin('caller', 'A', 1), end", "assignin"),
        ("global A; A = eye(2); tweak(1)", "global"),
        ("clear -regexp ^A", "clear"),
        ("x = A = 2", "not expected"),
        ("x = (A++)", "not expected"),
        ("A [1 2; 3 4]", "not expected"),
        ("A = [1 2a; 3 4]", "not expected"),
        ("A = [1,, 2; 3 4]", "not expected"),
        ("A = [1.5.5; 3 4]", "not expected"),
        ("A = 2^-1^2", "not expected"),
        ("A =", "not expected"),
        ("A = [1 2; 3]", "ragged"),
        ("A = [eye(2) 1]", "side by side"),
        ("A = A * C", "multiplied"),
        ("A = A(3, 3)", "exceeds"),
        ("A = A > 0; A(1) = 2", "logical"),
        ("A = eye([], 2)", "single number"),
        ("A(0) = 1", "from 1"),
        ("A(1, 1, 2) = 1", "indices"),
        ("A(:, 1) = [1 2 3]", "places"),
        ("A = A / ones(2)", "singular"),
        ("A = A + 'a'", "only numbers"),
        ("A = 2*{1 2; 3 4}", "only numbers"),
        ("A(1) = 1/0", "divides by zero"),
        ("A = eye(11)./eye(11)", "divides by zero"),
        ("A(1) = 0^-1", "divides by zero"),
        ("A(1) = NaN", "finite"),
        ("A(1) = -Inf", "finite"),
        ("A(1) = log(0)", "finite"),
        ("A(1) = 2i", "complex"),
        ("A(1) = 2*j", "complex"),
        ("A(1) = sqrt(-1)", "complex"),
        ("A(1) = 1e999999999", "limit"),
        ("A(1) = 9^9^9^9", "limit"),
        ("A(1) = 9^(9^(9^9))", "limit"),
        ("A = A^1e300", "limit"),
        ("A = eye(1e6)", "limit"),
        ("A(1e6, 1e6) = 1", "limit"),
        ("A = 1:1e12", "limit"),
        ("A = ones(2000)^2", "limit"),
        ("for k = 1:99, A = [A A]; end", "limit"),
        ("A = " + "(" * 99 + "1" + ")" * 99, "limit"),
        ("A = " + "-" * 999 + "1", "limit"),
        ("if 1, " * 99, "limit"),
        ("x = [1 2", "never closed"),
        ("x = [1 2)", "does not close"),
        ("x = 1]", "closes nothing"),
        ("x = 'abc", "never closed"),
        ("%{", "never closed"),
        ("A = A ...", "ends within"),
        ("for k = 1:2", "has no end"),
        ("end", "not expected"),
    ],
    ids=lambda text: text[:30],
)
def test_a_statement_that_could_affect_them_is_refused_with_its_line(write, refusal, rest, cause):
    message = refusal(write("s.m", CART + rest))
    assert "line 4" in message
    assert cause in message


def test_the_limit_on_work(write, refusal, monkeypatch):
    monkeypatch.setattr("morgan_search.files.mscript.arithmetic.MAX_SCRIPT_STEPS", 50_000)
    assert load(write("s.m", "while true, n = 1; end\n" + CART)) == PLANT
    assert "line 4: the loop is past the limit" in refusal(
        write("s.m", CART + "while 1, A = -A; end")
    )
    assert "steps of arithmetic, the limit" in refusal(write("s.m", CART + "x = ones(500);" * 99))


def test_deeply_nested_operators(write, refusal):
    assert "limit" in refusal(write("s.m", "A = " + "0||1&&1|1&1<1:1+1*1^(" * 39 + "1" + ")" * 39))


def test_a_long_chain_built_in_a_loop(write):
    script = """n = 150; A = zeros(n);
    for k = 2:n, A(k, k - 1) = 1/k; A(k - 1, k) = -k; A(k, k) = -1; end
    B = eye(n, 2); C = B';"""
    assert load(write("s.m", script)).A[149][147:] == (0, Fraction(1, 150), -1)


def test_lines_are_counted_through_comments_and_continuations(write, refusal):
    script = "%{\n\n%}\nhold ...\n on\nA = [1 ...\n 2\n3 4 5];\nB = [0; 1]; C = [1 0];"
    assert "line 8: the matrix is ragged" in refusal(write("s.m", script))


def test_a_script_as_an_engineer_writes_it(write):
    script = """%% Two masses, Jürgen's rig
    clear; clc; close all;
    p.m = [2 0.5];      % kg
    p.k = 1.2e3;        % N/m
    mm = 1e-3;  p.gap = 5*mm;
    M = diag(p.m);  K = p.k*[ 1 -1
                             -1  1 ];
    n = size(M,1);
    A = [zeros(n) eye(n); -M\\K, -0.01*(M\\K)];
    B = [zeros(n); inv(M)];
    C = eye(2*n); C = C(1:n,:)/p.gap;
    rig = ss(A,B,C,0,'InputName',{'f1','f2'}, ...
             'OutputName',{'left';'right'});
    rig.StateName = ["q1" "q2" "v1" "v2"];
    %% Response
    dt = 0.01; t = 0:dt:5;
    figure(1); step(rig, t); grid on
    for ii = 1:n
        subplot(n,1,ii), title(sprintf('Mass %d', ii))
    end
    """
    plant = load(write("rig.m", script.replace("\n", "\r\n").encode("cp1252")))
    a = rows("0 0 1 0; 0 0 0 1; -600 600 -6 6; 2400 -2400 24 -24")
    assert plant == Plant(a, rows("0 0; 0 0; .5 0; 0 2"), rows("200 0 0 0; 0 200 0 0"))
    assert (plant.inputs, plant.outputs) == (("f1", "f2"), ("left", "right"))
    assert (plant.states, plant.notes) == (("q1", "q2", "v1", "v2"), ())


@pytest.mark.parametrize("close", ["", "end\n", "endfunction\n"])
def test_function_file(write, refusal, close):
    text = f"function [A, B, C] = cart(k)\n{CART}%s\n{close}function A = other\nA = 1;\n{close}"
    assert load(write("s.m", text % "")) == PLANT
    assert "argument of cart" in refusal(write("s.m", text % "A(1) = k;"))


def test_nested_and_shadowing_functions(write, refusal):
    nested = f"function A = cart\n{CART}tweak(1);\nfunction tweak(x)\nA(1) = x;\nend\nend"
    assert "line 7" in refusal(write("s.m", nested))
    shadowed = f"{CART}A = eye(2);\nfunction y = eye(n)\ny = [n 0; 0 n];\nend"
    assert rows("2 0; 0 2") == load(write("s.m", shadowed)).A


@pytest.mark.parametrize(
    ("rest", "dt", "warning"),
    [
        ("sys = ss(A, B, C, 0, 0.1);", 0.1, None),
        ("sys = ss(A, B, C, 0, -1);", True, None),
        ("sys = ss(A, B, C, 0); sys.Ts = 0.1;", 0.1, None),
        ("sys = ss(A, B, C, 0); set(sys, 'ts', 0.1)", 0.1, None),
        ("step(ss(A, B, C, 0, 0.1))", 0.1, None),
        ("dt = true;", True, None),
        ("Ts = 0.1; sysd = c2d(ss(A, B, C, 0), Ts);", 0, "also holds sysd"),
        ("Ts = 0.1;", 0.1, "Ts is taken for the sample time"),
        ("dt = 0.1; t = 0:dt:1;", 0, "dt is not taken for the sample time"),
        ("dt = 0.1; h = dt; A(1, 2) = 10*h;", 0.1, "dt is taken for the sample time"),
        ("dt = 0.1; t_end = 5; sim('model');", 0.1, "dt is taken for the sample time"),
        ("sys = ss(A, B, C, 0); sys = c2d(sys, 0.1, 'foh');", 0, "sys cannot be read"),
    ],
)
def test_time_base(write, rest, dt, warning):
    plant = load(write("s.m", CART + rest))
    assert (plant.A, repr(plant.dt)) == (PLANT.A, repr(dt))
    assert [warning in note for note in plant.notes] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("sys = ss(A, B, C, 0, 'InputDelay', 0.2);", "sys.InputDelay"),
        ("sys = ss(A, B, C, 0); sys.OutputDelay(1) = foo(1);", "sys.OutputDelay"),
        ("sys = ss(A, B, C, 0); set(sys, 'ioDelay', 1);", "sys.IODelay"),
        ("sys = ss(A, B, C, 0); if rand, sys.InputDelay = 1; end", "sys.InputDelay"),
        ("sys = dss(A, B, C, 0, [1 0; 0 0]);", "descriptor"),
        ("sys = ss(A, B, C, foo(1));", "line 4"),
        ("sys = ss(A, B, C, 0, foo(1));", "line 4"),
        ("sys = ss(A, B, C, 0); A(1) = 1;", "several models"),
        ("clear", "no matrix A"),
    ],
)
def test_objects_that_are_refused(write, refusal, rest, cause):
    assert cause in refusal(write("s.m", CART + rest))


def test_an_earlier_script_gives_a_warning_and_hides_its_variables(write, refusal):
    plant = load(write("s.m", "parameters\n" + CART))
    assert plant == PLANT
    assert "line 1: parameters" in plant.notes[0]
    assert "line 1: parameters" in refusal(write("s.m", f"parameters\n{CART}D(1) = 0;"))


def test_nothing_is_run(write, tmp_path):
    target = tmp_path / "made"
    assert load(write("s.m", f"{CART}system('touch {target}');\n!touch {target}\n")) == PLANT
    assert not target.exists()


def test_structs_that_double_are_not_expanded(write):
    assert (
        load(write("s.m", CART + "delay.a = 0;" + "delay.a = delay; delay.b = delay;" * 99))
        == PLANT
    )


def test_the_manual_lists_the_functions_that_are_understood():
    page = (Path(__file__).parents[2] / "docs" / "scripts.md").read_text("utf-8")
    table = page[page.index("| Constants") : page.index("Arithmetic is exact")]
    assert set(re.findall(r"`(\w+)`", table)) == FUNCTIONS.keys()
