"""A built board's measured response: a Touchstone file, or a table of frequency and gain."""

import io
import re
import warnings
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from synth.arrays import Complexes, Floats
from synth.errors import InputError
from synth.inputs.sheet import Line, Marks, check_width, is_blank, is_comment, read_sheet
from synth.inputs.text import errors_at, read_text
from synth.spec.units import parse_quantity, read_suffix

LEAST_POINTS = 8
"""Fewer cannot show even the noise."""
_MOST_DB = 1000.0
_HEADINGS = {
    "frequency": r"freq|^f\b|hz\b|rad/s",
    "phase": r"phase|angle|deg|°|\brad",
    "gain": r"gain|mag|ampl|level|s21|db|spl|ratio|atten|loss|v/v",
}


@dataclass(frozen=True)
class Measurement:
    frequencies_hz: Floats
    """They rise, from above 0."""
    gain: Complexes
    """S21, or a table's gain as a ratio."""
    has_phase: bool
    reflection: Complexes | None = None
    """S11."""
    reference_ohm: tuple[float, float] | None = None
    """Of an analyser's ports. A table is taken between the design's own source and load."""


def read_measurement(path: str | PathLike[str]) -> Measurement:
    text = read_text(path, "measurement")
    is_touchstone = re.fullmatch(r"\.(s\d+p|ts)", Path(path).suffix.lower()) or re.search(
        r"(?im)^\s*#\s*[kmg]?hz\s+s\s+(ri|ma|db)\b", text
    )
    found = _touchstone(path, text) if is_touchstone else _table(path)
    reflection = found.reflection
    if not all(np.isfinite(each).all() for each in (found.frequencies_hz, found.gain, reflection) if each is not None):
        raise InputError(f"{path}: it holds a value that is not a finite number; remove that line")
    hz, places = np.unique(found.frequencies_hz, return_index=True)
    hz, places = hz[hz > 0], places[hz > 0]
    if len(hz) < LEAST_POINTS:
        raise InputError(f"{path}: it has {len(hz)} frequencies above 0 Hz; measure at least {LEAST_POINTS}")
    if not found.gain[places].any():
        raise InputError(f"{path}: the gain is zero throughout; measure S21, from port 1 to port 2")
    reflection = reflection[places] if reflection is not None and reflection.any() else None
    return Measurement(hz, found.gain[places], found.has_phase, reflection, found.reference_ohm)


def _touchstone(path: str | PathLike[str], text: str) -> Measurement:
    from skrf.io.touchstone import Touchstone  # type: ignore[import-untyped]

    suffix = Path(path).suffix.lower()
    # Some analysers' programs write the decimal comma of the computer's language.
    file = io.StringIO(text if re.search(r"(?m)^[^!#\n]*\d\.\d", text) else re.sub(r"(?<=\d),(?=\d)", ".", text))
    file.name = "measured" + (suffix if re.fullmatch(r"\.(s\d+p|ts)", suffix) else ".s2p")
    try:
        with warnings.catch_warnings(action="ignore"):
            read = Touchstone(file)
        hz, s = read.get_sparameter_arrays()
        ohms = np.real(read.z0)[0]
    except Exception as error:  # scikit-rf has no class of its own for a bad file.
        raise InputError(f"{path}: cannot read this as Touchstone ({error}); save it again as .s2p") from None
    if s.shape[1] < 2:
        raise InputError(f"{path}: it has one port and so no S21; save a two-port file, .s2p")
    if not (ohms > 0).all():
        raise InputError(f"{path}: the reference resistance must be above 0; mend the line that starts with #")
    has_phase = bool(s[:, 1, 0].imag.any())
    reflection = s[:, 0, 0] if s[:, 0, 0].imag.any() else None
    return Measurement(hz, s[:, 1, 0], has_phase, reflection, (float(ohms[0]), float(ohms[1])))


def _meaning(heading: str) -> str | None:
    return next((name for name, pattern in _HEADINGS.items() if re.search(pattern, heading.lower())), None)


