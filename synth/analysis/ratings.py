"""What each part of a passive filter must stand at a given power."""

import math
from dataclasses import dataclass

from synth.analysis.sweep import PEAK_DENSITY, resonance_grid
from synth.circuit.circuit import Circuit
from synth.mask.mask import Mask
from synth.solver.accurate import solve


@dataclass(frozen=True)
class Rating:
    """One part's worst figures for a steady sine in the passband, into the stated load. They hold no safety margin."""

    ref: str
    peak_v: float
    rms_a: float
    loss_w: float
    """0 for a part that is modelled as lossless."""
    voltage_at_hz: float
    current_at_hz: float


def source_rms_v(circuit: Circuit, watts: float) -> float:
    """`watts` is what the source can give to a matched load; or with 0 Ω, what it gives to the load through a wire."""
    return math.sqrt(watts * (4 * circuit.source_ohm or circuit.load_ohm or 0.0))


def ratings_of(circuit: Circuit, mask: Mask, watts: float) -> tuple[Rating, ...]:
    """In the order of the parts."""
    grid = resonance_grid(circuit, mask, PEAK_DENSITY)
    solution, scale = solve(circuit, grid), source_rms_v(circuit, watts) / circuit.drive
    ratings = []
    for part in circuit.parts:
        volts = scale * abs(solution.voltage(*part.nodes))
        siemens = circuit.admittance_of(part, grid)
        amperes, loss_w = volts * abs(siemens), volts**2 * siemens.real
        worst = (math.sqrt(2) * volts.max(), amperes.max(), abs(loss_w).max())
        ratings.append(Rating(part.ref, *map(float, (*worst, grid[volts.argmax()], grid[amperes.argmax()]))))
    return tuple(ratings)
