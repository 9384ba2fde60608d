"""Which structures are tried, so that the first response found is the one with the fewest parts."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from synth.approximation.approximation import Approximation
from synth.approximation.phase.goal import Goal
from synth.approximation.phase.placing import Placed, Structure, equalise, place

MOST_ORDER, MOST_ALLPASS = 14, 12
"""Poles of the filter and of its equaliser. With more, no ordinary parts hold the delay that they are there for."""
_MOST_TRIALS = 70
_SPARE_ORDERS = 2
"""Above what the gain alone needs: enough to show whether an equaliser of some size can do the rest."""
_WORTH_TWO_ORDERS = 0.08
"""Where two more poles gain less margin than this, more will not help."""


@dataclass(frozen=True)
class Sections:
    """What a topology can make, and about how many parts each takes, an op-amp among them."""

    pole: float
    null: float | None
    """For a pair of transmission zeros; None if it makes none."""
    allpass: tuple[float | None, float | None]
    """For a section of the first order, and of the second."""
    peaks_at_dc: bool = False
    least_allpass_q: float = 0.0
    """As in `Goal`."""

    def allpass_counts(self) -> list[int]:
        first, second = self.allpass
        return [count for count in range(MOST_ALLPASS + 1) if (first or count % 2 == 0) and (second or count < 2)]

    def parts(self, structure: Structure) -> float:
        pairs, single = divmod(structure.allpass, 2)
        equaliser = single * (self.allpass[0] or 0) + pairs * (self.allpass[1] or 0)
        return structure.order * self.pole + structure.nulls * (self.null or 0) + equaliser


def moved_responses(goal: Goal, sections: Sections, order: int | None, enough: float) -> Iterator[Placed]:
    """With all roots free, from the fewest parts up. Those that miss the goal come too.

    Each count of zeros and of all-pass poles is followed up the orders for as long as that gains margin.
    """
    placed = partial(place, goal)
    filters = _least_filters(goal, sections, order, enough)
    if not filters:
        return
    counts = [0, *_promising_counts(placed, filters[-1], sections, order, enough)] if goal.delay_variation_s else [0]
    queue = [(sections.parts(each), each) for least in filters for k in counts for each in [replace(least, allpass=k)]]
    heapq.heapify(queue)
    for _ in range(_MOST_TRIALS):
        if not queue:
            return
        structure = heapq.heappop(queue)[1]
        yield placed(structure)
        lower = replace(structure, order=structure.order - 2)
        is_new = replace(lower, allpass=0) < next(each for each in filters if each.nulls == structure.nulls)
        gains = is_new or placed(structure).margin > placed(lower).margin + _WORTH_TWO_ORDERS
        if not order and structure.order < MOST_ORDER and gains:
            higher = replace(structure, order=structure.order + 1)
            heapq.heappush(queue, (sections.parts(higher), higher))


def _least_filters(goal: Goal, sections: Sections, order: int | None, enough: float) -> list[Structure]:
    """For each count of zeros that is worth having, the least order that meets the limits on gain."""
    gain_alone = replace(goal, delay_variation_s=None, overshoot_percent=None)
    found: list[Structure] = []
    for nulls in range((MOST_ORDER + 1) // 2 if sections.null else 1):
        orders = range(2 * nulls + 1, (found[-1].order + 1 if found else MOST_ORDER) + 1)
        structures = (Structure(each, nulls) for each in orders if order in (None, each))
        if least := next((each for each in structures if place(gain_alone, each).margin >= enough), None):
            found.append(least)
    return found


def _promising_counts(
    placed: Callable[[Structure], Placed], sharpest: Structure, sections: Sections, order: int | None, enough: float
) -> list[int]:
    """The least equaliser that serves a generous filter, and the next few; or else the one that comes nearest."""
    generous = replace(sharpest, order=order or min(sharpest.order + _SPARE_ORDERS, MOST_ORDER))
    counts = sections.allpass_counts()[1:]
    for at, count in enumerate(counts):
        if placed(replace(generous, allpass=count)).margin >= enough:
            return counts[max(at - 1, 0) : at + 3]
    return sorted(counts, key=lambda count: -placed(replace(generous, allpass=count)).margin)[:1]


def kept_responses(goal: Goal, sections: Sections, filters: Sequence[Approximation]) -> Iterator[Placed]:
    """These filters as they are, alone and with equalisers, from the fewest parts up.

    Only the first of each order is equalised: the others trade margin in the stopband for a level delay.
    """
    firsts = {each.order: each for each in reversed(filters)}
    counts = sections.allpass_counts()[1:] if goal.delay_variation_s else []
    trials = [(each, 0) for each in filters] + [(each, count) for each in firsts.values() for count in counts]
    trials.sort(
        key=lambda trial: sections.parts(Structure(trial[0].order, len(trial[0].characteristic.nulls), trial[1]))
    )
    for response, count in trials:
        yield equalise(goal, response, count)
