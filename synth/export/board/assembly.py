"""A design's board as plain data. The KiCad project and the order lists read this alone, so they cannot disagree.

A net has the name of the circuit's node, and ground is `GROUND`. A footprint is `library:name`, in KiCad's standard
libraries. Text that is not known is empty.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from string import ascii_uppercase

from synth.circuit.catalogue import catalogue
from synth.circuit.circuit import GROUND, MID_RAIL, REFERENCE, SUPPLY, Circuit, OpAmp, Part
from synth.circuit.models import Product
from synth.export.board import footprints
from synth.export.record import Record
from synth.tuning.trimming.procedure import Adjustable, Trimming

POSITIVE_RAIL, NEGATIVE_RAIL = "VCC", "VEE"
FILTER, DECOUPLING, CONNECTOR = "filter", "decoupling", "connector"

_DECOUPLING_F, _DECOUPLING_TOLERANCE = 100e-9, 10.0
"""What op-amps' data sheets ask for at each supply pin."""
FOOTPRINTS = {
    "SOIC-8": "Package_SO:SOIC-8_3.9x4.9mm_P1.27mm",
    "SOIC-14": "Package_SO:SOIC-14_3.9x8.7mm_P1.27mm",
    "SOT-23-5": "Package_TO_SOT_SMD:SOT-23-5",
    # The same outline as MSOP-8, whose footprint has one name in every version of KiCad.
    "VSSOP-8": "Package_SO:MSOP-8_3x3mm_P0.65mm",
    "PDIP-8": "Package_DIP:DIP-8_W7.62mm",
    "PDIP-14": "Package_DIP:DIP-14_W7.62mm",
}
"""The outlines whose pins are known here, the easiest to solder first."""

_Pinout = tuple[tuple[tuple[int, ...], ...], tuple[int, ...]]
"""Each unit's pins in the order of `OpAmp.nodes`, and then the pins of `Package.supply_pins`."""
_BY_CHANNELS: dict[int, _Pinout] = {
    1: (((3, 2, 6),), (7, 4)),
    2: (((3, 2, 1), (5, 6, 7)), (8, 4)),
    4: (((3, 2, 1), (5, 6, 7), (10, 9, 8), (12, 13, 14)), (4, 11)),
}
_FIVE_PIN: _Pinout = (((3, 4, 1),), (5, 2))
_DIFFERENTIAL: _Pinout = (((8, 1, 4, 5),), (3, 6, 2, 7))
_STANDARD_OUTLINES = ("SOIC-8", "PDIP-8")


@dataclass(frozen=True)
class Pin:
    number: str
    net: str
    name: str = ""
    """Of an amplifier: +, -, out; out+, out-, vocm, enable; V+, V-."""


@dataclass(frozen=True)
class Component:
    """Anything but an amplifier."""

    ref: str
    kind: str
    """R, C, L, X, or J for a connector."""
    value: float | None
    """In ohms, farads, henries or hertz. Of an adjustable part, the setting that gives the nominal response."""
    pins: tuple[Pin, ...]
    """Pin 1 is the first node of the circuit's part. A preset has three, with its wiper, 2, joined to 3."""
    footprint: str
    purpose: str = FILTER
    """Or `DECOUPLING`, `CONNECTOR`, or one of `SUPPORT_FORMS` for what a single supply adds."""
    tolerance: float | None = None
    """Percent."""
    dielectric: str = ""
    rating: str = ""
    """Such as `50 V`: that of the library's part, or else the least that will do."""
    part_number: str = ""
    maker: str = ""
    label: str = ""
    """What a connector carries; how a toroid is wound."""
    travel: tuple[float, float] | None = None
    """The least and the most of an adjustable part."""
    beside: str = ""
    """The package that it decouples, or the position that it trims."""


@dataclass(frozen=True)
class Unit:
    """One amplifier in a package."""

    letter: str
    opamp: str
    """Its ref in the circuit. Empty for a spare, which its pins wire as a follower of the signal's ground."""
    pins: tuple[Pin, ...]
    """In the order of `OpAmp.nodes`."""


