"""A KiCad project: the schematic of the whole board, its symbols and its SPICE models."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from synth.circuit.circuit import GROUND, SUPPLY, Circuit, Part
from synth.export.board.assembly import CONNECTOR, DECOUPLING, Board, Component, Pin, board_of
from synth.export.record import Record
from synth.export.schematic import kicad_format, kicad_items
from synth.export.schematic.layout import NO_BACKSLASH, lay_out
from synth.export.schematic.network import Lettering
from synth.export.schematic.primitives import DOWN, RIGHT, Label, Symbol, Text, text_width
from synth.spice.writer import LINEAR_OPTIONS, Names, narrow_sweep

_TITLE_BLOCK_LETTERS = 48
_PROJECT = {"meta": {"filename": "filter.kicad_pro", "version": 1}}
"""KiCad fills in its defaults, so no rule of its check is turned off."""
_SYMBOL_TABLE = f"""(sym_lib_table
  (lib (name "{kicad_format.LIBRARY}")(type "KiCad")(uri "${{KIPRJMOD}}/filter.kicad_sym")(options "")(descr ""))
)
"""
_LEAST_WIDTH = 100
"""Of a row. It fits an A4 sheet."""
_ROW_HEIGHT = 13
_HEADING_HEIGHT = 5
_SIDE = 5
"""Room for a power symbol that lies beside a pin."""


class Shelves:
    """Each method places one thing after the last. Nets are in the order of the pins."""

    def __init__(self, page: kicad_format.Page, above: complex) -> None:
        """`above` is the size of the drawing."""
        self._page, self._width = page, max(above.real, _LEAST_WIDTH)
        self._at = complex(0, above.imag + 1 - _ROW_HEIGHT + _HEADING_HEIGHT)
        self._right = above.real

    @property
    def size(self) -> complex:
        return complex(self._right, self._at.imag + _ROW_HEIGHT - _HEADING_HEIGHT)

    def heading(self, words: str) -> None:
        self._at = (self._at.imag + _ROW_HEIGHT + 3) * DOWN
        self._page.note(Text(self._at - _HEADING_HEIGHT * DOWN, words))

    def directives(self, lines: Sequence[str]) -> None:
        at = self._room(0, max(map(text_width, lines)))
        for row, line in enumerate(lines):
            self._page.directive(Text(at + 2 * row * DOWN, line))

    def part(self, item: kicad_format.Item, nets: Sequence[str]) -> None:
        symbol = Symbol(self._room(2, 2 + _text_width(item, *nets)), item.shape.letter, item.ref, item.value, DOWN)
        self._page.place(item, symbol.at, DOWN, symbol.texts)
        self._lead(nets[0], symbol.pins[0], -DOWN)
        self._lead(nets[-1], symbol.pins[1], DOWN)

    def connector(self, item: kicad_format.Item, nets: Sequence[str]) -> None:
        at = self._room(1 + max(_SIDE, *map(text_width, nets)), 1 + _text_width(item)) + DOWN
        texts = Text(at + 1 - 3.2j, item.ref), Text(at + 1 - 1.9j, item.value)
        self._page.place(item, at, DOWN, texts)
        for row, net in enumerate(nets):
            self._lead(net, at + row * kicad_format.CONNECTOR_PITCH, -RIGHT)

    def supply(self, item: kicad_format.Item, nets: Sequence[str]) -> None:
        """A package's last unit."""
        at = self._room(4 + _SIDE if len(nets) > 2 else 2, 1 + _text_width(item))
        texts = Text(at + 1.2 + 1.8j, item.ref), Text(at + 1.2 + 3.2j, item.value)
        self._page.place(item, at, DOWN, texts, len(item.shape.units))
        for net, (pin, out) in zip(nets, kicad_format.SUPPLY_PINS, strict=False):
            self._lead(net, at + pin, out)

    def spare(self, item: kicad_format.Item, unit: int, nets: Sequence[str]) -> None:
        """A follower of the first net."""
        at = self._room(3, 5 + _text_width(item)) + 3 * DOWN
        symbol = Symbol(at, "U", item.ref, item.value, DOWN)
        self._page.place(item, at, DOWN, symbol.texts, unit)
        plus, minus, output = symbol.pins
        self._page.wire(plus, plus - 1, plus - 1 + DOWN)
        self._lead(nets[0], plus - 1 + DOWN, DOWN)
        self._page.wire(minus, minus - 1, minus - 1 - 2j, output + 2 - 3j, output + 2, output)

    def flag(self, net: str) -> None:
        """It tells KiCad's rule check that power comes onto this net from outside."""
        at = self._room(2, 3) + 2 * DOWN
        self._page.wire(at, at + 2)
        self._lead(net, at, DOWN if net == GROUND else -DOWN)
        self._page.power(kicad_format.POWER_FLAG, at + 2, -DOWN)

    def _lead(self, net: str, pin: complex, out: complex) -> None:
        self._page.wire(pin, pin + out)
        self._page.net(net, pin + out, out)

    def _room(self, left: float, right: float) -> complex:
        """The origin of a thing that reaches so far to each side."""
        if self._at.real and self._at.real + left + right > self._width:
            self._at = (self._at.imag + _ROW_HEIGHT) * DOWN
        at = self._at + math.ceil(left)
        self._at = at + math.ceil(right) + 1
        self._right = max(self._right, self._at.real)
        return at


