"""The curves that a page's plots share, with the mask that they are drawn on."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

import numpy as np

from synth.analysis.edges import continuous_phase_deg
from synth.analysis.montecarlo.estimate import Envelope, YieldEstimate
from synth.analysis.sweep import pole_grid
from synth.approximation.transfer import TransferFunction
from synth.approximation.two_way import SIDES
from synth.arrays import Complexes, Flags, Floats, decibels
from synth.circuit.circuit import Circuit
from synth.circuit.rewiring import seen_at
from synth.export.plots.chart import Spread, Views, curve_views, mask_views
from synth.export.record import Record
from synth.mask.mask import Check, Mask, Verdict
from synth.mask.requirement import Requirement
from synth.solver.accurate import Solver
from synth.solver.poles import circuit_poles

_DENSITY = 6.0
_SHARP_DB = 0.5
"""A dip this far below its neighbours is a notch that lies between the points."""
_DEEPENINGS = 3
_Limit = TypeVar("_Limit", bound=Requirement)
_BETWEEN = np.linspace(0, 1, 10)[1:-1, None]


class Curve(Protocol):
    """A response, whoever computed it."""

    @property
    def frequencies_hz(self) -> Floats: ...
    @property
    def gain_db(self) -> Floats: ...
    @property
    def phase_deg(self) -> Floats: ...
    @property
    def delay_s(self) -> Floats: ...


@dataclass(frozen=True)
class Trace:
    label: str
    frequencies_hz: Floats
    gain_db: Floats
    phase_deg: Floats
    delay_s: Floats
    return_loss_db: Floats | None = None
    input_ohm: Floats | None = None
    output: int = 0

    def phase_at(self, frequency_hz: float) -> float:
        return float(np.interp(frequency_hz, self.frequencies_hz, self.phase_deg))


@dataclass(frozen=True)
class PlotData:
    traces: tuple[Trace, ...]
    views: Views
    mask: Mask | None
    peaks_db: tuple[float, ...]
    """For each output, the level that its limits hang from."""
    misses: tuple[Check, ...] = ()
    """Those of the first trace of each output."""
    spread: Spread | None = None
    level: float = 1.0
    """The factor that takes the ideal response to the built one's level. It is negative if the circuit inverts."""

    @property
    def is_two_way(self) -> bool:
        return len(self.peaks_db) > 1

    def limits(self, kind: type[_Limit], *, guards: bool = False) -> Sequence[_Limit]:
        return self.mask.of(kind, guards=guards) if self.mask else ()

    def passing(self, trace: Trace) -> Flags:
        return _own_views(self.views, trace.output, len(self.peaks_db)).passing(trace.frequencies_hz)


def design_plot_data(record: Record) -> PlotData:
    """Take the circuit as built; and where it has one output, the ideal response at its level and its polarity."""
    linear = record.circuit, circuit_poles(record.circuit, record.mask.centre_hz)
    data = analysis_plot_data(None, linear, record.mask, record.verdict, record.yield_estimate, "built")
    if data.is_two_way:
        return data
    (built,), views, function = data.traces, data.views, record.approximation.transfer_function
    ideal, passing = _function_trace("ideal", function, views), data.passing(built)
    # The median, so that a bump or a droop at the edge shows as one, and does not move the whole curve.
    shift_db = float(np.median(built.gain_db[passing] - function.gain_db(built.frequencies_hz[passing])))
    half_turns = round((built.phase_at(views.reference_hz) - ideal.phase_at(views.reference_hz)) / 180)
    ideal = replace(ideal, gain_db=ideal.gain_db + shift_db, phase_deg=ideal.phase_deg + 180 * half_turns)
    return replace(data, traces=(built, ideal), level=(-1) ** abs(half_turns) * 10 ** (shift_db / 20))


