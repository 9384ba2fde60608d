import numpy as np
import pytest
from scipy import optimize

from synth.tuning.least_squares import HingeModel, fit, jacobian, perturbed


def test_the_jacobian_is_quantities_by_values():
    x, y = perturbed(np.array([2.0, 3.0])).T
    assert jacobian(np.column_stack([x * y, x**2, y])) == pytest.approx(np.array([[3, 2], [4, 0], [0, 1]]), abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_a_hinge_models_best_step_is_scipys(seed):
    rng, damping = np.random.default_rng(seed), np.full(4, 0.1)
    hinge, by_hinge, plain, by_plain = (rng.normal(size=shape) for shape in (20, (20, 4), 3, (3, 4)))

    def cost(x):
        return (
            np.sum(np.maximum(hinge + by_hinge @ x, 0) ** 2) + np.sum((plain + by_plain @ x) ** 2) + x @ x / 10 - x[3]
        )

    step = HingeModel(hinge, by_hinge, plain, by_plain).best_step(damping)
    assert step == pytest.approx(optimize.minimize(cost, np.zeros(4)).x, abs=1e-4)


def test_a_step_among_many_steep_hinges_is_followed_to_its_end():
    rng, damping = np.random.default_rng(0), np.full(30, 0.1)
    hinge, by_hinge = -rng.uniform(0, 30, 1000), 100 * rng.normal(size=(1000, 30))
    by_hinge[:, -1] = 1
    step = HingeModel(hinge, by_hinge, np.zeros(1), np.zeros((1, 30))).best_step(damping)
    # The cost is convex and smooth, so its slope is zero at its least.
    slope = 2 * by_hinge.T @ np.maximum(hinge + by_hinge @ step, 0) + 2 * damping * step - np.eye(30)[-1]
    assert abs(slope).max() < 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_a_fit_to_noisy_points_is_scipys(seed):
    times = np.linspace(0, 3, 30)
    measured = 2 * np.exp(-1.3 * times) + np.random.default_rng(seed).normal(0, 0.02, 30)

    def residuals(points):
        return points[..., :1] * np.exp(-points[..., 1:] * times) - measured

    start = np.array([1.0, 0.3])
    assert fit(residuals, start) == pytest.approx(optimize.least_squares(residuals, start).x, abs=1e-3)


def test_a_fit_follows_rosenbrocks_valley():
    def residuals(points):
        return np.column_stack([10 * (points[:, 1] - points[:, 0] ** 2), 1 - points[:, 0]])

    assert fit(residuals, np.array([-1.2, 1.0]), most_iterations=400) == pytest.approx([1, 1], abs=1e-5)


def test_no_step_is_longer_than_allowed():
    assert fit(lambda points: points - 5, np.zeros(1), most_iterations=2) == pytest.approx([2 * 0.3])
