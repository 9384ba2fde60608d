"""The choice of a circuit: one list of candidates, in which the one that might rank best always takes the next step.

The search ends when a finished circuit ranks above all that the others can hope for.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from synth.analysis.sweep import judge_function
from synth.circuit.catalogue import rails_of
from synth.circuit.grades import board_cost, with_tolerances
from synth.errors import InputError, UnrealizableError
from synth.export.record import Weighed
from synth.export.summary import misses
from synth.notes import Note, first_few
from synth.pipeline.candidate import Built, Candidate, Work
from synth.pipeline.findings import misses_by_a_spike, traits_lost
from synth.pipeline.judgement import Judgement, Progress
from synth.pipeline.plans import Plan, turns_for
from synth.pipeline.ranking import Merits, Rank, why_worse
from synth.pipeline.real_parts import stock_notes
from synth.realization.single_supply import with_any_coupling
from synth.realization.topology import Realization, TooManyOpampsError
from synth.spec.keys import Spec
from synth.spec.rules import require_response
from synth.spice.engine import find_engine
from synth.spice.maker import load_maker_model
from synth.spice.opamp_figures import with_measured_opamp


@dataclass(frozen=True)
class Budget:
    """The most work of each kind, counted in the parts of all the circuits that it is spent on."""

    centring: int = 240
    rounding: int = 120
    pairing: int = 40
    advice: int = 100
    redesign: int = 30
    most_changes: int = 8
    """Of each sort, for advice."""
    least_circuits: int = 2
    """So many are centred, rounded and paired, however large they are."""

    def allows(self, work: Work, spent: list[int]) -> bool:
        """Tell whether one more circuit may get this work, after circuits with these counts of parts have had it.

        Planning and estimating are quick, and fitting is the last resort, so those three have no limit.
        """
        limits = {"centring": self.centring, "rounding": self.rounding, "pairing": self.pairing}
        return work not in limits or len(spent) < self.least_circuits or sum(spent) < limits[work]


BUDGET = Budget()


class NoCircuitError(UnrealizableError):
    """No plan has a circuit. It tells why the first has none, or else the fewest op-amps that any would take."""

    def __init__(self, failure: UnrealizableError, plan: Plan) -> None:
        super().__init__(failure.key, failure.reason, failure.way_out)
        self.failure, self.plan = failure, plan


@dataclass(frozen=True)
class Choice:
    judgement: Judgement
    """Of the winner, with the spec's own samples and the engine that was asked for."""
    plan: Plan
    exact: Realization
    built: Built
    weighed: tuple[Weighed, ...]
    """The winner, and then the others by their rank, each with the reason why it lost."""
    notes: tuple[Note, ...]


def choose(
    asked: Spec,
    engine: str | None = "builtin",
    progress: Progress | None = None,
    *,
    equalised: bool | None = None,
) -> Choice:
    """Find the best circuit for a spec, or else the nearest miss. `equalised` is as in `turns_for`."""
    search = _Search(asked, engine, progress, equalised)
    while not (leader := search.leader()).is_finished:
        search.advance(leader)
    return search.choice(leader)


def choose_if_met(asked: Spec, engine: str | None) -> Choice | None:
    """Return what `choose` would, if that meets the spec. It gives up as soon as no candidate can."""
    search = _Search(asked, engine, None, None)
    while (merits := (leader := search.leader()).merits) and merits.meets_spec:
        if leader.is_finished:
            found = search.choice(leader)
            return found if found.judgement.meets_spec else None
        search.advance(leader)
    return None


