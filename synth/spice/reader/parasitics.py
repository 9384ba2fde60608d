"""The losses and strays that a netlist draws, and makers' models of coils and capacitors as single parts."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from synth.circuit.circuit import GROUND, Element
from synth.circuit.models import Models
from synth.spice.reader.cards import Card
from synth.spice.reader.flatten import Flat, Item

LOSS_KEYS = {
    "inductor_q": "inductor_q",
    "capacitor_q": "capacitor_q",
    "inductor_srf": "inductor_srf_hz",
    "stray_capacitance": "stray_f",
}
"""Each with its field of `Models`."""

_Q_KEYS = {"L": "inductor_q", "C": "capacitor_q"}
_FREQUENCIES_HZ = np.geomspace(1, 1e11, 551)
_MOST_ELEMENTS = 80
_LEAST_Q = 3.0
"""A network that never has this Q is a damper or a load, whose parts are the board's."""
_STAYS_PARTS = "parts"
"""The comment on an instance whose elements are each a part."""
_NAMED_AS_A_PART = re.compile(r"X[_§]?([LC])\d+")


@dataclass(frozen=True)
class Parasitic:
    """An element of the netlist that models what a key of the spec does."""

    key: str
    element: Element
    part: Element | None = None
    inner_node: str | None = None
    """Of one in series, the end that is nearer to its part."""

    def agrees_with(self, models: Models) -> bool:
        if self.part is None:
            stated = models.stray_f or 0.0
        elif self.element.kind == "C":
            stated = models.of("L").winding_f(self.part.kind, self.part.value)
        else:
            stated = models.of(self.part.kind).series_ohm(self.part.kind, self.part.value) if self.inner_node else 0.0
        return math.isclose(self.element.value, stated, rel_tol=1e-3)


class Parasitics:
    """`outside` holds the nodes that the ports and the nonlinear devices use."""

    def __init__(self, items: Sequence[Item], outside: Collection[str]) -> None:
        self.items = items
        self.loose = [
            item.element
            for item in items
            if item.element.kind in "RLC" and item.element.value > 0 and not (item.is_part or item.in_model)
        ]
        self.pins = Counter([GROUND, *outside, *(node for item in items for node in item.element.nodes)])
        self.inner_nodes: set[str] = set()
        self.found: dict[str, Parasitic] = {}
        self.owners = _owners(items)
        # A resistance between an inductor and a capacitor is the inductor's, unless its name says otherwise.
        for kind in _Q_KEYS:
            for item in items:
                if item.is_part and item.element.kind == kind:
                    self._around(item.element)
        for element in self.loose:
            if element.kind == "C" and GROUND in element.nodes and element.ref not in self.owners:
                self.found.setdefault(element.ref, Parasitic("stray_capacitance", element))

    def _around(self, part: Element) -> None:
        key = _Q_KEYS[part.kind]
        near = [e for e in self.loose if self.owners.get(e.ref, part.ref) == part.ref]
        ends = {self._far_end(part, node, near) for node in part.nodes}
        for element in near:
            if set(element.nodes) not in (ends, set(part.nodes)) or element.ref in self.found:
                continue
            # Across a grounded inductor, only its name tells a winding from a stray.
            is_winding = GROUND not in ends or element.ref in self.owners
            if element.kind == "R":
                self.found[element.ref] = Parasitic(key, element, part)
            elif (part.kind, element.kind) == ("L", "C") and is_winding:
                self.found[element.ref] = Parasitic("inductor_srf", element, part)

    def _far_end(self, part: Element, node: str, near: list[Element]) -> str:
        """Where the part's pin meets the board, past all the parasitics in series with it."""
        while node != GROUND and self.pins[node] == 2 and node not in self.inner_nodes:
            element = next((e for e in near if node in e.nodes and e.kind != "C" and not self._is_passed(e)), None)
            if element is None:
                break
            self.inner_nodes.add(node)
            if element.kind == "R":
                self.found[element.ref] = Parasitic(_Q_KEYS[part.kind], element, part, node)
            node = _other_end(element, node)
        return node

    def _is_passed(self, element: Element) -> bool:
        return bool(self.inner_nodes & set(element.nodes))

    def of(self, keys: Collection[str]) -> list[Parasitic]:
        return [each for each in self.found.values() if each.key in keys]

    def without(self, keys: Collection[str]) -> list[Item]:
        """The items, with a wire for each of these parasitics that is in series, and nothing for the others."""
        gone = {each.element.ref for each in self.of(keys)}
        joined = {p.inner_node: _other_end(p.element, p.inner_node) for p in self.of(keys) if p.inner_node}

        def moved(node: str) -> str:
            return moved(joined[node]) if node in joined else node

        kept = (item for item in self.items if item.element.ref not in gone)
        return [replace(i, element=replace(i.element, nodes=tuple(map(moved, i.element.nodes)))) for i in kept]

    def board_nodes(self) -> tuple[str, ...]:
        """Those with a stray: none inside a part or a model, no supply, and one of any that a 0 V source joins."""
        insides = tuple({item.prefix.lower() for item in self.items if item.in_model})
        import networkx as nx  # Late, since a design has no use for it.

        wires = nx.utils.UnionFind()
        for element in (item.element for item in self.items):
            if element.kind == "V" and (element.value == 0 or GROUND in element.nodes):
                wires.union(*element.nodes)
        nodes = [node for node in self.pins if node not in self.inner_nodes and not node.startswith(insides)]
        return tuple({wires[node]: node for node in nodes if wires[node] != wires[GROUND]}.values())


