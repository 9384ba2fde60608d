"""The main job, step by step."""

from dataclasses import replace
from typing import Unpack

from synth.analysis.balance import mode_conversion
from synth.analysis.edges import skirt_edges_hz
from synth.analysis.montecarlo import YieldEstimate, estimate_yield
from synth.analysis.ratings import ratings_of
from synth.circuit.catalogue import opamp_model
from synth.circuit.supply import rails_of
from synth.inputs.files import SpecSource, read_spec
from synth.mask.quantities import Ripple
from synth.pipeline.advice import advice_for
from synth.pipeline.bench import Assessment
from synth.pipeline.bench_check import bench_check
from synth.pipeline.checks import (
    bench_risks,
    needs_trimming,
    opamp_need,
    remarks,
    risks,
    temperature_ends,
    trimming_of,
    trimming_remarks,
)
from synth.pipeline.facts import ChangeThatWorks
from synth.pipeline.fewest_parts import SAMPLES
from synth.pipeline.parts import Candidate
from synth.pipeline.result import Design
from synth.pipeline.selection import Progress, Selection, select
from synth.pipeline.sentences import sentences
from synth.pipeline.stages import stage_reports
from synth.pipeline.supplies import large_signal, supplied, supply_remarks, supply_risks, with_room_for_buffer
from synth.pipeline.target_yield import for_target_yield
from synth.spec.keys import DEFAULT_OPAMP_GAIN_DB, DEFAULT_OPAMP_ROUT, Spec
from synth.spec.keywords import SpecKeys
from synth.spec.rules import require_response
from synth.spec.units import HALF_POWER_DB
from synth.spice.check import check
from synth.spice.engine import find_engine
from synth.spice.maker import MakerModel, load_maker_model
from synth.spice.opamp_figures import with_measured_opamp
from synth.tuning.tolerances import samples_for

_ASSUMABLE = (
    *("up_to", "source", "load", "resistors", "inductors", "opamp_gain", "opamp_rout"),
    *("resistor_tolerance", "capacitor_tolerance", "inductor_tolerance"),
)
"""The keys whose default, once written into design.json, would mean something else than their absence."""


def design(
    spec: SpecSource = None, *, engine: str | None = None, progress: Progress | None = None, **keys: Unpack[SpecKeys]
) -> Design:
    """Design a filter from parts that can be bought, and check it against its spec.

    Parameters
    ----------
    spec : path or mapping, optional
        A spec file in TOML or JSON, a design.json, or a mapping of keys.
    engine : {"ngspice", "pyspice", "builtin"}, optional
        What gives the verdict. By default, the first of these that is there.
    progress : callable, optional
        Called with the steps done, their total and a text.
    **keys
        Any key of a spec, on top of `spec`. A number is in Hz, dB, ohms, seconds or percent; a text may carry its
        unit, as in "10 MHz".

    Returns
    -------
    Design
        Where the spec is missed, the best attempt, with `meets_spec` false.

    Raises
    ------
    InputError
        If the spec cannot be used. The message names the key and the way out.
    SurroundingsError
        If the simulator fails.

    Examples
    --------
    >>> import synth
    >>> lowpass = synth.design(passband="10 MHz", stopband="30 MHz", ripple=0.5, attenuation=40)
    >>> lowpass.topology, lowpass.meets_spec
    ('ladder', True)
    >>> lowpass.measured["attenuation_db"] >= 40
    True
    """
    asked = read_spec(spec, keys)
    require_response(asked)
    rails_of(asked)
    # A missing simulator or a bad model file, like a wrong supply, is told before the search, not after it.
    simulator, maker = find_engine(engine), load_maker_model(asked)
    measured = with_measured_opamp(asked, maker, simulator) if maker else asked
    selection = for_target_yield(with_room_for_buffer(select(measured, progress), progress), progress)
    return checked_design(asked, selection, engine=engine, maker=maker, progress=progress)


