"""All that a judgement finds, as the record that every screen and file is made from, with its notes and warnings."""

from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from synth.analysis.balance import mode_conversion
from synth.analysis.edges import skirt_edges_hz
from synth.analysis.large_signal import large_signal_of
from synth.analysis.ratings import ratings_of
from synth.analysis.soundness import LEAST_INPUT_OHM, MOST_PEAK_DB, least_gbw_hz, opamp_trial, suitable_parts
from synth.analysis.stages import StageReport, measured_stages
from synth.analysis.sweep import check_builtin, stopband_resonances_hz
from synth.analysis.transient import step_response, transfer_step_response
from synth.approximation.approximation import responses_of
from synth.approximation.families import BY_NAME
from synth.arrays import decibels
from synth.circuit.catalogue import catalogue, opamp_model, rails_of
from synth.circuit.circuit import Part
from synth.circuit.conditions import at_temperature
from synth.circuit.grades import closest_sold, practical_range
from synth.circuit.rewiring import sides_of
from synth.errors import InputError
from synth.export.record import OpAmpNeed, Record
from synth.export.summary import misses
from synth.mask.quantities import Attenuation, Ripple
from synth.notes import Note, first_few, warning
from synth.pipeline.judgement import Judgement
from synth.pipeline.problem import is_wound
from synth.pipeline.real_parts import real_part_notes
from synth.realization.single_supply import supply_notes, without_supply
from synth.realization.topology import topology_named
from synth.realization.two_way import two_way_notes
from synth.solver.accurate import solve
from synth.solver.dynamics import TooStiffError
from synth.spec.keys import DEFAULT_OPAMP_GAIN_DB, DEFAULT_OPAMP_ROUT, KEYS, UNITS, Spec
from synth.spec.rules import idle_keys
from synth.spec.units import HALF_POWER_DB, format_hz, format_quantity

_CLIMB_DB = 6.0
"""A rise out of band that is worth a warning."""
_GBW_SPREAD = 0.2
_WIDE_SPREAD = 1000.0
_AT_A_SPIKE = 0.01
"""A miss this near to a sharp resonance, as a share of its frequency, is that resonance."""
_TRAITS = {"monotonic": "smooth passband", "skirt": "steady skirt", "delay": "flat delay", "overshoot": "clean step"}


def record_of(asked: Spec, found: Judgement, stages: Sequence[StageReport], notes: Iterable[Note]) -> Record:
    """Work out every finding. `stages` are as planned, and `notes` say how the values came about."""
    circuit, mask = found.circuit, found.mask
    drops_db = (min(each.limit for each in mask.of(Ripple)), HALF_POWER_DB)
    peak_db = check_builtin(circuit, mask).peak_db
    ripple_edge_hz, cutoff_hz = skirt_edges_hz(circuit, mask, [peak_db - db for db in drops_db])
    every_note = [*notes, *notes_on(found)]
    remarks = [note for note in every_note if note.level != "warning"]
    warnings = sorted(
        (note for note in every_note if note.level == "warning"), key=lambda note: note.code not in ("edited", "engine")
    )
    filled = _defaults_filled_in(asked, found)
    return Record(
        spec=replace(asked, **filled),
        assumed=tuple(key for key in KEYS if (key in filled or KEYS[key].default_yields) and not asked.states(key)),
        mask=mask,
        approximation=found.ideal,
        topology=found.spec.topology,
        circuit=circuit,
        verdict=found.verdict,
        checked_with=found.checked.checked_with,
        maker=found.maker,
        yield_estimate=found.yield_estimate,
        trimming=found.trimming,
        needs_trimming=found.needs_trimming,
        bench=found.bench,
        large_signal=found.large_signal,
        ripple_edge_hz=ripple_edge_hz,
        cutoff_hz=cutoff_hz,
        stages=_stages(found, stages),
        opamp_need=_opamp_need(found),
        ratings=ratings_of(circuit, mask, asked.power) if asked.power and not circuit.opamps else (),
        mode_conversion=mode_conversion(circuit, mask, seed=asked.seed, distribution=asked.distribution),
        notes=tuple(note.text for note in remarks),
        details=tuple(place for place, note in enumerate(remarks) if note.level == "detail"),
        warnings=tuple(note.text for note in warnings),
    )


