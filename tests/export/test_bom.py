import csv
import io
from dataclasses import replace

from synth.circuit.models import Models, OpAmpModel
from synth.export.bom import bom_lines, bom_text
from tests.circuits import butterworth_ladder, sallen_key


def rows_of(circuit):
    return list(csv.DictReader(io.StringIO(bom_text(bom_lines(circuit)).encode().decode("utf-8-sig"))))


def test_equal_parts_share_a_line_and_op_amps_are_listed():
    assert [list(row.values())[:6] for row in rows_of(sallen_key())] == [
        ["R1 R2", "10 kΩ", "1%", "2", "resistor", "10000.0"],
        ["C2", "10 nF", "2%", "1", "capacitor", "1e-08"],
        ["C1", "22 nF", "2%", "1", "capacitor", "2.2e-08"],
        ["U1", "ideal", "", "1", "op-amp", ""],
    ]


def test_a_symmetric_ladder_pairs_up_despite_rounding():
    assert [row["references"] for row in rows_of(butterworth_ladder(5))] == ["C1 C5", "C3", "L2 L4"]


def test_parts_of_one_value_and_two_tolerances_stay_apart():
    circuit = sallen_key()
    circuit = replace(circuit, parts=(replace(circuit.parts[0], tolerance=0.1), *circuit.parts[1:]))
    assert [(row["references"], row["tolerance"]) for row in rows_of(circuit)[:2]] == [("R1", "0.1%"), ("R2", "1%")]


def test_a_spreadsheet_shows_the_ohm_sign_and_runs_no_formula():
    circuit = sallen_key(models=Models(opamp=OpAmpModel(name="=1+1")))
    assert bom_text(bom_lines(circuit)).startswith("\ufeff")
    assert rows_of(circuit)[-1]["value"] == "'=1+1"
