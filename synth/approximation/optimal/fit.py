"""Fit the optimal family to a mask: the least order, the fewest zeros, and who gets the margin that is left."""

import math
from collections.abc import Iterator, Sequence

from synth.approximation.approximation import OneWay
from synth.approximation.fit import PASSBAND_SHARE, lowpass_mask
from synth.approximation.optimal.placer import FAR, Layout, Placement, SteppedMask, StopRange, placement
from synth.approximation.roots import solve_increasing
from synth.cancellation import checkpoint
from synth.errors import InputError
from synth.spec.keys import MAX_ORDER, Spec

_TIE = 1e-7
"""A layout that meets the mask exactly must not be lost to rounding."""
_MOST_RIPPLE_CUT = math.log(10)
"""As for the classical families, ε falls at most tenfold."""
_MOST_GUARD_SHARE = 0.9
"""Of the transition, the most that guard bands may take."""
_GUARD_SETTLED = 3
"""Decimal places of a neper to which the widest guard band is sought."""
_NARROWEST = 1 + 1e-4
"""A step is at least this wide, so that it has room for zeros."""
_RESERVE = {"order": 0.02, "yield": 0.06}
"""With standard values, a zero is spared only if the transition could then narrow by this share. Pairs of parts
place an edge within 1%, and parts of 2% move it by 3%, either way."""
_MOST_LAYOUTS = 3
"""How many are tried at one order, for a circuit that may not exist."""


def stepped_mask(spec: Spec, most_ripple_db: float = math.inf) -> SteppedMask:
    plain = lowpass_mask(spec, most_ripple_db)
    steps = []
    for (near, far, epsilon), (_, high_hz, _) in zip(plain.steps, spec.steps, strict=True):
        is_below = spec.band == "bandpass" and high_hz < plain.transform.centre_hz
        near = min(near, FAR / 2)
        steps.append(StopRange(near, max(min(far, FAR), near * _NARROWEST), epsilon, is_below))
    return SteppedMask(plain.transform, plain.epsilon, tuple(steps))


def meets(mask: SteppedMask, layout: Layout) -> bool:
    return placement(mask, layout).excess > -_TIE


def least_order(mask: SteppedMask) -> int:
    for order in range(1, MAX_ORDER + 1):
        checkpoint()
        fullest = [Layout(order % 2, order // 2)]
        if mask.transform.band == "bandpass":
            fullest.append(_best_skirts(mask, order, order - 1))
        if any(meets(mask, layout) for layout in fullest):
            return order
    raise InputError(
        f"stopband: this mask needs a higher order than the limit of {MAX_ORDER}, wherever its zeros lie. "
        "Move the stopband away from the passband, or ask for less attenuation."
    )


def layouts(mask: SteppedMask, order: int, variant: str = "", reserve: float = 0.0) -> list[Layout]:
    """Those that meet the mask, the fewest zeros first; or else the one that comes nearest.

    Those that do not meet it with a guard band of `reserve` come last, the best of them first.
    """
    most = (order - 1) // 2 if variant else order // 2
    found = list(_while_met(mask, (_symmetric(order, pairs, variant) for pairs in range(most, -1, -1))))
    if mask.transform.band == "bandpass":
        found += _while_met(mask, (_best_skirts(mask, order, pairs) for pairs in range(order - 1, -1, -1)))
    met = [layout for layout in found if meets(mask, layout)]
    if not met:
        return [max(found, key=lambda layout: placement(mask, layout).excess)]
    guarded = mask.guarded(min(reserve, _MOST_GUARD_SHARE * math.log(mask.selectivity)))

    def rank(layout: Layout) -> tuple[bool, float]:
        if not meets(guarded, layout):
            return True, -placement(guarded, layout).excess
        return False, layout.pairs * (2 if mask.transform.centre_hz and not layout.at_dc else 1)

    return sorted(met, key=rank)


def most_excess(mask: SteppedMask, order: int, variant: str) -> float:
    """Of an even order in Saal's type b or c."""
    return placement(mask, _symmetric(order, (order - 1) // 2, variant)).excess


def _symmetric(order: int, pairs: int, variant: str) -> Layout:
    return Layout(order - 2 * pairs, pairs, peaks_at_dc=variant == "c")


def _while_met(mask: SteppedMask, by_falling_zeros: Iterator[Layout]) -> Iterator[Layout]:
    for layout in by_falling_zeros:
        checkpoint()
        yield layout
        if not meets(mask, layout):
            return


def _best_skirts(mask: SteppedMask, order: int, pairs: int) -> Layout:
    """Share a band-pass's zeros between its two sides: from an even split, move them while that gains margin."""
    sides, singles = {step.is_below for step in mask.steps}, 2 * (order - pairs)
    belows = range(pairs + 1) if len(sides) == 2 else [pairs if True in sides else 0]
    best = Layout(singles // 2, pairs - belows[len(belows) // 2], belows[len(belows) // 2], singles // 2)
    while True:
        nearby = [
            Layout(singles - at_dc, pairs - below, below, at_dc)
            for below in belows
            for at_dc in range(1, singles)
            if abs(below - best.below) <= 1 and abs(at_dc - best.at_dc) <= 1 + abs(below - best.below)
        ]
        better = max(best, *nearby, key=lambda layout: placement(mask, layout).excess)
        if better == best:
            return best
        best = better


def fitted(mask: SteppedMask, layout: Layout, share: float) -> OneWay:
    """The passband gets `share` of the margin. A layout that misses the mask meets the passband alone."""
    found = placement(mask, layout)
    if found.excess > 0 and 0 < share < 1:
        # Tolerances move edges as well as levels, so where the margin is shared, up to half goes to the edges.
        found = placement(mask.guarded(min(share, 1 - share) * _widest_guard(found)), layout)
    return found.response(mask.epsilon * math.exp(-min(share * max(found.excess, 0.0), _MOST_RIPPLE_CUT)))


def _widest_guard(found: Placement) -> float:
    mask = found.mask

    def shortfall(log_guard: float) -> float:
        return round(-placement(mask.guarded(log_guard), found.layout).excess, _GUARD_SETTLED)

    return solve_increasing(shortfall, 0.0, _MOST_GUARD_SHARE * math.log(mask.selectivity))


def is_placed(spec: Spec) -> bool:
    """Whether the pole placer makes its response. With no mask to place them for, the zeros are the elliptic's."""
    return spec.family == "optimal" and spec.has_mask


def placed_responses(
    spec: Spec, order: int, variant: str = "", most_ripple_db: float = math.inf, other_shares: Sequence[float] = ()
) -> Iterator[OneWay]:
    """The best first: the fewest zeros, and the margin shared as the spec says. Then with less to the passband."""
    mask, share = stepped_mask(spec, most_ripple_db), PASSBAND_SHARE[spec.margin]
    reserve = _RESERVE[spec.prefer] if spec.topology != "auto" and spec.is_rounded(spec.topology) else 0.0
    ranked = layouts(mask, order, variant, reserve)
    # A symmetric band-pass has a ladder where unlike skirts may not, so it is always worth a try.
    for layout in ranked[:_MOST_LAYOUTS] + [each for each in ranked[_MOST_LAYOUTS:] if not each.at_dc][:1]:
        yield fitted(mask, layout, share)
        # Unlike skirts take long to try, and it is not their margin that makes a part negative.
        yield from (fitted(mask, layout, less) for less in other_shares if less < share and not layout.at_dc)
