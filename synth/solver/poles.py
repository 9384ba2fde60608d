"""A circuit's natural frequencies: its poles, its stability, and the range in which it does its work."""

import math
from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np

from synth.arrays import Complexes, Floats
from synth.circuit.circuit import Circuit, Element, Part
from synth.circuit.models import Models
from synth.solver.network import KEPT, Network, build_network

_REACH = 1e7
"""Poles further than this factor above the filter's frequency cannot be told from those at infinity."""
_FASTEST_OPAMP = 1e5
"""As a factor on the filter's frequency: fast enough to leave its poles alone, and within reach."""
_TRIED = 0.4813 * 0.1 ** np.arange(15)
"""Values of k. Loop gains span many decades, and a root is found accurately only from a value near it."""
_NEAR = (0.2, 2.1)
_MOST = 0.999
"""A follower's bootstrap has a loop gain just under 1, which rounding must not carry over it."""
REAL_RADIANS = 0.03
"""Radians. Rounding splits the double root of two like stages into a complex pair."""
_PLAIN_HZ = 1e3
"""For a circuit with no time constant at all."""
_FARTHEST = 1e4
"""A pole further than this factor from the middle one belongs to a parasitic, or to no dynamics at all."""
_SKIRT = 100.0


def dense_pencil(network: Network, weights: Floats) -> tuple[Floats, Floats]:
    """G and C of a network built as a pencil, with each term scaled by its weight."""
    constant, slope = np.zeros((2, network.size, network.size))
    for cell, terms in network.cells.items():
        for k, sign in terms:
            constant[cell] += sign * weights[k] * network.terms[k].shape[0]
            slope[cell] += sign * weights[k] * network.terms[k].shape[1]
    return constant, slope


def inverses(matrices: Complexes) -> Complexes:
    """Of a stack of matrices whose rows and columns are in unlike units, which would mislead the pivoting."""
    rows = 1 / abs(matrices).max(axis=-1, keepdims=True)
    return np.asarray(np.linalg.inv(matrices * rows) * rows.swapaxes(-1, -2), dtype=complex)


def circuit_poles(circuit: Circuit, near_hz: float) -> Complexes:
    """The poles in rad/s, most accurate around `near_hz`. Modes that the ports do not see are among them."""
    return _kept_poles(circuit, near_hz).copy()


@lru_cache(maxsize=KEPT)
def _kept_poles(circuit: Circuit, near_hz: float) -> Complexes:
    return network_poles(build_network(circuit, pencil=True), circuit.values, near_hz)


def network_poles(network: Network, values: Floats, near_hz: float) -> Complexes:
    """The roots of det(G + s·C), for a network built as a pencil.

    C is a sum of few rank-one terms, U·Vᵀ, so the poles are σ - 1/μ for the eigenvalues μ of the small matrix
    Vᵀ·(G + σ·C)⁻¹·U. The shift σ lies on the positive real axis, where a stable circuit has no pole.
    """
    shift = 2 * math.pi * near_hz * 1.0837
    left, right = network.patterns
    constant, slope = network.coefficients[:2] * network.weights(values)
    shifted = (left.T * (constant + shift * slope)) @ right
    scale = 1 / np.maximum(abs(shifted).max(axis=1, keepdims=True), 1e-300)
    reactive = slope != 0
    solved = np.linalg.solve(shifted * scale, left[reactive].T * (shift * slope[reactive]) * scale)
    mu = np.linalg.eigvals(right[reactive] @ solved).astype(complex)
    return np.asarray(shift * (1 - 1 / mu[abs(mu) > 1 / _REACH]), dtype=complex)


def is_stable(circuit: Circuit, near_hz: float) -> bool:
    """Whether every pole lies on the left.

    An ideal op-amp gives the same sweep with its inputs swapped. Here each has a finite bandwidth, so swapped
    inputs show as a real pole on the right. Controlled sources are tested for the same fault.
    """
    if not circuit.is_active and all(item.value >= 0 for item in circuit.parts + circuit.elements):
        return True
    circuit = with_finite_bandwidth(circuit, near_hz)
    return not growing_poles(circuit, near_hz).size and not latches(circuit, _REACH * near_hz)


def with_finite_bandwidth(circuit: Circuit, near_hz: float) -> Circuit:
    opamp = circuit.models.opamp
    return circuit.with_opamp(replace(opamp, gbw_hz=min(opamp.gbw_hz or math.inf, _FASTEST_OPAMP * near_hz)))


def growing_poles(circuit: Circuit, near_hz: float) -> Complexes:
    poles = circuit_poles(circuit, near_hz)
    # A node that only capacitors reach has a pole at the origin, which rounding moves to either side.
    return np.asarray(poles[(poles.real >= 0) & (abs(poles) > 1e-9 * near_hz)])


