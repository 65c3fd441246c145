"""Scripts that call functions, run other scripts and load data."""

import numpy as np
import pytest
import scipy.io

from morgan_search import Plant, load

CART = "A = [0 1; -k -3]; B = [0; 1]; C = [1 0];\n"
PLANT = Plant([[0, 1], [-2, -3]], [0, 1], [1, 0])


@pytest.fixture
def project(tmp_path):
    """The main script of a folder, whose parent holds files too."""

    def project(main, files=None):
        outside = {"../outside.m": "k = 2;", "../stiffness.txt": "2"}
        for name, text in (outside | {"main.m": main} | (files or {})).items():
            (path := tmp_path / "rig" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        return tmp_path / "rig" / "main.m"

    return project


TWICE = "function y = twice(x)\ny = 2*x;\nend"
STIFFNESSES = [
    ("a = 1; f = @(x, y) a*x + y; a = 5; k = f(1, 1);", {}),
    ("p.f = @twice; g = @(h, varargin) h(varargin{:}); k = g(p.f, 1);", {"twice.m": TWICE}),
    ("v = [2 3]; v(1) = 2; f = @() v(1); v(1) = 9; k = f();", {}),
    ("k = f(3);", {"f.m": "function y = f(n)\nif n < 3, y = 1; return, end\ny = f(n-1) + f(n-2);"}),
    ("[~, k] = f(1, 2);", {"f.m": "function varargout = f(varargin)\nvarargout = varargin;"}),
    (
        "k = f;",
        {
            "f.m": "function y = f(x)\nif ~exist('x', 'var'), x = nargout; end\n"
            f"y = twice(x);\n{TWICE[:-4]}"
        },
    ),
    (
        "k = f(4);",
        {
            "f.m": "function y = f(a, b)\narguments\na (1,1) double {mustBeReal}\nb = a/2\nend\n"
            "y = a/b;\nend"
        },
    ),
    ("k = twice(1) + 0*numel(f(lqr(1)));", {"twice.m": TWICE, "f.m": "function y = f(K)\ny = 1;"}),
    ("k = sin(1);", {"sin.m": TWICE}),
    ("k = eye(1)*2;", {"eye.m": "k = 5;"}),
    ("k = twice(1);", {"private/twice.m": TWICE}),
    ("global k; setup", {"setup.m": "function setup\nglobal k\nk = 2;"}),
    (
        "global k; k = 2; [t, x] = ode45(@f, 0:1, 0);",
        {"f.m": "function d = f(t, x)\nglobal k\nd = k*x;"},
    ),
    ("m = 1; constants;", {"constants.m": "k = 2*m;\nreturn\nk = 3;"}),
    ("k = 2; if rand > .5, plots, end", {"plots.m": "t = 0:9; plot(t, k*t)"}),
    ("run data/constants.m", {"data/constants.m": "more; k = 2*m;", "data/more.m": "m = 1;"}),
    ("run('.\\data\\constants')", {"data/constants.m": "k = 2;"}),
    ("addpath(genpath(fileparts(mfilename('fullpath')))); k = twice(1);", {"a/b/twice.m": TWICE}),
    ("cd data, load k.txt, cd ..", {"data/k.txt": "% N/m\n2\n"}),
    ("M = readmatrix(fullfile(pwd, 'k.csv')); k = M(2);", {"k.csv": "m,k\n1,2\n"}),
    ("tools; k = twice(1);", {"tools.m": f"1;\n{TWICE}"}),
    ("k = 2; rig", {"rig.slx": ""}),
    ("k = 2; assert(k > 0, 'k'); assert(sqrt(k)^2, 2); assert(rank(k) == 5); error('');", {}),
]


@pytest.mark.parametrize(("main", "files"), STIFFNESSES, ids=[main for main, _ in STIFFNESSES])
def test_calls_are_followed(project, main, files):
    plant = load(project(f"{main}\n{CART}", files))
    assert (plant, plant.notes) == (PLANT, ())


REFUSALS = [
    ("k = 2; main", {}, "line 1: main.m calls itself"),
    ("k = 2; a", {"a.m": "b", "b.m": "run a"}, "calls itself"),
    ("k = f(1);", {"f.m": "function y = f(x)\ny = f(x) + f(x);"}, "line 2 of f.m: f calls itself"),
    ("f = @(f) f(f); k = f(f);", {}, "calls itself"),
    ("run ../outside.m", {}, "../outside.m is outside the script's folder"),
    ("run('~/outside')", {}, "outside the script's folder"),
    ("k = load('C:\\rig\\stiffness.txt');", {}, "outside the script's folder"),
    ("k = load(fullfile(pwd, '..', 'stiffness.txt'));", {}, "outside the script's folder"),
    ("addpath ..\noutside", {}, ".. is outside the script's folder"),
    ("cd ..\noutside", {"outside.m": "k = 5;"}, "cd in line 1"),
    ("k = 2; missing", {}, "no missing.m"),
    ("k = 2; broken", {"broken.m": "\nx = [1"}, "line 2 of broken.m: this [ is never closed"),
    ("k = f(1);", {"f.m": "function y = f(x)\n\ny = foo(x);"}, "line 3 of f.m: the function foo"),
    ("k = f(1);", {"f.m": "function y = f(x)\nif rand, return, end\ny = 2;"}, "may return"),
    ("k = f(1);", {"f.m": "function y = f(x)\nz = x;"}, "does not set"),
    ("k = twice(1, 2);", {"twice.m": TWICE}, "too many arguments"),
    ("m = 2; k = f();", {"f.m": "function y = f()\ny = m;"}, "m is not defined"),
    (
        "k = f([1 2]);",
        {"f.m": "function y = f(v)\narguments\nv (:,1)\nend\ny = size(v, 2);\nend"},
        "declaration",
    ),
    ("k = 2; if rand, tweak, end", {"tweak.m": "k = 3;"}, "line 1 of tweak.m: k may be set"),
    ("G = tf(2); if rand, late, end, k = G.d;", {"late.m": "set(G, 'num', 3)"}, "set may change G"),
    ("k = 2; f(1);", {"f.m": "function f(x)\nassignin('base', 'k', 3)"}, "assignin"),
    (
        "global k; k = 2; ode45('f', 0:1, 0);",
        {"f.m": "function f(t, x)\nglobal k\nk = 3;"},
        "k may be set",
    ),
    (
        "global k; k = 2; h = @(x) f(x); ode45(h);",
        {"f.m": "function f(x)\nglobal k\nk = 3;"},
        "k may be set",
    ),
    ("save k.txt -ascii; load k.txt", {"k.txt": "2"}, "written k.txt itself"),
    ("k = csvread('k.csv');", {"k.csv": "k,2"}, "only numbers"),
    (
        "k = f(-1);",
        {"f.m": "function y = f(x)\nif x < 0, error('rig:x', 'x < 0'), end"},
        "line 2 of f.m: the script stops with an error: x < 0",
    ),
    ("k = 2; assert(k < 0, 'too stiff')", {}, "assertion fails: too stiff"),
    ("k = 2; assert(k < 0, sprintf('%g', k))", {}, "assertion fails"),
    ("k = 2; assert(k, 3, 0.1)", {}, "assertion fails"),
    ("k = 2; error(sprintf('%g', k))", {}, "stops with an error"),
]


@pytest.mark.parametrize(("main", "files", "cause"), REFUSALS, ids=[r[0] for r in REFUSALS])
def test_refusals(project, refusal, main, files, cause):
    assert cause in refusal(project(f"{main}\n{CART}", files))


def test_a_link_out_of_the_folder_is_not_followed(project, refusal):
    path = project(f"constants\n{CART}")
    (path.parent / "constants.m").symlink_to(path.parents[1] / "outside.m")
    assert "leads outside" in refusal(path)


def test_calls_and_files_are_limited(project, refusal, monkeypatch):
    monkeypatch.setattr("morgan_search.files.mscript.arithmetic.MAX_SCRIPT_STEPS", 100_000)
    doubling = "function y = f(n)\ny = 1; if n, a = f(n - 1); b = f(n - 1); y = a + b; end"
    assert "limit on work" in refusal(project(f"k = f(20);{CART}", {"f.m": doubling}))
    assert load(project(f"x = f(20); k = 2;{CART}", {"f.m": doubling})) == PLANT
    monkeypatch.setattr("morgan_search.files.mscript.library.MAX_SCRIPT_FILES", 3)
    assert "3 files" in refusal(project(f"a; b; c; {CART}", {f"{n}.m": "k = 2;" for n in "abc"}))


def test_load(project, in_process):
    saved = {"p": {"k": 2.0, "both": np.array([True, True])}, "C": np.eye(2), "tag": "cart"}
    scipy.io.savemat(project("").parent / "data.mat", saved)
    for start in ("load data", "S = load('data.mat'); p = S.p;", "load('data', 'p*')"):
        assert load(project(f"{start}\nk = p.k; {CART}")) == PLANT
    plant = load(project(f"k = 2; {CART}load data.mat\nC = C(p.both, :);"))
    assert plant.C == ((1, 0), (0, 1))
