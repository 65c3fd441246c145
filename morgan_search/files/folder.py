"""A folder with one table for each matrix: A.csv, B.csv, C.csv and perhaps D.csv."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from morgan_search.errors import InputError
from morgan_search.files.names import PERIOD, Pattern, bare, is_delay, patterns
from morgan_search.files.tables import Table, counts, parse_table
from morgan_search.files.text import Decoder, read_text
from morgan_search.files.variables import TableRows, Variables
from morgan_search.model.entries import Unreadable, quoted


def read_folder(
    path: Path,
    suffixes: Collection[str],
    wanted: Collection[str] = (),
    decoder: Decoder | None = None,
) -> Variables:
    """The tables in a folder, or beside the table `path`, by the names of their files.

    A table is opened only if its name is `wanted` or may be that of a part of a model.
    """
    folder = path
    if not path.is_dir():
        read_text(path, decoder=decoder)
        folder, suffixes = path.parent, [path.suffix.lower()]
    files: dict[str, list[Path]] = {}
    for file in sorted(folder.iterdir()):
        if file.suffix.lower() in suffixes and not file.name.startswith("."):
            files.setdefault(file.stem, []).append(file)
    models = list(patterns(files))
    parts = {model.name_of(letter).lower() for model in models for letter in "ABCDE"}
    if not (parts or wanted or "abcd" in map(bare, files)):
        raise InputError("each matrix needs a table of its own, such as A.csv, B.csv and C.csv")
    parts |= {*"cd", "bd", "dd", "abcd", "nx", *map(str.lower, wanted)}
    variables = Variables(dict.fromkeys(files))
    readings: dict[str, list[Table]] = {}
    for name, found in files.items():
        if name.lower() in parts or bare(name) in PERIOD or is_delay(name):
            try:
                readings[name] = _readings(found, decoder)
            except InputError as error:
                cause = str(error).removeprefix(f"{found[0]}: ")
                variables[name] = Unreadable(f"{found[0].name}: {cause}")
    clear = [tables[0] for tables in readings.values() if len(tables) == 1]
    numbered = any(_is_numbered(readings.get(model.name_of("A"))) for model in models)
    squares = [table for model in models for table in readings.get(model.name_of("A"), [])[:1]]
    states = [names for table in squares for names in (table.header, table.labels) if names]
    tables = {}
    for name, options in readings.items():
        try:
            table = _in_style(options, clear)
            if numbered and len(table.lines) > 1 and counts(table.lines[0][1]):
                table = replace(table, lines=table.lines[1:], title=table.lines[0])
            file_name = files[name][0].name
            variables.notes += _about_marks(file_name, table, clear)
            doubts = (about(file_name, table, states) for about in (_about_rows, _about_columns))
            variables[name], tables[name] = TableRows(table.matrix(), *doubts), table
        except InputError as error:
            variables[name] = Unreadable(f"{files[name][0].name}: {error}")
    for model in models:
        variables.update(_signal_names(model, tables, len(models)))
    return variables


def _readings(files: list[Path], decoder: Decoder | None) -> list[Table]:
    """The table; or, for rows such as `0,5`, first as two columns and then as one."""
    if len(files) > 1:
        raise InputError(f"there is also {files[1].name}; give the path of the one to read")
    text = read_text(files[0], decoder=decoder)
    table = parse_table(text)
    if table.width == 1 and table.uses(","):
        split = parse_table(text, ",")
        if any(len(cells) == 2 and cells[1][-1].isdigit() for _, cells in split.lines):
            return [split, table]
    return [table]


def _in_style(options: list[Table], others: list[Table]) -> Table:
    """The reading that agrees with how the other tables are written."""
    if len(options) == 1:
        return options[0]
    wide = [table for table in others if table.width > 1]
    separates = any(t.separator == "," for t in wide) or any(t.uses(".") for t in others)
    marks = any(t.uses(",") and t.separator != "," for t in others)
    if separates != marks:
        return options[marks]
    if not wide and not marks:
        return options[0]
    if not separates and any(len(cells) == 1 for _, cells in options[0].lines):
        return options[1]
    number, cell = next(item for item in options[1].cells() if "," in item[1])
    raise InputError(
        f"line {number}: {cell[:40]!r} may be one number or two; write all tables with the same "
        "separator, and use a decimal point"
    )


def _about_marks(file: str, table: Table, others: list[Table]) -> list[str]:
    """1.200 is twelve hundred where the decimal mark is a comma, and so is 1,200 elsewhere."""
    for mark, other in (".,", ",."):
        if not (line := table.may_group(mark)) or table.uses(other):
            continue
        number, [cell] = line
        if any(t.uses(other) and not t.may_group(other) for t in others):
            raise InputError(
                f"line {number}: {cell!r} may have a thousands separator, as another table has "
                f"{other!r} for its decimal mark; use one decimal mark, and no thousands separators"
            )
        is_settled = any(t.uses(mark) and not t.may_group(mark) for t in others)
        if mark == "." and table.separator == ";" and not is_settled:
            return [f"{file}, line {number}: the point in {cell!r} is read as a decimal point."]
    return []


def _about_rows(file: str, table: Table, states: list[list[str]]) -> list[str]:
    """Warnings for a table whose rows are outputs, so that no other size would show a lost one."""
    notes = []
    if numbers := table.empty_rows:
        lines = f"line {numbers[0]}" + f" and {len(numbers) - 1} more" * (len(numbers) > 1)
        notes.append(f"{file}: no numbers in {lines}, left out. For an output, write its zeros.")
    if table.title and not (table.has_corner or table.header in states):
        number, cells = table.title
        shown = quoted(table.separator.join(cells))
        notes.append(
            f"{file}: line {number}, {shown}, is taken for a header and not for an output."
        )
    return notes


def _about_columns(file: str, table: Table, states: list[list[str]]) -> list[str]:
    """The same for a table whose columns are inputs."""
    notes = [
        f"{file}: the {side} column is empty and is left out. For an input, write its zeros."
        for side in table.empty_sides
    ]
    if table.labels and not (table.has_corner or table.labels in states):
        shown = quoted(", ".join(table.labels))
        notes.append(
            f"{file}: the first column, {shown}, is taken for labels and not for an input."
        )
    return notes


def _is_numbered(options: list[Table] | None) -> bool:
    """Whether an A has one row too many, 0, 1, 2, …, which is the header that pandas writes."""
    return any(len(a.lines) == a.width + 1 and counts(a.lines[0][1]) for a in (options or [])[:1])


def _signal_names(model: Pattern, tables: dict[str, Table], models: int) -> dict[str, Any]:
    a, b, c = (tables.get(model.name_of(letter)) for letter in "ABC")
    found = {
        "states": a and (a.header or a.labels),
        "inputs": b and b.header,
        "outputs": c and c.labels,
        "disturbances": tables["Bd"].header if "Bd" in tables else None,
    }
    if model.plain and models > 1:  # the other models would take these names too
        return {}
    return {model.prefix + kind + model.suffix: names for kind, names in found.items() if names}
