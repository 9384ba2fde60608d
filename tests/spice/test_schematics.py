"""Schematics read back: against the design that drew them, spicelib, and closed forms."""

import numpy as np
import pytest
from spicelib import AscEditor

import synth
from synth.circuit.catalogue import catalogue
from synth.errors import InputError
from synth.importers import _listing, read_circuit, with_values
from synth.solver.accurate import solve
from tests.export.test_ltspice import pins_of

HZ = np.geomspace(10, 1e4, 13)
S = 2j * np.pi * HZ
FORMS = {
    "lossy ladder": {"source": 50, "load": 50, "inductor_q": 80, "inductor_tolerance": 7, "stray_capacitance": "5p"},
    "balanced ladder": {"source": 100, "load": 100, "balanced": True},
    "dual op-amps": {"topology": "sallen-key", "opamp": "TL072"},
    "single supply": {"topology": "mfb", "supply": 5},
    "differential": {"topology": "mfb", "balanced": True},
}


def gain(path, **ports):
    return solve(read_circuit(path, **ports).circuit, HZ).gain


@pytest.mark.parametrize("form", FORMS)
def test_our_own_read_back_and_take_new_values(tmp_path, form):
    quick = {"prefer": "order", "samples": 0, "engine": "builtin"}
    design = synth.design(passband="1k", stopband="4k", ripple=1, attenuation=30, **FORMS[form], **quick)
    design.save(tmp_path, report=False)
    for path in (tmp_path / "filter.asc", tmp_path / "filter.kicad_sch"):
        assert gain(path) == pytest.approx(solve(design.circuit, HZ).gain, rel=1e-4)
        wanted = {part.ref: part.value * 1.25 for part in read_circuit(path).circuit.parts}
        path.write_bytes(with_values(path, wanted))
        assert {part.ref: part.value for part in read_circuit(path).circuit.parts} == wanted
    stated = {part.tolerance for part in read_circuit(path).circuit.parts if part.kind == "L"}
    assert stated == {part.tolerance for part in design.circuit.parts if part.kind == "L"}


def asc(folder, *lines, encoding="utf-8", end="\n"):
    path = folder / "mine.asc"
    path.write_bytes("\n".join(["Version 4", "SHEET 1 880 680", *lines, ""]).replace("\n", end).encode(encoding))
    return path


def symbol(name, x, y, ref, value="", turn="R0"):
    return f"SYMBOL {name} {x} {y} {turn}\nSYMATTR InstName {ref}" + (f"\nSYMATTR Value {value}" if value else "")


SOURCE = (symbol("voltage", 0, 0, "V1", "AC 1"), "FLAG 0 16 in", "FLAG 0 96 0")
# The capacitor's wire ends in the middle of the output's, and the last wire crosses both without joining.
RC = (
    *SOURCE,
    symbol("res", 200, 0, "R1", "1k"),
    "FLAG 216 16 in\nWIRE 216 96 500 96\nFLAG 500 96 OUT\nWIRE 316 96 316 200",
    symbol("cap", 300, 200, "C1", "0.1µ"),
    "FLAG 316 264 0\nWIRE 400 0 400 264\nWIRE 400 264 316 264",
)
RC_GAIN = 1 / (1 + S * 1e-4)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1", "utf-16-le", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_only_the_value_changes(tmp_path, encoding, end):
    path = asc(tmp_path, *RC, encoding=encoding, end=end)
    assert gain(path) == pytest.approx(RC_GAIN)
    assert with_values(path, {"r1": 4700.0}) == path.read_bytes().decode(encoding).replace("1k", "4.7k").encode(
        encoding
    )
    with pytest.raises(InputError, match="V1 is no R, L or C"):
        with_values(path, {"V1": 1.0})


