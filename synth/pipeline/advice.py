"""Which change to a spec would help. Each is designed and judged just as the user would get it, before it is told."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

from synth.approximation.families import BY_NAME
from synth.errors import InputError, UnrealizableError
from synth.export.record import BenchCheck, Redesign
from synth.mask.mask import Check
from synth.mask.quantities import ReturnLoss
from synth.mask.requirement import Bound, Target
from synth.notes import Note
from synth.pipeline.choice import BUDGET, Choice, NoCircuitError, choose, choose_if_met
from synth.pipeline.findings import misses_by_a_spike
from synth.pipeline.judgement import Progress
from synth.realization.topology import TooManyOpampsError
from synth.spec.keys import KEYS, KIND_NAMES, MAX_ORDER, Spec
from synth.spec.rules import make_spec
from synth.spec.topologies import CRYSTAL, TOPOLOGIES
from synth.spec.units import format_hz, rounded_down
from synth.spec.values import SERIES, OneOrTwo, Quantity

Change = tuple[str, Any]
"""A key and its new value."""

_MOST_RIPPLE_DB = 6.0
_LEAST_YIELD, _YIELD_GUARD = 50, 3
"""Percent: the lowest target worth suggesting, and how far under the yield found it lies."""
_USUAL_Q = 200.0
_MANY_MORE = 4
"""Orders above the textbook's, or op-amps above the fewest, that are worth a try."""


def choose_or_refuse(
    asked: Spec, engine: str | None, progress: Progress | None = None, *, equalised: bool | None = None
) -> Choice:
    """Choose a circuit. Where there is none at all, the error names the changes that meet the spec."""
    try:
        return choose(asked, engine, progress, equalised=equalised)
    except NoCircuitError as error:
        failure, plan = error.failure, error.plan
    if isinstance(failure, TooManyOpampsError):
        counts = range(failure.needed, failure.needed + _MANY_MORE)
        way_out = f"The smallest has {failure.needed} op-amps and misses the spec; leave max_opamps out."
        if least := next((most for most in counts if _met_with(asked, {"max_opamps": most}, engine)), None):
            way_out = f"The least that works is max_opamps = {least}."
        reason = f"no circuit that was tried makes this filter with {asked.max_opamps}"
        raise UnrealizableError("max_opamps", reason, way_out)
    ways = [_setting(*way) for way in plan.topology.ways_out(plan.spec) if _met_with(asked, dict([way]), engine)]
    works = f" What works: {'; or '.join(ways)}." if ways else ""
    raise UnrealizableError(failure.key, failure.reason, f"{failure.way_out}{works}".strip())


