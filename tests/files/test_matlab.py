"""morgan.design and morgan.solve, in Octave. MATLAB itself is not tested."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from morgan_search import load
from morgan_search.cli.main import run

NAMES = ["Ventil ä; $(touch x)", 'it\'s "b"']
SCRIPT = r"""
try, pkg load control; catch, exit(77); end
addpath(getenv('FOLDER'));
G = ss([-1/3 0; pi -2], [1 2; 0 0.1], eye(2), 0);
G.InputName = {'Ventil ä; $(touch x)', 'it''s "b"'};
K = morgan.design(G, 'bandwidth', 2, 'observer', true, 'inputs', G.InputName, 'output', 'a b.json');
T = feedback(G * K, eye(2), 1:2, 1:2, +1) * [zeros(2); eye(2)];
out.names = K.OutputName;
out.pole = max(real(pole(T)));
out.response = abs(freqresp(T, 1));
[F, H, report] = morgan.solve(G, 'stable', true, 'poles', [-3 -4]);
out.loop = abs(freqresp(ss(G.A + G.B * F, G.B * H, G.C, 0), 1));
out.text = report.text;
out.none = isempty(morgan.solve(tf({1, 1; 1, 1}, {[1 1], [1 1]; [1 1], [1 1]}, 0.5)));
[~, out.warning] = lastwarn();
try, morgan.solve(G, 'inputs', 7);
catch failure, out.error = {failure.identifier, failure.message}; end
out.plant = morgan.internal.plant_json(G);
G = dss([0 2; -2 -3], [0 2; 1 0], eye(2), 0, diag([2 1]), -1);
G.InputGroup = struct('MD', 2);
out.roles = morgan.internal.plant_json(G);
out.words = morgan.internal.option_words({'GainError', 0.1, 'observer', false, 'reject', true, ...
    'limits', [-1 2; 0 3], 'groups', {[1 2], 3}, 'set', struct('a', 0.5), 'poles', [-1+2i, -1-2i]});
disp(jsonencode(out))
"""


@pytest.fixture(scope="module")
def octave(tmp_path_factory):
    if not (program := shutil.which("octave")):
        pytest.skip("Octave is not installed")
    folder, command = (
        tmp_path_factory.mktemp("octave"),
        Path(sys.executable).with_name("morgan-search"),
    )
    (folder / "session.m").write_text(SCRIPT, encoding="utf-8")
    place = subprocess.run([command, "matlab"], capture_output=True, text=True, check=True).stdout
    settings = os.environ | {"FOLDER": place.strip(), "MORGAN_SEARCH": str(command)}
    done = subprocess.run(
        [program, "--norc", "--quiet", "session.m"], cwd=folder, env=settings, capture_output=True
    )
    if done.returncode == 77:
        pytest.skip("Octave's control package is not installed")
    assert done.stdout, done.stderr.decode()
    return json.loads(done.stdout) | {"files": sorted(path.name for path in folder.iterdir())}


def coupling(response):
    return (response[0][1] + response[1][0]) / min(response[0][0], response[1][1])


def test_the_controller_closes_a_stable_decoupled_loop(octave):
    assert octave["pole"] < 0 and coupling(octave["response"]) < 1e-6


def test_the_gains_decouple(octave):
    assert coupling(octave["loop"]) < 1e-12 and "Decouplable" in octave["text"]


def test_names_stay_text(octave):
    assert (octave["names"], octave["files"]) == (NAMES, ["a b.json", "session.m"])


def test_errors_and_warnings_are_matlabs(octave):
    assert (octave["none"], octave["warning"]) == (True, "morgan:not_decouplable")
    assert octave["error"][0] == "morgan:input"
    assert octave["error"][1].startswith("plant 1: there is no input '7'")


def test_the_model_arrives_whole(octave):
    assert np.array(load(json.loads(octave["plant"])).A, float).tolist() == [
        [-1 / 3, 0],
        [np.pi, -2],
    ]
    assert "[0,0.1]" in octave["plant"]
    plant = load(json.loads(octave["roles"]))
    assert (plant.A[0], plant.Bd, plant.feedforward, plant.dt) == (
        (0, 1),
        ((1,), (0,)),
        ("u2",),
        True,
    )


def test_options_are_those_of_the_command(octave):
    assert octave["words"] == [
        *("--gain-error=0.1", "--no-observer", "--reject", "--limits=-1:2,0:3", "--groups=1,2/3"),
        *("--set=a=0.5", "--poles=-1+2j,-1-2j"),
    ]


def test_the_command_prints_the_folder(capsys):
    assert run(["matlab"]) == 0
    assert (Path(capsys.readouterr().out.strip()) / "+morgan" / "design.m").is_file()
