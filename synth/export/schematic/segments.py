"""A circuit as a row of figures from source to load, not yet placed."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from synth.circuit.circuit import (
    GROUND,
    INPUT_COUPLING,
    MID_RAIL,
    OUTPUT_COUPLING,
    REFERENCE,
    SUPPORT_FORMS,
    Block,
    Circuit,
    OpAmp,
    Part,
)
from synth.export.schematic import network
from synth.export.schematic.primitives import DOWN, RIGHT, Figure, Ground, Label, Symbol, Wire, text_width, wire
from synth.export.schematic.stage import foot_figure, stage_figure
from synth.realization.cascade.forms import FORMS
from synth.realization.ladder import bridged_t

_TEES = (("Ca",), ("Cb",), ("Lb", "Cc")), (("Lc",), ("Ld",), ("Cd",))
"""The roles in the left, the right and the upright arm of each T of an all-pass section."""


class Segment(NamedTuple):
    figure: Figure
    enters: str = ""
    leaves: str = ""
    """The nodes at the figure's two ends; empty where no wire goes on."""
    caption: str = ""
    is_name: bool = False
    """It is only a wire with its node's name."""


Group = list[Segment]
"""Segments that stay on one row."""


def groups_of(circuit: Circuit, bench: Sequence[Part], lettering: network.Lettering) -> list[Group]:
    """`bench` is the source, and such terminations as there are."""
    groups: list[Group] = []
    own = _filter_alone(circuit) if circuit.support else circuit
    if _is_chain(own):
        for number, block in enumerate(own.blocks):
            parts = [part for part in circuit.parts if part.block == number]
            opamps = [opamp for opamp in circuit.opamps if opamp.block == number]
            groups += _block(block, number, parts, opamps, lettering) if parts or opamps else []
            makes_node = block.output_node not in (block.input_node, circuit.output.plus)
            if groups and makes_node and lettering.names_every_node:
                groups[-1].append(_name(block.output_node))
    else:
        groups = plain_groups(own.parts, own.opamps, "", lettering)
    groups = [*_support(circuit, INPUT_COUPLING, lettering), *groups, *_support(circuit, OUTPUT_COUPLING, lettering)]
    source, load = [], [_name(circuit.output.plus)]
    for part in bench:
        node, other = part.nodes
        if other != GROUND:
            source.append(Segment(network.part_figure(part, RIGHT, lettering), node, other))
        elif part.kind == "V":
            source.append(Segment(_hanging([part], node, lettering), leaves=node))
        else:
            load.append(Segment(_hanging([part], node, lettering), enters=node))
    if circuit.input.plus != circuit.output.plus:
        source.append(_name(circuit.input.plus))
    groups = groups or [[]]
    groups[0][:0] = source
    groups[-1] += load
    return [*groups, *_support(circuit, MID_RAIL, lettering)]


def _support(circuit: Circuit, form: str, lettering: network.Lettering) -> list[Group]:
    """Each block of this form is one part in line, those that hang from its far end, and perhaps a follower."""
    groups = []
    for number in (number for number, block in enumerate(circuit.blocks) if block.form == form):
        first, *others = (part for part in circuit.parts if part.block == number)
        node, caption = first.nodes[1], form.capitalize() if form == MID_RAIL else ""
        group = [Segment(network.part_figure(first, RIGHT, lettering), *first.nodes, caption)]
        group += [Segment(_hanging([part], node, lettering, part.nodes[1]), node, node, caption) for part in others]
        if lettering.names_every_node and node != circuit.output.plus:
            group.append(_name(node)._replace(caption=caption))
        for opamp in (opamp for opamp in circuit.opamps if opamp.block == number):
            figure = stage_figure(Block("amplifier", node, REFERENCE), [], [opamp], lettering)
            group.append(Segment(figure, node, REFERENCE, caption))
        groups.append(group)
    return groups


def end_figure(node: str, step: complex) -> Figure:
    """A wire from the origin to a net's name, or to ground."""
    lead = Wire(0j, network.LEAD * step)
    if node == GROUND:
        return Figure.of(lead, Wire(lead.end, DOWN), Ground(lead.end + DOWN))
    return Figure.of(lead, Label(lead.end, node, "start" if step == RIGHT else "end"))


def _is_chain(circuit: Circuit) -> bool:
    """Whether the blocks hold every part, and meet only where one leads into the next."""
    blocks = circuit.blocks
    path = [circuit.input.plus, *(block.output_node for block in blocks)]
    visits = [node for node, _ in itertools.groupby(path)]
    if path != [*(block.input_node for block in blocks), circuit.output.plus] or len({*visits, GROUND}) <= len(visits):
        return False
    users = defaultdict(set)
    items: tuple[Part | OpAmp, ...] = (*circuit.parts, *circuit.opamps)
    for item in items:
        if item.block not in range(len(blocks)):
            return False
        for node in set(item.nodes) - {GROUND, REFERENCE, *path[item.block : item.block + 2]}:
            users[node].add(item.block)
    return all(len(numbers) == 1 and node not in path for node, numbers in users.items())


def _block(
    block: Block, number: int, parts: list[Part], opamps: list[OpAmp], lettering: network.Lettering
) -> list[Group]:
    start, end = block.input_node, block.output_node
    stage = f"Stage {number + 1}" if opamps or block.form in FORMS else ""
    try:
        if stage:
            figure = stage_figure(block, parts, opamps, lettering)
            caption = f"{stage}: {FORMS[block.form].title}"
            return [[Segment(_widened(figure, caption), start, end, caption)]]
        if block.form == bridged_t.FORM:
            return [[Segment(_bridged_t_figure(block, parts, lettering), start, end)]]
        if start != end:
            return [[Segment(network.network_figure(parts, start, end, RIGHT, lettering), start, end)]]
        return [
            [Segment(_hanging(lane, start, lettering), start, end) for lane in network.branches(parts, {start, GROUND})]
        ]
    except network.NoDrawingError:
        return plain_groups(parts, opamps, stage, lettering)


