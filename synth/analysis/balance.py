"""The conversion between the common and the differential mode that the mismatch of mirrored parts causes."""

from dataclasses import dataclass, replace

import numpy as np

from synth.analysis.montecarlo.draws import draw_chunk
from synth.analysis.sweep import resonance_grid
from synth.arrays import Complexes, decibels
from synth.circuit.circuit import GROUND, Circuit, Element, Port
from synth.mask.mask import Mask
from synth.solver.fast import FastSolver

SHARE_OF_BOARDS = 0.95
_SAMPLES = 400
"""They place that percentile to about half a decibel."""
_DENSITY = 3.0
_NONE_DB = -140.0
"""Less than this is the solver's rounding, or far less than any board's layout gives."""


@dataclass(frozen=True)
class ModeConversion:
    """The worst in the passband, in dB against the passband's peak, that `SHARE_OF_BOARDS` stay under.

    None where the parts cause none.
    """

    common_to_differential_db: float | None
    differential_to_common_db: float | None


def mode_conversion(circuit: Circuit, mask: Mask, *, seed: int, distribution: str) -> ModeConversion | None:
    """With half of each termination from each line to ground. None unless both ports are balanced."""
    source, load = circuit.input, circuit.output
    if not (source.is_balanced and load.is_balanced):
        return None
    frequencies = resonance_grid(circuit, mask, _DENSITY)
    boards = draw_chunk(circuit, 0, samples=_SAMPLES, seed=seed, distribution=distribution)
    loads = tuple(Element(f"load.{node}", "R", load.ohm / 2, (node, GROUND)) for node in load.nodes if load.ohm)
    loaded = replace(circuit, elements=circuit.elements + loads, outputs=(Port(load.plus), Port(load.minus)))
    feeds = tuple(Element(f"source.{node}", "R", circuit.source_ohm / 2, ("both.lines", node)) for node in source.nodes)
    in_phase = replace(loaded, elements=loaded.elements + feeds, input=Port("both.lines"))

    plus, minus = FastSolver(loaded, frequencies).solve(boards).gains
    common_plus, common_minus = FastSolver(in_phase, frequencies).solve(boards).gains
    wanted = abs(plus - minus).max(axis=1)

    def level_db(unwanted: Complexes) -> float | None:
        level = float(np.quantile(decibels(abs(unwanted).max(axis=1) / wanted), SHARE_OF_BOARDS))
        return level if level > _NONE_DB else None

    return ModeConversion(level_db(common_plus - common_minus), level_db((plus + minus) / 2))
