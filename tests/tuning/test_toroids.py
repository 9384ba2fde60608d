"""Whole turns on iron-powder toroids."""

import json
import math

import numpy as np
import pytest

import synth
from synth.circuit.models import Winding
from synth.circuit.toroids import CORES, flux_limit_t, peak_flux_t, winding_on, wire_diameter_m

QUICK = {"prefer": "order", "samples": 0, "engine": "builtin", "topology": "ladder"}


def lowpass(edge_hz, **keys):
    return synth.design(passband=edge_hz, stopband=3 * edge_hz, ripple=1, attenuation=30, **QUICK, **keys)


def test_every_coil_has_whole_turns_and_they_are_shown():
    design = lowpass(14e6, inductors="t-50-6")
    coils = [part for part in json.loads(design.files(report=False)["design.json"])["parts"] if part["kind"] == "L"]
    assert design.meets_spec
    assert coils
    assert "T50-6" not in " ".join(design.warnings)
    for coil in coils:
        turns = coil["product"]["winding"]["turns"]
        assert (coil["value"], coil["tolerance"]) == (pytest.approx(40e-6 * (turns / 100) ** 2), 5)
        assert f"{turns} turns on T50-6" in " ".join(design.notes)


def test_a_stated_tolerance_goes_before_the_cores():
    assert {p.tolerance for p in lowpass(14e6, inductors="T50-6", inductor_tolerance=2).parts if p.kind == "L"} == {2}


@pytest.mark.parametrize("name", CORES)
def test_the_wire_fits_the_hole_and_goes_round(name):
    core, winding = CORES[name], winding_on(name, 24)
    wire_m = wire_diameter_m(winding.awg)
    assert 24 * wire_m < math.pi * (core.inner_m - wire_m)
    assert winding.wire_m > 24 * (core.outer_m - core.inner_m + 2 * core.height_m)


def test_flux_is_that_of_amidons_worked_example():
    """25 V across 15 turns of 0.133 cm² at 7 MHz give 40.3 gauss, where 57 is the limit."""
    flux_t = peak_flux_t(Winding("T50-2", 15, 0.3), np.array(25.0), np.array(7e6))
    assert flux_t * CORES["T50-2"].area_m2 / 0.133e-4 == pytest.approx(40.3e-4, rel=2e-3)
    assert flux_limit_t(np.array(7e6)) == pytest.approx(57e-4)


@pytest.mark.parametrize(
    ("edge_hz", "keys", "warning"),
    [
        (60e6, {"inductors": "T37-2"}, "The mix of T37-2 is for 2 MHz to 30 MHz"),
        (200e3, {"inductors": "T25-2"}, "do not fit"),
        (30e6, {"inductors": "T157-1"}, "under 5 turns"),
        (7e6, {"inductors": "T37-2", "power": 100}, "may overheat"),
    ],
)
def test_a_misused_core_is_warned_of(edge_hz, keys, warning):
    assert warning in " ".join(lowpass(edge_hz, **keys).warnings)


@pytest.mark.parametrize("keys", [{"inductors": "T50-99"}, {"inductors": "FT37-43"}, {"capacitors": "T50-6"}])
def test_an_unknown_core_is_refused(keys):
    with pytest.raises(synth.InputError, match=f"^{next(iter(keys))}: "):
        lowpass(7e6, **keys)
