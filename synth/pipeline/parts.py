"""The third step: from exact values to parts that can be bought."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from synth.analysis.sweep import check_builtin, stopband_resonances_hz
from synth.approximation.approximation import responses_of
from synth.approximation.families import BY_NAME
from synth.arrays import NEPER_DB
from synth.circuit.bench import bench_condition
from synth.circuit.circuit import Circuit
from synth.circuit.conditions import AS_STATED, Condition
from synth.circuit.grades import ACTIVE_PREFERRED, largest_sold, tolerance_for
from synth.circuit.naming import numbered
from synth.circuit.symmetry import mirrored_refs
from synth.circuit.toroids import CORES
from synth.inputs.stock import stock_values
from synth.mask.mask import Mask
from synth.mask.quantities import Attenuation
from synth.mask.requirement import Requirement
from synth.mask.verdict import Verdict
from synth.pipeline.plans import Plan
from synth.realization.cascade.equal import tied_parts
from synth.realization.from_spec import Realization, top_edge_hz
from synth.realization.topologies import TOPOLOGIES
from synth.spec.keys import Spec
from synth.tuning.available import Pairing
from synth.tuning.entries import shelves_for, with_nearest_entries
from synth.tuning.likeness import Likeness
from synth.tuning.objective import Objective
from synth.tuning.optimize import centre_problem, standard_values
from synth.tuning.problem import Problem
from synth.tuning.variables import variables_of

_PLAINLY_SHORT_DB, _GIVEN_UP_DB = 1.0, 1.5
"""Where the ideal lacks more attenuation than the first, the search aims the second below what the ideal has."""
_POWER_LOAD_OHM, _BULKY_H = 25.0, 1e-3
"""An inductor that works into less, or is larger, is a power part: never one of a pair."""
_WOUND = np.outer(10.0 ** np.arange(-10, 0), np.r_[10:30:0.5, 30:100]).ravel()
"""Values to wind a coil to: two digits, and halves where those alone would lie too far apart."""
_AT_A_SPIKE = 0.01
"""A miss this near to a sharp resonance, as a share of its frequency, is that resonance."""


@dataclass(frozen=True)
class Approach:
    """How a plan's parts are sought. The default asks only for the spec as it is stated."""

    for_bench: bool = False
    pairing: Pairing = "any"

    @property
    def is_plain(self) -> bool:
        """Whether it keeps to what an engineer would gladly build."""
        return self.pairing != "any"


@dataclass(frozen=True)
class Centred:
    """A plan with its values centred, and not yet rounded."""

    plan: Plan
    exact: Realization
    approach: Approach
    objective: Objective

    @cached_property
    def promise(self) -> float:
        """About the yield of the centred values."""
        objective = self.objective
        return objective.trial_yield(objective.logs) / objective.spread_cut if objective.margin >= 0 else 0.0

    def with_pairs(self, pairing: Pairing) -> "Centred":
        approach = replace(self.approach, pairing=pairing)
        problem = problem_of(self.plan, self.exact, approach)
        return replace(self, approach=approach, objective=self.objective.for_problem(problem))


@dataclass(frozen=True)
class Candidate:
    """A plan, built."""

    plan: Plan
    exact: Realization
    circuit: Circuit
    verdict: Verdict
    """The built-in solver's."""
    lost_traits: tuple[str, ...] = ()
    lost_in_rounding: bool = False
    """As in `Tuned`."""
    approach: Approach = Approach()
    unrounded: Centred | None = None
    """Set where even centred values miss the mask, so that no time went into standard ones. See `finished`."""

    @property
    def spec(self) -> Spec:
        return self.plan.spec

    @property
    def order(self) -> int:
        return self.plan.order

    @property
    def mask(self) -> Mask:
        return self.exact.mask

    @property
    def meets_spec(self) -> bool:
        return self.verdict.meets_spec

    @property
    def misses_by_a_spike(self) -> bool:
        missed_hz = [check.at_hz for check in self.verdict.misses if isinstance(check.requirement, Attenuation)]
        if self.circuit.opamps or not missed_hz:
            return False
        spikes_hz = stopband_resonances_hz(self.circuit, self.mask)
        return any(abs(at_hz / spike_hz - 1) < _AT_A_SPIKE for at_hz in missed_hz for spike_hz in spikes_hz)


def is_textbook(spec: Spec, exact: Realization) -> bool:
    """Exact values of ideal parts stay the textbook's. Anything else is tuned against the mask."""
    needs_tuning = spec.is_rounded(spec.topology) or spec.target_yield or not TOPOLOGIES[spec.topology].is_exact
    # Two sides load each other through the source's resistance.
    interacts = spec.band == "diplexer" or (spec.is_two_way and exact.circuit.source_ohm)
    return exact.circuit.models.is_ideal and not (needs_tuning or interacts)


def is_plainly_short(spec: Spec, exact: Realization) -> bool:
    """Whether the order that the spec gives cannot reach its attenuation."""
    return bool(spec.order) and _within_reach(exact) != exact.mask


def choose_parts(plan: Plan, exact: Realization, approach: Approach | None = None) -> Candidate:
    if is_textbook(plan.spec, exact):
        return Candidate(
            plan, exact, _with_tolerances(exact.circuit, plan.spec), check_builtin(exact.circuit, exact.mask)
        )
    centred = centre_plan(plan, exact, approach or Approach())
    circuit = centred.objective.circuit
    if centred.objective.margin < 0 and not (verdict := check_builtin(circuit, exact.mask)).meets_spec:
        return Candidate(plan, exact, circuit, verdict, unrounded=centred)
    return rounded(centred)


