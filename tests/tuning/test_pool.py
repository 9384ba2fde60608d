"""The order of preference among candidates, and the refit of their fine values."""

import math

import numpy as np
import pytest

from synth.tuning.lattice import Candidates, Pool, Scores
from synth.tuning.objective import Objective
from synth.tuning.polish import with_fine_values_refitted
from synth.tuning.ranking import Ranking
from tests.tuning.by_hand import E12, lowpass_mask, problem_of, sallen_key

RANKED = [(0, 0, 0, 0.5), (0, 0, 0, 0.1), (0, 0, 2, 0.9), (0, 0.1, 1, 1.0), (0.01, 0, 0, 1.0), (25, 0, 0, 1.0)]
"""Miss, shortfall, pairs and merit, from the best down."""


def pool_of(*ranks):
    """Each candidate's one value is its rank."""
    scores = Scores(*map(np.array, zip(*(RANKED[rank] for rank in ranks), strict=True)))
    return Pool(Candidates.unpaired(np.array(ranks, dtype=float)[:, None]), scores)


def ranks_in(pool):
    return pool.candidates.logs.ravel().tolist()


def test_the_mask_comes_first_and_then_shape_then_fewer_parts_then_merit():
    assert ranks_in((pool_of(3, 5, 1) + pool_of(4, 0, 2)).best(6)) == [0, 1, 2, 3, 4, 5]


def test_the_best_all_differ_and_keep_to_a_count_of_pairs():
    pool = pool_of(2, 0, 0, 3, 0, 4)
    assert ranks_in(pool.best(2)) == [0, 2]
    assert ranks_in(pool.best(2, most_pairs=1)) == [0, 3]


def test_a_pool_beats_another_by_its_best_and_not_on_a_tie():
    assert pool_of(5, 0).beats(pool_of(1, 2))
    assert not pool_of(1, 2).beats(pool_of(5, 0))
    assert not pool_of(1).beats(pool_of(1))


def test_only_good_candidates_count_for_the_fewest_pairs():
    assert [pool_of(*ranks).fewest_pairs for ranks in [(1, 2), (2, 3, 4), (3, 4)]] == [0, 2, None]
    assert [pool_of(*ranks).is_hopeless for ranks in [(5,), (4, 5)]] == [True, False]


def test_a_refit_solves_for_the_resistors_that_suit_the_chosen_capacitors():
    omega, q, feedback, shunt = 2e3 * math.pi, math.sqrt(0.5), 27e-9, 10e-9
    butterworth = sallen_key(1e4, 1e4, 2 * q / (1e4 * omega), 1 / (2e4 * q * omega))
    ranking = Ranking(Objective(problem_of(butterworth, lowpass_mask(900, 2.4, 4e3, 23.8), {"R": None, "C": E12})))
    rough = ranking.simulated(Candidates.unpaired(np.log([[7e3, 11e3, feedback, shunt]])))
    refitted = with_fine_values_refitted(rough, ranking)

    resistors = np.roots([1, -1 / (q * omega * shunt), 1 / (omega**2 * feedback * shunt)])
    expected = [*sorted(resistors), feedback, shunt]
    assert np.exp(refitted.best(1).candidates.logs[0]) == pytest.approx(expected, rel=2e-3)
    assert (rough.fewest_pairs, refitted.fewest_pairs) == (None, 0)
