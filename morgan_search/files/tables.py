"""One matrix from a text table, whatever its separator, decimal mark, titles and labels."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from morgan_search.deadline import checkpoint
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
_ERROR = re.compile(r"#++|#[^\s0-9.+-]\S*|Err:[0-9]+")
"""What a spreadsheet shows in place of a number, in any language."""

_UNIT = re.compile(r"[-%]|[\[(].*[\])]|[^\s/]+/[^\s/]+")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[,.' \u00a0\u202f][0-9]{3})+(?:[.,][0-9]+)?")

Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Table:
    """The entries as they are written, each row with the number of its line."""

    separator: str
    lines: list[Line]
    header: list[str] | None
    labels: list[str] | None
    title: Line | None = None
    """The title or header that is as wide as the rows, and so may be one of them."""
    has_corner: bool = False
    """Whether the header leaves room for the labels, which shows that both are meant so."""
    empty_rows: tuple[int, ...] = ()
    """The lines that are left out, but that may be rows whose entries were lost."""
    empty_sides: tuple[str, ...] = ()
    """Whether the same holds for the `first` and the `last` column."""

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

    def may_group(self, mark: str) -> Line | None:
        """The first entry with this mark, if the mark may separate thousands in all of them."""
        marked = [(number, [cell]) for number, cell in self.cells() if mark in cell]
        return marked[0] if marked and all(_GROUPED.fullmatch(c) for _, [c] in marked) else None

    def is_bare(self, titled: bool) -> bool:
        """Whether nothing but comments is left out; with `titled`, also the lines on top."""
        is_labelled = self.labels or self.has_corner or "first" in self.empty_sides
        return not (is_labelled or self.empty_rows or (self.header and not titled))

    def matrix(self) -> list[list[Fraction]]:
        """The exact entries."""
        self._check_marks()
        rows = []
        for number, cells in self.lines:
            checkpoint()
            if len(cells) != self.width:
                raise InputError(
                    f"the table is ragged: line {number} has {len(cells)} entries and line "
                    f"{self.lines[0][0]} has {self.width}"
                )
            rows.append([_entry(cell, number, k) for k, cell in enumerate(cells)])
        return rows

    def _check_marks(self) -> None:
        commas = [(number, cell) for number, cell in self.cells() if "," in cell]
        if commas and (self.uses(".") or (self.may_group(",") and self.separator != ";")):
            number, cell = commas[0]
            raise InputError(
                f"line {number}: the comma in {quoted(cell)} may be a decimal mark or a thousands "
                "separator; use one decimal mark, and no thousands separators"
            )


def _entry(cell: str, line: int, column: int) -> Fraction:
    try:
        if not cell:
            raise InputError("the cell is empty")
        if _ERROR.fullmatch(cell):
            raise InputError(f"{quoted(cell)} is a spreadsheet's mark for a lost number")
        if not _ENTRY.fullmatch(cell):
            advice = "; leave out thousands separators" * bool(_GROUPED.fullmatch(cell))
            raise InputError(f"{quoted(cell)} is not a number{advice}")
        return exact_number(cell.replace(",", "."))
    except InputError as error:
        raise InputError(f"line {line}, entry {column + 1}: {error}") from None


def _split(line: str, separator: str) -> list[str]:
    return _trimmed(_all_cells(line, separator))


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _all_cells(line: str, separator: str) -> list[str]:
    checkpoint()
    if separator == " ":
        line = _SPACED_COMPLEX.sub(r"\1", line.replace("\t", " ").strip())
    if line.count(separator) > 50 * MAX_STATES:
        raise InputError(f"the table has more than {MAX_STATES:,} columns, the limit")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise InputError("a cell is too long") from None
    return [cell.strip().removeprefix("'").removesuffix("'") for cell in cells]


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


def _holds_errors(cells: list[str]) -> bool:
    """Whether this is a row that begins with a spreadsheet's error, and not a comment or title."""
    if not _ERROR.fullmatch(cells[0]):
        return False
    return all(not cell or _ERROR.fullmatch(cell) or _ENTRY.fullmatch(cell) for cell in cells)


def _is_title(cells: list[str], separator: str, width: int) -> bool:
    """A row with a mistyped entry must not pass for a title."""
    if len(cells) == width and all(re.fullmatch(r"[^\w]*+[0-9][\W0-9]*+", cell) for cell in cells):
        return False
    if _holds_errors(cells):
        return False
    numbers = sum(bool(_ENTRY.fullmatch(cell)) for cell in cells)
    words = sum(bool(re.match(r"[^\W\d]{2}", cell)) for cell in cells)
    return not numbers or (separator == " " and words > numbers and len(cells) != width)


