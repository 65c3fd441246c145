"""Mutation testing of the verifier and of the code that concludes "no". Prints Markdown.

The tests run once, to see which lines each reaches. Each mutant then gets a fork of this process,
which swaps the code of one function and runs the tests that reach the changed statement: first
those that killed its neighbours, then the quickest. Unlike mutmut's own runner, this reaches
decorated functions too, and collects the tests only once.
"""

import argparse
import gc
import os
import resource
import signal
import sys
import time
import tomllib
from collections import defaultdict
from pathlib import Path
from types import FunctionType

import pytest
from _pytest.runner import runtestprotocol
from mutants import mutants_of

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SOURCE = ROOT / "morgan_search"
MEMORY = 3 * 2**30
LISTS = ("equivalent", "sampling")
OUTCOMES = ("killed", *LISTS, "survived")


class Mutation:
    """A pytest plug-in that takes over the loop of the tests."""

    def __init__(self, files, listed, again, seconds):
        self.files, self.listed, self.again, self.seconds = files, listed, again, seconds
        self.reaching, self.cost = defaultdict(set), {}
        self.rows, self.survivors, self.stale = [], [], []

    def pytest_runtestloop(self, session):
        if session.testsfailed:
            pytest.exit("the tests could not be collected")
        for item in session.items:
            self._trace(item)
        gc.freeze()  # or each fork would copy the heap
        for path in self.files:
            self._try_file(path)
        return True

    def _trace(self, item):
        names = set(map(str, self.files))

        def on_line(frame, *_):
            self.reaching[frame.f_code.co_filename, frame.f_lineno].add(item)
            return on_line

        start = time.process_time()
        sys.settrace(lambda frame, *_: on_line if frame.f_code.co_filename in names else None)
        try:
            passed = _passes(item)
        finally:
            sys.settrace(None)
        self.cost[item] = time.process_time() - start
        if not passed:
            pytest.exit(f"{item.nodeid} fails without a mutant")

    def _try_file(self, path):
        file, killers, tally = path.relative_to(SOURCE).as_posix(), [], defaultdict(int)
        gc.unfreeze()
        functions = {
            f.__code__.co_qualname: f
            for f in gc.get_objects()
            if type(f) is FunctionType and f.__code__.co_filename == str(path)
        }
        gc.freeze()
        listed, met = self.listed[file], set()
        for mutant in mutants_of(path):
            name = mutant.name()
            met.add(name)
            if name in listed:
                tally[listed[name]] += 1
            elif self.again is None or f"{file} {name}" in self.again:
                tests = set().union(*(self.reaching[str(path), line] for line in mutant.lines))
                ordered = [item for item in killers if item in tests]
                ordered += sorted(tests - set(ordered), key=self.cost.get)
                if killer := self._killer(functions.get(mutant.function), mutant, ordered):
                    killers = [killer, *(item for item in killers[:5] if item is not killer)]
                else:
                    self.survivors.append(f"{file} {name}")
                    print(self.survivors[-1], flush=True)
                tally["killed" if killer else "survived"] += 1
        self.stale += [f"{file} {name}" for name in sorted(set(listed) - met)]
        self.rows.append((file, *(tally[outcome] for outcome in OUTCOMES)))

    def _killer(self, function, mutant, tests):
        """The first test that fails, crashes or takes many times as long, if any does."""
        if not tests:
            return None
        code, (read_end, write_end) = mutant.code(), os.pipe()
        if not (child := os.fork()):
            status, start = 1, time.process_time()
            try:
                resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
                resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
                function.__code__ = code
                for item in tests:
                    if time.process_time() - start > self.seconds:
                        break
                    os.write(write_end, b".")
                    signal.setitimer(signal.ITIMER_PROF, 1 + 5 * self.cost[item])
                    if not _passes(item):
                        return None
                status = 0
            finally:
                os._exit(status)
        os.close(write_end)
        with open(read_end, "rb") as progress:
            started = len(progress.read())
        status = os.waitpid(child, 0)[1]
        if not started:
            raise RuntimeError(f"the mutant {mutant.name()} could not be put in place")
        return tests[started - 1] if status else None

    def pytest_runtest_makereport(self, item, call):
        """A bare report, since describing a failure takes longer than most tests."""
        if call.excinfo is None or call.excinfo.errisinstance(pytest.skip.Exception):
            return None
        return pytest.TestReport(item.nodeid, item.location, {}, "failed", None, call.when)


def _passes(item):
    return not any(report.failed for report in runtestprotocol(item, log=False))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("patterns", nargs="*", default=["*"], help="such as verifier/*/steps.py")
    parser.add_argument("--again", type=Path, help="try only the survivors in an earlier output")
    parser.add_argument(
        "--seconds", type=float, default=60, help="a mutant that lasts so long has survived"
    )
    options = parser.parse_args()
    config = tomllib.loads((HERE / "mutation.toml").read_text(encoding="utf-8"))
    again = options.again and set(options.again.read_text(encoding="utf-8").splitlines())
    listed = defaultdict(dict)
    for kind in LISTS:
        for entry in config.get(kind, ()):
            listed[entry["file"]] |= dict.fromkeys(entry["mutants"], kind)

    files, tests = [], {}
    for group in config["group"]:
        paths = [SOURCE / name for name in group["files"]]
        if chosen := [path for path in paths if any(map(path.match, options.patterns))]:
            files += chosen
            tests |= dict.fromkeys(str(ROOT / "tests" / name) for name in group["tests"])
    if not files:
        parser.error("no file of mutation.toml matches")
    run = Mutation(files, listed, again, options.seconds)
    print("Survivors:\n", flush=True)
    if pytest.main([*tests, "-qq", "-p", "no:cacheprovider", "--capture=sys"], plugins=[run]):
        sys.exit("The tests must pass first.")

    print(f"\n| File | {' | '.join(OUTCOMES).title()} |\n" + "|---" * (len(OUTCOMES) + 1) + "|")
    for row in [*run.rows, ("All", *map(sum, list(zip(*run.rows, strict=True))[1:]))]:
        print("| " + " | ".join(map(str, row)) + " |")
    for name in run.stale:
        print(f"Listed in mutation.toml, but no longer a mutant: {name}")
    sys.exit(bool(run.stale) or any(name.startswith("verifier/") for name in run.survivors))


if __name__ == "__main__":
    main()
