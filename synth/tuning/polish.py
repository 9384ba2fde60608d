"""The last touches to standard values: fine values that are solved for again, and fewer different values to order."""

import math

import numpy as np

from synth.arrays import Floats, Integers
from synth.tuning.lattice import Candidates, Pool, round_together
from synth.tuning.least_squares import fit, jacobian
from synth.tuning.problem import coarse_and_fine
from synth.tuning.ranking import Ranking

_LEADERS, _REFIT_WIDTH = 3, 60
_NEAREST, _FURTHEST = 3, math.log(2.8)
"""How many values that are already on the list a part tries, and how far from its own they may lie."""
_SHARING_WIDTH = 12
_KEPT_MERIT = 0.93
_YIELD_NOISE = 0.004
"""Less than one of the trial's samples."""


def with_fine_values_refitted(pool: Pool, ranking: Ranking) -> Pool:
    """The pool, and its leaders with the fine values that come nearest to the centre's response.

    The searches correct them by a linear model, which fails where a stage is at the limit of what its coarse values
    can do: a Sallen-Key with capacitors of 2 to 1 has a Butterworth's Q only with equal resistors.
    """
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
    return round_together(start, hessian, ranking.available, fine, width=_REFIT_WIDTH, most_pairs=most_pairs)[0]


def with_shared_values(best: Candidates, ranking: Ranking) -> Candidates:
    """Each part whose value no other has tries its neighbours' in turn, and the rest of its stage makes up for it."""
    objective, problem = ranking.objective, ranking.objective.problem
    parts = [problem.circuit.parts[variable.parts[0]] for variable in problem.variables]
    kinds = np.unique([part.kind for part in parts], return_inverse=True)[1]
    # A ladder has no stages: every part bears on every other.
    stages = np.array([part.block if problem.circuit.opamps else 0 for part in parts])
    least_merit = _KEPT_MERIT * ranking.simulated(best).scores.merit[0]
    least_yield = objective.trial_yield(best.logs[0]) - _YIELD_NOISE
    for k in range(len(parts)):
        logs = best.logs[0]
        others = np.unique(np.delete(logs, k)[np.delete((kinds == kinds[k]) & ~best.paired[0], k)].round(9))
        others = others[np.argsort(abs(others - logs[k]))[:_NEAREST]]
        others = others[abs(others - logs[k]) < _FURTHEST]
        is_alone = others.size and abs(others[0] - logs[k]) >= 1e-8
        if best.paired[0, k] or ranking.available[k].is_continuous or not is_alone:
            continue
        following = [j for j in np.flatnonzero((stages == stages[k]) & ~best.paired[0]).tolist() if j != k]
        tried = _with_value(best, k, others, following, ranking)
        counts = _different_values(tried.logs, kinds)
        fewer = tried[counts < _different_values(best.logs, kinds)[0]]
        if not len(fewer):
            continue
        leader = ranking.simulated(fewer).best(1)
        is_good = leader.scores.good[0] and leader.scores.merit[0] >= least_merit
        if is_good and objective.trial_yield(leader.candidates.logs[0]) >= least_yield:
            best = leader.candidates
    return best


def _with_value(one: Candidates, k: int, values: Floats, following: list[int], ranking: Ranking) -> Candidates:
    """With each of `values` for the variable k, and standard values that suit it for those that follow."""
    hessian = ranking.jacobian.T @ ranking.jacobian + ranking.anchoring
    starts = one[np.zeros(len(values), dtype=np.intp)]
    moves = values - one.logs[0, k]
    starts.logs[:, k] = values
    if not following:
        return starts
    starts.logs[:, following] -= np.outer(
        moves, np.linalg.solve(hessian[np.ix_(following, following)], hessian[following, k])
    )
    sequence = sorted(following, key=lambda j: -ranking.available[j].step)
    width, pairs = _SHARING_WIDTH * len(values), int(one.pairs[0])
    return round_together(starts, hessian, ranking.available, sequence, width=width, most_pairs=pairs)[0]


def _different_values(logs: Floats, kinds: Integers) -> Integers:
    # Logarithms of values lie within ±50, so this keeps the kinds apart.
    ordered = np.sort(logs + 100 * kinds, axis=1)
    return np.asarray(1 + np.count_nonzero(np.diff(ordered, axis=1) > 1e-8, axis=1))
