"""An LTspice .asc as a netlist."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from synth.circuit.circuit import GROUND
from synth.errors import InputError
from synth.importers.listing import Edit, Listing, Nets, Point, Wire, element_name, no_value_for
from synth.inputs.text import read_text
from synth.spice.numbers import write_number
from synth.spice.writer import PARASITIC

_ON_THE_LINE = ("spicemodel", "value", "value2", "spiceline", "spiceline2")
"""The attributes that follow an element's nodes, in order."""
_RATINGS = re.compile(r"(?i)(?<!\S)(?:v|irms|ipk|pwr|mfg|pn|type)=(?:\"[^\"]*\"|\S+)")
"""What LTspice's parts list puts on a passive part, and the simulation does not use."""
_READERS_OWN = re.compile(r"opamp|level\.?([12]|3[ab])")
_NUMBER = r" +(-?\d{1,9})"
_STATEMENTS = {
    "WIRE": _NUMBER * 4,
    "FLAG": _NUMBER * 2 + r" +(.+)",
    "SYMBOL": r" +(.+?)" + _NUMBER * 2 + r" +([RM])(0|90|180|270)",
    "SYMATTR": r" +(\w+) *(.*)",
    "TEXT": r" [^!;]*([!;]?)(.*)",
}


@dataclass(frozen=True)
class Shape:
    pins: tuple[Point, ...]
    attributes: dict[str, str] = field(default_factory=dict)
    """By name, in lower case."""
    opamp_pins: tuple[int, ...] = ()
    """For an op-amp, which pins are its plus input, its minus input and its output."""


def _plain(prefix: str, *pins: Point, **attributes: str) -> Shape:
    return Shape(pins, {"prefix": prefix, **attributes})


_LONG, _SHORT = ((16, 16), (16, 96)), ((16, 0), (16, 64))
_VOLTAGE, _CURRENT = ((0, 16), (0, 96)), ((0, 0), (0, 80))
_SENSE = ((-48, 32), (-48, 80))
_BIPOLAR = ((64, 0), (0, 48), (64, 96))
_CENTRED = ((-32, 16), (-32, -16), (0, -32), (0, 32), (32, 0))

FIVE_PIN_OPAMPS = tuple(
    Shape(tuple((x, y + drop) for x, y in _CENTRED), {"prefix": "X"}, (0, 1, 4)) for drop in (64, 0)
)
"""The two outlines of the parts in the Opamps folder. Their pins are in+, in-, V+, V- and out."""

_UNIVERSAL = Shape(_CENTRED, {"prefix": "X", "spicemodel": "level2", "value2": "Avol=1Meg GBW=10Meg"}, (0, 1, 4))
_THREE_PIN = Shape(
    ((-32, 48), (-32, 80), (32, 64)),
    {"prefix": "X", "value": "opamp", "spiceline": "Aol=100K", "spiceline2": "GBW=10Meg"},
    (1, 0, 2),
)
BUILT_IN = {
    name: shape
    for names, shape in {
        "res europeanresistor": _plain("R", *_LONG),
        "cap polcap xtal europeancap europeanpolcap": _plain("C", *_SHORT),
        "ind ind2 europeaninductor": _plain("L", *_LONG),
        "voltage signal battery": _plain("V", *_VOLTAGE),
        "cell": _plain("V", (0, 0), (0, 64)),
        "current": _plain("I", *_CURRENT),
        "e": _plain("E", *_VOLTAGE, *_SENSE),
        "e2": _plain("E", *_VOLTAGE, *_SENSE[::-1]),
        "g": _plain("G", *_VOLTAGE[::-1], *_SENSE),
        "g2": _plain("G", *_VOLTAGE[::-1], *_SENSE[::-1]),
        "f": _plain("F", *_CURRENT),
        "h": _plain("H", *_VOLTAGE),
        "bv": _plain("B", *_VOLTAGE),
        "bi": _plain("B", *_CURRENT),
        "bi2": _plain("B", *_CURRENT[::-1]),
        "diode schottky zener led varactor": _plain("D", *_SHORT, value="D"),
        "npn": _plain("Q", *_BIPOLAR, value="NPN"),
        "pnp": _plain("Q", *_BIPOLAR, value="PNP"),
        "njf": _plain("J", (48, 0), (0, 64), (48, 96), value="NJF"),
        "pjf": _plain("J", (48, 0), (0, 64), (48, 96), value="PJF"),
        "tline": _plain("T", (-48, -16), (-48, 16), (48, -16), (48, 16), value="Td=50n Z0=50"),
        "opamp": _THREE_PIN,
        "opamp2": FIVE_PIN_OPAMPS[0],
        "universalopamp universalopamp1 universalopamp2": _UNIVERSAL,
    }.items()
    for name in names.split()
}