def latches(circuit: Circuit, fast_hz: float) -> bool:
    """Whether controlled sources still give a positive loop gain above 1 at `fast_hz`, far above the filter's poles.

    Such a loop with a gain above 1 balances on paper, and in any real amplifier runs to a rail. Give every
    controlled source the same lag, 1 / (1 + s·τ). At a real s that is a factor k between 0 and 1 on each gain, so
    the lag makes a real pole on the right exactly where some such k makes the equations singular.

    Only real poles count. Lags that the netlist does not state would make any deep negative feedback through three
    sources ring, as they would a gyrator. A model's own pole has cut its gain at so high an s.
    """
    lagged = {each.ref for each in circuit.elements if each.kind in "EFGH"} - _transformers(circuit)
    dead = tuple(replace(each, value=0.0) if each.ref in lagged else each for each in circuit.elements)
    if dead == circuit.elements:
        return False
    (constant, slope), (whole, _) = _pencil(replace(circuit, elements=dead)), _pencil(circuit)
    gains, omega = whole - constant, 2 * math.pi * fast_hz
    for k in _TRIED:
        for root in _roots_near(k, constant + omega * slope, gains):
            # So high an s leaves few digits for the resistors. A root that rounding made is not found twice.
            again = _roots_near(0.87 * root, constant + 1.0003 * omega * slope, gains)
            if np.any(abs(again / root - 1) < REAL_RADIANS):
                return True
    return False


def _transformers(circuit: Circuit) -> set[str]:
    """Each E with the F that draws its power from the nodes it senses. A tapped coil so drawn feeds itself back."""
    return {
        ref
        for voltage, current in product(*([e for e in circuit.elements if e.kind == kind] for kind in "EF"))
        if set(voltage.nodes[2:]) == set(current.nodes)
        and math.isclose(abs(voltage.value), abs(current.value), rel_tol=1e-3)
        for ref in (voltage.ref, current.ref)
    }


def _pencil(circuit: Circuit) -> tuple[Floats, Floats]:
    network = build_network(circuit, pencil=True)
    return dense_pencil(network, network.weights(circuit.values))


def _roots_near(k: float, passive: Floats, gains: Floats) -> Floats:
    """The real factors, under 1 and around k, for which passive + factor·gains is singular."""
    matrix, sensed = passive + k * gains, np.flatnonzero(gains.any(axis=0))
    scale = 1 / np.maximum(abs(matrix).max(axis=1, keepdims=True), 1e-300)
    try:
        # Each eigenvalue is k / (k - root).
        mu = np.linalg.eigvals(np.linalg.solve(matrix * scale, k * gains[:, sensed] * scale)[sensed])
    except np.linalg.LinAlgError:
        # A node that only a source holds floats once the gains are lost in rounding.
        return np.zeros(0)
    roots = k * (1 - 1 / mu[abs(mu) > 0.1])
    is_near = (roots.real > _NEAR[0] * k) & (roots.real < min(_NEAR[1] * k, _MOST))
    return np.asarray(roots.real[is_near & (abs(roots.imag) < REAL_RADIANS * roots.real)])


def natural_frequency_hz(circuit: Circuit) -> float:
    """The middle of the circuit's poles."""
    return _geometric_mean(_corners_hz(circuit))


def span_of_interest_hz(circuit: Circuit) -> tuple[float, float]:
    """Two decades beyond the poles on either side."""
    corners = _corners_hz(circuit)
    return float(corners.min() / _SKIRT), float(corners.max() * _SKIRT)


def _corners_hz(circuit: Circuit) -> Floats:
    """The sizes of the poles that the parts make, or else those that the models add."""
    guess_hz = _guess_hz(circuit)
    for models in (Models(), circuit.models):
        corners = abs(circuit_poles(replace(circuit, models=models), guess_hz)) / (2 * math.pi)
        corners = np.sort(corners[corners > 1e-7 * guess_hz])
        if corners.size:
            middle = corners[(len(corners) - 1) // 2]
            return np.asarray(corners[(corners > middle / _FARTHEST) & (corners < middle * _FARTHEST)])
    return np.array([guess_hz])


def _guess_hz(circuit: Circuit) -> float:
    """From typical values. Within a few decades is enough to find the poles."""
    items: tuple[Part | Element, ...] = circuit.parts or circuit.elements
    sizes = {kind: [abs(item.value) for item in items if item.kind == kind and item.value] for kind in "RLC"}
    sizes["R"] += [ohm for ohm in (circuit.source_ohm, circuit.load_ohm) if ohm]
    ohm, henry, farad = (_geometric_mean(np.array(sizes[kind])) if sizes[kind] else 0.0 for kind in "RLC")
    seconds = math.sqrt(henry * farad) or ohm * farad or (henry / ohm if ohm else 0.0)
    return 1 / (2 * math.pi * seconds) if seconds else circuit.models.opamp.gbw_hz or _PLAIN_HZ


def _geometric_mean(sizes: Floats) -> float:
    return math.exp(np.log(sizes).mean())
