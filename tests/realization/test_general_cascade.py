"""Any poles and zeros, and any equaliser, give a cascade with that very response."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from synth.approximation.approximation import DirectResponse
from synth.approximation.transfer import TransferFunction
from synth.approximation.transforms import BandTransform
from synth.circuit.models import Models, OpAmpModel
from synth.export.schematic.network import Lettering
from synth.export.schematic.stage import stage_figure
from synth.realization.cascade.cascade import plan_cascade, wire_cascade
from synth.realization.cascade.mending import predistorted
from synth.solver.accurate import Solver

HZ = np.geomspace(30, 30e3, 40)
W = 2 * math.pi * 1e3
LETTERING = Lettering(lambda part: "10k", names_every_node=True)


def both(roots):
    return tuple(each for root in map(complex, roots) for each in ([root, root.conjugate()] if root.imag else [root]))


def direct(zeros, poles, equaliser=()):
    function = TransferFunction(both(zeros), both(poles), 0.0)
    return DirectResponse("custom", function, BandTransform.through("lowpass", (1e3,)), 777.0, both(equaliser))


def drawn_at_random(seed):
    rng = np.random.default_rng(seed)

    def size():
        return W * 10 ** rng.uniform(-0.7, 0.7)

    def pair():
        return size() * np.exp(1j * rng.uniform(1.62, 3))

    poles = [-size() for _ in range(rng.integers(0, 4))] + [pair() for _ in range(rng.integers(1, 3))]
    zeros = []
    for _ in range(rng.integers(0, 6)):
        zero = rng.choice([0, -size(), size(), 1j * size(), pair(), -pair().conjugate()])
        zeros += [zero] * (len(both([*zeros, zero])) <= len(both(poles)))
    return direct(zeros, poles, [[], [-size()], [pair(), pair()], [W * (-0.03 + 1j)]][seed % 4])


@pytest.mark.parametrize("topology", ["sallen-key", "mfb", "state-variable"])
@pytest.mark.parametrize("seed", range(24))
def test_the_circuit_has_the_response_that_scipy_gives(seed, topology):
    ideal = drawn_at_random(seed)
    circuit = wire_cascade(plan_cascade(ideal, topology, gain_db=6, source_ohm=50 * (seed % 3)))
    function = ideal.transfer_function
    expected = signal.freqs_zpk(function.zeros, function.poles, 1, 2 * math.pi * np.r_[777, HZ])[1]
    built = Solver(circuit, (HZ[0], HZ[-1])).at([777, *HZ]).gain
    assert abs(built[0]) == pytest.approx(10 ** (6 / 20), rel=1e-4)
    assert built / built[0] == pytest.approx(expected / expected[0], rel=1e-4)
    for k, block in enumerate(circuit.blocks):
        parts, opamps = ([each for each in some if each.block == k] for some in (circuit.parts, circuit.opamps))
        assert stage_figure(block, parts, opamps, LETTERING).end.real > 0


def test_all_pass_stages_come_last_with_one_opamp_each():
    cascade = plan_cascade(direct([], [W * (-1 + 1j)], [-W, W * (-1 + 0.6j)]), "mfb")
    assert [each.form.name for each in cascade.sections] == ["mfb-lowpass", "rc-allpass", "delyiannis-allpass"]


def test_predistortion_brings_a_shelf_nearer_with_a_slow_opamp():
    cascade = plan_cascade(direct([-W], [-4 * W]), "sallen-key", gain_db=12)
    models = Models(opamp=OpAmpModel(gbw_hz=300e3))
    ideal, plain = wire_cascade(cascade), replace(wire_cascade(cascade), models=models)
    wanted, before, after = (
        abs(Solver(each, (30, 5e3)).at(HZ[HZ < 5e3]).gain) for each in (ideal, plain, predistorted(cascade, models))
    )
    assert abs(after / wanted - 1).max() < abs(before / wanted - 1).max() / 2
