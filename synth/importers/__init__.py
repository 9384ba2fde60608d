"""LTspice's and KiCad's schematics, turned into SPICE text for the one netlist reader."""

import codecs
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

from synth.errors import InputError
from synth.importers import kicad, ltspice
from synth.importers.listing import Listing
from synth.inputs.text import read_bytes, supplied_files
from synth.spec.keys import Spec
from synth.spice.reader.netlist import Netlist, read_netlist
from synth.spice.reader.ports import OWN_INPUT, OWN_OUTPUT

_FORMATS = {".asc": ltspice, ".kicad_sch": kicad}
_NETLIST_ADVICE = "; to make it a part, end its line with '; part'"
"""A drawing has no such line."""


def is_schematic(path: str | PathLike[str]) -> bool:
    return Path(path).suffix.lower() in _FORMATS


def read_circuit(
    path: str | PathLike[str],
    spec: Spec | None = None,
    *,
    input: str | None = None,
    output: str | None = None,
    bare_opamps: bool = False,
) -> Netlist:
    """As `read_netlist`, for a schematic or a netlist. Messages name the schematic's own lines."""
    path = Path(path)
    if not is_schematic(path):
        return read_netlist(path, spec, input=input, output=output, bare_opamps=bare_opamps)
    listing = _listing(path)
    if not (input or output) and listing.has_nets(*OWN_INPUT.split(","), *OWN_OUTPUT.split(",")):
        input, output = OWN_INPUT, OWN_OUTPUT
    try:
        with supplied_files({str(path): listing.text.encode()}):
            netlist = read_netlist(path, spec, input=input, output=output, bare_opamps=bare_opamps)
    except InputError as error:
        raise InputError(listing.located(str(error))) from None
    warnings = (*listing.warnings, *map(listing.located, netlist.warnings))
    notes = (listing.located(note).replace(_NETLIST_ADVICE, "") for note in netlist.notes)
    return replace(netlist, warnings=warnings, notes=tuple(notes))


def with_values(path: str | PathLike[str], values: Mapping[str, float]) -> bytes:
    """Return the file with these parts' values changed. Parts go by the circuit's names.

    The encoding, the line ends and all other bytes stay as they were.
    """
    path, wanted = Path(path), {ref.upper(): value for ref, value in values.items()}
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
    edits = _FORMATS[path.suffix.lower()].value_edits(text, path, wanted)
    for edit in sorted(set(edits), reverse=True):
        text = text[: edit.start] + edit.text + text[edit.end :]
    return text.encode(encoding, errors)


def _listing(path: Path) -> Listing:
    listing: Listing = _FORMATS[path.suffix.lower()].listing_of(path)
    return listing
