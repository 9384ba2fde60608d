"""What an analysis found."""

from dataclasses import dataclass
from pathlib import Path

from synth.analysis.balance import ModeConversion
from synth.analysis.budget import MarginBudget
from synth.analysis.large_signal import LargeSignal
from synth.analysis.montecarlo.estimate import YieldEstimate
from synth.analysis.noise import Noise
from synth.analysis.ranking import PartRank
from synth.analysis.sensitivity import Sensitivity
from synth.analysis.stages import StageSensitivity
from synth.analysis.study import Drift, Study
from synth.analysis.transient import StepResponse
from synth.arrays import Complexes, Floats
from synth.circuit.circuit import Circuit, Part
from synth.export.record import BenchCheck, Outcome, Record
from synth.mask.mask import Mask
from synth.mask.verdict import Verdict
from synth.studies.analyze.stimulus import TimeResponse
from synth.tuning.trimming import Trimming


@dataclass(frozen=True)
class Curves:
    frequencies_hz: Floats
    gain_db: Floats
    phase_deg: Floats
    delay_s: Floats
    input_ohm: Complexes | None = None
    return_loss_db: Floats | None = None
    """This and the impedance are None where there is no study, and this for a source of 0 Ω too."""


@dataclass(frozen=True, repr=False)
class Measurements:
    """A nonlinear netlist lacks the figures of `study`, unless its models were fitted."""

    name: str
    circuit: Circuit
    """Of a nonlinear netlist, only the linear part."""
    models: tuple[str, ...]
    """The netlist's subcircuits that were taken for models of devices, and so hold no parts."""
    checked_with: str
    mask: Mask | None
    verdict: Verdict | None
    curves: Curves
    cutoff_hz: tuple[float, ...]
    peak: tuple[float, float]
    """Its frequency in Hz and its gain in dB."""
    study: Study | None
    """None for a nonlinear netlist whose models were not fitted."""
    ranking: tuple[PartRank, ...]
    warnings: tuple[str, ...]
    target_yield: float | None = None
    at: Sensitivity | None = None
    yield_estimate: YieldEstimate | None = None
    time: TimeResponse | None = None
    notes: tuple[str, ...] = ()
    """Which of the netlist's resistors were taken for the source and the load."""
    origin: Record | Path | None = None
    """What was analyzed."""
    mode_conversion: ModeConversion | None = None
    """Of a linear circuit with a spec, whose ports are both balanced."""
    large_signal: LargeSignal | None = None
    """Of a linear circuit with op-amps, whose spec states `signal`."""
    models_fitted: bool = False
    """Whether `study` and the yield come from a small-signal fit of the nonlinear models."""
    trimming: Trimming | None = None
    """Of a design whose spec allows it."""
    bench: BenchCheck | None = None
    """Of a design that is judged just as it was made."""

    @property
    def outcome(self) -> Outcome | None:
        figures = self.large_signal, self.target_yield, self.yield_estimate, self.trimming, self.bench
        return Outcome(self.verdict, self.checked_with, *figures) if self.verdict else None

    @property
    def meets_spec(self) -> bool | None:
        """None where there is no spec."""
        return self.outcome.meets_spec if self.outcome else None

    @property
    def measured(self) -> dict[str, float]:
        return self.verdict.measured if self.verdict else {}

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.circuit.parts

    @property
    def sensitivity(self) -> Sensitivity | None:
        return self.study.sensitivity if self.study else None

    @property
    def margins(self) -> tuple[MarginBudget, ...]:
        return self.study.budgets if self.study else ()

    @property
    def stages(self) -> tuple[StageSensitivity, ...]:
        return self.study.stages if self.study else ()

    @property
    def drift(self) -> tuple[Drift, ...]:
        return self.study.drift if self.study else ()

    @property
    def noise(self) -> Noise | None:
        return self.study.noise if self.study else None

    @property
    def step(self) -> StepResponse | None:
        return self.study.step if self.study else None
