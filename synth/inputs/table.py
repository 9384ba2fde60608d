"""A table of specs, one a row."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from synth.errors import InputError
from synth.inputs.files import with_full_paths
from synth.inputs.sheet import HEADER_WITHIN_ROWS, Line, Marks, check_width, is_blank, is_comment, read_sheet
from synth.inputs.text import errors_at
from synth.spec.keys import KEYS, Spec
from synth.spec.reading import find_key, named_values, read_values, unit_of, unknown_key
from synth.spec.rules import make_spec
from synth.spec.units import AmbiguousError, Labelled, is_suffix, only_reading, shown, squash
from synth.spec.values import OneOrTwo, Whole

_NOTES = ("note", "notes", "comment", "comments", "description", "remark", "remarks")
_TOTALS = ("total", "totals", "grandtotal", "sum", "average")
_SIDE = re.compile(r"(?i)[\s_-]*(?:(low(?:er)?|1)|high|upper|2)(?![^\W_])")


@dataclass(frozen=True)
class Row:
    """A row's spec, or why it has none."""

    line: int
    name: str
    spec: Spec | None
    error: str = ""


@dataclass(frozen=True)
class _Column:
    key: str
    label: str
    side: int | None = None
    """0 or 1 where the two values of a key have a column each: `passband low`, `passband high`."""


def read_table(path: str | PathLike[str], overrides: Mapping[str, object]) -> list[Row]:
    """Each row's spec, with `overrides` on top. A fault in a row stays in that row; one in the header is raised."""
    common = with_full_paths(named_values(overrides.items()), Path())
    read_values({name: raw for name, raw in common.items() if not isinstance(KEYS[name].kind, OneOrTwo)})
    sheet = read_sheet(path, "table", _column_for)
    header = _find_header(sheet.lines, path)
    lines = [line for line in sheet.lines if line.number > header.number and not is_comment(line)]
    lines = [line for line in lines if line.filled != header.filled]
    with errors_at(f"{path}: line {header.number}"):
        columns = _read_header(header, lines)
    if lines and (with_units := _with_units_from(lines[0], columns)):
        columns, lines = with_units, lines[1:]
    if not lines:
        raise InputError(f"{path}: there are no rows under the header; add one for each filter")

    marks = Marks.seen_in(
        (cell for line in lines for column, cell in _cells(line, columns) if _is_one_number(column, cell)),
        sheet.separator,
    )
    narrowest = min(len(line.cells) for line in lines)
    rows = []
    for count, line in enumerate(lines, 1):
        named = (cell for column, cell in _cells(line, columns) if column.key == "name")
        name = next(named, f"{Path(path).stem} {count}")
        try:
            check_width(line, header, narrowest)
            if line is lines[-1] and squash(line.filled[0]) in _TOTALS:
                raise InputError(f"{shown(line.filled[0])} looks like a row of totals; remove it, or rename the filter")
            values = with_full_paths(_values_in(line, columns, marks), Path(path).parent)
            spec = make_spec({"name": name, **values, **common})
            rows.append(Row(line.number, spec.name, spec))
        except ValueError as error:
            rows.append(Row(line.number, name, None, str(error)))
    return rows


def _column_for(heading: str) -> _Column | None:
    if found := find_key(heading):
        return _Column(*found)
    if (side := _SIDE.search(heading[:100])) and (found := find_key(_SIDE.sub("", heading[:100], count=1))):
        return _Column(*found, 0 if side[1] else 1) if isinstance(KEYS[found[0]].kind, OneOrTwo) else None
    return None


