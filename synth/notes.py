"""What there is to tell the user besides the verdict."""

from collections.abc import Collection
from typing import Literal, NamedTuple


class Note(NamedTuple):
    code: str
    """What it is about. Code that looks for a note goes by this, and never by the text."""
    text: str
    level: Literal["detail", "note", "warning"] = "note"
    """A detail changes no decision, so it is in the report and design.json but not on the first screen."""


def detail(code: str, text: str) -> Note:
    return Note(code, text, "detail")


def warning(code: str, text: str) -> Note:
    return Note(code, text, "warning")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def first_few(texts: Collection[str], most: int = 4) -> str:
    """List the first texts, and count the rest."""
    listed = ", ".join(list(texts)[:most])
    return listed if len(texts) <= most else f"{listed} and {len(texts) - most} more"
