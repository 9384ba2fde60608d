"""Yield by Monte Carlo: the share of circuits, drawn within their parts' tolerances, that meet a mask."""

import os
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import accumulate, islice
from operator import add

import numpy as np

from synth.analysis.montecarlo.draws import chunk_count, draw_chunk
from synth.analysis.montecarlo.estimate import Envelope, Tally, YieldEstimate, hidden_spikes, left_out_of, summarise
from synth.analysis.montecarlo.kernel import Kernel, checked_kernel, example_count
from synth.analysis.montecarlo.oscillation import StabilityScreen
from synth.analysis.sweep import critical_frequencies, study_grid
from synth.analysis.transient import corrected
from synth.arrays import Floats, decibels
from synth.cancellation import checkpoint
from synth.circuit.circuit import Circuit
from synth.errors import InputError
from synth.mask.curves import Probe
from synth.mask.mask import Mask
from synth.solver.accurate import solve
from synth.solver.fast import FastSolver, ProbeSolver
from synth.spec.keys import MAX_SAMPLES

Progress = Callable[[int, int], object]

ENVELOPE_SAMPLES = 1000
_DENSITY = 6.0
_BESIDE_EXTREMES = np.arange(-2, 2, 0.25)
"""In steps of the grid."""
_ENVELOPE_POINTS = 100
_TRANSITION_POINTS = 12
_POINTS_AT_ONCE = 1 << 16
_INTERPOLATE_FROM_SAMPLES = 1000
_COMPILE_FROM_SAMPLES = 40_000
"""From about here on, each saves more time than it takes to set up."""
_EXAMPLES_SEED = 0
"""A kernel is fitted to the same examples whatever the run's seed, so that runs can share it."""
_KEPT = 16
"""Circuits whose setting up is kept: several candidates, each under a few conditions."""
_MOST_CHUNKS_A_TASK = 32
_LEAST_TASKS = 64
"""Enough to keep the workers evenly busy and a progress bar moving."""
_MOST_IN_FLIGHT = 1024
"""An executor does not tell its size. This fills a large cluster, and a waiting task holds no samples."""


