"""Subcircuits expanded into one flat list of elements, with the parts of the board told from models' insides."""

import re
from dataclasses import dataclass, field, replace

from synth.circuit.circuit import Element
from synth.spice.devices import Device
from synth.spice.reader import linear
from synth.spice.reader.cards import Card, Deck, split_cards
from synth.spice.reader.definitions import called, count_elements, read_device, refuse_deep, refuse_unknown
from synth.spice.reader.expressions import Scope
from synth.spice.reader.subcircuits import Subcircuit, opened, sort_cards, split_call
from synth.spice.writer import PARASITIC

MAX_ELEMENTS = 1000
MAX_REACTIVE = 300
"""Inductors and capacitors. Memory grows with their square, to 2 GB here; the largest design has 256."""

_ONE_POLE = """.subckt {name} {pins} {gain}={default} gbw=10Meg
G1 0 pole plus minus 1
R1 pole 0 {{{gain}}}
C1 pole 0 {{1 / (2 * pi * gbw)}}
E1 out 0 pole 0 1
.ends"""
_LTSPICE_OPAMPS = {
    "opamp": {"pins": "minus plus out", "gain": "aol", "default": "100k"},
    **{
        name: {"pins": "plus minus top bottom out", "gain": "avol", "default": "1Meg"}
        for name in ("level1", "level2", "level3a", "level3b", "level.1", "level.2", "level.3a", "level.3b")
    },
}
"""Stand-ins for LTspice's own op-amps, whose files an exported netlist names but does not hold."""


@dataclass(frozen=True)
class Item:
    element: Element
    card: Card
    prefix: str
    """The path of the instance that holds it; empty at the top level."""
    in_model: bool = False
    is_part: bool = False
    signal: linear.Signal | None = None
    tolerance: float | None = None
    """What the netlist itself states, in percent."""
    spread: float = 1.0
    """The value of the whole part over this element's, where it is the main element of a maker's model."""


@dataclass
class Flat:
    top: Subcircuit
    warnings: list[str]
    items: list[Item] = field(default_factory=list)
    devices: list[tuple[Device, Card]] = field(default_factory=list)
    models: dict[str, None] = field(default_factory=dict)
    """The names of the subcircuits that were taken for models of devices."""
    pins: tuple[str, ...] = ()
    """Those of a bare subcircuit."""
    prints: list[Card] = field(default_factory=list)
    two_pins: dict[str, tuple[Card, tuple[str, str], bool]] = field(default_factory=dict)
    """By its path, each instance of two pins: its card, its nodes, and whether another file defines it."""
    _linear: dict[Subcircuit, bool] = field(default_factory=dict)

    def expand(self, place: linear.Place, depth: int = 0) -> None:
        seen: dict[str, Card] = {}
        self.warnings += filter(None, map(linear.slip_in, place.subcircuit.statements))
        for card in place.subcircuit.elements:
            refuse_unknown(card)
            if (other := seen.setdefault(card.name.upper(), card)) is not card:
                raise card.error(f"the name {card.name} is already in use ({other.where}); rename one")
            if card.kind == "X":
                self._instance(card, place, depth)
            elif linear.is_laplace_loss(card):
                loss = linear.read_laplace_loss(card, place)
                self.items += [Item(each, card, f"{place.ref(card.name)}.", in_model=True) for each in loss]
            elif linear.is_linear(card, place.subcircuit):
                self._linear_card(card, place)
            else:
                self.devices.append((read_device(card, place), card))
            if len(self.items) + len(self.devices) > MAX_ELEMENTS:
                raise card.error(f"the circuit has more than {MAX_ELEMENTS:,} elements; analyze a part of it")

    def _linear_card(self, card: Card, place: linear.Place) -> None:
        signal = None
        if card.kind in "RLC":
            elements = linear.read_passive(card, place)
        elif card.kind in "VI":
            elements, signal = linear.read_source(card, place)
        else:
            elements = (
                list(linear.read_couplings(card, place)) if card.kind == "K" else [linear.read_controlled(card, place)]
            )
        if not elements:
            return
        first, *others = (Item(element, card, place.prefix, place.in_model) for element in elements)
        on_board = not place.in_model and card.comment.lower() != PARASITIC
        is_part = card.kind in "RLC" and on_board and first.element.value > 0
        tolerance = linear.read_tolerance(card, place) if is_part else None
        self.items += [replace(first, is_part=is_part, signal=signal, tolerance=tolerance), *others]
        if on_board and (slip := linear.slip_in(card)):
            self.warnings.append(slip)

    def _instance(self, card: Card, place: linear.Place, depth: int) -> None:
        refuse_deep(card, depth)
        inner = called(card, place.subcircuit)
        (_, *nodes, _), given = split_call(card)
        has_own_definitions = bool(inner.models or inner.children or inner.functions)
        is_model = _is_model(inner)
        is_opaque = (is_model or has_own_definitions) and not self._is_linear(inner)
        if is_model or is_opaque:
            self.models[inner.name] = None
        if is_opaque:
            self.devices.append((read_device(card, place), card))
            return
        first_item, first_device = len(self.items), len(self.devices)
        values = {name: place.scope.evaluate(*formula) for name, formula in given.items()}
        scope = Scope(place.scope, inner.formulas, inner.functions, values)
        pins = {node: linear.Place(self.top, scope, "", {}).node(node) for node in self.top.global_nodes}
        pins |= dict(zip(inner.pins, map(place.node, nodes), strict=True))
        self.expand(linear.Place(inner, scope, f"{place.ref(card.name)}.", pins, place.in_model or is_model), depth + 1)
        if "m" in given and "m" not in inner.formulas:
            if self.devices[first_device:] or values["m"] <= 0:
                raise card.error(f"{card.name} cannot take this m=; write out each copy")
            self.items[first_item:] = [_in_parallel(item, values["m"]) for item in self.items[first_item:]]
        if len(nodes) == 2 and inner.card and not place.in_model and not self.devices[first_device:]:
            is_included = inner.card.where.rpartition(",")[0] != card.where.rpartition(",")[0]
            self.two_pins[f"{place.ref(card.name)}."] = card, (place.node(nodes[0]), place.node(nodes[1])), is_included

    def _is_linear(self, subcircuit: Subcircuit) -> bool:
        if subcircuit not in self._linear:
            self._linear[subcircuit] = all(
                self._is_linear(called(card, subcircuit))
                if card.kind == "X"
                else linear.is_linear(card, subcircuit) or linear.is_laplace_loss(card)
                for card in subcircuit.elements
            )
        return self._linear[subcircuit]


