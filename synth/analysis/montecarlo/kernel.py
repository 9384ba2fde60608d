"""The fast way from part values to a mask's extremes, for long Monte Carlo runs.

It solves each sample at a few frequencies, interpolates to all the others, and keeps only each band's extremes of
|H|², so that no logarithm is taken of a point.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce

import numpy as np

from synth.analysis.montecarlo.arithmetic import Pair, Real, RealProgram, RealWriter, aligned
from synth.analysis.montecarlo.compiler import LANES, CompiledProgram, into_blocks, out_of_blocks
from synth.arrays import NEPER_DB, Complexes, Floats
from synth.circuit.circuit import Circuit
from synth.mask.curves import Curve, Gain, Probe, Reflection, Step
from synth.mask.mask import Mask
from synth.mask.requirement import Ranges
from synth.solver.fast import Cell, ProbeSolver, compile_plan
from synth.solver.network import Network, Powers, build_network
from synth.solver.ordering import plan_elimination

_RESIDUE = 1e-11
"""The misfit, relative to the polynomial's size, at which no more nodes are added."""
_SHARING = 0.1
"""A polynomial takes a node that was chosen for another if its misfit there is this share of its worst."""
_CHECKED = 32
_AGREEMENT_DB = 1e-6
_LEAST_POWER = 1e-300
_SAMPLES_AT_ONCE = 64 * LANES
_POINTS_AT_ONCE = 1 << 14
"""Both are few enough that the work stays in the cache."""
_PIVOTS_A_SCALING = 6
"""So many pivots of up to 10^±40 can be multiplied before their product need be scaled back to 1."""


@dataclass(frozen=True)
class Interpolation:
    """From the outputs of `lower` at the nodes, to |H|² and any |S11|² at every frequency."""

    nodes: list[int]
    """Indices of frequencies."""
    reads: list[list[int]]
    """For each polynomial, where its own values lie among nodes × outputs."""
    weights: list[Floats]
    """For each polynomial: frequencies × its own nodes."""

    def powers(self, at_nodes: Floats) -> Floats:
        """On numpy arrays: powers × frequencies × samples, from (nodes × outputs) × samples."""
        sums = aligned((len(self.weights), len(self.weights[0]), at_nodes.shape[1]))
        with np.errstate(all="ignore"):
            for total, weights, reads in zip(sums, self.weights, self.reads, strict=True):
                np.matmul(weights, at_nodes[reads], out=total)
            np.square(sums, out=sums)
            sums[::2] += sums[1::2]
            sums[2::2] /= sums[0]
        return sums[2::2]

    def program(self) -> RealProgram:
        """The same as `powers`, to be compiled."""
        writer = RealWriter(len(self.weights[0]), np.ones(len(self.nodes) * len(self.reads)))
        sums = [
            reduce(writer.add, map(writer.multiply, map(writer.input, reads), map(writer.constant, weights.T)), None)
            for weights, reads in zip(self.weights, self.reads, strict=True)
        ]
        denominator, *numerators = (writer.power(pair) for pair in zip(sums[::2], sums[1::2], strict=True))
        return writer.finish(writer.divide(numerator, denominator) for numerator in numerators)


def fit_interpolation(examples: Floats) -> Interpolation:
    """To the outputs of `lower` for some samples: frequencies × outputs × samples.

    Whatever the part values, the real or imaginary part of a numerator or denominator is a polynomial of one degree,
    so its value anywhere is a fixed weighted sum of its values at a few nodes. The weights are fitted to real
    samples, and each node is put where the sum so far is worst. Unlike coefficients, that stays well conditioned for
    narrow bands and high orders.
    """
    curves = np.ascontiguousarray(examples.transpose(1, 2, 0))
    sizes = np.maximum(abs(curves[::2]), abs(curves[1::2])).repeat(2, axis=0)
    scales = np.maximum(sizes.mean(axis=1, keepdims=True), 1e-300)
    curves /= scales
    # One sample that is far larger than the rest must not decide the fit.
    curves /= np.maximum((sizes / scales).max(axis=2, keepdims=True), 1e-300)
    chosen = _choose_nodes(curves)
    nodes = sorted(set().union(*chosen))
    weights = [
        (np.linalg.lstsq(curve[:, own], curve, rcond=1e-15)[0] * scale / scale[0, own, None]).T.copy()
        for curve, scale, own in zip(curves, scales, chosen, strict=True)
    ]
    reads = [[nodes.index(node) * len(curves) + k for node in own] for k, own in enumerate(chosen)]
    return Interpolation(nodes, reads, weights)


