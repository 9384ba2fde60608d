"""The accurate solver: one circuit, every unknown, many frequencies.

It eliminates in a fixed order, refines once, and checks each frequency's residual. A frequency that fails the
check, such as an exact resonance, is solved again as a dense matrix, with partial pivoting.
"""

import copy
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from synth.arrays import Complexes, Floats, Integers
from synth.cancellation import checkpoint
from synth.circuit.circuit import GROUND, Circuit
from synth.circuit.models import OpAmpModel
from synth.errors import InputError
from synth.mask.curves import Response
from synth.solver.network import Network, Pattern, build_network
from synth.solver.ordering import Pivot, plan_elimination

_RESIDUAL_LIMIT = 1e-11


class Solver:
    """Set up once for a circuit and a range of frequencies; it also works, more slowly, outside the range."""

    def __init__(self, circuit: Circuit, span_hz: tuple[float, float]) -> None:
        self.circuit, self.span_hz = circuit, span_hz
        self.network = build_network(circuit, pencil=True)
        self.plan = plan_elimination(self.network, circuit.values, span_hz)

    def with_opamp(self, model: OpAmpModel) -> "Solver":
        """For another op-amp. The plan is kept where the equations keep their pattern."""
        circuit = self.circuit.with_opamp(model)
        if _pattern_of(model) != _pattern_of(self.circuit.models.opamp):
            return Solver(circuit, self.span_hz)
        other = copy.copy(self)
        other.circuit, other.network = circuit, build_network(circuit, pencil=True)
        return other

    def at(self, frequencies_hz: ArrayLike, values: Floats | None = None) -> "Solution":
        """Solve with the circuit's own part values, or with others in the same order."""
        checkpoint()
        values = self.circuit.values if values is None else values
        s = 2j * math.pi * np.atleast_1d(np.asarray(frequencies_hz, dtype=float))
        factors = Factors(self.network, self.plan, values, s)
        drive = np.outer(self.network.right_side, np.ones_like(s))
        return Solution(self.circuit, values, factors, factors.solve(drive))


def _pattern_of(model: OpAmpModel) -> tuple[bool, ...]:
    """Which of the figures that add terms to the equations are there."""
    return bool(model.rout_ohm), bool(model.second_pole_hz), bool(model.cin_f)


def solve(circuit: Circuit, frequencies_hz: ArrayLike) -> "Solution":
    frequencies = np.atleast_1d(np.asarray(frequencies_hz, dtype=float))
    positive = frequencies[frequencies > 0] if frequencies.max() > 0 else np.ones(1)
    return Solver(circuit, (positive.min(), positive.max())).at(frequencies)


@dataclass(frozen=True)
class Solution:
    """Arrays have frequency as their last axis."""

    circuit: Circuit
    values: Floats
    factors: "Factors"
    unknowns: Complexes

    @property
    def network(self) -> Network:
        return self.factors.network

    def read(self, pattern: Pattern) -> Complexes:
        return sum((sign * self.unknowns[k] for k, sign in pattern), np.zeros_like(self.factors.s))

    def voltage(self, plus: str, minus: str = GROUND) -> Complexes:
        return self.read(self.network.between(plus, minus))

    @cached_property
    def response(self) -> Response:
        at_input = self.read(self.network.at_input) / self.circuit.drive
        return Response(tuple(map(self.read, self.network.outputs)), at_input, self.circuit.source_ohm)

    @property
    def gain(self) -> Complexes:
        """Insertion gain, to the first output."""
        return self.response.gains[0]

    @property
    def reflection(self) -> Complexes:
        return self.response.reflection

    @cached_property
    def adjoint(self) -> Complexes:
        """y in Aᵀ·y = the vector that reads the first output: the gain to it from each row of b."""
        readout = self.network.vector(self.network.outputs[0])
        return self.factors.solve(np.outer(readout, np.ones_like(self.factors.s)), transposed=True)

    def across_terms(self, left: Complexes, right: Complexes) -> Complexes:
        """leftᵀ·rows · columnsᵀ·right for each term, times its part values: terms × frequencies."""
        products = [
            sum(sign * left[k] for k, sign in term.rows) * sum(sign * right[k] for k, sign in term.columns)
            for term in self.network.terms
        ]
        return np.asarray(np.array(products) * self.network.weights(self.values)[:, None], dtype=complex)

    @property
    def delay(self) -> Floats:
        """Group delay in seconds, exactly: -Re(H'(s) / H). At a transmission zero it reads 0."""
        slopes = np.array([term.shape[1] for term in self.network.terms])
        derivative = -slopes @ self.across_terms(self.adjoint, self.unknowns)
        return np.asarray(-np.divide(derivative, self.gain, out=np.zeros_like(self.gain), where=self.gain != 0).real)


