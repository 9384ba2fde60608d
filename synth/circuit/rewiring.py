"""Circuits that are made from other circuits: numbered afresh, halved where balanced, or joined on one input."""

from collections import Counter
from dataclasses import replace

from synth.circuit.circuit import GROUND, Circuit, Part, Port

MIRRORED = "_n"
"""Ends the role of a part in the negative line, and the name of that line's pins."""


def numbered(circuit: Circuit) -> Circuit:
    """The same circuit with R1, R2, ..., C1, ..., U1, ... and with nodes in, n1, n2, ..., out."""
    names = {GROUND: GROUND} | {node: pin for pin, node in reversed(circuit.pins.items())}
    inner = [node for node in circuit.nodes if node not in names]
    names |= {node: f"n{k}" for k, node in enumerate(inner, 1)}
    counts: Counter[str] = Counter()

    def next_ref(kind: str) -> str:
        counts[kind] += 1
        return f"{kind}{counts[kind]}"

    return replace(
        circuit,
        parts=tuple(replace(part, ref=next_ref(part.kind)) for part in circuit.parts),
        opamps=tuple(replace(opamp, ref=next_ref("U")) for opamp in circuit.opamps),
    ).with_nodes_renamed(names.__getitem__)


def mirrored_pairs(circuit: Circuit) -> list[tuple[Part, Part]]:
    """Each part of the positive line with its twin. A part in no pair lies from line to line."""
    positions: dict[tuple[int, str], list[Part]] = {}
    for part in circuit.parts:
        positions.setdefault((part.block, part.role), []).append(part)
    return [
        pair
        for (block, role), parts in positions.items()
        for pair in zip(parts, positions.get((block, role + MIRRORED), ()), strict=False)
    ]


def with_impedance_times(part: Part, factor: float) -> Part:
    return replace(part, value=part.value / factor if part.kind == "C" else part.value * factor)


def half_circuit(circuit: Circuit) -> Circuit:
    """One line against ground. It has the differential response, and none of the common mode's poles."""
    pairs = mirrored_pairs(circuit)
    uppers, lowers = {upper for upper, _ in pairs}, {lower for _, lower in pairs}
    negative = {circuit.input.minus, circuit.output.minus, *(node for part in lowers for node in part.nodes)}

    def halved(port: Port) -> Port:
        return Port(port.plus, ohm=port.ohm and port.ohm / 2)

    return replace(
        circuit,
        parts=tuple(
            part if part in uppers else with_impedance_times(part, 0.5) for part in circuit.parts if part not in lowers
        ),
        opamps=tuple(replace(opamp, nodes=opamp.pins) for opamp in circuit.opamps),
        input=halved(circuit.input),
        outputs=tuple(map(halved, circuit.outputs)),
    ).with_nodes_renamed(lambda node: GROUND if node in negative else node)


def joined(low: Circuit, high: Circuit) -> Circuit:
    """With the low side's source and models. Its blocks come first.

    in ─┬─ low side's blocks ── out
        └─ high side's blocks ─ out_high
    """
    shared = {GROUND: GROUND, high.input.plus: low.input.plus}
    high = with_blocks_moved(high.with_nodes_renamed(lambda node: shared.get(node, f"high.{node}")), len(low.blocks))
    return numbered(
        replace(
            low,
            parts=low.parts + high.parts,
            opamps=low.opamps + high.opamps,
            blocks=low.blocks + high.blocks,
            outputs=(low.output, high.output),
        )
    )


def sides_of(circuit: Circuit) -> tuple[Circuit, Circuit]:
    """Each chain alone, with the names that it has in the whole."""
    split = _low_blocks(circuit)

    def side(output: int, blocks: range) -> Circuit:
        alone = replace(
            circuit,
            parts=tuple(part for part in circuit.parts if part.block in blocks),
            opamps=tuple(opamp for opamp in circuit.opamps if opamp.block in blocks),
            blocks=circuit.blocks[blocks.start : blocks.stop],
            outputs=(circuit.outputs[output],),
        )
        return with_blocks_moved(alone, -blocks.start)

    return side(0, range(split)), side(1, range(split, len(circuit.blocks)))


def output_fed_by(circuit: Circuit, block: int) -> int:
    return int(len(circuit.outputs) > 1 and block >= _low_blocks(circuit))


def _low_blocks(circuit: Circuit) -> int:
    """How many lead to the first output."""
    return max((k + 1 for k, block in enumerate(circuit.blocks) if block.output_node == circuit.output.plus), default=0)


def with_blocks_moved(circuit: Circuit, by: int) -> Circuit:
    return replace(
        circuit,
        parts=tuple(replace(part, block=part.block + by) for part in circuit.parts),
        opamps=tuple(replace(opamp, block=opamp.block + by) for opamp in circuit.opamps),
    )


def seen_at(circuit: Circuit, output: int) -> Circuit:
    """The whole circuit with this output first, for a study of one response."""
    return replace(circuit, outputs=circuit.outputs[output:] + circuit.outputs[:output])
