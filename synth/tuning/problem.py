"""What a search is asked: which parts are free, tied or fixed, and the single values or pairs that each may take."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from synth.arrays import Flags, Floats
from synth.circuit.circuit import Circuit, Part
from synth.circuit.conditions import AS_STATED, Condition
from synth.circuit.grades import practical_range
from synth.mask.mask import Mask
from synth.tuning.entries import Inventory
from synth.tuning.traits import Traits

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
_NEAR_THE_RANGE = 1.3
"""A value within this factor of the practical range can be brought into it."""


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


@dataclass(frozen=True)
class Variable:
    parts: tuple[int, ...]
    """Places in `Circuit.parts`. A part that no variable names is fixed."""
    available: AvailableValues


def variables_of(
    circuit: Circuit,
    stock: Mapping[str, Floats | None],
    *,
    fixed: Collection[str] = (),
    tied: Sequence[Sequence[str]] = (),
    pairing: Mapping[str, Pairing] | None = None,
    preferred: Mapping[str, tuple[float, float]] | None = None,
    inventories: Mapping[str, Inventory] | None = None,
    keeps_to_practical: bool = True,
) -> tuple[Variable, ...]:
    """Make a variable of each part that is not `fixed`, or of each `tied` group. `stock` gives each kind's values.

    `pairing` is by kind, and by default any. A part that starts in its kind's `preferred` range stays in it.
    A kind that has an inventory takes its entries, in place of its stock. Crystals are always fixed.
    Without `keeps_to_practical`, the range of each part reaches as far from its own value as a search goes.
    """
    place = {part.ref: k for k, part in enumerate(circuit.parts)}
    if unknown := sorted({*fixed, *(ref for refs in tied for ref in refs)} - set(place)):
        raise ValueError(f"the circuit has no part {unknown[0]}")
    for refs in tied:
        if len({circuit.parts[place[ref]].kind for ref in refs}) > 1 or set(refs) & set(fixed):
            raise ValueError(f"{', '.join(refs)} cannot be tied: they must be of one kind, and none fixed")
    groups = [{part.ref} for part in circuit.parts if not part.crystal]
    for refs in tied:
        joined = [group for group in groups if group & set(refs)]
        groups = [group for group in groups if group not in joined] + [set().union(*joined)]
    free = sorted(sorted(place[ref] for ref in group) for group in groups if not group & set(fixed))
    available: dict[tuple[str, tuple[float, float]], AvailableValues] = {}
    variables = []
    for places in free:
        part = circuit.parts[places[0]]
        limits = _limits(part, practical_range(circuit, part.kind), (preferred or {}).get(part.kind))
        if not keeps_to_practical:
            limits = min(limits[0], part.value / REACH), max(limits[1], part.value * REACH)
        if (part.kind, limits) not in available:
            values = [each.value for each in circuit.parts if each.kind == part.kind]
            inventory = (inventories or {}).get(part.kind)
            offered = np.array(list(inventory.by_value)) if inventory else stock[part.kind]
            cut = _cut(offered, limits, values, may_reach_out=limits == practical_range(circuit, part.kind))
            span = min(values), max(values)
            pairs = (pairing or {}).get(part.kind, "any")
            available[part.kind, limits] = AvailableValues(cut, limits, span, pairs, inventory)
        variables.append(Variable(tuple(places), available[part.kind, limits]))
    return tuple(variables)


def _limits(part: Part, practical: tuple[float, float], preferred: tuple[float, float] | None) -> tuple[float, float]:
    return preferred if preferred and preferred[0] <= part.value <= preferred[1] else practical


def _cut(
    stock: Floats | None, limits: tuple[float, float], values: list[float], *, may_reach_out: bool
) -> Floats | None:
    """The stock within the limits, unless the circuit cannot do without more, or they would leave no choice."""
    if stock is None:
        return None
    low, high = limits
    if may_reach_out:
        low = low if min(values) > low / _NEAR_THE_RANGE else min(values) / REACH
        high = high if max(values) < high * _NEAR_THE_RANGE else max(values) * REACH
    within = stock[(stock >= low * (1 - 1e-9)) & (stock <= high * (1 + 1e-9))]
    return within if within.size else stock


def incidence(circuit: Circuit, variables: Sequence[Variable]) -> Floats:
    """Variables × parts: 1 where the variable sets the part."""
    table = np.zeros((len(variables), len(circuit.parts)))
    for row, variable in zip(table, variables, strict=True):
        row[list(variable.parts)] = 1
    return table


def coarse_and_fine(circuit: Circuit, variables: Sequence[Variable]) -> tuple[list[int], list[int]]:
    """Places in `variables`: those of the kind of part whose values lie furthest apart, and the rest."""
    kinds = [circuit.parts[variable.parts[0]].kind for variable in variables]
    steps = {kind: variable.available.step for kind, variable in zip(kinds, variables, strict=True)}
    coarsest = max(steps, key=lambda kind: (steps[kind], kind == "C"))
    coarse = [k for k, kind in enumerate(kinds) if kind == coarsest]
    return coarse, [k for k in range(len(kinds)) if k not in coarse]


def populated(circuit: Circuit, variables: Sequence[Variable], logs: Floats, paired: Flags) -> Circuit:
    """The circuit with the stock's own values, and two parts in each paired position. Its names stay."""
    filled = [[part] for part in circuit.parts]
    for variable, log, is_paired in zip(variables, logs.tolist(), paired.tolist(), strict=True):
        for k in variable.parts:
            filled[k] = variable.available.parts_for(circuit.parts[k], log, is_paired)
    return replace(circuit, parts=tuple(part for position in filled for part in position))


@dataclass(frozen=True)
class Problem:
    circuit: Circuit
    """With the values to start from, and the tolerances that margins are counted in."""
    mask: Mask
    variables: tuple[Variable, ...]
    conditions: tuple[Condition, ...] = (AS_STATED,)
    """The mask is to be met under each. The first is the one that the verdict is for."""
    traits: tuple[Traits, ...] = ()
    may_pair: bool = True
    """Whether a position may take two parts, where one will not do."""
    needs_pairs: bool = False
    """Single parts have been tried already, and need no thorough search again."""
    for_yield: bool = False
    """Pairs are then fitted to keep the margin too, and not only to meet the mask."""
    shares_values: bool = False
    """Whether to seek fewer different values, where that costs no yield."""
    seed: int = 0
    distribution: str = "uniform"

    @property
    def follows_ideal(self) -> bool:
        return any(each.is_asked for each in self.traits)
