"""A library of real parts: a CSV file with a header, and one part in each row."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from synth.inputs.sheet import HEADER_WITHIN_ROWS, Line, Marks, Sheet, check_width, is_blank, is_comment, read_sheet
from synth.inputs.text import errors_at
from synth.spec.keys import FREQUENCY, KIND_NAMES, UNITS
from synth.spec.units import Labelled, read_quantity, shown, squash, suggestion
from synth.spec.values import Quantity

_COLUMNS = {
    "kind": "type",
    "value": "",
    "tolerance": "tol",
    "q": "qmin qualityfactor",
    "q_frequency": "qfreq qat qhz qf",
    "srf": "selfresonance selfresonantfrequency srfhz",
    "rating": "",
    "voltage": "ratedvoltage voltagerating",
    "current": "ratedcurrent currentrating",
    "power": "ratedpower powerrating",
    "price": "cost unitprice",
    "footprint": "package",
    "dielectric": "",
    "number": "partnumber mpn partno pn",
    "maker": "manufacturer",
    "model": "modelfile",
    "subckt": "subcircuit",
}
"""Each with its other headings. Any further column is the user's own."""
_BY_HEADING = {word: name for name, others in _COLUMNS.items() for word in (squash(name), *others.split())}
_RATINGS = {"voltage": "V", "current": "A", "power": "W"}
_NUMBERS = {
    "tolerance": Quantity("%", 0, 50, signs="±"),
    "q": Quantity("", 1, 1e9),
    "q_frequency": FREQUENCY,
    "srf": FREQUENCY,
}
_VALUES = {"R": Quantity("Ω", 1e-3, 1e9), "C": Quantity("F", 1e-14, 1), "L": Quantity("H", 1e-11, 100)}
_SELF_RESONANCE = re.compile(r"(min|typ|frequency)?(srf|selfreson[a-z]*?)(min(imum)?|typ(ical)?)?")
_UNIT_IN_HEADING = re.compile(r"(.*?)\s*[(\[]\s*(.*?)\s*[)\]]")


@dataclass(frozen=True)
class LibraryRow:
    line: int
    kind: str
    value: float
    figures: Mapping[str, float]
    """By column, those that are stated."""
    texts: Mapping[str, str]
    """Every cell that is not blank, by column."""


def read_library(path: str) -> tuple[LibraryRow, ...]:
    with errors_at("library"):
        sheet = read_sheet(path, "library", _column)
        with errors_at(path):
            return _rows(sheet)


def model_path(library: str, row: LibraryRow) -> Path:
    return Path(library).parent / row.texts["model"].replace("\\", "/")


def _split_heading(cell: str) -> tuple[str, str]:
    """`SRF (MHz)` gives the unit of the numbers under it."""
    found = _UNIT_IN_HEADING.fullmatch(cell)
    return (found[1], found[2]) if found else (cell, "")


def _column(cell: str) -> str | None:
    """Name the column that a heading means. Data sheets put other words around a self-resonance's."""
    heading = squash(_split_heading(cell)[0])
    return _BY_HEADING.get(heading, "srf" if _SELF_RESONANCE.fullmatch(heading) else None)


def _precedence(cell: str) -> int:
    """Among headings that mean one column, its plain name comes before a minimum, and that before a typical value."""
    heading = squash(_split_heading(cell)[0])
    if heading in _BY_HEADING:
        return 2
    return 1 if "min" in heading else 0


@lru_cache(maxsize=4)
def _rows(sheet: Sheet) -> tuple[LibraryRow, ...]:
    lines = [line for line in sheet.lines if not is_comment(line)]
    header = next((line for line in lines[:HEADER_WITHIN_ROWS] if "value" in map(_column, line.cells)), None)
    if header is None:
        raise ValueError("no header names a column value; start with one such as kind,value,tolerance,q,q_frequency")
    _check_header(header)
    body = [line for line in lines if line.number > header.number and line.filled != header.filled]
    if not body:
        raise ValueError("it holds no parts; write one in each row under the header")
    numeric = [k for k, cell in enumerate(header.cells) if _column(cell) in ("value", "price", *_NUMBERS)]
    marks = Marks.seen_in((line.cells[k] for line in body for k in numeric if k < len(line.cells)), sheet.separator)
    rows, narrowest = [], min(len(line.cells) for line in body)
    for line in body:
        with errors_at(f"line {line.number}"):
            check_width(line, header, narrowest)
            rows.append(_row(line, header, marks))
    return tuple(rows)


