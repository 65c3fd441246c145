"""Where the plants of a hunt come from. Each has a number from 0, by which a worker makes it."""

import ast
import hashlib
import inspect
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from morgan_search import generators
from morgan_search.errors import InputError, suggestion
from morgan_search.experiments.conjecture import CodeFailed
from morgan_search.experiments.user_code import UserCode, name_of, plant_summary
from morgan_search.files.load import load
from morgan_search.model.chains import check_count
from morgan_search.model.enumeration import Enumeration
from morgan_search.model.parameters.values import values_needed
from morgan_search.model.plant import Plant, amended
from morgan_search.search.plugins import describe, load_code, names_code

MAX_PLANTS = 10**8
_ENDLESS_COUNT = 1_000
_GENERATORS = ("integrator_chains", "planted", "sparse_random", "every_chains", "every_sparse")
_CALL = re.compile(r"((?:.+:)?[\w.]+)(\(.*\))?", re.S)


@dataclass(frozen=True)
class Supply:
    """The plants numbered in `numbers`: listed, or made from their numbers by a function."""

    name: str
    digest: str
    numbers: range
    maker: UserCode | None = None
    listed: tuple[Plant | None, ...] = ()

    def part(self, start: int, stop: int) -> "Supply":
        """A slice, which is all that one task needs to be sent."""
        numbers, listed = self.numbers[start:stop], self.listed[start:stop]
        return Supply(self.name, self.digest, numbers, self.maker, listed)

    def plant(self, number: int) -> Plant | None:
        """None if the source has no plant of this number."""
        if self.maker is None:
            return self.listed[self.numbers.index(number)]
        try:
            return _as_plant(self.maker.load()(number), f"{self.name}, seed {number}")
        except (Exception, SystemExit) as error:
            raise CodeFailed(
                f"the source {self.name} raised {describe(error)} at the seed {number}"
            ) from None


def _as_plant(made: Any, name: str) -> Plant | None:
    if made is None:
        return None
    plant = load(made.plant if isinstance(made, generators.Planted) else made)
    if plant.parameters:
        raise values_needed(plant.parameters, "a hunt")
    return plant if plant.name else amended(plant, name=name)


def _with_seed(function: Any, seed: int) -> Any:
    return function(seed=seed)


def read_source(source: Any, count: int | None, seed: int) -> Supply:
    """A function is asked for `count` plants from this seed on. Any other source is cut to them."""
    if count is not None:
        check_count(count, "count", 1, MAX_PLANTS)
    check_count(seed, "the seed", 0, 2**63)
    name = None
    if isinstance(source, str) and not os.path.exists(source):
        name, source = source, _named(source)
    if callable(source) and not _takes_a_seed(source):
        name = name or name_of(source)
        try:
            source = source()
        except (Exception, SystemExit) as error:
            known = isinstance(error, InputError)
            raise InputError(f"the source {name}: {error if known else describe(error)}") from None
    if isinstance(source, Enumeration):
        numbers = range(len(source))[seed:][:count]
        if not 0 < len(numbers) <= MAX_PLANTS:
            raise InputError(
                f"{source} has {len(source):,} plants; choose some with count and seed"
            )
        return Supply(
            repr(source), repr(source), numbers, UserCode.of(source.__getitem__, "source")
        )
    if callable(source):
        by_name = "seed" in inspect.signature(source).parameters
        maker = UserCode.of(partial(_with_seed, source) if by_name else source, "source")
        numbers = range(seed, seed + (count or _ENDLESS_COUNT))
        return Supply(name or name_of(source), maker.digest, numbers, maker)
    return _listed(source, name, count, seed)


def _takes_a_seed(function: Any) -> bool:
    """By the name `seed`, or as its one argument without a default."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError) as error:
        raise InputError(f"the source {name_of(function)}: {error}") from None
    needed = [
        p.name
        for p in parameters
        if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]
    if any(p.name == "seed" for p in parameters):
        if missing := [key for key in needed if key != "seed"]:
            raise InputError(f"the source {name_of(function)} needs {' and '.join(missing)}")
        return True
    return (
        len(needed) == 1 and getattr(function, "func", function).__module__ != generators.__name__
    )


def _listed(source: Any, name: str | None, count: int | None, first: int) -> Supply:
    single = isinstance(source, str | os.PathLike | Mapping) or not isinstance(source, Iterable)
    items = [source] if single or isinstance(source, generators.Planted) else source
    count = count or (MAX_PLANTS if isinstance(items, Sequence) else _ENDLESS_COUNT)
    chosen = enumerate(islice(items, first, first + count), first)
    try:
        plants = tuple(_as_plant(item, f"plant {number} of the source") for number, item in chosen)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"the source raised {describe(error)}") from None
    if not plants:
        raise InputError("the source has no plants")
    numbers = repr([plant and plant_summary(plant) for plant in plants])
    name = name or (plants[0].name if len(plants) == 1 and plants[0] else "a list")
    digest = hashlib.sha256(numbers.encode()).hexdigest()[:16]
    return Supply(name, digest, range(first, first + len(plants)), None, plants)


def _named(text: str) -> Any:
    """One of our generators or the user's own, with any arguments written as in Python."""
    match = _CALL.fullmatch(text.strip())
    if not match or not (names_code(match[1]) or match[2] or "." not in match[1]):
        return text  # `load` will say that there is no such file
    if names_code(match[1]):
        function = load_code(match[1], "source")
    elif match[1] in _GENERATORS:
        function = getattr(generators, match[1])
    else:
        raise InputError(
            f"there is no file or generator {match[1]!r}; {suggestion(match[1], _GENERATORS)}"
        )
    if not match[2]:
        return function
    try:
        call = ast.parse(f"f{match[2]}", mode="eval").body
        if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
            raise ValueError
        keywords = {str(word.arg): ast.literal_eval(word.value) for word in call.keywords}
        return partial(function, *map(ast.literal_eval, call.args), **keywords)
    except (SyntaxError, ValueError, TypeError):
        raise InputError(
            f"the arguments in {text!r} must be plain values, as in integrator_chains([1, 2, 3], 2)"
        ) from None