class _Search:
    def __init__(self, asked: Spec, engine: str | None, progress: Progress | None, equalised: bool | None) -> None:
        # A wrong supply, a missing simulator or a bad model file is told before the search, and not after it.
        require_response(asked)
        rails_of(asked)
        simulator, self.maker = find_engine(engine), load_maker_model(asked)
        spec = with_measured_opamp(asked, self.maker, simulator) if self.maker else asked
        self.engine, self.progress = engine, progress
        self.turns = enumerate(turns_for(spec, equalised))
        self.candidates: list[Candidate] = []
        self.higher_plans: dict[Candidate, list[Plan]] = {}
        self.spent: dict[tuple[Work, bool], list[int]] = {}
        """Work for the bench is counted apart, so that a vain try there leaves a whole budget for the stated spec."""

    def leader(self) -> Candidate:
        """Return the candidate that has or hopes for the best rank. If it misses, the next turn joins in first."""
        while True:
            running = [(each.rank_of(merits), each, merits) for each in self.candidates if (merits := each.merits)]
            best = min(running, key=lambda each: each[0], default=None)
            if best and not (best[2].miss or best[2].clips):
                return best[1]
            turn, forms = next(self.turns, (0, None))
            if forms is None and best:
                return best[1]
            if forms is None:
                raise self._no_circuit()
            for plans in forms:
                self._open(plans, turn, 0.0)

    def advance(self, candidate: Candidate) -> None:
        assert candidate.next_step
        work, hope, for_bench = candidate.next_step
        spent = self.spent.setdefault((work, for_bench), [])
        if not BUDGET.allows(work, spent):
            candidate.next_step, candidate.is_abandoned = None, True
            return
        if self.progress:
            done = sum(map(len, self.spent.values()))
            self.progress(done, done + 1, f"Choosing parts for order {candidate.plan.order}")
        candidate.take_step()
        spent.append(len(candidate.exact.circuit.parts) if candidate.exact else 0)
        if higher := self.higher_plans.pop(candidate, None):
            own = [each for each in self.candidates if each.plan.form == candidate.plan.form and each.exact]
            # A diplexer's plans are one part apart, and all are worth a try.
            if len(own) <= candidate.plan.topology.more_orders or candidate.spec.is_two_way:
                self._open(higher, candidate.turn, candidate.next_step.hope.cost if candidate.next_step else hope.cost)

    def _open(self, plans: list[Plan], turn: int, least_cost: float) -> None:
        """Enter a form's next order. It costs at least what the order below does."""
        self.candidates.append(Candidate(plans[0], turn, least_cost))
        self.higher_plans[self.candidates[-1]] = plans[1:]

    def _no_circuit(self) -> NoCircuitError:
        failed = [(each.failure, each.plan) for each in self.candidates if each.failure and each.spec.prefer == "order"]
        too_many = [
            (failure.needed, failure, plan) for failure, plan in failed if isinstance(failure, TooManyOpampsError)
        ]
        return NoCircuitError(*(min(too_many, key=lambda each: each[0])[1:] if too_many else failed[0]))

    def choice(self, winner: Candidate) -> Choice:
        built, exact, plan = winner.built, winner.exact, winner.plan
        assert built
        assert exact
        maker = self.maker if exact.circuit.opamps else None
        found = replace(built.judgement, spec=plan.spec, engine=self.engine, maker=maker, progress=self.progress)
        losers = sorted((each for each in self.candidates if each is not winner), key=_last_rank)
        weighed = [_weighed(winner, "is taken")]
        weighed += [_weighed(each, _why_lost(each, built.merits)) for each in losers if each.exact]
        notes = (
            *plan.form.notes,
            *plan.notes,
            *_order_notes(winner, losers),
            *_target_notes(found, built),
            *exact.notes,
            *stock_notes(plan.spec, found.circuit, found.mask),
        )
        if built.lost_traits and not built.merits.miss:
            notes += (traits_lost(found, built.lost_traits),)
        return Choice(found, plan, exact, built, tuple(weighed), notes)


def _last_rank(candidate: Candidate) -> Rank:
    return candidate.rank_of(candidate.merits) if candidate.merits else (3,)


def _weighed(candidate: Candidate, outcome: str) -> Weighed:
    spec, built, exact = candidate.spec, candidate.built, candidate.exact
    assert exact
    circuit = built.judgement.circuit if built else with_any_coupling(spec, with_tolerances(exact.circuit, spec))
    counts = len(circuit.parts), len(circuit.opamps)
    return Weighed(spec.family, spec.topology, candidate.plan.order, *counts, round(board_cost(circuit), 1), outcome)


def _why_lost(loser: Candidate, winner: Merits) -> str:
    """Say why a candidate was not taken, as the rest of a sentence about it."""
    built, merits = loser.built, loser.merits
    if loser.failure:
        return f"has no circuit: {loser.failure.reason}"
    if merits and not merits.miss:
        return why_worse(merits, winner, loser.spec)
    if built and not built.judgement.verdict.stable:
        return "is unstable"
    if built and misses_by_a_spike(built.judgement):
        return "has a narrow spike in its stopband, from rounding lossless parts; inductor_q would damp it"
    assert loser.exact
    ideal = loser.exact.ideal
    if ideal.variant and not judge_function(ideal.transfer_function, loser.exact.mask).meets_spec:
        return f"misses the mask in the form that a ladder needs, Saal's type {ideal.variant}"
    if built:
        return f"misses the mask: {misses(built.judgement.verdict)[0]}"
    return "was not finished, to save time" if loser.is_abandoned else "misses the mask even with exact values"


def _order_notes(winner: Candidate, losers: list[Candidate]) -> Iterator[Note]:
    plan, spec, built = winner.plan, winner.spec, winner.built
    if plan.ideal or not built:
        return
    least = plan.topology.least_order(spec)
    if plan.order > least:
        rival = next(each for each in losers if each.spec == spec and each.plan.order == least)
        text = f"Order {plan.order} and not the textbook's {least}, which {_why_lost(rival, built.merits)}."
        is_a_preference = spec.prefer == "yield" and rival.merits and rival.merits.meets_spec
        yield Note("order", f"{text} prefer = order takes the least." if is_a_preference else text)
    elif spec.order and spec.has_mask and built.merits.miss:
        try:
            if (needed := plan.topology.least_order(replace(spec, order=None))) > spec.order:
                yield Note("order", f"Even with ideal parts, this mask needs order {needed}.")
        except InputError as error:
            yield Note("order", f"No order would do. {error}")


def _target_notes(found: Judgement, built: Built) -> Iterator[Note]:
    target, order = found.spec.target_yield, found.ideal.order
    if not target or built.merits.miss:
        return
    if built.merits.under_target:
        yield Note("target", f"No tolerances reach a yield of {target:g}% at order {order}; these are the tightest.")
        return
    closer = [part for part in found.circuit.parts if part.ref in built.tightened]
    groups = [
        f"{first_few([part.ref for part in closer if part.tolerance == grade], 12)} at {grade:g}%"
        for grade in sorted({part.tolerance for part in closer})
    ]
    changes = " and ".join(groups) or "no part tightened"
    yield Note("target", f"For a yield of {target:g}%: order {order}, with {changes}.")
