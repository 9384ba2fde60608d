import json
import math
import multiprocessing
import subprocess
import sys
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from synth.analysis.montecarlo.draws import CHUNK, draw_chunk, draw_deviations
from synth.analysis.montecarlo.estimate import Tally, YieldEstimate, wilson_interval
from synth.analysis.montecarlo.sampling import estimate_yield
from synth.circuit.circuit import Circuit
from synth.circuit.models import Models
from synth.errors import InputError
from synth.export.plain import from_plain
from synth.mask.layout import BandLimit, mask_of
from synth.mask.requirement import SLACK_DB
from tests.analysis.benches import LADDER_MASK, chebyshev_ladder, equal_part_stage, ngspice_ac, rc_lowpass
from tests.circuits import butterworth_ladder
from tests.export.records import exact_record

CORNER_HZ = 1 / (2 * math.pi * 1e-3)
LONG = 2 * CHUNK + 5


def rc_mask(least, most):
    """Met by `rc_lowpass` when its capacitor is from `least` to `most` times its value."""

    def loss_db(factor, ratio):
        return 10 * math.log10(1 + (factor * ratio) ** 2)

    return mask_of(
        (BandLimit(CORNER_HZ * 1e-6, CORNER_HZ, loss_db(most, 1) - SLACK_DB),),
        (BandLimit(10 * CORNER_HZ, 100 * CORNER_HZ, loss_db(least, 10) + SLACK_DB),),
    )


def ladder_yield(samples=LONG, **options):
    return replace(estimate_yield(butterworth_ladder(9), LADDER_MASK, samples=samples, seed=3, **options), seconds=0)


@pytest.mark.parametrize("samples", [900, 4000, 200_000])
@pytest.mark.parametrize(("name", "law"), [("uniform", stats.uniform(0.9, 0.2)), ("normal", stats.norm(1, 0.1 / 3))])
def test_yield_and_failures_of_an_rc_follow_the_distribution(name, law, samples):
    found = estimate_yield(rc_lowpass(), rc_mask(0.93, 1.04), samples=samples, seed=1, distribution=name)
    four_sigma = 2 / math.sqrt(samples)
    assert found.estimate == pytest.approx(law.cdf(1.04) - law.cdf(0.93), abs=four_sigma)
    assert found.failures == pytest.approx({"ripple": law.sf(1.04), "attenuation": law.cdf(0.93)}, abs=four_sigma)
    assert found.low < found.estimate < found.high
    assert found.samples == samples


def test_envelope_of_an_rc_is_its_response_at_the_percentiles_of_its_capacitor():
    envelope = estimate_yield(rc_lowpass(), rc_mask(0.93, 1.04), samples=2000, seed=0).envelope
    factors = 1.1 - 0.2 * np.array(envelope.percentiles)[:, None] / 100
    expected = -10 * np.log10(1 + (factors * np.array(envelope.frequencies_hz) / CORNER_HZ) ** 2)
    assert np.array(envelope.gain_db) == pytest.approx(expected, abs=0.06)
    assert any(1.5 * CORNER_HZ < f < 8 * CORNER_HZ for f in envelope.frequencies_hz)


def test_the_default_grid_misses_few_peaks():
    circuit, mask = chebyshev_ladder(), mask_of((BandLimit(1e4, 0.95e6, 1.0),), (BandLimit(3e6, 3e7, 30),))
    close = np.append(np.linspace(1e4, 0.95e6, 1500), 3e6)
    expected = estimate_yield(circuit, mask, samples=8000, seed=0, frequencies_hz=close).estimate
    assert 0.3 < expected < 0.9
    assert estimate_yield(circuit, mask, samples=8000, seed=0).estimate == pytest.approx(expected, abs=0.002)


