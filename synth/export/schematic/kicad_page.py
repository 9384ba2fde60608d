"""One sheet in KiCad 6's format, which later versions open too."""

import math
import re
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from synth.circuit.circuit import GROUND, SUPPLY
from synth.export.board.board import NEGATIVE_RAIL, POSITIVE_RAIL
from synth.export.schematic.kicad_library import (
    GND,
    LIBRARY,
    POWER_FLAG,
    STEP_MM,
    STROKE,
    Shape,
    effects,
    millimetres,
    power_shape,
    quoted,
)
from synth.export.schematic.primitives import DOWN, RIGHT, Label, Text
from synth.spice.writer import plain_title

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
            self._add(f"wire (pts (xy {_at(start)}) (xy {_at(end)})) {STROKE}")

    def junction(self, at: complex) -> None:
        self._add(f"junction (at {_at(at)}) (diameter 0) (color 0 0 0 0)")

    def label(self, label: Label) -> None:
        """It lies on top of its wire, and runs on from its point."""
        angle, justify = (180, "right bottom") if label.anchor == "end" else (0, "left bottom")
        self._add(f"label {quoted(label.name)} (at {_at(label.at)} {angle}) {effects(justify)}")

    def note(self, note: Text) -> None:
        """Words that SPICE never gets."""
        self.directive(note._replace(text=f"* {note.text}") if _DIRECTIVE.match(note.text) else note)

    def directive(self, note: Text) -> None:
        left = complex(note.box.left, note.at.imag + 0.4 * note.size)
        self._add(f"text {quoted(note.text)} (at {_at(left)} 0) {effects('left bottom', note.size)}")

    def net(self, name: str, at: complex, out: complex) -> None:
        """Joins a point to a net, by a symbol or a label that leads `out` from there."""
        if name in POWER_NETS:
            self.power(POWER_NETS[name], at, out)
        else:
            self.label(Label(at, name, "end" if out == -RIGHT else "start"))

    def power(self, name: str, at: complex, out: complex) -> None:
        self._powers += 1
        shape = power_shape(name)
        ref = f"{shape.letter}{self._powers:02}"
        value = Text(at + (1.7 if out.imag else 2.5) * out, name, "middle", size=name not in (GND, POWER_FLAG))
        self.place(Item(ref, name, shape), at, out if name == GND else -out, (Text(at, ref, size=0), value))

    def place(self, item: Item, at: complex, step: complex, texts: tuple[Text, Text], unit: int = 1) -> None:
        """`step` is where the symbol's own downward points. `texts` place the reference and value, or hide them."""
        self.shapes[item.shape.name] = item.shape
        angle, mirror = {RIGHT: 90, -RIGHT: 270}.get(step, 0), " (mirror x)" if step == -DOWN else ""
        fields = {"Reference": item.ref, "Value": item.value, "Footprint": item.footprint, "Datasheet": ""}
        tail = ""
        for number, (key, words) in enumerate({**fields, **item.fields}.items()):
            text = texts[number] if number < len(texts) else Text(at, words, size=0)
            look = effects(_JUSTIFY[text.anchor], hidden=not text.size)
            # A field turns with its symbol, so turning it as far again leaves it level.
            tail += f'\n    (property "{key}" {quoted(words)} (id {number}) (at {_at(text.at)} {angle % 180}) {look})'
        flag = "yes" if item.is_built else "no"
        place = f"(at {_at(at)} {angle}){mirror} (unit {unit}) (in_bom {flag}) (on_board {flag})"
        ref, value, footprint = map(quoted, (item.ref, item.value, item.footprint))
        identity = self._add(f'symbol (lib_id "{LIBRARY}:{item.shape.name}") {place}', f"{ref} {unit}", f"{tail}\n  ")
        self._instances.append(
            f'    (path "/{identity}" (reference {ref}) (unit {unit}) (value {value}) (footprint {footprint}))'
        )

    def text(self, title: str, size: complex) -> str:
        lines = [
            "(kicad_sch (version 20211123) (generator synth)",
            f"  (uuid {_uuid(f'sheet {title}')})",
            f"  (paper {_paper(size)})",
            f"  (title_block (title {quoted(title)}))",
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
    return millimetres(point + _CORNER)


def _uuid(key: str) -> uuid.UUID:
    return uuid.uuid5(uuid.NAMESPACE_OID, f"{LIBRARY} {key}")


def _paper(size: complex) -> str:
    need = (_CORNER + size + _BEYOND) * STEP_MM
    for name, (long, short) in _PAPERS_MM.items():
        for width, height, way in ((long, short, ""), (short, long, " portrait")):
            if need.real <= width and need.imag <= height:
                return f'"{name}"{way}'
    return f'"User" {math.ceil(need.real)} {math.ceil(need.imag)}'
