"""CSV as spreadsheets and people write it: any separator, titles, comments, empty rows, decimal commas."""

import csv
import io
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from os import PathLike

from synth.errors import InputError
from synth.inputs.text import read_text
from synth.spec.units import AmbiguousError, shown, squash

MAX_ROWS = 100_000
HEADER_WITHIN_ROWS = 50

_SEPARATORS = "\t;|,"
_END = "\ue000"
_BLANKS = ("", "-", "–", "—", "n/a")


@dataclass(frozen=True)
class Line:
    number: int
    cells: tuple[str, ...]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def under(self, header: "Line", headings: tuple[str, ...]) -> list[str]:
        """The cells under any of these headings, which are squashed."""
        return [cell for cell, heading in zip(self.cells, header.cells, strict=False) if squash(heading) in headings]


@dataclass(frozen=True)
class Sheet:
    lines: tuple[Line, ...]
    """Those that hold something."""
    separator: str


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def read_sheet(path: str | PathLike[str], what: str, is_heading: Callable[[str], object]) -> Sheet:
    """The file, cut by the separator that shows the most known headings on one line."""
    text = read_text(path, what)
    stated = re.match(r'"?sep=(.)"?\W*?$', text, re.IGNORECASE | re.MULTILINE)
    text = text[stated.end() :] if stated else text

    def fit(separator: str) -> tuple[int, int]:
        lines = _cut(text[:20_000], separator)[:HEADER_WITHIN_ROWS]
        headings = max((sum(bool(is_heading(cell)) for cell in line.filled) for line in lines), default=0)
        return headings if headings > 1 else 0, sum(len(line.cells) > 1 for line in lines)

    try:
        separator = stated[1] if stated else max(_SEPARATORS, key=fit)
        # A quote that is never closed swallows every line after it, and so this last one too.
        *lines, last = _cut(f"{text}\n{_END}", separator)
    except (csv.Error, ValueError) as error:
        raise InputError(f"{path}: cannot read this {what} as CSV ({error}); look for an open quote") from None
    if last.cells != (_END,):
        raise InputError(f"{path}: line {last.number}: a quote is opened and never closed; close or remove it")
    if len(lines) > MAX_ROWS:
        raise InputError(f"{path}: a {what} may hold at most {MAX_ROWS} rows, and this has {len(lines)}; split it")
    return Sheet(tuple(lines), separator)


def _cut(text: str, separator: str) -> list[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ")
    lines, number = [], 1
    for cells in reader:
        line = Line(number, tuple(cell.strip() for cell in _with_brackets_whole(cells, separator)))
        if any(cell.strip("-–—=:") for cell in line.cells):  # Not an empty row, nor a ruled one.
            lines.append(line)
        number = reader.line_num + 1
    return lines


def _with_brackets_whole(cells: list[str], separator: str) -> list[str]:
    """`[1k, 2k]` typed without quotes is one cell."""
    whole: list[str] = []
    for cell in cells:
        if whole and re.fullmatch(r"\s*\[[^\]]*", whole[-1]) and re.match(r"[^\[]*\]", cell):
            whole[-1] += f"{separator} {cell}"
        else:
            whole.append(cell)
    return whole


def is_comment(line: Line) -> bool:
    """`# note`, but not a row named `#1`, nor one that starts with a spreadsheet's error."""
    return bool(re.match(r"#(?!\d|N/A$|[A-Z/0]+[!?]$)|//", line.cells[0]))


def check_width(line: Line, header: Line, narrowest: int) -> None:
    """Refuse a row whose cells have slipped to the right, as a decimal comma outside quotes makes them.

    Empty cells past the header's last are harmless where every row has them: `narrowest` tells.
    """
    under = header.cells + ("",) * len(line.cells)
    stray = [cell for cell, heading in zip(line.cells, under, strict=False) if cell and not heading]
    if len(line.cells) > len(header.cells) and (stray or len(line.cells) > narrowest):
        raise ValueError(
            f"it has {len(line.cells)} cells and the header has {len(header.cells)}; "
            "put quotes around a value that holds a comma"
        )


@dataclass(frozen=True)
class Marks:
    """Which decimal marks a table's numbers show beyond doubt."""

    comma: bool
    point: bool
    semicolons: bool

    @classmethod
    def seen_in(cls, cells: Iterable[str], separator: str) -> "Marks":
        """`cells` are those whose comma cannot stand between two values."""
        found = (re.fullmatch(r"[+\-−±]?(\d+)([.,])(\d+)(?:[eE][+-]?\d+)?\D*", cell) for cell in cells)
        marks = {match[2] for match in found if match and (len(match[3]) != 3 or match[1] == "0")}
        return cls("," in marks, "." in marks, separator == ";")

    def settle(self, cell: str) -> str:
        """The cell with decimal points, where the table's own habit tells what its marks mean."""
        grouped = re.search(r"(?<![\d.,])[1-9]\d{0,2}\.\d{3}(?![\d.,eE])", cell)
        if grouped and (self.comma or (self.semicolons and not self.point)):
            plain = (grouped[0].replace(".", ""), f"{grouped[0]}0")
            readings = tuple(cell[: grouped.start()] + each + cell[grouped.end() :] for each in plain)
            raise AmbiguousError(
                f"{shown(cell)} is ambiguous in a table with {'decimal commas' if self.comma else 'semicolons'}: "
                f"the point may group thousands; write {' or '.join(readings)}",
                readings,
            )
        if self.comma and not self.point and self.semicolons and not cell.startswith("["):
            return re.sub(r"(?<![\d.,])(\d+),(\d+)(?!\d|[.,]\d)", r"\1.\2", cell)
        return cell
