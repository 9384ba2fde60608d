import pytest

import synth
from synth.errors import InputError
from synth.inputs.stock import read_stock_list
from synth.spec.keys import KIND_NAMES, Spec

MIXED = (
    "Designator,Footprint,Quantity,Value\nC1,0805,1,100p\nC2,0805,1,1n\nL1,0805,1,330n\nL2,0805,1,15n\nR1,0805,1,10k\n"
)
EXPORTS = {
    "KiCad's schematic editor": """"Reference","Value","Datasheet","Footprint","Qty","DNP"
"C1,C2","100nF_0603_16V","~","Capacitor_SMD:C_0603_1608Metric","2",""
"C3",".0033uF","~","","1",""
"C4","47p","~","","1","DNP"
"D1","1N4148","~","","1",""
"FB1","600R","~","","1",""
"L1","15n","~","","1",""
"R7","82","~","","1",""
"R8-R11","1M2","~","","4",""
"R12","0","~","","1",""
"RV1","10k","~","","1",""
""",
    "KiCad's board editor": """"Id";"Designator";"Footprint";"Quantity";"Designation";"Supplier and ref";
1;"U1";"SOIC-8";1;"TL072";;;
2;"C1,C2";"C_0805";2;"100n/50V";;;
3;"C3";"C_0805";1;"3n3 C0G";;;
4;"L1";"L_0805";1;"15nH";;;
5;"R7";"R_0805";1;"82R";;;
6;"R8";"R_0805";1;"1.2M 1%";;;
""",
    "JLCPCB's template": """Comment,Designator,Footprint,JLCPCB Part #
100nF 80% -20% 50V,"C1,C2",C0402,C1525
3.3 nF ±5%,C3,C0402,
15nH,L1,L0402,
82,R7,R0402,
1.2MΩ,R8,R0402,
8MHz,Y1,HC49,
""",
    "JLCPCB's stock": """ComponentCode,ERPComponentName,StockCount
C1,100nF ±10% 50V,900
C2,3.3nF ±5% 50V,12
C3,1pF ±0.1pF 50V,0
C4,15nH ±5% 300mA 320mΩ,5
C5,82Ω ±1% 100mW,5
C6,1.2MΩ ±1% 100mW,5
C7,8MHz ±10ppm 20pF,5
C8,600Ω@100MHz ±25%,5
C9,30V 5.7A 26mΩ N-channel,5
""",
    "LCSC": """LCSC Part Number,Manufacture Part Number,Package,Description,Order Qty.,Unit Price($)
C1,A,0402,"50V 100nF X7R ±10% 0402 Multilayer Ceramic Capacitors MLCC - SMD/SMT ROHS",100,0.001
C2,B,0402,3.3nF 50V C0G ±5%,100,0.001
C3,C,0402,300mA 15nH ±5% 320mΩ 0402 Inductors (SMD) ROHS,50,0.01
C4,D,0402,62.5mW Thick Film Resistors ±100ppm/℃ ±1% 82Ω 0402,100,0.001
C5,E,0402,1.2MOhm +-1% 125mW 0805 Thick Film Resistor,100,0.001
C6,F,0603x4,"10kΩ ±5% 4 Resistor Networks, Arrays",100,0.001
C7,G,-,-,50,0.07
""",
    "DigiKey": """Index,Quantity,Part Number,Manufacturer Part Number,Description,Customer Reference,Unit Price
1,10,X-1,A,CAP CER 0.1UF 50V X7R 0805,,0.1
2,10,X-2,B,CAP CER 3300PF 50V C0G/NP0 0805,,0.1
3,10,X-3,C,FIXED IND 15NH 600MA 170 MOHM SMD,,0.1
4,10,X-4,D,RES 82 OHM 1% 1/8W 0805,,0.1
5,"1,000",X-5,E,RES SMD 1.2M OHM 1% 1/8W 0805,,0.1
6,1,X-6,F,CRYSTAL 8.0000MHZ 18PF SMD,,0.1
7,1,X-7,G,FERRITE BEAD 600 OHM 0805 1LN,,0.1
8,1,X-8,H,CAP TRIMMER 4.5-20PF 100V SMD,,0.1
,,,,,Subtotal,4.30
""",
    "Mouser": """,Mouser #,Mfr. #,Description,Order Qty.,Price (USD)
1,1-A,A,Multilayer Ceramic Capacitors MLCC - SMD/SMT 50V 0.1uF X7R 0805 10%,10,$0.10
2,1-B,B,Film Capacitors 100V 3300pF 5%,10,$0.10
3,1-C,C,RF Inductors - SMD 15 NH 5%,10,$0.10
4,1-D,D,Thick Film Resistors - SMD 1/8watt 82ohms 1%,10,$0.10
5,1-E,E,Thin Film Resistors - SMD 1.2M 0.1% 25ppm,10,$0.10
6,1-F,F,Operational Amplifiers - Op Amps Dual,10,$0.10
""",
}


def read(tmp_path, text, kind):
    (tmp_path / "parts.csv").write_text(text, encoding="utf-8")
    return read_stock_list(Spec(**{f"{KIND_NAMES[kind]}s": str(tmp_path / "parts.csv")}), kind)


@pytest.mark.parametrize("tool", EXPORTS)
def test_an_export_is_read_as_it_is(tmp_path, tool):
    found = {kind: read(tmp_path, EXPORTS[tool], kind).values for kind in "RCL"}
    assert found == {"R": (82, 1.2e6), "C": (3.3e-9, 1e-7), "L": (15e-9,)}


@pytest.mark.parametrize(
    ("text", "farads"),
    [("10nF 50V", 1e-8), ("22nF ±5% 50V C0G", 22e-9), ("5nF 400V Y4", 5e-9), ("1pF ±0.1pF 50V", 1e-12), ("1n K", 1e-9)],
)
def test_ratings_may_stand_beside_a_value(tmp_path, text, farads):
    assert read(tmp_path, f"value,quantity\n{text},20\n", "C").values == (farads,)


@pytest.mark.parametrize("text", ["10n 22n", "10nF/22nF", "10nF 22"])
def test_a_second_value_is_not_taken_for_a_rating(tmp_path, text):
    with pytest.raises(InputError, match="line 2"):
        read(tmp_path, f"value,quantity\n{text},20\n", "C")


def test_each_skipped_row_has_its_reason(tmp_path):
    assert read(tmp_path, EXPORTS["KiCad's schematic editor"], "C").skipped == {
        "not fitted": [4],
        "not a fixed resistor, capacitor or inductor": [5, 6, 11],
        "inductors": [7],
        "resistors": [8, 9, 10],
    }


def test_a_design_takes_no_inductor_for_a_capacitor_and_says_what_it_skipped(tmp_path):
    (tmp_path / "bom.csv").write_text(MIXED)
    quick = {"samples": 0, "prefer": "order", "engine": "builtin", "combine": 1}
    design = synth.design(family="butterworth", order=3, cutoff="212 kHz", capacitors=tmp_path / "bom.csv", **quick)
    assert {part.value for part in design.circuit.parts if part.kind == "C"} <= {1e-10, 1e-9}
    assert "Skipped 3 rows of the list of capacitors (lines 4, 5: inductors; line 6: resistors)." in design.notes


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#DIV/0!"])
def test_a_spreadsheets_error_does_not_make_a_row_a_comment(tmp_path, error):
    assert read(tmp_path, f"qty,value\n{error},1n\n# 5,2n\n", "C").values == (1e-9,)
