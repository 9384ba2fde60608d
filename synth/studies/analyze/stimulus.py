"""The response in time to tones or to a sampled signal."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from synth.analysis.transient import Tone, signal_response, tone_response
from synth.arrays import Floats
from synth.errors import InputError
from synth.inputs.sheet import Line, Marks, is_comment, read_sheet
from synth.inputs.text import errors_at
from synth.spec.keys import FREQUENCY
from synth.spec.pairs import may_be_a_list, rises_at_comma
from synth.spec.units import Labelled, parse_quantity, shown
from synth.spice.engine import Engine
from synth.spice.simulate import transient
from synth.spice.writer import Bench

MAX_POINTS = 1_000_000
MAX_NGSPICE_POINTS = 20_000

_PERIODS = 10
_POINTS_A_PERIOD = 40
_NGSPICE_STEPS = 4
"""For each sample."""
_EVEN = 0.02
"""Printed times are rounded. Those within this share of a step from an even grid are on it."""

SignalSource = str | PathLike[str] | ArrayLike


@dataclass(frozen=True)
class Stimulus:
    times_s: Floats
    """Evenly spaced."""
    levels_v: Floats
    tones: tuple[Tone, ...] = ()


@dataclass(frozen=True)
class TimeResponse:
    times_s: Floats
    input_v: Floats
    output_v: Floats

    def as_json(self) -> dict[str, float]:
        figures = {"points": len(self.times_s), "duration_s": float(np.ptp(self.times_s))}
        for name, volts in (("input", self.input_v), ("output", self.output_v)):
            figures |= {f"{name}_peak_v": float(abs(volts).max()), f"{name}_rms_v": math.sqrt(np.mean(volts**2))}
        return figures


def _refuse_list(raw: object, flag: str) -> None:
    if doubt := may_be_a_list(raw, FREQUENCY.read, is_likely=rises_at_comma(raw)):
        raise InputError(f"{flag}: {doubt}. For several, give {flag} once for each.")


def read_frequency(raw: object, flag: str) -> float:
    _refuse_list(raw, flag)
    with errors_at(flag):
        return float(FREQUENCY.read(raw)) if parse_quantity(raw, "Hz") else 0.0


def read_stimulus(tones: Sequence[object], signal: SignalSource | None, rate: object) -> Stimulus | None:
    if len(tones) and signal is not None:
        raise InputError("tone: give tones or a signal, not both")
    if rate is not None and signal is None:
        raise InputError("rate: it is the sample rate of a signal; give the signal too, or leave rate out")
    if signal is None:
        return _from_tones(tuple(map(_read_tone, tones))) if len(tones) else None
    columns = _read_columns(signal) if isinstance(signal, str | PathLike) else _one_column(signal)
    if columns.shape[1] < 2 or abs(columns).max() > 1e15:
        raise InputError("signal: give two or more samples, in seconds and volts")
    if (len(columns) == 1) != (rate is not None) or (rate is not None and not read_frequency(rate, "rate")):
        held = "has times, so leave rate out" if len(columns) == 2 else "is one column, so give a rate above 0 Hz"
        raise InputError(f"signal: it {held}; or give two columns, time and voltage, and no rate")
    if len(columns) == 1:
        return Stimulus(np.arange(columns.shape[1]) / read_frequency(rate, "rate"), columns[0])
    times, levels = columns
    even = np.linspace(times[0], times[-1], len(times))
    if abs(times - even).max() <= _EVEN * (even[1] - even[0]):
        return Stimulus(even, levels)
    # A simulator's own steps are uneven. Its shortest sets the grid, so that no edge is lost.
    even = np.linspace(times[0], times[-1], math.ceil(min(np.ptp(times) / np.diff(times).min(), MAX_POINTS - 1)) + 1)
    return Stimulus(even, np.interp(even, times, levels))


def respond(stimulus: Stimulus, bench: Bench, engine: Engine | None) -> TimeResponse:
    """A linear circuit's answer to tones is the steady one. Any other starts from rest."""
    times, levels = stimulus.times_s, stimulus.levels_v
    step_s = (times[-1] - times[0]) / (len(times) - 1)
    if engine and not bench.is_linear:
        if len(times) > MAX_NGSPICE_POINTS:
            raise InputError(
                f"signal: ngspice takes {MAX_NGSPICE_POINTS:,} points, and this needs {len(times):,}; shorten it"
            )
        # The input rises from rest within a thousandth of a step.
        since = np.maximum(times - times[0], step_s / 1000)
        corners = np.append(0.0, since), np.append(0.0, levels)
        port = bench.circuit.output
        nodes = port.nodes if port.is_balanced else (port.plus,)
        found_s, volts = transient(engine, bench, corners, step_s / _NGSPICE_STEPS, since[-1], nodes)
        if found_s[-1] < since[-1] - step_s:
            raise InputError(
                "the output grows without bound, so it has no response in time; mend the instability first"
            )
        output = np.interp(since, found_s, volts[0] - volts[1] if port.is_balanced else volts[0])
    elif stimulus.tones:
        output = tone_response(bench.circuit, stimulus.tones, times)
    else:
        output = signal_response(bench.circuit, levels, 1 / step_s)
    return TimeResponse(times, levels, output)


