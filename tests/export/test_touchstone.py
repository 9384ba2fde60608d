"""Expected values come from scikit-rf's own cascade of lumped parts."""

import numpy as np
import pytest
import skrf

from synth.circuit.circuit import Part
from synth.export.response_tables import touchstone
from synth.mask.layout import BandLimit, mask_of
from synth.solver.accurate import solve
from tests.circuits import circuit_of

MASK = mask_of((BandLimit(1e4, 1e6, 3.0),), (BandLimit(3e6, 3e7, 20.0),))
PARTS = (
    Part("C1", "C", 2.2e-9, ("in", "0")),
    Part("L1", "L", 15e-6, ("in", "out")),
    Part("C2", "C", 4.7e-9, ("out", "0")),
)


def read_back(circuit, tmp_path, title="filter"):
    path = tmp_path / "filter.s2p"
    path.write_text(touchstone(circuit, MASK, title), encoding="ascii")
    return skrf.Network(str(path))


@pytest.mark.parametrize(
    ("source", "load", "references"),
    [(50, 50, [50, 50]), (50, 200, [50, 200]), (0, 75, [75, 75]), (600, None, [600, 600]), (0, None, [50, 50])],
)
def test_scikit_rf_reads_what_its_own_cascade_gives(source, load, references, tmp_path):
    network = read_back(circuit_of(PARTS, source_ohm=source, load_ohm=load), tmp_path)
    media = skrf.media.DefinedGammaZ0(network.frequency, z0=50)
    expected = media.shunt_capacitor(2.2e-9) ** media.inductor(15e-6) ** media.shunt_capacitor(4.7e-9)
    expected.renormalize(references)
    assert network.z0[0].tolist() == references
    np.testing.assert_allclose(network.s, expected.s, atol=1e-8)
    assert {1e4, 1e6, 3e6, 3e7} <= set(network.f)


def test_an_ideal_source_is_stated_and_its_response_can_be_recovered(tmp_path):
    circuit = circuit_of(PARTS, source_ohm=0, load_ohm=75)
    network = read_back(circuit, tmp_path)
    assert "a source of 0 ohm and a load of 75 ohm" in network.comments
    gain = 1 / (network.a[:, 0, 0] + network.a[:, 0, 1] / 75)
    np.testing.assert_allclose(gain, solve(circuit, network.f).gain, rtol=1e-6)


def test_one_shunt_part_is_a_two_port_too(tmp_path):
    network = read_back(circuit_of(PARTS[:1], source_ohm=50, load_ohm=50, output_node="in"), tmp_path)
    np.testing.assert_allclose(network.s[:, 1, 0], 1 / (1 + 2j * np.pi * network.f * 2.2e-9 * 25), atol=1e-10)


def test_version_1_serves_equal_terminations():
    circuit = circuit_of(PARTS, source_ohm=50, load_ohm=50)
    assert "[Version]" not in touchstone(circuit, MASK, "a")
    assert "[Version] 2.0" in touchstone(circuit.with_load(75), MASK, "a")


def test_a_title_stays_a_comment(tmp_path):
    network = read_back(
        circuit_of(PARTS, source_ohm=50, load_ohm=50), tmp_path, "Port Impedance 1\n# GHz Z MA R 1\r50 Ω"
    )
    assert network.z0[0].tolist() == [50, 50]
    assert network.f[0] == 1e4