def _defaults_filled_in(asked: Spec, found: Judgement) -> dict[str, Any]:
    """Return the keys whose defaults depend on the circuit. A catalogue part's figures stay the catalogue's."""
    circuit, is_generic = found.circuit, opamp_model(asked).name in ("ideal", "generic")
    filled = {"source": circuit.source_ohm, "load": circuit.load_ohm or "open", "up_to": found.mask.span_hz[1]}
    for key, usual in (("opamp_gain", DEFAULT_OPAMP_GAIN_DB), ("opamp_rout", DEFAULT_OPAMP_ROUT)):
        filled[key] = usual if is_generic and not asked.states(key) else getattr(asked, key)
    return filled


def _stages(found: Judgement, planned: Sequence[StageReport]) -> tuple[StageReport, ...]:
    bare, built = without_supply(found.circuit), list[StageReport]()
    if len(planned) != len(bare.blocks):
        return ()
    for side, ideal in zip(sides_of(bare) if found.spec.is_two_way else [bare], responses_of(found.ideal), strict=True):
        built += measured_stages(planned[len(built) :][: len(side.blocks)], side, found.mask, ideal.reference_hz)
    return tuple(built)


def _opamp_need(found: Judgement) -> OpAmpNeed | None:
    circuit, mask = found.circuit, found.mask
    if found.maker or not (circuit.opamps and circuit.models.opamp.is_ideal and found.verdict.meets_spec):
        return None
    meets = opamp_trial(circuit, mask)
    least_hz = least_gbw_hz(meets, mask.centre_hz)
    names = suitable_parts(meets, least_hz, differential=circuit.opamps[0].is_differential)
    return OpAmpNeed(least_hz, tuple(name for name in names if _suits_supply(found, name)))


def _suits_supply(found: Judgement, name: str) -> bool:
    """Tell whether a catalogue op-amp works on the stated supply, and takes the stated signal."""
    spec, circuit = found.spec, found.circuit
    if not (spec.supply or spec.signal):
        return True
    try:
        rails = rails_of(replace(spec, opamp=name))
    except InputError:
        return False
    fitted = circuit.with_opamp(catalogue()[name].model)
    return large_signal_of(fitted, found.mask, rails, None).largest_signal_v > (spec.signal or 0)


def notes_on(found: Judgement) -> Iterator[Note]:
    """Yield all that follows from the circuit and the spec alone, however the values were chosen."""
    spec, circuit, mask = found.spec, found.circuit, found.mask
    yield from (warning("engine", text) for text in found.checked.warnings)
    yield from idle_key_notes(spec, spec.topology)
    if unknown := sorted({ref for ref, _ in spec.part_tolerance} - {part.ref for part in circuit.parts}):
        yield warning("idle", f"part_tolerance names {', '.join(unknown)}, which this circuit does not have.")
    if is_wound(spec, circuit):
        yield Note(
            "wound",
            "The inductors carry power, so they are taken as wound to value. State inductors to choose from a series.",
        )
    yield from real_part_notes(spec, circuit, mask)
    if spec.is_two_way:
        yield from two_way_notes(circuit, mask)
    yield from topology_named(spec.topology).notes(spec, found.ideal, circuit, mask)
    if (entry := catalogue().get(circuit.models.opamp.name)) and entry.assumed_figures():
        figures = f"the {entry.model.name}'s {' or '.join(entry.assumed_figures())}"
        yield Note("assumed", f"The catalogue has no source for {figures}; an assumed figure stands in.")
    for check in (_hard_values, _not_sold, _spikes, _bandwidth_spread, _stopband_climb):
        yield from check(found)
    yield from supply_notes(spec, circuit, mask)
    for check in (_headroom, _loading, _trimming, _temperature):
        yield from check(found)


def is_awkward(found: Judgement) -> bool:
    """Tell whether the circuit has values that are hard to buy, heavy loads, or a peak outside its passband."""
    return any(_hard_values(found)) or any(_loading(found))


def idle_key_notes(spec: Spec, topology: str, among: Container[str] = KEYS) -> Iterator[Note]:
    for key, circumstance in idle_keys(spec, topology).items():
        if key in among:
            yield warning("idle", f"{key} has no effect {circumstance}.")


