"""filter.lib and filter.cir: a circuit as SPICE rows, with its models spelled out and names that SPICE can take."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from synth.circuit.circuit import GROUND, Circuit, Element, OpAmp, Part, Port
from synth.circuit.graph import find_faults
from synth.circuit.models import OpAmpModel
from synth.errors import InputError
from synth.mask.mask import Mask
from synth.mask.quantities import Overshoot
from synth.spec.keys import Spec
from synth.spice.devices import Device, Nonlinear
from synth.spice.figures import StepRun, figures_script, output_voltages
from synth.spice.maker import MakerModel
from synth.spice.numbers import write_number

PARASITIC = "parasitic"
"""A row with this comment is no part of the board, so the reader gives it no tolerance."""
DIALECTS = "ngbehavior=ltpsa"
"""With this, ngspice also reads what PSpice and LTspice write. It must be set before the netlist is read."""
LINEAR_OPTIONS = ".options noopac pivtol=1e-30"
"""A lossless ladder has no operating point, and the default pivot limit exceeds 1 pF's admittance at 0.01 Hz."""

_DIFFERENTIAL = "filter_differential"
_FIRST_LINE = "Filter test bench"
"""ngspice prints a deck's first line and obeys some commands there, so the user's title stays out of it."""

_NARROW, _WIDTHS_SHOWN = 1.003, 4
"""A passband whose edges are within this ratio is plotted with so many of its widths on each side."""


@dataclass(frozen=True)
class Row:
    name: str
    words: tuple[str, ...]
    """Nodes, then the names of controlling elements."""
    value: float
    is_part: bool = False
    tolerance: float | None = None
    """In percent, where it is to be written."""

    @property
    def text(self) -> str:
        note = f" ; {PARASITIC}" if self.name[0] in "RLC" and not self.is_part else ""
        if self.tolerance is not None:
            note = f" ; tol={self.tolerance:.12g}%"
        return f"{self.name} {' '.join(self.words)} {write_number(self.value)}{note}"


class Names:
    """Gives each key its own name of letters, digits and underscores, distinct in any letter case."""

    def __init__(self, fixed: dict[str, str], reserved: tuple[str, ...] = ()) -> None:
        self.given = dict(fixed)
        self.taken = {name.lower() for name in (*fixed.values(), *reserved)}

    def of(self, key: str, letter: str = "") -> str:
        if key not in self.given:
            self.given[key] = self.fresh(key, letter)
        return self.given[key]

    def fresh(self, wish: str, letter: str = "") -> str:
        """A name near `wish` that starts with `letter`."""
        stem = re.sub(r"[^A-Za-z0-9_]", "_", wish)[:60] or "_"
        stem = letter + (stem[1:] if letter and stem[0].upper() == letter else stem)
        name, count = stem, 1
        while name.lower() in self.taken:
            count += 1
            name = f"{stem}_{count}"
        self.taken.add(name.lower())
        return name


class Rows:
    """The body of `.subckt filter`, but for the op-amps. The models are those of `solver.network`."""

    def __init__(self, circuit: Circuit, spec: Spec | None = None) -> None:
        self.circuit = circuit
        self.usual = (spec, Spec()) if spec else ()
        ports = {node: pin for pin, node in reversed(circuit.pins.items())} | {GROUND: GROUND}
        # ngspice takes gnd for ground, and the other words for its own variables.
        self.nodes = Names(ports, (*circuit.pins, "gnd", "time", "temper", "hertz", "frequency"))
        self.refs = Names({})
        # The circuit's own names come first, so that a made-up name is the one to give way.
        for node in circuit.nodes:
            self.nodes.of(node)
        items: tuple[Part | Element, ...] = (*circuit.parts, *circuit.elements)
        for item in items:
            self.refs.of(item.ref, item.kind)
        self.rows = tuple(self._all())

    def _all(self) -> Iterator[Row]:
        circuit = self.circuit
        for part in circuit.parts:
            yield from self._part(part)
        for node in map(self.nodes.of, circuit.nodes if circuit.models.stray_f else ()):
            yield Row(self.refs.fresh(f"Cstray_{node}"), (node, GROUND), circuit.models.stray_f or 0.0)
        for element in circuit.elements:
            words = (*map(self.nodes.of, element.nodes), *map(self.refs.of, element.controls))
            # ngspice would put a milliohm in place of 0 Ω.
            is_wire = element.kind == "R" and element.value == 0
            yield Row(self.refs.fresh(element.ref, "V") if is_wire else self.refs.of(element.ref), words, element.value)
        for pin, node in circuit.pins.items():
            if self.nodes.of(node) != pin:
                yield Row(self.refs.fresh("Vports"), (self.nodes.of(node), pin), 0.0)

    def _part(self, part: Part) -> Iterator[Row]:
        name, (first, second) = self.refs.of(part.ref), map(self.nodes.of, part.nodes)
        if crystal := part.crystal:
            coil, loss_node = (self.nodes.fresh(f"{name}_{inner}") for inner in "lr")
            yield Row(self.refs.fresh(f"Cmotional_{name}"), (first, coil), crystal.motional_f(part.value))
            yield Row(self.refs.fresh(f"Lmotional_{name}"), (coil, loss_node), crystal.motional_h)
            yield Row(self.refs.fresh(f"Rmotional_{name}"), (loss_node, second), crystal.motional_ohm)
            yield Row(self.refs.fresh(f"Cholder_{name}"), (first, second), crystal.holder_f)
            return
        model = self.circuit.model_of(part)
        loss = model.series_ohm(part.kind, part.value)
        lead_h = model.lead_h(part.kind, part.value)
        end = self.nodes.fresh(f"{name}_lead") if lead_h else second
        inner = self.nodes.fresh(f"{name}_loss") if loss else end
        # The file must read back to the same tolerance both with its spec and with none.
        is_unusual = any(part.tolerance != spec.tolerance_of(part.kind) for spec in self.usual)
        yield Row(name, (first, inner), part.value, is_part=True, tolerance=part.tolerance if is_unusual else None)
        if loss:
            yield Row(self.refs.fresh(f"Rloss_{name}"), (inner, end), loss)
        if lead_h:
            yield Row(self.refs.fresh(f"Llead_{name}"), (end, second), lead_h)
        if winding := model.winding_f(part.kind, part.value):
            yield Row(self.refs.fresh(f"Cwinding_{name}"), (first, second), winding)


