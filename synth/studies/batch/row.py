"""One row of a batch: what a worker is sent, and what it sends back."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

from synth.errors import InputError, SurroundingsError, SynthError
from synth.export.summary import bench_summary, verdict_line, yield_line
from synth.inputs.text import supplied_files
from synth.spec.keys import Spec

MET, MISSED, BAD_INPUT, FAILED = 0, 1, InputError.exit_status, SurroundingsError.exit_status
STATUS_WORDS = {MET: "met", MISSED: "not met", BAD_INPUT: "bad input", FAILED: "failed"}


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
class Outcome:
    exit_status: int
    """What `synth design` gives for this row."""
    figures: dict[str, Any] = field(default_factory=dict)
    """Plain values for the summary, by column; empty where there is no design."""
    messages: tuple[str, ...] = ()
    """Why the row has no design or misses its spec, or that its yield is low; and the design's warnings."""

    @classmethod
    def of_error(cls, error: BaseException) -> "Outcome":
        if isinstance(error, SynthError):
            return cls(error.exit_status, messages=(str(error),))
        return cls(FAILED, messages=(f"{type(error).__name__}: {error}",))


def design_row(job: Job) -> tuple[Outcome, dict[str, str | bytes]]:
    """Runs in a worker. The files go back to the parent, which writes them."""
    # The parent has no use for the simulator.
    from synth.pipeline.main import design

    try:
        with supplied_files(job.inputs):
            result = design(job.spec, engine=job.engine)
            files = result.files(report=job.report)
    except SynthError as error:
        return Outcome.of_error(error), {}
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
        return Outcome(MISSED, figures, (verdict_line(result.outcome), *result.warnings)), files
    low = [yield_line(result.outcome)] if result.outcome.has_low_yield else []
    failing = [bench_summary(result)] if result.outcome.most_fail_on_bench else []
    return Outcome(MET, figures, (*low, *failing, *result.warnings)), files
