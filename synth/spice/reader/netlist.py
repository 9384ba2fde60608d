"""A netlist file as a Circuit."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from synth.circuit.circuit import GROUND, Circuit, Element, Part
from synth.circuit.graph import find_faults
from synth.circuit.models import OpAmpModel
from synth.errors import InputError
from synth.spec.keys import Spec
from synth.spec.units import format_quantity
from synth.spice.devices import Nonlinear
from synth.spice.reader.amplifiers import own_opamps, with_opamps
from synth.spice.reader.cards import Card, read_deck
from synth.spice.reader.definitions import definitions_for
from synth.spice.reader.expressions import Scope
from synth.spice.reader.flatten import Flat, Item, flatten
from synth.spice.reader.parasitics import LOSS_KEYS, Parasitic, Parasitics, fold_part_models
from synth.spice.reader.ports import Ports, find_ports

_PASSIVE_OHM = 50.0


@dataclass(frozen=True)
class Netlist:
    circuit: Circuit
    nonlinear: Nonlinear | None = None
    """What the circuit lacks of the netlist. With it, only ngspice can give the response."""
    span_hz: tuple[float, float] | None = None
    """The range of the netlist's own AC analysis."""
    models: tuple[str, ...] = ()
    """The subcircuits that were taken for models of devices, and so hold no parts."""
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """Which resistors were taken for the source and the load."""
    replaced: tuple[Parasitic, ...] = ()
    """The parasitics that were taken out, since the spec states their like."""
    board_nodes: tuple[str, ...] = ()
    own_opamps: tuple[OpAmpModel, ...] = ()
    """The models of those among the circuit's op-amps that the netlist does not have as ideal."""
    other_amplifiers: tuple[str, ...] = ()
    """The controlled sources, devices and instances of models that are not among the circuit's op-amps."""
    has_other_models: bool = False
    """Whether any of those is a model of a device."""

    def has_only(self, model: OpAmpModel) -> bool:
        """Whether each of the netlist's op-amps has these figures already."""
        return len(self.own_opamps) == len(self.circuit.opamps) and all(
            math.isclose(getattr(own, figure) or 0, getattr(model, figure) or 0)
            for own in self.own_opamps
            for figure in ("gain", "gbw_hz", "rout_ohm", "second_pole_hz", "cin_f")
        )


def read_netlist(
    path: str | Path,
    spec: Spec | None = None,
    *,
    input: str | None = None,
    output: str | None = None,
    bare_opamps: bool = False,
) -> Netlist:
    """Read a netlist or a bare subcircuit. The spec gives terminations, and the tolerances that the file lacks.

    Parasitics of a kind that the spec states are taken out, and with `bare_opamps` so are synth's own op-amp models.
    The caller puts the stated ones in their place.
    """
    spec, path = spec or Spec(), Path(path)
    deck = read_deck(path, titled=True)
    flat = flatten(deck, path.name)
    _check_names(flat)
    stated = [key for key in LOSS_KEYS if getattr(spec, key)]
    fold_part_models(flat, stated)
    ports = find_ports(flat, spec, input, output)
    # A model's input resistance lies across a grounded input, for one.
    items = [item for item in ports.items if item.is_part or not _is_idle(item)]
    device_pins = [node for device, _ in flat.devices for node in device.nodes]
    parasitics = Parasitics(items, [*({*ports.input.nodes, *ports.output.nodes} - {GROUND}), *device_pins])
    items = parasitics.without(stated)
    modelled = own_opamps(items) if bare_opamps else {}
    items = [item for item in items if item.prefix not in modelled]
    circuit, cards = _assemble(items, spec)
    opamps = tuple(opamp for opamp, _ in modelled.values())
    circuit = replace(circuit, opamps=opamps, input=ports.input, outputs=(ports.output,))
    circuit = _terminated(circuit, ports, spec, flat)
    _refuse_faults(circuit, flat, cards, path.name)
    nonlinear = None
    if flat.devices:
        devices = tuple(device for device, _ in flat.devices)
        nonlinear = Nonlinear(devices, definitions_for((d.template for d in devices), flat.top), ports.bias_v)
    # A source whose current a formula reads must stay the source that it is.
    sensed = {name for device, _ in flat.devices for name in device.controls}
    free = [item for item in items if item.element.kind != "E" or item.element.ref not in sensed]
    circuit = with_opamps(circuit, free, bare=bare_opamps)
    others, has_other_models = _other_amplifiers(circuit, items, flat)
    return Netlist(
        circuit,
        nonlinear,
        _span(deck.sweeps, flat),
        tuple(flat.models),
        warnings=tuple(dict.fromkeys(flat.warnings)),
        notes=ports.notes,
        replaced=tuple(parasitics.of(stated)),
        board_nodes=parasitics.board_nodes(),
        own_opamps=tuple(model for _, model in modelled.values()),
        other_amplifiers=others,
        has_other_models=has_other_models,
    )


def _other_amplifiers(circuit: Circuit, items: list[Item], flat: Flat) -> tuple[tuple[str, ...], bool]:
    """Their names, and whether any is a model of a device."""
    opamps = {opamp.ref for opamp in circuit.opamps}
    sources = [i for i in items if i.element.kind in "EFGH" and not i.signal and i.element.ref not in opamps]
    devices = [device for device, _ in flat.devices if device.kind not in "DRLCTOSW"]
    names = [*(i.prefix[:-1] if i.in_model else i.element.ref for i in sources), *(device.ref for device in devices)]
    return tuple(dict.fromkeys(names)), any(i.in_model for i in sources) or any(d.kind == "X" for d in devices)


