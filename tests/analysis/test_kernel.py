import math
import sys
from dataclasses import replace

import numpy as np
import pytest

from synth.analysis.montecarlo import compiler, kernel, sampling
from synth.analysis.montecarlo.draws import draw_chunk
from synth.analysis.montecarlo.kernel import CompiledKernel, Kernel, checked_kernel, example_count
from synth.analysis.montecarlo.sampling import estimate_yield
from synth.analysis.sweep import study_grid
from synth.circuit.circuit import Circuit, Element, Part, Port
from synth.mask.curves import Band
from synth.mask.layout import BandLimit, mask_of
from synth.mask.mask import Mask
from synth.mask.quantities import Delay, InsertionLoss
from synth.solver.accurate import Solver
from synth.solver.fast import ProbeSolver
from tests.analysis.benches import CASCADE_MASK, LADDER_MASK, LOSSY, SLOW_OPAMP, bandpass_ladder, cascade, rc_lowpass
from tests.circuits import butterworth_ladder, circuit_of

TRANSFORMER = circuit_of(
    (
        Part("L1", "L", 1e-4, ("in", "0"), 5),
        Part("L2", "L", 2e-4, ("out", "0"), 5),
        Part("C1", "C", 1e-9, ("out", "0"), 5),
    ),
    elements=(Element("K1", "K", 0.9, (), ("L1", "L2")),),
    source_ohm=50.0,
    load_ohm=100.0,
)
MATCHED_MASK = mask_of((BandLimit(1e4, 0.9e6, 0.7),), (BandLimit(2e6, 2e7, 53.5),), return_loss_db=10, max_loss_db=1)
CASES = {
    "ladder": (butterworth_ladder(9), LADDER_MASK),
    "return loss": (butterworth_ladder(5, models=LOSSY), MATCHED_MASK),
    "order 40": (butterworth_ladder(40), LADDER_MASK),
    "narrow band": bandpass_ladder(7, 0.005, 0.01),
    "narrow band, wild parts": bandpass_ladder(3, 0.005, 5.0),
    "real op-amps": (cascade(models=SLOW_OPAMP), CASCADE_MASK),
    "ideal op-amps": (cascade(), CASCADE_MASK),
    "no tolerance": (butterworth_ladder(3, tolerance=0.0), LADDER_MASK),
    "coupled inductors": (TRANSFORMER, LADDER_MASK),
}


def kernel_for(circuit, mask, compiled=True):
    solver = ProbeSolver(circuit, mask.probe(study_grid(circuit, mask)))
    examples = draw_chunk(circuit, 0, samples=example_count(circuit), seed=0, distribution="uniform")
    return solver, checked_kernel(solver, mask, examples, compiled=compiled)


def assert_agrees_with_the_accurate_solver(circuit, mask, kind):
    batch, found_by = kernel_for(circuit, mask, kind is CompiledKernel)
    assert type(found_by) is kind
    # Normal tails reach beyond the uniform examples that the kernel was fitted to.
    values = draw_chunk(circuit, 0, samples=1100, seed=1, distribution="normal")
    found, solver = mask.margins(found_by.ranges(values)), Solver(circuit, mask.span_hz)
    assert found == pytest.approx(mask.margins(mask.ranges(batch.sweep(values))), abs=1e-6)
    for k in (0, 1099):
        sweep = batch.probe.read(solver.at(batch.probe.frequencies_hz, values[k]).response)
        assert found[:, k] == pytest.approx(mask.margins(mask.ranges(sweep)), abs=1e-6)


@pytest.mark.parametrize("kind", [Kernel, CompiledKernel])
@pytest.mark.parametrize("case", CASES)
def test_kernel_gives_the_solvers_margins(case, kind):
    assert_agrees_with_the_accurate_solver(*CASES[case], kind)


@pytest.mark.parametrize("kind", [Kernel, CompiledKernel])
@pytest.mark.parametrize("seed", range(6))
def test_kernel_serves_a_ladder_with_random_bridges(seed, kind):
    rng, ladder = np.random.default_rng(seed), butterworth_ladder(7, tolerance=10.0)
    bridges = tuple(
        Part(f"{kind}9", kind, value * rng.lognormal(), tuple(map(str, rng.choice(ladder.nodes, 2, replace=False))), 5)
        for kind, value in (("R", 1e3), ("L", 1e-4), ("C", 1e-10))
    )
    assert_agrees_with_the_accurate_solver(replace(ladder, parts=ladder.parts + bridges), LADDER_MASK, kind)


@pytest.mark.parametrize("compiled", [False, True])
def test_a_sample_that_cannot_be_solved_has_no_margin(compiled):
    circuit, mask = CASES["ladder"]
    values = np.tile(circuit.values, (3, 1))
    values[1, 4] = np.nan
    margins = mask.margins(kernel_for(circuit, mask, compiled)[1].ranges(values))
    assert np.isnan(margins).tolist() == [[False, True, False]] * 2


