"""A diagnosis, its words and its files."""

from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from synth.arrays import Floats
from synth.circuit.circuit import Part
from synth.export.csv_text import columns_csv
from synth.export.design_json import json_text
from synth.export.folder import write_study
from synth.export.part_text import tolerance_text, value_text
from synth.export.record import Record
from synth.export.summary import paragraphs, requirement_rows, table_lines, wrapped
from synth.spec.units import format_hz, format_quantity
from synth.studies.diagnose.changes import Change, fault_of
from synth.studies.diagnose.judging import Judgement


@dataclass(frozen=True)
class Curves:
    """At the measured frequencies. Gains are insertion gains between the design's source and load."""

    frequencies_hz: Floats
    measured_db: Floats
    measured_deg: Floats | None
    fitted_db: Floats
    design_db: Floats
    low_db: Floats
    high_db: Floats
    """The edges of the tolerance band."""


@dataclass(frozen=True)
class Fault:
    part: Part
    fitted: float
    kind: str
    """open, short or value."""

    def __str__(self) -> str:
        part, ratio = self.part, self.fitted / self.part.value
        if self.kind != "value":
            return f"{part.ref} is {'open' if self.kind == 'open' else 'shorted'}"
        off = format_hz(abs(self.fitted - part.value), 3) if part.kind == "X" else f"{abs(ratio - 1):.0%}"
        size = f"{ratio:.3g} times its value" if ratio > 2 else f"{off} {'high' if ratio > 1 else 'low'}"
        return f"{part.ref} is {size} ({value_text(part.kind, self.fitted, 3)} for {value_text(part.kind, part.value)})"


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """Printing it gives the screen of `synth diagnose`."""

    record: Record
    judgement: Judgement
    explained: bool
    """Whether the fit explains the data. If not, there are no suspects, and `fitted` is not to be trusted."""
    explanations: tuple[tuple[Fault, ...], ...]
    """The likeliest set of faults, then those that the data cannot tell from it."""
    fitted: dict[str, float]
    figures: dict[str, float]
    changes: tuple[Change, ...]
    meets_spec_after: bool | None
    """Of the fitted board with the changes made. None where none were sought."""
    has_other_ends: bool
    curves: Curves

    @property
    def meets_spec(self) -> bool | None:
        """None where nothing is missed, but the data do not decide every requirement."""
        return self.judgement.meets_spec

    @property
    def suspects(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(fault.part.ref for faults in self.explanations for fault in faults))

    def as_json(self) -> dict[str, Any]:
        return {
            "name": self.record.spec.name,
            "meets_spec": self.meets_spec,
            **self.judgement.verdict.checks_as_json(),
            "in_noise": list(self.judgement.in_noise),
            "unmeasured": list(self.judgement.unmeasured),
            "explained": self.explained,
            "suspects": list(self.suspects),
            "explanations": [
                [{"ref": fault.part.ref, "fault": fault.kind, "fitted": fault.fitted} for fault in faults]
                for faults in self.explanations
            ],
            "parts": [
                {"ref": p.ref, "kind": p.kind, "value": p.value, "tolerance": p.tolerance, "fitted": self.fitted[p.ref]}
                for p in self.record.circuit.parts
            ],
            "fit": self.figures,
            "changes": [asdict(change) for change in self.changes],
            "meets_spec_after": self.meets_spec_after,
            "notes": self._notes(),
        }

    def save(self, folder: str | PathLike[str], report: bool = True) -> list[Path]:
        """Write diagnosis.json, diagnosis.csv, and unless told not to, the report and its picture."""
        columns = {name: column for name, column in vars(self.curves).items() if column is not None}
        files = {"diagnosis.json": json_text(self.as_json()), "diagnosis.csv": columns_csv(**columns)}
        if report:
            from synth.export.plots.charts import measured_charts
            from synth.export.plots.svg import rendered, sheet
            from synth.export.templates import fill

            curves, verdict, title = self.curves, self.judgement.verdict, f"{self.record.spec.name}: the built board"
            lines = {"design": curves.design_db, "measured": curves.measured_db, "fit": curves.fitted_db}
            band = curves.low_db, curves.high_db
            plots = rendered(measured_charts(self.record.mask, verdict, curves.frequencies_hz, lines, band))
            files["report.html"] = fill(
                "diagnosis.html",
                title=title,
                missed=self.meets_spec is False,
                findings=[self._verdict_line(), *self._findings()],
                notes=self._notes(),
                plots=plots,
                tables={"Requirements": requirement_rows(verdict), "Parts": self._part_rows()},
            )
            files["response.svg"] = sheet(title, plots)
        return write_study(folder, files)

    def _verdict_line(self) -> str:
        hz = self.curves.frequencies_hz
        outcome = {True: "meets the spec", False: "does NOT meet the spec", None: "shows no miss, but is not proven"}
        return f"Measured from {format_hz(hz[0])} to {format_hz(hz[-1])}, the board {outcome[self.meets_spec]}."

    def _findings(self) -> list[str]:
        if not self.explained:
            return [
                "The fit does NOT explain the data, so no part is named. Check the wiring, the calibration, the source "
                "and load, and that this is the board's design."
            ]
        first, *others = [" and ".join(map(str, faults)) for faults in self.explanations] or [""]
        steps = [f"{change.ref}: {change.text}." for change in self.changes]
        if not first:
            lines = ["No suspect: parts within their tolerances explain the data.", *steps]
        elif others:
            choices = "; or ".join([first, *(other or "the level is not calibrated" for other in others)])
            lines = [f"The data cannot tell these apart, so measure the parts: {choices}."]
            if steps:
                lines.append(f"If it is the first: {' '.join(steps)}")
        elif len(self.explanations[0]) == 1 and steps:
            lines = [f"{first}: {self.changes[0].text}.", *steps[1:]]
        else:
            lines = [f"{first}.", *steps]
        if self.meets_spec_after is False:
            lines.append("No change of a few parts was found that brings the fitted board into spec.")
        elif self.changes:
            lines.append("The fitted board then meets the spec.")
        return lines

    def _notes(self) -> list[str]:
        figures, judgement, notes = self.figures, self.judgement, []
        if judgement.is_silent:
            notes.append(
                "Nothing but noise comes through, even in the passband. Check the cables and any supply first."
            )
        if judgement.in_noise:
            notes.append(f"Not decided, since the noise hides the limit: {'; '.join(judgement.in_noise)}.")
        if judgement.unmeasured:
            notes.append(f"Not measured, or not to its edge: {'; '.join(judgement.unmeasured)}.")
        if self.has_other_ends:
            notes.append(
                "The analyser's ports are not the design's source and load; the fit converts the gain to those."
            )
        if "level_offset_db" in figures:
            offset = figures["level_offset_db"]
            notes.append(f"The level is {offset:+.1f} dB off. That is taken for the instrument's, and is removed.")
        if self.explained:
            found = [f"coil Q {figures['inductor_q']:.0f}"] if "inductor_q" in figures else []
            found.append(f"{format_quantity(figures['stray_f'], 'F', 1)} of stray at each node")
            found += [f"{format_quantity(figures['lines_s'], 's', 2)} of line"] if "lines_s" in figures else []
            notes.append(f"Fitted too: {', '.join(found)}.")
        return notes

    def _part_rows(self) -> list[list[str]]:
        rows = [["Part", "Listed", "Tolerance", "Fitted", "Off by", ""]]
        for part in self.record.circuit.parts:
            kind, fitted = part.kind, self.fitted[part.ref]
            fault = fault_of(part, fitted / part.value)
            found = (
                [value_text(kind, fitted, 3), f"{fitted / part.value - 1:+z.1%}"] if fault == "value" else [fault, ""]
            )
            listed = [part.ref, value_text(kind, part.value), tolerance_text(kind, part.value, part.tolerance)]
            rows.append([*listed, *found, "SUSPECT" if part.ref in self.suspects else ""])
        return rows if self.explained else []

    def __str__(self) -> str:
        findings = wrapped("", [self._verdict_line(), *self._findings()])
        tables = map(table_lines, (requirement_rows(self.judgement.verdict), self._part_rows()))
        return paragraphs([findings, *tables, wrapped("", self._notes())])

    def __repr__(self) -> str:
        return f"<Diagnosis: {self._verdict_line()} Suspects: {', '.join(self.suspects) or 'none'}.>"
