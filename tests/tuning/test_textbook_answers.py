"""Designs whose right answer is known from outside."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import synth
from synth.circuit.catalogue import catalogue
from tests.oracle import advised, least_margin_db, ngspice_delay_s, ngspice_gain, quick


def test_every_op_amp_that_is_named_keeps_a_stated_delay():
    design = advised(order=3, delay="1 us", topology="sallen-key")
    models = {entry.model.name: entry.model for entry in catalogue().values()}

    def delay_with(name):
        circuit = replace(design.circuit, models=replace(design.circuit.models, opamp=models[name]))
        return ngspice_delay_s(replace(design, circuit=circuit), 1e3)

    named = design.opamp_need.catalogue
    assert named
    assert [delay_with(name) for name in named] == pytest.approx([1e-6] * len(named), rel=0.03)
    assert "MCP6002" not in named
    assert delay_with("MCP6002") > 1.03e-6


def test_a_bessel_for_a_deep_mask_does_not_overshoot_and_compare_shows_the_built_circuit():
    keys = {"passband": "50 MHz", "stopband": "350 MHz", "ripple": 1, "attenuation": 60}
    design = quick(family="bessel", **keys)
    frequencies, gain = ngspice_gain(design, [(1, 1e9)], 2000)
    times_s = np.linspace(0, 40e-9, 800)
    impulse = 4 * np.trapezoid(gain.real * np.cos(2 * math.pi * np.outer(times_s, frequencies)), frequencies)
    overshoot = 100 * (cumulative_trapezoid(impulse, times_s).max() / gain[0].real - 1)
    assert overshoot < 3
    assert least_margin_db(design) >= -0.001

    (row,) = synth.compare(families=["bessel"], samples=0, **keys).rows
    assert row.order == design.order
    assert row.overshoot_percent == pytest.approx(overshoot, abs=0.05)


def butterworth_on_two_to_one(folder, **keys):
    (folder / "c.csv").write_text("10n\n20n\n")
    design = quick(
        family="butterworth", order=2, cutoff=1e3, topology="sallen-key", capacitors=folder / "c.csv", **keys
    )
    assert abs(ngspice_gain(design, [(10, 1e3)], 3)[1][-1]) == pytest.approx(math.sqrt(0.5), rel=5e-3)
    return sorted(part.value for part in design.parts if part.kind == "R")


@pytest.mark.parametrize(
    ("keys", "ohm"),
    [
        ({"resistors": "exact"}, 1 / (2e3 * math.pi * math.sqrt(10e-9 * 20e-9))),
        ({"resistors": "E96", "equal": "resistors"}, 11.3e3),
    ],
)
def test_a_butterworth_with_capacitors_of_two_to_one_has_equal_resistors(tmp_path, keys, ohm):
    assert butterworth_on_two_to_one(tmp_path, **keys) == pytest.approx([ohm, ohm], rel=5e-4)


def test_free_e96_resistors_are_unequal_since_that_is_nearer_to_the_butterworth(tmp_path):
    """Two of 11.3 kΩ put the cutoff 0.4% low. 11 and 11.5 kΩ have the right mean, and change Q by only 0.025%."""

    def worst_error_db(r1, r2):
        s = 2j * math.pi * np.geomspace(10, 1e4, 300)
        built = 1 / (1 + s * 10e-9 * (r1 + r2) + s**2 * r1 * r2 * 10e-9 * 20e-9)
        return abs(20 * np.log10(abs(built) * np.sqrt(1 + abs(s / (2e3 * math.pi)) ** 4))).max()

    assert butterworth_on_two_to_one(tmp_path, resistors="E96") == [11e3, 11.5e3]
    assert worst_error_db(11e3, 11.5e3) < worst_error_db(11.3e3, 11.3e3) / 5
