"""Fit a family to a full mask: the least order, and which band gets its excess selectivity."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from synth.approximation.approximation import Approximation
from synth.approximation.characteristic import Characteristic, epsilon_of, loss_db_of
from synth.approximation.families import BY_NAME, Shape, crossing
from synth.approximation.transforms import BandTransform
from synth.arrays import Floats
from synth.errors import InputError
from synth.spec.keys import MAX_ORDER, Spec
from synth.spec.units import ripple_for_return_loss

PASSBAND_SHARE = {"stopband": 0.0, "balanced": 0.5, "passband": 1.0}
"""Of the excess selectivity, by the spec's `margin`."""
LEAST_RIPPLE_DB = 1e-3
"""What a limit that leaves no ripple at all is taken as."""

_MOST_RIPPLE_CUT = math.log(10)
"""ε falls at most tenfold, so that an order far above the least still gives its family's response."""
_SPOT_WIDTH = 1 + 1e-7
"""A single frequency at a band-stop's centre is taken as this wide, so that its Ω is finite."""
_TIE = 1e-9
"""An order that meets the mask exactly must not be lost to rounding."""
MOST_ORDER = 20
"""Above it the notches are too narrow to build on."""

_FLOORS, _EDGES = 33, 65
_ROUNDS = 3
"""Each looks closer, around the best of the last."""
_FAR = 1e6
"""Times the highest zero: as good as infinite."""


@dataclass(frozen=True)
class Placement:
    margin: float
    """The least over the steps, in nepers."""
    edge: float
    selectivity: float


@dataclass(frozen=True)
class LowpassMask:
    """A mask as the prototype sees it. Each edge is an Ω with its ε; the nearest passband edge is at Ω = 1."""

    transform: BandTransform
    passing: tuple[tuple[float, float], ...]
    stopping: tuple[tuple[float, float], ...]
    steps: tuple[tuple[float, float, float], ...] = ()
    """Every stopband and step: from Ω, to Ω (perhaps infinite), and its ε. `stopping` has their near edges."""

    @property
    def epsilon(self) -> float:
        return min(epsilon for _, epsilon in self.passing)

    @property
    def stop_epsilon(self) -> float:
        return max(epsilon for _, epsilon in self.stopping)

    @property
    def is_stepped(self) -> bool:
        """Whether some step ends, so that a transmission zero can serve it."""
        return any(far < math.inf for _, far, _ in self.steps)

    @property
    def selectivity(self) -> float:
        return min(omega for omega, _ in self.stopping)


def stated_ripples_db(spec: Spec) -> tuple[float, ...]:
    """The spec's ripple, or less where its other limits need that of a matched lossless filter. Empty if unknown."""
    limits = [ripple_for_return_loss(spec.return_loss)] if spec.return_loss else []
    if spec.max_loss is not None and spec.has_mask:
        limits.append(max(spec.max_loss, LEAST_RIPPLE_DB))
    ripples = spec.ripple or (limits[:1] if spec.return_loss else [])
    return tuple(min([ripple, *limits]) for ripple in ripples)


def lowpass_mask(spec: Spec, most_ripple_db: float = math.inf) -> LowpassMask:
    """Centre a band on its inner pair of edges. Moving the centre off them narrows both transitions at once."""
    inner = spec.passband
    if spec.band == "bandstop":
        inner = min(low for low, _, _ in spec.steps), max(high for _, high, _ in spec.steps)
    transform = BandTransform.through(spec.band, inner if len(set(inner)) == len(inner) else _about(inner[0]))
    transform = transform.rescaled(max(map(transform.normalised, spec.passband)))
    ripples = [min(ripple, most_ripple_db) for ripple in stated_ripples_db(spec)]
    steps = tuple((*_omegas(transform, low, high), epsilon_of(level_db)) for low, high, level_db in spec.steps)
    return LowpassMask(
        transform,
        tuple((transform.normalised(f), epsilon_of(ripples[-side])) for side, f in enumerate(spec.passband)),
        tuple((near, epsilon) for near, _, epsilon in steps),
        steps,
    )


def _about(spot_hz: float) -> tuple[float, float]:
    return spot_hz / _SPOT_WIDTH, spot_hz * _SPOT_WIDTH


def _omegas(transform: BandTransform, low_hz: float, high_hz: float) -> tuple[float, float]:
    """The least and the most Ω of a step."""
    holds_centre = low_hz <= transform.centre_hz * _SPOT_WIDTH and transform.centre_hz <= high_hz * _SPOT_WIDTH
    if transform.centre_hz and holds_centre:
        below, above = _about(transform.centre_hz)
        return min(map(transform.normalised, (min(low_hz, below), max(high_hz, above)))), math.inf
    near, far = sorted(transform.normalised(end) if 0 < end < math.inf else math.inf for end in (low_hz, high_hz))
    return near, far


