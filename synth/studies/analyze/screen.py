"""An analysis as one screen of text, in the words and tables of a design's."""

from collections.abc import Iterator

from synth.analysis.study import Study
from synth.arrays import Floats
from synth.export import summary
from synth.export.balance_text import conversion_line
from synth.export.part_text import tolerance_text, value_text
from synth.export.summary import db_text, figure_text, table_lines, wrapped
from synth.spec.units import format_hz, format_quantity
from synth.spice.small_signal import AGREEMENT_DB
from synth.studies.analyze.measurements import Measurements

_PARTS_SHOWN = 8
_SENSITIVITIES_SHOWN = 4
_CUTOFFS_SHOWN = 4


def screen(result: Measurements) -> str:
    verdict, mask = result.verdict, result.mask
    figures = [*(_figures(result.study) if result.study else ()), *_time(result)]
    return summary.paragraphs(
        [
            wrapped("", [result.name, *_heading(result)]),
            table_lines(summary.requirement_rows(verdict)) if verdict and mask else [],
            _bounds(result),
            _ranking(result),
            table_lines(figures),
            wrapped("", _at(result)),
            wrapped("Warning: ", result.warnings),
            wrapped("", _outcome(result)),
        ]
    )


def _heading(result: Measurements) -> Iterator[str]:
    circuit, mask, cutoffs = result.circuit, result.mask, result.cutoff_hz[:_CUTOFFS_SHOWN]
    ports = f"from {circuit.input.name} to {circuit.output.name}"
    yield f"{len(circuit.parts)} part{'s' * (len(circuit.parts) != 1)}, {ports}; {summary.ends_text(circuit)}."
    yield from result.notes
    if result.models:
        yield f"Models of devices, with no tolerance inside: {', '.join(result.models)}."
    if result.models_fitted:
        yield f"Ranking, bounds and yield are from a fit of the models, which ngspice confirms to {AGREEMENT_DB:g} dB."
    half_power = f"; 3 dB below it at {summary.edges_text(cutoffs)}" if cutoffs else ""
    yield f"Peak gain {db_text(result.peak[1])}{half_power}."
    yield conversion_line(result.mode_conversion)
    if mask and mask.derived:
        yield summary.mask_line(mask)


def _bounds(result: Measurements) -> list[str]:
    rows = [
        [each.label, *(figure_text(margin, each.unit) for margin in (each.margin_db, each.rss_db, each.corner_db))]
        for each in result.margins
    ]
    return table_lines([["Margin left", "Nominal", "Root-sum-square", "Worst corner"], *rows]) if rows else []


def _ranking(result: Measurements) -> list[str]:
    parts = {part.ref: part for part in result.parts}
    rows = [["Part", "Value", "Tolerance", "Moves", "By", "Of its margin" if result.verdict else ""]]
    for rank in result.ranking[:_PARTS_SHOWN]:
        part = parts[rank.ref]
        value, tolerance = value_text(part.kind, part.value), tolerance_text(part.kind, part.value, rank.tolerance)
        share = "" if rank.share is None else f"{rank.share:.0%}"
        rows.append([rank.ref, value, tolerance, rank.requirement, figure_text(rank.used_db, rank.unit), share])
    more = len(result.ranking[_PARTS_SHOWN:])
    return [*table_lines(rows), *[f"  and {more} that matter less"] * bool(more)] if result.ranking else []


def _between(values: Floats, unit: str) -> str:
    return " to ".join(dict.fromkeys(format_quantity(float(end), unit, 3) for end in (values.min(), values.max())))


def _figures(study: Study) -> Iterator[tuple[str, str]]:
    yield "Passband delay", _between(study.delay_s[study.passing], "s")
    yield "Input impedance", _between(abs(study.input_ohm[study.passing]), "Ω")
    if study.return_loss_db is not None:
        yield "Return loss", f"{study.return_loss_db[study.passing].min():z.1f} dB at least"
    yield "Output noise", f"{format_quantity(study.noise.rms_v, 'V', 3)} rms, {_between(study.frequencies_hz, 'Hz')}"
    if step := study.step:
        when = f" at {format_quantity(step.peak_s, 's', 3)}" if step.overshoot_percent else ""
        overshoot = "" if step.overshoot_percent is None else f"{step.overshoot_percent:.1f}% overshoot{when}, "
        settling = "never" if step.settling_s is None else f"in {format_quantity(step.settling_s, 's', 3)}"
        yield "Step", f"{overshoot}settles to 1% {settling}"
    for stage in study.stages:
        q = "" if stage.q is None else f", Q {stage.q:.3f} ± {stage.q_spread_percent:.1f}%"
        yield f"Stage {stage.block + 1}", f"f0 {format_hz(stage.f0_hz)} ± {stage.f0_spread_percent:.1f}%{q}"
    for drift in study.drift:
        outcome = "" if drift.verdict is None else f"; the spec is {'met' if drift.meets_spec else 'MISSED'}"
        yield f"At {drift.temperature_c:g} °C", f"the gain moves {drift.gain_shift_db:+z.3f} dB{outcome}"


def _time(result: Measurements) -> Iterator[tuple[str, str]]:
    if result.time:
        figures = result.time.as_json()
        for port in ("input", "output"):
            peak, rms = (format_quantity(figures[f"{port}_{kind}_v"], "V") for kind in ("peak", "rms"))
            yield f"{port.capitalize()} in time", f"{peak} peak, {rms} rms"
        yield "Waveforms", "in time.csv, with -o"


def _at(result: Measurements) -> Iterator[str]:
    for entry in result.at.as_json() if result.at else ():
        place, delay = format_hz(entry["frequency"], 7), format_quantity(entry["delay"], "s")
        yield f"At {place}: {db_text(entry['gain_db'])}, {entry['phase_deg']:.2f}°, delay {delay}"
        largest = sorted(entry["sensitivity"].items(), key=lambda pair: -abs(pair[1]))[:_SENSITIVITIES_SHOWN]
        if largest:
            yield "  % of gain for 1% of a part: " + ", ".join(f"{ref} {value:+.3g}" for ref, value in largest)


def _outcome(result: Measurements) -> Iterator[str]:
    outcome, estimate = result.outcome, result.yield_estimate
    if outcome is None:
        engine = "the built-in solver" if result.checked_with == "builtin" else result.checked_with
        yield f"Simulated with {engine}. Give --spec for a verdict and a yield."
        return
    yield summary.verdict_line(outcome)
    if estimate:
        yield summary.yield_line(outcome) or summary.yield_text(estimate)
        if failures := [f"{label} {share:.2%}" for label, share in estimate.failures.items() if share]:
            yield f"Samples that miss: {'; '.join(failures)}."
        yield f"Drawn from a {estimate.distribution} distribution. Left out: {'; '.join(estimate.left_out)}."
