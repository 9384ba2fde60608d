"""Libraries of real parts, against closed forms and ngspice."""

import json
import math
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

import synth
from synth.circuit.circuit import Circuit, Part, Port
from synth.circuit.models import PartModel
from synth.inputs.files import named_files
from synth.inputs.library import read_library
from synth.solver.accurate import solve
from synth.solver.poles import circuit_poles
from synth.spec.keys import Spec
from synth.tuning.entries import Judged, fitted

EXAMPLE = Path(__file__).parents[2] / "netlists" / "chip-inductors.csv"
QUICK = {"prefer": "order", "samples": 0, "engine": "builtin"}
MASK = {"passband": 100e6, "stopband": 250e6, "ripple": 1, "attenuation": 30, "up_to": 600e6, "topology": "ladder"}
JUDGED = Judged((1e6, 1e9), ((1e6, 100e6),), 100e6)
HZ = np.geomspace(1e6, 2e9, 120)
S = 2j * math.pi * HZ
COIL = 1 / (1 / (1.2 + S * 98e-9) + S * 0.15e-12)
COIL_MODEL = ".subckt coil a b\nL1 a m 98n\nR1 m b 1.2\nC1 a b 0.15p\n.ends\n"


def written(folder, text, name="parts.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return str(folder / name)


def touchstone(z, fixture):
    columns = {
        "one-port": [(z - 50) / (z + 50)],
        "series": [z / (z + 100), 100 / (z + 100), 100 / (z + 100), z / (z + 100)],
        "shunt": [-25 / (z + 25), z / (z + 25), z / (z + 25), -25 / (z + 25)],
    }[fixture]
    rows = np.column_stack([HZ, np.column_stack(columns).view(float)])
    return "# Hz S RI R 50\n" + "".join(" ".join(map(str, row)) + "\n" for row in rows)


def test_a_capacitor_resonates_with_its_leads():
    part = Part("C1", "C", 1e-9, ("in", "0"), model=PartModel(200, 10e6, 150e6))
    circuit = Circuit((part,), input=Port("in", ohm=50), outputs=(Port("in", ohm=50),))
    ohm, henries = 1 / (math.tau * 10e6 * 1e-9 * 200), 1 / ((math.tau * 150e6) ** 2 * 1e-9)
    z = ohm + S * henries + 1 / (S * 1e-9)
    assert solve(circuit, HZ).gain == pytest.approx(z / (z + 25), rel=1e-9)
    poles = np.sort(np.roots([henries, ohm + 25, 1e9]))
    assert np.sort(np.real(circuit_poles(circuit, 1e8))) == pytest.approx(poles, rel=1e-6)


def test_each_part_is_its_own_row_in_the_verdict_in_ngspice_and_in_the_saved_file(tmp_path):
    rng = np.random.default_rng(1)
    rows = {
        f"TEST-{kind}{k}": (kind, round(10 ** (k / 12), 2) * unit, rng.uniform(60, 200), rng.uniform(0.9e9, 2e9))
        for kind, unit in (("L", 10e-9), ("C", 5e-12))
        for k in range(18)
    }
    text = "".join(f"{n},{kind},{value},3,{q},100 MHz,{srf}\n" for n, (kind, value, q, srf) in rows.items())
    library = written(tmp_path, "number,kind,value,tolerance,q,q_frequency,srf\n" + text)
    design = synth.design(**MASK, library=library, prefer="order", samples=50, engine="ngspice")
    assert design.meets_spec
    assert design.bench.conditions == {}

    s, nodes = 2j * math.pi * 250e6, sorted({node for part in design.parts for node in part.nodes} - {"0"})
    matrix = np.diag([0.02 * (node in ("in", "out")) for node in nodes]).astype(complex)
    for part in design.parts:
        kind, value, q, srf = rows[part.product.number]
        assert (part.kind, part.value, part.tolerance) == (kind, value, 3)
        other = 1 / ((math.tau * srf) ** 2 * value)
        if kind == "L":
            y = 1 / (s * value + math.tau * 1e8 * value / q) + s * other
        else:
            y = 1 / (1 / (s * value) + 1 / (math.tau * 1e8 * value * q) + s * other)
        across = np.array([(node == part.nodes[0]) - (node == part.nodes[1]) for node in nodes])
        matrix += y * np.outer(across, across)
    gain = np.linalg.solve(matrix, [0.04 * (node == "in") for node in nodes])[nodes.index("out")]
    assert solve(design.circuit, 250e6).gain[0] == pytest.approx(gain, rel=1e-9)

    files = design.files(report=False)
    netlist = written(tmp_path, files["filter.cir"], "filter.cir")
    run = subprocess.run(["ngspice", "-n", "-b", netlist], capture_output=True, text=True, check=True, timeout=60)
    figure = float(re.search(r"= (\S+) dB, asked at least 30", run.stdout)[1])
    assert "Llead_C1" in files["filter.cir"]
    Path(library).unlink()
    loaded = synth.load(written(tmp_path, files["design.json"], "design.json"))
    assert (loaded.circuit, loaded.warnings) == (design.circuit, design.warnings)
    assert json.loads(files["design.json"])["measured"]["attenuation_db"] == pytest.approx(figure, abs=0.01)


def test_a_row_without_a_q_has_the_benchs_and_other_kinds_come_from_their_series(tmp_path):
    library = written(tmp_path, "value,srf\n" + "".join(f"{n} nH,2 GHz\n" for n in (56, 68, 82, 100, 120)))
    design = synth.design(**MASK, **QUICK, library=library)
    assert all(bool(part.product) == (part.kind == "L") for part in design.parts)
    assert design.bench.measured["insertion_loss_db"] > design.measured["insertion_loss_db"] + 0.05


def test_an_entry_that_resonates_too_low_gives_way_to_another_of_its_value(tmp_path):
    rows = "".join(f"{n} nH,200,100M,120M,LOW\n{n} nH,100,100M,2G,HIGH\n" for n in (56, 68, 82, 100, 120))
    design = synth.design(
        **MASK, **QUICK, order=5, library=written(tmp_path, "value,q,q_frequency,srf,number\n" + rows)
    )
    assert design.meets_spec
    assert {part.product.number for part in design.parts if part.product} == {"HIGH"}


def test_the_closer_entry_stands_unless_its_loss_misses_the_mask(tmp_path):
    rows = "".join(f"{n} nH,2,25,100M,CLOSE\n{n} nH,5,200,100M,LOW-LOSS\n" for n in (56, 68, 82, 100, 120))
    library = written(tmp_path, "value,tolerance,q,q_frequency,number\n" + rows)
    for max_loss, expected in ((3, ("CLOSE", 2)), (0.35, ("LOW-LOSS", 5))):
        design = synth.design(**MASK, **QUICK, order=5, max_loss=max_loss, library=library)
        assert design.meets_spec
        assert {(part.product.number, part.tolerance) for part in design.parts if part.product} == {expected}


def test_a_part_over_its_rating_is_warned_of(tmp_path):
    """10 W in 50 Ω is 0.45 A, and 1 W is 0.14 A."""
    library = written(tmp_path, "value,rating\n" + "".join(f"{n} nH,400 mA\n" for n in (56, 68, 82, 100, 120)))
    for watts, is_over in ((1, False), (10, True)):
        warnings = synth.design(**MASK, **QUICK, library=library, power=watts).warnings
        assert any("rated 400 mA" in warning for warning in warnings) == is_over


def test_a_batch_knows_a_librarys_models_as_its_inputs(tmp_path):
    library = written(tmp_path, "value,model\n100 nH,coil.lib\n")
    assert named_files(Spec(library=library)) == [library, str(tmp_path / "coil.lib")]


def test_coupled_resonators_take_their_inductor_from_the_library():
    design = synth.design(
        passband=[430e6, 470e6], order=2, ripple=0.5, topology="coupled-resonator", library=EXAMPLE, **QUICK
    )
    assert {part.product.maker for part in design.parts if part.kind == "L"} == {"Coilcraft"}


@pytest.mark.parametrize("fixture", ["one-port", "series", "shunt", "spice"])
def test_a_model_gives_back_its_figures(fixture):
    name = {"one-port": "a.s1p", "spice": "a.lib"}.get(fixture, "a.s2p")
    fit = fitted("L", 100e-9, name, COIL_MODEL if fixture == "spice" else touchstone(COIL, fixture), "", JUDGED)
    expected = (98e-9, math.tau * 1e8 * 98e-9 / 1.2, 1 / (math.tau * math.sqrt(98e-9 * 0.15e-12)))
    assert (fit.value, fit.model.q, fit.model.srf_hz) == pytest.approx(expected, rel=1e-3)
    assert fit.range_error < 1e-3


def test_a_capacitors_model_is_fitted_through_its_resonance():
    fit = fitted("C", 100e-12, "a.s2p", touchstone(0.1 + S * 0.7e-9 + 1 / (S * 101e-12), "shunt"), "", JUDGED)
    figures = (fit.value, fit.model.series_ohm("C", fit.value), fit.model.lead_h("C", fit.value))
    assert figures == pytest.approx((101e-12, 0.1, 0.7e-9), rel=1e-3)


def test_a_model_that_cannot_serve_is_refused():
    second_resonance = COIL + 1 / (1 / 400 + 1 / (S * 20e-9) + S * 8e-12)
    assert "off by" in fitted("L", 100e-9, "a.s1p", touchstone(second_resonance, "one-port"), "", JUDGED)
    assert "times the value" in fitted("L", 47e-9, "a.lib", COIL_MODEL, "", JUDGED)
    beyond = Judged((1e6, 5e9), ((1e6, 1e8),), 1e8)
    assert "do not cover" in fitted("L", 100e-9, "a.s1p", touchstone(COIL, "one-port"), "", beyond)


def test_a_design_says_how_well_models_fit_and_which_rows_it_left_out(tmp_path):
    written(tmp_path, COIL_MODEL, "coil.lib")
    design = synth.design(**MASK, **QUICK, library=written(tmp_path, "value,model\n100 nH,coil.lib\n47 nH,coil.lib\n"))
    assert {part.value for part in design.parts if part.kind == "L"} == {98e-9}
    assert any("fitted to within 0.0%" in note for note in design.notes)
    assert any("Line 3 of the library is left out" in warning for warning in design.warnings)


@pytest.mark.parametrize("heading", ["SRF min (MHz)", "SRF typ. (MHz)", "Frequency - Self Resonant (MHz)"])
def test_a_self_resonance_is_read_under_a_data_sheets_heading(tmp_path, heading):
    (row,) = read_library(written(tmp_path, f"kind,value,{heading}\nL,10u,2.2\n"))
    assert row.figures == {"srf": 2.2e6}


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("srf,SRF typ (GHz)", "2.2M,3"),
        ("SRF min (MHz),SRF typ (GHz)", "2.2,3"),
        ("SRF typ (GHz),SRF min (MHz)", "3,2.2"),
        ("SRF typ (MHz),SRF min (GHz)", "2.2,"),
    ],
)
def test_of_several_self_resonances_the_plain_one_counts_and_then_the_minimum(tmp_path, headings, cells):
    (row,) = read_library(written(tmp_path, f"kind,value,{headings}\nL,10u,{cells}\n"))
    assert row.figures == {"srf": 2.2e6}