@dataclass(frozen=True)
class _Transition:
    """The mask's edges, each moved to where the mask's strictest levels would ask as much, for one shape."""

    pass_edge: float
    stop_edge: float
    least_selectivity: float

    @property
    def log_excess(self) -> float:
        return math.log(self.stop_edge / self.pass_edge / self.least_selectivity)


def _transition(shape: Shape, mask: LowpassMask) -> _Transition:
    least = shape.least_selectivity(mask.epsilon, mask.stop_epsilon)
    curve = shape.curve(least, mask.epsilon)

    def reached_at(epsilon: float) -> float:
        return least if epsilon == mask.stop_epsilon else crossing(curve, math.log(epsilon / mask.epsilon), least)

    return _Transition(
        max(omega / reached_at(epsilon) for omega, epsilon in mask.passing),
        min(omega * least / reached_at(epsilon) for omega, epsilon in mask.stopping),
        least,
    )


def excess_selectivity(shape: Shape, mask: LowpassMask) -> float:
    """ln of how much wider the mask's transition is than this shape needs; negative if it falls short."""
    excess = _transition(shape, mask).log_excess + _TIE
    placed = _by_notches(shape, mask) if excess < 0 else None
    # A skirt falls by about a neper for each order, in each neper of frequency.
    return placed.margin / shape.order if placed else excess


def _by_notches(shape: Shape, mask: LowpassMask) -> Placement | None:
    """A way to meet the steps with a floor that is not as deep as the deepest, if there is one.

    Its stopband's floor may lie above a narrow, deep step, if a zero falls into that step. So both the floor and the
    passband's edge are searched.
    """
    if not (shape.family.has_zeros and mask.is_stepped and 1 < shape.order <= MOST_ORDER):
        return None
    endless = [(near, epsilon) for near, far, epsilon in mask.steps if far == math.inf]
    if any(
        shape.log_discrimination(near, mask.epsilon) < math.log(epsilon / mask.epsilon) for near, epsilon in endless
    ):
        return None
    placed = best_placement(shape, mask.epsilon, mask.steps)
    return placed if placed.margin >= 0 else None


def exact_order(family: str, mask: LowpassMask) -> float | None:
    """The order before rounding, for the families that have a formula, from the side that asks the most."""
    formula = BY_NAME[family].exact_order
    if formula is None:
        return None
    pairs = [(stop / edge, high / low) for edge, low in mask.passing for stop, high in mask.stopping]
    return max(formula(selectivity, max(discrimination, 1 + 1e-12)) for selectivity, discrimination in pairs)


def least_order(family: str, mask: LowpassMask) -> int:
    definition, estimate = BY_NAME[family], exact_order(family, mask)
    start = 1 if definition.has_zeros and mask.is_stepped else max(1, math.ceil((estimate or 1) - 1e-6))
    for order in range(start, MAX_ORDER + 1):
        if order % definition.order_step == 0 and excess_selectivity(Shape(definition, order), mask) >= 0:
            return order
    if definition.flat_delay:
        best, order = max(
            (Shape(definition, n).log_discrimination(mask.selectivity, mask.epsilon), n)
            for n in range(1, MAX_ORDER + 1)
        )
        raise InputError(
            f"family: no {definition.title} filter up to order {MAX_ORDER} reaches this mask. "
            "Its skirt tends to a Gaussian, and the most it gives at the stopband's edge is "
            f"{loss_db_of(best + math.log(mask.epsilon)):.1f} dB, at "
            f"order {order}. Allow more ripple, move the stopband away, or take butterworth or legendre."
        )
    needed = f"order {max(math.ceil(estimate), MAX_ORDER + 1):,}" if estimate else "a higher order"
    steeper = "" if family == "elliptic" else ", or take family = elliptic"
    raise InputError(
        f"stopband: this mask needs {needed} as a {definition.title} filter, and the limit is {MAX_ORDER}. "
        f"Move the stopband away from the passband, or ask for less attenuation{steeper}."
    )