def test_too_few_values_are_refused_before_the_machine_code_reads_them():
    circuit, mask = CASES["ladder"]
    with pytest.raises(ValueError, match="do not fit"):
        kernel_for(circuit, mask)[1].ranges(np.ones((4, 3)))


def test_a_kernel_that_disagrees_is_not_used(monkeypatch):
    monkeypatch.setattr(kernel, "NEPER_DB", 8.686)
    assert kernel_for(*CASES["ladder"])[1] is None


def test_without_llvmlite_the_yield_is_the_same(monkeypatch):
    def run(ohm):
        # Each impedance level is a circuit of its own, with the same response.
        return estimate_yield(butterworth_ladder(9, ohm=ohm), mask, samples=100_000, seed=2)

    mask = mask_of((BandLimit(1e4, 0.9e6, 0.8),), (BandLimit(2e6, 2e7, 53.5),))
    with_it = run(50.0)
    compiler._compile.cache_clear()
    monkeypatch.setitem(sys.modules, "llvmlite.binding", None)
    assert type(kernel_for(*CASES["ladder"])[1]) is Kernel
    without = run(100.0)
    assert (without.estimate, without.failures) == (with_it.estimate, with_it.failures)


@pytest.mark.parametrize(("samples", "kind"), [(900, type(None)), (4000, Kernel), (50_000, CompiledKernel)])
def test_delay_counts_in_the_yield(samples, kind, monkeypatch):
    used, choose = set(), sampling._Sampler.kernel
    monkeypatch.setattr(sampling._Sampler, "kernel", lambda *args: used.add(type(choose(*args))) or choose(*args))
    # An RC's delay is RC. Its capacitor is uniform within 10%, and the delay may be 3% off.
    circuit, mask = rc_lowpass(), mask_of((BandLimit(0.01, 50, 3),), (BandLimit(1e4, 1e5, 20),), delay_s=1e-3)
    ohm, farad = draw_chunk(circuit, 0, samples=900, seed=0, distribution="uniform").T
    found = estimate_yield(circuit, mask, samples=samples, seed=0)
    assert used == {kind}
    assert found.estimate == pytest.approx(0.3, abs=2 / math.sqrt(samples))
    assert found.failures == pytest.approx({"ripple": 0, "attenuation": 0, "delay at DC": 1 - found.estimate})
    margins = mask.margins(kernel_for(circuit, mask, kind is CompiledKernel)[1].ranges(np.array([ohm, farad]).T))
    assert margins[-1] == pytest.approx(3e-5 - abs(ohm * farad - 1e-3), abs=1e-10)


@pytest.mark.parametrize("kind", [Kernel, CompiledKernel])
def test_kernel_serves_two_outputs(kind):
    highpass = (Part("C2", "C", 1e-7, ("in", "high"), 5), Part("R2", "R", 2e3, ("high", "0"), 5))
    circuit = Circuit(rc_lowpass().parts + highpass, outputs=(Port("out"), Port("high")))
    mask = Mask(
        (
            InsertionLoss("low", (Band(1, 100),), 3.0),
            InsertionLoss("high", (Band(1e3, 1e4),), 3.0, output=1),
            Delay("delay", (Band(1, 1),), 2e-4, output=1, tolerance=1e-5),
        )
    )
    values = draw_chunk(circuit, 0, samples=100, seed=1, distribution="uniform")
    low_s, high_s = values[:, 0] * values[:, 1], values[:, 2] * values[:, 3]
    found_by = kernel_for(circuit, mask, kind is CompiledKernel)[1]
    low, high, delay = mask.margins(found_by.ranges(values))
    assert type(found_by) is kind
    assert low == pytest.approx(3 - 10 * np.log10(1 + (200 * math.pi * low_s) ** 2), abs=1e-6)
    assert high == pytest.approx(3 - 10 * np.log10(1 + (2e3 * math.pi * high_s) ** -2), abs=1e-6)
    assert delay == pytest.approx(1e-5 - abs(high_s - 2e-4), abs=1e-9)


def test_other_values_and_models_of_one_wiring_are_not_compiled_again():
    circuit, mask = CASES["real op-amps"]
    kernel_for(circuit, mask)
    compiled = compiler._compile.cache_info().misses
    faster = replace(SLOW_OPAMP, opamp=replace(SLOW_OPAMP.opamp, gbw_hz=1.2e6))
    other = replace(circuit.with_values(circuit.values * 1.02), models=faster)
    assert_agrees_with_the_accurate_solver(other, mask, CompiledKernel)
    assert compiler._compile.cache_info().misses == compiled


def test_a_yield_does_not_depend_on_earlier_runs():
    def run(samples, seed):
        return replace(estimate_yield(*CASES["ladder"], samples=samples, seed=seed), seconds=0)

    sampling._kept_sampler.cache_clear()
    alone = run(3000, 1)
    sampling._kept_sampler.cache_clear()
    assert run(50_000, 2) != run(3000, 2) != alone
    assert run(3000, 1) == alone
