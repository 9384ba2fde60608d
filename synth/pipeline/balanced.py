"""A balanced plan's exact values, from those of a single-ended one."""

from collections.abc import Callable
from dataclasses import replace

from synth.pipeline.plans import Plan
from synth.realization.balanced import balanced_ladder, mirrored
from synth.realization.cascade.compensation import predistorted
from synth.realization.cascade.inverting import can_be_mirrored, inverting
from synth.realization.from_spec import Realization, mask_and_models
from synth.spec.keys import ACTIVE, Spec


def realize_balanced(plan: Plan, single_ended: Callable[[Plan], Realization]) -> Realization:
    """A cascade is planned as its half circuit, where each op-amp has the load and the model of one real output."""
    spec = plan.spec
    if spec.topology not in ACTIVE:
        ladder = single_ended(plan)
        return replace(ladder, circuit=balanced_ladder(ladder.circuit))
    half = single_ended(replace(plan, spec=_for_one_line(spec)))
    if spec.prefer == "yield" and not _keeps_its_forms(half):
        # Mending for the bench may have turned to forms that have no balanced twin.
        half = single_ended(replace(plan, spec=replace(_for_one_line(spec), prefer="order")))
    assert half.cascade
    cascade = inverting(half.cascade)
    circuit = half.circuit if cascade == half.cascade else predistorted(cascade, half.circuit.models)
    return replace(half, mask=mask_and_models(spec, half.ideal)[0], circuit=mirrored(circuit), cascade=cascade)


def _for_one_line(spec: Spec) -> Spec:
    return replace(
        spec,
        source=spec.source and spec.source / 2,
        load=spec.load / 2 if isinstance(spec.load, float) else spec.load,
        min_input_impedance=spec.min_input_impedance and spec.min_input_impedance / 2,
    )


def _keeps_its_forms(half: Realization) -> bool:
    sections = half.cascade.sections if half.cascade else ()
    return all(section.stage.kind == "flat" or can_be_mirrored(section.form) for section in sections)
