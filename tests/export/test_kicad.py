"""The .kicad_sch, read back by kiutils. Pins are placed from the symbols that the file itself carries."""

import re
from dataclasses import replace
from functools import cache

import pytest
from kiutils.schematic import Schematic
from kiutils.utils.sexpr import parse_sexp

import synth
from synth.circuit.models import Models, OpAmpModel
from synth.export.board.assembly import board_of
from synth.export.schematic.kicad import kicad_files
from tests.export.drawn import EDITED, FORMED, ODD_NAMES, TITLE, assert_same_graph, cascade, doubled, nets_of

PAPERS_MM = {"A4": (297, 210), "A3": (420, 297), "A2": (594, 420), "A1": (841, 594), "A0": (1189, 841)}


@cache
def _any_design():
    return synth.design(family="butterworth", order=1, cutoff=1e3, prefer="order", samples=0, engine="builtin")


def record_of(circuit, title="filter"):
    return replace(_any_design(), circuit=circuit, spec=replace(_any_design().spec, name=title))


def kicad_schematic(circuit, title):
    return kicad_files(record_of(circuit, title))["filter.kicad_sch"]


def parsed(text):
    return Schematic.from_sexpr(parse_sexp(text))


def read(circuit, title="filter"):
    return parsed(kicad_schematic(circuit, title))


def on_grid(at):
    """In the steps of 1.27 mm on which KiCad's pins and wires must lie."""
    point = complex(round(at.X / 1.27), round(at.Y / 1.27))
    assert abs(point * 1.27 - complex(at.X, at.Y)) < 1e-6
    return point


def fields(symbol):
    return {field.key: field.value for field in symbol.properties}


