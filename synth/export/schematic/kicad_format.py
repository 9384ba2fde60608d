"""A sheet and its library of symbols in KiCad 6's format, which later versions open too."""

import math
import re
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from synth.circuit.circuit import GROUND, SUPPLY
from synth.export.board.assembly import NEGATIVE_RAIL, POSITIVE_RAIL, Package
from synth.export.schematic.primitives import (
    BODIES,
    DIFFERENTIAL,
    DOWN,
    GROUND_STROKES,
    LEADS,
    OPAMP_LENGTH,
    PART_LENGTH,
    RIGHT,
    Label,
    Stroke,
    Text,
)
from synth.spice.writer import plain_title

_STEP_MM = 2.54
LIBRARY = "synth"
GND, POWER_FLAG = "GND", "PWR_FLAG"
SUPPLY_PINS = ((0j, -DOWN), (PART_LENGTH * DOWN, DOWN), (-3 + 3.5j, -RIGHT), (-3 + 1.5j, -RIGHT))
"""Where each of `Package.supply_pins` ends, and the way out. They are a unit of their own, off the signal's path."""
CONNECTOR_PITCH = 2 * DOWN
_STROKE = "(stroke (width 0) (type default) (color 0 0 0 0))"

_FONT_MM = 1.6
_OPAMP_LEAD = 0.6
"""The triangle gives up this much at each end, for the pins' numbers."""
_PIN_FONT = "(effects (font (size 1 1)))"
_PLAIN_PINS = "(pin_numbers hide) (pin_names hide)"
_NAMES = {"X": "CRYSTAL", "V": "SOURCE"}
_PACKAGES = {1: "OPAMP", 2: "DUAL_OPAMP", 4: "QUAD_OPAMP"}
_RAIL: tuple[Stroke, ...] = ((0, -1j), (-0.3 - 0.5j, -1j, 0.3 - 0.5j))
_POWER: dict[str, tuple[Stroke, ...]] = {GND: GROUND_STROKES, POWER_FLAG: ((0, -0.5j, 0.7 - 0.8j, -1.1j, -0.5j),)}
_ADJUSTING: tuple[Stroke, ...] = ((-1 + 3.7j, 1 + 1.3j), (0.45 + 1.5j, 1 + 1.3j, 0.9 + 1.9j))
_WIPER: tuple[Stroke, ...] = (
    (4.5j, -1.3 + 4.5j, -1.3 + 2.5j, -0.6 + 2.5j),
    (-0.95 + 2.25j, -0.6 + 2.5j, -0.95 + 2.75j),
)

POWER_NETS = {GROUND: GND, SUPPLY: POSITIVE_RAIL, POSITIVE_RAIL: POSITIVE_RAIL, NEGATIVE_RAIL: NEGATIVE_RAIL}
"""Those that have a symbol in place of a label, and its name."""

_PAPERS_MM = {"A4": (297, 210), "A3": (420, 297), "A2": (594, 420), "A1": (841, 594), "A0": (1189, 841)}
_CORNER = 6 + 7j
"""Where the drawing starts, inside the frame."""
_BEYOND = 6 + 19j
"""Space for the frame on the right, and for the frame and the title block below."""
_JUSTIFY = {"start": "left", "middle": "", "end": "right"}
_PLAIN_BRACES = str.maketrans("{}", "()")
_DIRECTIVE = re.compile(r"\s*([.+]|k\w*\s+\S+\s+\S+\s+[-+.\d])", re.IGNORECASE)
"""KiCad copies a text that starts so into its SPICE netlist: a command, its continuation or a coupling."""


class Shape(NamedTuple):
    """A symbol as a library holds it."""

    name: str
    letter: str
    """Of its references."""
    flags: str
    units: tuple[tuple[str, ...], ...]

    def text(self, prefix: str = "") -> str:
        lines = [f'    (symbol "{prefix}{self.name}" {self.flags} (in_bom yes) (on_board yes)']
        fields = {"Reference": self.letter, "Value": self.name, "Footprint": "", "Datasheet": ""}
        for number, (key, text) in enumerate(fields.items()):
            look = _effects("left", hidden=not text)
            lines.append(f'      (property "{key}" "{text}" (id {number}) (at 5.08 {-2.54 * number:z} 0) {look})')
        for number, unit in enumerate(self.units, 1):
            lines += [f'      (symbol "{self.name}_{number}_1"', *(f"        {item}" for item in unit), "      )"]
        return "\n".join([*lines, "    )"])


def _millimetres(point: complex) -> str:
    return f"{point.real * _STEP_MM:z.3f} {point.imag * _STEP_MM:z.3f}"


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _effects(justify: str = "", size: float = 1.0, hidden: bool = False) -> str:
    font = f"(font (size {_FONT_MM * size:g} {_FONT_MM * size:g}))"
    return f"(effects {font}{f' (justify {justify})' if justify else ''}{' hide' if hidden else ''})"


def library_text(shapes: Iterable[Shape]) -> str:
    return "\n".join(["(kicad_symbol_lib (version 20211014) (generator synth)", *map(Shape.text, shapes), ")", ""])