def _owners(items: Sequence[Item]) -> dict[str, str]:
    """The element that each parasitic is named after: `L1.rser` from LTspice's keys, `Rloss_L1` from synth."""
    owners = {}
    for item in items:
        name, ref = item.card.name.upper(), item.element.ref
        if ref != item.prefix + name:
            owners[ref] = item.prefix + name
        elif name.startswith(("RLOSS_", "CWINDING_", "LLEAD_")):
            owners[ref] = item.prefix + name.partition("_")[2]
    refs = {item.element.ref for item in items}
    return {ref: owner for ref, owner in owners.items() if owner in refs or not ref.isupper()}


def _other_end(element: Element, node: str) -> str:
    return element.nodes[element.nodes[0] == node]


@dataclass(frozen=True)
class _Measured:
    kind: str
    main: Item
    """The element that gives most of the reactance."""
    value: float
    """Of the whole model, well below its resonance."""
    resonance_hz: float | None


def fold_part_models(flat: Flat, stated: Collection[str]) -> None:
    """Keep each model's response, with its main element as the part. `stated` keys take the place of its own."""
    for prefix, (card, pins, is_included) in flat.two_pins.items():
        inside = [item for item in flat.items if item.prefix.startswith(prefix)]
        named = _NAMED_AS_A_PART.fullmatch(card.name.upper())
        if card.comment.lower() == _STAYS_PARTS:
            continue
        if not (named or is_included) or not _is_lossy_network(inside, prefix, pins):
            continue
        found = _measure(inside, pins)
        if found is None or (named and named[1] != found.kind):
            continue
        name = prefix[:-1]
        if not named:
            flat.warnings.append(
                f"{name} is taken for a maker's model of one part, with one tolerance; "
                f"if it holds several parts of the board, end its line with '; {_STAYS_PARTS}'."
            )
        part = replace(found.main, card=card, prefix=prefix[: -len(card.name) - 1], tolerance=_tolerance(card))
        part = replace(part, element=replace(part.element, ref=name), spread=found.value / part.element.value)
        rest = [replace(item, is_part=False, in_model=True) for item in inside if item is not found.main]
        key = _Q_KEYS[found.kind]
        if key in stated:
            part, rest = _lossless(part, found, pins)
            flat.warnings.append(f"{key}: it takes the place of the losses in the model of {name}.")
        elif found.kind == "L" and "inductor_srf" in stated:
            rest = [item for item in rest if item.element.kind != "C"]
            flat.warnings.append(f"inductor_srf: it takes the place of the capacitance in the model of {name}.")
        at = flat.items.index(inside[0])
        flat.items[at : at + len(inside)] = [part, *rest]


