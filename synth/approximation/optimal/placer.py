"""The pole placer: a Remez exchange on the transformed variable.

With the passband from a to b, z² = (ω² - b²) / (ω² - a²) is negative in it and positive outside. Whatever the
transmission zeros z_i, the characteristic function with equal ripples is then

    |K| = cos Σ 2·w_i·atan(|z| / z_i)                         in the passband,
    |K| = cosh Σ w_i·ln coth(|u - u_i| / 2), with u = ln z    outside it,

where w is 1 for a pair of zeros, and ½ for one zero at DC or at infinity. The second sum is called the loss here. It
is convex between two zeros, and the zeros are best placed when each such arc clears the mask by the same margin.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from synth.approximation.approximation import Approximation, DirectResponse, OneWay
from synth.approximation.characteristic import Characteristic
from synth.approximation.roots import exact_conjugates, roots_of_sum
from synth.approximation.transfer import TransferFunction
from synth.approximation.transforms import BandTransform
from synth.arrays import Floats

_MOST_EXCHANGES, _MOST_NEWTON_STEPS = 40, 30
"""Both converge quadratically, and take about five."""
_LEVEL = 1e-8
"""In nepers: margins this close are equal."""
_LONGEST_STEP = 2.0
"""Of Newton's, in the logit of a zero's place between its two reference points."""
_ARC_HALVINGS, _PEAK_HALVINGS = 20, 60
"""An arc is flat at its lowest point, so a millionth of its width will do. A reflection zero needs every digit."""
_TINY = 1e-300
FAR = 1e6
"""The Ω that stands for infinity."""
_MOST_WARPS, _WARP_SETTLED = 30, 1e-9
"""Type c moves the passband's foot and the zeros in turn. Each round gains a digit or more."""


@dataclass(frozen=True)
class Stopband:
    """The steps on one side of the passband, in u. They may overlap, and leave gaps."""

    low: Floats
    high: Floats
    needed: Floats
    """The loss that each asks for."""


@dataclass(frozen=True)
class Zeros:
    """Transmission zeros, in u."""

    places: Floats
    weights: Floats

    def with_pairs(self, *places: Floats) -> "Zeros":
        return Zeros(np.concatenate([self.places, *places]), np.concatenate([self.weights, *map(np.ones_like, places)]))

    def loss(self, u: Floats) -> Floats:
        return np.asarray(-np.log(np.tanh(abs(u[..., None] - self.places) / 2) + _TINY) @ self.weights)

    def slope(self, u: Floats) -> Floats:
        return np.asarray(-(1 / (np.sinh(u[..., None] - self.places) + _TINY)) @ self.weights)

    def peaks(self) -> Floats:
        """-z² at each reflection zero, from the edge b towards a. An odd order has one more, at a itself."""
        phases = math.pi * (np.arange(int(self.weights.sum())) + 0.5)
        low, high = np.full_like(phases, -40.0), np.full_like(phases, 40.0)
        for _ in range(_PEAK_HALVINGS):
            middle = (low + high) / 2
            is_short = 2 * np.arctan(np.exp(middle[:, None] - self.places)) @ self.weights < phases
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        return np.asarray(np.exp(low + high))


def place(stopbands: Sequence[Stopband], counts: Sequence[int], fixed: Zeros) -> tuple[list[Floats], float]:
    """So many pairs of zeros in each stopband, beside the fixed ones; and the least margin that they leave."""
    references = [_first_reference(*each) for each in zip(stopbands, counts, strict=True)]
    pairs: list[Floats] = [(points[:-1] + points[1:]) / 2 for points, _ in references]
    for _ in range(_MOST_EXCHANGES):
        for side, reference in enumerate(references):
            pairs[side] = _levelled(*reference, pairs[side], fixed.with_pairs(*pairs[:side], *pairs[side + 1 :]))
        zeros = fixed.with_pairs(*pairs)
        references = [_worst_points(stopband, own, zeros) for stopband, own in zip(stopbands, pairs, strict=True)]
        margins = [zeros.loss(points) - needed for points, needed in references]
        if max(np.ptp(each) for each in margins) < _LEVEL:
            break
    return pairs, float(min(each.min() for each in margins))


