"""An alignment procedure as plain data, and what is assumed of the instruments and of the parts that are sold."""

from dataclasses import dataclass

import numpy as np

from synth.arrays import Floats
from synth.circuit.circuit import Part
from synth.circuit.grades import closest_sold

GAIN_ERROR_DB = 0.05
PHASE_ERROR_DEG = 0.5
"""A reading is off by up to this much: a calibrated network analyser, or a scope that averages."""
NOISE_FLOOR_DB = -90.0
"""Below the applied signal. A null cannot be followed any deeper."""
SETTING_ERROR = {"R": 0.001, "L": 0.002, "C": 0.005}
"""As a share of the travel: a multi-turn preset, a slug of several turns, and a trimmer capacitor of half a turn."""
MID_TRAVEL_ERROR = 0.05
"""As a share of the travel: the middle is found by eye, or by counting turns."""
SHORT_H = 5e-9
"""A short is a centimetre or less of wire."""

TRANSMISSION, REFLECTION, STAGE = "transmission", "reflection", "stage"
GAIN, PHASE, NULL = "gain", "phase", "null"
_SLUG_REACH = 0.1
"""A slug moves the inductance this share either way."""
_SLUG_TUNED_H = (20e-9, 0.1)
"""From a moulded coil of a turn or two to a pot core."""
_TRIMMERS_F = ((0.5e-12, 3e-12), (2e-12, 6e-12), (3e-12, 10e-12), (5e-12, 20e-12), (6e-12, 30e-12), (10e-12, 60e-12))
_PRESETS_OHM = tuple((0.0, digit * 10.0**decade) for decade in range(1, 6) for digit in (1, 2, 5))
"""The travel of each size, least and most."""
_MOST_REACH = 0.25
"""Beyond this share of a position, the adjustable part's own drift would outweigh the fixed one's."""
_LEAST_REACH = 2.0
"""In the part's own tolerances. With less, it could correct little but itself."""


@dataclass(frozen=True)
class Adjustable:
    """A position that is built to be adjusted. Values are in ohms, henries or farads."""

    ref: str
    kind: str
    nominal: float
    low: float
    high: float
    """The range that it must cover."""
    fixed: float
    """The resistor in series with a preset, or the capacitor across a trimmer. 0 where there is none, as for a coil."""
    fixed_tolerance: float
    """Percent."""
    least: float
    most: float
    """The travel of the preset, the trimmer or the coil itself."""


@dataclass(frozen=True)
class Signal:
    """A complex ratio that can be measured on the board, with its source and load in place."""

    kind: str
    """TRANSMISSION is the insertion gain to the port `at`, REFLECTION is S11, and STAGE is v(`at`) / v(`against`)."""
    at: str = ""
    against: str = ""
    shorted: str = ""
    """A node that is shorted to ground meanwhile, as in Dishal's method."""


@dataclass(frozen=True)
class AlignmentStep:
    """Apply a frequency, and adjust one part until a signal reads the target."""

    ref: str
    frequency_hz: float
    signal: Signal
    quantity: str
    """GAIN, PHASE or NULL."""
    target: float = 0.0
    """In dB, or in degrees of lead. A null has none."""
    rises: bool = True
    """Whether the reading rises there as the part's value does. At most one other setting gives it, the other way."""


@dataclass(frozen=True)
class Trimming:
    adjustables: tuple[Adjustable, ...]
    steps: tuple[AlignmentStep, ...]
    passes: int
    """How often all the steps are gone through, starting with every part at the middle of its travel."""
    estimate: float
    """The yield after that, as a fraction of 1."""
    low: float
    high: float
    """Its 95% Wilson interval."""
    samples: int


def reach_of(part: Part, stock: Floats | None) -> float:
    """The share of its value by which a position can be made to move either way; 0 if it cannot be adjustable."""
    if part.model or part.product or part.crystal:
        return 0.0
    if part.kind == "L":
        return _SLUG_REACH if _SLUG_TUNED_H[0] <= part.value <= _SLUG_TUNED_H[1] else 0.0
    reach = _covered(built(part, _MOST_REACH, stock)) / part.value
    return reach if reach > _LEAST_REACH * part.tolerance / 100 else 0.0


def built(part: Part, reach: float, stock: Floats | None) -> Adjustable:
    """The smallest adjustable part that covers `reach` either way; or if none does, the one that covers most.

    `stock` holds the values for the fixed part, and is None where any will do.
    """
    value = part.value
    if part.kind == "L":
        travel = value * (1 - _SLUG_REACH), value * (1 + _SLUG_REACH)
        return Adjustable(part.ref, "L", value, value * (1 - reach), value * (1 + reach), 0.0, 0.0, *travel)
    ways = []
    for least, most in _sizes(part.kind):
        wanted = max(value - (least + most) / 2, 0.0)
        choices = np.append([float(f"{wanted:.3g}")] if stock is None else stock, 0.0)
        fixed = float(choices[np.argmin(abs(choices - wanted))])
        tolerance = _tolerance_of(part, fixed)
        low = max(value * (1 - reach), fixed * (1 + tolerance / 100) + least)
        high = min(value * (1 + reach), fixed * (1 - tolerance / 100) + most)
        ways.append(Adjustable(part.ref, part.kind, value, low, high, fixed, tolerance, least, most))
    # Of several that cover it all, `max` keeps the first.
    return max(ways, key=_covered)


def _covered(way: Adjustable) -> float:
    """How far it is sure to reach on both sides of the nominal value."""
    return min(way.nominal - way.low, way.high - way.nominal)


def _sizes(kind: str) -> tuple[tuple[float, float], ...]:
    return _TRIMMERS_F if kind == "C" else _PRESETS_OHM


def _tolerance_of(part: Part, fixed: float) -> float:
    """That of the part which it stands in for, unless its own value is not sold so close."""
    return max(part.tolerance, closest_sold(part.kind, fixed)) if fixed else 0.0