_ROLES = (r"in\+|\+in|\+|noninvin|inp", r"in-|-in|-|invin|in[nm]", r"v?out(put)?")
_SUPPLY = r"v[+-]|[+-]v|v(cc|ee|dd|ss)|vs[+-]"


def read_asy(path: Path) -> Shape:
    text = read_text(path, "symbol")
    pins = []
    for number, (x, y, rest) in enumerate(re.findall(r"(?m)^PIN +(-?\d+) +(-?\d+).*((?:\nPINATTR .*)*)", text)):
        order, name = re.search(r"SpiceOrder +(\d+)", rest), re.search(r"PinName +(\S+)", rest)
        pins.append((int(order[1]) if order else number, (int(x), int(y)), name[1].lower() if name else ""))
    if not text.lstrip().lower().startswith("version"):
        raise InputError(f"{path}: this is not an LTspice symbol; put the right file in its place")
    pins.sort()
    names = [name for _, _, name in pins]
    roles = tuple(k for role in _ROLES for k, name in enumerate(names) if re.fullmatch(role, name))
    is_opamp = len(roles) == len(_ROLES) == sum(not re.fullmatch(_SUPPLY, name) for name in names)
    attributes = {key.lower(): value.strip() for key, value in re.findall(r"(?m)^SYMATTR +(\w+) +(.*)", text)}
    return Shape(tuple(point for _, point, _ in pins), attributes, roles if is_opamp else ())


@dataclass
class _Symbol:
    line: int
    name: str
    at: Point
    is_mirrored: bool
    quarter_turns: int
    attributes: dict[str, str] = field(default_factory=dict)
    value_span: tuple[int, int] | None = None

    @property
    def ref(self) -> str:
        return self.attributes.get("instname") or f"_{self.line}"

    def pins(self, shape: Shape) -> list[Point]:
        """It is turned clockwise, and then mirrored from left to right."""
        points = list(shape.pins)
        for _ in range(self.quarter_turns):
            points = [(-y, x) for x, y in points]
        return [(self.at[0] + (-x if self.is_mirrored else x), self.at[1] + y) for x, y in points]


