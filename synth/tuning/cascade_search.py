"""Standard values for a cascade: many ways to build each stage, then the combination whose errors cancel.

Stages barely load each other, so a change in one multiplies the whole response by what it does to that stage alone.
The combinations that look best stage by stage are then simulated whole.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from synth.arrays import Complexes, Floats, Integers
from synth.circuit.rewiring import output_fed_by
from synth.solver.fast import FastSolver
from synth.tuning.centring import centre
from synth.tuning.lattice import Candidates, Pool, cheapest, round_together, tie_break
from synth.tuning.objective import AMPLE_MARGIN
from synth.tuning.problem import Problem, coarse_and_fine
from synth.tuning.ranking import Ranking

_COARSE_WIDTH, _OPTIONS = 60, 150
"""Sets of coarse values that are tried, and finished stages that are kept, at the least effort."""
_COARSE_REACH = 3
_CORRECTIONS, _LONGEST_CORRECTION = 3, 0.3
_BEAM = 60
_CLIMBERS, _CLIMBING_PASSES = 3, 3
_PAIRS_A_STAGE = 3
_FEW_STAGES = 6
"""A longer cascade gets fewer tries, since each costs more."""
_OTHER_CENTRES, _CENTRE_WIDTH, _KEPT = 2, 200, 20
_FAIR_SHARE = 0.75
"""Of the centre's margin: standard values that keep this much end the search."""
_FURTHER_TRIES = ((4, False), (1, True), (3, True))
"""The effort of each, and whether it may pair."""


@dataclass(frozen=True)
class StageOptions:
    """The first axis is the option."""

    variables: Integers
    candidates: Candidates
    factors: Complexes
    """What each does to the objective's signals."""
    peak_moves: Floats
    """What each does to the op-amps' peak levels."""
    residuals: Floats
    """Both, as terms of the quadratic cost."""
    bias: Floats


class Stage:
    def __init__(self, ranking: Ranking, block: int, variables: Integers) -> None:
        self.ranking, self.variables, objective = ranking, variables, ranking.objective
        self._parts = np.array([part.block == block for part in objective.circuit.parts])
        self._output = output_fed_by(objective.circuit, block)
        self._solvers = [
            FastSolver(
                case.circuit.block_alone(block),
                case.probe.frequencies_hz,
                reads_input=case.probe.reads_input and block == 0,
            )
            for case in objective.cases
        ]
        self._centre = objective.logs[variables]
        self._own, self._whole = self._signals(self._centre[None]), objective.respond(objective.logs[None])

    def options(self, effort: int, most_pairs: int) -> StageOptions:
        """Coarse values first, over a wide range of ratios and levels; the fine ones are solved for, then rounded."""
        ranking, own, problem = self.ranking, self.variables, self.ranking.objective.problem
        available, slopes = [ranking.available[k] for k in own], ranking.jacobian[:, own]
        anchoring = ranking.anchoring[np.ix_(own, own)]
        hessian = slopes.T @ slopes + anchoring
        coarse, fine = coarse_and_fine(problem.circuit, [problem.variables[k] for k in own])
        rounded = partial(round_together, hessian=hessian, available=available, most_pairs=most_pairs)
        start, width, reach = Candidates.unpaired(self._centre[None]), _COARSE_WIDTH * effort, _COARSE_REACH + effort
        found, costs = rounded(start, sequence=coarse, following=fine, width=width, reach=reach)
        if fine:
            correction = np.linalg.solve(hessian[np.ix_(fine, fine)], slopes[:, fine].T)
            for _ in range(_CORRECTIONS):
                steps = self._effect(found.logs)[1] @ correction.T
                found.logs[:, fine] -= np.clip(steps, -_LONGEST_CORRECTION, _LONGEST_CORRECTION)
            moves = found.logs - self._centre
            costs = np.sum(self._effect(found.logs)[1] ** 2, axis=1) + np.sum(moves @ anchoring * moves, axis=1)
            found, costs = rounded(found, sequence=fine, costs=costs, width=_OPTIONS * effort)
        found = found[cheapest(costs, found.pairs, _OPTIONS * effort)]
        (factors, residuals), moves = self._effect(found.logs), found.logs - self._centre
        peak_moves = moves @ ranking.headroom[:, own].T
        return StageOptions(own, found, factors, peak_moves, np.hstack([residuals, peak_moves]), tie_break(moves))

    def _effect(self, logs: Floats) -> tuple[Complexes, Floats]:
        """The factor on the whole circuit's signals, and the residuals that it leaves."""
        with np.errstate(all="ignore"):
            factors = self._signals(logs) / self._own
        factors[~np.isfinite(factors)] = 1
        return factors, self.ranking.residuals(self.ranking.objective.read(self._whole * factors))

    def _signals(self, logs: Floats) -> Complexes:
        """The stage's own, laid out like the objective's. It bears on one output, and if first, on the input."""
        objective = self.ranking.objective
        whole = np.tile(objective.logs, (len(logs), 1))
        whole[:, self.variables] = logs
        values, signals = objective.values(whole), []
        for case, solver in zip(objective.cases, self._solvers, strict=True):
            response = solver.solve((values * case.factors)[:, self._parts])
            own = response.gains[0]
            signals += [
                own if output == self._output else np.ones_like(own) for output in range(len(case.circuit.outputs))
            ]
            if case.probe.reads_input:
                signals.append(np.ones_like(signals[-1]) if response.at_input is None else response.at_input)
        return np.hstack(signals)


