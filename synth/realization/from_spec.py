"""From a spec whose family and topology are named to its circuit with exact values, at one order."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from synth.approximation.approximation import Approximation, DirectResponse, Ideal
from synth.approximation.custom import custom_response
from synth.approximation.families import BY_NAME
from synth.approximation.family import Shape
from synth.approximation.fit import LEAST_RIPPLE_DB, excess_selectivity, least_order, lowpass_mask, stated_ripples_db
from synth.approximation.optimal import fit as optimal
from synth.approximation.optimal.fit import is_placed, placed_responses
from synth.approximation.target import approximate, target_mask
from synth.circuit.bench import ordinary_opamp
from synth.circuit.catalogue import models_for
from synth.circuit.circuit import Circuit
from synth.circuit.models import Models
from synth.errors import UnrealizableError
from synth.inputs.stock import stock_values
from synth.mask.mask import Mask
from synth.realization.cascade.cascade import Cascade, plan_cascade, wire_cascade
from synth.realization.cascade.impedance import limits_for
from synth.realization.coupled.resonators import realize_coupled, tilted
from synth.realization.ladder.custom import realize_custom_ladder
from synth.realization.ladder.ladder import realize_ladder
from synth.realization.ladder.prototype import Terminations
from synth.realization.ladder.unlike_skirts import realize_unlike_skirts
from synth.spec.keys import ACTIVE, Spec

_USUAL_OHM = 50.0
_SKEW_FOR_ROUNDING = 2.5
_BANDWIDTH_SHARE = 0.1
"""A stage's gain times the passband's top stays under this share of the gain-bandwidth."""
_GAIN_SLACK_SHARE, _THRIFTY_SLACK_SHARE = 0.1, 0.35
"""A gain error under this share of its tolerance is not worth parts: as a rule, and where the fewest are sought."""
_LESS_TO_THE_PASSBAND = (0.25, 0.1, 0.0)
"""Shares of the excess selectivity, for a ladder that has a negative part with the usual half."""
_TYPED_LOAD = 0.98
"""A load typed to a few digits counts as the one that the ripple asks for."""


@dataclass(frozen=True)
class Realization:
    ideal: Ideal
    mask: Mask
    circuit: Circuit
    """With exact values and the spec's models."""
    cascade: Cascade | None = None
    """As planned, before any correction for the op-amps."""
    favours_stopband: bool = False
    """The stopband got more of the excess selectivity than was asked, to keep every part positive."""
    tied: tuple[tuple[str, ...], ...] = ()
    """The references of parts that share one value."""
    sides: tuple["Realization", ...] = ()
    """Each cascade of an active crossover, alone."""


def terminations(spec: Spec) -> Terminations:
    active = spec.topology in ACTIVE
    source = spec.source if spec.source is not None else 0.0 if active else _USUAL_OHM
    load = spec.load if spec.load is not None else "open" if active else _USUAL_OHM
    if load == "auto":
        return Terminations(source, source or _USUAL_OHM, free_load=True)
    return Terminations(source, None if isinstance(load, str) else load)


def most_ripple_db(spec: Spec) -> float:
    """What return_loss leaves of a ladder's ripple once unequal terminations have had their share."""
    mismatch = terminations(spec).mismatch if spec.return_loss else None
    ratio = (1 - mismatch**2) / (1 - 10 ** (-(spec.return_loss or 0) / 10)) if mismatch else 0.0
    return max(10 * math.log10(ratio), LEAST_RIPPLE_DB) if ratio > 1 else math.inf


def order_for(spec: Spec, ripple_db: float = math.inf) -> int:
    """The spec's own, or the least at which ideal parts meet its mask with no more ripple than this."""
    if spec.family == "custom":
        return custom_response(spec).order
    if is_placed(spec):
        return spec.order or optimal.least_order(optimal.stepped_mask(spec, ripple_db))
    return spec.order or least_order(spec.family, lowpass_mask(spec, ripple_db))


def ideal_for(spec: Spec, order: int | None = None) -> Ideal:
    """The response that a cascade makes, or a textbook shows."""
    if spec.family == "custom":
        return custom_response(spec)
    if is_placed(spec):
        return next(placed_responses(spec, order or order_for(spec)))
    return approximate(spec, spec.family, order)


def has_exact_values(spec: Spec) -> bool:
    """Whether a cascade keeps the plain values and parts, whatever the bench shows."""
    return spec.resistors == spec.capacitors == "exact" and not spec.min_input_impedance


def top_edge_hz(spec: Spec, ideal: Ideal) -> float:
    return max(spec.passband or spec.cutoff or ideal.ripple_edge_hz)


def cascade(spec: Spec, order: int) -> Realization:
    return cascade_of(spec, ideal_for(spec, order))


