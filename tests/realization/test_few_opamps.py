"""Third-order sections, plain RCs, notches with a resistive input, equal parts, and the order of references."""

import numpy as np
import pytest
from scipy import signal

import synth
from synth.realization.cascade import notches, third_order
from synth.realization.cascade.cascade import Cascade, Section, wire_cascade
from synth.realization.cascade.stage import Stage
from synth.solver.accurate import solve
from tests.oracle import ngspice_gain, quick

EXACT = {"capacitors": "exact", "resistors": "exact"}
MASK = {"band": "lowpass", "passband": 1e3, "stopband": 4e3, "ripple": 1, "attenuation": 32}
BANDS = [(30, 900), (900, 3e4)]


def forms(design):
    return [block.form for block in design.circuit.blocks]


def test_the_tabulated_three_pole_butterworth():
    """The usual values of the unity-gain section with resistors of 1 Ω."""
    values = third_order.FORMS["sallen-key-lowpass"].values(Stage("lowpass", 1.0, 1.0, real=1.0), 1.0)
    assert values == pytest.approx({"R0": 1, "R1": 1, "R2": 1, "C0": 1.392, "C1": 3.546, "C2": 0.2024}, rel=5e-4)


@pytest.mark.parametrize("form", [*third_order.FORMS.values(), notches.TWIN_T, notches.BAINTER, notches.FLEISCHER_TOW])
def test_random_stages_follow_their_closed_form(form):
    rng, x, made = np.random.default_rng(3), 1j * np.geomspace(0.05, 20, 30), 0
    for _ in range(25):
        q, gain, real, null = np.exp(rng.uniform([-0.6, -0.5, -1.2, -0.2], [1, 0.5, 0.5, 0.2])).tolist()
        pair = x**2 + x / q + 1
        if "lowpass" in form.name:
            stage, wanted = Stage("lowpass", 1e3, q, gain=gain, real=real), 1 / pair / (1 + x / real)
        elif "highpass" in form.name:
            stage, wanted = Stage("highpass", 1e3, q, gain=gain, real=real), x**3 / pair / (x + real)
        else:
            stage, wanted = Stage("notch", 1e3, q, null, gain), (x**2 + null**2) / pair
        if form.values(stage, 2.5):
            made += 1
            circuit = wire_cascade(Cascade((Section(stage, form),), skew=2.5))
            found = solve(circuit, x.imag * 1e3 / (2 * np.pi)).gain
            assert found == pytest.approx(wanted * gain * (-1) ** form.inverts, rel=1e-4, abs=1e-6)
    assert made >= 8


@pytest.mark.parametrize(
    ("band", "order", "topology", "most", "expected"),
    [
        ("lowpass", 5, "sallen-key", 2, ["sallen-key-lowpass-3", "sallen-key-lowpass"]),
        ("highpass", 3, "sallen-key", 1, ["sallen-key-highpass-3"]),
        ("lowpass", 3, "mfb", 1, ["mfb-lowpass-3"]),
        ("highpass", 3, "mfb", 1, ["mfb-highpass", "plain-highpass"]),
        ("lowpass", 1, "auto", 0, ["plain-lowpass"]),
        ("bandstop", 1, "auto", 1, ["twin-t"]),
    ],
)
def test_ngspice_finds_scipys_response(band, order, topology, most, expected):
    edges = [600, 1500] if band == "bandstop" else 1e3
    design = quick(
        family="butterworth", band=band, order=order, cutoff=edges, topology=topology, max_opamps=most, **EXACT
    )
    hz, gain = ngspice_gain(design, BANDS, 20)
    assert forms(design) == expected
    assert len(design.opamps) == most
    assert abs(gain) == pytest.approx(
        abs(signal.freqs(*signal.butter(order, edges, band, analog=True), hz)[1]), abs=1e-4
    )


def test_a_third_order_stage_reports_all_its_poles():
    (stage,) = quick(
        family="chebyshev", ripple=1, order=3, passband=1e3, max_opamps=1, margin="stopband", **EXACT
    ).stages
    poles = signal.cheb1ap(3, 1)[1]
    assert (stage.real_pole_hz, stage.f0_hz) == pytest.approx(
        (1e3 * abs(poles).min(), 1e3 * abs(poles).max()), rel=1e-4
    )


def test_a_textbook_design_keeps_its_follower():
    assert forms(quick(family="butterworth", order=3, cutoff=1e3, **EXACT)) == ["rc-lowpass", "sallen-key-lowpass"]


def test_a_plain_rc_keeps_its_corner_into_a_load():
    design = quick(family="butterworth", order=1, cutoff=1e3, load=1e5, max_opamps=0, **EXACT)
    resistor, capacitor = (part.value for part in design.parts)
    assert 2 * np.pi * 1e3 * capacitor / (1 / resistor + 1 / 1e5) == pytest.approx(1)


def test_a_slight_source_needs_no_buffer():
    design = quick(family="butterworth", band="highpass", order=2, cutoff=1e3, source=50, max_opamps=1)
    assert design.meets_spec
    assert forms(design) == ["sallen-key-highpass"]


def test_too_few_names_the_least_that_works():
    keys = MASK | {"attenuation": 70, "family": "chebyshev"}
    with pytest.raises(synth.InputError, match=r"max_opamps: .* The least that works is max_opamps = 2\."):
        quick(**keys, max_opamps=1)
    assert quick(**keys, max_opamps=2).meets_spec


@pytest.mark.parametrize("equal", ["capacitors", "resistors"])
@pytest.mark.parametrize("band", ["lowpass", "highpass"])
def test_equal_parts_stay_equal_in_standard_values(band, equal):
    edges = {"passband": 4e3, "stopband": 1e3} if band == "highpass" else {}
    design = quick(**MASK | edges | {"band": band}, equal=equal, gain=6, combine=1)
    assert design.meets_spec
    for block in range(len(design.stages)):
        own = [part for part in design.parts if part.block == block and part.role not in ("Rf", "Rg")]
        assert len({part.value for part in own if part.kind == equal[0].upper()}) <= 1


def test_a_notch_takes_one_opamp_where_its_depth_will_do():
    keys = {"passband": [25, 100], "stopband": [49.5, 50.5], "ripple": 3, "attenuation": 20, "up_to": 2e4}
    design = synth.design(band="bandstop", **keys, samples=0, engine="builtin")
    assert forms(design) == ["twin-t"]
    assert abs(solve(design.circuit, np.geomspace(100, 2e4, 20)).response.input_ohm).min() > 8e3


def test_a_tow_thomas_notch_is_numbered_from_its_input():
    design = quick(family="butterworth", band="bandstop", order=1, cutoff=[600, 1500], **EXACT)
    first, second, third = design.opamps
    assert set(design.parts[0].nodes) == {"in", first.pins.minus}
    assert any(set(part.nodes) == {first.pins.output, second.pins.minus} for part in design.parts)
    assert (third.ref, third.pins.output) == ("U3", "out")
