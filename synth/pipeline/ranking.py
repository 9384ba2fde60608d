"""The one ranking of candidates. The manual's page on the choice gives the same rules in words."""

from dataclasses import dataclass, replace

from synth.circuit.grades import board_cost
from synth.pipeline.findings import is_awkward
from synth.pipeline.judgement import Judgement
from synth.spec.keys import Spec

GOOD_YIELD = 0.85

_BARE_BOARD = 18.0
"""What a board costs before it has any parts, in the units of `board_cost`."""
_REWORKED = 0.15
"""Added to a yield, since a board that fails can be trimmed. So cost decides where hardly any board passes."""
_LEAST_LIMIT_DB = 0.1
"""A miss is counted as a share of its limit, and a limit may be 0."""

Rank = tuple[float, ...]


@dataclass(frozen=True)
class Merits:
    """All that the ranking looks at: found in a finished circuit, or hoped for from one that is not yet finished."""

    cost: float = 0.0
    share: float = 1.0
    """The yield: the lower of that as stated and that on the bench, or as stated alone where the bench is failed."""
    miss: float = 0.0
    """How far the mask is missed, as a share of the limit."""
    clips: bool = False
    under_target: bool = False
    oscillates: bool = False
    fails_on_bench: bool = False
    loses_traits: bool = False
    is_awkward: bool = False
    """It has values that are hard to buy, heavy loads, or a peak outside its passband."""
    has_pairs: bool = False
    loss_db: float = 0.0
    """Of a passive filter."""

    @property
    def meets_spec(self) -> bool:
        return not (self.miss or self.clips or self.under_target)


def rank(merits: Merits, spec: Spec, turn: int) -> Rank:
    """Place a candidate: the lowest rank wins, and of equal ranks the first listed, which has the lower order."""
    if merits.miss:
        return 2, turn, merits.oscillates, merits.miss * merits.cost
    must = merits.clips, turn, merits.under_target
    if spec.prefer == "order":
        return *must, merits.loses_traits
    should = merits.oscillates, merits.fails_on_bench, merits.loses_traits, merits.is_awkward
    if is_good_yield(merits, spec):
        return *must, *should, 0, merits.has_pairs, merits.cost
    cost_of_a_good_board = (_BARE_BOARD + merits.cost + merits.loss_db) / (merits.share + _REWORKED)
    return *must, *should, 1, cost_of_a_good_board


def is_good_yield(merits: Merits, spec: Spec) -> bool:
    return not merits.under_target and merits.share >= min(GOOD_YIELD, (spec.target_yield or 100) / 100)


def merits_of(found: Judgement, *, loses_traits: bool = False) -> Merits:
    """Ask the judgement for no more than the spec's `prefer` will look at."""
    circuit, verdict = found.circuit, found.verdict
    if not verdict.meets_spec:
        shortfalls = (
            -check.margin / max(abs(check.requirement.limit), _LEAST_LIMIT_DB if check.requirement.unit == "dB" else 0)
            for check in verdict.misses
        )
        return Merits(board_cost(circuit), 0.0, max(shortfalls, default=1.0), oscillates=not verdict.stable)
    merits = Merits(
        board_cost(circuit),
        clips=found.outcome.clips,
        under_target=not found.outcome.reaches_target,
        loses_traits=loses_traits,
    )
    if found.spec.prefer == "order":
        return merits
    estimates = [found.yield_estimate, found.bench_yield if found.meets_on_bench else None]
    return replace(
        merits,
        share=min(each.estimate for each in estimates if each),
        oscillates=found.oscillates,
        fails_on_bench=not found.meets_on_bench,
        is_awkward=is_awkward(found),
        has_pairs=len({(part.block, part.role) for part in circuit.parts}) < len(circuit.parts),
        loss_db=0.0 if circuit.opamps else max(-verdict.peak_db, 0.0),
    )


def why_worse(loser: Merits, winner: Merits, spec: Spec) -> str:
    """Name the first rule by which one circuit that meets the mask ranks below another, as the rest of a sentence."""
    is_poorer = not is_good_yield(loser, spec) and loser.share < winner.share
    faults = {
        "cannot take the signal": loser.clips > winner.clips,
        "cannot reach the target yield": loser.under_target > winner.under_target,
        "oscillates on the bench": loser.oscillates > winner.oscillates,
        "fails on the bench": loser.fails_on_bench > winner.fails_on_bench,
        "loses its family's shape": loser.loses_traits > winner.loses_traits,
        "has awkward values, loads or peaks": loser.is_awkward > winner.is_awkward,
        "comes later in the list": spec.prefer == "order",
        f"has a yield under {int(100 * loser.share) + 1}%": is_poorer,
        "needs pairs of parts": loser.has_pairs > winner.has_pairs,
    }
    return next((fault for fault, applies in faults.items() if applies), "costs more")
