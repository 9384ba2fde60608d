"""What a schematic is made of, and the space that each primitive takes.

A point is a complex number of grid steps, with y downward. A step is 16 of LTspice's units and 2.54 mm in KiCad.
Pins and wires lie on whole steps, and the symbols have the sizes of LTspice's, which alone are not ours to choose.
"""

import cmath
import math
from collections.abc import Iterable
from typing import NamedTuple, Self
from unicodedata import east_asian_width

RIGHT, DOWN = 1 + 0j, 1j
PART_LENGTH = 5
OPAMP_LENGTH = 4
LINE_HEIGHT = 1.3
DIFFERENTIAL = "D"
AMPLIFIERS = ("U", DIFFERENTIAL)
"""The kinds of symbol of an op-amp and of a fully differential amplifier."""

_LABEL_SIZE = 1.4
"""LTspice shows a net's name at a size of its own."""
Stroke = tuple[complex, ...]


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    def moved(self, by: complex) -> "Box":
        return Box(self.left + by.real, self.top + by.imag, self.right + by.real, self.bottom + by.imag)


def hull(boxes: Iterable[Box]) -> Box:
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return Box(min(lefts), min(tops), max(rights), max(bottoms))


def _box(a: complex, b: complex) -> Box:
    return Box(min(a.real, b.real), min(a.imag, b.imag), max(a.real, b.real), max(a.imag, b.imag))


def text_width(text: str) -> float:
    """Enough for the common sans-serif faces and for KiCad's strokes."""
    return sum(
        0.4 if letter in " .:" else 1.05 if letter in "MWmw@%" or east_asian_width(letter) in "WF" else 0.7
        for letter in text
    )


class Text(NamedTuple):
    at: complex
    """Half way up the letters, at the text's start, middle or end."""
    text: str
    anchor: str = "start"
    size: float = 1.0

    @property
    def box(self) -> Box:
        size = complex(text_width(self.text), LINE_HEIGHT) * self.size
        corner = self.at - complex(size.real * {"start": 0, "middle": 0.5, "end": 1}[self.anchor], size.imag / 2)
        return _box(corner, corner + size)


class Wire(NamedTuple):
    at: complex
    run: complex

    @property
    def end(self) -> complex:
        return self.at + self.run

    @property
    def box(self) -> Box:
        return _box(self.at, self.end)


class Ground(NamedTuple):
    at: complex

    @property
    def box(self) -> Box:
        return Box(-1, 0, 1, 1.2).moved(self.at)


class Label(NamedTuple):
    """A net's name. All wires with the same name are joined."""

    at: complex
    name: str
    anchor: str = "middle"
    """In the middle it stands on a wire. Otherwise it starts or ends where a wire stops."""

    @property
    def text(self) -> Text:
        return Text(self.at + {"start": 0.4, "middle": -0.95j, "end": -0.4}[self.anchor], self.name, self.anchor)

    @property
    def box(self) -> Box:
        return hull((self.text._replace(size=_LABEL_SIZE).box, _box(self.at, self.at)))


class Symbol(NamedTuple):
    """A part or the source, from its first pin; or an op-amp, from between its inputs."""

    at: complex
    kind: str
    """R, L, C, V, or one of `AMPLIFIERS`."""
    ref: str
    value: str
    step: complex
    """From a part's first pin toward its second; from an op-amp's middle to its plus input."""

    @property
    def pins(self) -> tuple[complex, ...]:
        if self.kind == DIFFERENTIAL:
            inputs = self.at + self.step, self.at - self.step
            return *inputs, inputs[1] + OPAMP_LENGTH, inputs[0] + OPAMP_LENGTH
        if self.kind == "U":
            return self.at + self.step, self.at - self.step, self.at + OPAMP_LENGTH
        return self.at, self.at + PART_LENGTH * self.step

    @property
    def texts(self) -> tuple[Text, Text]:
        """The reference and the value."""
        if self.kind == DIFFERENTIAL:
            return Text(self.at + 1.5 - 2.2j, self.ref), Text(self.at + 1.5 + 2.2j, self.value)
        if self.kind == "U":
            return Text(self.at + 2 - 1.9j, self.ref), Text(self.at + 2 + 1.9j, self.value)
        if self.step == DOWN:
            first, anchor = complex(self._half_width + 0.5, (PART_LENGTH - LINE_HEIGHT) / 2), "start"
        else:
            first, anchor = complex(PART_LENGTH / 2, -1.8 - LINE_HEIGHT), "middle"
        return Text(self.at + first, self.ref, anchor), Text(self.at + first + LINE_HEIGHT * DOWN, self.value, anchor)

    @property
    def _half_width(self) -> int:
        return 2 if self.kind in "UV" else 1

    @property
    def body(self) -> Box:
        if self.kind == DIFFERENTIAL:
            return Box(0, -2, OPAMP_LENGTH, 2).moved(self.at)
        side = self._half_width * DOWN * (RIGHT if self.kind == "U" else self.step)
        return _box(self.at - side, self.pins[-1] + side)

    @property
    def box(self) -> Box:
        return hull((self.body, *(text.box for text in self.texts if text.text)))


