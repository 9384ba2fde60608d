"""A target yield asks only for tolerances that are sold."""

from dataclasses import replace

import pytest

import synth
from synth.analysis.montecarlo.sampling import estimate_yield
from synth.circuit.grades import part_cost
from synth.tuning.tolerances import tightened


@pytest.fixture(scope="module")
def narrow():
    return synth.design(passband="10.6M,10.8M", stopband="10.2M,11.2M", ripple=1, attenuation=30, samples=200)


def test_a_yield_out_of_reach_stops_at_the_closest_sold(narrow):
    circuit = tightened(narrow.circuit, narrow.mask, replace(narrow.spec, target_yield=90))
    assert estimate_yield(circuit, narrow.mask, samples=500, seed=0).high < 0.9
    assert min(part.tolerance for part in circuit.parts if part.kind == "L") == 2
    assert min(part.tolerance for part in circuit.parts if part.kind == "C") == 1


def test_a_part_stated_closer_stays(narrow):
    first, *others = narrow.circuit.parts
    stated = replace(narrow.circuit, parts=(replace(first, tolerance=0.5), *others))
    circuit = tightened(stated, narrow.mask, replace(narrow.spec, target_yield=90))
    assert circuit.parts[0].tolerance == 0.5


def test_the_loosest_grade_is_the_cheapest():
    assert part_cost("C", 20) < part_cost("C", 10) < part_cost("C", 5)
