"""Open a project of each circuit form in KiCad, and check what KiCad itself makes of it.

    python scripts/check_kicad.py [CASE ...] [--keep FOLDER]

For each: the rule check finds nothing; the netlist for layout is the board; and the SPICE export, run in ngspice, has
the verdict's figures. It works KiCad 6's window, since that version has no command line, and needs Debian 12's
packages kicad, xvfb, xdotool and ngspice.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import synth
from synth.analysis.sweep import critical_frequencies, sweep_mask
from synth.export.board.assembly import board_of
from synth.export.record import Record
from synth.mask.curves import Response
from synth.mask.mask import judge
from synth.spice.engine import SAVE, find_engine
from synth.spice.figures import frequencies_of, mask_segments, output_voltages, segments_through

_MASK: dict[str, Any] = {"passband": 1e3, "stopband": 3e3, "ripple": 1, "attenuation": 50, "family": "chebyshev"}
_LADDER = _MASK | {"topology": "ladder", "source": 50, "load": 50}
_NARROW = {"band": "bandpass", "passband": [980, 1020], "stopband": [800, 1250], "ripple": 1, "attenuation": 25}
CASES: dict[str, dict[str, Any]] = {
    "dual": _MASK | {"topology": "sallen-key", "opamp": "OPA1612", "order": 6},
    "quad": _MASK | {"topology": "state-variable", "opamp": "TL074", "order": 5},
    "five-pin": _MASK | {"topology": "mfb", "opamp": "MCP6001", "source": 50, "load": 1e4},
    "unnamed": _MASK | {"topology": "sallen-key", "order": 6, "name": ".end", "package": "through-hole"},
    "single-supply": _MASK | {"topology": "mfb", "opamp": "MCP6004", "supply": 5, "load": 1e4},
    "single-crossover": {"band": "crossover", "cutoff": 2e3, "order": 2, "opamp": "TL074", "supply": 12, "load": 1e4},
    "toroids": _LADDER | {"passband": 7.3e6, "stopband": 21e6, "inductors": "T50-6", "power": 10},
    "ladder": _LADDER | {"family": "elliptic", "inductor_q": 200, "capacitor_q": 1000, "stray_capacitance": "1 nF"},
    "balanced-ladder": _LADDER | {"balanced": True},
    "differential": _MASK | {"topology": "mfb", "balanced": True, "opamp": "THS4551", "stray_capacitance": "50 pF"},
    "diplexer": {
        "band": "diplexer",
        "passband": [30e6, 90e6],
        "ripple": 1,
        "attenuation": 30,
        "source": 50,
        "load": 50,
    },
    "crossover": {"band": "crossover", "cutoff": 2e3, "order": 4, "opamp": "NE5532"},
    "crystal": {
        "topology": "crystal-ladder",
        "order": 4,
        "bandwidth": 2400,
        "ripple": 0.3,
        "source": 50,
        "load": 50,
        "crystal_frequency": 8.998e6,
        "crystal_inductance": 17.4e-3,
        "crystal_resistance": 8,
        "crystal_capacitance": 4e-12,
    },
    "presets": _NARROW | {"topology": "mfb", "opamp": "TL071", "trim": 2, "samples": 200},
    "trimmers": _NARROW
    | {"passband": [9.8e6, 10.2e6], "stopband": [8e6, 12.5e6], "source": 50, "load": 50, "trim": 2, "samples": 200},
}
_AGREEMENT = 0.01
"""In dB. The schematic's values have six digits."""
_PATIENCE_S = 60

# Places in KiCad 6's windows, in pixels from the top left corner of each.
_ERC_BUTTON, _RUN_ERC, _SAVE_REPORT, _CLOSE_ERC = (1006, 42), (686, 379), (686, 326), (592, 379)
_EXPORT_MENU = ((20, 12), (60, 215), (420, 241))
_EXPORT_TABS, _EXPORT_BUTTON = {"filter.net": (40, 23), "filter.cir": (300, 23)}, (485, 226)


@contextmanager
def _running(command: list[str], **options: Any) -> Iterator["subprocess.Popen[bytes]"]:
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL, **options)
    try:
        yield process
    finally:
        process.terminate()
        process.wait()


def _wait(what: str, found: Callable[[], Any]) -> Any:
    deadline = time.monotonic() + _PATIENCE_S
    while not (result := found()):
        if time.monotonic() > deadline:
            sys.exit(f"KiCad never showed {what}")
        time.sleep(0.2)
    time.sleep(0.7)
    return result


def _xdotool(*words: object) -> str:
    return subprocess.run(["xdotool", *map(str, words)], capture_output=True, text=True, check=False).stdout


def _window(title: str) -> str:
    return str(_wait(title, lambda: _xdotool("search", "--onlyvisible", "--name", title).split())[0])


def _click(window: str, at: tuple[int, int]) -> None:
    _xdotool("mousemove", "--window", window, *at, "sleep", 0.3, "click", 1, "sleep", 0.5)


def _save(title: str, path: Path) -> str:
    """Under the name that KiCad offers."""
    _xdotool("mousemove", "--window", _window(title), 500, 400, "sleep", 0.3, "key", "Return")
    _wait(path.name, path.exists)
    return path.read_text()