@dataclass(frozen=True)
class Package:
    ref: str
    """That of its first amplifier, so that no ref means two things."""
    name: str
    """The catalogue's, or such as `dual op-amp`."""
    footprint: str
    units: tuple[Unit, ...]
    supply_pins: tuple[Pin, ...]
    """V+ and V-; then, of a fully differential amplifier, vocm and enable."""
    part_number: str = ""
    maker: str = ""

    @property
    def pins(self) -> tuple[Pin, ...]:
        """All that are connected."""
        return (*(pin for unit in self.units for pin in unit.pins), *self.supply_pins)

    @property
    def is_differential(self) -> bool:
        return len(self.units[0].pins) == 4


@dataclass(frozen=True)
class Rails:
    """The nets of the supply."""

    positive: str
    negative: str
    """Ground, with a single supply."""
    reference: str
    """The signal's ground: ground itself, with a split supply."""
    volts: tuple[float, float]
    """Of the negative rail and the positive one."""


@dataclass(frozen=True)
class Board:
    components: tuple[Component, ...]
    """The filter's parts in the circuit's order, then those that support them."""
    packages: tuple[Package, ...] = ()
    rails: Rails | None = None
    """None for a passive filter."""


def board_of(record: Record) -> Board:
    circuit, size, rails = record.circuit, record.spec.package, _rails(record)
    packages = packages_of(circuit, rails, through_hole=size == footprints.THROUGH_HOLE) if rails else ()
    stresses = {each.ref: footprints.Stress(each.peak_v, each.rms_a, each.loss_w) for each in record.ratings}
    if rails:
        stresses = {part.ref: footprints.Stress(rails.volts[1] - rails.volts[0]) for part in circuit.parts}
    components = filter_components(circuit, record.trimming, size, stresses)
    if rails:
        components += _decoupling(packages, rails, size, _free_refs("C", components))
    return Board((*components, *_connectors(circuit, rails)), packages, rails)


def filter_components(
    circuit: Circuit, trimming: Trimming | None, size: str, stresses: dict[str, footprints.Stress]
) -> list[Component]:
    """The circuit's parts as they are bought."""
    adjustables = {each.ref: each for each in trimming.adjustables} if trimming else {}
    purposes = {part.ref: circuit.blocks[part.block].form for part in circuit.support}
    components: list[Component] = []
    for part in circuit.parts:
        stress = stresses.get(part.ref, footprints.Stress())
        if part.ref in adjustables:
            components += _adjustable(part, adjustables[part.ref], size, stress)
        else:
            components.append(_fixed(part, size, stress, purposes.get(part.ref, FILTER)))
    return components


def _rails(record: Record) -> Rails | None:
    if not (volts := record.rails):
        return None
    if volts[0]:
        return Rails(POSITIVE_RAIL, NEGATIVE_RAIL, GROUND, volts)
    return Rails(SUPPLY, GROUND, REFERENCE if REFERENCE in record.circuit.nodes else GROUND, volts)


def _pins(*nets: str) -> tuple[Pin, ...]:
    return tuple(Pin(str(number), net) for number, net in enumerate(nets, 1))


