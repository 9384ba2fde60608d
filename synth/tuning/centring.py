"""Design centring: moving exact values to where the least margin is greatest.

This is also what corrects a circuit for its losses and its op-amps, since the response is that of the real models.
The maximum of a minimum is found as that of t - Σ max(0, t - marginᵢ)², by damped Gauss-Newton steps.
"""

import math

import numpy as np

from synth.arrays import Flags, Floats
from synth.solver.poles import is_stable
from synth.tuning.least_squares import HingeModel, jacobian, perturbed
from synth.tuning.objective import AMPLE_MARGIN, Evaluation, Objective

_ROUNDS = 7
"""Each sets up the grid and the standard deviations anew."""
_STEPS, _FIRST_STEPS = 12, 2
"""In one round, and for an estimate."""
_LEAST_PROGRESS, _LEAST_STEP_GAIN = 0.03, 3e-3
"""A round that adds less than this share to the margin has stalled, and so has a step that gains less than this."""
_LONGEST_STEP = 0.4
"""In the logarithm of a value: about as far as the linear model holds."""
_FIRST_DAMPING, _EASING, _STIFFENING, _RETRIES = 10.0, 4.0, 6.0, 8
"""The damping falls after a good step, and rises after each of a few bad ones."""
_LEVEL_DAMPING = 1e-2
"""On the windows' places and on t, in which the cost is exactly linear."""
_LEAST_SCALE = 0.15
"""Margins are counted against the present one, but against no less than this."""

_TILT = 1e-3
"""A symmetric circuit sits on a saddle. A round starts this far to one side, so that rounding cannot pick the side."""

_STIFFNESS = 1.5
"""How hard the rows under t push back. Less spreads the effort over more of them."""
_FLAW_SHARE = 0.25
"""The share of a visible flaw that exact values may use. The rest is for rounding."""
_FLAW_WEIGHT, _FLAW_WEIGHT_WHILE_MISSING = 2.0, 0.3
"""Meeting the mask comes first, so until it is met the family's own shape has little say."""
_DEPARTURE_WEIGHT = 0.1
_GAIN_WEIGHT = 0.5
_ANCHOR = 0.1
"""The pull of each value back to where it was: a factor of e costs 1% of the margin."""
_RANGE_GUARD, _RANGE_WEIGHT = math.log(1.3), 10.0
"""Values keep this far inside their practical range, so that standard ones lie on both sides."""

_FAIR_MARGIN = 1.0
"""Standard deviations: enough for a response that should stay the textbook's."""
_MISMATCH = 0.4
"""The logarithm of the factor by which a ladder's impedance is moved off its terminations."""
_CLEARLY_BETTER = 0.1
_SLIGHT_FLAW = 0.5
_PASSBAND_WEIGHTS = (0.4, 1.0)


def centre(start: Objective, moving: Flags | None = None) -> Objective:
    """The objective around the centred circuit. Only the `moving` variables move; by default, all."""
    moving = np.ones(len(start.logs), dtype=bool) if moving is None else moving
    best = _climb(start, moving)
    if start.problem.follows_ideal:
        return best if best is start else _part_way(start, best)
    circuit = start.circuit
    is_lossy = any(part.kind == "L" and case.circuit.model_of(part).q for case in start.cases for part in circuit.parts)
    all_move = sum(len(variable.parts) for variable in start.problem.variables) == len(circuit.parts) and moving.all()
    if is_lossy and all_move and _merit(best) < _FAIR_MARGIN:
        # Loss rounds the passband's edge. A mismatch flattens it again, but a matched ladder sits on a saddle.
        higher = np.array([1 if circuit.parts[each.parts[0]].kind == "L" else -1 for each in start.problem.variables])
        for shift in (_MISMATCH, -_MISMATCH):
            other = _climb(start.moved_to(start.logs + shift * higher), moving)
            if _merit(other) > _merit(best) + _CLEARLY_BETTER * abs(_merit(best)):
                best = other
    return best


def balanced_for_yield(centred: Objective) -> Objective:
    """Try other shares of the margin between passband and stopband, and take the one that most samples pass with."""
    if centred.problem.follows_ideal or not 0 < _merit(centred) < AMPLE_MARGIN:
        return centred
    moving = np.ones(len(centred.logs), dtype=bool)
    others = (_climb(centred.moved_to(centred.logs, weight), moving, rounds=1) for weight in _PASSBAND_WEIGHTS)
    found = [centred, *(other for other in others if other.nearby.worst_flaw[0] < _SLIGHT_FLAW)]
    return max(found, key=lambda each: round(centred.trial_yield(each.logs), 2))


def roughly_centred(start: Objective) -> Floats:
    """Take the first steps of centring, which are enough for an estimate of the yield."""
    return _Round(start, np.ones(len(start.logs), dtype=bool), _bounds(start)).run(_FIRST_STEPS)


def _climb(start: Objective, moving: Flags, rounds: int = _ROUNDS) -> Objective:
    bounds = _bounds(start)
    enough = _FAIR_MARGIN if start.problem.follows_ideal else AMPLE_MARGIN
    latest, best, stalls = start, start, 0
    for _ in range(rounds):
        before = _merit(best)
        if before >= enough:
            break
        latest = latest.moved_to(_Round(latest, moving, bounds).run())
        # A pair of poles that has crossed the axis gives the same magnitude.
        if not all(is_stable(case.circuit, start.problem.mask.centre_hz) for case in latest.cases):
            break
        if _merit(latest) > before:
            best = latest
        if _merit(latest) < before + _LEAST_PROGRESS * max(abs(before), 0.1):
            stalls += 1
        # A round can lose by a peak that rose between its points. The next has that point, so it gets a chance.
        gets_another = latest is not best or before < 0
        if stalls > (1 if gets_another else 0):
            break
    return best


