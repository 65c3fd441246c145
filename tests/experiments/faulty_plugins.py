"""Strategies and back ends that misbehave. `conftest.py` installs them by entry point."""

import os
import time
from pathlib import Path

from morgan_search.strategies.pruning import Pruning

from morgan_search.backends.linear.backend import LinearBackend
from morgan_search.backends.protocol import Answer, Outcome


class Raising:
    def explore(self, search):
        raise ZeroDivisionError("a fault of the plug-in")


class Dying:
    def explore(self, search):
        os._exit(9)


class Sleeping:
    def explore(self, search):
        time.sleep(600)


class Gated(Pruning):
    """Logs each plant, and waits at the one of seed 2 for as long as the file `closed` exists."""

    def explore(self, search):
        folder, name = Path(os.environ["GATE"]), search.structure.plant.name
        with open(folder / "log", "a") as log:
            log.write(f"{name}\n")
        while name.endswith("seed 2") and (folder / "closed").exists():
            time.sleep(0.05)
        super().explore(search)


class Denying(LinearBackend):
    def decide(self, query):
        return Answer(Outcome.INFEASIBLE, "it says so")
