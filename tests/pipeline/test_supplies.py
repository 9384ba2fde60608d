"""Supplies, large signals and power ratings, against closed forms and ngspice."""

import json
import math
import re
import subprocess
from functools import cache

import numpy as np
import pytest

import synth
from synth.circuit.catalogue import catalogue, rails_of
from synth.spec.rules import make_spec
from tests.oracle import quick

LOWPASS = {"passband": 1e3, "stopband": 4e3, "ripple": 0.5, "attenuation": 30}
FORMS = {
    "gain": {"gain": 6, "load": 1e4},
    "mfb": {"topology": "mfb"},
    "highpass": {"passband": 4e3, "stopband": 1e3, "load": 600},
    "notch": {"family": "elliptic"},
}


def designed(**keys):
    return quick(**LOWPASS | {"prefer": "order"} | keys)


@cache
def on_5_volts(form):
    return designed(opamp="MCP6002", supply=5, **FORMS[form])


def ngspice(folder, design, lines, script, edit=str):
    """The values that the script prints, with filter.lib as X1."""
    library = edit(design.files(report=False)["filter.lib"])
    (folder / "t.cir").write_text("\n".join(["t", library, "X1 in out filter", *lines, ".control", *script, ".endc"]))
    run = subprocess.run(["ngspice", "-n", "-b", "t.cir"], cwd=folder, capture_output=True, text=True, timeout=60)
    return [float(each) for each in re.findall(r"(?m)^\S+ = (\S+)$", run.stdout)]


@pytest.mark.parametrize(
    ("raw", "rails"), [("5 V", (0, 5)), ("±12 V", (-12, 12)), ([5, -3], (-3, 5)), ([0, 9], (0, 9))]
)
def test_a_supply_is_read(raw, rails):
    assert rails_of(make_spec({"supply": raw})) == rails


@pytest.mark.parametrize("keys", [{"supply": -5}, {"supply": [3, 5]}, {"supply": [-5, 5], "opamp": "MCP6002"}])
def test_a_supply_that_cannot_work_is_refused(keys):
    with pytest.raises(synth.InputError, match=r"^supply: "):
        designed(**keys)


def test_the_default_supply_is_split_and_within_every_range():
    for name, entry in catalogue().items():
        low, high = rails_of(make_spec({"opamp": name}))
        assert low == -high
        assert entry.supply_v[0] <= high - low <= entry.supply_v[1]


@pytest.mark.parametrize("form", FORMS)
def test_every_amplifier_rests_at_mid_rail_between_a_grounded_source_and_load(form, tmp_path):
    design = on_5_volts(form)
    nodes = [node if node == "out" else f"x1.{node}" for each in design.opamps for node in each.nodes]
    lines = ["V1 in 0 0", f"RL out 0 {design.circuit.load_ohm or 1e12}"]
    volts = ngspice(tmp_path, design, lines, ["op", *(f"print v({node})" for node in nodes)])
    assert design.meets_spec
    assert volts == pytest.approx([2.5] * len(nodes), abs=1e-3)


def test_only_what_is_needed_is_added():
    def added(form):
        circuit = on_5_volts(form).circuit
        return [block.form for block in circuit.blocks if "coupling" in block.form], "vmid" in circuit.nodes

    assert added("gain") == (["input coupling", "output coupling"], True)
    assert added("mfb") == (["input coupling"], False)
    assert added("highpass") == (["output coupling"], True)
    assert any("does not pass DC" in each for each in on_5_volts("mfb").warnings)
    assert not any("DC" in each for each in on_5_volts("highpass").warnings)


def test_support_is_apart_in_json_and_opens_again(tmp_path):
    design = on_5_volts("gain")
    design.save(tmp_path, report=False)
    plain = json.loads((tmp_path / "design.json").read_text())
    assert {each["ref"] for each in plain["parts"]} == {
        part.ref for part in designed(opamp="MCP6002", **FORMS["gain"]).parts
    }
    assert {part.ref for part in design.support} <= {each["ref"] for each in plain["support"]}
    assert synth.load(tmp_path / "design.json").circuit == design.circuit