def _bounds(start: Objective) -> tuple[Floats, Floats]:
    """A value that starts outside its range may stay there."""
    limits = np.log([variable.available.limits for variable in start.problem.variables]).T
    return np.minimum(limits[0] + _RANGE_GUARD, start.logs), np.maximum(limits[1] - _RANGE_GUARD, start.logs)


def _merit(objective: Objective) -> float:
    """The least margin, cut down for a flaw that leaves too little for rounding."""
    margin, excess = objective.margin, float(objective.nearby.worst_flaw[0]) / _SLIGHT_FLAW
    return min(margin, AMPLE_MARGIN) / excess**2 if margin > 0 and excess > 1 else margin


def _part_way(start: Objective, centred: Objective) -> Objective:
    """The point nearest the start, on the way to the centre, that has a fair part of the centre's margin."""
    path = np.linspace(start.logs, centred.logs, 21)
    found = centred.at(path)
    margins, flaws = centred.least_margin(found.rows)[0], found.worst_flaw
    if margins[-1] <= 0:
        return centred
    fair = (margins >= min(margins[-1] / 2, _FAIR_MARGIN)) & (flaws <= max(flaws[-1], _SLIGHT_FLAW))
    return start.moved_to(path[fair.argmax()])


class _Round:
    """Steps with the standard deviations held as they are at the start.

    Besides the values, the unknowns are the `levels`: the place of each window, and last t.
    """

    def __init__(self, objective: Objective, moving: Flags, bounds: tuple[Floats, Floats]) -> None:
        self.objective, self.moving, self.bounds = objective, moving, bounds
        (margin,), (rises,) = objective.least_margin(objective.nearby.rows[:1])
        scale = max(abs(margin), _LEAST_SCALE)
        self.row_weights = _STIFFNESS / (objective.units * scale)
        rise_units = scale * np.array([np.median(objective.units[move > 0]) for move in objective.window_moves])
        by_rises = -rise_units[:, None] * objective.window_moves * self.row_weights
        self.by_levels = np.vstack([by_rises, np.full(len(self.row_weights), _STIFFNESS)])
        # t starts above the margin, so that some rows are active and the first step has a curvature to go by.
        self.levels = np.append(rises / rise_units, margin / scale + 0.1)
        departure = float(np.sum(objective.departure(objective.nearby)[0] ** 2))
        self.departure_weight = math.sqrt(_DEPARTURE_WEIGHT / (1 + departure)) if margin > 0 else 0.0
        self.flaw_weight = _FLAW_WEIGHT if margin > 0 else _FLAW_WEIGHT_WHILE_MISSING

    def run(self, steps: int = _STEPS) -> Floats:
        logs = self.objective.logs + _TILT * np.linspace(-1, 1, len(self.moving)) * self.moving
        levels, damping = self.levels, _FIRST_DAMPING
        count, cost = int(self.moving.sum()), self._cost(logs, levels)
        for _ in range(steps):
            model, before = self._model(logs, levels), cost
            for _ in range(_RETRIES):
                step = model.best_step(np.array([damping] * count + [_LEVEL_DAMPING] * len(levels)))
                moved, raised = logs.copy(), levels + step[count:]
                moved[self.moving] += step[:count]
                if abs(step[:count]).max() <= _LONGEST_STEP and (lower := self._cost(moved, raised)) < cost:
                    logs, levels, cost, damping = moved, raised, lower, damping / _EASING
                    break
                damping *= _STIFFENING
            if cost > before - _LEAST_STEP_GAIN:
                break
        return np.asarray(logs)

    def _terms(self, logs: Floats, found: Evaluation, levels: Floats) -> tuple[Floats, Floats]:
        """Those that cost only where they are positive, and those that always do."""
        objective, (low, high) = self.objective, self.bounds
        hinge = [
            levels @ self.by_levels - found.rows * self.row_weights,
            self.flaw_weight * (found.all_flaws - _FLAW_SHARE),
            _RANGE_WEIGHT * (low - logs),
            _RANGE_WEIGHT * (logs - high),
        ]
        plain = [
            self.departure_weight * objective.departure(found),
            _GAIN_WEIGHT * objective.gain_error(found),
            _ANCHOR * (logs - objective.logs),
        ]
        return np.hstack(hinge), np.hstack(plain)

    def _cost(self, logs: Floats, levels: Floats) -> float:
        hinge, plain = self._terms(logs[None], self.objective.at(logs[None]), levels)
        return float(np.sum(np.maximum(hinge, 0) ** 2) + np.sum(plain**2) - levels[-1])

    def _model(self, logs: Floats, levels: Floats) -> HingeModel:
        hinge, plain = self._terms(perturbed(logs), self.objective.around(logs), levels)
        by_levels = np.zeros((hinge.shape[1], len(levels)))
        by_levels[: len(self.row_weights)] = self.by_levels.T
        return HingeModel(
            hinge[0],
            np.hstack([jacobian(hinge)[:, self.moving], by_levels]),
            plain[0],
            np.hstack([jacobian(plain)[:, self.moving], np.zeros((plain.shape[1], len(levels)))]),
        )
