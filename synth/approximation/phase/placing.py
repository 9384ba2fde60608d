"""Moving poles, transmission zeros and all-pass sections together, to make the least margin as large as it can be.

A margin is a share of its limit. This is a minimax problem, solved by sequential quadratic programming.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from synth.approximation.approximation import Approximation
from synth.approximation.characteristic import Characteristic, epsilon_of
from synth.approximation.phase.goal import Goal
from synth.approximation.roots import exact_conjugates
from synth.approximation.transforms import BandTransform
from synth.arrays import Complexes, Floats
from synth.cancellation import checkpoint

_TINY = 1e-30
_ATTENUATION_UNIT_DB = 10.0
"""Parts that use up a tenth of another limit use up about a tenth of this."""
_LEAST_OVERSHOOT_UNIT = 0.01
_AMPLE = 0.7
"""More margin than this would only be bought with a higher Q."""
_DROOP_DB = 1.0
"""A passband that may lose more than this is meant to fall steadily, and not to ripple by so much."""
_CLEARANCE = 0.02
"""A share of the ripple, times Ω². Between the points, it keeps a ladder's gain under DC's, and a skirt falling."""
_LEAST_Q, _MOST_Q = 0.505, 30.0
"""At a Q of 0.5 the two poles coincide, and have no residues."""
_RANGE = 8.0
"""A root stays within this factor of where it starts."""
_ITERATIONS, _STEP, _TIME_POINTS = 60, 1e-6, 120
_REMEMBERED = 512
"""Rival topologies, the bench check and the advice all ask for the same responses again."""


class Roots(NamedTuple):
    poles: Complexes
    """Of the prototype, with both of each pair."""
    nulls: Floats
    """The Ω of its transmission zeros."""
    equaliser: Complexes
    """All-pass poles on the real axis of frequency, in units of the transform's width."""


def gain_db(roots: Roots, omega: Floats) -> Floats:
    """Relative to DC."""
    below = (abs(1 - 1j * omega / roots.poles[:, :, None]) ** 2).prod(axis=1)
    above = ((1 - (omega / roots.nulls[:, :, None]) ** 2) ** 2).prod(axis=1)
    return np.asarray(10 * np.log10(above / below + _TINY))


def delay_s(roots: Roots, transform: BandTransform, frequency_hz: Floats) -> Floats:
    """Zeros on the axis add none. The band transform scales the prototype's delay by the slope of Ω."""
    ratio = (transform.centre_hz / frequency_hz) ** 2
    omega, slope = frequency_hz * (1 - ratio) / transform.width_hz, 1 + ratio
    if transform.inverts:
        omega, slope = 1 / omega, slope / omega**2
    delay = slope * _delay(roots.poles, omega) + 2 * _delay(roots.equaliser, frequency_hz / transform.width_hz)
    return np.asarray(delay / (2 * math.pi * transform.width_hz))


def _delay(poles: Complexes, omega: Floats) -> Floats:
    real, imaginary = poles.real[:, :, None], poles.imag[:, :, None]
    return np.asarray((-real / (real**2 + (omega - imaginary) ** 2)).sum(axis=1))


def excess_percent(roots: Roots, times: Floats) -> Floats:
    """How far a low-pass's step response lies above its final value, from the residues at its poles."""
    poles = np.hstack([roots.poles, roots.equaliser])
    zeros = np.hstack([1j * roots.nulls, -1j * roots.nulls, -roots.equaliser])
    others = 1 - poles[:, :, None] / poles[:, None, :] + np.eye(poles.shape[1])
    residues = -(1 - poles[:, :, None] / zeros[:, None, :]).prod(axis=2) / others.prod(axis=2)
    return np.asarray(100 * (residues[:, :, None] * np.exp(poles[:, :, None] * times)).sum(axis=1).real)


@dataclass(frozen=True, order=True)
class Structure:
    order: int
    nulls: int = 0
    """Pairs of transmission zeros."""
    allpass: int = 0
    """The equaliser's poles."""


@dataclass(frozen=True)
class Placed:
    structure: Structure
    margin: float
    """The least; negative where the goal is missed."""
    goal: Goal
    roots: Roots
    kept: Approximation | None = None
    """The filter, where only its equaliser was free."""

    def approximation(self) -> Approximation:
        return approximation_of(self.roots, self.goal, self.kept)


@lru_cache(_REMEMBERED)
def place(goal: Goal, structure: Structure) -> Placed:
    """With every root free."""
    return _Minimax(goal, structure, None).solved()


@lru_cache(_REMEMBERED)
def equalise(goal: Goal, response: Approximation, allpass: int) -> Placed:
    """The response keeps its shape, and the margin is that of delay and overshoot alone."""
    return _Minimax(goal, Structure(response.order, len(response.characteristic.nulls), allpass), response).solved()