def refuse_faults(circuit: Circuit) -> None:
    if faults := find_faults(circuit):
        raise InputError(f"the circuit cannot be simulated: {faults[0].text}")


def library_text(circuit: Circuit, title: str, maker: MakerModel | None = None, spec: Spec | None = None) -> str:
    """`.subckt filter in out` and the models it needs."""
    return Bench(circuit, title, maker, spec=spec).library()


def bench_text(
    circuit: Circuit, mask: Mask, title: str, maker: MakerModel | None = None, spec: Spec | None = None
) -> str:
    """A deck that runs as it is in ngspice and prints the figures of the spec."""
    low, high = (f"{end:.6g}" for end in mask.span_hz)
    curves = " ".join(f"db({voltage})" for voltage in output_voltages(circuit))
    script = [*figures_script(mask, circuit), "if $?batchmode", "  quit", "end", "run", f"plot {curves}"]
    step = next((StepRun.of(each, circuit).waveform(circuit) for each in mask.of(Overshoot)), "")
    sweep = narrow_sweep(mask) or f".ac dec 200 {low} {high}"
    return deck_text(f"{Bench(circuit, title, maker, spec=spec).text(step)}{sweep}\n", script)


def narrow_sweep(mask: Mask) -> str:
    """A linear sweep about a passband that a logarithmic one would step over; empty for any other."""
    low, high = mask.passbands[0].low_hz, mask.passbands[-1].high_hz
    if high > _NARROW * low:
        return ""
    reach_hz = _WIDTHS_SHOWN * (high - low)
    return f".ac lin 2001 {low - reach_hz:.9g} {high + reach_hz:.9g}"


@dataclass(frozen=True)
class Bench:
    """A filter between its source and its load."""

    circuit: Circuit
    title: str = "filter"
    maker: MakerModel | None = None
    nonlinear: Nonlinear | None = None
    spec: Spec | None = None
    """With it, the parts carry the tolerances that differ from its own or from the defaults."""

    @property
    def is_linear(self) -> bool:
        return self.nonlinear is None and not (self.maker and self.circuit.opamps)

    @property
    def devices(self) -> tuple[Device, ...]:
        return self.nonlinear.devices if self.nonlinear else ()

    @property
    def bias_v(self) -> float:
        return self.nonlinear.bias_v if self.nonlinear else 0.0

    @property
    def _subckt(self) -> str:
        """A user's own definitions may hold one called `filter`."""
        return "synth_netlist" if self.nonlinear else "filter"

    def library(self) -> str:
        circuit, rows = self.circuit, Rows(self.circuit, self.spec)
        pins = list(circuit.pins)
        names = f"{', '.join(pins[:-1])} and {pins[-1]}"
        lines = [f'* Name: "{plain_title(self.title)}"', f"* Written by synth. The ports are {names}; ground is 0."]
        if self.nonlinear:
            lines.append(self.nonlinear.definitions)
        else:
            refuse_faults(circuit)
        if circuit.opamps:
            lines += ["", *(maker_lines(self.maker) if self.maker else amplifier_lines(circuit))]
        lines += ["", f".subckt {self._subckt} {' '.join(pins)}", *(row.text for row in rows.rows)]
        for opamp in circuit.opamps:
            nodes = " ".join(map(rows.nodes.of, opamp.nodes))
            lines.append(f"{rows.refs.fresh(opamp.ref, 'X')} {nodes} {subckt_of(opamp)}")
        refs = [rows.refs.of(device.ref, device.kind) for device in self.devices]
        lines += [f"{name} {d.text(rows.nodes.of, rows.refs.of)}" for name, d in zip(refs, self.devices, strict=True)]
        return "\n".join([*lines, f".ends {self._subckt}", ""])

    def text(self, waveform: str = "") -> str:
        """All but the analyses."""
        circuit = self.circuit
        lines = [_FIRST_LINE, self.library()]
        output = output_voltages(circuit)[0]
        lines.append(f"* The source puts 1 V on the load through a wire, so {output} is the insertion gain.")
        level = f"dc {write_number(self.bias_v)} ac {write_number(circuit.drive)} {waveform}".strip()
        lines += _source_lines(circuit.input, level)
        lines.append(f"X1 {' '.join(circuit.pins)} {self._subckt}")
        for name, port in list(circuit.port_names.items())[1:]:
            if port.ohm:
                minus = f"{name}_n" if port.is_balanced else "0"
                lines.append(f"RL{name.removeprefix('out')} {name} {minus} {write_number(port.ohm)}")
        return "\n".join([*lines, *([LINEAR_OPTIONS] if self.is_linear else []), ""])


