"""What an engineer checks in an active filter: loading, peaks, oscillation, and the op-amps that will do."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from synth.analysis.sweep import check_builtin, pole_grid, resonance_grid, study_grid
from synth.arrays import Floats, decibels
from synth.circuit.catalogue import catalogue, generic_opamp
from synth.circuit.circuit import REFERENCE, Circuit
from synth.circuit.conditions import GBW_RANGE
from synth.circuit.models import OpAmpModel
from synth.mask.mask import Mask, judge
from synth.solver.accurate import Solution, Solver, solve
from synth.solver.poles import circuit_poles, is_stable

LEAST_INPUT_OHM, GOOD_INPUT_OHM = 1e3, 10e3
"""What any source can drive, and what line-level equipment expects."""
LEAST_LOAD_OHM = 500.0
"""Under about this, an ordinary op-amp runs out of current before it runs out of swing."""
MOST_PEAK_DB = 1.0
"""Above the passband's own peak: more than ripple would carry past its edge."""

_ABOUT = 0.9
"""Rounding may leave this share of a load that was planned right at its limit."""
_DENSITY = 6.0
_PAST_THE_GBW = 3.0
_FASTEST = 1e7
"""As a factor on the filter's frequency."""
_CLOSE_ENOUGH = 1.08


@dataclass(frozen=True)
class Soundness:
    input_ohm: float
    """The least magnitude in the passband."""
    load_ohm: dict[str, float]
    """Each op-amp's highest voltage in the passband over its highest current, its own feedback included."""
    peak_db: float
    peak_hz: float
    """The highest gain at any frequency, above the passband's peak."""
    oscillates_at: float | None
    """A factor on the gain-bandwidth, within its range from part to part, at which the circuit is unstable."""

    @property
    def heavy_loads(self) -> list[str]:
        """The op-amps that drive too little, the worst first."""
        return sorted(
            (ref for ref, ohm in self.load_ohm.items() if ohm < _ABOUT * LEAST_LOAD_OHM), key=self.load_ohm.__getitem__
        )


def soundness_of(circuit: Circuit, mask: Mask) -> Soundness:
    """Under the circuit's own models. With ideal op-amps, nothing rings."""
    poles, opamp = circuit_poles(circuit, mask.centre_hz), circuit.models.opamp
    passing = solve(circuit, resonance_grid(circuit, mask, _DENSITY))
    amperes = abs(passing.unknowns[len(circuit.nodes) :]).max(axis=1)
    loads = {
        each.ref: float(abs(passing.voltage(each.pins.output)).max() / max(current, 1e-15))
        for each, current in zip(circuit.opamps, amperes, strict=False)
        # A reference's follower has no swing to set its current against.
        if not (circuit.support and each.pins.output == REFERENCE)
    }
    low_hz, high_hz = mask.span_hz
    grid = pole_grid(poles, low_hz, high_hz, _DENSITY)
    if (top_hz := _PAST_THE_GBW * (opamp.gbw_hz or 0)) > high_hz:
        fast_poles = circuit_poles(circuit, math.sqrt(high_hz * top_hz))
        grid = np.append(grid, pole_grid(fast_poles, high_hz, top_hz, _DENSITY))
    rise_db = _highest_db(solve(circuit, grid)) - _highest_db(passing).max()
    return Soundness(
        float(abs(passing.response.input_ohm).min()),
        loads,
        max(float(rise_db.max()), 0.0),
        float(grid[rise_db.argmax()]),
        _oscillates_at(circuit, mask),
    )


def _oscillates_at(circuit: Circuit, mask: Mask) -> float | None:
    opamp = circuit.models.opamp
    for factor in (1.0, *GBW_RANGE) if opamp.gbw_hz else ():
        other = circuit.with_opamp(replace(opamp, gbw_hz=factor * (opamp.gbw_hz or 0)))
        if not is_stable(other, mask.centre_hz):
            return factor
    return None


def _highest_db(solution: Solution) -> Floats:
    """Of all outputs, at each frequency."""
    return np.asarray(decibels(np.array(solution.response.gains)).max(axis=0))


def opamp_trial(circuit: Circuit, mask: Mask) -> Callable[[OpAmpModel], bool]:
    """A function that tells whether the circuit, as it is, meets the mask with a given op-amp."""
    probe = mask.probe(study_grid(circuit, mask))
    solver = Solver(circuit.with_opamp(generic_opamp(1e3 * mask.centre_hz)), mask.span_hz)

    def meets(model: OpAmpModel) -> bool:
        trial = solver.with_opamp(model)
        # A miss on a coarse grid is a miss, and spares the full verdict.
        coarse = judge(mask, probe.read(trial.at(probe.frequencies_hz).response), stable=True)
        return coarse.meets_spec and check_builtin(trial.circuit, mask).meets_spec

    return meets


def least_gbw_hz(meets: Callable[[OpAmpModel], bool], near_hz: float) -> float | None:
    """Find it with the usual gain and output resistance. None if no speed is enough."""
    return limit_between(lambda gbw_hz: meets(generic_opamp(gbw_hz)), near_hz, float(f"{near_hz * _FASTEST:.1e}"))


def limit_between(meets: Callable[[float], bool], failing: float, best: float) -> float | None:
    """Bisect to two digits for the figure nearest to `failing` that meets the mask. None if not even the best does."""
    if not meets(best):
        return None
    while max(best / failing, failing / best) > _CLOSE_ENOUGH:
        middle = float(f"{math.sqrt(best * failing):.1e}")
        if not min(best, failing) < middle < max(best, failing):
            break
        failing, best = (failing, middle) if meets(middle) else (middle, best)
    return best


def suitable_parts(
    meets: Callable[[OpAmpModel], bool], least_hz: float | None, *, differential: bool = False
) -> tuple[str, ...]:
    """The catalogue's parts that do, slowest first."""
    entries = (entry for entry in catalogue().values() if entry.is_differential == differential)
    models = sorted((entry.model for entry in entries), key=lambda model: model.gbw_hz or 0)
    # A family's single, dual and quad share their figures, and so one trial.
    tried = cache(meets)
    fast_enough = (model for model in models if (model.gbw_hz or 0) >= (least_hz or 0))
    return tuple(model.name for model in fast_enough if tried(replace(model, name="generic")))