def _find_header(lines: tuple[Line, ...], path: str | PathLike[str]) -> Line:
    def keys_named(line: Line) -> int:
        return sum(_column_for(cell) is not None for cell in line.filled)

    header = max(lines[:HEADER_WITHIN_ROWS], key=keys_named, default=None)
    if header is None or not keys_named(header):
        raise InputError(f"{path}: no header found; start with a row of keys, such as name,passband,stopband,ripple")
    for line in lines[: lines.index(header)]:
        # A title may stand above the header, but a setting or a filter there would be lost.
        key = _column_for(re.split("[=:]", line.filled[0])[0])
        is_setting = key and key.key != "name" and (len(line.filled) > 1 or re.search("[=:]", line.filled[0]))
        is_filter = sum(cell[0].isdigit() for cell in line.filled) >= 3
        if (is_setting or is_filter) and not is_comment(line):
            raise InputError(
                f"{path}: line {line.number} holds values above the header, which is on line {header.number}; "
                "move them under it, or start the line with #"
            )
    return header


def _read_header(header: Line, lines: list[Line]) -> dict[int, _Column]:
    """The columns that hold keys, by place."""
    columns: dict[int, _Column] = {}
    for place, heading in enumerate(header.cells):
        column = _column_for(heading)
        if column and (place == 0 or not heading.startswith("#")):
            if any(c.key == column.key and {c.side, column.side} != {0, 1} for c in columns.values()):
                raise InputError(f"{column.key}: it has two columns; keep one")
            columns[place] = column
        elif heading and not heading.startswith("#") and squash(heading) not in _NOTES:
            raise InputError(f"{unknown_key(heading)} (a column of your own needs # before its heading)")
        elif not heading:
            cells = [line.cells[place] for line in lines if place < len(line.cells) and line.cells[place]]
            is_row_numbers = place == 0 and all(cell.isdigit() for cell in cells)
            if cells and not is_row_numbers:
                raise InputError(f"column {place + 1} holds {shown(cells[0])} and has no heading; give it one")
    return columns


def _with_units_from(line: Line, columns: dict[int, _Column]) -> dict[int, _Column] | None:
    """The columns with the units that this line gives them; None if it is not a line of units."""
    labels = {place: cell.strip("()[] ") for place, cell in enumerate(line.cells) if place in columns}
    labels = {place: label for place, label in labels.items() if not is_blank(label)}
    if not labels or not all((unit := unit_of(columns[p].key)) and is_suffix(s, unit) for p, s in labels.items()):
        return None
    return {place: _Column(c.key, labels.get(place, c.label), c.side) for place, c in columns.items()}


def _cells(line: Line, columns: dict[int, _Column]) -> list[tuple[_Column, str]]:
    return [(columns[place], cell) for place, cell in enumerate(line.cells) if place in columns and not is_blank(cell)]


def _is_numeric(key: str) -> bool:
    return unit_of(key) is not None or isinstance(KEYS[key].kind, Whole)


def _is_one_number(column: _Column, cell: str) -> bool:
    may_be_two = isinstance(KEYS[column.key].kind, OneOrTwo) and column.side is None and "," in cell
    return _is_numeric(column.key) and (not may_be_two or (cell.startswith("0,") and column.key != "temperature"))


def _settled(cell: str, column: _Column, marks: Marks) -> str:
    """The cell with decimal points. The key's range may tell what the table's habit does not: no ripple is 1250 dB."""
    try:
        return marks.settle(cell)
    except AmbiguousError as error:
        kind = KEYS[column.key].kind
        if isinstance(kind, OneOrTwo) and len(re.findall(r"[\d.]+", cell)) > 1:
            raise
        return only_reading(error, lambda text: kind.read(Labelled(text, column.label) if column.label else text))


def _values_in(line: Line, columns: dict[int, _Column], marks: Marks) -> dict[str, object]:
    values: dict[str, object] = {}
    sides: dict[str, list[object]] = {}
    for column, cell in sorted(_cells(line, columns), key=lambda pair: pair[0].side or 0):
        with errors_at(column.key):
            text = _settled(cell, column, marks) if _is_numeric(column.key) else cell
        value = Labelled(text, column.label) if column.label else text
        if column.side is None:
            values[column.key] = value
        else:
            sides.setdefault(column.key, []).append(value)
    return {**values, **sides}
