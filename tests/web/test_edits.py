"""Stepping and locking parts."""

import pytest

import synth
from synth.web.edits import stepped, with_locks
from tests.oracle import least_margin_db
from tests.test_examples import SPECS, designed

AUDIO = {"passband": 1e3, "stopband": 3e3, "ripple": 1, "attenuation": 30, "engine": "builtin"}


def locked(design, **locks):
    return with_locks(design, locks, lambda *told: None)


def values_of(design):
    return {part.ref: part.value for part in design.circuit.parts}


def test_a_part_locked_at_its_own_value_changes_nothing():
    design = designed(next(path for path in SPECS if path.stem == "anti-alias"))
    assert locked(design, R1=values_of(design)["R1"]) == design


@pytest.mark.parametrize("keys", [{"target_yield": 95, "ripple": 0.5}, {"resistors": "exact"}])
def test_a_step_up_and_back_gives_the_design_again(keys):
    design = synth.design(**AUDIO | keys)
    for ref in ("R1", "C1"):
        higher = stepped(design, design, ref, upwards=True)
        assert values_of(higher)[ref] > values_of(design)[ref]
        assert stepped(design, higher, ref, upwards=False) == design


def test_steps_and_locks_keep_equal_parts_equal():
    design = synth.design(**AUDIO, equal="capacitors")
    *_, one, twin = (part.ref for part in design.parts if part.kind == "C")
    higher = stepped(design, design, one, upwards=True)
    chosen = locked(design, **{one: values_of(higher)[one]})
    for each in (higher, chosen):
        stages = {part.block for part in each.parts}
        assert len({(part.block, part.value) for part in each.parts if part.kind == "C"}) == len(stages)
    assert values_of(chosen)[twin] == values_of(higher)[twin] > values_of(design)[twin]
    assert (higher.meets_spec, chosen.meets_spec) == (False, True)


def test_the_others_are_chosen_for_the_bench_and_keep_their_supply():
    design = synth.design(**AUDIO, supply=5)
    chosen = locked(design, C1=10e-9)
    assert values_of(design)["C1"] != values_of(chosen)["C1"] == 10e-9
    assert chosen.support == design.support
    assert least_margin_db(chosen) >= 0
    assert chosen.bench.yield_estimate.estimate >= 0.85
