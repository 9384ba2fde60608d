"""Tuning a given circuit by changing few of its parts.

Centring follows the worst point alone, and so stalls far from the mask. A coarse least-squares fit over all points
therefore comes first, from many starts. Each set of parts that it finds then goes through `optimize`.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from synth.analysis.montecarlo.sampling import estimate_yield
from synth.analysis.sweep import check_builtin
from synth.arrays import Floats, Integers, decibels
from synth.circuit.circuit import Circuit
from synth.mask.quantities import Attenuation, PassbandGain, Ripple
from synth.solver.fast import FastSolver
from synth.solver.poles import is_stable
from synth.tuning.optimize import optimize
from synth.tuning.problem import REACH, Problem, incidence

_STARTS, _SCATTER = (24, 96, 96), 0.9
"""Starts of the coarse fit in each round, and their reach from the user's values: in the logarithm, a factor of 2.5."""
_FAIR_YIELD = 0.5
"""With this, the right valley is found, and no further round is run."""
_STARTS_FINISHED = 4
_SAME_FIT = 0.05
"""Fits whose values all lie this close are one."""
_BEAM, _SETS_FINISHED, _LARGEST_SET = 4, 3, 6
"""The sets of each size that are grown, those that are rounded, and the size beyond which sets are only pruned."""
_HOPEFUL_RATIO, _HOPEFUL_COST = 3.0, 1.0
"""A set is rounded if its coarse cost is within this factor of that with all parts free, plus this much."""
_MOST_PRUNINGS = 10
_YIELD_GIVEN_UP, _MORE_MISS = 0.05, 1.05
"""Where no good yield can be had, fewer changes are worth this much of it; or where the mask is missed, this factor."""
_SAMPLES, _OTHER_SEED = 1000, 2**54 + 1
"""The final estimate must not meet the search's samples again."""
_SAME_VALUE = 1e-6
_POINTS = 24
"""In a band: so many evenly, and as many again crowded towards its ends, where the ripples are."""
_RIPPLE_SHARE, _SPARE_DB = 0.6, 2.0
"""The fit aims inside the mask, so that more margin shows as less cost."""
_STOPBAND_WEIGHT = 0.3
_ANCHOR = 0.05
"""The pull of each value back to the user's: enough to choose the nearest among equal fits."""
_HELD_LEVEL_WEIGHT, _ASKED_LEVEL_WEIGHT, _LEVEL_WEIGHT = 10.0, 1.0, 0.1
_STEPS, _LONGEST_STEP, _DIFFERENCE = 40, 0.3, 1e-5
_FIRST_DAMPING, _EASING, _STIFFENING = 1.0, 4.0, 6.0
_LEAST_GAIN = 3e-3
"""A step that takes less than this share off the cost ends its fit."""
_NO_SOLUTION_DB = 300.0


@dataclass(frozen=True)
class _Attempt:
    circuit: Circuit
    score: float
    """The yield if the mask is met; else negative, by the sum of the misses."""


def with_fewest_changes(problem: Problem, good_yield: float) -> Circuit:
    """Standard values that give `good_yield`, or nearly the best yield found, or else the least miss."""
    return _Search(problem, good_yield).run() if problem.variables else problem.circuit


