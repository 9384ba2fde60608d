"""What the builder of a crystal ladder must know, found by simulating the parts that were chosen."""

import math
from collections.abc import Iterator

import numpy as np

from synth.analysis.edges import crossings_hz
from synth.analysis.montecarlo.draws import draw_deviations
from synth.analysis.sweep import study_grid
from synth.arrays import decibels
from synth.pipeline import facts
from synth.pipeline.parts import Candidate
from synth.realization.crystal.dishal import dishal_for
from synth.solver.accurate import Solver
from synth.solver.fast import ProbeSolver
from synth.spec.keys import CRYSTAL
from synth.spec.units import HALF_POWER_DB

_SKIRT_LEVELS_DB = (6.0, 60.0, 40.0, 20.0)
"""The first, and the first of the rest that both skirts reach."""
_POINTS = 1500
_MATCHED_YIELD, _SETS = 0.9, 200
_MATCH_RANGE, _HALVINGS = (1e-3, 0.5), 7
"""As shares of the width. So many halvings of its logarithm find the match to 5%."""


def crystal_facts(candidate: Candidate) -> Iterator[facts.Fact]:
    spec, circuit, mask = candidate.spec, candidate.circuit, candidate.mask
    if spec.topology not in CRYSTAL:
        return
    design = dishal_for(spec, candidate.order)
    middle_hz, half_hz = sum(design.edges_hz()) / 2, design.width_hz / 2
    frequencies = middle_hz + half_hz * np.sinh(np.linspace(-4, 4, _POINTS))
    gain_db = decibels(Solver(circuit, mask.span_hz).at(frequencies).gain)
    peak_db = float(gain_db.max())

    def edges(drop_db: float) -> tuple[float, float] | None:
        found = crossings_hz(frequencies, gain_db, peak_db - drop_db)
        return (found[0], found[-1]) if max(gain_db[0], gain_db[-1]) < peak_db - drop_db else None

    if half_power := edges(HALF_POWER_DB):
        centre_hz = sum(half_power) / 2
        reached = [(db, centre_hz - at[0], at[1] - centre_hz) for db in _SKIRT_LEVELS_DB if (at := edges(db))]
        source, load = circuit.source_ohm, circuit.load_ohm or 0.0
        # The insertion gain is counted from a wire, which does not match unequal ends.
        loss_db = 10 * math.log10((source + load) ** 2 / (4 * source * load)) - peak_db
        yield facts.CrystalResponse(centre_hz, half_power[1] - half_power[0], loss_db, tuple(reached[:2]))
    yield facts.CrystalEnds(design.termination_ohm, sum(part.kind == "L" for part in circuit.parts) > 0)
    if candidate.meets_spec:
        assumed_hz = max(part.value * part.tolerance / 100 for part in circuit.parts if part.kind == "X")
        yield facts.CrystalMatch(needed_match_hz(candidate, design.width_hz), _MATCHED_YIELD, assumed_hz)


def needed_match_hz(candidate: Candidate, width_hz: float) -> float:
    """The widest spread, either way, at which most sets of crystals meet the mask with all other parts nominal."""
    circuit, mask, spec = candidate.circuit, candidate.mask, candidate.spec
    solver = ProbeSolver(circuit, mask.probe(study_grid(circuit, mask)))
    draws = draw_deviations(np.random.default_rng([spec.seed, 0, 2]), _SETS, len(circuit.parts), spec.distribution)
    draws *= [part.kind == "X" for part in circuit.parts]
    close, loose = (share * width_hz for share in _MATCH_RANGE)
    for _ in range(_HALVINGS):
        middle = math.sqrt(close * loose)
        met = mask.is_met(mask.margins(mask.ranges(solver.sweep(circuit.values + middle * draws))))
        close, loose = (middle, loose) if met.all(axis=0).mean() >= _MATCHED_YIELD else (close, middle)
    return close