@cache
def _power_shape(net: str) -> Shape:
    """A hidden power input joins the net of its own name. Ground points down, and the others up."""
    is_flag = net == POWER_FLAG
    pin = _pin("power_out" if is_flag else "power_in", 0j, -DOWN, 0, net, "1", hidden=not is_flag)
    body = _lines(_POWER.get(net, _RAIL))
    return Shape(net, "#FLG" if is_flag else "#PWR", f"(power) {_PLAIN_PINS}", ((*body, pin),))


@cache
def part_shape(kind: str, adjustable: bool = False) -> Shape:
    """A preset's wiper, pin 2, ends where its pin 3 does, which joins the two."""
    body = [tuple(point * DOWN for point in line) for line in BODIES[kind]]
    is_preset = adjustable and kind == "R"
    if adjustable:
        body += _WIPER if is_preset else _ADJUSTING
    pins = [_pin("passive", 0j, DOWN, LEADS[kind], "~", "1")]
    pins += [_pin("passive", PART_LENGTH * DOWN, -DOWN, LEADS[kind], "~", end) for end in ("23" if is_preset else "2")]
    name = _NAMES.get(kind, kind) + ("_ADJUSTABLE" if adjustable else "")
    return Shape(name, kind, _PLAIN_PINS, ((*_lines(body), *pins),))


@cache
def connector_shape(count: int) -> Shape:
    """Its pins face left, from the first down."""
    pins = (_pin("passive", k * CONNECTOR_PITCH, RIGHT, 1.5, "~", str(k + 1)) for k in range(count))
    case = _case(1.5 - 1j, 2.5 + 1j + (count - 1) * CONNECTOR_PITCH)
    return Shape(f"CONNECTOR{count}", "J", "(pin_names hide)", ((*_lines([case]), *pins),))


def package_shape(package: Package) -> Shape:
    """A unit for each amplifier, and a last one for the supply."""
    units = [_amplifier([pin.number for pin in unit.pins]) for unit in package.units]
    supply = list(_lines([_case(-1.5 + 1j, 0.7 + (PART_LENGTH - 1) * DOWN)]))
    for pin, (at, out) in zip(package.supply_pins, SUPPLY_PINS, strict=False):
        use, length = ("input", 1.5) if out == -RIGHT else ("power_in", 1)
        supply.append(_pin(use, at, -out, length, pin.name.upper(), pin.number))
    name = "DIFFERENTIAL_AMPLIFIER" if package.is_differential else _PACKAGES[len(units)]
    return Shape(name, "U", "(pin_names hide)", (*units, tuple(supply)))


def _amplifier(numbers: Sequence[str]) -> tuple[str, ...]:
    """`numbers` are in the order of `OpAmp.nodes`."""
    if len(numbers) == 4:
        body, lead = list(BODIES[DIFFERENTIAL]), 0.0
        outputs = [
            _pin("output", OPAMP_LENGTH - DOWN, -RIGHT, 2, "OUT+", numbers[2]),
            _pin("output", OPAMP_LENGTH + DOWN, -RIGHT, 2, "OUT-", numbers[3]),
        ]
    else:
        lead, squeeze = _OPAMP_LEAD, 1 - 2 * _OPAMP_LEAD / OPAMP_LENGTH
        body = [tuple(complex(lead + squeeze * point.real, point.imag) for point in line) for line in BODIES["U"]]
        outputs = [_pin("output", OPAMP_LENGTH * RIGHT, -RIGHT, lead, "~", numbers[2])]
    inputs = _pin("input", DOWN, RIGHT, lead, "+", numbers[0]), _pin("input", -DOWN, RIGHT, lead, "-", numbers[1])
    return (*_lines(body), *inputs, *outputs)


def _case(a: complex, b: complex) -> Stroke:
    return a, complex(b.real, a.imag), b, complex(a.real, b.imag), a


def _lines(strokes: Iterable[Stroke]) -> Iterator[str]:
    """In a library y runs upward, so each point is mirrored as it is written."""
    for line in strokes:
        points = " ".join(f"(xy {_millimetres(point.conjugate())})" for point in line)
        yield f"(polyline (pts {points}) {_STROKE} (fill (type none)))"


def _pin(use: str, at: complex, way: complex, length: float, name: str, number: str, hidden: bool = False) -> str:
    """`way` leads from the pin's end toward the body."""
    angle = {RIGHT: 0, -DOWN: 90, -RIGHT: 180, DOWN: 270}[way]
    place = f"(at {_millimetres(at.conjugate())} {angle}) (length {length * _STEP_MM:g}){' hide' if hidden else ''}"
    return f'(pin {use} line {place} (name "{name}" {_PIN_FONT}) (number "{number}" {_PIN_FONT}))'


def plain(text: str) -> str:
    """KiCad reads braces as variables and as markup, and has no escape that keeps them from both."""
    return plain_title(text).translate(_PLAIN_BRACES)


@dataclass(frozen=True)
class Item:
    """What all the units of one reference share."""

    ref: str
    value: str
    shape: Shape
    footprint: str = ""
    fields: Mapping[str, str] = field(default_factory=dict)
    """Hidden ones."""
    is_built: bool = True