def traits_lost(found: Judgement, traits: tuple[str, ...]) -> Note:
    text = f"With these parts the {BY_NAME[found.spec.family].title} response does not keep its "
    text += " or its ".join(_TRAITS[trait] for trait in traits)
    if "overshoot" in traits:
        with suppress(TooStiffError):
            ideal = found.ideal.transfer_function
            built_percent = step_response(found.circuit).overshoot_percent or 0
            ideal_percent = transfer_step_response(ideal.zeros, ideal.poles, ideal.log_gain).overshoot_percent or 0
            text += f": it overshoots by {built_percent:.1f}%, and the ideal by {ideal_percent:.1f}%"
    return warning("traits", f"{text}. A looser mask or finer values would help.")


def misses_by_a_spike(found: Judgement) -> bool:
    missed_hz = [check.at_hz for check in found.verdict.misses if isinstance(check.requirement, Attenuation)]
    if found.circuit.opamps or not missed_hz:
        return False
    spikes_hz = stopband_resonances_hz(found.circuit, found.mask)
    return any(abs(at_hz / spike_hz - 1) < _AT_A_SPIKE for at_hz in missed_hz for spike_hz in spikes_hz)


def _named(part: Part) -> str:
    return f"{part.ref} = {format_quantity(part.value, UNITS[part.kind], 3)}"


def _hard_values(found: Judgement) -> Iterator[Note]:
    circuit = found.circuit
    for kind in sorted({part.kind for part in circuit.own_parts}):
        low, high = practical_range(circuit, kind)
        parts = [part for part in circuit.own_parts if part.kind == kind]
        spread = max(part.value for part in parts) / min(part.value for part in parts)
        if outside := [_named(part) for part in parts if not low * (1 - 1e-9) <= part.value <= high * (1 + 1e-9)]:
            limits = " to ".join(format_quantity(limit, UNITS[kind]) for limit in (low, high))
            way_out = "Change source and load, or the topology."
            if circuit.opamps:
                way_out = "Large ones need low-leakage capacitors and FET inputs; small ones, fast op-amps or a ladder."
            yield warning("values", f"Hard to build: {first_few(outside)}, outside the practical {limits}. {way_out}")
        elif kind == "L" and spread > _WIDE_SPREAD:
            yield warning(
                "values",
                f"Hard to build: the inductors span a ratio of {spread:,.0f}, so the large ones will resonate by "
                "themselves. A narrow band-pass is better as topology = coupled-resonator.",
            )


def _not_sold(found: Judgement) -> Iterator[Note]:
    too_close = [
        f"{_named(part)} at {part.tolerance:g}% (sold at {closest:g}%)"
        for part in found.circuit.parts
        if 0 < part.tolerance < (closest := closest_sold(part.kind, part.value))
        and not (part.product and part.product.tolerance == part.tolerance)
    ]
    if too_close:
        advice = "The yield counts on it, so measure and select these parts."
        yield warning("tolerances", f"Closer than ordinary stock: {first_few(too_close)}. {advice}")


def _spikes(found: Judgement) -> Iterator[Note]:
    if not found.circuit.opamps and stopband_resonances_hz(found.circuit, found.mask).size:
        cause = "rounding opens" if misses_by_a_spike(found) else "tolerances open, unseen by the yield,"
        yield warning(
            "spikes",
            f"With lossless parts, {cause} very narrow spikes in the stopband of such a ladder. "
            "Real inductors damp them, so state inductor_q.",
        )


def _bandwidth_spread(found: Judgement) -> Iterator[Note]:
    """Values that are corrected for an op-amp depend on it, and a data sheet's gain-bandwidth is only typical."""
    circuit, opamp, sides = found.circuit, found.circuit.models.opamp, []
    if not (opamp.gbw_hz and found.verdict.meets_spec):
        return
    for side, factor in (("lower", 1 - _GBW_SPREAD), ("higher", 1 + _GBW_SPREAD)):
        other = circuit.with_opamp(replace(opamp, gbw_hz=factor * opamp.gbw_hz))
        if not check_builtin(other, found.mask).meets_spec:
            sides.append(side)
    if sides:
        yield warning(
            "bandwidth",
            f"The spec is missed if the gain-bandwidth is {_GBW_SPREAD:.0%} {' or '.join(sides)}, as it may be from "
            "part to part; the yield does not count that. A faster op-amp, or a higher order, makes it matter less.",
        )


