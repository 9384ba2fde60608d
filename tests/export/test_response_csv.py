import io

import numpy as np
import pytest

from synth.circuit.circuit import Part
from synth.export.response_tables import response_csv
from synth.mask.layout import BandLimit, mask_of
from tests.circuits import butterworth_ladder, circuit_of, sallen_key

MASK = mask_of((BandLimit(1e4, 1e6, 3.1),), (BandLimit(3e6, 3e7, 20.0),))


def table_of(circuit, mask=MASK):
    return np.genfromtxt(io.StringIO(response_csv(circuit, mask)), delimiter=",", names=True)


def test_a_butterworth_ladder_gives_its_closed_forms():
    table = table_of(butterworth_ladder(5))
    frequencies = table["frequency_hz"]
    power = 1 / (1 + (frequencies / 1e6) ** 10)
    poles = 2e6 * np.pi * np.exp(1j * np.pi * (np.arange(5) + 3) / 5)
    gaps = 2j * np.pi * frequencies[:, None] - poles
    np.testing.assert_allclose(table["gain_db"], 10 * np.log10(power), atol=1e-5)
    np.testing.assert_allclose(table["phase_deg"], -np.degrees(np.angle(gaps).sum(axis=1)), atol=1e-4)
    np.testing.assert_allclose(table["delay_s"], (1 / gaps).real.sum(axis=1), rtol=1e-6)
    np.testing.assert_allclose(10 ** (-table["return_loss_db"] / 10), 1 - power, atol=1e-6)
    assert np.all(np.diff(frequencies) > 0)
    assert {1e4, 1e6, 3e6, 3e7} <= set(frequencies)


def test_a_source_of_no_resistance_has_no_return_loss():
    assert table_of(sallen_key()).dtype.names == ("frequency_hz", "gain_db", "phase_deg", "delay_s")


@pytest.mark.parametrize("farad", [0.9e-9, 1e-9, 1.1e-9, 1.2e-9])
def test_the_phase_steps_up_at_a_null(farad):
    parts = (Part("L1", "L", 1e-6, ("in", "out")), Part("C1", "C", farad, ("in", "out")))
    steps = np.diff(table_of(circuit_of(parts, source_ohm=50, load_ohm=50))["phase_deg"])
    assert steps.max() > 160
    assert steps.min() > -15
