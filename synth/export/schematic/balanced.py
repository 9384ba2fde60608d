"""A balanced circuit between its two lines, from source to load.

The positive line runs along y = 0, and the negative one a gap below it.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from synth.circuit.circuit import Block, Circuit, OpAmp, Part
from synth.circuit.rewiring import MIRRORED, mirrored_pairs
from synth.export.schematic import network
from synth.export.schematic.primitives import DOWN, RIGHT, Figure, Ground, Symbol, Text, Wire, wire
from synth.export.schematic.rows import PAGE_WIDTH, rows_of
from synth.export.schematic.segments import end_figure, plain_groups
from synth.realization.cascade.forms import FORMS

_LEAST_GAP = 14
"""Room for the two halves of the source."""
_LANDSCAPE_WIDTH = 140
"""With its net labels, a row fits across an A3 sheet."""

Ends = tuple[str, str]


def balanced_rows(
    circuit: Circuit, bench: Sequence[Part], lettering: network.Lettering, landscape: bool
) -> list[Figure]:
    """Draw the circuit between its two lines, or failing that, part by part with a net's name on every pin."""
    lines = _Lines(circuit, lettering)
    try:
        pieces = lines.pieces(bench)
    except network.NoDrawingError:
        return rows_of(plain_groups([*bench, *circuit.parts], circuit.opamps, "", lettering), landscape)
    rows: list[list[_Piece]] = [[]]
    for piece in pieces:
        width = sum(each.figure.end.real for each in (*rows[-1], piece))
        if rows[-1] and piece.may_start_row and width > (_LANDSCAPE_WIDTH if landscape else PAGE_WIDTH):
            rows.append([])
        rows[-1].append(piece)
    return [_row(row, lines.gap) for row in rows]


@dataclass(frozen=True)
class _Piece:
    """Both lines enter at x = 0 and leave at the figure's end."""

    figure: Figure
    enters: tuple[str, ...]
    leaves: tuple[str, ...]
    """The two lines' nodes; empty where they do not go on."""
    may_start_row: bool = True


def _row(pieces: Sequence[_Piece], gap: complex) -> Figure:
    body = _end_to_end(piece.figure for piece in pieces)
    starts, ends = (0j, gap), (body.end, body.end + gap)
    left = [end_figure(node, -RIGHT).moved(at) for node, at in zip(pieces[0].enters, starts, strict=False)]
    right = [end_figure(node, RIGHT).moved(at) for node, at in zip(pieces[-1].leaves, ends, strict=False)]
    return Figure.of(*left, body, *right)


def _end_to_end(figures: Iterable[Figure]) -> Figure:
    placed, at = [], 0j
    for figure in figures:
        placed.append(figure.moved(at))
        at += figure.end
    return Figure.of(*placed, end=at)


def _through(*points: complex) -> list[Wire]:
    return list(itertools.starmap(wire, itertools.pairwise(points)))


def _positions(parts: Iterable[Part]) -> list[tuple[set[str], list[Part]]]:
    """The parts of each role, and the nodes at their two ends."""
    roles: dict[str, list[Part]] = {}
    for part in parts:
        roles.setdefault(part.role, []).append(part)
    return [((set(own[0].nodes) ^ set(own[-1].nodes)) or set(own[0].nodes), own) for own in roles.values()]