def _in_parallel(item: Item, copies: float) -> Item:
    """Every current of the instance grows by this factor, and no voltage changes."""
    power = {"R": -1, "L": -1, "H": -1, "C": 1, "G": 1, "I": 1}.get(item.element.kind, 0)
    return replace(item, element=replace(item.element, value=item.element.value * copies**power))


def flatten(deck: Deck, path_name: str) -> Flat:
    """The top level, or where that is empty, the one subcircuit that nothing else uses."""
    top = sort_cards(deck)
    flat = Flat(top, deck.warnings, prints=deck.prints)
    place = linear.Place(top, Scope(None, top.formulas, top.functions), "", {})
    if not top.elements:
        bare = _bare_subcircuit(top, path_name)
        flat.pins = tuple(map(place.node, bare.pins))
        place = linear.Place(bare, Scope(place.scope, bare.formulas, bare.functions), "", {})
    _add_ltspice_opamps(flat)
    count_elements(place.subcircuit, {})
    flat.expand(place)
    if surplus := [item for item in flat.items if item.element.kind in "LC"][MAX_REACTIVE:]:
        raise surplus[0].card.error(
            f"the circuit has more than {MAX_REACTIVE} inductors and capacitors; analyze a part of it"
        )
    return flat


def _bare_subcircuit(top: Subcircuit, path_name: str) -> Subcircuit:
    unused = top.outermost()
    filters = [each for each in unused if not _is_model(each)] or unused
    if len(filters) == 1:
        return filters[0]
    names = ", ".join(each.name for each in filters[:8])
    raise Card(path_name, "").error(
        f"it holds the subcircuits {names} and uses none; add an X line for the one to analyze"
        if filters
        else "it holds no circuit; give a SPICE netlist or a design.json"
    )


def _add_ltspice_opamps(flat: Flat) -> None:
    calls = [(card, each) for each in flat.top.family() for card in each.elements if card.kind == "X"]
    for card, within in calls:
        name = split_call(card)[0][-1].lower()
        is_ltspices = name != "opamp" or "aol" in split_call(card)[1]
        if name in _LTSPICE_OPAMPS and is_ltspices and within.find(name) is None:
            text = _ONE_POLE.format(name=name, **_LTSPICE_OPAMPS[name])
            cards = [replace(each, where=card.where) for each in split_cards(text, name)]
            flat.top.children |= sort_cards(Deck(cards)).children
            flat.warnings.append(
                f"{card.where}: LTspice's {name} is modelled by its gain and gain-bandwidth alone: one pole, "
                "no output resistance, no limits."
            )


def _is_model(subcircuit: Subcircuit) -> bool:
    """A device, unlike a stage of the board, senses between two of its pins, or has supplies and semiconductors."""
    pins = set(subcircuit.pins) - {"0", "gnd"}
    if len(pins) < 3:
        return False
    for card in subcircuit.elements:
        sensed = re.findall(r"\bv ?\( ?([^ ,()]+) ?, ?([^ ,()]+) ?\)", card.text.lower())
        if card.kind in "EG":
            sensed.append(tuple(word.lower() for word in opened(card.words[3:]))[:2])
        if any(len(pins & set(pair)) == 2 for pair in sensed) or (
            len(pins) >= 5 and not linear.is_linear(card, subcircuit)
        ):
            return True
    return False
