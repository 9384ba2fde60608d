"""A board as plain data. The KiCad project and the order lists read this alone, so they cannot disagree.

A net has the name of the circuit's node, and ground is `GROUND`. A footprint is `library:name`, in KiCad's standard
libraries. Text that is not known is empty.
"""

from dataclasses import dataclass

POSITIVE_RAIL, NEGATIVE_RAIL = "VCC", "VEE"
FILTER, DECOUPLING, CONNECTOR = "filter", "decoupling", "connector"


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

    @property
    def support(self) -> tuple[Component, ...]:
        return tuple(each for each in self.components if each.purpose != FILTER)
