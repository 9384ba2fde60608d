"""A design whose values are changed by hand: one part stepped, or some locked and the others chosen again."""

from dataclasses import replace

import numpy as np

from synth.errors import InputError
from synth.pipeline.candidate import with_target_sought
from synth.pipeline.editing import BY_HAND, judged_again, judgement_of, part_named, with_new_values
from synth.pipeline.judgement import Progress
from synth.pipeline.problem import problem_for, ties_of, values_for
from synth.pipeline.ranking import merits_of, rank
from synth.pipeline.result import Design
from synth.realization.single_supply import without_supply
from synth.spec.keys import Spec
from synth.tuning.optimize import optimize

_EXACT_STEP = 1.01
"""Where any value will do."""
_SAME = 1e-6
"""Values that differ by less than this share are one."""


def stepped(unstepped: Design, design: Design, ref: object, upwards: bool) -> Design:
    """Step one part, with any that are tied to it. Steps count from `unstepped`, so stepping back gives it again."""
    part, spec = part_named(design.circuit, ref), design.stated_spec
    values = values_for(spec, design.circuit, part.kind)
    if values is None:
        own = part_named(unstepped.circuit, ref).value
        steps = round(np.log(part.value / own) / np.log(_EXACT_STEP))
        values = np.array([float(f"{own * _EXACT_STEP**k:.5g}") if k else own for k in (steps - 1, steps + 1)])
    beyond = values[values > part.value * (1 + _SAME)] if upwards else values[values < part.value * (1 - _SAME)][::-1]
    if not beyond.size:
        raise InputError(f"{part.ref} is at the {'highest' if upwards else 'lowest'} value to choose from")
    changes = {each.ref: each.value for each in design.circuit.parts}
    return unstepped.with_values(changes | _with_ties(unstepped, {part.ref: float(beyond[0])}))


def with_locks(design: Design, locks: dict[str, float], progress: Progress) -> Design:
    """Set these values, and choose the others again if that makes a better circuit."""
    locks = _with_ties(design, locks)
    circuit = with_new_values(design.circuit, design.stated_spec, locks)
    if circuit == design.circuit:
        return design
    progress(0, 1, "Choosing the other parts again")
    found, bare = replace(judgement_of(design, circuit), engine="builtin", maker=None), without_supply(circuit)
    spec = replace(found.spec, samples=Spec().samples)
    locked = [part.ref for part in bare.parts if part.ref in locks or part.product or part.model]
    problem = problem_for(
        spec,
        bare,
        design.mask,
        design.approximation,
        locked=locked,
        # The locked values may hide which parts were equal.
        tied=ties_of(spec, design.circuit),
        for_bench=spec.prefer == "yield" and bool(design.bench and design.bench.meets_spec),
    )
    searched = with_new_values(circuit, spec, {part.ref: part.value for part in optimize(problem).circuit.parts})
    both = (with_target_sought(replace(found, spec=spec, circuit=each)) for each in (circuit, searched))
    best = min(both, key=lambda each: rank(merits_of(each), spec, 0))
    return Design(**vars(judged_again(design, best.circuit, BY_HAND)))


def _with_ties(design: Design, values: dict[str, float]) -> dict[str, float]:
    """Give the same value to each part that `equal`, the symmetry or the balance ties to one of these."""
    values = {part_named(design.circuit, ref).ref: value for ref, value in values.items()}
    groups = ties_of(judgement_of(design, design.circuit).spec, design.circuit)
    return {other: values[ref] for group in groups for ref in group if ref in values for other in group} | values