def counts(cells: list[str]) -> bool:
    """Whether these are 0, 1, 2, … or 1, 2, 3, …, as pandas and R label rows and columns."""
    return any(cells == [str(k + first) for k in range(len(cells))] for first in (0, 1))


def _rows(text: str, separator: str | None) -> tuple[str, list[Line]]:
    """The separator, and all cells of each line that is neither blank nor a comment."""
    numbered = []
    for number, match in enumerate(
        re.finditer(r"[^\n]*\n?", text.replace("\N{MINUS SIGN}", "-")), 1
    ):
        if number > 10 * MAX_STATES:
            raise InputError(f"the table has more than {MAX_STATES:,} rows, the limit")
        if match[0].strip(" \n"):
            numbered.append((number, match[0].rstrip("\n")))
    filled = [line for _, line in numbered if line.strip(f'{_SEPARATORS}"')]
    sample = [line[:20_000] for line in filled if not _COMMENT.match(line)][-10:]
    if separator is None:
        separator = min(_SEPARATORS, key=lambda sign: _misfit(sample or filled[-10:], sign))
    width = len(_split(sample[-1], separator)) if sample else 0
    rows = []
    for number, line in numbered:
        if not line.strip(f'{_SEPARATORS}"'):
            if line.strip() or separator == "\t":
                rows.append((number, [""]))
        elif not _COMMENT.match(line):
            rows.append((number, _all_cells(line, separator)))
        elif _holds_errors(cells := _all_cells(line, separator)):
            # Between blanks, a row that is commented out has one cell more than the others.
            if len(cells) > 1 and (separator != " " or len(cells) == width):
                rows.append((number, cells))
            elif len(cells) == 1 and (width == 1 or line.isupper()):  # an error, or a comment
                rows.append((number, [""]))
    return separator, rows


def parse_table(text: str, separator: str | None = None) -> Table:
    """Find the entries in a table, and the separator unless it is given."""
    separator, rows = _rows(text, separator)
    lines = [(number, cells) for number, row in rows if (cells := _trimmed(row[:]))]
    titles = []
    while lines and _is_title(lines[0][1], separator, len(lines[-1][1])):
        titles.append(lines.pop(0))
    if not lines:
        raise InputError("the table holds no numbers")
    if len(lines) > MAX_STATES + 1 or len(lines[0][1]) > MAX_STATES + 1:
        raise InputError(f"the table has more than {MAX_STATES:,} rows or columns, the limit")
    top, header = titles[-1] if titles else (0, [])
    if titles[1:] and len(titles[-2][1]) == len(header) and any(map(_UNIT.fullmatch, header)):
        header = titles[-2][1]
    full = len(lines[0][1])
    title = next(
        (line for line in reversed(titles) if len(line[1]) == full and all(line[1][1:])), None
    )
    # A column is no loss if the header has names for the others, and none for it.
    sides = ["last"] * (len(dict(rows)[lines[0][0]]) > full != len(header))
    while not any(cells[0] for _, cells in lines):  # a table that starts further right
        sides += ["first"] * (len(header) != len(lines[0][1]) or bool(header[0]))
        lines, header = [(number, cells[1:]) for number, cells in lines], header[1:]
    first = [cells[0] for _, cells in lines]
    has_corner = not first[0] and counts(lines[0][1][1:])
    if has_corner and first[1:] and (counts(first[1:]) or _are_names(first[1:])):
        (top, header), first = lines.pop(0), first[1:]
    named, width = _are_names(first), len(lines[0][1])
    has_corner = len(header) == width and not header[0] and (named or counts(first))
    if (named or has_corner) and width > 1:
        lines, width = [(number, cells[1:]) for number, cells in lines], width - 1
        header = header[len(header) == width + 1 :]
        sides = [side for side in sides if side == "last"]
    # Above a single column, a title looks the same as a name.
    names = header if len(header) == width > 1 and not counts(header) else None
    empty = tuple(number for number, row in rows if number > top and not any(row))
    labels = first if named else None
    return Table(
        separator, lines, names, labels, title, has_corner, empty, (*dict.fromkeys(sides),)
    )
