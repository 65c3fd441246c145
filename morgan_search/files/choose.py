"""Which of a file's models is the plant."""

from collections.abc import Iterable, Mapping
from typing import Any

from morgan_search.errors import InputError
from morgan_search.files.candidates import (
    Candidate,
    check_count,
    find_candidates,
    listed_candidate,
    scopes,
)
from morgan_search.files.elements import from_entries
from morgan_search.files.names import suggests_plant
from morgan_search.files.ranking import GENERAL_NAMES, Ranking
from morgan_search.files.repeats import Groups, without_repeats
from morgan_search.files.variables import Origin, System, Temporary, Variables
from morgan_search.model.entries import Unreadable, quoted

_GROUPS = {"InputGroup", "OutputGroup"}


def is_plant_form(variables: Mapping[str, Any]) -> bool:
    """Whether this is the project's own form of a plant, in which other keys are ignored."""
    forms = ({"A", "B", "C"}, {"num", "den"})
    return not isinstance(variables, Variables) and any(keys <= variables.keys() for keys in forms)


def choose(variables: Mapping[str, Any], model: str | None = None) -> Candidate:
    """The plant among `variables`, or the model that is called `model`."""
    if model is not None and "," in model:
        chosen = listed_candidate(variables, [name.strip() for name in model.split(",")])
        return _with_origin(chosen, [chosen], variables)
    form = model is None and is_plant_form(variables)
    found: list[Candidate] = []
    for path, scope in [("", variables)] if form else scopes(variables):
        found += find_candidates(path, scope)
        check_count(found)
    if isinstance(variables, Variables):
        found += from_entries(variables, found)
    groups = without_repeats(found)
    if model is not None:
        chosen = _named(groups, model.strip(), variables)
    elif not groups:
        raise InputError(_nothing_found(variables))
    elif form:
        chosen = next((c for label in ("A", "num") for c in found if c.label == label), found[0])
        others = [c for c in groups if chosen not in groups[c] and c.sizes and _could_be_meant(c)]
        _mention(chosen, others)
    else:
        ranking = Ranking(groups, variables if isinstance(variables, Variables) else Variables())
        chosen, *rivals = ranking.contenders()
        _check_unread(chosen, ranking, variables)
        if rivals:
            raise InputError(
                f"there are several models; choose one with --model: {_listing([chosen, *rivals])}"
            )
        _mention(
            chosen, [c for c in groups if c is not chosen and _worth_a_word(c, chosen, ranking)]
        )
    same = groups.get(chosen, [chosen])
    if model is None:  # after `plant = setmpcsignals(sys, …)`, only one of the two has the roles
        chosen.marked = next((m.scope for m in same if _GROUPS & m.scope.keys()), None)
    return _with_origin(chosen, same, variables)


def _mention(chosen: Candidate, others: list[Candidate]) -> None:
    if others:
        chosen.notes.append(
            f"The model {chosen.label} is read. The file also holds {_listing(others)}; "
            "choose another with --model."
        )


def _with_origin(
    chosen: Candidate, same: list[Candidate], variables: Mapping[str, Any]
) -> Candidate:
    """The model, with what is known of it under any of its names."""
    origins = variables.origins if isinstance(variables, Variables) else {}
    found = [origins[name] for model in same for name in model.variables if name in origins]
    chosen.origin = Origin(
        calls=frozenset().union(*(origin.calls for origin in found)),
        notes=tuple(dict.fromkeys(note for origin in found for note in origin.notes)),
    )
    loose = (m for m in same if m.has_matrices and not isinstance(m.scope, System))
    chosen.loose = next(loose, None) if isinstance(chosen.scope, System) else None
    return chosen


def _check_unread(chosen: Candidate, ranking: Ranking, variables: Mapping[str, Any]) -> None:
    """A transfer matrix that cannot be read is no reason to take one of its entries or factors."""
    for name in getattr(variables, "unread_models", ()):
        reason, is_named = variables[name].reason, ranking.has_usual_name(chosen)
        is_derived = ranking.is_derived(name, chosen)
        is_usual = suggests_plant(name) or (name in GENERAL_NAMES and not is_derived)
        if not (chosen.has_matrices or is_named) and (is_usual or not chosen.multivariable):
            raise InputError(
                f"{name} cannot be read: {reason}; if the plant is another model, such as "
                f"{chosen.label}, choose it with --model"
            )
        is_loose = chosen.has_matrices and type(chosen.scope) is not System
        is_settled = chosen.multivariable and (is_named or is_derived) and not is_loose
        if is_usual or name in GENERAL_NAMES or not is_settled:
            chosen.notes.append(f"The model {name} cannot be read ({reason}).")


def _could_be_meant(model: Candidate) -> bool:
    """Parameters that happen to be called a, b and c could not."""
    if model.unreadable or model.keys.get("A", "A") == "A":
        return True
    return (model.sizes or [0])[0] > 1


def _worth_a_word(model: Candidate, chosen: Candidate, ranking: Ranking) -> bool:
    if not model.multivariable and ranking.comes_from(chosen, model):
        return False
    if not model.has_matrices:
        return model.sizes != (0, 1, 1) or not chosen.multivariable
    is_pair = model.sizes and "C" not in model.keys and not ranking.comes_from(model, chosen)
    return _could_be_meant(model) and ("C" in model.keys or bool(is_pair))


def _named(groups: Groups, name: str, variables: Mapping[str, Any]) -> Candidate:
    def names(model: Candidate) -> list[str]:
        affix = (model.pattern.prefix + model.pattern.suffix).strip("_")
        return [*map(model.full_name, model.keys.values()), model.path, affix]

    members = [(kept, model) for kept, group in groups.items() for model in group]
    if isinstance(value := variables.get(name), Unreadable) and not any(
        name in names(model) for _, model in members
    ):
        raise InputError(f"{name} cannot be read: {value.reason}")
    # Only the letters of matrices mean the same in either case: g and G are two models.
    loose = [pair for pair in members if not isinstance(pair[1].scope, System)]
    for matches in (
        [pair for pair in members if pair[1].label == name],
        [pair for pair in members if name in names(pair[1])],
        [p for p in loose if name not in variables and name.lower() in map(str.lower, names(p[1]))],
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
        if not model.has_matrices:
            del words[0]
        return f"{label} ({', '.join(words)})"

    return _first(list(map(entry, models)), 12)


def _first(items: list[str], count: int) -> str:
    return ", ".join(items[:count]) + f" and {len(items) - count} more" * (len(items) > count)


def _nothing_found(variables: Mapping[str, Any]) -> str:
    names = [str(key)[:40] for key in variables if not isinstance(variables[key], Temporary)]
    message = "there is no matrix A, no pair such as Ad and Bd, and no transfer matrix"
    if names:
        message += f", among {_first(names, 12)}; name the matrices with --model, as in F,G,H"
    models = getattr(variables, "unread_models", [])
    unreadable = [
        f"{key} cannot be read: {variables[key].reason}."
        for key in [*sorted(models, key=suggests_plant, reverse=True), *variables]
        if isinstance(variables[key], Unreadable)
    ]
    hints = unreadable[:1] * bool(models) or getattr(variables, "notes", []) or unreadable[:1]
    return " ".join([f"{message}.", *hints]).removesuffix(".")
