"""The result of an analysis: its JSON, its files, and its screen, in the words and tables of a design's."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from synth.analysis.balance import ModeConversion
from synth.analysis.budget import MarginBudget, PartRank
from synth.analysis.large_signal import LargeSignal
from synth.analysis.montecarlo.estimate import YieldEstimate
from synth.analysis.noise import Noise
from synth.analysis.sensitivity import Sensitivity
from synth.analysis.stages import StageSensitivity
from synth.analysis.study import Drift, Study
from synth.analysis.transient import StepResponse
from synth.arrays import Complexes, Floats
from synth.circuit.circuit import Circuit, Part
from synth.errors import InputError
from synth.export import summary
from synth.export.csv_text import columns_csv
from synth.export.design_json import json_text, read_record
from synth.export.findings_text import conversion_line
from synth.export.folder import write_study
from synth.export.part_text import tolerance_text, value_text
from synth.export.plain import finite_plain
from synth.export.record import BenchCheck, Outcome, Record
from synth.export.summary import db_text, figure_text, table_lines, wrapped
from synth.mask.mask import Mask, Verdict
from synth.notes import counted
from synth.spec.units import format_hz, format_quantity
from synth.spice.small_signal import AGREEMENT_DB
from synth.studies.analyze.stimulus import TimeResponse
from synth.tuning.trimming.procedure import Trimming

_PARTS_SHOWN = 8
_SENSITIVITIES_SHOWN = 4
_CUTOFFS_SHOWN = 4


@dataclass(frozen=True)
class Curves:
    frequencies_hz: Floats
    gain_db: Floats
    phase_deg: Floats
    delay_s: Floats
    input_ohm: Complexes | None = None
    return_loss_db: Floats | None = None
    """This and the impedance are None where there is no study, and this for a source of 0 Ω too."""


@dataclass(frozen=True, repr=False)
class Analysis:
    """Printing it gives the screen of `synth analyze`.

    A nonlinear netlist lacks the figures of `study`, unless its models were fitted.
    """

    name: str
    circuit: Circuit
    """Of a nonlinear netlist, only the linear part."""
    models: tuple[str, ...]
    """The netlist's subcircuits that were taken for models of devices, and so hold no parts."""
    checked_with: str
    mask: Mask | None
    verdict: Verdict | None
    curves: Curves
    cutoff_hz: tuple[float, ...]
    peak: tuple[float, float]
    """Its frequency in Hz and its gain in dB."""
    study: Study | None
    """None for a nonlinear netlist whose models were not fitted."""
    ranking: tuple[PartRank, ...]
    warnings: tuple[str, ...]
    target_yield: float | None = None
    at: Sensitivity | None = None
    yield_estimate: YieldEstimate | None = None
    time: TimeResponse | None = None
    notes: tuple[str, ...] = ()
    """Which of the netlist's resistors were taken for the source and the load."""
    origin: Record | Path | None = None
    """What was analyzed."""
    mode_conversion: ModeConversion | None = None
    """Of a linear circuit with a spec, whose ports are both balanced."""
    large_signal: LargeSignal | None = None
    """Of a linear circuit with op-amps, whose spec states `signal`."""
    models_fitted: bool = False
    """Whether `study` and the yield come from a small-signal fit of the nonlinear models."""
    trimming: Trimming | None = None
    """Of a design whose spec allows it."""
    bench: BenchCheck | None = None
    """Of a design that is judged just as it was made."""
    needs_trimming: bool = False

    @property
    def outcome(self) -> Outcome | None:
        figures = self.large_signal, self.target_yield, self.yield_estimate, self.trimming, self.bench
        return Outcome(self.verdict, self.checked_with, *figures, self.needs_trimming) if self.verdict else None

    @property
    def meets_spec(self) -> bool | None:
        """None where there is no spec."""
        return self.outcome.meets_spec if self.outcome else None

    @property
    def measured(self) -> dict[str, float]:
        return self.verdict.measured if self.verdict else {}

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.circuit.parts

    @property
    def sensitivity(self) -> Sensitivity | None:
        return self.study.sensitivity if self.study else None

    @property
    def margins(self) -> tuple[MarginBudget, ...]:
        return self.study.budgets if self.study else ()

    @property
    def stages(self) -> tuple[StageSensitivity, ...]:
        return self.study.stages if self.study else ()

    @property
    def drift(self) -> tuple[Drift, ...]:
        return self.study.drift if self.study else ()

    @property
    def noise(self) -> Noise | None:
        return self.study.noise if self.study else None

    @property
    def step(self) -> StepResponse | None:
        return self.study.step if self.study else None

    def as_json(self) -> dict[str, Any]:
        circuit = self.circuit
        plain: dict[str, Any] = {
            "name": self.name,
            "checked_with": self.checked_with,
            "input": circuit.input.name,
            "output": circuit.output.name,
            "source": circuit.source_ohm,
            "load": circuit.load_ohm or "open",
            "parts": [
                {"ref": p.ref, "kind": p.kind, "value": p.value, "tolerance": p.tolerance, "nodes": p.nodes}
                for p in circuit.parts
            ],
            "models": self.models,
            "models_fitted": self.models_fitted,
            "notes": self.notes,
            **(self.study.as_json() if self.study else {}),
            "peak": {"frequency": self.peak[0], "gain_db": self.peak[1]},
            "cutoff_hz": self.cutoff_hz,
            "ranking": [asdict(rank) for rank in self.ranking],
            "at": self.at.as_json() if self.at else [],
        }
        if self.verdict:
            plain["measured"] = self.verdict.measured
            plain |= self.verdict.checks_as_json()
            plain["stable"] = self.verdict.stable
            plain["meets_spec"] = self.meets_spec
            plain["yield"] = self.yield_estimate.as_json() if self.yield_estimate else None
        if self.mode_conversion:
            plain["mode_conversion"] = asdict(self.mode_conversion)
        if self.time:
            plain["time"] = self.time.as_json()
        return {key: finite_plain(value) for key, value in {**plain, "warnings": self.warnings}.items()}

    def save(self, folder: str | PathLike[str], report: bool = True) -> list[Path]:
        """Write analysis.json, the curves as CSV, and unless told not to, the report and its pictures."""
        curves, time = self.curves, self.time
        files = {
            "analysis.json": json_text(self.as_json()),
            "curves.csv": columns_csv(
                frequency_hz=curves.frequencies_hz,
                gain_db=curves.gain_db,
                phase_deg=curves.phase_deg,
                delay_s=curves.delay_s,
            ),
        }
        if time:
            files["time.csv"] = columns_csv(time_s=time.times_s, input_v=time.input_v, output_v=time.output_v)
        if report:
            from synth.export.report import analysis_files

            files |= analysis_files(
                self.name,
                self.circuit,
                self.mask,
                self.outcome,
                self.study,
                curve=self.curves,
                ranking=self.ranking,
                warnings=self.warnings,
                notes=[*self.notes, *filter(None, [conversion_line(self.mode_conversion)])],
                waveforms=(time.times_s, time.input_v, time.output_v) if time else None,
            )
        return write_study(folder, files, about=self._origin_in(Path(folder)))

    def _origin_in(self, folder: Path) -> str | None:
        """The name of the file that was analyzed, if it is in this folder."""
        if isinstance(self.origin, Path):
            return self.origin.name if self.origin.parent == folder.resolve() else None
        with suppress(InputError):
            if self.origin and read_record(folder / "design.json")[0].circuit == self.origin.circuit:
                return "design.json"
        return None

    def __str__(self) -> str:
        verdict, mask = self.verdict, self.mask
        figures = [*(_figures(self.study) if self.study else ()), *_time(self)]
        return summary.paragraphs(
            [
                wrapped("", [self.name, *_heading(self)]),
                table_lines(summary.requirement_rows(verdict)) if verdict and mask else [],
                _bounds(self),
                _ranking(self),
                table_lines(figures),
                wrapped("", _at(self)),
                wrapped("Warning: ", self.warnings),
                wrapped("", _outcome(self)),
            ]
        )

    def __repr__(self) -> str:
        outcome = {None: "has no spec", True: "meets the spec", False: "does NOT meet the spec"}[self.meets_spec]
        return f"<Analysis: {self.name!r}, {len(self.parts)} parts. It {outcome}.>"


