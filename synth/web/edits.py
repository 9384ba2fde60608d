"""A design whose values are changed by hand: one part stepped, or some locked and the others chosen again."""

from dataclasses import replace

import numpy as np

from synth.analysis.balance import mode_conversion
from synth.analysis.large_signal import large_signal_of
from synth.analysis.ratings import ratings_of
from synth.analysis.sweep import check_builtin
from synth.circuit.circuit import Circuit, Part
from synth.circuit.grades import tolerance_for
from synth.circuit.symmetry import mirrored_refs
from synth.errors import InputError
from synth.inputs.stock import stock_values
from synth.pipeline.bench import Assessment
from synth.pipeline.bench_check import bench_check
from synth.pipeline.checks import bench_risks, risks
from synth.pipeline.main import yield_of
from synth.pipeline.parts import Candidate
from synth.pipeline.plans import Plan
from synth.pipeline.result import Design
from synth.pipeline.selection import Progress
from synth.pipeline.sentences import sentences
from synth.realization.from_spec import Realization
from synth.spec.keys import KEYS, Spec
from synth.spice.check import check
from synth.studies.tune.choices import variables_for
from synth.tuning.optimize import optimize
from synth.tuning.problem import Problem
from synth.tuning.tolerances import samples_for
from synth.web.results import part_named

_EXACT_STEP = 1.01
"""Where any value will do."""
_SAME = 1e-6
"""Values that differ by less than this share are one."""
_BY_HAND = "Values were changed by hand. The spec alone gives other ones; the downloaded files hold these."


def stepped(design: Design, ref: object, upwards: bool) -> Design:
    part = _changeable(design.circuit, ref)
    values = stock_values(design.spec, part.kind)
    if values is None:
        values = np.array([float(f"{part.value * _EXACT_STEP**power:.5g}") for power in (-1, 1)])
    beyond = values[values > part.value * (1 + _SAME)] if upwards else values[values < part.value * (1 - _SAME)][::-1]
    if not beyond.size:
        raise InputError(f"{part.ref} is at the {'highest' if upwards else 'lowest'} value to choose from")
    return _judged_again(design, _with_values(design.circuit, {part.ref: float(beyond[0])}))


def with_locks(design: Design, locks: dict[str, float], progress: Progress) -> Design:
    """The design's own circuit, with these values and the others chosen to suit them."""
    progress(0, 1, "Choosing the other parts again")
    for ref, value in locks.items():
        if part_named(design.circuit, ref).value != value:
            _changeable(design.circuit, ref)
    circuit, spec = _with_values(design.circuit, locks), design.spec
    twins = mirrored_refs(circuit)
    fixed = {*locks, *(part.ref for part in circuit.parts if _is_given(circuit, part))}
    fixed |= {ref for group in twins if fixed & set(group) for ref in group}
    if len(fixed) < len(circuit.parts):
        variables = variables_for(circuit, spec, fixed, [group for group in twins if not fixed & set(group)])
        problem = Problem(
            circuit,
            design.mask,
            variables,
            may_pair=False,
            for_yield=True,
            seed=spec.seed,
            distribution=spec.distribution,
        )
        circuit = optimize(problem).circuit
    return _judged_again(design, circuit, progress)


def _is_given(circuit: Circuit, part: Part) -> bool:
    return bool(part.crystal or part.product or part.model) or part in circuit.support


def _changeable(circuit: Circuit, ref: object) -> Part:
    part = part_named(circuit, ref)
    if _is_given(circuit, part):
        raise InputError(f"{part.ref} is a crystal, a winding, a library's part or the supply's; the spec sets it")
    return part


def _with_values(circuit: Circuit, values: dict[str, float]) -> Circuit:
    """A balanced filter's two halves stay alike."""
    twins = {twin: values[ref] for group in mirrored_refs(circuit) for ref in group if ref in values for twin in group}
    return circuit.with_values((twins | values).get(part.ref, part.value) for part in circuit.parts)


def _judged_again(design: Design, circuit: Circuit, progress: Progress | None = None) -> Design:
    """Whatever was said of the old values is found again, or dropped."""
    mask, spec = design.mask, _as_asked(design)
    parts = (
        new if new.value == old.value else replace(new, tolerance=_tolerance(spec, old, new))
        for old, new in zip(design.circuit.parts, circuit.parts, strict=True)
    )
    circuit = replace(circuit, parts=tuple(parts))
    checked = check(circuit, mask, engine=None, title=spec.name, maker=design.maker)
    exact = Realization(design.approximation, mask, circuit)
    candidate = Candidate(Plan(spec, design.order), exact, circuit, check_builtin(circuit, mask))
    assessment = Assessment(candidate, samples_for(spec))
    estimate = yield_of(assessment, progress)
    return Design(
        spec=design.spec,
        mask=mask,
        approximation=design.approximation,
        topology=design.topology,
        circuit=circuit,
        verdict=checked.verdict,
        checked_with=checked.checked_with,
        yield_estimate=estimate,
        yield_target_met=100 * (estimate.estimate if estimate else 0) >= (spec.target_yield or 0),
        maker=design.maker,
        bench=bench_check(assessment, progress) if checked.verdict.meets_spec else None,
        assumed=design.assumed,
        notes=(_BY_HAND,),
        warnings=(*checked.warnings, *sentences([*risks(candidate, checked.verdict), *bench_risks(assessment)])),
        large_signal=large_signal_of(circuit, mask, design.rails, spec.signal) if design.rails else None,
        ratings=ratings_of(circuit, mask, spec.power) if spec.power and design.ratings else (),
        mode_conversion=mode_conversion(circuit, mask, seed=spec.seed, distribution=spec.distribution),
    )


def _tolerance(spec: Spec, old: Part, new: Part) -> float:
    """A part that was made closer for the yield stays so. Any other is as its new value is sold."""
    return old.tolerance if old.tolerance < tolerance_for(spec, old) else tolerance_for(spec, new)


def _as_asked(design: Design) -> Spec:
    """Without what the design filled in, which the bench would take for stated; and with its form named."""
    defaults = {key: KEYS[key].default for key in design.assumed}
    spec = replace(design.spec, given=design.spec.given - set(defaults), **defaults)  # type: ignore[arg-type]
    return replace(spec, family=design.family, topology=design.topology)
