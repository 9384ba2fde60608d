"""A netlist is judged under the stated conditions, or not at all."""

import math

import pytest

import synth
from synth.errors import InputError
from synth.studies.analyze.main import analyze

LADDER = "LC\nV1 a 0 AC 2 Rser=50\nC1 a 0 330p\nL1 a b 1.2u\nC2 b 0 560p\nL2 b out 1.2u\nC3 out 0 330p\nR1 out 0 50\n"
MASK = {"passband": "8M", "stopband": "20M", "ripple": 0.5, "attenuation": 30, "samples": 0}
SALLEN_KEY = "SK\nV1 in 0 AC 1\nR1 in a 10k\nR2 a b 10k\nC1 a out 22n\nC2 b 0 10n\n"
AUDIO = {"passband": 500, "stopband": 1e4, "ripple": 0.2, "attenuation": 35, "samples": 0}
MODEL = "X1 b out out amp\n.subckt amp p m o\nRin p m 1G\nG1 0 x p m 1m\nR1 x 0 1G\nC1 x 0 100p\nE1 o 0 x 0 1\n.ends\n"
RLC = "RLC\nV1 in 0 AC 1\nR1 in a 281\nL1 a out 31.6m\nC1 out 0 800n\n"
LOSSES = {"inductor_q": 40, "capacitor_q": 300, "inductor_srf": "200M", "stray_capacitance": "2p"}
EXACT = {"resistors": "exact", "capacitors": "exact", "engine": "builtin", "samples": 0}


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "n.cir").write_text(text, encoding="utf-8")
        return tmp_path / "n.cir"

    return write


def tolerances(result):
    return {part.ref: part.tolerance for part in result.parts}


@pytest.mark.parametrize(
    ("line", "own", "stated"),
    [
        ("560p", "560p Rser=1u", {"inductor_q": 10}),
        ("b 1.2u", "b 1.2u Rser=0.3 Rpar=10k", {"inductor_q": 10}),
        ("a b 1.2u", "a x 1.2u\nRx x b 0.3 ; parasitic", {"inductor_q": 10}),
        ("560p", "560p Rser=2", {"capacitor_q": 5}),
        ("b 1.2u", "b 1.2u Cpar=1p", {"inductor_srf": "12M"}),
        ("1.2u", "1.2u Rser=1u", {"stray_capacitance": "200p"}),
        ("560p", "560p\nCx b 0 30p ; parasitic", {"stray_capacitance": "200p"}),
    ],
)
def test_a_stated_parasitic_holds_whatever_the_netlist_has(file, line, own, stated):
    plain = analyze(file(LADDER), MASK, **stated)
    result = analyze(file(LADDER.replace(line, own)), MASK, **stated)
    assert result.measured == pytest.approx(plain.measured, abs=1e-4)
    assert not result.meets_spec


def test_parasitics_of_another_kind_stay(file):
    result = analyze(file(LADDER.replace("b 1.2u", "b 1.2u Rser=25")), MASK, capacitor_q=100, at=0, samples=10)
    assert result.at.response == pytest.approx(100 / 125)
    assert "inductor loss in L2" in result.yield_estimate.left_out
    lossy = analyze(file(LADDER.replace("1.2u", "1.2u Rser=1")), MASK, samples=10)
    assert not any("inductor loss" in text for text in lossy.yield_estimate.left_out)


@pytest.mark.parametrize("losses", [LOSSES, {"inductor_q": 40}, {"capacitor_q": 300}])
@pytest.mark.parametrize(
    "mask",
    [
        {"passband": "8M", "stopband": "20M", "family": "elliptic"},
        {"passband": ["8M", "12M"], "stopband": ["4M", "24M"]},
        {"passband": ["4M", "24M"], "stopband": ["9M", "11M"]},
    ],
)
def test_our_own_losses_count_once(tmp_path, mask, losses):
    design = synth.design(**mask, ripple=2, attenuation=25, topology="ladder", inductors="exact", **losses, **EXACT)
    design.save(tmp_path, report=False)
    for name in ("filter.lib", "filter.cir"):
        result = analyze(tmp_path / name, tmp_path / "design.json")
        assert result.measured == pytest.approx(design.measured, abs=1e-3)
        assert not [text for text in result.warnings if "spec's" in text]


@pytest.mark.parametrize(("stated", "ends"), [({"load": 200}, (50, 200)), ({"source": 0, "load": "open"}, (0, None))])
def test_stated_terminations_replace_the_netlists(file, stated, ends):
    result = analyze(file(LADDER), MASK, **stated)
    assert (result.circuit.source_ohm, result.circuit.load_ohm) == ends
    assert not result.meets_spec
    assert not analyze(file(LADDER), MASK, source=50, load=50).warnings


def test_a_floating_source_takes_no_stated_resistance(file):
    with pytest.raises(InputError, match="line 2: neither end of V1"):
        analyze(file("F\nV1 a b AC 1\nR1 a out 1k\nR2 b 0 1k\nC1 out 0 1n\n"), source=50)


def test_our_own_netlist_gives_the_designs_figures_and_takes_another_opamp(tmp_path):
    keys = {"topology": "sallen-key", "opamp": "OPA1612", "capacitor_tolerance": 5, "part_tolerance": {"C1": 2}}
    design = synth.design(**AUDIO | EXACT, **keys)
    design.save(tmp_path, report=False)
    netlist, spec = tmp_path / "filter.cir", tmp_path / "design.json"
    assert tolerances(analyze(netlist)) == tolerances(design)
    for flags in ({}, {"opamp_gbw": "3k"}, {"stray_capacitance": "1n"}):
        result, stored = analyze(netlist, spec, **flags), analyze(spec, **flags)
        assert result.measured == pytest.approx(stored.measured, abs=1e-6)
        assert result.noise.shares == pytest.approx(stored.noise.shares)
        assert result.meets_spec == (not flags)


