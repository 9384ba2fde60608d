import math

import numpy as np
import pytest

from synth.mask.curves import Band, Response
from synth.mask.layout import BandLimit, mask_of
from synth.mask.mask import Mask, judge
from synth.mask.quantities import Attenuation, Delay, InsertionLoss, PassbandGain, Ripple
from tests.mask.responses import dual_band_mask, sweep_of, verdict_on


def figures(verdict, key):
    """Measured, margin and frequency of each check."""
    return np.array([(each.measured, each.margin, each.at_hz) for each in verdict.checks if each.key == key])


def rows(*expected):
    return pytest.approx(np.array(expected), rel=1e-9, abs=1e-12)


def test_ripple_in_each_passband_counts_from_the_peak_of_both():
    assert figures(verdict_on(dual_band_mask()), "ripple") == rows((0.7, 0.3, 50), (1.5, 0.5, 500))
    assert figures(verdict_on(dual_band_mask(), {40: 0}), "ripple") == rows((1.7, -0.7, 50), (2.5, -0.5, 500))


def test_attenuation_in_each_stopband_counts_from_the_peak_of_both_passbands():
    assert figures(verdict_on(dual_band_mask()), "attenuation") == rows((44, 4, 5), (32, 2, 150), (54, 4, 2000))
    assert figures(verdict_on(dual_band_mask(), {40: 0}), "attenuation")[:, 0] == pytest.approx([45, 33, 55])


@pytest.mark.parametrize("at_hz", [30, 40, 50, 300, 400, 500])
def test_losses_are_the_worst_anywhere_in_either_passband(at_hz):
    verdict = verdict_on(dual_band_mask(max_loss_db=3, return_loss_db=15), {at_hz: -4}, {at_hz: 12})
    assert figures(verdict, "max_loss") == rows((4, -1, at_hz))
    assert figures(verdict, "return_loss") == rows((12, -3, at_hz))


@pytest.mark.parametrize(
    ("asked_db", "expected"),
    [(0, (-1, -0.75, 400)), (-0.9, (-1, 0.15, 400)), (-2, (-2, 0.75, 500)), (-3, (-2.5, -0.25, 500))],
)
def test_gain_lies_within_its_tolerance_of_the_range_from_dip_to_peak(asked_db, expected):
    assert figures(verdict_on(dual_band_mask(gain_db=asked_db, gain_tolerance_db=0.25)), "gain") == rows(expected)


def delayed(mask, *delays_s):
    probe = mask.probe(np.array([1e3, 1e5, 1e6, 1e7]))
    gains = tuple(np.exp(-2j * math.pi * probe.frequencies_hz * each) for each in delays_s)
    return judge(mask, probe.read(Response(gains)), stable=True)


@pytest.mark.parametrize(
    ("share", "met"), [(0.5, False), (0.9699, False), (0.97, True), (1, True), (1.03, True), (1.0301, False)]
)
def test_delay_is_met_within_three_percent(share, met):
    verdict = delayed(mask_of([BandLimit(1e3, 1e5, 1)], [], delay_s=1e-6), share * 1e-6)
    measured, margin, at_hz = figures(verdict, "delay")[0]
    assert (measured * 1e6, margin * 1e6, at_hz) == pytest.approx((share, 0.03 - abs(share - 1), 1e3), abs=1e-9)
    assert verdict.meets_spec == met


def test_delay_is_that_of_its_own_output():
    band = (Band(1e3, 1e3),)
    mask = Mask((Ripple("ripple", band, 1, reference=band), Delay("delay", band, 2e-6, output=1, tolerance=1e-8)))
    assert delayed(mask, 1e-6, 2e-6).meets_spec
    assert not delayed(mask, 2e-6, 1e-6).meets_spec


def test_each_output_of_a_diplexer_is_judged_against_its_own_peak():
    low, high = (Band(1, 2),), (Band(8, 9),)
    mask = Mask(
        (
            Ripple("low ripple", low, 1, reference=low),
            Attenuation("low attenuation", high, 30, reference=low),
            Ripple("high ripple", high, 1, output=1, reference=high),
            Attenuation("high attenuation", low, 30, output=1, reference=high),
            InsertionLoss("high loss", high, 7, output=1),
            PassbandGain("high gain", high, -6, output=1),
        )
    )
    sweep = sweep_of(mask, {1: 0, 2: -0.5, 8: -35, 9: -40}, {1: -50, 2: -34, 8: -6.8, 9: -6})
    verdict = judge(mask, sweep, stable=True)
    assert [each.measured for each in verdict.checks] == pytest.approx([0.5, 35, 0.8, 28, 6.8, -6])
    assert [each.label for each in verdict.misses] == ["high attenuation"]
    assert (verdict.peak_db, verdict.dip_db) == pytest.approx((0, -6.8))
