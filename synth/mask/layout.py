"""From a spec's edges and levels to a mask's requirements."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from synth.arrays import clipped
from synth.errors import InputError
from synth.mask import quantities
from synth.mask.curves import Band
from synth.mask.mask import Mask
from synth.mask.requirement import Requirement
from synth.spec.keys import Spec
from synth.spec.steps import step_text
from synth.spec.units import HALF_POWER_DB, format_hz, ripple_for_return_loss

_OPPOSITE = {"lowpass": "highpass", "highpass": "lowpass", "bandpass": "bandstop", "bandstop": "bandpass"}
"""The kind of filter that passes what this one stops."""
_SETTLING_CYCLES = (12.0, 60.0)
"""The least and the most time that a low-pass is given to settle, in cycles of its passband's edge."""
_RINGING_CYCLES = 6.0
"""Between those, it gets so many cycles of the transition's width: a steeper skirt rings for longer."""
_HARMONICS_REACH = (6.0, 20.0)
"""The least and the most that a step's harmonics reach, in multiples of that edge. Between them, 3 × the stopband's."""


@dataclass(frozen=True)
class BandLimit:
    """A passband with its most ripple, or a stopband with its least attenuation."""

    low_hz: float
    high_hz: float
    limit_db: float
    guard: bool = False
    """A derived mask's inner passband, which rules out a peak, or its stopband from just past the -3 dB point."""

    @property
    def band(self) -> Band:
        return Band(self.low_hz, self.high_hz)


Bands = tuple[tuple[BandLimit, ...], tuple[BandLimit, ...]]
"""The passbands and the stopbands."""


def mask_of(
    passbands: Sequence[BandLimit],
    stopbands: Sequence[BandLimit],
    *,
    max_loss_db: float | None = None,
    return_loss_db: float | None = None,
    gain_db: float | None = None,
    gain_tolerance_db: float = 0.5,
    delay_s: float | None = None,
    least_input_ohm: float | None = None,
    derived: bool = False,
) -> Mask:
    """The mask of a filter with one output."""
    passing = tuple(each.band for each in passbands if not each.guard)
    requirements = [
        *_by_band(quantities.Ripple, "inner ripple", [each for each in passbands if each.guard], passing),
        *_by_band(quantities.Ripple, "ripple", [each for each in passbands if not each.guard], passing),
        *_by_band(quantities.Attenuation, "loss past the edge", [each for each in stopbands if each.guard], passing),
        *_by_band(quantities.Attenuation, "attenuation", [each for each in stopbands if not each.guard], passing),
    ]
    if max_loss_db is not None:
        requirements.append(quantities.InsertionLoss("insertion loss", passing, max_loss_db))
    if return_loss_db is not None:
        requirements.append(quantities.ReturnLoss("return loss", passing, return_loss_db))
    if gain_db is not None:
        requirements.append(quantities.PassbandGain("gain", passing, gain_db, tolerance=gain_tolerance_db))
    if delay_s is not None:
        lowest = Band(passing[0].low_hz, passing[0].low_hz)
        requirements.append(
            quantities.Delay("delay at DC", (lowest,), delay_s, tolerance=quantities.DELAY_TOLERANCE * delay_s)
        )
    if least_input_ohm is not None:
        requirements.append(quantities.InputImpedance("input impedance", passing, least_input_ohm))
    return Mask(tuple(requirements), derived)


def _by_band(
    quantity: type[Requirement], name: str, limits: list[BandLimit], passing: tuple[Band, ...]
) -> Iterator[Requirement]:
    for place, each in enumerate(limits):
        if len(limits) == 1:
            label = name
        elif len(limits) == 2:
            label = f"{name}, {('lower', 'upper')[place]} band"
        else:
            label = f"{name}, {format_hz(each.low_hz)} to {format_hz(each.high_hz)}"
        yield quantity(label, (each.band,), each.limit_db, reference=passing, guard=each.guard)


