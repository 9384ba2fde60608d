"""The circuits that are worth a try for a spec, and why; and the step from each to its exact values."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

from synth.analysis.soundness import LEAST_LOAD_OHM
from synth.analysis.sweep import judge_function
from synth.approximation.approximation import Approximation, TwoWay
from synth.approximation.families import BY_NAME
from synth.approximation.fit import least_order, lowpass_mask
from synth.approximation.transfer import natural_hz
from synth.approximation.two_way import two_way_responses
from synth.errors import InputError, UnrealizableError
from synth.mask.quantities import Attenuation, Ripple
from synth.notes import Note, counted
from synth.pipeline import phase
from synth.pipeline.problem import is_textbook
from synth.realization.balanced import realize_balanced
from synth.realization.single_supply import with_any_coupling
from synth.realization.topology import Offer, Realization, TooManyOpampsError, Topology, topology_named
from synth.realization.two_way import realize_two_way
from synth.spec.keys import KEYS, MAX_ORDER, Spec
from synth.spec.topologies import ACTIVE, PASSIVE, TOPOLOGIES
from synth.spec.units import format_hz

MORE_TO_EXIST = 6
"""How far above the least order to look for a circuit that has no negative part."""

_ACTIVE_BELOW_HZ = 100e3
_LOW_OHM = 600.0
"""Between a source and a load of this much or less, a filter is usually passive."""
_LONG_FILTER = 9
_ZEROS_PAY = 0.7
"""Transmission zeros cost half as many parts again, so they must cut the order to this share."""
_SHORTEST_FAMILIES = ("chebyshev", "elliptic")
"""No other classical family has a lower order than the first without zeros, or than the second with them."""
_REQUIREMENT_KEYS = ("gain", "max_loss", "return_loss")
_PART_KEYS = ("opamp", "opamp_gbw", "opamp_model", "inductor_q", "inductor_srf", "inductance", "first", "equal")
_STANDINGS = ("first", "rival", "fall-back")


@dataclass(frozen=True)
class Form:
    """A family in a topology, at no order yet."""

    spec: Spec
    """With its family and its topology named. Its `order` stays the user's."""
    variant: object = None
    notes: tuple[Note, ...] = ()
    """Why it was taken, should it be."""
    is_fallback: bool = False


def forms_for(spec: Spec) -> list[Form]:
    """List the first choice, then its rivals, and then the fall-backs."""
    forms = []
    for place, (family, notes) in enumerate(_families(spec)):
        for form in _topologies(replace(spec, family=family)):
            forms.append(replace(form, notes=notes + form.notes, is_fallback=form.is_fallback or place > 0))
    return forms


def _topologies(spec: Spec) -> Iterator[Form]:
    if spec.topology != "auto":
        offered, why_kind = [(spec.topology, topology_named(spec.topology).offers(spec))], ""
    else:
        is_active, why_kind, is_firm = _active_or_passive(spec)
        offered = _offers(spec, ACTIVE if is_active else PASSIVE)
        if spec.family == "custom" and not is_active and not is_firm:
            # An active filter makes any poles and zeros, and a passive one does not.
            offered += [(name, [Offer("fall-back")]) for name, _ in _offers(spec, ACTIVE)]
    first = offered[0][0]
    for name, offers in offered:
        weighs_rivals = spec.prefer == "yield" and spec.is_rounded(name)
        for offer in offers:
            is_weighed = offer.standing == "first" or (offer.standing == "rival" and weighs_rivals)
            why = [why_kind, offer.why]
            if name != first and not is_weighed:
                why = [f"no {first} circuit that was tried met the spec"]
            elif name != first and not offer.why:
                why = [why_kind, "this form gives the best yield for its parts"]
            notes = (Note("topology", f"Topology {name}: {', and '.join(filter(None, why))}."),) if why_kind else ()
            yield Form(replace(spec, topology=name), offer.variant, notes, is_fallback=not is_weighed)


def _offers(spec: Spec, names: tuple[str, ...]) -> list[tuple[str, list[Offer]]]:
    """Ask each topology that makes this band, and put the first choice in front."""
    able = (name for name in names if spec.band in ("", *TOPOLOGIES[name].bands))
    offered = {name: offers for name in able if (offers := topology_named(name).offers(spec))}
    *outranked, _ = (name for name, offers in offered.items() if offers[0].standing == "first")
    for name in outranked:
        offered[name] = [offer._replace(standing="fall-back") for offer in offered[name]]
    return sorted(offered.items(), key=lambda each: _STANDINGS.index(each[1][0].standing))


