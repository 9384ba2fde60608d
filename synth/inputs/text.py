"""The one place that reads and decodes a user's file."""

import codecs
import logging
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike
from pathlib import Path

from synth.errors import InputError
from synth.spec.units import suggestion

MAX_FILE_BYTES = 20_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(0x80, 0x100)}

_supplied: ContextVar[Mapping[Path, bytes]] = ContextVar("supplied_files")
_folders: ContextVar[tuple[str, ...] | None] = ContextVar("folders", default=None)


def read_text(path: str | PathLike[str], what: str = "file", max_bytes: int = MAX_FILE_BYTES) -> str:
    """The file's text, with `\\n` ending its lines. `what` names its role in messages, such as `spec` or `netlist`."""
    data = read_bytes(path, what, max_bytes)
    if data.startswith(_WORKBOOKS):
        raise InputError(f"{path}: this {what} is a workbook or an archive; save it as plain text, a table as CSV")
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _decode_narrow(data, path)
    except UnicodeDecodeError:
        raise InputError(f"{path}: this {what} is cut short or is not text; save it again as UTF-8") from None
    # DOS editors end a file with Ctrl-Z, and joined files carry a byte-order mark in the middle.
    text = text.rstrip("\x1a\x00").replace("\ufeff", "")
    if "\x00" in text:
        raise InputError(f"{path}: this {what} is not text; save it again as UTF-8")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Text pasted from a web page or a chat may bring its code fence along.
    return re.sub(r"(?m)^```\w*$", "", text)


@contextmanager
def supplied_files(contents: Mapping[str, bytes]) -> Iterator[None]:
    """Within the block these paths are read from memory, as on a cluster's worker that cannot see the user's disk."""
    token = _supplied.set({Path(path): data for path, data in contents.items()})
    try:
        yield
    finally:
        _supplied.reset(token)


@contextmanager
def confined_to(*folders: Path) -> Iterator[None]:
    """Within the block no file outside these folders is read or looked for, whatever a spec or a netlist names."""
    token = _folders.set(tuple(map(os.path.realpath, folders)))
    try:
        yield
    finally:
        _folders.reset(token)


@contextmanager
def errors_at(place: object) -> Iterator[None]:
    """Raise any ValueError of the block as an InputError that first names the key, the file or the line."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def is_within_reach(path: Path) -> bool:
    folders = _folders.get()
    return folders is None or any(Path(os.path.realpath(path)).is_relative_to(folder) for folder in folders)


def read_bytes(name: str | PathLike[str], what: str, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    path = Path(name)
    if path in (supplied := _supplied.get({})):
        return supplied[path]
    try:
        if not is_within_reach(path):
            raise InputError(f"{path.name}: this {what} was not uploaded; drop it with the file that names it")
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; name the {what} itself")
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except InputError:
        raise
    except FileNotFoundError:
        hint = suggestion(path.name, (other.name for other in path.parent.glob("*")))
        raise InputError(f"{path}: no such {what}; {hint or 'check the path'}".rstrip()) from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read this {what}: {getattr(error, 'strerror', error)}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: a {what} may hold at most {max_bytes / 1e6:g} MB; check that this is the right file")
    return data


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 by the mark; or UTF-16 by its zero bytes, since LTspice writes it with no mark."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096].rstrip(b"\0")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_narrow(data: bytes, path: str | PathLike[str]) -> str:
    """UTF-8, with Windows-1252 for each byte that is not: a file that an old editor has touched holds both."""
    text = data.decode("utf-8", errors="surrogateescape")
    # µ, ° and ± are the same bytes in all the European code pages, so they are no guess.
    if guess := re.search("[\udc80-\udc9f\udca1-\udcaf\udcb2-\udcb4\udcb6-\udcff]", text):
        logging.getLogger("synth").warning(
            "%s is not UTF-8, and was read as Windows-1252: line %d holds %r. If that is wrong, save it as UTF-8.",
            path,
            text.count("\n", 0, guess.start()) + 1,
            guess[0].translate(_WINDOWS_1252),
        )
    return text.translate(_WINDOWS_1252)
