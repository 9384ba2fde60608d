"""Each stage of a finished cascade, as built."""

import math
from dataclasses import replace

import numpy as np

from synth.analysis.stages import stage_sensitivities
from synth.analysis.sweep import pole_grid
from synth.arrays import Floats, decibels
from synth.circuit.circuit import Circuit
from synth.circuit.two_way import sides_of
from synth.export.record import StageReport
from synth.pipeline.parts import Candidate
from synth.realization.cascade.stage import Stage
from synth.solver.accurate import Solver
from synth.solver.poles import circuit_poles

_PEAK_DENSITY = 12.0
_NOTCH_SPANS = (0.5, 1e-2, 2e-4)
"""Ever closer sweeps around a notch, each a few steps of the one before."""


def stage_reports(candidate: Candidate) -> tuple[StageReport, ...]:
    cascade, circuit, mask = candidate.exact.cascade, candidate.circuit, candidate.mask
    if candidate.exact.sides:
        sides = zip(candidate.exact.sides, sides_of(circuit), strict=True)
        reports = (stage_reports(replace(candidate, exact=exact, circuit=built)) for exact, built in sides)
        return tuple(stage for side in reports for stage in side)
    if cascade is None:
        return ()
    reference_hz = float(np.clip(candidate.exact.ideal.reference_hz, *mask.span_hz))
    grid = pole_grid(circuit_poles(circuit, mask.centre_hz), *mask.span_hz, _PEAK_DENSITY)
    solution = Solver(circuit, mask.span_hz).at([reference_hz, *grid])

    def level_db(plus: str, minus: str) -> Floats:
        return decibels(solution.read(solution.network.between(plus, minus)))

    levels_db = [0.0, *(float(level_db(block.output_node, block.output_minus)[0]) for block in circuit.blocks)]
    poles = {stage.block: stage for stage in stage_sensitivities(circuit, mask.centre_hz)}
    return tuple(
        StageReport(
            form=section.form.title,
            kind=section.stage.kind,
            f0_hz=poles[block].f0_hz if block in poles else None,
            q=poles[block].q if block in poles else None,
            null_hz=_notch_hz(circuit.block_alone(block), section.stage) if section.stage.null else None,
            gain_db=levels_db[block + 1] - levels_db[block],
            peak_db={
                opamp.ref: float(level_db(*opamp.output_pair).max()) for opamp in circuit.opamps if opamp.block == block
            },
            reason=section.reason,
            real_pole_hz=_real_pole_hz(circuit.block_alone(block), section.stage) if section.stage.real else None,
        )
        for block, section in enumerate(cascade.sections)
    )


def _real_pole_hz(alone: Circuit, planned: Stage) -> float:
    omega = planned.real * planned.omega
    poles = circuit_poles(alone, omega / (2 * math.pi))
    return float(abs(poles[abs(poles + omega).argmin()])) / (2 * math.pi)


def _notch_hz(alone: Circuit, planned: Stage) -> float:
    notch_hz = planned.null * planned.omega / (2 * math.pi)
    solver = Solver(alone, (notch_hz / 2, notch_hz * 2))
    for span in _NOTCH_SPANS:
        grid = notch_hz * np.exp(np.linspace(-span, span, 101))
        notch_hz = float(grid[abs(solver.at(grid).gain).argmin()])
    return notch_hz
