"""The HTML reports and their pictures, as text by file name. Each page is one file that needs no network."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from synth.analysis.budget import PartRank
from synth.analysis.study import Study, study_circuit
from synth.approximation.approximation import Approximation, Ideal, responses_of
from synth.approximation.derivation import DerivationStep, derivation_steps, formula_of, pole_sections
from synth.approximation.transfer import TransferFunction
from synth.arrays import Floats
from synth.circuit.circuit import Circuit
from synth.export.board.assembly import board_of
from synth.export.bom import bom_lines, order_lines
from synth.export.plots import charts
from synth.export.plots.charts import StepCurve
from synth.export.plots.plot_data import Curve, PlotData, analysis_plot_data, design_plot_data, function_plot_data
from synth.export.plots.roots import root_plots
from synth.export.plots.svg import Plot, rendered, sheet
from synth.export.record import Outcome, Record
from synth.export.schematic.svg import schematic_svg
from synth.export.templates import fill
from synth.mask.mask import Mask, Verdict

_LARGE = 1500
"""In parts × poles. Beyond it the search for worst corners takes seconds, and is left to `synth analyze`."""


def design_files(record: Record) -> dict[str, str]:
    title, circuit, ideal = record.spec.name, record.circuit, record.approximation.transfer_function
    is_large = len(circuit.parts) * len(ideal.poles) > _LARGE
    study, data = study_circuit(circuit, None if is_large else record.mask, record.spec), design_plot_data(record)
    steps: list[StepCurve] = []
    if study.step:
        steps = [("built", study.step.times_s, study.step.step), charts.ideal_step("ideal", ideal, data.level)]
    plots = _plots(data, study, steps, circuit)
    prototype = record.approximation if isinstance(record.approximation, Approximation) else None
    sides = [each.transfer_function for each in responses_of(record.approximation)]
    zeros, poles = sum((each.zeros for each in sides), ()), sum((each.poles for each in sides), ())
    plots["roots"] = root_plots(replace(ideal, zeros=zeros, poles=poles), prototype, study)
    schematic = schematic_svg(circuit, title)
    page = fill(
        "design.html",
        title=title,
        record=record,
        schematic=schematic,
        **_derivation(ideal, derivation_steps(record.spec, record.approximation)),
        plots=plots,
        study=study,
        bom=order_lines(board_of(record)),
    )
    response = sheet(marked(title, record.meets_spec), plots["gain"])
    return {"report.html": page, "response.svg": response, "schematic.svg": schematic}


def notebook_html(record: Record) -> str:
    """The verdict, the schematic and the response, as a fragment whose styles apply to itself alone."""
    title = record.spec.name
    plots = rendered(charts.gain_charts(design_plot_data(record)))
    return fill(
        "notebook.html", title=title, record=record, schematic=schematic_svg(record.circuit, title), plots=plots
    )


def analysis_files(
    title: str,
    circuit: Circuit,
    mask: Mask | None,
    outcome: Outcome | None,
    study: Study | None,
    *,
    curve: Curve | None = None,
    ranking: Sequence[PartRank] = (),
    warnings: Sequence[str] = (),
    notes: Sequence[str] = (),
    waveforms: tuple[Floats, Floats, Floats] | None = None,
) -> dict[str, str]:
    """A nonlinear netlist has no study: `curve` and `ranking` then stand in for what ngspice found."""
    verdict, yield_estimate = (outcome.verdict, outcome.estimate) if outcome else (None, None)
    curve, linear = study or curve, (circuit, study.poles) if study else None
    data = analysis_plot_data(curve, linear, mask, verdict, yield_estimate) if mask or curve else None
    steps = [("nominal", study.step.times_s, study.step.step)] if study and study.step else []
    plots = _plots(data, study, steps, circuit) if data else {}
    plots["roots"] = root_plots(None, None, study) if study else []
    plots["time"] = rendered([charts.waveform_chart(*waveforms)] if waveforms else [])
    page = fill(
        "analysis.html",
        outcome=outcome,
        title=title,
        circuit=circuit,
        mask=mask,
        verdict=verdict,
        estimate=yield_estimate,
        warnings=warnings,
        notes=notes,
        schematic=schematic_svg(circuit, title) if circuit.blocks else None,
        plots=plots,
        study=study,
        ranking=study.ranking if study else ranking,
        bom=bom_lines(circuit),
    )
    heading = marked(title, outcome is None or outcome.meets_spec) if data else f"{title}: no response to draw"
    return {"report.html": page, "response.svg": sheet(heading, plots.get("gain", []))}


def prototype_files(
    title: str,
    mask: Mask,
    function: TransferFunction,
    steps: tuple[DerivationStep, ...],
    verdict: Verdict,
    approximation: Ideal | None,
) -> dict[str, str]:
    """With no approximation, the function is a shifted band-pass."""
    data, step = function_plot_data(mask, [("ideal", function)], verdict), charts.step_of(function)
    plots = {
        "gain": rendered(charts.gain_charts(data)),
        "phase": rendered(charts.phase_charts(data)),
        "step": rendered([charts.step_chart([("ideal", step.times_s, function.sign * step.step)], step, mask)]),
        "roots": root_plots(function, approximation if isinstance(approximation, Approximation) else None),
    }
    facts = {
        "title": title,
        "mask": mask,
        "verdict": verdict,
        "outcome": Outcome(verdict),
        "approximation": approximation,
    }
    page = fill("prototype.html", **facts, **_derivation(function, steps), plots=plots)
    return {"report.html": page, "response.svg": sheet(marked(title, verdict.meets_spec), plots["gain"])}


def comparison_files(
    title: str,
    mask: Mask,
    curves: Sequence[tuple[str, TransferFunction]],
    table: Sequence[Sequence[str]],
    notes: Sequence[str],
) -> dict[str, str]:
    """The table's first row is its header."""
    data = function_plot_data(mask, curves)
    plots = {
        "gain": rendered(charts.gain_charts(data)),
        "phase": rendered(charts.phase_charts(data, measured=False)),
        "step": rendered(
            [charts.step_chart([charts.ideal_step(*curve) for curve in curves], mask=mask)] if curves else []
        ),
    }
    page = fill("comparison.html", title=title, mask=mask, table=table, notes=notes, plots=plots)
    return {"report.html": page, "response.svg": sheet(title, [*plots["gain"], *plots["phase"]])}


def _plots(data: PlotData, study: Study | None, steps: Sequence[StepCurve], circuit: Circuit) -> dict[str, list[Plot]]:
    """Draw the plots by topic. A step response is that of one output, so a circuit with two has none."""
    has_step = study and steps and not data.is_two_way
    return {
        "gain": rendered(charts.gain_charts(data)),
        "phase": rendered(charts.phase_charts(data)),
        "step": rendered([charts.step_chart(steps, study.step, data.mask)] if study and has_step else []),
        "port": rendered(charts.port_charts(data, study.noise, active=circuit.is_active) if study else []),
    }


def _derivation(function: TransferFunction, steps: tuple[DerivationStep, ...]) -> dict[str, Any]:
    return {"steps": steps, "sections": pole_sections(function), "formula": formula_of(function)}


def marked(title: str, meets_spec: bool) -> str:
    """A picture travels without its report, so it carries a miss in its own heading."""
    return title if meets_spec else f"Spec NOT MET: {title}"
