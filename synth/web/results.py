"""A circuit as the page shows it: numbers to draw, and the words of the summary."""

from contextlib import suppress
from typing import Any

import numpy as np

from synth.analysis.noise import noise_of
from synth.analysis.transient import step_response
from synth.approximation.approximation import responses_of
from synth.arrays import decibels
from synth.circuit.circuit import Circuit, Part
from synth.errors import InputError
from synth.export import summary
from synth.export.findings_text import signal_rows
from synth.export.part_text import tolerance_text, value_text
from synth.export.plots import charts
from synth.export.plots.plot_data import PlotData, analysis_plot_data, design_plot_data
from synth.export.record import Outcome
from synth.export.schematic.svg import schematic_svg
from synth.mask.mask import Mask
from synth.pipeline.editing import part_named
from synth.pipeline.result import Design
from synth.solver.accurate import Solver, solve
from synth.solver.dynamics import TooStiffError
from synth.solver.poles import circuit_poles
from synth.spec.keys import Spec
from synth.studies.analyze.result import Analysis
from synth.web.ideal import Json, chart_view, grid_of, ideal_curves, mask_view, roots_hz


def design_view(design: Design, locked: Any) -> Json:
    bench, functions = design.bench, [each.transfer_function for each in responses_of(design.approximation)]
    notes = (*design.notes, *summary.stage_notes(design), summary.opamp_line(design), *summary.supply_lines(design))
    return {
        **_circuit_view(design.circuit, design.mask, design.spec, design.outcome, design_plot_data(design), locked),
        "line": summary.design_line(design),
        "order": design.order,
        "candidates": summary.candidate_rows(design.candidates) if len(design.candidates) > 1 else None,
        "bench": bench
        and {
            "meets_spec": bench.meets_spec,
            "yield": bench.yield_estimate and bench.yield_estimate.estimate,
            "line": summary.bench_summary(design),
        },
        "notes": [note for note in notes if note],
        "warnings": design.warnings,
        "advice": design.advice,
        "ideal_curves": ideal_curves(functions, design.mask),
        "zeros": roots_hz([zero for each in functions for zero in each.zeros]),
        "ideal_poles": roots_hz([pole for each in functions for pole in each.poles]),
    }


def analysis_view(found: Analysis, spec: Spec) -> Json:
    """A user's own circuit, judged by the page's mask."""
    mask, outcome = found.mask, found.outcome
    if not (mask and outcome):
        raise InputError("passband: a circuit is judged by a mask; state one, and drop the circuit again")
    linear = (found.circuit, found.study.poles) if found.study else None
    data = analysis_plot_data(found.curves, linear, mask, outcome.verdict, None, "built")
    return {
        **_circuit_view(found.circuit, mask, spec, outcome, data, is_linear=bool(linear)),
        "line": f"Your own circuit, {found.name}.",
        "bench": None,
        "notes": found.notes,
        "warnings": found.warnings,
        "advice": [],
        "zeros": [],
        "ideal_poles": [],
    }


def _circuit_view(
    circuit: Circuit, mask: Mask, spec: Spec, outcome: Outcome, data: PlotData, locked: Any = (), is_linear: bool = True
) -> Json:
    estimate = outcome.estimate
    envelope = estimate.envelope if estimate and estimate.envelope.samples else None
    as_swept = {"curves": {"hz": data.traces[0].frequencies_hz, "gain_db": [data.traces[0].gain_db]}, "poles": []}
    return {
        "meets_spec": outcome.meets_spec,
        "case": outcome.case,
        "verdict": summary.verdict_line(outcome),
        "requirements": [*summary.requirement_rows(outcome.verdict), *signal_rows(outcome.large_signal)],
        "peak_db": outcome.verdict.peak_db,
        "yield": estimate and estimate.estimate,
        "yield_line": summary.yield_line(outcome),
        "parts": [_part_view(part, part.ref in locked) for part in circuit.parts],
        "schematic": _drawing(circuit, spec.name) if is_linear else "",
        "mask": mask_view(spec, mask),
        "envelope": envelope
        and {"hz": envelope.frequencies_hz, "low_db": envelope.gain_db[0], "high_db": envelope.gain_db[-1]},
        "charts": _charts(data, circuit if is_linear else None, outcome.verdict.stable),
        **(_responses(circuit, mask) if is_linear else as_swept),
    }


def _drawing(circuit: Circuit, title: str) -> str:
    """A user's circuit may hold elements that have no symbol. It is judged all the same."""
    try:
        return schematic_svg(circuit, title)
    except InputError:
        return ""


def _part_view(part: Part, locked: bool) -> Json:
    text = value_text(part.kind, part.value, 5)
    figures = {"value": part.value, "text": text, "tolerance": part.tolerance}
    return {"ref": part.ref, "kind": part.kind, **figures, "locked": locked}


def _responses(circuit: Circuit, mask: Mask) -> Json:
    poles = circuit_poles(circuit, mask.centre_hz)
    hz = grid_of(mask, poles)
    gains_db = [decibels(gain) for gain in solve(circuit, hz).response.gains]
    return {"curves": {"hz": hz, "gain_db": gains_db}, "poles": roots_hz(poles)}


def _charts(data: PlotData, circuit: Circuit | None, stable: bool) -> Json:
    """Describe the report's plots of the delay, and for a linear circuit those of the port and the step."""
    found = {"delay": charts.delay(data)}
    if circuit:
        noise = noise_of(solve(circuit, data.traces[0].frequencies_hz))
        for chart in charts.port_charts(data, noise, active=circuit.is_active)[:1]:
            found["port"] = chart
    with suppress(TooStiffError):
        if circuit and stable:
            step = step_response(circuit)
            found["step"] = charts.step_chart([("built", step.times_s, step.step)])
    return {name: chart_view(chart) for name, chart in found.items()}


def part_band(circuit: Circuit, mask: Mask, ref: object) -> Json:
    """The gain with one part at each end of its tolerance."""
    part, hz = part_named(circuit, ref), grid_of(mask, circuit_poles(circuit, mask.centre_hz))
    solver, spread = Solver(circuit, mask.span_hz), circuit.tolerances * [each is part for each in circuit.parts]
    gains_db = np.array([decibels(solver.at(hz, circuit.values * (1 + end * spread)).gain) for end in (0, -1, 1)])
    passbands = [band for each in mask.requirements if each.key == "ripple" and not each.output for band in each.bands]
    passing = np.any([band.holds(hz) for band in passbands], axis=0)
    shift = summary.db_text(float(abs(gains_db - gains_db[0])[:, passing].max()))
    within = tolerance_text(part.kind, part.value, part.tolerance)
    line = f"{part.ref}, {value_text(part.kind, part.value, 5)} ±{within}, moves the passband by up to {shift}."
    return {"hz": hz, "low_db": gains_db.min(axis=0), "high_db": gains_db.max(axis=0), "line": line}
