"""The bench check of a finished design: how it fares, and where it fails, what would do."""

from dataclasses import replace

from synth.errors import InputError
from synth.export.record import BenchCheck, BenchYield, Redesign
from synth.export.summary import misses
from synth.pipeline.bench import Assessment, assumed_keys, stating, what_would_do
from synth.pipeline.fewest_parts import SAMPLES
from synth.pipeline.selection import Progress, select

_MOST_SAMPLES = 20_000
"""Assumed parts do not deserve a closer estimate than this gives."""
_QUICK_PARTS = 30
"""A larger circuit takes seconds to design again, too long for a remark that nobody asked for."""


def bench_check(found: Assessment, progress: Progress | None = None) -> BenchCheck:
    found = found if found.samples <= _MOST_SAMPLES else replace(found, samples=_MOST_SAMPLES)
    conditions, sound = assumed_keys(found.candidate.circuit, found.on_bench), found.soundness
    missed = misses(found.bench_verdict)
    if sound and sound.oscillates_at and found.bench_verdict.stable:
        missed.append(f"it oscillates at {sound.oscillates_at:g} times the typical gain-bandwidth")
    estimate = found.bench_yield if found.samples else None
    falls_short = not found.bench_verdict.meets_spec
    return BenchCheck(
        meets_spec=found.holds_on_bench,
        yield_estimate=BenchYield(estimate.estimate, estimate.low, estimate.high, estimate.samples)
        if estimate
        else None,
        conditions=conditions,
        misses=tuple(missed),
        measured=found.bench_verdict.measured,
        needs=what_would_do(found) if falls_short else {},
        redesign=_redesign(found, conditions, progress) if falls_short else None,
        input_ohm=sound.input_ohm if sound else None,
        opamp_load_ohm=sound.load_ohm if sound else {},
    )


def _redesign(found: Assessment, conditions: dict[str, float], progress: Progress | None) -> Redesign | None:
    if not conditions or len(found.candidate.circuit.parts) > _QUICK_PARTS:
        return None
    try:
        selection = select(stating(found.candidate.spec, conditions), progress, best_attempt=False)
    except InputError:
        return None
    built = selection.candidate
    again = selection.assessment or Assessment(built, SAMPLES)
    share = again.stated_yield.estimate if built.meets_spec and found.samples else None
    return Redesign(built.meets_spec, built.order, len(built.circuit.parts), -built.verdict.dip_db, share)
