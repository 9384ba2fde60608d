"""The search's objective: the least margin under all conditions, counted in standard deviations.

Counted so, the greatest least margin is close to the greatest yield. Where the mask is missed, margins are counted
in fixed units instead, since a miss must not look smaller for a touchier circuit.
"""

import copy
import math
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from synth.analysis.montecarlo.draws import draw_deviations
from synth.analysis.sweep import study_grid
from synth.analysis.transient import corrected
from synth.arrays import Complexes, Floats
from synth.circuit.circuit import Circuit
from synth.circuit.conditions import Condition
from synth.mask.curves import Gain, Probe, Response, Sweep
from synth.mask.mask import Mask
from synth.mask.quantities import InsertionLoss, PassbandGain
from synth.mask.requirement import SLACK_DB
from synth.solver.fast import FastSolver
from synth.tuning.least_squares import jacobian, perturbed
from synth.tuning.margins import Margins, Window
from synth.tuning.problem import Problem, incidence
from synth.tuning.traits import Traits, TraitsModel

AMPLE_MARGIN = 4.0
"""Standard deviations beyond which more margin buys no yield."""

_NOTCH_DENSITY = 4.0
_LEAST_TOLERANCE = 1e-3
"""Exact parts still need a scale for their margins."""
_NO_SOLUTION = 1e30
"""The gain of a circuit whose equations are singular."""
_WINDOW_WEIGHT = 0.7
"""On the deviation of windows' rows. Their errors are partly shared, and a stopband has many peaks to fail."""
_WINDOW_FLOOR = (0.1, 1e-3)
"""Shares of a window's median and largest deviation that each of its rows has at least: the window itself moves."""
_TRIAL_SAMPLES = 200
_NEAR_MISS = 0.15
"""In standard deviations. Counting near misses in part tells low yields apart with few samples."""
_GAIN_SCALE_DB, _LOSS_SCALE_DB = 0.3, 0.7
"""A gain this far from the asked one, or this much added loss, counts as much as a used-up margin."""


@dataclass(frozen=True)
class Evaluation:
    """Candidates as the search sees them; the first axis is the candidate."""

    rows: Floats
    level_db: Floats
    """Each output's typical gain in its passband."""
    departure_db: Floats
    flaws: dict[str, Floats]
    shape: Floats
    """As in `Departure`, for all outputs."""

    @property
    def all_flaws(self) -> Floats:
        return np.hstack([np.zeros((len(self.rows), 1)), *self.flaws.values()])

    @property
    def worst_flaw(self) -> Floats:
        return np.asarray(self.all_flaws.max(axis=1))


class Case:
    """The circuit under one condition, on a grid of its own."""

    def __init__(self, circuit: Circuit, condition: Condition, mask: Mask, traits: tuple[Traits, ...]) -> None:
        self.circuit, self.factors = condition.applied_to(circuit), condition.factors(circuit)
        points = mask.points_among(study_grid(self.circuit, mask, notch_density=_NOTCH_DENSITY))
        self.margins = Margins(corrected(mask, self.circuit), points)
        self.gain_windows: dict[int, Window] = {
            window.curve.output: window for window in self.margins.windows if isinstance(window.curve, Gain)
        }
        self.traits = [
            TraitsModel(each, mask, self.circuit, self.gain_windows[each.output], points[Gain(each.output)])
            for each in traits
        ]
        for model in self.traits:
            points |= model.points
        self.probe = Probe(points, is_rough=True)
        self.solver = FastSolver(self.circuit, self.probe.frequencies_hz, reads_input=self.probe.reads_input)
        self.signal_count = len(circuit.outputs) + self.probe.reads_input

    def signals(self, values: Floats) -> list[Complexes]:
        """Each output's gain, and then any signal at the input."""
        response = self.solver.solve(values * self.factors)
        return [*response.gains, *([] if response.at_input is None else [response.at_input])]

    def sweep(self, signals: Complexes) -> Sweep:
        """From those, side by side."""
        each, outputs = np.split(signals, self.signal_count, axis=1), len(self.circuit.outputs)
        at_input = each[outputs] if self.probe.reads_input else None
        return self.probe.read(Response(tuple(each[:outputs]), at_input, self.circuit.source_ohm))