def _active_or_passive(spec: Spec) -> tuple[bool, str, bool]:
    """Return whether the filter is active, why, and whether a key insists on that.

    Requirements decide first, then the parts that the spec names, and then the frequency and the terminations.
    """
    if spec.band == "diplexer":
        return False, "", True
    if spec.source == 0 and spec.load == "open":
        return True, "nothing would damp an LC filter between 0 Ω and an open load", True
    if spec.load == "auto":
        return False, "load = auto asks for a passive filter", True
    for names in (_REQUIREMENT_KEYS, _PART_KEYS):
        for group, kind in ((ACTIVE, "an active"), (PASSIVE, "a passive")):
            for name in names:
                if set(KEYS[name].applies_to) <= set(group) and spec.states(name):
                    return group is ACTIVE, f"{name} asks for {kind} filter", True
    # Stated beside the resistors' values, the inductors' only say what is in stock.
    if spec.states("inductors") and not spec.states("resistors"):
        return False, "inductors asks for a passive filter", True
    corners_hz = tuple(map(natural_hz, spec.poles))
    top_hz = max(spec.passband or spec.cutoff or spec.stopband or corners_hz or (1 / (math.pi * (spec.delay or 1)),))
    if top_hz >= _ACTIVE_BELOW_HZ:
        return False, f"at {format_hz(top_hz)} inductors are small, and op-amps would have to be fast", False
    if isinstance(spec.load, float) and spec.load <= _LOW_OHM and spec.source:
        return False, "it works between two low resistances", False
    if isinstance(spec.load, float) and spec.load < LEAST_LOAD_OHM:
        return False, "no ordinary op-amp drives so low a load", True
    return True, f"at {format_hz(top_hz)} inductors would be large and lossy", False


def _families(spec: Spec) -> list[tuple[str, tuple[Note, ...]]]:
    """List the family to take and any to fall back on, each with the reason."""
    if spec.family != "auto":
        return [(spec.family, ())]
    if spec.is_two_way:
        return [("chebyshev" if spec.band == "diplexer" else "linkwitz-riley", ())]
    makes_zeros = spec.topology == "auto" or topology_named(spec.topology).makes_zeros
    placed = _optimal_family(spec) if spec.reject and makes_zeros else None
    family, why, second = placed or _classical_family(spec, makes_zeros)
    reasons = {family: why}
    if second:
        reasons[second] = f"no {family} circuit that was tried met the spec"
    return [(name, (Note("family", f"Family {name}: {reason}."),)) for name, reason in reasons.items()]


def _optimal_family(spec: Spec) -> tuple[str, str, str | None] | None:
    """Take placed zeros only where they save parts."""
    counts = {family: _least_parts(replace(spec, family=family)) for family in ("optimal", *_SHORTEST_FAMILIES)}
    rival = min(_SHORTEST_FAMILIES, key=lambda family: counts[family] or math.inf)
    parts, rival_parts = counts["optimal"], counts[rival]
    if parts and not rival_parts:
        return "optimal", "no classical family has a circuit that meets this mask at the orders tried", None
    if not (parts and rival_parts and parts < rival_parts):
        return None
    why = (
        f"zeros placed for this mask save {counted(rival_parts - parts, 'part')}. At the least order it takes "
        f"{parts}, and the best classical family, {BY_NAME[rival].title}, takes {rival_parts}"
    )
    return "optimal", why, rival


def _least_parts(spec: Spec) -> int | None:
    """Count the parts and op-amps of a family's first form, at the least order whose ideal meets the mask."""
    spec = next(_topologies(spec)).spec
    topology = topology_named(spec.topology)
    with suppress(InputError):
        least = topology.least_order(spec)
        for order in range(least, 1 + (spec.order or min(least + MORE_TO_EXIST, MAX_ORDER))):
            with suppress(UnrealizableError):
                exact = topology.textbook(spec, order)
                others = {type(each) for each in exact.mask.requirements if not isinstance(each, Ripple | Attenuation)}
                if judge_function(exact.ideal.transfer_function, exact.mask.without(*others)).meets_spec:
                    return len(exact.circuit.parts) + len(exact.circuit.opamps)
    return None


def _classical_family(spec: Spec, makes_zeros: bool) -> tuple[str, str, str | None]:
    """Take the gentlest family that stays short."""
    mask, orders = lowpass_mask(spec), {}
    for family in ("butterworth", "chebyshev"):
        with suppress(InputError):
            orders[family] = least_order(family, mask)
    flat, steep = (orders.get(family, MAX_ORDER + 1) for family in ("butterworth", "chebyshev"))
    orders["elliptic"] = least_order("elliptic", mask)
    if flat <= (spec.order or steep + 1) and (flat <= steep or _has_opamps_for(spec, flat)):
        family, why = "butterworth", "it rings least and tolerates most, for hardly more parts"
    elif makes_zeros and steep > (spec.order or max(_LONG_FILTER, orders["elliptic"] / _ZEROS_PAY)):
        family, why = "elliptic", "the transition is so narrow that transmission zeros are worth their parts"
    else:
        family, why = "chebyshev", "it is much shorter than a Butterworth, and has no notches to tune"
    second = "elliptic" if family == "chebyshev" else "chebyshev"
    is_possible = second in orders and (makes_zeros or second != "elliptic")
    needed = ", ".join(f"{BY_NAME[name].title} {order}" for name, order in orders.items())
    return family, f"{why}. The orders needed are {needed}", second if is_possible else None


