"""LTspice's and KiCad's schematics, turned into SPICE text for the one netlist reader."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

from synth.errors import InputError
from synth.importers import kicad, ltspice
from synth.importers.editing import edited
from synth.importers.listing import Listing
from synth.inputs.text import supplied_files
from synth.spec.keys import Spec
from synth.spice.reader.netlist import Netlist, read_netlist
from synth.spice.reader.pairs import OWN_INPUT, OWN_OUTPUT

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
    """The file with these parts' values changed, and every other byte as it was. Parts go by the circuit's names."""
    path, wanted = Path(path), {ref.upper(): value for ref, value in values.items()}
    return edited(path, lambda text: _FORMATS[path.suffix.lower()].value_edits(text, path, wanted))


def _listing(path: Path) -> Listing:
    listing: Listing = _FORMATS[path.suffix.lower()].listing_of(path)
    return listing
