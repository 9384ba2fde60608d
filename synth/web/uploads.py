"""Files from the browser. Each upload has a folder of its own, and a spec names a file as FOLDER/NAME."""

import base64
import hashlib
import os
import re
from pathlib import Path, PureWindowsPath
from typing import Any

from synth.errors import InputError
from synth.inputs.files import is_path, named_files
from synth.inputs.text import read_bytes
from synth.spec.keys import Spec
from synth.spec.reading import named_values
from synth.spec.units import shown
from synth.spec.values import is_stock_list
from synth.web.keys import raw_of

MAX_UPLOAD_BYTES = 20_000_000
MAX_FILES = 50
_MAX_STORED_BYTES = 500_000_000
"""Of all uploads, which are kept until the server stops."""
_UPLOADED = re.compile(r"([0-9a-f]{16})/.+")
_PLAIN_NAME = re.compile(r"[^\x00-\x1f/\\:]{1,200}")


def file_keys(raw: dict[str, Any]) -> dict[str, str]:
    """Those that name a file. Keys must be under their own names."""
    found = {}
    for name, value in raw.items():
        text = str(value).strip()
        if is_path(name, text) or (name in ("poles", "zeros") and is_stock_list(text)):
            found[name] = text
    return found


def folders_of(raw: dict[str, Any]) -> list[Path]:
    """The uploads that a spec names, within the working folder. It may name nothing else."""
    folders = []
    for name, text in file_keys(raw).items():
        match = _UPLOADED.fullmatch(text)
        if not match or ".." in PureWindowsPath(text).parts or not os.path.isfile(text):
            raise InputError(f"{name}: the designer reads only uploaded files; drop {shown(base(text))} on the page")
        folders.append(Path(match[1]))
    return folders


def base(path: str) -> str:
    return PureWindowsPath(path).name


def with_bare_names(raw: dict[str, Any]) -> dict[str, Any]:
    """For a spec that will lie beside its files."""
    return raw | {name: base(text) for name, text in file_keys(raw).items()}


def with_uploads(raw: dict[str, Any], files: list[Path]) -> dict[str, Any]:
    """Wherever a key's file was on the user's machine, it is the uploaded one of that name."""
    raw, uploaded = named_values(raw.items()), {path.name.lower(): path.as_posix() for path in files}
    return raw | {name: uploaded.get(base(text).lower(), text) for name, text in file_keys(raw).items()}


def stored(files: list[Any]) -> list[Path]:
    """Write an upload into the working folder."""
    if not 0 < len(files) <= MAX_FILES:
        raise InputError(f"drop 1 to {MAX_FILES} files at once")
    try:
        contents = {each["name"]: base64.b64decode(each["base64"], validate=True) for each in files}
    except (KeyError, TypeError, ValueError):
        raise InputError("each file needs a name, and its content in base64") from None
    for name in contents:
        if not (isinstance(name, str) and _PLAIN_NAME.fullmatch(name) and name.strip(". ")):
            raise InputError(f"{shown(name)} is not a plain file name; rename the file")
    size = sum(map(len, contents.values()))
    if size > MAX_UPLOAD_BYTES:
        raise InputError(f"these files are too large: together they may hold {MAX_UPLOAD_BYTES / 1e6:g} MB")
    if size + sum(path.stat().st_size for path in Path().glob("*/*")) > _MAX_STORED_BYTES:
        raise InputError(f"the designer holds {_MAX_STORED_BYTES / 1e6:g} MB of uploads at most; start it again")
    folder = _written(contents, Path())
    return [folder / name for name in contents]


def _written(contents: dict[str, bytes], root: Path) -> Path:
    """The folder is named by its contents, so a bookmark works again once the same files are dropped."""
    digests = sorted((name, hashlib.sha256(data).hexdigest()) for name, data in contents.items())
    folder = root / hashlib.sha256(ascii(digests).encode()).hexdigest()[:16]
    for name, data in contents.items():
        try:
            if not (folder / name).exists():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(data)
        except OSError as error:
            raise InputError(f"cannot keep {shown(name)}: {error.strerror}") from None
    return folder


def with_files_copied(spec: Spec, root: Path) -> dict[str, Any]:
    """The keys of the spec that the server starts with, as if its files had been uploaded."""
    raw, paths = raw_of(spec), [os.path.abspath(path) for path in named_files(spec)]
    if not paths:
        return raw
    top = os.path.commonpath([os.path.dirname(path) for path in paths])
    folder = _written({os.path.relpath(path, top): read_bytes(path, "file") for path in paths}, root)
    return raw | {key: Path(folder.name, os.path.relpath(path, top)).as_posix() for key, path in file_keys(raw).items()}
