"""What a cascade needs to work from one supply: a mid-rail reference, and coupling to its source and its load.

    vcc──Rtop──┬────┬──(follower)──vref       in──C──┬──filter──C──out
            Rbottom C                              Rbias
               0    0                              vref

The filter keeps its capacitors on ground. What would hold an op-amp's input at 0 V goes to vref.
"""

from collections import Counter
from dataclasses import replace

from synth.circuit.circuit import (
    GROUND,
    INPUT_COUPLING,
    MID_RAIL,
    OUTPUT_COUPLING,
    REFERENCE,
    SUPPLY,
    Block,
    Circuit,
    OpAmp,
    Part,
)
from synth.circuit.grades import closest_sold

DIVIDER_OHM, DIVIDER_F = 10e3, 10e-6
"""It draws 0.25 mA from 5 V, settles in a quarter of a second, and takes 24 dB off hum at 50 Hz."""
BIAS_OHM = 100e3
"""High enough not to load a source, and low enough for a bipolar op-amp's bias current."""
_RESISTOR_TOLERANCE, _CAPACITOR_TOLERANCE = 1.0, 10.0
_MIDDLE = "vmid"
"""The divider's tap, where a follower stands between it and the reference."""


def _reached_at_dc(circuit: Circuit, nodes: set[str]) -> set[str]:
    """These nodes, and all that resistors join to them other than through ground."""
    links = [set(part.nodes) - {GROUND} for part in circuit.parts if part.kind == "R"]
    while more := {node for link in links if link & nodes for node in link} - nodes:
        nodes = nodes | more
    return nodes


def lifted_nodes(circuit: Circuit) -> set[str]:
    """Those that rest at mid-rail."""
    return _reached_at_dc(circuit, {node for opamp in circuit.opamps for node in opamp.nodes} - {GROUND})


def _is_lifted(part: Part, lifted: set[str]) -> bool:
    return part.kind == "R" and GROUND in part.nodes and bool(lifted & set(part.nodes))


def needs_buffer(circuit: Circuit) -> bool:
    """Whether a resistor of the filter would carry signal current into the reference."""
    lifted = lifted_nodes(circuit)
    return any(_is_lifted(part, lifted) for part in circuit.parts)


def needs_input_coupling(circuit: Circuit) -> bool:
    return circuit.input.plus in lifted_nodes(circuit)


def needs_output_coupling(circuit: Circuit) -> bool:
    """A load to ground would draw a direct current. An open one, such as a converter, takes the mid-rail level."""
    return any(port.ohm and port.plus in lifted_nodes(circuit) for port in circuit.outputs)


def on_single_supply(circuit: Circuit, volts: float, input_f: float, output_f: float) -> Circuit:
    """The same filter, with these coupling capacitors where it needs them. Its own references stay as they are."""
    lifted = lifted_nodes(circuit)

    def raised(nodes: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(REFERENCE if node == GROUND else node for node in nodes)

    coupled = [port.plus for port in circuit.outputs if port.ohm and port.plus in lifted]
    coupled += [circuit.input.plus] * needs_input_coupling(circuit)
    inner = replace(
        circuit,
        parts=tuple(replace(p, nodes=raised(p.nodes)) if _is_lifted(p, lifted) else p for p in circuit.parts),  # type: ignore[arg-type]
        opamps=tuple(replace(opamp, nodes=raised(opamp.nodes)) for opamp in circuit.opamps),
    ).with_nodes_renamed(lambda node: f"{node}_dc" if node in coupled else node)
    builder = _Builder(replace(inner, input=circuit.input, outputs=circuit.outputs))
    if circuit.input.plus in coupled:
        builder.begin(INPUT_COUPLING, circuit.input.plus, inner.input.plus)
        builder.add("C", input_f, (circuit.input.plus, inner.input.plus), "C")
        held = {REFERENCE, *(opamp.pins.output for opamp in inner.opamps)}
        if not held & _reached_at_dc(inner, {inner.input.plus}):
            builder.add("R", BIAS_OHM, (inner.input.plus, REFERENCE), "Rbias")
    for port, inside in zip(circuit.outputs, inner.outputs, strict=True):
        if port != inside:
            builder.begin(OUTPUT_COUPLING, inside.plus, port.plus)
            builder.add("C", output_f, (inside.plus, port.plus), "C")
    builder.add_reference(buffered=needs_buffer(circuit))
    return builder.circuit.with_supply(volts)


class _Builder:
    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.counts = Counter(part.kind for part in circuit.parts)

    def begin(self, form: str, start: str, end: str) -> None:
        self.circuit = replace(self.circuit, blocks=(*self.circuit.blocks, Block(form, start, end)))

    def add(self, kind: str, value: float, nodes: tuple[str, str], role: str) -> None:
        self.counts[kind] += 1
        tolerance = _RESISTOR_TOLERANCE if kind == "R" else max(_CAPACITOR_TOLERANCE, closest_sold(kind, value))
        part = Part(f"{kind}{self.counts[kind]}", kind, value, nodes, tolerance, len(self.circuit.blocks) - 1, role)
        self.circuit = replace(self.circuit, parts=(*self.circuit.parts, part))

    def add_reference(self, *, buffered: bool) -> None:
        if REFERENCE not in self.circuit.nodes:
            return
        tap = _MIDDLE if buffered else REFERENCE
        self.begin(MID_RAIL, SUPPLY, REFERENCE)
        self.add("R", DIVIDER_OHM, (SUPPLY, tap), "Rtop")
        self.add("R", DIVIDER_OHM, (tap, GROUND), "Rbottom")
        self.add("C", DIVIDER_F, (tap, GROUND), "C")
        if buffered:
            opamps, block = self.circuit.opamps, len(self.circuit.blocks) - 1
            follower = OpAmp(f"U{len(opamps) + 1}", (tap, REFERENCE, REFERENCE), block, "U1")
            self.circuit = replace(self.circuit, opamps=(*opamps, follower))
