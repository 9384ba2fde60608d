"""Rounding many values at once, so that each makes up for the errors of those before it.

Near a good design the cost of moving the values is a quadratic form. Choosing standard values is then a search
for the nearest lattice point, which a K-best beam does well: round one value, move the best guess of all later
ones to suit, and keep the cheapest partial choices. Each count of paired positions has a beam of its own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from synth.arrays import Flags, Floats, Integers
from synth.tuning.problem import REACH, AvailableValues

_TRUSTED_MOVE, _UNTRUSTED_COST = math.log(REACH) / 1.5, 1e3
"""The quadratic form promises gains from longer moves than this, which the circuit does not keep."""
_HOPELESS_MISS = 19.0
"""In the objective's units: too far for a linear model to mend."""
_SAME_DIGITS = 9


@dataclass(frozen=True)
class Candidates:
    """Sets of values: candidates × variables."""

    logs: Floats
    paired: Flags
    """Where the value is that of two parts."""

    @classmethod
    def unpaired(cls, logs: Floats) -> Self:
        return cls(logs, np.zeros(logs.shape, dtype=bool))

    def __add__(self, other: Self) -> Self:
        return type(self)(np.concatenate([self.logs, other.logs]), np.concatenate([self.paired, other.paired]))

    def __getitem__(self, rows: Integers | Flags | slice) -> Self:
        return type(self)(self.logs[rows], self.paired[rows])

    def __len__(self) -> int:
        return len(self.logs)

    @property
    def pairs(self) -> Integers:
        return np.asarray(self.paired.sum(axis=1))


def tie_break(moves: Floats) -> Floats:
    """A cost too small to matter, and far above rounding.

    A ladder and its mirror image respond alike, as do many ways to build a stage. Without this the processor's
    rounding would choose among them, and one spec would give different parts on different machines.
    """
    return np.asarray(1e-5 * moves @ np.sqrt(np.arange(2, moves.shape[-1] + 2)))


def cheapest(costs: Floats | Integers, pairs: Integers, width: int) -> Integers:
    """Indices of the `width` lowest costs for each count of pairs, by count and then by cost."""
    kept = []
    for count in np.flatnonzero(np.bincount(pairs)):
        index = np.flatnonzero((pairs == count) & np.isfinite(costs))
        if len(index) > width:
            index = index[costs[index] <= np.partition(costs[index], width - 1)[width - 1]]
        kept.append(index[np.argsort(costs[index], kind="stable")[:width]])
    return np.concatenate(kept)


def round_together(
    starts: Candidates,
    hessian: Floats,
    available: Sequence[AvailableValues],
    sequence: Sequence[int],
    *,
    costs: Floats | None = None,
    following: Sequence[int] = (),
    width: int,
    reach: int = 2,
    most_pairs: int = 0,
) -> tuple[Candidates, Floats]:
    """Round the variables in `sequence`, in that order; those in `following` only move to suit. The rest stay.

    Each tries `reach` values on each side. The costs that come back include the starts' own `costs`.
    """
    factor = _inverse_factor(hessian, [*sequence, *following])
    beam, costs = starts, np.zeros(len(starts)) if costs is None else costs
    for column, variable in enumerate(sequence):
        values, wanted = available[variable], beam.logs[:, variable]
        options = values.around(wanted, reach)
        is_pair = np.zeros(options.shape[1], dtype=bool)
        if most_pairs and not values.is_continuous:
            options = np.hstack([options, values.around(wanted, 1, paired=True)])
            is_pair = np.append(is_pair, [True, True])
        errors = (options - wanted[:, None]) / factor[variable, column]
        moves, pairs = options - starts.logs[0, variable], beam.pairs[:, None] + is_pair
        totals = costs[:, None] + errors**2 + tie_break(np.eye(len(hessian))[variable]) * moves
        totals += _UNTRUSTED_COST * np.maximum(abs(moves) - _TRUSTED_MOVE, 0) ** 2
        totals[pairs > most_pairs] = np.inf
        parent, option = np.divmod(cheapest(totals.ravel(), pairs.ravel(), width), options.shape[1])
        beam, costs = beam[parent], totals[parent, option]
        beam.logs[:] += errors[parent, option, None] * factor[:, column]
        beam.logs[:, variable], beam.paired[:, variable] = options[parent, option], is_pair[option]
    return beam, costs


def _inverse_factor(hessian: Floats, moving: list[int]) -> Floats:
    """L, with L·Lᵀ the inverse Hessian: a move of L·e costs |e|², and e's first k entries fix the first k values."""
    factor = np.zeros((len(hessian), len(moving)))
    reverse = hessian[np.ix_(moving[::-1], moving[::-1])]
    flipped = np.linalg.cholesky(reverse + 1e-12 * np.diag(np.diag(reverse)))
    factor[moving] = np.tril(np.linalg.inv(flipped.T[::-1, ::-1]))
    return factor


@dataclass(frozen=True)
class Scores:
    """One entry for each candidate. An earlier field outranks all later ones."""

    miss: Floats
    """How far the mask is missed; 0 where it is met."""
    shortfall: Floats
    """How far the family's shape, or a margin that was asked for, is missed; 0 where both are kept."""
    pairs: Integers
    merit: Floats
    """From 0 to 1: more margin, less blemishes."""

    def __getitem__(self, rows: Integers) -> "Scores":
        return Scores(self.miss[rows], self.shortfall[rows], self.pairs[rows], self.merit[rows])

    def __add__(self, other: "Scores") -> "Scores":
        return Scores(
            np.append(self.miss, other.miss),
            np.append(self.shortfall, other.shortfall),
            np.append(self.pairs, other.pairs),
            np.append(self.merit, other.merit),
        )

    @cached_property
    def order(self) -> Integers:
        """Indices, from the best down."""
        return np.lexsort((-self.merit, self.pairs, self.shortfall, self.miss))

    @property
    def good(self) -> Flags:
        return np.asarray((self.miss == 0) & (self.shortfall == 0))


@dataclass(frozen=True)
class Pool:
    candidates: Candidates
    scores: Scores

    def __add__(self, other: "Pool") -> "Pool":
        return Pool(self.candidates + other.candidates, self.scores + other.scores)

    def __getitem__(self, rows: Integers | list[int]) -> "Pool":
        places = np.asarray(rows, dtype=np.intp)
        return Pool(self.candidates[places], self.scores[places])

    def __len__(self) -> int:
        return len(self.candidates)

    def best(self, count: int, most_pairs: int | None = None) -> "Pool":
        """The best that differ, from the top down."""
        order = self.scores.order
        if most_pairs is not None:
            order = order[self.scores.pairs[order] <= most_pairs]
        order = order[: 4 * count]
        first = np.unique(self.candidates.logs[order].round(_SAME_DIGITS), axis=0, return_index=True)[1]
        return self[order[np.sort(first)[:count]]]

    def beats(self, other: "Pool") -> bool:
        """Whether its best is better than the other's."""
        return bool((other.scores + self.scores).order[0] >= len(other))

    @property
    def is_hopeless(self) -> bool:
        return bool(self.scores.miss.min() > _HOPELESS_MISS)

    @property
    def fewest_pairs(self) -> int | None:
        """The fewest with which some candidate is good; None if none is."""
        good = self.scores.good
        return int(self.scores.pairs[good].min()) if good.any() else None
