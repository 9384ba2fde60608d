"""What a stage of a cascade must do, and what a circuit form must say of itself."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from synth.arrays import Floats

MOST_STAGE_GAIN = 10 ** (30 / 20)
SLIGHT_SHARE = 0.02
"""A source this much of a stage's resistance, or a resistance this much of the load, costs under 0.2 dB."""


@dataclass(frozen=True)
class Stage:
    """gain · N(x) / D(x), with x = s / omega.

    D is x + 1 for a first-order stage and x² + x/Q + 1 for a second-order one. N is 1 for a low-pass, D's highest
    power for a high-pass, x/Q for a band-pass, x² + null² for a notch and D(-x) for an all-pass. A low shelf, a high
    shelf and a general stage state their own. A flat stage is the gain alone.
    """

    kind: str
    omega: float
    q: float | None = None
    """None for a first-order or flat stage."""
    null: float = 0.0
    """A notch's frequency over `omega`."""
    gain: float = 1.0

    numerator: tuple[float, ...] = ()
    """N's coefficients, from D's highest power down, for a shelf or a general stage."""
    real: float = 0.0
    """A third, real pole over `omega`. It is a low-pass's or a high-pass's, like the pair."""

    @property
    def terms(self) -> tuple[float, ...]:
        """N's coefficients, for any kind of stage."""
        if self.numerator or self.kind == "flat":
            return self.numerator or (1,)
        if self.q is None:
            return {"lowpass": (0, 1), "highpass": (1, 0), "allpass": (-1, 1)}[self.kind]
        return {
            "lowpass": (0, 0, 1),
            "highpass": (1, 0, 0),
            "bandpass": (0, 1 / self.q, 0),
            "notch": (1, 0, self.null**2),
            "allpass": (1, -1 / self.q, 1),
        }[self.kind]

    def magnitude(self, omega: Floats) -> Floats:
        x = 1j * omega / self.omega
        if self.kind == "flat":
            return np.full(len(omega), self.gain)
        denominator = x + 1 if self.q is None else x**2 + x / self.q + 1
        if self.real:
            denominator = denominator * (1 + (x / self.real if self.kind == "lowpass" else self.real / x))
        return np.asarray(self.gain * abs(np.polyval(self.terms, x) / denominator))


Values = dict[str, float]
"""Part values by role, for 1 rad/s and any impedance level. A role starts with its part's kind."""


@dataclass(frozen=True)
class Form:
    """Nodes are local: `in`, `out`, `0` and any others. A role that `values` leaves out is not fitted."""

    name: str
    title: str
    wiring: Mapping[str, tuple[str, str]]
    opamps: tuple[tuple[str, str, str], ...]
    """Plus, minus, output."""
    values: Callable[[Stage, float], Values | None]
    """From the stage and a skew; None if the form cannot make the stage.

    With a skew of 1 the capacitors' spread is least, and so no other resistors could make up for rounding them.
    A larger skew makes the resistors unequal, which lets them do so.
    """
    inverts: bool = False
    most_q: float = math.inf
    most_gain: Callable[[Stage], float] = lambda stage: MOST_STAGE_GAIN
    least_gain: Callable[[Stage], float] = lambda stage: 0.0
    unity_saves_parts: bool = False
    ratio_roles: tuple[str, ...] = ("Rf", "Rg")
    """Resistors that only set a ratio, and so have an impedance level of their own."""
    wire_if_absent: tuple[str, ...] = ("Rf",)
    """Roles that are a wire, and not a gap, when they are not fitted."""
    damped_role: str = ""
    """The capacitor that loads the input, and may need a damping resistor before it, or before the whole stage."""
    bears_source: bool = False
    """It needs no buffer behind a slight source, though it has no one resistor to take that out of."""
    tied: str = ""
    """The kind of part that has one value throughout the stage."""
    numbering: Callable[[Values], Sequence[str]] = lambda values: ()
    """The roles, op-amps too, along the signal's way, where that is not the order in which they are listed."""


DAMPER = "Rd"
"""The role of that resistor. It is a wire when it is not fitted."""


GAIN_WIRING = {"Rf": ("out", "minus"), "Rg": ("minus", "0")}
"""The divider that gives a non-inverting op-amp the gain 1 + Rf/Rg."""


def gain_resistors(gain: float) -> Values:
    return {"Rf": gain - 1, "Rg": 1.0} if gain > 1 else {}