def cascade_of(spec: Spec, ideal: Ideal) -> Realization:
    ends = terminations(spec)
    mask, models = mask_and_models(spec, ideal)
    top_hz = max(band.high_hz for band in mask.passbands)
    fewest_parts = spec.prefer == "yield" and not has_exact_values(spec)
    planned = plan_cascade(
        ideal,
        spec.topology,
        gain_db=spec.gain,
        source_ohm=ends.source_ohm,
        load_ohm=ends.load_ohm,
        skew=1.0 if spec.capacitors == "exact" else _SKEW_FOR_ROUNDING,
        most_stage_gain=max(2.0, _BANDWIDTH_SHARE * (models.opamp.gbw_hz or math.inf) / top_hz),
        gain_slack_db=(_THRIFTY_SLACK_SHARE if fewest_parts else _GAIN_SLACK_SHARE) * spec.gain_tolerance,
        fewest_parts=fewest_parts,
        limits=None if has_exact_values(spec) else limits_for(ordinary_opamp(models.opamp, top_edge_hz(spec, ideal))),
    )
    return Realization(ideal, mask, replace(wire_cascade(planned), models=models), planned)


def coupled_resonators(spec: Spec, order: int) -> Realization:
    return coupled_resonators_of(spec, approximate(spec, spec.family, order))


def coupled_resonators_of(spec: Spec, ideal: Approximation) -> Realization:
    mask, models = mask_and_models(spec, ideal)
    stock = stock_values(replace(spec, inductors="E12") if spec.inductors == "exact" else spec, "L")
    circuit = realize_coupled(ideal, terminations(spec), spec.inductance, np.asarray(stock))
    tilts = mask.derived and not spec.steps
    return Realization(ideal, tilted(mask, ideal) if tilts else mask, replace(circuit, models=models))


def _custom_ladder(spec: Spec) -> Realization:
    ideal = custom_response(spec)
    circuit = realize_custom_ladder(ideal, terminations(spec), spec.first)
    mask, models = mask_and_models(spec, ideal)
    return Realization(ideal, mask, replace(circuit, models=models))


def ladder(spec: Spec, order: int) -> Realization:
    if spec.family == "custom":
        return _custom_ladder(spec)
    ends, failures = terminations(spec), []
    for ideal in _ladder_responses(spec, order, ends):
        try:
            if isinstance(ideal, Approximation):
                circuit = realize_ladder(ideal, ends, spec.first)
            else:
                assert isinstance(ideal, DirectResponse)
                circuit = realize_unlike_skirts(ideal, ends, spec.first)
        except UnrealizableError as failure:
            failures.append(failure)
            continue
        mask, models = mask_and_models(spec, ideal)
        favours = bool(failures) and not is_placed(spec)
        return Realization(ideal, mask, replace(circuit, models=models), favours_stopband=favours)
    raise failures[-1]


def mask_and_models(spec: Spec, ideal: Ideal) -> tuple[Mask, Models]:
    active = spec.topology in ACTIVE
    edges = spec.passband or spec.cutoff or ideal.ripple_edge_hz
    q_hz = math.sqrt(edges[0] * edges[-1])
    prototype = ideal if isinstance(ideal, Approximation) else None
    return target_mask(spec, active=active, response=prototype), models_for(spec, q_hz, active=active)


def _ladder_responses(spec: Spec, order: int, ends: Terminations) -> Iterator[Ideal]:
    """The best fit first. A ladder with zeros has negative parts when its attenuation is low, so then more of it."""
    variant, ripple_db = _even_order_form(spec, order, ends)
    if is_placed(spec):
        yield from placed_responses(spec, order, variant, ripple_db, _LESS_TO_THE_PASSBAND)
        return
    yield approximate(spec, spec.family, order, variant, ripple_db)
    if spec.has_mask and BY_NAME[spec.family].has_zeros and spec.margin != "stopband":
        for share in _LESS_TO_THE_PASSBAND:
            yield approximate(spec, spec.family, order, variant, ripple_db, passband_share=share)


def _even_order_form(spec: Spec, order: int, ends: Terminations) -> tuple[str, float]:
    """Saal's type, and the most ripple. A plain even order has its full ripple at DC, where only a mismatch loses."""
    family, ripple_db = BY_NAME[spec.family], most_ripple_db(spec)
    if order % 2:
        return "", ripple_db
    plain = "b" if family.has_zeros else ""
    if not family.ripples or ends.mismatch is None:
        return plain, ripple_db
    mismatch_db = -10 * math.log10(1 - ends.mismatch**2)
    forms = [(plain, min(ripple_db, mismatch_db)), ("c", ripple_db)]
    if mismatch_db >= _TYPED_LOAD * min(ripple_db, *stated_ripples_db(spec)):
        return forms[0]
    if not spec.has_mask or mismatch_db < LEAST_RIPPLE_DB:
        return forms[1]
    if is_placed(spec):
        return max(forms, key=lambda form: optimal.most_excess(optimal.stepped_mask(spec, form[1]), order, form[0]))
    return max(forms, key=lambda form: excess_selectivity(Shape(family, order, form[0]), lowpass_mask(spec, form[1])))