def _read_tone(raw: object) -> Tone:
    """From a frequency, or from text such as `1kHz:0.5V:90`."""
    frequency, *rest = raw.split(":") if isinstance(raw, str) else [raw]
    _refuse_list(frequency, "tone")
    try:
        tone = Tone(float(FREQUENCY.read(frequency)), *map(parse_quantity, rest, ("V", "")))
    except ValueError as error:
        raise InputError(f"tone: {error}; write it as FREQUENCY[:VOLTS[:DEGREES]]") from None
    if len(rest) > 2 or abs(tone.amplitude) > 1e15:
        raise InputError(f"tone: cannot read {shown(raw)}; write it as FREQUENCY[:VOLTS[:DEGREES]]")
    return tone


def _from_tones(tones: tuple[Tone, ...]) -> Stimulus:
    lowest, highest = min(tone.frequency_hz for tone in tones), max(tone.frequency_hz for tone in tones)
    points = round(_PERIODS * _POINTS_A_PERIOD * highest / lowest)
    if points > MAX_POINTS:
        most = MAX_POINTS / (_PERIODS * _POINTS_A_PERIOD)
        raise InputError(f"tone: the highest may be {most:g} times the lowest; bring them closer, or use --at")
    times = np.linspace(0, _PERIODS / lowest, points + 1)
    waves = [t.amplitude * np.sin(2 * math.pi * t.frequency_hz * times + math.radians(t.phase_deg)) for t in tones]
    return Stimulus(times, np.sum(waves, axis=0), tones)


def _one_column(samples: ArrayLike) -> Floats:
    try:
        levels = np.asarray(samples, dtype=float)
    except (TypeError, ValueError):
        levels = np.array(math.nan)
    if levels.ndim != 1 or not np.isfinite(levels).all():
        raise InputError("signal: give a CSV file's path, or a flat list of finite voltages")
    return levels[None]


def _read_columns(path: str | PathLike[str]) -> Floats:
    """Times and voltages, or voltages alone."""
    sheet = read_sheet(path, "signal", lambda cell: False)
    lines = [_split(line) for line in sheet.lines if not is_comment(line)]
    start = next((k for k, line in enumerate(lines) if any(map(_is_numeric, line.filled))), len(lines))
    rows = lines[start:]
    width = max((len(row.filled) for row in rows[:2]), default=0)
    if width not in (1, 2):
        raise InputError(f"{path}: found {width} columns of numbers; keep only time and voltage, or the voltages alone")
    headings = lines[start - 1].filled if start and len(lines[start - 1].filled) == width else [""] * width
    labels = ["".join(re.findall(r"[(\[_/ ](\w?[sV])[)\]]?$", heading)) for heading in headings]
    order = slice(None, None, -1 if re.match(r"(?i)t(ime)?(?![a-z])", headings[-1]) else 1)
    marks = Marks.seen_in((cell for row in rows for cell in row.filled), sheet.separator)
    table: list[list[float]] = []
    for row in rows:
        with errors_at(f"{path}: line {row.number}"):
            if len(row.filled) != width:
                raise ValueError(f"expected {width} values, and found {len(row.filled)}; fill it in, or remove the row")
            cells = zip(row.filled[order], labels[order], ("s", "V")[-width:], strict=True)
            table.append([parse_quantity(Labelled(marks.settle(cell), label), unit) for cell, label, unit in cells])
            if width == 2 and len(table) > 1 and table[-1][0] <= table[-2][0]:
                raise ValueError("the time does not rise; put time first, and sort the rows by it")
    return np.array(table).T


def _split(line: Line) -> Line:
    """ngspice parts its columns with spaces."""
    words = line.cells[0].split()
    is_columns = len(line.cells) == 1 and all(map(_is_numeric, words))
    return Line(line.number, tuple(words)) if is_columns else line


def _is_numeric(cell: str) -> bool:
    return bool(re.match(r"[+\-−]?[.,]?\d", cell))
