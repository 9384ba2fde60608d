"""The symbols of a KiCad project, and the words of its format."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from synth.export.board.board import Package
from synth.export.schematic.primitives import DIFFERENTIAL, DOWN, OPAMP_LENGTH, PART_LENGTH, RIGHT
from synth.export.schematic.strokes import BODIES, GROUND_STROKES, LEADS, Stroke

STEP_MM = 2.54
LIBRARY = "synth"
GND, POWER_FLAG = "GND", "PWR_FLAG"
SUPPLY_PINS = ((0j, -DOWN), (PART_LENGTH * DOWN, DOWN), (-3 + 3.5j, -RIGHT), (-3 + 1.5j, -RIGHT))
"""Where each of `Package.supply_pins` ends, and the way out. They are a unit of their own, off the signal's path."""
CONNECTOR_PITCH = 2 * DOWN
STROKE = "(stroke (width 0) (type default) (color 0 0 0 0))"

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
            look = effects("left", hidden=not text)
            lines.append(f'      (property "{key}" "{text}" (id {number}) (at 5.08 {-2.54 * number:z} 0) {look})')
        for number, unit in enumerate(self.units, 1):
            lines += [f'      (symbol "{self.name}_{number}_1"', *(f"        {item}" for item in unit), "      )"]
        return "\n".join([*lines, "    )"])


def millimetres(point: complex) -> str:
    return f"{point.real * STEP_MM:z.3f} {point.imag * STEP_MM:z.3f}"


def quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def effects(justify: str = "", size: float = 1.0, hidden: bool = False) -> str:
    font = f"(font (size {_FONT_MM * size:g} {_FONT_MM * size:g}))"
    return f"(effects {font}{f' (justify {justify})' if justify else ''}{' hide' if hidden else ''})"


def library_text(shapes: Iterable[Shape]) -> str:
    return "\n".join(["(kicad_symbol_lib (version 20211014) (generator synth)", *map(Shape.text, shapes), ")", ""])


@cache
def power_shape(net: str) -> Shape:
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
        points = " ".join(f"(xy {millimetres(point.conjugate())})" for point in line)
        yield f"(polyline (pts {points}) {STROKE} (fill (type none)))"


def _pin(use: str, at: complex, way: complex, length: float, name: str, number: str, hidden: bool = False) -> str:
    """`way` leads from the pin's end toward the body."""
    angle = {RIGHT: 0, -DOWN: 90, -RIGHT: 180, DOWN: 270}[way]
    place = f"(at {millimetres(at.conjugate())} {angle}) (length {length * STEP_MM:g}){' hide' if hidden else ''}"
    return f'(pin {use} line {place} (name "{name}" {_PIN_FONT}) (number "{number}" {_PIN_FONT}))'
