"""Standard values for a circuit in which every part bears on every other, as in a ladder."""

import numpy as np

from synth.arrays import Floats
from synth.tuning.lattice import Candidates, Pool, cheapest, round_together
from synth.tuning.least_squares import jacobian
from synth.tuning.ranking import Ranking

_WIDTH, _WHOLE_BEAM = 700, 5000
"""Candidates in the beam of one count of pairs, and in those of all counts together."""
_NARROW_WIDTH = 40
"""For each count, where any count will do."""
_ROUNDS = 6
_CLIMBERS, _CLIMBING_STEPS, _NEIGHBOURS = 3, 8, 120
_FINE_STEPS = np.array([-0.004, -0.001, 0.001, 0.004])
"""The moves of a pair, or of a value that may be anything."""


class WholeSearch:
    def __init__(self, ranking: Ranking) -> None:
        problem = ranking.objective.problem
        self.ranking, self.centre, self.rng = ranking, ranking.objective.logs, np.random.default_rng(problem.seed)
        self.blocks = np.array([problem.circuit.parts[variable.parts[0]].block for variable in problem.variables])

    def run(self) -> Pool:
        """Single parts first; then any pairs that meet the mask; then ever fewer."""
        problem, everywhere = self.ranking.objective.problem, len(self.centre)
        pool = self._rounded(self.centre, 0, _WIDTH)
        if not problem.needs_pairs:
            pool = self._improved(pool, 0)
        if pool.fewest_pairs is not None or not problem.may_pair:
            return pool
        pool += self._rounded(self.centre, everywhere, _NARROW_WIDTH)
        if pool.fewest_pairs is None:
            pool = self._improved(pool, everywhere)
        while (count := pool.fewest_pairs) is not None and count > 1:
            pool = self._improved(pool, count - 1)
            if pool.fewest_pairs == count:
                break
        return pool

    def _improved(self, pool: Pool, most_pairs: int) -> Pool:
        """More rounds, each around a good candidate, until one is good with so few pairs."""
        width = min(_WIDTH, _WHOLE_BEAM // (most_pairs + 1)) if most_pairs < len(self.centre) else _NARROW_WIDTH
        for turn in range(_ROUNDS):
            leaders = pool.best(_ROUNDS, most_pairs)
            # Each leader gets two rounds, in different sequences.
            leader = leaders[[turn // 2 % len(leaders)]]
            anchor = self.centre if leader.is_hopeless else leader.candidates.logs[0]
            pool += self._rounded(anchor, most_pairs, width, shuffled=turn > 0)
            if turn and pool.best(1, most_pairs).is_hopeless:
                break
            pool += self._climbed(pool.best(_CLIMBERS, most_pairs))
            is_found = pool.fewest_pairs is not None and pool.fewest_pairs <= most_pairs
            # Single parts are the usual outcome, and worth a second round for their margin.
            if is_found and (turn or most_pairs):
                break
        return pool

    def _rounded(self, anchor: Floats, most_pairs: int, width: int, *, shuffled: bool = False) -> Pool:
        """By the quadratic cost as it is at `anchor`, which holds what the one at the centre leaves out."""
        ranking = self.ranking
        residuals = ranking.residuals(ranking.objective.around(anchor))
        slopes = jacobian(residuals)
        hessian = slopes.T @ slopes + ranking.anchoring
        gradient = slopes.T @ residuals[0] + ranking.anchoring @ (anchor - self.centre)
        start = Candidates.unpaired((anchor - np.linalg.solve(hessian, gradient))[None])
        # Arm by arm, so that the beam can drop a mistuned resonator early; in an arm, the coarse parts first.
        turns = self.rng.permutation(self.blocks.max() + 1)[self.blocks] if shuffled else self.blocks
        sequence = sorted(range(len(anchor)), key=lambda k: (turns[k], -ranking.available[k].step))
        found, costs = round_together(start, hessian, ranking.available, sequence, width=width, most_pairs=most_pairs)
        # Simulate the whole beam of the count that is sought, and the head of each other.
        sought = cheapest(np.where(found.pairs == most_pairs, costs, np.inf), found.pairs, width)
        return ranking.simulated(found[np.union1d(sought, cheapest(costs, found.pairs, _NARROW_WIDTH))])

    def _climbed(self, pool: Pool) -> Pool:
        """From each candidate, uphill by steps of one or two variables to the next value."""
        visited = pool
        for k in range(len(pool)):
            here = pool[[k]]
            for _ in range(_CLIMBING_STEPS):
                there = self.ranking.simulated(self._neighbours(here.candidates)).best(4)
                visited += there
                if not there.beats(here):
                    break
                here = there[[0]]
        return visited

    def _neighbours(self, one: Candidates) -> Candidates:
        """The likeliest by the quadratic cost."""
        ranking, logs = self.ranking, one.logs[0]
        moves = [np.zeros_like(logs)]
        for unit, log, paired, values in zip(np.eye(len(logs)), logs, one.paired[0], ranking.available, strict=True):
            if paired or values.is_continuous:
                options = values.around(log + _FINE_STEPS, 1, paired=bool(paired))
            else:
                options = values.around(np.array([log]), 2)
            moves += [unit * (option - log) for option in np.unique(options) if abs(option - log) > 1e-9]
        steps = np.array(moves)
        # Any two steps of different variables; with the null step, also each alone.
        first, second = np.triu_indices(len(steps), 1)
        apart = ~np.any((steps[first] != 0) & (steps[second] != 0), axis=1)
        first, second = np.append(0, first[apart]), np.append(0, second[apart])
        effects = steps @ ranking.jacobian.T
        overlap = effects @ effects.T
        alone = np.diag(overlap) + 2 * effects @ ranking.residuals(ranking.objective.at(one.logs))[0]
        likeliest = np.argsort(alone[first] + alone[second] + 2 * overlap[first, second], kind="stable")[:_NEIGHBOURS]
        moved = logs + steps[first[likeliest]] + steps[second[likeliest]]
        return Candidates(moved, np.repeat(one.paired, len(moved), axis=0))
