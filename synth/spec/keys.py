"""Every key of a spec, defined once. Flags, table columns, design.json and the reference page derive from it."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

from synth.spec.roots import Roots
from synth.spec.steps import RejectStep, Steps
from synth.spec.topologies import ACTIVE, BANDS, CRYSTAL, PASSIVE, TOPOLOGIES, TWO_WAY
from synth.spec.values import (
    TOROID,
    ByPart,
    Choice,
    File,
    Kind,
    OneOrTwo,
    Quantity,
    Supply,
    Switch,
    Text,
    Values,
    Whole,
)

MAX_ORDER = 64
MAX_TRIMMERS = 32
MAX_SAMPLES = 1_000_000_000
DEFAULT_OPAMP_GAIN_DB = 100.0
DEFAULT_OPAMP_ROUT = 50.0
_CRYSTAL_MATCH = 0.01
"""Of the bandwidth, either way: close enough that the capacitors set the yield."""

CLASSICAL = ("butterworth", "chebyshev", "inverse-chebyshev", "elliptic", "bessel", "legendre")
FAMILIES = (*CLASSICAL, "optimal", "linkwitz-riley", "gaussian", "custom")

EDGE_KEYS = ("passband", "cutoff", "stopband")

KIND_NAMES = {"R": "resistor", "C": "capacitor", "L": "inductor"}
"""The kinds whose values are chosen."""
PART_NAMES = KIND_NAMES | {"X": "crystal"}
UNITS = {"R": "Ω", "C": "F", "L": "H", "X": "Hz"}

FREQUENCY = Quantity("Hz", 1e-6, 1e13)
_LOSS = Quantity("dB", 1e-6, 400, signs="-")
_TOLERANCE = Quantity("%", 0, 50, signs="±")
_TEMPCO = Quantity("ppm/°C", -1e4, 1e4)
_Q = Quantity("", 1, 1e9)

_BAND_ALIASES = {
    "lowpass": "lp lpf low",
    "highpass": "hp hpf high hipass",
    "bandpass": "bp bpf",
    "bandstop": "bs bsf brf notch bandreject bandrejection bandelimination",
}
_CHEBYSHEV = ("cheb", "cheby", "chebyshev", "chebychev", "chebyshef", "tchebychev", "tchebycheff", "tschebyscheff")
_FAMILY_ALIASES = {
    "butterworth": "butter maximallyflat",
    "chebyshev": " ".join(name + mark for name in _CHEBYSHEV for mark in ("", "1", "i", "type1", "typei")),
    "inverse-chebyshev": " ".join(
        form.format(name)
        for name in _CHEBYSHEV
        for form in ("{}2", "{}ii", "{}type2", "{}typeii", "inv{}", "inverse{}")
    ),
    "elliptic": "cauer ellip elliptical zolotarev",
    "bessel": "thomson besselthomson",
    "legendre": "papoulis legendrepapoulis optimuml",
    "linkwitz-riley": "lr linkwitz",
    "gaussian": "gauss",
}
_TOPOLOGY_ALIASES = {name: listing.aliases for name, listing in TOPOLOGIES.items()}


def edge_count(band: str) -> int:
    return 2 if band in ("bandpass", "bandstop", "diplexer") else 1


@dataclass(frozen=True)
class Key:
    kind: Kind
    meaning: str
    applies_to: tuple[str, ...]
    default: object
    default_text: str
    """The default in words, where it is not a plain value."""
    default_yields: bool
    """Whether the default gives way, as a tolerance does to what is sold. Stating it then changes the design."""

    @property
    def default_shown(self) -> str:
        """The default for `--help` and the reference page; empty where there is none."""
        if self.default_text or self.default in (None, ()):
            return self.default_text
        return f"{self.default:g}" if isinstance(self.default, float) else str(self.default)


def _key(
    default: object,
    kind: Kind,
    meaning: str,
    applies_to: tuple[str, ...] = tuple(TOPOLOGIES),
    text: str = "",
    *,
    yields: bool = False,
) -> Any:
    return field(default=default, metadata={"key": Key(kind, meaning, applies_to, default, text, yields)})


@dataclass(frozen=True, kw_only=True)
class Spec:
    """Clean values in Hz, dB, ohms, seconds and percent. `make_spec` makes one from what a user wrote."""

    name: str = _key("filter", Text(), "Title.", text="the file's stem")
    band: str = _key("", Choice(BANDS + TWO_WAY, _BAND_ALIASES), "Which band passes.", text="from the edges")
    family: str = _key("chebyshev", Choice((*FAMILIES, "auto"), _FAMILY_ALIASES), "Shape of the response.")
    passband: tuple[float, ...] = _key((), OneOrTwo(FREQUENCY), "Passband edge, or its two edges.")
    stopband: tuple[float, ...] = _key((), OneOrTwo(FREQUENCY), "Stopband edge, or its two edges.")
    ripple: tuple[float, ...] = _key(
        (), OneOrTwo(Quantity("dB", 1e-6, 40)), "Most variation in the passband; a band-stop takes one for each side."
    )
    attenuation: tuple[float, ...] = _key(
        (), OneOrTwo(_LOSS, decimals=1), "Least rejection in the stopband; a band-pass takes one for each side."
    )
    reject: tuple[RejectStep, ...] = _key(
        (), Steps(FREQUENCY, _LOSS), "Stopband steps, each with its least rejection, beside or in place of stopband."
    )
    """From Hz, to Hz, dB. `below` is held as from 0, and `above` as to infinity; the mask cuts them to its range."""
    order: int | None = _key(
        None,
        Whole(1, MAX_ORDER),
        "Order of the low-pass prototype; a band filter has twice as many poles.",
        text="the least that works",
    )
    cutoff: tuple[float, ...] = _key(
        (), OneOrTwo(FREQUENCY), "With order, in place of passband: where the gain is 3.0103 dB below its peak."
    )
    center: float | None = _key(
        None, FREQUENCY, "With bandwidth or q, in place of two cutoff edges: their geometric mean."
    )
    bandwidth: float | None = _key(None, FREQUENCY, "Width between the -3 dB edges.")
    q: float | None = _key(None, Quantity("", 1e-3, 1e9), "In place of bandwidth: center divided by it.")
    delay: float | None = _key(None, Quantity("s", 1e-14, 1e6), "With order, for a Bessel low-pass: delay at DC.")
    delay_variation: float | None = _key(
        None, Quantity("s", 1e-15, 1e6), "Limit on the most group delay less the least, over delay_band."
    )
    delay_band: tuple[float, ...] = _key(
        (), OneOrTwo(Quantity("Hz", 0, 1e13)), "From and to, for delay_variation.", text="the passband"
    )
    overshoot: float | None = _key(None, Quantity("%", 0, 99), "Most overshoot of a low-pass's step response.")
    poles: tuple[complex, ...] = _key((), Roots(), "For family custom, in rad/s; or a file of them.")
    """Each complex one is followed by its conjugate, as in `zeros`."""
    zeros: tuple[complex, ...] = _key((), Roots(), "For family custom, in rad/s.")
    margin: str = _key(
        "balanced",
        Choice(("balanced", "stopband", "passband")),
        "Which band gets the selectivity that a whole-number order leaves over. Textbooks give it to the stopband.",
    )
    up_to: float | None = _key(None, Quantity("Hz", 1e-6, 1e15), "Highest frequency judged.", text="10 × the top edge")

    topology: str = _key("auto", Choice((*TOPOLOGIES, "auto"), _TOPOLOGY_ALIASES), "Form of the circuit.")
    prefer: str = _key(
        "yield",
        Choice(("yield", "order")),
        "The fewest parts that give a good yield, as stated and on the bench; or the least order that meets the spec.",
    )
    balanced: bool = _key(
        False, Switch(), "Both ports are differential; source and load are then line to line.", text="false"
    )
    source: float | None = _key(None, Quantity("Ω", 0, 1e12), "Source resistance.", text="passive 50, active 0")
    load: float | str | None = _key(
        None,
        Quantity("Ω", 1e-6, 1e12, ("open", "auto")),
        "Load resistance; auto is the load that the prototype asks for.",
        text="passive 50, active open",
    )
    first: str | None = _key(
        None, Choice(("shunt", "series")), "A ladder's first arm.", ("ladder",), text="fewest inductors"
    )
    inductance: float | None = _key(
        None, Quantity("H", 1e-12, 1e3), "The resonators' inductor.", ("coupled-resonator",), text="a practical value"
    )
    crystal_frequency: float | None = _key(None, Quantity("Hz", 1e3, 1e9), "The crystals' series resonance.", CRYSTAL)
    crystal_inductance: float | None = _key(None, Quantity("H", 1e-6, 1e5), "Their motional inductance.", CRYSTAL)
    crystal_resistance: float | None = _key(None, Quantity("Ω", 1e-3, 1e6), "Their motional resistance.", CRYSTAL)
    crystal_capacitance: float | None = _key(None, Quantity("F", 1e-14, 1e-9), "Their holder capacitance.", CRYSTAL)
    max_loss: float | None = _key(None, Quantity("dB", 0, 400), "Most insertion loss in the passband.", PASSIVE)
    return_loss: float | None = _key(
        None, Quantity("dB", 0.01, 60, signs="-"), "Least return loss in the passband.", PASSIVE
    )
    min_input_impedance: float | None = _key(
        None, Quantity("Ω", 1e-3, 1e12), "Least magnitude of the input impedance in the passband."
    )
    max_opamps: int | None = _key(
        None, Whole(0, 200), "Most op-amps; each of a dual or a quad counts.", text="no limit"
    )
    equal: str | None = _key(
        None,
        Choice(("capacitors", "resistors")),
        "One value for these parts in each stage, but for resistors that only set a gain.",
        ACTIVE,
        text="free",
    )
    gain: float = _key(0.0, Quantity("dB", -120, 120), "Passband gain.", ACTIVE)
    gain_tolerance: float = _key(
        0.5, Quantity("dB", 0, 120, signs="±"), "How far the gain may lie from the passband.", ACTIVE
    )
    gain_at: float | None = _key(
        None, FREQUENCY, "For a custom response: where gain applies, and its curve is counted from.", text="its peak"
    )
    curve_tolerance: float = _key(
        0.5,
        Quantity("dB", 0.001, 20, signs="±"),
        "Most deviation from a custom response with no mask, or from a crossover's side.",
        text="0.5; 1 for a crossover",
        yields=True,
    )
    sum_tolerance: float = _key(
        0.5,
        Quantity("dB", 1e-3, 40, signs="±"),
        "For a crossover: most deviation of its sum from the textbook's.",
    )
    curve_band: tuple[float, ...] = _key(
        (), OneOrTwo(FREQUENCY), "The range in which curve_tolerance applies.", text="around the poles and zeros"
    )

    resistors: str = _key("E96", Values(), "Resistor values to choose from.", ACTIVE, yields=True)
    capacitors: str = _key("E12", Values(), "Capacitor values to choose from.")
    inductors: str = _key(
        "E12",
        Values("E3..E192|exact|FILE.csv|TOROID", True),
        "Inductor values to choose from; or a toroid such as T50-6, for whole turns.",
        PASSIVE,
        yields=True,
    )
    library: str | None = _key(None, File(), "A CSV of real parts to choose from, each with its own model and number.")
    combine: int = _key(2, Whole(1, 2), "Most parts in one position; a second is used only where it is needed.")
    package: str = _key(
        "0805",
        Choice(
            ("0402", "0603", "0805", "1206", "through-hole"),
            {"0402": "402", "0603": "603", "0805": "805", "through-hole": "tht th leaded"},
        ),
        "Size of the parts on the board; larger where a value or a rating needs it.",
    )
    resistor_tolerance: float = _key(1.0, _TOLERANCE, "Tolerance of resistors.", ACTIVE, yields=True)
    capacitor_tolerance: float = _key(
        2.0, _TOLERANCE, "Tolerance of capacitors.", text="2, or the closest that is sold", yields=True
    )
    inductor_tolerance: float = _key(
        2.0, _TOLERANCE, "Tolerance of inductors.", PASSIVE, text="2, or the closest that is sold", yields=True
    )
    crystal_tolerance: float | None = _key(
        None,
        Quantity("Hz", 0, 1e6, signs="±"),
        "How far a crystal may lie from crystal_frequency.",
        CRYSTAL,
        text="1% of bandwidth",
    )
    part_tolerance: tuple[tuple[str, float], ...] = _key(
        (), ByPart(_TOLERANCE), "Tolerance of single parts, in percent; it overrides that of their kind."
    )
    distribution: str = _key(
        "uniform",
        Choice(("uniform", "normal"), {"normal": "gaussian gauss"}),
        "Spread of values; normal has the tolerance at 3 sigma.",
    )
    target_yield: float | None = _key(None, Quantity("%", 1, 99.99), "Share of built circuits that must meet the spec.")
    trim: int = _key(0, Whole(0, MAX_TRIMMERS), "Most adjustable parts.")
    samples: int = _key(2000, Whole(0, MAX_SAMPLES), "Circuits drawn for the yield estimate; 0 leaves it out.")
    temperature: tuple[float, ...] = _key(
        (),
        OneOrTwo(Quantity("°C", -273, 500), decimals=1),
        "Range over which to report drift; values are nominal at 25 °C.",
    )
    resistor_tempco: float = _key(100.0, _TEMPCO, "Temperature coefficient of resistors.", ACTIVE)
    capacitor_tempco: float = _key(30.0, _TEMPCO, "Temperature coefficient of capacitors.")
    inductor_tempco: float = _key(100.0, _TEMPCO, "Temperature coefficient of inductors.", PASSIVE)

    inductor_q: float | None = _key(None, _Q, "Q of inductors at the passband edge.", PASSIVE, text="lossless")
    capacitor_q: float | None = _key(None, _Q, "Q of capacitors at the passband edge.", text="lossless")
    inductor_srf: float | None = _key(None, FREQUENCY, "Self-resonant frequency of every inductor.", PASSIVE)
    stray_capacitance: float | None = _key(None, Quantity("F", 0, 1e-6), "Capacitance from every node to ground.")
    opamp: str = _key("ideal", Text("ideal|NAME"), "The op-amp: ideal, or a name from the catalogue.", ACTIVE)
    opamp_gbw: float | None = _key(None, FREQUENCY, "Gain-bandwidth product.", ACTIVE, text="the catalogue's")
    opamp_gain: float | None = _key(
        None, Quantity("dB", 20, 240), "Open-loop gain at DC.", ACTIVE, text="the catalogue's, or 100"
    )
    opamp_rout: float | None = _key(None, Quantity("Ω", 0, 1e6), "Open-loop output resistance.", ACTIVE, text="50")
    opamp_second_pole: float | None = _key(
        None, FREQUENCY, "The open-loop gain's second pole.", ACTIVE, text="the catalogue's, or none"
    )
    opamp_cin: float | None = _key(
        None, Quantity("F", 0, 1e-6), "Capacitance from each input to ground.", ACTIVE, text="the catalogue's, or none"
    )
    opamp_model: str | None = _key(None, File(), "A maker's SPICE model, to design with and to check with.", ACTIVE)
    opamp_subckt: str | None = _key(
        None, Text("NAME"), "The subcircuit to use from opamp_model.", ACTIVE, text="its outermost"
    )
    opamp_pins: str = _key("in+ in- v+ v- out", Text("PINS"), "The order of that subcircuit's pins.", ACTIVE)
    opamp_supply: float = _key(
        5.0, Quantity("V", 0.1, 500, signs="±"), "Each of that model's two supply rails.", ACTIVE
    )
    supply: tuple[float, ...] = _key(
        (),
        Supply(Quantity("V", -500, 500), decimals=2),
        "One voltage for a single supply, or the two rails of a split one.",
        ACTIVE,
        text="split, within the op-amp's range",
    )
    signal: float | None = _key(
        None, Quantity("V", 1e-9, 1e3), "Peak input voltage that every amplifier must handle.", ACTIVE, "not judged"
    )
    power: float | None = _key(
        None, Quantity("W", 1e-12, 1e7), "Power into the filter, at which its parts are rated.", PASSIVE
    )
    seed: int = _key(0, Whole(0, 2**53), "Seed of every random choice.")

    stated_defaults: frozenset[str] = frozenset()
    """No key itself: the keys that the user gave at a default which would otherwise give way."""

    def states(self, key: str) -> bool:
        """Tell whether the spec says more by this key than it would by leaving it out."""
        return key in self.stated_defaults or getattr(self, key) != KEYS[key].default

    def as_given(self) -> dict[str, Any]:
        """The stated keys alone, as plain data."""
        return {name: value for name, value in self.as_json().items() if self.states(name)}

    @property
    def is_active(self) -> bool:
        """Whether the topology that it names has op-amps."""
        return self.topology in ACTIVE

    @property
    def limits_phase(self) -> bool:
        return self.delay_variation is not None or self.overshoot is not None

    @property
    def toroid(self) -> str | None:
        """The core that the inductors are wound on, if `inductors` names one."""
        return self.inductors if TOROID.fullmatch(self.inductors) else None

    @property
    def is_two_way(self) -> bool:
        """Whether it has a low and a high output."""
        return self.band in TWO_WAY

    @property
    def has_mask(self) -> bool:
        """Whether the mask is stated in full. If not, `order` and an edge name a textbook response."""
        stops = self.reject or (self.stopband and self.attenuation)
        return bool(self.passband and stops and (self.ripple or self.return_loss))

    @property
    def steps(self) -> tuple[RejectStep, ...]:
        """All that is asked of the stopbands: `stopband` with `attenuation` as steps, and then `reject`."""
        if not (self.stopband and self.attenuation):
            return self.reject
        first, last = self.stopband[0], self.stopband[-1]
        below, above = (0.0, first, self.attenuation[0]), (last, math.inf, self.attenuation[-1])
        sides = {"lowpass": [above], "highpass": [below], "bandpass": [below, above]}
        return (*sides.get(self.band, [(first, last, self.attenuation[0])]), *self.reject)

    @property
    def edges_about_center(self) -> tuple[float, ...]:
        """The `cutoff` that `center` and `bandwidth` or `q` stand for; empty without them."""
        if not self.center:
            return ()
        half_hz = (self.center / self.q if self.q else self.bandwidth or 0.0) / 2
        high_hz = math.hypot(self.center, half_hz) + half_hz
        return self.center**2 / high_hz, high_hz

    def values_of(self, kind: str) -> str:
        """Where parts of the kind R, L or C take their values from. A crystal is as it was measured."""
        return "exact" if kind == "X" else str(getattr(self, f"{KIND_NAMES[kind]}s"))

    def is_rounded(self, topology: str) -> bool:
        """Tell whether any kind of part in this form of circuit comes from a series, a stock list or a library."""
        return bool(self.library) or any(self.values_of(kind) != "exact" for kind in TOPOLOGIES[topology].kinds)

    def tolerance_of(self, kind: str, ref: str = "") -> float:
        """Tolerance in percent of the part `ref`, or else of its kind."""
        usual = getattr(self, f"{PART_NAMES[kind]}_tolerance")
        if kind == "X":
            within_hz = _CRYSTAL_MATCH * (self.bandwidth or 0.0) if usual is None else usual
            usual = 100 * within_hz / (self.crystal_frequency or math.inf)
        return dict(self.part_tolerance).get(ref.upper(), float(usual))

    def tempco_of(self, kind: str) -> float:
        return float(getattr(self, f"{KIND_NAMES[kind]}_tempco"))

    def as_json(self) -> dict[str, Any]:
        """Every key as plain data, which `make_spec` reads back."""
        plain: dict[str, Any] = {}
        for name, key in KEYS.items():
            value = getattr(self, name)
            if isinstance(key.kind, ByPart):
                value = dict(value)
            elif isinstance(key.kind, Steps):
                value = [[low, None if high == math.inf else high, level] for low, high, level in value] or None
            elif isinstance(key.kind, Roots):
                value = [[root.real, root.imag] for root in value] or None
            elif isinstance(value, tuple):
                value = list(value) if len(value) == 2 else value[0] if value else None
            plain[name] = value
        if self.center:
            # One stands in place of the other, so only one can be read back.
            is_derived = self.cutoff == self.edges_about_center
            plain |= dict.fromkeys(("cutoff",) if is_derived else ("center", "bandwidth", "q"))
        return plain


KEYS: dict[str, Key] = {item.name: item.metadata["key"] for item in fields(Spec) if item.metadata}

_HEADINGS = {
    "name": "Response",
    "topology": "Circuit",
    "resistors": "Parts",
    "resistor_tolerance": "Tolerances and yield",
    "inductor_q": "Real components",
    "supply": "Supplies and large signals",
    "seed": "Repeatability",
}
SECTIONS = {
    name: [_HEADINGS[above] for above in list(KEYS)[: place + 1] if above in _HEADINGS][-1]
    for place, name in enumerate(KEYS)
}
"""The heading under which each key is listed. `_HEADINGS` names the first key under each."""