def _free_refs(letter: str, components: list[Component]) -> Iterator[str]:
    """From the next hundred, which sets them apart from the filter's parts."""
    numbers = (int("".join(filter(str.isdigit, each.ref)) or 0) for each in components if each.kind == letter)
    return (f"{letter}{number}" for number in count(max(numbers, default=0) // 100 * 100 + 101))


def _fixed(part: Part, size: str, stress: footprints.Stress, purpose: str = FILTER) -> Component:
    if part.kind != "C" or purpose == FILTER:
        body = footprints.body_of(part.kind, part.value, size, stress)
    elif purpose == MID_RAIL:
        body = footprints.bypass_body(part.value, size, stress.peak_v)
    else:
        body = footprints.coupling_body(part.value, size, stress)
    product = part.product or Product()
    if part.product:
        body = footprints.product_body(part.kind, product, body)
    return Component(
        part.ref,
        part.kind,
        part.value,
        _pins(*part.nodes),
        body.footprint,
        purpose,
        tolerance=part.tolerance,
        dielectric=body.dielectric,
        rating=body.rating,
        part_number=product.number,
        maker=product.maker,
        label=str(product.winding or ""),
    )


def _adjustable(part: Part, adjustable: Adjustable, size: str, stress: footprints.Stress) -> Iterator[Component]:
    """A preset goes in series with its fixed part and a trimmer across it, named after it with T1."""
    first, last = part.nodes
    ref = part.ref
    if adjustable.fixed:
        ref = f"{part.ref}T1"
        first = f"{part.ref}_trim".lower() if part.kind == "R" else first
        nodes = (part.nodes[0], first) if part.kind == "R" else part.nodes
        fixed = replace(part, value=adjustable.fixed, tolerance=adjustable.fixed_tolerance, nodes=nodes, product=None)
        yield _fixed(fixed, size, stress)
    yield Component(
        ref,
        part.kind,
        part.value - adjustable.fixed,
        _pins(first, last, last) if part.kind == "R" else _pins(first, last),
        footprints.ADJUSTABLE[part.kind],
        travel=(adjustable.least, adjustable.most),
        beside=part.ref,
    )


def _decoupling(packages: tuple[Package, ...], rails: Rails, size: str, refs: Iterator[str]) -> Iterator[Component]:
    body = footprints.bypass_body(_DECOUPLING_F, size, max(map(abs, rails.volts)))
    for package in packages:
        for rail in (rails.positive, rails.negative):
            if rail != GROUND:
                yield Component(
                    next(refs),
                    "C",
                    _DECOUPLING_F,
                    _pins(rail, GROUND),
                    body.footprint,
                    DECOUPLING,
                    _DECOUPLING_TOLERANCE,
                    body.dielectric,
                    body.rating,
                    beside=package.ref,
                )


def _connectors(circuit: Circuit, rails: Rails | None) -> Iterator[Component]:
    """Pin headers. Ground is pin 2 of each, so a plug that is turned round keeps it where there are three."""
    ends = {name: port.nodes for name, port in circuit.port_names.items()}
    if rails:
        ends["supply"] = (rails.positive, rails.negative)
    for number, (label, (plus, minus)) in enumerate(ends.items(), 1):
        pins = _pins(plus, GROUND) if minus == GROUND else _pins(plus, GROUND, minus)
        yield Component(f"J{number}", "J", None, pins, footprints.header(len(pins)), CONNECTOR, label=label)


def packages_of(circuit: Circuit, rails: Rails, *, through_hole: bool) -> tuple[Package, ...]:
    """Neighbours along the signal's way share a package, which keeps the output far from the input."""
    opamps = sorted(circuit.opamps, key=lambda opamp: opamp.block)
    entry = catalogue().get(circuit.models.opamp.name)
    is_differential = opamps[0].is_differential
    channels = entry.channels if entry else 1 if is_differential else 2
    outline = _outline(entry.packages if entry else _STANDARD_OUTLINES, through_hole and not is_differential)
    packages = []
    for start in range(0, len(opamps), channels):
        held = opamps[start : start + channels]
        size = channels if entry else len(held)
        pinout = _DIFFERENTIAL if is_differential else _FIVE_PIN if outline == "SOT-23-5" else _BY_CHANNELS[size]
        standard = "fully differential amplifier" if is_differential else f"{'dual' if size == 2 else 'single'} op-amp"
        supply = (("V+", rails.positive), ("V-", rails.negative), ("vocm", rails.reference), ("enable", rails.positive))
        package = Package(
            held[0].ref,
            entry.model.name if entry else standard,
            FOOTPRINTS[outline],
            _units(held, pinout, rails),
            tuple(Pin(str(number), net, name) for number, (name, net) in zip(pinout[1], supply, strict=False)),
            # After a hyphen, the catalogue tells the makers of one part apart.
            part_number=entry.model.name.partition("-")[0] if entry else "",
            maker=entry.maker if entry else "",
        )
        packages.append(package)
    return tuple(packages)


def _outline(sold: tuple[str, ...], through_hole: bool) -> str:
    """Of the asked mounting, if the part is sold so."""
    known = [outline for outline in FOOTPRINTS if outline in sold]
    return min(known, key=lambda outline: outline.startswith("PDIP") != through_hole)


def _units(held: list[OpAmp], pinout: _Pinout, rails: Rails) -> tuple[Unit, ...]:
    units = []
    for place, numbers in enumerate(pinout[0]):
        letter = ascii_uppercase[place]
        spare = f"spare_{held[0].ref}{letter}".lower()
        opamp = held[place] if place < len(held) else OpAmp("", (rails.reference, spare, spare))
        names = ("+", "-", "out+", "out-") if opamp.is_differential else ("+", "-", "out")
        pins = (Pin(str(number), net, name) for number, net, name in zip(numbers, opamp.nodes, names, strict=True))
        units.append(Unit(letter, opamp.ref, tuple(pins)))
    return tuple(units)
