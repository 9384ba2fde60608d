"""All that a judgement finds, as the record that every screen and file is made from."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from synth.analysis.balance import mode_conversion
from synth.analysis.edges import skirt_edges_hz
from synth.analysis.opamp_need import least_gbw_hz, opamp_trial, suitable_parts
from synth.analysis.ratings import ratings_of
from synth.analysis.stages import StageReport, measured_stages
from synth.analysis.sweep import check_builtin
from synth.approximation.approximation import responses_of
from synth.circuit.catalogue import opamp_model
from synth.circuit.two_way import sides_of
from synth.export.record import OpAmpNeed, Record
from synth.mask.quantities import Ripple
from synth.notes import Note
from synth.pipeline.checks import notes_on
from synth.pipeline.judgement import Judgement
from synth.realization.single_supply import without_supply
from synth.spec.keys import DEFAULT_OPAMP_GAIN_DB, DEFAULT_OPAMP_ROUT, KEYS, Spec
from synth.spec.units import HALF_POWER_DB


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
    return OpAmpNeed(least_hz, suitable_parts(meets, least_hz, differential=circuit.opamps[0].is_differential))
