"""From the margins of sampled circuits to a yield estimate, whichever engine simulated them."""

import math
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from synth.analysis.sweep import stopband_resonances_hz
from synth.arrays import Flags, Floats
from synth.circuit.circuit import Circuit
from synth.circuit.graph import has_drawn_loss
from synth.mask.mask import Mask

PERCENTILES = (1.0, 50.0, 99.0)
STABILITY = "stability"
"""Among the failures: the samples that meet the mask and oscillate."""

_Z_95 = 1.959963984540054


@dataclass(frozen=True)
class Tally:
    """Counts of samples. They are whole numbers, so their sum is the same in any order."""

    samples: int
    passed: int
    misses: tuple[int, ...]
    """In the order of the mask's requirements. One sample may miss several."""
    unstable: int = 0

    @classmethod
    def of(cls, met: Flags, unstable: int = 0) -> Self:
        """From `Mask.is_met`, requirements × samples. `unstable` of those that meet the mask fail all the same."""
        misses = tuple(len(row) - int(np.count_nonzero(row)) for row in met)
        return cls(met.shape[1], int(np.count_nonzero(met.all(axis=0))) - unstable, misses, unstable)

    def __add__(self, other: "Tally") -> "Tally":
        misses = tuple(a + b for a, b in zip(self.misses, other.misses, strict=True))
        return Tally(self.samples + other.samples, self.passed + other.passed, misses, self.unstable + other.unstable)


@dataclass(frozen=True)
class Envelope:
    """Percentiles of the gain at each frequency, rounded to what a plot can show."""

    frequencies_hz: tuple[float, ...]
    percentiles: tuple[float, ...]
    gain_db: tuple[tuple[float, ...], ...]
    """Percentiles × frequencies."""
    samples: int

    @classmethod
    def of(cls, frequencies_hz: Floats, gain_db: Floats) -> Self:
        """From gains that are samples × frequencies."""
        # Sorting each frequency's own row is several times faster than numpy's percentile.
        ranked = np.sort(np.ascontiguousarray(gain_db[np.isfinite(gain_db).all(axis=1)].T))
        count = ranked.shape[1]
        if not count:
            return cls((), PERCENTILES, ((),) * len(PERCENTILES), 0)
        curves = [ranked[:, round(percent / 100 * (count - 1))].round(4) for percent in PERCENTILES]
        frequencies = tuple(float(f"{frequency:.8g}") for frequency in frequencies_hz)
        return cls(frequencies, PERCENTILES, tuple(tuple(curve.tolist()) for curve in curves), count)


@dataclass(frozen=True)
class YieldEstimate:
    """Shares are fractions of 1."""

    estimate: float
    low: float
    high: float
    """The 95% Wilson interval."""
    samples: int
    frequencies: int
    """Points judged in each sample."""
    seconds: float
    """The sampling alone, with any compiling."""
    seed: int
    distribution: str
    failures: dict[str, float]
    """The share of samples that miss each requirement, by its label."""
    envelope: Envelope
    left_out: tuple[str, ...]
    """What the model does not vary or does not know."""

    def as_json(self) -> dict[str, Any]:
        envelope = self.envelope
        curves = {
            "frequencies_hz": list(envelope.frequencies_hz),
            "percentiles": list(envelope.percentiles),
            "gain_db": [list(curve) for curve in envelope.gain_db],
            "samples": envelope.samples,
        }
        return {**asdict(self), "envelope": curves, "left_out": list(self.left_out)}


def wilson_interval(passed: int, samples: int) -> tuple[float, float]:
    """The 95% score interval, which stays meaningful when all samples pass or none does."""
    spread = _Z_95 * math.sqrt(passed * (samples - passed) / samples + _Z_95**2 / 4)
    low, high = ((passed + _Z_95**2 / 2 + sign * spread) / (samples + _Z_95**2) for sign in (-1, 1))
    return (low if passed else 0.0), (high if passed < samples else 1.0)


def summarise(
    tally: Tally,
    mask: Mask,
    envelope: Envelope,
    *,
    frequencies: int,
    seconds: float,
    seed: int,
    distribution: str,
    left_out: tuple[str, ...],
) -> YieldEstimate:
    counts = {need.label: misses for need, misses in zip(mask.requirements, tally.misses, strict=True)}
    if tally.unstable:
        counts[STABILITY] = tally.unstable
    return YieldEstimate(
        tally.passed / tally.samples,
        *wilson_interval(tally.passed, tally.samples),
        samples=tally.samples,
        frequencies=frequencies,
        seconds=seconds,
        seed=seed,
        distribution=distribution,
        failures={label: count / tally.samples for label, count in counts.items()},
        envelope=envelope,
        left_out=left_out,
    )


def hidden_spikes(circuit: Circuit, mask: Mask) -> tuple[str, ...]:
    """An entry for `left_out` if a linear circuit rings sharply inside a stopband.

    Nominal values may hide such a mode from the ports. Each sample uncovers it at a place of its own.
    """
    if not circuit.tolerances.any() or not stopband_resonances_hz(circuit, mask).size:
        return ()
    advice = " (state a real inductor_q, which damps them)" if any(part.kind == "L" for part in circuit.parts) else ""
    return (f"stopband spikes too narrow for the grid, from resonances with almost no loss{advice}",)


def left_out_of(circuit: Circuit) -> tuple[str, ...]:
    """What a yield of this circuit does not account for."""
    models, inductors = circuit.models, [part for part in circuit.parts if part.kind == "L"]
    lossless = [part.ref for part in inductors if not circuit.model_of(part).q and not has_drawn_loss(circuit, part)]
    reasons = {
        "correlation between parts from one reel": True,
        "temperature and ageing": True,
        "spread of the source and load resistance": circuit.source_ohm or circuit.load_ohm,
        "inductor loss" + (f" in {', '.join(lossless)}" if len(lossless) < len(inductors) else ""): lossless,
        "spread of Q, self-resonance and stray capacitance": (
            models.stray_f or any(model.q or model.srf_hz for model in map(circuit.model_of, circuit.parts))
        ),
        "the op-amps' finite gain and bandwidth": circuit.opamps and models.opamp.is_ideal,
        "spread of the op-amps' gain and bandwidth": circuit.opamps and not models.opamp.is_ideal,
        "spread of controlled sources, couplings and elements inside models": circuit.elements,
        "the board's own parasitics": True,
    }
    return tuple(text for text, applies in reasons.items() if applies)