def _choose_nodes(curves: Floats) -> list[list[int]]:
    """For each polynomial, by Gram-Schmidt with pivoting on its samples × frequencies."""
    residues = curves.copy()
    chosen: list[list[int]] = [[] for _ in curves]
    for _ in range(curves.shape[1]):
        misfits = np.sqrt(np.einsum("ksf,ksf->kf", residues, residues) / curves.shape[1])
        if misfits.max() < _RESIDUE:
            break
        node = int(misfits.max(axis=0).argmax())
        for own, residue, misfit in zip(chosen, residues, misfits, strict=True):
            if misfit.max() >= _RESIDUE and misfit[node] >= _SHARING * misfit.max():
                own.append(node)
                direction = residue[:, node] / np.linalg.norm(residue[:, node])
                residue -= np.outer(direction, direction @ residue)
    return chosen


class Kernel:
    """Good for values that are spread like `examples`, which are sets × parts. It runs on numpy arrays."""

    def __init__(self, circuit: Circuit, mask: Mask, frequencies_hz: Floats, examples: Floats) -> None:
        reflects = any(isinstance(curve, Reflection) for curve, _ in mask.watched)
        curves: list[Curve] = [*map(Gain, range(len(circuit.outputs))), *([Reflection()] if reflects else [])]
        self._curves, self._bands = curves, tuple(dict.fromkeys(band for c, band in mask.watched if c in curves))
        inside = (np.flatnonzero(band.holds(frequencies_hz)) for band in self._bands)
        self._slices = [slice(indices[0], indices[-1] + 1) for indices in inside]
        self._program = lower(circuit, frequencies_hz, with_reflection=reflects)
        others = {curve: at for curve, at in mask.points_among(frequencies_hz).items() if curve not in curves}
        self._others = ProbeSolver(circuit, Probe(others)) if others else None
        """For curves that are no power, such as the delay."""
        self._mask = mask
        with np.errstate(over="raise", invalid="raise"):
            self._interpolation = fit_interpolation(self._program.run(examples, slice(None)))

    def ranges(self, values: Floats) -> Ranges:
        starts = range(0, len(values), _SAMPLES_AT_ONCE)
        blocks = [values[k : k + _SAMPLES_AT_ONCE] for k in starts]
        powers = np.concatenate([self._powers(block) for block in blocks], axis=2)
        sweeps = [self._others.sweep(block) for block in blocks] if self._others else []
        found = {}
        for curve, band in self._mask.watched:
            if curve in self._curves:
                high, low = _in_db(powers[self._bands.index(band), 2 * self._curves.index(curve) :][:2])
            else:
                inside = np.concatenate([each[curve].values[:, band.holds(each[curve].points)] for each in sweeps])
                high, low = inside.max(axis=1), inside.min(axis=1)
            found[curve, band] = low, high
        return found

    def _powers(self, values: Floats) -> Floats:
        """Bands × (the highest and the lowest power of each curve) × samples."""
        at_nodes = self._program.run(values, self._interpolation.nodes).reshape(-1, len(values))
        found = np.empty((len(self._bands), 2 * len(self._curves), len(values)))
        count = LANES * math.ceil(_POINTS_AT_ONCE / len(self._program.known[0]) / LANES)
        for start in range(0, len(values), count):
            some = slice(start, start + count)
            powers = self._interpolation.powers(at_nodes[:, some])
            for figures, band in zip(found, self._slices, strict=True):
                figures[::2, some], figures[1::2, some] = powers[:, band].max(axis=1), powers[:, band].min(axis=1)
        return found


class CompiledKernel(Kernel):
    """The same steps in machine code, which stores nothing for a point."""

    def __init__(self, circuit: Circuit, mask: Mask, frequencies_hz: Floats, examples: Floats) -> None:
        super().__init__(circuit, mask, frequencies_hz, examples)
        self._solve = CompiledProgram(self._program, extremes=False)
        self._interpolate = CompiledProgram(self._interpolation.program(), extremes=True)
        self._node_table = self._solve.table(self._interpolation.nodes)
        self._band_tables = [self._interpolate.table(band) for band in self._slices]

    def _powers(self, values: Floats) -> Floats:
        at_nodes = self._solve.run(into_blocks(values), self._node_table)
        found = (self._interpolate.run(at_nodes, table) for table in self._band_tables)
        return np.array([out_of_blocks(blocks, len(values)) for blocks in found])