def _heading(result: Analysis) -> Iterator[str]:
    circuit, mask, cutoffs = result.circuit, result.mask, result.cutoff_hz[:_CUTOFFS_SHOWN]
    ports = f"from {circuit.input.name} to {circuit.output.name}"
    yield f"{counted(len(circuit.parts), 'part')}, {ports}; {summary.ends_text(circuit)}."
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


def _bounds(result: Analysis) -> list[str]:
    rows = [
        [each.label, *(figure_text(margin, each.unit) for margin in (each.margin_db, each.rss_db, each.corner_db))]
        for each in result.margins
    ]
    return table_lines([["Margin left", "Nominal", "Root-sum-square", "Worst corner"], *rows]) if rows else []


def _ranking(result: Analysis) -> list[str]:
    if not result.ranking:
        return []
    parts = {part.ref: part for part in result.parts}
    rows = [["Part", "Value", "Tolerance", "Moves", "By", "Of its margin" if result.verdict else ""]]
    for rank in result.ranking[:_PARTS_SHOWN]:
        part = parts[rank.ref]
        value, tolerance = value_text(part.kind, part.value), tolerance_text(part.kind, part.value, rank.tolerance)
        share = "" if rank.share is None else f"{rank.share:.0%}"
        rows.append([rank.ref, value, tolerance, rank.requirement, figure_text(rank.used_db, rank.unit), share])
    lines = table_lines(rows)
    if more := len(result.ranking[_PARTS_SHOWN:]):
        lines.append(f"  and {more} that matter less")
    return lines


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