def ask_kicad(folder: Path) -> tuple[str, str, str]:
    """Its rule check's report, its netlist for layout and its SPICE netlist."""
    for name in ("ERC.rpt", *_EXPORT_TABS):
        (folder / name).unlink(missing_ok=True)
    with _running(["eeschema", str(folder / "filter.kicad_sch")]):
        editor = _window(r"filter.*Schematic Editor")
        _click(editor, _ERC_BUTTON)
        checker = _window("Electrical Rules Checker")
        _click(checker, _RUN_ERC)
        time.sleep(1)
        _click(checker, _SAVE_REPORT)
        report = _save("Save Report", folder / "ERC.rpt")
        _click(checker, _CLOSE_ERC)
        netlists = []
        for name, tab in _EXPORT_TABS.items():
            for at in _EXPORT_MENU:
                _click(editor, at)
            dialog = _window("Export Netlist")
            _click(dialog, tab)
            _click(dialog, _EXPORT_BUTTON)
            netlists.append(_save("Save Netlist", folder / name))
    return report, netlists[0], netlists[1]


def layout_faults(record: Record, netlist: str) -> Iterator[str]:
    """Either way round will do for a resistor, capacitor, inductor or crystal."""

    def nets(pins: Iterable[tuple[str, str, str]]) -> list[list[tuple[str, str]]]:
        members = defaultdict(list)
        for net, ref, pin in pins:
            members[net].append((ref, pin if ref[0] in "UJ" else ""))
        return sorted(sorted(set(each)) for each in members.values())

    board = board_of(record)
    # KiCad needs a reference to end in a number.
    parts = [replace(each, ref=re.sub(r"(?<=\D)$", "1", each.ref)) for each in board.components] + [*board.packages]
    placed = re.findall(r'\(comp \(ref "(\w+)"\)\s+\(value "[^"]*"\)\s+\(footprint "([^"]*)"\)', netlist)
    if sorted(placed) != sorted((part.ref, part.footprint) for part in parts) or len(placed) != netlist.count("(comp "):
        yield f"the parts differ from the board's: {set(placed) ^ {(part.ref, part.footprint) for part in parts}}"
    theirs = [
        (str(number), ref, pin)
        for number, net in enumerate(netlist.split("(net (code")[1:])
        for ref, pin in re.findall(r'\(node \(ref "(\w+)"\) \(pin "(\d+)"\)', net)
    ]
    if nets(theirs) != nets((pin.net, part.ref, pin.number) for part in parts for pin in part.pins):
        yield "the nets differ from the board's"


def largest_difference(record: Record, netlist: str, folder: Path) -> float:
    """Between the verdict's figures and those of KiCad's netlist."""
    circuit, mask, engine = record.circuit, record.mask, find_engine("ngspice")
    assert engine
    grid = np.union1d(frequencies_of(mask_segments(mask)), critical_frequencies(mask, sweep_mask(circuit, mask)))
    probe = mask.probe(grid)
    at_input = "v(in,in_n)" if circuit.input.is_balanced else "v(in)"
    # KiCad puts the sheet's path before a label.
    vectors = [re.sub(r"\b(in|out)\w*", r"/\g<0>", each) for each in (*output_voltages(circuit), at_input)]
    save = f"{SAVE} {' '.join(vectors)}"
    script = [line for each in segments_through(probe.frequencies_hz) for line in (f"ac {each.arguments}", save)]
    deck = re.sub(r'\.include "(?!/)', f'.include "{folder}/', netlist).rpartition(".end")[0]
    table = engine.run(deck, script).table(1 + 2 * len(vectors), len(probe.frequencies_hz))
    *gains, volts = np.asarray(table[:, 1::2] + 1j * table[:, 2::2], dtype=complex).T
    response = Response(tuple(gains), volts / circuit.drive, circuit.source_ohm)
    checks = judge(mask, probe.read(response), stable=True).checks
    return max(abs(a.measured - b.measured) for a, b in zip(checks, record.verdict.checks, strict=True))


def check(name: str, folder: Path) -> bool:
    design = synth.design(**{"prefer": "order", "samples": 0, **CASES[name]})
    design.save(folder, report=False)
    report, layout, spice = ask_kicad(folder)
    faults = [line for line in report.splitlines() if line.startswith("[")]
    if "ERC messages: 0 " not in report:
        faults.append("the rule check is not clean")
    faults += layout_faults(design, layout)
    difference = largest_difference(design, spice, folder)
    if not difference < _AGREEMENT:
        faults.append("the SPICE export does not give the verdict's figures")
    print(f"{name:16} {'; '.join(faults) or 'ERC clean, nets right'}; within {difference:.5f} dB", flush=True)
    return not faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--keep", type=Path, help="a folder for the projects and what KiCad wrote")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"no such case: {min(unknown)}")
    screen = ["Xvfb", "-displayfd", "1", "-screen", "0", "1600x1100x24", "-nolisten", "tcp", "-noreset"]
    with tempfile.TemporaryDirectory() as scratch, _running(screen, stdout=subprocess.PIPE) as server:
        assert server.stdout
        # Without these files KiCad asks questions as it starts.
        settings = Path(scratch, "6.0")
        settings.mkdir()
        (settings / "kicad_common.json").write_text("{}")
        (settings / "sym-lib-table").write_text("(sym_lib_table)")
        (settings / "fp-lib-table").write_text("(fp_lib_table)")
        os.environ.update(DISPLAY=f":{int(server.stdout.readline())}", KICAD_CONFIG_HOME=scratch, TMPDIR=scratch)
        root = (arguments.keep or Path(scratch)).resolve()
        results = [check(name, root / name) for name in arguments.cases or CASES]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