def is_cascade(problem: Problem) -> bool:
    """Whether the circuit is one chain of buffered stages to each output, and no variable reaches across two."""
    circuit = problem.circuit
    spans = (len({circuit.parts[k].block for k in variable.parts}) for variable in problem.variables)
    is_chain = len({port.is_balanced for port in circuit.port_names.values()}) == 1 and not circuit.elements
    return is_chain and bool(circuit.opamps and circuit.blocks) and all(span == 1 for span in spans)


class CascadeSearch:
    def __init__(self, ranking: Ranking) -> None:
        self.ranking, self.objective = ranking, ranking.objective
        problem = self.objective.problem
        blocks = np.array([problem.circuit.parts[variable.parts[0]].block for variable in problem.variables])
        self.stages = [Stage(ranking, block, np.flatnonzero(blocks == block)) for block in np.unique(blocks).tolist()]

    def run(self) -> Pool:
        pool = self.combined(effort=1, may_pair=False)
        if self.objective.margin < 0:
            return pool
        searches, others = [self], self._around_other_centres()
        while not self._keeps_margin(pool) and (other := next(others, None)):
            searches.append(other)
            pool += self._found_by(other, effort=1, may_pair=False)
        for effort, may_pair in _FURTHER_TRIES:
            for search in searches[: 2 if effort == 1 or len(self.stages) <= _FEW_STAGES else 1]:
                # A wider search gains little, so it is for near misses. Pairs can mend far ones.
                is_futile = (effort > 1 and pool.is_hopeless) or (may_pair and not self.objective.problem.may_pair)
                if pool.fewest_pairs is None and not is_futile:
                    pool += self._found_by(search, effort=effort, may_pair=may_pair)
        return pool

    def combined(self, *, effort: int, may_pair: bool) -> Pool:
        stages = [stage.options(effort, _PAIRS_A_STAGE if may_pair else 0) for stage in self.stages]
        picks = _beam(stages, _BEAM * effort)
        pool = self.ranking.simulated(self._assembled(stages, picks))
        pairs, order = pool.scores.pairs, pool.scores.order
        leaders = cheapest(np.argsort(order), pairs, _CLIMBERS)
        if may_pair:
            # Climbing can save a pair or two, but not many.
            best = pool.fewest_pairs or int(pairs[order[0]])
            leaders = leaders[(pairs[leaders] <= best) & (pairs[leaders] >= best - 2)]
            leaders = leaders if len(stages) <= _FEW_STAGES else leaders[::_CLIMBERS]
        climbed = np.array([self._climbed(stages, picks[k]) for k in leaders])
        return pool + self.ranking.simulated(self._assembled(stages, climbed))

    def _keeps_margin(self, pool: Pool) -> bool:
        objective = self.objective
        margin = objective.least_margin(objective.at(pool.best(1).candidates.logs).rows)[0][0]
        return pool.fewest_pairs is not None and bool(margin > _FAIR_SHARE * min(objective.margin, AMPLE_MARGIN))

    def _found_by(self, search: "CascadeSearch", *, effort: int, may_pair: bool) -> Pool:
        """Scored by this search's own ranking."""
        return self.ranking.simulated(search.combined(effort=effort, may_pair=may_pair).best(_KEPT).candidates)

    def _around_other_centres(self) -> Iterator["CascadeSearch"]:
        """A gain that is a ratio of capacitors cannot be mended in its own stage.

        So the coarse values of the whole circuit are rounded together, and the fine ones centred again around them.
        """
        ranking, objective = self.ranking, self.objective
        coarse, fine = coarse_and_fine(objective.circuit, objective.problem.variables)
        hessian = ranking.jacobian.T @ ranking.jacobian + ranking.anchoring
        start = Candidates.unpaired(objective.logs[None])
        found = round_together(start, hessian, ranking.available, coarse, following=fine, width=_CENTRE_WIDTH)[0]
        for logs in found.logs[:_OTHER_CENTRES] if fine else ():
            centred = centre(objective.moved_to(logs), np.isin(np.arange(len(logs)), fine))
            yield CascadeSearch(Ranking(centred, ranking.asked_margin))

    def _climbed(self, stages: list[StageOptions], start: Integers) -> Integers:
        """Change one stage at a time to its best option, by the true score."""
        picks, objective = start.copy(), self.objective
        for _ in range(_CLIMBING_PASSES):
            before, whole = picks.copy(), self._assembled(stages, picks[None])
            signals, pairs = objective.respond(whole.logs), whole.pairs[0]
            peak_moves = (whole.logs - objective.logs) @ self.ranking.headroom.T
            for k, options in enumerate(stages):
                own = options.candidates.pairs
                allowed = np.flatnonzero(own <= own[picks[k]])
                with np.errstate(all="ignore"):
                    tried = signals / options.factors[picks[k]] * options.factors[allowed]
                counts = pairs - own[picks[k]] + own[allowed]
                moves = peak_moves - options.peak_moves[picks[k]] + options.peak_moves[allowed]
                best = self.ranking.scores(objective.read(tried), counts, moves, options.bias[allowed]).order[0]
                picks[k], signals, pairs, peak_moves = allowed[best], tried[best], counts[best], moves[best]
            if np.array_equal(before, picks):
                break
        return picks

    def _assembled(self, stages: list[StageOptions], picks: Integers) -> Candidates:
        whole = Candidates.unpaired(np.tile(self.objective.logs, (len(picks), 1)))
        for options, chosen in zip(stages, picks.T, strict=True):
            whole.logs[:, options.variables] = options.candidates.logs[chosen]
            whole.paired[:, options.variables] = options.candidates.paired[chosen]
        return whole


def _beam(stages: list[StageOptions], width: int) -> Integers:
    """An option for each stage, combinations × stages. Stages with the largest errors choose first."""
    sequence = sorted(range(len(stages)), key=lambda k: -np.sum(stages[k].residuals ** 2, axis=1).min())
    picks, pairs = np.zeros((1, len(stages)), dtype=np.intp), np.zeros(1, dtype=np.intp)
    errors, biases = np.zeros((1, stages[0].residuals.shape[1])), np.zeros(1)
    for k in sequence:
        options = stages[k]
        costs = np.sum(errors**2, axis=1)[:, None] + 2 * errors @ options.residuals.T
        costs += np.sum(options.residuals**2, axis=1) + options.bias + biases[:, None]
        counts = (pairs[:, None] + options.candidates.pairs).ravel()
        # With many counts of pairs there are many beams, so each is narrower.
        kept = cheapest(costs.ravel(), counts, width if counts.max() <= _PAIRS_A_STAGE else width // 2)
        parent, option = np.divmod(kept, len(options.candidates))
        picks, pairs, errors = picks[parent], counts[kept], errors[parent] + options.residuals[option]
        picks[:, k], biases = option, biases[parent] + options.bias[option]
    return picks
