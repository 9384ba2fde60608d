"""A finished filter on its supply: with one voltage, the reference and the least coupling that keeps its margins."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from synth.analysis.large_signal import LargeSignal, large_signal_of
from synth.analysis.sweep import check_builtin
from synth.circuit.circuit import INPUT_COUPLING, MID_RAIL, OUTPUT_COUPLING, Circuit
from synth.circuit.supply import rails_of
from synth.errors import InputError, UnrealizableError
from synth.mask.quantities import Overshoot
from synth.pipeline import facts
from synth.pipeline.parts import Candidate
from synth.pipeline.selection import Progress, Selection, select
from synth.realization.single_supply import (
    needs_buffer,
    needs_input_coupling,
    needs_output_coupling,
    on_single_supply,
)
from synth.solver.accurate import solve

_COUPLING_F = (*(float(f"{digits}e{power}") for power in range(-9, -3) for digits in (1, 2.2, 4.7)), 1e-3)
_MARGIN_GIVEN_UP = 0.05
"""The share of each margin that one coupling capacitor may cost, so that the yield hardly moves."""
_CORNER_DECADES = 5
"""How far under the judged range the coupling's corner is sought."""


def supplied(candidate: Candidate) -> Candidate:
    """With all that a single supply needs, and judged with it. Any other candidate is returned as it is."""
    spec, bare, mask = candidate.spec, candidate.circuit, candidate.mask
    if not bare.opamps or len(spec.supply) != 1 or spec.balanced:
        return candidate
    if mask.of(Overshoot) and (needs_input_coupling(bare) or needs_output_coupling(bare)):
        raise InputError(
            "overshoot: on a single supply the filter is coupled by capacitors, so a step has no final value; "
            "give a split supply, or leave overshoot out"
        )

    def built(input_f: float, output_f: float) -> Circuit:
        return on_single_supply(bare, spec.supply[0], input_f, output_f)

    def least(build: Callable[[float], Circuit]) -> float:
        best = check_builtin(build(_COUPLING_F[-1]), mask).checks
        floors = [each.margin - _MARGIN_GIVEN_UP * abs(each.margin) - each.requirement.slack / 2 for each in best]
        enough = _COUPLING_F[-1]
        for farads in reversed(_COUPLING_F[:-1]):
            checks = check_builtin(build(farads), mask).checks
            if any(new.margin < low or new.met < old.met for new, old, low in zip(checks, best, floors, strict=True)):
                break
            enough = farads
        return enough

    most_f = _COUPLING_F[-1]
    input_f = least(lambda farads: built(farads, most_f)) if needs_input_coupling(bare) else most_f
    output_f = least(lambda farads: built(input_f, farads)) if needs_output_coupling(bare) else most_f
    circuit = built(input_f, output_f)
    if spec.max_opamps is not None and len(circuit.opamps) > spec.max_opamps:
        raise InputError(
            f"max_opamps: the mid-rail reference of this circuit needs a buffer, which makes {len(circuit.opamps)} "
            "op-amps; raise max_opamps, try topology = mfb, or give a split supply"
        )
    return replace(candidate, circuit=circuit, verdict=check_builtin(circuit, mask))


def with_room_for_buffer(selection: Selection, progress: Progress | None) -> Selection:
    """Where the reference's follower would be one op-amp too many, the filter is chosen again with one fewer."""
    spec, bare = selection.candidate.spec, selection.candidate.circuit
    if len(spec.supply) == 1 and not spec.balanced and 1 < len(bare.opamps) == spec.max_opamps and needs_buffer(bare):
        with suppress(UnrealizableError):
            if (smaller := select(replace(spec, max_opamps=len(bare.opamps) - 1), progress)).meets_spec:
                candidate = smaller.candidate
                plan = replace(candidate.plan, spec=replace(candidate.spec, max_opamps=spec.max_opamps))
                return replace(smaller, candidate=replace(candidate, plan=plan))
    return selection


def large_signal(candidate: Candidate) -> LargeSignal | None:
    """None without op-amps."""
    spec, circuit = candidate.spec, candidate.circuit
    return large_signal_of(circuit, candidate.mask, rails_of(spec), spec.signal) if circuit.opamps else None


def supply_remarks(candidate: Candidate) -> Iterator[facts.Fact]:
    spec, circuit = candidate.spec, candidate.circuit
    if len(spec.supply) != 1 or not circuit.opamps:
        return
    if spec.balanced:
        yield facts.BalancedOnOneSupply(spec.supply[0] / 2)
        return
    forms = [block.form for block in circuit.blocks]
    is_buffered = any(forms[opamp.block] == MID_RAIL for opamp in circuit.opamps)
    yield facts.MidRail(spec.supply[0] / 2, is_buffered, INPUT_COUPLING in forms, OUTPUT_COUPLING in forms)


def supply_risks(bare: Candidate, whole: Candidate) -> Iterator[facts.Fact]:
    if bare.meets_spec and not whole.meets_spec:
        yield facts.MissedOnOneSupply()
    is_coupled = {INPUT_COUPLING, OUTPUT_COUPLING} & {block.form for block in whole.circuit.blocks}
    low_hz = whole.mask.span_hz[0]
    grid = low_hz * np.logspace(0, -_CORNER_DECADES, 100 * _CORNER_DECADES)
    if is_coupled and (own := abs(solve(bare.circuit, grid).gain))[-1] > own[0] / 2:
        is_cut = abs(solve(whole.circuit, grid).gain) < own / np.sqrt(2)
        yield facts.BlocksDc(float(grid[is_cut.argmax() if is_cut.any() else -1]), low_hz)
