"""The result of an analysis, and its files."""

import math
from contextlib import suppress
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from synth.arrays import Floats
from synth.errors import InputError
from synth.export.balance_text import conversion_line
from synth.export.csv_text import csv_text
from synth.export.design_json import json_text, read_record
from synth.export.folder import write_study
from synth.studies.analyze.measurements import Measurements
from synth.studies.analyze.screen import screen


@dataclass(frozen=True, repr=False)
class Analysis(Measurements):
    """Printing it gives the screen of `synth analyze`."""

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
        return {key: _plain(value) for key, value in {**plain, "warnings": self.warnings}.items()}

    def save(self, folder: str | PathLike[str], report: bool = True) -> list[Path]:
        """Write analysis.json, the curves as CSV, and unless told not to, the report and its pictures."""
        curves, time = self.curves, self.time
        files = {
            "analysis.json": json_text(self.as_json()),
            "curves.csv": _table(
                frequency_hz=curves.frequencies_hz,
                gain_db=curves.gain_db,
                phase_deg=curves.phase_deg,
                delay_s=curves.delay_s,
            ),
        }
        if time:
            files["time.csv"] = _table(time_s=time.times_s, input_v=time.input_v, output_v=time.output_v)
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
                checked_with=self.checked_with,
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
        return screen(self)

    def __repr__(self) -> str:
        outcome = {None: "has no spec", True: "meets the spec", False: "does NOT meet the spec"}[self.meets_spec]
        return f"<Analysis: {self.name!r}, {len(self.parts)} parts. It {outcome}.>"


def _table(**columns: Floats) -> str:
    return csv_text([list(columns), *zip(*(column.tolist() for column in columns.values()), strict=True)])


def _plain(value: Any) -> Any:
    """As JSON gives it back: lists for tuples, and null for a figure that has no finite value."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
