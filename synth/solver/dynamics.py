"""A linear system in time, and the matrix that carries it over a step of any length.

The equations are storage·x' = coupling·x. A circuit's storage matrix is singular, so there is no matrix exponential
to take. A Padé approximant that falls to zero at infinity stands in for it: it needs no inverse of the storage,
settles the algebraic unknowns and the op-amps' fast poles at once, and is indifferent to repeated poles.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from synth.arrays import Complexes, Floats
from synth.circuit.circuit import Circuit
from synth.errors import InputError
from synth.solver.network import build_network
from synth.solver.poles import dense_pencil, inverses, is_stable, network_poles

Matrix = NDArray[Any]
"""Real for a circuit, complex for a chain of sections."""

LEVEL, SLOPE = -2, -1
"""The last two unknowns are the input and its slope, which makes a step or a ramp a part of the state."""

TOO_STIFF = "the circuit's time constants lie too far apart to follow it in time; remove its tiniest L or C"

_LEAST_HALVINGS = 4
_LARGEST_TURN = 0.1
"""Radians that a pole may turn in one use of the approximant, whose error goes with the eighth power of this."""


class TooStiffError(InputError):
    """Rounding in the fastest part of a response has grown over the steps that the slowest needs."""


@contextmanager
def _bounded() -> Iterator[None]:
    """Only stable systems are stepped, so an overflow is rounding's doing."""
    try:
        with np.errstate(over="raise", invalid="raise"):
            yield
    except FloatingPointError:
        raise TooStiffError(TOO_STIFF) from None