@pytest.mark.parametrize("turn", [mirror + angle for mirror in "RM" for angle in ("0", "90", "180", "270")])
def test_pins_land_where_spicelib_has_the_symbol(tmp_path, turn):
    spots = [(x, y) for x in (-96, -16, 16, 96) for y in (-96, -16, 16, 96)]
    flags = (f"FLAG {x} {y} p{k}" for k, (x, y) in enumerate(spots))
    path = asc(tmp_path, *flags, symbol("res", 0, 0, "R1", "1k", turn))
    words = _listing(path).text.splitlines()[1].split()
    (tmp_path / "res.asy").write_text("Version 4\nSymbolType CELL\n")
    assert words == ["R1", *pins_of(AscEditor(path))["R1"], "1k"]


def test_an_inductor_has_a_milliohm_unless_coupled(tmp_path):
    lines = (*SOURCE, symbol("ind", 200, 0, "L1", "1u"), "FLAG 216 16 in\nFLAG 216 96 out")
    lines += (symbol("res", 300, 0, "R1", "1m"), "FLAG 316 16 out\nFLAG 316 96 0")
    assert gain(asc(tmp_path, *lines)) == pytest.approx(1 / (2 + S * 1e-3))
    # A secondary that is all but open leaves the primary's inductance as it is.
    lines += (symbol("res", 500, 0, "R2", "1Meg"), "FLAG 516 16 far\nFLAG 516 96 0")
    lines += (symbol("ind", 400, 0, "L2", "1u"), "FLAG 416 16 far\nFLAG 416 96 0", "TEXT 0 0 Left 2 !K1 L1 L2 0.5")
    assert gain(asc(tmp_path, *lines)) == pytest.approx(1 / (1 + S * 1e-3))


def test_a_caret_is_exclusive_or_as_in_ltspices_netlists(tmp_path):
    lines = (line.replace("1k", "{1000+(3^2)}") for line in RC)
    assert gain(asc(tmp_path, *lines)) == pytest.approx(RC_GAIN)


def follower(name, drop, value=""):
    pins = {(-32, 16): "out", (-32, -16): "y", (32, 0): "y", (0, -32): "vp", (0, 32): "vn"}
    return (symbol(name, 800, 0, "U1", value), *(f"FLAG {800 + x} {y + drop} {net}" for (x, y), net in pins.items()))


@pytest.mark.parametrize(
    ("opamp", "gbw_hz", "said"),
    [
        (follower("Opamps\\\\UniversalOpamp2", 0), 1e7, "level2"),
        (follower("Opamps\\\\opamp2", 64, "TL072CP"), catalogue()["TL072"].model.gbw_hz, "TL072"),
        (follower("Opamps\\\\LT9999", 64), np.inf, "ideal"),
        (follower("Opamps\\\\LT9999", 0), np.inf, "ideal"),
    ],
)
def test_an_opamp_with_no_model_is_said(tmp_path, opamp, gbw_hz, said):
    path = asc(tmp_path, *RC, *opamp)
    assert gain(path, output="y") == pytest.approx(RC_GAIN / (1 + 1j * HZ / gbw_hz), rel=1e-4)
    assert said in " ".join(read_circuit(path, output="y").warnings)


def test_an_unknown_symbol_is_named_and_then_read_from_its_files(tmp_path):
    path = asc(tmp_path, *RC, symbol("mine\\\\Twice", 800, 0, "U1"), "FLAG 800 0 out\nFLAG 864 0 y")
    with pytest.raises(InputError, match=r"mine.asc, line 21: U1 .* put Twice.asy"):
        synth.analyze(path)
    (tmp_path / "twice.asy").write_text(
        "Version 4\nSYMATTR Prefix X\nSYMATTR Value twice\nSYMATTR ModelFile twice.lib\n"
        "PIN 64 0 NONE 0\nPINATTR SpiceOrder 2\nPIN 0 0 NONE 0\nPINATTR SpiceOrder 1\n"
    )
    with pytest.raises(InputError, match="needs the subcircuit twice"):
        synth.analyze(path)
    (tmp_path / "twice.lib").write_text(".subckt twice a b\nE1 b 0 a 0 2\n.ends\n")
    assert gain(path, output="y") == pytest.approx(2 * RC_GAIN)


