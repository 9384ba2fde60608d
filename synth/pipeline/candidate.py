"""One candidate on its way from a plan to a judged circuit. Before each step it says what that step might give."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from synth.analysis.large_signal import large_signal_of
from synth.analysis.sweep import check_builtin
from synth.arrays import Floats
from synth.circuit.catalogue import rails_of
from synth.circuit.circuit import Circuit
from synth.circuit.grades import board_cost, part_cost, with_closest_sold, with_tolerances
from synth.circuit.rewiring import numbered
from synth.errors import UnrealizableError
from synth.mask.mask import Mask
from synth.pipeline.judgement import Judgement
from synth.pipeline.plans import Plan, realize
from synth.pipeline.problem import is_textbook, problem_for, within_reach
from synth.pipeline.ranking import GOOD_YIELD, Merits, Rank, merits_of, rank
from synth.realization.single_supply import with_any_coupling, with_supply
from synth.realization.topology import Realization
from synth.spec.keys import Spec
from synth.tuning.centring import balanced_for_yield, roughly_centred
from synth.tuning.objective import Objective
from synth.tuning.optimize import centre_problem, standard_values
from synth.tuning.problem import Problem
from synth.tuning.tolerances import tightened

_SEARCH_GAIN = 1.5
"""Finishing the centring seldom does more for the yield than parts this many times closer would. Nor does rounding,
though it may come upon less sensitive ratios of values."""
_SIGNAL_GAINED = 1.15
"""Standard values seldom take a signal that is this many times larger than exact values take."""

Work = Literal["planning", "estimating", "centring", "rounding", "pairing", "fitting"]


class NextStep(NamedTuple):
    work: Work
    hope: Merits
    """About the best that can come of it."""
    for_bench: bool = False
    """Whether it designs for the bench as well as for the spec as it is stated."""


@dataclass(frozen=True)
class Built:
    judgement: Judgement
    merits: Merits
    lost_traits: tuple[str, ...] = ()
    lost_in_rounding: bool = False
    """Exact values would meet the mask, and these do not."""
    tightened: tuple[str, ...] = ()
    """The references of the parts that were made closer for a target yield."""


class Candidate:
    def __init__(self, plan: Plan, turn: int, least_cost: float = 0.0) -> None:
        self.plan, self.spec, self.turn = plan, plan.spec, turn
        self.exact: Realization | None = None
        self.failure: UnrealizableError | None = None
        """Why there is no exact circuit."""
        self.built: Built | None = None
        """The best that it has given so far."""
        self.next_step: NextStep | None = NextStep("planning", Merits(least_cost))
        self.is_abandoned = False
        """The budget ran out before it was finished."""
        self._steps = self._all_steps()

    def rank_of(self, merits: Merits) -> Rank:
        return rank(merits, self.spec, self.turn)

    @property
    def is_finished(self) -> bool:
        """Whether no further step can better it."""
        if self.next_step is None or self.built is None:
            return self.next_step is None
        return self.rank_of(self.built.merits) <= self.rank_of(self.next_step.hope)

    @property
    def merits(self) -> Merits | None:
        """The best that it has or hopes for. None once it is out of the running."""
        if self.next_step and not self.is_finished:
            return self.next_step.hope
        return self.built.merits if self.built else None

    def take_step(self) -> None:
        self.next_step = next(self._steps, None)

    def _all_steps(self) -> Iterator[NextStep]:
        try:
            self.exact = exact = realize(self.plan)
        except UnrealizableError as failure:
            self.failure = failure
            return
        # References are not final until positions are paired, so the search takes the tolerance of each kind.
        start = with_tolerances(exact.circuit, replace(self.spec, part_tolerance=()))
        whole = with_any_coupling(self.spec, start)
        hope = Merits(board_cost(whole), clips=self._clips(whole, exact.mask))
        if is_textbook(self.spec):
            self._keep(self._judged(exact, exact.circuit))
        elif self.spec.prefer == "order":
            yield from self._for_least_order(exact, start, hope)
        elif not self.spec.order or within_reach(exact.mask, exact.ideal) == exact.mask:
            yield from self._for_yield(exact, start, hope)

    def _for_least_order(self, exact: Realization, start: Circuit, hope: Merits) -> Iterator[NextStep]:
        """Meet the spec as it is stated, with any pairs that this takes. A miss is finished only as a last resort."""
        yield NextStep("fitting", hope)
        centred = centre_problem(problem_for(self.spec, start, exact.mask, exact.ideal, may_pair=True))
        if not check_builtin(centred.circuit, exact.mask).meets_spec and (
            centred.margin < 0 or centred.problem.mask != exact.mask
        ):
            yield NextStep("fitting", merits_of(Judgement(self.spec, exact.ideal, exact.mask, centred.circuit)))
        self._keep(self._rounded(exact, balanced_for_yield(centred)))

    def _for_yield(self, exact: Realization, start: Circuit, hope: Merits) -> Iterator[NextStep]:
        """Design for the bench as well; and only where that fails, for the spec as it is stated."""

        def problem(*, for_bench: bool, may_pair: bool = False) -> Problem:
            return problem_for(self.spec, start, exact.mask, exact.ideal, for_bench=for_bench, may_pair=may_pair)

        yield NextStep("estimating", hope)
        hope = self._estimated(hope, Objective(problem(for_bench=False)))
        for for_bench in (True, False):
            yield NextStep("centring", hope, for_bench)
            centred = centre_problem(problem(for_bench=for_bench))
            if centred.margin >= 0:
                rounded = self._with_yield(hope, centred, centred.logs, closer=_SEARCH_GAIN)
                yield NextStep("rounding", rounded, for_bench)
                centred = balanced_for_yield(centred)
                single = self._rounded(exact, centred)
                self._keep(single)
                if self.spec.combine > 1:
                    cost = hope.cost + 2 * part_cost("C", self.spec.capacitor_tolerance)
                    paired = replace(hope, cost=cost, has_pairs=True, is_awkward=single.merits.is_awkward)
                    yield NextStep("pairing", self._with_yield(paired, centred, centred.logs), for_bench)
                    self._keep(self._rounded(exact, centred.for_problem(problem(for_bench=for_bench, may_pair=True))))
            if len(centred.problem.conditions) == 1:
                return
            hope = replace(hope, fails_on_bench=True)

    def _clips(self, whole: Circuit, mask: Mask) -> bool:
        if not (self.spec.signal and whole.opamps):
            return False
        largest_v = large_signal_of(whole, mask, rails_of(self.spec), None).largest_signal_v
        return _SIGNAL_GAINED * largest_v < self.spec.signal

    def _estimated(self, hope: Merits, exact: Objective) -> Merits:
        """Estimate the yield before any search. Exact values that miss the mask tell nothing of it."""
        if exact.margin < 0:
            return hope
        hope = self._with_yield(hope, exact, roughly_centred(exact), closer=_SEARCH_GAIN)
        if hope.under_target:
            return hope
        # The estimate tells well whether a yield can be good, but not how poor a poor one will be.
        return replace(hope, share=max(hope.share, math.nextafter(GOOD_YIELD, 0)))

    def _with_yield(self, hope: Merits, near: Objective, logs: Floats, *, closer: float = 1.0) -> Merits:
        """Try these values on a few samples; for a target yield, with the closest parts that are sold."""
        spec = self.spec
        circuit = with_closest_sold(near.circuit) if spec.target_yield else near.circuit
        share = near.trial_yield(logs, circuit.tolerances / closer)
        if spec.trim or 100 * share >= (spec.target_yield or 0):
            return replace(hope, share=share)
        premium = 0.0 if hope.under_target else board_cost(circuit) - board_cost(near.circuit)
        return replace(hope, share=share, under_target=True, cost=hope.cost + premium)

    def _rounded(self, exact: Realization, centred: Objective) -> Built:
        tuned = standard_values(centred)
        built = self._judged(exact, numbered(tuned.circuit), tuned.lost_traits)
        return replace(built, lost_in_rounding=tuned.lost_in_rounding and centred.problem.mask == exact.mask)

    def _judged(self, exact: Realization, bare: Circuit, lost_traits: tuple[str, ...] = ()) -> Built:
        """Complete the circuit with its supply and its tolerances, and judge it."""
        # The choice must not depend on how many samples the user asks for.
        spec = replace(self.spec, samples=Spec().samples)
        whole = with_supply(spec, with_tolerances(bare, spec), exact.mask)
        found = with_target_sought(Judgement(spec, exact.ideal, exact.mask, whole))
        closer = tuple(new.ref for old, new in zip(whole.parts, found.circuit.parts, strict=True) if new != old)
        return Built(found, merits_of(found, loses_traits=bool(lost_traits)), lost_traits, tightened=closer)

    def _keep(self, built: Built) -> None:
        if self.built is None or self.rank_of(built.merits) < self.rank_of(self.built.merits):
            self.built = built


def with_target_sought(found: Judgement) -> Judgement:
    """Tighten the parts that matter until the target yield is reached, unless trimming reaches it."""
    if not (found.spec.target_yield and found.verdict.meets_spec) or (found.trimming and found.outcome.reaches_target):
        return found
    return replace(found, circuit=tightened(found.circuit, found.mask, found.spec))