def _is_idle(item: Item) -> bool:
    element = item.element
    is_shorted = len(set(element.nodes[:2])) == 1
    return (element.kind in "RCGFI" and is_shorted) or (element.kind == "C" and element.value == 0)


def _check_names(flat: Flat) -> None:
    elements: dict[str, Element] = {}
    for item in flat.items:
        if elements.setdefault(item.element.ref, item.element) is not item.element:
            raise item.card.error(f"the name {item.element.ref} is already in use; rename one")
    for item in flat.items:
        wanted, noun = ("L", "inductor") if item.element.kind == "K" else ("V", "voltage source")
        for name in item.element.controls:
            other = elements.get(name)
            if other is None or other.kind != wanted or (wanted == "L" and other.value <= 0):
                raise item.card.error(f"{item.card.name} names {name}, which is no {noun} here; correct the name")
    known = {*elements, *(device.ref for device, _ in flat.devices)}
    for device, card in flat.devices:
        if missing := set(device.controls) - known:
            raise card.error(f"{card.name} names {min(missing)}, which is not in the circuit; correct the name")


def _assemble(items: list[Item], spec: Spec) -> tuple[Circuit, dict[str, Card]]:
    """The circuit, and the card behind each of its names. A part in a subcircuit keeps its own name if it can."""
    uses = Counter(item.card.name.upper() for item in items if item.is_part or not item.prefix)
    named = {name for item in items if item.element.kind != "K" for name in item.element.controls}
    short = {
        item.element.ref: item.card.name.upper()
        for item in items
        if item.is_part and uses[item.card.name.upper()] == 1 and item.element.ref not in named
    }
    parts, elements, cards = [], [], {}
    for item in items:
        element = item.element
        ref = short.get(element.ref, element.ref)
        cards[ref] = item.card
        if item.is_part:
            nodes = (element.nodes[0], element.nodes[1])
            own = None if ref.upper() in dict(spec.part_tolerance) else item.tolerance
            tolerance = spec.tolerance_of(element.kind, ref) if own is None else own
            parts.append(Part(ref, element.kind, element.value, nodes, tolerance * max(1.0, round(item.spread, 2))))
        else:
            elements.append(replace(element, controls=tuple(short.get(name, name) for name in element.controls)))
    return Circuit(tuple(parts), elements=tuple(elements)), cards


def _terminated(circuit: Circuit, ports: Ports, spec: Spec, flat: Flat) -> Circuit:
    """The spec's terminations, then the netlist's own; with no source in it, a passive filter works in 50 Ω."""
    default = _PASSIVE_OHM if ports.source_ohm is None and not circuit.is_active and not flat.devices else None
    if spec.load == "auto" and ports.load_ohm is None and ports.source_ohm is None:
        raise InputError("load: auto has no meaning for a netlist with no load; give the resistance, or open")
    asked_load = spec.load if isinstance(spec.load, float | int) else None
    source = (ports.source_ohm or default) if spec.source is None else spec.source
    load = (ports.load_ohm or default) if spec.load is None else ports.load_ohm if spec.load == "auto" else asked_load
    for key, own, asked in (("source", ports.source_ohm, spec.source), ("load", ports.load_ohm, spec.load)):
        if own and asked not in (None, "auto", own):
            stated = "open load" if isinstance(asked, str) else format_quantity(asked or 0.0, "Ω")
            flat.warnings.append(
                f"{key}: the spec's {stated} stands in place of the netlist's own {format_quantity(own, 'Ω')}."
            )
        elif not own and ports.source_ohm is not None and asked and not isinstance(asked, str):
            flat.warnings.append(f"{key}: the netlist has none, so the spec's {format_quantity(asked, 'Ω')} is added.")
    return circuit.with_source(source or 0.0).with_load(load)


def _refuse_faults(circuit: Circuit, flat: Flat, cards: dict[str, Card], file_name: str) -> None:
    # What a device does between its pins is unknown, so each pin counts as a path to ground.
    pins = [
        Element(device.ref, "R", 1.0, (node, GROUND))
        for device, _ in flat.devices
        for node in device.nodes * (2 if device.kind in "XBEH" else 1)
        if node != GROUND
    ]
    cards = cards | {device.ref: card for device, card in flat.devices}
    if faults := find_faults(replace(circuit, elements=(*circuit.elements, *pins))):
        card = cards.get(faults[0].ref, Card(file_name, ""))
        raise card.error(f"{faults[0].text}; check the names of the nodes")


def _span(sweeps: list[Card], flat: Flat) -> tuple[float, float] | None:
    scope = Scope(None, flat.top.formulas, flat.top.functions)
    for card in sweeps:
        kind, _, *ends = (*card.text.split()[1:5], "", "", "", "")[:4]
        low, high = (scope.try_evaluate(end, card) for end in ends)
        if kind.lower() in ("dec", "oct", "lin") and low and high and 1e-6 <= low < high <= 1e15:
            return low, high
    return None
