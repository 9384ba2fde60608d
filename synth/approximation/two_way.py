"""The ideal responses of a diplexer or a crossover: a low-pass and a high-pass that meet at one frequency."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from synth.approximation.approximation import Approximation, TwoWay
from synth.approximation.target import textbook_response
from synth.errors import InputError
from synth.mask.curves import Band, Outline
from synth.mask.layout import judged_span
from synth.mask.mask import Mask
from synth.mask.quantities import (
    Attenuation,
    CurveError,
    InputImpedance,
    InsertionLoss,
    ReturnLoss,
    Ripple,
    SumError,
)
from synth.mask.requirement import Requirement
from synth.spec.keys import Spec
from synth.spec.shape_rules import MAX_HALF_ORDER, OVERLAP
from synth.spec.units import HALF_POWER_DB, ripple_for_return_loss

SIDES = ("low", "high")
"""The outputs' names, in their order."""

_START_RIPPLE_DB, _START_RIPPLE_SHARE = 0.1, 0.25
"""Chebyshev halves that cross at half power are nearly complementary if their ripple is this small."""
_SEARCH_GAINS_DB = 5.0
"""A search may find this much more isolation than the textbook halves have, by using up the passbands' limits."""
_MORE_PARTS = 6
"""How many more than the fewest are worth a try."""
_CROSSINGS = np.linspace(0.1, 0.9, 17)
"""Where halves may meet, as shares of the gap's logarithmic width."""
_TOP_OF_AUDIO_HZ = 20e3


def side_spec(spec: Spec, output: int, cutoff_hz: float, order: int) -> Spec:
    """One side alone, as a textbook filter."""
    ripple_db = min(_START_RIPPLE_DB, _START_RIPPLE_SHARE * min(_ripples_db(spec)))
    return replace(
        spec,
        band=("lowpass", "highpass")[output],
        cutoff=(cutoff_hz,),
        order=order,
        ripple=(ripple_db,) if spec.family == "chebyshev" else (),
        passband=(),
        attenuation=(),
        return_loss=None,
        max_loss=None,
    )


def _side(spec: Spec, output: int, cutoff_hz: float, order: int) -> Approximation:
    return textbook_response(side_spec(spec, output, cutoff_hz, order), spec.family, order, "", math.inf)


def _pair(spec: Spec, cutoff_hz: float, low_order: int, high_order: int) -> TwoWay:
    return TwoWay(spec.band, cutoff_hz, _side(spec, 0, cutoff_hz, low_order), _side(spec, 1, cutoff_hz, high_order))


def two_way_responses(spec: Spec) -> list[TwoWay]:
    """For a spec whose family is named: one for each count of parts that is worth a try, from the fewest up."""
    if spec.band == "crossover":
        assert spec.order
        return [_pair(spec, spec.cutoff[0], spec.order, spec.order)]
    foot_hz, top_hz = spec.passband
    crossings_hz = foot_hz * (top_hz / foot_hz) ** _CROSSINGS
    orders = [spec.order] if spec.order else range(1, MAX_HALF_ORDER + 1)
    skirts = {order: _side(spec, 0, 1.0, order).transfer_function for order in orders}

    def best_crossing(low: int, high: int) -> tuple[float, float, int, int]:
        """The isolation to spare where the halves best meet; that frequency; and the orders."""
        spare_db = np.minimum(
            -skirts[low].gain_db(top_hz / crossings_hz) - spec.attenuation[0],
            -skirts[high].gain_db(crossings_hz / foot_hz) - spec.attenuation[-1],
        )
        return float(spare_db.max()), float(crossings_hz[spare_db.argmax()]), low, high

    found: list[TwoWay] = []
    for total in range(2 * min(orders), 2 * max(orders) + 1):
        # Halves whose orders differ by more are too far from complementary to be matched.
        splits = [(low, total - low) for low in orders if total - low in orders and abs(2 * low - total) <= 2]
        spare_db, *pair = max(best_crossing(*split) for split in splits if _suits(spec, *split))
        if spec.order or spare_db > -_SEARCH_GAINS_DB:
            found.append(_pair(spec, pair[0], int(pair[1]), int(pair[2])))
        if len(found) > _MORE_PARTS:
            break
    if not found:
        raise InputError(
            f"attenuation: halves of order {MAX_HALF_ORDER} do not reach it across so narrow a gap; "
            "lower it, or move the two passband edges apart"
        )
    return found


