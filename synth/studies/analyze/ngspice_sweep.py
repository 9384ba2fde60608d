"""The whole response in ngspice, over a range that holds the circuit's peak and cutoffs."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from synth.analysis.edges import crossings_hz
from synth.analysis.study import Study, return_loss_db
from synth.arrays import Flags, Floats, decibels
from synth.solver.accurate import solve
from synth.solver.poles import circuit_poles
from synth.solver.span import natural_frequency_hz
from synth.spec.units import HALF_POWER_DB
from synth.spice.engine import Engine
from synth.spice.figures import Segment, mask_segments
from synth.spice.simulate import simulate
from synth.spice.stability import linear_part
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
        curves = replace(curves, input_ohm=solution.response.input_ohm, return_loss_db=return_loss_db(solution))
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
