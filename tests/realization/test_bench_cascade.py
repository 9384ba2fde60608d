"""A cascade before its values are rounded, in a netlist and with an op-amp written here, simulated in ngspice."""

import math
import subprocess

import numpy as np
import pytest

from synth.pipeline.plans import plans_for, realize
from synth.realization.cascade.cascade import Cascade, Section, wire_cascade
from synth.realization.cascade.forms import FORMS
from synth.realization.cascade.stage import Stage
from synth.spec.keys import Spec
from synth.spec.topologies import ACTIVE

HIGHPASS = {"band": "highpass", "passband": 1e3, "stopband": 330, "ripple": 1, "attenuation": 40}
AUDIO = {"band": "bandpass", "family": "butterworth", "order": 2, "cutoff": [20, 20e3]}
NARROW = {"band": "bandpass", "passband": [39.5e3, 40.5e3], "ripple": 1, "family": "chebyshev", "order": 2}
NEARLY_IDEAL = {"gbw_hz": 1e9, "source_ohm": 1e-3, "cin_f": 0}
TEXTBOOK = {"resistors": "exact", "capacitors": "exact"}


def exact(**keys):
    lists = {"passband", "stopband", "cutoff", "ripple", "attenuation"} & set(keys)
    keys |= {key: tuple(map(float, np.atleast_1d(keys[key]))) for key in lists}
    return realize(plans_for(Spec(**keys))[0][0])


def lowpass(edge_hz, **keys):
    return exact(band="lowpass", family="chebyshev", order=4, passband=edge_hz, ripple=0.5, **keys)


def values(circuit, kind):
    return [part.value for part in circuit.parts if part.kind == kind]


@pytest.fixture
def ngspice(tmp_path):
    def run(circuit, analysis, probes, gbw_hz=3e6, source_ohm=50, cin_f=4e-12):
        """With op-amps of 100 dB, 50 Ω, 4 pF and a second pole. V1 gives 1 V in .ac, and a 1 V pulse in .tran."""
        lines = ["bench", "V1 src 0 ac 1 pulse(0 1 0 1u 1u 5u 1)", f"RS src in {source_ohm}"]
        lines += [f"{part.ref} {' '.join(part.nodes)} {part.value:.17g}" for part in circuit.parts]
        for opamp in circuit.opamps:
            (plus, minus, out), u = opamp.nodes, opamp.ref
            lines += [f"G{u}a 0 {u}a {plus} {minus} 1", f"R{u}a {u}a 0 1e5", f"C{u}a {u}a 0 {1 / math.tau / gbw_hz}"]
            lines += [f"G{u}b 0 {u}b {u}a 0 1", f"R{u}b {u}b 0 1", f"C{u}b {u}b 0 {0.4 / math.tau / gbw_hz}"]
            lines += [f"E{u} {u}c 0 {u}b 0 1", f"R{u}c {u}c {u}d 50", f"V{u} {u}d {out} 0"]
            lines += [f"C{u}p {plus} 0 {cin_f}", f"C{u}m {minus} 0 {cin_f}"]
        lines += [".control", "set wr_singlescale", analysis, f"wrdata out.dat {' '.join(probes)}", "quit", ".endc"]
        (tmp_path / "bench.cir").write_text("\n".join([*lines, ".end", ""]))
        subprocess.run(["ngspice", "-n", "-b", "bench.cir"], cwd=tmp_path, capture_output=True, check=True, timeout=60)
        return np.loadtxt(tmp_path / "out.dat").T[1:]

    return run


@pytest.mark.parametrize("topology", ACTIVE)
@pytest.mark.parametrize(
    ("edge_hz", "most_ohm", "most_f"), [(3, 1e6, 1e-6), (10, 2e5, 1e-6), (200, 2e5, 100e-9), (20e3, 2e5, 100e-9)]
)
def test_resistors_rise_before_capacitors_do(topology, edge_hz, most_ohm, most_f):
    circuit = lowpass(edge_hz, topology=topology).circuit
    assert max(values(circuit, "R")) <= most_ohm * 1.001
    assert 100e-12 <= min(values(circuit, "C")) <= max(values(circuit, "C")) <= most_f


def test_a_bipolar_opamp_gets_lower_resistors():
    # 0.7 pA/√Hz in 34 kΩ is as much as that resistor's own 24 nV/√Hz.
    assert max(values(lowpass(200, opamp="NE5532").circuit, "R")) < 35e3 < max(values(lowpass(200).circuit, "R"))


def test_capacitors_stay_above_a_stated_input_capacitance():
    assert min(values(lowpass(20e3, opamp_gbw=1e7, opamp_cin=30e-12).circuit, "C")) >= 25 * 30e-12


