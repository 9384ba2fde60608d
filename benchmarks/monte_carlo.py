"""Monte Carlo in synth beside an `alter`/`ac` loop inside one ngspice process.

    python benchmarks/monte_carlo.py

Both run on one core and are timed by CPU time. They judge the same circuits at the same frequencies by the same
mask. synth's time is all of `estimate_yield` in a fresh process: setting up, loading LLVM and compiling are in it.
A second call, with another seed, follows the first of 100,000 samples; then a third, with other part values.
ngspice is spared its start, the random draws, the judging, and the points of its sweep that lie in no band.
The exit status is 1 if a ratio is under 100 at 20,000 samples or at a million, or under 1,000 on the second call;
or if the yields disagree, or a million samples take 500 MB.
"""

import argparse
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import synth
from synth.analysis.montecarlo.draws import CHUNK, draw_chunk
from synth.analysis.montecarlo.estimate import Tally, YieldEstimate, wilson_interval
from synth.analysis.montecarlo.sampling import estimate_yield
from synth.arrays import Floats, decibels
from synth.circuit.circuit import Circuit
from synth.mask.curves import Gain, Trace
from synth.mask.mask import Mask
from synth.spice.writer import Bench, deck_text

POINTS = 201
SEED = 0
REPEATS = 3
"""Other work on the processor adds to CPU time, so either side's short runs count the fastest of these."""
LEAST_RATIO = 100
LEAST_RATIO_AGAIN = 1000
SHORT, LONG = 20_000, 100_000
MOST_MEGABYTES = 500
MILLION = 10**6

EXACT = {"capacitors": "exact", "samples": 0}
LADDER = {**EXACT, "topology": "ladder", "inductors": "exact"}
SPECS = {
    "ladder, order 9": dict(LADDER, order=9, passband=10e6, stopband=15e6, ripple=0.25, attenuation=50),
    "elliptic band-pass, order 7": dict(
        LADDER,
        family="elliptic",
        order=7,
        passband=(8e6, 12.5e6),
        stopband=(7e6, 14.3e6),
        ripple=0.5,
        attenuation=55,
    ),
    "Sallen-Key, order 8, TL072": dict(
        EXACT,
        topology="sallen-key",
        resistors="exact",
        opamp="TL072",
        order=8,
        passband=10e3,
        stopband=20e3,
        ripple=0.5,
        attenuation=60,
    ),
}


@dataclass(frozen=True)
class Case:
    circuit: Circuit
    mask: Mask

    @classmethod
    def designed(cls, spec: dict[str, object]) -> "Case":
        design = synth.design(**spec)
        return cls(design.circuit, design.mask)

    @property
    def sweep_hz(self) -> Floats:
        """One linear sweep, which is what ngspice does fastest, over the edges and as much again."""
        ends = [end for band in self.mask.bands for end in (band.low_hz, band.high_hz) if end not in self.mask.span_hz]
        return np.linspace(max(ends) / 50, max(ends) * 1.5, POINTS)

    @property
    def judged_points(self) -> int:
        return sum(int(band.holds(self.sweep_hz).sum()) for band in self.mask.bands)


@dataclass(frozen=True)
class Timing:
    found: YieldEstimate
    seconds: float
    megabytes: float


def _time_here(case: Case, samples: int, seed: int = SEED) -> Timing:
    started = time.process_time()
    found = estimate_yield(case.circuit, case.mask, samples=samples, seed=seed, frequencies_hz=case.sweep_hz, workers=1)
    seconds = time.process_time() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Timing(found, seconds, peak / (2**20 if sys.platform == "darwin" else 2**10))


