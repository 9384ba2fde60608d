"""The response as a table of numbers."""

import numpy as np

from synth.analysis.phase import continuous_phase_deg
from synth.analysis.sweep import pole_grid
from synth.arrays import Floats, decibels
from synth.circuit.circuit import Circuit
from synth.circuit.two_way import seen_at
from synth.export.csv_text import csv_text
from synth.mask.mask import Mask
from synth.mask.quantities import SumError
from synth.solver.accurate import solve
from synth.solver.poles import circuit_poles

_DENSITY = 8.0
_EVEN_POINTS = 200
_FREQUENCY_DIGITS = 12


def response_csv(circuit: Circuit, mask: Mask) -> str:
    """Insertion gain, phase and group delay over the judged range, and return loss unless the source is 0 Ω."""
    frequencies = table_frequencies(circuit, mask)
    columns = {}
    for output, prefix in enumerate(("", "high_")[: len(circuit.outputs)]):
        solution = solve(seen_at(circuit, output), frequencies)
        columns[f"{prefix}gain_db"] = decibels(solution.gain)
        columns[f"{prefix}phase_deg"] = continuous_phase_deg(frequencies, np.angle(solution.gain), solution.delay)
        columns[f"{prefix}delay_s"] = solution.delay
    for asked in mask.of(SumError):
        low, high = solve(circuit, frequencies).response.gains
        columns["sum_db"] = decibels(low - high if asked.inverted else low + high)
    if circuit.source_ohm:
        columns["return_loss_db"] = -decibels(solution.reflection)
    figures = ([float(f"{figure:.8g}") + 0.0 for figure in column.tolist()] for column in columns.values())
    return csv_text([("frequency_hz", *columns), *zip(frequencies.tolist(), *figures, strict=True)])


def table_frequencies(circuit: Circuit, mask: Mask) -> Floats:
    """Rising, with every band's edges, and close enough to interpolate between however narrow the filter is."""
    poles = circuit_poles(circuit, mask.centre_hz)
    edges = [end for band in mask.bands for end in (band.low_hz, band.high_hz)]
    between = [*pole_grid(poles, *mask.span_hz, _DENSITY)[1:-1], *np.geomspace(*mask.span_hz, _EVEN_POINTS)[1:-1]]
    return np.unique([float(f"{frequency:.{_FREQUENCY_DIGITS}g}") for frequency in (*edges, *between)])