def checked_design(
    asked: Spec,
    selection: Selection,
    *,
    engine: str | None = None,
    maker: MakerModel | None = None,
    progress: Progress | None = None,
) -> Design:
    """The last step: the verdict in ngspice, the yield, and all that there is to say."""
    bare = selection.candidate
    candidate = supplied(bare)
    selection = replace(selection, candidate=candidate)
    circuit, mask = candidate.circuit, candidate.mask
    maker = maker if circuit.opamps else None
    checked = check(circuit, mask, engine=engine, title=asked.name, maker=maker)
    assessment = assessed(selection)
    estimate = yield_of(assessment, progress)
    drops_db = (min(each.limit for each in mask.of(Ripple)), HALF_POWER_DB)
    ripple_edge_hz, cutoff_hz = skirt_edges_hz(circuit, mask, [candidate.verdict.peak_db - db for db in drops_db])

    trimming = trimming_of(candidate)
    shares = [each.estimate for each in (estimate, trimming) if each]
    reaches_target = not (shares and asked.target_yield) or 100 * max(shares) >= (asked.target_yield or 0)

    temperatures = temperature_ends(candidate)
    notes = [*candidate.plan.reasons, *selection.order_facts, *remarks(candidate), *supply_remarks(candidate)]
    notes += [each for each in temperatures if each.verdict.meets_spec]
    warnings = [
        *risks(candidate, checked.verdict),
        *supply_risks(bare, candidate),
        *bench_risks(assessment),
        *trimming_remarks(candidate, trimming),
        *(each for each in temperatures if not each.verdict.meets_spec),
    ]
    advice = [] if selection.meets_spec or (trimming and reaches_target) else advice_for(selection, progress)
    notes += [each for each in advice if not isinstance(each, ChangeThatWorks)]
    return Design(
        spec=_filled_in(asked, candidate),
        mask=mask,
        approximation=candidate.exact.ideal,
        topology=candidate.spec.topology,
        circuit=circuit,
        verdict=checked.verdict,
        checked_with=checked.checked_with,
        yield_estimate=estimate,
        ripple_edge_hz=ripple_edge_hz,
        cutoff_hz=cutoff_hz,
        stages=stage_reports(bare),
        opamp_need=None if maker else opamp_need(circuit, mask, checked.verdict),
        maker=maker,
        bench=bench_check(assessment, progress) if checked.verdict.meets_spec else None,
        needs_trimming=bool(estimate) and needs_trimming(assessment),
        assumed=tuple(key for key in _ASSUMABLE if not asked.states(key)),
        notes=sentences(notes),
        warnings=(*checked.warnings, *sentences(warnings)),
        advice=sentences(each for each in advice if isinstance(each, ChangeThatWorks)),
        yield_target_met=reaches_target,
        trimming=trimming,
        large_signal=large_signal(candidate),
        ratings=ratings_of(circuit, mask, asked.power) if asked.power and not circuit.opamps else (),
        mode_conversion=mode_conversion(circuit, mask, seed=asked.seed, distribution=asked.distribution),
    )


def assessed(selection: Selection) -> Assessment:
    """The selection's own, where that drew the samples that the spec asks for."""
    found = Assessment(selection.candidate, samples_for(selection.candidate.spec))
    return selection.assessment if selection.assessment and selection.assessment == found else found


def yield_of(found: Assessment, progress: Progress | None = None) -> YieldEstimate | None:
    """None where the spec asks for no samples. Only a long run tells its progress."""
    spec, circuit, mask = found.candidate.spec, found.candidate.circuit, found.candidate.mask
    if not (found.samples > SAMPLES and progress):
        return found.stated_yield if found.samples else None
    return estimate_yield(
        circuit,
        mask,
        samples=found.samples,
        seed=spec.seed,
        distribution=spec.distribution,
        progress=lambda done, total: progress(done, total, "Estimating yield"),
    )


def _filled_in(asked: Spec, candidate: Candidate) -> Spec:
    """With the defaults that depend on the circuit. A catalogue part's figures stay the catalogue's."""
    circuit = candidate.circuit
    filled = replace(asked, source=circuit.source_ohm, load=circuit.load_ohm or "open", up_to=candidate.mask.span_hz[1])
    if opamp_model(asked).name not in ("ideal", "generic"):
        return filled
    return replace(
        filled,
        opamp_gain=DEFAULT_OPAMP_GAIN_DB if asked.opamp_gain is None else asked.opamp_gain,
        opamp_rout=DEFAULT_OPAMP_ROUT if asked.opamp_rout is None else asked.opamp_rout,
    )
