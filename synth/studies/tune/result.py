"""A circuit before and after tuning: its screen, its JSON and its files."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from synth.analysis.montecarlo.estimate import YieldEstimate
from synth.circuit.circuit import Part
from synth.errors import InputError
from synth.export import summary
from synth.export.design_json import json_text
from synth.export.folder import write_study
from synth.export.part_text import tolerance_text, value_text
from synth.export.plain import to_plain
from synth.mask.mask import Mask
from synth.spice.figures import figures_script
from synth.spice.writer import Bench, bench_text, deck_text
from synth.studies.analyze.result import Analysis

_SCHEMATICS = (".asc", ".kicad_sch")
_OUTCOME = ("meets_spec", "stable", "measured", "yield")


@dataclass(frozen=True, repr=False)
class Tuning:
    """Printing it gives the screen of `synth tune`."""

    before: Analysis
    after: Analysis
    fixed: tuple[str, ...]
    tied: tuple[tuple[str, ...], ...]
    bench: Bench
    origin: Path
    tuned_file: bytes
    """The user's own, with the new values."""

    @property
    def meets_spec(self) -> bool:
        return bool(self.after.meets_spec)

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.after.parts

    @property
    def yield_estimate(self) -> YieldEstimate | None:
        return self.after.yield_estimate

    @property
    def changes(self) -> list[tuple[Part, Part]]:
        """Each part with another value or tolerance, as it was and as it is."""
        return [(old, new) for old, new in zip(self.before.parts, self.parts, strict=True) if old != new]

    def as_json(self) -> dict[str, Any]:
        before, after = self.before.as_json(), self.after.as_json()
        assert self.before.verdict
        assert self.after.verdict
        return {
            "name": self.after.name,
            "parts": to_plain(self.parts),
            "changes": [
                {"ref": new.ref, "from": old.value, "to": new.value, "tolerance": new.tolerance}
                for old, new in self.changes
            ],
            "fixed": list(self.fixed),
            "tied": [list(refs) for refs in self.tied],
            **{key: after[key] for key in (*_OUTCOME, *self.after.verdict.checks_as_json())},
            "before": {key: before[key] for key in (*_OUTCOME, *self.before.verdict.checks_as_json())},
            **{key: after[key] for key in ("checked_with", "notes", "warnings")},
        }

    def save(self, folder: str | PathLike[str], report: bool = True) -> list[Path]:
        """Write tuning.json, the tuned file, a deck that checks it, and unless told not to, the report."""
        assert self.after.mask
        suffix = self.origin.suffix.lower()
        own, deck = (f"tuned{suffix}", "tuned.cir") if suffix in _SCHEMATICS else ("tuned.cir", "tuned-check.cir")
        files: dict[str, str | bytes] = {
            "tuning.json": json_text(self.as_json()),
            own: self.tuned_file,
            deck: _deck(self.bench, self.after.mask),
        }
        # A run replaces all the files of the last one, also those that it does not write itself.
        is_ours = self.origin.name.lower() in (*files, "tuned-check.cir", *(f"tuned{each}" for each in _SCHEMATICS))
        targets = [path for name in (*files, self.origin.name) if (path := Path(folder) / name).exists()]
        if self.origin.exists() and any(p.samefile(self.origin) and (is_ours or p.name in files) for p in targets):
            raise InputError(f"{folder}: writing there would replace {self.origin.name} itself; give another folder")
        if report:
            from synth.studies.tune.report import report_files  # It loads matplotlib.

            files |= report_files(self.before, self.after, self._headline(), self._change_rows(), self._figure_rows())
        return write_study(folder, files)

    def _headline(self) -> str:
        count = f"{len(self.changes)} of {len(self.parts)} parts changed." if self.changes else "No part changed."
        fixed = [f"Fixed: {', '.join(self.fixed)}."] if self.fixed else []
        return " ".join([count, *fixed, *(f"Tied: {' = '.join(refs)}." for refs in self.tied)])

    def _change_rows(self) -> list[list[str]]:
        def text(part: Part) -> str:
            return f"{value_text(part.kind, part.value)} {tolerance_text(part.kind, part.value, part.tolerance)}"

        rows = [[new.ref, text(old), text(new), f"{new.value / old.value - 1:+.1%}"] for old, new in self.changes]
        return [["Part", "Before", "After", "Change"], *rows] if rows else []

    def _figure_rows(self) -> list[list[str]]:
        assert self.before.verdict
        assert self.after.verdict
        before, after = (summary.requirement_rows(each) for each in (self.before.verdict, self.after.verdict))
        rows = [[*new[:2], old[2], *new[2:]] for old, new in zip(before, after, strict=True)]
        rows[0][2:4] = "Before", "After"
        both = {"Peak gain": [summary.db_text(each.peak_db) for each in (self.before.verdict, self.after.verdict)]}
        if self.before.yield_estimate and self.yield_estimate:
            both["Yield"] = [f"{each.estimate:.1%}" for each in (self.before.yield_estimate, self.yield_estimate)]
        return [*rows, *([label, "", *texts, *[""] * (len(rows[0]) - 4)] for label, texts in both.items())]

    def __str__(self) -> str:
        after, circuit = self.after, self.after.circuit
        assert after.outcome
        ports = f"From {circuit.input.name} to {circuit.output.name}; {summary.ends_text(circuit)}."
        outcome = [summary.verdict_line(after.outcome), summary.yield_line(after.outcome)]
        if not after.outcome.verdict.meets_spec:
            outcome.append("These values are the nearest found. Allow a finer series, fix fewer parts, or add a stage.")
        return summary.paragraphs(
            [
                summary.wrapped("", [after.name, ports, *after.notes, self._headline()]),
                summary.table_lines(self._change_rows()),
                summary.table_lines(self._figure_rows()),
                summary.wrapped("Warning: ", after.warnings),
                summary.wrapped("", filter(None, outcome)),
            ]
        )

    def __repr__(self) -> str:
        outcome = "meets the spec" if self.meets_spec else "does NOT meet the spec"
        return f"<Tuning: {self.after.name!r}, {len(self.changes)} of {len(self.parts)} parts changed. It {outcome}.>"


def _deck(bench: Bench, mask: Mask) -> str:
    if bench.nonlinear:
        return deck_text(bench.text(), [*figures_script(mask, bench.circuit), "if $?batchmode", "  quit", "end"])
    return bench_text(bench.circuit, mask, bench.title, bench.maker, bench.spec)