def _suits(spec: Spec, low_order: int, high_order: int) -> bool:
    """Only unlike demands call for orders that differ by more than one."""
    return abs(low_order - high_order) < 2 or spec.attenuation[0] != spec.attenuation[-1]


def _ripples_db(spec: Spec) -> tuple[float, ...]:
    return spec.ripple or (max(HALF_POWER_DB, ripple_for_return_loss(spec.return_loss or math.inf)),)


def two_way_mask(spec: Spec, ideal: TwoWay, *, sides_differ_in_sign: bool = False) -> Mask:
    """`sides_differ_in_sign` says that the circuit of one side inverts, and that of the other does not."""
    if spec.band == "diplexer":
        low_hz, high_hz = judged_span(spec.passband, spec.up_to)
        passing = Band(low_hz, spec.passband[0]), Band(spec.passband[1], high_hz)
        requirements = list(_of_paths(spec, passing))
    else:
        low_hz, high_hz = judged_span(spec.cutoff, spec.up_to)
        high_hz = spec.up_to or max(high_hz, min(_TOP_OF_AUDIO_HZ, 1000 * ideal.crossing_hz))
        passing = Band(low_hz, ideal.crossing_hz / OVERLAP), Band(ideal.crossing_hz * OVERLAP, high_hz)
        requirements = [*_of_sides(spec, ideal, passing), _of_sum(spec, ideal, passing, sides_differ_in_sign)]
    if spec.max_loss is not None:
        requirements += [InsertionLoss(f"loss, {SIDES[k]} side", (passing[k],), spec.max_loss, k) for k in (0, 1)]
    if spec.return_loss is not None:
        requirements += [ReturnLoss(f"return loss, {SIDES[k]} band", (passing[k],), spec.return_loss) for k in (0, 1)]
    if spec.min_input_impedance is not None:
        requirements.append(InputImpedance("input impedance", _thirds(passing), spec.min_input_impedance))
    return Mask(tuple(requirements))


def _thirds(passing: tuple[Band, Band]) -> tuple[Band, Band, Band]:
    """The passbands and what lies between. Each band of a mask is swept, so bands that overlap would cost twice."""
    low, high = passing
    return low, Band(low.high_hz, high.low_hz), high


def _of_paths(spec: Spec, passing: tuple[Band, Band]) -> Iterator[Requirement]:
    for output, name in enumerate(SIDES):
        own, other = (passing[output],), (passing[1 - output],)
        yield Ripple(f"ripple, {name} side", own, _ripples_db(spec)[-output], output, reference=own)
        yield Attenuation(f"isolation, {name} side", other, spec.attenuation[-output], output, reference=own)


def _of_sides(spec: Spec, ideal: TwoWay, passing: tuple[Band, Band]) -> Iterator[Requirement]:
    low, overlap, high = _thirds(passing)
    followed = (low, overlap), (overlap, high)
    for output, (name, side, edge_hz) in enumerate(zip(SIDES, ideal.sides, (low.high_hz, high.low_hz), strict=True)):
        function, own = side.transfer_function, (passing[output],)
        droop_db = round(-float(function.gain_db(edge_hz)), 2)
        yield Ripple(f"ripple, {name} side", own, droop_db + spec.curve_tolerance, output, reference=own)
        outline = Outline(function.zeros, function.poles, edge_hz)
        yield CurveError(f"curve, {name} side", followed[output], spec.curve_tolerance, output, outline=outline)


def _of_sum(spec: Spec, ideal: TwoWay, passing: tuple[Band, Band], sides_differ_in_sign: bool) -> SumError:
    """The high side leads by 90° an order. Odd orders are thus in quadrature, and add up alike in either polarity."""
    order = ideal.order
    inverted = order % 2 == 0 and (order % 4 == 2) != sides_differ_in_sign
    outline = Outline()
    if ideal.family == "butterworth" and order % 2 == 0:
        # In phase and each at half power, the sides make a bump of 3 dB: the sum is (1 + ωⁿ) / B(s).
        zeros = 2j * math.pi * ideal.crossing_hz * np.exp(1j * math.pi * (2 * np.arange(order) + 1) / order)
        outline = Outline(tuple(zeros.tolist()), ideal.low.transfer_function.poles, passing[0].low_hz / 1000)
    label = "sum, high side inverted" if inverted else "sum"
    return SumError(label, _thirds(passing), spec.sum_tolerance, outline=outline, inverted=inverted, gain_db=spec.gain)