def test_the_readers_messages_name_the_schematics_line(tmp_path):
    with pytest.raises(InputError, match=r"mine\.asc, line 8: "):
        read_circuit(asc(tmp_path, *(line.replace("1k", "{nothing}") for line in RC)))


def pin(number, x, y, name="~", role="passive"):
    return f'(pin {role} line (at {x} {y} 0) (name "{name}") (number "{number}"))'


def placed(name, ref, value, x, y, extra="", angle=0):
    fields = f'(property "Reference" "{ref}") (property "Value" "{value}")'
    return f'(symbol (lib_id "{name}") (at {x} {y} {angle}) {extra} {fields})'


def board(folder, ohms="1k", more=""):
    """A connector, an RC and the second half of a dual, with no source, as it goes to layout."""
    unit = f"{pin(5, -5, 2, '+', 'input')} {pin(6, -5, -2, '-', 'input')} {pin(7, 5, 0, role='output')}"
    library = f"""(symbol "two" (symbol "two_1_1" {pin(1, 0, 4)} {pin(2, 0, -4)}))
        (symbol "Connector:J" (symbol "J_1_1" {pin(1, 0, 0)})) (symbol "dual" (symbol "dual_2_1" {unit}))
        (symbol "power" (power) (symbol "power_1_1" {pin(1, 0, 0, role="power_in")}))"""
    wires = ((14, 0, 35, 0), (20, 0, 20, 6), (35, -4, 45, -2))
    items = [
        *(f"(wire (pts (xy {a} {b}) (xy {c} {d})))" for a, b, c, d in wires),
        '(junction (at 20 0)) (global_label "out" (at 45 -2 0))',
        placed("Connector:J", "J1", "Audio in", 6, 0),
        placed("two", "R1", ohms, 10, 0, angle=90),
        placed("two", "C1", "100nF/50V", 20, 10),
        placed("two", "C2", "1u", 20, 10, "(exclude_from_sim yes)"),
        placed("two", "C3", "1u", 20, 10, "(dnp yes)"),
        placed("two", "C4", "1u", 20, 18),
        placed("dual", "U1", "XY123", 40, -2, "(mirror x) (unit 2)"),
        placed("power", "#PWR1", "GND", 20, 14),
        placed("power", "#PWR2", "+12V", 20, 22),
    ]
    path = folder / "board.kicad_sch"
    path.write_text(f"(kicad_sch (lib_symbols {library})\n{chr(10).join(items)} {more})", encoding="utf-8")
    return path


def test_a_board_with_no_simulation_fields(tmp_path):
    path = board(tmp_path)
    netlist = read_circuit(path)
    assert [part.ref for part in netlist.circuit.parts] == ["R1", "C1"]
    assert solve(netlist.circuit, HZ).gain == pytest.approx(RC_GAIN)
    assert "XY123 was found, so an ideal op-amp" in " ".join(netlist.warnings)
    assert with_values(path, {"C1": 47e-9}) == path.read_bytes().replace(b"100nF/", b"47n/")


@pytest.mark.parametrize(
    ("text", "ohms"),
    {"4k7": 4700, "1M": 1e6, "4,7 kΩ": 4700, "R47": 0.47, "2R2": 2.2, "100 0805": 100, "10k 1%": 1e4}.items(),
)
def test_values_as_on_a_parts_list(tmp_path, text, ohms):
    assert read_circuit(board(tmp_path, text)).circuit.parts[0].value == ohms


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ("(sheet)", "sub-sheets"),
        ("(wire", "not a whole"),
        ("(junction (at x))", "damaged"),
        (placed("two", "R1", "1k", 90, 90), "two parts are called R1"),
        (placed("two", "R2", "R", 90, 90), "R2 has the value"),
        (placed("two", "Y1", "8MHz", 90, 90), "Y1 .* has no model"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, more, said):
    with pytest.raises(InputError, match=said):
        read_circuit(board(tmp_path, more=more))
