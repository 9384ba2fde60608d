"""The netlist of a schematic as it is written: its nets, its lines, and the models that it can reach."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from synth.circuit.catalogue import catalogue
from synth.circuit.circuit import GROUND
from synth.circuit.models import OpAmpModel
from synth.errors import InputError
from synth.spice.reader.cards import Card, find_file, read_deck, split_cards
from synth.spice.reader.subcircuits import split_call
from synth.spice.writer import opamp_lines

Point = tuple[int, int]
Wire = tuple[Point, Point]
_INCLUDE = re.compile(r"(?i)\s*\.(?:include|inc|lib)\s+(?:\"([^\"]+)\"|'([^']+)'|([^;]+?)\s*(?:;|$))")
_STOCK_FILE = re.compile(r"(?i)opamp\.sub|universalopamp.*|standard\.\w+")
"""LTspice's own, which the reader does without."""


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


@dataclass
class Listing:
    path: Path
    warnings: list[str] = field(default_factory=list)
    subcircuits: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The pins of each that the directives define or include, by its name. All in lower case."""
    _elements: list[tuple[int, str]] = field(default_factory=list)
    _directives: list[tuple[int, str]] = field(default_factory=list)
    _missing: dict[tuple[int, str], str] = field(default_factory=dict)
    _stand_ins: dict[tuple[str, str], list[str]] = field(default_factory=dict)
    _included: set[Path] = field(default_factory=set)

    @property
    def text(self) -> str:
        return "".join(f"{text}\n" for _, text in self._lines)

    @property
    def _lines(self) -> list[tuple[int, str]]:
        """A title that ends in .asc marks a netlist as LTspice's, so the reader applies that program's rules."""
        return [(1, f"* schematic{self.path.suffix.lower()}"), *self._elements, *self._directives]

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path.name}, line {line}: {message}")

    def located(self, message: str) -> str:
        """With the schematic's line numbers in place of the netlist's."""
        lines = self._lines
        return re.sub(
            rf"(?<={re.escape(self.path.name)}, line )\d+",
            lambda match: str(lines[min(int(match[0]), len(lines)) - 1][0]),
            message,
        )

    def has_nets(self, *names: str) -> bool:
        return set(names) <= {word for _, text in self._elements for word in text.lower().split()[1:]}

    def add(self, line: int, *words: str) -> None:
        self._elements.append((line, " ".join(" ".join(words).split())))

    def add_directives(self, line: int, text: str) -> None:
        for each in text.split("\n"):
            if match := _INCLUDE.match(each):
                name = match[1] or match[2] or match[3]
                if found := self.beside(name) or self.beside(name.rpartition(" ")[0]):
                    if found in self._included and self.beside(name):
                        continue
                    self._included.add(found)
                    self._note(read_deck(found, titled=False).cards)
                elif not _STOCK_FILE.fullmatch(PureWindowsPath(name).name):
                    self._missing[line, each] = name
            elif each.lower().lstrip().startswith(".subckt"):
                self._note(split_cards(each, self.path.name))
            if each.strip().lower() != ".end":
                self._directives.append((line, each))

    def include(self, line: int, name: str) -> None:
        """A library that a symbol names. If it is missing, so is the symbol's model, and that is what gets said."""
        if found := self.beside(name):
            self.add_directives(line, f'.include "{found.absolute()}"')

    def beside(self, name: str) -> Path | None:
        """Find a file from the schematic's folder, as the reader finds an include, and resolve its path."""
        found = find_file(name, self.path.parent)
        return found.resolve() if found else None

    def add_opamp(self, line: int, ref: str, part: str, plus: str, minus: str, out: str) -> None:
        """Add an op-amp whose model is missing, as the catalogue's part of that number, or else as ideal."""
        names = [name for name, entry in catalogue().items() if not entry.is_differential]
        # Letters after the number tell the grade and the package.
        matches = (name for name in names if re.fullmatch(rf"{re.escape(name)}([A-Z/_-].*)?", part.upper()))
        name = max(matches, key=len, default="")
        subcircuit = f"synth_{name or 'ideal'}"
        if not any(used == name for _, used in self._stand_ins):
            _, *lines = opamp_lines(catalogue()[name].model if name else OpAmpModel())
            own_name = lines[0].split()[1]
            self._directives += [(line, each.replace(own_name, subcircuit)) for each in lines]
        self._stand_ins.setdefault((part, name), []).append(ref)
        self.add(line, element_name("X", ref), plus, minus, out, subcircuit)

    def finish(self) -> "Listing":
        if not self._elements:
            raise InputError(f"{self.path}: this schematic holds no parts; check that it is the right file")
        for (part, name), refs in self._stand_ins.items():
            taken = f"the catalogue's {name}" if name else "an ideal op-amp"
            self.warnings.append(
                f"{', '.join(refs)}: no model of {part or 'the op-amp'} was found, so {taken} stands in; "
                "include its model from the schematic's folder, or give opamp or opamp_gbw."
            )
        if self._stand_ins:
            self._directives = [each for each in self._directives if each not in self._missing]
            self.warnings += [f"The file {name!r} was not found, and is left out." for name in self._missing.values()]
        return self

    def _note(self, cards: list[Card]) -> None:
        for card in cards:
            if card.kind == ".subckt" and len(words := [word.lower() for word in split_call(card)[0]]) > 1:
                self.subcircuits[words[1]] = tuple(words[2:])


def element_name(kind: str, ref: str) -> str:
    """SPICE tells an element's kind by its first letter."""
    name = re.sub(r"[^\w.+\-]", "_", ref)
    return name if name[:1].upper() == kind else kind + name


class Edit(NamedTuple):
    """New text for a span of a schematic's file."""

    start: int
    end: int
    text: str


def no_value_for(path: Path, ref: str) -> InputError:
    return InputError(f"{path}: {ref} is no R, L or C whose value is drawn on this sheet; keep it with --fix {ref}")
