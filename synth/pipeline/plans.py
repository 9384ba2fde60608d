"""The circuits to try for a spec, and the step from each to its exact values."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

from synth.approximation.approximation import Approximation, TwoWay
from synth.approximation.families import BY_NAME
from synth.approximation.two_way import two_way_responses
from synth.errors import UnrealizableError
from synth.notes import Note
from synth.pipeline import phase
from synth.pipeline.forms import MORE_TO_EXIST, Form, forms_for
from synth.pipeline.problem import is_textbook
from synth.realization.balanced import realize_balanced
from synth.realization.single_supply import with_any_coupling
from synth.realization.topology import Realization, TooManyOpampsError, Topology, topology_named
from synth.realization.two_way import realize_two_way
from synth.spec.keys import MAX_ORDER, Spec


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
