"""The cheapest way to a target yield: tighter parts, a higher order, or both."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from synth.circuit.circuit import Circuit
from synth.errors import UnrealizableError
from synth.pipeline import facts
from synth.pipeline.exact import realize
from synth.pipeline.parts import Candidate, choose_parts
from synth.pipeline.phase_plans import all_plans
from synth.pipeline.plans import Plan
from synth.pipeline.selection import Progress, Selection
from synth.realization.cascade.variants import Variant
from synth.spec.keys import MAX_ORDER
from synth.tuning.tolerances import board_price, tightened

_MORE_ORDERS = 2


@dataclass(frozen=True)
class _Way:
    plain: Candidate
    tight: Circuit
    reaches: bool

    @property
    def price(self) -> float:
        return board_price(self.tight)


def for_target_yield(selection: Selection, progress: Progress | None = None) -> Selection:
    """If no way reaches the target, the selection comes back with its tolerances at their tightest."""
    first, target = selection.candidate, selection.candidate.spec.target_yield
    if not (target and first.meets_spec):
        return selection
    ways: list[_Way] = []
    for plain in _from_order_up(first):
        if progress:
            progress(len(ways), _MORE_ORDERS + 1, f"Choosing tolerances for order {plain.order}")
        if any(way.reaches and way.price <= board_price(plain.circuit) for way in ways):
            break
        if plain.meets_spec:
            ways.append(_Way(plain, *tightened(plain.circuit, plain.mask, plain.spec)))
            if ways[-1].tight is plain.circuit:
                break
    best = min((way for way in ways if way.reaches), key=lambda way: way.price, default=ways[0])
    fact: facts.Fact = facts.YieldOutOfReach(target, tuple(way.plain.order for way in ways))
    if best.reaches:
        closer = tuple(part for part in best.tight.parts if part not in best.plain.circuit.parts)
        others = [(w.plain.order, w.price / best.price - 1 if w.reaches else None) for w in ways if w is not best]
        fact = facts.TolerancesChosen(target, best.plain.order, closer, tuple(others))
    earlier = selection.order_facts if best.plain is first else ()
    return Selection(replace(best.plain, circuit=best.tight), (*earlier, fact), best.reaches)


def _from_order_up(first: Candidate) -> Iterator[Candidate]:
    yield first
    for plan in _higher_plans(first.plan):
        # An even order has no real pole to save an op-amp on.
        for variant in dict.fromkeys((plan.variant, Variant(plan.variant.notch))):
            varied = replace(plan, variant=variant)
            with suppress(UnrealizableError):
                yield choose_parts(varied, realize(varied), first.approach)
                break


def _higher_plans(plan: Plan) -> list[Plan]:
    if plan.spec.order:
        return []
    if plan.ideal:
        return [each for each in all_plans(plan.spec) if each.order > plan.order][:_MORE_ORDERS]
    orders = range(plan.order + 1, min(plan.order + _MORE_ORDERS, MAX_ORDER) + 1)
    return [replace(plan, order=order) for order in orders]
