"""A stage of a cascade, drawn from its form's sketch once its parts are known to be wired that way.

The sketch's cells are spaced in two steps. Rows part any two items that share a column, and then columns part any two
that are left at the same height. So no two items can overlap, unless they share a cell.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from synth.circuit.circuit import GROUND, REFERENCE, Block, OpAmp, Part
from synth.export.schematic.drawings import DRAWINGS
from synth.export.schematic.network import Lettering, NoDrawingError, name_figure, network_figure, opamp_figure
from synth.export.schematic.primitives import DOWN, RIGHT, Box, Figure, Ground, Label, wire
from synth.realization.cascade.forms import FORMS
from synth.realization.cascade.stage import DAMPER

NAME_PLACE = "*"

_UP, _LEFT = -DOWN, -RIGHT
_LYING, _UPRIGHT = (_LEFT, RIGHT), (_UP, DOWN)
_LINES: dict[str, tuple[complex, ...]] = {
    "─": _LYING,
    "│": _UPRIGHT,
    "┌": (RIGHT, DOWN),
    "┐": (_LEFT, DOWN),
    "└": (RIGHT, _UP),
    "┘": (_LEFT, _UP),
    "├": (*_UPRIGHT, RIGHT),
    "┤": (*_UPRIGHT, _LEFT),
    "┬": (*_LYING, DOWN),
    "┴": (*_LYING, _UP),
    "┼": (*_LYING, *_UPRIGHT),
}
_TERMINALS = {"in": (RIGHT,), "out": (_LEFT,), GROUND: (_UP,), "+": (_LEFT,), "-": (_LEFT,)}

Run = tuple[complex, complex]
"""A straight wire, from its left or upper cell to the other."""
_WIRE_REACH = Box(-0.5, -0.5, 0.5, 0.5)
_CLEARANCE = 1.0

_Needs = dict[tuple[float, float], int]
"""The least distance from one row or column to a later one."""


@dataclass(frozen=True)
class Sketch:
    words: dict[complex, str]
    """All but the wires, by column + row·j."""
    runs: tuple[Run, ...]
    nets: dict[Run, int]
    """Runs that are joined share a number."""

    def leaving(self, cell: complex) -> Run:
        return next(run for run in self.runs if run[0] == cell)

    def entering(self, cell: complex) -> Run:
        return next(run for run in self.runs if run[1] == cell)


def is_opamp(word: str) -> bool:
    return word[0] == "U"


def is_role(word: str) -> bool:
    return word[0] in "RLC"


@cache
def read_sketch(drawing: str, fitted: frozenset[str], bridged: tuple[str, ...]) -> Sketch:
    """With the roles that are `fitted`. Any other is a wire if it is in `bridged`, and else a gap."""
    words, arms = _cells(drawing)
    absent = {cell: word for cell, word in words.items() if is_role(word) and word not in fitted}
    needed = {cell for cell, word in words.items() if cell not in absent and word not in (NAME_PLACE, GROUND)}
    for cell, word in absent.items():
        if word not in bridged:
            _erase(cell, arms, needed)
    words = {cell: word for cell, word in words.items() if cell in arms and cell not in absent}
    stops = [cell for cell in arms if cell in words or arms[cell] not in (set(_LYING), set(_UPRIGHT))]
    runs = tuple(_runs(stops, arms))
    nets = {run: number for number, run in enumerate(runs)}
    for cell in stops:
        if cell not in words or words[cell] == NAME_PLACE:
            joined = {nets[run] for run in runs if cell in run}
            nets = {run: min(joined) if number in joined else number for run, number in nets.items()}
    return Sketch(words, runs, nets)


def _cells(drawing: str) -> tuple[dict[complex, str], dict[complex, set[complex]]]:
    """Each word at its first letter, and the directions in which wires leave each cell."""
    words: dict[complex, str] = {}
    arms: dict[complex, set[complex]] = {}
    for row, line in enumerate(drawing.splitlines()):
        for match in re.finditer(r"\w+|\S", line):
            cell, word = complex(match.start(), row), match[0]
            upright = DOWN in arms.get(cell + _UP, ())
            usual = (RIGHT,) if is_opamp(word) else _UPRIGHT if upright else _LYING
            arms[cell] = set((_LINES | _TERMINALS).get(word, usual))
            if word not in _LINES:
                words[cell] = word
            if RIGHT in arms[cell]:
                arms |= {cell + letter: set(_LYING) for letter in range(1, len(word))}
    for cell, directions in arms.items():
        if any(-step not in arms.get(cell + step, ()) for step in directions):
            raise ValueError(f"a wire leads nowhere at line {cell.imag:g}, column {cell.real:g} of\n{drawing}")
    return words, arms


def _erase(cell: complex, arms: dict[complex, set[complex]], needed: set[complex]) -> None:
    """Takes out a cell, and every wire and ground that served it alone."""
    if cell in needed:
        raise NoDrawingError
    for step in arms.pop(cell, ()):
        neighbour = cell + step
        if neighbour in arms:
            arms[neighbour].remove(-step)
            if len(arms[neighbour]) < 2:
                _erase(neighbour, arms, needed)


def _runs(stops: list[complex], arms: dict[complex, set[complex]]) -> Iterator[Run]:
    for start in stops:
        for step in (RIGHT, DOWN):
            if step in arms[start]:
                end = start + step
                while end not in stops:
                    end += step
                yield start, end


def stage_figure(block: Block, parts: Sequence[Part], opamps: Sequence[OpAmp], lettering: Lettering) -> Figure:
    """It lies wholly between its two ends."""
    positions = {part.role: [other for other in parts if other.role == part.role] for part in parts}
    amplifiers = {opamp.role: opamp for opamp in opamps}
    sketch = _sketch_for(block.form, [*positions, *(opamp.role for opamp in opamps)])
    nodes = _match_nodes(sketch, block, positions, amplifiers)
    unnamed = set(nodes.values()) - {GROUND, REFERENCE, block.input_node, block.output_node}

    figures: dict[complex, Figure] = {}
    for cell, word in sketch.words.items():
        if word == GROUND:
            figures[cell] = foot_figure(nodes[sketch.nets[sketch.entering(cell)]])
        elif word in amplifiers:
            figures[cell] = opamp_figure(amplifiers[word], _to_plus(sketch, cell), lettering)
        elif word in positions:
            before, after = sketch.entering(cell), sketch.leaving(cell)
            step = DOWN if after[1].real == cell.real else RIGHT
            ends = nodes[sketch.nets[before]], nodes[sketch.nets[after]]
            figures[cell] = network_figure(positions[word], *ends, step, lettering)
        elif word == NAME_PLACE and lettering.names_every_node:
            node = nodes[sketch.nets[sketch.leaving(cell)]]
            if node in unnamed:
                unnamed.remove(node)
                figures[cell] = name_figure(node)
    if unnamed and lettering.names_every_node:
        raise NoDrawingError
    return _assembled(sketch, figures)


def foot_figure(node: str) -> Figure:
    """Where a wire comes down to ground, or to a single supply's reference."""
    return Figure.of(Ground(0j)) if node == GROUND else Figure.of(wire(0j, RIGHT), Label(RIGHT, node, "start"))


