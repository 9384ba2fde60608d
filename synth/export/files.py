"""The files of a design, by name."""

import re
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from synth.errors import InputError
from synth.export.board.assembly import CONNECTOR, DECOUPLING, board_of
from synth.export.bom import order_files
from synth.export.design_json import json_text, record_as_json
from synth.export.record import Record
from synth.export.response_tables import response_csv, touchstone
from synth.export.schematic.kicad import kicad_files
from synth.export.schematic.ltspice import ltspice_asc
from synth.inputs.files import file_keys
from synth.inputs.library import model_path, read_library
from synth.inputs.text import read_bytes, read_text
from synth.spec.keys import Spec
from synth.spice.writer import bench_text, library_text


def design_as_json(record: Record) -> dict[str, Any]:
    """Decoupling and connectors join `support`. They lie in no block, and are not read back."""
    plain = record_as_json(replace(record, spec=_with_copies(record)[0]))
    added = [
        {
            "ref": each.ref,
            "kind": each.kind,
            "value": each.value,
            "nodes": [pin.net for pin in each.pins],
            "tolerance": each.tolerance,
            "role": each.purpose,
        }
        for each in board_of(record).components
        if each.purpose in (DECOUPLING, CONNECTOR)
    ]
    return plain | {"support": [*plain.get("support", ()), *added]}


def files_of(record: Record, *, report: bool) -> dict[str, str | bytes]:
    circuit, mask, title = record.circuit, record.mask, record.spec.name
    files: dict[str, str | bytes] = {
        "design.json": json_text(design_as_json(record)),
        "filter.lib": library_text(circuit, title, record.maker, record.spec),
        "filter.cir": bench_text(circuit, mask, title, record.maker, record.spec),
        **order_files(board_of(record)),
        "filter.asc": ltspice_asc(circuit, mask, title),
        **kicad_files(record),
        "response.csv": response_csv(circuit, mask),
        **_with_copies(record)[1],
    }
    if not circuit.opamps:
        files[f"filter.s{1 + len(circuit.outputs)}p"] = touchstone(circuit, mask, title)
    if report:
        from synth.export.report import design_files  # It loads matplotlib, which takes longer than most designs.

        files |= design_files(record)
    return files


def _with_copies(record: Record) -> tuple[Spec, dict[str, str | bytes]]:
    """Copy the files that the spec names, and name the copies in it, so that the folder works wherever it goes.

    The copies have names of our own, which cannot be those of the user's files. A file that is gone keeps its name.
    """
    names: dict[str, Any] = {}
    copies: dict[str, str | bytes] = {}
    for key, path in file_keys(record.spec).items():
        name = f"input-{key.replace('_', '-')}{Path(path).suffix.lower()}"
        try:
            if key == "library":
                copies |= _library_copies(path, name)
            elif key != "opamp_model":
                copies[name] = read_bytes(path, key)
            elif record.maker:
                copies[name] = record.maker.text
        except InputError:
            pass
        names[key] = name if name in copies else PureWindowsPath(path).name
    return replace(record.spec, **names), copies


def _library_copies(path: str, name: str) -> dict[str, str | bytes]:
    """Copy a library and its models, and name the models' copies in its rows."""
    rows = {row.texts["model"]: row for row in read_library(path) if "model" in row.texts}
    names = {cell: f"input-part-{number}{Path(cell).suffix.lower()}" for number, cell in enumerate(rows, 1)}
    text = read_text(path, "library")
    if rows:
        cells = "|".join(map(re.escape, sorted(rows, key=len, reverse=True)))
        text = re.sub(rf"(?<![\w./\\-])({cells})(?![\w./\\-])", lambda cell: names[cell[1]], text)
    return {name: text, **{names[cell]: read_bytes(model_path(path, row), "model") for cell, row in rows.items()}}
