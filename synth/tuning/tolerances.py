"""Reaching a yield by tightening only the parts that matter."""

import math
from bisect import bisect_left
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from synth.analysis.montecarlo import estimate_yield
from synth.arrays import Floats
from synth.circuit.circuit import Circuit
from synth.circuit.grades import GRADES, closest_sold
from synth.mask.mask import Mask
from synth.spec.keys import Spec
from synth.tuning.least_squares import jacobian
from synth.tuning.objective import Objective
from synth.tuning.problem import Problem
from synth.tuning.variables import variables_of

_PRICES = {"R": (1, 1, 1, 1, 1.2, 3, 10), "C": (1.5, 2, 3, 6, 12, 40, 200), "L": (6, 8, 12, 20, 50, 150, 600)}
"""Assumed, for each of the grades, in units of a plain resistor. Only their ratios matter."""
_OPAMP_PRICE, _CRYSTAL_PRICE = 25.0, 15.0
_RISK_POWER = 6
"""High enough that the worst rows decide, and low enough that the next worst count."""
_LEAST_MARGIN = 1e-3
"""In standard deviations, for a row that sits right on its limit."""
_LEAST_PRICE_STEP = 0.05
"""A closer grade at the same price is still not free."""
_FAILURES_WANTED = 50
"""Samples that fail at the target yield: enough to tell it from a yield a little lower."""
_OTHER_SEED = 2**53 + 1
"""Beyond every seed of a spec: the final estimate must not meet the search's samples again."""
_MOST_LOOSENED = 16
"""Parts that are tried a grade looser again, each at the price of a Monte Carlo run."""
_SAFETY = 2.5
"""Standard errors by which the search's own yield must clear the target, so that fresh samples confirm it."""


def price(kind: str, tolerance: float) -> float:
    if kind == "X":
        return _CRYSTAL_PRICE
    return float(np.interp(-tolerance, -np.array(GRADES), _PRICES[kind]))


def board_price(circuit: Circuit) -> float:
    return sum(price(part.kind, part.tolerance) for part in circuit.parts) + _OPAMP_PRICE * len(circuit.opamps)


def samples_for(spec: Spec) -> int:
    """The spec's, or more where a target near 100% needs them to be told from it."""
    return (
        max(spec.samples, math.ceil(100 * _FAILURES_WANTED / (100 - spec.target_yield)))
        if spec.target_yield
        else spec.samples
    )


def tightened(circuit: Circuit, mask: Mask, spec: Spec, fixed: Collection[str] = ()) -> tuple[Circuit, bool]:
    """The cheapest tolerances found that reach the target yield, and whether they do; else the closest sold.

    The `fixed` parts keep theirs.
    """
    target, samples = (spec.target_yield or 0) / 100, 2 * samples_for(spec)
    needed = target + _SAFETY * math.sqrt(3 * target * (1 - target) / samples)

    def with_grades(grades: Floats) -> Circuit:
        parts = (replace(part, tolerance=float(grade)) for part, grade in zip(circuit.parts, grades, strict=True))
        return replace(circuit, parts=tuple(parts))

    def reaches(grades: Floats) -> bool:
        found = estimate_yield(
            with_grades(grades),
            mask,
            samples=samples,
            seed=spec.seed + _OTHER_SEED,
            distribution=spec.distribution,
        )
        return found.estimate >= min(needed, (1 + target) / 2)

    start = np.array([part.tolerance for part in circuit.parts])
    if reaches(start):
        return circuit, True
    path = _greedy_path(Objective(Problem(circuit, mask, variables_of(circuit, dict.fromkeys("RLC")))), start, fixed)
    enough = bisect_left(path, True, lo=1, key=reaches)
    if enough == len(path):
        return with_grades(path[-1]), False
    # A cheap early step may have been overtaken by a dear later one.
    grades = path[enough]
    dearest = sorted(
        np.flatnonzero(grades < start).tolist(), key=lambda k: -price(circuit.parts[k].kind, float(grades[k]))
    )
    for k in dearest[:_MOST_LOOSENED]:
        looser = grades.copy()
        looser[k] = min(start[k], min((grade for grade in GRADES if grade > grades[k]), default=start[k]))
        grades = looser if reaches(looser) else grades
    return with_grades(grades), True


def _next_closer(tolerance: float, closest: float) -> float:
    """The next grade that is sold. A part that is at the closest already, or was stated closer, stays."""
    return max((grade for grade in (*GRADES, closest) if closest <= grade < tolerance), default=tolerance)


def _greedy_path(objective: Objective, start: Floats, fixed: Collection[str]) -> list[Floats]:
    """Ever tighter tolerances. Each step takes one part down one grade, where that buys most for its price."""
    kinds = [part.kind for part in objective.circuit.parts]
    # A part number, or a core, comes in its own tolerance alone.
    closest = [
        p.tolerance if p.product or p.ref in fixed else closest_sold(p.kind, p.value) for p in objective.circuit.parts
    ]
    margins = np.maximum(objective.row_margins, _LEAST_MARGIN * objective.units)
    effects = (jacobian(objective.by_part.rows) / margins[:, None]) ** 2
    path = [start]
    while True:
        grades = path[-1]
        tighter = np.array([_next_closer(now, least) for now, least in zip(grades, closest, strict=True)])
        if np.array_equal(tighter, grades):
            return path
        # The risk is a smooth maximum, over the rows, of the spread as a share of the margin.
        variance = effects @ grades**2
        after = np.maximum(variance[:, None] - effects * (grades**2 - tighter**2), 0) / variance.max()
        gain = np.log(np.sum((variance / variance.max()) ** (_RISK_POWER / 2)) / np.sum(after ** (_RISK_POWER / 2), 0))
        cost = [
            price(kind, new) - price(kind, old) + _LEAST_PRICE_STEP
            for kind, new, old in zip(kinds, tighter, grades, strict=True)
        ]
        best = int(np.argmax(np.where(tighter < grades, gain / cost, -np.inf)))
        path.append(np.where(np.arange(len(grades)) == best, tighter, grades))
