"""The fast solver: one circuit's response for many sets of part values at fixed frequencies."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np

from synth.arrays import Complexes, Floats
from synth.cancellation import checkpoint
from synth.circuit.circuit import Circuit
from synth.mask.curves import Probe, Response, Sweep
from synth.solver.network import KEPT, Network, Pattern, build_network
from synth.solver.ordering import RIGHT_SIDE, Pivot, output_row, plan_elimination

Cell = tuple[tuple[int, int], ...]
"""A sum of the network's terms, as (index, ±1)."""

Operation = tuple[str, int, int]
"""Its result is named by its place in the program. `cell` loads `Program.cells[a]`, `one` is the constant, and
`add`, `sub`, `mul` and `div` combine the results a and b."""

_Signed = tuple[int, int]
"""A result and its sign. Carrying signs apart saves every negation."""
_BLOCK = 4096
"""Points worked on at once: the few arrays that are alive then stay in the cache."""

_SUMS, _PRODUCTS = {"add": np.add, "sub": np.subtract}, {"mul": np.multiply, "div": np.divide}


@dataclass(frozen=True)
class Program:
    cells: tuple[Cell, ...]
    operations: tuple[Operation, ...]
    outputs: tuple[tuple[int, float], ...]
    """Each asked output as a result and a factor."""


@lru_cache(maxsize=KEPT)
def compile_plan(
    network: Network, plan: tuple[Pivot, ...], outputs: tuple[Pattern, ...], *, with_pivots: bool = False
) -> Program:
    """`plan` must have been made for the same `outputs`. The pivots, whose product is ±det A, can follow those."""
    writer = _Writer(network)
    matrix = {key: writer.load(terms) for key, terms in network.cells.items()}
    matrix |= {(row, RIGHT_SIDE): (writer.one[0], sign) for row, sign in network.driven}
    for index, pattern in enumerate(outputs):
        matrix |= {(output_row(index), unknown): (writer.one[0], sign) for unknown, sign in pattern}
    for step in plan:
        pivot = matrix[step.row, step.column]
        for row in step.rows:
            for column in step.columns:
                # Divide on the shorter side, since division costs most.
                down, along = matrix[row, step.column], matrix[step.row, column]
                shared, other = (down, along) if len(step.rows) <= len(step.columns) else (along, down)
                product = writer.multiply(writer.divide(shared, pivot), other)
                matrix[row, column] = writer.subtract(matrix.get((row, column)), product)
    # An output that nothing joins to the input has no corner cell, and is zero.
    corners = [matrix.get((output_row(index), RIGHT_SIDE), (writer.one[0], 0)) for index in range(len(outputs))]
    pivots = [matrix[step.row, step.column] for step in plan] if with_pivots else []
    return writer.finish([*((result, -sign * network.drive) for result, sign in corners), *pivots])


