"""A single-ended circuit, mirrored about ground.

    in ─ Z1 ─┬─ out         in ─── Z1 ─┬─ out
             Z2                       2·Z2
    0 ───────┴──            in_n ─ Z1 ─┴─ out_n

An op-amp whose plus input is grounded and its mirror image become one fully differential amplifier.
"""

from collections.abc import Callable
from dataclasses import replace

from synth.circuit.circuit import GROUND, Circuit, Part, Port
from synth.circuit.rewiring import MIRRORED, numbered, with_impedance_times
from synth.realization.topology import Realization, mask_for
from synth.spec.keys import Spec


def realize_balanced(spec: Spec, single_ended: Callable[[Spec], Realization]) -> Realization:
    """Make a balanced filter. An active one is planned as one line, so that each op-amp has one real output's load."""
    if not spec.is_active:
        ladder = single_ended(spec)
        return replace(ladder, circuit=balanced_ladder(ladder.circuit))
    one_line = replace(
        spec,
        source=spec.source and spec.source / 2,
        load=spec.load / 2 if isinstance(spec.load, float) else spec.load,
        min_input_impedance=spec.min_input_impedance and spec.min_input_impedance / 2,
    )
    half = single_ended(one_line)
    return replace(half, mask=mask_for(spec, half.ideal), circuit=mirrored(half.circuit))


def balanced_ladder(ladder: Circuit) -> Circuit:
    """Between the same terminations: each line takes half of a series arm, and a shunt arm stays as it is."""
    half = replace(ladder, parts=tuple(with_impedance_times(part, 0.5) for part in ladder.parts))
    return mirrored(half.with_source(ladder.source_ohm / 2).with_load(ladder.load_ohm and ladder.load_ohm / 2))


def mirrored(half: Circuit) -> Circuit:
    """The balanced circuit of which this is the half circuit. Its terminations are twice as large."""
    parts: list[Part] = []
    for part in half.parts:
        block, (a, b) = half.blocks[part.block], part.nodes
        is_shunt_arm = block.input_node == block.output_node
        if is_shunt_arm or GROUND in part.nodes:
            far = _twin(block.input_node if is_shunt_arm else a if b == GROUND else b)
            nodes = (far if a == GROUND else a, far if b == GROUND else b)
            parts.append(replace(with_impedance_times(part, 2), nodes=nodes))
        else:
            parts += [part, replace(part, nodes=(_twin(a), _twin(b)), role=part.role + MIRRORED)]
    assert all(opamp.pins.plus == GROUND for opamp in half.opamps)
    amplifiers = (
        replace(opamp, nodes=(_twin(minus), minus, output, _twin(output)))
        for opamp in half.opamps
        for _, minus, output in [opamp.pins]
    )
    blocks = (
        replace(block, input_minus=_twin(block.input_node), output_minus=_twin(block.output_node))
        for block in half.blocks
    )
    whole = replace(half, parts=tuple(parts), opamps=tuple(amplifiers), blocks=tuple(blocks))
    return numbered(replace(whole, input=_port(half.input), outputs=tuple(map(_port, half.outputs))))


def _twin(node: str) -> str:
    return node + MIRRORED


def _port(half: Port) -> Port:
    return Port(half.plus, _twin(half.plus), half.ohm and 2 * half.ohm)
