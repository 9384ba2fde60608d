"""The one search: from a circuit with any values to one whose parts can be bought and meet a mask."""

from dataclasses import dataclass, replace

import numpy as np

from synth.analysis.sweep import check_builtin
from synth.circuit.circuit import Circuit
from synth.mask.mask import Verdict
from synth.tuning.cascade_search import CascadeSearch, is_cascade
from synth.tuning.centring import balanced_for_yield, centre
from synth.tuning.entries import Inventory, with_nearest_entries
from synth.tuning.lattice import Candidates, Pool
from synth.tuning.objective import AMPLE_MARGIN, Objective
from synth.tuning.polish import with_fine_values_refitted, with_shared_values
from synth.tuning.problem import Problem, populated
from synth.tuning.ranking import Ranking
from synth.tuning.whole_search import WholeSearch

_FINALISTS = 12
_REFITS = 2
"""Times that a search which misses starts again, from the models of the entries that it chose."""
_KEPT_FOR_YIELD = 0.7
"""The share of the centre's margin that standard values must keep, where the problem is one of yield."""
_MERIT_POWER = 0.1
"""Among finalists the trial yield decides, and their merit only tips it."""


@dataclass(frozen=True)
class Tuned:
    circuit: Circuit
    verdicts: tuple[Verdict, ...]
    """The built-in solver's, under each condition."""
    lost_traits: tuple[str, ...] = ()
    """What the family is chosen for and this circuit does not keep: monotonic, skirt, delay or overshoot."""
    lost_in_rounding: bool = False
    """Exact values would meet the mask, and these do not."""

    @property
    def verdict(self) -> Verdict:
        return self.verdicts[0]

    @property
    def meets_all(self) -> bool:
        return all(verdict.meets_spec for verdict in self.verdicts)


def optimize(problem: Problem) -> Tuned:
    """Centre the circuit for its models and tolerances, and then choose standard values."""
    if not problem.variables:
        return Tuned(problem.circuit, _verdicts(problem, problem.circuit))
    return standard_values(balanced_for_yield(centre_problem(problem)))


def centre_problem(problem: Problem) -> Objective:
    """The first half of `optimize`. Where this misses the mask, standard values will too."""
    centred = centre(Objective(problem))
    if centred.margin < 0 and (other := _for_least_loss(problem)):
        centred = max(centred, centre(Objective(other)), key=lambda each: each.margin)
    return centred


def standard_values(objective: Objective) -> Tuned:
    """The second half. The search gives each position one model, and the entries that it chooses have their own."""
    problem = objective.problem
    best = last = _rounded(objective)
    for _ in range(_REFITS):
        circuit = _with_models_of(last.circuit, objective.circuit)
        if best.meets_all or circuit == objective.circuit:
            break
        objective = centre_problem(replace(problem, circuit=circuit))
        last = _rounded(objective)
        best = min(best, last, key=_shortfall)
    if not best.meets_all and (other := _for_least_loss(problem)):
        return min(best, standard_values(centre_problem(other)), key=_shortfall)
    return best


def _inventories(problem: Problem) -> dict[str, Inventory]:
    kinds = ((problem.circuit.parts[each.parts[0]].kind, each.available.inventory) for each in problem.variables)
    return {kind: inventory for kind, inventory in kinds if inventory}


def _with_models_of(chosen: Circuit, circuit: Circuit) -> Circuit:
    models = {part.ref: part.model for part in chosen.parts}
    return replace(circuit, parts=tuple(replace(part, model=models[part.ref]) for part in circuit.parts))


def _shortfall(tuned: Tuned) -> tuple[bool, bool, float]:
    missed = sum(-check.margin / check.requirement.slack for each in tuned.verdicts for check in each.misses)
    return not tuned.verdict.stable, not tuned.verdict.meets_spec, missed


def _for_least_loss(problem: Problem) -> Problem | None:
    """Take the least lossy entry of each value in place of the closest in tolerance. None if they are the same."""
    usual, variables = _inventories(problem), []
    inventories = {kind: inventory.by_loss(kind) for kind, inventory in usual.items()}
    if inventories == usual:
        return None
    for each in problem.variables:
        inventory = inventories.get(problem.circuit.parts[each.parts[0]].kind)
        variables.append(replace(each, available=replace(each.available, inventory=inventory)))
    return replace(problem, circuit=with_nearest_entries(problem.circuit, inventories), variables=tuple(variables))


def _rounded(objective: Objective) -> Tuned:
    problem = objective.problem
    if all(variable.available.is_continuous for variable in problem.variables):
        return _checked(objective, Candidates.unpaired(objective.logs[None]))
    asked_margin = min(_KEPT_FOR_YIELD * objective.margin, AMPLE_MARGIN / 2) if problem.for_yield else 0.0
    ranking = Ranking(objective, asked_margin)
    pool = (CascadeSearch if is_cascade(problem) else WholeSearch)(ranking).run()
    finalists, tried = _finalists(with_fine_values_refitted(pool, ranking), objective), []
    # The search's grid can miss a peak, so the verdict has the last word.
    for k in range(len(finalists)):
        tried.append(_checked(objective, finalists.candidates[k : k + 1]))
        if tried[-1].meets_all and problem.shares_values:
            shared = _checked(objective, with_shared_values(finalists.candidates[k : k + 1], ranking))
            return shared if shared.meets_all else tried[-1]
        if tried[-1].meets_all or (finalists.scores.miss[k] and tried[-1].verdict.stable):
            break
    return max(tried, key=lambda each: (each.meets_all, each.verdict.meets_spec, each.verdict.stable))


def _verdicts(problem: Problem, circuit: Circuit) -> tuple[Verdict, ...]:
    return tuple(check_builtin(condition.applied_to(circuit), problem.mask) for condition in problem.conditions)


def _checked(objective: Objective, one: Candidates) -> Tuned:
    problem = objective.problem
    circuit = populated(problem.circuit, problem.variables, one.logs[0], one.paired[0])
    verdicts = _verdicts(problem, circuit)
    found = objective.at(one.logs)
    lost = tuple(trait for trait, flaws in found.flaws.items() if flaws.max() > 1)
    return Tuned(circuit, verdicts, lost, objective.margin > 0 and not verdicts[0].meets_spec)


def _finalists(pool: Pool, objective: Objective) -> Pool:
    """The best few, with those that tie in all but merit sorted by a small Monte Carlo run."""
    best = pool.best(_FINALISTS)
    tied = int(np.count_nonzero(best.scores.good & (best.scores.pairs == best.scores.pairs[0])))
    order = np.arange(len(best))
    if tied > 1 and not objective.problem.follows_ideal:
        yields = np.array([objective.trial_yield(logs) for logs in best.candidates.logs[:tied]])
        merits = np.maximum(best.scores.merit[:tied], 1e-6)
        order[:tied] = np.argsort(-yields * merits**_MERIT_POWER, kind="stable")
    return best[order]