def _table(path: str | PathLike[str]) -> Measurement:
    sheet = read_sheet(path, "measurement", _meaning)
    lines = list(sheet.lines)
    if all(len(line.cells) == 1 for line in lines):
        lines = [
            Line(line.number, tuple(re.sub(r"^[*#]\s*|\s+(?=[(\[])", "", line.cells[0]).split())) for line in lines
        ]
    lines = [line for line in lines if line.filled]
    rows = [line for line in lines if len(line.filled) > 1 and re.match(r"[+\-−]?[.,]?\d", line.filled[0])]
    header = next((line for line in reversed(lines) if {"frequency", "gain"} <= set(map(_meaning, line.cells))), None)
    if header:
        rows = [line for line in lines if line.number > header.number and not is_comment(line)]
        rows = [line for line in rows if any(re.match(r"[+\-−]?[.,]?\d", cell) for cell in line.cells)]
    elif rows and all(len(line.cells) in (2, 3) for line in rows):
        header = Line(0, ("frequency", "gain dB", "phase")[: len(rows[0].cells)])
    else:
        raise InputError(f"{path}: found no table; head its columns frequency_hz, gain_db and, if known, phase_deg")
    columns = {}
    for name in _HEADINGS:
        places = [k for k, cell in enumerate(header.cells) if _meaning(cell) == name]
        # An oscilloscope lists the generator's amplitude too, and an analyser S11.
        for mark in ("s21", "db"):
            places = [k for k in places if mark in header.cells[k].lower()] or places
        if len(places) > 1:
            raise InputError(f"{path}: line {header.number}: several columns may be the {name}; keep one")
        if places:
            columns[name] = places[0]
    marks = Marks.seen_in((cell for line in rows for cell in line.cells), sheet.separator)
    narrowest = min((len(line.cells) for line in rows), default=0)
    read: dict[str, list[float]] = {name: [] for name in columns}
    for line in rows:
        with errors_at(f"{path}: line {line.number}"):
            check_width(line, header, narrowest)
            for name, place in columns.items():
                if place >= len(line.cells) or is_blank(line.cells[place]):
                    raise ValueError(f"the {name} is missing; fill it in or remove the line")
                read[name].append(_number(name, marks.settle(line.cells[place]), header.cells[place]))
    gain = _ratios(path, np.array(read["gain"]), header.cells[columns["gain"]].lower())
    turn = np.exp(1j * np.array(read.get("phase", 0.0)))
    return Measurement(np.array(read["frequency"]), gain * turn, any(read.get("phase", ())))


def _number(name: str, cell: str, heading: str) -> float:
    """In Hz, in radians, or as the gain is written."""
    if name == "frequency":
        is_bare = cell[-1].isdigit() and not re.search("[kKMG]", cell)
        unit = re.search(r"(?i)(\b[kmg] |[kmg]?)(hz|rad/s)", heading)
        return parse_quantity(cell, "Hz") * (read_suffix(unit[0], "Hz").scale if is_bare and unit else 1.0)
    if name == "gain":
        return parse_quantity(cell, "dB")
    angle = parse_quantity(cell, "°")
    return angle if re.search(r"(?i)(?<![a-z])rad", heading) else float(np.radians(angle))


def _ratios(path: str | PathLike[str], gains: Floats, heading: str) -> Floats:
    is_loss = bool(re.search("atten|loss", heading))
    if not (is_loss or "db" in heading or (gains < 0).any()):
        if re.search(r"v/v|ratio|lin", heading):
            return gains
        raise InputError(f"{path}: the gain may be in dB or a ratio; head its column gain_db or gain (V/V)")
    if (abs(gains) > _MOST_DB).any():
        raise InputError(f"{path}: a gain of {gains[abs(gains).argmax()]:g} dB cannot be measured; remove that line")
    return np.asarray(10 ** ((-gains if is_loss and gains.sum() > 0 else gains) / 20))
