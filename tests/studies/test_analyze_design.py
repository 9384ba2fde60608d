import math
from dataclasses import replace

import pytest

import synth
from synth.errors import InputError
from synth.export.design_json import json_text, record_as_json
from synth.spec.keys import Spec
from synth.spice.maker import load_maker_model
from synth.spice.writer import bench_text
from synth.studies.analyze.main import analyze
from tests.export.records import exact_record
from tests.oracle import EXACT, quick
from tests.spice.benches import PSPICE_OPAMP

TEXTBOOK = {"family": "butterworth", "order": 3, "cutoff": 1e3}
OTHER_SPEC = {"passband": 500, "stopband": 4e3, "ripple": 1, "attenuation": 30}


def stored(record, folder):
    (folder / "design.json").write_text(json_text(record_as_json(record)), encoding="utf-8")
    return folder / "design.json"


@pytest.mark.parametrize("topology", ["ladder", "sallen-key"])
def test_a_design_and_its_netlist_give_the_same_analysis(tmp_path, topology):
    record = exact_record(**TEXTBOOK, topology=topology)
    (tmp_path / "filter.cir").write_text(bench_text(record.circuit, record.mask, "t"))
    design = analyze(stored(record, tmp_path), at=1e3, samples=200)
    netlist = analyze(tmp_path / "filter.cir", tmp_path / "design.json", at=1e3, samples=200)
    assert design.meets_spec
    assert design.as_json()["at"][0]["gain_db"] == pytest.approx(-10 * math.log10(2), abs=1e-6)
    assert netlist.verdict.measured == pytest.approx(design.verdict.measured, abs=1e-6)
    assert netlist.at.of_gain == pytest.approx(design.at.of_gain, abs=1e-6)
    assert netlist.yield_estimate.estimate == design.yield_estimate.estimate


def test_another_spec_and_flags_change_what_they_state(tmp_path):
    path = stored(exact_record(**TEXTBOOK, topology="ladder"), tmp_path)
    result = analyze(path, OTHER_SPEC, capacitor_tolerance=10, capacitors="E6", samples=0)
    assert result.verdict.measured["attenuation_db"] == pytest.approx(10 * math.log10(1 + 4**6), abs=1e-6)
    assert {part.kind: part.tolerance for part in result.circuit.parts} == {"C": 10, "L": 2}
    assert "capacitors has no effect" in result.warnings[0]
    assert not analyze(path, OTHER_SPEC, attenuation=40, samples=0).meets_spec
    # The inductor's 100 Ω at a Q of 1 halves the gain at DC. A derived mask's edge is near the cutoff.
    assert abs(analyze(tmp_path, inductor_q=1, at=0, samples=0).at.response[0]) == pytest.approx(0.5, abs=0.01)
    with pytest.raises(InputError, match="a design has its own"):
        analyze(path, output="n1")


def test_a_stored_makers_model_is_simulated(tmp_path):
    (tmp_path / "amp.lib").write_text(PSPICE_OPAMP.replace("GBW=1MEG", "GBW=2K"))
    maker = load_maker_model(Spec(opamp_model=str(tmp_path / "amp.lib")))
    path = stored(replace(exact_record(**TEXTBOOK, topology="sallen-key"), maker=maker), tmp_path)
    assert not analyze(path, samples=0).meets_spec
    assert "maker's model was not used" in analyze(path, engine="builtin", samples=0).warnings[0]


def test_a_design_in_memory_reads_as_it_did_when_designed(tmp_path):
    design = synth.design(**OTHER_SPEC, topology="ladder", engine="builtin", samples=200, capacitor_tolerance=20)
    result = analyze(design)
    assert result.measured == pytest.approx(design.measured)
    assert result.cutoff_hz == pytest.approx(design.cutoff_hz)
    assert result.ranking == analyze(stored(design, tmp_path)).ranking
    _, _, *shared = (block for block in str(design).split("\n\n") if not block.startswith(("Note", "Warning")))
    assert len(shared) == 2
    assert all(block.partition("\nOn the bench")[0] in str(result) for block in shared)
    assert max(map(len, str(result).splitlines())) <= 100
    assert repr(result).endswith("It meets the spec.>")
    with pytest.raises(InputError, match="cannot analyze a dict"):
        analyze(OTHER_SPEC)


def test_a_yield_under_its_target_is_a_miss(tmp_path):
    result = analyze(exact_record(**TEXTBOOK), capacitor_tolerance=30, target_yield=99)
    assert result.verdict.meets_spec
    assert result.meets_spec is result.as_json()["meets_spec"] is False
    assert "DOES NOT MEET THE SPEC: the yield is under the target of 99%" in str(result)
    result.save(tmp_path)
    assert "Does NOT meet the spec" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_any_requirement_that_is_restated_is_judged():
    design = quick(poles=[-1000, -5000], capacitors="E6", resistors="E12", combine=1)
    error_db = design.verdict.checks[0].measured
    assert analyze(design, curve_tolerance=2 * error_db, samples=0).meets_spec
    assert not analyze(design, curve_tolerance=error_db / 2, samples=0).meets_spec


def test_a_design_that_needs_trimming_is_told_so_again():
    narrow = {"passband": [9.95e6, 10.05e6], "stopband": [9.7e6, 10.3e6], "ripple": 0.5, "attenuation": 30}
    design = synth.design(**narrow, **EXACT, prefer="order", engine="builtin", samples=200)
    assert design.needs_trimming
    assert "It needs trimming" in " ".join(str(analyze(design)).split())