def analysis_plot_data(
    curve: Curve | None,
    linear: tuple[Circuit, Complexes] | None,
    mask: Mask | None,
    verdict: Verdict | None,
    estimate: YieldEstimate | None,
    label: str = "nominal",
) -> PlotData:
    """Solve a linear circuit, which comes with its poles, where the plots need it; or else take the curve as it is."""
    misses = verdict.misses if verdict else ()
    if mask:
        views = mask_views(mask, [miss.at_hz for miss in misses])
    else:
        assert curve
        views = curve_views(curve.frequencies_hz, curve.gain_db)
    traces = tuple(_circuit_traces(label, *linear, views)) if linear else ()
    if curve and not linear:
        traces = (Trace(label, curve.frequencies_hz, curve.gain_db, curve.phase_deg, curve.delay_s),)
    peaks_db = tuple(_peak_db(trace, _own_views(views, trace.output, len(traces))) for trace in traces)
    spread = _spread(estimate.envelope) if estimate and len(traces) < 2 else None
    return PlotData(traces, views, mask, peaks_db or (verdict.peak_db if verdict else 0.0,), misses, spread)


def function_plot_data(
    mask: Mask, curves: Sequence[tuple[str, TransferFunction]], verdict: Verdict | None = None
) -> PlotData:
    misses = verdict.misses if verdict else ()
    views = mask_views(mask, [miss.at_hz for miss in misses])
    traces = tuple(_function_trace(label, function, views) for label, function in curves)
    return PlotData(traces, views, mask, (max((_peak_db(trace, views) for trace in traces), default=0.0),), misses)


def _spread(envelope: Envelope) -> Spread | None:
    label = f"percentiles {envelope.percentiles[0]:g}–{envelope.percentiles[-1]:g}"
    curves = envelope.frequencies_hz, envelope.gain_db[0], envelope.gain_db[-1]
    return Spread(label, *map(np.array, curves)) if envelope.samples else None


def _own_views(views: Views, output: int, outputs: int) -> Views:
    """Of two outputs, each has one of the passbands."""
    return replace(views, passbands=(views.passbands[output],)) if outputs > 1 else views


def _peak_db(trace: Trace, views: Views) -> float:
    return float(trace.gain_db[views.passing(trace.frequencies_hz)].max())


def _circuit_traces(label: str, circuit: Circuit, poles: Complexes, views: Views) -> Iterator[Trace]:
    """Yield a trace for each output, all on the same frequencies."""
    solvers = [Solver(seen_at(circuit, output), views.span_hz) for output in range(len(circuit.outputs))]
    frequencies = _frequencies(lambda at: decibels(solvers[0].at(at).gain), poles, views)
    for output, solver in enumerate(solvers):
        solution, name = solver.at(frequencies), f"{SIDES[output]} side" if len(solvers) > 1 else label
        trace = _trace(name, frequencies, solution.gain, solution.delay, _own_views(views, output, len(solvers)))
        loss_db = -decibels(solution.reflection) if circuit.source_ohm else None
        yield replace(trace, return_loss_db=loss_db, input_ohm=abs(solution.response.input_ohm), output=output)


def _function_trace(label: str, function: TransferFunction, views: Views) -> Trace:
    frequencies = _frequencies(function.gain_db, np.array(function.poles), views)
    return _trace(label, frequencies, function.response(frequencies), function.group_delay(frequencies), views)


def _trace(label: str, frequencies_hz: Floats, gain: Complexes, delay_s: Floats, views: Views) -> Trace:
    phase_deg = continuous_phase_deg(frequencies_hz, np.angle(gain), delay_s)
    turns = math.ceil(np.interp(views.reference_hz, frequencies_hz, phase_deg) / 360 - 0.5)
    return Trace(label, frequencies_hz, decibels(gain), phase_deg - 360 * turns, delay_s)


def _frequencies(gain_db_at: Callable[[Floats], Floats], poles: Complexes, views: Views) -> Floats:
    """Close enough for a smooth line in every view, and closer still around each notch, to show its depth."""
    frequencies = np.union1d(views.frequencies_hz(), pole_grid(poles, *views.span_hz, _DENSITY))
    gain_db = gain_db_at(frequencies)
    for _ in range(_DEEPENINGS):
        rise = np.diff(gain_db)
        dips = np.flatnonzero((rise[:-1] < 0) & (rise[1:] > 0) & (rise[1:] - rise[:-1] > _SHARP_DB))
        if not dips.size:
            break
        extra = (frequencies[dips] + _BETWEEN * (frequencies[dips + 2] - frequencies[dips])).ravel()
        frequencies, order = np.unique(np.concatenate([frequencies, extra]), return_index=True)
        gain_db = np.concatenate([gain_db, gain_db_at(extra)])[order]
    return frequencies
