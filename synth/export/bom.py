"""The order lists, with equal parts on one line."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from synth.circuit.circuit import Circuit
from synth.export.board.assembly import Board, Component, Package, filter_components
from synth.export.csv_text import csv_text
from synth.export.part_text import tolerance_text, value_text
from synth.export.trimming import ADJUSTABLE_NAMES
from synth.spec.keys import PART_NAMES, UNITS, Spec
from synth.spec.units import format_quantity

_KINDS = "RCLXJ"
_DIGITS = 6
"""Parts that agree this far are equal: a symmetric ladder's exact values differ by rounding alone."""
_HEADER = ("references", "value", "tolerance", "quantity", "kind", "value_si")
_ORDER_HEADER = ("footprint", "dielectric", "rating", "part_number", "manufacturer", "description")
_ASSEMBLY_HEADER = ("Comment", "Designator", "Footprint", "Quantity", "Manufacturer Part Number", "Manufacturer")
"""The first three are those that JLCPCB requires."""
_AS_ASCII = str.maketrans({"Ω": "Ohm", "µ": "u"})


@dataclass(frozen=True)
class BomLine:
    refs: tuple[str, ...]
    kind: str
    value: str
    """As people read it; for an op-amp, its name."""
    tolerance_text: str = ""
    value_si: float | None = None
    footprint: str = ""
    dielectric: str = ""
    rating: str = ""
    part_number: str = ""
    maker: str = ""
    winding: str = ""

    @property
    def outline(self) -> str:
        """The footprint as a distributor names it: 0805, SOIC-8."""
        name = self.footprint.rpartition(":")[2]
        known = re.match(r"[RCL]_(\d{4})_\d+Metric|([A-Z]+(?:-\d+)+)", name)
        return known[1] or known[2] if known else name

    @property
    def description(self) -> str:
        """What to search for, in plain ASCII: 4.7nF 2% 50V C0G 0805 capacitor."""
        outline = "" if "_" in self.outline else self.outline
        mounting = "through-hole" if "_THT:" in self.footprint else outline
        kind = "" if self.value.endswith(self.kind) else self.kind
        words = (self.value, self.tolerance_text, self.rating, self.dielectric, mounting, kind)
        text = re.sub(r"(?<=\d) (?=[pnµmkMG]?(?:[ΩFHVAW]|Hz)\b)", "", " ".join(filter(None, words)))
        return (f"{text}: {self.winding}" if self.winding else text).translate(_AS_ASCII)


def order_lines(board: Board) -> list[BomLine]:
    """Fixed parts by kind and rising value; then adjustable parts, packages of amplifiers, and connectors."""
    parts = [each for each in board.components if each.kind != "J"]
    connectors = [_component_line(each) for each in board.components if each.kind == "J"]
    return _merged([*_part_lines(parts), *map(_package_line, board.packages), *connectors])


def bom_lines(circuit: Circuit) -> list[BomLine]:
    """Of a circuit that is no board of ours, such as a user's netlist: its values alone, and each amplifier."""
    parts = _part_lines(filter_components(circuit, None, Spec().package, {}))
    lines = [BomLine(each.refs, each.kind, each.value, each.tolerance_text, each.value_si) for each in parts]
    for opamp in circuit.opamps:
        lines.append(BomLine((opamp.ref,), _amplifier_kind(opamp.is_differential), circuit.models.opamp.name))
    return _merged(lines)


def _part_lines(parts: list[Component]) -> list[BomLine]:
    def rank(part: Component) -> tuple[bool, int, float, float]:
        size = part.travel[1] if part.travel else _listed_value(part)
        return bool(part.travel), _KINDS.index(part.kind), size, part.tolerance or 0.0

    return [_component_line(part) for part in sorted(parts, key=rank)]


def _listed_value(part: Component) -> float:
    value = part.value or 0.0
    return value if part.kind == "X" else float(f"{value:.{_DIGITS}g}")


def _component_line(part: Component) -> BomLine:
    line = BomLine((part.ref,), "connector", f"1x{len(part.pins)} 2.54 mm pin header", footprint=part.footprint)
    if part.kind == "J":
        return line
    if part.travel:
        travel = " to ".join(format_quantity(end, UNITS[part.kind], 3) for end in part.travel if end)
        return replace(line, kind=ADJUSTABLE_NAMES[part.kind], value=travel)
    value = _listed_value(part)
    return replace(
        line,
        kind=PART_NAMES[part.kind],
        value=value_text(part.kind, value, _DIGITS),
        tolerance_text=tolerance_text(part.kind, value, part.tolerance or 0.0),
        value_si=value,
        dielectric=part.dielectric,
        rating=part.rating,
        part_number=part.part_number,
        maker=part.maker,
        winding=part.label,
    )


def _amplifier_kind(is_differential: bool) -> str:
    return "fully differential amplifier" if is_differential else "op-amp"


def _package_line(package: Package) -> BomLine:
    return BomLine(
        (package.ref,),
        _amplifier_kind(package.is_differential),
        package.name,
        footprint=package.footprint,
        part_number=package.part_number,
        maker=package.maker,
    )


def _merged(lines: Iterable[BomLine]) -> list[BomLine]:
    refs: dict[BomLine, tuple[str, ...]] = {}
    for line in lines:
        key = replace(line, refs=())
        refs[key] = refs.get(key, ()) + line.refs
    return [replace(line, refs=each) for line, each in refs.items()]


def order_files(board: Board) -> dict[str, str]:
    """bom.csv is for people, scripts and distributors; assembly.csv is the same in an assembler's columns."""
    lines = order_lines(board)
    assembly = [
        (line.description, ",".join(line.refs), line.outline, len(line.refs), line.part_number, line.maker)
        for line in lines
    ]
    return {"bom.csv": bom_text(lines), "assembly.csv": csv_text([_ASSEMBLY_HEADER, *assembly])}


def bom_text(lines: list[BomLine]) -> str:
    rows = [
        (
            *(" ".join(line.refs), line.value, line.tolerance_text, len(line.refs), line.kind, line.value_si),
            *(line.footprint, line.dielectric, line.rating, line.part_number, line.maker, line.description),
        )
        for line in lines
    ]
    return csv_text([_HEADER + _ORDER_HEADER, *rows])
