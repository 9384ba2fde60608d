"""A stage of a cascade, drawn from its form's sketch once its parts are known to be wired that way.

The sketch's cells are spaced in two steps. Rows part any two items that share a column, and then columns part any two
that are left at the same height. So no two items can overlap, unless they share a cell.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from synth.circuit.circuit import GROUND, REFERENCE, Block, OpAmp, Part
from synth.export.schematic.drawings import DRAWINGS
from synth.export.schematic.network import Lettering, NoDrawingError, name_figure, network_figure, opamp_figure
from synth.export.schematic.primitives import DOWN, RIGHT, Box, Figure, Ground, Label, wire
from synth.export.schematic.sketch import NAME_PLACE, Sketch, is_opamp, is_role, read_sketch
from synth.realization.cascade.forms import FORMS

_WIRE_REACH = Box(-0.5, -0.5, 0.5, 0.5)
_CLEARANCE = 1.0

_Needs = dict[tuple[float, float], int]
"""The least distance from one row or column to a later one."""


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
            sketch = read_sketch(drawing, frozenset(roles), FORMS[form].wire_if_absent)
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
