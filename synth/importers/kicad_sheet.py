"""What a .kicad_sch holds: its parts with their fields and pins, its nets and its texts."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from synth.circuit.circuit import GROUND
from synth.errors import InputError
from synth.importers.listing import Listing, Nets, Point

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|[()]|[^\s()"]+', re.DOTALL)
_STEPS_A_MM = 1000
_GROUNDS = ("0", "GND")
_OTHER_GROUNDS = re.compile(r"(?i)[ADS]?GND\w*|earth\w*")


@dataclass
class Node:
    """A list in brackets: its words, the first of which is its tag, and the lists within it."""

    line: int
    words: list[str] = field(default_factory=list)
    spans: list[tuple[int, int]] = field(default_factory=list)
    children: list["Node"] = field(default_factory=list)

    def all(self, *tags: str) -> Iterator["Node"]:
        return (child for child in self.children if child.words and child.words[0] in tags)

    def of(self, tag: str) -> list[str]:
        return next((child.words[1:] for child in self.all(tag)), [])

    def word(self, tag: str, default: str = "") -> str:
        return (self.of(tag) or [default])[0]


@dataclass(frozen=True)
class Pin:
    number: str
    name: str
    role: str
    unit: int
    at: Point


@dataclass
class Part:
    """All the units of one reference."""

    line: int
    ref: str
    symbol: str
    fields: dict[str, str] = field(default_factory=dict)
    """By name, in lower case."""
    spans: dict[str, list[tuple[int, int]]] = field(default_factory=dict)
    """Where each field's text stands in the file, quotes included."""
    pins: dict[str, Pin] = field(default_factory=dict)
    is_excluded: bool = False


class Sheet:
    def __init__(self, text: str, listing: Listing) -> None:
        root = _parse(text, listing)
        for sheet in root.all("sheet"):
            raise listing.error(sheet.line, "sub-sheets are not read; give the filter's own sheet, or export a netlist")
        self.parts: dict[str, Part] = {}
        self.power: list[tuple[Point, str]] = []
        """Each power symbol's pin and name."""
        try:
            self._read(root, listing)
        except InputError:
            raise
        except (ValueError, IndexError, OverflowError):
            raise InputError(f"{listing.path}: this schematic is damaged; save it again in KiCad") from None

    def _read(self, root: Node, listing: Listing) -> None:
        library = {each.words[1]: each for group in root.all("lib_symbols") for each in group.all("symbol")}
        # KiCad 6 keeps the references here; the fields may be stale.
        paths = (path for group in root.all("symbol_instances") for path in group.all("path"))
        refs = {path.words[1].rpartition("/")[2]: path.word("reference") for path in paths}
        for symbol in root.all("symbol"):
            name = symbol.word("lib_name") or symbol.word("lib_id")
            if name not in library:
                raise listing.error(symbol.line, f"the symbol {name} is not in the file; save it again in KiCad")
            self._place(symbol, library[name], refs.get(symbol.word("uuid"), ""), listing)
        drawn = root.all("label", "global_label", "hierarchical_label")
        labels = [*self.power, *((_point(label.of("at")), label.words[1]) for label in drawn)]
        names = {name for _, name in labels}
        grounds = {name for name in names if name.upper() in _GROUNDS}
        grounds = grounds or set(sorted(filter(_OTHER_GROUNDS.fullmatch, names))[:1])
        lines = [[_point(xy.words[1:]) for pts in wire.all("pts") for xy in pts.all("xy")] for wire in root.all("wire")]
        self.nets = Nets(
            [(line[0], line[1]) for line in lines],
            [_point(junction.of("at")) for junction in root.all("junction")],
            [(at, GROUND if name in grounds else name) for at, name in labels],
            (),
        )
        texts = (each for each in root.all("text", "text_box") if each.word("exclude_from_sim") != "yes")
        self.texts = [(each.line, each.words[1]) for each in texts]

    def _place(self, symbol: Node, drawn: Node, ref: str, listing: Listing) -> None:
        properties = {each.words[1].lower(): each for each in symbol.all("property")}
        fields = {key: each.words[2] for key, each in properties.items() if each.words[2] not in ("", "~")}
        ref, pins = ref or fields.get("reference", "?"), list(_pins(symbol, drawn))
        if ref.startswith("#") or any(drawn.all("power")):
            self.power += [(pin.at, fields.get("value", pin.name)) for pin in pins if pin.role == "power_in"]
            return
        part = self.parts.setdefault(ref, Part(symbol.line, ref, symbol.word("lib_id")))
        if any(pin.unit and pin.number in part.pins and part.pins[pin.number].unit == pin.unit for pin in pins):
            raise listing.error(symbol.line, f"two parts are called {ref}; annotate the schematic in KiCad")
        part.fields = fields | part.fields
        for key, each in properties.items():
            part.spans.setdefault(key, []).append(each.spans[2])
        part.pins |= {pin.number: pin for pin in pins}
        part.is_excluded |= (
            "yes" in (symbol.word("exclude_from_sim"), symbol.word("dnp"))
            or fields.get("sim.enable") == "0"
            or fields.get("spice_netlist_enabled", "Y")[0].upper() in "NF0"
        )


def _pins(symbol: Node, drawn: Node) -> Iterator[Pin]:
    """The library's y points up and the sheet's down. A symbol is turned anticlockwise, and then mirrored."""
    at, mirror = symbol.of("at"), symbol.word("mirror")
    (x0, y0), turns = _point(at), round(float(at[2]) / 90) % 4 if len(at) > 2 else 0
    placed = int(symbol.word("unit", "1")), int(symbol.word("convert") or symbol.word("body_style", "1"))
    for body in drawn.all("symbol"):
        unit, style = map(int, body.words[1].split("_")[-2:])
        if unit in (0, placed[0]) and style in (0, placed[1]):
            for pin in body.all("pin"):
                x, y = _point(pin.of("at"))
                for _ in range(turns):
                    x, y = -y, x
                point = x0 + (-x if mirror == "y" else x), y0 + (y if mirror == "x" else -y)
                yield Pin(pin.word("number"), pin.word("name"), pin.words[1], unit, point)


def _point(words: list[str]) -> Point:
    return round(float(words[0]) * _STEPS_A_MM), round(float(words[1]) * _STEPS_A_MM)


def _parse(text: str, listing: Listing) -> Node:
    stack, line, last = [Node(1)], 1, 0
    for token in _TOKEN.finditer(text):
        word = token[0]
        if word == "(":
            line, last = line + text.count("\n", last, token.start()), token.start()
            stack[-1].children.append(Node(line))
            stack.append(stack[-1].children[-1])
        elif word != ")":
            if word[0] == '"':
                word = re.sub(r"\\(.)", lambda escape: "\n" if escape[1] == "n" else escape[1], word[1:-1])
            stack[-1].words.append(word)
            stack[-1].spans.append(token.span())
        elif len(stack) > 1:
            stack.pop()
    root = next(stack[0].all("kicad_sch"), None)
    if root is None or len(stack) > 1:
        raise InputError(f"{listing.path}: this is not a whole KiCad schematic; save it again in KiCad 6 or later")
    return root