class _Writer:
    """Writes each distinct operation once, and folds multiplications by ±1."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.cells: dict[Cell, int] = {}
        self.results: dict[Operation, int] = {}
        self.one: _Signed = (self.write(("one", 0, 0)), 1)

    def write(self, operation: Operation) -> int:
        return self.results.setdefault(operation, len(self.results))

    def load(self, terms: list[tuple[int, int]]) -> _Signed:
        first, sign = terms[0]
        if len(terms) == 1 and self.network.terms[first].is_unit:
            return self.one[0], sign
        cell = tuple((k, each * sign) for k, each in terms)
        return self.write(("cell", self.cells.setdefault(cell, len(self.cells)), 0)), sign

    def multiply(self, a: _Signed, b: _Signed) -> _Signed:
        low, high = sorted((a[0], b[0]))
        return (high if low == self.one[0] else self.write(("mul", low, high))), a[1] * b[1]

    def divide(self, a: _Signed, b: _Signed) -> _Signed:
        return (a[0] if b[0] == self.one[0] else self.write(("div", a[0], b[0]))), a[1] * b[1]

    def subtract(self, a: _Signed | None, b: _Signed) -> _Signed:
        if a is None:
            return b[0], -b[1]
        return self.write(("sub" if a[1] == b[1] else "add", a[0], b[0])), a[1]

    def finish(self, outputs: list[tuple[int, float]]) -> Program:
        """Drop dead results, and load each cell just before its first use, so that few are alive at once."""
        written, cells = list(self.results), list(self.cells)
        needed = {result for result, _ in outputs}
        for result in reversed(range(len(written))):
            if result in needed and written[result][0] not in ("cell", "one"):
                needed.update(written[result][1:])
        kept: list[Operation] = []
        kept_cells: list[Cell] = []
        places: dict[int, int] = {}

        def place(result: int) -> int:
            if result not in places:
                name, a, b = written[result]
                if name == "cell":
                    kept_cells.append(cells[a])
                    a = len(kept_cells) - 1
                elif name != "one":
                    a, b = place(a), place(b)
                places[result] = len(kept)
                kept.append((name, a, b))
            return places[result]

        for result in sorted(needed):
            if written[result][0] not in ("cell", "one"):
                place(result)
        placed = tuple((place(result), factor) for result, factor in outputs)
        return Program(tuple(kept_cells), tuple(kept), placed)


class FastSolver:
    """Runs the circuit's program on numpy arrays. Frequencies must be above zero."""

    def __init__(self, circuit: Circuit, frequencies_hz: Floats, *, reads_input: bool = False) -> None:
        self.circuit, self.frequencies_hz = circuit, frequencies_hz
        network = self.network = build_network(circuit, pencil=False)
        outputs = (*network.outputs, network.at_input) if reads_input else network.outputs
        plan = plan_elimination(network, circuit.values, (frequencies_hz.min(), frequencies_hz.max()), outputs)
        self.program = compile_plan(network, plan, outputs)
        self.shapes = network.shapes(2j * math.pi * frequencies_hz)
        self._registers = _assign_registers(self.program)
        # A cell is a small matrix product: real weights by complex shapes, which are viewed as pairs of reals.
        cells = self.program.cells
        self._terms, signs = np.array([term for cell in cells for term in cell], dtype=np.intp).reshape(-1, 2).T
        shapes = (self.shapes[self._terms] * signs[:, None]).view(float)
        ends = accumulate(map(len, cells), initial=0)
        self._cells = [(slice(start, end), shapes[start:end]) for start, end in pairwise(ends)]

    def solve(self, values: Floats) -> Response:
        """Sets × frequencies, from values that are sets × parts."""
        checkpoint()
        weights, width = self.network.weights(values)[:, self._terms], len(self.frequencies_hz)
        rows = max(1, min(len(values), _BLOCK // width))
        memory = _aligned_arrays(max(self._registers) + 1, rows, width)
        found = np.empty((len(self.program.outputs), len(values), width), dtype=complex)
        with np.errstate(all="ignore"):
            for start in range(0, len(values), rows):
                self._run(weights[start : start + rows], memory, found[:, start : start + rows])
        count = len(self.network.outputs)
        at_input = found[count] / self.circuit.drive if len(found) > count else None
        return Response(tuple(found[:count]), at_input, self.circuit.source_ohm)

    def _run(self, weights: Floats, memory: Complexes, found: Complexes) -> None:
        # numpy adds pairs of reals several times as fast as it adds complex numbers.
        arrays, pairs = list(memory[:, : len(weights)]), list(memory[:, : len(weights)].view(float))
        at = self._registers
        for target, (name, a, b) in zip(at, self.program.operations, strict=True):
            if name == "cell":
                terms, shapes = self._cells[a]
                np.dot(weights[:, terms], shapes, out=pairs[target])
            elif name in _SUMS:
                _SUMS[name](pairs[at[a]], pairs[at[b]], out=pairs[target])
            elif name in _PRODUCTS:
                _PRODUCTS[name](arrays[at[a]], arrays[at[b]], out=arrays[target])
            else:
                arrays[target].fill(1)
        for output, (place, factor) in zip(found, self.program.outputs, strict=True):
            np.multiply(arrays[at[place]], factor, out=output)


class ProbeSolver:
    """A probe's curves for many sets of part values."""

    def __init__(self, circuit: Circuit, probe: Probe) -> None:
        self.circuit, self.probe = circuit, probe
        self.solver = FastSolver(circuit, probe.frequencies_hz, reads_input=probe.reads_input)

    def sweep(self, values: Floats) -> Sweep:
        return self.probe.read(self.solver.solve(values))


def _aligned_arrays(count: int, rows: int, width: int) -> Complexes:
    """Start each array on a cache line of 64 bytes, or four numbers. numpy then adds them over twice as fast."""
    size = 4 * math.ceil(rows * width / 4)
    flat = np.empty(count * size + 4, dtype=complex)
    aligned = flat[-flat.ctypes.data % 64 // 16 :][: count * size]
    return aligned.reshape(count, size)[:, : rows * width].reshape(count, rows, width)


@lru_cache(maxsize=KEPT)
def _assign_registers(program: Program) -> list[int]:
    """An array for each result, taken again as soon as its last reader has run."""
    operands = [() if name in ("cell", "one") else {a, b} for name, a, b in program.operations]
    last_use = {operand: place for place, read in enumerate(operands) for operand in read}
    last_use |= {result: len(operands) for result, _ in program.outputs}
    registers: list[int] = []
    free: list[int] = []
    count = 0
    for place, read in enumerate(operands):
        free += [registers[operand] for operand in read if last_use[operand] == place]
        registers.append(free.pop() if free else count)
        count = max(count, registers[-1] + 1)
    return registers
