"""One order of elimination that serves every frequency and every set of part values near the nominal.

Pivots are chosen by Markowitz's rule (least fill-in) among those that are safe at a spread of probe frequencies.
For a ladder or a cascade that is the circuit's own order, and the work grows linearly with its length.

An order is found once for a network with its values rounded to decades, and serves every circuit that rounds to the
same, if each pivot proves safe with that circuit's own values. So it does not depend on what was solved before.
"""

import heapq
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from synth.arrays import Complexes, Floats
from synth.errors import InputError
from synth.solver.network import KEPT, Network, Pattern

RIGHT_SIDE = -1
"""The column that holds b."""

_THRESHOLD = 1e-3
"""A safe pivot is at least this share of the largest cell in its row or in its column."""
_PROBES = 12
_SHORTLIST = 6
_CANCELLED = 1e-13
"""A pivot this small, in a row that started at 1, may be all that rounding has left of a zero."""


@dataclass(frozen=True)
class Pivot:
    """Eliminate `column` from `rows` by `row`, whose other cells are in `columns`."""

    row: int
    column: int
    rows: tuple[int, ...]
    columns: tuple[int, ...]


def output_row(index: int) -> int:
    """The extra row that reads the `index`th asked output."""
    return -1 - index


def plan_elimination(
    network: Network, values: Floats, span_hz: tuple[float, float], outputs: tuple[Pattern, ...] = ()
) -> tuple[Pivot, ...]:
    """Steps that factor A. With `outputs`, A is bordered by b and by a row that reads each of them.

    Eliminating all of A then leaves the outputs, negated, in the corner, and needs no back-substitution.
    """
    with np.errstate(all="ignore"):
        decades = np.sign(values) * 10 ** np.round(np.log10(abs(values)))
        octaves = 2 ** np.floor(np.log2(span_hz[0])), 2 ** np.ceil(np.log2(span_hz[1]))
        cells = _equilibrated(network, values, span_hz)
        plan = _shared_plan(network, tuple(decades.tolist()), octaves, outputs)
        return plan if plan and _is_safe(plan, cells) else _new_plan(network, cells, outputs)


@lru_cache(maxsize=4 * KEPT)
def _shared_plan(
    network: Network, values: tuple[float, ...], span_hz: tuple[float, float], outputs: tuple[Pattern, ...]
) -> tuple[Pivot, ...] | None:
    try:
        return _new_plan(network, _equilibrated(network, np.array(values), span_hz), outputs)
    except InputError:
        # Rounded values may balance a bridge that the real ones do not.
        return None


def _is_safe(plan: tuple[Pivot, ...], start: dict[tuple[int, int], Complexes]) -> bool:
    """Whether every pivot passes the test by which pivots are chosen."""
    cells, zero = dict(start), np.zeros(_PROBES, dtype=complex)
    lines: list[Complexes] = []
    starts: list[int] = []
    for step in plan:
        pivot = cells[step.row, step.column]
        along = [cells.get((step.row, column), zero) for column in step.columns]
        down = [cells.get((row, step.column), zero) for row in step.rows]
        for line in (along, down):
            starts.append(len(lines))
            lines += [pivot, *line]
        for row, cell in zip(step.rows, down, strict=True):
            factor = cell / pivot
            for column, other in zip(step.columns, along, strict=True):
                cells[row, column] = cells.get((row, column), zero) - factor * other
    table = np.array(lines)
    pivots, largest = table[starts[::2]], np.maximum.reduceat(abs(table), starts)
    does_work = np.array([bool(step.rows and step.columns) for step in plan])
    is_large = _safety(pivots, largest[::2], largest[1::2]) >= _THRESHOLD
    return bool(abs(pivots).min() > _CANCELLED and is_large[does_work].all())


def _safety(pivots: Complexes, in_row: Floats, in_column: Floats) -> Floats:
    """A pivot's least share of the largest cell in its row or in its column. The last axis is the probes."""
    size = abs(pivots)
    share = (size / np.minimum(in_row, in_column)).min(axis=-1)
    # A pivot on one axis that changes sign is a lossless resonance: it is exactly zero between two probes.
    parts = np.array([pivots.real, pivots.imag])
    changes_sign = (parts.min(axis=-1) < 0) & (parts.max(axis=-1) > 0)
    resonates = (changes_sign & (abs(parts[::-1]) <= 1e-9 * size).all(axis=-1)).any(axis=0)
    return np.asarray(np.where(resonates, share * 1e-6, share), dtype=float)


