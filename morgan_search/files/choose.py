"""Which of a file's models is the plant."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from morgan_search.errors import InputError
from morgan_search.files.candidates import (
    Candidate,
    check_count,
    find_candidates,
    listed_candidate,
    scopes,
)
from morgan_search.files.properties import delays, stated_periods
from morgan_search.files.variables import System, Temporary, Variables
from morgan_search.model.entries import Rows, Unreadable, exact_matrix, quoted


def is_plant_form(variables: Mapping[str, Any]) -> bool:
    """Whether this is the project's own form of a plant, in which other keys are ignored."""
    return not isinstance(variables, Variables) and all(key in variables for key in "ABC")


def choose(variables: Mapping[str, Any], model: str | None = None) -> Candidate:
    """The only model among `variables`, or the one called `model`."""
    if model is not None and "," in model:
        return listed_candidate(variables, [name.strip() for name in model.split(",")])
    form = model is None and is_plant_form(variables)
    found: list[Candidate] = []
    for path, scope in [("", variables)] if form else scopes(variables):
        found += find_candidates(path, scope)
        check_count(found)
    groups = _without_repeats(found)
    if model is not None:
        return _named(groups, model.strip(), variables)
    if not groups:
        raise InputError(_nothing_found(variables))
    models = list(groups)
    if form:
        chosen = next((c for c in found if c.keys["A"] == "A"), models[0])
        others = [c for c in _serious(models) if chosen not in groups[c] and c.sizes]
    else:
        chosen, *rivals = _serious(models)
        if rivals:
            raise InputError(
                f"there are several models; choose one with --model: {_listing([chosen, *rivals])}"
            )
        # Parameters that happen to be called a, b and c are not worth a word.
        others = [c for c in models if c is not chosen and "C" in c.keys and _could_be_meant(c)]
    if others:
        chosen.notes.append(
            f"The model {chosen.label} is read. The file also holds {_listing(others)}."
        )
    return chosen


def _could_be_meant(model: Candidate) -> bool:
    return bool(model.unreadable) or model.keys["A"] == "A" or (model.sizes or [0])[0] > 1


def _serious(models: list[Candidate]) -> list[Candidate]:
    """The models that cannot be passed over in favour of another."""
    sound = [c for c in models if c.sizes and c.sizes != (1, 1, 1) and c.sizes != (1, 1, 0)]
    # A broken A is the plant with a fault, not a reason to take some other model.
    broken = [
        c
        for c in models
        if c.pattern.plain
        and not c.sizes
        and (c.unreadable or "C" in c.keys)
        and "B" in c.keys
        and not c.path
        and not any(other.keys["A"] == "A" and not other.path for other in sound)
    ]
    return (
        [c for c in models if c in sound or c in broken]
        or [c for c in models if c.keys["A"] == "A" and "B" in c.keys and not c.path]
        or [c for c in models if c.sizes and "C" in c.keys]
        or sorted(models, key=lambda c: (bool(c.sizes), -len(c.keys)))[:1]
    )


def _without_repeats(found: list[Candidate]) -> dict[Candidate, list[Candidate]]:
    """Each different model, with every candidate that spells it.

    After `sys = ss(A, B, C, 0, Ts)` there is one model, and the object knows most about it.
    """

    @cache
    def exact(model: Candidate, letter: str) -> Rows | None:
        try:
            rows = exact_matrix(model.matrices.get(letter, 0), letter)
        except InputError:
            return None
        return rows if any(map(any, rows)) else ()

    def repeats(kept: Candidate, model: Candidate) -> bool:
        if not model.sizes or model.sizes[:2] != (kept.sizes or ())[:2]:
            return False
        if isinstance(kept.scope, System) and not isinstance(model.scope, System):
            letters = [letter for letter in "ABCD" if letter in model.keys]
        elif isinstance(model.scope, Temporary):
            letters = list("ABC")
        elif _particulars(kept) == _particulars(model):
            letters = list("ABCDE")
        else:
            return False
        return all(exact(kept, letter) == exact(model, letter) for letter in letters)

    def rank(model: Candidate) -> tuple[bool, bool, bool]:
        kind = type(model.scope)
        return kind is not System, kind is not Temporary, not model.pattern.plain

    groups: dict[Candidate, list[Candidate]] = {}
    for model in sorted(found, key=rank):
        kept = next((kept for kept in groups if repeats(kept, model)), model)
        groups.setdefault(kept, []).append(model)
    return {
        kept: group
        for kept, group in sorted(groups.items(), key=lambda item: found.index(item[0]))
        if not all(isinstance(model.scope, Temporary) for model in group)
    }


def _particulars(model: Candidate) -> object:
    """What, beside the matrices, makes two models differ."""
    periods = [str(value) for _, value in stated_periods(model)]
    return model.discrete and not periods, periods, delays(model)


def _named(
    groups: dict[Candidate, list[Candidate]], name: str, variables: Mapping[str, Any]
) -> Candidate:
    def names(model: Candidate) -> list[str]:
        affix = (model.pattern.prefix + model.pattern.suffix).strip("_")
        return [*map(model.full_name, model.keys.values()), model.path, affix]

    members = [(kept, model) for kept, group in groups.items() for model in group]
    for matches in (
        [pair for pair in members if pair[1].label == name],
        [pair for pair in members if name in names(pair[1])],
        [pair for pair in members if name.lower() in map(str.lower, names(pair[1]))],
    ):
        models = list(
            dict.fromkeys(
                kept if isinstance(kept.scope, System) and not model.path else model
                for kept, model in matches
            )
        )
        if len(models) == 1:
            return models[0]
        if models:
            raise InputError(f"--model {quoted(name)} could mean {_listing(models)}")
    if isinstance(value := variables.get(name), Unreadable):
        raise InputError(f"{name} cannot be read: {value.reason}")
    if not groups:
        raise InputError(_nothing_found(variables))
    raise InputError(f"there is no model {quoted(name)}; the file holds {_listing(groups)}")


def _listing(models: Iterable[Candidate]) -> str:
    def entry(model: Candidate) -> str:
        label = model.label
        if unreadable := model.unreadable:
            return f"{label} (which cannot be read: {unreadable.reason})"
        if not model.sizes:
            return f"{label} (whose sizes do not agree)"
        counts = zip(model.sizes, ("state", "input", "output"), strict=True)
        words = [f"{k} {word}{'s' * (k != 1)}" if k else "no C" for k, word in counts]
        return f"{label} ({', '.join(words)})"

    return _first(list(map(entry, models)), 12)


def _first(items: list[str], count: int) -> str:
    return ", ".join(items[:count]) + f" and {len(items) - count} more" * (len(items) > count)


def _nothing_found(variables: Mapping[str, Any]) -> str:
    names = [str(key)[:40] for key in variables if not isinstance(variables[key], Temporary)]
    message = "there is no matrix A, and no pair such as Ad and Bd"
    if names:
        message += f", among {_first(names, 12)}; name the matrices with --model, as in F,G,H"
    unreadable = [
        f"{key} cannot be read: {value.reason}."
        for key, value in variables.items()
        if isinstance(value, Unreadable)
    ]
    hints = getattr(variables, "notes", []) or unreadable[:1]
    return " ".join([f"{message}.", *hints]).removesuffix(".")