def test_the_offset_is_the_noise_gain_times_the_offset_voltage():
    design = designed(
        order=2,
        family="butterworth",
        passband=None,
        stopband=None,
        ripple=None,
        attenuation=None,
        cutoff=1e3,
        topology="mfb",
        gain=20,
        opamp="MCP6002",
    )
    assert design.large_signal.offset_v == pytest.approx((1 + abs(design.response([1e-3])[0])) * 5e-3, rel=1e-3)


def test_large_signal_demands_agree_with_ngspice(tmp_path):
    design = designed(opamp="MCP6002", topology="mfb", signal=1)
    last = design.opamps[-1]
    assert last.pins.output == "out"

    def with_ammeter(text):
        row = f"{' '.join(last.nodes)} filter_opamp"
        return text.replace(row, row.replace(" out ", " pin ") + "\nVm pin out 0")

    script = ["ac dec 2000 10 40k", "let a = vecmax(mag(v(out)))", "let b = vecmax(mag(v(out) * frequency)) * 2 * pi"]
    script += ["let c = vecmax(mag(i(v.x1.vm)))", "print a b c"]
    ours = {each.quantity: each.per_volt for each in design.large_signal.demands if each.ref == last.ref}
    theirs = ngspice(tmp_path, design, ["V1 in 0 ac 1"], script, with_ammeter)
    assert [ours["output swing"], ours["slew rate"], ours["output current"]] == pytest.approx(theirs, rel=2e-3)


@pytest.mark.parametrize(
    ("keys", "quantity"),
    [
        ({"opamp": "MCP6002", "gain": 12, "signal": 1}, "output swing"),
        ({"opamp": "OPA1612", "gain": 0, "signal": 3.5, "topology": "sallen-key"}, "input range"),
        ({"opamp": "LM358", "passband": 3e4, "stopband": 12e4, "attenuation": 20, "signal": 2.5}, "slew rate"),
        ({"opamp": "OPA350", "load": 100, "signal": 2}, "output current"),
    ],
)
def test_too_large_a_signal_misses_the_spec_and_the_one_that_is_named_does_not(keys, quantity):
    design = designed(**keys)
    assert design.verdict.meets_spec
    assert not design.meets_spec
    assert not synth.analyze(design).meets_spec
    assert re.search(rf"SPEC: {quantity} of U\d is exceeded at", str(design))
    assert designed(**keys | {"signal": design.large_signal.largest_signal_v}).meets_spec


def test_ratings_agree_with_ngspice_and_with_the_power_that_is_lost(tmp_path):
    design = designed(passband=1e7, stopband=3e7, inductor_q=100, power=10, combine=1)
    source = [f"V1 src 0 ac {math.sqrt(4 * 50 * 10)}", "RS src in 50", "RL out 0 50"]
    for part, rating in zip(design.parts, design.ratings, strict=True):
        a, b = (
            "0" if node == "0" else f"v({node})" if node in ("in", "out") else f"v(x1.{node})" for node in part.nodes
        )
        script = ["ac lin 4000 100k 10meg", f"let a = vecmax(mag({a} - {b})) * sqrt(2)", "print a"]
        expected = [rating.peak_v]
        if part.kind == "L":
            script += [f"let b = vecmax(mag(i(l.x1.{part.ref})))", "print b"]
            expected.append(rating.rms_a)
            assert rating.loss_w == pytest.approx(rating.rms_a**2 * 2 * np.pi * 1e7 * part.value / 100, rel=1e-6)
        assert ngspice(tmp_path, design, source, script) == pytest.approx(expected, rel=1e-3)
    assert "At 10 W" in str(design)


def test_the_ltspice_schematic_powers_the_divider():
    assert b"Vcc vcc 0 5" in on_5_volts("mfb").files(report=False)["filter.asc"].replace(b"\0", b"")
