"""The values that parts may take: an IEC 60063 series, whole turns on a toroid, or what the user has listed."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from synth.arrays import Floats
from synth.circuit.toroids import TURNS, core_named
from synth.inputs import parts_list
from synth.inputs.library import read_library
from synth.inputs.sheet import Line, Marks, Sheet, check_width, is_blank, is_comment, read_sheet
from synth.inputs.text import errors_at
from synth.spec.keys import KIND_NAMES, UNITS, Spec
from synth.spec.reading import name_and_unit
from synth.spec.units import (
    AmbiguousError,
    Labelled,
    format_quantity,
    is_suffix,
    parse_quantity,
    read_quantity,
    shown,
    squash,
)
from synth.spec.values import SERIES

VALUE_DECADES = {"R": (-2, 9), "C": (-15, 3), "L": (-12, 6)}
"""The powers of ten between which a part's value lies."""

_VALUE_HEADINGS = ("value", "values", "val", "nominal", "nominalvalue", "partvalue")
_KIND_HEADINGS = ("kind", "type", "component", "category", "part", "parttype")
_COUNT_HEADINGS: tuple[str, ...] = ("quantity", "qty", "count", "stock", "instock", "onhand", "available", "pcs")
_COUNT_HEADINGS += ("qnty", "stockcount", "orderqty", "quantityavailable")
_UNIT_HEADINGS = ("unit", "units")
# E24 and its subsets are older than the rule that gives the finer series, and eight of their values depart from it.
_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
_MOST_NAMED = 8
"""Lines for one reason, and reasons: a distributor's list may have thousands."""
_LEAST_OHM = 10.0 ** VALUE_DECADES["R"][0]


@dataclass(frozen=True)
class _Entry:
    """A value as written, with what its row and its column say of it."""

    line: int = 0
    text: str = ""
    label: str = ""
    kind: str = ""
    is_exported: bool = False
    """A tool wrote the row and told its kind. If its value cannot be read, the rest of the list is still good."""
    skipped: str = ""
    """Why the row is left out."""


@dataclass(frozen=True)
class StockList:
    values: tuple[float, ...]
    """Sorted."""
    skipped: dict[str, list[int]]
    """For each reason, the lines that were left out. Those of another kind that the file serves are not."""


def read_stock_list(spec: Spec, kind: str) -> StockList:
    """Read the parts of this kind from the spec's stock list."""
    path = spec.values_of(kind)
    with errors_at(f"{KIND_NAMES[kind]}s"):
        sheet = read_sheet(path, "stock list", _is_heading)
        with errors_at(path):
            return _stock_in(sheet, kind, {other for other in KIND_NAMES if spec.values_of(other) == path})


def _stock_in(sheet: Sheet, kind: str, served: set[str]) -> StockList:
    entries = [_understood(entry) for entry in _entries(sheet)]
    marks = Marks.seen_in((entry.text for entry in entries if not entry.skipped), sheet.separator)
    present = {entry.kind for entry in entries} | served
    values, skipped = set(), defaultdict(list)
    for entry in entries:
        if entry.skipped:
            skipped[entry.skipped].append(entry.line)
        elif _is_of_kind(entry, kind, present):
            try:
                values.add(_value(entry, kind, marks))
            except ValueError as error:
                if not entry.is_exported:
                    raise ValueError(f"line {entry.line}: {error}") from None
                skipped[str(error)].append(entry.line)
        elif entry.is_exported and entry.kind not in served:
            skipped[f"{KIND_NAMES[entry.kind]}s"].append(entry.line)
    if not values:
        left_out = f" (skipped {skipped_text(skipped)})" if skipped else ""
        raise ValueError(
            f"it holds no {KIND_NAMES[kind]}s{left_out}; list their values, or choose a series such as E12"
        )
    return StockList(tuple(sorted(values)), dict(skipped))


