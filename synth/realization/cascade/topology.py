"""The cascades of op-amp sections as circuit forms: Sallen-Key, multiple feedback and state variable."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

from synth.analysis.stages import StageReport
from synth.approximation.approximation import Approximation, Ideal, OneWay
from synth.approximation.families import BY_NAME
from synth.approximation.phase.search import Sections
from synth.circuit.circuit import Circuit
from synth.circuit.conditions import bench_condition, ordinary_opamp
from synth.errors import UnrealizableError
from synth.mask.mask import Mask
from synth.notes import Note
from synth.realization import topology
from synth.realization.cascade import notches
from synth.realization.cascade.cascade import Cascade, Section, plan_cascade, wire_cascade
from synth.realization.cascade.forms import FORMS
from synth.realization.cascade.impedance import limits_for
from synth.realization.cascade.mending import BenchFit, predistorted
from synth.realization.cascade.restricted import can_be_mirrored, inverting, tied_parts, with_equal
from synth.realization.cascade.variants import NOTCHES, Variant, varied
from synth.spec.keys import Spec

_SPLITS, _WIDE = 1.5, 3.0
"""With edges this far apart, a band-pass may be a high-pass and a low-pass; with these, it usually is."""
_SKEW_FOR_ROUNDING = 2.5
_BANDWIDTH_SHARE = 0.1
"""A stage's gain times the passband's top stays under this share of the gain-bandwidth."""
_GAIN_SLACK_SHARE, _THRIFTY_SLACK_SHARE = 0.1, 0.35
"""A gain error under this share of its tolerance is not worth parts: as a rule, and where the fewest are sought."""
_NOTABLE_LOSS_DB = 0.5

_FEWEST = "Sallen-Key sections take the fewest parts"
_RIVAL, _FALL_BACK = topology.Offer("rival"), topology.Offer("fall-back")


class OpAmpCascade(topology.Topology):
    def offers(self, spec: Spec) -> list[topology.Offer]:
        is_named = spec.topology == self.name
        usual = topology.Offer("first") if is_named else _standings(spec).get(self.name)
        if usual is None:
            return []
        variants = _variants(replace(spec, topology=self.name))
        # A twin-T is a Sallen-Key section, and the only reason to weigh that form for a filter with notches.
        if self.name == "state-variable":
            variants = [each for each in variants if each.notch is not notches.TWIN_T]
        elif not is_named and _has_notches(spec) and spec.family != "custom" and not spec.balanced:
            return [topology.Offer("rival", _FEWEST, each) for each in variants if each.notch is notches.TWIN_T]
        standing = "rival" if usual.standing == "first" else usual.standing
        return [usual, *(topology.Offer(standing, usual.why, each) for each in variants)]

    def textbook(self, spec: Spec, order: int, ideal: Approximation | None = None) -> topology.Realization:
        response = ideal or topology.ideal_for(spec, order)
        circuit = replace(wire_cascade(_planned(spec, response)), models=topology.models_at_edge(spec, response))
        return topology.Realization(response, topology.mask_for(spec, response), circuit)

    def build(self, spec: Spec, order: int, ideal: Approximation | None, variant: object) -> topology.Realization:
        """The values are corrected for the op-amps. For a balanced filter, this is one line of it."""
        response = ideal or topology.ideal_for(spec, order)
        mask, models = topology.mask_for(spec, response), topology.models_at_edge(spec, response)
        cascade = _fitted(spec, response, mask, variant)
        if spec.balanced:
            if not all(each.stage.kind == "flat" or can_be_mirrored(each.form) for each in cascade.sections):
                # The search for fewer parts may have turned to sections that have no balanced twin.
                cascade = _fitted(replace(spec, prefer="order"), response, mask, variant)
            cascade = inverting(cascade)
        stages = tuple(map(_report, cascade.sections))
        return topology.Realization(response, mask, predistorted(cascade, models), stages)

    def sections(self, spec: Spec) -> Sections:
        return Sections(pole=2.5, null=6, allpass=(4, 7))

    def ties(self, spec: Spec, circuit: Circuit) -> list[list[str]]:
        return tied_parts(circuit, spec.equal) if spec.equal else []

    def inverts(self, circuit: Circuit) -> bool:
        return sum(FORMS[block.form].inverts for block in circuit.blocks if block.form in FORMS) % 2 == 1

    def notes(self, spec: Spec, ideal: Ideal, circuit: Circuit, mask: Mask) -> Iterator[Note]:
        if spec.is_two_way:
            return
        if self.inverts(circuit):
            yield Note("inverts", "The filter inverts the signal.")
        if (loss_db := 20 * math.log10(circuit.drive)) >= _NOTABLE_LOSS_DB:
            lower = f"the output is {loss_db:.1f} dB lower"
            yield Note("insertion gain", f"Gain is insertion gain: relative to the source's own voltage, {lower}.")


TOPOLOGY = OpAmpCascade


def _standings(spec: Spec) -> dict[str, topology.Offer]:
    """Say which of the three cascades suit a spec that leaves the choice open."""
    if spec.balanced:
        return {"mfb": topology.Offer("first", "MFB sections suit a fully differential amplifier")}
    if spec.family == "custom":
        return {"sallen-key": topology.Offer("first"), "mfb": _RIVAL}
    if spec.is_two_way:
        return {"sallen-key": topology.Offer("first")}
    if _has_notches(spec):
        return {"state-variable": topology.Offer("first", "biquads make notches that stay deep"), "sallen-key": _RIVAL}
    if spec.band == "highpass":
        # An MFB high-pass has a capacitor for its input, and more parts.
        return {"sallen-key": topology.Offer("first", _FEWEST), "state-variable": _FALL_BACK}
    edges = spec.passband or spec.cutoff or spec.stopband
    if spec.band == "lowpass" or (edges[1] > _WIDE * edges[0] and spec.is_rounded("sallen-key")):
        return {"sallen-key": topology.Offer("first", _FEWEST), "mfb": _RIVAL, "state-variable": _FALL_BACK}
    offers = {"mfb": topology.Offer("first", "MFB sections suit a band-pass"), "state-variable": _RIVAL}
    if edges[1] > _SPLITS * edges[0]:
        offers["sallen-key"] = _RIVAL
    return offers


def _has_notches(spec: Spec) -> bool:
    return spec.band == "bandstop" or BY_NAME[spec.family].has_zeros


def _has_exact_values(spec: Spec) -> bool:
    """Tell whether the cascade keeps the textbook's values and parts, whatever the bench shows."""
    return spec.resistors == spec.capacitors == "exact" and not spec.min_input_impedance