@dataclass(frozen=True)
class System:
    storage: Matrix
    coupling: Matrix
    readout: Matrix
    poles: Complexes

    @_bounded()
    def advance(self, seconds: float, omega: float) -> Matrix:
        """The matrix that takes storage·x to x a step later, true for poles up to `omega` in size."""
        halvings = max(_LEAST_HALVINGS, math.ceil(math.log2(max(1.0, seconds * omega / _LARGEST_TURN))))
        roots, residues = _approximant()
        is_real = not np.iscomplexobj(self.coupling)
        if is_real:
            roots, residues = roots[roots.imag > 0], 2 * residues[roots.imag > 0]
        resolvents = inverses(seconds / 2**halvings * self.coupling - roots[:, None, None] * self.storage)
        summed = np.tensordot(residues, resolvents, 1)
        step = np.ascontiguousarray(summed.real) if is_real else summed
        for _ in range(halvings):
            step = step @ self.storage @ step
        return step

    @_bounded()
    def run(self, advance: Matrix, stored: Matrix, steps: int) -> tuple[Floats, Matrix]:
        """The output after each of at least `steps` steps, and what is stored after the last.

        Each column of `stored` is a run of its own, and a row of the outputs. About √steps readouts times as many
        states give every output in one matrix product.
        """
        rows, leap = (self.readout @ advance)[None], self.storage @ advance
        while len(rows) ** 2 < steps:
            rows, leap = np.vstack([rows, rows @ leap]), leap @ leap
        states = [stored]
        for _ in range(-(-steps // len(rows))):
            states.append(leap @ states[-1])
        outputs = np.array(states[:-1]).transpose(2, 0, 1) @ rows.T
        return outputs.real.reshape(stored.shape[1], -1), states[-1]


@cache
def _approximant() -> tuple[Complexes, Complexes]:
    """The poles and residues of the (3, 4) Padé approximant of exp(z)."""
    numerator, denominator = [4, 60, 360, 840], [1, -16, 120, -480, 840]
    roots = np.roots(denominator)
    residues = np.polyval(numerator, roots) / np.polyval(np.polyder(denominator), roots)
    # An error in the value at z = 0 would grow with every step.
    return roots.astype(complex), residues / np.sum(-residues / roots).real


def _with_input(storage: Matrix, coupling: Matrix, drive: Matrix, readout: Matrix, poles: Complexes) -> System:
    """`readout` has one entry more than there are unknowns: the share of the input that goes straight through."""
    storage, coupling = np.pad(storage, (0, 2)), np.pad(coupling, (0, 2))
    storage[LEVEL, LEVEL] = storage[SLOPE, SLOPE] = coupling[LEVEL, SLOPE] = 1
    coupling[:LEVEL, LEVEL] = drive
    return System(storage, coupling, np.pad(readout, (0, 1)), poles)


def require_stable(circuit: Circuit, near_hz: float) -> None:
    if not is_stable(circuit, near_hz):
        raise InputError("the circuit is unstable, so its response grows without end; check the op-amps' inputs")


def circuit_system(circuit: Circuit, near_hz: float) -> System:
    """Its input is the voltage that the load would see through a wire, as for the insertion gain."""
    require_stable(circuit, near_hz)
    network = build_network(circuit, pencil=True)
    constant, slope = dense_pencil(network, network.weights(circuit.values))
    drive, readout = network.right_side, np.append(network.vector(network.outputs[0]), 0.0)
    poles = network_poles(network, circuit.values, near_hz)
    # A node that only capacitors reach has a pole at the origin, which never moves the response.
    return _with_input(slope, -constant, drive, readout, poles[abs(poles) > 1e-6 * near_hz])


def transfer_system(zeros: Complexes, poles: Complexes, log_gain: float) -> System:
    """H(s) = exp(log_gain) · Π(s - zero) / Π(s - pole), as a chain of first-order sections.

    Partial fractions would not do: at order 64 their terms are 10¹⁴ times the size of their sum.
    """
    if not (np.all(np.isfinite(zeros)) and np.all(np.isfinite(poles)) and math.isfinite(log_gain)):
        raise InputError("zeros, poles and log_gain must be finite; leave out the zeros at infinity")
    if not poles.size or len(zeros) > len(poles):
        raise InputError(f"poles: {len(poles)} are too few; give at least one, and no fewer than there are zeros")
    if np.any(poles.real >= 0):
        raise InputError("poles: one is not in the left half-plane, so the response never settles; check its sign")
    count, paired = len(poles), _pair(zeros, poles)
    coupling, drive = np.zeros((count, count), dtype=complex), np.zeros(count, dtype=complex)
    signal = np.zeros(count + 1, dtype=complex)
    signal[-1] = 1
    for row, (k, log_scale) in enumerate(_chain(poles, paired)):
        size, scale = abs(poles[k]), math.exp(log_scale)
        coupling[row], drive[row] = size * signal[:-1], size * signal[-1]
        coupling[row, row] = poles[k]
        # (s - z) / (s - p) = 1 + (p - z) / (s - p)
        signal *= scale if k in paired else 0
        signal[row] = scale * (poles[k] - paired[k] if k in paired else 1) / size
        log_gain -= log_scale
    if log_gain > math.log(1e150):
        raise InputError("log_gain: the gain is above 10¹⁵⁰; give its natural logarithm, for roots in rad/s")
    return _with_input(np.eye(count), coupling, drive, signal * math.exp(log_gain), poles)


def _pair(zeros: Complexes, poles: Complexes) -> dict[int, complex]:
    """A zero for each of some poles, by the pole's index: the nearest that is free."""
    paired: dict[int, complex] = {}
    for zero in zeros:
        distances = abs(poles - zero)
        distances[list(paired)] = math.inf
        paired[int(distances.argmin())] = zero
    return paired


def _chain(poles: Complexes, paired: dict[int, complex]) -> list[tuple[int, float]]:
    """The sections in order, each as its pole's index and the log of the scale that keeps the peak so far at 1.

    Rounding at a point of the chain is magnified by the peak gain before it times the peak gain after it.
    Each next section is the one that keeps that product least.
    """
    sizes = abs(poles)
    probes = 1j * np.concatenate([poles.imag, np.geomspace(sizes.min() / 10, sizes.max() * 10, 9)])
    levels = -np.log(abs(probes - poles[:, None]))
    for k, zero in paired.items():
        levels[k] += np.log(abs(probes - zero) + 1e-12 * sizes[k])
    left, before, after = list(range(len(poles))), np.zeros(len(probes)), levels.sum(axis=0)
    chain = []
    while left:
        k = left.pop(int(((before + levels[left]).max(axis=1) + (after - levels[left]).max(axis=1)).argmin()))
        before, after = before + levels[k], after - levels[k]
        chain.append((k, float(-before.max())))
        before -= before.max()
    return chain
