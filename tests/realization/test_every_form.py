"""Right values in a miswired circuit is the commonest fault, so each form is simulated from its written netlist."""

import numpy as np
import pytest

import synth
from synth.spec.keys import CLASSICAL
from synth.spec.topologies import ACTIVE
from tests.oracle import ngspice_gain, quick

EDGES = {"lowpass": 1e3, "highpass": 1e3, "bandpass": [1e3, 1.5e3], "bandstop": [1e3, 2.5e3]}
LADDER_ENDS = [{}, {"first": "series"}, {"load": 300}, {"source": 0}, {"load": "open"}]
ACTIVE_ENDS = [{"gain": 0}, {"gain": 14, "source": 600, "load": 2000}, {"gain": -8}]


@pytest.fixture(autouse=True)
def without_seeking_better_parts(monkeypatch):
    """Finding the parts that would do on the bench takes most of an exact design's time, and other tests cover it."""
    monkeypatch.setattr("synth.pipeline.judgement._what_would_do", lambda *arguments: {})


def assert_response(keys, circuit_keys):
    design = quick(**keys, **circuit_keys, capacitors="exact", resistors="exact", inductors="exact")
    frequencies, gain = ngspice_gain(design, [(31, 900), (900, 3e3), (3e3, 3e4)], 40)
    if design.approximation.variant:
        ideal = design.transfer_function.response(frequencies)
    else:
        prototype = synth.prototype(**keys)
        level = 10 ** (circuit_keys.get("gain", 0) / 20) / prototype.lowpass.response(0)
        sign = -1 if "The filter inverts the signal." in design.notes else 1
        ideal = prototype.transfer_function.response(frequencies) * level * sign
    assert design.meets_spec
    assert gain == pytest.approx(ideal, rel=1e-4, abs=1e-7)
    assert design.transfer_function.response(frequencies) == pytest.approx(ideal)
    return design


@pytest.mark.parametrize("topology", ["ladder", *ACTIVE])
@pytest.mark.parametrize("band", EDGES)
@pytest.mark.parametrize("family", CLASSICAL)
def test_family_band_and_form(family, band, topology):
    ends = LADDER_ENDS if topology == "ladder" else ACTIVE_ENDS
    turn = CLASSICAL.index(family) + list(EDGES).index(band)
    for order in (4, 5):
        keys = {"family": family, "band": band, "order": order, "passband": EDGES[band], "ripple": 1, "attenuation": 50}
        assert_response(keys, {"topology": topology, **ends[(turn + order) % len(ends)]})


@pytest.mark.parametrize("topology", ["ladder", *ACTIVE])
@pytest.mark.parametrize("band", EDGES)
def test_first_order(band, topology):
    assert_response({"band": band, "order": 1, "passband": EDGES[band], "ripple": 1}, {"topology": topology})


@pytest.mark.parametrize("topology", ACTIVE)
@pytest.mark.parametrize("band", ["bandpass", "bandstop"])
def test_bands_so_wide_that_poles_are_real(band, topology):
    keys = {"band": band, "order": 3, "passband": [100, 1e4], "ripple": 1}
    design = assert_response(keys, {"topology": topology, "gain": 3})
    assert max(max(stage.peak_db.values()) for stage in design.stages) < 3 + 4


def test_a_voice_band_is_high_pass_and_low_pass_sections():
    design = quick(family="butterworth", order=4, passband=[300, 3400], topology="mfb")
    assert sorted(stage.kind for stage in design.stages) == ["highpass", "highpass", "lowpass", "lowpass"]


def test_a_large_gain_gets_an_amplifier():
    design = assert_response({"order": 2, "passband": 1e3, "ripple": 1}, {"topology": "sallen-key", "gain": 40})
    assert design.stages[-1].form == "amplifier"


def test_a_stage_that_the_form_cannot_make_says_why():
    notch = quick(
        family="elliptic", order=3, passband=1e3, ripple=1, attenuation=40, topology="sallen-key", prefer="order"
    )
    sharp = quick(order=2, passband=[990, 1010], ripple=1, topology="mfb", resistors="exact", capacitors="exact")
    assert [stage.form for stage in notch.stages] == ["RC low-pass", "Tow-Thomas biquad"]
    assert "Stage 2: Tow-Thomas biquad, since sallen-key sections make no notch" in str(notch)
    assert all(stage.form == "Tow-Thomas biquad" and "too sensitive" in stage.reason for stage in sharp.stages)


@pytest.mark.parametrize("topology", ACTIVE)
@pytest.mark.parametrize(
    ("family", "band"), [("chebyshev", "bandpass"), ("elliptic", "lowpass"), ("chebyshev", "lowpass")]
)
@pytest.mark.parametrize("values", ["exact", "E24"])
def test_no_op_amp_peaks_far_above_the_output(topology, family, band, values):
    keys = {"family": family, "order": 6, "passband": EDGES[band], "ripple": 1, "attenuation": 60, "gain": 10}
    design = quick(**keys, topology=topology, capacitors=values, resistors="exact", prefer="order")
    assert sum(stage.gain_db for stage in design.stages) == pytest.approx(10, abs=0.2)
    assert max(max(stage.peak_db.values()) for stage in design.stages) < design.measured["peak_gain_db"] + 4


def test_sallen_key_stage_has_the_published_f0_and_q():
    # Op Amps for Everyone, example 16-2: 3 dB Chebyshev at 3 kHz from 1.26 kΩ, 1.30 kΩ, 150 nF and 22 nF.
    # The resistors are printed to three digits, which is 0.4%.
    (stage,) = quick(order=2, cutoff=3e3, ripple=3, topology="sallen-key", resistors="exact", capacitors="exact").stages
    assert stage.q == pytest.approx(np.sqrt(1260 * 1300 * 150 / 22) / 2560, rel=0.002)
    # The book counts its 3 dB from the DC gain, which for an even order is at the foot of the ripple.
    ratio = np.cosh(np.arccosh(np.sqrt((2 * 10**0.3 - 1) / (10**0.3 - 1))) / 2)
    assert stage.f0_hz / ratio == pytest.approx(1 / (2 * np.pi * np.sqrt(1260 * 1300 * 150e-9 * 22e-9)), rel=0.004)


@pytest.mark.parametrize("edge_hz", [0.5, 50, 5e3, 5e5])
@pytest.mark.parametrize("topology", ACTIVE)
def test_values_stay_in_range(edge_hz, topology):
    design = quick(order=5, passband=edge_hz, ripple=0.5, topology=topology)
    limits = {"R": (100, 1e6), "C": (10e-12, 10e-6)}
    assert all(limits[part.kind][0] <= part.value <= limits[part.kind][1] for part in design.parts)


def test_values_out_of_range_are_warned_of():
    assert "Hard to build" in quick(order=3, passband=0.001, ripple=1, topology="sallen-key").warnings[-1]