def _first_reference(stopband: Stopband, count: int) -> tuple[Floats, Floats]:
    """One point more than there are zeros, spread evenly over what the steps cover, and the loss needed at each."""
    edges = np.unique([stopband.low, stopband.high])
    is_covered = _needed_at(stopband, (edges[:-1] + edges[1:]) / 2) > -math.inf
    covered = np.concatenate([[0.0], np.cumsum(np.diff(edges) * is_covered)])
    points = np.interp((np.arange(count + 1) + 0.5) / (count + 1) * covered[-1], covered, edges)
    return points, np.maximum(_needed_at(stopband, points), 0.0)


def _needed_at(stopband: Stopband, u: Floats) -> Floats:
    is_inside = (stopband.low <= u[:, None]) & (u[:, None] <= stopband.high)
    return np.asarray(np.where(is_inside, stopband.needed, -math.inf).max(axis=1))


def _levelled(points: Floats, needed: Floats, pairs: Floats, others: Zeros) -> Floats:
    """One zero between each two points, so that all points have the same margin. Newton's method, from `pairs`."""
    below, above = points[:-1], points[1:]
    for _ in range(_MOST_NEWTON_STEPS):
        margins = others.with_pairs(pairs).loss(points) - needed
        if np.ptp(margins) < _LEVEL / 10:
            break
        # In the logit, a zero cannot pass a point, and the margin near it is almost linear.
        left, right = pairs - below, above - pairs
        slopes = left * right / (above - below) / np.sinh(points[:, None] - pairs)
        step = np.linalg.solve(np.diff(slopes, axis=0), -np.diff(margins))
        odds = left / right * np.exp(step / max(1.0, abs(step).max() / _LONGEST_STEP))
        moved = below + (above - below) * odds / (1 + odds)
        if not np.all((below < moved) & (moved < above)):
            break
        pairs = moved
    return pairs


def _worst_points(stopband: Stopband, pairs: Floats, zeros: Zeros) -> tuple[Floats, Floats]:
    """Where each arc has its least margin, and the loss needed there."""
    ends = np.concatenate([[stopband.low.min()], pairs, [stopband.high.max()]])
    low, high = ends[:-1], ends[1:]
    for _ in range(_ARC_HALVINGS):
        middle = (low + high) / 2
        falls = zeros.slope(middle) < 0
        low, high = np.where(falls, middle, low), np.where(falls, high, middle)
    lowest = np.where(low == ends[:-1], low, high)
    lowest[1:] = high[1:]
    points = np.clip(lowest[:, None], stopband.low, stopband.high)
    in_arc = (stopband.low <= ends[1:, None]) & (stopband.high >= ends[:-1, None])
    worst = np.where(in_arc, zeros.loss(points) - stopband.needed, math.inf).argmin(axis=1)
    return points[np.arange(len(points)), worst], stopband.needed[worst]


@dataclass(frozen=True)
class StopRange:
    """A stopband step, from one Ω of the prototype to a higher one."""

    near: float
    far: float
    epsilon: float
    is_below: bool = False
    """Whether it is under the centre of a band-pass."""


@dataclass(frozen=True)
class SteppedMask:
    transform: BandTransform
    epsilon: float
    steps: tuple[StopRange, ...]

    @property
    def selectivity(self) -> float:
        return min(step.near for step in self.steps)

    def guarded(self, log_guard: float) -> "SteppedMask":
        """With every band wider, so that the transition narrows by this much."""
        ratio = math.exp(log_guard)
        steps = tuple(replace(step, near=step.near / ratio) for step in self.steps)
        return SteppedMask(self.transform.rescaled(math.sqrt(ratio)), self.epsilon, steps)


@dataclass(frozen=True)
class Layout:
    """A prototype's zeros; or, with some at DC, those of a band-pass with unlike skirts."""

    at_infinity: int
    above: int
    """Pairs above the passband."""
    below: int = 0
    at_dc: int = 0
    peaks_at_dc: bool = False
    """Saal's type c of an even order."""

    @property
    def pairs(self) -> int:
        return self.above + self.below


