import math

import numpy as np
import pytest

from synth.mask.curves import Band, Gain, Reflection, Response, Trace
from synth.mask.layout import BandLimit, mask_of
from synth.mask.mask import judge
from synth.mask.quantities import Attenuation, InsertionLoss, ReturnLoss, Ripple
from tests.mask.responses import GAIN_DB, PASSBANDS, STOPBANDS, dual_band_mask, sweep_of, verdict_on

MASK = dual_band_mask(max_loss_db=3.5, return_loss_db=15, gain_db=-1)


def test_a_response_inside_the_mask_meets_it_and_reports_its_worst_figures():
    verdict = verdict_on(MASK)
    assert verdict.meets_spec
    assert verdict.measured == pytest.approx(
        {"ripple_db": 1.5, "attenuation_db": 32, "return_loss_db": 18, "peak_gain_db": -1, "insertion_loss_db": 2.5}
    )


def test_an_unstable_circuit_meets_nothing():
    verdict = verdict_on(MASK, stable=False)
    assert not verdict.meets_spec
    assert not verdict.misses


@pytest.mark.parametrize(("past_db", "met"), [(0, True), (0.0009, True), (0.0011, False)])
@pytest.mark.parametrize(
    ("edges_hz", "limit_db", "outwards", "label"),
    [
        ((30, 50), -2, -1, "ripple, lower band"),
        ((300, 500), -3, -1, "ripple, upper band"),
        ((1, 10), -41, 1, "attenuation, 1 Hz to 10 Hz"),
        ((100, 200), -31, 1, "attenuation, 100 Hz to 200 Hz"),
        ((1000, 3000), -51, 1, "attenuation, 1 kHz to 3 kHz"),
    ],
)
def test_every_edge_is_judged_to_a_thousandth_of_a_decibel(edges_hz, limit_db, outwards, label, past_db, met):
    for at_hz in edges_hz:
        changed = {at_hz: limit_db + outwards * past_db}
        verdict = verdict_on(MASK, changed)
        assert verdict.meets_spec == met
        assert [(each.label, each.at_hz) for each in verdict.misses] == ([] if met else [(label, at_hz)])
        assert MASK.is_met(MASK.margins(MASK.ranges(sweep_of(MASK, GAIN_DB | changed)))).all() == met


@pytest.mark.parametrize("at_hz", [5, 30, 40, 150, 400, 3000])
def test_a_gain_that_is_not_a_number_is_a_miss(at_hz):
    mask = dual_band_mask()
    assert not verdict_on(mask, {at_hz: math.nan}).meets_spec
    assert not mask.is_met(mask.margins(mask.ranges(sweep_of(mask, GAIN_DB | {at_hz: math.nan})))).all()


@pytest.mark.parametrize("at_hz", [40, 400])
def test_a_reflection_that_is_not_a_number_is_a_miss(at_hz):
    assert [each.key for each in verdict_on(MASK, None, {at_hz: math.nan}).misses] == ["return_loss"]


def test_a_guard_is_judged_but_is_no_band_and_no_figure():
    guards = BandLimit(30, 40, 0.4, guard=True), BandLimit(70, 70, 3, guard=True)
    mask = mask_of([guards[0], *PASSBANDS], [guards[1], *STOPBANDS])
    verdict = verdict_on(mask, {70: -2})
    assert [each.label for each in verdict.misses] == ["inner ripple", "loss past the edge"]
    assert not verdict.meets_spec
    assert verdict.measured["attenuation_db"] == pytest.approx(32)
    assert mask.passbands == (Band(30, 50), Band(300, 500))
    assert mask.stopbands == (Band(1, 10), Band(100, 200), Band(1000, 3000))
    assert [each.limit for each in mask.of(Ripple, guards=True)] == [0.4, 1, 2]


def test_checks_in_other_units_have_a_list_of_their_own():
    mask = mask_of([BandLimit(1, 2, 1)], [], delay_s=1e-3)
    probe = mask.probe(np.array([1.0, 2.0]))
    gain = np.exp(-2j * math.pi * probe.frequencies_hz * 2e-3)
    written = judge(mask, probe.read(Response((gain,))), stable=True).checks_as_json()
    (ripple,), (delay,) = written["checks"], written["other_checks"]
    assert [ripple[name] for name in ("limit_db", "measured_db", "margin_db")] == pytest.approx([1, 0, 1], abs=1e-9)
    assert [delay[name] for name in ("limit", "measured", "margin")] == pytest.approx([1e-3, 2e-3, -0.97e-3])
    assert (ripple["met"], delay["met"], delay["unit"]) == (True, False, "s")


def test_the_margins_of_a_batch_are_those_of_the_definitions():
    rng, hz = np.random.default_rng(1), np.array(sorted(GAIN_DB), dtype=float)
    gain = np.array([GAIN_DB[each] for each in hz]) + rng.normal(0, 0.6, (200, len(hz)))
    reflection = rng.normal(-18, 2, gain.shape)
    lower, upper, *stops = ((hz >= each.low_hz) & (hz <= each.high_hz) for each in PASSBANDS + STOPBANDS)
    peak, dip = gain[:, lower | upper].max(axis=1), gain[:, lower | upper].min(axis=1)
    expected = np.array(
        [
            1 - peak + gain[:, lower].min(axis=1),
            2 - peak + gain[:, upper].min(axis=1),
            *(peak - gain[:, stop].max(axis=1) - limit for stop, limit in zip(stops, (40, 30, 50), strict=True)),
            3.5 + dip,
            -reflection[:, lower | upper].max(axis=1) - 15,
            0.5 - np.maximum(dip + 1, -1 - peak),
        ]
    )
    margins = MASK.margins(MASK.ranges({Gain(): Trace(hz, gain), Reflection(): Trace(hz, reflection)}))
    assert margins == pytest.approx(expected)
    assert np.array_equal(MASK.is_met(margins), expected >= -0.001)


def test_a_mask_reads_each_curve_only_in_its_own_bands():
    points = MASK.points_among(np.array([5.0, 20, 40, 150, 400, 4000]))
    assert points[Gain()].tolist() == [5, 40, 150, 400]
    assert points[Reflection()].tolist() == [40, 400]
    assert MASK.in_passband(np.array([5.0, 30, 70, 500])).tolist() == [False, True, False, True]
    assert MASK.span_hz == (1, 3000)


def test_a_mask_can_lose_a_quantity_or_change_a_limit():
    assert MASK.without(ReturnLoss, Attenuation).limit_on(ReturnLoss) is None
    assert len(MASK.without(ReturnLoss, Attenuation).requirements) == 4
    tighter = MASK.with_limits({MASK.of(InsertionLoss)[0]: 2})
    assert [(each.key, round(each.margin, 9)) for each in verdict_on(tighter).misses] == [("max_loss", -0.5)]
