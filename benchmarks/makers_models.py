"""A filter of 45 parts on six nonlinear op-amp models: `analyze`, and Monte Carlo beside an `alter`/`ac` loop.

    python benchmarks/makers_models.py [MODEL.lib SUBCKT]

The model's pins are in+, in-, v+, v- and out. All is timed by CPU time on one core, with that of ngspice's runs.
synth's Monte Carlo counts the fit and its confirmation. ngspice is spared its start, the draws, the judging, and
the points of its sweep that lie in no band.
The exit status is 1 if the analysis takes 5 s, if a ratio is under 100, or if the yields of the same samples differ.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import TypeVar

import numpy as np

import synth
from synth.analysis.montecarlo.draws import draw_chunk
from synth.analysis.montecarlo.estimate import Tally
from synth.analysis.montecarlo.sampling import estimate_yield
from synth.arrays import decibels
from synth.mask.curves import Gain, Trace
from synth.mask.mask import Mask
from synth.spice.check import alterations
from synth.spice.engine import find_engine
from synth.spice.small_signal import linearized
from synth.spice.writer import DIALECTS, Bench, deck_text
from synth.studies.analyze.setup import load_setup

SPEC = {"passband": 8e3, "stopband": 20e3, "ripple": 0.6, "attenuation": 70}
SWEEP_HZ = np.linspace(150, 30150, 201)
STAGES, CUTOFF_HZ, FARADS = 6, 10e3, 1e-9
NGSPICE_SAMPLES = 300
MOST_SECONDS, LEAST_RATIO = 5, 100

T = TypeVar("T")


def netlist(model: Path, subckt: str) -> str:
    """A Butterworth low-pass of equal-part Sallen-Key stages, each with a divider at its input to undo its gain."""
    lines = ["Order 12", f'.include "{model}"', "V1 in 0 AC 1", "Vp vcc 0 12", "Vn vee 0 -12"]
    ohm, nodes = 1 / (math.tau * CUTOFF_HZ * FARADS), ["in", *(f"s{k}" for k in range(1, STAGES)), "out"]
    for k in range(STAGES):
        gain, end = 3 - 2 * math.cos((2 * k + 1) * math.pi / (4 * STAGES)), nodes[k + 1]
        lines += [
            f"Ra{k} {nodes[k]} a{k} {ohm * gain:.5g}",
            f"Rd{k} a{k} 0 {ohm * gain / (gain - 1):.5g}",
            f"Rb{k} a{k} p{k} {ohm:.5g}",
            f"Ca{k} a{k} {end} {FARADS} ; tol=1%",
            f"Cb{k} p{k} 0 {FARADS} ; tol=1%",
            f"Rg{k} n{k} 0 10k",
            f"Rf{k} {end} n{k} {1e4 * (gain - 1):.5g}",
            *[f"Cf{k} {end} n{k} 22p"] * (k < 3),
            f"X{k} p{k} n{k} vcc vee {end} {subckt}",
        ]
    return "\n".join([*lines, ""])


def cpu_s() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def afresh(function: Callable[..., T], *arguments: object) -> T:
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        return fresh.submit(function, *arguments).result()


def bench_of(path: Path) -> tuple[Bench, Mask]:
    setup = load_setup(path, SPEC, {}, None, None)
    assert setup.mask
    return setup.bench, setup.mask


def time_analysis(path: Path) -> tuple[float, bool]:
    """From the start of a fresh process, so with the imports."""
    result = synth.analyze(path, SPEC, workers=1)
    return cpu_s(), result.models_fitted


def time_synth(path: Path, samples: int) -> tuple[float, float]:
    """The seconds, and the yield."""
    (bench, mask), engine, started = bench_of(path), find_engine("ngspice"), cpu_s()
    linear = linearized(engine, bench, mask) if engine else None
    if linear is None:
        sys.exit("The models could not be fitted.")
    found = estimate_yield(linear, mask, samples=samples, seed=0, frequencies_hz=SWEEP_HZ, workers=1)
    return cpu_s() - started, found.estimate


def time_ngspice(path: Path) -> tuple[float, float]:
    """The seconds that one sample takes, and the yield."""
    bench, mask = bench_of(path)

    def run(script: list[str]) -> float:
        setup = ["save v(out)", "set appendwrite", "set norefvalue", "set filetype=binary", "set num_threads=1"]
        path.with_name("deck.cir").write_text(deck_text(bench.text(), [*setup, *script, "quit"]))
        started, command = cpu_s(), ["ngspice", "-n", "-b", "-D", DIALECTS, "deck.cir"]
        subprocess.run(command, cwd=path.parent, check=True, capture_output=True, timeout=600)
        return cpu_s() - started

    values = draw_chunk(bench.circuit, 0, samples=NGSPICE_SAMPLES, seed=0, distribution="uniform")
    sweep = [f"ac lin {len(SWEEP_HZ)} {SWEEP_HZ[0]} {SWEEP_HZ[-1]}", "write out.raw v(out)", "destroy all"]
    seconds = run([line for changes in alterations(bench.circuit, values) for line in changes + sweep]) - run([])
    plots = path.with_name("out.raw").read_bytes().split(b"Binary:\n")[1:]
    gain = np.array([np.frombuffer(plot, complex, 2 * len(SWEEP_HZ))[1::2] for plot in plots])
    tally = Tally.of(mask.is_met(mask.margins(mask.ranges({Gain(): Trace(SWEEP_HZ, decibels(gain))}))))
    judged = float(np.mean(np.any([band.holds(SWEEP_HZ) for band in mask.bands], axis=0)))
    return seconds / NGSPICE_SAMPLES * judged, tally.passed / NGSPICE_SAMPLES


def main() -> int:
    model, subckt = sys.argv[1:] or (str(Path(__file__).with_name("boyle_opamp.lib")), "boyle")
    # The fresh processes read these as they load numpy.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", VECLIB_MAXIMUM_THREADS="1")
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "filter.cir"
        path.write_text(netlist(Path(model).resolve(), subckt))
        seconds, is_fitted = afresh(time_analysis, path)
        print(f"analyze, {len(bench_of(path)[0].circuit.parts)} parts: {seconds:.2f} s")
        checks = {"fitted": is_fitted, f"under {MOST_SECONDS} s": seconds < MOST_SECONDS}
        each_s, share = time_ngspice(path)
        print(f"ngspice {NGSPICE_SAMPLES:9,} samples {each_s * 1e3:6.2f} ms each, yield {share:.4f}")
        for samples in (NGSPICE_SAMPLES, 20_000, 200_000):
            seconds, estimate = afresh(time_synth, path, samples)
            ratio = each_s * samples / seconds
            print(f"synth   {samples:9,} samples {seconds:6.2f} s, ratio {ratio:.0f}, yield {estimate:.4f}")
            if samples == NGSPICE_SAMPLES:
                checks["the same yield on the same samples"] = estimate == share
            else:
                checks[f"{LEAST_RATIO}× at {samples:,}"] = ratio >= LEAST_RATIO
    print("; ".join(f"{text}: {'yes' if met else 'NO'}" for text, met in checks.items()))
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
