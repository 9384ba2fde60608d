"""Everything that is known of a finished design. Every file that we write is made from this alone."""

from dataclasses import dataclass

from synth.analysis.balance import ModeConversion
from synth.analysis.large_signal import LargeSignal
from synth.analysis.montecarlo.estimate import YieldEstimate
from synth.analysis.ratings import Rating
from synth.approximation.approximation import Ideal
from synth.circuit.circuit import Circuit, Part
from synth.circuit.supply import Rails, rails_of
from synth.mask.mask import Mask
from synth.mask.verdict import Verdict
from synth.spec.keys import Spec
from synth.spice.maker import MakerModel
from synth.tuning.trimming import Trimming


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
class StageReport:
    """One stage of a cascade, as built."""

    form: str
    kind: str
    """lowpass, highpass, bandpass, notch or flat."""
    f0_hz: float | None
    q: float | None
    null_hz: float | None
    gain_db: float
    """Where the filter's own gain is stated, so the stages' gains add up to it."""
    peak_db: dict[str, float]
    """The highest level at each op-amp's output over frequency, relative to the input."""
    reason: str
    """Why the form is not the asked one."""
    real_pole_hz: float | None = None
    """A third-order stage's, beside the pair that `f0_hz` and `q` describe."""


@dataclass(frozen=True)
class OpAmpNeed:
    """What a design made for ideal op-amps needs of real ones."""

    least_gbw_hz: float | None
    """None if no gain-bandwidth is enough with the usual gain and output resistance."""
    catalogue: tuple[str, ...]
    """The parts with which the circuit meets the spec as it is."""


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
    yield_target_met: bool = True
    bench: BenchCheck | None = None
    """None where the spec is missed even as it is stated."""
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
    def meets_spec(self) -> bool:
        is_overdriven = self.large_signal and self.large_signal.misses
        return self.verdict.meets_spec and self.yield_target_met and not is_overdriven
