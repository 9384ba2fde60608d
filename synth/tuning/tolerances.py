"""Reaching a yield by tightening only the parts that matter."""

import math
from bisect import bisect_left
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cache

import numpy as np

from synth.analysis.montecarlo.draws import draw_deviations
from synth.analysis.montecarlo.sampling import estimate_yield
from synth.circuit.circuit import Circuit
from synth.circuit.grades import GRADES, part_cost, with_closest_sold
from synth.mask.mask import Mask
from synth.spec.keys import Spec
from synth.tuning.least_squares import jacobian
from synth.tuning.objective import Objective
from synth.tuning.problem import Problem, variables_of

_RISK_POWER = 6
"""High enough that the worst rows decide, and low enough that the next worst count."""
_LEAST_MARGIN = 1e-3
"""In standard deviations, for a row that sits right on its limit."""
_LEAST_PRICE_STEP = 0.0025
"""A closer grade at the same price is still not free."""
_DIGITS = 5
_FAILURES_WANTED = 50
"""Samples that fail at the target yield: enough to tell it from a yield a little lower."""
_OTHER_SEED = 2**53 + 1
"""Beyond every seed of a spec: the final estimate must not meet the search's samples again."""
_MOST_MODELLED = 4000
"""Samples for the linear model."""
_SAFETY = 2.5
"""Standard errors by which the search's own yield must clear the target, so that fresh samples confirm it."""

Grades = tuple[float, ...]
"""A tolerance for each part, in percent."""


def samples_for(spec: Spec) -> int:
    """The spec's, or more where a target near 100% needs them to be told from it."""
    needed = math.ceil(100 * _FAILURES_WANTED / (100 - spec.target_yield)) if spec.target_yield else 0
    return max(spec.samples, needed)


def tightened(circuit: Circuit, mask: Mask, spec: Spec, fixed: Collection[str] = ()) -> Circuit:
    """Find the cheapest tolerances that reach the target yield, or else take the closest that are sold.

    The `fixed` parts keep theirs. A linear model of the margins proposes each set, and Monte Carlo has the last word.
    """
    target, samples = (spec.target_yield or 0) / 100, 2 * samples_for(spec)
    needed = min(target + _SAFETY * math.sqrt(3 * target * (1 - target) / samples), (1 + target) / 2)
    start, closest = (tuple(p.tolerance for p in each.parts) for each in (circuit, with_closest_sold(circuit, fixed)))

    def with_grades(grades: Grades) -> Circuit:
        parts = (replace(part, tolerance=grade) for part, grade in zip(circuit.parts, grades, strict=True))
        return replace(circuit, parts=tuple(parts))

    @cache
    def simulated(grades: Grades) -> float:
        graded, seed = with_grades(grades), spec.seed + _OTHER_SEED
        return estimate_yield(graded, mask, samples=samples, seed=seed, distribution=spec.distribution).estimate

    if simulated(start) >= needed:
        return circuit
    objective = Objective(Problem(circuit, mask, variables_of(circuit, dict.fromkeys("RLC"))))
    path, modelled = _greedy_path(objective, start, closest), _linear_yield(objective, spec, samples)
    last = len(path) - 1
    enough = bisect_left(path, True, lo=min(1, last), hi=last, key=lambda grades: modelled(grades) >= needed)
    if simulated(path[enough]) < needed:
        if simulated(closest) < needed:
            return with_grades(closest)
        enough = bisect_left(path, True, lo=enough + 1, hi=last, key=lambda grades: simulated(grades) >= needed)

    # A cheap early step may have been overtaken by a dear later one.
    grades = path[enough]
    bar = needed + modelled(grades) - simulated(grades)
    closer = [k for k, grade in enumerate(grades) if grade < start[k]]
    for k in sorted(closer, key=lambda k: -part_cost(circuit.parts[k].kind, grades[k])):
        looser = (*grades[:k], min(each for each in (*GRADES, start[k]) if each > grades[k]), *grades[k + 1 :])
        if modelled(looser) >= bar and simulated(looser) >= needed:
            grades = looser
    return with_grades(grades)


def _linear_yield(objective: Objective, spec: Spec, samples: int) -> Callable[[Grades], float]:
    """Make a quick estimate of the yield for any tolerances, from the margins' slopes."""
    rows, rng = objective.by_part.rows, np.random.default_rng([spec.seed, 0, 3])
    deviations = draw_deviations(rng, min(samples, _MOST_MODELLED), len(rows) - 1, spec.distribution)
    slopes = jacobian(rows).T / 100
    return lambda grades: float(np.mean(objective.least_margin(rows[0] + (deviations * grades) @ slopes)[0] >= 0))


def _next_closer(tolerance: float, closest: float) -> float:
    """The next grade that is sold. A part that is at the closest already, or was stated closer, stays."""
    return max((grade for grade in (*GRADES, closest) if closest <= grade < tolerance), default=tolerance)


def _greedy_path(objective: Objective, start: Grades, closest: Grades) -> list[Grades]:
    """Ever tighter tolerances. Each step takes one part down one grade, where that buys most for its price."""
    kinds = [part.kind for part in objective.circuit.parts]
    margins = np.maximum(objective.row_margins, _LEAST_MARGIN * objective.units)
    effects = (jacobian(objective.by_part.rows) / margins[:, None]) ** 2
    path = [start]
    while True:
        grades = np.array(path[-1])
        tighter = np.array([_next_closer(now, least) for now, least in zip(grades, closest, strict=True)])
        if np.array_equal(tighter, grades):
            return path
        # The risk is a smooth maximum, over the rows, of the spread as a share of the margin.
        variance = effects @ grades**2
        after = np.maximum(variance[:, None] - effects * (grades**2 - tighter**2), 0) / variance.max()
        gain = np.log(np.sum((variance / variance.max()) ** (_RISK_POWER / 2)) / np.sum(after ** (_RISK_POWER / 2), 0))
        cost = [
            part_cost(kind, new) - part_cost(kind, old) + _LEAST_PRICE_STEP
            for kind, new, old in zip(kinds, tighter, grades, strict=True)
        ]
        # Twin parts gain the same but for rounding, which must not choose between them.
        best = int(np.argmax(np.where(tighter < grades, gain / cost, -np.inf).round(_DIGITS)))
        path.append(tuple(np.where(np.arange(len(grades)) == best, tighter, grades).tolist()))
