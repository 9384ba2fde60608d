"""How the response moves with each part's value, exactly, by the adjoint method.

With A·x = b and Aᵀ·y = the output's unit vector, dH = -yᵀ·dA·x. Two solutions thus serve every part at once.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from synth.arrays import Complexes, Floats, decibels
from synth.circuit.circuit import Circuit
from synth.solver.accurate import Solution, solve

_NULL = 1e-150
"""A response this small is a null, where relative changes have no meaning. They read 0."""


@dataclass(frozen=True)
class Sensitivity:
    """A response, and its derivatives by the logarithm of each part's value: parts × frequencies."""

    refs: tuple[str, ...]
    frequencies_hz: Floats
    response: Complexes
    delay_s: Floats
    of_gain: Floats
    """d ln|H| / d ln value: percent of gain for a percent of the value."""
    of_phase_rad: Floats
    of_delay_s: Floats

    def as_json(self) -> list[dict[str, Any]]:
        """An entry for each frequency."""
        return [
            {
                "frequency": float(frequency),
                "gain_db": float(decibels(self.response[k])),
                "phase_deg": math.degrees(np.angle(self.response[k])),
                "delay": float(self.delay_s[k]),
                "sensitivity": dict(zip(self.refs, self.of_gain[:, k].tolist(), strict=True)),
                "phase_sensitivity_deg": dict(
                    zip(self.refs, np.degrees(self.of_phase_rad[:, k]).tolist(), strict=True)
                ),
                "delay_sensitivity": dict(zip(self.refs, self.of_delay_s[:, k].tolist(), strict=True)),
            }
            for k, frequency in enumerate(self.frequencies_hz)
        ]


def sensitivity_at(circuit: Circuit, frequencies_hz: ArrayLike) -> Sensitivity:
    solution = solve(circuit, frequencies_hz)
    x, y, gain = solution.unknowns, solution.adjoint, solution.gain
    network, factors = solution.network, solution.factors
    relative = _relative(_by_part(solution, y, x), gain)

    # Delay is -Re(d ln H / ds), so its sensitivity needs the slopes of x and y along s: A·x' = -A'·x.
    x_slope = factors.solve(-_times_slope(solution, x, transposed=False))
    y_slope = factors.solve(-_times_slope(solution, y, transposed=True), transposed=True)
    slopes = np.array([term.shape[1] for term in network.terms])[:, None]
    mixed = _by_part(solution, y_slope, x) + _by_part(solution, y, x_slope)
    mixed -= network.exponents(len(solution.values)).T @ (slopes * solution.across_terms(y, x))
    log_slope = _relative(np.asarray(network.vector(network.outputs[0]) @ x_slope, dtype=complex), gain)
    return Sensitivity(
        tuple(part.ref for part in circuit.parts),
        factors.s.imag / (2 * math.pi),
        gain,
        -log_slope.real,
        relative.real,
        relative.imag,
        (relative * log_slope - _relative(mixed, gain)).real,
    )


def _by_part(solution: Solution, left: Complexes, right: Complexes) -> Complexes:
    """-leftᵀ·(dA / d ln value)·right for each part."""
    network = solution.network
    terms = network.shapes(solution.factors.s) * solution.across_terms(left, right)
    return np.asarray(-network.exponents(len(solution.values)).T @ terms, dtype=complex)


def _times_slope(solution: Solution, vector: Complexes, *, transposed: bool) -> Complexes:
    """dA/ds, or its transpose, times a vector."""
    product = np.zeros_like(vector)
    for term, weight in zip(solution.network.terms, solution.network.weights(solution.values), strict=True):
        if term.shape[1]:
            rows, columns = (term.columns, term.rows) if transposed else (term.rows, term.columns)
            across = term.shape[1] * weight * sum(sign * vector[k] for k, sign in columns)
            for k, sign in rows:
                product[k] += sign * across
    return product


def _relative(change: Complexes, whole: Complexes) -> Complexes:
    return np.asarray(np.divide(change, whole, out=np.zeros_like(change), where=abs(whole) > _NULL))