def _variants(spec: Spec) -> list[Variant]:
    """List the circuits with fewer op-amps or other notches that are worth a try."""
    is_limited = spec.max_opamps is not None
    is_weighed = spec.prefer == "yield" and spec.is_rounded(spec.topology) and not _has_exact_values(spec)
    if spec.is_two_way or not (is_limited or is_weighed):
        return []
    # An RC's output is no stiff source, so it is for a load that is known, or for where op-amps are short.
    outputs = (False, True) if is_limited or spec.load is not None else (False,)
    inputs = (False, True) if is_limited and spec.source else (False,)
    forms = (None, *NOTCHES) if _has_notches(spec) or spec.zeros or spec.limits_phase else (None,)
    every = itertools.product(outputs, inputs, (False, True), forms)
    return [Variant(notch, joined, plain, unbuffered) for plain, unbuffered, joined, notch in every][1:]


def _planned(spec: Spec, ideal: OneWay) -> Cascade:
    ends, opamp = topology.terminations(spec), topology.models_at_edge(spec, ideal).opamp
    top_hz = max(band.high_hz for band in topology.mask_for(spec, ideal).passbands)
    fewest_parts = spec.prefer == "yield" and not _has_exact_values(spec)
    limits = limits_for(ordinary_opamp(opamp, topology.top_edge_hz(spec, ideal)))
    return plan_cascade(
        ideal,
        spec.topology,
        gain_db=spec.gain,
        source_ohm=ends.source_ohm,
        load_ohm=ends.load_ohm,
        skew=1.0 if spec.capacitors == "exact" else _SKEW_FOR_ROUNDING,
        most_stage_gain=max(2.0, _BANDWIDTH_SHARE * (opamp.gbw_hz or math.inf) / top_hz),
        gain_slack_db=(_THRIFTY_SLACK_SHARE if fewest_parts else _GAIN_SLACK_SHARE) * spec.gain_tolerance,
        fewest_parts=fewest_parts,
        limits=None if _has_exact_values(spec) else limits,
    )


def _fitted(spec: Spec, ideal: OneWay, mask: Mask, variant: object) -> Cascade:
    """Plan the variant, and then level, buffer and damp it for the bench."""
    slack = 10 ** (_THRIFTY_SLACK_SHARE * spec.gain_tolerance / 20)
    cascade = varied(_planned(spec, ideal), variant if isinstance(variant, Variant) else Variant(), slack)
    if cascade is None:
        raise UnrealizableError("topology", "no stage can take this form")
    if spec.equal:
        cascade = with_equal(cascade, spec.equal, slack)
    if spec.max_opamps is not None and cascade.opamp_count > spec.max_opamps:
        raise topology.TooManyOpampsError(spec.max_opamps, cascade.opamp_count)
    if _has_exact_values(spec):
        return cascade
    models = topology.models_at_edge(spec, ideal)
    bench = bench_condition(replace(wire_cascade(cascade), models=models), spec, topology.top_edge_hz(spec, ideal))
    fit = BenchFit(mask, models, bench, spec.min_input_impedance, spec.prefer == "yield", spec.max_opamps)
    return fit.mended(cascade).cascade


def _report(section: Section) -> StageReport:
    stage, f0_hz = section.stage, section.stage.omega / math.tau
    null_hz, real_hz = stage.null * f0_hz or None, stage.real * f0_hz or None
    return StageReport(section.form.title, stage.kind, f0_hz, stage.q, null_hz, 0.0, {}, section.reason, real_hz)