class _Sheet:
    def __init__(self, text: str, listing: Listing) -> None:
        self.wires: list[Wire] = []
        self.flags: list[tuple[Point, str]] = []
        self.symbols: list[_Symbol] = []
        self.directives: list[tuple[int, str]] = []
        if not text.lstrip("\ufeff \r\n").lower().startswith("version"):
            raise InputError(f"{listing.path}: this is not an LTspice schematic; if it is a netlist, name it .cir")
        for number, line in enumerate(re.finditer(r"[ \t]*([^\r\n]*?)[ \t]*(?:\r*\n|\r|\Z)", text), 1):
            word = line[1].partition(" ")[0].upper()
            if word in _STATEMENTS:
                match = re.compile(_STATEMENTS[word]).fullmatch(text, line.start(1) + len(word), line.end(1))
                if match is None or (word == "SYMATTR" and not self.symbols):
                    raise listing.error(number, f"cannot read {line[1][:60]!r}; save the file again in LTspice")
                self._take(word, match, number)

    def _take(self, word: str, match: re.Match[str], line: int) -> None:
        if word == "WIRE":
            self.wires.append(((int(match[1]), int(match[2])), (int(match[3]), int(match[4]))))
        elif word == "FLAG":
            name = match[3].lower()
            self.flags.append(((int(match[1]), int(match[2])), GROUND if name == "gnd" else name))
        elif word == "SYMBOL":
            at = int(match[2]), int(match[3])
            self.symbols.append(_Symbol(line, match[1], at, match[4] == "M", int(match[5]) // 90))
        elif word == "SYMATTR":
            self.symbols[-1].attributes[match[1].lower()] = "" if match[2] == '""' else match[2]
            if match[1].lower() == "value":
                self.symbols[-1].value_span = match.span(2)
        elif match[1] == "!":
            lines = re.sub(r"\\([\\n])", lambda escape: "\n" if escape[1] == "n" else "\\", match[2])
            self.directives.append((line, lines))


def listing_of(path: Path) -> Listing:
    listing = Listing(path)
    sheet = _Sheet(read_text(path, "schematic"), listing)
    known = [_known_shape(symbol, listing) for symbol in sheet.symbols]
    pins = [pin for symbol, shape in zip(sheet.symbols, known, strict=True) if shape for pin in symbol.pins(shape)]
    nets = Nets(sheet.wires, [*pins, *(end for wire in sheet.wires for end in wire)], sheet.flags, pins)
    for line, text in sheet.directives:
        listing.add_directives(line, re.sub(r"(?m)^Cstray_.*", rf"\g<0> ; {PARASITIC}", text))
    for symbol, shape in zip(sheet.symbols, known, strict=True):
        _add(symbol, shape or _opamp_shape(symbol, nets, listing), nets, listing)
    return listing.finish()


def value_edits(text: str, path: Path, values: Mapping[str, float]) -> Iterator[Edit]:
    listing, spans = Listing(path), {}
    for symbol in _Sheet(text, listing).symbols:
        shape = _known_shape(symbol, listing)
        if shape and symbol.value_span and (kind := _kind(shape.attributes | symbol.attributes)) in "RLC":
            spans[element_name(kind, symbol.ref).upper()] = symbol.value_span
    for ref, value in values.items():
        if ref not in spans:
            raise no_value_for(path, ref)
        start, end = spans[ref]
        # Parasitics or a tolerance may follow the value.
        rest = re.search(r"\s+\w+\s*=", text[start:end])
        yield Edit(start, start + rest.start() if rest else end, write_number(value))


def _kind(attributes: Mapping[str, str]) -> str:
    return (attributes.get("prefix") or "X")[0].upper()


def _known_shape(symbol: _Symbol, listing: Listing) -> Shape | None:
    if path := listing.beside(f"{symbol.name}.asy"):
        return read_asy(path)
    return BUILT_IN.get(PureWindowsPath(symbol.name).name.lower())


def _opamp_shape(symbol: _Symbol, nets: Nets, listing: Listing) -> Shape:
    """A part of the Opamps folder, if the wires meet all five pins of one of its outlines."""
    name = PureWindowsPath(symbol.name)
    fitting = [shape for shape in FIVE_PIN_OPAMPS if all(map(nets.is_wired, symbol.pins(shape)))]
    if len(fitting) != 1 or name.parent.name.lower() not in ("opamps", ""):
        raise listing.error(
            symbol.line,
            f"{symbol.ref} has the symbol {name.name}, which synth does not know; put {name.name}.asy and its model "
            "beside the schematic, or export the SPICE netlist and give that",
        )
    return Shape(fitting[0].pins, {"prefix": "X", "value": name.name}, fitting[0].opamp_pins)


def _add(symbol: _Symbol, shape: Shape, nets: Nets, listing: Listing) -> None:
    attributes = shape.attributes | symbol.attributes
    kind, nodes = _kind(attributes), [nets.at(pin) for pin in symbol.pins(shape)]
    name = element_name(kind, symbol.ref)
    if not nodes:
        return
    listing.include(symbol.line, attributes.get("modelfile", ""))
    if re.search(r"(?i)\.(sub|lib|mod|cir|txt)$", attributes.get("spicemodel", "")):
        # Then SpiceModel is the library, and Value2, if there is one, the subcircuit in it.
        listing.include(symbol.line, attributes.pop("spicemodel"))
        if attributes.get("value2") and "=" not in attributes["value2"].split()[0]:
            attributes["value"] = attributes.pop("value2")
    rest = " ".join(attributes.get(key, "") for key in _ON_THE_LINE).strip()
    if kind in "RLC":
        if attributes.get("value", kind) in ("", kind):
            raise listing.error(symbol.line, f"{symbol.ref} has no value; give it one")
        rest = _RATINGS.sub("", rest)
    elif kind in "VI":
        rest = rest or "0"
    elif kind == "X":
        model = rest.partition(" ")[0] or PureWindowsPath(symbol.name).name
        if model.lower() not in listing.subcircuits and not _READERS_OWN.fullmatch(model.lower()):
            if not shape.opamp_pins:
                raise listing.error(
                    symbol.line,
                    f"{symbol.ref} needs the subcircuit {model}; put its file beside the schematic and name it "
                    "in a .lib directive, or export the SPICE netlist and give that",
                )
            listing.add_opamp(symbol.line, symbol.ref, model, *(nodes[k] for k in shape.opamp_pins))
            return
        rest = rest or model
    elif rest.upper() in ("D", "NPN", "PNP", "NJF", "PJF"):
        listing.add_directives(symbol.line, f".model {rest} {rest}")
    listing.add(symbol.line, name, *nodes, rest)
