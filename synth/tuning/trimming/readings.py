"""The readings that a step might ask for, and how each depends on the parts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from synth.analysis.sweep import pole_grid
from synth.arrays import NEPER_DB, Complexes, Floats, decibels
from synth.mask.mask import Mask
from synth.solver.poles import circuit_poles
from synth.tuning.least_squares import perturbed
from synth.tuning.trimming.alignment import Instruments
from synth.tuning.trimming.procedure import (
    GAIN,
    GAIN_ERROR_DB,
    NOISE_FLOOR_DB,
    NULL,
    PHASE,
    PHASE_ERROR_DEG,
    REFLECTION,
    AlignmentStep,
    Signal,
)

_DIGITS = 5
"""Of a frequency, as it is written in a step and keyed into a generator."""
_AROUND_A_POLE = np.array([-1.0, -0.5, 0.0, 0.5, 1.0])
"""In half-widths of its resonance."""
_NULL_DEPTH_DB = 30.0
"""A dip this far below a signal's peak counts as a null."""
_WEAKEST_DB = -45.0
"""A weaker signal's gain and phase cannot be read to the assumed errors."""
_WEAKEST_REFLECTION_DB = -15.0
"""The same for S11, where the bridge's directivity is the limit."""
_NULL_DENSITY, _NULL_ZOOMS = 12.0, 3
_ZOOM = np.linspace(0, 1, 21)


@dataclass(frozen=True)
class Readings:
    steps: list[AlignmentStep]
    """Each still lacks its part."""
    slopes: Floats
    """Readings × parts: the change with the logarithm of each value, in units of the reading's greatest error."""
    drifts: Floats
    """The same for the real and imaginary parts of each signal in the passband, as shares of its greatest size."""


def possible_readings(instruments: Instruments, mask: Mask) -> Readings:
    """Gain and phase at the passband's edges and around each pole, and a null at each transmission zero."""
    circuit = instruments.circuit
    poles, boards = circuit_poles(circuit, mask.centre_hz), np.exp(perturbed(np.log(circuit.values)))
    moves = np.log(np.diag(boards[1:]) / boards[0])
    at_hz = _test_frequencies(poles, mask)
    steps, slopes, drifts = [], [], []
    for signal in instruments.signals:
        found = instruments.measure(signal, at_hz, boards)
        drift = (found[1:] - found[0])[:, mask.in_passband(at_hz)].T / (moves * abs(found[0]).max())
        drifts += [drift.real, drift.imag]
        weakest_db = _WEAKEST_REFLECTION_DB if signal.kind == REFLECTION else _WEAKEST_DB
        for k in np.flatnonzero(decibels(found[0]) > weakest_db):
            frequency_hz, change = float(at_hz[k]), np.log(found[1:, k] / found[0, k]) / moves
            gain_db, phase_deg = float(decibels(found[0])[k]), float(np.angle(found[0, k], deg=True))
            steps.append(AlignmentStep("", frequency_hz, signal, PHASE, round(phase_deg, 1)))
            steps.append(AlignmentStep("", frequency_hz, signal, GAIN, round(gain_db, 2)))
            slopes += [np.degrees(change.imag) / PHASE_ERROR_DEG, NEPER_DB * change.real / GAIN_ERROR_DB]
        for frequency_hz in () if signal.kind == REFLECTION else _nulls_hz(instruments, signal, poles, mask):
            near = instruments.measure(signal, np.array([frequency_hz]), boards)[:, 0]
            change = (near[1:] - near[0]) / moves
            along = np.exp(1j * np.angle(change[abs(change).argmax()]))
            steps.append(AlignmentStep("", frequency_hz, signal, NULL))
            slopes.append((change / along).real / 10 ** (NOISE_FLOOR_DB / 20))
    return Readings(steps, np.reshape(slopes, (len(steps), len(circuit.parts))), np.vstack(drifts))


def _test_frequencies(poles: Complexes, mask: Mask) -> Floats:
    ringing = poles[poles.imag > 0] / (2 * math.pi)
    around = abs(ringing)[:, None] + ringing.real[:, None] * _AROUND_A_POLE
    edges = [end for band in mask.passbands for end in (band.low_hz, band.high_hz)]
    found = np.concatenate([around.ravel(), edges, [mask.centre_hz]])
    return np.unique([_rounded(each) for each in found if mask.span_hz[0] <= each <= mask.span_hz[1]])


def _nulls_hz(instruments: Instruments, signal: Signal, poles: Complexes, mask: Mask) -> Iterator[float]:
    nominal, grid = instruments.circuit.values[None, :], pole_grid(poles, *mask.span_hz, _NULL_DENSITY)
    level = abs(instruments.measure(signal, grid, nominal)[0])
    for k in np.flatnonzero((level[1:-1] < level[:-2]) & (level[1:-1] < level[2:])) + 1:
        if mask.in_passband(grid[k : k + 1])[0]:
            continue
        low, high = grid[k - 1], grid[k + 1]
        for _ in range(_NULL_ZOOMS):
            closer = low + (high - low) * _ZOOM
            level_db = decibels(instruments.measure(signal, closer, nominal)[0])
            deepest = int(level_db[1:-1].argmin()) + 1
            low, high = closer[deepest - 1], closer[deepest + 1]
        if level_db[deepest] < decibels(level).max() - _NULL_DEPTH_DB:
            yield _rounded(closer[deepest])


def _rounded(frequency_hz: float) -> float:
    return float(f"{frequency_hz:.{_DIGITS}g}")
