"""The models among a file's variables."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from morgan_search.errors import InputError
from morgan_search.files.names import Pattern, patterns, suggests_discrete
from morgan_search.files.systems import grid_shape, is_grid, reassembled
from morgan_search.files.variables import COMPUTED, Origin, System, TableRows, Variables
from morgan_search.limits import MAX_MODELS, MAX_NESTING
from morgan_search.model.entries import Unreadable, exact_matrix, shape_of

_PLAIN = Pattern("", "A", "")


@dataclass(eq=False)
class Candidate:
    """Variables that may be a model. `scope` is the struct or workspace at `path`."""

    scope: Mapping[str, Any]
    path: str
    pattern: Pattern
    keys: dict[str, str] = field(default_factory=dict)
    """The variable behind each of A to E that has one; or behind `num` and `den`, or `COMPUTED`."""
    matrices: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    listed: bool = False
    """Whether the user named each matrix, so that other variables have no say."""
    alias: str = ""
    """For an object that no variable holds, the label of the matrices that it was made from."""

    origin: Origin = field(default_factory=Origin)
    """How a script got it, once it is chosen."""
    parameters: tuple[str, ...] = ()
    """Those of its formulas, in the order of their declaration."""
    marked: Mapping[str, Any] | None = None
    """The properties of a copy of it that has groups of signals."""
    loose: "Candidate | None" = None
    """For a chosen object, the same model as matrices, beside which a Bd may stand."""

    def take(self, letter: str, key: str) -> None:
        """Use the variable `key` as the matrix `letter`."""
        self.keys[letter], self.matrices[letter] = key, self.scope[key]

    def full_name(self, key: str) -> str:
        """The name of a variable of this scope, as seen from the top of the file."""
        return f"{self.path}.{key}" if self.path else key

    @property
    def has_matrices(self) -> bool:
        """Whether it is given by A, B, C and D, and not as a transfer matrix or the like."""
        return "A" in self.keys

    @property
    def label(self) -> str:
        """What `--model` calls it."""
        if self.alias:
            return self.alias
        first = next(iter(self.keys.values()))
        return self.path if self.path and self.pattern.plain else self.full_name(first)

    @property
    def variables(self) -> list[str]:
        """The variables at the top of the file that hold it."""
        return [re.split(r"[.(]", self.path)[0]] if self.path else list(self.keys.values())

    @property
    def multivariable(self) -> bool:
        """Whether it has several inputs and several outputs."""
        return min((self.sizes or (0, 0, 0))[1:]) > 1

    @property
    def discrete(self) -> bool:
        """Whether its names suggest discrete time."""
        return self.pattern.discrete or suggests_discrete(self.path)

    @property
    def unreadable(self) -> Unreadable | None:
        """The first of A, B and C, or of `num` and `den`, whose value is not known."""
        values = map(self.matrices.get, ("A", "B", "C", "num", "den"))
        return next((value for value in values if isinstance(value, Unreadable)), None)

    @property
    def sizes(self) -> tuple[int, int, int] | None:
        """The numbers of states, inputs and outputs (0 without C), if the shapes agree.

        Without matrices, the number of states is given as 0.
        """
        if COMPUTED in self.keys:
            outputs, inputs = self.scope[COMPUTED].shape
            return 0, inputs, outputs
        if not self.has_matrices:
            outputs, inputs = grid_shape(self.matrices["num"], self.matrices["den"])
            return None if self.unreadable else (0, inputs, outputs)
        n = order(self.matrices["A"])
        inputs = _across(self.matrices.get("B"), n, 0)
        outputs = _across(self.matrices["C"], n, 1) if "C" in self.matrices else 0
        return (n, inputs, outputs) if inputs and (outputs or "C" not in self.matrices) else None


def order(value: Any) -> int:
    """The number of rows of a square matrix, and 0 for anything else."""
    shape = shape_of(value)
    if shape is None or len(shape) > 2:
        return 0
    rows, columns = (1, 1, *shape)[-2:]
    return rows if rows == columns else 0


def _across(value: Any, n: int, axis: int) -> int:
    """A matrix's other size if it has `n` along `axis`, and 0 otherwise."""
    shape = shape_of(value)
    if shape is None or len(shape) > 2 or not n:
        return 0
    if len(shape) < 2:
        return math.prod(shape) if n == 1 else int(shape == (n,))
    return shape[1 - axis] if shape[axis] == n else 0


