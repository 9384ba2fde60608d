"""The response as tables of numbers: response.csv, and a passive filter's S-parameters in the Touchstone format."""

import math
from dataclasses import replace

import numpy as np

from synth.analysis.edges import continuous_phase_deg
from synth.analysis.sweep import smooth_grid
from synth.arrays import Complexes, Floats, decibels
from synth.circuit.circuit import Circuit
from synth.circuit.rewiring import seen_at
from synth.export.csv_text import csv_text
from synth.mask.mask import Mask
from synth.mask.quantities import SumError
from synth.solver.accurate import solve
from synth.solver.poles import circuit_poles
from synth.spice.writer import plain_title

_EVEN_POINTS = 200
_FREQUENCY_DIGITS = 12
_USUAL_OHM = 50.0
_PORTS = {
    1: "Port 1 is the input, and port 2 the output.",
    2: "Port 1 is the common port, port 2 the low output, and port 3 the high output.",
}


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
    grid = smooth_grid(circuit_poles(circuit, mask.centre_hz), mask.span_hz, mask, _EVEN_POINTS)
    return np.unique([float(f"{frequency:.{_FREQUENCY_DIGITS}g}") for frequency in grid])


def touchstone(circuit: Circuit, mask: Mask, title: str) -> str:
    """Each port is referred to its own termination, so S21 shows the designed response.

    Equal terminations give version 1, which every tool reads. Unequal ones need version 2.0's [Reference].
    Nothing can be referred to 0 Ω or an open circuit, so such a port takes the other's resistance.
    """
    first_ohm = circuit.source_ohm or circuit.load_ohm or _USUAL_OHM
    second_ohm = circuit.load_ohm or first_ohm
    frequencies = table_frequencies(circuit, mask)
    matrices = _scattering(circuit.with_source(first_ohm).with_load(second_ohm), frequencies)
    rows = [line for at_hz, matrix in zip(frequencies, matrices, strict=True) for line in _lines(at_hz, matrix)]
    outputs = len(circuit.outputs)

    # The format allows ASCII alone.
    name = plain_title(title).encode("ascii", "backslashreplace").decode()
    comments = [f'! Name: "{name}"', f"! Written by synth. {_PORTS[outputs]}"]
    if circuit.input.is_balanced:
        comments.append("! The filter is balanced: each port is a pair of lines, in differential mode.")
    if not (circuit.source_ohm and circuit.load_ohm):
        load = f"a load of {circuit.load_ohm:g} ohm" if circuit.load_ohm else "an open load"
        comments += [
            f"! The filter is made for a source of {circuit.source_ohm:g} ohm and {load}.",
            f"! These data are referred to {first_ohm:g} ohm: terminate them as designed to see the designed response.",
        ]
    options = f"# Hz S RI R {first_ohm:.12g}"
    if first_ohm == second_ohm:
        return "\n".join([*comments, options, *rows, ""])
    keywords = ["[Version] 2.0", options, f"[Number of Ports] {1 + outputs}"]
    if outputs == 1:
        keywords.append("[Two-Port Data Order] 21_12")
    keywords += [
        f"[Number of Frequencies] {len(frequencies)}",
        f"[Reference] {first_ohm:.12g}" + f" {second_ohm:.12g}" * outputs,
        "[Network Data]",
    ]
    return "\n".join([*comments, *keywords, *rows, "[End]", ""])


def _scattering(circuit: Circuit, frequencies_hz: Floats) -> Complexes:
    """Frequencies × the port that a wave leaves × the port that is driven. Every port has a resistance."""
    ports, columns = (circuit.input, *circuit.outputs), []
    for place, driven in enumerate(ports):
        turned = replace(circuit, input=driven, outputs=ports[:place] + ports[place + 1 :])
        response = solve(turned, frequencies_hz).response
        waves = [
            gain * 2 * math.sqrt(turned.source_ohm / (port.ohm or math.inf)) / turned.drive
            for gain, port in zip(response.gains, turned.outputs, strict=True)
        ]
        columns.append([*waves[:place], response.reflection, *waves[place:]])
    return np.array(columns).T


def _lines(frequency_hz: float, matrix: Complexes) -> list[str]:
    """The format has a two-port on one line, column by column, and any other row by row, a line each."""
    rows = [matrix.T.ravel()] if len(matrix) == 2 else list(matrix)
    first, *rest = (" ".join(f"{s.real:.12g} {s.imag:.12g}" for s in row.tolist()) for row in rows)
    return [f"{frequency_hz:.12g} {first}", *(f"  {line}" for line in rest)]