@dataclass(frozen=True)
class Placement:
    mask: SteppedMask
    layout: Layout
    excess: float
    """ln of the factor by which ε could fall; negative if the mask is missed."""
    peaks: tuple[float, ...]
    nulls: tuple[float, ...]
    """Both as Ω; for unlike skirts, as shares of the centre frequency."""

    def response(self, epsilon: float) -> OneWay:
        mask, layout = self.mask, self.layout
        if layout.at_dc:
            return self._unlike_skirts(epsilon)
        order = layout.at_infinity + 2 * layout.above
        characteristic = Characteristic.from_axis(order, self.peaks, self.nulls)
        variant = "c" if layout.peaks_at_dc else ""
        return Approximation("optimal", variant, characteristic, epsilon, mask.selectivity, mask.transform)

    def _unlike_skirts(self, epsilon: float) -> DirectResponse:
        transform, layout = self.mask.transform, self.layout
        reflections = np.repeat(np.array(self.peaks, dtype=complex) ** 2, 2)
        notches = np.concatenate([np.repeat(np.array(self.nulls, dtype=complex) ** 2, 2), np.zeros(layout.at_dc)])
        edge = (transform.frequencies_hz(1.0)[1] / transform.centre_hz) ** 2
        log_gain = (np.log(abs(edge - reflections)).sum() - np.log(abs(edge - notches)).sum()) / 2 - math.log(epsilon)
        centre = 2 * math.pi * transform.centre_hz
        poles = centre * exact_conjugates(-np.sqrt(-roots_of_sum(reflections, notches, 2 * log_gain)))
        zeros = [complex(0, sign * centre * null) for null in self.nulls for sign in (1, -1)] + [0j] * layout.at_dc
        function = TransferFunction(
            tuple(zeros), tuple(poles.tolist()), float(log_gain + layout.at_infinity * math.log(centre))
        )
        peaks_hz = tuple(peak * transform.centre_hz for peak in self.peaks)
        return DirectResponse("optimal", function, transform, transform.centre_hz, peaks_hz=peaks_hz)


@lru_cache(maxsize=1024)
def placement(mask: SteppedMask, layout: Layout) -> Placement:
    """The zeros of this layout where they clear the mask by the most."""
    if layout.at_dc:
        foot, top = ((edge / mask.transform.centre_hz) ** 2 for edge in mask.transform.frequencies_hz(1.0))
        return _between(mask, layout, foot, top)[0]
    # Type c has equal ripples from a negative Ω² up, chosen so that its lowest reflection zero falls on DC.
    foot = 0.0
    for _ in range(_MOST_WARPS):
        found, peaks = _between(mask, layout, foot, 1.0)
        if not layout.peaks_at_dc or abs(foot + 1 / peaks[-1]) < _WARP_SETTLED:
            break
        foot = -1 / peaks[-1]
    return found


def _between(mask: SteppedMask, layout: Layout, foot: float, top: float) -> tuple[Placement, Floats]:
    """For equal ripples between these squared frequencies. Also -z² of the reflection zeros."""

    def u_of(omega: float, is_below: bool) -> float:
        if layout.at_dc:
            omega = mask.transform.frequencies_hz(omega)[not is_below] / mask.transform.centre_hz
        return math.log1p((foot - top) / (omega**2 - foot)) / 2

    def frequencies(z_squared: Floats) -> tuple[float, ...]:
        return tuple(sorted(np.sqrt((top - foot * z_squared) / (1 - z_squared)).tolist()))

    stopbands, counts = [], []
    for below, count in ((False, layout.above), (True, layout.below)):
        if steps := [step for step in mask.steps if (step.is_below and layout.at_dc > 0) == below]:
            ends = np.sort([[u_of(step.near, below), u_of(step.far, below)] for step in steps])
            needed = np.arccosh([max(step.epsilon / mask.epsilon, 1.0) for step in steps])
            stopbands.append(Stopband(ends[:, 0], ends[:, 1], needed))
            counts.append(count)
    at_dc = math.log(top / foot) / 2 if layout.at_dc else 0.0
    fixed = Zeros(np.array([0.0, at_dc]), np.array([layout.at_infinity, layout.at_dc]) / 2)
    pairs, margin = place(stopbands, counts, fixed)

    # |K| is the cosh of the loss, so the shallowest step gains the least from a margin.
    least = min(float(stopband.needed.min()) for stopband in stopbands)
    excess = float(np.logaddexp(least + margin, -least - margin) - np.logaddexp(least, -least))
    peaks = fixed.with_pairs(*pairs).peaks()
    off_dc, nulls = peaks[:-1] if layout.peaks_at_dc else peaks, np.exp(2 * np.concatenate(pairs))
    return Placement(mask, layout, excess if margin > 0 else margin, frequencies(-off_dc), frequencies(nulls)), peaks
