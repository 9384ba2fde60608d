"""Specs in TOML and JSON files, and the files of poles and zeros that they name.

Such a file has one root a line: `-100 200`, `-100, 200` or `-100+200j`. The word `pole` or `zero` starts a line, or
heads those below.
"""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from synth.errors import InputError
from synth.inputs.library import model_path, read_library
from synth.inputs.text import errors_at, read_text
from synth.spec.keys import KEYS, Spec
from synth.spec.reading import find_key, named_values
from synth.spec.roots import Roots
from synth.spec.rules import make_spec
from synth.spec.units import shown, squash, tidy
from synth.spec.values import File, Values, is_stock_list

MAX_SPEC_BYTES = 2_000_000
FORMAT_VERSION = 1
"""The newest format of design.json that can be read."""

SpecSource = str | PathLike[str] | Mapping[str, object] | Spec | None
"""What a public function takes as its spec: a file, a mapping of keys, or nothing but keywords."""
_ASSIGNMENT = re.compile(r"([^=:#\[]+?(?:\[[^\]=]*\])?)\s*[=:](.*)", re.DOTALL)
_QUOTED = re.compile(r"""["“”„](.*?)["“”]\s*(?:#.*)?|['‘’](.*?)['‘’]\s*(?:#.*)?""")
_TOML_COMMENT = re.compile(r"(?:^|\s)#.*")
_LONGEST_LINE = 10_000
_MAX_BYTES = 100_000
_KIND = re.compile(r"(?i)(pole|zero)s?(?![a-z])(?: ?\(rad/s\))?\s*[:=,;]?\s*")
_COMMENT = re.compile(r"(^|\s)#(?![A-Z/0]+[!?]|N/A).*")
"""A spreadsheet's #N/A or #REF! is a lost value, and no comment."""
_HEADING = re.compile(r"(?i)(?:kind|type|root|real|re|imaginary|imag|im|part|rad/s|sep=|\W)*+")


def read_spec(source: SpecSource, overrides: Mapping[str, object]) -> Spec:
    """The spec in `source`, with `overrides` on top. An override of None changes nothing."""
    if isinstance(source, str | PathLike):
        raw = _read_file(Path(source))
    elif isinstance(source, Spec):
        raw = source.as_given()
    elif source is None or isinstance(source, Mapping):
        raw = with_full_paths(_keys_in(source or {}), Path())
    else:
        raise InputError(f"{shown(source)} is not a spec; give a file's path, a mapping of keys, or keywords")
    return make_spec({**raw, **with_full_paths(named_values(overrides.items()), Path())})


def with_full_paths(values: Mapping[str, object], folder: Path) -> dict[str, object]:
    """Paths made to start from `folder`, so that the spec means the same wherever it goes next. Roots are read."""
    full = with_roots_read(values, folder)
    for name, value in values.items():
        if isinstance(value, str) and is_path(name, value):
            # A spec written on Windows names its folders with backslashes.
            path = value.strip() if os.path.exists(folder / value.strip()) else value.strip().replace("\\", "/")
            full[name] = os.path.join(os.path.realpath(folder), os.path.expanduser(path))
    return full


def file_keys(spec: Spec) -> dict[str, str]:
    """Return the keys that name a file, each with its path."""
    return {name: value for name, value in spec.as_json().items() if isinstance(value, str) and is_path(name, value)}


def with_files_in(spec: Spec, folder: Path) -> Spec:
    """Let each relative path of the spec start from this folder."""
    paths: dict[str, Any] = with_full_paths(file_keys(spec), folder)
    return replace(spec, **paths)


def named_files(spec: Spec) -> list[str]:
    """List the paths of the lists and the models that the spec names, and of the models that its library names."""
    paths = list(file_keys(spec).values())
    if spec.library:
        with suppress(InputError):  # The design reports a bad library.
            paths += [str(model_path(spec.library, row)) for row in read_library(spec.library) if "model" in row.texts]
    return paths


def is_path(name: str, value: str) -> bool:
    kind = KEYS[name].kind
    return isinstance(kind, File) or (isinstance(kind, Values) and is_stock_list(value.strip()))


def _read_file(path: Path) -> dict[str, object]:
    if path.suffix.lower() in (".csv", ".tsv"):
        raise InputError(f"{path}: a spec is a TOML or JSON file; to design each row of a table, use synth batch")
    text = read_text(path, "spec", MAX_SPEC_BYTES)
    try:
        is_json = text.lstrip().startswith("{") or (path.suffix.lower() == ".json" and text.strip())
        values = _keys_in(_parse_json(text) if is_json else _parse_toml(text))
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply; a spec is a flat set of keys") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    if not values:
        raise InputError(f"{path}: it holds no keys; write lines such as passband = 20 kHz")
    return {"name": path.stem, **with_full_paths(values, path.parent)}


def _parse_json(text: str) -> Mapping[str, object]:
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"line {error.lineno}, column {error.colno}: {error.msg}. JSON needs double quotes around keys and text, "
            "and allows no comment and no comma before a closing bracket"
        ) from None
    if not isinstance(document, dict):
        raise ValueError('a spec in JSON is one object, such as {"passband": "20 kHz"}')
    return document


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    found: dict[str, object] = {}
    for name, value in pairs:
        if name in found:
            raise ValueError(f"{name}: given twice; give it once")
        found[name] = value
    return found


