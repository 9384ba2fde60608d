"""The fourth step: what there is to know of a finished circuit besides its verdict."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from synth.analysis.opamp_need import least_gbw_hz, opamp_trial, suitable_parts
from synth.analysis.soundness import LEAST_INPUT_OHM, MOST_PEAK_DB
from synth.analysis.sweep import check_builtin, stopband_resonances_hz
from synth.analysis.transient import step_response, transfer_step_response
from synth.arrays import decibels
from synth.circuit.catalogue import catalogue
from synth.circuit.circuit import Circuit
from synth.circuit.conditions import at_temperature, with_opamp
from synth.circuit.grades import closest_sold, practical_range
from synth.export.record import OpAmpNeed
from synth.inputs.stock import skipped_rows
from synth.mask.mask import Mask
from synth.mask.quantities import Attenuation
from synth.mask.verdict import Verdict
from synth.pipeline import facts
from synth.pipeline.bench import Assessment
from synth.pipeline.crystal_figures import crystal_facts
from synth.pipeline.parts import Candidate, is_textbook, is_wound
from synth.pipeline.real_parts import real_part_remarks, real_part_risks
from synth.pipeline.two_way import two_way_remarks
from synth.solver.accurate import solve
from synth.solver.dynamics import TooStiffError
from synth.spec.keys import KIND_NAMES
from synth.spec.rules import idle_keys
from synth.tuning.trimming import Trimming, plan_trimming

_CLIMB_DB = 6.0
"""A rise out of band that is worth a warning."""
_HOPELESS_YIELD, _QUICK_SAMPLES = 0.5, 500
_GBW_SPREAD = 0.2
_NOTABLE_LOSS_DB = 0.5
_WIDE_SPREAD = 1000.0


def opamp_need(circuit: Circuit, mask: Mask, verdict: Verdict) -> OpAmpNeed | None:
    if not (circuit.opamps and circuit.models.opamp.is_ideal and verdict.meets_spec):
        return None
    meets = opamp_trial(circuit, mask)
    least_hz = least_gbw_hz(meets, mask.centre_hz)
    return OpAmpNeed(least_hz, suitable_parts(meets, least_hz, differential=circuit.opamps[0].is_differential))


def temperature_ends(candidate: Candidate) -> list[facts.AtTemperature]:
    """For a circuit that meets the spec as it is."""
    circuit, spec = candidate.circuit, candidate.spec
    conditions = {end_c: at_temperature(spec, end_c, circuit) for end_c in spec.temperature if candidate.meets_spec}
    return [
        facts.AtTemperature(end_c, check_builtin(condition.applied_to(circuit), candidate.mask))
        for end_c, condition in conditions.items()
    ]


def remarks(candidate: Candidate) -> Iterator[facts.Fact]:
    """What is good to know, and no cause for worry."""
    exact, circuit = candidate.exact, candidate.circuit
    if candidate.approach.is_plain and is_wound(candidate.spec, circuit):
        yield facts.WoundInductors()
    yield from real_part_remarks(candidate)
    for kind, name in KIND_NAMES.items():
        if any(part.kind == kind for part in circuit.parts) and (lines := skipped_rows(candidate.spec, kind)):
            yield facts.RowsSkipped(f"{name}s", lines)
    yield from crystal_facts(candidate)
    if candidate.spec.is_two_way:
        yield from two_way_remarks(circuit, candidate.mask)
    if exact.favours_stopband:
        yield facts.StopbandFavoured()
    if exact.ideal.variant:
        yield facts.EvenOrderForm(exact.ideal.variant)
    if exact.cascade and sum(section.form.inverts for section in exact.cascade.sections) % 2:
        yield facts.Inverts()
    if exact.cascade and (loss_db := 20 * math.log10(circuit.drive)) >= _NOTABLE_LOSS_DB:
        yield facts.SourceDivides(loss_db)
    if (entry := catalogue().get(circuit.models.opamp.name)) and entry.assumed_figures():
        yield facts.AssumedFigures(entry.model.name, entry.assumed_figures())


def risks(candidate: Candidate, verdict: Verdict) -> Iterator[facts.Fact]:
    """What the verdict does not cover, and keys that had no effect."""
    spec, circuit, mask = candidate.spec, candidate.circuit, candidate.mask
    yield from (facts.IdleKey(*each) for each in idle_keys(spec, spec.topology).items())
    if unknown := sorted({ref for ref, _ in spec.part_tolerance} - {part.ref for part in circuit.parts}):
        yield facts.UnknownParts(tuple(unknown))
    yield from real_part_risks(candidate)
    yield from hard_values(replace(circuit, parts=circuit.own_parts))
    unlisted = [part for part in circuit.parts if not (part.product and part.product.tolerance == part.tolerance)]
    if too_close := [part for part in unlisted if 0 < part.tolerance < closest_sold(part.kind, part.value)]:
        yield facts.NotSoldSoClose(tuple(too_close))
    if verdict.meets_spec and candidate.lost_traits:
        yield traits_lost(candidate)
    if not circuit.opamps and stopband_resonances_hz(circuit, mask).size:
        yield facts.StopbandSpikes(candidate.misses_by_a_spike)
    if verdict.meets_spec and circuit.models.opamp.gbw_hz:
        yield from _bandwidth_spread(circuit, mask)
    ends_in_passband = any(band.high_hz == mask.span_hz[1] for band in mask.passbands)
    if not ends_in_passband:
        yield from _stopband_climb(circuit, mask, verdict)


def trimming_of(candidate: Candidate) -> Trimming | None:
    spec, circuit, mask = candidate.spec, candidate.circuit, candidate.mask
    if not (spec.trim and candidate.meets_spec):
        return None
    return plan_trimming(
        circuit, mask, spec.trim, samples=spec.samples, seed=spec.seed, distribution=spec.distribution, spec=spec
    )


def trimming_remarks(candidate: Candidate, trimming: Trimming | None) -> Iterator[facts.Fact]:
    circuit = candidate.circuit
    if candidate.spec.trim and candidate.spec.samples and candidate.meets_spec and not trimming:
        yield facts.TrimmingInVain()
    if trimming and any(part.kind == "L" and not circuit.model_of(part).q for part in circuit.parts):
        yield facts.ReadingsAreLossless()


def needs_trimming(found: Assessment) -> bool:
    """Whether fixed parts cannot give a yield. It is not asked of a design that was left no margin on purpose."""
    candidate, spec = found.candidate, found.candidate.spec
    is_resonant = candidate.exact.ideal.band in ("bandpass", "bandstop")
    had_the_choice = is_resonant or (spec.prefer == "yield" and not spec.order and spec.margin == "balanced")
    if spec.trim or is_textbook(spec, candidate.exact) or not (had_the_choice and candidate.meets_spec):
        return False
    if found.stated_yield.estimate >= _HOPELESS_YIELD:
        return False
    parts = (replace(p, tolerance=min(p.tolerance, closest_sold(p.kind, p.value))) for p in candidate.circuit.parts)
    closest = replace(candidate, circuit=replace(candidate.circuit, parts=tuple(parts)))
    return Assessment(closest, min(found.samples, _QUICK_SAMPLES)).stated_yield.estimate < _HOPELESS_YIELD


def traits_lost(candidate: Candidate) -> facts.TraitsLost:
    fact, ideal = (
        facts.TraitsLost(candidate.spec.family, candidate.lost_traits),
        candidate.exact.ideal.transfer_function,
    )
    if "overshoot" in candidate.lost_traits:
        with suppress(TooStiffError):
            steps = step_response(candidate.circuit), transfer_step_response(ideal.zeros, ideal.poles, ideal.log_gain)
            return replace(fact, overshoot_percent=(steps[0].overshoot_percent or 0, steps[1].overshoot_percent or 0))
    return fact


def hard_values(circuit: Circuit) -> Iterator[facts.Fact]:
    for kind in sorted({part.kind for part in circuit.parts}):
        low, high = practical_range(circuit, kind)
        parts = [part for part in circuit.parts if part.kind == kind]
        values = [part.value for part in parts]
        if outside := [part for part in parts if not low * (1 - 1e-9) <= part.value <= high * (1 + 1e-9)]:
            yield facts.OutOfRange(tuple(outside), (low, high), bool(circuit.opamps))
        elif kind == "L" and max(values) > _WIDE_SPREAD * min(values):
            yield facts.WideSpread(max(values) / min(values))


def _bandwidth_spread(circuit: Circuit, mask: Mask) -> Iterator[facts.Fact]:
    """Values that are corrected for an op-amp depend on it, and a data sheet's gain-bandwidth is only typical."""
    opamp = circuit.models.opamp
    conditions = {
        side: with_opamp(circuit.models, replace(opamp, gbw_hz=factor * (opamp.gbw_hz or 0)))
        for side, factor in (("lower", 1 - _GBW_SPREAD), ("higher", 1 + _GBW_SPREAD))
    }
    lost = [side for side, each in conditions.items() if not check_builtin(each.applied_to(circuit), mask).meets_spec]
    if lost:
        yield facts.LeansOnBandwidth(_GBW_SPREAD, tuple(lost))