def _check_header(header: Line) -> None:
    """A misspelt figure would be dropped, and its part judged as better than it is."""
    named = [_column(cell) for cell in header.cells]
    ranked = [(_column(cell), _precedence(cell)) for cell in header.cells]
    for cell, name in zip(header.cells, named, strict=True):
        if name and ranked.count((name, _precedence(cell))) > 1:
            raise ValueError(f"line {header.number}: two columns give {name}; remove one")
        meant = suggestion(cell, (each for each in ("tolerance", "q_frequency", "srf") if each not in named))
        if not name and meant:
            raise ValueError(f"line {header.number}: the column {shown(cell)} is not known; {meant}rename it")


def _row(line: Line, header: Line, marks: Marks) -> LibraryRow:
    cells = [(heading, cell) for heading, cell in zip(header.cells, line.cells, strict=False) if not is_blank(cell)]
    cells.sort(key=lambda pair: _precedence(pair[0]))  # Of a column's cells, the last is kept.
    texts = {name: cell for heading, cell in cells if (name := _column(heading))}
    labels = {_column(heading): _split_heading(heading)[1] for heading, _ in cells}

    def number(name: str, quantity: Quantity, text: str = "") -> float:
        with errors_at(name):
            return float(quantity.read(Labelled(marks.settle(text or texts[name]), labels[name])))

    if "value" not in texts:
        raise ValueError("value: it is empty; give the marked value, such as 100 nH")
    kind = _kind(texts, labels["value"])
    value = number("value", _VALUES[kind])
    figures = {name: number(name, quantity) for name, quantity in _NUMBERS.items() if name in texts}
    figures |= {name: number(name, Quantity(unit, 1e-6, 1e6)) for name, unit in _RATINGS.items() if name in texts}
    for text in re.split(r"\s*[;/]\s*|,\s+|(?<=[VAW])\s+", texts["rating"]) if "rating" in texts else ():
        name = next((name for name, unit in _RATINGS.items() if (labels["rating"] or text).upper().endswith(unit)), "")
        if not name:
            raise ValueError(f"rating: {shown(text)} names no unit; write it as 50 V, 400 mA or 0.25 W")
        figures[name] = number("rating", Quantity(_RATINGS[name], 1e-6, 1e6), text)
    if "price" in texts:
        labels["price"] = ""
        figures["price"] = number("price", Quantity("", 0, 1e9), texts["price"].strip("$€£¥ "))
    _check_figures(kind, figures, texts)
    return LibraryRow(line.number, kind, value, figures, texts)


def _kind(texts: Mapping[str, str], label: str) -> str:
    """From its own column, or else from the value's unit."""
    if "kind" in texts:
        for kind, name in KIND_NAMES.items():
            if squash(texts["kind"]) in (kind.lower(), name, name[:3], f"{name}s"):
                return kind
        raise ValueError(f"kind: {shown(texts['kind'])} is not known; give R, L or C")
    for kind in KIND_NAMES:
        try:
            if read_quantity(Labelled(texts["value"], label), UNITS[kind])[1].names_unit:
                return kind
        except ValueError:
            continue
    raise ValueError(f"kind: the value {shown(texts['value'])} does not tell it; give R, L or C in a column kind")


def _check_figures(kind: str, figures: Mapping[str, float], texts: Mapping[str, str]) -> None:
    modelled = [name for name in ("q", "srf", "model") if name in texts]
    if kind == "R" and modelled:
        raise ValueError(f"{modelled[0]}: resistors are modelled as ideal; leave it empty")
    if "model" not in texts and "q" in figures and "q_frequency" not in figures:
        raise ValueError("q: a Q holds at one frequency; give that in the column q_frequency")
