"""The schematic as an LTspice .asc that simulates as it is, with the symbols that LTspice ships."""

import math
from collections.abc import Iterator
from itertools import pairwise

from synth.circuit.circuit import GROUND, Circuit, Part
from synth.export.schematic.layout import NO_BACKSLASH, Sheet, lay_out
from synth.export.schematic.network import Lettering
from synth.export.schematic.primitives import BODIES, DIFFERENTIAL, DOWN, PART_LENGTH, RIGHT, Symbol
from synth.mask.mask import Mask
from synth.spice.figures import output_voltages
from synth.spice.numbers import write_number
from synth.spice.writer import Names, differential_lines, narrow_sweep, opamp_lines, subckt_of

_STEP = 16
_SYMBOLS = {
    "R": ("res", 1 + 1j),
    "L": ("ind", 1 + 1j),
    "C": ("cap", 1 + 0j),
    "X": ("Misc\\\\xtal", 1 + 0j),
    "V": ("voltage", 1j),
    "U": ("Opamps\\\\opamp", -2 + 4j),
}
"""LTspice's name for each, and where the layout's origin lies in the symbol as it stands in the library."""
_CAPACITOR_LENGTH = 4
_DIGITS = 9
"""Enough for the skirts of a narrow band, and few enough to fit on a drawing."""
_LOSSLESS_Q = 1e9
"""LTspice gives an inductor 1 mΩ unless told otherwise, and finds no operating point for a loop of 0 Ω."""
_NO_DAMPING = "Rpar=1e15"
"""Without an Rpar, LTspice may add a loss of its own across an inductor."""
_POINTS_A_BAND = 40
_POINTS_A_DECADE = (200, 20_000)
_OPAMP = "schematic_opamp"


def ltspice_asc(circuit: Circuit, mask: Mask, title: str) -> bytes:
    """Run it, and v(out) is the insertion gain."""
    lettering = Lettering(_value, names_every_node=bool(circuit.models.stray_f))
    sheet = lay_out(circuit, title.translate(NO_BACKSLASH), lettering, landscape=True)
    parts, foot = sheet.parts, (sheet.size.imag + 3) * DOWN
    lines = ["Version 4", f"SHEET 1 {_point(sheet.size)}"]
    lines += [f"WIRE {_point(wire.at)} {_point(wire.end)}" for wire in sheet.wires]
    for symbol in sheet.symbols:
        if symbol.kind in "CX":
            lines.append(f"WIRE {_point(symbol.at + _CAPACITOR_LENGTH * symbol.step)} {_point(symbol.pins[1])}")
    lines += [f"FLAG {_point(ground.at)} {GROUND}" for ground in sheet.grounds]
    lines += [f"FLAG {_point(label.at)} {label.name}" for label in sheet.labels]
    for symbol in sheet.symbols:
        lines += _outline(symbol, sheet) if symbol.kind == DIFFERENTIAL else _symbol_lines(symbol)
        if symbol.kind in "LCX" and (parasitics := _parasitics(parts[symbol.ref], circuit, mask.centre_hz)):
            lines.append(f"SYMATTR SpiceLine {parasitics}")
    for note in sheet.notes:
        align = "Left" if note.anchor == "start" else "Center"
        lines.append(f"TEXT {_point(note.at)} {align} {2 if note.size > 1 else 1} ;{note.text}")
    output = " and ".join(voltage.replace("v(", "V(") for voltage in output_voltages(circuit))
    lines.append(f"TEXT {_point(foot)} Left 1 ;Run, then plot {output}: it is the insertion gain.")
    lines.append(f"TEXT {_point(foot + 2 * DOWN)} Left 2 !{narrow_sweep(mask) or _sweep(mask)}")
    supply = [f"{each.ref} {' '.join(each.nodes)} {_number(each.value)}" for each in circuit.elements]
    if models := "\\n".join([*supply, *_model_lines(sheet)]):
        lines.append(f"TEXT {_point(foot + 5 * DOWN)} Left 1 !{models}")
    text = "\r\n".join([*lines, ""])
    # Its versions disagree over single-byte encodings. UTF-16 with no byte-order mark is what it writes itself.
    return text.encode("ascii" if text.isascii() else "utf-16-le")


def _point(point: complex) -> str:
    return f"{round(point.real * _STEP)} {round(point.imag * _STEP)}"


def _number(value: float) -> str:
    return write_number(float(f"{value:.{_DIGITS}g}"))