def _in_db(powers: Floats) -> Floats:
    """The natural logarithm takes half the time of the common one."""
    return np.asarray(NEPER_DB / 2 * np.log(np.maximum(powers, _LEAST_POWER)))


def example_count(circuit: Circuit) -> int:
    """The sets of values that `checked_kernel` wants: far more than a polynomial has coefficients."""
    return _CHECKED + 32 + 2 * len(circuit.parts)


def checked_kernel(solver: ProbeSolver, mask: Mask, examples: Floats, *, compiled: bool) -> Kernel | None:
    """A kernel that gives the solver's own margins, for the nominal values and for examples that it has not seen.

    It is not compiled where this machine cannot run LLVM, and there is None where no kernel is accurate enough.
    """
    points = solver.probe.points.items()
    frequencies_hz = np.unique(np.concatenate([at for curve, at in points if not isinstance(curve, Step)]))
    unseen = np.vstack([solver.circuit.values, examples[:_CHECKED]])
    expected = mask.margins(mask.ranges(solver.sweep(unseen)))
    for kind in (CompiledKernel, Kernel) if compiled else (Kernel,):
        with suppress(ImportError, OSError, RuntimeError, FloatingPointError, np.linalg.LinAlgError):
            kernel = kind(solver.circuit, mask, frequencies_hz, examples[_CHECKED:])
            if np.allclose(mask.margins(kernel.ranges(unseen)), expected, rtol=0, atol=_AGREEMENT_DB):
                return kernel
    return None


def lower(circuit: Circuit, frequencies_hz: Floats, *, with_reflection: bool) -> RealProgram:
    """From part values to the real and imaginary parts of D, of each output's H·D and, if asked for, of S11·D.

    D is the determinant of the equations, so all are polynomials in s. They share a real factor for each
    frequency that makes the nominal |D| 1, since at high order D itself would overflow.
    """
    network = build_network(circuit, pencil=True)
    unknowns = (*network.outputs, network.at_input) if with_reflection else network.outputs
    plan = plan_elimination(network, circuit.values, (frequencies_hz.min(), frequencies_hz.max()), unknowns)
    program = compile_plan(network, plan, unknowns, with_pivots=True)
    shapes = network.shapes(2j * math.pi * frequencies_hz)
    writer = RealWriter(len(frequencies_hz), circuit.values)
    one: Pair = (writer.one, None)
    results: list[Pair] = []
    for name, a, b in program.operations:
        if name == "cell":
            results.append(_load(writer, network, shapes, program.cells[a]))
        else:
            results.append(one if name == "one" else writer.combine(name, results[a], results[b]))

    determinant = one
    pivots = [results[place] for place, _ in program.outputs[len(unknowns) :] if results[place] != one]
    for start in range(0, len(pivots), _PIVOTS_A_SCALING):
        for pivot in pivots[start : start + _PIVOTS_A_SCALING]:
            determinant = writer.combine("mul", determinant, pivot)
        size = np.maximum(writer.typical_size(determinant), 1e-300)
        determinant = writer.scale(determinant, writer.constant(1 / size))
    responses = [writer.scale(results[k], writer.constant(factor)) for k, factor in program.outputs[: len(unknowns)]]
    if with_reflection:
        responses[-1] = writer.combine("sub", writer.scale(responses[-1], writer.constant(2 / circuit.drive)), one)
    numerators = [writer.combine("mul", response, determinant) for response in responses]
    return writer.finish(part for pair in (determinant, *numerators) for part in pair)


def _load(writer: RealWriter, network: Network, shapes: Complexes, cell: Cell) -> Pair:
    """Terms that scale with the same parts are summed ahead of time."""
    summed: dict[Powers, Complexes] = {}
    for k, sign in cell:
        powers = network.terms[k].powers
        summed[powers] = summed.get(powers, 0) + sign * shapes[k]
    total: Pair = (None, None)
    for powers, shape in summed.items():
        weight = reduce(writer.multiply, (_part_power(writer, *power) for power in powers), writer.one)
        scaled = writer.scale((writer.constant(shape.real), writer.constant(shape.imag)), weight)
        total = writer.combine("add", total, scaled)
    return total


def _part_power(writer: RealWriter, part: int, exponent: float) -> Real:
    """A network's exponents are ±1, and 1/2 for a mutual inductance."""
    value = writer.input(part)
    return {1.0: value, -1.0: writer.divide(writer.one, value), 0.5: writer.root(value)}[exponent]
