"""Which points of a drawing are joined, and what each net is called."""

import re
from collections import Counter
from collections.abc import Iterable

from synth.circuit.circuit import GROUND

Point = tuple[int, int]
Wire = tuple[Point, Point]


class Nets:
    def __init__(
        self, wires: list[Wire], taps: Iterable[Point], labels: list[tuple[Point, str]], pins: Iterable[Point]
    ) -> None:
        """A wire joins its ends, and any tap or label along it. Labels of one name are joined."""
        from networkx.utils import UnionFind  # Late, since a design has no use for it.

        self._roots = UnionFind()
        taps = {*taps, *(point for point, _ in labels)}
        for start, end in wires:
            self._roots.union(start, end, *(tap for tap in taps if _lies_on(tap, start, end)))
        for point, name in labels:
            self._roots.union(point, name)
        self._names: dict[Point | str, str] = {}
        self._taken = {GROUND}
        self._uses = Counter(self._roots[point] for point in pins)
        self._drawn = {point for wire in wires for point in wire} | {point for point, _ in labels}
        for name in sorted({name for _, name in labels}, key=_precedence):
            if (root := self._roots[name]) not in self._names:
                self._names[root] = GROUND if name == GROUND else self._fresh(node_name(name))

    def at(self, point: Point) -> str:
        """A net with no label is numbered as it is first asked for."""
        if (root := self._roots[point]) not in self._names:
            self._names[root] = self._fresh(f"N{len(self._names):03}")
        return self._names[root]

    def suggest(self, point: Point, name: str) -> None:
        """Name the net, unless it has a name or another net has this one."""
        if (root := self._roots[point]) not in self._names and name.lower() not in self._taken:
            self._names[root] = self._fresh(name)

    def is_wired(self, point: Point) -> bool:
        """Whether a wire's end, a label or one of the known pins is there."""
        return point in self._drawn or self._uses[self._roots[point]] > 0

    def _fresh(self, name: str) -> str:
        while name.lower() in self._taken:
            name += "_"
        self._taken.add(name.lower())
        return name


def node_name(label: str) -> str:
    """As one word of SPICE."""
    return re.sub(r"[^\w+\-.]", "_", label) or "_"


def _precedence(label: str) -> tuple[bool, bool, str]:
    """Of a net's several labels, ground wins, and then one that names a port."""
    return label != GROUND, not re.fullmatch(r"(?i)v?(in|out)(put)?", label), label


def _lies_on(point: Point, start: Point, end: Point) -> bool:
    (x, y), (x1, y1), (x2, y2) = point, start, end
    return (x - x1) * (y2 - y1) == (y - y1) * (x2 - x1) and (x - x1) * (x - x2) + (y - y1) * (y - y2) <= 0