def advice_for(asked: Spec, missed: Choice) -> tuple[list[str], list[Note]]:
    """Find a change of means and a looser requirement that each meet the spec; or else a note that there is none."""
    engine, progress = missed.judgement.engine, missed.judgement.progress
    # A target yield doubles the work of each design.
    work = len(missed.judgement.circuit.parts) * (2 if asked.target_yield else 1)
    advice, tried = [], 0
    for changes in (_other_means(missed), _relaxations(missed)):
        for key, value in islice(changes, min(BUDGET.most_changes, BUDGET.advice // work)):
            if progress:
                progress(tried, tried + 1, f"Trying {_setting(key, value)}")
            tried += 1
            if found := _met_with(asked, {key: value}, engine):
                order = "" if key == "order" else f", at order {found.plan.order}"
                caveat = ", but most boards will not" if found.judgement.full_outcome.case == "fragile" else ""
                advice.append(f"{_setting(key, value)} meets the spec{order}{caveat}.")
                break
    if advice:
        return advice, []
    text = f"No single change was found that meets the spec; {tried} {'was' if tried == 1 else 'were'} tried."
    if not tried:
        text = "No change to the spec was tried: none is likely to help, or the circuit is too large to try one."
    return [], [Note("advice", text)]


def with_redesign(asked: Spec, chosen: Choice) -> BenchCheck | None:
    """Add to a bench check that fails what comes of stating the bench's figures as keys."""
    bench, circuit = chosen.judgement.bench, chosen.judgement.circuit
    if not (bench and bench.conditions and chosen.judgement.misses_on_bench) or len(circuit.parts) > BUDGET.redesign:
        return bench
    try:
        stated = _changed(asked, bench.conditions)
        found = choose(stated, chosen.judgement.engine, chosen.judgement.progress).judgement
    except InputError:
        return bench
    share = found.yield_estimate.estimate if found.meets_spec and found.yield_estimate else None
    figures = found.ideal.order, len(found.circuit.parts), -found.verdict.dip_db, share
    return replace(bench, redesign=Redesign(found.meets_spec, *figures))


def _changed(asked: Spec, changes: Mapping[str, Any]) -> Spec:
    return make_spec({**asked.as_given(), **changes})


def _met_with(asked: Spec, changes: Mapping[str, Any], engine: str | None) -> Choice | None:
    try:
        return choose_if_met(_changed(asked, changes), engine)
    except InputError:
        return None


def _setting(key: str, value: object) -> str:
    """Write a key and its value as a user would."""
    kind = KEYS[key].kind
    each = kind.each if isinstance(kind, OneOrTwo) else kind
    values = value if isinstance(value, tuple) else (value,)
    if isinstance(each, Quantity) and isinstance(values[0], float | int):
        if each.unit == "Hz":
            return f"{key} = {', '.join(format_hz(number, 6) for number in values)}"
        unit = {"dB": " dB", "V": " V", "%": "%"}.get(each.unit, "")
        return f"{key} = {', '.join(f'{number:g}' for number in values)}{unit}"
    return f"{key} = {value}"


def _other_means(missed: Choice) -> Iterator[Change]:
    """Yield the changes that leave every requirement as it is, the likeliest first."""
    found, spec = missed.judgement, missed.plan.spec
    models, is_under_target = found.circuit.models, not found.outcome.reaches_target
    if misses_by_a_spike(found):
        yield "inductor_q", _USUAL_Q
    if spec.order and (spec.has_mask or misses_by_a_spike(found)):
        yield from (("order", order) for order in _higher_orders(missed, (0, 1, 2)))
    elif is_under_target:
        yield from (("order", order) for order in _higher_orders(missed, (_MANY_MORE,)))
    if missed.built.lost_in_rounding or is_under_target:
        yield from _finer_values(spec)
    if any(isinstance(check.requirement, ReturnLoss) for check in found.verdict.misses):
        yield "load", "auto"
    for factor in (2, 5, 20):
        for key in ("capacitor_q",) if spec.is_active else ("inductor_q", "capacitor_q"):
            if now_q := getattr(spec, key):
                yield key, factor * now_q
        for key, now_hz in (("opamp_gbw", models.opamp.gbw_hz), ("inductor_srf", models.inductor_srf_hz)):
            if now_hz and not found.maker:
                yield key, float(f"{2 * factor * now_hz:.3g}")
    if models.stray_f:
        yield "stray_capacitance", 0.0
    yield from _other_forms(missed)
    if not (spec.order or is_under_target):
        yield from (("order", order) for order in _higher_orders(missed, (_MANY_MORE,)))


def _higher_orders(missed: Choice, above_the_textbook: tuple[int, ...]) -> list[int]:
    spec, step = missed.plan.spec, BY_NAME[missed.plan.spec.family].order_step
    if spec.family == "custom" or not (spec.has_mask or spec.order):
        return []
    try:
        least = missed.plan.topology.least_order(replace(spec, order=None)) if spec.has_mask else 0
    except InputError:
        return []
    if spec.order:
        least = max(least, spec.order + step)
    orders = (least + more * step for more in above_the_textbook)
    return [order for order in orders if order <= MAX_ORDER]


def _other_forms(missed: Choice) -> Iterator[Change]:
    """Yield the topologies of the same kind, and the steepest families, that were not weighed already."""
    spec = missed.plan.spec
    weighed = {name for each in missed.weighed for name in (each.topology, each.family)}
    for name in TOPOLOGIES:
        is_alike = TOPOLOGIES[name].is_active == spec.is_active and spec.band in ("", *TOPOLOGIES[name].bands)
        if is_alike and name not in (*weighed, *CRYSTAL) and spec.topology not in CRYSTAL:
            yield "topology", name
    if spec.has_mask and spec.family != "custom":
        yield from (("family", family) for family in ("chebyshev", "elliptic") if family not in weighed)


def _finer_values(spec: Spec) -> Iterator[Change]:
    if spec.combine == 1:
        yield "combine", 2
    for kind in sorted(TOPOLOGIES[spec.topology].kinds):
        now, finest = spec.values_of(kind), "E192" if kind == "R" else "E24"
        if now != "exact":
            is_coarser = now not in SERIES or SERIES.index(now) < SERIES.index(finest)
            yield f"{KIND_NAMES[kind]}s", finest if is_coarser else "exact"


def _relaxations(missed: Choice) -> Iterator[Change]:
    """A search shares a miss among the requirements, so one alone may have to give more than it misses by."""
    found, spec = missed.judgement, missed.plan.spec
    if found.large_signal and found.outcome.clips and (volts := found.large_signal.largest_signal_v):
        yield "signal", rounded_down(volts)
    if not found.outcome.reaches_target:
        reached = max(each.low for each in (found.yield_estimate, found.trimming) if each)
        if (lower := math.floor(100 * reached) - _YIELD_GUARD) >= _LEAST_YIELD:
            yield "target_yield", float(lower)
        for times in (2, 5) if spec.ripple else ():
            if (ripple := times * max(spec.ripple)) <= _MOST_RIPPLE_DB:
                yield "ripple", ripple
    in_decibels = (check for check in found.verdict.misses if check.requirement.unit == "dB")
    worst_by_key = {check.key: check for check in sorted(in_decibels, key=lambda check: -check.margin)}
    for factor in (1, 1.5, 2.5, 5):
        yield from filter(None, (_relaxed(spec, check, factor) for check in worst_by_key.values()))


def _relaxed(spec: Spec, check: Check, factor: float) -> Change | None:
    requirement = check.requirement
    key = f"{check.key}_tolerance" if isinstance(requirement, Target) else check.key
    is_a_floor = isinstance(requirement, Bound) and not requirement.at_most
    # Steps have no one level to loosen, and a crystal ladder's own limits are no keys.
    if key == "reject" or key not in KEYS or (spec.topology in CRYSTAL and key in ("ripple", "attenuation")):
        return None
    now, step_db = getattr(spec, key), 0.1 if is_a_floor else 0.01
    levels = now if isinstance(now, tuple) else (now,)
    given = math.ceil(-check.margin * factor / step_db + 1) * step_db
    looser = tuple(round(level - given if is_a_floor else level + given, 6) for level in levels)
    ripple, attenuation = (looser if key == name else getattr(spec, name) for name in ("ripple", "attenuation"))
    # Past these, the filter would be another one, and the advice of no use.
    if not looser or min(looser) < min(levels) / 4 or (key == "ripple" and max(looser) > _MOST_RIPPLE_DB):
        return None
    if ripple and attenuation and max(ripple) >= min(attenuation):
        return None
    return key, looser if isinstance(now, tuple) else looser[0]