def test_a_textbook_design_keeps_its_ten_kilohms_and_its_parts():
    assert values(lowpass(100, **TEXTBOOK).circuit, "R") == pytest.approx([10e3] * 4)
    assert len(exact(**HIGHPASS, **TEXTBOOK, topology="mfb").circuit.parts) == 10


@pytest.mark.parametrize("topology", ACTIVE)
@pytest.mark.parametrize(
    ("keys", "sweep", "least_ohm"),
    [
        (AUDIO, "20 20k", 10e3),
        (HIGHPASS, "1k 10k", 10e3),
        (HIGHPASS | {"min_input_impedance": 47e3, "prefer": "order"}, "1k 10k", 47e3),
        (HIGHPASS | {"min_input_impedance": 2e6}, "1k 10k", 2e6),
    ],
)
def test_the_source_and_the_opamps_have_light_loads(ngspice, topology, keys, sweep, least_ohm):
    circuit = exact(**keys, topology=topology).circuit
    probes = [probe for each in circuit.opamps for probe in (f"mag(v({each.nodes[2]}))", f"mag(i(V{each.ref}))")]
    input_ohm, *outputs = ngspice(circuit, f"ac dec 50 {sweep}", ["mag(v(in)/i(V1))", *probes], gbw_hz=6e6)
    peaks = np.max(outputs, axis=1)
    assert input_ohm.min() >= least_ohm
    assert min(peaks[::2] / peaks[1::2]) >= 500
    assert (circuit.blocks[0].form == "amplifier") == (least_ohm > 1e6)


@pytest.mark.parametrize("topology", ["mfb", "state-variable"])
def test_a_damping_resistor_stops_the_ringing(ngspice, topology):
    def peak_db(prefer):
        circuit = exact(**HIGHPASS, topology=topology, prefer=prefer).circuit
        assert any(part.role == "Rd" for part in circuit.parts) == (prefer == "yield")
        return ngspice(circuit, "ac dec 200 1k 10meg", ["db(v(out))"]).max()

    assert peak_db("yield") < 1 < 3 < peak_db("order")


def test_a_sharp_stage_takes_a_form_that_is_stable_with_a_slow_opamp(ngspice):
    def growth(prefer):
        circuit = exact(**NARROW, opamp_gbw=2e6, prefer=prefer).circuit
        (volts,) = abs(ngspice(circuit, "tran 0.5u 3m 0 0.5u", ["v(out)"], gbw_hz=0.7 * 2e6))
        return volts[-len(volts) // 10 :].max() / volts[: len(volts) // 2].max()

    assert growth("yield") < 0.1 < 1 < growth("order")


@pytest.mark.parametrize(
    ("passband", "order", "gain", "parts"),
    [([80, 5500], 3, 0, 12), ([57, 9000], 4, 0, 16), ([90, 900], 3, 6, 13), ([35, 335], 5, 0, 21)],
)
def test_a_wide_bandpass_has_an_opamp_for_each_pole_pair_and_no_gain_resistors(ngspice, passband, order, gain, parts):
    keys = {"band": "bandpass", "family": "chebyshev", "ripple": 0.5, "topology": "sallen-key"}
    circuit = exact(**keys, passband=passband, order=order, gain=gain).circuit
    assert (len(circuit.parts), len(circuit.opamps)) == (parts, order)
    low, high = passband
    (found,) = ngspice(circuit, f"ac lin 400 {low / 2} {2 * high}", ["db(v(out))"], **NEARLY_IDEAL)
    hz = np.linspace(low / 2, 2 * high, 400)
    chebyshev = np.polynomial.Chebyshev.basis(order)
    loss = 10 * np.log10(1 + (10**0.05 - 1) * chebyshev((hz - low * high / hz) / (high - low)) ** 2)
    level = found + loss
    assert np.ptp(level) < 0.02
    assert level.mean() == pytest.approx(gain + 0.5 * (order % 2 == 0), abs=0.25)


@pytest.mark.parametrize(
    ("name", "q", "gain"),
    [("dual-amplifier-bandpass", 20, 2.0), ("dual-amplifier-bandpass", 5, 0.7), ("inverting-bandpass", 0.2, 3.0)],
)
def test_a_bandpass_form_has_its_transfer_function(ngspice, name, q, gain):
    form = FORMS[name]
    circuit = wire_cascade(Cascade((Section(Stage("bandpass", math.tau * 1e3, q, gain=gain), form),)))
    real, imaginary = ngspice(circuit, "ac lin 31 500 2000", ["v(out)"], **NEARLY_IDEAL)
    x = np.linspace(0.5, 2, 31)
    assert real + 1j * imaginary == pytest.approx(
        (-gain if form.inverts else gain) / (1 + 1j * q * (x - 1 / x)), rel=3e-3
    )
