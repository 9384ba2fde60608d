"""The one judgement of a whole circuit against its spec. Everything that shows a design's verdict makes one."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial

from synth.analysis.large_signal import LargeSignal, large_signal_of
from synth.analysis.montecarlo.estimate import YieldEstimate
from synth.analysis.montecarlo.sampling import estimate_yield
from synth.analysis.soundness import Soundness, limit_between, soundness_of
from synth.analysis.sweep import check_builtin
from synth.approximation.approximation import Ideal
from synth.circuit.catalogue import rails_of
from synth.circuit.circuit import Circuit
from synth.circuit.conditions import bench_condition
from synth.circuit.grades import with_closest_sold
from synth.export.record import MOST_BOARDS, BenchCheck, BenchYield, Outcome
from synth.export.summary import misses
from synth.mask.mask import Mask, Verdict
from synth.pipeline.problem import is_textbook
from synth.realization.topology import top_edge_hz
from synth.spec.keys import Spec
from synth.spice.check import Checked, check
from synth.spice.maker import MakerModel
from synth.tuning.tolerances import samples_for
from synth.tuning.trimming.planning import plan_trimming
from synth.tuning.trimming.procedure import Trimming

Progress = Callable[[int, int, str], object]
"""Called with the steps done, their total and a text."""

_MOST_BENCH_SAMPLES, _QUICK_SAMPLES = 20_000, 500
"""Assumed parts deserve no closer estimate than the first gives. The second tells whether most boards fail."""
_BEST_Q, _FASTEST, _SMALLEST = 2e3, 1e3, 1e-3
"""The ends of the search for what would do: a Q, and factors on the bench's own figures."""

# The circuit that wins the ranking is judged once more, in ngspice, and need not be sampled again for that.
_kept_yield = lru_cache(maxsize=32)(estimate_yield)
_kept_trimming = lru_cache(maxsize=8)(plan_trimming)


@dataclass(frozen=True)
class Judgement:
    """A circuit with all its parts, its supply's too. Each finding is worked out when it is first asked for."""

    spec: Spec
    """With the family and the topology named."""
    ideal: Ideal
    mask: Mask
    circuit: Circuit
    engine: str | None = "builtin"
    """What gives the verdict. None is the first simulator that is installed."""
    maker: MakerModel | None = None
    progress: Progress | None = field(default=None, compare=False)

    @cached_property
    def checked(self) -> Checked:
        return check(self.circuit, self.mask, engine=self.engine, title=self.spec.name, maker=self.maker)

    @property
    def verdict(self) -> Verdict:
        return self.checked.verdict

    @cached_property
    def outcome(self) -> Outcome:
        """Gather just those findings that decide whether the spec is met."""
        spec = self.spec
        found = Outcome(self.verdict, large_signal=self.large_signal if spec.signal else None)
        if spec.target_yield and self.verdict.meets_spec:
            return replace(found, target_yield=spec.target_yield, estimate=self.yield_estimate, trimming=self.trimming)
        return found

    @property
    def meets_spec(self) -> bool:
        return self.outcome.meets_spec

    @property
    def full_outcome(self) -> Outcome:
        """Add the findings that tell whether most boards will meet the spec too."""
        return replace(self.outcome, estimate=self.yield_estimate, trimming=self.trimming, bench=self.bench)

    @cached_property
    def large_signal(self) -> LargeSignal | None:
        if not self.circuit.opamps:
            return None
        return large_signal_of(self.circuit, self.mask, rails_of(self.spec), self.spec.signal)

    @cached_property
    def yield_estimate(self) -> YieldEstimate | None:
        """None where the spec asks for no samples."""
        return self._yield_of(self.circuit, samples_for(self.spec))

    @cached_property
    def trimming(self) -> Trimming | None:
        return trimming_for(self.spec, self.circuit, self.mask) if self.verdict.meets_spec else None

    @cached_property
    def needs_trimming(self) -> bool:
        """Whether fixed parts cannot give a yield. It is not asked of a design that was left no margin on purpose."""
        spec, estimate = self.spec, self.yield_estimate
        if spec.trim or is_textbook(spec) or not (estimate and self.verdict.meets_spec):
            return False
        is_resonant = self.ideal.band in ("bandpass", "bandstop")
        had_the_choice = spec.prefer == "yield" and not spec.order and spec.margin == "balanced"
        if estimate.estimate >= MOST_BOARDS or not (is_resonant or had_the_choice):
            return False
        closest = self._yield_of(with_closest_sold(self.circuit), min(estimate.samples, _QUICK_SAMPLES))
        return closest is not None and closest.estimate < MOST_BOARDS

    @cached_property
    def on_bench(self) -> Circuit:
        """The same parts, with ordinary real models wherever the spec is silent."""
        return bench_condition(self.circuit, self.spec, top_edge_hz(self.spec, self.ideal)).applied_to(self.circuit)

    @cached_property
    def soundness(self) -> Soundness | None:
        """Loading, peaks and oscillation on the bench. None for a passive filter."""
        return soundness_of(self.on_bench, self.mask) if self.circuit.opamps else None

    @property
    def oscillates(self) -> bool:
        return bool(self.soundness and self.soundness.oscillates_at)

    @property
    def misses_on_bench(self) -> bool:
        return not check_builtin(self.on_bench, self.mask).meets_spec

    @property
    def meets_on_bench(self) -> bool:
        return not (self.misses_on_bench or self.oscillates)

    @cached_property
    def bench_yield(self) -> YieldEstimate | None:
        return self._yield_of(self.on_bench, min(samples_for(self.spec), _MOST_BENCH_SAMPLES))

    @cached_property
    def bench(self) -> BenchCheck | None:
        """None where the mask is missed even as it is stated."""
        if not self.verdict.meets_spec:
            return None
        verdict, sound, estimate = check_builtin(self.on_bench, self.mask), self.soundness, self.bench_yield
        missed = misses(verdict)
        if sound and sound.oscillates_at and verdict.stable:
            missed.append(f"it oscillates at {sound.oscillates_at:g} times the typical gain-bandwidth")
        assumed = _assumed_keys(self.circuit, self.on_bench)
        share = BenchYield(estimate.estimate, estimate.low, estimate.high, estimate.samples) if estimate else None
        return BenchCheck(
            meets_spec=self.meets_on_bench,
            yield_estimate=share,
            conditions=assumed,
            misses=tuple(missed),
            measured=verdict.measured,
            needs={} if verdict.meets_spec else _what_would_do(self.on_bench, self.mask, assumed),
            redesign=None,
            input_ohm=sound.input_ohm if sound else None,
            opamp_load_ohm=sound.load_ohm if sound else {},
        )

    def _yield_of(self, circuit: Circuit, samples: int) -> YieldEstimate | None:
        if not samples:
            return None
        seed, distribution, tell = self.spec.seed, self.spec.distribution, self.progress
        if not tell or samples <= _MOST_BENCH_SAMPLES:
            return _kept_yield(circuit, self.mask, samples=samples, seed=seed, distribution=distribution)
        estimate = partial(estimate_yield, samples=samples, seed=seed, distribution=distribution)
        return estimate(circuit, self.mask, progress=lambda done, total: tell(done, total, "Estimating yield"))