def scopes(variables: Mapping[str, Any]) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """The workspace and the structs in it, each with its path, outermost first."""
    level: list[tuple[str, Any]] = [("", variables)]
    seen = set()  # aliases and copies in scripts can make one struct appear countless times
    for _ in range(MAX_NESTING):
        below: list[tuple[str, Any]] = []
        for path, value in level:
            if id(value) in seen and not (isinstance(value, System) and path in variables):
                continue
            seen.add(id(value))
            if isinstance(value, Mapping):
                yield path, value
                below += [(f"{path}.{key}" if path else key, value[key]) for key in _keys(value)]
            else:
                below += [(f"{path}({k + 1})", item) for k, item in enumerate(value)]
        level = [(path, value) for path, value in below if _holds_names(value)]


def _keys(scope: Mapping[Any, Any]) -> list[str]:
    return [key for key in scope if isinstance(key, str)]


def _holds_names(value: Any) -> bool:
    if isinstance(value, list):
        return any(isinstance(item, Mapping) for item in value)
    return isinstance(value, Mapping)


def find_candidates(path: str, scope: Mapping[str, Any]) -> list[Candidate]:
    """The models made of the variables of one scope."""
    if isinstance(scope, System) and "A" not in scope:
        return list(_without_matrices(path, scope))
    by_lower_case = defaultdict(list)
    for key in _keys(scope):
        by_lower_case[key.strip().lower()].append(key)
    found = list(_unpacked(path, scope, by_lower_case))
    for pattern in patterns(key.strip() for key in _keys(scope)):
        if candidate := _gather(Candidate(scope, path, pattern), by_lower_case):
            whole = reassembled(*map(candidate.matrices.get, "ABCD"))
            found += find_candidates(candidate.label, whole) if whole else [candidate]
        check_count(found)
    # A workspace keeps num and den to make an object, which knows the delays and the period too.
    if not isinstance(scope, Variables) or (
        is_grid(scope.get("num")) and not any(isinstance(value, System) for value in scope.values())
    ):
        found += _without_matrices(path, scope)
    return found


def _without_matrices(path: str, scope: Mapping[str, Any]) -> Iterator[Candidate]:
    """The transfer matrix or the computed model in a scope. A constant one is no plant."""
    model = Candidate(scope, path, _PLAIN)
    if COMPUTED in scope and isinstance(scope, System):
        model.take(COMPUTED, COMPUTED)
        if not scope[COMPUTED].is_static:
            yield model
    elif "num" in scope and "den" in scope:
        model.take("num", "num")
        model.take("den", "den")
        yield model


def check_count(found: list[Candidate]) -> None:
    """Refuse more models than can be compared with each other quickly."""
    if len(found) > MAX_MODELS:
        raise InputError(f"there are more than {MAX_MODELS} models, the limit")


def _gather(model: Candidate, by_lower_case: Mapping[str, list[str]]) -> Candidate | None:
    scope, pattern = model.scope, model.pattern
    for letter in "ABCDE":
        name = pattern.name_of(letter)
        # A model that is called C or D is a controller or a decoupler.
        keys = by_lower_case.get(name.lower(), [])
        keys = [key for key in keys if letter == "A" or not isinstance(scope[key], System)]
        same = [key for key in keys if key.strip() == name]
        if same or (keys := [key for key in keys if _belongs(model, letter, key, by_lower_case)]):
            model.take(letter, (same or keys)[0])
    a = model.matrices["A"]
    if isinstance(a, Mapping) or not (pattern.plain or isinstance(a, Unreadable) or order(a)):
        return None
    if not pattern.plain and "B" not in model.keys:
        return None
    if not model.sizes and _are_coefficients(model):
        return None
    # Sampling leaves C and D as they are, so Ad and Bd often come without their own.
    if "C" not in model.keys and not pattern.plain and _across(scope.get("C"), order(a), 1):
        shared = [letter for letter in "CD" if letter in scope and letter not in model.keys]
        for letter in shared:
            model.take(letter, letter)
        model.notes.append(
            f"There is no {pattern.name_of('C')}, so {model.label} is read with "
            f"{' and '.join(shared)}."
        )
    return model


