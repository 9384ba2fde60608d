"""A mask's margins point by point, for a search to steer by.

A requirement's margin is set by the worst of many points, and has no useful slope. Here each point is a row of its
own, which is positive exactly where the requirement holds there. Rows are in dB, or in any other unit scaled to have
the same slack. They only steer: the verdict is always the mask's.

A limit on a curve's variation, as on ripple, is a window of fixed height that may sit at any level. Its rows are
the distances to the window's top and bottom, with the top put at the curve's typical value; `least` then finds the
best place for it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from synth.arrays import NEPER_DB, Floats, Integers
from synth.mask.curves import Curve, Sweep
from synth.mask.mask import Mask
from synth.mask.requirement import SLACK_DB, Extreme, Inequality, Requirement, Target

_TIE_DIGITS = 7
"""Extremes that agree to so many places are tied, as in an equal-ripple response."""
_MOST_PLACINGS = 12
"""A window must settle. Stopped short, it would lie where rounding noise sent it from a tie between mirrored points."""
_LEAST_VARIANCE = 0.25
"""As a share of the median: it keeps one still point from taking all the weight."""
_TARGET_SLACK = 0.9 * SLACK_DB
"""A follower's gain is a hair under 1 whatever its parts, and must count as met with no tolerance at all."""


@dataclass
class Window:
    curve: Curve
    scale: float
    top: Integers
    """The points that must lie under its top."""
    weights: Floats
    bottom: Integers = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    heights: Floats = field(default_factory=lambda: np.zeros(0))
    """The points that must lie over its bottom, and how far that is under the top at each."""
    miss_unit: float = np.inf
    start: int = 0
    """Its first row."""

    @property
    def top_rows(self) -> slice:
        return slice(self.start, self.start + len(self.top))

    @property
    def bottom_rows(self) -> slice:
        return slice(self.top_rows.stop, self.top_rows.stop + len(self.bottom))

    @property
    def rows(self) -> slice:
        return slice(self.start, self.bottom_rows.stop)

    def level(self, sweep: Sweep) -> Floats:
        """Return the curve's weighted mean under the top, for each candidate."""
        return np.asarray(self.scale * sweep[self.curve].values[:, self.top] @ self.weights)


@dataclass(frozen=True)
class _Limit:
    """An inequality that is no window: a row for each point of its binding term, or one row if it has none."""

    inequality: Inequality
    points: tuple[Integers, ...]
    """Of each term."""
    scale: float
    extra: float
    miss_unit: float

    @property
    def count(self) -> int:
        return len(self.points[-1]) if self.inequality.terms[-1].binds_every_point else 1

    def rows(self, sweep: Sweep, for_jacobian: bool) -> Floats:
        margin: Floats = np.full(1, self.scale * self.inequality.constant + self.extra)
        for term, points in zip(self.inequality.terms, self.points, strict=True):
            values = term.sign * self.scale * sweep[term.curve].values[:, points]
            if term.binds_every_point:
                margin = margin + values
            elif for_jacobian:
                # Extremes are often tied, so each is held to the point that it has in the first candidate.
                margin = margin + values[:, [values[0].round(_TIE_DIGITS).argmax()]]
            else:
                margin = margin + values.max(axis=1, keepdims=True)
        last = self.inequality.terms[-1]
        if last.curve.in_decibels and last.highest and last.binds_every_point:
            # Near a notch the amplitude is smooth in the values, and its decibels are not.
            return np.asarray(-NEPER_DB * np.expm1(-margin / NEPER_DB))
        return margin


