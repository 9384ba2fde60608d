"""How sets of values compare around a centred circuit: by a quadratic cost while they are made, and by scores after.

Both count how far the peak level at each op-amp moves. A response is blind to the levels inside a cascade, so a search
on it alone would undo the sharing of the gain.
"""

import math
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from synth.analysis.sweep import stopband_resonances_hz
from synth.arrays import NEPER_DB, Floats, Integers, decibels
from synth.circuit.circuit import Circuit
from synth.mask.mask import Mask
from synth.mask.quantities import Attenuation
from synth.solver.accurate import Solver
from synth.solver.network import build_network
from synth.solver.poles import dense_pencil
from synth.tuning.lattice import Candidates, Pool, Scores, tie_break
from synth.tuning.least_squares import jacobian
from synth.tuning.objective import AMPLE_MARGIN, Evaluation, Objective

_RIDGE = 0.5
"""The cost of moving a value by a factor of e where the response does not care."""
_HEADROOM_DB = 1.5
"""A change of an op-amp's peak level that costs as much as a used-up margin."""
_LENT_MARGIN, _LEAST_MARGIN = 0.15, 0.1
"""In the objective's units: what a centre with no margin is lent, and what any row is taken to have."""
_DEPARTURE_WEIGHT = 3.0
_ENOUGH = 0.8
_BLEMISH_WEIGHT = 0.2
_MISS_PER_PAIR = 0.02
"""Among candidates that miss, a pair must mend this share of the miss."""
_MISS_PER_SPIKE_DB = 0.01
"""A spike is a slighter miss than most, since the next candidate may not have it."""
_AT_ONCE = 512
"""Candidates in one call of the solver, so that memory stays small."""
_GUARD_DB = 0.5
"""A spike stands on the stopband's floor, which can lift its top a little."""
_OFF_THE_AXIS = 1e-13
"""A mode that is still wholly hidden makes the matrix singular on the axis itself."""


class Ranking:
    def __init__(self, objective: Objective, asked_margin: float = 0.0) -> None:
        self.objective, self.asked_margin = objective, asked_margin
        self.available = [variable.available for variable in objective.problem.variables]
        self._centre_margin = objective.margin
        # Each row counts by the share of its own margin that is used.
        margins = objective.row_margins + objective.units * max(0.0, _LENT_MARGIN - self._centre_margin)
        self._weights = 1 / np.maximum(margins, _LEAST_MARGIN * objective.units)
        moves = objective.window_moves * self._weights
        self._window_moves = moves / np.linalg.norm(moves, axis=1, keepdims=True)
        self._centre = self._scaled(objective.nearby)[0]
        self.jacobian = jacobian(self.residuals(objective.nearby))
        stated = objective.cases[0]
        slopes_db = peak_slopes_db(stated.circuit, stated.probe.frequencies_hz)
        self.headroom = objective.per_variable(slopes_db) / _HEADROOM_DB
        """Times a move of the variables, how far each op-amp's peak level moves, in units that count as 1."""
        self.anchoring = _RIDGE * np.eye(len(objective.logs)) + self.headroom.T @ self.headroom
        """The quadratic cost of a move, apart from what it does to the response."""
        self._spikes = spike_finder(stated.circuit, objective.problem.mask)

    def residuals(self, found: Evaluation) -> Floats:
        """From the centre: candidates × rows. Their sum of squares is the quadratic cost."""
        return np.asarray(self._scaled(found) - self._centre)

    def _scaled(self, found: Evaluation) -> Floats:
        objective, rows = self.objective, found.rows * self._weights
        # What moving a window would mend costs nothing.
        rows -= rows @ self._window_moves.T @ self._window_moves
        held = [_DEPARTURE_WEIGHT * objective.departure(found)] if objective.problem.follows_ideal else []
        return np.hstack([rows, objective.gain_error(found), found.shape, *held])

    def scores(self, found: Evaluation, pairs: Integers, peak_moves: Floats, bias: Floats) -> Scores:
        """`peak_moves` are in the units of `headroom`, and `bias` is each candidate's `tie_break`."""
        objective, flaw = self.objective, found.worst_flaw
        margin = objective.least_margin(found.rows)[0]
        blemishes = np.sum(objective.gain_error(found) ** 2, axis=1) + flaw**2 + np.max(peak_moves**2, 1, initial=0)
        blemish, useful = _BLEMISH_WEIGHT * blemishes, margin
        if objective.problem.follows_ideal:
            # More margin than most of the centre's is no reason to leave the response that was asked for.
            useful = np.minimum(margin, max(_ENOUGH * self._centre_margin, _LENT_MARGIN))
            blemish += np.sum(objective.departure(found) ** 2, axis=1)
        miss = np.maximum(-margin, 0) * (1 + _MISS_PER_PAIR * pairs)
        shortfall = np.maximum(flaw - 1, 0) + np.maximum(self.asked_margin - margin, 0)
        merit = np.tanh(useful / AMPLE_MARGIN) / (1 + blemish)
        return Scores(miss * (1 + bias), shortfall * (1 + bias), pairs, merit - bias * abs(merit))

    def simulated(self, candidates: Candidates) -> Pool:
        blocks = (candidates[k : k + _AT_ONCE] for k in range(0, len(candidates), _AT_ONCE))
        return Pool(candidates, reduce(add, map(self._scores_of, blocks)))

    def _scores_of(self, candidates: Candidates) -> Scores:
        objective, moves = self.objective, candidates.logs - self.objective.logs
        found = objective.at(candidates.logs)
        scores = self.scores(found, candidates.pairs, moves @ self.headroom.T, tie_break(moves))
        met = np.flatnonzero(scores.miss == 0)
        if not (self._spikes and met.size):
            return scores
        top = objective.cases[0].gain_windows[0].top_rows
        peak_db = found.level_db[met, 0] - found.rows[met, top].min(axis=1)
        miss = scores.miss.copy()
        miss[met] = _MISS_PER_SPIKE_DB * self._spikes.excess_db(objective.values(candidates.logs[met]), peak_db)
        return replace(scores, miss=miss)