def _tolerance(card: Card) -> float | None:
    noted = re.search(r"(?i)\btol ?= ?(\d{1,2}(?:\.\d*)?)(?![\d.])", card.comment)
    return float(noted[1]) if noted else None


def _is_lossy_network(items: Sequence[Item], prefix: str, pins: tuple[str, str]) -> bool:
    elements = [item.element for item in items]
    return (
        2 <= len(elements) <= _MOST_ELEMENTS
        and pins[0] != pins[1]
        and any(element.kind == "R" for element in elements)
        and all(element.kind in "RLC" and element.value > 0 for element in elements)
        and all(node in pins or node.startswith(prefix.lower()) for element in elements for node in element.nodes)
    )


def _measure(items: Sequence[Item], pins: tuple[str, str]) -> _Measured | None:
    elements = [item.element for item in items]
    nodes = [n for n in dict.fromkeys([pins[0], *(n for e in elements for n in e.nodes)]) if n != pins[1]]
    incidence = np.array([[(node == e.nodes[0]) - (node == e.nodes[1]) for e in elements] for node in nodes], float)
    s = 2j * math.pi * _FREQUENCIES_HZ
    ohms = np.column_stack([{"R": e.value + 0 * s, "L": s * e.value, "C": 1 / (s * e.value)}[e.kind] for e in elements])
    # Branch currents are unknowns too, since a lead's admittance would swamp a leak's in a nodal matrix.
    count = len(nodes)
    frame = np.block([[np.zeros((count, count)), incidence], [incidence.T, np.zeros((len(elements),) * 2)]])
    try:
        solved = np.array(
            [np.linalg.solve(frame - np.diag([*[0] * count, *row]), np.eye(len(frame))[0]) for row in ohms]
        )
    except np.linalg.LinAlgError:
        return None
    impedance, currents = solved[:, 0], solved[:, count:]
    reactive = np.flatnonzero(abs(impedance.imag) > _LEAST_Q * impedance.real)
    if not len(reactive):
        return None
    at = reactive[0]
    kind = "L" if impedance[at].imag > 0 else "C"
    stored = abs(currents[at] ** 2 * ohms[at]) * [item.is_part and item.element.kind == kind for item in items]
    if not stored.any():
        return None
    omega, reactance = s[at].imag, impedance[at].imag
    value = reactance / omega if kind == "L" else (1 / impedance[at]).imag / omega
    turned = np.flatnonzero(impedance.imag[at:] * reactance < 0)
    resonance_hz = None
    if len(turned):
        # The susceptance of a coil, or the reactance of a capacitor, passes smoothly through zero.
        pair = slice(at + turned[0] - 1, at + turned[0] + 1)
        before, after = (1 / impedance[pair] if kind == "L" else impedance[pair]).imag
        low, high = _FREQUENCIES_HZ[pair]
        resonance_hz = float(low + (high - low) * before / (before - after))
        value *= 1 - (_FREQUENCIES_HZ[at] / resonance_hz) ** 2
    return _Measured(kind, items[int(stored.argmax())], float(value), resonance_hz) if value > 0 else None


def _lossless(part: Item, found: _Measured, pins: tuple[str, str]) -> tuple[Item, list[Item]]:
    """The part at the model's whole value, with the winding capacitance or the lead that gives its resonance."""
    ref, ends, rest = part.element.ref, pins, []
    if found.resonance_hz:
        other = 1 / ((2 * math.pi * found.resonance_hz) ** 2 * found.value)
        element = Element(f"{ref}.cpar", "C", other, pins)
        if found.kind == "C":
            ends = (pins[0], f"{ref}.lser".lower())
            element = Element(f"{ref}.lser", "L", other, (ends[1], pins[1]))
        rest = [Item(element, part.card, part.prefix)]
    return replace(part, element=Element(ref, found.kind, found.value, ends), spread=1.0), rest