class _Lines:
    def __init__(self, circuit: Circuit, lettering: network.Lettering) -> None:
        self.circuit, self.lettering = circuit, lettering
        self.twin_of = dict(mirrored_pairs(circuit))
        self.below = {circuit.input.plus: circuit.input.minus}
        for upper, lower in self.twin_of.items():
            self.below |= zip(upper.nodes, lower.nodes, strict=True)
        self.gap, self.needed_gap = _LEAST_GAP * DOWN, float(_LEAST_GAP)

    def pieces(self, bench: Sequence[Part]) -> list[_Piece]:
        """The first drawing finds how far apart the lines must be."""
        self._drawn(bench)
        self.gap = 2 * math.ceil(self.needed_gap / 2) * DOWN
        return self._drawn(bench)

    def _drawn(self, bench: Sequence[Part]) -> list[_Piece]:
        circuit = self.circuit
        sources = [part for part in bench if part.kind == "V"]
        loads = [part for part in bench if part.nodes == circuit.output.nodes]
        feeds = [part for part in bench if part not in sources + loads]
        pieces = [self._source(sources, feeds)]
        for number, block in enumerate(circuit.blocks):
            pieces += self._block(number, block)
        pieces.append(self._end(loads))
        symbols = [each.ref for piece in pieces for each in piece.figure.primitives if isinstance(each, Symbol)]
        is_chain = all(a.leaves == b.enters for a, b in itertools.pairwise(pieces))
        if not is_chain or len(symbols) != len(bench) + len(circuit.parts) + len(circuit.opamps):
            raise network.NoDrawingError
        return pieces

    def _ends(self, node: str) -> Ends:
        if node not in self.below:
            raise network.NoDrawingError
        return node, self.below[node]

    def _in_each_line(self, upper: Figure, lower: Figure) -> Figure:
        self.needed_gap = max(self.needed_gap, upper.box.bottom - lower.box.top + 2)
        end = max(upper.end.real, lower.end.real) + network.LEAD
        items: list[Figure | Wire] = []
        for figure, line in ((upper, 0j), (lower, self.gap)):
            items += [Wire(line, RIGHT), figure.moved(line + 1), wire(line + 1 + figure.end, line + end)]
        return Figure.of(*items, end=end)

    def _lying(self, parts: Sequence[Part], start: str, end: str) -> tuple[Figure, Figure]:
        twins = [self.twin_of[part] for part in parts]
        return (
            network.network_figure(parts, start, end, RIGHT, self.lettering),
            network.network_figure(twins, self._ends(start)[1], self._ends(end)[1], RIGHT, self.lettering),
        )

    def _series(self, parts: Sequence[Part], start: str, end: str) -> Figure:
        figure = self._in_each_line(*self._lying(parts, start, end))
        is_named = self.lettering.names_every_node and end != self.circuit.output.plus
        return _end_to_end([figure, self._names(self._ends(end))]) if is_named else figure

    def _names(self, nodes: Ends) -> Figure:
        return self._in_each_line(network.name_figure(nodes[0]), network.name_figure(nodes[1]))

    def _across(self, parts: Sequence[Part], nodes: Ends, *, goes_on: bool = True) -> Figure:
        body = network.network_figure(parts, *nodes, DOWN, self.lettering)
        self.needed_gap = max(self.needed_gap, body.end.imag + 2 * network.LEAD)
        x, top = math.ceil(1 - body.box.left), (self.gap.imag - body.end.imag) // 2 * DOWN
        end = x + math.ceil(body.box.right)
        onward = [wire(x + line, end + line) for line in (0j, self.gap) if goes_on]
        upper, lower = _through(0j, x, x + top), _through(self.gap, x + self.gap, x + top + body.end)
        return Figure.of(*upper, body.moved(x + top), *lower, *onward, end=end)

    def _source(self, sources: Sequence[Part], feeds: Sequence[Part]) -> _Piece:
        """Two halves in series, with their centre grounded."""
        middle, (upper, lower) = self.gap / 2, (network.part_figure(part, DOWN, self.lettering) for part in sources)
        top = middle - DOWN - upper.end
        upper, lower = upper.moved(top), lower.moved(middle + DOWN)
        end = math.ceil(max(upper.box.right, lower.box.right))
        wires = [
            *_through(end, 0j, top),
            *_through(upper.end, middle, middle + DOWN),
            *_through(middle, middle - 4, middle - 4 + DOWN),
            *_through(lower.end, self.gap, self.gap + end),
        ]
        figures = [Figure.of(upper, lower, *wires, Ground(middle - 4 + DOWN), end=end)]
        if feeds:
            figures.append(self._in_each_line(*(network.part_figure(part, RIGHT, self.lettering) for part in feeds)))
        port = self.circuit.input.nodes
        if port != self.circuit.output.nodes:
            figures.append(self._names(port))
        return _Piece(_end_to_end(figures), (), port)

    def _end(self, loads: Sequence[Part]) -> _Piece:
        port = self.circuit.output.nodes
        if loads:
            figure = _end_to_end([self._names(port), self._across(loads, port, goes_on=False)])
        else:
            figure = Figure.of(end_figure(port[0], RIGHT), end_figure(port[1], RIGHT).moved(self.gap))
        return _Piece(figure, port, (), may_start_row=False)

    def _block(self, number: int, block: Block) -> Iterator[_Piece]:
        own = [part for part in self.circuit.parts if part.block == number and not part.role.endswith(MIRRORED)]
        in_line, across = [part for part in own if part in self.twin_of], [p for p in own if p not in self.twin_of]
        amplifiers = [opamp for opamp in self.circuit.opamps if opamp.block == number]
        enters, leaves = self._ends(block.input_node), self._ends(block.output_node)
        if amplifiers:
            form = FORMS[block.form]
            stage = self._stage(block, in_line, across, amplifiers[0])
            caption = Text(
                complex(stage.end.real / 2, stage.box.bottom + 2), f"Stage {number + 1}: {form.title}", "middle"
            )
            yield _Piece(Figure.of(stage, caption, end=stage.end), enters, leaves)
            return
        if in_line:
            yield _Piece(self._series(in_line, block.input_node, block.output_node), enters, leaves)
        for lane in network.branches(across, set(leaves)):
            yield _Piece(self._across(lane, leaves), leaves, leaves, may_start_row=False)

    def _stage(self, block: Block, in_line: Sequence[Part], across: Sequence[Part], amplifier: OpAmp) -> Figure:
        """The parts that lead to the amplifier lie in the lines, and its feedback outside them."""
        node, output = block.input_node, block.output_node
        if amplifier.nodes != (*self._ends(amplifier.pins.minus)[::-1], *self._ends(output)):
            raise network.NoDrawingError
        forward = [(ends, parts) for ends, parts in _positions(in_line) if output not in ends]
        figures: list[Figure] = []
        taps: dict[str, float] = {}
        while step := next((position for position in forward if node in position[0]), None):
            forward.remove(step)
            (far,) = step[0] - {node}
            figures.append(self._series(step[1], node, far))
            node, taps[far] = far, sum(figure.end.real for figure in figures)
            pair = self._ends(node)
            figures += [self._across(parts, pair) for ends, parts in _positions(across) if ends == set(pair)]
        if node != amplifier.pins.minus or not figures:
            raise network.NoDrawingError
        # The feedback from the nearest node lies innermost, so no wires cross.
        lanes = [
            (taps[tap], self._lying(parts, tap, output))
            for tap in reversed(taps)
            for ends, parts in _positions(in_line)
            if ends == {tap, output}
        ]
        lead = _end_to_end(figures)
        x, middle = lead.end.real, self.gap / 2
        symbol = network.opamp_figure(amplifier, DOWN, self.lettering).moved(x + network.LEAD + 1 + middle)
        right = math.ceil(max(symbol.box.right + 1, *(x + each.end.real + 2 for _, pair in lanes for each in pair)))
        items: list[Figure | Wire] = [lead, symbol]
        for side, (line, outward) in enumerate(((0j, -DOWN), (self.gap, DOWN))):
            pin = middle + outward
            items += _through(x + line, x + pin, x + network.LEAD + 1 + pin)
            items += [*_through(symbol.end + outward, right + pin, right + line), Wire(right + line, network.LEAD)]
            items += _feedback([(tap, pair[side]) for tap, pair in lanes], lead, line, outward, right)
        return Figure.of(*items, end=right + network.LEAD)


def _feedback(
    lanes: Sequence[tuple[float, Figure]], lead: Figure, line: complex, outward: complex, right: int
) -> Iterator[Figure | Wire]:
    """Each lane from its tap on the line to the amplifier's output, and clear of those before it."""
    x, is_above = lead.end.real, outward == -DOWN
    edge, risen, last = 0.0 if is_above else line.imag + 1, dict[float, complex](), line
    for tap, figure in lanes:
        if is_above:
            edge = min(edge, lead.box.top) if tap < x else min(edge, -2)
            level = math.floor(edge - figure.box.bottom - 0.5) * DOWN
            edge = level.imag + figure.box.top
        else:
            level = math.ceil(edge - figure.box.top + 0.5) * DOWN
            edge = level.imag + figure.box.bottom
        start = x + (right - x - figure.end.real) // 2 + level
        yield from _through(tap + risen.get(tap, line), tap + level, start)
        yield figure.moved(start)
        yield from _through(start + figure.end, right + level, right + last)
        risen[tap] = last = level
