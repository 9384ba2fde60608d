"""The one layout of a circuit, with its source and load, that every format draws."""

import math
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from synth.circuit.circuit import GROUND, SUPPLY, Block, Circuit, Part
from synth.circuit.rewiring import sides_of, with_blocks_moved
from synth.errors import InputError
from synth.export.part_text import value_text
from synth.export.schematic.balanced import balanced_rows
from synth.export.schematic.network import Lettering
from synth.export.schematic.primitives import DOWN, Figure, Ground, Label, Symbol, Text, Wire, wire
from synth.export.schematic.rows import rows_of
from synth.export.schematic.segments import groups_of
from synth.spec.units import format_quantity
from synth.spice.writer import Names, plain_title

NO_BACKSLASH = str.maketrans("\\", "\N{SET MINUS}")
"""LTspice, and KiCad in its title block, read a backslash and an n as a new line."""

_TITLE_SIZE = 1.5
_TITLE_LETTERS = 70
_ROW_GAP = 3
_OPAMP_LETTERS = 16
_HEADINGS = ("Low side", "High side, from the same input")
_HEADING_SIZE, _HEADING_GAP = 1.2, 2


@dataclass(frozen=True)
class Sheet:
    """Everything lies between the origin and `size`. Wires meet one another, pins and labels only at their ends."""

    circuit: Circuit
    """With the names that are on the sheet."""
    bench: tuple[Part, ...]
    """The source and the terminations, which are drawn but do not go on the board."""
    size: complex
    symbols: tuple[Symbol, ...]
    wires: tuple[Wire, ...]
    junctions: tuple[complex, ...]
    grounds: tuple[Ground, ...]
    labels: tuple[Label, ...]
    notes: tuple[Text, ...]
    """The title and the captions."""

    @property
    def parts(self) -> dict[str, Part]:
        return {part.ref: part for part in (*self.circuit.parts, *self.bench)}


def in_units(circuit: Circuit) -> Lettering:
    """Values as people read them, and the op-amp's name if it has one."""
    model = circuit.models.opamp
    name = "" if model.is_ideal else plain_title(model.name)[:_OPAMP_LETTERS]

    def value(part: Part) -> str:
        return format_quantity(part.value, "V") if part.kind == "V" else value_text(part.kind, part.value)

    return Lettering(value, name)


def lay_out(circuit: Circuit, title: str, lettering: Lettering, *, landscape: bool = False) -> Sheet:
    """As wide as a page and as long as it takes; or for an editor, `landscape`."""
    if circuit.elements and not circuit.support:
        element = circuit.elements[0].ref
        raise InputError(f"no schematic can be drawn: {element} is not a resistor, inductor, capacitor or op-amp")
    circuit, bench = _on_bench(circuit)
    lines = textwrap.wrap(plain_title(title), _TITLE_LETTERS)
    heading = [Text(2.2 * k * DOWN, line, size=_TITLE_SIZE) for k, line in enumerate(lines)]
    rows = [Figure.of(*heading)] if heading else []
    placed, top = [], 0
    if circuit.input.is_balanced or circuit.output.is_balanced:
        rows += balanced_rows(circuit, bench, lettering, landscape)
    elif len(circuit.outputs) > 1 and not circuit.support:
        rows += two_way_rows(circuit, bench, lettering, landscape)
    else:
        rows += rows_of(groups_of(circuit, bench, lettering), landscape)
    for row in rows:
        placed.append(row.moved(complex(-math.floor(row.box.left), top - math.floor(row.box.top))))
        top = math.ceil(placed[-1].box.bottom) + _ROW_GAP
    primitives, box, _ = Figure.of(*placed)
    symbols = tuple(primitive for primitive in primitives if isinstance(primitive, Symbol))
    grounds = tuple(primitive for primitive in primitives if isinstance(primitive, Ground))
    labels = tuple(primitive for primitive in primitives if isinstance(primitive, Label))
    pins = [*(pin for symbol in symbols for pin in symbol.pins), *(ground.at for ground in grounds)]
    wires = _joined(
        [primitive for primitive in primitives if isinstance(primitive, Wire)], {*pins, *(label.at for label in labels)}
    )
    meeting = Counter([*pins, *(end for each in wires for end in (each.at, each.end))])
    junctions = tuple(point for point, count in meeting.items() if count > 2)
    notes = tuple(primitive for primitive in primitives if isinstance(primitive, Text))
    size = complex(math.ceil(box.right), math.ceil(box.bottom))
    return Sheet(circuit, bench, size, symbols, wires, junctions, grounds, labels, notes)


