"""The quantities that a mask can limit."""

from dataclasses import dataclass, field

import numpy as np

from synth.arrays import Floats
from synth.mask import curves
from synth.mask.requirement import Bound, Extreme, Inequality, Ranges, Requirement, Target, highest, lowest

_RIPPLE_MISS_SHARE = 0.15
"""Of the limit, at each of its two sides: as bad as 1 dB of attenuation."""
DELAY_TOLERANCE = 0.03
"""Of a stated delay: about what parts of 2% can hold."""
_DELAY_APERTURE = 2e-3
"""Of the narrowest band's width: too little to round off a peak, and enough to keep rounding out of the phase."""
_OVERSHOOT_SLACK_PERCENT = 0.005


class Ripple(Bound):
    key = "ripple"
    figure_name = "ripple_db"
    at_most = True

    @property
    def figure(self) -> tuple[Extreme, ...]:
        gain = curves.Gain(self.output)
        return highest(gain, self.reference), -lowest(gain, self.bands)

    @property
    def miss_unit(self) -> float:
        return _RIPPLE_MISS_SHARE * self.limit


class Attenuation(Bound):
    key = "attenuation"
    figure_name = "attenuation_db"
    at_most = False

    @property
    def figure(self) -> tuple[Extreme, ...]:
        gain = curves.Gain(self.output)
        return highest(gain, self.reference), -highest(gain, self.bands)

    @property
    def miss_unit(self) -> float:
        return 1.0


class Rejection(Attenuation):
    key = "reject"


class InsertionLoss(Bound):
    key = "max_loss"
    at_most = True

    @property
    def figure(self) -> tuple[Extreme, ...]:
        return (-lowest(curves.Gain(self.output), self.bands),)


class ReturnLoss(Bound):
    key = "return_loss"
    figure_name = "return_loss_db"
    at_most = False

    @property
    def figure(self) -> tuple[Extreme, ...]:
        return (-highest(curves.Reflection(), self.bands),)


class PassbandGain(Target):
    key = "gain"

    @property
    def curve(self) -> curves.Curve:
        return curves.Gain(self.output)


class InputImpedance(Bound):
    key = "min_input_impedance"
    unit = "Ω"
    figure_name = "input_ohm"
    at_most = False

    @property
    def figure(self) -> tuple[Extreme, ...]:
        return (lowest(curves.InputMagnitude(), self.bands),)


class Delay(Target):
    key = "delay"
    unit = "s"
    figure_name = "delay_s"

    @property
    def curve(self) -> curves.Curve:
        # The phase is straight there, and a wide aperture keeps a simulator's rounding out of the figure.
        return curves.GroupDelay(self.bands[0].low_hz, self.output)


class DelayVariation(Bound):
    key = "delay_variation"
    unit = "s"
    figure_name = "delay_variation_s"
    at_most = True

    @property
    def figure(self) -> tuple[Extreme, ...]:
        # A band that reaches far above its edge has its detail at that edge.
        scale_hz = min(min(band.high_hz - band.low_hz, 100 * band.low_hz) for band in self.bands)
        delay = curves.GroupDelay(_DELAY_APERTURE * scale_hz, self.output)
        return -lowest(delay, self.bands), highest(delay, self.bands)


class Overshoot(Bound):
    """Its one band holds the harmonics from which a search reads the step. A verdict takes the exact step."""

    key = "overshoot"
    unit = "%"
    figure_name = "overshoot_percent"
    at_most = True

    @property
    def curve(self) -> curves.Step:
        return curves.Step.covering(0.5 / self.bands[0].low_hz, self.bands[0].high_hz, self.output)

    @property
    def figure(self) -> tuple[Extreme, ...]:
        return (highest(self.curve, (curves.ALL_TIME,)),)

    @property
    def slack(self) -> float:
        return _OVERSHOOT_SLACK_PERCENT

    @property
    def miss_unit(self) -> float:
        return 0.5


@dataclass(frozen=True)
class CurveError(Requirement):
    """The limit holds on both sides of the curve."""

    key = "curve_tolerance"

    outline: curves.Outline = field(kw_only=True)

    @property
    def curve(self) -> curves.Curve:
        return curves.Deviation(self.outline, self.output)

    @property
    def inequalities(self) -> tuple[Inequality, ...]:
        above, below = -highest(self.curve, self.bands), lowest(self.curve, self.bands)
        return Inequality(self.limit, (above,)), Inequality(self.limit, (below,))

    def measure(self, ranges: Ranges) -> Floats:
        return np.asarray(self.limit - self.margin(ranges))


@dataclass(frozen=True)
class SumError(CurveError):
    key = "sum_tolerance"
    figure_name = "sum_error_db"

    inverted: bool = field(kw_only=True)
    gain_db: float = field(kw_only=True)

    @property
    def curve(self) -> curves.Curve:
        return curves.Sum(self.outline, self.inverted, self.gain_db)


class Dip(Bound):
    key = "dip"
    figure_name = "passband_dip_db"
    at_most = True

    @property
    def figure(self) -> tuple[Extreme, ...]:
        return (highest(curves.Valley(self.output), self.bands),)


BY_KEY: dict[str, type[Requirement]] = {
    quantity.key: quantity
    for quantity in (
        Ripple,
        Attenuation,
        InsertionLoss,
        ReturnLoss,
        PassbandGain,
        Delay,
        InputImpedance,
        Rejection,
        DelayVariation,
        CurveError,
        SumError,
        Overshoot,
        Dip,
    )
}