def peak_slopes_db(circuit: Circuit, frequencies_hz: Floats) -> Floats:
    """d(peak in dB) / d(ln value): op-amps × parts. A peak is nearly a product of powers, so this holds far."""
    if not circuit.opamps:
        return np.zeros((0, len(circuit.parts)))
    solver = Solver(circuit, (frequencies_hz.min(), frequencies_hz.max()))
    outputs, each = (
        [solver.network.nodes[opamp.pins.output] for opamp in circuit.opamps],
        np.arange(len(circuit.opamps)),
    )
    solution = solver.at(frequencies_hz[abs(solver.at(frequencies_hz).unknowns[outputs]).argmax(axis=1)])
    # Each frequency is one op-amp's peak, and has that op-amp's output as its own.
    probes = np.zeros_like(solution.unknowns)
    probes[outputs, each] = 1
    adjoint = solution.factors.solve(probes, transposed=True)
    by_term = solution.across_terms(adjoint, solution.unknowns) * solver.network.shapes(solution.factors.s)
    by_part = -solver.network.exponents(len(circuit.parts)).T @ by_term / solution.unknowns[outputs, each]
    return np.asarray(NEPER_DB * by_part.real.T)


class SpikeFinder:
    """It finds the narrow spikes in the stopband of a lossless band-stop ladder with transmission zeros.

    Each arm that makes a zero closes a loop with the resonators beside it. With exact values the loop rings at the
    centre frequency, where neither port can see it. Rounding uncovers it as a spike, often a millionth of the centre
    wide, whose place and height differ with every choice of values. No fixed grid can find it, but the poles do.
    """

    def __init__(self, circuit: Circuit, mask: Mask, resonances_hz: Floats) -> None:
        self._network = build_network(circuit, pencil=True)
        self._count, self._omega = len(resonances_hz), 2 * math.pi * float(np.median(resonances_hz))
        self._pencils = np.array([dense_pencil(self._network, unit) for unit in np.eye(len(self._network.terms))])
        stopbands = mask.of(Attenuation)
        self._attenuation_db = max(each.limit for each in stopbands if each.bands[0].holds(resonances_hz).any())

    def excess_db(self, values: Floats, peak_db: Floats) -> Floats:
        """How far the highest spike rises above the mask, or 0, for each row of part values and its passband's peak."""
        network, omega = self._network, self._omega
        constant, slope = np.tensordot(network.weights(values), self._pencils, 1).swapaxes(0, 1)
        stores = np.flatnonzero(slope[0].any(axis=0))
        inverted = np.linalg.solve(constant + omega * slope, omega * slope[:, :, stores])[:, stores]
        poles = omega * (1 - 1 / (np.linalg.eigvals(inverted) + 1e-300))
        nearest = np.argsort(abs(poles - 1j * omega), axis=1)[:, : self._count]
        s = 1j * np.take_along_axis(poles.imag, nearest, axis=1)[:, :, None, None] + _OFF_THE_AXIS * omega
        unknowns = np.linalg.solve(constant[:, None] + s * slope[:, None], network.right_side[:, None])[..., 0]
        highest_db = decibels(unknowns @ network.vector(network.outputs[0])).max(axis=1)
        return np.asarray(np.maximum(highest_db + _GUARD_DB - peak_db + self._attenuation_db, 0))


def spike_finder(circuit: Circuit, mask: Mask) -> SpikeFinder | None:
    """None where a circuit has no such spikes."""
    resonances_hz = np.zeros(0) if circuit.is_active else stopband_resonances_hz(circuit, mask)
    return SpikeFinder(circuit, mask, resonances_hz) if resonances_hz.size else None
