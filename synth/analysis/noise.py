"""Noise at the output. The adjoint solution is the gain from every source of noise at once."""

import math
from dataclasses import dataclass

import numpy as np

from synth.arrays import Floats
from synth.circuit.circuit import GROUND
from synth.solver.accurate import Solution

TEMPERATURE_K = 300.15
"""27 °C, as in SPICE."""

_FOUR_KT = 4 * 1.380649e-23 * TEMPERATURE_K


@dataclass(frozen=True)
class Noise:
    frequencies_hz: Floats
    density: Floats
    """V/√Hz across the load."""
    rms_v: float
    """From the first frequency to the last."""
    shares: dict[str, float]
    """Of the noise power in that range, largest first: by part, by op-amp, and for `source` and `load`."""


def noise_of(solution: Solution) -> Noise:
    """From a solution at rising frequencies. The rms figure is as good as they are close."""
    frequencies = solution.factors.s.imag / (2 * math.pi)
    spectra = _spectra(solution, frequencies)
    powers = {name: float(np.trapezoid(spectrum, frequencies)) for name, spectrum in spectra.items()}
    total = sum(powers.values())
    shares = {name: power / total for name, power in sorted(powers.items(), key=lambda item: -item[1]) if power}
    return Noise(frequencies, np.sqrt(sum(spectra.values(), np.zeros_like(frequencies))), math.sqrt(total), shares)


def _spectra(solution: Solution, frequencies_hz: Floats) -> dict[str, Floats]:
    """Each source's V²/Hz at the output."""
    circuit, network, adjoint = solution.circuit, solution.network, solution.adjoint

    def power_gain(plus: str, minus: str = GROUND) -> Floats:
        """From a current between two nodes."""
        across = sum((sign * adjoint[k] for k, sign in network.between(plus, minus)), np.zeros_like(adjoint[0]))
        return np.asarray(abs(across) ** 2)

    spectra = {}
    for part in circuit.parts:
        # A part is as noisy as the real part of its admittance.
        conductance = abs(circuit.admittance_of(part, frequencies_hz).real)
        spectra[part.ref] = _FOUR_KT * conductance * power_gain(*part.nodes)
    resistors = [(item.ref, item.value, item.nodes) for item in circuit.elements if item.kind == "R"]
    lines = [node for node in circuit.input.nodes if node != GROUND]
    resistors += [("source", circuit.source_ohm / len(lines), (node,)) for node in lines]
    resistors += [("load", port.ohm or 0.0, port.nodes) for port in circuit.outputs]
    for name, ohm, nodes in resistors:
        if ohm:
            spectra[name] = spectra.get(name, 0) + _FOUR_KT / abs(ohm) * power_gain(*nodes)
    model = circuit.models.opamp
    for row, opamp in enumerate(circuit.opamps, start=len(network.nodes)):
        currents = model.current_noise**2 * (power_gain(opamp.pins.plus) + power_gain(opamp.pins.minus))
        spectra[opamp.ref] = model.voltage_noise**2 * abs(adjoint[row]) ** 2 + currents
    return spectra
