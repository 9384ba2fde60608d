"""Solving for the fine values once the coarse ones are chosen.

The searches correct them by a linear model, which fails where a stage is at the limit of what its coarse values can
do: a Sallen-Key with capacitors of 2 to 1 has a Butterworth's Q only with equal resistors.
"""

import numpy as np

from synth.arrays import Floats
from synth.tuning.lattice import Candidates, Pool, round_together
from synth.tuning.least_squares import fit, jacobian
from synth.tuning.ranking import Ranking
from synth.tuning.variables import coarse_and_fine

_LEADERS, _WIDTH = 3, 60


def with_fine_values_refitted(pool: Pool, ranking: Ranking) -> Pool:
    """The pool, and its leaders with the fine values that come nearest to the centre's response."""
    problem = ranking.objective.problem
    coarse, fine = coarse_and_fine(problem.circuit, problem.variables)
    if not fine or ranking.available[coarse[0]].step == max(ranking.available[k].step for k in fine):
        return pool
    leaders = pool.best(_LEADERS if problem.follows_ideal else 1).candidates
    for k in np.unique(leaders.logs[:, coarse].round(9), axis=0, return_index=True)[1]:
        pool += ranking.simulated(_refitted(leaders[k : k + 1], fine, ranking))
    return pool


def _refitted(one: Candidates, fine: list[int], ranking: Ranking) -> Candidates:
    objective, (logs,), (paired,) = ranking.objective, one.logs, one.paired

    def whole(fine_logs: Floats) -> Floats:
        rows = np.tile(logs, (len(fine_logs), 1))
        rows[:, fine] = fine_logs
        return rows

    def residuals(fine_logs: Floats) -> Floats:
        rows = whole(fine_logs)
        found = objective.read(objective.respond(rows), for_jacobian=True)
        errors = ranking.residuals(found)
        if objective.problem.follows_ideal:
            # The response was asked of the circuit as it is stated.
            errors[:, objective.other_rows] = 0
        return np.hstack([errors, (rows - logs) @ ranking.headroom.T])

    limits = np.log([ranking.available[k].limits for k in fine]).T
    low, high = np.minimum(limits[0], logs[fine]), np.maximum(limits[1], logs[fine])
    solved = whole(np.clip(fit(residuals, logs[fine]), low, high)[None])
    slopes = jacobian(ranking.residuals(objective.around(solved[0])))
    start = Candidates(solved, (paired & ~np.isin(np.arange(len(logs)), fine))[None])
    hessian, most_pairs = slopes.T @ slopes + ranking.anchoring, int(one.pairs[0])
    return round_together(start, hessian, ranking.available, fine, width=_WIDTH, most_pairs=most_pairs)[0]
