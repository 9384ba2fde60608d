import itertools

import numpy as np
import pytest

from synth.tuning.lattice import Candidates, cheapest, round_together
from synth.tuning.problem import AvailableValues

STOCK = np.array([1.0, 1.2, 1.5, 1.8, 2.2])
AVAILABLE = [AvailableValues(STOCK, (0.1, 10), (1, 2.2))] * 4


def quadratic(seed):
    """A centre, and a Hessian that couples the values strongly."""
    rng = np.random.default_rng(seed)
    slopes = rng.normal(0, 10, (2, 4))
    return rng.uniform(0.2, 0.6, 4), slopes.T @ slopes + np.eye(4)


def cost_of(logs, centre, hessian):
    return np.einsum("ki,ij,kj->k", logs - centre, hessian, logs - centre)


@pytest.mark.parametrize("seed", range(8))
def test_the_best_points_are_those_of_brute_force(seed):
    centre, hessian = quadratic(seed)
    every = np.log(list(itertools.product(STOCK, repeat=4)))
    found, costs = round_together(
        Candidates.unpaired(centre[None]), hessian, AVAILABLE, [2, 0, 3, 1], width=60, reach=4
    )
    assert costs[:3] == pytest.approx(np.sort(cost_of(every, centre, hessian))[:3], abs=1e-4)
    assert costs == pytest.approx(cost_of(found.logs, centre, hessian), abs=1e-4)
    assert np.isin(found.logs, np.log(STOCK)).all()


def test_following_values_move_to_their_best_and_the_rest_stay():
    centre, hessian = quadratic(0)
    found = round_together(Candidates.unpaired(centre[None]), hessian, AVAILABLE, [1], following=[0, 3], width=2)[0]
    assert (found.logs[:, 2] == centre[2]).all()
    assert ((found.logs - centre) @ hessian)[:, [0, 3]] == pytest.approx(np.zeros((2, 2)), abs=1e-8)


def test_each_count_of_pairs_keeps_a_beam_of_its_own():
    centre, hessian = quadratic(1)
    found = round_together(Candidates.unpaired(centre[None]), hessian, AVAILABLE, range(4), width=3, most_pairs=2)[0]
    assert found.pairs.tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    assert np.isin(found.logs[~found.paired], np.log(STOCK)).all()


def test_the_cheapest_leave_out_what_has_no_cost():
    costs, pairs = np.array([5, np.nan, 3, 4, np.inf, 1]), np.array([0, 0, 0, 0, 2, 2])
    assert cheapest(costs, pairs, 2).tolist() == [2, 3, 5]
