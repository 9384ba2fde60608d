import math
from dataclasses import replace

import numpy as np
import pytest

import synth
from tests.oracle import EXACT, advised, band_gain_db, doubles, least_margin_db, ngspice_gain, quick, short_search

E12 = [1.0, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2]
E96 = [round(10 ** (k / 96), 2) for k in range(96)]
AUDIO = {"passband": 1e3, "stopband": 2e3, "ripple": 0.5, "attenuation": 50}
RADIO = {"passband": [7e6, 9e6], "stopband": [5.5e6, 12e6], "ripple": 0.5, "attenuation": 45}


def mantissa(value):
    return float(f"{value:e}".partition("e")[0])


@pytest.mark.parametrize(
    "keys",
    [
        {**AUDIO, "topology": "sallen-key", "gain": 6},
        {**AUDIO, "topology": "mfb", "opamp_gbw": 60e3},
        {**AUDIO, "family": "elliptic", "opamp": "LM358"},
        {**RADIO, "inductor_q": 120, "capacitor_q": 800, "max_loss": 2.5},
        {**RADIO, "family": "elliptic", "stray_capacitance": "3 pF", "inductor_srf": "90 MHz"},
        {**RADIO, "topology": "coupled-resonator"},
        {"passband": [900, 1100], "stopband": [700, 1400], "ripple": 0.5, "attenuation": 35, "opamp_gbw": 3e5},
    ],
)
def test_parts_come_from_the_series_and_meet_the_spec(keys):
    with short_search():
        design = quick(**keys)
    assert design.meets_spec
    assert least_margin_db(design) >= -0.001
    assert all(mantissa(part.value) in (E96 if part.kind == "R" else E12) for part in design.parts)


def test_nearest_values_would_miss_where_the_search_does_not():
    exact = quick(**RADIO, **EXACT)
    series = np.outer(10.0 ** np.arange(-13, -3), E12).ravel()
    nearest = [series[np.argmin(abs(np.log(series / part.value)))] for part in exact.parts]
    assert least_margin_db(replace(exact, circuit=exact.circuit.with_values(nearest))) < -0.001
    assert quick(**RADIO, prefer="order").order <= exact.order


def test_positions_are_doubled_only_where_needed():
    narrow = {**RADIO, "passband": [7.8e6, 8.2e6], "stopband": [7.3e6, 8.8e6], "topology": "ladder", "order": 4}
    narrow["prefer"] = "order"
    assert doubles(quick(**AUDIO)) == 0
    assert doubles(design := quick(**narrow, capacitors="E6", inductors="E6")) > 0
    assert least_margin_db(design) >= -0.001
    assert doubles(quick(**narrow, capacitors="E6", inductors="E6", combine=1)) == 0


def test_a_users_stock_is_all_that_is_used(tmp_path):
    (tmp_path / "c.csv").write_text("value\n1n\n4n7\n10n\n47n\n100n\n")
    design = quick(**AUDIO, capacitors=tmp_path / "c.csv", resistors="E24")
    assert {part.value for part in design.parts if part.kind == "C"} <= {1e-9, 4.7e-9, 1e-8, 4.7e-8, 1e-7}
    assert least_margin_db(design) >= -0.001


def test_the_same_spec_and_seed_give_the_same_parts():
    keys = {"passband": 7.3e6, "stopband": 14e6, "ripple": 0.5, "attenuation": 45, "seed": 5}
    assert quick(**keys).parts == quick(**keys).parts


@pytest.mark.parametrize("keys", [{"topology": "sallen-key", "resistors": "E24"}, {"topology": "ladder"}])
def test_a_butterworth_grows_no_visible_ripple(keys):
    design = quick(family="butterworth", passband=1e4, stopband=2.5e4, ripple=2, attenuation=45, **keys)
    gain_db = band_gain_db(design, design.mask.passbands[0])
    assert np.max(gain_db - np.minimum.accumulate(gain_db)) < 0.1


@pytest.mark.parametrize("topology", ["sallen-key", "ladder"])
def test_a_bessel_keeps_its_delay(topology):
    design = quick(order=6, delay="100 us", topology=topology)
    frequencies, gain = ngspice_gain(design, [(10, 3500)])
    delay = -np.diff(np.unwrap(np.angle(gain))) / (2 * math.pi * np.diff(frequencies))
    assert delay == pytest.approx(1e-4, rel=0.021)


