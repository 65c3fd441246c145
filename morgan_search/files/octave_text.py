"""Octave's text format, which its `save` writes unless it is told otherwise."""

import math
import re
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from morgan_search.deadline import checkpoint
from morgan_search.errors import InputError
from morgan_search.files.mat_values import plain_value
from morgan_search.files.variables import Variables
from morgan_search.limits import MAX_NESTING, MAX_STATES
from morgan_search.model.entries import Unreadable, quoted

_KEYWORD = re.compile(r"[#%] *([a-z]+): *(.*)")
_NUMERIC = re.compile(
    r"(float |u?int\d+ )?(sparse )?(complex |bool ?)?(diagonal )?(scalar|matrix|)"
)
_TOO_LARGE = Unreadable(f"it has more than {MAX_STATES:,} rows or columns, the limit")


def is_octave_text(data: bytes) -> bool:
    """Whether a file begins as these do, in any encoding."""
    return bool(re.search(rb"[#%] *name: \S+\s+[#%] *type: ", data[:4000].replace(b"\0", b"")))


def parse_octave_text(text: str) -> Variables:
    """The variables in such a file."""
    reader, variables = _Reader(text), Variables()
    while reader.peek():
        name, value = reader.variable(0)
        variables[name] = plain_value(name, value)
    return variables


class _Reader:
    """Makes the arrays and objects that SciPy makes of a binary file."""

    def __init__(self, text: str) -> None:
        self.lines, self.number = text.split("\n"), 0

    def refusal(self, cause: str) -> InputError:
        return InputError(f"line {min(self.number, len(self.lines))}: {cause}")

    def peek(self) -> str:
        """The next line that is neither blank nor a comment, or "" at the end."""
        while self.number < len(self.lines):
            line = self.lines[self.number].strip()
            if line and (line[0] not in "#%" or _KEYWORD.fullmatch(line)):
                return line
            self.number += 1
        return ""

    def line(self) -> str:
        checkpoint()
        found = self.peek()
        self.number += 1
        if not found:
            raise self.refusal("the file ends early")
        return found

    def sees(self, keyword: str) -> bool:
        return bool((match := _KEYWORD.fullmatch(self.peek())) and match[1] == keyword)

    def keyword(self, keyword: str) -> str:
        found, line = self.sees(keyword), self.line()
        if not found:
            raise self.refusal(f"'# {keyword}:' is expected here, not {quoted(line)}")
        return line.partition(":")[2].strip()

    def converted(self, convert: Callable[[str], Any], word: str) -> Any:
        try:
            return convert(word)
        except ValueError:
            raise self.refusal(f"{quoted(word)} is not expected here") from None

    def count(self, keyword: str) -> int:
        return int(self.converted(_size, self.keyword(keyword)))

    def numbers(self, count: int, convert: Callable[[str], Any] = float) -> list[Any]:
        found: list[Any] = []
        while len(found) < count:
            found += [self.converted(convert, word) for word in self.line().split()]
        if len(found) > count:
            raise self.refusal("there are more numbers than the size of the variable allows")
        return found

    def shape(self) -> tuple[int, ...]:
        if self.sees("ndims"):
            return tuple(self.numbers(self.count("ndims"), _size))
        return self.count("rows"), self.count("columns")

    def variable(self, depth: int) -> tuple[str, Any]:
        name = self.keyword("name")
        kind = self.keyword("type").removeprefix("global ").removeprefix("null_")
        if depth > MAX_NESTING:
            raise self.refusal(f"values are nested more than {MAX_NESTING} deep, the limit")
        return name, self.value(kind, depth + 1)

    def members(self, depth: int) -> dict[str, Any]:
        return dict(self.variable(depth) for _ in range(self.count("length")))

    def value(self, kind: str, depth: int) -> Any:
        if kind and (numeric := _NUMERIC.fullmatch(kind)):
            return self.numeric(*numeric.groups(""))
        match kind:
            case "string" | "sq_string":
                return self.text()
            case "range" | "double_range":
                return _range(*self.numbers(3))
            case "permutation matrix":
                size, by_rows = self.count("size"), self.keyword("orient") == "r"
                places = np.array(self.numbers(size))
                if size > MAX_STATES:
                    return _TOO_LARGE
                columns = np.equal.outer(np.arange(1, size + 1), places).astype(float)
                return columns.T if by_rows else columns
            case "cell":
                shape = self.shape()
                return _cell([self.variable(depth)[1] for _ in range(math.prod(shape))], shape)
            case "scalar struct" | "struct":
                shape = self.shape() if self.sees("ndims") else (1, 1)
                fields = self.members(depth)
                if kind == "scalar struct":
                    fields = {key: _cell([item], (1, 1)) for key, item in fields.items()}
                return _struct(fields, shape)
            case "class":
                name, fields = self.keyword("classname"), self.members(depth)
                if not all(_is_cell(cell, (1, 1)) for cell in fields.values()):
                    return Unreadable("it is an array of objects")
                properties = {key: cell[0, 0] for key, cell in fields.items()}
                return SimpleNamespace(classname=name, properties=properties)
            case "lazy_index":
                return self.variable(depth)[1]
            case "function handle":
                while self.peek() and not (self.sees("length") or self.sees("name")):
                    self.line()
                if self.sees("length"):  # the variables that it has captured
                    self.members(depth)
                return Unreadable("it is a function")
        raise self.refusal(f"the type {quoted(kind)} is not read; save only the model")

    def numeric(self, width: str, sparse: str, field: str, diagonal: str, form: str) -> Any:
        convert = _complex if field == "complex " else _real
        dtype = {"": float, "complex ": complex}.get(field, bool)
        if width == "float ":
            dtype = np.complex64 if dtype is complex else np.float32
        filled = self.count("nnz") if sparse else 0
        by_columns = self.sees("ndims")
        shape = self.shape() if form == "matrix" else (1, 1)
        count = 3 * filled if sparse else min(shape) if diagonal else math.prod(shape)
        entries = self.numbers(count, convert)
        if len(shape) != 2:
            return Unreadable(f"it has {len(shape)} dimensions, but a matrix has two")
        if max(shape) > MAX_STATES:
            return _TOO_LARGE
        result: NDArray[Any] = np.zeros(shape, dtype)
        with np.errstate(all="ignore"):
            if sparse:
                for i, j, entry in zip(*[iter(entries)] * 3, strict=True):
                    if i not in range(1, shape[0] + 1) or j not in range(1, shape[1] + 1):
                        raise self.refusal("an entry lies outside its sparse matrix")
                    result[int(i.real) - 1, int(j.real) - 1] = entry
            elif diagonal:
                np.fill_diagonal(result, entries)
            else:
                result[:] = np.reshape(entries, shape, order="F" if by_columns else "C")
        return result

    def text(self) -> Any:
        """Lengths count bytes. A text may span lines, and look like anything."""
        if self.sees("ndims"):
            if math.prod(self.shape()):
                raise self.refusal("a text with more than two dimensions is not read")
            return ""
        rows = []
        for _ in range(self.count("elements")):
            length, start = self.count("length"), self.number
            while length >= 0 and self.number < len(self.lines):
                length -= len(self.lines[self.number].encode()) + 1
                self.number += 1
            rows.append("\n".join(self.lines[start : self.number]))
        return np.array(rows, str)