def _on_bench(circuit: Circuit) -> tuple[Circuit, tuple[Part, ...]]:
    """The circuit with names that every format can take, and its source and terminations."""
    ports = {circuit.input.plus: "in", circuit.output.plus: "out", GROUND: GROUND}
    ports = {circuit.input.minus: "in_n", circuit.output.minus: "out_n"} | ports
    ports |= {SUPPLY: SUPPLY} if circuit.support else {}
    # LTspice takes gnd for ground, and vcc and vee are KiCad's supplies.
    node, refs = Names(ports, ("in", "src", "src_n", "gnd", "vcc", "vee")).of, Names({})
    circuit = replace(
        circuit,
        parts=tuple(replace(part, ref=refs.fresh(part.ref, part.kind)) for part in circuit.parts),
        opamps=tuple(replace(opamp, ref=refs.fresh(opamp.ref, "U")) for opamp in circuit.opamps),
    ).with_nodes_renamed(node)
    bench = (_balanced_source if circuit.input.is_balanced else _source)(circuit, refs)
    if circuit.load_ohm:
        bench.append(Part(refs.fresh("RL"), "R", circuit.load_ohm, circuit.output.nodes))
    bench += [Part(refs.fresh("RH"), "R", port.ohm, port.nodes) for port in circuit.outputs[1:] if port.ohm]
    return circuit, tuple(bench)


def _source(circuit: Circuit, refs: Names) -> list[Part]:
    parts = [Part(refs.fresh("V1"), "V", circuit.drive, ("src" if circuit.source_ohm else circuit.input.plus, GROUND))]
    if circuit.source_ohm:
        parts.append(Part(refs.fresh("RS"), "R", circuit.source_ohm, ("src", circuit.input.plus)))
    return parts


def _balanced_source(circuit: Circuit, refs: Names) -> list[Part]:
    """Half of the voltage and half of the resistance in each line."""
    lines, ohm = circuit.input.nodes, circuit.source_ohm / 2
    top, bottom = ("src", "src_n") if ohm else lines
    parts = [Part(refs.fresh("V1"), "V", circuit.drive / 2, (top, GROUND))]
    parts.append(Part(refs.fresh("V2"), "V", circuit.drive / 2, (GROUND, bottom)))
    if ohm:
        parts.append(Part(refs.fresh("RS1"), "R", ohm, (top, lines[0])))
        parts.append(Part(refs.fresh("RS2"), "R", ohm, (bottom, lines[1])))
    return parts


def _joined(wires: Iterable[Wire], stops: set[complex]) -> tuple[Wire, ...]:
    """Wires that only continue one another become one, which is easier to drag in an editor."""
    ends: defaultdict[complex, list[complex]] = defaultdict(list)
    for each in wires:
        ends[each.at].append(each.end)
        ends[each.end].append(each.at)
    for point, others in list(ends.items()):
        if len(others) == 2 and point not in stops:
            a, b = others
            if a.real == b.real or a.imag == b.imag:
                ends[a][ends[a].index(point)], ends[b][ends[b].index(point)] = b, a
                del ends[point]
    return tuple(wire(a, b) for a, others in ends.items() for b in others if a.real + a.imag < b.real + b.imag)


def two_way_rows(circuit: Circuit, bench: Sequence[Part], lettering: Lettering, landscape: bool) -> list[Figure]:
    low, high = sides_of(circuit)
    # Empty blocks in front keep the stages' numbers as they are in the whole.
    empty = (Block("shunt", circuit.input.plus, circuit.input.plus),) * len(low.blocks)
    high = replace(with_blocks_moved(high, len(empty)), blocks=empty + high.blocks)
    high_load = [part for part in bench if high.output.plus in part.nodes]
    benches = [part for part in bench if part not in high_load], high_load
    rows = []
    for heading, side, ends in zip(_HEADINGS, (low, high), benches, strict=True):
        first, *rest = rows_of(groups_of(side, ends, lettering), landscape)
        title = Text(complex(first.box.left, first.box.top - _HEADING_GAP), heading, size=_HEADING_SIZE)
        rows += [Figure.of(title, first), *rest]
    return rows
