"""The values that a position can take: one part from a series, a stock list or a library, or a pair of them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from synth.arrays import Flags, Floats
from synth.circuit.circuit import Part
from synth.tuning.entries import Inventory

REACH = 4.0
"""A search takes no value further than this factor from where it starts."""
_MOST_PAIR_RATIO = 120.0
"""A partner smaller than this changes less than the larger part's tolerance does."""
_MOST_PLAIN_RATIO = 30.0
"""In a plain pair, the partner adds at least about that tolerance, and so is no token part."""
_SAME_PAIR = 5e-4
"""Two pairs this close are one value, and the plainer one stands."""
_ROUNDING = 1e-7
"""A value that is in stock itself must fall on the same side of itself however it was rounded."""


Pairing = Literal["none", "plain", "any"]
"""A plain pair is a sum of two values of like size: resistors or coils in series, or capacitors in parallel."""


@dataclass(frozen=True)
class _Pairs:
    logs: Floats
    values: Floats
    """Pairs × 2."""
    adds: Flags
    """Whether the two values add up; if not, their reciprocals do."""


@dataclass(frozen=True, eq=False)
class AvailableValues:
    """For one kind of part. Searches work on the logarithms of values."""

    stock: Floats | None
    """Rising. None where any value will do."""
    limits: tuple[float, float]
    """The practical range, which centring keeps to."""
    span: tuple[float, float]
    """The lowest and the highest value that the search starts from."""
    pairing: Pairing = "any"
    inventory: Inventory | None = None
    """The real parts that the stock's values stand for."""

    @property
    def is_continuous(self) -> bool:
        return self.stock is None

    @cached_property
    def step(self) -> float:
        """The usual distance between neighbours, rounded so that two cuts of one series count as alike."""
        if self.stock is None:
            return 0.0
        logs = self._singles
        if self.inventory:
            # Whole turns lie ever closer, so only those near the circuit's values tell.
            logs = logs[(self.stock > self.span[0] / REACH) & (self.stock < self.span[1] * REACH)]
        return round(float(np.ptp(logs)) / (len(logs) - 1), 2) if len(logs) > 1 else 1.0

    @cached_property
    def _singles(self) -> Floats:
        assert self.stock is not None
        return np.log(self.stock)

    @cached_property
    def _pairs(self) -> _Pairs:
        assert self.stock is not None
        low, high = self.span[0] / REACH, self.span[1] * REACH
        near = self.stock[(self.stock > low / _MOST_PAIR_RATIO) & (self.stock < high * _MOST_PAIR_RATIO)]
        near = near if near.size else self.stock
        small, large = (near[index] for index in np.triu_indices(len(near)))
        close = large <= small * (_MOST_PAIR_RATIO if self.pairing == "any" else _MOST_PLAIN_RATIO)
        small, large = small[close], large[close]
        values = np.concatenate([np.column_stack([large, small]), np.column_stack([small, large])])
        logs = np.log(np.concatenate([large + small, large * small / (large + small)]))
        adds = np.arange(len(logs)) < len(small)
        # Sums come first, then the most nearly equal parts, whose errors average out best.
        plainest = np.lexsort((np.tile(large / small, 2), ~adds))
        plainest = plainest if self.pairing == "any" else plainest[adds[plainest]]
        kept = plainest[np.unique(np.round(logs[plainest] / _SAME_PAIR), return_index=True)[1]]
        return _Pairs(logs[kept], values[kept], adds[kept])

    def around(self, logs: Floats, reach: int, *, paired: bool = False) -> Floats:
        """For each of `logs`, the `reach` values on each side of it; NaN past the ends of the stock."""
        if self.stock is None:
            return logs[:, None]
        if paired and self.pairing == "none":
            return np.full((len(logs), 2 * reach), np.nan)
        table = self._pairs.logs if paired else self._singles
        index = np.searchsorted(table, logs + _ROUNDING)[:, None] + np.arange(-reach, reach)
        return np.where((index >= 0) & (index < len(table)), table[np.clip(index, 0, len(table) - 1)], np.nan)

    def parts_for(self, part: Part, log: float, paired: bool) -> list[Part]:
        """What fills the part's position. A second part is named after the first."""
        if self.stock is None:
            return [replace(part, value=math.exp(log))]
        if not paired:
            return [self._with_value(part, float(self.stock[np.argmin(abs(self._singles - log))]))]
        nearest = np.argmin(abs(self._pairs.logs - log))
        in_parallel = self._pairs.adds[nearest] == (part.kind == "C")
        (start, end), middle = part.nodes, f"{part.ref}_mid"
        first, second = self._pairs.values[nearest].tolist()
        return [
            replace(self._with_value(part, first), nodes=(start, end if in_parallel else middle)),
            replace(self._with_value(part, second), ref=f"{part.ref}b", nodes=(start if in_parallel else middle, end)),
        ]

    def _with_value(self, part: Part, value: float) -> Part:
        return self.inventory.by_value[value][0].in_place_of(part) if self.inventory else replace(part, value=value)