def _parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML, with quotes put around what lacks them, as in `passband = 20 kHz`. Raises ValueError."""
    try:
        return tomllib.loads(text)
    except ValueError:
        lines = text.split("\n")
    try:
        return tomllib.loads("\n".join(_repaired(lines)))
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        number = int(place[1]) if place else len(text.rstrip().split("\n"))
        line = lines[number - 1].strip()
        if "overwrite" in str(error) and (match := _ASSIGNMENT.fullmatch(line)):
            raise ValueError(f"line {number}: {match[1]}: given twice; give it once") from None
        raise ValueError(f"line {number}: cannot read {line[:60]!r}; write each line as key = value") from None


def _is_valid(statement: str) -> bool:
    try:
        tomllib.loads(statement)
    except ValueError:
        return False
    return True


def _repaired(lines: list[str]) -> list[str]:
    """As many lines as were given, so that an error names the user's own line."""
    repaired: list[str] = []
    while len(repaired) < len(lines):
        start = len(repaired)
        statement = lines[start : _end_of_statement(lines, start)]
        if _is_valid("\n".join(statement)):
            repaired += statement
        else:
            repaired += [_quoted(statement), *[""] * (len(statement) - 1)]
    return repaired


def _end_of_statement(lines: list[str], start: int) -> int:
    """A list or a text in triple quotes may run over several lines."""
    opened = re.match(r"""[^=#]*=\s*(\[|"{3}|'{3})(.*)""", lines[start])
    closer = opened and opened[1].replace("[", "]")
    if not opened or not closer or closer in opened[2]:
        return start + 1
    for index in range(start + 1, len(lines)):
        if closer in lines[index]:
            return index + 1
        if closer == "]" and "=" in _TOML_COMMENT.sub("", lines[index]):
            break
    return start + 1


def _quoted(statement: list[str]) -> str:
    line = (
        statement[0].strip() if len(statement) == 1 else " ".join(_TOML_COMMENT.sub("", s).strip() for s in statement)
    )
    if not line or line.startswith(("#", ";", "//")):
        return ""
    if len(line) > _LONGEST_LINE or not (match := _ASSIGNMENT.fullmatch(line)):
        return line
    key, value = match[1], match[2].strip()
    if not _is_valid(f"{key} = 0"):
        key = _as_string(key)
    if _is_valid(f"key = {value}"):
        return f"{key} = {value}"
    if quoted := _QUOTED.fullmatch(value):
        return f"{key} = {_as_string(quoted[1] or quoted[2] or '')}"
    bare = _TOML_COMMENT.sub("", value).strip()
    # An open quote, or a value left out, is a slip and not a style.
    return f"{key} = {_as_string(bare)}" if bare and bare[0] not in "\"'" else line


def _as_string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _keys_in(document: Mapping[str, object]) -> dict[str, object]:
    """The keys of a spec, of the spec inside a design.json, or under one `[spec]` or `[filter]` heading."""
    if "format_version" in document and isinstance(inner := document.get("spec"), Mapping):
        if document["format_version"] != FORMAT_VERSION:
            raise InputError(
                f"format_version: {shown(document['format_version'])} is not the format that this synth reads, "
                f"{FORMAT_VERSION}; install a newer synth"
            )
        # What synth filled in is left open again, unless it was edited.
        assumed = document.get("assumed")
        filled = assumed.items() if isinstance(assumed, Mapping) else ()
        return named_values(item for item in inner.items() if item not in filled)
    pairs: list[tuple[object, object]] = []
    for name, value in document.items():
        if not isinstance(value, Mapping) or (find_key(str(name)) or ("",))[0] == "part_tolerance":
            pairs.append((name, value))
        elif squash(str(name)) in ("spec", "filter"):
            pairs += value.items()
        else:
            # Flattening would misread: gain under [opamp] is not the filter's gain.
            raise InputError(f"{name}: a spec is a flat set of keys, with no sections; write its keys at the top level")
    return named_values(pairs)


def with_roots_read(values: Mapping[str, object], folder: Path) -> dict[str, object]:
    """Where `poles` or `zeros` names a file, what the file holds."""
    read = dict(values)
    for name in ("poles", "zeros"):
        given = values.get(name)
        if not (isinstance(given, str) and given.strip().lower().endswith((".csv", ".tsv", ".txt"))):
            continue
        path = folder / Path(given.strip()).expanduser()
        found = _roots_in(path, name)
        if name not in found:
            raise InputError(f"{name}: {path} holds none; write one a line, as real and imaginary part in rad/s")
        for kind, roots in found.items():
            if values.get(kind, given) != given:
                raise InputError(f"{kind}: given twice, as a key and in {path}; give them once")
            read[kind] = roots
    return read


def _roots_in(path: Path, kind: str) -> dict[str, list[object]]:
    found: dict[str, list[object]] = {}
    for number, line in enumerate(read_text(path, kind, _MAX_BYTES).splitlines(), 1):
        text = tidy(re.sub("[\"']", "", _COMMENT.sub("", line)).replace("\t", ";")).rstrip(" ,;")
        if match := _KIND.match(text):
            kind, text = f"{match[1].lower()}s", text[match.end() :]
        if _HEADING.fullmatch(text):
            if re.search("(?i)im.*re", text):
                raise InputError(f"{kind}: {path}, line {number}: put the real part before the imaginary")
            continue
        with errors_at(f"{kind}: {path}, line {number}"):
            root = _root_on(text)
            Roots().read([root])
        found.setdefault(kind, []).append(root)
    return found


def _root_on(text: str) -> object:
    if re.search("(?i)[ij]", text) and not re.search("[,;]", text):
        return text
    # Beside a semicolon, a tab or a space, a comma between digits marks decimals.
    cells = [
        cell.strip()
        for cell in re.split(next((gap for gap in (";", r"\|", ", ", " ") if re.search(gap, text)), ","), text)
    ]
    if len(cells) > 2:
        raise ValueError(f"{shown(text)} holds {len(cells)} values; give one root a line, as real and imaginary part")
    return cells if len(cells) == 2 else [cells[0], 0]