def _poles(logs: Floats) -> Complexes:
    """From ln ω of each pair, then ln Q of each, then ln ω of a real pole if the count is odd."""
    pairs = logs.shape[1] // 2
    omega, damping = np.exp(logs[:, :pairs]), np.exp(-logs[:, pairs : 2 * pairs]) / 2
    upper = omega * (-damping + 1j * np.sqrt(1 - damping**2))
    return np.hstack([upper, upper.conj(), -np.exp(logs[:, 2 * pairs :])])


def _logs(upper: Complexes, real: list[float], least_q: float = _LEAST_Q) -> Floats:
    return np.asarray(np.log(np.concatenate([abs(upper), (abs(upper) / (-2 * upper.real)).clip(least_q), real])))


class _Minimax:
    """The unknowns are the roots' logarithms, then the top of the gain, the middle of the delay and the margin."""

    def __init__(self, goal: Goal, structure: Structure, kept: Approximation | None) -> None:
        self.goal, self.structure, self.kept = goal, structure, kept
        self.transform = kept.transform if kept else goal.transform
        self.least_allpass_q = max(goal.least_allpass_q, _LEAST_Q)
        self.start = np.r_[[] if kept else self._first_filter(), self._first_equaliser()]
        self.times = np.linspace(0, 12 + 3 * structure.order + 6 * structure.allpass, _TIME_POINTS)
        self.delay_at_start = float(delay_s(self.roots(self.start[None]), self.transform, goal.delay_hz).mean())

    def _first_filter(self) -> Floats:
        """Poles between Butterworth's and Chebyshev's, and the zeros of an inverse Chebyshev."""
        order, nulls = self.structure.order, self.structure.nulls
        angles = np.pi * (2 * np.arange(order // 2) + 1) / (2 * order)
        width = 0.7 if self.goal.ripple_db < _DROOP_DB else 1.0
        poles = _logs(-width * np.sin(angles) + 1.2j * np.cos(angles), [width] if order % 2 else [])
        return np.concatenate([poles, np.log(self.goal.stopping[0] / np.cos(angles[:nulls]))])

    def _first_equaliser(self) -> Floats:
        """Poles evenly spaced along the band, and as far from the axis as from one another: a level delay."""
        count = self.structure.allpass
        low, high = self.goal.delay_hz[[0, -1]] / self.transform.width_hz
        if self.transform.band == "lowpass":
            spacing = 2 * high / (count + 1)
            heights = spacing * ((count - 1) / 2 - np.arange(count // 2))
        else:
            high = min(high, 4 * low) if self.transform.inverts else high
            spacing = (high - low) / (count // 2 + 1)
            heights = low + spacing * (1 + np.arange(count // 2))
        return _logs(-0.8 * spacing + 1j * heights, [0.8 * spacing] if count % 2 else [], self.least_allpass_q)

    def roots(self, logs: Floats) -> Roots:
        order, nulls = self.structure.order, self.structure.nulls
        if self.kept:
            fixed = self.kept.lowpass.poles, self.kept.characteristic.nulls
            poles, notches = (np.tile(each, (len(logs), 1)) for each in fixed)
            return Roots(poles, notches, _poles(logs))
        return Roots(_poles(logs[:, :order]), np.exp(logs[:, order : order + nulls]), _poles(logs[:, order + nulls :]))

    def slack(self, unknowns: Floats) -> Floats:
        """Each is at least 0 where the margin among the unknowns is kept."""
        goal, roots = self.goal, self.roots(unknowns[:, :-3])
        top, middle, margin = unknowns[:, -3:].T[:, :, None]
        rows = [] if self.kept else self._gain_slack(roots, top, margin)
        if goal.delay_variation_s:
            delay = (delay_s(roots, self.transform, goal.delay_hz) - self.delay_at_start) / goal.delay_variation_s
            rows += [1 - margin - 2 * (delay - middle), 1 - margin + 2 * (delay - middle)]
        if goal.overshoot_percent is not None:
            unit = max(goal.overshoot_percent, _LEAST_OVERSHOOT_UNIT)
            rows.append(1 - margin - excess_percent(roots, self.times) / unit)
        return np.hstack(rows)

    def _gain_slack(self, roots: Roots, top: Floats, margin: Floats) -> list[Floats]:
        goal = self.goal
        omega = np.r_[0, goal.passing, goal.skirt]
        gain = gain_db(roots, omega) / goal.ripple_db
        passing, skirt = gain[:, : -len(goal.skirt)], gain[:, -len(goal.skirt) - 1 :]
        stopping = (-gain_db(roots, goal.stopping) - goal.attenuation_db) / _ATTENUATION_UNIT_DB
        clearance = _CLEARANCE * omega[: passing.shape[1]] ** 2 * goal.peaks_at_dc
        rows = [top - passing - clearance, passing - top + 1 - margin, stopping - margin]
        rows.append(skirt[:, :1] - skirt[:, 1:] - _CLEARANCE * goal.skirt**2)
        return [*rows, -np.diff(passing)] if goal.ripple_db > _DROOP_DB else rows

    def _jacobian(self, unknowns: Floats) -> Floats:
        checkpoint()
        slack = self.slack(unknowns + _STEP * np.eye(len(unknowns) + 1, len(unknowns), -1))
        return np.asarray((slack[1:] - slack[0]).T / _STEP)

    def _bounds(self) -> list[tuple[float, float]]:
        order, nulls, allpass = self.structure.order, self.structure.nulls, self.structure.allpass
        bounds = [(log - math.log(_RANGE), log + math.log(_RANGE)) for log in self.start]
        first_allpass = len(bounds) - allpass
        groups = (0, 0 if self.kept else order, _LEAST_Q), (first_allpass, allpass, self.least_allpass_q)
        for first, count, least_q in groups:
            for k in range(first + count // 2, first + count // 2 * 2):
                bounds[k] = math.log(least_q), max(math.log(_MOST_Q), self.start[k] + 1)
        for k in range(0) if self.kept else range(order, order + nulls):
            bounds[k] = math.log(self.goal.stopping[0]), bounds[k][1]
        return [*bounds, (0, 0 if self.goal.peaks_at_dc else 1), (-math.inf, math.inf), (-math.inf, _AMPLE)]

    def margin_of(self, logs: Floats) -> float:
        """The least, on the points of the goal."""
        goal, roots, margins = self.goal, self.roots(logs[None]), [_AMPLE]
        if not self.kept:
            passing = gain_db(roots, np.r_[0, goal.passing])
            spare_db = (-gain_db(roots, goal.stopping) - goal.attenuation_db).min()
            margins += [1 - float(np.ptp(passing)) / goal.ripple_db, spare_db / _ATTENUATION_UNIT_DB]
            if gain_db(roots, goal.skirt).max() > passing.max() or (goal.peaks_at_dc and passing.max() > 0):
                margins.append(-1)
        if goal.delay_variation_s:
            margins.append(1 - float(np.ptp(delay_s(roots, self.transform, goal.delay_hz))) / goal.delay_variation_s)
        if goal.overshoot_percent is not None:
            excess = excess_percent(roots, np.linspace(0, 2 * self.times[-1], 16 * _TIME_POINTS)).max()
            margins.append(1 - excess / max(goal.overshoot_percent, _LEAST_OVERSHOOT_UNIT))
        return float(np.nan_to_num(np.min(margins), nan=-math.inf))

    def solved(self) -> Placed:
        logs = self.start
        with np.errstate(all="ignore"):
            if logs.size:
                logs = self._optimised()
            return Placed(self.structure, self.margin_of(logs), self.goal, self.roots(logs[None]), self.kept)

    def _optimised(self) -> Floats:
        from scipy.optimize import minimize  # It takes longer to load than most designs take to run.

        gradient = -np.eye(len(self.start) + 3)[-1]
        found = minimize(
            lambda unknowns: -unknowns[-1],
            np.r_[self.start, 0, 0, max(self.margin_of(self.start), -1e3)],
            jac=lambda _: gradient,
            method="SLSQP",
            bounds=self._bounds(),
            constraints={"type": "ineq", "fun": lambda unknowns: self.slack(unknowns[None])[0], "jac": self._jacobian},
            options={"maxiter": _ITERATIONS, "ftol": 1e-4},
        )
        return np.asarray(found.x[:-3])


def approximation_of(roots: Roots, goal: Goal, kept: Approximation | None) -> Approximation:
    response = kept or _filter_of(roots, goal)
    equaliser = 2 * math.pi * response.transform.width_hz * roots.equaliser[0]
    return replace(response, equaliser=tuple(equaliser.tolist()))


def _filter_of(roots: Roots, goal: Goal) -> Approximation:
    """In x = Ω², 1 + ε²K² is below / above, scaled to 1 at the peak. So K² has a root there, double unless at DC."""
    poles, nulls = roots.poles[0], np.sort(roots.nulls[0])
    below = Polynomial(math.prod((Polynomial([1, pole**-2]) for pole in poles), start=Polynomial([1])).coef.real)
    above = math.prod((Polynomial([1, -(null**-2)]) ** 2 for null in nulls), start=Polynomial([1]))
    turns = (below.deriv() * above - below * above.deriv()).roots().astype(complex)
    inside = (float(x.real) for x in turns if not x.imag and 0 < x.real < goal.stopping[0] ** 2)
    peak = min((0.0, *inside), key=lambda x: below(x) / abs(above(x)))
    squares = (below - above * below(peak) / above(peak)).roots().astype(complex)
    on_axis = [1j * math.sqrt(peak), -1j * math.sqrt(peak)] if peak else [0j]
    others = squares[np.argsort(abs(squares - peak))[len(on_axis) :]]
    zeros = (*on_axis, *exact_conjugates(np.sqrt(-others)).tolist())
    peak_db, edge_db = gain_db(roots, np.array([math.sqrt(peak), 1.0]))[0]
    characteristic = Characteristic(zeros, tuple(nulls.tolist()))
    return Approximation(
        "optimal", "", characteristic, epsilon_of(peak_db - edge_db), float(goal.stopping[0]), goal.transform
    )
