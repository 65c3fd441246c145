"""The names under which people keep a model's matrices and properties."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

PERIOD = ("dt", "ts", "sampletime", "samplingtime", "sampleperiod", "samplingperiod", "tsample")
"""Names of a sample time, in the form that `bare` gives."""

SIGNALS = {
    f"{kind}s": (f"{kind}s", f"{kind}name", f"{kind}names", f"{kind}labels", f"{kind}vars")
    for kind in ("state", "input", "output", "disturbance", "sensor")
}
"""The same for the names of the signals."""

_LONGEST = 64  # MATLAB's limit on a name


def bare(name: str) -> str:
    """A property's name without regard to case or word breaks."""
    return re.sub(r"[\s_-]", "", name).lower()


def texts(value: Any) -> list[str]:
    """The names in a text or a list of texts, which MATLAB keeps as a row or a column."""
    items = value if isinstance(value, list | tuple) else [value]
    names = [name for item in items for name in (item if isinstance(item, list) else [item])]
    return [name.strip() for name in names] if all(isinstance(n, str) for n in names) else []


def is_delay(name: str) -> bool:
    """Whether a variable of this name is a delay of the model beside it."""
    pattern = (
        r"(input|output|disturbance|internal|io|state|time|transport)?delay(s|matrix)?|deadtime"
    )
    return bool(re.fullmatch(pattern, bare(name)))


@dataclass(frozen=True)
class Pattern:
    """How one model's matrices are named: `A_lon` has the letter `A` and the suffix `_lon`."""

    prefix: str
    letter: str
    suffix: str

    def name_of(self, letter: str) -> str:
        """The name of the model's matrix `letter`."""
        cased = letter.upper() if self.letter.isupper() else letter.lower()
        return self.prefix + cased * len(self.letter) + self.suffix

    @property
    def plain(self) -> bool:
        """Whether the names are single letters."""
        return len(self.name_of("A")) == 1

    @property
    def discrete(self) -> bool:
        """Whether the names suggest discrete time."""
        return suggests_discrete(f"{self.prefix} {self.suffix}")

    @property
    def continuous(self) -> bool:
        """Whether the names suggest continuous time."""
        return bool({"c", "ct", "cont", "continuous"} & _words(f"{self.prefix} {self.suffix}"))


def _words(name: str) -> set[str]:
    return {word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)}


def suggests_discrete(name: str) -> bool:
    """Whether a name such as `sysd` or `plant_discrete` suggests discrete time."""
    marks = {"d", "dt", "dis", "disc", "discr", "zoh", "sampled", "sysd", "dsys", "ssd"}
    return any(word in marks or word.startswith("discret") for word in _words(name))


def suggests_plant(name: str) -> bool:
    """Whether a model of this name is the plant by convention, and no controller or weight."""
    last = name.rpartition(".")[2]
    return last in ("G", "P", "Gp", "Gs", "G_s", "G0") or bool({"plant", "process"} & _words(last))


def suggests_other(name: str) -> bool:
    """Whether a model of this name is by convention a controller, a weight or the like."""
    words = {"controller", "ctrl", "pid", "decoupler", "dec", "weight", "filter", "ref", "dist"}
    words |= {"pi", "control", "regulator", "compensator", "observer", "cl", "closed"}
    last = name.rpartition(".")[2]
    return not suggests_plant(name) and bool(
        re.fullmatch(r"[CDFKW]([a-z]|[0-9].*|_.*|pi.*|ff|fb|inf)?|G_?[cf][0-9]*", last)
        or words & _words(last)
    )


def patterns(names: Iterable[str]) -> Iterator[Pattern]:
    """Each way to read a name as an A that has its B beside it. A plain A needs none."""
    short = [name for name in names if len(name) <= _LONGEST]
    folded = {name.lower() for name in short}
    for name in short:
        for run in re.finditer("A+|a+", name):
            # A run may be the letter (AA, BB), or begin or end with it (Aaug as AAUG).
            start, end = run.span()
            for i, j in dict.fromkeys([(start, end), (start, start + 1), (end - 1, end)]):
                pattern = Pattern(name[:i], name[i:j], name[j:])
                if pattern.plain or pattern.name_of("B").lower() in folded:
                    yield pattern
