"""The one way to ask the search for values: for `design`, for `tune`, and for the designer's Lock."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from synth.approximation.approximation import Ideal, responses_of
from synth.approximation.families import BY_NAME
from synth.arrays import NEPER_DB, Floats
from synth.circuit.catalogue import models_for
from synth.circuit.circuit import Circuit
from synth.circuit.conditions import AS_STATED, bench_condition
from synth.circuit.grades import ACTIVE_PREFERRED, largest_sold
from synth.circuit.rewiring import mirrored_pairs
from synth.inputs.stock import stock_values
from synth.mask.mask import Mask
from synth.mask.quantities import Attenuation
from synth.mask.requirement import Requirement
from synth.realization.topology import top_edge_hz, topology_named
from synth.spec.keys import Spec
from synth.tuning.entries import inventories_for, with_nearest_entries
from synth.tuning.problem import Pairing, Problem, variables_of
from synth.tuning.traits import Traits

_PLAINLY_SHORT_DB, _GIVEN_UP_DB = 1.0, 1.5
"""Where the ideal lacks more attenuation than the first, the search aims the second below what the ideal has."""
_POWER_LOAD_OHM, _BULKY_H = 25.0, 1e-3
"""An inductor that works into less, or is larger, is a power part: never one of a pair."""
_WOUND_H = np.array([float(f"{digits:g}e{power}") for power in range(-10, 0) for digits in np.r_[10:30:0.5, 30:100]])
"""Values to wind a coil to: two digits, and halves where those alone would lie too far apart."""


def problem_for(
    spec: Spec,
    circuit: Circuit,
    mask: Mask,
    ideal: Ideal | None = None,
    *,
    locked: Collection[str] = (),
    tied: Sequence[Sequence[str]] = (),
    for_bench: bool = False,
    may_pair: bool = False,
) -> Problem:
    """State what the search may change in a circuit, and what it must keep.

    With an `ideal`, the circuit is one of the spec's topology, and keeps that form's ties and its family's traits.
    Without one it is a user's own, whose values set their own range. A part that is tied to a locked one is locked.
    """
    is_own = ideal is None
    is_for_yield = spec.prefer == "yield" and not is_own
    inventories, conditions = {}, [AS_STATED]
    if ideal:
        topology = topology_named(spec.topology)
        locked = {*locked, *(part.ref for part in circuit.parts if part.kind in topology.fixed_kinds)}
        tied = [*tied, *ties_of(spec, circuit)]
        inventories = inventories_for(spec, circuit, mask)
        circuit = with_nearest_entries(circuit, inventories, locked)
        bench = bench_condition(circuit, spec, top_edge_hz(spec, ideal))
        if for_bench and bench.applied_to(circuit) != circuit:
            conditions.append(bench)
    locked = {*locked, *(ref for group in tied if set(group) & set(locked) for ref in group)}
    kinds = sorted({part.kind for part in circuit.parts})
    variables = variables_of(
        circuit,
        {kind: stock_values(spec, kind) if is_own else values_for(spec, circuit, kind) for kind in kinds},
        fixed=locked,
        tied=[group for group in tied if not locked & set(group)],
        pairing={kind: _pairing(spec, circuit, kind) if may_pair else "none" for kind in kinds},
        preferred=_preferred_ranges(spec) if is_for_yield and circuit.opamps else None,
        inventories=inventories,
        keeps_to_practical=not is_own,
    )
    return Problem(
        circuit,
        within_reach(mask, ideal) if ideal and spec.order else mask,
        variables,
        tuple(conditions),
        traits=_traits_of(spec, ideal, mask) if ideal else (),
        may_pair=may_pair and spec.combine > 1,
        needs_pairs=is_for_yield and may_pair,
        for_yield=is_own or bool(spec.target_yield) or (is_for_yield and may_pair),
        shares_values=is_for_yield,
        seed=spec.seed,
        distribution=spec.distribution,
    )


def ties_of(spec: Spec, circuit: Circuit) -> list[Sequence[str]]:
    """Group the references that share a value: by the form's own rule, or as twins in the two balanced lines."""
    twins = [(upper.ref, lower.ref) for upper, lower in mirrored_pairs(circuit)]
    return [*topology_named(spec.topology).ties(spec, circuit), *twins]


def values_for(spec: Spec, circuit: Circuit, kind: str) -> Floats | None:
    """Return the values that a design's parts of one kind may take, or None where any will do."""
    return _WOUND_H if kind == "L" and is_wound(spec, circuit) else stock_values(spec, kind)


def is_wound(spec: Spec, circuit: Circuit) -> bool:
    """Tell whether the inductors are power parts that are wound to value, as they are where no series is stated."""
    inductors = [part for part in circuit.parts if part.kind == "L"]
    is_free = spec.prefer == "yield" and not spec.states("inductors") and not any(part.product for part in inductors)
    return bool(inductors) and is_free and (circuit.load_ohm or math.inf) < _POWER_LOAD_OHM


def is_textbook(spec: Spec) -> bool:
    """Tell whether the values stay the textbook's, as exact values of ideal parts do. Any others are searched."""
    if spec.is_rounded(spec.topology) or spec.target_yield or not topology_named(spec.topology).is_exact:
        return False
    # Two sides load each other through the source's resistance.
    interacts = spec.band == "diplexer" or (spec.is_two_way and spec.source)
    return models_for(spec, 1.0, active=spec.is_active).is_ideal and not interacts


def within_reach(mask: Mask, ideal: Ideal) -> Mask:
    """Give up the attenuation that an order is plainly too low for, so that the best attempt keeps its passband."""
    limits = dict[Requirement, float]()
    for requirement in mask.of(Attenuation, guards=True):
        (band,) = requirement.bands
        function = responses_of(ideal)[requirement.output].transfer_function
        reached_db = -float(function.gain_db(np.geomspace(band.low_hz, band.high_hz, 200)).max())
        if reached_db < requirement.limit - _PLAINLY_SHORT_DB:
            limits[requirement] = reached_db - _GIVEN_UP_DB
    return mask.with_limits(limits)


def _pairing(spec: Spec, circuit: Circuit, kind: str) -> Pairing:
    if kind == "L" and spec.toroid:
        return "none"
    if spec.prefer == "order":
        return "any"
    is_bulky = any(part.kind == "L" and part.value > _BULKY_H for part in circuit.parts)
    is_power = is_bulky or (circuit.load_ohm or math.inf) < _POWER_LOAD_OHM
    return "none" if kind == "L" and is_power else "plain"


def _preferred_ranges(spec: Spec) -> dict[str, tuple[float, float]]:
    return {
        kind: (low, min(high, largest_sold(kind, spec.tolerance_of(kind))))
        for kind, (low, high) in ACTIVE_PREFERRED.items()
    }


def _traits_of(spec: Spec, ideal: Ideal, mask: Mask) -> tuple[Traits, ...]:
    found = []
    for output, side in enumerate(responses_of(ideal)):
        family, function = BY_NAME[side.family], side.transfer_function
        # A stated gain is the one where the prototype is at DC.
        at_gain = replace(function, log_gain=function.log_gain + side.reference_loss_db / NEPER_DB)
        is_asked = mask.derived or spec.margin != "balanced"
        found.append(Traits(at_gain, not family.ripples, family.flat_delay, is_asked, output))
    return tuple(found)
