"""How often a design from nothing but a mask holds on the bench, beside rounding the textbook's values.

    python benchmarks/default_designs.py [--specs 60] [--seed 0]

A design holds if it meets its mask in ngspice, both as stated and with the bench's ordinary parts, and if 75% of
boards do so on the bench, at tolerances that are sold. Every method is judged alike, on samples that no search saw.
"""

import argparse
import math
import os
import statistics
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import synth
from synth.analysis.montecarlo.sampling import estimate_yield
from synth.circuit.grades import tolerance_for
from synth.inputs.stock import stock_values
from synth.pipeline.choice import choose
from synth.pipeline.judgement import Judgement
from synth.pipeline.plans import forms_for
from synth.realization.topology import order_for
from synth.spec.keys import Spec
from synth.spec.rules import make_spec
from synth.spice.check import check

RANGES_HZ = {"audio": (20.0, 20e3), "radio": (500e3, 150e6)}
BANDS = (
    "lowpass",
    "bandpass",
    "highpass",
    "lowpass",
    "bandstop",
    "lowpass",
    "bandpass",
    "highpass",
    "lowpass",
    "bandpass",
)
"""Taken in turn, in each range."""
RIPPLES_DB, ATTENUATIONS_DB = (0.1, 0.25, 0.5, 1, 2, 3), (20, 30, 40, 50, 60)
SELECTIVITY = (1.4, 5.0)
WIDTH = (0.05, 2.0)
"""Of a band filter's inner band, as a share of its centre."""
MOST_ORDER, MOST_BAND_ORDER = 9, 5
"""The textbook's. A longer filter is no everyday one."""
LEAST_YIELD = 0.75
SAMPLES, JUDGING_SEED = 2000, 1


def draw_spec(rng: np.random.Generator, span_hz: tuple[float, float], band: str) -> Spec:
    def log_uniform(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    while True:
        centre, ratio, width = log_uniform(*span_hz), log_uniform(*SELECTIVITY), log_uniform(*WIDTH)
        inner, outer = ([centre * (math.hypot(1, w / 2) + s * w / 2) for s in (-1, 1)] for w in (width, ratio * width))
        edges = {
            "lowpass": ([centre], [centre * ratio]),
            "highpass": ([centre], [centre / ratio]),
            "bandpass": (inner, outer),
            "bandstop": (outer, inner),
        }[band]
        passband, stopband = ([float(f"{hz:.3g}") for hz in each] for each in edges)
        levels = {"ripple": rng.choice(RIPPLES_DB), "attenuation": rng.choice(ATTENUATIONS_DB)}
        spec = make_spec({"passband": passband, "stopband": stopband, **levels})
        if order_for(spec) <= (MOST_ORDER if len(passband) == 1 else MOST_BAND_ORDER):
            return spec


def nearest_values(spec: Spec, margin: str) -> Judgement:
    """The exact design of least order, in the topology that synth tries first, with each value rounded alone."""
    named = forms_for(spec)[0].spec
    exact = replace(named, prefer="order", margin=margin, resistors="exact", capacitors="exact", inductors="exact")
    built, parts = choose(exact).judgement, []
    for part in built.circuit.parts:
        shelf = stock_values(spec, part.kind)
        rounded = replace(part, value=float(shelf[np.argmin(abs(np.log(shelf / part.value)))]))
        parts.append(replace(rounded, tolerance=tolerance_for(spec, rounded)))
    return replace(built, circuit=replace(built.circuit, parts=tuple(parts)))


METHODS: dict[str, Callable[[Spec], Judgement]] = {
    "nearest value": partial(nearest_values, margin="stopband"),
    "nearest value, balanced margins": partial(nearest_values, margin="balanced"),
    "synth, `prefer = order`": lambda spec: choose(replace(spec, prefer="order")).judgement,
    "synth": lambda spec: choose(spec).judgement,
}


@dataclass(frozen=True)
class Result:
    seconds: float
    as_stated: bool = False
    on_bench: bool = False
    bench_yield: float = 0.0
    parts: int = 0
    opamps: int = 0
    order_lines: int = 0

    @property
    def holds(self) -> bool:
        return self.as_stated and self.on_bench and self.bench_yield >= LEAST_YIELD


def measure(method: Callable[[Spec], Judgement], spec: Spec) -> Result:
    started = time.process_time()
    try:
        built = method(spec)
    except synth.InputError:
        return Result(time.process_time() - started)
    seconds, circuit, mask = time.process_time() - started, built.circuit, built.mask
    on_bench = built.on_bench
    return Result(
        seconds,
        as_stated=check(circuit, mask, engine="ngspice").verdict.meets_spec,
        on_bench=check(on_bench, mask, engine="ngspice").verdict.meets_spec,
        bench_yield=estimate_yield(on_bench, mask, samples=SAMPLES, seed=JUDGING_SEED).estimate,
        parts=len(circuit.parts),
        opamps=len(circuit.opamps),
        order_lines=len({(part.kind, f"{part.value:.6g}", part.tolerance) for part in circuit.parts}),
    )


def row(name: str, results: list[Result]) -> str:
    held, built = sum(each.holds for each in results), [each for each in results if each.parts]
    seconds = [each.seconds for each in results]
    cells = (
        name,
        f"{held} of {len(results)} ({held / len(results):.0%})",
        sum(each.as_stated for each in results),
        sum(each.as_stated and each.on_bench for each in results),
        f"{statistics.mean(each.bench_yield for each in results):.0%}",
        f"{statistics.mean(each.parts for each in built):.1f}",
        f"{statistics.mean(each.opamps for each in built):.1f}",
        f"{sum(each.order_lines for each in built) / sum(each.parts for each in built):.2f}",
        f"{statistics.median(seconds):.2f} s",
        f"{max(seconds):.1f} s",
    )
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--specs", type=int, default=60)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    turns = [(name, band) for band in BANDS for name in RANGES_HZ]
    kinds = [turns[k % len(turns)] for k in range(arguments.specs)]
    specs = [draw_spec(rng, RANGES_HZ[name], band) for name, band in kinds]

    print("| method | holds | meets the mask | on the bench too | mean bench yield ", end="")
    print("| parts | op-amps | lines a part | time | slowest |\n" + "|---" * 10 + "|")
    results = {}
    for name, method in METHODS.items():
        results[name] = [measure(method, spec) for spec in specs]
        print(row(name, results[name]), flush=True)

    held = Counter(kind for kind, result in zip(kinds, results["synth"], strict=True) if result.holds)
    print(
        "\nsynth holds:", *(f"{' '.join(kind)} {held[kind]} of {n}" for kind, n in Counter(kinds).items()), sep="\n  "
    )
    print("and does not:")
    for spec, result in zip(specs, results["synth"], strict=True):
        if not result.holds:
            passband, stopband = (",".join(f"{hz:g}" for hz in edges) for edges in (spec.passband, spec.stopband))
            flags = f"--passband {passband} --stopband {stopband} --ripple {spec.ripple[0]:g}"
            print(f"  {flags} --attenuation {spec.attenuation[0]:g}  # bench yield {result.bench_yield:.0%}")


if __name__ == "__main__":
    main()
