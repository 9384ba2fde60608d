import json
import math

import numpy as np
import pytest

from synth.analysis.sensitivity import sensitivity_at
from synth.analysis.stages import stage_sensitivities
from synth.arrays import NEPER_DB
from synth.circuit.circuit import Block, OpAmp, Part
from synth.mask.curves import Probe, Reflection
from synth.solver.fast import ProbeSolver
from tests.analysis.benches import LOSSY, SLOW_OPAMP, cascade, equal_part_stage, ngspice_ac, rc_lowpass
from tests.circuits import butterworth_ladder, circuit_of, sallen_key

STAGE = (Block("sallen-key", "in", "out"),)


def scaled(circuit, k, step):
    return circuit.with_values(circuit.values * np.exp(step * np.eye(len(circuit.parts))[k]))


def test_rc_follows_the_closed_form():
    frequencies = np.array([0, 10, 159, 5e3])
    x = 2 * math.pi * frequencies * 1e-3
    found = sensitivity_at(rc_lowpass(), frequencies)
    assert found.delay_s == pytest.approx(1e-3 / (1 + x * x))
    for k in range(2):
        assert found.of_gain[k] == pytest.approx(-x * x / (1 + x * x))
        assert found.of_phase_rad[k] == pytest.approx(-x / (1 + x * x))
        assert found.of_delay_s[k] == pytest.approx(1e-3 * (1 - x * x) / (1 + x * x) ** 2)


@pytest.mark.parametrize(
    ("circuit", "edge_hz"), [(butterworth_ladder(3, models=LOSSY), 1e6), (sallen_key(models=SLOW_OPAMP), 1e3)]
)
def test_ngspice_finds_the_same_by_finite_differences(circuit, edge_hz):
    frequencies, step = edge_hz * np.array([0.3, 1, 4]), 1e-4
    beside = np.concatenate([frequencies * (1 - step), frequencies, frequencies * (1 + step)])
    found = sensitivity_at(circuit, frequencies)
    for k in range(len(circuit.parts)):
        up, down = (ngspice_ac(scaled(circuit, k, sign * step), beside) for sign in (1, -1))
        below, slope, above = np.log(up / down).reshape(3, -1) / (2 * step)
        assert found.of_gain[k] + 1j * found.of_phase_rad[k] == pytest.approx(slope, abs=1e-6)
        of_delay = -(above - below).imag / (4 * math.pi * frequencies * step)
        assert found.of_delay_s[k] == pytest.approx(of_delay, abs=1e-6 / edge_hz)


def test_ngspice_finds_the_same_for_the_reflection():
    circuit, frequencies = butterworth_ladder(3, models=LOSSY).with_load(75.0), [5e5, 1e6]
    solver = ProbeSolver(circuit, Probe({Reflection(): np.array(frequencies)}))
    up_db, down_db = (
        solver.sweep(circuit.values * np.exp(step * np.eye(3)))[Reflection()].values for step in (1e-6, -1e-6)
    )
    found = (up_db - down_db) / (2e-6 * NEPER_DB)
    for k in range(3):
        volts = [ngspice_ac(scaled(circuit, k, step), frequencies, "v(in)") for step in (1e-4, -1e-4)]
        up, down = abs(2 * np.array(volts) / (1 + 50 / 75) - 1)
        assert found[k] == pytest.approx(np.log(up / down) / 2e-4, abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_sum_rules(seed):
    # Scaling every impedance leaves a voltage gain alone, and scaling every capacitor scales the frequency.
    rng = np.random.default_rng(seed)
    circuit = cascade(highpass=bool(seed % 2))
    circuit = circuit.with_values(circuit.values * rng.lognormal(0, 0.5, 16))
    found = sensitivity_at(circuit, 1e3 * rng.lognormal(0, 1, 8))
    is_capacitor = np.array([part.kind == "C" for part in circuit.parts])
    for curves in (found.of_gain, found.of_phase_rad, found.of_delay_s * 1e3):
        assert curves[is_capacitor].sum(axis=0) == pytest.approx(curves[~is_capacitor].sum(axis=0), abs=1e-8)
    expected = -2 * math.pi * found.frequencies_hz * found.delay_s
    assert found.of_phase_rad[is_capacitor].sum(axis=0) == pytest.approx(expected)


def test_an_exact_null_gives_numbers():
    entry = sensitivity_at(cascade([0.7], highpass=True), [0]).as_json()[0]
    assert set(json.loads(json.dumps(entry, allow_nan=False))["sensitivity"].values()) == {0}


@pytest.mark.parametrize(
    ("r1", "r2", "feedback_f"), [(4.7e3, 15e3, 47e-9), (1e4, 1e4, 10e-9), (1e3, 1e5, 1e-9), (1e4, 1e4, 1e-4)]
)
def test_sallen_key_stage_follows_the_closed_form(r1, r2, feedback_f):
    # The cases are complex poles, a double pole, two real poles far apart, and a Q of 50.
    (stage,) = stage_sensitivities(sallen_key(r1, r2, feedback_f, 10e-9, blocks=STAGE), 1e3)
    root = math.sqrt(r1 * r2 * feedback_f * 10e-9)
    assert stage.f0_hz == pytest.approx(1 / (2 * math.pi * root))
    assert stage.q == pytest.approx(root / (10e-9 * (r1 + r2)), rel=1e-5)
    assert stage.of_f0 == pytest.approx(dict.fromkeys(("R1", "R2", "C1", "C2"), -0.5))
    of_r1 = 0.5 - r1 / (r1 + r2)
    assert stage.of_q == pytest.approx({"R1": of_r1, "R2": -of_r1, "C1": 0.5, "C2": -0.5}, abs=1e-5)
    assert stage.f0_spread_percent == pytest.approx(0.5 * math.sqrt(10))


def test_q_of_a_stage_with_gain_hangs_on_its_feedback():
    # Q = 1 / (3 - K) with K = 1 + Rf/Rg.
    (stage,) = stage_sensitivities(equal_part_stage(2.9), 1e3)
    assert (stage.q, stage.of_q["Rf"], stage.of_q["Rg"]) == pytest.approx((10, 19, -19))


def test_first_order_stage_leaves_the_opamps_pole_out():
    parts = (Part("R1", "R", 1e3, ("in", "a")), Part("C1", "C", 1e-6, ("a", "0")))
    circuit = circuit_of(parts, (OpAmp("U1", ("a", "out", "out")),), STAGE, source_ohm=1e3, models=SLOW_OPAMP)
    (stage,) = stage_sensitivities(circuit, 100)
    assert (stage.f0_hz, stage.q, stage.of_q) == (pytest.approx(250 / math.pi), None, {})
    assert stage.of_f0 == pytest.approx({"R1": -0.5, "C1": -1})


def test_each_stage_of_a_cascade_with_real_opamps_matches_finite_differences():
    circuit = cascade([0.6, 8], models=SLOW_OPAMP)
    stages = stage_sensitivities(circuit, 1e3)
    assert [stage.q for stage in stages] == pytest.approx([0.6, 8], rel=0.02)
    for k, part in enumerate(circuit.parts):
        up, down = (stage_sensitivities(scaled(circuit, k, step), 1e3)[part.block] for step in (1e-4, -1e-4))
        assert stages[part.block].of_q[part.ref] == pytest.approx(math.log(up.q / down.q) / 2e-4, abs=1e-6)
        assert stages[part.block].of_f0[part.ref] == pytest.approx(math.log(up.f0_hz / down.f0_hz) / 2e-4, abs=1e-6)
