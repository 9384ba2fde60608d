"""The fewest adjustable parts that help, and the yield that their alignment gives."""

from dataclasses import replace

import numpy as np

from synth.analysis.montecarlo.draws import draw_chunk
from synth.analysis.montecarlo.estimate import wilson_interval
from synth.analysis.montecarlo.oscillation import StabilityScreen
from synth.analysis.sweep import study_grid
from synth.arrays import Floats
from synth.circuit.circuit import Circuit
from synth.mask.mask import Mask
from synth.solver.fast import ProbeSolver
from synth.spec.keys import Spec
from synth.tuning.trimming.alignment import aligned
from synth.tuning.trimming.choice import Chooser
from synth.tuning.trimming.procedure import Trimming, built

MOST_SAMPLES = 1000
"""Boards that are aligned for the final estimate, which is then good to 3 points or better."""
_TRIAL_BOARDS, _STEP_BOARDS = 200, 64
"""To compare procedures, and of those, to compare steps."""
_OTHER_SEED = 2**53 + 1
"""Beyond every seed of a spec: the final estimate must not meet the boards that chose the procedure."""
_DENSITY, _TRIAL_DENSITY = 10.0, 3.0
"""Of the frequencies at which a board is judged."""
_PASSES = (1, 3)
_WORTH_A_PART, _WORTH_MORE_PASSES = 0.02, 0.02
"""The least gain in yield for each further adjustable part, and for going through the steps again."""
_HOPELESS_SPREAD = 1.5
"""In margins. Where even ideal settings leave a standard deviation this large, no procedure is worked out."""
_POOR_YIELD, _AFTER_POOR = 0.3, 0.7
"""After a procedure this poor, the next is worked out only once further parts cut the spread to this share."""
_MOST_TRIALS, _MOST_IN_VAIN = 6, 3
"""Sets of parts for which a procedure is worked out: in all, and in a row without gain."""
_RANGE_SIGMAS = 3.5
_LEAST_RANGE = 0.01
"""A part's range is this many standard deviations of its settings either way, and at least this share."""


def plan_trimming(
    circuit: Circuit,
    mask: Mask,
    most: int,
    *,
    samples: int,
    seed: int,
    distribution: str = "uniform",
    spec: Spec | None = None,
) -> Trimming | None:
    """Up to `most` adjustable parts and the steps to align them; None if none would raise the yield.

    The fixed parts beside presets and trimmers take the values that `spec` allows.
    """
    if most < 1 or samples < 1 or not circuit.tolerances.any():
        return None
    chooser = Chooser(circuit, mask, spec or Spec())
    if not chooser.readings.steps:
        return None
    trials = draw_chunk(circuit, 0, samples=_TRIAL_BOARDS, seed=seed + _OTHER_SEED, distribution=distribution)
    best = _best_procedure(chooser, _Judge(circuit, mask, _TRIAL_DENSITY), most, trials, seed)
    if best is None:
        return None
    boards = draw_chunk(circuit, 0, samples=min(samples, MOST_SAMPLES), seed=seed, distribution=distribution)
    return _with_yield(best, chooser, _Judge(circuit, mask, _DENSITY), boards, np.random.default_rng([seed, 0, 2]))


class _Judge:
    def __init__(self, circuit: Circuit, mask: Mask, density: float) -> None:
        self.mask, self.solver = mask, ProbeSolver(circuit, mask.probe(study_grid(circuit, mask, density)))
        self.screen = StabilityScreen(circuit, mask.centre_hz)

    def passed(self, boards: Floats) -> int:
        """How many meet the mask and are stable."""
        met = np.asarray(self.mask.is_met(self.mask.margins(self.mask.ranges(self.solver.sweep(boards)))).all(axis=0))
        return int(np.count_nonzero(met)) - self.screen.count_unstable(boards, met)


def _best_procedure(chooser: Chooser, judge: _Judge, most: int, boards: Floats, seed: int) -> Trimming | None:
    """Ever more parts, each of which must earn its place."""
    rng, most = np.random.default_rng([seed, 0, 3]), min(most, int(np.count_nonzero(chooser.reach)))
    best, best_score = None, judge.passed(boards) / len(boards)
    chosen: list[int] = []
    tried, in_vain, worth_trying = 0, 0, _HOPELESS_SPREAD
    while len(chosen) < most and tried < _MOST_TRIALS and in_vain < _MOST_IN_VAIN:
        chosen = chooser.with_one_more(chosen)
        price = _WORTH_A_PART * len(chosen)
        if best_score + price >= 1:
            break
        spread = float(chooser.spreads(chosen).max())
        if len(chosen) < most and spread > worth_trying:
            continue
        ways = (_procedure_for(chosen, chooser, judge, boards, rng, from_input=each) for each in (True, False))
        found = max(ways, key=lambda way: way.estimate)
        tried, in_vain = tried + 1, in_vain + 1
        worth_trying = _AFTER_POOR * spread if found.estimate < _POOR_YIELD else _HOPELESS_SPREAD
        if found.estimate - price > best_score:
            best, best_score, in_vain = found, found.estimate - price, 0
    return best


def _procedure_for(
    chosen: list[int], chooser: Chooser, judge: _Judge, boards: Floats, rng: np.random.Generator, *, from_input: bool
) -> Trimming:
    circuit = chooser.circuit
    steps, after = chooser.steps_for(chosen, boards[:_STEP_BOARDS], rng, from_input=from_input)
    needed = _RANGE_SIGMAS * np.sqrt(np.mean((after / circuit.values - 1) ** 2, axis=0))
    reach = np.minimum(np.maximum(needed, _LEAST_RANGE), chooser.reach)
    parts = ((circuit.parts[k], float(reach[k])) for k in sorted(chosen))
    adjustables = tuple(built(part, share, chooser.stock[part.kind]) for part, share in parts)
    ways = [Trimming(adjustables, steps, passes, estimate=0, low=0, high=0, samples=0) for passes in _PASSES]
    once, again = (_with_yield(way, chooser, judge, boards, rng) for way in ways)
    return again if again.estimate > once.estimate + _WORTH_MORE_PASSES else once


def _with_yield(way: Trimming, chooser: Chooser, judge: _Judge, boards: Floats, rng: np.random.Generator) -> Trimming:
    passed = judge.passed(aligned(chooser.instruments, way.adjustables, way.steps * way.passes, boards, rng))
    low, high = wilson_interval(passed, len(boards))
    return replace(way, estimate=passed / len(boards), low=low, high=high, samples=len(boards))
