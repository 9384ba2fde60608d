"""The values that a position can take, and which parts a search may change."""

import math

import numpy as np
import pytest

from synth.circuit.circuit import Part
from synth.tuning.problem import AvailableValues, coarse_and_fine, incidence, populated, variables_of
from tests.tuning.by_hand import ANY_VALUE, E12, STANDARD, sallen_key

FEW = AvailableValues(np.array([1.0, 2.2, 4.7, 10.0]), (0.1, 100), (1, 10))


def test_neighbours_lie_on_both_sides_and_end_with_the_stock():
    expected = [[1, 2.2, 4.7, 10], [np.nan, np.nan, 1, 2.2], [2.2, 4.7, 10, np.nan]]
    assert np.exp(FEW.around(np.log([3, 0.5, 5]), 2)) == pytest.approx(np.array(expected), nan_ok=True)


def test_a_value_in_stock_has_the_same_neighbours_however_it_was_rounded():
    assert np.exp(FEW.around(math.log(2.2) + np.array([-1e-12, 1e-12]), 1)) == pytest.approx(np.array([[2.2, 4.7]] * 2))


def test_the_step_of_a_series():
    assert AvailableValues(E12, (1, 10), (1, 10)).step == pytest.approx(math.log(10) / 12, abs=0.005)


def test_the_nearest_pairs_are_those_of_brute_force():
    every = np.array([value for a in FEW.stock for b in FEW.stock for value in (a + b, a * b / (a + b))])
    wanted = np.random.default_rng(0).uniform(0.6, 19, 50)
    expected = [(every[every <= each].max(), every[every > each].min()) for each in wanted]
    assert np.exp(FEW.around(np.log(wanted), 1, paired=True)) == pytest.approx(np.array(expected))


@pytest.mark.parametrize("kind", "RLC")
@pytest.mark.parametrize("wanted", [2.2 + 4.7, 2.2 * 4.7 / (2.2 + 4.7)])
def test_a_pair_is_wired_to_give_its_value(kind, wanted):
    first, second = FEW.parts_for(Part("X1", kind, 1.0, ("a", "b")), math.log(wanted), paired=True)
    in_parallel = first.nodes == second.nodes == ("a", "b")
    assert in_parallel or (first.nodes, second.nodes) == (("a", "X1_mid"), ("X1_mid", "b"))
    assert (first.ref, second.ref, {first.value, second.value}) == ("X1", "X1b", {2.2, 4.7})
    assert in_parallel == ((wanted > 4.7) == (kind == "C"))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [(0,), (1,), (2,), (3,)]),
        ({"fixed": ["Rb", "Cgnd"]}, [(0,), (2,)]),
        ({"tied": [["Rb", "Ra"]]}, [(0, 1), (2,), (3,)]),
        ({"tied": [["Cfb", "Cgnd"]], "fixed": ["Ra", "Rb"]}, [(2, 3)]),
    ],
)
def test_parts_are_free_fixed_or_tied(keys, expected):
    assert [each.parts for each in variables_of(sallen_key(), STANDARD, **keys)] == expected


def test_a_variable_sets_its_own_parts_and_no_others():
    circuit = sallen_key(feedback=23.4e-9)
    variables = variables_of(circuit, STANDARD, tied=[["Ra", "Rb"]], fixed=["Cfb"])
    assert incidence(circuit, variables).tolist() == [[1, 1, 0, 0], [0, 0, 0, 1]]
    filled = populated(circuit, variables, np.log([4.99e3, 4.7e-9]), np.zeros(2, dtype=bool))
    assert filled.values == pytest.approx([4.99e3, 4.99e3, 23.4e-9, 4.7e-9], rel=1e-12, abs=0)


def test_stock_is_cut_to_the_practical_range_unless_the_circuit_lies_outside_it():
    usual, large = (variables_of(sallen_key(first=ohm), STANDARD)[0].available.stock for ohm in (1e4, 2e6))
    assert (usual.min(), usual.max()) == (100, 1e6)
    assert large.max() > 2e6


@pytest.mark.parametrize(
    ("stock", "coarse"), [(STANDARD, [2, 3]), (ANY_VALUE, [2, 3]), ({"R": E12, "C": None}, [0, 1])]
)
def test_the_kind_with_the_widest_steps_is_the_coarse_one(stock, coarse):
    found, fine = coarse_and_fine(sallen_key(), variables_of(sallen_key(), stock))
    assert (found, sorted(found + fine)) == (coarse, [0, 1, 2, 3])