def _new_plan(
    network: Network, cells: dict[tuple[int, int], Complexes], outputs: tuple[Pattern, ...]
) -> tuple[Pivot, ...]:
    matrix, zero = _Matrix(cells, network.size), np.zeros(_PROBES, dtype=complex)
    for index, pattern in enumerate(outputs):
        for unknown, _ in pattern:
            matrix.put(output_row(index), unknown, zero)
    for row, _ in network.driven if outputs else ():
        matrix.put(row, RIGHT_SIDE, zero)
    return tuple(matrix.eliminate(*matrix.choose_pivot()) for _ in range(network.size))


def _equilibrated(network: Network, values: Floats, span_hz: tuple[float, float]) -> dict[tuple[int, int], Complexes]:
    """A at the probes, with currents in units of the circuit's typical admittance, and each row's largest cell at 1."""
    if not network.terms:
        return {}
    # The odd factors keep the probes off the round frequencies at which circuits resonate.
    low, high = span_hz[0] * 0.9371, span_hz[1] * 1.0719
    cells = network.matrix(values, 2j * math.pi * low * (high / low) ** (np.arange(_PROBES) / (_PROBES - 1)))
    (rows, columns), voltages = network.places, len(network.nodes)
    diagonal = abs(cells[(rows == columns) & (rows < voltages), _PROBES // 2])
    sizes = sorted(diagonal[diagonal > 0].tolist()) or [1.0]
    cells[columns >= voltages] *= sizes[len(sizes) // 2]
    largest = np.full((network.size, _PROBES), 1e-300)
    np.maximum.at(largest, rows, abs(cells))
    return dict(zip(network.cells, cells / largest[rows], strict=True))


class _Matrix:
    """The part of the matrix that is still to be eliminated. The border has negative indices and never pivots."""

    def __init__(self, cells: dict[tuple[int, int], Complexes], size: int) -> None:
        self.rows: dict[int, dict[int, Complexes]] = {k: {} for k in range(size)}
        self.columns: dict[int, dict[int, None]] = {k: {} for k in range(size)}
        self._unsafe: dict[tuple[int, int], float] = {}
        """The safety of each cell that was refused, for as long as its row and its column stay as they are."""
        for (row, column), cell in cells.items():
            self.put(row, column, cell)

    def put(self, row: int, column: int, cell: Complexes) -> None:
        self.rows.setdefault(row, {})[column] = cell
        self.columns.setdefault(column, {})[row] = None

    def choose_pivot(self) -> tuple[int, int]:
        best = (0.0, 0, 0)
        for count in (_SHORTLIST, len(self.rows)):
            for row, column in self.candidates(count):
                safety = self._unsafe.get((row, column)) or self.safety(row, column)
                if safety >= _THRESHOLD:
                    return row, column
                self._unsafe[row, column] = safety
                if safety > best[0]:
                    best = (safety, row, column)
        if best[0] == 0:
            raise InputError("the circuit has no single solution: look for a floating node or a loop of sources")
        return best[1:]

    def candidates(self, count: int) -> list[tuple[int, int]]:
        """The cells of the `count` shortest rows and columns, those that cause the least work first."""
        rows = heapq.nsmallest(count, ((len(row), k) for k, row in self.rows.items() if k >= 0))
        columns = heapq.nsmallest(count, ((len(column), k) for k, column in self.columns.items() if k >= 0))
        cells = {(row, column) for _, row in rows for column in self.rows[row] if column >= 0}
        cells |= {(row, column) for _, column in columns for row in self.columns[column] if row >= 0}
        return sorted(cells, key=lambda cell: (self.work(*cell), cell[0] != cell[1], cell))

    def work(self, row: int, column: int) -> int:
        return (len(self.rows[row]) - 1) * (len(self.columns[column]) - 1)

    def safety(self, row: int, column: int) -> float:
        pivot = self.rows[row][column]
        size = abs(pivot)
        if not size.min() > 0:
            return 0.0
        if self.work(row, column) == 0:
            return 1.0
        in_row = abs(np.array(list(self.rows[row].values()))).max(axis=0)
        in_column = abs(np.array([self.rows[other][column] for other in self.columns[column]])).max(axis=0)
        return float(_safety(pivot, in_row, in_column))

    def eliminate(self, row: int, column: int) -> Pivot:
        pivot_row = self.rows.pop(row)
        pivot = pivot_row.pop(column)
        others = tuple(other for other in self.columns.pop(column) if other != row)
        for remaining in pivot_row:
            del self.columns[remaining][row]
        for other in others:
            factor = self.rows[other].pop(column) / pivot
            for remaining, cell in pivot_row.items():
                self.put(other, remaining, self.rows[other].get(remaining, 0) - factor * cell)
        self._unsafe = {at: old for at, old in self._unsafe.items() if at[0] not in others and at[1] not in pivot_row}
        return Pivot(row, column, others, tuple(pivot_row))