class _Search:
    def __init__(self, problem: Problem, good_yield: float) -> None:
        self.problem, self.bar, self.fit = problem, good_yield, CoarseFit(problem)
        self.all = range(len(problem.variables))
        self.nearest = self._nearest_standard()
        self.forced = self._changed(self.nearest)
        """The variables that change in any case: they are no standard value, or are tied and unequal."""

    def run(self) -> Circuit:
        plain = self._judged(self.nearest)
        if plain.score >= self.bar:
            return plain.circuit
        best, least_cost = self._with_all_free(plain)
        if best.score < self.bar:
            self.bar = max(best.score - _YIELD_GIVEN_UP, 0) if best.score >= 0 else best.score * _MORE_MISS
        if plain.score >= self.bar:
            return plain.circuit
        for sets in self._growing_sets(len(self._changed(best.circuit)), least_cost):
            found = max((self._finished(*each) for each in sets), key=lambda each: each.score, default=plain)
            if found.score >= self.bar:
                return found.circuit
        return self._pruned(best.circuit)

    def _with_all_free(self, best: _Attempt) -> tuple[_Attempt, float]:
        """The best attempt, and the least coarse cost."""
        rng, least_cost = np.random.default_rng(self.problem.seed), np.inf
        finished: list[Floats] = []
        for count in _STARTS:
            starts = self.fit.start + rng.uniform(-_SCATTER, _SCATTER, (count, len(self.all)))
            starts[0], moving = self.fit.start, np.tile(self.all, (count, 1))
            starts[1::2] = self.fit.run(starts[1::2], moving[1::2], holds_level=True)[0]
            fits, costs = self.fit.run(starts, moving)
            least_cost, most = min(least_cost, float(costs.min())), len(finished) + _STARTS_FINISHED
            for logs in fits[np.argsort(costs)]:
                is_new = all(abs(logs - other).max() > _SAME_FIT for other in finished)
                if len(finished) < most and best.score < self.bar and is_new and self._is_stable(logs):
                    finished.append(logs)
                    best = max(best, self._finished(self.all, logs), key=lambda each: each.score)
            if best.score > _FAIR_YIELD:
                break
        if best.score < self.bar:
            best = max(best, self._finished(self.all, self.fit.start), key=lambda each: each.score)
        return best, least_cost

    def _growing_sets(self, fewer_than: int, least_cost: float) -> Iterator[list[tuple[Collection[int], Floats]]]:
        """For each size from the least up, the likeliest sets of variables, each with the values to start from."""
        beam = {self.forced: self.fit.start}
        if self.forced and len(self.forced) < fewer_than:
            fits, _ = self.fit.run(self.fit.start[None], np.array([sorted(self.forced)]))
            yield [(self.forced, fits[0])]
        for _ in range(min(fewer_than - len(self.forced) - 1, _LARGEST_SET)):
            grown = {free | {k}: logs for free, logs in reversed(beam.items()) for k in self.all if k not in free}
            sets = list(grown)
            fits, costs = self.fit.run(np.array(list(grown.values())), np.array([sorted(free) for free in sets]))
            order = [k for k in np.argsort(costs)[: 2 * _BEAM].tolist() if self._is_stable(fits[k])][:_BEAM]
            if not order:
                return
            beam = {sets[k]: fits[k] for k in order}
            hopeful = _HOPEFUL_RATIO * least_cost + _HOPEFUL_COST
            yield [(sets[k], fits[k]) for k in order[:_SETS_FINISHED] if costs[k] <= hopeful]

    def _pruned(self, circuit: Circuit) -> Circuit:
        """Give parts their own values back, the least moved first, where the others can make up for it."""
        moved = abs(self._logs(circuit) - self.fit.start)
        for k in sorted(self._changed(circuit) - self.forced, key=lambda k: moved[k])[:_MOST_PRUNINGS]:
            changed, logs = self._changed(circuit), self._logs(circuit)
            if k in changed and (others := changed - {k}):
                logs[k] = self.fit.start[k]
                fits, _ = self.fit.run(logs[None], np.array([sorted(others)]))
                if (found := self._finished(others, fits[0])).score >= self.bar:
                    circuit = found.circuit
        return circuit

    def _finished(self, free: Collection[int], logs: Floats) -> _Attempt:
        """Centred and rounded. All other parts keep their values to the last digit."""
        variables = tuple(self.problem.variables[k] for k in sorted(free))
        places, values = [k for each in variables for k in each.parts], self.problem.circuit.values
        values[places] = self.fit.values(logs)[places]
        start = self.problem.circuit.with_values(values)
        return self._judged(optimize(replace(self.problem, circuit=start, variables=variables)).circuit)

    def _judged(self, circuit: Circuit) -> _Attempt:
        problem = self.problem
        verdict = check_builtin(circuit, problem.mask)
        if not verdict.stable:
            return _Attempt(circuit, -np.inf)
        if verdict.misses:
            return _Attempt(circuit, sum(check.margin / check.requirement.slack for check in verdict.misses))
        seed = problem.seed + _OTHER_SEED
        found = estimate_yield(circuit, problem.mask, samples=_SAMPLES, seed=seed, distribution=problem.distribution)
        return _Attempt(circuit, found.estimate)

    def _nearest_standard(self) -> Circuit:
        parts = list(self.problem.circuit.parts)
        for variable, log in zip(self.problem.variables, self.fit.start.tolist(), strict=True):
            for k in variable.parts:
                (parts[k],) = variable.available.parts_for(parts[k], log, paired=False)
        return replace(self.problem.circuit, parts=tuple(parts))

    def _changed(self, circuit: Circuit) -> frozenset[int]:
        differs = abs(circuit.values / self.problem.circuit.values - 1) > _SAME_VALUE
        return frozenset(k for k, each in enumerate(self.problem.variables) if differs[list(each.parts)].any())

    def _logs(self, circuit: Circuit) -> Floats:
        return np.log([circuit.parts[each.parts[0]].value for each in self.problem.variables])

    def _is_stable(self, logs: Floats) -> bool:
        return is_stable(self.problem.circuit.with_values(self.fit.values(logs)), self.problem.mask.centre_hz)


