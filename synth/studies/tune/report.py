"""The report of a tuning, with both responses on the mask."""

from dataclasses import replace

from synth.export.bom import bom_lines
from synth.export.plots import charts
from synth.export.plots.plot_data import PlotData, analysis_plot_data
from synth.export.plots.svg import rendered, sheet
from synth.export.report import marked
from synth.export.templates import fill
from synth.studies.analyze.result import Analysis


def report_files(
    before: Analysis, after: Analysis, headline: str, changes: list[list[str]], figures: list[list[str]]
) -> dict[str, str]:
    old, new = _plot_data(before), _plot_data(after)
    traces = replace(new.traces[0], label="after"), replace(old.traces[0], label="before")
    plots = rendered(charts.gain_charts(replace(new, traces=traces)))
    page = fill(
        "tuning.html",
        title=after.name,
        after=after,
        headline=headline,
        changes=changes,
        figures=figures,
        plots={"gain": plots, "phase": [], "step": []},
        bom=bom_lines(after.circuit),
    )
    return {"report.html": page, "response.svg": sheet(marked(after.name, bool(after.meets_spec)), plots)}


def _plot_data(found: Analysis) -> PlotData:
    linear = (found.circuit, found.study.poles) if found.study else None
    return analysis_plot_data(found.curves, linear, found.mask, found.verdict, found.yield_estimate)
