"""What the parts' tolerances do to each margin of a mask, and so the order in which the parts matter.

A margin is set by the highest and lowest of many extremes, and in an equiripple response these are tied. It then
has no gradient: any change makes the ripple worse. So the response is linearised at every frequency, and the mask
judges that model as it judges any other response. Where the slopes do not hold, the change is simulated.
"""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from synth.analysis.sweep import check_builtin, study_grid
from synth.analysis.transient import corrected
from synth.arrays import NEPER_DB, Complexes, Floats, decibels
from synth.circuit.circuit import Circuit
from synth.mask.curves import Curve, Trace
from synth.mask.mask import Mask
from synth.mask.requirement import Extreme, Requirement
from synth.solver.fast import ProbeSolver

_NUDGE = 1e-6
"""A relative change small enough to give a one-sided derivative, and large enough to see rounded ties as ties."""
_CORNERS_TRIED = 16
_MOST_FLIPS = 8
_UNITLESS = {"corner_db": "at_corner", "db_per_percent": "per_percent"}
"""The names in JSON that take more than dropping `_db`."""
_OVERSTATED = 2.0
"""A first-order loss of margin this many times the simulated one shows that the slopes do not hold."""


@dataclass(frozen=True)
class PartRank:
    ref: str
    tolerance: float
    """Percent."""
    requirement: str
    """The label of the requirement that this part threatens most."""
    used_db: float
    share: float | None
    """`used_db` as a share of that requirement's margin; None where there is no margin to share."""
    unit: str = "dB"
    """That of `used_db`, which is the requirement's own."""


def rank_by_margin(circuit: Circuit, mask: Mask, margins: Floats, used: Floats) -> tuple[PartRank, ...]:
    """First the part that uses most of a margin, from `used` that is requirements × parts.

    A margin that is gone outweighs the others.
    """
    slack = np.array([each.slack for each in mask.requirements])
    pressure = used / np.maximum(margins, slack)[:, None]
    ranks = []
    for k in np.argsort(-pressure.max(axis=0), kind="stable"):
        part, row = circuit.parts[k], int(pressure[:, k].argmax())
        share = float(pressure[row, k]) if margins[row] > slack[row] else None
        threatened = mask.requirements[row]
        ranks.append(PartRank(part.ref, part.tolerance, threatened.label, float(used[row, k]), share, threatened.unit))
    return tuple(ranks)


def rank_by_gain(circuit: Circuit, gain: Complexes) -> tuple[PartRank, ...]:
    """With no mask: first the part that alone, at either limit, moves the passband's gain most.

    `gain` is simulated for each row of `values_at_limits`. A slope will not do: it holds only while a resonance
    moves by less than its own width.
    """
    gain_db = decibels(gain)
    shifts_db = np.maximum(*np.split(abs(gain_db[1:] - gain_db[0]).max(axis=1), 2))
    ranks = (
        PartRank(part.ref, part.tolerance, "passband gain", float(shift), None)
        for part, shift in zip(circuit.parts, shifts_db, strict=True)
    )
    return tuple(sorted(ranks, key=lambda rank: -rank.used_db))


def values_at_limits(circuit: Circuit) -> Floats:
    return np.asarray(circuit.values * (1 + each_way(circuit.tolerances)))


def each_way(steps: Floats) -> Floats:
    """No change, then each part alone up by its step, then each down."""
    return np.vstack([np.zeros_like(steps), np.diag(steps), -np.diag(steps)])


@dataclass(frozen=True)
class MarginBudget:
    """One requirement. Each figure but `used_db` is a margin, and is negative where it is missed."""

    key: str
    label: str
    margin_db: float
    rss_db: float
    """What is left, to first order, when the tolerances add as a root-sum-square."""
    worst_case_db: float
    """What is left, to first order, when each part is at its worse limit."""
    corner_db: float
    """What is left when the circuit is simulated at `corner`."""
    corner: dict[str, int]
    """The worst corner found: each part at its upper (1) or lower (-1) limit, or 0 if it has no tolerance."""
    db_per_percent: dict[str, tuple[float, float]]
    """The margin's rate of change as a part falls, and as it rises. Where extremes are tied, both can be losses."""
    used_db: dict[str, float]
    """The margin lost with one part alone at its worse limit, simulated."""
    unit: str = "dB"
    """That of every figure here, which is the requirement's own."""


def margin_budgets(circuit: Circuit, mask: Mask) -> tuple[MarginBudget, ...]:
    """In the order of the mask's requirements."""
    model = _Model(circuit, mask)
    refs, tolerances, each = [part.ref for part in circuit.parts], circuit.tolerances, np.eye(len(circuit.parts))
    nominal = model.linear(np.zeros((1, len(refs))))
    falling, rising = ((model.linear(sign * _NUDGE * each) - nominal) / (100 * _NUDGE) for sign in (-1, 1))
    used = np.maximum(0, nominal - np.minimum(model.simulated(each * tolerances), model.simulated(-each * tolerances)))

    directions = model.threats(2)
    lengths = np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
    rss_changes = directions / lengths * tolerances
    at_rss = model.linear(rss_changes)
    corners = np.unique(np.where(model.threats(1) < 0, -1, 1) * (tolerances > 0), axis=0)
    at_corners = model.linear(corners * tolerances)

    budgets = []
    for k, need in enumerate(mask.requirements):
        corner = model.worst_corner(k, corners[np.argsort(at_corners[k])[:_CORNERS_TRIED]])
        verdict = check_builtin(circuit.with_values(circuit.values * (1 + corner * tolerances)), mask)
        margin = float(nominal[k, 0])
        simulated_rss = model.simulated(rss_changes[np.argsort(at_rss[k])[:_CORNERS_TRIED]])[k].min()
        rss = _margin_left(need, margin, float(at_rss[k].min()), float(simulated_rss))
        worst_case = _margin_left(need, margin, float(at_corners[k].min()), verdict.checks[k].margin)
        budgets.append(
            MarginBudget(
                need.key,
                need.label,
                margin,
                rss,
                min(rss, worst_case),
                verdict.checks[k].margin,
                dict(zip(refs, map(int, corner), strict=True)),
                {ref: (float(down), float(up)) for ref, down, up in zip(refs, falling[k], rising[k], strict=True)},
                dict(zip(refs, (used[k] * (tolerances > 0)).tolist(), strict=True)),
                need.unit,
            )
        )
    return tuple(budgets)