@pytest.mark.parametrize(
    "keys", [{"topology": "sallen-key", "opamp": "LM358B"}, {"capacitors": "E3", "inductors": "E3"}]
)
def test_a_stated_delay_is_judged(keys):
    design = synth.design(order=3, delay="1 us", combine=1, samples=0, **keys)
    frequencies, gain = ngspice_gain(design, [(100, 200)])
    delay = -np.angle(gain[-1] / gain[0]) / (2 * math.pi * np.ptp(frequencies))
    assert design.measured["delay_s"] == pytest.approx(delay, rel=1e-3)
    assert design.meets_spec == (abs(delay / 1e-6 - 1) <= 0.03) == ("opamp" in keys)


def test_a_derived_mask_refuses_a_peak():
    asked = quick(family="bessel", order=2, cutoff=1000)
    peaked = quick(order=2, cutoff=1000, ripple=2.7)
    assert least_margin_db(replace(asked, circuit=peaked.circuit)) < -1


def test_an_order_and_a_cutoff_give_that_cutoff():
    design = quick(family="butterworth", order=5, cutoff=1234, topology="sallen-key")
    gain = ngspice_gain(design, [(10, 1234)])[1]
    assert abs(gain[-1] / gain[0]) == pytest.approx(math.sqrt(0.5), rel=0.02)
    assert design.cutoff_hz == pytest.approx((1234,), rel=0.01)


@pytest.mark.parametrize("keys", [{"ripple": 0.1}, {"ripple": 0.5, "max_loss": 0.6}, {"return_loss": 20}])
def test_an_order_keeps_the_stated_limits_up_to_the_stated_edge(keys):
    design = quick(order=9, passband=1e7, **keys)
    gain_db = 20 * np.log10(abs(ngspice_gain(design, [(1e5, 1e7)], 2000)[1]))
    assert design.meets_spec
    assert -gain_db.min() <= keys.get("ripple", -10 * math.log10(0.99)) + 0.001


@pytest.mark.parametrize(
    "keys",
    [
        {"family": "elliptic", "order": 5, "passband": 1234, "ripple": 0.5, "attenuation": 60},
        {"family": "butterworth", "order": 7, "band": "bandstop", "passband": [1234, 1974]},
    ],
)
def test_a_start_on_the_masks_very_corner_finds_room(keys):
    assert least_margin_db(quick(**keys, prefer="order")) >= -0.001


def test_a_derived_mask_refuses_a_sharper_filter_with_a_later_cutoff():
    asked = quick(family="bessel", order=4, cutoff=1000, gain_tolerance=0)
    other = quick(family="butterworth", order=4, cutoff=1200)
    assert asked.meets_spec
    assert asked.cutoff_hz == pytest.approx((1000,), rel=0.01)
    assert least_margin_db(replace(asked, circuit=other.circuit)) < -1


def test_values_that_lean_on_the_op_amps_speed_are_warned_of():
    slow, fast = (quick(**AUDIO, topology="sallen-key", opamp_gbw=gbw) for gbw in (25e3, 25e6))
    assert slow.meets_spec
    assert any("gain-bandwidth is 20% lower" in warning for warning in slow.warnings)
    assert not any("gain-bandwidth" in warning for warning in fast.warnings)


def test_loss_is_corrected_for_and_reported():
    keys = {"passband": 1e7, "stopband": 1.6e7, "ripple": 0.5, "attenuation": 40, "capacitors": "exact"}
    lossless, lossy = quick(**keys, inductors="exact"), quick(**keys, inductors="exact", inductor_q=60)
    uncorrected = replace(lossless, circuit=replace(lossless.circuit, models=lossy.circuit.models))
    assert least_margin_db(uncorrected) < 0 < least_margin_db(lossy)
    assert lossy.measured["insertion_loss_db"] == pytest.approx(
        -band_gain_db(lossy, lossy.mask.passbands[0]).min(), abs=1e-3
    )


