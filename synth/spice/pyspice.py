"""All that touches PySpice. It is under the GPL, version 3, so it is imported here alone, and only when asked for.

Run as a module, this is the `pyspice` engine: it takes ngspice's own arguments and runs the deck in the shared
library, where a hang or a crash cannot reach the process that asked.
"""

import contextlib
import ctypes.util
import importlib.util
import logging
import os
import re
import sys
from typing import TYPE_CHECKING, Any

from synth.errors import SurroundingsError

if TYPE_CHECKING:
    from synth.circuit.circuit import Circuit

_NOTE = re.compile(rb"stderr (Using .* as Direct Linear Solver|Note:)")
_CONTROLLED = {"E": "VCVS", "F": "CCCS", "G": "VCCS", "H": "CCVS"}


def find_shared_library() -> str | None:
    """ngspice's library, if PySpice is there too. PySpice alone looks only for `libngspice.so`, which Debian lacks."""
    if importlib.util.find_spec("PySpice") is None:
        return None
    return os.environ.get("NGSPICE_LIBRARY_PATH") or ctypes.util.find_library("ngspice")


def to_pyspice(circuit: "Circuit", title: str) -> Any:
    """Make a PySpice circuit with source and load, whose node `out` carries the insertion gain."""
    from synth.spice.writer import LINEAR_OPTIONS, Rows, amplifier_lines, plain_title, refuse_faults, subckt_of

    refuse_faults(circuit)
    _shared_class()
    from PySpice.Spice.Netlist import Circuit as PySpiceCircuit

    made, rows = PySpiceCircuit(f'Filter "{plain_title(title)}"'), Rows(circuit)
    for row in rows.rows:
        kind, name = row.name[0], row.name[1:]
        getattr(made, _CONTROLLED.get(kind, kind))(name, *row.words, row.value)
    for opamp in circuit.opamps:
        made.X(rows.refs.fresh(opamp.ref, "X")[1:], subckt_of(opamp), *map(rows.nodes.of, opamp.nodes))
    port = circuit.input
    driven = rows.nodes.fresh("src") if port.ohm or port.is_balanced else "in"
    made.SinusoidalVoltageSource(rows.refs.fresh("Vsource")[1:], driven, made.gnd, ac_magnitude=circuit.drive)
    if port.is_balanced:
        for pin, share in (("in", 0.5), ("in_n", -0.5)):
            line = rows.nodes.fresh(f"src_{pin}") if port.ohm else pin
            made.VCVS(rows.refs.fresh("Esource")[1:], line, made.gnd, driven, made.gnd, share)
            if port.ohm:
                made.R(rows.refs.fresh("Rsource")[1:], line, pin, port.ohm / 2)
    elif port.ohm:
        made.R(rows.refs.fresh("Rsource")[1:], driven, "in", port.ohm)
    for pin, port in list(circuit.port_names.items())[1:]:
        if port.ohm:
            made.R(rows.refs.fresh("Rload")[1:], pin, f"{pin}_n" if port.is_balanced else made.gnd, port.ohm)
    models = amplifier_lines(circuit)
    made.raw_spice = "\n".join([*models, LINEAR_OPTIONS, ""])
    return made


def _shared_class() -> Any:
    """PySpice's wrapper of the library, told where the library is and rid of its false alarms."""
    try:
        from PySpice.Spice.NgSpice.Shared import NgSpiceShared
    except ImportError as error:
        raise SurroundingsError(f"PySpice cannot be imported ({error}); install it: pip install PySpice") from None
    if library := find_shared_library():
        NgSpiceShared.LIBRARY_PATH = library
    for name in ("PySpice.Spice.NgSpice.Shared.NgSpiceShared", "PySpice.Spice.Netlist.Node"):
        logging.getLogger(name).addFilter(_is_news)
    _pass_over_notes(NgSpiceShared)
    return NgSpiceShared


def _pass_over_notes(shared: Any) -> None:
    """From version 42 ngspice names its solver on standard error, where PySpice takes any line for a failure."""
    receive = shared._send_char
    if getattr(receive, "passes_over_notes", False):
        return
    ffi = sys.modules[shared.__module__].ffi

    def send_char(message: Any, ngspice_id: int, user_data: Any) -> Any:
        if _NOTE.match(text := ffi.string(message)):
            message = ffi.new("char[]", text.replace(b"stderr", b"stdout", 1))
        return receive(message, ngspice_id, user_data)

    send_char.passes_over_notes = True  # type: ignore[attr-defined]
    shared._send_char = staticmethod(send_char)


def _is_news(record: logging.LogRecord) -> bool:
    """PySpice 1.5 doubts every ngspice after 34, and a node named `in`."""
    return not record.getMessage().startswith(("Unsupported Ngspice version", "Node name 'in'"))


def _run_deck(arguments: list[str]) -> None:
    class Echoing(_shared_class()):  # type: ignore[misc]
        def send_char(self, message: str, ngspice_id: int) -> int:
            print(message.partition(" ")[2], flush=True)
            return 0

    logging.disable()
    shared = Echoing.new_instance()
    *definitions, deck = (argument for argument in arguments if argument != "-D")
    for command in (*(f"set {definition}" for definition in definitions), f"source {deck}"):
        # PySpice takes any note on standard error for a failure. The caller judges by the output.
        with contextlib.suppress(NameError):
            shared.exec_command(command)


if __name__ == "__main__":
    _run_deck(sys.argv[1:])