class Objective:
    """Set up around the problem's circuit. A candidate is a row of the logarithms of the variables."""

    def __init__(self, problem: Problem, first_level_db: Floats | None = None, weight: float = _WINDOW_WEIGHT) -> None:
        circuit, self.problem, self.weight = problem.circuit, problem, weight
        self._incidence = incidence(circuit, problem.variables)
        self.logs = self._incidence @ np.log(circuit.values) / self._incidence.sum(axis=1)
        """The candidate that it is set up around."""
        self._is_free, self._start = self._incidence.any(axis=0), circuit.values
        self.circuit = circuit.with_values(self.values(self.logs))
        self.cases = [
            Case(self.circuit, condition, problem.mask, () if k else problem.traits)
            for k, condition in enumerate(problem.conditions)
        ]
        self._signals = _slices([case.signal_count * len(case.probe.frequencies_hz) for case in self.cases])
        self._rows = _slices([len(case.margins.miss_units) for case in self.cases])
        self.window_moves = _block_diagonal([case.margins.window_moves() for case in self.cases])
        # A uniform spread of ±t has a standard deviation of t/√3.
        least = [0.0 if part.crystal else _LEAST_TOLERANCE for part in circuit.parts]
        self._spread = np.maximum(circuit.tolerances, least) / math.sqrt(3)

        signals = self._respond(np.exp(perturbed(np.log(self.circuit.values))))
        for case, own in zip(self.cases, self._signals, strict=True):
            case.margins.weigh(case.sweep(signals[:, own]), self._deviation)
        self.by_part = self.read(signals, for_jacobian=True)
        """Here, and with each part in turn perturbed."""
        all_free = len(self.logs) == len(circuit.parts)
        self.nearby = self.by_part if all_free else self.around(self.logs)
        """The same for each variable."""
        self.first_level_db = self.nearby.level_db[0] if first_level_db is None else first_level_db
        """Each output's typical gain before the search. More loss is a price, even where the mask allows it."""
        self.units = self._units()
        """What each row is counted in."""

    @property
    def other_rows(self) -> slice:
        """Those of the conditions after the first."""
        return slice(self._rows[0].stop, self._rows[-1].stop)

    def moved_to(self, logs: Floats, weight: float | None = None) -> "Objective":
        """The same objective, set up around another candidate."""
        circuit = self.problem.circuit.with_values(self.values(logs))
        return Objective(replace(self.problem, circuit=circuit), self.first_level_db, weight or self.weight)

    def for_problem(self, problem: Problem) -> "Objective":
        """Around the same values, for a problem that differs only in how it is to be rounded."""
        other = copy.copy(self)
        other.problem = replace(problem, circuit=self.problem.circuit)
        return other

    def values(self, logs: Floats) -> Floats:
        """Of all parts."""
        return np.where(self._is_free, np.exp(logs @ self._incidence), self._start)

    def per_variable(self, per_part: Floats) -> Floats:
        """A Jacobian by the parts, as one by the variables."""
        return np.asarray(per_part @ self._incidence.T)

    def respond(self, logs: Floats) -> Complexes:
        """Candidates × the signals of all cases."""
        return self._respond(self.values(logs))

    def _respond(self, values: Floats) -> Complexes:
        return np.hstack([signal for case in self.cases for signal in case.signals(values)])

    def read(self, signals: Complexes, *, for_jacobian: bool = False) -> Evaluation:
        if not np.isfinite(signals.sum()):
            signals = np.where(np.isfinite(signals), signals, _NO_SOLUTION)
        sweeps = [case.sweep(signals[:, own]) for case, own in zip(self.cases, self._signals, strict=True)]
        rows = [c.margins.rows(sweep, for_jacobian=for_jacobian) for c, sweep in zip(self.cases, sweeps, strict=True)]
        stated, none = self.cases[0], np.zeros((len(signals), 0))
        departures = [model.departure(sweeps[0]) for model in stated.traits]
        names = {trait for each in departures for trait in each.flaws}
        return Evaluation(
            np.hstack(rows),
            np.column_stack([none, *(window.level(sweeps[0]) for window in stated.gain_windows.values())]),
            np.hstack([none, *(each.passband_db for each in departures)]),
            {trait: np.hstack([each.flaws.get(trait, none) for each in departures]) for trait in sorted(names)},
            np.hstack([none, *(each.shape for each in departures)]),
        )

    def at(self, logs: Floats) -> Evaluation:
        return self.read(self.respond(logs))

    def around(self, logs: Floats) -> Evaluation:
        """At `perturbed` values, for `jacobian`."""
        return self.read(self.respond(perturbed(logs)), for_jacobian=True)

    def least_margin(self, rows: Floats) -> tuple[Floats, Floats]:
        """Each candidate's, negative if the mask is missed; and the rise of each window that gives it."""
        return self._least(rows, self.units)

    @property
    def margin(self) -> float:
        """The least margin here."""
        return float(self.least_margin(self.nearby.rows[:1])[0][0])

    @property
    def row_margins(self) -> Floats:
        """Each row here, with the windows at their best."""
        rows = self.nearby.rows[:1]
        return np.asarray(rows[0] + self.least_margin(rows)[1][0] @ self.window_moves)

    def trial_yield(self, logs: Floats, tolerances: Floats | None = None) -> float:
        """Estimate the yield from the same few samples for every candidate, which are not those of the final estimate.

        `tolerances`, as fractions, stand in for the parts' own.
        """
        rng = np.random.default_rng([self.problem.seed, 0, 1])
        deviations = draw_deviations(rng, _TRIAL_SAMPLES, len(self._spread), self.problem.distribution)
        spread = self._spread * math.sqrt(3) if tolerances is None else tolerances
        margins = self.least_margin(self.read(self._respond(self.values(logs) * np.exp(deviations * spread))).rows)[0]
        scale = np.linalg.norm(spread) / np.linalg.norm(self._spread * math.sqrt(3)) or 1.0
        return float(np.mean(0.5 + 0.5 * np.tanh(margins / (_NEAR_MISS * scale))))

    def gain_error(self, found: Evaluation) -> Floats:
        """How far each output's gain is from the asked one; or if none is asked, its loss from what it was."""
        mask, stated = self.problem.mask, self.cases[0]
        asked_db = {each.output: each.limit for each in mask.of(PassbandGain)}
        offsets_db = {model.traits.output: model.ideal_level_db for model in stated.traits}
        loss_scale_db = _LOSS_SCALE_DB + (mask.limit_on(InsertionLoss) or 0)
        errors = np.zeros_like(found.level_db)
        for k, (output, level_db) in enumerate(zip(stated.gain_windows, found.level_db.T, strict=True)):
            if output in asked_db:
                errors[:, k] = (level_db - offsets_db.get(output, 0) - asked_db[output]) / _GAIN_SCALE_DB
            else:
                errors[:, k] = np.minimum(level_db - self.first_level_db[k], 0) / loss_scale_db
        return errors

    def departure(self, found: Evaluation) -> Floats:
        """The passband's from the ideal, scaled so that its length is the rms in standard deviations."""
        units = np.concatenate([[], *(self.units[model.window.top_rows] for model in self.cases[0].traits)])
        return np.asarray(found.departure_db / (units * math.sqrt(len(units))))

    def _least(self, rows: Floats, units: Floats) -> tuple[Floats, Floats]:
        each = [case.margins.least(rows[:, own], units[own]) for case, own in zip(self.cases, self._rows, strict=True)]
        return np.min([least for least, _ in each], axis=0), np.hstack([rises for _, rises in each])

    def _deviation(self, at_perturbed_parts: Floats) -> Floats:
        """The standard deviation that the tolerances give each quantity."""
        return np.asarray(np.linalg.norm(jacobian(at_perturbed_parts) * self._spread, axis=1) + 1e-9)

    def _units(self) -> Floats:
        rows = self.by_part.rows
        if self._least(rows[:1], np.ones(rows.shape[1]))[0][0] < -SLACK_DB / 2:
            return np.concatenate([case.margins.miss_units for case in self.cases])
        units = self._deviation(rows)
        for case, own in zip(self.cases, self._rows, strict=True):
            for window in case.margins.windows:
                top = units[own][window.top_rows]
                floor = _WINDOW_FLOOR[0] * np.median(top) + _WINDOW_FLOOR[1] * top.max()
                units[own][window.rows] = self.weight * (units[own][window.rows] + floor)
        return units


def _slices(sizes: list[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]


def _block_diagonal(blocks: list[Floats]) -> Floats:
    rows, columns = (_slices([block.shape[axis] for block in blocks]) for axis in (0, 1))
    whole = np.zeros((rows[-1].stop, columns[-1].stop))
    for block, row, column in zip(blocks, rows, columns, strict=True):
        whole[row, column] = block
    return whole
