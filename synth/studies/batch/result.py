"""A batch's rows: what a worker is sent, what it sends back, and the summary and the screen of them all."""

import hashlib
import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from synth.errors import InputError, SurroundingsError, SynthError
from synth.export.csv_text import csv_text
from synth.export.summary import bench_summary, checked_text, paragraphs, table_lines, verdict_line, wrapped, yield_line
from synth.inputs.text import supplied_files
from synth.spec.keys import Spec

MET, MISSED, BAD_INPUT, FAILED = 0, 1, InputError.exit_status, SurroundingsError.exit_status
STATUS_WORDS = {MET: "met", MISSED: "not met", BAD_INPUT: "bad input", FAILED: "failed"}
_FIGURES = (
    *("family", "topology", "order", "parts", "opamps", "ripple_db", "attenuation_db"),
    *("insertion_loss_db", "return_loss_db", "peak_gain_db", "yield", "checked_with"),
)
_MOST_ROWS_SHOWN = 40
_LONGEST_NAME_SHOWN = 22


@dataclass(frozen=True)
class Job:
    spec: Spec
    report: bool
    engine: str | None
    inputs: Mapping[str, bytes]
    """The files that the spec names, by path, since a worker may not see our disk."""

    @property
    def fingerprint(self) -> str:
        """Equal for two jobs that give the same files."""
        hashes = {path: hashlib.sha256(data).hexdigest() for path, data in self.inputs.items()}
        facts = [version("filter-synth"), self.spec.as_given(), self.report, self.engine, hashes]
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True)
class RowOutcome:
    exit_status: int
    """What `synth design` gives for this row."""
    figures: dict[str, Any] = field(default_factory=dict)
    """Plain values for the summary, by column; empty where there is no design."""
    messages: tuple[str, ...] = ()
    """Why the row has no design or misses its spec, or that its yield is low; and the design's warnings."""

    @classmethod
    def of_error(cls, error: BaseException) -> "RowOutcome":
        if isinstance(error, SynthError):
            return cls(error.exit_status, messages=(str(error),))
        return cls(FAILED, messages=(f"{type(error).__name__}: {error}",))


def design_row(job: Job) -> tuple[RowOutcome, dict[str, str | bytes]]:
    """Runs in a worker. The files go back to the parent, which writes them."""
    # The parent has no use for the simulator.
    from synth.pipeline.main import design

    try:
        with supplied_files(job.inputs):
            result = design(job.spec, engine=job.engine)
            files = result.files(report=job.report)
    except SynthError as error:
        return RowOutcome.of_error(error), {}
    figures = {
        "family": result.family,
        "topology": result.topology,
        "order": result.order,
        "parts": len(result.parts),
        "opamps": len(result.circuit.opamps),
        **result.measured,
        "yield": result.yield_estimate.estimate if result.yield_estimate else None,
        "checked_with": result.checked_with,
    }
    if not result.meets_spec:
        return RowOutcome(MISSED, figures, (verdict_line(result.outcome), *result.warnings)), files
    low = [yield_line(result.outcome)] if result.outcome.has_low_yield else []
    failing = [bench_summary(result)] if result.outcome.most_fail_on_bench else []
    return RowOutcome(MET, figures, (*low, *failing, *result.warnings)), files


@dataclass(frozen=True)
class RowResult:
    line: int
    """In the table's file."""
    name: str
    folder: Path | None
    """Where its design is; None if it has none."""
    outcome: RowOutcome
    resumed: bool = False
    """An earlier run had designed it."""

    @property
    def status(self) -> str:
        return STATUS_WORDS[self.outcome.exit_status]

    def as_json(self) -> dict[str, Any]:
        """The row of the summary."""
        return {
            "line": self.line,
            "name": self.name,
            "status": self.status,
            **{name: self.outcome.figures.get(name) for name in _FIGURES},
            "folder": self.folder.name if self.folder else None,
            "message": " ".join(self.outcome.messages),
        }


@dataclass(frozen=True, repr=False)
class BatchResult:
    """Printing it gives a table of the rows."""

    rows: tuple[RowResult, ...]
    summary: Path

    @property
    def exit_status(self) -> int:
        """That of the worst row."""
        return max(row.outcome.exit_status for row in self.rows)

    @property
    def meets_spec(self) -> bool:
        return self.exit_status == MET

    def as_json(self) -> dict[str, Any]:
        rows = [{**row.as_json(), "resumed": row.resumed} for row in self.rows]
        return {"meets_spec": self.meets_spec, "summary": str(self.summary), "rows": rows}

    def __str__(self) -> str:
        """Every row of a short table; of a long one, the worst."""
        shown = sorted(_worst_first(self.rows)[:_MOST_ROWS_SHOWN], key=lambda row: row.line)
        table = table_lines([["Line", "Name", "Result", "Design", "Order", "Parts", "Yield"], *map(_cells, shown)])
        if more := len(self.rows) - len(shown):
            table.append(f"  and {more} more, none worse")
        messages = [line for row in shown for line in wrapped(f"Line {row.line}: ", row.outcome.messages)]
        resumed = sum(row.resumed for row in self.rows)
        kept = f" ({resumed} kept from an earlier run)" if resumed else ""
        engines = sorted({row.outcome.figures["checked_with"] for row in self.rows if row.outcome.figures})
        ending = " ".join([f"Rows: {_counts(self.rows)}{kept}.", *map(checked_text, engines)])
        return paragraphs([table, messages, wrapped("", [ending])])

    def __repr__(self) -> str:
        return f"<BatchResult: {_counts(self.rows)}>"


def summary_text(rows: tuple[RowResult, ...]) -> str:
    table = [row.as_json() for row in rows]
    cells = ([round(cell, 4) + 0.0 if isinstance(cell, float) else cell for cell in row.values()] for row in table)
    return csv_text([list(table[0]), *cells])


def _worst_first(rows: tuple[RowResult, ...]) -> list[RowResult]:
    return sorted(rows, key=lambda row: (-row.outcome.exit_status, not row.outcome.messages))


def _counts(rows: tuple[RowResult, ...]) -> str:
    counts = Counter(row.status for row in _worst_first(rows))
    return ", ".join(f"{count} {status}" for status, count in counts.items())


def _cells(row: RowResult) -> list[str]:
    known = [str(row.line), row.name[:_LONGEST_NAME_SHOWN], row.status]
    if not (figures := row.outcome.figures):
        return [*known, "", "", "", ""]
    share = "" if figures["yield"] is None else f"{figures['yield']:.1%}"
    return [*known, f"{figures['family']} {figures['topology']}", str(figures["order"]), str(figures["parts"]), share]
