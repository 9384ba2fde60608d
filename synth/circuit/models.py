"""How real parts differ from ideal ones."""

import math
from dataclasses import dataclass

from synth.notes import counted

IDEAL_OPAMP_GAIN = 1e9
"""An ideal op-amp has this gain in the solver and in the netlist alike, so the two agree to rounding."""


@dataclass(frozen=True)
class OpAmpModel:
    """A(s) = 1 / (1/gain + s / (2π·gbw)) / (1 + s / (2π·second pole)), behind an output resistance.

    The defaults are an ideal op-amp.
    """

    name: str = "ideal"
    gain: float = IDEAL_OPAMP_GAIN
    gbw_hz: float | None = None
    rout_ohm: float = 0.0
    voltage_noise: float = 0.0
    """V/√Hz at the input, white."""
    current_noise: float = 0.0
    """A/√Hz at each input, white."""
    second_pole_hz: float | None = None
    cin_f: float | None = None
    """From each input to ground. None where it is not known, which counts as 0."""

    @property
    def is_ideal(self) -> bool:
        return self.gain == IDEAL_OPAMP_GAIN and not (self.gbw_hz or self.rout_ohm or self.second_pole_hz or self.cin_f)


@dataclass(frozen=True)
class PartModel:
    """The loss and the self-resonance of one inductor or capacitor. None is the ideal."""

    q: float | None = None
    q_hz: float = 1.0
    """Where the Q is stated. The loss is the fixed series resistance that gives it there."""
    srf_hz: float | None = None
    """Modelled as a capacitance across an inductor and its loss, or as an inductance in series with a capacitor."""

    def series_ohm(self, kind: str, value: float) -> float:
        """The loss resistance; 0 where there is none."""
        if not self.q or kind not in "LC":
            return 0.0
        omega = 2 * math.pi * self.q_hz
        return omega * value / self.q if kind == "L" else 1 / (omega * value * self.q)

    def winding_f(self, kind: str, value: float) -> float:
        """The capacitance across the part; 0 where there is none."""
        return 1 / ((2 * math.pi * self.srf_hz) ** 2 * value) if kind == "L" and self.srf_hz else 0.0

    def lead_h(self, kind: str, value: float) -> float:
        """The inductance in series with the part; 0 where there is none."""
        return 1 / ((2 * math.pi * self.srf_hz) ** 2 * value) if kind == "C" and self.srf_hz else 0.0

    def filled_from(self, usual: "PartModel") -> "PartModel":
        """With the usual figures for those that it lacks."""
        loss = self if self.q else usual
        return PartModel(loss.q, loss.q_hz, self.srf_hz or usual.srf_hz)


@dataclass(frozen=True)
class Winding:
    """How to wind a coil on a toroid."""

    core: str
    """Such as T50-6."""
    turns: int
    """Passes through the hole."""
    wire_m: float
    """The length to cut, leads included."""
    awg: int | None = None
    """The thickest enamelled wire that fits in one layer. None where none does."""

    def __str__(self) -> str:
        gauge = f"AWG {self.awg}" if self.awg else "wire"
        return f"{counted(self.turns, 'turn')} on {self.core}, {100 * self.wire_m:.0f} cm of {gauge}"


@dataclass(frozen=True)
class Product:
    """What to buy or wind for a part. Texts are the user's own, and empty or None is not stated."""

    number: str = ""
    """The maker's part number."""
    maker: str = ""
    footprint: str = ""
    """A size such as 0805, or KiCad's LIBRARY:NAME."""
    dielectric: str = ""
    rated_v: float | None = None
    rated_a: float | None = None
    rated_w: float | None = None
    price: float | None = None
    """Of one, in the library's currency."""
    tolerance: float | None = None
    """Percent, as sold. `Part.tolerance` is the one in force."""
    winding: Winding | None = None


@dataclass(frozen=True)
class CrystalModel:
    """A motional L, R and C in series, with the holder's capacitance across them. The part's value sets that C."""

    motional_h: float
    motional_ohm: float
    holder_f: float

    def motional_f(self, series_hz: float) -> float:
        return 1 / ((2 * math.pi * series_hz) ** 2 * self.motional_h)

    def q(self, series_hz: float) -> float:
        return 2 * math.pi * series_hz * self.motional_h / self.motional_ohm


@dataclass(frozen=True)
class Models:
    """The departures that apply to every part that has no model of its own. None is the ideal."""

    q_hz: float = 1.0
    """Where the Qs are stated."""
    inductor_q: float | None = None
    capacitor_q: float | None = None
    inductor_srf_hz: float | None = None
    stray_f: float | None = None
    opamp: OpAmpModel = OpAmpModel()

    @property
    def is_ideal(self) -> bool:
        parasitic = self.inductor_q or self.capacitor_q or self.inductor_srf_hz or self.stray_f
        return not parasitic and self.opamp.is_ideal

    def of(self, kind: str) -> PartModel:
        if kind == "L":
            return PartModel(self.inductor_q, self.q_hz, self.inductor_srf_hz)
        return PartModel(self.capacitor_q if kind == "C" else None, self.q_hz)
