"""What KiCad is told of each part: its value, footprint, fields for ordering, and model.

KiCad 6 reads the Spice_* fields, and later versions the Sim.* ones. Each leaves the others alone.
"""

from collections.abc import Sequence
from dataclasses import replace

from synth.circuit.circuit import Circuit, Part, Port
from synth.export.board.assembly import Component, Package
from synth.export.part_text import tolerance_text, value_text
from synth.export.record import Record
from synth.export.schematic.kicad_format import Item, connector_shape, package_shape, part_shape, plain
from synth.spice.numbers import write_number
from synth.spice.writer import Names, Row, Rows, amplifier_lines, maker_lines, subckt_of

MODELS_FILE = "filter-models.lib"

_DIGITS = 6
_VALUE = "${VALUE}"
"""KiCad puts the symbol's value here, so the simulation follows an edit."""
_NOT_SIMULATED = {"Spice_Netlist_Enabled": "N", "Sim.Enable": "0"}


def spice_value(value: float) -> str:
    return write_number(float(f"{value:.{_DIGITS}g}"))


def component_value(component: Component) -> str:
    """A preset or a trimmer is bought by the top of its range. A crystal's frequency never goes to SPICE."""
    if component.value is None:
        return plain(component.label)
    if component.kind == "X":
        return value_text("X", component.value)
    return spice_value(component.travel[1] if component.travel and component.kind != "L" else component.value)


def package_value(package: Package) -> str:
    return "FDA" if package.is_differential and not package.part_number else plain(package.name)


def bench_value(part: Part) -> str:
    return ("ac " if part.kind == "V" else "") + spice_value(part.value)


class Items:
    """Makes each item, and gathers the subcircuits that they name."""

    def __init__(self, record: Record, taken: Sequence[str]) -> None:
        """`taken` are the references on the drawing."""
        self._circuit, self._taken, self._refs = record.circuit, set(taken), Names({}, tuple(taken))
        amplifiers = maker_lines(record.maker) if record.maker else amplifier_lines(record.circuit)
        self._models = [
            "* Written by synth: the models of filter.kicad_sch.",
            *(amplifiers if record.circuit.opamps else ()),
        ]

    @property
    def models_text(self) -> str:
        return "\n".join([*self._models, ""])

    def component(self, ref: str, component: Component, part: Part | None = None) -> Item:
        """With its `part` of the filter, it has that one's losses."""
        ref, kind, value = self._annotated(ref), component.kind, component.value
        fields = {"Dielectric": component.dielectric, "MPN": component.part_number, "Manufacturer": component.maker}
        fields["Voltage" if kind == "C" else "Rating"] = component.rating
        if value is None:
            shape, model = connector_shape(len(component.pins)), _NOT_SIMULATED
        else:
            shape = part_shape(kind, bool(component.travel))
            rows = self._rows(part, component) if part else ()
            is_plain = len(rows) <= 1 and not component.travel
            model = _ideal(kind) if is_plain else self._lossy(ref, component, rows)
            fields["Tolerance"] = tolerance_text(kind, value, component.tolerance) if component.tolerance else ""
            fields["Setting"] = value_text(kind, value) if component.travel else ""
            fields["Note"] = component.label
        # The part number is there to be filled in.
        known = {key: plain(text) for key, text in fields.items() if text or key == "MPN"}
        return Item(ref, component_value(component), shape, plain(component.footprint), known | model)

    def package(self, ref: str, package: Package) -> Item:
        """Its model takes nothing from the supply pins, as in filter.lib."""
        ref, model = self._annotated(ref), subckt_of(self._circuit.opamps[0])
        body = [f"X{unit.letter} {' '.join(f'p{pin.number}' for pin in unit.pins)} {model}" for unit in package.units]
        fields = {"MPN": plain(package.part_number), "Manufacturer": plain(package.maker)}
        fields |= self._subcircuit(ref, [pin.number for pin in package.pins], body)
        return Item(ref, package_value(package), package_shape(package), package.footprint, fields)

    def bench(self, ref: str, kind: str, value: str) -> Item:
        """It is simulated, but neither placed nor ordered."""
        fields = _SOURCE if kind == "V" else _ideal(kind)
        return Item(self._annotated(ref), value, part_shape(kind), fields=fields, is_built=False)

    def _annotated(self, ref: str) -> str:
        """KiCad takes a reference that does not end in a number for one that is still to be annotated."""
        if not ref[-1:].isdigit():
            return self._refs.fresh(f"{ref}1")
        if ref in self._taken:
            self._taken.remove(ref)
            return ref
        return self._refs.fresh(ref)

    def _rows(self, part: Part, component: Component) -> tuple[Row, ...]:
        """The part alone with its parasitics, between its first pin and its last."""
        ends = f"p{component.pins[0].number}", f"p{component.pins[-1].number}"
        models = replace(self._circuit.models, stray_f=None)
        alone = Circuit((replace(part, nodes=ends),), input=Port(ends[0]), outputs=(Port(ends[1]),), models=models)
        pins = alone.pins
        return tuple(replace(row, words=tuple(pins.get(word, word) for word in row.words)) for row in Rows(alone).rows)

    def _lossy(self, ref: str, component: Component, rows: Sequence[Row]) -> dict[str, str]:
        follows = not component.travel and any(row.is_part for row in rows)
        body = [
            f"{row.name} {' '.join(row.words)} {'{nominal}' if follows and row.is_part else write_number(row.value)}"
            for row in rows
        ]
        nominal = component_value(component) if follows else ""
        return self._subcircuit(ref, [pin.number for pin in component.pins], body, nominal)

    def _subcircuit(self, ref: str, numbers: list[str], body: list[str], nominal: str = "") -> dict[str, str]:
        """KiCad 6 lists a symbol's nets in the order of its pins' numbers."""
        name, numbers = f"model_{ref}", sorted(numbers, key=int)
        head = f".subckt {name} {' '.join(f'p{number}' for number in numbers)}"
        self._models += ["", f"{head} params: nominal={nominal}" if nominal else head, *body, f".ends {name}"]
        parameters = f"nominal={_VALUE}" if nominal else ""
        fields = {
            "Spice_Primitive": "X",
            "Spice_Model": f"{name} {parameters}".strip(),
            "Spice_Lib_File": MODELS_FILE,
            "Sim.Device": "SUBCKT",
            "Sim.Library": MODELS_FILE,
            "Sim.Name": name,
            "Sim.Pins": " ".join(f"{number}=p{number}" for number in numbers),
        }
        return fields | ({"Sim.Params": parameters} if parameters else {})


def _ideal(kind: str) -> dict[str, str]:
    """With no parameters, every version takes the symbol's value."""
    return {"Spice_Primitive": kind, "Sim.Device": kind, "Sim.Pins": "1=+ 2=-"}


_SOURCE = {
    "Spice_Primitive": "V",
    "Spice_Model": _VALUE,
    "Sim.Device": "SPICE",
    "Sim.Params": f'type="V" model="{_VALUE}" lib=""',
    "Sim.Pins": "1=1 2=2",
}
