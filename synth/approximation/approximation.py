"""An ideal response: a low-pass prototype put on the user's band, or poles and zeros that are stated directly."""

import math
from dataclasses import dataclass
from functools import cached_property

from synth.approximation.characteristic import Characteristic, loss_db_of
from synth.approximation.families import crossing
from synth.approximation.roots import solve_increasing
from synth.approximation.transfer import TransferFunction
from synth.approximation.transforms import BandTransform

_NEAR_DC = 1e-9


@dataclass(frozen=True)
class Approximation:
    family: str
    variant: str
    """Empty, or Saal's type b or c of an even order."""
    characteristic: Characteristic
    epsilon: float
    selectivity: float
    """The prototype's Ω from which the stopband's attenuation holds, for a family with transmission zeros."""
    transform: BandTransform
    equaliser: tuple[complex, ...] = ()
    """The poles of the all-pass sections that follow the filter, in rad/s, with both of each conjugate pair."""

    @property
    def order(self) -> int:
        return self.characteristic.order

    @property
    def band(self) -> str:
        return self.transform.band

    @cached_property
    def lowpass(self) -> TransferFunction:
        """The prototype, with its passband's edge at 1 rad/s."""
        return self.characteristic.transfer_function(self.epsilon)

    @cached_property
    def filter_function(self) -> TransferFunction:
        """Without the equaliser, and with its peak gain at 1."""
        return self.transform.apply(self.lowpass)

    @cached_property
    def transfer_function(self) -> TransferFunction:
        """The whole ideal response."""
        return _equalised(self.filter_function, self.equaliser)

    @property
    def has_zeros(self) -> bool:
        """Whether the prototype has finite transmission zeros."""
        return bool(self.characteristic.nulls)

    @property
    def reference_hz(self) -> float:
        """Where a stated gain is measured: next to where the prototype is at DC."""
        return self.transform.frequencies_hz(_NEAR_DC)[-1]

    @property
    def reference_loss_db(self) -> float:
        """The loss there."""
        return self.loss_db(0.0)

    def loss_db(self, omega: float) -> float:
        """The prototype's loss at Ω."""
        return loss_db_of(math.log(self.epsilon) + self.characteristic.log_magnitude(omega))

    def omega_at(self, stop_epsilon: float) -> float:
        """The Ω at which the skirt passes through the loss of this ε; the stopband's edge if it never does."""
        curve, level = self.characteristic.log_magnitude, math.log(stop_epsilon / self.epsilon)
        if level >= 0:
            return crossing(curve, level, self.selectivity if self.has_zeros else 1e30)
        last_peak = max(self.characteristic.peaks, default=1e-30)
        return math.exp(solve_increasing(lambda u: curve(math.exp(u)) - level, math.log(last_peak), 0.0))

    @property
    def ripple_edge_hz(self) -> tuple[float, ...]:
        return self.transform.frequencies_hz(1.0)

    @property
    def cutoff_hz(self) -> tuple[float, ...]:
        """Where the skirt is 3.0103 dB below the peak."""
        return self.transform.frequencies_hz(self.omega_at(1.0))


@dataclass(frozen=True)
class DirectResponse:
    """A response that has no low-pass prototype: a user's own, or a band-pass with unlike skirts."""

    family: str
    filter_function: TransferFunction
    """Without the equaliser, and with its peak gain in the passband at 1."""
    transform: BandTransform
    """Its band, through the passband's edges."""
    reference_hz: float
    """Where a stated gain is measured."""
    equaliser: tuple[complex, ...] = ()
    variant: str = ""
    peaks_hz: tuple[float, ...] = ()
    """Its reflection zeros, where they are known and all on the axis. A ladder needs them."""

    @property
    def order(self) -> int:
        """As for a prototype, a band filter has twice as many poles."""
        poles = len(self.filter_function.poles)
        return math.ceil(poles / 2) if self.transform.centre_hz else poles

    @property
    def band(self) -> str:
        return self.transform.band

    @cached_property
    def transfer_function(self) -> TransferFunction:
        return _equalised(self.filter_function, self.equaliser)

    @property
    def has_zeros(self) -> bool:
        return any(zero for zero in self.filter_function.zeros)

    @property
    def reference_loss_db(self) -> float:
        return -float(self.filter_function.gain_db(self.reference_hz))

    @property
    def ripple_edge_hz(self) -> tuple[float, ...]:
        return self.transform.frequencies_hz(1.0)


@dataclass(frozen=True)
class TwoWay:
    """The two sides of a diplexer or a crossover. Where one response is wanted, it is the low side's."""

    band: str
    crossing_hz: float
    low: Approximation
    high: Approximation
    equaliser: tuple[complex, ...] = ()
    variant: str = ""

    @property
    def sides(self) -> tuple[Approximation, Approximation]:
        return self.low, self.high

    @property
    def family(self) -> str:
        return self.low.family

    @property
    def order(self) -> int:
        return max(self.low.order, self.high.order)

    @property
    def transfer_function(self) -> TransferFunction:
        return self.low.transfer_function

    @property
    def reference_loss_db(self) -> float:
        return self.low.reference_loss_db

    @property
    def ripple_edge_hz(self) -> tuple[float, ...]:
        return self.low.ripple_edge_hz + self.high.ripple_edge_hz


OneWay = Approximation | DirectResponse
Ideal = OneWay | TwoWay


def responses_of(ideal: Ideal) -> tuple[OneWay, ...]:
    """The response of each output."""
    return ideal.sides if isinstance(ideal, TwoWay) else (ideal,)


def _equalised(function: TransferFunction, poles: tuple[complex, ...]) -> TransferFunction:
    """Each all-pass pole has its mirror image for a zero. The sign keeps the gain at DC as it is."""
    return TransferFunction(
        (*function.zeros, *(-pole.conjugate() for pole in poles)),
        (*function.poles, *poles),
        function.log_gain,
        function.sign * (-1) ** len(poles),
    )
