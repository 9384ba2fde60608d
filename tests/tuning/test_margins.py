import numpy as np
import pytest
from scipy.optimize import linprog

from synth.mask.curves import Gain, GroupDelay, Reflection, Trace
from synth.mask.layout import mask_of
from synth.mask.mask import judge
from synth.tuning.margins import Margins
from tests.mask.responses import GAIN_DB, PASSBANDS, STOPBANDS

DRAWS = 200
MASKS = {
    "ripple": mask_of(PASSBANDS, []),
    "attenuation": mask_of(PASSBANDS, STOPBANDS),
    "losses": mask_of(PASSBANDS, STOPBANDS, max_loss_db=2.7, return_loss_db=15),
    "gain": mask_of(PASSBANDS, STOPBANDS, gain_db=-0.5),
    "delay": mask_of(PASSBANDS, STOPBANDS, delay_s=1e-6),
}


def drawn(mask):
    """Points, and a batch of curves on them that scatter about the mask's limits."""
    rng, points = np.random.default_rng(3), mask.points_among(np.array(sorted(GAIN_DB), dtype=float))
    sweep = {}
    for curve, at in points.items():
        usual_db = np.array([GAIN_DB[hz] for hz in at])
        mean, deviation = {
            Gain: (usual_db, np.where(usual_db < -10, 2, 0.2)),
            Reflection: (-18, 2),
            GroupDelay: (1e-6, 3e-8),
        }[type(curve)]
        sweep[curve] = Trace(at, rng.normal(mean, deviation, (DRAWS, len(at))))
    return points, sweep


@pytest.mark.parametrize("name", MASKS)
def test_rows_are_positive_exactly_where_the_verdict_is_met(name):
    mask = MASKS[name]
    points, sweep = drawn(mask)
    margins, ones = Margins(mask, points), range(DRAWS)
    alone = ({curve: Trace(trace.points, trace.values[k]) for curve, trace in sweep.items()} for k in ones)
    verdicts = [judge(mask, each, stable=True) for each in alone]
    met = np.array([each.meets_spec for each in verdicts])
    is_clear = np.array([all(abs(c.margin) > c.requirement.slack for c in each.checks) for each in verdicts])
    assert 0.1 < met.mean() < 0.9 < is_clear.mean()

    rows = margins.rows(sweep)
    least, rises = margins.least(rows, np.random.default_rng(4).uniform(0.5, 2, rows.shape[1]))
    assert np.array_equal((least > 0)[is_clear], met[is_clear])
    assert np.array_equal((rows + rises @ margins.window_moves() > 0).all(axis=1)[is_clear], met[is_clear])


def test_a_window_is_placed_where_a_linear_program_puts_it():
    points, sweep = drawn(MASKS["ripple"])
    margins = Margins(MASKS["ripple"], points)
    rows, (moves,) = margins.rows(sweep)[:20], margins.window_moves()
    units = np.random.default_rng(5).uniform(0.5, 2, len(moves))
    best = [linprog([-1, 0], np.column_stack([units, -moves]), each, bounds=(None, None)).x for each in rows]
    assert np.column_stack(margins.least(rows, units)) == pytest.approx(np.array(best), abs=1e-6)


def test_a_window_settles_on_a_smooth_curve_whose_units_grow_along_the_band():
    mask = MASKS["ripple"]
    points = mask.points_among(np.geomspace(30, 500, 300))
    margins = Margins(mask, points)
    sweep = {curve: Trace(at, 0.4 * np.cos(np.outer(np.arange(5, 25), np.log(at)))) for curve, at in points.items()}
    rows, (moves,) = margins.rows(sweep), margins.window_moves()
    units = np.tile(np.geomspace(1, 100, len(moves) // 2), 2)
    best = [linprog([-1, 0], np.column_stack([units, -moves]), each, bounds=(None, None)).x for each in rows]
    assert np.column_stack(margins.least(rows, units)) == pytest.approx(np.array(best), abs=1e-6)