def test_a_stated_opamp_is_the_same_in_place_of_any_gain(file):
    def measured(gain):
        text = f"{SALLEN_KEY}E1 out 0 b out {gain}\nE2 spare 0 out spare 1e9\n"
        return analyze(file(text), AUDIO, opamp_gbw="100k").measured

    assert measured("1e5") == pytest.approx(measured("1e9"))


def test_an_opamp_that_cannot_be_applied_is_refused(file):
    with pytest.raises(InputError, match="opamp_gbw: this cannot be applied to X1"):
        analyze(file(SALLEN_KEY + MODEL), AUDIO, opamp_gbw="30k")
    with pytest.raises(InputError, match="opamp: this cannot be applied to X1"):
        analyze(file(SALLEN_KEY + MODEL), AUDIO, opamp="ideal")
    with pytest.raises(InputError, match="opamp: this cannot be applied to E1"):
        analyze(file(SALLEN_KEY + "E1 out 0 b 0 1\n"), AUDIO, opamp="OPA1612")
    assert "judged as it is" in analyze(file(SALLEN_KEY + MODEL), AUDIO, opamp="OPA1612").warnings[0]


def test_the_order_of_tolerances(file):
    netlist = file(LADDER.replace("a 0 330p", "a 0 330p ; tol=0.5%").replace("560p", "560p tol=10"))

    def of_capacitors(*spec, **keys):
        return [part.tolerance for part in analyze(netlist, *spec, **keys).parts if part.kind == "C"]

    assert of_capacitors({"capacitor_tolerance": 5}) == [0.5, 10, 5]
    assert of_capacitors(part_tolerance={"C2": 1}) == [0.5, 1, 2]
    assert of_capacitors(capacitor_tolerance=2, part_tolerance={"C2": 1}) == [2, 1, 2]
    assert "tol= applies to C1, C2" in analyze(netlist, {"capacitor_tolerance": 5}).warnings[0]
    with pytest.raises(InputError, match="line 5: the tolerance of C2"):
        analyze(file(LADDER.replace("560p", "560p tol=150")))


def test_the_node_named_in_is_the_input(file):
    assert tolerances(analyze(file(RLC), resistor_tolerance=20))["R1"] == 20
    unnamed = RLC.replace(" in ", " n1 ")
    result = analyze(file(unnamed), resistor_tolerance=20)
    assert "R1 is taken for the source resistance" in str(result)
    assert "resistor_tolerance applies to no part" in result.warnings[0]
    assert "R1" in tolerances(analyze(file(unnamed.replace("281", "281 ; part"))))


def test_a_load_is_named_and_can_be_made_a_part(file):
    assert "R1 is taken for the load" in analyze(file(LADDER)).as_json()["notes"][0]
    assert tolerances(analyze(file(LADDER.replace("out 0 50", "out 0 50 ; part tol=5%"))))["R1"] == 5


@pytest.mark.parametrize("engine", [None, "ngspice"])
def test_the_peak_is_found_between_points(file, engine):
    result = analyze(file("BP\nV1 in 0 AC 1\nL1 in a 10m\nC1 a out 253n\nR1 out 0 20\n"), engine=engine)
    assert result.peak[0] == pytest.approx(1 / (2 * math.pi * math.sqrt(10e-3 * 253e-9)), rel=1e-3)
    assert result.as_json()["peak"]["gain_db"] == pytest.approx(0, abs=1e-4)


def test_a_laplace_source_is_refused_with_its_line(file):
    with pytest.raises(InputError, match="line 3: ngspice has no Laplace"):
        analyze(file("L\nV1 in 0 AC 1\nE1 out 0 in 0 Laplace=1/(1+s/6283)\nR1 out 0 1k\n"))


def test_the_report_draws_a_tone(file, tmp_path):
    analyze(file(RLC), tones=["1k"]).save(tmp_path / "out")
    assert "<h2>Response in time</h2>" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("subject", ["design.json", "filter.cir", "design", "other"])
def test_a_new_design_removes_only_the_analysis_of_the_old_one(file, tmp_path, subject):
    folder, first = tmp_path / "out", synth.design(**AUDIO | EXACT)
    first.save(folder, report=False)
    analyze({"design": first, "other": file(RLC)}.get(subject, folder / subject)).save(folder, report=False)
    first.save(folder, report=False)
    assert (folder / "analysis.json").exists()
    (folder / "curves.csv").write_text("edited")
    synth.design(**AUDIO | EXACT | {"passband": 600}).save(folder, report=False)
    assert (folder / "analysis.json").exists() == (subject == "other")
    assert (folder / "curves.csv").read_text() == "edited"


def test_no_yield_is_printed_for_a_design_that_clips():
    design = synth.design(**AUDIO | EXACT | {"topology": "sallen-key", "signal": 100, "samples": 100})
    result = analyze(design)
    assert result.outcome.clips
    assert result.as_json()["yield"]["samples"] == 100
    assert "Yield " not in str(result)
    assert "Drawn from" not in str(result)
    assert "Yield " in str(analyze(design, design.spec.as_given() | {"signal": 0.1}))
