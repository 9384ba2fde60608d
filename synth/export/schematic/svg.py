"""The schematic as a picture."""

from collections.abc import Iterable
from html import escape

from synth.circuit.circuit import Circuit
from synth.export.schematic.layout import in_units, lay_out
from synth.export.schematic.primitives import (
    AMPLIFIERS,
    BODIES,
    DOWN,
    GROUND_STROKES,
    LEADS,
    PART_LENGTH,
    Stroke,
    Symbol,
    Text,
)
from synth.spice.writer import plain_title

_STEP_PX = 11
_FONT_PX = 12
_MARGIN = 1.5 + 1.5j
_INK, _BENCH_INK, _NAME_INK = "#111", "#666", "#0b5394"


def schematic_svg(circuit: Circuit, title: str) -> str:
    """One element with no ids, styles or links to clash with a page around it. Source and load are grey."""
    sheet = lay_out(circuit, title, in_units(circuit))
    size = (sheet.size + 2 * _MARGIN) * _STEP_PX
    extent = f'width="{size.real:g}" height="{size.imag:g}"'
    bench = {part.ref for part in sheet.bench}
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {size.real:g} {size.imag:g}" {extent} role="img" '
        f'style="max-width:100%;height:auto" font-family="Helvetica,Arial,sans-serif" font-size="{_FONT_PX}">',
        f"<title>{escape(plain_title(title))}</title>",
        f'<rect {extent} fill="#fff"/>',
        _path(((wire.at, wire.end) for wire in sheet.wires), _INK),
        _path(
            (tuple(ground.at + point for point in line) for ground in sheet.grounds for line in GROUND_STROKES), _INK
        ),
    ]
    for point in map(_pixels, sheet.junctions):
        lines.append(f'<circle cx="{point.real:g}" cy="{point.imag:g}" r="2.8" fill="{_INK}"/>')
    for symbol in sheet.symbols:
        ink = _BENCH_INK if symbol.ref in bench else _INK
        drawn = [_path(_strokes(symbol), ink), *(_text(text, ink) for text in symbol.texts if text.text)]
        lines += drawn if symbol.ref in bench else [f'<g data-ref="{escape(symbol.ref)}">', *drawn, "</g>"]
    lines += [_text(label.text, _NAME_INK) for label in sheet.labels]
    lines += [_text(note, _INK) for note in sheet.notes]
    return "\n".join([*lines, "</svg>", ""])


def _strokes(symbol: Symbol) -> list[Stroke]:
    body = BODIES[symbol.kind]
    if symbol.kind in AMPLIFIERS:
        return [tuple(symbol.at + (p if symbol.step == DOWN else p.conjugate()) for p in line) for line in body]
    lead = LEADS[symbol.kind]
    leads = ((0, lead), (PART_LENGTH - lead, PART_LENGTH))
    return [tuple(symbol.at + point * symbol.step for point in line) for line in (*body, *leads)]


def _pixels(point: complex) -> complex:
    return (point + _MARGIN) * _STEP_PX


def _path(strokes: Iterable[Stroke], ink: str) -> str:
    lines = (" ".join(f"{point.real:.1f},{point.imag:.1f}" for point in map(_pixels, line)) for line in strokes)
    pen = f'fill="none" stroke="{ink}" stroke-width="1.3" stroke-linecap="round" stroke-linejoin="round"'
    return f'<path d="{"".join(f"M{line}" for line in lines)}" {pen}/>'


def _text(text: Text, ink: str) -> str:
    size = _FONT_PX * text.size
    # Not every viewer honours dominant-baseline.
    at = _pixels(text.at) + 0.35 * size * DOWN
    font = f'text-anchor="{text.anchor}" font-size="{size:g}" fill="{ink}"'
    return f'<text x="{at.real:.1f}" y="{at.imag:.1f}" {font}>{escape(text.text)}</text>'
