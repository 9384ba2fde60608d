"""What the parts' values do to a bench, found by running it again and again in ngspice: sensitivity and yield."""

import math
import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np

from synth.analysis.budget import PartRank, each_way, rank_by_gain, rank_by_margin, values_at_limits
from synth.analysis.montecarlo.draws import chunk_count, draw_chunk
from synth.analysis.montecarlo.estimate import Envelope, Tally, YieldEstimate, hidden_spikes, left_out_of, summarise
from synth.analysis.montecarlo.oscillation import StabilityScreen
from synth.analysis.montecarlo.sampling import ENVELOPE_SAMPLES, envelope_grid
from synth.analysis.sensitivity import Sensitivity
from synth.arrays import Floats, decibels
from synth.mask.curves import Probe
from synth.mask.mask import Mask, Verdict
from synth.spice.engine import Engine, end_every_run
from synth.spice.figures import Segment, frequencies_of, mask_segments, segments_through
from synth.spice.simulate import Simulation, simulate
from synth.spice.writer import Bench

_STEP = 1e-5
"""Of a value's or a frequency's logarithm, each way. It leaves five digits at a Q of 300."""
_SETS_A_RUN = {True: 100, False: 10}
"""By whether the bench is linear: few enough to end well within the time limit."""
_COARSE_POINTS = 25


@dataclass(frozen=True)
class Variation:
    engine: Engine
    bench: Bench
    executor: Executor | None = None
    workers: int | None = None

    def sensitivity_at(self, frequencies_hz: Sequence[float]) -> Sensitivity:
        """By central differences. Frequencies must be above zero."""
        circuit, frequencies = self.bench.circuit, np.array(frequencies_hz)
        segments = [Segment(f * (1 - _STEP), f * (1 + _STEP), 3) for f in frequencies]
        values = circuit.values * np.exp(each_way(np.full(len(circuit.parts), _STEP)))
        gain = np.vstack([each.gain for _, each in self._responses(segments, values)]).reshape(len(values), -1, 3)
        # An exact null has no logarithm. Its changes read 0, as they do in the built-in solver.
        alive = np.where(np.all(abs(gain) > 1e-150, axis=(0, 2))[:, None], gain, 1)
        delay = -np.angle(alive[..., 2] / alive[..., 0]) / (4 * math.pi * _STEP * frequencies)
        relative = np.log(np.divide(*np.split(alive[1:, :, 1], 2))) / (2 * _STEP)
        of_delay = np.subtract(*np.split(delay[1:], 2)) / (2 * _STEP)
        refs = tuple(part.ref for part in circuit.parts)
        return Sensitivity(refs, frequencies, gain[0, :, 1], delay[0], relative.real, relative.imag, of_delay)

    def rank_by_margin(self, mask: Mask, nominal: Verdict) -> tuple[PartRank, ...]:
        """The parts, first the one that uses most of a margin when it alone is at its worse limit."""
        probe = _probe(mask, nominal)
        responses = self._responses(segments_through(probe.frequencies_hz), values_at_limits(self.bench.circuit))
        margins = np.hstack([_margins(mask, probe, each) for _, each in responses])
        used = np.maximum(0, margins[:, :1] - np.minimum(*np.split(margins[:, 1:], 2, axis=1)))
        return rank_by_margin(self.bench.circuit, mask, margins[:, 0], used)

    def rank_by_gain(self, passing_hz: Floats) -> tuple[PartRank, ...]:
        """The parts, first the one that moves the gain most at these frequencies."""
        responses = self._responses([Segment(f, f) for f in passing_hz], values_at_limits(self.bench.circuit))
        return rank_by_gain(self.bench.circuit, np.vstack([each.gain for _, each in responses]))

    def estimate_yield(
        self,
        mask: Mask,
        nominal: Verdict,
        *,
        samples: int,
        seed: int,
        distribution: str,
        progress: Callable[[int, int], object] | None = None,
    ) -> YieldEstimate:
        """Estimate the yield from the very circuits that the built-in solver draws from this seed."""
        circuit, probe, started = self.bench.circuit, _probe(mask, nominal), time.perf_counter()
        segments = segments_through(probe.frequencies_hz)
        screen = StabilityScreen(circuit, mask.centre_hz) if self.bench.is_linear else None
        total, curves = Tally(0, 0, (0,) * len(mask.requirements)), []
        for chunk in range(chunk_count(samples)):
            drawn = draw_chunk(circuit, chunk, samples=samples, seed=seed, distribution=distribution)
            for values, response in self._responses(segments, drawn):
                met = mask.is_met(_margins(mask, probe, response))
                passed = np.asarray(met.all(axis=0))
                if screen:
                    unstable = screen.count_unstable(values, passed)
                else:
                    unstable = 0 if nominal.stable else int(passed.sum())
                if total.samples < ENVELOPE_SAMPLES:
                    curves.append(decibels(response.gain))
                total += Tally.of(met, unstable)
                if progress:
                    progress(total.samples, samples)
        grid, first = np.unique(response.frequencies_hz, return_index=True)
        shown = np.isin(grid, envelope_grid(mask, grid))
        unseen = ("spread of nonlinear devices", "oscillation of a sample whose nominal is stable")
        hidden = hidden_spikes(circuit, mask) if screen else unseen
        return summarise(
            total,
            mask,
            Envelope.of(grid[shown], np.vstack(curves)[:, first[shown]]),
            frequencies=len(grid),
            seconds=time.perf_counter() - started,
            seed=seed,
            distribution=distribution,
            left_out=(*hidden, *left_out_of(circuit)),
        )

    def _responses(self, segments: list[Segment], values: Floats) -> Iterator[tuple[Floats, Simulation]]:
        size = _SETS_A_RUN[self.bench.is_linear]
        blocks = [values[start : start + size] for start in range(0, len(values), size)]
        with self._pool() as pool:
            yield from zip(blocks, pool.map(partial(simulate, self.engine, self.bench, segments), blocks), strict=True)

    @contextmanager
    def _pool(self) -> Iterator[Executor]:
        if self.executor:
            yield self.executor
            return
        # Threads will do, since each only waits for its ngspice.
        threads = ThreadPoolExecutor(self.workers or os.cpu_count())
        try:
            yield threads
        except (KeyboardInterrupt, SystemExit):
            threads.shutdown(wait=False, cancel_futures=True)
            end_every_run()
            raise
        finally:
            threads.shutdown(cancel_futures=True)


def _probe(mask: Mask, nominal: Verdict) -> Probe:
    """Few sweeps, since each costs an operating point; and the places where the nominal circuit is tightest."""
    grid = frequencies_of(mask_segments(mask, _COARSE_POINTS, coarse=True))
    return mask.probe(np.union1d(grid, [check.at_hz for check in nominal.checks]))


def _margins(mask: Mask, probe: Probe, found: Simulation) -> Floats:
    return mask.margins(mask.ranges(probe.read(found.response)))
