"""Keeping what a family is chosen for: an optional penalty on the search.

Many responses meet one mask. Without this, a search would buy margin with ripple in a Butterworth, or with
overshoot in a Bessel. Each flaw is counted in the amount at which it starts to show.
"""

import math
from dataclasses import dataclass

import numpy as np

from synth.analysis.sweep import pole_grid
from synth.approximation.transfer import TransferFunction
from synth.arrays import Floats
from synth.circuit.circuit import Circuit
from synth.mask.curves import Curve, Gain, GroupDelay, Probe, Response, Step, Sweep
from synth.mask.mask import Mask
from synth.mask.quantities import Attenuation, Ripple
from synth.solver.poles import circuit_poles
from synth.tuning.margins import Window

VISIBLE_OVERSHOOT = 2.0
"""Percent, beyond the ideal's own."""
_VISIBLE_DELAY = 0.02
_VISIBLE_RISE_SHARE, _VISIBLE_RISE_DB = 0.2, (0.03, 0.08)
"""A rise in a falling passband shows from this share of the ripple limit, kept within these bounds."""
_VISIBLE_SKIRT_DB, _SKIRT_DENSITY = 1.0, 1.5
"""A hump on a skirt shows from this height, or from twice the ripple that an equal-ripple band may carry into it."""
_DELAY_DOWN_TO_DB = -6.0
"""A pulse has energy past the passband's edge, so the delay matters until the gain has halved."""
_DELAY_POINTS = 24
_APERTURE = 1e-2
"""As a share of the range of frequencies."""
_AT_THE_END = 1.001


@dataclass(frozen=True)
class Traits:
    ideal: TransferFunction
    """At 0 dB where a stated gain is to be measured."""
    monotonic: bool = False
    """The passband falls steadily."""
    linear_phase: bool = False
    """The delay is flat, and a step does not overshoot."""
    is_asked: bool = False
    """The ideal response is itself what was asked for, so leave it only as far as the mask needs."""
    output: int = 0


@dataclass(frozen=True)
class _Skirt(Gain):
    """The gain in a transition band, which no requirement looks at."""

    from_hz: float = 0.0
    to_hz: float = 0.0
    """From the passband's edge outwards."""
    floor_db: float = 0.0
    """Under the peak. What happens further down is the stopband's affair."""


@dataclass(frozen=True)
class Departure:
    """From the ideal; the first axis is the candidate."""

    passband_db: Floats
    """With both at their typical gain."""
    flaws: dict[str, Floats]
    """By trait: monotonic, skirt, delay or overshoot. Each is 1 where it starts to show."""
    shape: Floats
    """Smooth figures whose change makes flaws."""