class CoarseFit:
    """Of the first output's gain. The unknowns are the logarithms of values, and the level of the passband's peak."""

    def __init__(self, problem: Problem) -> None:
        circuit, mask = problem.circuit, problem.mask
        self._incidence, self._values = incidence(circuit, problem.variables), circuit.values
        self.start = self._incidence @ np.log(circuit.values) / self._incidence.sum(axis=1)
        even = np.linspace(0, 1, _POINTS)
        shares = np.union1d(even, (1 - np.cos(np.pi * even)) / 2)
        limits = (*mask.of(Ripple, guards=True), *mask.of(Attenuation, guards=True))
        bands = [(each, band) for each in limits for band in each.bands if each.output == 0]
        self.applies = any(isinstance(each, Ripple) for each, _ in bands)
        if not self.applies:
            return
        grid = np.concatenate([band.low_hz * (band.high_hz / band.low_hz) ** shares for _, band in bands])
        self._passing = np.repeat([isinstance(each, Ripple) for each, _ in bands], len(shares))
        self._limits_db = np.repeat([each.limit for each, _ in bands], len(shares))
        frequencies_hz, self._places = np.unique(grid, return_inverse=True)
        self._solver = FastSolver(circuit, frequencies_hz)
        asked = mask.limit_on(PassbandGain)
        is_terminated = circuit.source_ohm and circuit.load_ohm and not circuit.is_active
        own_db = 0.0 if is_terminated else float(self._level_db(self.start[None])[0])
        self._peak_db, self._level_weight = (own_db, _LEVEL_WEIGHT) if asked is None else (asked, _ASKED_LEVEL_WEIGHT)

    def run(self, starts: Floats, moving: Integers, *, holds_level: bool = False) -> tuple[Floats, Floats]:
        """The fitted logarithms and their cost. Each start moves the variables in its own row of `moving`.

        A fit that `holds_level` cannot settle on the flat floor between resonators that are tuned far apart.
        """
        if not self.applies:
            return starts, np.zeros(len(starts))
        weight = _HELD_LEVEL_WEIGHT if holds_level else self._level_weight
        points = np.column_stack([starts, self._level_db(starts)])
        moving = np.column_stack([moving, np.full(len(starts), len(self.start))])
        axes = np.eye(points.shape[1])[moving]
        errors = self._errors(points, weight)
        damping, live = np.full(len(points), _FIRST_DAMPING), np.arange(len(points))
        for _ in range(_STEPS):
            near = points[live, None] + _DIFFERENCE * axes[live]
            around = self._errors(near.reshape(-1, points.shape[1]), weight).reshape(*near.shape[:2], -1)
            slopes = (around - errors[live, None]) / _DIFFERENCE
            normal = slopes @ slopes.transpose(0, 2, 1) + damping[live, None, None] * np.eye(moving.shape[1])
            steps = -np.linalg.solve(normal, slopes @ errors[live, :, None])[:, :, 0]
            steps /= np.maximum(abs(steps[:, :-1]).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
            moved = points[live] + np.einsum("tk,tkv->tv", steps, axes[live])
            moved[:, :-1] = moved[:, :-1].clip(self.start - np.log(REACH), self.start + np.log(REACH))
            found = self._errors(moved, weight)
            before, after = np.sum(errors[live] ** 2, axis=1), np.sum(found**2, axis=1)
            better = after < before
            points[live[better]], errors[live[better]] = moved[better], found[better]
            damping[live] *= np.where(better, 1 / _EASING, _STIFFENING)
            live = live[abs(before - after) > _LEAST_GAIN * before]
            if not live.size:
                break
        return points[:, :-1], np.sum(errors**2, axis=1)

    def values(self, logs: Floats) -> Floats:
        """Of all parts."""
        return np.where(self._incidence.any(axis=0), np.exp(logs @ self._incidence), self._values)

    def _gain_db(self, logs: Floats) -> Floats:
        gain_db = decibels(self._solver.solve(self.values(logs)).gains[0])[:, self._places]
        return np.where(np.isfinite(gain_db), gain_db, _NO_SOLUTION_DB)

    def _level_db(self, logs: Floats) -> Floats:
        return np.asarray(np.median(self._gain_db(logs)[:, self._passing], axis=1))

    def _errors(self, points: Floats, level_weight: float) -> Floats:
        logs, peak_db = points[:, :-1], points[:, -1:]
        loss_db = peak_db - self._gain_db(logs)
        in_passband = loss_db - loss_db.clip(0, _RIPPLE_SHARE * self._limits_db)
        in_stopband = _STOPBAND_WEIGHT * np.maximum(self._limits_db + _SPARE_DB - loss_db, 0)
        outside = np.where(self._passing, in_passband, in_stopband)
        return np.hstack([outside, _ANCHOR * (logs - self.start), level_weight * (peak_db - self._peak_db)])