def test_ngspice_passes_the_same_samples():
    circuit, frequencies = butterworth_ladder(9, tolerance=5.0), np.array([1e4, 5e5, 7e5, 9e5, 2e6])
    values = draw_chunk(circuit, 0, samples=16, seed=5, distribution="uniform")
    gain = 20 * np.log10([abs(ngspice_ac(circuit.with_values(row), frequencies)) for row in values])
    ripple_met = np.ptp(gain[:, :4], axis=1) <= 0.701
    attenuation_met = gain[:, :4].max(axis=1) - gain[:, 4] >= 53.499
    found = estimate_yield(circuit, LADDER_MASK, samples=16, seed=5, frequencies_hz=frequencies)
    assert 0 < found.estimate == np.mean(ripple_met & attenuation_met) < 1
    assert found.failures == {"ripple": np.mean(~ripple_met), "attenuation": np.mean(~attenuation_met)}


@pytest.mark.parametrize(("passed", "samples"), [(0, 10), (1, 1), (37, 50), (2000, 2000), (999_999, 10**6)])
def test_interval_is_wilsons(passed, samples):
    expected = stats.binomtest(passed, samples).proportion_ci(method="wilson")
    assert wilson_interval(passed, samples) == pytest.approx(tuple(expected), abs=1e-12)


@pytest.mark.parametrize(("name", "law"), [("uniform", stats.uniform(-1, 2)), ("normal", stats.norm(0, 1 / 3))])
def test_deviations_are_independent_and_follow_their_law(name, law):
    deviations = draw_deviations(np.random.default_rng(0), 20_000, 3, name)
    assert stats.kstest(deviations.ravel(), law.cdf).pvalue > 0.01
    assert np.corrcoef(deviations.T) == pytest.approx(np.eye(3), abs=0.03)


def test_chunks_differ_and_a_short_run_starts_a_long_one():
    def draw(index, samples, seed=0):
        return draw_chunk(butterworth_ladder(3), index, samples=samples, seed=seed, distribution="normal")

    assert np.array_equal(draw(0, 10), draw(0, LONG)[:10])
    assert not np.intersect1d(draw(0, LONG)[:, 1], draw(1, LONG)[:, 1]).size
    assert not np.intersect1d(draw(1, LONG)[:, 1], draw(0, LONG, seed=1)[:, 1]).size


def test_no_value_is_drawn_below_zero():
    assert draw_chunk(rc_lowpass(tolerance=200), 0, samples=1000, seed=0, distribution="normal").min() > 0


def test_margin_that_is_not_a_number_fails():
    assert Tally.of(LADDER_MASK.is_met(np.array([[1.0, np.nan, -1.0], [1.0, 1.0, -1.0]]))) == Tally(3, 1, (2, 1))


@pytest.mark.parametrize("gain", [2.97, 3.02])
def test_oscillators_that_meet_the_mask_fail(gain):
    # The damping is 3 - gain, and the mask looks nowhere near the resonance.
    circuit, mask = equal_part_stage(gain, tolerance=3.0), mask_of((BandLimit(1, 100, 1),), (BandLimit(1e4, 1e5, 30),))
    feedback_ohm = draw_chunk(circuit, 0, samples=200, seed=0, distribution="uniform")[:, 4]
    unstable = np.mean(1 + feedback_ohm / 1e4 > 3)
    found = estimate_yield(circuit, mask, samples=200, seed=0)
    assert 0.1 < unstable < 0.9
    assert found.failures == {"ripple": 0, "attenuation": 0, "stability": unstable}
    assert found.estimate == pytest.approx(1 - unstable)


def test_one_of_two_like_stages_oscillating_is_enough():
    stage = equal_part_stage(2.97, tolerance=3.0)

    def renamed(item, k):
        ports = {"0": "0", "in": ("in", "mid")[k], "out": ("mid", "out")[k]}
        return replace(item, ref=f"{item.ref}_{k}", nodes=tuple(ports.get(node, f"{node}_{k}") for node in item.nodes))

    circuit = Circuit(*(tuple(renamed(i, k) for k in (0, 1) for i in items) for items in (stage.parts, stage.opamps)))
    feedback_ohm = draw_chunk(circuit, 0, samples=200, seed=0, distribution="uniform")[:, [4, 10]]
    found = estimate_yield(circuit, mask_of((BandLimit(1, 100, 1),), (BandLimit(1e4, 1e5, 30),)), samples=200, seed=0)
    assert found.failures["stability"] == np.mean(feedback_ohm.max(axis=1) > 2e4) > 0


