"""The curves that a page's plots share, with the mask that they are drawn on."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from synth.analysis.montecarlo.estimate import Envelope, YieldEstimate
from synth.analysis.phase import continuous_phase_deg
from synth.analysis.sweep import pole_grid
from synth.approximation.transfer import TransferFunction
from synth.arrays import Complexes, Floats, decibels
from synth.circuit.circuit import Circuit
from synth.export.plots.views import Views, curve_views, mask_views
from synth.export.record import Record
from synth.mask.curves import Curve as MaskCurve
from synth.mask.mask import Mask
from synth.mask.verdict import Check, Verdict
from synth.solver.accurate import Solver
from synth.solver.poles import circuit_poles

_DENSITY = 6.0
_SHARP_DB = 0.5
"""A dip this far below its neighbours is a notch that lies between the points."""
_DEEPENINGS = 3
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

    def phase_at(self, frequency_hz: float) -> float:
        return float(np.interp(frequency_hz, self.frequencies_hz, self.phase_deg))


@dataclass(frozen=True)
class PlotData:
    traces: tuple[Trace, ...]
    views: Views
    mask: Mask | None
    peak_db: float
    """The level that the mask's limits hang from."""
    misses: tuple[Check, ...] = ()
    """Those of the first trace."""
    envelope: Envelope | None = None
    level: float = 1.0
    """The factor that takes the ideal response to the built one's level. It is negative if the circuit inverts."""

    def missed_hz(self, kind: type[MaskCurve]) -> list[float]:
        """Where requirements on this kind of curve are missed."""
        return [miss.at_hz for miss in self.misses if isinstance(miss.requirement.curve, kind)]


def design_plot_data(record: Record) -> PlotData:
    """The circuit as built, and the ideal response moved to its level and its polarity."""
    misses = _misses(record.verdict)
    views = mask_views(record.mask, [miss.at_hz for miss in misses])
    built = _circuit_trace("built", record.circuit, views, circuit_poles(record.circuit, record.mask.centre_hz))
    function = record.approximation.transfer_function
    ideal = _function_trace("ideal", function, views)
    passing = views.passing(built.frequencies_hz)
    # The median, so that a bump or a droop at the edge shows as one, and does not move the whole curve.
    shift_db = float(np.median(built.gain_db[passing] - function.gain_db(built.frequencies_hz[passing])))
    half_turns = round((built.phase_at(views.reference_hz) - ideal.phase_at(views.reference_hz)) / 180)
    ideal = replace(ideal, gain_db=ideal.gain_db + shift_db, phase_deg=ideal.phase_deg + 180 * half_turns)
    envelope, level = _envelope(record.yield_estimate), (-1) ** abs(half_turns) * 10 ** (shift_db / 20)
    return PlotData((built, ideal), views, record.mask, _peak_db(built, views), misses, envelope, level)


def analysis_plot_data(
    curve: Curve | None,
    linear: tuple[Circuit, Complexes] | None,
    mask: Mask | None,
    verdict: Verdict | None,
    yield_estimate: YieldEstimate | None,
) -> PlotData | None:
    """Of a linear circuit with its poles, which is solved where the plots need it, or else of the curve as it is."""
    misses = _misses(verdict)
    if mask:
        views = mask_views(mask, [miss.at_hz for miss in misses])
    elif curve:
        views = curve_views(curve.frequencies_hz, curve.gain_db)
    else:
        return None
    traces = []
    if linear:
        traces.append(_circuit_trace("nominal", linear[0], views, linear[1]))
    elif curve:
        traces.append(Trace("nominal", curve.frequencies_hz, curve.gain_db, curve.phase_deg, curve.delay_s))
    peak_db = _peak_db(traces[0], views) if traces else verdict.peak_db if verdict else 0.0
    return PlotData(tuple(traces), views, mask, peak_db, misses if traces else (), _envelope(yield_estimate))


def function_plot_data(
    mask: Mask, curves: Sequence[tuple[str, TransferFunction]], verdict: Verdict | None = None
) -> PlotData:
    misses = _misses(verdict)
    views = mask_views(mask, [miss.at_hz for miss in misses])
    traces = tuple(_function_trace(label, function, views) for label, function in curves)
    return PlotData(traces, views, mask, max((_peak_db(trace, views) for trace in traces), default=0.0), misses)


def _misses(verdict: Verdict | None) -> tuple[Check, ...]:
    return verdict.misses if verdict else ()


def _envelope(estimate: YieldEstimate | None) -> Envelope | None:
    return estimate.envelope if estimate and estimate.envelope.samples else None


def _peak_db(trace: Trace, views: Views) -> float:
    return float(trace.gain_db[views.passing(trace.frequencies_hz)].max())


def _circuit_trace(label: str, circuit: Circuit, views: Views, poles: Complexes) -> Trace:
    solver = Solver(circuit, views.span_hz)
    frequencies = _frequencies(lambda at: decibels(solver.at(at).gain), poles, views)
    solution = solver.at(frequencies)
    trace = _trace(label, frequencies, solution.gain, solution.delay, views)
    return replace(trace, return_loss_db=-decibels(solution.reflection)) if circuit.source_ohm else trace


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
