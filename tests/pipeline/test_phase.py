"""Designs for delay and overshoot, judged by scipy from their poles and by ngspice from their netlists."""

import numpy as np
import pytest
from scipy import signal

import synth
from synth.pipeline.choice import Budget
from tests.oracle import least_margin_db, ngspice_gain, quick

EXACT = {"resistors": "exact", "capacitors": "exact", "inductors": "exact"}
PULSE = {"family": "auto", "passband": 1e3, "stopband": 2.5e3, "ripple": 3.5, "attenuation": 24, "overshoot": 3}
SHARP = {"passband": 1e3, "stopband": 2e3, "ripple": 0.2, "attenuation": 40, "delay_band": [10, 850]}
IF = {"band": "bandpass", "passband": [9e6, 11e6], "stopband": [7.5e6, 13e6], "ripple": 0.5, "attenuation": 30}


@pytest.fixture(autouse=True)
def _without_a_second_design_for_the_bench(monkeypatch):
    monkeypatch.setattr("synth.pipeline.advice.BUDGET", Budget(redesign=0))


def overshoot_percent(design):
    ideal = design.approximation.transfer_function
    zeros, poles = (np.array(roots) / 6e3 for roots in (ideal.zeros, ideal.poles))
    step = signal.step(signal.ZerosPolesGain(zeros, poles, 1), T=np.linspace(0, 80, 4000))[1]
    return 100 * (max(step / step[-1]) - 1)


def variation_s(design, low_hz, high_hz):
    hz, gain = ngspice_gain(design, [(low_hz, high_hz)], 400)
    return np.ptp(np.diff(np.unwrap(np.angle(gain))) / np.diff(2 * np.pi * hz))


@pytest.mark.parametrize("topology", ["ladder", "sallen-key"])
def test_moved_poles_meet_what_neither_bessel_nor_butterworth_can(topology):
    design = quick(**PULSE, **EXACT, topology=topology)
    assert design.meets_spec
    assert design.approximation.order == 3
    assert overshoot_percent(design) <= 3
    assert least_margin_db(design) >= 0


def test_standard_values_keep_the_overshoot_in_ngspice():
    design = quick(**PULSE, topology="ladder", engine="ngspice")
    assert design.meets_spec
    assert least_margin_db(design) >= 0


def test_a_named_family_that_rings_too_much_names_optimal():
    design = quick(**PULSE | {"family": "butterworth"}, **EXACT)
    assert not design.meets_spec
    assert any("family = optimal" in note for note in design.notes)


@pytest.mark.parametrize("family", ["auto", "chebyshev"])
def test_a_cascade_gets_an_equaliser(family):
    design = quick(**SHARP, **EXACT, family=family, delay_variation=60e-6)
    assert design.meets_spec
    assert design.approximation.equaliser
    assert variation_s(design, 10, 850) <= 60e-6
    assert least_margin_db(design) >= 0


def test_a_band_pass_ladder_gets_bridged_t_sections():
    design = quick(**IF, **EXACT, family="chebyshev", topology="ladder", order=4, delay_variation=120e-9)
    assert design.meets_spec
    assert design.circuit.blocks[-1].form == "bridged-t"
    assert variation_s(design, 9e6, 11e6) <= 120e-9


def test_a_limit_out_of_reach_gets_one_message():
    with pytest.raises(synth.InputError, match=r"^delay_variation: .*narrow delay_band"):
        quick(**SHARP, **EXACT, family="auto", topology="ladder", delay_variation=1e-9)


def test_compare_sets_an_equalised_filter_beside_a_gentler_one():
    rows = synth.compare(**SHARP, **EXACT, delay_variation=150e-6, families=["optimal"], samples=0).rows
    assert sorted(bool(row.allpass_poles) for row in rows) == [False, True]
    assert all(row.meets_spec and row.delay_variation_s <= 150e-6 for row in rows)
