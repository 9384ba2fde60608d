"""Figures that are read from a swept response: where its skirts are, and its phase."""

import math

import numpy as np

from synth.arrays import Floats, decibels
from synth.circuit.circuit import Circuit
from synth.mask.mask import Mask
from synth.solver.accurate import Solver

_POINTS = 201


def skirt_edges_hz(circuit: Circuit, mask: Mask, levels_db: list[float]) -> list[tuple[float, ...]]:
    """For each level, where each skirt last falls through it. A skirt that does not is left out."""
    if len(circuit.outputs) > 1:
        # Two sides are described by where they cross.
        return [() for _ in levels_db]
    solver, found = Solver(circuit, mask.span_hz), [list[float]() for _ in levels_db]
    for passing in mask.passbands:
        below = [band.high_hz for band in mask.stopbands if band.high_hz < passing.low_hz]
        above = [band.low_hz for band in mask.stopbands if band.low_hz > passing.high_hz]
        for stop_hz in sorted(below)[-1:] + sorted(above)[:1]:
            for edges, level_db in zip(found, levels_db, strict=True):
                inner_hz, outer_hz = np.sqrt(passing.low_hz * passing.high_hz), stop_hz
                for _ in range(3):
                    grid = np.geomspace(inner_hz, outer_hz, _POINTS)
                    high = np.flatnonzero(decibels(solver.at(grid).gain) >= level_db)
                    if not high.size or high[-1] == _POINTS - 1:
                        break
                    inner_hz, outer_hz = grid[high[-1]], grid[high[-1] + 1]
                else:
                    edges.append(float(inner_hz))
    return [tuple(edges) for edges in found]


def crossings_hz(frequencies_hz: Floats, gain_db: Floats, level_db: float) -> tuple[float, ...]:
    """Wherever a swept response passes a level: for one with no mask to say where its skirts are, or no solver."""
    above = gain_db - level_db
    before = np.flatnonzero(np.diff(above > 0))
    shares = above[before] / (above[before] - above[before + 1])
    return tuple((frequencies_hz[before] + shares * np.diff(frequencies_hz)[before]).tolist())


def continuous_phase_deg(frequencies_hz: Floats, angle_rad: Floats, delay_s: Floats) -> Floats:
    """The phase without its wraps, from within ±180° at the first frequency.

    A null on the axis turns the phase by half a circle, and plain unwrapping lets rounding pick the direction.
    Here it always steps up, as it does when the parts have a little loss.
    """
    # A sample that lands on a lossy null has a delay that says nothing of its neighbours.
    slower = np.where(abs(delay_s[1:]) < abs(delay_s[:-1]), delay_s[1:], delay_s[:-1])
    expected = -2 * math.pi * np.diff(frequencies_hz) * slower
    turns = np.floor((np.diff(angle_rad) - expected + math.pi / 2) / (2 * math.pi))
    return np.asarray(np.degrees(angle_rad - 2 * math.pi * np.concatenate([[0], np.cumsum(turns)])))
