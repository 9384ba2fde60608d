"""The search's derivatives, and its two small least-squares solvers.

Derivatives are finite differences in the logarithms of the values. One call of the fast solver gives them all, for any
curve, in less time than the two accurate solutions of the adjoint method take.

The solvers are not scipy's because importing scipy.optimize takes 0.4 s, longer than most whole searches.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from synth.arrays import Floats

_STEP = 1e-6
"""Near the square root of the solver's rounding error."""
_BACKTRACKING = 0.3 ** np.arange(12)
_LONGEST_STEP, _LEAST_GAIN = 0.3, 1e-3


def perturbed(logs: Floats) -> Floats:
    """`logs`, and then `logs` with each in turn raised a little."""
    return np.asarray(logs + _STEP * np.eye(len(logs) + 1, len(logs), -1))


def jacobian(at_perturbed: Floats) -> Floats:
    """Quantities × values, from quantities that were computed at `perturbed` values."""
    return np.asarray((at_perturbed[1:] - at_perturbed[0]).T / _STEP)


@dataclass(frozen=True)
class HingeModel:
    """The cost |max(0, hinge)|² + |plain|² - t, where hinge and plain are linear in a step whose last entry is t."""

    hinge: Floats
    hinge_jacobian: Floats
    plain: Floats
    plain_jacobian: Floats

    def cost(self, step: Floats, damping: Floats) -> float:
        hinge = np.maximum(self.hinge + self.hinge_jacobian @ step, 0)
        plain = self.plain + self.plain_jacobian @ step
        return float(hinge @ hinge + plain @ plain + damping @ step**2 - step[-1])

    def best_step(self, damping: Floats, *, tolerance: float = 1e-5, most_iterations: int = 100) -> Floats:
        """By Newton's method, which ends once the set of active hinges settles."""
        curvature = self.plain_jacobian.T @ self.plain_jacobian + np.diag(damping)
        gradient = self.plain_jacobian.T @ self.plain
        gradient[-1] -= 0.5
        step = np.zeros(len(damping))
        cost = self.cost(step, damping)
        for _ in range(most_iterations):
            active = self.hinge + self.hinge_jacobian @ step > 0
            rows = self.hinge_jacobian[active]
            move = -np.linalg.solve(curvature + rows.T @ rows, gradient + rows.T @ self.hinge[active]) - step
            for share in _BACKTRACKING:
                if (lower := self.cost(step + share * move, damping)) < cost:
                    break
            if lower >= cost:
                break
            step, cost, gain = step + share * move, lower, cost - lower
            if gain < tolerance * share:
                break
        return step


def fit(residuals: Callable[[Floats], Floats], start: Floats, *, most_iterations: int = 40) -> Floats:
    """The point near `start` with the least sum of squares, by Levenberg and Marquardt's method.

    `residuals` takes rows of points. It stops when a step gains less than the share `_LEAST_GAIN` of the sum.
    """
    point, damping = start, 1e-2
    for _ in range(most_iterations):
        nearby = residuals(perturbed(point))
        slopes, cost = jacobian(nearby), nearby[0] @ nearby[0]
        # Trying several dampings at once costs the fast solver no more than trying one.
        dampings = damping * 10.0 ** np.arange(-2, 5, 2)
        curvatures = slopes.T @ slopes + dampings[:, None, None] * np.eye(len(point))
        steps = -np.linalg.solve(curvatures, (slopes.T @ nearby[0])[:, None])[..., 0]
        steps /= np.maximum(abs(steps).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        costs = np.sum(residuals(point + steps) ** 2, axis=1)
        best = int(costs.argmin())
        if costs[best] < cost:
            point, damping = point + steps[best], max(dampings[best], 1e-7)
        if not costs[best] < (1 - _LEAST_GAIN) * cost:
            break
    return point