def _are_coefficients(model: Candidate) -> bool:
    """Whether they went into a transfer function, as the b and a of `tf(b, a)` do."""
    scope = model.scope
    return isinstance(scope, Variables) and any(
        model.keys["A"] in origin.sources and "ss" not in origin.calls
        for name, origin in scope.origins.items()
        if isinstance(scope.get(name), System)
    )


def _belongs(
    model: Candidate, letter: str, key: str, by_lower_case: Mapping[str, list[str]]
) -> bool:
    """Whether a name in another case is this model's matrix (A, b, c), not just a parameter."""
    value = model.scope[key]
    if letter == "A":
        return False
    rivals = [a for a in by_lower_case[model.keys["A"].strip().lower()] if a != model.keys["A"]]
    n = order(model.matrices["A"])
    if any(order(model.scope[a]) >= max(n, 1) for a in rivals):
        return False
    if letter == "D" and key.islower() and model.keys.get("C", "").islower():
        return True
    if isinstance(value, Unreadable):
        return letter in "BC"
    shape = shape_of(value)
    if shape is None:
        return False
    if math.prod(shape) > 1:
        return letter != "D" or shape == (model.sizes or (0, 0, 0))[:0:-1]
    if letter == "D" and model.sizes and model.sizes[1:] == (1, 1):
        model.notes.append(
            f"The variable {key} is not read as D. If it is D, name all four matrices in --model."
        )
    return letter in "BC" and n == 1


def _unpacked(
    path: str, scope: Mapping[str, Any], by_lower_case: Mapping[str, list[str]]
) -> Iterator[Candidate]:
    """Modelica's [A, B; C, D], with the number of states in nx."""
    for key in by_lower_case.get("abcd", []):
        model = Candidate(scope, path, _PLAIN, keys=dict.fromkeys("ABCD", key))
        try:
            if "nx" not in by_lower_case:
                raise InputError("it needs the number of states in a variable nx")
            packed = exact_matrix(scope[key], key)
            count = exact_matrix(scope[by_lower_case["nx"][0]], "nx")
            n = int(count[0][0])
            if count != ((Fraction(n),),) or not 0 < n < min(len(packed), len(packed[0])):
                raise InputError("nx must be a whole number that leaves room for B and C")
        except InputError as error:
            if "a" in by_lower_case:
                continue
            model.matrices = dict.fromkeys("ABCD", Unreadable(str(error)))
        else:
            if isinstance(table := scope[key], TableRows):
                model.notes += table.about_rows + table.about_columns
            halves = slice(n), slice(n, None)
            blocks = ([row[j] for row in packed[i]] for i in halves for j in halves)
            model.matrices = dict(zip("ABCD", blocks, strict=True))
        yield model


def listed_candidate(variables: Mapping[str, Any], names: list[str]) -> Candidate:
    """The model whose A, B and perhaps C and D are the variables `names`."""
    if not 2 <= len(names) <= 4:
        raise InputError("--model takes one name, or the names of A, B, C and perhaps D")
    everywhere = dict(scopes(variables))
    path, _, first = ("", "", names[0]) if names[0] in variables else names[0].rpartition(".")
    scope = everywhere.get(path, {})
    model = Candidate(scope, path, next(patterns([first, f"B{first[1:]}"]), _PLAIN), listed=True)
    for letter, name in zip("ABCD", names, strict=False):
        key = name.removeprefix(f"{path}.")
        if key not in scope:
            raise InputError(f"there is no variable {name}" + f" in {path}" * bool(scope and path))
        model.take(letter, key)
    model.listed = not isinstance(scope, System)  # an object's delays are its own in any case
    return model