def bench_risks(found: Assessment) -> Iterator[facts.Fact]:
    """What an active filter does to its source and its op-amps, and outside its passband."""
    if not (sound := found.soundness):
        return
    if sound.input_ohm < LEAST_INPUT_OHM and not found.candidate.spec.min_input_impedance:
        yield facts.LowInputImpedance(sound.input_ohm)
    if heavy := sound.heavy_loads:
        yield facts.HeavyLoad(heavy[0], sound.load_ohm[heavy[0]])
    if sound.peak_db > MOST_PEAK_DB:
        yield facts.PeakOutOfBand(sound.peak_db, sound.peak_hz)


def _lowest_resonance_hz(circuit: Circuit) -> float:
    return min(filter(None, (circuit.model_of(part).srf_hz for part in circuit.parts)), default=0.0)


def _stopband_climb(circuit: Circuit, mask: Mask, verdict: Verdict) -> Iterator[facts.Fact]:
    """Output resistance and self-resonance let a signal round the filter, inside the judged range or above it."""
    limit_hz = circuit.models.opamp.gbw_hz if circuit.opamps else _lowest_resonance_hz(circuit)
    if not (limit_hz and mask.stopbands):
        return
    highest = max(mask.of(Attenuation), key=lambda each: each.bands[0].high_hz)
    (band,) = highest.bands
    frequencies = np.geomspace(band.low_hz, max(10 * limit_hz, band.high_hz), 400)
    loss_db = verdict.peak_db - decibels(solve(circuit, frequencies).gain)
    climb_db = np.maximum.accumulate(loss_db) - loss_db
    shallow = np.flatnonzero((climb_db > _CLIMB_DB) & (loss_db < highest.limit - 1))
    if shallow.size:
        from_hz, worst = float(frequencies[shallow[0]]), shallow[loss_db[shallow].argmin()]
        least = float(loss_db[worst]), float(frequencies[worst])
        has_leads = any(part.kind == "C" and circuit.model_of(part).srf_hz for part in circuit.parts)
        fact = facts.StopbandClimbs(bool(circuit.opamps), highest.limit, from_hz, from_hz <= band.high_hz, *least)
        yield replace(fact, resonant="parts") if has_leads else fact