def _time_afresh(calls: list[tuple[Case, int, int]]) -> list[Timing]:
    """One call after another, in a process of their own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return [fresh.submit(_time_here, *call).result() for call in calls]


def _fastest(timings: Iterable[Timing]) -> Timing:
    return min(timings, key=lambda timing: timing.seconds)


def time_synth(case: Case, samples: int) -> Timing:
    return _fastest(_time_afresh([(case, samples, SEED)])[0] for _ in range(REPEATS if samples <= LONG else 1))


def time_again(case: Case) -> dict[str, Timing]:
    """The calls that follow a first in one process."""
    retuned = Case(case.circuit.with_values(case.circuit.values * 1.001), case.mask)
    calls = [(case, LONG, SEED), (case, LONG, SEED + 1), (retuned, LONG, SEED)]
    _, second, third = zip(*(_time_afresh(calls) for _ in range(REPEATS)), strict=True)
    return {"2nd call": _fastest(second), "retuned": _fastest(third)}


def _run_ngspice(case: Case, script: list[str], folder: Path) -> float:
    setup = ["save v(out)", "set appendwrite", "set norefvalue", "set filetype=binary", "set num_threads=1"]
    (folder / "deck.cir").write_text(deck_text(Bench(case.circuit).text(), [*setup, *script, "quit"]))
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(["ngspice", "-n", "-b", "deck.cir"], cwd=folder, check=True, capture_output=True, timeout=600)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def time_ngspice(case: Case, samples: int) -> tuple[Tally, float]:
    """The tally of synth's own first samples, and the seconds that one takes."""
    sweep, script = case.sweep_hz, []
    for row in draw_chunk(case.circuit, 0, samples=samples, seed=SEED, distribution="uniform"):
        for part, value in zip(case.circuit.parts, row, strict=True):
            script.append(f"alter {part.kind}.x1.{part.ref} = {value:.12g}".lower())
        script += [f"ac lin {POINTS} {sweep[0]:.17g} {sweep[-1]:.17g}", "write out.raw v(out)", "destroy all"]
    with tempfile.TemporaryDirectory() as name:
        start_s = _run_ngspice(case, [], Path(name))
        seconds = _run_ngspice(case, script, Path(name)) - start_s
        plots = (Path(name) / "out.raw").read_bytes().split(b"Binary:\n")[1:]
    gain = np.array([np.frombuffer(plot, complex, 2 * POINTS)[1::2] for plot in plots])
    if len(gain) != samples:
        sys.exit(f"ngspice gave {len(gain)} of {samples} sweeps")
    margins = case.mask.margins(case.mask.ranges({Gain(): Trace(sweep, decibels(gain))}))
    tally = Tally.of(case.mask.is_met(margins))
    return tally, seconds / samples * case.judged_points / POINTS


def compare(name: str, case: Case, ngspice_samples: int) -> bool:
    tally, ngspice_s = min((time_ngspice(case, ngspice_samples) for _ in range(REPEATS)), key=lambda run: run[1])
    low, high = wilson_interval(tally.passed, tally.samples)
    timings = {count: time_synth(case, count) for count in (ngspice_samples, SHORT, LONG, MILLION, 10 * MILLION)}
    again = time_again(case)
    print(f"\n{name}: {len(case.circuit.parts)} parts, {case.judged_points} frequencies")
    print(f"  {'':8}{'samples':>11}{'CPU s':>8}{'µs each':>9}{'ratio':>7}{'peak MB':>9}  yield (95% interval)")
    print(
        f"  {'ngspice':8}{tally.samples:11,}{ngspice_s * tally.samples:8.2f}{ngspice_s * 1e6:9.2f}{1:7}{'':9}"
        f"  {tally.passed / tally.samples:.4f} ({low:.4f} to {high:.4f})"
    )
    for label, timing in [*(("synth", timing) for timing in timings.values()), *again.items()]:
        found, count = timing.found, timing.found.samples
        each_s = timing.seconds / count
        print(
            f"  {label:8}{count:11,}{timing.seconds:8.2f}{each_s * 1e6:9.2f}{ngspice_s / each_s:7.0f}"
            f"{timing.megabytes:9.0f}  {found.estimate:.4f} ({found.low:.4f} to {found.high:.4f})"
        )
    million = timings[MILLION]
    checks = {
        f"{LEAST_RATIO}× at {SHORT:,}": ngspice_s * SHORT / timings[SHORT].seconds >= LEAST_RATIO,
        f"{LEAST_RATIO_AGAIN:,}× on a second call": ngspice_s * LONG / again["2nd call"].seconds >= LEAST_RATIO_AGAIN,
        f"{LEAST_RATIO}× at a million samples": ngspice_s * MILLION / million.seconds >= LEAST_RATIO,
        "the same yield on the same samples": timings[ngspice_samples].found.estimate == tally.passed / tally.samples,
        "intervals overlap": low <= million.found.high and million.found.low <= high,
        f"under {MOST_MEGABYTES} MB": million.megabytes < MOST_MEGABYTES,
    }
    print("  " + "; ".join(f"{text}: {'yes' if met else 'NO'}" for text, met in checks.items()))
    return all(checks.values())


def show_cost_by_order() -> None:
    print(f"\nLadders, a million samples\n  {'order':>5}{'µs each':>9}{'ns each per order':>19}")
    for order in (5, 9, 17, 33):
        spec = dict(LADDER, order=order, passband=10e6, stopband=15e6, ripple=0.25, attenuation=15)
        each_s = time_synth(Case.designed(spec), MILLION).seconds / MILLION
        print(f"  {order:5}{each_s * 1e6:9.2f}{each_s * 1e9 / order:19.0f}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--ngspice-samples", type=int, default=2000, metavar="N", help=f"1 to {CHUNK}; default 2000")
    samples = parser.parse_args().ngspice_samples
    if not 1 <= samples <= CHUNK:
        parser.error(f"--ngspice-samples: give 1 to {CHUNK}")
    # The fresh processes read these as they load numpy.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", VECLIB_MAXIMUM_THREADS="1")
    met = [compare(name, Case.designed(spec), samples) for name, spec in SPECS.items()]
    show_cost_by_order()
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