def _size(word: str) -> int:
    if not word.isdecimal() or len(word) > 10:
        raise ValueError
    return int(word)


def _real(word: str) -> float:
    return math.nan if word == "NA" else float(word)


def _complex(word: str) -> complex:
    re, _, im = word.strip("()").partition(",")
    return complex(_real(re), _real(im or "0"))


def _range(start: float, stop: float, step: float) -> Any:
    steps = (stop - start) / step if step else -1
    if not steps < MAX_STATES:
        return _TOO_LARGE
    values = start + step * np.arange(math.floor(max(steps + 1e-10, -1)) + 1)
    return np.clip(values, min(start, stop), max(start, stop))[None, :]


def _cell(items: list[Any], shape: tuple[int, ...]) -> Any:
    if len(shape) != 2 or max(shape) > MAX_STATES:
        return Unreadable("it is a cell or struct array that is too large")
    cell = np.empty(len(items), object)
    for k, item in enumerate(items):
        cell[k] = item
    return cell.reshape(shape, order="F")


def _is_cell(value: Any, shape: tuple[int, ...]) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object and value.shape == shape


def _struct(fields: dict[str, Any], shape: tuple[int, ...]) -> Any:
    if not fields or not all(key and _is_cell(cell, shape) for key, cell in fields.items()):
        return Unreadable("it is a struct without fields, or too large")
    struct = np.empty(shape, [(key, object) for key in fields])
    for key, cell in fields.items():
        struct[key] = cell
    return struct
