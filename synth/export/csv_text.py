"""CSV that opens right in a spreadsheet, and in which a user's text stays text."""

import csv
import io
import re
from collections.abc import Iterable

from synth.arrays import Floats

Cell = str | float | None


def inert(text: str) -> str:
    """The text on one line, behind an apostrophe if a spreadsheet would take it for a formula."""
    line = re.sub(r"[\x00-\x1f\x7f\x85\u2028\u2029]+", " ", text).strip()
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after one, inside quotes or not.
    return re.sub(r"""(^|;)(?=[\s"]*[=+\-@])""", r"\1'", line)


def csv_text(rows: Iterable[Iterable[Cell]]) -> str:
    """Rows as CSV. Pass numbers as numbers: text that begins with a minus sign is marked as text."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows([inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    text = buffer.getvalue()
    # Excel needs the byte-order mark to show Ω and µ. Scripts trip on it, so plain ASCII goes without.
    return text if text.isascii() else "\ufeff" + text


def columns_csv(**columns: Floats) -> str:
    """Write arrays of one length as CSV, each under its name."""
    return csv_text([list(columns), *zip(*(column.tolist() for column in columns.values()), strict=True)])
