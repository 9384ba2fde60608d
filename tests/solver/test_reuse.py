"""Setting up is shared between circuits of one wiring, and leaves no trace in the results."""

import math
from dataclasses import replace

import numpy as np
import pytest

from synth.analysis.sweep import study_grid, sweep_mask
from synth.circuit.circuit import Element, Part
from synth.circuit.models import PartModel
from synth.mask.curves import Gain
from synth.solver import fast, network, ordering
from synth.solver.accurate import Solver, solve
from synth.solver.fast import FastSolver
from synth.solver.poles import circuit_poles
from tests.analysis.benches import LADDER_MASK, bandpass_ladder, cascade
from tests.circuits import butterworth_ladder, circuit_of


def test_candidates_of_one_wiring_share_a_network_and_a_program():
    circuit, grid = cascade(), np.geomspace(10, 1e4, 9)
    first, second = FastSolver(circuit, grid), FastSolver(circuit.with_values(circuit.values * 1.01), grid[:-1] * 2)
    third = FastSolver(circuit.with_values(circuit.values * 0.99), grid * 1.01)
    assert first.network is second.network
    assert first.program is third.program


def test_a_part_with_its_own_model_has_its_own_network():
    parts = (Part("L1", "L", 1 / (2 * math.pi), ("in", "out")), Part("R1", "R", 1.0, ("out", "0")))
    lossy = (replace(parts[0], model=PartModel(q=1.0)), parts[1])
    assert solve(circuit_of(parts), 1.0).gain == pytest.approx([1 / (1 + 1j)])
    assert solve(circuit_of(lossy), 1.0).gain == pytest.approx([1 / (2 + 1j)])


@pytest.mark.parametrize("circuit", [cascade(), bandpass_ladder(5, 0.1, 1.0)[0]])
def test_a_result_is_the_same_to_the_bit_whatever_was_solved_before(circuit):
    grid, rng = np.geomspace(1e2, 1e7, 30), np.random.default_rng(0)
    circuits = [circuit.with_values(circuit.values * rng.lognormal(0, 0.3, len(circuit.parts))) for _ in range(8)]

    def gains(ordered):
        for cache in (network._network_of, ordering._shared_plan, fast.compile_plan):
            cache.cache_clear()
        return [(FastSolver(c, grid).solve(c.values[None]).gains[0][0], solve(c, grid).gain) for c in ordered]

    assert np.array_equal(gains(circuits), gains(circuits[::-1])[::-1])


@pytest.mark.parametrize("ohm", [1000.0, 2000.0, 2000.000001])
def test_a_shared_order_is_dropped_where_its_pivot_vanishes(ohm):
    # All three round to one decade, and from 2 kΩ the negative resistor cancels all else at node a.
    parts = (Part("R1", "R", ohm, ("in", "a")), Part("R2", "R", 2e3, ("a", "out")), Part("R3", "R", 1e3, ("out", "0")))
    circuit = circuit_of(parts, elements=(Element("R4", "R", -1e3, ("a", "0")),))
    expected = 1 / (1 + ohm * (1 / 3e3 - 1 / 1e3)) / 3
    found = FastSolver(circuit, np.array([1e3])).solve(circuit.values[None]).gains[0]
    assert found[0] == pytest.approx([expected], rel=1e-12)
    assert Solver(circuit, (1, 1e3)).at(1e3).gain == pytest.approx([expected], rel=1e-12)


def test_a_caller_cannot_spoil_what_is_kept():
    circuit = butterworth_ladder(5)
    for result in (
        lambda: circuit_poles(circuit, 1e6),
        lambda: study_grid(circuit, LADDER_MASK),
        lambda: sweep_mask(circuit, LADDER_MASK)[Gain()].values,
    ):
        result()[:] = 0
        assert result().any()