def test_a_spreadsheets_habits_are_read(tmp_path):
    text = "My parts\nType;Value (nH);Tol;Q;Q at (MHz);Rating;Price;MPN\nInductor;4,7;±2%;60;250;400 mA;0,25 €;007\n"
    (row,) = read_library(written(tmp_path, text))
    assert (row.kind, row.value, row.texts["number"]) == ("L", 4.7e-9, "007")
    assert row.figures == {"tolerance": 2, "q": 60, "q_frequency": 250e6, "current": 0.4, "price": 0.25}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "no header"),
        ("kind,value\n", "no parts"),
        ("kind,value\nD,1n\n", "line 2: kind"),
        ("value\n100n\n", "line 2: kind"),
        ("kind,value\nL,100 pF\n", "line 2: value"),
        ("kind,value\nL,-1n\n", "line 2: value"),
        ("kind,value,q\nL,100n,50\n", "line 2: q: .*q_frequency"),
        ("kind,value,srf\nL,100n,nan\n", "line 2: srf"),
        ("kind,value,rating\nC,1n,50\n", "line 2: rating"),
        ("kind,value,tolerence\nC,1n,5\n", "did you mean tolerance"),
        ("kind,value,model\nL,100n,absent.s2p\n", "line 2: model"),
        ("kind,value,model\nL,100n,junk.s2p\n", "line 2: model: junk.s2p"),
        ("kind,value,model\nL,100n,parts.csv\n", "line 2: model"),
    ],
)
def test_a_bad_library_gets_one_message(tmp_path, text, message):
    written(tmp_path, "not a network\n", "junk.s2p")
    with pytest.raises(synth.InputError, match=f"^library: .*{message}"):
        synth.design(**MASK, **QUICK, library=written(tmp_path, text))