def _stopband_climb(found: Judgement) -> Iterator[Note]:
    """Output resistance and self-resonance let a signal round the filter, inside the judged range or above it."""
    circuit, mask = found.circuit, found.mask
    resonances_hz = filter(None, (circuit.model_of(part).srf_hz for part in circuit.parts))
    limit_hz = circuit.models.opamp.gbw_hz if circuit.opamps else min(resonances_hz, default=None)
    if not (limit_hz and mask.stopbands) or any(band.high_hz == mask.span_hz[1] for band in mask.passbands):
        return
    highest = max(mask.of(Attenuation), key=lambda each: each.bands[0].high_hz)
    (band,) = highest.bands
    frequencies = np.geomspace(band.low_hz, max(10 * limit_hz, band.high_hz), 400)
    loss_db = found.verdict.peak_db - decibels(solve(circuit, frequencies).gain)
    climb_db = np.maximum.accumulate(loss_db) - loss_db
    shallow = np.flatnonzero((climb_db > _CLIMB_DB) & (loss_db < highest.limit - 1))
    if not shallow.size:
        return
    from_hz, worst = frequencies[shallow[0]], shallow[loss_db[shallow].argmin()]
    cause, cure = "the op-amps' output resistance", "A faster op-amp, MFB sections or an RC after the filter"
    if not circuit.opamps:
        has_leads = any(part.kind == "C" and circuit.model_of(part).srf_hz for part in circuit.parts)
        resonant = "parts" if has_leads else "inductors"
        cause, cure = f"the {resonant}' self-resonance", f"Better {resonant}"
    place = "" if from_hz <= band.high_hz else ", above up_to, where it is not judged"
    yield warning(
        "climb",
        f"The stopband climbs back through {cause}: the loss is under {highest.limit:g} dB from "
        f"{format_hz(from_hz, 2)}{place}, and only {loss_db[worst]:.0f} dB at {format_hz(frequencies[worst], 2)}. "
        f"{cure} would help.",
    )


def _headroom(found: Judgement) -> Iterator[Note]:
    """Without `signal` the swing is not judged, but a supply that leaves none at all must not pass unremarked."""
    if found.spec.supply and not found.spec.signal and found.large_signal and not found.large_signal.largest_signal_v:
        yield warning(
            "headroom",
            "By the op-amps' headroom and offset, this supply leaves no room for any signal. "
            "Raise the supply, or take a rail-to-rail op-amp; and set signal to have the swing judged.",
        )


def _loading(found: Judgement) -> Iterator[Note]:
    """Say what an active filter does to its source and its op-amps on the bench, and outside its passband."""
    if not (sound := found.soundness):
        return
    if sound.input_ohm < LEAST_INPUT_OHM and not found.spec.min_input_impedance:
        ohm = format_quantity(sound.input_ohm, "Ω", 2)
        yield warning("input", f"The input impedance falls to {ohm} in the passband. Set min_input_impedance.")
    for ref in sound.heavy_loads[:1]:
        ohm = format_quantity(sound.load_ohm[ref], "Ω", 2)
        yield warning("load", f"{ref} drives {ohm}, which an ordinary op-amp does only for small signals.")
    if sound.peak_db > MOST_PEAK_DB:
        yield warning(
            "peak",
            f"On the bench the gain peaks by {sound.peak_db:.0f} dB at {format_hz(sound.peak_hz, 2)}, outside the "
            "passband. Keep such frequencies out of the input, or take another topology.",
        )


def _trimming(found: Judgement) -> Iterator[Note]:
    spec, circuit = found.spec, found.circuit
    if spec.trim and spec.samples and found.verdict.meets_spec and not found.trimming:
        yield warning("trimming", "No part is adjustable: no alignment was found that raises the yield.")
    if found.trimming and any(part.kind == "L" and not circuit.model_of(part).q for part in circuit.parts):
        yield warning(
            "trimming",
            "The alignment's readings are those of lossless coils, and real ones will differ. State inductor_q.",
        )


def _temperature(found: Judgement) -> Iterator[Note]:
    for end_c in found.spec.temperature if found.verdict.meets_spec else ():
        verdict = check_builtin(at_temperature(found.spec, end_c, found.circuit).applied_to(found.circuit), found.mask)
        if verdict.meets_spec:
            yield Note("temperature", f"At {end_c:g} °C, nominal parts still meet the spec.")
        else:
            yield warning("temperature", f"At {end_c:g} °C, {'; '.join(misses(verdict))}. The verdict is for 25 °C.")
