"""From a spec to its ideal response, and to the mask that a circuit is judged by."""

import math
from dataclasses import replace

from synth.approximation.approximation import Approximation
from synth.approximation.characteristic import epsilon_of
from synth.approximation.custom import custom_mask
from synth.approximation.families import BY_NAME, Shape
from synth.approximation.fit import PASSBAND_SHARE, fit_mask, least_order, lowpass_mask, stated_ripples_db
from synth.approximation.roots import solve_increasing
from synth.approximation.transforms import BandTransform
from synth.errors import InputError
from synth.mask.layout import BandLimit, Bands, judged_span, lay_out_bands, mask_from_bands, stated_mask
from synth.mask.mask import Mask
from synth.spec.keys import Spec
from synth.spec.shape_rules import one_output_only
from synth.spec.units import HALF_POWER_DB

_GUARD_BAND = 1.03
"""The ratio by which an edge may move: about what parts of 2% need."""
_GUARD_BAND_FOR_DELAY = 1.1
"""Where the delay is what was asked, it is judged itself, and op-amps that add to it must move the edge."""
_INNER, _INNER_MARGIN_DB = 0.5, 0.5
"""Up to this Ω, a smooth passband may lose only so much more than the ideal, which rules out a peak."""
_ATTENUATION_MARGIN_DB = 2.0
"""The most that is taken off an attenuation that the spec does not state."""
_SKIRT_DB = 40.0
"""An all-pole response's stopband starts at this loss, or an octave past its cutoff if that is nearer."""
_SHORT_OF_STOPBAND = 0.999
"""Keeps the limit on the skirt from overlapping the stopband."""


def approximate(
    spec: Spec,
    family: str,
    order: int | None = None,
    variant: str = "",
    most_ripple_db: float = math.inf,
    passband_share: float | None = None,
) -> Approximation:
    """The response at `order`, or else at the spec's order, or else at the least that meets the mask.

    `passband_share` of the excess selectivity, if given, stands in for the spec's `margin`.
    """
    order = order or spec.order
    if not spec.has_mask:
        assert order is not None
        return textbook_response(spec, family, order, variant, most_ripple_db)
    mask = lowpass_mask(spec, most_ripple_db)
    share = PASSBAND_SHARE[spec.margin] if passband_share is None else passband_share
    return fit_mask(family, order or least_order(family, mask), variant, mask, share)


def target_mask(spec: Spec, *, active: bool, response: Approximation | None = None) -> Mask:
    """The spec's own mask, or a close one around its textbook response."""
    if spec.is_two_way:
        raise InputError(one_output_only(spec, "a new mask on a given circuit"))
    if spec.family == "custom":
        return custom_mask(spec, active=active)
    if spec.has_mask:
        return stated_mask(spec, active=active)
    bands = _bands_around(spec, response or approximate(spec, spec.family))
    return mask_from_bands(spec, bands, active=active, derived=True)


def _bands_around(spec: Spec, response: Approximation) -> Bands:
    """What the spec states is kept as it is. The edges and levels that it leaves open get a guard band.

    That is 3% of frequency on each side of the skirt, or all 6% on the side that is open; less if the skirt is narrow.
    """
    family, to_hz = BY_NAME[response.family], response.transform.frequencies_hz
    half_power = response.omega_at(1.0)
    stop = (
        response.selectivity
        if family.has_zeros
        else min(response.omega_at(epsilon_of(_SKIRT_DB)), 2 * max(1, half_power))
    )
    guard_band = min(_GUARD_BAND_FOR_DELAY if spec.delay else _GUARD_BAND, stop**0.25)
    keeps_stopband = spec.stopband and (family.has_zeros or spec.attenuation)
    if spec.passband:
        inward = 1.0
    elif spec.cutoff or spec.delay:
        inward = guard_band
    else:
        inward = guard_band**2
    outward = guard_band**2 / inward
    passband, stopband = spec.passband or to_hz(1 / inward), spec.stopband if keeps_stopband else to_hz(stop * outward)

    # Less ripple, which rounding needs, costs attenuation.
    stop_db = response.loss_db(stop)
    if family.ripples or keeps_stopband:
        stop_db -= min(_ATTENUATION_MARGIN_DB, stop_db / 10)
    attenuation = spec.attenuation if keeps_stopband or family.has_zeros else ()
    ripple = spec.ripple if spec.passband or family.ripples else ()
    span = judged_span(passband + stopband, spec.up_to)
    levels = ripple or (HALF_POWER_DB,), attenuation or (round(stop_db, 2),)
    passbands, stopbands = lay_out_bands(spec.band, passband, stopband, *levels, span)

    near = max(1, half_power) * max(outward, guard_band)
    far = _SHORT_OF_STOPBAND * min(map(response.transform.normalised, stopband))
    ends = zip(to_hz(near), to_hz(far), strict=True) if near < far and stop_db > HALF_POWER_DB else ()
    skirts = tuple(BandLimit(min(pair), max(pair), HALF_POWER_DB, guard=True) for pair in ends)

    # A smooth passband may lose 3 dB by its edge, but must not use that allowance for a peak.
    inner_hz, inner_db = to_hz(_INNER), round(response.loss_db(_INNER * guard_band) + _INNER_MARGIN_DB, 2)
    inner: tuple[BandLimit, ...] = ()
    if not family.ripples and inner_db < min(levels[0]) and max(inner_hz) < span[1]:
        inner = lay_out_bands(spec.band, inner_hz, stopband, (inner_db,), levels[1], span)[0]
    return (*(replace(band, guard=True) for band in inner), *passbands), (*skirts, *stopbands)


def textbook_response(spec: Spec, family: str, order: int, variant: str, most_ripple_db: float) -> Approximation:
    """The spec must have passed `require_response`."""
    shape, ripples = Shape(BY_NAME[family], order, variant), stated_ripples_db(spec)
    has_level = shape.family.ripples or spec.passband
    epsilon = epsilon_of(min(*(ripples or [HALF_POWER_DB]), most_ripple_db)) if has_level else 1.0
    at_cutoff = shape.family.cutoff_epsilon
    given = BandTransform.through(spec.band, spec.passband or spec.cutoff or spec.stopband or (1.0,))

    def with_selectivity(selectivity: float) -> Approximation:
        response = Approximation(
            family, variant, shape.characteristic(selectivity, epsilon), epsilon, selectivity, given
        )
        if spec.delay:
            delay_at_1_rad = float(response.lowpass.group_delay(0.0))
            transform = BandTransform.through("lowpass", (delay_at_1_rad / (2 * math.pi * spec.delay),))
        else:
            named = 1.0 if spec.passband else response.omega_at(at_cutoff) if spec.cutoff else selectivity
            transform = given.rescaled(1 / named)
        return replace(response, transform=transform)

    if not shape.family.has_zeros:
        return with_selectivity(2.0)
    if spec.attenuation:
        return with_selectivity(shape.least_selectivity(epsilon, epsilon_of(max(spec.attenuation))))

    def past_the_stopband(log_excess: float) -> float:
        response = with_selectivity(1 + math.exp(log_excess))
        return math.log(response.selectivity / min(map(response.transform.normalised, spec.stopband)))

    return with_selectivity(1 + math.exp(solve_increasing(past_the_stopband, -20.0, 60.0)))