def _source_lines(port: Port, level: str) -> list[str]:
    """A balanced input takes half of V1 on each line, in antiphase."""
    if not port.is_balanced:
        return [f"V1 src 0 {level}", f"RS src in {write_number(port.ohm)}"] if port.ohm else [f"V1 in 0 {level}"]
    lines = [f"V1 src 0 {level}"]
    for pin, share in (("in", 0.5), ("in_n", -0.5)):
        if port.ohm:
            lines += [f"E{pin} src_{pin} 0 src 0 {share}", f"RS{pin} src_{pin} {pin} {write_number(port.ohm / 2)}"]
        else:
            lines.append(f"E{pin} {pin} 0 src 0 {share}")
    return lines


def deck_text(circuit_text: str, script: list[str]) -> str:
    return "\n".join([circuit_text, ".control", *script, ".endc", ".end", ""])


def plain_title(title: str) -> str:
    """One line of printable text."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in title).split())[:200]


def subckt_of(opamp: OpAmp) -> str:
    return _DIFFERENTIAL if opamp.is_differential else "filter_opamp"


def amplifier_lines(circuit: Circuit) -> list[str]:
    """The model of each kind of amplifier that the circuit has."""
    kinds, model = {opamp.is_differential for opamp in circuit.opamps}, circuit.models.opamp
    return [*(opamp_lines(model) if False in kinds else ()), *(differential_lines(model) if True in kinds else ())]


def opamp_lines(model: OpAmpModel) -> list[str]:
    return [f'* Op-amp: "{plain_title(model.name)}"', *_opamp_subckt(_opamp_body(model))]


def differential_lines(model: OpAmpModel) -> list[str]:
    """An op-amp of half the gain makes the positive output, and an inverted copy of its drive the negative one."""
    body = _opamp_body(replace(model, gain=model.gain / 2, gbw_hz=model.gbw_hz and model.gbw_hz / 2))
    if model.rout_ohm:
        body += ["E2 drive_n 0 drive 0 -1", f"R4 drive_n out_n {write_number(model.rout_ohm)}"]
    else:
        body.append("E2 out_n 0 out 0 -1")
    note = f'* Fully differential amplifier: "{plain_title(model.name)}"'
    return [note, f".subckt {_DIFFERENTIAL} plus minus out out_n", *body, f".ends {_DIFFERENTIAL}"]


def _opamp_body(model: OpAmpModel) -> list[str]:
    """Each pole is a transconductance into R and C. `reader.amplifiers` knows the model by this order of lines."""
    body, sensed, gain = [], "plus minus", write_number(model.gain)
    if model.gbw_hz:
        farads = write_number(1 / (2 * math.pi * model.gbw_hz))
        body += [f"G1 0 pole {sensed} 1", f"R1 pole 0 {gain}", f"C1 pole 0 {farads}"]
        sensed, gain = "pole 0", "1"
    if model.second_pole_hz:
        farads = write_number(1 / (2 * math.pi * model.second_pole_hz))
        body += [f"G2 0 pole2 {sensed} {gain}", "R3 pole2 0 1", f"C2 pole2 0 {farads}"]
        sensed, gain = "pole2 0", "1"
    body.append(f"E1 {'drive' if model.rout_ohm else 'out'} 0 {sensed} {gain}")
    if model.rout_ohm:
        body.append(f"R2 drive out {write_number(model.rout_ohm)}")
    if model.cin_f:
        body += [f"C{pin} {pin} 0 {write_number(model.cin_f)}" for pin in ("plus", "minus")]
    return body


def maker_lines(maker: MakerModel) -> list[str]:
    top, bottom = (write_number(maker.supply_v + way * maker.centre_v) for way in (1, -1))
    body = [f"Vtop top 0 {top}", f"Vbottom 0 bottom {bottom}", f"X1 {' '.join(maker.nodes)} {maker.subckt}"]
    note = f"* The maker's model. If it is in PSpice's dialect, start ngspice with -D {DIALECTS}"
    return [note, maker.text, *_opamp_subckt(body)]


def _opamp_subckt(body: list[str]) -> list[str]:
    return [".subckt filter_opamp plus minus out", *body, ".ends filter_opamp"]