def _time(result: Analysis) -> Iterator[tuple[str, str]]:
    if result.time:
        figures = result.time.as_json()
        for port in ("input", "output"):
            peak, rms = (format_quantity(figures[f"{port}_{kind}_v"], "V") for kind in ("peak", "rms"))
            yield f"{port.capitalize()} in time", f"{peak} peak, {rms} rms"
        yield "Waveforms", "in time.csv, with -o"


def _at(result: Analysis) -> Iterator[str]:
    for entry in result.at.as_json() if result.at else ():
        place, delay = format_hz(entry["frequency"], 7), format_quantity(entry["delay"], "s")
        yield f"At {place}: {db_text(entry['gain_db'])}, {entry['phase_deg']:.2f}°, delay {delay}"
        largest = sorted(entry["sensitivity"].items(), key=lambda pair: -abs(pair[1]))[:_SENSITIVITIES_SHOWN]
        if largest:
            yield "  % of gain for 1% of a part: " + ", ".join(f"{ref} {value:+.3g}" for ref, value in largest)


def _outcome(result: Analysis) -> Iterator[str]:
    outcome, estimate = result.outcome, result.yield_estimate
    if outcome is None:
        engine = "the built-in solver" if result.checked_with == "builtin" else result.checked_with
        yield f"Simulated with {engine}. Give --spec for a verdict and a yield."
        return
    yield summary.verdict_line(outcome)
    if estimate and not outcome.clips:
        yield summary.yield_line(outcome) or summary.yield_text(estimate)
        if failures := [f"{label} {share:.2%}" for label, share in estimate.failures.items() if share]:
            yield f"Samples that miss: {'; '.join(failures)}."
        yield f"Drawn from a {estimate.distribution} distribution. Left out: {'; '.join(estimate.left_out)}."