def trimming_for(spec: Spec, circuit: Circuit, mask: Mask) -> Trimming | None:
    """Plan the alignment that the spec allows. None if it allows none, or if none would raise the yield."""
    return _kept_trimming(
        circuit, mask, spec.trim, samples=spec.samples, seed=spec.seed, distribution=spec.distribution, spec=spec
    )


def _assumed_keys(stated: Circuit, on_bench: Circuit) -> dict[str, float]:
    """Return what the bench adds, as the keys of a spec that would state it."""

    def keys_of(circuit: Circuit) -> dict[str, float | None]:
        opamp = circuit.models.opamp
        return {
            "inductor_q": circuit.models.inductor_q,
            "source": circuit.source_ohm,
            "opamp_gbw": opamp.gbw_hz,
            "opamp_gain": round(20 * math.log10(opamp.gain), 6),
            "opamp_rout": opamp.rout_ohm,
            "opamp_second_pole": opamp.second_pole_hz,
            "opamp_cin": opamp.cin_f,
        }

    own = keys_of(stated)
    return {key: value for key, value in keys_of(on_bench).items() if value is not None and value != own[key]}


def _what_would_do(on_bench: Circuit, mask: Mask, assumed: dict[str, float]) -> dict[str, float]:
    """Find the one figure of the bench, if there is one, with which these very values meet the mask."""
    models, opamp = on_bench.models, on_bench.models.opamp
    pole_ratio = (opamp.second_pole_hz or 0) / (opamp.gbw_hz or 1)
    changes: dict[str, Callable[[float], Circuit]] = {
        "inductor_q": lambda q: replace(on_bench, models=replace(models, inductor_q=q)),
        "opamp_gbw": lambda hz: on_bench.with_opamp(replace(opamp, gbw_hz=hz, second_pole_hz=pole_ratio * hz)),
        "source": on_bench.with_source,
        "opamp_cin": lambda farads: on_bench.with_opamp(replace(opamp, cin_f=farads)),
        "opamp_second_pole": lambda hz: on_bench.with_opamp(replace(opamp, second_pole_hz=hz)),
    }

    def meets(key: str, figure: float) -> bool:
        return check_builtin(changes[key](figure), mask).meets_spec

    for key in (key for key in changes if key in assumed):
        factor = _SMALLEST if key in ("source", "opamp_cin") else _FASTEST
        best = _BEST_Q if key == "inductor_q" else factor * assumed[key]
        if limit := limit_between(partial(meets, key), assumed[key], best):
            return {key: limit}
    return {}
