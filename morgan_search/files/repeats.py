"""Which candidates are one and the same model."""

from functools import cache

from morgan_search.errors import InputError
from morgan_search.files.candidates import Candidate
from morgan_search.files.parameters import declaration
from morgan_search.files.properties import stated_periods
from morgan_search.files.systems import has_delays, model_of, stated_delays, transfer_matrix
from morgan_search.files.variables import COMPUTED, System, Temporary
from morgan_search.model.entries import Rows, exact_matrix
from morgan_search.model.parameters.values import entry_reader
from morgan_search.model.transfer import TransferMatrix

Groups = dict[Candidate, list[Candidate]]

_FEW_STATES = 40  # the transfer matrix of a larger model takes long, and would only spare a warning


def without_repeats(found: list[Candidate]) -> Groups:
    """Each different model, with every candidate that stands for it.

    After `sys = ss(A, B, C, 0, Ts)` there is one model, and the object knows most about it.
    """

    @cache
    def exact(model: Candidate, letter: str) -> Rows | None:
        try:
            rows = exact_matrix(
                model.matrices.get(letter, 0), letter, read=entry_reader(declaration(model.scope))
            )
        except InputError:
            return None
        return rows if any(map(any, rows)) else ()

    transfer = cache(_transfer)

    def repeats(kept: Candidate, model: Candidate) -> bool:
        if not (kept.has_matrices and model.has_matrices):
            if not (kept.sizes and model.sizes and isinstance(model.scope, System)):
                return False
            comparable = kept.sizes[1:] == model.sizes[1:] and kept.sizes[0] <= _FEW_STATES
            return comparable and transfer(model) is not None and transfer(kept) == transfer(model)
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

    def rank(model: Candidate) -> tuple[bool, ...]:
        kind = type(model.scope)
        if not model.has_matrices:
            return True, True, True, not {"InputName", "OutputName"} & model.scope.keys()
        return kind is not System, kind is not Temporary, not model.pattern.plain

    groups: Groups = {}
    for model in sorted(found, key=rank):
        kept = next((kept for kept in groups if repeats(kept, model)), model)
        groups.setdefault(kept, []).append(model)
        if isinstance(kept.scope, Temporary) and not isinstance(model.scope, Temporary):
            kept.alias = kept.alias or model.label
    return {
        kept: group
        for kept, group in sorted(groups.items(), key=lambda item: found.index(item[0]))
        if not all(isinstance(model.scope, Temporary) for model in group)
    }


def is_delay_free_twin(model: Candidate, other: Candidate) -> bool:
    """Whether the first model is the second without its delays."""
    computed = other.scope.get(COMPUTED) if isinstance(other.scope, System) else None
    is_late = isinstance(other.scope, System) and (
        stated_delays(other.scope) or (computed and has_delays(computed))
    )
    if not is_late or max((m.sizes or [0])[0] for m in (model, other)) > _FEW_STATES:
        return False
    plain, late = _transfer(model), _transfer(other)
    return late is not None and plain == late.map(lambda entry: entry.approximated(0))


def _transfer(model: Candidate) -> TransferMatrix | None:
    scope = model.scope
    if not isinstance(scope, System):
        if stated_delays(scope):
            return None
        scope = System({k: model.matrices[k] for k in "ABCD" if k in model.keys})
    try:
        return transfer_matrix(model_of(scope))
    except InputError:
        return None


def _particulars(model: Candidate) -> object:
    """What, beside the matrices, makes two models differ."""
    periods = [str(value) for _, value in stated_periods(model)]
    return (
        model.discrete and not periods,
        periods,
        [(k, str(v)) for k, v in stated_delays(model.scope).items()],
    )