def kicad_files(record: Record) -> dict[str, str]:
    """By name. The footprints are in KiCad's standard libraries, which need no table of the project's."""
    drawing = _Drawing(record, board_of(record))
    return {
        "filter.kicad_pro": json.dumps(_PROJECT, indent=2) + "\n",
        "filter.kicad_sch": drawing.text(),
        "filter.kicad_sym": kicad_format.library_text(drawing.page.shapes.values()),
        "sym-lib-table": _SYMBOL_TABLE,
        kicad_items.MODELS_FILE: drawing.items.models_text,
    }


def _as_built(circuit: Circuit, components: list[Component]) -> Circuit:
    """With a part for each component: a position that is trimmed may hold two."""
    parts = {part.ref: part for part in circuit.parts}

    def built(component: Component) -> Part:
        part = parts.get(component.ref) or parts[component.beside]
        nodes = component.pins[0].net, component.pins[-1].net
        return replace(part, ref=component.ref, value=component.value or part.value, nodes=nodes)

    return replace(circuit, parts=tuple(map(built, components)))


class _Drawing:
    """The filter as every format draws it, and below it the rest of the board and of the bench."""

    def __init__(self, record: Record, board: Board) -> None:
        self._record, self._board, self.page = record, board, kicad_format.Page()
        self._components = [each for each in board.components if each.purpose not in (CONNECTOR, DECOUPLING)]
        self._circuit = circuit = _as_built(record.circuit, self._components)
        values = {each.ref: kicad_items.component_value(each) for each in self._components}
        lettering = Lettering(
            lambda part: values.get(part.ref) or kicad_items.bench_value(part),
            max(map(kicad_items.package_value, board.packages), key=len, default=""),
            names_every_node=bool(circuit.models.stray_f),
        )
        self._sheet = sheet = lay_out(circuit, kicad_format.plain(record.spec.name), lettering, landscape=True)
        names = dict(zip(circuit.nodes, sheet.circuit.nodes, strict=True))
        self._nets = Names(names | {net: net for net in kicad_format.POWER_NETS}, ("src", "src_n", "gnd"))
        self._refs = {old.ref: new.ref for old, new in zip(circuit.opamps, sheet.circuit.opamps, strict=True)}
        self.items = kicad_items.Items(record, [symbol.ref for symbol in sheet.symbols])
        self._packages = [self.items.package(self._refs.get(each.ref, each.ref), each) for each in board.packages]

    def text(self) -> str:
        self._draw_filter()
        shelves = Shelves(self.page, self._sheet.size)
        self._draw_connectors(shelves)
        self._draw_packages(shelves)
        self._draw_bench(shelves)
        heading = " ".join(note.text for note in self._sheet.notes if note.size > 1)
        return self.page.text(heading[:_TITLE_BLOCK_LETTERS].translate(NO_BACKSLASH), shelves.size)

    def _draw_filter(self) -> None:
        page, sheet = self.page, self._sheet
        units: dict[str, tuple[kicad_format.Item, int]] = {}
        for part, component in zip(sheet.circuit.parts, self._components, strict=True):
            units[part.ref] = self.items.component(part.ref, component, part), 1
        for part in sheet.bench:
            units[part.ref] = self.items.bench(part.ref, part.kind, kicad_items.bench_value(part)), 1
        for package, item in zip(self._board.packages, self._packages, strict=True):
            for number, unit in enumerate(package.units, 1):
                if unit.opamp:
                    units[self._refs[unit.opamp]] = item, number
        for symbol in sheet.symbols:
            item, number = units[symbol.ref]
            page.place(item, symbol.at, symbol.step, symbol.texts, number)
        for wire in sheet.wires:
            page.wire(wire.at, wire.end)
        for point in sheet.junctions:
            page.junction(point)
        for label in (*sheet.labels, *self._differential_labels()):
            if label.name == SUPPLY:
                page.net(SUPPLY, label.at, -DOWN)
            else:
                page.label(label)
        for note in sheet.notes:
            page.note(note)
        for ground in sheet.grounds:
            page.net(GROUND, ground.at, DOWN)

    def _differential_labels(self) -> Iterator[Label]:
        """The layout leaves it to each format to name the nets at a fully differential amplifier."""
        sheet = self._sheet
        named = {GROUND, *(label.name for label in sheet.labels)}
        nodes = {opamp.ref: opamp.nodes for opamp in sheet.circuit.opamps if opamp.is_differential}
        for symbol in sheet.symbols:
            for node, pin in zip(nodes.get(symbol.ref, ()), symbol.pins, strict=False):
                if node not in named:
                    yield Label(pin, node, "end" if pin.real == symbol.at.real else "start")

    def _draw_connectors(self, shelves: Shelves) -> None:
        shelves.heading("Connectors and supply" if self._board.rails else "Connectors")
        for each in self._board.components:
            if each.purpose == CONNECTOR:
                shelves.connector(self.items.component(each.ref, each), self._nets_at(each.pins))
        for net in (GROUND, *self._rails()):
            shelves.flag(net)

    def _draw_packages(self, shelves: Shelves) -> None:
        if self._packages:
            shelves.heading("Packages: place each one's capacitors at its supply pins")
        for package, item in zip(self._board.packages, self._packages, strict=True):
            shelves.supply(item, self._nets_at(package.supply_pins))
            for each in self._board.components:
                if each.purpose == DECOUPLING and each.beside == package.ref:
                    shelves.part(self.items.component(each.ref, each), self._nets_at(each.pins))
            for number, unit in enumerate(package.units, 1):
                if not unit.opamp:
                    shelves.spare(item, number, self._nets_at(unit.pins))

    def _draw_bench(self, shelves: Shelves) -> None:
        record = self._record
        shelves.heading("For simulation only, as are the source and the load")
        sweep = (
            narrow_sweep(record.mask) or f".ac dec 200 {' '.join(map(kicad_items.spice_value, record.mask.span_hz))}"
        )
        shelves.directives([sweep] if record.maker else [sweep, LINEAR_OPTIONS])
        for net, volts in self._rails().items():
            shelves.part(
                self.items.bench(kicad_format.POWER_NETS[net], "V", f"dc {kicad_items.spice_value(volts)}"),
                (net, GROUND),
            )
        if stray_f := record.circuit.models.stray_f:
            for number, node in enumerate(record.circuit.nodes, 1):
                stray = self.items.bench(f"CSTRAY{number}", "C", kicad_items.spice_value(stray_f))
                shelves.part(stray, self._nets_at((Pin("1", node), Pin("2", GROUND))))

    def _rails(self) -> dict[str, float]:
        """The voltage of each that is not ground."""
        rails = self._board.rails
        pairs = zip((rails.negative, rails.positive), rails.volts, strict=True) if rails else ()
        return {net: volts for net, volts in pairs if net != GROUND}

    def _nets_at(self, pins: tuple[Pin, ...]) -> list[str]:
        """The sheet's names for them."""
        return [self._nets.of(pin.net) for pin in pins]


def _text_width(item: kicad_format.Item, *nets: str) -> float:
    """A package's reference gains its unit's letter."""
    return max(map(text_width, (f"{item.ref}A", item.value, *nets)))