@pytest.mark.parametrize("samples", [LONG, 4 * LONG])
def test_any_workers_give_the_same_result(samples):
    alone = ladder_yield(samples, workers=1)
    assert ladder_yield(samples, workers=3) == alone
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        assert ladder_yield(samples, executor=processes) == alone


def test_an_executor_of_unknown_size_is_given_every_task_at_once(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0}, raising=False)
    seen, done_at_submission = [], []

    class Counting(ThreadPoolExecutor):
        def submit(self, *task):
            done_at_submission.append(len(seen))
            return super().submit(*task)

    with Counting(1) as threads:
        ladder_yield(10 * CHUNK, executor=threads, progress=lambda *counts: seen.append(counts))
    assert done_at_submission == [0] * 10


@pytest.mark.parametrize(
    ("family", "inductor_q", "warned"), [("elliptic", None, True), ("elliptic", 100, False), ("chebyshev", None, False)]
)
def test_spikes_that_the_grid_cannot_see_are_owned_up_to(family, inductor_q, warned):
    edges = {"passband": (8e5, 1.25e6), "stopband": (9.5e5, 1.05e6), "ripple": 0.5, "attenuation": 40}
    record = exact_record(Models(1e6, inductor_q=inductor_q), family=family, order=3, **edges)
    assert any("spikes" in text and "inductor_q" in text for text in record.yield_estimate.left_out) == warned


def test_few_tasks_are_in_flight_and_progress_counts_up():
    submitted, seen = [], []

    class Counting(ThreadPoolExecutor):
        def submit(self, *task):
            submitted.append(len(submitted) + 1 - len(seen))
            return super().submit(*task)

    with Counting(2) as threads:
        ladder_yield(20 * CHUNK, executor=threads, workers=2, progress=lambda *counts: seen.append(counts))
    assert max(submitted) <= 4
    assert seen == [(k * CHUNK, 20 * CHUNK) for k in range(1, 21)]


def test_an_interruption_stops_the_run():
    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ladder_yield(10**9, workers=2, progress=interrupt)


def test_memory_does_not_grow_with_the_samples():
    tracemalloc.start()
    ladder_yield(10**6, workers=1)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # The part values alone of a million samples take 72 MB.
    assert peak_bytes < 30e6


def test_a_plain_script_loads_nothing_heavy_until_the_run_is_long(tmp_path):
    script = tmp_path / "plain.py"
    script.write_text(
        "import sys\n"
        "from synth.analysis.montecarlo.sampling import estimate_yield\n"
        "from synth.mask.layout import BandLimit, mask_of\n"
        "from tests.circuits import butterworth_ladder\n"
        "mask = mask_of((BandLimit(1e4, 0.9e6, 0.7),), (BandLimit(2e6, 2e7, 53.5),))\n"
        "for samples in (2000, 100_000):\n"
        "    estimate_yield(butterworth_ladder(9), mask, samples=samples, seed=0, workers=2)\n"
        "    print([name for name in ('scipy', 'llvmlite') if name in sys.modules])\n"
    )
    environment = {"PYTHONPATH": str(Path(__file__).parents[2])}
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == ["[]", "['llvmlite']"]


def test_json_is_compact_and_loads_back_whole():
    found = ladder_yield(np.int64(500))
    text = json.dumps(found.as_json(), allow_nan=False)
    assert from_plain(YieldEstimate, json.loads(text), "yield") == found
    assert len(text) < 6000
    assert "inductor loss" in found.left_out


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("samples", 0),
        ("samples", 2.5),
        ("samples", 10**10),
        ("seed", -1),
        ("workers", 0),
        ("distribution", "gaussian"),
        ("frequencies_hz", [1e5]),
        ("frequencies_hz", []),
    ],
)
def test_bad_input_names_its_key(key, value):
    with pytest.raises(InputError, match=f"^{key}: "):
        estimate_yield(butterworth_ladder(9), LADDER_MASK, **{"samples": 10, "seed": 0, key: value})