def _sketch_for(form: str, roles: list[str]) -> Sketch:
    for drawing in DRAWINGS.get(form, ()):
        with suppress(NoDrawingError):
            sketch = read_sketch(drawing, frozenset(roles), (*FORMS[form].wire_if_absent, DAMPER))
            if sorted(word for word in sketch.words.values() if is_role(word) or is_opamp(word)) == sorted(roles):
                return sketch
    raise NoDrawingError


def _to_plus(sketch: Sketch, opamp: complex) -> complex:
    return DOWN if sketch.words[opamp + DOWN] == "+" else -DOWN


def _match_nodes(
    sketch: Sketch, block: Block, positions: dict[str, list[Part]], amplifiers: dict[str, OpAmp]
) -> dict[int, str]:
    """The circuit's node for each net of the sketch, one to one."""
    known: list[tuple[int, str]] = []
    pending: list[tuple[int, int, str]] = []
    feet: list[int] = []
    for cell, word in sketch.words.items():
        if word == "in":
            known.append((sketch.nets[sketch.leaving(cell)], block.input_node))
        elif word == "out":
            known.append((sketch.nets[sketch.entering(cell)], block.output_node))
        elif word == GROUND:
            feet.append(sketch.nets[sketch.entering(cell)])
        elif word in amplifiers:
            to_plus = _to_plus(sketch, cell)
            runs = sketch.entering(cell + to_plus), sketch.entering(cell - to_plus), sketch.leaving(cell)
            known += [(sketch.nets[run], node) for run, node in zip(runs, amplifiers[word].nodes, strict=True)]
        elif word in positions:
            a, b = sketch.nets[sketch.entering(cell)], sketch.nets[sketch.leaving(cell)]
            pending += [(a, b, word), (b, a, word)]
    touched = {role: {node for part in parts for node in part.nodes} for role, parts in positions.items()}
    for foot in feet:
        above = [node for net, node in known if net == foot]
        above += [node for net, _, role in pending if net == foot for node in touched[role]]
        known.append((foot, REFERENCE if REFERENCE in above else GROUND))
    uses = Counter([*(node for _, node in known), *(node for nodes in touched.values() for node in nodes)])
    # The list grows as it is read: a position with one end known gives its other end.
    for net, node in known:
        for _, far, role in [link for link in pending if link[0] == net]:
            pending.remove((net, far, role))
            others = [other for other in touched[role] if other != node and uses[other] > 1]
            if len(others) != 1:
                raise NoDrawingError
            known.append((far, others[0]))
    nodes = dict(known)
    # Each ground symbol is a net of its own in the sketch.
    live = [node for node in nodes.values() if node != GROUND and (node != REFERENCE or node == block.output_node)]
    if pending or len(set(known)) != len(nodes) or len(set(live)) != len(live):
        raise NoDrawingError
    return nodes


