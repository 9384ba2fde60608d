"""Two chains on one input, and back.

in ─┬─ low side's blocks ── out
    └─ high side's blocks ─ out_high
"""

from dataclasses import replace

from synth.circuit.circuit import GROUND, Circuit
from synth.circuit.naming import numbered


def joined(low: Circuit, high: Circuit) -> Circuit:
    """With the low side's source and models. Its blocks come first."""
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