def lay_out_bands(
    band: str,
    passband: tuple[float, ...],
    stopband: tuple[float, ...],
    ripple_db: tuple[float, ...],
    attenuation_db: tuple[float, ...],
    span_hz: tuple[float, float],
) -> Bands:
    """The bands that these edges bound within the judged range. One level serves both sides."""
    low, high = span_hz
    if high <= (top := max(passband + stopband)):
        raise InputError(f"up_to: {high:g} Hz must lie above the highest edge, {top:g} Hz; raise it or leave it out")

    def ranges(edges: tuple[float, ...], kind: str) -> list[tuple[float, float]]:
        below, above = (low, edges[0]), (edges[-1], high)
        return {
            "lowpass": [below],
            "highpass": [above],
            "bandpass": [(edges[0], edges[-1])],
            "bandstop": [below, above],
        }[kind]

    passing = ranges(passband, band)
    stopping = ranges(stopband, _OPPOSITE[band]) if stopband and attenuation_db else []
    return (
        tuple(BandLimit(*ends, ripple_db[-side]) for side, ends in enumerate(passing)),
        tuple(BandLimit(*ends, attenuation_db[-side]) for side, ends in enumerate(stopping)),
    )


def judged_span(edges_hz: tuple[float, ...], up_to_hz: float | None) -> tuple[float, float]:
    return min(edges_hz) / 100, up_to_hz or 10 * max(edges_hz)


def span_with_steps(spec: Spec, edges_hz: tuple[float, ...]) -> tuple[float, float]:
    """The judged range about these edges. A step counts as an edge at its near end, and its far end is within."""
    ends = [[end for end in step[:2] if 0 < end < math.inf] for step in spec.reject]
    near = (min(each, key=lambda end: abs(math.log(end / edges_hz[0]))) for each in ends)
    within = [*judged_span((*edges_hz, *near), spec.up_to), *(end for each in ends for end in each)]
    return min(within), max(*within, *spec.delay_band, 0.0)


def mask_from_bands(spec: Spec, bands: Bands, *, active: bool, derived: bool = False) -> Mask:
    """These bands with the spec's other requirements. Gain is asked of active circuits alone."""
    mask = mask_of(
        *bands,
        max_loss_db=spec.max_loss,
        return_loss_db=spec.return_loss,
        gain_db=spec.gain if active else None,
        gain_tolerance_db=spec.gain_tolerance,
        delay_s=spec.delay,
        least_input_ohm=spec.min_input_impedance,
        derived=derived,
    )
    if spec.reject:
        ends = [end for band in mask.passbands for end in (band.low_hz, band.high_hz)]
        low, high = span_with_steps(spec, spec.passband + spec.cutoff + spec.stopband or (mask.centre_hz,))
        # A passband that is open at one end must end where the range does.
        low = ends[0] if spec.band in ("lowpass", "bandstop") else low
        high = ends[-1] if spec.band in ("highpass", "bandstop") else high
        mask = replace(mask, range_hz=(low, high))
        mask = replace(mask, requirements=(*mask.requirements, *_steps(spec, mask)))
    return replace(mask, requirements=(*mask.requirements, *_in_time(spec, mask)))


def _steps(spec: Spec, mask: Mask) -> Iterator[Requirement]:
    low, high = mask.span_hz
    deepest = {step_text(step): step for step in sorted(spec.reject)}
    for text, (start, end, level_db) in deepest.items():
        band = Band(start or low, high if end == math.inf else end)
        yield quantities.Rejection(f"rejection, {text}", (band,), level_db, reference=mask.passbands)


def _in_time(spec: Spec, mask: Mask) -> Iterator[Requirement]:
    if spec.delay_variation:
        bands = mask.passbands
        if spec.delay_band:
            low, high = spec.delay_band
            bands = (Band(low or min(mask.span_hz[0], high / 2), high),)
        yield quantities.DelayVariation("delay variation", bands, spec.delay_variation)
    if spec.overshoot is not None:
        edge_hz = mask.passbands[0].high_hz
        stop_hz = min((band.low_hz for band in mask.stopbands if band.low_hz > edge_hz), default=2 * edge_hz)
        cycles = clipped(_RINGING_CYCLES * edge_hz / (stop_hz - edge_hz), *_SETTLING_CYCLES)
        harmonics = Band(edge_hz / (2 * cycles), edge_hz * clipped(3 * stop_hz / edge_hz, *_HARMONICS_REACH))
        yield quantities.Overshoot("overshoot", (harmonics,), spec.overshoot, reference=mask.passbands)


def stated_mask(spec: Spec, *, active: bool) -> Mask:
    """The mask of a spec that states one in full."""
    # With return_loss alone, the passband need only deserve its name: losses may round it without reflecting.
    ripple = spec.ripple or (max(HALF_POWER_DB, ripple_for_return_loss(spec.return_loss or 0)),)
    span = span_with_steps(spec, spec.passband + spec.stopband)
    bands = lay_out_bands(spec.band, spec.passband, spec.stopband, ripple, spec.attenuation, span)
    return mask_from_bands(spec, bands, active=active)