def fit_mask(family: str, order: int, variant: str, mask: LowpassMask, share: float) -> Approximation:
    """The passband gets `share` of the excess selectivity. An order too low meets the passband alone."""
    shape = Shape(BY_NAME[family], order, variant)
    transition, epsilon = _transition(shape, mask), mask.epsilon
    edge, selectivity = transition.pass_edge, transition.stop_edge / transition.pass_edge
    if transition.log_excess + _TIE < 0 and (placed := _by_notches(shape, mask)):
        edge, selectivity = placed.edge, placed.selectivity
        epsilon *= math.exp(-min(share * placed.margin, _MOST_RIPPLE_CUT))
    elif transition.log_excess < 0:
        edge, selectivity = 1.0, mask.selectivity
    elif not (shape.family.ripples or shape.family.has_zeros):
        # Such a response has one shape, and only its corner can move.
        edge *= math.exp(share * transition.log_excess)
    else:
        # Tolerances move edges as well as levels, so where the excess is shared, up to half goes to the edges.
        to_edges = min(share, 1 - share) * transition.log_excess
        edge, selectivity = edge * math.exp(to_edges / 2), selectivity * math.exp(-to_edges)
        cut = share * (shape.log_discrimination(selectivity, epsilon) - math.log(mask.stop_epsilon / epsilon))
        epsilon *= math.exp(-min(cut, _MOST_RIPPLE_CUT))
        if share == 1 and cut > _MOST_RIPPLE_CUT:
            selectivity = shape.least_selectivity(epsilon, mask.stop_epsilon)
            edge = transition.stop_edge / selectivity
    characteristic = shape.characteristic(selectivity, epsilon)
    return Approximation(family, variant, characteristic, epsilon, selectivity, mask.transform.rescaled(edge))


@lru_cache(maxsize=256)
def best_placement(shape: Shape, epsilon: float, steps: tuple[tuple[float, float, float], ...]) -> Placement:
    """`steps` are as in `LowpassMask`."""
    near, far, levels = np.array(steps).T
    needed = np.log(levels / epsilon)
    # The floor lies between the shallowest step, less a little where that is narrow, and the deepest.
    sharpest, gentlest = (shape.least_selectivity(epsilon, level) for level in (levels.min(), levels.max()))
    floors = math.log(sharpest - 1) - 1, math.log(max(gentlest, near.min()) - 1)
    edges = 0.0, math.log(near.min())
    best = Placement(-math.inf, 1.0, gentlest)
    for _ in range(_ROUNDS):
        tried_edges = np.exp(np.linspace(*edges, _EDGES))
        for selectivity in 1 + np.exp(np.linspace(*floors, _FLOORS)):
            curve = shape.characteristic(float(selectivity), epsilon)
            least = _least_between(curve, near / tried_edges[:, None], far / tried_edges[:, None])
            margins = (least - needed).min(axis=1)
            if margins.max() > best.margin:
                best = Placement(float(margins.max()), float(tried_edges[margins.argmax()]), float(selectivity))
        floor_step, edge_step = (floors[1] - floors[0]) / _FLOORS, (edges[1] - edges[0]) / _FLOORS
        floor, edge = math.log(best.selectivity - 1), math.log(best.edge)
        floors, edges = (
            (floor - 2 * floor_step, floor + 2 * floor_step),
            (max(0, edge - 2 * edge_step), edge + 2 * edge_step),
        )
    return best


def _least_between(curve: Characteristic, near: Floats, far: Floats) -> Floats:
    """The least ln |K| over each range: at one of its ends, or in a valley between two zeros."""
    nulls = sorted(curve.nulls)
    top = _FAR * max(nulls, default=1.0)
    least = np.minimum(_log_magnitude(curve, near), _log_magnitude(curve, np.minimum(far, top)))
    if not nulls:
        return np.asarray(least)
    low, high, rows = np.array(nulls), np.array([*nulls[1:], top]), np.arange(len(nulls))
    for _ in range(3):
        grid = low[:, None] * (high / low)[:, None] ** np.linspace(0, 1, 33)
        at = 1 + _log_magnitude(curve, grid[:, 1:-1]).argmin(axis=1)
        low, valleys, high = grid[rows, at - 1], grid[rows, at], grid[rows, at + 1]
    inside = (near[..., None] <= valleys) & (valleys <= far[..., None])
    return np.asarray(np.minimum(least, np.where(inside, _log_magnitude(curve, valleys), np.inf).min(axis=-1)))


def _log_magnitude(curve: Characteristic, omegas: Floats) -> Floats:
    """`Characteristic.log_magnitude` for an array."""
    at = omegas[..., None]
    with np.errstate(divide="ignore"):
        above = np.log(abs(1j * at - np.array(curve.reflection_zeros))).sum(axis=-1)
        below = np.log(abs(at**2 - np.array(curve.nulls) ** 2)).sum(axis=-1)
    return np.asarray(above - below + curve.log_scale(1.0))
