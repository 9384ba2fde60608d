"""Where to look at a response so that nothing hides between the points, and the built-in check that looks there."""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np

from synth.analysis.transient import exact_peaks, peak_trace, transfer_step_response
from synth.approximation.transfer import TransferFunction
from synth.arrays import Complexes, Floats, Integers
from synth.circuit.circuit import Circuit
from synth.mask.curves import Band, Curve, Gain, Probe, Response, Step, Sweep, Trace, Valley
from synth.mask.mask import Mask, Verdict, judge
from synth.mask.quantities import Attenuation, InputImpedance, InsertionLoss, Overshoot, PassbandGain, ReturnLoss
from synth.solver.accurate import Solver
from synth.solver.network import KEPT
from synth.solver.poles import circuit_poles, is_stable

PEAK_DENSITY = 24.0
"""Points for each radian of phase: a resonance's peak is then missed by under 0.1%."""
_SMOOTH = 8.0
_FINE = 6.0
_REFINEMENTS = 4
_FLAT = 1e-4
"""As a share of a verdict's slack: a lower bump is rounding, or is already pinned down."""
_SPIKE_Q = 500.0
"""A resonance sharper than this moves by many times its width within the parts' tolerances."""
_AROUND_A_POLE = np.sinh(np.linspace(-12, 12, 41))
"""In widths of its resonance: even steps across the peak, and growing ones down its skirts."""


def pole_grid(poles: Complexes, low_hz: float, high_hz: float, density: float) -> Floats:
    """Frequencies from `low_hz` to `high_hz`, `density` of them for each radian that the poles can turn the phase.

    A response changes no faster than Σ 1/|jω - p|, so the points crowd where poles lie near the axis.
    """
    roots = poles / (2 * math.pi)
    widths = np.maximum(abs(roots.real), 1e-9 * abs(roots) + 1e-9 * low_hz)[:, None]
    around = abs(roots.imag)[:, None] + widths * _AROUND_A_POLE
    knots = np.union1d(np.geomspace(low_hz, high_hz, 200), around[(around > low_hz) & (around < high_hz)])
    middles = np.sqrt(knots[1:] * knots[:-1])
    # Poles far below a frequency only tilt the response there: weigh each by how much it can still bend it.
    bend = np.minimum(1, 2 * abs(roots)[:, None] / middles)
    rate = (bend / np.sqrt(widths**2 + (middles - roots.imag[:, None]) ** 2)).sum(axis=0) + 0.5 / middles
    turned = np.concatenate([[0], np.cumsum(rate * np.diff(knots))])
    return np.interp(np.linspace(0, turned[-1], max(3, math.ceil(density * turned[-1]) + 1)), turned, knots)


def band_grid(poles: Complexes, band: Band, density: float) -> Floats:
    """`pole_grid` over a band, closer still at its ends, where transmission zeros crowd."""
    if band.low_hz == band.high_hz:
        return np.array([band.low_hz])
    grid = pole_grid(poles, band.low_hz, band.high_hz, density)
    shares = 0.5 ** np.arange(1, 1 + round(density))
    ends = [grid[0] + (grid[1] - grid[0]) * shares, grid[-1] - (grid[-1] - grid[-2]) * shares]
    return np.unique(np.concatenate([grid, *ends]))


def sweep_mask(circuit: Circuit, mask: Mask) -> Sweep:
    """The mask's curves, with every local extreme pinned down."""
    return {curve: Trace(each.points.copy(), each.values.copy()) for curve, each in _kept_sweep(circuit, mask).items()}


@lru_cache(maxsize=KEPT)
def _kept_sweep(circuit: Circuit, mask: Mask) -> Sweep:
    solver = Solver(circuit, mask.span_hz)
    poles = circuit_poles(circuit, mask.centre_hz)
    return refined_sweep(lambda at_hz: solver.at(at_hz).response, poles, mask) | exact_peaks(circuit, mask)


def refined_sweep(respond: Callable[[Floats], Response], poles: Complexes, mask: Mask) -> Sweep:
    """The same for any response whose poles are known, but that a step is read from its harmonics."""
    probe = mask.probe(np.unique(np.concatenate([band_grid(poles, band, _FINE) for band in mask.bands])))
    sweep = probe.read(respond(probe.frequencies_hz))
    shares = np.array([0.25, 0.5, 0.75])[:, None]
    for _ in range(_REFINEMENTS):
        beside = {}
        for curve, at in _turning_points(mask, sweep, _FLAT).items():
            points = sweep[curve].points
            if at.size:
                beside[curve] = np.unique([points[at] + shares * (points[at + k] - points[at]) for k in (-1, 1)])
        if not beside:
            break
        probe = Probe(beside)
        sweep = merged(sweep, probe.read(respond(probe.frequencies_hz)))
    for curve, band in mask.watched:
        if isinstance(curve, Valley):
            # It must be read together with the gain's peaks.
            points = np.union1d(sweep[curve].points, sweep[Gain(curve.output)].points)
            probe = Probe({curve: points[band.holds(points)]})
            sweep |= probe.read(respond(probe.frequencies_hz))
    return sweep