def skipped_text(skipped: Mapping[str, list[int]]) -> str:
    """Say which lines were skipped and why, such as `lines 4, 5: inductors; line 9: none in stock`."""

    def some(items: list[str], separator: str) -> str:
        more = len(items) - _MOST_NAMED
        return separator.join(items[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")

    reasons = [
        f"{'lines' if len(lines) > 1 else 'line'} {some(list(map(str, lines)), ', ')}: {reason.partition(';')[0]}"
        for reason, lines in skipped.items()
    ]
    return some(reasons, "; ")


def _understood(entry: _Entry) -> _Entry:
    """With its kind, and its value apart from its ratings."""
    if not entry.skipped and not _readings(entry):
        try:
            parts_list.refuse_other_part(entry.text)
        except parts_list.SkippedError as reason:
            return _Entry(entry.line, skipped=str(reason))
        entry = replace(entry, text=parts_list.without_ratings(entry.text))
    return replace(entry, kind=_kind_of(entry))


def _value_heading(cell: str) -> _Entry | None:
    """What a heading such as `Value`, `Capacitors (nF)` or `kΩ` says of the values under it."""
    if _looks_like_value(cell):
        return None
    for word, label in (*name_and_unit(cell), ("", cell.strip("()[]"))):
        kind = parts_list.kind_named(word)
        by_unit = [other for other in KIND_NAMES if is_suffix(label, UNITS[other])]
        if (kind or word in _VALUE_HEADINGS) and (by_unit or not label):
            return _Entry(label=label, kind=kind)
        if len(by_unit) == 1 and (len(label) > 1 or label == "Ω"):
            return _Entry(label=label)
    return None


def _is_heading(cell: str) -> bool:
    is_known = squash(cell) in _KIND_HEADINGS + _COUNT_HEADINGS + _UNIT_HEADINGS
    return is_known or parts_list.is_parts_heading(cell) or bool(_value_heading(cell))


def _looks_like_value(cell: str) -> bool:
    return bool(re.match(r"[+\-−]?[.,]?\d|[Rr]\d\d+$", cell))


def _entries(sheet: Sheet) -> Iterator[_Entry]:
    """The list is in sections, each under its own header; the first may have none."""
    sections: list[tuple[Line | None, list[Line]]] = [(None, [])]
    for line in (
        line for line in sheet.lines if not is_comment(line) or (line.cells[0] == "#" and parts_list.names_parts(line))
    ):
        header, rows = sections[-1]
        has_values = any(map(_looks_like_value, line.filled))
        is_wide = header is not None and len(header.filled) > 1 and len(line.filled) > 1
        is_described = header is not None and parts_list.names_parts(header)
        names_values = parts_list.names_parts(line) or any(map(_value_heading, line.filled))
        if not has_values and sum(map(_is_heading, line.filled)) > is_wide and names_values:
            sections.append((line, []))
        elif has_values or rows or (is_described and is_wide):  # Other text before the first value is a title.
            rows.append(line)
    kind = ""
    for header, rows in sections:
        if header and len(header.filled) > 1:
            yield from _table_entries(header, rows, kind)
            continue
        heading = (header and _value_heading(header.filled[0])) or _Entry()
        kind = heading.kind or kind
        if header or len(sections) == 1 or any(_looks_like_value(row.filled[0]) for row in rows):
            for row in rows:
                for text in _bare_values(row, rows, sheet.separator):
                    yield _Entry(row.number, text, heading.label, kind)


def _bare_values(row: Line, rows: list[Line], separator: str) -> list[str]:
    """The values on a line that no header divides into columns."""
    cells = row.filled
    if len(cells) == 2 and separator == "," and re.fullmatch(r"\d+,\d+([eE][+-]?\d+)?\D*", joined := ",".join(cells)):
        # 100,25 may be a value and a count, unless other lines show that there is one column.
        if not joined[-1].isdigit() or any(len(other.filled) == 1 for other in rows):
            return [joined]
    elif len(cells) == 1 or (len(rows) == 1 and len(cells) > 2) or not any(cell.isdigit() for cell in cells):
        return cells
    raise ValueError(
        f"line {row.number}: cannot tell which of {shown(separator.join(cells))} is a value; "
        "add a header such as value,quantity, or put one value on each line"
    )


def _table_entries(header: Line, rows: list[Line], section_kind: str) -> Iterator[_Entry]:
    def cell_at(row: Line, place: int) -> str:
        return row.cells[place] if place < len(row.cells) else ""

    columns = {place: heading for place, cell in enumerate(header.cells) if (heading := _value_heading(cell))}
    # Beside a column called value, one such as `ESR (ohm)` or `Resistance` describes the part and is not its value.
    for names in (_VALUE_HEADINGS, tuple(word for words in parts_list.KIND_WORDS.values() for word in words)):
        if named := [p for p in columns if any(word in names for word, _ in name_and_unit(header.cells[p]))]:
            columns = {place: columns[place] for place in named}
            break
    kind_places = [place for place, cell in enumerate(header.cells) if squash(cell) in _KIND_HEADINGS]
    # A column called type may hold C0G and X7R, and then does not tell the kind.
    kind_places = [p for p in kind_places if any(parts_list.kind_named(cell_at(row, p)) for row in rows)][:1]
    narrowest = min((len(row.cells) for row in rows), default=0)
    listed = parts_list.PartsList(header, rows)
    for row in rows:
        try:
            check_width(row, header, narrowest)
            if any(map(_is_none_left, row.under(header, _COUNT_HEADINGS))):
                raise parts_list.SkippedError("none in stock")
            designated = listed.kind_of(row)
            if parts_list.names_parts(header) and all(is_blank(cell_at(row, place)) for place in columns):
                kind, text = listed.part_in(row, designated)
                yield _Entry(row.number, text, kind=kind, is_exported=True)
        except parts_list.SkippedError as reason:
            yield _Entry(row.number, skipped=str(reason))
            continue
        except ValueError as error:
            raise ValueError(f"line {row.number}: {error}") from None
        said = "".join(cell_at(row, place) for place in kind_places)
        label = "".join(row.under(header, _UNIT_HEADINGS)[:1])
        label = label if any(is_suffix(label, UNITS[kind]) for kind in KIND_NAMES) else ""
        for place, heading in columns.items():
            if is_blank(text := cell_at(row, place)):
                continue
            kind = parts_list.kind_named(said) or heading.kind or designated or section_kind
            entry = _Entry(row.number, text, label or heading.label, kind, is_exported=bool(designated))
            if not said or parts_list.kind_named(said) or designated:
                yield entry
            elif _readings(entry):
                raise ValueError(f"line {row.number}: the kind {shown(said)} is not R, C or L; mend or remove the row")
            else:
                yield _Entry(row.number, skipped=parts_list.OTHER_PART)


def _is_none_left(count: str) -> bool:
    if squash(count) in ("no", "none", "false", "out", "outofstock"):
        return True
    try:
        return parse_quantity(re.sub(r"(?<=\d)\D+$", "", count), "") <= 0
    except ValueError:  # Such as "many", or no count at all.
        return False


def _readings(entry: _Entry) -> dict[str, tuple[float, int]]:
    """Return the kinds that the value's own unit allows, each with the number and the power of its prefix."""
    found = {}
    for kind in KIND_NAMES:
        try:
            number, suffix = read_quantity(Labelled(entry.text, entry.label), UNITS[kind])
        except ValueError:
            continue
        found[kind] = number, suffix.exponent
    return found


def _kind_of(entry: _Entry) -> str:
    """R, C or L; `CL` for a small value that may be either; empty for a bare number."""
    if entry.kind:
        return entry.kind
    readings = _readings(entry)
    if len(readings) == 1:
        return next(iter(readings))
    if not readings:
        return ""
    number, exponent = next(iter(readings.values()))
    if exponent > 0:
        return "R"
    if exponent <= -12:
        return "C"
    return "CL" if exponent < 0 or 0 < number < _LEAST_OHM else ""


def _is_of_kind(entry: _Entry, kind: str, present: set[str]) -> bool:
    if entry.kind == "CL":
        if kind != "R" and {"C", "L"} <= present:
            raise AmbiguousError(
                f"line {entry.line}: {shown(entry.text)} may be a capacitor or an inductor; "
                "add F or H to it, or a kind column"
            )
        # 10m may as well be 10M in lower case, so reading it as a resistor asks which is meant.
        return kind != "R" or "m" in entry.text
    if entry.kind:
        return entry.kind == kind
    return kind == "R" or "R" not in present or not _readings(entry)


def _value(entry: _Entry, kind: str, marks: Marks) -> float:
    unit = UNITS[kind]
    low, high = (float(f"1e{decade}") for decade in VALUE_DECADES[kind])
    if re.search(r"\d (?!0)\d", entry.text):
        raise AmbiguousError(f"{shown(entry.text)} may be one number or two; put commas between columns")
    value = parse_quantity(Labelled(marks.settle(entry.text), entry.label), unit)
    if kind != "R" and value >= _LEAST_OHM and not entry.label and re.fullmatch(r"[\d.,]+", entry.text):
        raise AmbiguousError(
            f"{shown(entry.text)} has no unit, and would be {format_quantity(value, unit)}; "
            f"write the unit beside it or in the header, as in value (n{unit})"
        )
    if not low <= value <= high:
        span = f"{format_quantity(low, unit)} to {format_quantity(high, unit)}"
        raise ValueError(f"{shown(entry.text)} is outside {span}; mend or remove it")
    return value


def stock_values(spec: Spec, kind: str) -> Floats | None:
    """The sorted SI values that parts of the kind R, L or C may take; None where any value will do."""
    source = spec.values_of(kind)
    if source == spec.toroid:
        return np.array([core_named(source).henries(turns) for turns in TURNS])
    if spec.library and (marked := [row.value for row in read_library(spec.library) if row.kind == kind]):
        return np.unique(marked)
    if source == "exact":
        return None
    return np.array(_series_values(source, kind) if source in SERIES else read_stock_list(spec, kind).values)


def skipped_rows(spec: Spec, kind: str) -> dict[str, list[int]]:
    """For each reason, the lines of this kind's stock list that were left out."""
    source = spec.values_of(kind)
    in_library = spec.library and any(row.kind == kind for row in read_library(spec.library))
    return {} if in_library or source in ("exact", *SERIES, spec.toroid) else read_stock_list(spec, kind).skipped


def _hundredths(series: str) -> list[int]:
    """One decade of a series, from 100 up."""
    count = int(series[1:])
    if count <= len(_E24):
        return [10 * value for value in _E24[:: len(_E24) // count]]
    by_rule = (round(100 * 10 ** (step / count)) for step in range(count))
    return [920 if value == 919 else value for value in by_rule]  # The standard's one exception, in E192.


@cache
def _series_values(series: str, kind: str) -> tuple[float, ...]:
    low, high = VALUE_DECADES[kind]
    # Read from text, since 4.7 * 1e-9 is not the float that 4.7e-9 is.
    values = (float(f"{digits}e{decade - 2}") for decade in range(low, high) for digits in _hundredths(series))
    return (*values, float(f"1e{high}"))
