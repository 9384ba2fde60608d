"""The fast solver: one circuit's response for many sets of part values at fixed frequencies."""

import math
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np

from synth.arrays import Complexes, Floats
from synth.cancellation import checkpoint
from synth.circuit.circuit import Circuit
from synth.mask.curves import Probe, Response, Sweep
from synth.solver.network import KEPT, build_network
from synth.solver.ordering import plan_elimination
from synth.solver.program import Program, compile_plan

_BLOCK = 4096
"""Points worked on at once: the few arrays that are alive then stay in the cache."""

_SUMS, _PRODUCTS = {"add": np.add, "sub": np.subtract}, {"mul": np.multiply, "div": np.divide}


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
        memory = np.empty((max(self._registers) + 1, rows, width), dtype=complex)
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
