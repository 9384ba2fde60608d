"""Changes to a user's file that keep its encoding, its line ends and all its other bytes."""

import codecs
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from synth.errors import InputError
from synth.inputs.text import read_bytes


class Edit(NamedTuple):
    start: int
    end: int
    text: str


def edited(path: Path, edits_of: Callable[[str], Iterable[Edit]]) -> bytes:
    data = read_bytes(path, "schematic")
    encoding, errors = "utf-8", "surrogateescape"
    # Both formats begin with an ASCII letter, so its zero byte tells UTF-16 with no mark.
    if data.startswith(codecs.BOM_UTF16_BE) or data[:1] == b"\0":
        encoding, errors = "utf-16-be", "surrogatepass"
    elif data.startswith(codecs.BOM_UTF16_LE) or data[1:2] == b"\0":
        encoding, errors = "utf-16-le", "surrogatepass"
    try:
        text = data.decode(encoding, errors)
    except UnicodeDecodeError:
        raise InputError(f"{path}: this schematic is cut short or is not text; save it again") from None
    for edit in sorted(set(edits_of(text)), reverse=True):
        text = text[: edit.start] + edit.text + text[edit.end :]
    return text.encode(encoding, errors)


def no_value_for(path: Path, ref: str) -> InputError:
    return InputError(f"{path}: {ref} is no R, L or C whose value is drawn on this sheet; keep it with --fix {ref}")