def test_a_lossless_band_stop_hides_no_spike():
    keys = {"passband": [3e5, 7.7e5], "stopband": [4.1e5, 5.6e5], "ripple": 1, "attenuation": 45}
    design = quick(**keys, family="elliptic", capacitors="E24")
    centre = math.sqrt(4.1e5 * 5.6e5)
    gain = ngspice_gain(design, [(0.95 * centre, 1.05 * centre)], 100_000)[1]
    assert design.meets_spec
    assert 20 * np.log10(abs(gain).max()) < -45
    assert "unseen by the yield" in design.warnings[-1]


def test_least_gain_bandwidth_is_where_the_spec_is_lost():
    design = advised(**AUDIO, topology="sallen-key")
    least_hz = design.opamp_need.least_gbw_hz

    def margin_with(**keys):
        models = quick(order=1, passband=1, ripple=1, **keys).circuit.models
        return least_margin_db(replace(design, circuit=replace(design.circuit, models=models)))

    assert margin_with(opamp_gbw=least_hz) >= -0.001 > margin_with(opamp_gbw=0.85 * least_hz)
    assert margin_with(opamp=design.opamp_need.catalogue[0]) >= -0.001


def test_a_stopband_that_climbs_back_above_up_to_is_told():
    keys = {"family": "butterworth", "passband": 500, "stopband": 10e3, "ripple": 3, "attenuation": 50, "up_to": 15e3}
    design = quick(**keys, topology="sallen-key", opamp_gbw=1e6, opamp_rout=100)
    warning = design.warnings[-1]
    assert design.meets_spec
    assert "output resistance" in warning
    assert "above up_to" in warning
    assert abs(ngspice_gain(design, [(1e6, 1e7)])[1]).max() > 10 ** (-50 / 20)


def test_a_peak_above_up_to_is_told():
    # With all of these stated, the bench is the netlist.
    stated = {"opamp": "TL072", "opamp_cin": 4e-12, "opamp_second_pole": 1e7, "source": 0, "prefer": "order"}
    design = quick(passband=1e3, stopband=400, ripple=1, attenuation=50, topology="mfb", **stated)
    peak_db = 20 * np.log10(abs(ngspice_gain(design, [(1e4, 4e6)], 20_000)[1]).max())
    told_db = float(design.warnings[-1].partition("peaks by ")[2].split()[0])
    assert told_db == pytest.approx(peak_db - design.measured["peak_gain_db"], abs=0.6)


def test_each_stage_reports_its_own_null():
    design = quick(family="elliptic", order=4, passband=1e3, ripple=1, attenuation=50, resistors="E24")
    nulls = [(stage.null_hz, stage.null_hz * (1 + 1e-9)) for stage in design.stages]
    assert abs(ngspice_gain(design, nulls, 3)[1]).max() < 1e-6


def test_target_yield_tightens_only_what_matters_and_holds_on_other_samples(tmp_path):
    keys = {**AUDIO, "attenuation": 45, "order": 7, "topology": "sallen-key", "engine": "builtin"}
    plain, design = synth.design(**keys), synth.design(**keys, target_yield=70)
    tolerances = [part.tolerance for part in design.parts]
    design.save(tmp_path, report=False)
    assert plain.yield_estimate.high < 0.7 <= design.yield_estimate.estimate
    assert synth.analyze(tmp_path / "design.json", samples=20_000, seed=99).as_json()["yield"]["estimate"] >= 0.7
    assert set(tolerances) <= {2, 1, 0.5, 0.1}
    assert all(part.tolerance >= 1 for part in design.parts if part.kind == "C")
    assert any(new.tolerance == {"R": 1, "C": 2}[new.kind] for new in design.parts)
    assert design.notes[0].startswith("For a yield of 70%: order 7, with")


def test_a_yield_out_of_reach_is_not_met():
    keys = {"passband": [9.99e6, 10.01e6], "stopband": [9.95e6, 10.05e6], "ripple": 0.2, "attenuation": 30, "order": 3}
    design = synth.design(**keys, capacitors="exact", target_yield=99, engine="builtin")
    assert design.verdict.meets_spec
    assert not design.meets_spec
    assert "the yield is under the target of 99%" in str(design)
    assert "No tolerances reach a yield of 99% at order 3" in str(design)
