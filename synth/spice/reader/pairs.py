"""Balanced ports: a pair of nodes, and the sources and resistors that drive it."""

from collections.abc import Sequence

from synth.circuit.circuit import GROUND
from synth.errors import InputError
from synth.spice.reader.flatten import Flat, Item

OWN_INPUT, OWN_OUTPUT = "in,in_n", "out,out_n"
_OWN_PINS = ("in", "in_n", "out", "out_n")


def is_own_balanced(flat: Flat) -> bool:
    """Whether it has the pins or the source that synth writes. Elsewhere, in_n is often an op-amp's input."""
    refs = {item.element.ref.upper() for item in flat.items}
    nodes = {node for item in flat.items for node in item.element.nodes}
    return tuple(flat.pins) == _OWN_PINS or (refs >= {"EIN", "EIN_N"} and nodes >= set(_OWN_PINS))


def drive_of(items: Sequence[Item], pair: tuple[str, str]) -> tuple[list[Item], list[Item]]:
    """Find the sources and the resistors that feed a pair of nodes, and so are no part of the filter.

    There is one source between the lines, or one from each line to ground; each line may have a resistor in series.
    """
    signals = [item for item in items if item.element.kind == "V" and item.signal and not item.in_model]
    signals = [item for item in signals if item.signal and (item.signal.ac or item.signal.waveform or item.signal.port)]
    driven = {node for item in signals for node in item.element.nodes} - {GROUND}
    copies = [
        item
        for item in items
        if item.element.kind == "E" and not item.prefix and set(item.element.nodes[2:]) - {GROUND} <= driven
    ]
    feeds = [_feed(items, [*signals, *copies], node) for node in pair]
    if not signals and not any(feeds):
        return [], []
    if not (feeds[0] and feeds[1]):
        raise InputError(
            f"--input: no source drives both {pair[0]} and {pair[1]}; put one source between them, or one from each "
            "to ground, with at most one resistor in each line"
        )
    (first, first_resistors), (second, second_resistors) = feeds[0], feeds[1]
    ohms = [sum(item.element.value for item in line) for line in (first_resistors, second_resistors)]
    if first is not second and (ohms[0] != ohms[1] or any(GROUND not in s.element.nodes[:2] for s in (first, second))):
        raise InputError(
            f"--input: the sources of {pair[0]} and {pair[1]} must stand on ground behind equal resistances; "
            "name the sources' own nodes, so that the resistors are parts"
        )
    sources = [first] if first is second else [first, second]
    controls = {node for item in sources for node in item.element.nodes[2:]} - {GROUND}
    sources += [item for item in signals if controls & set(item.element.nodes) and item not in sources]
    return sources, first_resistors + second_resistors


def _feed(items: Sequence[Item], sources: Sequence[Item], node: str) -> tuple[Item, list[Item]] | None:
    """The source at a node, or behind one resistor that is all that the source drives."""
    for source in sources:
        if node in source.element.nodes[:2]:
            return source, []
    for source in sources:
        for end in set(source.element.nodes[:2]) - {GROUND}:
            others = [item for item in items if item is not source and end in item.element.nodes]
            if len(others) == 1 and others[0].element.kind == "R" and node in others[0].element.nodes:
                return source, others
    return None
