"""The plants of an experiment: files, which are read at once, and recipes for generators."""

import glob
import hashlib
import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from morgan_search import generators
from morgan_search.errors import InputError
from morgan_search.experiments.settings import (
    flag,
    one_of,
    refuse_unknown,
    setting,
    several,
    text,
    whole,
)
from morgan_search.files.load import load
from morgan_search.model.plant import Plant

MAX_TASKS = 1_000_000
"""Tasks in one experiment, and so plants too."""

_GENERATORS: dict[str, Callable[..., Any]] = {
    "integrator_chains": generators.integrator_chains,
    "planted": generators.planted,
    "sparse_random": generators.sparse_random,
}
_COMMON = ("files", "generator", "group", "disturb", "disguise", "extend", "count", "seed")
_CHOICES = ("model", "inputs", "outputs", "dt", "pade", "sample", "encoding", "disturbances")


@dataclass(frozen=True)
class Recipe:
    """A generator with its arguments, the seed included."""

    generator: str
    arguments: Mapping[str, Any]


@dataclass(frozen=True)
class Source:
    """One plant. It is made by the worker that needs it, since making thousands takes time."""

    name: str
    group: str
    """Plants of one group share the rows of the tables."""
    origin: str
    """The Python call that gives the plant. It is for a person, and is never evaluated."""
    base: Plant | Recipe
    disguise: int | None
    """The seed of the disguise, if there is one."""
    extend: int = 0
    """Free integrators to put beside it, after the disguise."""
    disturb: tuple[int, int] | None = None
    """The number of disturbances to add before the disguise, and their seed."""

    def build(self) -> Plant:
        """The plant itself."""
        made: Any = self.base
        if isinstance(made, Recipe):
            made = _GENERATORS[made.generator](**made.arguments)
        plant: Plant = made.plant if isinstance(made, generators.Planted) else made
        if self.disturb:
            plant = generators.disturbed(plant, self.disturb[0], seed=self.disturb[1])
        if self.disguise is not None:
            plant = generators.disguise(plant, seed=self.disguise)
        return plant.extend(self.extend)


@dataclass(frozen=True)
class Batch:
    """The plants that one file or one generator gives, for consecutive seeds."""

    sources: tuple[Source, ...]

    def describe(self) -> dict[str, Any]:
        """What identifies them. The hash of the first notices a changed file or generator."""
        first, plant = self.sources[0], self.sources[0].build()
        numbers = repr((plant.A, plant.B, plant.C, plant.D, plant.dt))
        numbers += repr((plant.Bd, plant.Dd, plant.feedforward)) * bool(plant.disturbances)
        return {
            "group": first.group,
            "name": first.name,
            "count": len(self.sources),
            "first": first.origin,
            "last": self.sources[-1].origin,
            "sha256": hashlib.sha256(numbers.encode()).hexdigest(),
        }


def read_plants(table: Mapping[str, Any], folder: Path) -> list[Batch]:
    """The plants of one [[plants]] table. Paths are relative to `folder`."""
    generator = setting(table, "generator", one_of(*_GENERATORS))
    parameters = inspect.signature(_GENERATORS[generator]).parameters if generator else {}
    own = [key for key in parameters or _CHOICES if key != "seed"]
    refuse_unknown(table, [*_COMMON, *own], f" for {generator}" if generator else "")
    if ("files" in table) == bool(generator):
        raise InputError("give either 'files' or 'generator'")
    given = {key: _plain(table[key]) for key in own if key in table}
    group, disguised = setting(table, "group", text), setting(table, "disguise", flag, False)
    count, first = setting(table, "count", whole, 1), setting(table, "seed", whole, 0)
    if not 1 <= count <= MAX_TASKS:
        raise InputError(f"count must be from 1 to {MAX_TASKS:,}")
    seeds, extend = range(first, first + count), setting(table, "extend", whole, 0)
    disturb = setting(table, "disturb", whole, 0)

    def source(stem: str, origin: str, base: Plant | Recipe, seed: int) -> Source:
        kind = ", ".join([stem, *_keywords(given), *["disguised"] * disguised])
        kind += f", disturbed by {disturb}" * bool(disturb)
        kind += f", extended by {extend}" * bool(extend)
        name = (group or kind) if generator else kind
        name += f", seed {seed}" * bool(generator or disguised or disturb)
        if disturb:
            origin = f"ms.generators.disturbed({origin}, {disturb}, seed={seed})"
        if disguised:
            origin = f"ms.generators.disguise({origin}, seed={seed})"
        origin += f".extend({extend})" * bool(extend)
        loads = (disturb, seed) if disturb else None
        return Source(name, group or kind, origin, base, seed if disguised else None, extend, loads)

    if generator:
        for key, parameter in parameters.items():
            if parameter.default is parameter.empty and key not in given:
                raise InputError(f"{generator} needs the key {key!r}")
        recipes = [Recipe(generator, {**given, "seed": seed}) for seed in seeds]
        sources = (source(generator, _call(r), r, r.arguments["seed"]) for r in recipes)
        return [Batch(tuple(sources))]
    if not (disguised or disturb) and ("count" in table or "seed" in table):
        raise InputError("'count' and 'seed' need a generator, or disguise = true")
    batches = []
    for pattern in setting(table, "files", several(text)):
        for path in _matches(os.path.expanduser(pattern), folder):
            plant = load(folder / path, **given)
            origin = f"ms.load({', '.join([repr(path), *_keywords(given)])})"
            batches.append(Batch(tuple(source(plant.name, origin, plant, s) for s in seeds)))
    return batches


def _matches(pattern: str, folder: Path) -> list[str]:
    if os.path.exists(folder / pattern):  # a name may hold brackets
        return [pattern]
    found = glob.glob(pattern, root_dir=folder, recursive=True)
    if not found:
        raise InputError(f"no file matches {pattern!r}; paths are relative to the config")
    return sorted(Path(path).as_posix() for path in found)


def _plain(value: Any) -> Any:
    return float(value) if isinstance(value, Decimal) else value


def _keywords(arguments: Mapping[str, Any]) -> list[str]:
    return [f"{key}={value!r}" for key, value in arguments.items()]


def _call(recipe: Recipe) -> str:
    call = f"ms.generators.{recipe.generator}({', '.join(_keywords(recipe.arguments))})"
    return call + ".plant" * (recipe.generator == "planted")