def _name(node: str) -> Segment:
    return Segment(network.name_figure(node), node, node, is_name=True)


def _hanging(parts: Sequence[Part], node: str, lettering: network.Lettering, foot: str = GROUND) -> Figure:
    """From the signal's line down to ground, or to the reference."""
    lead = Wire(0j, network.LEAD * DOWN)
    body = network.network_figure(parts, node, foot, DOWN, lettering).moved(lead.end)
    return Figure.of(lead, body, Wire(body.end, DOWN), foot_figure(foot).moved(body.end + DOWN))


def _widened(figure: Figure, caption: str) -> Figure:
    """With leads as long as its caption needs."""
    lead = max(math.ceil((text_width(caption) - figure.end.real) / 2), 0)
    end = figure.end + 2 * lead
    return Figure.of(wire(0j, lead), figure.moved(lead), wire(end - lead, end), end=end)


def plain_groups(
    parts: Sequence[Part], opamps: Sequence[OpAmp], caption: str, lettering: network.Lettering
) -> list[Group]:
    """Each part alone, with a net's name on every pin. That is right however they are wired."""
    figures = []
    for part in parts:
        body = network.part_figure(part, RIGHT, lettering)
        figures.append(_named_pins(body, [0j, body.end], part.nodes))
    for opamp in opamps:
        # A ground hangs down, so it goes on the lower input.
        to_plus = DOWN if opamp.nodes[0] == GROUND or opamp.is_differential else -DOWN
        body = network.opamp_figure(opamp, to_plus, lettering)
        pins = [pin for symbol in body.primitives if isinstance(symbol, Symbol) for pin in symbol.pins]
        figures.append(_named_pins(body, pins, opamp.nodes))
    return [[Segment(figure, caption=caption)] for figure in figures]


def _named_pins(body: Figure, pins: Sequence[complex], nodes: Sequence[str]) -> Figure:
    ends = (end_figure(node, RIGHT if pin.real else -RIGHT).moved(pin) for pin, node in zip(pins, nodes, strict=True))
    figure = Figure.of(body, *ends)
    return figure._replace(end=math.ceil(figure.box.right)).moved(-math.floor(figure.box.left))


def _filter_alone(circuit: Circuit) -> Circuit:
    """Between its coupling capacitors, with no support. Its reference is then a loose net."""
    own = sum(block.form not in SUPPORT_FORMS for block in circuit.blocks)
    inside = {block.input_node: block.output_node for block in circuit.blocks if block.form == INPUT_COUPLING}
    inside |= {block.output_node: block.input_node for block in circuit.blocks if block.form == OUTPUT_COUPLING}
    source, *loads = (
        replace(port, plus=inside.get(port.plus, port.plus)) for port in (circuit.input, *circuit.outputs)
    )
    return replace(
        circuit,
        parts=circuit.own_parts,
        opamps=tuple(opamp for opamp in circuit.opamps if opamp.block not in range(own, len(circuit.blocks))),
        blocks=circuit.blocks[:own],
        elements=(),
        input=source,
        outputs=tuple(loads),
    )


def _bridged_t_figure(block: Block, parts: Sequence[Part], lettering: network.Lettering) -> Figure:
    """Draw a ladder's all-pass section: a T on the signal's line, and above it a second T, a bridge or both."""
    tees = [[[part for part in parts if part.role in roles] for roles in tee] for tee in _TEES]
    bridge = [part for part in parts if part.role == "La"]
    if len(bridge) + sum(len(arm) for tee in tees for arm in tee) != len(parts):
        raise network.NoDrawingError
    lanes = [_tee(block, arms, lettering) for arms in tees if any(arms)]
    if bridge:
        lanes.append(network.network_figure(bridge, block.input_node, block.output_node, RIGHT, lettering))
    width = max(lane.end.real for lane in lanes) + 2 * network.LEAD
    items: list[Figure | Wire] = []
    level = 0j
    for below, lane in zip([None, *lanes], lanes, strict=False):
        if below:
            rise = math.floor(below.box.top - lane.box.bottom - 1) * DOWN
            items += [Wire(level, rise), Wire(level + width, rise)]
            level += rise
        start = level + (width - lane.end.real) // 2
        items += [wire(level, start), lane.moved(start), wire(start + lane.end, level + width)]
    return Figure.of(*items, end=complex(width))


def _tee(block: Block, arms: list[list[Part]], lettering: network.Lettering) -> Figure:
    left, right, upright = arms
    shared = set.intersection(*({node for part in arm for node in part.nodes} for arm in arms))
    if len(shared) != 1:
        raise network.NoDrawingError
    (middle,) = shared
    first = network.network_figure(left, block.input_node, middle, RIGHT, lettering)
    if lettering.names_every_node:
        first = network.in_series([first, network.name_figure(middle)], RIGHT)
    tap = first.end + network.LEAD
    second = network.network_figure(right, middle, block.output_node, RIGHT, lettering).moved(tap + network.LEAD)
    foot = _hanging(upright, middle, lettering).moved(tap)
    end = complex(max(second.end.real, math.ceil(foot.box.right)))
    return Figure.of(first, wire(first.end, tap), Wire(tap, network.LEAD), second, wire(second.end, end), foot, end=end)