Primitive = Text | Wire | Ground | Label | Symbol


class Figure(NamedTuple):
    """Primitives that move as one. The signal enters at the origin and leaves at `end`."""

    primitives: tuple[Primitive, ...]
    box: Box
    end: complex = 0j

    @classmethod
    def of(cls, *items: "Primitive | Figure", end: complex = 0j) -> Self:
        primitives: list[Primitive] = []
        for item in items:
            if isinstance(item, Figure):
                primitives += item.primitives
            elif not isinstance(item, Wire) or item.run:
                primitives.append(item)
        return cls(tuple(primitives), hull(item.box for item in items), end)

    def moved(self, by: complex) -> "Figure":
        primitives = tuple(primitive._replace(at=primitive.at + by) for primitive in self.primitives)
        return Figure(primitives, self.box.moved(by), self.end + by)


def wire(start: complex, end: complex) -> Wire:
    return Wire(start, end - start)


_MIDDLE = PART_LENGTH / 2


def _arc(centre: complex, radius: float, turns: float, points: int) -> Stroke:
    """From its left end, over the top."""
    return tuple(centre - cmath.rect(radius, math.tau * turns * k / points) for k in range(points + 1))


_ZIGZAG = tuple(complex(1.25 + k / 2, 0.55 * (-1) ** (k + 1)) for k in range(6))
_COIL = tuple(point for k in range(4) for point in _arc(_MIDDLE + 0.9 * (k - 1.5), 0.45, 0.5, 8))
_SINE = tuple(_MIDDLE + complex(0.4 * math.sin(math.tau * k / 16), k / 10) for k in range(-8, 9))

BODIES: dict[str, tuple[Stroke, ...]] = {
    "R": ((1, *_ZIGZAG, PART_LENGTH - 1),),
    "L": (_COIL,),
    "C": tuple((_MIDDLE + side - 0.95j, _MIDDLE + side + 0.95j) for side in (-0.3, 0.3)),
    "X": (
        *((_MIDDLE + side - 0.7j, _MIDDLE + side + 0.7j) for side in (-0.7, 0.7)),
        tuple(_MIDDLE + corner for corner in (-0.35 - 0.95j, 0.35 - 0.95j, 0.35 + 0.95j, -0.35 + 0.95j, -0.35 - 0.95j)),
    ),
    "V": (_arc(_MIDDLE, 1.5, 1, 40), _SINE),
    "U": ((-2j, OPAMP_LENGTH, 2j, -2j), (0.3 - 0.9j, 1 - 0.9j), (0.3 + 0.9j, 1 + 0.9j), (0.65 + 0.55j, 0.65 + 1.25j)),
}
"""A part runs right from its first pin. An op-amp has its plus input below."""

_NEGATIVE_OUTPUT: tuple[Stroke, ...] = ((2 + 1j, OPAMP_LENGTH + 1j), (1.4 + 0.6j, 2 + 0.6j))
_POSITIVE_OUTPUT: tuple[Stroke, ...] = ((2 - 1j, OPAMP_LENGTH - 1j), (1.4 - 0.6j, 2 - 0.6j), (1.7 - 0.9j, 1.7 - 0.3j))
BODIES[DIFFERENTIAL] = BODIES["U"] + _NEGATIVE_OUTPUT + _POSITIVE_OUTPUT

LEADS = {"R": 1.0, "L": _MIDDLE - 1.8, "C": _MIDDLE - 0.3, "X": _MIDDLE - 0.7, "V": 1.0}
"""From each pin to the body."""

GROUND_STROKES: tuple[Stroke, ...] = ((-0.9, 0.9), (-0.55 + 0.4j, 0.55 + 0.4j), (-0.2 + 0.8j, 0.2 + 0.8j))