class Factors:
    """The LU factors of A at each s."""

    def __init__(self, network: Network, plan: tuple[Pivot, ...], values: Floats, s: Complexes) -> None:
        self.network, self.plan, self.s = network, plan, s
        self.matrix = network.matrix(values, s)
        cells = self.cells = dict(zip(network.cells, self.matrix, strict=True))
        with np.errstate(all="ignore"):
            for step in plan:
                inverse = cells[step.row, step.column] = 1 / cells[step.row, step.column]
                for row in step.rows:
                    factor = cells[row, step.column] = cells[row, step.column] * inverse
                    for column in step.columns:
                        cells[row, column] = cells.get((row, column), 0) - factor * cells[step.row, column]

    def solve(self, right: Complexes, *, transposed: bool = False) -> Complexes:
        """x in A·x = right, or in Aᵀ·x = right. Both are unknowns × frequencies."""
        substitute = self._substitute_transposed if transposed else self._substitute
        with np.errstate(all="ignore"):
            x = substitute(right.copy())
            residual, doubtful = self._residual(x, right, transposed)
            if doubtful.size:
                x += substitute(residual)
                doubtful = self._residual(x, right, transposed)[1]
        for k in doubtful:
            x[:, k] = self._solve_dense(right[:, k], k, transposed)
        return x

    def _substitute(self, right: Complexes) -> Complexes:
        cells, x = self.cells, np.empty_like(right)
        for step in self.plan:
            for row in step.rows:
                right[row] -= cells[row, step.column] * right[step.row]
        for step in reversed(self.plan):
            for column in step.columns:
                right[step.row] -= cells[step.row, column] * x[column]
            x[step.column] = right[step.row] * cells[step.row, step.column]
        return x

    def _substitute_transposed(self, right: Complexes) -> Complexes:
        cells, x = self.cells, np.empty_like(right)
        for step in self.plan:
            x[step.row] = right[step.column] * cells[step.row, step.column]
            for column in step.columns:
                right[column] -= cells[step.row, column] * x[step.row]
        for step in reversed(self.plan):
            for row in step.rows:
                x[step.row] -= cells[row, step.column] * x[row]
        return x

    def _residual(self, x: Complexes, right: Complexes, transposed: bool) -> tuple[Complexes, Integers]:
        """right - A·x, and the frequencies at which it is more than rounding in some row."""
        products = self.matrix * x[self.network.places[0 if transposed else 1]]
        sums = self.network.line_sums[transposed]
        residual, size = right - sums.of(products), abs(right) + 1e-280 + sums.of(abs(products)).real
        # A row whose cells are all negligible, behind an exact transmission zero, has nothing to be accurate about.
        size += 1e-30 * size.max(axis=0)
        return residual, np.flatnonzero(~np.all(abs(residual) <= _RESIDUAL_LIMIT * size, axis=0))

    def _solve_dense(self, right: Complexes, k: int, transposed: bool) -> Complexes:
        dense = np.zeros((self.network.size, self.network.size), dtype=complex)
        dense[tuple(self.network.places)] = self.matrix[:, k]
        dense = dense.T if transposed else dense
        scale = 1 / np.maximum(abs(dense).max(axis=1), 1e-300)
        dense, right = dense * scale[:, None], right * scale
        try:
            x = np.linalg.solve(dense, right)
            x += np.linalg.solve(dense, right - dense @ x)
        except np.linalg.LinAlgError:
            # A mode that the ports do not see, such as a capacitive island at DC, leaves the output well defined.
            x = np.linalg.lstsq(dense, right)[0]
            if not np.allclose(dense @ x, right, atol=1e-9 * abs(right).max()):
                frequency = self.s[k].imag / (2 * math.pi)
                raise InputError(f"the circuit's gain is infinite at {frequency:g} Hz; ask for another") from None
        return np.asarray(x, dtype=complex)
