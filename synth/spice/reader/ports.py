"""Which nodes are the ports, and which elements are the source and the load and so no parts of the filter."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from synth.circuit.circuit import GROUND, Element, Port
from synth.errors import InputError
from synth.spec.keys import Spec
from synth.spec.units import suggestion
from synth.spice.reader.cards import Card
from synth.spice.reader.flatten import Flat, Item

_INPUT = re.compile(r"/?v?_?in(put)?")
_OUTPUT = re.compile(r"/?v?_?out(put)?")
_SHORT_OUTPUT = re.compile(r"/?v_?o")
_SOURCE_RESISTOR = re.compile(r"R_?(S|SRC|SOURCE|GEN)|.*\.rser")
_LOAD_RESISTOR = re.compile(r"R_?(L|LOAD|TERM)")
_STAYS_A_PART = re.compile(r"(?i)part(,? tol ?=.*)?")
"""The comment on a resistor that is no termination, whatever its name or place."""
_VOLTAGE = re.compile(r"(?<![\w.])(?:v(?:db|[mpri])?|db|mag) ?\( ?([^ ,()]+)(?: ?, ?([^ ,()]+))? ?\)")
_LIKE_AN_OUTPUT = re.compile(r"/?(v_?o\d*|.*out.*)")
OWN_INPUT, OWN_OUTPUT = "in,in_n", "out,out_n"
_OWN_PINS = ("in", "in_n", "out", "out_n")


@dataclass(frozen=True)
class Ports:
    input: Port
    output: Port
    source_ohm: float | None
    """None where the netlist has no source."""
    load_ohm: float | None
    bias_v: float
    items: tuple[Item, ...]
    """All that lies between the ports."""
    notes: tuple[str, ...] = ()
    """Which resistors were taken for the source and the load."""


def find_ports(flat: Flat, spec: Spec, input_name: str | None, output_name: str | None) -> Ports:
    if is_own_balanced(flat):
        input_name, output_name = input_name or OWN_INPUT, output_name or OWN_OUTPUT
    return _Finder(flat, spec).ports(input_name and input_name.lower(), output_name and output_name.lower())


class _Finder:
    def __init__(self, flat: Flat, spec: Spec) -> None:
        self.flat, self.spec, self.items = flat, spec, list(flat.items)
        self.notes: list[str] = []
        self.device_pins = [node for device, _ in flat.devices for node in device.nodes]
        named = [*(node for item in self.items for node in item.element.nodes), *self.device_pins]
        self.nodes = [node for node in dict.fromkeys(named) if node != GROUND]
        kinds = {item.element.kind for item in self.items}
        self.is_passive = not kinds & set("EFGH") and not flat.devices
        # An LC filter has no resistors of its own, and a bench around a subcircuit has nothing but terminations.
        top_parts = [item for item in self.items if item.is_part and not item.prefix]
        is_bench = any(item.is_part and item.prefix for item in self.items) and len(top_parts) <= 2
        self.ends_are_terminations = (self.is_passive and kinds >= {"L", "C"}) or (
            is_bench and self.is_passive and all(item.element.kind == "R" for item in top_parts)
        )

    def ports(self, input_name: str | None, output_name: str | None) -> Ports:
        if input_name and "," in input_name:
            source, source_ohm, bias_v = self.balanced_input(input_name)
        else:
            node, source_ohm, bias_v = self.single_input(input_name)
            source = Port(node)
        if output_name and "," in output_name:
            output = self.pair(output_name, "--output")
        else:
            output = Port(self.node(output_name, "--output")) if output_name else self.output(source)
        load = self.load(output, has_source_resistance=bool(source_ohm))
        if load:
            self.take(load, "load")
        load_ohm = load.element.value if load else None
        return Ports(source, output, source_ohm, load_ohm, bias_v, tuple(self.items), tuple(self.notes))

    def pair(self, names: str, flag: str) -> Port:
        nodes = [self.node(name.strip(), flag) for name in names.split(",")]
        if len(nodes) != 2 or nodes[0] == nodes[1]:
            raise InputError(f"{flag}: a balanced port is two different nodes, as p,n; {self.listing()}")
        return Port(nodes[0], nodes[1])

    def balanced_input(self, names: str) -> tuple[Port, float | None, float]:
        port = self.pair(names, "--input")
        sources, resistors = drive_of(self.items, port.nodes)
        for resistor in resistors:
            if _STAYS_A_PART.fullmatch(resistor.card.comment):
                raise resistor.card.error("this part lies before the input; name the source's own nodes with --input")
            self.take(resistor, "source resistance")
        for source in sources:
            if self.flat.devices and source.element.kind == "V" and source.element.value:
                raise source.card.error("a balanced input is driven about 0 V; take this source's DC level out")
            self.items.remove(source)
        line_to_line_ohm = sum((item.element.value for item in resistors), 0.0) if sources else None
        return port, line_to_line_ohm, 0.0

    def single_input(self, input_name: str | None) -> tuple[str, float | None, float]:
        sources = [item for item in self.items if item.signal and item.element.kind in "VI" and not item.in_model]
        by_name = [item for item in sources if item.element.ref.lower() == input_name and input_name not in self.nodes]
        asked = self.node(input_name, "--input") if input_name and not by_name else None
        source = by_name[0] if by_name else self.source(sources, asked)
        if source is None:
            return asked or self.named(_INPUT, 0, "--input"), None, 0.0
        return self.take_source(source, asked)

    def take(self, resistor: Item, role: str) -> None:
        self.items.remove(resistor)
        if resistor.is_part:
            self.notes.append(
                f"{resistor.element.ref} is taken for the {role}, with no tolerance; "
                "to make it a part, end its line with '; part'."
            )

    def node(self, name: str, flag: str) -> str:
        for form in (name, f"/{name}"):
            if form in self.nodes:
                return form
        raise InputError(f"{flag}: there is no node {name!r}; {suggestion(name, self.nodes)}{self.listing()}")

    def listing(self) -> str:
        return f"the nodes are {', '.join(self.nodes[:20])}{', ...' if self.nodes[20:] else ''}"

    def named(self, pattern: re.Pattern[str], pin: int, flag: str) -> str:
        """The node with the usual name, or else that pin of a subcircuit that has two."""
        found = [node for node in self.nodes if pattern.fullmatch(node)]
        pins = [node for node in self.flat.pins if node != GROUND]
        if len(found) == 1:
            return found[0]
        if len(pins) == 2 and pins[pin] in self.nodes:
            return pins[pin]
        raise InputError(f"cannot tell which node is the {flag[2:]}; name it with {flag}: {self.listing()}")

    def at(self, node: str) -> list[Item]:
        return [item for item in self.items if node in item.element.nodes]

    def series_resistor(self, source: Item) -> tuple[Item, str] | None:
        """The resistor that is all that the source drives, and its far node."""
        plus = source.element.nodes[0]
        others = [item for item in self.at(plus) if item is not source]
        if len(others) != 1 or plus in self.device_pins or not self.is_resistor(others[0], source.prefix):
            return None
        far = [node for node in others[0].element.nodes if node not in (plus, GROUND)]
        return (others[0], far[0]) if far else None

    def is_resistor(self, item: Item, prefix: str = "") -> bool:
        return item.element.kind == "R" and item.element.value > 0 and item.prefix == prefix and not self.flat.pins

    def source(self, sources: list[Item], asked: str | None) -> Item | None:
        def feeds(item: Item, node: str) -> bool:
            return node in (*item.element.nodes, (self.series_resistor(item) or (None, None))[1])

        marked = [
            [item for item in sources if item.signal and item.signal.port == 1],
            [item for item in sources if item.signal and item.signal.ac],
            [item for item in sources if item.signal and item.signal.waveform],
        ]
        inputs = [asked] if asked else [node for node in self.nodes if _INPUT.fullmatch(node)]
        grounded = [item for item in sources if GROUND in item.element.nodes and item.element.kind == "V"]
        feeding = [item for item in grounded if any(feeds(item, node) for node in inputs)]
        if asked:
            marked = [[item for item in group if feeds(item, asked)] for group in marked]
        found = next((group for group in (*marked, feeding) if group), [])
        if len(found) > 1:
            names = " and ".join(item.element.ref for item in found[:4])
            raise found[1].card.error(f"{names} could each be the input; name one of them with --input")
        if not found and asked and any(item.signal and item.signal.ac for item in sources):
            raise InputError(f"--input: no source drives the node {asked}; name the source's own node, or the source")
        return found[0] if found else None

    def take_source(self, source: Item, asked: str | None) -> tuple[str, float, float]:
        """Take the source and its resistance out. Returns the input node, the resistance and the DC level."""
        element = source.element
        plus, minus = element.nodes
        if any(element.ref in item.element.controls for item in self.items) or plus == minus:
            raise source.card.error(
                f"the input {element.ref} is shorted, or controls another; add a 0 V source for that"
            )
        series = self.series_resistor(source)
        self.items.remove(source)
        if element.kind == "I":
            return self.norton(source)
        if minus != GROUND:
            # A circuit's source stands on ground. A copy of its voltage can stand anywhere.
            if self.spec.source:
                raise source.card.error(
                    f"neither end of {element.ref} is on ground, so the spec's source cannot be applied; "
                    "draw the resistance in the netlist, and give source = 0"
                )
            driven = f"{element.ref}.drive".lower()
            self.items.append(replace(source, element=Element(element.ref, "E", 1.0, (plus, minus, driven, GROUND))))
            return driven, 0.0, element.value
        if series and asked != plus and not _STAYS_A_PART.fullmatch(series[0].card.comment):
            resistor, far = series
            if (
                far == asked
                or _INPUT.fullmatch(far)
                or _SOURCE_RESISTOR.fullmatch(resistor.element.ref)
                or resistor.element.value == self.spec.source
                or (self.ends_are_terminations and not _INPUT.fullmatch(plus))
            ):
                self.take(resistor, "source resistance")
                return far, resistor.element.value, element.value
        return plus, 0.0, element.value

    def norton(self, source: Item) -> tuple[str, float, float]:
        ends = source.element.nodes
        across = [item for item in self.items if self.is_resistor(item) and set(item.element.nodes) == set(ends)]
        if GROUND not in ends or len(across) != 1:
            raise source.card.error("a current source is the input only with one resistor across it, both to ground")
        self.items.remove(across[0])
        self.notes.append(
            f"{across[0].element.ref} is taken for the source resistance, with no tolerance; "
            "to make it a part, drive the circuit from a voltage source through it."
        )
        ohm, into_node = across[0].element.value, ends[0] == GROUND
        return ends[into_node], ohm, source.element.value * ohm * (1 if into_node else -1)

    def output(self, source: Port) -> Port:
        loads = [item for item in self.items if self.is_resistor(item) and GROUND in item.element.nodes]
        ports = [item for item in loads if item.signal and item.signal.port == 2]
        named = [item for item in loads if _LOAD_RESISTOR.fullmatch(item.element.ref)]
        at_port, at_load = ({n for item in group for n in item.element.nodes} - {GROUND} for group in (ports, named))
        for nodes in (at_port, set(filter(_OUTPUT.fullmatch, self.nodes))):
            if len(nodes) == 1:
                return Port(nodes.pop())
        ranked = likeliest_first(self.flat, self.items, [node for node in source.nodes if node != GROUND])
        shown = [pair for pair in printed(self.flat.prints, self.nodes) if pair[0] in ranked]
        if len(shown) == 1:
            self.notes.append(f"The output is {Port(*shown[0]).name}, which the netlist prints.")
            return Port(*shown[0])
        for nodes in (at_load, set(filter(_SHORT_OUTPUT.fullmatch, self.nodes))):
            if len(nodes) == 1:
                return Port(nodes.pop())
        if self.flat.pins or not ranked:
            return Port(self.named(_OUTPUT, 1, "--output"))
        shown.sort(key=lambda pair: ranked.index(pair[0]))
        best, *others = [Port(*pair) for pair in shown] or [Port(node) for node in ranked]
        if others:
            names = ", ".join(port.name for port in others[:8]) + (", ..." if others[8:] else "")
            self.flat.warnings.append(
                f"The output is taken to be node {best.name}, the likeliest; --output names another: {names}."
            )
        return best

    def load(self, port: Port, *, has_source_resistance: bool) -> Item | None:
        shunts = [item for item in self.at(port.plus) if self.is_resistor(item) and port.minus in item.element.nodes]
        shunts = [item for item in shunts if not _STAYS_A_PART.fullmatch(item.card.comment)]
        for item in shunts:
            if item.signal or _LOAD_RESISTOR.fullmatch(item.element.ref):
                return item
        shunts = [item for item in shunts if item.is_part]
        is_plain = len(shunts) == 1 and (self.ends_are_terminations or (self.is_passive and has_source_resistance))
        return next((item for item in shunts if is_plain or item.element.value == self.spec.load), None)


def printed(cards: Iterable[Card], nodes: Sequence[str]) -> list[tuple[str, str]]:
    """The voltages that output lines name, as pairs of nodes. Lines for another analysis count only if alone."""
    for_ac: list[tuple[str, str]] = []
    others: list[tuple[str, str]] = []
    for card in cards:
        text = card.text.lower()
        pairs = [(plus, minus if minus not in ("", "gnd") else GROUND) for plus, minus in _VOLTAGE.findall(text)]
        known = [(plus, minus) for plus, minus in pairs if plus in nodes and minus in (*nodes, GROUND)]
        is_other = re.match(r"\S+ (tran|dc|op)\b", text)
        (others if is_other else for_ac).extend(pair for pair in known if pair[0] != pair[1])
    return list(dict.fromkeys(for_ac or others))


def likeliest_first(flat: Flat, items: Sequence[Item], inputs: Sequence[str]) -> list[str]:
    """The board's nodes that the input reaches: by name, then an amplifier's output or a load, then by distance."""
    elements = [item.element for item in items]
    held = {GROUND, *(node for e in elements if e.kind == "V" and GROUND in e.nodes for node in e.nodes)}
    ends = {element.ref: element.nodes for element in elements}
    links = [{*e.nodes, *(node for name in e.controls for node in ends.get(name, ()))} - held for e in elements]
    links += [set(device.nodes) - held for device, _ in flat.devices]
    distance, front = dict.fromkeys(inputs, 0), set(inputs)
    while front := {node for link in links if link & front for node in link} - set(distance):
        distance |= dict.fromkeys(front, max(distance.values()) + 1)
    # A model's own nodes, and those between a part and its parasitics, have a point in their names.
    pins = [*(node for e in elements for node in e.nodes), *(n for device, _ in flat.devices for n in device.nodes)]
    order = {node: k for k, node in enumerate(pins) if distance.get(node) and "." not in node}
    driven = {e.nodes[0] for e in elements if e.kind in "EH"}
    driven |= {device.nodes[-1] for device, _ in flat.devices if device.kind == "X" and device.nodes}
    loaded = {node for e in elements if e.kind == "R" and GROUND in e.nodes for node in e.nodes}
    # Two parts in series to ground, as in a trap, meet at a node that lies far from the input and leads nowhere.
    is_lc = not driven and {"L", "C"} <= {e.kind for e in elements}

    def rank(node: str) -> tuple[int, ...]:
        is_named = bool(_LIKE_AN_OUTPUT.fullmatch(node))
        return is_named, node in driven, is_lc and node in loaded, distance[node], order[node]

    return sorted(order, key=rank, reverse=True)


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
