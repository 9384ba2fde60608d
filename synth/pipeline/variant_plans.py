"""A cascade's plans with fewer op-amps and with other notches, and what to say when none has few enough."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

from synth.approximation.families import BY_NAME
from synth.errors import UnrealizableError
from synth.pipeline.facts import TopologyChosen
from synth.pipeline.plans import Plan
from synth.realization.cascade import twin_t
from synth.realization.cascade.variants import NOTCHES, Variant
from synth.realization.from_spec import has_exact_values
from synth.spec.keys import ACTIVE

_BANDS = ("lowpass", "highpass", "bandpass", "bandstop", "")
"""Those with one output. A custom response may name none."""


class TooManyOpampsError(UnrealizableError):
    def __init__(self, most: int, needed: int) -> None:
        super().__init__("max_opamps", f"it takes {needed} op-amps, and {most} are allowed", "")
        self.needed = needed


def with_variants(plans: list[Plan]) -> list[Plan]:
    """Each form's own plans come first, so that a variant is taken only for a reason."""
    found = []
    for _, group in itertools.groupby(plans, key=lambda plan: plan.spec):
        own = list(group)
        nearest = own[: own[0].topology.more_orders + 1]
        found += own + [each for variant in _variants(own[0]) for plan in nearest if (each := _with(plan, variant))]
    return found


def _variants(plan: Plan) -> Iterator[Variant]:
    spec = plan.spec
    is_limited = spec.max_opamps is not None
    is_weighed = spec.prefer == "yield" and spec.is_rounded(spec.topology) and not has_exact_values(spec)
    if spec.topology not in ACTIVE or spec.band not in _BANDS or not (is_limited or is_weighed):
        return
    has_notches = spec.band == "bandstop" or BY_NAME[spec.family].has_zeros or bool(spec.zeros or plan.ideal)
    # An RC's output is no stiff source, so it is for a load that is known, or for where op-amps are short.
    outputs = (False, True) if is_limited or spec.load is not None else (False,)
    inputs = (False, True) if is_limited and spec.source else (False,)
    notches = (None, *NOTCHES * has_notches)
    for plain_output, unbuffered, joined, notch in itertools.product(outputs, inputs, (False, True), notches):
        if (variant := Variant(notch, joined, plain_output, unbuffered)) != Variant():
            yield variant


def _with(plan: Plan, variant: Variant) -> Plan | None:
    """A twin-T is a Sallen-Key section, so it is not for a state-variable cascade that was asked for by name."""
    if variant.notch is not twin_t.NOTCH or plan.spec.topology != "state-variable":
        return replace(plan, variant=variant)
    if not any(isinstance(reason, TopologyChosen) for reason in plan.reasons):
        return None
    reasons = tuple(
        replace(reason, topology="sallen-key", why_form="fewest") if isinstance(reason, TopologyChosen) else reason
        for reason in plan.reasons
    )
    return replace(plan, spec=replace(plan.spec, topology="sallen-key"), reasons=reasons, variant=variant)
