"""The second step: a plan's ideal response, its mask, and its circuit with exact values."""

import math
from dataclasses import replace
from typing import Any

from synth.approximation.approximation import TwoWay
from synth.approximation.families import BY_NAME
from synth.circuit.bench import bench_condition
from synth.errors import InputError, UnrealizableError
from synth.pipeline.balanced import realize_balanced
from synth.pipeline.plans import Plan
from synth.pipeline.sentences import setting
from synth.pipeline.variant_plans import TooManyOpampsError
from synth.realization.cascade.cascade import Cascade, wire_cascade
from synth.realization.cascade.compensation import predistorted
from synth.realization.cascade.equal import with_equal
from synth.realization.cascade.mending import Mender
from synth.realization.cascade.variants import varied
from synth.realization.from_spec import Realization, has_exact_values, top_edge_hz
from synth.realization.given import realize_response
from synth.realization.topologies import TOPOLOGIES
from synth.realization.two_way import realize_two_way
from synth.spec.keys import Spec
from synth.spec.rules import require_response

_MORE_ATTENUATION_DB = (*range(1, 20), *range(20, 300, 10))
_GAIN_SLACK_SHARE = 0.35
"""A gain error under this share of its tolerance is not worth an op-amp."""


def realize(plan: Plan) -> Realization:
    """Raises UnrealizableError if there is no such circuit.

    A cascade is predistorted for its op-amps and, unless it is a textbook one, mended for the bench.
    """
    exact = realize_balanced(plan, _realized) if plan.spec.balanced else _realized(plan)
    _require_few(plan.spec, len(exact.circuit.opamps))
    return exact


def _require_few(spec: Spec, opamps: int) -> None:
    if spec.max_opamps is not None and opamps > spec.max_opamps:
        raise TooManyOpampsError(spec.max_opamps, opamps)


def _as_planned(plan: Plan, cascade: Cascade) -> Cascade:
    slack = 10 ** (_GAIN_SLACK_SHARE * plan.spec.gain_tolerance / 20)
    if not (other := varied(cascade, plan.variant, slack)):
        raise UnrealizableError("topology", "no stage can take this form")
    other = with_equal(other, plan.spec.equal, slack) if plan.spec.equal else other
    _require_few(plan.spec, other.opamp_count)
    return other


def _realized(plan: Plan) -> Realization:
    spec = plan.spec
    if isinstance(plan.ideal, TwoWay):
        return realize_two_way(spec, plan.ideal, lambda side, ideal: realize(Plan(side, ideal.order, ideal=ideal)))
    exact = realize_response(spec, plan.ideal) if plan.ideal else plan.topology.realize(spec, plan.order)
    models = exact.circuit.models
    if exact.cascade is None:
        return exact
    cascade = _as_planned(plan, exact.cascade)
    if cascade != exact.cascade:
        exact = replace(exact, circuit=replace(wire_cascade(cascade), models=models), cascade=cascade)
    if has_exact_values(spec):
        return replace(exact, circuit=predistorted(cascade, models))
    bench = bench_condition(exact.circuit, top_edge_hz(spec, exact.ideal), source_is_stated=spec.source is not None)
    mender = Mender(exact.mask, models, bench, spec.min_input_impedance, spec.prefer == "yield", spec.max_opamps)
    mended = mender.mended(cascade)
    return replace(exact, circuit=mended.circuit, cascade=mended.cascade)


def with_ways_out(failure: UnrealizableError, plan: Plan) -> UnrealizableError:
    """For a ladder with zeros that has a negative part at every order: also the changes that give a circuit."""
    spec = plan.spec
    if not (plan.topology.may_go_negative and BY_NAME[spec.family].has_zeros):
        return failure
    ways: list[tuple[str, object]] = []
    if spec.attenuation and not spec.has_mask:
        levels = (float(math.ceil(max(spec.attenuation)) + step) for step in _MORE_ATTENUATION_DB)
        if level := next((level for level in levels if _exists(spec, attenuation=(level,))), None):
            ways.append(("attenuation", level))
    others = [("family", "elliptic"), ("family", "chebyshev"), ("topology", "state-variable")]
    others = [other for other in others if not (spec.balanced and other[0] == "topology")]
    ways += [(key, value) for key, value in others if value != getattr(spec, key) and _exists(spec, **{key: value})]
    if not ways:
        return failure
    works = f"What works: {'; or '.join(setting(*way) for way in ways)}."
    return UnrealizableError(failure.key, failure.reason, f"{failure.way_out} {works}".strip())


def _exists(spec: Spec, **change: Any) -> bool:
    other = replace(spec, **change)
    topology = TOPOLOGIES[other.topology]
    try:
        require_response(other)
        topology.realize(other, topology.least_order(other))
    except InputError:
        return False
    return True