def _has_opamps_for(spec: Spec, order: int) -> bool:
    """Count one op-amp for each pair of poles."""
    is_active = _active_or_passive(spec)[0] if spec.topology == "auto" else spec.is_active
    pairs = order if spec.band in ("bandpass", "bandstop") else order // 2
    return spec.max_opamps is None or not is_active or pairs <= spec.max_opamps


@dataclass(frozen=True)
class Plan:
    """One circuit to try: a form at an order."""

    form: Form
    order: int
    ideal: Approximation | TwoWay | None = None
    """The response, where the family and the order do not settle it."""
    notes: tuple[Note, ...] = ()

    @property
    def spec(self) -> Spec:
        return self.form.spec

    @property
    def topology(self) -> Topology:
        return topology_named(self.spec.topology)


def turns_for(spec: Spec, equalised: bool | None = None) -> Iterator[list[list[Plan]]]:
    """Yield the plans in turns, as a list of rising orders for each form. A later turn is for when all before miss.

    With `prefer = "yield"`, the first turn holds the first choice and its rivals. Every other turn holds one form, as
    `prefer = "order"` builds it. `equalised` asks for responses with a delay equaliser, or for those without.
    """
    if spec.prefer == "yield":
        weighed = [
            form for form in forms_for(_for_topologies(spec)) if not (form.is_fallback or is_textbook(form.spec))
        ]
        if weighed:
            yield [plans for plans in plans_for(spec, equalised) if not plans[0].form.is_fallback]
    for plans in plans_for(replace(spec, prefer="order"), equalised):
        yield [plans]


def plans_for(spec: Spec, equalised: bool | None = None) -> list[list[Plan]]:
    """List each form's plans. It raises InputError where free poles cannot reach a limit on delay or overshoot."""
    forms = forms_for(_for_topologies(spec))
    if not (spec.limits_phase and topology_named(forms[0].spec.topology).sections(forms[0].spec)):
        return [_by_order(form) for form in forms]
    if _has_free_poles(spec):
        free = [replace(form, spec=replace(form.spec, family="optimal")) for form in forms]
        if moved := _shaped(free, lambda named: phase.with_moved_poles(named, equalised)):
            return moved
    forms = forms_for(spec)
    if kept := _shaped(forms, lambda named: phase.with_family_kept(named, equalised)):
        return kept
    if _has_free_poles(spec) and not spec.order:
        raise phase.out_of_reach(forms[0].spec)
    notes = () if spec.family == "custom" else (phase.falls_short(spec, poles_are_free=_has_free_poles(spec)),)
    return [[replace(plan, notes=notes) for plan in _by_order(form)] for form in forms]


def _has_free_poles(spec: Spec) -> bool:
    return spec.limits_phase and spec.family in ("auto", "optimal") and spec.has_mask


def _for_topologies(spec: Spec) -> Spec:
    """Poles that are moved for delay or overshoot take the topologies of an all-pole family."""
    return replace(spec, family="chebyshev") if _has_free_poles(spec) else spec


def _shaped(forms: list[Form], responses_for: Callable[[Spec], list[phase.Shaped]]) -> list[list[Plan]]:
    responses = cache(responses_for)
    found = ([Plan(form, ideal.order, ideal, (note,)) for ideal, note in responses(form.spec)] for form in forms)
    return [plans for plans in found if plans]


def _by_order(form: Form) -> list[Plan]:
    spec, topology = form.spec, topology_named(form.spec.topology)
    if spec.is_two_way:
        return [Plan(form, ideal.order, ideal) for ideal in two_way_responses(spec)]
    least, step = topology.least_order(spec), BY_NAME[spec.family].order_step
    more = MORE_TO_EXIST if form.variant is None else topology.more_orders * step
    top = least if spec.order or spec.family == "custom" else min(least + more, MAX_ORDER)
    return [Plan(form, order) for order in range(least, top + 1, step)]


def realize(plan: Plan) -> Realization:
    """Make the plan's circuit with exact values, balanced where the spec asks. It raises UnrealizableError."""
    most = plan.spec.max_opamps
    exact = _realized(plan, plan.spec)
    if most is None or _opamp_count(plan.spec, exact) <= most:
        return exact
    if len(exact.circuit.opamps) == most:
        # The reference's follower is the one too many, so the filter must do with one fewer.
        with suppress(UnrealizableError):
            smaller = _realized(plan, replace(plan.spec, max_opamps=most - 1))
            if _opamp_count(plan.spec, smaller) <= most:
                return smaller
    raise TooManyOpampsError(most, _opamp_count(plan.spec, exact))


def _opamp_count(spec: Spec, exact: Realization) -> int:
    """Count the op-amps of the whole board, with the follower that a single supply's reference may need."""
    return len(with_any_coupling(spec, exact.circuit).opamps)


def _realized(plan: Plan, spec: Spec) -> Realization:
    ideal = plan.ideal
    if isinstance(ideal, TwoWay):
        return realize_two_way(spec, ideal)

    def single_ended(spec: Spec) -> Realization:
        return plan.topology.build(spec, plan.order, ideal, plan.form.variant)

    return realize_balanced(spec, single_ended) if spec.balanced else single_ended(spec)