def centre_plan(plan: Plan, exact: Realization, approach: Approach) -> Centred:
    return Centred(plan, exact, approach, centre_problem(problem_of(plan, exact, approach)))


def finished(candidate: Candidate) -> Candidate:
    """With standard values, even if it misses the mask."""
    return rounded(candidate.unrounded) if candidate.unrounded else candidate


def bench_of(spec: Spec, exact: Realization) -> Condition:
    inductors = shelves_for(spec, exact.circuit, exact.mask).get("L")
    if inductors and inductors.has_losses:
        return Condition(exact.circuit.models)
    return bench_condition(exact.circuit, top_edge_hz(spec, exact.ideal), source_is_stated=spec.source is not None)


def is_wound(spec: Spec, circuit: Circuit) -> bool:
    """Whether its inductors are power parts that are wound to value, as they are where no series is stated."""
    is_power = (circuit.load_ohm or math.inf) < _POWER_LOAD_OHM and any(part.kind == "L" for part in circuit.parts)
    return (
        is_power
        and not spec.states("inductors")
        and not any(part.kind == "L" and part.product for part in circuit.parts)
    )


def problem_of(plan: Plan, exact: Realization, approach: Approach) -> Problem:
    shelves = shelves_for(plan.spec, exact.circuit, exact.mask)
    circuit = with_nearest_entries(exact.circuit, shelves, plan.topology.fixed_kinds)
    # References are not final until positions are paired, so the search takes the tolerance of each kind.
    spec, circuit = plan.spec, _with_tolerances(circuit, replace(plan.spec, part_tolerance=()))
    stock = {kind: stock_values(spec, kind) for kind in sorted({part.kind for part in circuit.parts})}
    if approach.is_plain and is_wound(spec, circuit):
        stock["L"] = np.array([float(f"{value:.3g}") for value in _WOUND])
    pairing = dict.fromkeys(stock, approach.pairing)
    is_bulky = any(part.kind == "L" and part.value > _BULKY_H for part in circuit.parts)
    is_power = is_bulky or (circuit.load_ohm or math.inf) < _POWER_LOAD_OHM
    if spec.inductors in CORES or (approach.is_plain and is_power):
        pairing["L"] = "none"
    tied = tied_parts(exact.cascade, circuit) if exact.cascade else exact.tied
    variables = variables_of(
        circuit,
        stock,
        fixed=[part.ref for part in circuit.parts if part.kind in plan.topology.fixed_kinds],
        tied=[*tied, *mirrored_refs(circuit)],
        pairing=pairing,
        preferred=_preferred_ranges(spec) if approach.is_plain and circuit.opamps else None,
        shelves=shelves,
    )
    bench = bench_of(spec, exact)
    return Problem(
        circuit,
        _within_reach(exact) if spec.order else exact.mask,
        variables,
        (AS_STATED, bench) if approach.for_bench and bench.applied_to(circuit) != circuit else (AS_STATED,),
        likeness=tuple(_likeness(spec, exact, output) for output in range(len(circuit.outputs))),
        may_pair=spec.combine > 1 and approach.pairing != "none",
        for_yield=bool(spec.target_yield) or approach.pairing == "plain",
        shares_values=approach.is_plain,
        seed=spec.seed,
        distribution=spec.distribution,
    )


def _preferred_ranges(spec: Spec) -> dict[str, tuple[float, float]]:
    return {
        kind: (low, min(high, largest_sold(kind, spec.tolerance_of(kind))))
        for kind, (low, high) in ACTIVE_PREFERRED.items()
    }


def _likeness(spec: Spec, exact: Realization, output: int) -> Likeness:
    ideal = responses_of(exact.ideal)[output]
    family, function = BY_NAME[ideal.family], ideal.transfer_function
    # A stated gain is the one where the prototype is at DC.
    at_gain = replace(function, log_gain=function.log_gain + ideal.reference_loss_db / NEPER_DB)
    is_asked = exact.mask.derived or spec.margin != "balanced"
    return Likeness(
        at_gain, monotonic=not family.ripples, linear_phase=family.flat_delay, is_asked=is_asked, output=output
    )


def _within_reach(exact: Realization) -> Mask:
    """Where the given order is plainly too low, the best attempt keeps the passband and gives up attenuation."""
    limits = dict[Requirement, float]()
    for requirement in exact.mask.of(Attenuation, guards=True):
        (band,) = requirement.bands
        function = responses_of(exact.ideal)[requirement.output].transfer_function
        reached_db = -float(function.gain_db(np.geomspace(band.low_hz, band.high_hz, 200)).max())
        if reached_db < requirement.limit - _PLAINLY_SHORT_DB:
            limits[requirement] = reached_db - _GIVEN_UP_DB
    return exact.mask.with_limits(limits)


def rounded(centred: Centred) -> Candidate:
    plan, exact, tuned = centred.plan, centred.exact, standard_values(centred.objective)
    circuit = _with_tolerances(numbered(tuned.circuit), plan.spec)
    built = Candidate(plan, exact, circuit, tuned.verdict, tuned.lost_traits, tuned.lost_in_rounding, centred.approach)
    if centred.objective.problem.mask == exact.mask:
        return built
    return replace(built, verdict=check_builtin(circuit, exact.mask), lost_in_rounding=False)


def _with_tolerances(circuit: Circuit, spec: Spec) -> Circuit:
    return replace(circuit, parts=tuple(replace(part, tolerance=tolerance_for(spec, part)) for part in circuit.parts))
