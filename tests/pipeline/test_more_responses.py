"""Linkwitz-Riley, Gaussian and custom responses, from the spec to ngspice."""

import math
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import synth
from tests.oracle import quick

EXAMPLES = Path(__file__).parents[2] / "netlists"
EXACT = {"resistors": "exact", "capacitors": "exact", "inductors": "exact", "samples": 0}
W = 2 * math.pi * 1e3
HZ = np.geomspace(100, 5e3, 15)

# The RIAA playback characteristic (3180, 318 and 75 µs) as it is usually tabulated, in dB from 1 kHz.
RIAA = {20: 19.274, 50: 16.946, 100: 13.088, 200: 8.219, 500: 2.648, 1e3: 0, 2e3: -2.589, 5e3: -8.210}
RIAA |= {10e3: -13.734, 20e3: -19.620}
# A-weighting at the exact third-octave frequencies, to 0.1 dB; from lichtbeeldgeluid.nl/geluid/tabellen.
A_WEIGHTING = {10: -70.4, 19.95: -50.5, 31.62: -39.4, 63.1: -26.2, 125.9: -16.1, 251.2: -8.6, 501.2: -3.2, 1e3: 0}
A_WEIGHTING |= {1995: 1.2, 3981: 1.0, 7943: -1.1, 15850: -6.6, 19950: -9.3}


def in_ngspice(netlist, frequencies, folder):
    """The complex gain of a filter.cir, with our own commands in place of its script."""
    commands = "".join(f"ac lin 1 {hz} {hz}\nprint v(out)\n" for hz in frequencies)
    path = folder / "probe.cir"
    path.write_text(re.sub(r"(?s)\.control.*\.endc", f".control\n{commands}quit\n.endc", netlist), encoding="utf-8")
    run = subprocess.run(["ngspice", "-n", "-b", path], capture_output=True, text=True, check=True, timeout=60)
    return np.array([complex(float(a), float(b)) for a, b in re.findall(r"v\(out\) = (\S+),(\S+)", run.stdout)])


def gain_of(design, folder, frequencies=HZ):
    return in_ngspice(design.files(report=False)["filter.cir"], frequencies, folder)


def pairs(roots):
    return [[root.real, root.imag] for root in np.array(roots, dtype=complex)]


@pytest.mark.parametrize(
    ("name", "table", "gain_db", "opamps"), [("riaa", RIAA, 40, 2), ("a-weighting", A_WEIGHTING, 0, 3)]
)
def test_the_examples_have_the_published_values(name, table, gain_db, opamps, tmp_path):
    netlist = (EXAMPLES / f"{name}.cir").read_text(encoding="utf-8")
    levels = dict(zip(table, 20 * np.log10(abs(in_ngspice(netlist, table, tmp_path))), strict=True))
    assert levels[1e3] == pytest.approx(gain_db, abs=0.5)
    assert {hz: level - levels[1e3] for hz, level in levels.items()} == pytest.approx(table, abs=0.2)
    assert len(re.findall(r"(?m)^XU\d", netlist)) == opamps


@pytest.mark.parametrize("order", [2, 4, 6, 8])
@pytest.mark.parametrize("form", [{"topology": "sallen-key"}, {"topology": "ladder", "source": 0, "load": 8}])
def test_linkwitz_riley_halves_add_up_flat(order, form, tmp_path):
    keys = {"family": "linkwitz-riley", "order": order, "cutoff": 1e3, **form, **EXACT}
    low, high = (abs(gain_of(quick(band=band, engine=None, **keys), tmp_path)) for band in ("lowpass", "highpass"))
    butterworth = signal.freqs(*signal.butter(order // 2, W, analog=True), 2 * math.pi * HZ)[1]
    assert low == pytest.approx(abs(butterworth) ** 2, rel=1e-3)
    assert low + high == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("order", [2, 5, 10])
def test_gaussian_is_the_cut_series(order):
    function = synth.prototype(family="gaussian", band="lowpass", order=order, cutoff=1e3).transfer_function
    series = np.polynomial.Polynomial([1 / math.factorial(k) for k in range(order + 1)])
    at_cutoff = max(root.real for root in (series - 2).roots() if abs(root.imag) < 1e-9)
    assert function.gain_db(HZ) == pytest.approx(-10 * np.log10(series(at_cutoff * (HZ / 1e3) ** 2)), abs=1e-6)


@pytest.mark.parametrize(
    "zpk",
    [
        signal.butter(4, W, analog=True, output="zpk"),
        signal.cheby1(5, 0.5, W, analog=True, output="zpk"),
        signal.ellip(5, 0.2, 50, W, analog=True, output="zpk"),
    ],
)
def test_a_custom_lowpass_makes_a_ladder(zpk, tmp_path):
    typed = [[[float(f"{part:.5g}") for part in root] for root in pairs(roots)] for roots in zpk[:2]]
    design = synth.design(family="custom", zeros=typed[0] or None, poles=typed[1], topology="ladder", **EXACT)
    assert design.meets_spec
    assert abs(gain_of(design, tmp_path)) == pytest.approx(abs(signal.freqs_zpk(*zpk, 2 * math.pi * HZ)[1]), abs=2e-3)


def test_the_error_from_the_curve_is_the_one_in_ngspice_and_a_miss_is_told(tmp_path):
    zeros, poles, hz = [-W / 3], [-3 * W], np.geomspace(100, 1e4, 41)
    keys = {"family": "custom", "zeros": pairs(zeros), "poles": pairs(poles), "curve_band": [100, 1e4], "gain_at": 100}
    design = quick(**keys, curve_tolerance=0.01, resistors="E3", capacitors="E3", combine=1, engine=None)
    error = 20 * np.log10(abs(gain_of(design, tmp_path, hz) / signal.freqs_zpk(zeros, poles, 1, 2 * math.pi * hz)[1]))
    assert not design.meets_spec
    assert design.verdict.checks[0].measured == pytest.approx(abs(error - error[0]).max(), abs=0.01)
    design.save(tmp_path / "out")
    assert synth.load(tmp_path / "out" / "design.json").mask == design.mask


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"family": "linkwitz-riley", "order": 3, "cutoff": 1e3, "band": "lowpass"}, "order: .* even"),
        (
            {"family": "custom", "poles": [[-1e3, 0]], "zeros": [[-1e4, 0]], "topology": "ladder"},
            "topology: .*sallen-key",
        ),
        ({"family": "custom", "poles": [[-1e3, 0]], "curve_band": [100]}, "curve_band: "),
    ],
)
def test_what_cannot_be_made_gets_the_reason(keys, message):
    with pytest.raises(synth.InputError, match=message):
        synth.design(**keys)


def test_a_custom_response_is_compared_across_topologies_and_shown_as_a_prototype(tmp_path):
    keys = {"poles": [[-W, 0]], "zeros": [[-5 * W, 0]]}
    rows = synth.compare(**keys, topologies=["sallen-key", "mfb"], samples=0).as_json()["rows"]
    assert [(row["family"], row["meets_spec"]) for row in rows] == [("custom", True)] * 2
    found = synth.prototype(**keys)
    assert found.transfer_function.gain_db([1, 1e7]) == pytest.approx([0, -20 * math.log10(5)], abs=0.05)
    assert found.meets_spec
    assert found.save(tmp_path)
