"""The exit status where the process was started in an unusual state."""

import os
import signal
import subprocess
import sys

import pytest
from catalogue import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and devices")

EXAMPLE = ROOT / "examples" / "example1.json"
BESIDE_A_THREAD = """
import os, warnings
import morgan_search.cli.main as main
fork = os.fork
os.fork = lambda: warnings.warn("as Python 3.12 and later do", DeprecationWarning) or fork()
warnings.simplefilter("error")
main.main()
"""


def command(*arguments, start=("-m", "morgan_search"), **how):
    line = [sys.executable, *start, *map(str, arguments)]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.run(line, text=True, timeout=120, **(streams | how))


def test_a_yes_survives_an_ignored_sigchld():
    done = command(
        "families", EXAMPLE, preexec_fn=lambda: signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    )
    assert (done.returncode, done.stderr) == (0, "")


def test_our_fork_and_our_standard_output_raise_no_warning():
    done = command("--version", start=("-c", BESIDE_A_THREAD))
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
def test_a_full_disk_is_no_bug_and_no_verdict():
    with open("/dev/full", "w") as full:
        done = command("families", EXAMPLE, "--json", stdout=full)
        assert done.stderr == "Error: standard output: no space left on device\n"
        assert done.returncode == command("--no-such-option", stderr=full).returncode == 2


def test_an_experiment_without_room_names_its_file(tmp_path):
    def little_room():
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    config = ROOT / "configs" / "paper.toml"
    done = command(
        "run", config, "-o", tmp_path, start=("-Bm", "morgan_search"), preexec_fn=little_room
    )
    assert done.returncode == 2 and done.stderr.startswith(f"Error: {tmp_path / 'run.json'}: ")
