"""The impedance level of a stage: the factor on its resistors, and divisor of its capacitors."""

import math
import statistics
from dataclasses import dataclass

from synth.arrays import clipped
from synth.circuit.grades import ACTIVE_RANGE
from synth.circuit.models import OpAmpModel
from synth.realization.cascade.stage import Values

USUAL_OHM = 10e3
RANGE_MARGIN = 1.6
"""Values keep this far inside their range where they can, so that standard ones lie on both sides."""

_STEP = 1.2
"""One step of E12: room for rounding, inside a limit."""
_CERAMIC_F, _FILM_F = 100e-9, 1e-6
"""The largest C0G capacitor, sold at 1%, and the largest film one that is sold at 2%."""
_QUIET_OHM = (20e3, 200e3)
"""The largest resistor that costs little noise and offset: with the hungriest bipolar input, and with a FET one."""
_MOST_OVER_QUIET = 5.0
_FOUR_KT = 1.65e-20
"""In joules, at 25 °C."""
_LEAST_F, _LEAST_OVER_CIN = 100e-12, 25.0
_AMPLE_OVER_LEAST = 4.0
"""At this many times the least capacitor, the op-amp's own is 1% of it, and so within its tolerance."""
_LIGHT_LOAD_OHM = 1.5e3
"""An op-amp can drive two or three of these at once."""


@dataclass(frozen=True)
class Limits:
    """What an op-amp asks of the parts around it."""

    quiet_ohm: float
    least_f: float
    ratio_ohm: float
    """The level of resistors that only set a gain."""

    @property
    def most_ohm(self) -> float:
        return _MOST_OVER_QUIET * self.quiet_ohm


def limits_for(opamp: OpAmpModel) -> Limits:
    # Above this resistance, the op-amp's current noise exceeds the resistor's own.
    equal_noise_ohm = _FOUR_KT / opamp.current_noise**2 if opamp.current_noise else math.inf
    # Above this one, a divider and the input capacitance put a pole inside the op-amp's loop.
    lagging_ohm = 1 / (2 * math.pi * opamp.gbw_hz * opamp.cin_f) if opamp.gbw_hz and opamp.cin_f else math.inf
    return Limits(
        clipped(equal_noise_ohm, *_QUIET_OHM),
        max(_LEAST_F, _LEAST_OVER_CIN * (opamp.cin_f or 0)),
        clipped(lagging_ohm, _LIGHT_LOAD_OHM, USUAL_OHM),
    )


def at_level(normal: Values, level: float) -> Values:
    return {role: value * level if role[0] == "R" else value / level for role, value in normal.items()}


def textbook_level(normal: Values, usual_ohm: float = USUAL_OHM) -> float:
    """The nearest to the usual at which all values are in range; failing that, equally far out at each end."""
    if not normal:
        return usual_ohm
    low, high = _in_range(normal)
    low, high = low * RANGE_MARGIN, high / RANGE_MARGIN
    return clipped(usual_ohm / _mean_ohm(normal), low, high) if low < high else math.sqrt(low * high)


def practical_level(normal: Values, limits: Limits, least: float = 0.0, wanted: float = 0.0) -> float:
    """`least` is a level that loading needs, and `wanted` one that is taken only where it costs nothing."""
    ohms, farads = ([value for role, value in normal.items() if role[0] == kind] for kind in "RC")
    if not farads:
        return textbook_level(normal)
    low, high = _in_range(normal)
    low, high = low * _STEP, high / _STEP
    if low > high:
        return math.sqrt(low * high)
    # The weightiest first. Each is met as nearly as those before it allow.
    wishes = (
        (least, math.inf),
        (0.0, limits.most_ohm / _STEP / max(ohms)),
        (max(farads) * _STEP / _FILM_F, math.inf),
        (0.0, min(farads) / _STEP / limits.least_f),
        (0.0, limits.quiet_ohm / max(ohms)),
        (max(farads) * _STEP / _CERAMIC_F, math.inf),
        (_LIGHT_LOAD_OHM / min(ohms), math.inf),
        (0.0, min(farads) / _AMPLE_OVER_LEAST / limits.least_f),
    )
    for bottom, top in wishes:
        low, high = clipped(bottom, low, high), clipped(top, low, high)
    return clipped(max(USUAL_OHM / _mean_ohm(normal), wanted), low, high)


def _in_range(normal: Values) -> tuple[float, float]:
    """The lowest and the highest level at which every value is in range."""
    spans = [
        sorted(limit / value if role[0] == "R" else value / limit for limit in ACTIVE_RANGE[role[0]])
        for role, value in normal.items()
    ]
    return max(low for low, _ in spans), min(high for _, high in spans)


def _mean_ohm(normal: Values) -> float:
    return statistics.geometric_mean(value for role, value in normal.items() if role[0] == "R")