def merged(sweep: Sweep, more: Sweep) -> Sweep:
    """With the points of both."""
    both = dict(sweep)
    for curve, trace in more.items():
        points, order = np.unique(np.concatenate([sweep[curve].points, trace.points]), return_index=True)
        both[curve] = Trace(points, np.concatenate([sweep[curve].values, trace.values])[order])
    return both


def _turning_points(mask: Mask, sweep: Sweep, least: float) -> dict[Curve, Integers]:
    """For each curve, the indices of the peaks and dips inside its bands that can set a margin."""
    found: dict[Curve, list[Integers]] = {}
    for (curve, band, highest), slack in _sought(mask).items():
        inside = np.flatnonzero(band.holds(sweep[curve].points))
        rise = np.diff(sweep[curve].values[inside]) * (1 if highest else -1)
        turns = (rise[:-1] >= 0) & (rise[1:] <= 0) & (rise[:-1] - rise[1:] > least * slack)
        found.setdefault(curve, []).append(inside[1:-1][turns])
    return {curve: np.unique(np.concatenate(indices)) for curve, indices in found.items()}


@lru_cache(maxsize=KEPT)
def _sought(mask: Mask) -> dict[tuple[Curve, Band, bool], float]:
    """Each curve and band, and whether its peaks or its dips are sought; with the slack of a requirement on it."""
    return {
        (term.curve, band, term.highest): requirement.slack
        for requirement in mask.requirements
        for inequality in requirement.inequalities
        for term in inequality.terms
        for band in term.bands
        if not isinstance(term.curve, Step)
    }


def critical_frequencies(mask: Mask, sweep: Sweep) -> Floats:
    """The bands' edges and the local extremes of a sweep: the only places where its margins can be set."""
    edges = [end for band in mask.bands for end in (band.low_hz, band.high_hz)]
    turns = [sweep[curve].points[at] for curve, at in _turning_points(mask, sweep, _FLAT / 100).items()]
    return np.unique(np.concatenate([edges, *turns]))


def study_grid(circuit: Circuit, mask: Mask, density: float = 3.0, notch_density: float | None = None) -> Floats:
    """Few frequencies that still catch the margins of circuits near this one: for searches and Monte Carlo.

    `notch_density` is for stopbands that have peaks between transmission zeros, which move as the values do.
    """
    return _kept_grid(circuit, mask, density, notch_density).copy()


@lru_cache(maxsize=KEPT)
def _kept_grid(circuit: Circuit, mask: Mask, density: float, notch_density: float | None) -> Floats:
    poles, critical = circuit_poles(circuit, mask.centre_hz), critical_frequencies(mask, sweep_mask(circuit, mask))
    stopbands = {band for each in mask.of(Attenuation, guards=True) for band in each.bands}
    has_peaks = any(np.any((critical > band.low_hz) & (critical < band.high_hz)) for band in stopbands)
    # A stopband's margin is counted in whole decibels, so it does with fewer points.
    stop_density = notch_density if notch_density and has_peaks else density / 2
    grids = [band_grid(poles, band, stop_density if band in stopbands else density) for band in mask.bands]
    return np.union1d(np.concatenate(grids), critical)


def stopband_resonances_hz(circuit: Circuit, mask: Mask) -> Floats:
    """Where a circuit rings sharply inside a stopband. Exact values may hide such a mode from the ports."""
    poles = circuit_poles(circuit, mask.centre_hz)
    sharp_hz = poles.imag[abs(poles) > 2 * _SPIKE_Q * abs(poles.real)] / (2 * math.pi)
    return np.asarray([at_hz for at_hz in sharp_hz if any(band.holds(at_hz) for band in mask.stopbands)])


def check_builtin(circuit: Circuit, mask: Mask) -> Verdict:
    """The verdict of the built-in solver."""
    return judge(mask, sweep_mask(circuit, mask), stable=is_stable(circuit, mask.centre_hz))


def judge_function(function: TransferFunction, mask: Mask) -> Verdict:
    """The verdict on an ideal response, by those requirements that do not need a circuit."""
    mask = mask.without(InsertionLoss, ReturnLoss, InputImpedance, PassbandGain)
    sweep = refined_sweep(lambda at_hz: Response((function.response(at_hz),)), np.array(function.poles), mask)
    for each in mask.of(Overshoot):
        step = transfer_step_response(function.zeros, function.poles, function.log_gain)
        sweep[each.curve] = peak_trace(step.overshoot_percent)
    return judge(mask, sweep, stable=True)


def resonance_grid(circuit: Circuit, mask: Mask, density: float, bands: Iterable[Band] = ()) -> Floats:
    """Return frequencies that follow the circuit's resonances through these bands, or else through the passbands."""
    poles = circuit_poles(circuit, mask.centre_hz)
    return np.concatenate([band_grid(poles, band, density) for band in bands or mask.passbands])


def smooth_grid(poles: Complexes, span_hz: tuple[float, float], mask: Mask | None, even_points: int) -> Floats:
    """Return rising frequencies that hold every band's edges, and are close enough for a smooth curve."""
    edges = [end for band in (mask.bands if mask else ()) for end in (band.low_hz, band.high_hz)]
    return np.unique([*pole_grid(poles, *span_hz, _SMOOTH), *np.geomspace(*span_hz, even_points), *edges])
