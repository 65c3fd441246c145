"""An experiment, read from its TOML file and checked in full before anything runs."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from morgan_search.errors import InputError
from morgan_search.experiments.folder import fingerprint
from morgan_search.experiments.plants import MAX_TASKS, Source, read_plants
from morgan_search.experiments.settings import (
    Reader,
    amount,
    flag,
    one_of,
    refuse_unknown,
    setting,
    several,
    tables,
    text,
    whole,
    within,
)
from morgan_search.experiments.tasks import Record, Task, Variant
from morgan_search.experiments.user_code import UserCode
from morgan_search.files.documents import read_document
from morgan_search.files.text import FilePath, naming, read_text
from morgan_search.model.entries import quoted
from morgan_search.search.plugins import find_backend, find_strategy, names_code
from morgan_search.writers.atomic import expanded

_TOO_MANY = f"there are more than {MAX_TASKS:,} tasks, the limit"


def _plug_in(find: Callable[[str], object]) -> Reader:
    def read(value: Any) -> str:
        if names_code(text(value)):
            raise InputError(
                f"{quoted(value)} names code, and a config never runs any; install it as a "
                "plug-in, or name a strategy on the command line with --strategy"
            )
        find(value)
        return str(value)

    return read


def _families(value: Any) -> list[list[int]]:
    """A list of numbers is one family, and a list of lists is several."""
    nested = isinstance(value, list) and value and isinstance(value[0], list)
    return [sorted(several(whole)(family)) for family in (value if nested else [value])]


_FLAGS = several(flag)
_SHARED: dict[str, Reader] = {
    "strategy": several(_plug_in(find_strategy)),
    "backend": several(_plug_in(find_backend)),
    "time_limit": several(amount),
    "seed": several(whole),
    "tolerance": several(amount),
}
_OPTIONS: dict[str, dict[str, Reader]] = {
    "solve": _SHARED
    | {"stable": _FLAGS, "literal": _FLAGS, "certificate": _FLAGS}
    | {"family": _families, "poles": several(text), "integrators": _FLAGS}
    | {"groups": several(text), "reject": _FLAGS, "feedforward": several(text)},
    "families": _SHARED | {"literal": _FLAGS, "configurations": _FLAGS, "all_degrees": _FLAGS},
    "compare": _SHARED | {"stable": _FLAGS},
}


@dataclass(frozen=True)
class Experiment:
    """Every variant is asked of every plant."""

    title: str
    text: str
    """The config as it was written."""
    sources: tuple[Source, ...]
    plants: tuple[dict[str, Any], ...]
    """What identifies each batch of plants."""
    variants: tuple[Variant, ...]
    grace: float
    """Seconds past its time limit at which a task is killed."""
    figure: str
    """The figure's suffix, without the dot."""
    strategy: UserCode | None = None
    """The user's own, which some variants name."""

    def with_strategy(self, strategy: UserCode) -> "Experiment":
        """Each variant once more, with this strategy."""
        more = (
            Variant(v.question, {**v.options, "strategy": strategy.name}) for v in self.variants
        )
        variants = {repr(variant): variant for variant in (*self.variants, *more)}
        return replace(self, variants=tuple(variants.values()), strategy=strategy)

    def tasks(self) -> list[Task]:
        """The tasks, plant by plant."""
        pairs = product(enumerate(self.sources, 1), self.variants)
        own = {self.strategy.name: self.strategy} if self.strategy else {}
        return [
            Task(k, *plant, variant, own.get(variant.options["strategy"]))
            for k, (plant, variant) in enumerate(pairs, 1)
        ]

    def expects(self, record: Record) -> bool:
        """Whether a line is the whole record of one of the tasks."""
        keys = Task(1, 1, self.sources[0], self.variants[0]).record("done").keys()
        count = len(self.sources) * len(self.variants)
        return record.keys() == {"format", "run", *keys} and 1 <= record["task"] <= count

    def plan(self) -> dict[str, Any]:
        """All that the results depend on. Comments, the title and the figure are not in it."""
        variants = [asdict(variant) for variant in self.variants]
        own = {"strategy": self.strategy.digest} if self.strategy else {}
        return {"plants": list(self.plants), "variants": variants, "grace": self.grace, **own}

    def fingerprint(self) -> str:
        """A short hash of the plan."""
        return fingerprint(self.plan())


def read_config(path: FilePath) -> Experiment:
    """Read a config and the plant files that it names."""
    with naming(path):
        if Path(path).suffix.lower() != ".toml":
            raise InputError("a config is a .toml file")
        document = read_document(path)
        refuse_unknown(document, ("title", "plants", "tasks", "grace", "figure"))
        for key in ("plants", "tasks"):
            if key not in document:
                raise InputError(f"there is no [[{key}]] table")
        variants: dict[str, Variant] = {}  # overlapping grids ask nothing twice
        for k, table in enumerate(setting(document, "tasks", tables), 1):
            with within(f"[[tasks]] table {k}"):
                variants |= {repr(variant): variant for variant in _grid(table)}
        sources: list[Source] = []
        plants = []
        for k, table in enumerate(setting(document, "plants", tables), 1):
            with within(f"[[plants]] table {k}"):
                for batch in read_plants(table, expanded(path).parent):
                    sources += batch.sources
                    plants.append(batch.describe())
            if len(sources) * len(variants) > MAX_TASKS:
                raise InputError(_TOO_MANY)
        return Experiment(
            title=setting(document, "title", text, Path(path).stem),
            text=read_text(path),
            sources=tuple(sources),
            plants=tuple(plants),
            variants=tuple(variants.values()),
            grace=setting(document, "grace", amount, 30.0),
            figure=setting(document, "figure", one_of("png", "svg", "pdf"), "png"),
        )


def _grid(table: Mapping[str, Any]) -> list[Variant]:
    """Every combination of the values in one [[tasks]] table."""
    refuse_unknown(table, {"question": None} | _OPTIONS["solve"] | _OPTIONS["families"])
    if "question" not in table:
        raise InputError(f"the key 'question' is missing; choose from {', '.join(_OPTIONS)}")
    variants = []
    for question in setting(table, "question", several(one_of(*_OPTIONS))):
        readers = _OPTIONS[question]
        refuse_unknown(table, ["question", *readers], f" for {question}")
        defaults = {
            "strategy": "pruning" if question == "solve" else "all-solutions",
            "backend": "linear",
            "time_limit": 60.0,
            "seed": 0,
        }
        axes = {key: setting(table, key, readers[key], [defaults.get(key)]) for key in readers}
        if math.prod(map(len, axes.values())) > MAX_TASKS:
            raise InputError(_TOO_MANY)
        for values in product(*axes.values()):
            chosen = zip(axes, values, strict=True)
            options = {key: v for key, v in chosen if v is not None and v is not False}
            variants.append(Variant(question, options))
    return variants
