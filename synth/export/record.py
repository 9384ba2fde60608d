"""Everything that is known of a finished design. Every file that we write is made from this alone."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from synth.analysis.balance import ModeConversion
from synth.analysis.large_signal import LargeSignal
from synth.analysis.montecarlo.estimate import YieldEstimate
from synth.analysis.ratings import Rating
from synth.analysis.stages import StageReport
from synth.approximation.approximation import Ideal
from synth.circuit.catalogue import Rails, rails_of
from synth.circuit.circuit import Circuit, Part
from synth.inputs.copies import Copies
from synth.mask.mask import Mask, Verdict
from synth.spec.keys import KEYS, Spec
from synth.spice.maker import MakerModel
from synth.tuning.trimming.procedure import Trimming

HOLDS = 0.75
"""A design holds on the bench if this share of boards meets the spec there. A yield under it is low."""
MOST_BOARDS = 0.5


@dataclass(frozen=True)
class BenchYield:
    """As fractions, with the 95% interval."""

    estimate: float
    low: float
    high: float
    samples: int


@dataclass(frozen=True)
class Redesign:
    """What comes of designing with the bench's conditions stated."""

    meets_spec: bool
    order: int
    parts: int
    insertion_loss_db: float
    yield_estimate: float | None


@dataclass(frozen=True)
class BenchCheck:
    meets_spec: bool
    """With nominal values."""
    yield_estimate: BenchYield | None
    conditions: dict[str, float]
    """What was assumed, as the keys of a spec that would state it."""
    misses: tuple[str, ...]
    measured: dict[str, float]
    needs: dict[str, float]
    """Where it misses: the one key whose value would be enough for these very parts, if there is one."""
    redesign: Redesign | None
    input_ohm: float | None
    """Of an active filter: the least in the passband."""
    opamp_load_ohm: dict[str, float]


@dataclass(frozen=True)
class OpAmpNeed:
    """What a design made for ideal op-amps needs of real ones."""

    least_gbw_hz: float | None
    """None if no gain-bandwidth is enough with the usual gain and output resistance."""
    catalogue: tuple[str, ...]
    """The parts with which the circuit meets the spec as it is."""


@dataclass(frozen=True)
class Weighed:
    """One of the candidates for a design."""

    family: str
    topology: str
    order: int
    parts: int
    opamps: int
    cost: float
    outcome: str
    """What came of it, as the rest of a sentence that starts with "It"."""


@dataclass(frozen=True)
class Outcome:
    """The one rule for "meets the spec", and for the headline, whether the circuit is a design or a user's own."""

    verdict: Verdict
    checked_with: str = ""
    large_signal: LargeSignal | None = None
    target_yield: float | None = None
    estimate: YieldEstimate | None = None
    trimming: Trimming | None = None
    bench: BenchCheck | None = None
    needs_trimming: bool = False

    @property
    def share(self) -> float | None:
        """The yield as stated, after any trimming."""
        return max((each.estimate for each in (self.estimate, self.trimming) if each), default=None)

    @property
    def clips(self) -> bool:
        return bool(self.large_signal and self.large_signal.misses)

    @property
    def reaches_target(self) -> bool:
        return self.share is None or 100 * self.share >= (self.target_yield or 0)

    @property
    def meets_spec(self) -> bool:
        return self.verdict.meets_spec and self.reaches_target and not self.clips

    @property
    def has_low_yield(self) -> bool:
        """A target takes the place of the usual bar."""
        return self.share is not None and not self.target_yield and self.share < HOLDS

    @property
    def most_fail_as_stated(self) -> bool:
        return self.share is not None and self.share < MOST_BOARDS

    @property
    def most_fail_on_bench(self) -> bool:
        """The bench's yield is that of fixed parts, so it says nothing of a board that is trimmed."""
        estimate = None if self.trimming or not self.bench else self.bench.yield_estimate
        return bool(self.bench and not self.bench.meets_spec) or bool(estimate and estimate.estimate < MOST_BOARDS)

    @property
    def case(self) -> Literal["met", "fragile", "missed"]:
        """Which headline it gets: it meets the spec; it meets it, but most boards will not; or it misses it."""
        if not self.meets_spec:
            return "missed"
        return "fragile" if self.most_fail_as_stated or self.most_fail_on_bench else "met"


@dataclass(frozen=True)
class Record:
    spec: Spec
    mask: Mask
    approximation: Ideal
    topology: str
    circuit: Circuit
    verdict: Verdict
    checked_with: str
    yield_estimate: YieldEstimate | None = None
    ripple_edge_hz: tuple[float, ...] = ()
    cutoff_hz: tuple[float, ...] = ()
    """As built: where each skirt falls below the passband's peak by the mask's ripple, and by 3.0103 dB."""
    stages: tuple[StageReport, ...] = ()
    opamp_need: OpAmpNeed | None = None
    maker: MakerModel | None = None
    notes: tuple[str, ...] = ()
    """The choices that were made, and why."""
    warnings: tuple[str, ...] = ()
    advice: tuple[str, ...] = ()
    """Single changes that were tried, and meet a spec that this design misses."""
    bench: BenchCheck | None = None
    """None where the mask is missed even as it is stated."""
    needs_trimming: bool = False
    """Most boards would fail even with the closest parts that are sold."""
    trimming: Trimming | None = None
    assumed: tuple[str, ...] = ()
    """Keys of `spec` that the user left out, and that mean something else when they are given."""
    mode_conversion: ModeConversion | None = None
    """Of a balanced filter."""
    ratings: tuple[Rating, ...] = ()
    """With `power`: one for each part, by its `ref`."""
    large_signal: LargeSignal | None = None
    """Of a filter with op-amps. With `signal`, its misses are misses of the spec."""
    details: tuple[int, ...] = ()
    """The places in `notes` of those that the first screen leaves out."""
    candidates: tuple[Weighed, ...] = ()
    """The circuit that was taken, and then the others that were weighed."""
    inputs: Copies = field(default_factory=Copies, compare=False, repr=False)
    """The files that the spec names, as they were when the design was made or loaded."""

    @property
    def support(self) -> tuple[Part, ...]:
        """The coupling, bias and divider parts of a single supply; none on a split one.

        They are among `circuit.parts` too, since they are judged with the filter, and a buffer for the reference is
        among `circuit.opamps`. The divider hangs from the node `SUPPLY`, which is the op-amps' upper rail.
        """
        return self.circuit.support

    @property
    def rails(self) -> Rails | None:
        """The op-amps' lower and upper rail, in volts. The lower is 0 on a single supply. None without op-amps."""
        return rails_of(self.spec) if self.circuit.opamps else None

    @property
    def outcome(self) -> Outcome:
        figures = self.large_signal, self.spec.target_yield, self.yield_estimate, self.trimming, self.bench
        return Outcome(self.verdict, self.checked_with, *figures, self.needs_trimming)

    @property
    def meets_spec(self) -> bool:
        return self.outcome.meets_spec

    @property
    def yield_target_met(self) -> bool:
        return self.outcome.reaches_target

    @property
    def stated_spec(self) -> Spec:
        """The spec without what the design filled in."""
        defaults: dict[str, Any] = {key: KEYS[key].default for key in self.assumed}
        return replace(self.spec, **defaults)