def pins_of(schematic):
    """By reference and pin number, the net and the electrical type."""
    library = {symbol.libId: symbol for symbol in schematic.libSymbols}
    pins, names = {}, [(on_grid(label.position), label.text) for label in schematic.labels]
    for symbol in schematic.schematicSymbols:
        (unit,) = (unit for unit in library[symbol.libId].units if unit.unitId == symbol.unit)
        for pin in unit.pins:
            # The library's y runs upward and the sheet's downward.
            turned = on_grid(pin.position) * 1j ** (symbol.position.angle // 90)
            at = on_grid(symbol.position) + (turned if symbol.mirror == "x" else turned.conjugate())
            pins[fields(symbol)["Reference"], pin.number] = at, pin.electricalType
            if pin.hide and pin.electricalType == "power_in":
                names.append((at, pin.name))
    wires = [tuple(map(on_grid, item.points)) for item in schematic.graphicalItems if item.type == "wire"]
    # A preset has two pins at one point.
    points = [at for _, at in {(ref, at) for (ref, _), (at, _) in pins.items()}]
    ends = [*points, *(end for wire in wires for end in wire)]
    assert {on_grid(dot.position) for dot in schematic.junctions} == {end for end in ends if ends.count(end) > 2}
    nets = nets_of(wires, names, points)
    return {key: (nets[at], use) for key, (at, use) in pins.items()}


def filter_nets(circuit, pins):
    """The nets at each part and amplifier of the circuit, and at its source and loads."""
    bench = {"V1": "V1", "RS1": "RS", "RL1": "RL", "RH1": "RH"}
    refs = {ref: name for ref, name in bench.items() if (ref, "1") in pins} | {p.ref: p.ref for p in circuit.parts}
    nets = {name: [pins[ref, pin][0] for pin in "12"] for ref, name in refs.items()}
    for package in board_of(record_of(circuit)).packages:
        for unit in package.units:
            if unit.opamp:
                nets[unit.opamp] = [pins[package.ref, pin.number][0] for pin in unit.pins]
    return nets


@pytest.mark.parametrize("name", [*FORMED, *EDITED])
def test_wires_pins_and_labels_make_the_circuit(name):
    plain = (FORMED | EDITED)[name]
    for circuit in [doubled(plain, "sp-")] if len(plain.parts) > 10 else [plain, doubled(plain, "sp")]:
        pins = pins_of(read(circuit))
        assert_same_graph(circuit, filter_nets(circuit, pins), ground="gnd")
        assert (pins["J1", "2"][0], pins["J2", "1"][0]) == ("gnd", "out")
        fed = sorted(net for net, use in pins.values() if use == "power_out")
        assert fed == sorted({net for net, use in pins.values() if use == "power_in"})


def test_parts_carry_their_values_and_the_bench_stays_off_the_board():
    circuit = FORMED["one shunt arm"]
    circuit = replace(circuit, parts=(replace(circuit.parts[0], value=4.7e-9, tolerance=2.0),))
    symbols = {fields(symbol)["Reference"]: symbol for symbol in read(circuit).schematicSymbols}
    wanted = {"Value": "4.7n", "Tolerance": "2%", "Dielectric": "C0G", "Voltage": "50 V", "MPN": ""}
    assert fields(symbols["C1"]).items() >= wanted.items()
    assert fields(symbols["C1"])["Footprint"] == "Capacitor_SMD:C_0805_2012Metric"
    assert {ref for ref, symbol in symbols.items() if not (symbol.inBom or symbol.onBoard)} == {"V1", "RS1", "RL1"}


@pytest.mark.parametrize("circuit", [ODD_NAMES, FORMED["mixed cascade"]])
def test_references_and_uuids_are_unique_and_annotated(circuit):
    text, schematic = kicad_schematic(circuit, ""), read(circuit)
    units = [(fields(symbol)["Reference"], symbol.unit) for symbol in schematic.schematicSymbols]
    assert len(set(units)) == len(units)
    assert all(re.fullmatch(r"#?\w+\d", ref) for ref, _ in units)
    identities = re.findall(r"\(uuid (\S{36})\)", text)
    assert len(set(identities)) == len(identities) > len(units)
    listed = {(instance.path, instance.reference) for instance in schematic.symbolInstances}
    assert listed == {(f"/{symbol.uuid}", fields(symbol)["Reference"]) for symbol in schematic.schematicSymbols}


def test_a_part_keeps_its_uuid_when_values_change():
    circuit = FORMED["coupled"]
    before, after = (
        {fields(symbol)["Reference"]: symbol.uuid for symbol in read(each).schematicSymbols}
        for each in (circuit, circuit.with_values(circuit.values * 1.2345))
    )
    assert before == after


@pytest.mark.parametrize(("order", "size"), [(1, "A3"), (3, None), (6, None), (40, "User")])
def test_the_drawing_lies_inside_the_frame_and_above_the_title_block(order, size):
    schematic = read(cascade("chebyshev", "bandstop", order, "state-variable"))
    paper = schematic.paper
    assert size in (None, paper.paperSize)
    width, height = PAPERS_MM.get(paper.paperSize, (paper.width, paper.height))[:: -1 if paper.portrait else 1]
    for item in (*schematic.schematicSymbols, *schematic.labels, *schematic.texts):
        assert 12 < item.position.X < width - 12
        assert 12 < item.position.Y < height - 46


def test_the_users_words_stay_text():
    circuit = replace(FORMED["amplifier"], models=Models(opamp=OpAmpModel('")\n${A}', 1e5)))
    schematic = read(circuit, TITLE)
    assert schematic.paper.paperSize == "A4"
    assert schematic.titleBlock.title.startswith('a .end <script>alert("x")</script>')
    assert "\\" not in schematic.titleBlock.title
    # kiutils leaves an escaped backslash as it is written.
    assert schematic.texts[0].text.startswith('a .end <script>alert("x")</script> \\\\n.op & $(KIPRJMOD) ~(b)')
    assert not any("${A}" in fields(symbol)["Value"] for symbol in schematic.schematicSymbols)
    assert '(text "ends in \\\\" (at' in kicad_schematic(circuit, "ends in \\")


@pytest.mark.parametrize("title", [".control", "+ 1", "K1 L1 L2 0.9"])
def test_a_title_is_no_spice_directive(title):
    assert read(FORMED["amplifier"], title).texts[0].text == f"* {title}"
