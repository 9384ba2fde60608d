"""The files of a design, by name."""

from dataclasses import replace
from typing import Any

from synth.export.board.assembly import CONNECTOR, DECOUPLING, board_of
from synth.export.bom import order_files
from synth.export.design_json import json_text, record_as_json
from synth.export.record import Record
from synth.export.response_tables import response_csv, touchstone
from synth.export.schematic.kicad import kicad_files
from synth.export.schematic.ltspice import ltspice_asc
from synth.spice.writer import bench_text, library_text


def design_as_json(record: Record) -> dict[str, Any]:
    """Decoupling and connectors join `support`. They lie in no block, and are not read back."""
    plain = record_as_json(replace(record, spec=replace(record.spec, **record.inputs.names)))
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
        **record.inputs.files,
    }
    if not circuit.opamps:
        files[f"filter.s{1 + len(circuit.outputs)}p"] = touchstone(circuit, mask, title)
    if report:
        from synth.export.report import design_files  # It loads matplotlib, which takes longer than most designs.

        files |= design_files(record)
    return files
