import csv
import io
from dataclasses import replace
from functools import cache

import pytest

import synth
from synth.circuit.catalogue import catalogue
from synth.circuit.circuit import Circuit, OpAmp
from synth.circuit.models import Models, Product, Winding
from synth.export.board.assembly import Rails, board_of, packages_of
from synth.export.board.footprints import Stress, body_of
from synth.export.bom import order_files
from synth.export.design_json import json_text
from synth.export.files import design_as_json

QUICK = {"family": "butterworth", "samples": 0, "prefer": "order", "engine": "builtin"}
RAILS = Rails("VCC", "VEE", "0", (-5, 5))
# From pin 1 up, as in KiCad's Amplifier_Operational library: TL071, MCP6001-OT, TL072 and TL074.
KICAD_PINS = {
    "TL071": ". A- A+ V- . Aout V+",
    "MCP6001": "Aout V- A+ A- V+",
    "OPA1612": "Aout A- A+ V- B+ B- Bout V+",
    "TL074": "Aout A- A+ V+ B+ B- Bout Cout C- C+ V- D+ D- Dout",
}


@cache
def cascade(**keys):
    return synth.design(order=6, cutoff="1 kHz", topology="sallen-key", **QUICK, **keys)


def rows_of(design, name="bom.csv"):
    return list(csv.DictReader(io.StringIO(order_files(board_of(design))[name].removeprefix("\ufeff"))))


def packed(name, count, through_hole=False):
    entry = catalogue()[name]
    pins = "pmon" if entry.is_differential else "pmo"
    opamps = tuple(OpAmp(f"U{k + 1}", tuple(f"{pin}{k}" for pin in pins), k) for k in range(count))
    return packages_of(Circuit((), opamps, models=Models(opamp=entry.model)), RAILS, through_hole=through_hole)


@pytest.mark.parametrize("name", KICAD_PINS)
def test_pins_are_those_of_the_real_package(name):
    (package,) = packed(name, 1)
    found = {pin.number: unit.letter + pin.name for unit in package.units for pin in unit.pins}
    found |= {pin.number: pin.name for pin in package.supply_pins}
    assert found == {str(number): pin for number, pin in enumerate(KICAD_PINS[name].split(), 1) if pin != "."}


@pytest.mark.parametrize("through_hole", [False, True])
def test_every_catalogue_part_holds_each_amplifier_once_and_ties_off_the_rest(through_hole):
    for name, entry in catalogue().items():
        packages = packed(name, 5, through_hole)
        units = [unit for package in packages for unit in package.units]
        assert [unit.opamp for unit in units[:5]] == ["U1", "U2", "U3", "U4", "U5"]
        assert len(units) == 5 + -5 % entry.channels
        assert all(len({pin.number for pin in each.pins}) == len(each.pins) for each in packages)
        assert all(unit.pins[0].net == "0" and unit.pins[1].net == unit.pins[2].net for unit in units[5:])


def test_a_quad_is_ordered_once_with_its_decoupling_and_connectors():
    rows = rows_of(cascade(opamp="TL074"))
    assert list(rows[0])[:6] == ["references", "value", "tolerance", "quantity", "kind", "value_si"]
    assert [(row["quantity"], row["part_number"]) for row in rows if row["part_number"]] == [("1", "TL074")]
    assert [row["description"] for row in rows if row["references"] == "C101 C102"] == [
        "100nF 10% 16V X7R 0805 capacitor"
    ]
    assert [row["references"] for row in rows if row["kind"] == "connector"] == ["J1 J2", "J3"]


def test_ideal_op_amps_are_a_dual_and_a_single_with_no_number():
    rows = rows_of(cascade(package="through-hole"))
    assert [row["value"] for row in rows if row["kind"] == "op-amp"] == ["dual op-amp", "single op-amp"]
    assert not any(row["part_number"] or "SMD" in row["footprint"] for row in rows)


def test_the_assemblers_list_is_plain_and_names_every_part_once():
    design = cascade(opamp="TL074")
    rows, board = rows_of(design, "assembly.csv"), board_of(design)
    assert order_files(board)["assembly.csv"].isascii()
    assert list(rows[0])[:3] == ["Comment", "Designator", "Footprint"]
    refs = sorted(ref for row in rows for ref in row["Designator"].split(","))
    assert refs == sorted(each.ref for each in (*board.components, *board.packages))
    assert {"0805", "SOIC-14"} <= {row["Footprint"] for row in rows}


@pytest.mark.parametrize(
    ("kind", "value", "stress", "footprint", "dielectric"),
    [
        ("C", 1e-9, Stress(), "C_0402", "C0G"),
        ("C", 100e-9, Stress(), "C_1206", "C0G"),
        ("C", 470e-9, Stress(), "C_Rect", "film"),
        ("C", 100e-12, Stress(peak_v=200), "C_1206", "C0G"),
        ("R", 50, Stress(loss_w=0.4), "R_2512", ""),
        ("L", 47e-9, Stress(), "L_0402", ""),
        ("L", 47e-9, Stress(rms_a=2), "L_Toroid", ""),
    ],
)
def test_a_part_grows_with_its_value_and_its_stress(kind, value, stress, footprint, dielectric):
    body = body_of(kind, value, "0402", stress)
    assert (body.footprint.split(":")[1][: len(footprint)], body.dielectric) == (footprint, dielectric)


def test_power_sets_the_ratings_and_a_product_keeps_its_own_data():
    design = synth.design(order=3, cutoff="10 MHz", power=100, **QUICK)
    first, coil, last = design.circuit.parts
    first = replace(first, product=Product("=ABC-1", "Maker", "1210", "mica", rated_v=500))
    coil = replace(coil, product=Product(winding=Winding("T50-6", 20, 0.4, 24)))
    design = replace(design, circuit=replace(design.circuit, parts=(first, coil, last)))
    rows = {row["references"]: row for row in rows_of(design)}
    assert list(rows[first.ref].values())[6:11] == [
        "Capacitor_SMD:C_1210_3225Metric",
        "mica",
        "500 V",
        "'=ABC-1",
        "Maker",
    ]
    assert "20 turns on T50-6" in rows[coil.ref]["description"]
    assert rows[last.ref]["rating"] == "250 V"  # 100 W in 50 Ω is 100 V at the peak.


def test_design_json_lists_decoupling_and_connectors_apart_and_opens_again(tmp_path):
    design = cascade(opamp="TL074")
    plain = design_as_json(design)
    assert [each["ref"] for each in plain["support"]] == ["C101", "C102", "J1", "J2", "J3"]
    (tmp_path / "design.json").write_text(json_text(plain))
    assert board_of(synth.load(tmp_path / "design.json")) == board_of(design)
