"""Copies of the files that a spec names, which go into a design's folder so that it works wherever it is sent."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

from synth.errors import InputError
from synth.inputs.files import file_keys
from synth.inputs.library import model_path, read_library
from synth.inputs.text import read_bytes, read_text
from synth.spec.keys import Spec


@dataclass(frozen=True)
class Copies:
    names: dict[str, Any] = field(default_factory=dict)
    """What the saved spec says for each key that names a file."""
    files: dict[str, str | bytes] = field(default_factory=dict)


def copies_of(spec: Spec, model_text: str | None) -> Copies:
    """Read the files, and give them names that cannot be those of the user's own. A file that is gone keeps its name.

    `model_text` is the op-amp's model, with all that it includes.
    """
    copies = Copies()
    for key, path in file_keys(spec).items():
        name = f"input-{key.replace('_', '-')}{Path(path).suffix.lower()}"
        with suppress(InputError):
            if key == "library":
                copies.files.update(_library_copies(path, name))
            elif key != "opamp_model":
                copies.files[name] = read_bytes(path, key)
            elif model_text:
                copies.files[name] = model_text
        copies.names[key] = name if name in copies.files else PureWindowsPath(path).name
    return copies


def _library_copies(path: str, name: str) -> dict[str, str | bytes]:
    """Copy a library and its models, and name the models' copies in its rows."""
    rows = {row.texts["model"]: row for row in read_library(path) if "model" in row.texts}
    names = {cell: f"input-part-{number}{Path(cell).suffix.lower()}" for number, cell in enumerate(rows, 1)}
    text = read_text(path, "library")
    if rows:
        cells = "|".join(map(re.escape, sorted(rows, key=len, reverse=True)))
        text = re.sub(rf"(?<![\w./\\-])({cells})(?![\w./\\-])", lambda cell: names[cell[1]], text)
    return {name: text, **{names[cell]: read_bytes(model_path(path, row), "model") for cell, row in rows.items()}}