def _margin_left(need: Requirement, nominal: float, first_order: float, simulated: float) -> float:
    """To first order, unless that is far too much: a sharp resonance soon moves by more than its own width."""
    is_overstated = nominal - first_order > _OVERSTATED * (nominal - simulated) + need.miss_unit
    return min(nominal, simulated if is_overstated else first_order)


def margins_as_json(budgets: tuple[MarginBudget, ...]) -> dict[str, list[dict[str, Any]]]:
    """As with checks, those in other units than dB have a list of their own, and no dB in their fields' names."""
    return {
        "margins": [asdict(each) for each in budgets if each.unit == "dB"],
        "other_margins": [
            {_UNITLESS.get(name, name.removesuffix("_db")): figure for name, figure in asdict(each).items()}
            for each in budgets
            if each.unit != "dB"
        ],
    }


def rank_parts(circuit: Circuit, mask: Mask, budgets: tuple[MarginBudget, ...]) -> tuple[PartRank, ...]:
    used_db = np.array([[budget.used_db[part.ref] for part in circuit.parts] for budget in budgets])
    margins_db = np.array([budget.margin_db for budget in budgets])
    return rank_by_margin(circuit, mask, margins_db, used_db)


class _Model:
    """Margins, requirements × sets, for relative changes of the values that are sets × parts."""

    def __init__(self, circuit: Circuit, mask: Mask) -> None:
        self.circuit, self.mask = circuit, corrected(mask, circuit)
        self.solver = ProbeSolver(circuit, mask.probe(study_grid(circuit, mask)))
        steps = each_way(np.full(len(circuit.parts), _NUDGE))
        self.nominal: dict[Curve, Trace] = {}
        self.slopes: dict[Curve, Floats] = {}
        """Parts × points."""
        for curve, trace in self.solver.sweep(circuit.values * (1 + steps)).items():
            self.nominal[curve] = Trace(trace.points, trace.values[0])
            self.slopes[curve] = np.subtract(*np.split(trace.values[1:], 2)) / (2 * _NUDGE)

    def rise(self, curve: Curve, first_order: Floats) -> Floats:
        """Near a notch, of the gain or of the reflection, the amplitude is linear in a change and its dB are not."""
        if not curve.in_decibels:
            return first_order
        passing = self.mask.in_passband(self.nominal[curve].points) & (not curve.reads_input)
        return np.where(passing, first_order, decibels(1 + first_order / NEPER_DB))

    def linear(self, changes: Floats) -> Floats:
        sweep = {
            curve: Trace(trace.points, trace.values + self.rise(curve, changes @ self.slopes[curve]))
            for curve, trace in self.nominal.items()
        }
        return self.mask.margins(self.mask.ranges(sweep))

    def simulated(self, changes: Floats) -> Floats:
        return self.mask.margins(self.mask.ranges(self.solver.sweep(self.circuit.values * (1 + changes))))

    def threats(self, norm: int) -> Floats:
        """Directions, in units of the tolerances, among which is the worst for each margin.

        A margin is the level of one point, or the gap between two. `norm` says how tolerances add: 1 for the worst
        case, 2 for the root-sum-square.
        """
        inequalities = (inequality for each in self.mask.requirements for inequality in each.inequalities)
        return np.concatenate([self._threats_to(inequality.terms, norm) for inequality in inequalities])

    def _threats_to(self, terms: tuple[Extreme, ...], norm: int) -> Floats:
        last = terms[-1]
        trace, scaled = self.nominal[last.curve], self.slopes[last.curve].T * self.circuit.tolerances
        inside = np.flatnonzero(last.holds(trace.points))
        if len(terms) == 1:
            return np.asarray(-last.sign * scaled[inside])
        found = []
        for reference in scaled[terms[0].holds(trace.points)]:
            gaps = -last.sign * (scaled - reference)
            reach = -last.sign * trace.values + self.rise(last.curve, np.linalg.norm(gaps, norm, axis=1))
            found.append(gaps[inside[reach[inside].argmax()]])
        return np.array(found)

    def worst_corner(self, requirement: int, corners: Floats) -> Floats:
        """The worst of these by simulation, with single parts flipped for as long as that makes it worse."""
        flips = np.vstack([np.ones(corners.shape[1]), 1 - 2 * np.eye(corners.shape[1])])
        for attempt in range(_MOST_FLIPS):
            worst = int(self.simulated(corners * self.circuit.tolerances)[requirement].argmin())
            corners = corners[worst] * flips
            if attempt and not worst:
                break
        return np.asarray(corners[0])