def _sweep(mask: Mask) -> str:
    """Fine enough to show the shape of the narrowest band."""
    decades = min(math.log10(band.high_hz / band.low_hz) for band in mask.bands)
    fewest, most = _POINTS_A_DECADE
    points = max(fewest, math.ceil(_POINTS_A_BAND / max(decades, _POINTS_A_BAND / most)))
    return f".ac dec {points} {' '.join(map(_number, mask.span_hz))}"


def _value(part: Part) -> str:
    """LTspice's crystal is a capacitor, of the motional value."""
    if part.crystal:
        return _number(part.crystal.motional_f(part.value))
    return ("AC " if part.kind == "V" else "") + _number(part.value)


def _symbol_lines(symbol: Symbol) -> Iterator[str]:
    name, origin = _SYMBOLS[symbol.kind]
    rotation = {DOWN: "R0", RIGHT: "R270", -DOWN: "M180"}[symbol.step]
    turn = -DOWN if rotation == "R270" else RIGHT
    at = symbol.at - (origin.conjugate() if rotation == "M180" else origin * turn)
    yield f"SYMBOL {name} {_point(at)} {rotation}"
    # A text's place and its direction are given in the symbol's own frame.
    shift = (_CAPACITOR_LENGTH - PART_LENGTH) / 2 * symbol.step if symbol.kind in "CX" else 0
    for window, text in zip((0, 3), symbol.texts, strict=True):
        offset = text.at + shift - at
        own = offset.conjugate() if rotation == "M180" else offset / turn
        if text.text:
            yield f"WINDOW {window} {_point(own)} {'VCenter' if rotation == 'R270' else 'Left'} 1"
    yield f"SYMATTR InstName {symbol.ref}"
    yield f"SYMATTR Value {symbol.value or _OPAMP}"
    if symbol.kind == "U":
        # These hold the gain and the bandwidth of LTspice's own model, which has no output resistance.
        yield from ('SYMATTR SpiceLine ""', 'SYMATTR SpiceLine2 ""')


def _outline(symbol: Symbol, sheet: Sheet) -> Iterator[str]:
    """LTspice ships no plain fully differential amplifier. This one is drawn, and a directive joins its pins' nets."""
    for line in BODIES[symbol.kind]:
        yield from (f"LINE Normal {_point(symbol.at + a)} {_point(symbol.at + b)}" for a, b in pairwise(line))
    yield f"TEXT {_point(symbol.texts[0].at)} Left 1 ;{symbol.ref}"
    amplifier = next(opamp for opamp in sheet.circuit.opamps if opamp.ref == symbol.ref)
    yield from (f"FLAG {_point(pin)} {node}" for pin, node in zip(symbol.pins, amplifier.nodes, strict=True))


def _parasitics(part: Part, circuit: Circuit, centre_hz: float) -> str:
    if crystal := part.crystal:
        return (
            f"Rser={_number(crystal.motional_ohm)} Lser={_number(crystal.motional_h)} Cpar={_number(crystal.holder_f)}"
        )
    model = circuit.model_of(part)
    loss, winding = model.series_ohm(part.kind, part.value), model.winding_f(part.kind, part.value)
    if part.kind == "C":
        figures = {"Rser": loss, "Lser": model.lead_h(part.kind, part.value)}
        return " ".join(f"{name}={_number(figure)}" for name, figure in figures.items() if figure)
    loss = loss or 2 * math.pi * centre_hz * part.value / _LOSSLESS_Q
    return f"Rser={_number(loss)} {_NO_DAMPING}" + (f" Cpar={_number(winding)}" if winding else "")


def _model_lines(sheet: Sheet) -> Iterator[str]:
    circuit, refs = sheet.circuit, Names({}, tuple(sheet.parts))
    if stray_f := circuit.models.stray_f:
        yield from (f"{refs.fresh(f'Cstray_{node}')} {node} {GROUND} {_number(stray_f)}" for node in circuit.nodes)
    if differential := [opamp for opamp in circuit.opamps if opamp.is_differential]:
        yield from (f"X{opamp.ref} {' '.join(opamp.nodes)} {subckt_of(opamp)}" for opamp in differential)
        yield from (line for line in differential_lines(circuit.models.opamp) if not line.startswith("*"))
    if len(circuit.opamps) > len(differential):
        # The comment goes, since it holds the model's name: no text of the user's gets into a directive.
        yield from (line for line in opamp_lines(circuit.models.opamp) if not line.startswith("*"))
        # The symbol has its minus input first.
        yield from (f".subckt {_OPAMP} minus plus out", "X1 plus minus out filter_opamp", f".ends {_OPAMP}")