def estimate_yield(
    circuit: Circuit,
    mask: Mask,
    *,
    samples: int,
    seed: int,
    distribution: str = "uniform",
    frequencies_hz: Floats | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> YieldEstimate:
    """Draw `samples` circuits and judge each by the mask and for stability.

    The work goes to `executor`, or else to threads. `workers` is how many of either to keep busy: by default all of
    the executor, or a thread a core. The result depends on neither.
    `progress` is called with the samples done and their total.
    """
    _check_counts(samples, seed, workers)
    grid = _default_grid(circuit, mask) if frequencies_hz is None else _judged_points(frequencies_hz, mask)
    first = draw_chunk(circuit, 0, samples=min(samples, ENVELOPE_SAMPLES), seed=seed, distribution=distribution)
    shown = envelope_grid(mask, grid)
    envelope = Envelope.of(shown, decibels(FastSolver(circuit, shown).solve(first).gains[0]))

    started = time.perf_counter()
    run = _Run(circuit, corrected(mask, circuit), tuple(grid.tolist()), samples, seed, distribution)
    total = Tally(0, 0, (0,) * len(mask.requirements))
    with closing(_tallies(run, executor, workers)) as tallies:
        for tally in tallies:
            checkpoint()
            total += tally
            if progress:
                progress(total.samples, samples)
    return summarise(
        total,
        mask,
        envelope,
        frequencies=len(grid),
        seconds=time.perf_counter() - started,
        seed=int(seed),
        distribution=distribution,
        left_out=(*hidden_spikes(circuit, mask), *left_out_of(circuit)),
    )


def envelope_grid(mask: Mask, judged_hz: Floats) -> Floats:
    """Few enough points to store with a design: some of those judged, the edges, and the gaps between the bands."""
    bands = sorted(mask.passbands + mask.stopbands, key=lambda band: band.low_hz)
    *covered_hz, top_hz = accumulate((band.high_hz for band in bands), max)
    ends = zip(covered_hz, (band.low_hz for band in bands[1:]), strict=True)
    gaps = [np.geomspace(low, high, _TRANSITION_POINTS) for low, high in ends if low < high]
    # Past the outermost bands, the points crowd towards them, where a skirt may lie.
    for edge_hz, end_hz in zip((bands[0].low_hz, top_hz), mask.span_hz, strict=True):
        gaps.append(edge_hz * (end_hz / edge_hz) ** np.linspace(0, 1, 3 * _TRANSITION_POINTS)[:-1] ** 3)
    thinned = judged_hz[:: -(-len(judged_hz) // _ENVELOPE_POINTS)]
    return np.unique(np.concatenate([thinned, mask.span_hz, *gaps]))


def _check_counts(samples: int, seed: int, workers: int | None) -> None:
    if not isinstance(samples, int | np.integer) or not 1 <= samples <= MAX_SAMPLES:
        raise InputError(f"samples: {samples!r} cannot be drawn; give a whole number from 1 to {MAX_SAMPLES:,}")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed: {seed!r} is no seed; give a whole number, 0 or more")
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers: {workers!r} cannot do the work; give 1 or more, or leave it out to use all cores")


@lru_cache(maxsize=_KEPT)
def _default_grid(circuit: Circuit, mask: Mask) -> Floats:
    """A peak that falls between two points raises the yield, so they lie closer around the nominal extremes."""
    grid = study_grid(circuit, mask, _DENSITY)
    probe = mask.probe(grid)
    nominal = probe.read(solve(circuit, probe.frequencies_hz).response)
    places = np.searchsorted(grid, critical_frequencies(mask, nominal))[:, None] + _BESIDE_EXTREMES
    return _judged_points(np.union1d(grid, np.interp(places, np.arange(len(grid)), grid)), mask)


def _judged_points(frequencies_hz: Floats, mask: Mask) -> Floats:
    """Those of the frequencies that lie in a band."""
    grid = np.unique(np.asarray(frequencies_hz, dtype=float))
    for band in mask.bands:
        if not band.holds(grid).any():
            raise InputError(
                f"frequencies_hz: none lies in the band from {band.low_hz:g} to {band.high_hz:g} Hz; "
                "add some there, or leave them out to have them chosen"
            )
    return np.asarray(grid[np.any([band.holds(grid) for band in mask.bands], axis=0)])


def _core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class _Run:
    """All that a worker needs, in a form that pickles and hashes."""

    circuit: Circuit
    mask: Mask
    frequencies_hz: tuple[float, ...]
    samples: int
    seed: int
    distribution: str


class _Sampler:
    """What is set up once in each process for a circuit and a mask, and serves any seed and number of samples."""

    def __init__(self, circuit: Circuit, mask: Mask, frequencies_hz: tuple[float, ...], distribution: str) -> None:
        self.circuit, self.mask, self.distribution = circuit, mask, distribution
        self.solver = ProbeSolver(circuit, Probe(mask.points_among(np.array(frequencies_hz)), is_rough=True))
        self.screen = StabilityScreen(circuit, mask.centre_hz)
        self._kernels: dict[bool, Kernel | None] = {}

    def kernel(self, samples: int) -> Kernel | None:
        """The kind depends on the run's length alone, so that earlier runs cannot change a result."""
        if samples < _INTERPOLATE_FROM_SAMPLES or not self.circuit.parts:
            return None
        compiled = samples >= _COMPILE_FROM_SAMPLES
        if compiled not in self._kernels:
            examples = self.draw(0, example_count(self.circuit), _EXAMPLES_SEED)
            self._kernels[compiled] = checked_kernel(self.solver, self.mask, examples, compiled=compiled)
        return self._kernels[compiled]

    def draw(self, chunk: int, samples: int, seed: int) -> Floats:
        return draw_chunk(self.circuit, chunk, samples=samples, seed=seed, distribution=self.distribution)

    def solved_margins(self, values: Floats) -> Floats:
        rows = max(1, _POINTS_AT_ONCE // len(self.solver.probe.frequencies_hz))
        blocks = (self.mask.ranges(self.solver.sweep(values[k : k + rows])) for k in range(0, len(values), rows))
        return np.concatenate([self.mask.margins(block) for block in blocks], axis=1)

    def tally(self, chunk: int, samples: int, seed: int) -> Tally:
        values, kernel = self.draw(chunk, samples, seed), self.kernel(samples)
        met = self.mask.is_met(self.mask.margins(kernel.ranges(values)) if kernel else self.solved_margins(values))
        return Tally.of(met, self.screen.count_unstable(values, np.asarray(met.all(axis=0))))


_kept_sampler = lru_cache(maxsize=_KEPT)(_Sampler)


def _sampler_for(run: _Run) -> _Sampler:
    return _kept_sampler(run.circuit, run.mask, run.frequencies_hz, run.distribution)


def _tally_chunks(run: _Run, chunks: range) -> Tally:
    sampler = _sampler_for(run)
    return reduce(add, (sampler.tally(chunk, run.samples, run.seed) for chunk in chunks))


def _tallies(run: _Run, executor: Executor | None, workers: int | None) -> Generator[Tally, None, None]:
    """The tally of each task, as it ends."""
    chunks = range(chunk_count(run.samples))
    size = min(max(1, len(chunks) // _LEAST_TASKS), _MOST_CHUNKS_A_TASK)
    tasks = (chunks[start : start + size] for start in chunks[::size])
    if executor is not None:
        yield from _submit(executor, run, tasks, 2 * workers if workers else _MOST_IN_FLIGHT)
        return
    workers = workers or _core_count()
    if workers == 1 or len(chunks) == 1:
        yield from (_tally_chunks(run, task) for task in tasks)
    else:
        # Threads need no `__main__` guard and may be started inside a worker process.
        _sampler_for(run).kernel(run.samples)
        with ThreadPoolExecutor(workers) as threads:
            yield from _submit(threads, run, tasks, 2 * workers)


def _submit(executor: Executor, run: _Run, tasks: Iterator[range], in_flight: int) -> Iterator[Tally]:
    pending: set[Future[Tally]] = set()
    try:
        while True:
            pending |= {executor.submit(_tally_chunks, run, task) for task in islice(tasks, in_flight - len(pending))}
            if not pending:
                return
            done, pending = wait(pending, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)
    finally:
        for future in pending:
            future.cancel()