class Margins:
    """The rows of one mask on one grid: first each window's top and bottom, and then the other limits."""

    def __init__(self, mask: Mask, points: dict[Curve, Floats]) -> None:
        self._points = points
        self._windows: dict[Extreme, Window] = {}
        self._limits: list[_Limit] = []
        for requirement in mask.requirements:
            for inequality in requirement.inequalities:
                self._add(requirement, inequality)
        self.windows = list(self._windows.values())
        units: list[float] = []
        for window in self.windows:
            window.start = len(units)
            units += [window.miss_unit] * (len(window.top) + len(window.bottom))
        units += [limit.miss_unit for limit in self._limits for _ in range(limit.count)]
        self.miss_units = np.array(units)
        """For each row, a miss that is as bad as that of any other."""

    def _add(self, requirement: Requirement, inequality: Inequality) -> None:
        scale = SLACK_DB / requirement.slack
        points = tuple(np.flatnonzero(term.holds(self._points[term.curve])) for term in inequality.terms)
        if sum(term.binds_every_point for term in inequality.terms) < 2:
            extra = _TARGET_SLACK if isinstance(requirement, Target) else 0.0
            self._limits.append(_Limit(inequality, points, scale, extra, scale * requirement.miss_unit))
            return
        (reference, _), (top, bottom) = inequality.terms, points
        window = self._windows.setdefault(reference, Window(reference.curve, scale, top, np.ones(len(top)) / len(top)))
        window.bottom = np.append(window.bottom, bottom)
        window.heights = np.append(window.heights, np.full(len(bottom), window.scale * inequality.constant))
        window.miss_unit = min(window.miss_unit, window.scale * requirement.miss_unit)

    def weigh(self, at_perturbed: Sweep, deviation_of: Callable[[Floats], Floats]) -> None:
        """Take each window's level mostly from the points that tolerances move least, so that an edge keeps room."""
        for window in self.windows:
            values = window.scale * at_perturbed[window.curve].values[:, window.top]
            for _ in range(2):
                variance = deviation_of(values - window.level(at_perturbed)[:, None]) ** 2
                weights = 1 / (variance + _LEAST_VARIANCE * np.median(variance))
                window.weights = weights / weights.sum()

    def rows(self, sweep: Sweep, *, for_jacobian: bool = False) -> Floats:
        """Candidates × rows."""
        rows = []
        for window in self.windows:
            values = window.scale * sweep[window.curve].values - window.level(sweep)[:, None]
            rows += [-values[:, window.top], values[:, window.bottom] + window.heights]
        return np.concatenate(rows + [limit.rows(sweep, for_jacobian) for limit in self._limits], axis=1)

    def window_moves(self) -> Floats:
        """Windows × rows: how each row changes as a window rises."""
        moves = np.zeros((len(self.windows), len(self.miss_units)))
        for move, window in zip(moves, self.windows, strict=True):
            move[window.top_rows], move[window.bottom_rows] = 1, -1
        return moves

    def least(self, rows: Floats, units: Floats) -> tuple[Floats, Floats]:
        """Each candidate's least margin, counted in each row's unit; and the rise of each window that gives it."""
        others = slice(self.windows[-1].rows.stop if self.windows else 0, None)
        least = (rows[:, others] / units[others]).min(axis=1, initial=np.inf)
        rises = np.zeros((len(rows), len(self.windows)))
        for k, window in enumerate(self.windows):
            top, bottom = window.top_rows, window.bottom_rows
            margin, rises[:, k] = _placed(rows[:, top], units[top], rows[:, bottom], units[bottom])
            least = np.minimum(least, margin)
        return least, rises


def _placed(top: Floats, top_units: Floats, bottom: Floats, bottom_units: Floats) -> tuple[Floats, Floats]:
    """A window's margin and rise, by Dinkelbach's iteration for the worst pair of a high point and a low one."""
    margin, each = np.zeros(len(top)), np.arange(len(top))
    for _ in range(_MOST_PLACINGS):
        high = np.argmin(top - margin[:, None] * top_units, axis=1)
        low = np.argmin(bottom - margin[:, None] * bottom_units, axis=1)
        before, margin = margin, (top[each, high] + bottom[each, low]) / (top_units[high] + bottom_units[low])
        if (margin == before).all():
            break
    return margin, margin * top_units[high] - top[each, high]
