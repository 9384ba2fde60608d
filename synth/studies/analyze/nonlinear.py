"""The study of a circuit with nonlinear models: its response in ngspice, and the rest on a small-signal fit of them."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from synth.analysis.edges import crossings_hz
from synth.analysis.noise import Noise, noise_of
from synth.analysis.stages import stage_sensitivities
from synth.analysis.study import Study, study_circuit
from synth.arrays import Flags, Floats, decibels
from synth.mask.mask import Verdict
from synth.solver.accurate import solve
from synth.solver.poles import circuit_poles, natural_frequency_hz
from synth.spec.units import HALF_POWER_DB
from synth.spice.engine import Engine, SimulationError
from synth.spice.figures import Segment, mask_segments
from synth.spice.simulate import linear_part, simulate
from synth.spice.small_signal import holds_at, linearized, noise_density
from synth.spice.writer import Bench
from synth.studies.analyze.result import Curves
from synth.studies.analyze.setup import Setup

_WIDEST_HZ = (1e-6, 1e12)
"""Swept where neither a mask, an .ac line nor known poles tell where to look."""
_USUAL_HZ = (1.0, 1e8)
"""Of that sweep, this much is always kept."""
_SKIRT = 100.0
"""And so is this factor beyond each cutoff, where even a first-order passband is flat to 0.001 dB."""
_POINTS = 101
"""In half a decade, or across a resonance."""
_SHARP_Q = 20.0
"""A sharper resonance can fall between those points."""
_WIDTHS = (1.5, 15.0)
"""How far to either side of a sharp resonance to sweep, in bandwidths: across its top, and down its skirts."""
_LEAST_WIDTH = 1e-7
"""As a share of its frequency, for a resonance that has no loss."""
_LEAST_SHARE = 1e-3
"""Of the noise power. Less than this is the two solvers' difference, and not the models' noise."""


def ngspice_curves(setup: Setup, engine: Engine, study: Study | None) -> tuple[Curves, str]:
    """The curves, and the simulator's name."""
    bench, mask = setup.bench, setup.mask
    span_hz = tuple(study.frequencies_hz[[0, -1]]) if study else mask.span_hz if mask else setup.span_hz
    low_hz, high_hz = span_hz or _WIDEST_HZ
    knots = np.geomspace(low_hz, high_hz, 2 + 2 * math.ceil(math.log10(high_hz / low_hz)))
    segments = [Segment(a, b, _POINTS) for a, b in pairwise(knots)] + (mask_segments(mask) if mask else [])
    segments += [each for each in _across_resonances(bench) if low_hz < each.low_hz and each.high_hz < high_hz]
    response = simulate(engine, bench, segments)
    # Points that all but coincide would make the slope of the phase noise.
    _, first = np.unique(np.log(response.frequencies_hz).round(8), return_index=True)
    frequencies, gain = response.frequencies_hz[first], response.gain[0, first]
    if span_hz is None:
        kept = _of_interest(frequencies, decibels(gain))
        frequencies, gain = frequencies[kept], gain[kept]
    phase = np.unwrap(np.angle(gain))
    delay = -np.gradient(phase, 2 * math.pi * frequencies)
    curves = Curves(frequencies, decibels(gain), np.degrees(phase), delay)
    if study:
        solution = solve(study.circuit, frequencies)
        loss_db = -decibels(solution.reflection) if study.circuit.source_ohm else None
        curves = replace(curves, input_ohm=solution.response.input_ohm, return_loss_db=loss_db)
    return curves, response.checked_with


def _of_interest(frequencies_hz: Floats, gain_db: Floats) -> Flags:
    cutoffs_hz = crossings_hz(frequencies_hz, gain_db, gain_db.max() - HALF_POWER_DB)
    ends_hz = [*_USUAL_HZ, *(each * factor for each in cutoffs_hz for factor in (1 / _SKIRT, _SKIRT))]
    return (frequencies_hz >= min(ends_hz)) & (frequencies_hz <= max(ends_hz))


def _across_resonances(bench: Bench) -> list[Segment]:
    """Those of the circuit's linear part, such as a crystal's."""
    circuit, segments = linear_part(bench), []
    # Without its devices a netlist may have no solution, and so no poles to go by.
    with suppress(np.linalg.LinAlgError):
        poles_hz = circuit_poles(circuit, natural_frequency_hz(circuit)) / (2 * math.pi)
        for pole in poles_hz[poles_hz.imag > 2 * _SHARP_Q * abs(poles_hz.real)]:
            width_hz = max(2 * abs(pole.real), _LEAST_WIDTH * pole.imag)
            segments += [Segment(pole.imag - k * width_hz, pole.imag + k * width_hz, _POINTS) for k in _WIDTHS]
    return segments


def fitted_study(setup: Setup, engine: Engine, verdict: Verdict) -> Study | None:
    """None unless ngspice bears the fit out, at the worst corner of each requirement too."""
    bench, mask = setup.bench, setup.mask
    linear = linearized(engine, bench, mask) if mask and verdict.stable else None
    if mask is None or linear is None:
        return None
    try:
        study = study_circuit(linear, mask, setup.spec)
        if study.budgets:
            signs = np.unique([[each.corner[part.ref] for part in linear.parts] for each in study.budgets], axis=0)
            if not holds_at(engine, bench, linear, mask, linear.values * (1 + signs * linear.tolerances)):
                return None
        if bench.nonlinear:
            # The fit is for one temperature, and a junction's bias moves with it.
            return replace(study, noise=_with_models(setup, engine, study), drift=())
        own_noise = noise_of(solve(bench.circuit, study.frequencies_hz))
        return replace(study, noise=own_noise, stages=stage_sensitivities(bench.circuit, mask.centre_hz))
    except (SimulationError, np.linalg.LinAlgError):
        return None


def _with_models(setup: Setup, engine: Engine, study: Study) -> Noise:
    """The fit is silent. The models' share is what ngspice finds beyond it, as a ratio, which is smooth."""
    noise, frequencies = study.noise, study.frequencies_hz
    at_hz, whole = noise_density(engine, setup.bench, frequencies[0], frequencies[-1])
    own = noise_of(solve(study.circuit, at_hz)).density
    if own.all():
        density = noise.density * np.interp(frequencies, at_hz, np.maximum(whole / own, 1))
    else:
        density = np.interp(frequencies, at_hz, whole)
    power = float(np.trapezoid(density**2, frequencies))
    if power <= noise.rms_v**2 * (1 + _LEAST_SHARE):
        return noise
    kept = noise.rms_v**2 / power
    shares = {name: share * kept for name, share in noise.shares.items()} | {"models": 1 - kept}
    return Noise(frequencies, density, math.sqrt(power), dict(sorted(shares.items(), key=lambda item: -item[1])))
