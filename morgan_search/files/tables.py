"""One matrix from a text table, whatever its separator, decimal mark, titles and labels."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from morgan_search.errors import InputError
from morgan_search.limits import MAX_STATES
from morgan_search.model.entries import exact_number, quoted

_SEPARATORS = ";\t|, "
_REAL = r"(?:[0-9]++(?:,[0-9]++|\.[0-9]*+)?|\.[0-9]++)(?:[ed][+-]?[0-9]++)?"
_IMAGINARY = rf"{_REAL}\*?(?:im|[ij])"
_ENTRY = re.compile(
    rf"\(?[+-]?(?:{_IMAGINARY}|{_REAL}(?: *+/ *+{_REAL}| *+[+-]{{1,2}} *+{_IMAGINARY})?)\)?"
    r"|[+-]?(?:nan|inf|infinity)|n/?a|none|null|#[a-z/0]+[!?]|#n/a",  # what stands for a lost one
    re.IGNORECASE,
)
_SPACED_COMPLEX = re.compile(rf"(?<=[0-9.]) ([+-]) (?={_IMAGINARY})", re.IGNORECASE)
_COMMENT = re.compile(r"\s*+(?:%|//|#(?!N/A|[A-Z/0]++[!?]))")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[,.' \u00a0\u202f][0-9]{3})+(?:[.,][0-9]+)?")

Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Table:
    """The entries as they are written, each row with the number of its line."""

    separator: str
    lines: list[Line]
    header: list[str] | None
    labels: list[str] | None

    @property
    def width(self) -> int:
        """The number of entries in the first row."""
        return len(self.lines[0][1])

    def cells(self) -> Iterator[tuple[int, str]]:
        """Each entry with its line."""
        return ((number, cell) for number, cells in self.lines for cell in cells)

    def uses(self, mark: str) -> bool:
        """Whether an entry has this decimal mark."""
        return any(mark in cell for _, cell in self.cells())

    def matrix(self) -> list[list[Fraction]]:
        """The exact entries."""
        self._check_marks()
        rows = []
        for number, cells in self.lines:
            if len(cells) != self.width:
                raise InputError(
                    f"the table is ragged: line {number} has {len(cells)} entries and line "
                    f"{self.lines[0][0]} has {self.width}"
                )
            rows.append([_entry(cell, number, k) for k, cell in enumerate(cells)])
        return rows

    def _check_marks(self) -> None:
        commas = [(number, cell) for number, cell in self.cells() if "," in cell]
        grouped = all(_GROUPED.fullmatch(cell) for _, cell in commas)
        if commas and (self.uses(".") or (grouped and self.separator != ";")):
            number, cell = commas[0]
            raise InputError(
                f"line {number}: the comma in {quoted(cell)} may be a decimal mark or a thousands "
                "separator; use one decimal mark, and no thousands separators"
            )


def _entry(cell: str, line: int, column: int) -> Fraction:
    try:
        if not cell:
            raise InputError("the cell is empty")
        if not _ENTRY.fullmatch(cell):
            advice = "; leave out thousands separators" * bool(_GROUPED.fullmatch(cell))
            raise InputError(f"{quoted(cell)} is not a number{advice}")
        return exact_number(cell.replace(",", "."))
    except InputError as error:
        raise InputError(f"line {line}, entry {column + 1}: {error}") from None


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = _SPACED_COMPLEX.sub(r"\1", line.replace("\t", " ").strip())
    if line.count(separator) > 50 * MAX_STATES:
        raise InputError(f"the table has more than {MAX_STATES:,} columns, the limit")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise InputError("a cell is too long") from None
    cells = [cell.strip().removeprefix("'").removesuffix("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _misfit(lines: list[str], separator: str) -> int:
    """How many digits this separator leaves in cells that are not numbers."""
    try:
        cells = [cell for line in lines for cell in _split(line, separator)]
    except InputError:
        return sum(map(len, lines))
    if len(cells) > len(lines):  # so that a thousands separator is refused as what it is
        cells = [cell for cell in cells if not _GROUPED.fullmatch(cell) or separator in ", "]
    return sum(sum(map(str.isdigit, cell)) for cell in cells if not _ENTRY.fullmatch(cell))


def _are_names(cells: list[str]) -> bool:
    return all(re.match(r"[^\W\d]", cell) and not _ENTRY.fullmatch(cell) for cell in cells)


def _is_title(cells: list[str], separator: str, width: int) -> bool:
    """A row with a mistyped entry must not pass for a title."""
    if len(cells) == width and all(re.fullmatch(r"[^\w]*+[0-9][\W0-9]*+", cell) for cell in cells):
        return False
    numbers = sum(bool(_ENTRY.fullmatch(cell)) for cell in cells)
    words = sum(bool(re.match(r"[^\W\d]{2}", cell)) for cell in cells)
    return not numbers or (separator == " " and words > numbers and len(cells) != width)


def counts(cells: list[str]) -> bool:
    """Whether these are 0, 1, 2, … or 1, 2, 3, …, as pandas and R label rows and columns."""
    return any(cells == [str(k + first) for k in range(len(cells))] for first in (0, 1))


def parse_table(text: str, separator: str | None = None) -> Table:
    """Find the entries in a table, and the separator unless it is given."""
    found = re.finditer(r"[^\n]*\n?", text.replace("\N{MINUS SIGN}", "-"))
    numbered = []
    for number, match in enumerate(found, 1):
        if number > 10 * MAX_STATES:
            raise InputError(f"the table has more than {MAX_STATES:,} rows, the limit")
        if match[0].strip(f'{_SEPARATORS}"\n') and not _COMMENT.match(match[0]):
            numbered.append((number, match[0].rstrip("\n")))
    if separator is None:
        sample = [line[:20_000] for _, line in numbered[-10:]]
        separator = min(_SEPARATORS, key=lambda sign: _misfit(sample, sign))
    lines = [(number, cells) for number, line in numbered if (cells := _split(line, separator))]
    header = None
    while lines and _is_title(lines[0][1], separator, len(lines[-1][1])):
        header = lines.pop(0)[1]
    if not lines:
        raise InputError("the table holds no numbers")
    if len(lines) > MAX_STATES + 1 or len(lines[0][1]) > MAX_STATES + 1:
        raise InputError(f"the table has more than {MAX_STATES:,} rows or columns, the limit")
    while not any(cells[0] for _, cells in lines):  # a table that starts further right
        lines = [(number, cells[1:]) for number, cells in lines]
        header = header and header[1:]
    first = [cells[0] for _, cells in lines]
    has_corner = not first[0] and counts(lines[0][1][1:])
    if has_corner and first[1:] and (counts(first[1:]) or _are_names(first[1:])):
        header, first = lines.pop(0)[1], first[1:]
    named = _are_names(first)
    indexed = header and not header[0] and len(header) == len(lines[0][1]) and counts(first)
    if (named or indexed) and len(lines[0][1]) > 1:
        lines = [(number, cells[1:]) for number, cells in lines]
    width = len(lines[0][1])
    if header and (named or indexed) and len(header) == width + 1:
        header = header[1:]
    if header and (len(header) != width or counts(header) or width == 1):
        header = None  # above a single column, a title looks the same as a name
    return Table(separator, lines, header, first if named else None)
