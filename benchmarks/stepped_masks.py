"""The parts that the optimal family saves against the best classical one, on stepped masks drawn at random.

    python benchmarks/stepped_masks.py [--masks 20] [--seed 0]

Each family is built with exact values at the least order at which its circuit meets the mask in the built-in solver.
"""

import argparse
import os
import statistics
from contextlib import suppress
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from synth.analysis.sweep import check_builtin
from synth.errors import InputError, UnrealizableError
from synth.inputs.files import read_spec
from synth.pipeline.plans import plans_for

CLASSICAL = ("butterworth", "chebyshev", "inverse-chebyshev", "elliptic", "legendre")
KINDS = (("lowpass", "ladder"), ("highpass", "ladder"), ("bandpass", "ladder"), ("lowpass", "state-variable"))
EXACT = {"resistors": "exact", "capacitors": "exact", "inductors": "exact"}


def draw(rng: np.random.Generator, band: str, topology: str) -> dict[str, Any]:
    """On each side a floor of 25 to 50 dB, with one or two narrow steps that are 10 to 35 dB deeper."""
    edge = 1e7 if topology == "ladder" else 1e3
    top = edge * rng.uniform(1.2, 2) if band == "bandpass" else edge
    steps = []
    for is_above in {"lowpass": [True], "highpass": [False], "bandpass": [False, True]}[band]:
        start, floor = rng.uniform(1.15, 1.9), rng.integers(25, 51)
        nears = start * rng.uniform(1, 2.5, rng.integers(1, 3))
        for near, far, level in [(start, 9.0, floor), *((n, 1.08 * n, floor + rng.integers(10, 36)) for n in nears)]:
            ends = (top * near, top * far) if is_above else (edge / far, edge / near)
            steps.append([*map(float, ends), float(level)])
    passband, ripple = [edge, top] if band == "bandpass" else edge, float(rng.choice([0.1, 0.2, 0.5, 1]))
    return {"band": band, "topology": topology, "passband": passband, "ripple": ripple, "reject": steps, **EXACT}


def parts(keys: dict[str, Any], family: str, most_order: int) -> tuple[int, int] | None:
    """Parts and order. An op-amp is one part."""
    with suppress(InputError):
        for plan in plans_for(read_spec({**keys, "family": family}, {}))[0]:
            if plan.order > most_order:
                break
            with suppress(UnrealizableError):
                exact = plan.topology.textbook(plan.spec, plan.order)
                if check_builtin(exact.circuit, exact.mask).meets_spec:
                    return len(exact.circuit.parts) + len(exact.circuit.opamps), plan.order
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--masks", type=int, default=20, help="of each kind")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    print("| circuit | fewer parts | as many | more, or none | mean parts, classical | optimal | most saved |")
    print("|---|---|---|---|---|---|---|")
    for band, topology in KINDS:
        pairs, unmet = [], 0
        for _ in range(arguments.masks):
            keys = draw(rng, band, topology)
            if not (own := parts(keys, "optimal", 20)):
                unmet += 1
                continue
            # Above twice the order, even a family with no zeros has more parts.
            rivals = [found[0] for family in CLASSICAL if (found := parts(keys, family, 2 * own[1] + 4))]
            pairs.append((min(rivals), own[0]))
        saved = np.array([classical - optimal for classical, optimal in pairs])
        means = " | ".join(f"{statistics.mean(column):.1f}" for column in zip(*pairs, strict=True))
        counts = f"{(saved > 0).sum()} | {(saved == 0).sum()} | {(saved < 0).sum() + unmet}"
        print(f"| {band} {topology} | {counts} | {means} | {saved.max()} |", flush=True)


if __name__ == "__main__":
    main()