class Page:
    def __init__(self) -> None:
        self.shapes: dict[str, Shape] = {}
        self._entries: list[str] = []
        self._instances: list[str] = []
        self._powers = 0

    def wire(self, *points: complex) -> None:
        for start, end in pairwise(points):
            self._add(f"wire (pts (xy {_at(start)}) (xy {_at(end)})) {_STROKE}")

    def junction(self, at: complex) -> None:
        self._add(f"junction (at {_at(at)}) (diameter 0) (color 0 0 0 0)")

    def label(self, label: Label) -> None:
        """It lies on top of its wire, and runs on from its point."""
        angle, justify = (180, "right bottom") if label.anchor == "end" else (0, "left bottom")
        self._add(f"label {_quoted(label.name)} (at {_at(label.at)} {angle}) {_effects(justify)}")

    def note(self, note: Text) -> None:
        """Words that SPICE never gets."""
        self.directive(note._replace(text=f"* {note.text}") if _DIRECTIVE.match(note.text) else note)

    def directive(self, note: Text) -> None:
        left = complex(note.box.left, note.at.imag + 0.4 * note.size)
        self._add(f"text {_quoted(note.text)} (at {_at(left)} 0) {_effects('left bottom', note.size)}")

    def net(self, name: str, at: complex, out: complex) -> None:
        """Joins a point to a net, by a symbol or a label that leads `out` from there."""
        if name in POWER_NETS:
            self.power(POWER_NETS[name], at, out)
        else:
            self.label(Label(at, name, "end" if out == -RIGHT else "start"))

    def power(self, name: str, at: complex, out: complex) -> None:
        self._powers += 1
        shape = _power_shape(name)
        ref = f"{shape.letter}{self._powers:02}"
        size = 0 if name in (GND, POWER_FLAG) else 1
        value = Text(at + (1.7 if out.imag else 2.5) * out, name, "middle", size)
        self.place(Item(ref, name, shape), at, out if name == GND else -out, (Text(at, ref, size=0), value))

    def place(self, item: Item, at: complex, step: complex, texts: tuple[Text, Text], unit: int = 1) -> None:
        """`step` is where the symbol's own downward points. `texts` place the reference and value, or hide them."""
        self.shapes[item.shape.name] = item.shape
        angle, mirror = {RIGHT: 90, -RIGHT: 270}.get(step, 0), " (mirror x)" if step == -DOWN else ""
        fields = {"Reference": item.ref, "Value": item.value, "Footprint": item.footprint, "Datasheet": ""}
        tail = ""
        for number, (key, words) in enumerate({**fields, **item.fields}.items()):
            text = texts[number] if number < len(texts) else Text(at, words, size=0)
            look = _effects(_JUSTIFY[text.anchor], hidden=not text.size)
            # A field turns with its symbol, so turning it as far again leaves it level.
            tail += f'\n    (property "{key}" {_quoted(words)} (id {number}) (at {_at(text.at)} {angle % 180}) {look})'
        flag = "yes" if item.is_built else "no"
        place = f"(at {_at(at)} {angle}){mirror} (unit {unit}) (in_bom {flag}) (on_board {flag})"
        ref, value, footprint = map(_quoted, (item.ref, item.value, item.footprint))
        identity = self._add(f'symbol (lib_id "{LIBRARY}:{item.shape.name}") {place}', f"{ref} {unit}", f"{tail}\n  ")
        self._instances.append(
            f'    (path "/{identity}" (reference {ref}) (unit {unit}) (value {value}) (footprint {footprint}))'
        )

    def text(self, title: str, size: complex) -> str:
        lines = [
            "(kicad_sch (version 20211123) (generator synth)",
            f"  (uuid {_uuid(f'sheet {title}')})",
            f"  (paper {_paper(size)})",
            f"  (title_block (title {_quoted(title)}))",
            "  (lib_symbols",
            *(shape.text(f"{LIBRARY}:") for shape in self.shapes.values()),
            "  )",
            *self._entries,
            '  (sheet_instances (path "/" (page "1")))',
            "  (symbol_instances",
            *self._instances,
            "  )",
        ]
        return "\n".join([*lines, ")", ""])

    def _add(self, body: str, key: str = "", tail: str = "") -> uuid.UUID:
        """Its UUID follows from its key, so a part keeps its place on the board when the values change."""
        identity = _uuid(key or body)
        self._entries.append(f"  ({body} (uuid {identity}){tail})")
        return identity


def _at(point: complex) -> str:
    return _millimetres(point + _CORNER)


def _uuid(key: str) -> uuid.UUID:
    return uuid.uuid5(uuid.NAMESPACE_OID, f"{LIBRARY} {key}")


def _paper(size: complex) -> str:
    need = (_CORNER + size + _BEYOND) * _STEP_MM
    for name, (long, short) in _PAPERS_MM.items():
        for width, height, way in ((long, short, ""), (short, long, " portrait")):
            if need.real <= width and need.imag <= height:
                return f'"{name}"{way}'
    return f'"User" {math.ceil(need.real)} {math.ceil(need.imag)}'