def _assembled(sketch: Sketch, figures: dict[complex, Figure]) -> Figure:
    opamps = [cell for cell, word in sketch.words.items() if is_opamp(word)]
    runs = list(sketch.runs)
    for cell, word in sketch.words.items():
        if word == NAME_PLACE and cell not in figures:
            before, after = (next(run for run in runs if run[side] == cell) for side in (1, 0))
            runs = [*(run for run in runs if cell not in run), (before[0], after[1])]
    items = [Item(start, end, _WIRE_REACH) for start, end in runs]
    for cell, figure in figures.items():
        rows = 1 if cell in opamps else 0
        reach = figure.box._replace(top=figure.box.top + rows, bottom=figure.box.bottom - rows)
        items.append(Item(cell - rows * DOWN, cell + rows * DOWN, reach))
    xs, ys = space_out(items, [cell.imag + below for cell in opamps for below in (0, 1)])
    places = {cell: complex(xs[cell.real], ys[cell.imag]) for run in runs for cell in run}
    placed = {cell: figure.moved(places[cell]) for cell, figure in figures.items()}
    entry, leave = (cell for port in ("in", "out") for cell, word in sketch.words.items() if word == port)
    corners = [wire(place, place) for cell, place in places.items() if cell not in (entry, leave)]
    box = Figure.of(*placed.values(), *corners).box
    places[entry] = complex(math.floor(box.left) - 1, places[entry].imag)
    places[leave] = complex(math.ceil(box.right) + 1, places[leave].imag)
    wires = [wire(placed[start].end if start in placed else places[start], places[end]) for start, end in runs]
    return Figure.of(*placed.values(), *wires, end=places[leave]).moved(-places[entry])


class Item(NamedTuple):
    first: complex
    last: complex
    """Its top left and bottom right cells."""
    reach: Box
    """How far it goes beyond them."""


def space_out(items: Sequence[Item], tied_rows: Iterable[float]) -> tuple[dict[float, int], dict[float, int]]:
    """The x of each column and the y of each row. Each of `tied_rows` lies just one step below the row before."""
    ys = _rows(items, set(tied_rows))
    spans = [
        (ys[first.imag] + reach.top, ys[last.imag] + reach.bottom + _CLEARANCE, first.real, last.real, reach)
        for first, last, reach in items
    ]
    needs: _Needs = {}
    for top, bottom, _, column, reach in spans:
        for other_top, other_bottom, later, _, other in spans:
            if column < later and top < other_bottom and other_top < bottom:
                _need(needs, column, later, reach.right - other.left)
    columns = sorted({cell.real for item in items for cell in (item.first, item.last)})
    from_left = _packed(columns, needs)
    from_right = _packed(columns[::-1], {(b, a): distance for (a, b), distance in needs.items()})
    # The mean of the two packings meets every need too, and puts a part in the middle of a long wire.
    return {column: (from_left[column] + from_right[columns[0]] - from_right[column]) // 2 for column in columns}, ys


def _rows(items: Sequence[Item], tied: set[float]) -> dict[float, int]:
    rows = sorted({cell.imag for item in items for cell in (item.first, item.last)})
    heads: dict[float, float] = {}
    for row in rows:
        heads[row] = heads[row - 1] if row in tied else row
    spans = [(first.real, last.real, first.imag, last.imag, reach) for first, last, reach in items]
    needs: _Needs = {}
    for left, right, _, row, reach in spans:
        for other_left, other_right, later, _, other in spans:
            if row < later and left <= other_right and other_left <= right and heads[row] != heads[later]:
                offset = (row - heads[row]) - (later - heads[later])
                _need(needs, heads[row], heads[later], reach.bottom - other.top + offset)
    ys = _packed(sorted(set(heads.values())), needs)
    return {row: ys[head] + round(row - head) for row, head in heads.items()}


def _need(needs: _Needs, first: float, second: float, distance: float) -> None:
    needs[first, second] = max(needs.get((first, second), 0), math.ceil(distance + _CLEARANCE))


def _packed(lines: Sequence[float], needs: _Needs) -> dict[float, int]:
    places: dict[float, int] = {}
    for line in lines:
        places[line] = max((place + needs.get((before, line), 0) for before, place in places.items()), default=0)
    return places