class TraitsModel:
    """A family's traits on the grid of one search."""

    def __init__(self, traits: Traits, mask: Mask, circuit: Circuit, window: Window, gain_hz: Floats) -> None:
        self.traits, self.window, self._mask = traits, window, mask
        self._passing_hz = gain_hz[window.top]
        ripples = [each for each in mask.of(Ripple) if each.output == traits.output]
        self._sides = [np.flatnonzero(each.bands[0].holds(self._passing_hz)) for each in ripples]
        self._visible_db = float(np.clip(_VISIBLE_RISE_SHARE * min(each.limit for each in ripples), *_VISIBLE_RISE_DB))
        carried_db = 0.0 if traits.monotonic else 2 * max(each.limit for each in ripples)
        self._visible_skirt_db = max(_VISIBLE_SKIRT_DB, carried_db)
        models = circuit.models
        self._droops = bool(models.opamp.gbw_hz or models.stray_f or models.inductor_srf_hz or models.capacitor_q)
        self._ideal_db = traits.ideal.gain_db(self._passing_hz)
        probe = Probe(_phase_points(traits, mask, self._passing_hz) if traits.linear_phase else {})
        self._skirts, poles = _skirts(mask, traits.output), circuit_poles(circuit, mask.centre_hz)
        self.points = probe.points | {
            skirt: pole_grid(poles, min(skirt.from_hz, skirt.to_hz), max(skirt.from_hz, skirt.to_hz), _SKIRT_DENSITY)
            for skirt in self._skirts
        }
        """The curves that it needs besides the mask's."""
        self._ideal = probe.read(Response((traits.ideal.response(probe.frequencies_hz),) * (traits.output + 1)))

    @property
    def ideal_level_db(self) -> float:
        return float(self._ideal_db @ self.window.weights)

    def departure(self, sweep: Sweep) -> Departure:
        passing = sweep[Gain(self.traits.output)].values[:, self.window.top] - self.window.level(sweep)[:, None]
        ideal = self._ideal_db - self.ideal_level_db
        flaws, shape = {}, [passing[:, :0]]
        if self._skirts:
            flaws["skirt"] = np.hstack([self._rises(skirt, sweep) for skirt in self._skirts]) / self._visible_skirt_db
        if self.traits.monotonic:
            flaws["monotonic"] = np.hstack([self._valleys(passing, side) for side in self._sides]) / self._visible_db
            # Where the ideal is flat, any wobble is a rise; on its slope there is more leeway.
            shape.append(passing / (2 * (self._visible_db + ideal.max() - ideal)))
        for curve, trace in self._ideal.items():
            if isinstance(curve, Step):
                flaws["overshoot"] = (sweep[curve].values - max(trace.values.max(), 0)) / VISIBLE_OVERSHOOT
                continue
            ratio = sweep[curve].values / trace.values
            # The delay's level is free, unless the ideal itself was asked for.
            error = (ratio - (1 if self.traits.is_asked else ratio.mean(axis=1, keepdims=True))) / _VISIBLE_DELAY
            flaws["delay"] = np.hstack([error, -error])
            shape.append(error)
        return Departure(passing - ideal, flaws, np.hstack(shape))

    def _rises(self, skirt: _Skirt, sweep: Sweep) -> Floats:
        """How far each point of a skirt lies over the lowest one nearer to the passband."""
        outwards = sweep[skirt].values[:, :: 1 if skirt.to_hz > skirt.from_hz else -1]
        outwards = np.maximum(outwards - self.window.level(sweep)[:, None], -skirt.floor_db)
        return np.asarray(outwards - np.minimum.accumulate(outwards, axis=1))

    def _valleys(self, passing: Floats, side: np.ndarray) -> Floats:
        """How far each point lies under the lower of the highest points to its left and right.

        Where the band runs to the end of the axis, any rise from that end counts. Real parts droop at high
        frequencies, which is no ripple, so there the upper end is let off.
        """
        curve, (lowest_hz, highest_hz) = passing[:, side], self._mask.span_hz
        left, right = np.maximum.accumulate(curve, axis=1), np.maximum.accumulate(curve[:, ::-1], axis=1)[:, ::-1]
        if self._passing_hz[side[0]] <= lowest_hz * _AT_THE_END:
            return np.asarray(right - curve)
        if self._passing_hz[side[-1]] >= highest_hz / _AT_THE_END and not self._droops:
            return np.asarray(left - curve)
        return np.asarray(np.minimum(left, right) - curve)


def _skirts(mask: Mask, output: int) -> list[_Skirt]:
    """One from each end of a passband to the nearest stopband on that side."""
    stops = [(each.bands[0], each.limit) for each in mask.of(Attenuation) if each.output == output]
    skirts = []
    for passband in (each.bands[0] for each in mask.of(Ripple) if each.output == output):
        if above := [(band.low_hz, depth) for band, depth in stops if band.low_hz > passband.high_hz]:
            skirts.append(_Skirt(output, passband.high_hz, *min(above)))
        if below := [(band.high_hz, depth) for band, depth in stops if band.high_hz < passband.low_hz]:
            skirts.append(_Skirt(output, passband.low_hz, *max(below)))
    return skirts


def _phase_points(traits: Traits, mask: Mask, passing_hz: Floats) -> dict[Curve, Floats]:
    """The delay wherever the ideal passes a signal and its own delay is still large; and a low-pass's step."""
    ideal = traits.ideal
    around_hz = np.geomspace(passing_hz[0], min(4 * passing_hz[-1], mask.span_hz[1]), 400)
    around_hz = np.union1d(np.union1d(passing_hz, around_hz), np.linspace(passing_hz[0], passing_hz[-1], 50))
    passes = around_hz[(ideal.gain_db(around_hz) > _DELAY_DOWN_TO_DB) | mask.in_passband(around_hz)]
    delay_s = ideal.group_delay(passes)
    passes = passes[delay_s > delay_s.max() / 2]
    picks = np.searchsorted(passes, np.linspace(passes[0], passes[-1], _DELAY_POINTS)).clip(max=len(passes) - 1)
    aperture_hz = min(passes[0], _APERTURE * (np.ptp(passes) or passes[0]))
    points: dict[Curve, Floats] = {GroupDelay(float(aperture_hz), traits.output): np.unique(passes[picks])}
    if not ideal.zeros:
        slowest_s = 1 / min(-pole.real for pole in ideal.poles)
        top_hz = max(map(abs, ideal.poles)) / (2 * math.pi)
        step = Step.covering(2 * float(ideal.group_delay(0.0)) + 6 * slowest_s, 3 * top_hz, traits.output)
        points[step] = step.times_s
    return points
