"""The default design and its bench check, against an ngspice bench that is written here."""

import json
import math
import subprocess

import numpy as np
import pytest

import synth
from synth.circuit.grades import closest_sold
from tests.oracle import EXACT, advised, doubles, least_margin_db, quick

AUDIO = {"passband": 2e4, "stopband": 4.8e4, "ripple": 0.5, "attenuation": 50}
RADIO = {"passband": 7.3e6, "stopband": 14e6, "ripple": 0.5, "attenuation": 45}
NARROW = {"passband": [10.6e6, 10.8e6], "stopband": [10.2e6, 11.2e6], "ripple": 1, "attenuation": 40}


def on_the_bench(design, folder, q=60):
    """Ripple, attenuation and least input impedance of a low-pass, rebuilt from its parts with ordinary real ones."""
    (edge,), (stop,) = design.spec.passband, design.spec.stopband
    lines = ["bench", "V1 src 0 ac 1", "RS src in 50", *["RL out 0 50"] * (not design.opamps)]
    for part in design.parts:
        first, second = part.nodes
        if part.kind == "L":
            lines.append(f"RQ{part.ref} {first} q{part.ref} {2 * math.pi * edge * part.value / q}")
            first = f"q{part.ref}"
        lines.append(f"{part.ref} {first} {second} {part.value}")
    gbw = max(3e6, 300 * edge)
    lines += [f"X{opamp.ref} {' '.join(opamp.nodes)} amp" for opamp in design.opamps]
    lines += [".subckt amp p m o", "Cp p 0 4p", "Cm m 0 4p", "G1 0 a p m 1", "R1 a 0 1e5"]
    lines += [f"C1 a 0 {1 / (2 * math.pi * gbw)}", "G2 0 b a 0 1", "R2 b 0 1", f"C2 b 0 {1 / (5 * math.pi * gbw)}"]
    lines += ["E1 c 0 b 0 1", "R3 c o 50", ".ends", ".control", "set appendwrite"]
    for low, high in ((edge / 100, edge), (stop, 10 * stop)):
        lines += [f"ac lin 2000 {low} {high}", "wrdata bench.dat db(v(out)) mag(v(in)/i(v1))"]
    (folder / "bench.cir").write_text("\n".join([*lines, "quit", ".endc", ".end", ""]))
    (folder / "bench.dat").unlink(missing_ok=True)
    subprocess.run(["ngspice", "-n", "-b", "bench.cir"], cwd=folder, capture_output=True, check=True, timeout=60)
    _, gain_db, _, ohm = np.loadtxt(folder / "bench.dat").T
    return np.ptp(gain_db[:2000]), gain_db[:2000].max() - gain_db[2000:].max(), ohm[:2000].min()


@pytest.mark.parametrize("keys", [AUDIO, RADIO])
def test_a_default_design_holds_with_ordinary_parts(keys, tmp_path):
    design = synth.design(**keys, engine="builtin")
    ripple, attenuation, input_ohm = on_the_bench(design, tmp_path)
    assert (ripple <= 0.5, attenuation >= keys["attenuation"], design.bench.meets_spec) == (True, True, True)
    assert design.bench.measured["ripple_db"] == pytest.approx(ripple, abs=1e-3)
    assert min(design.yield_estimate.estimate, design.bench.yield_estimate.estimate) >= 0.85
    assert doubles(design) == 0
    assert "On the bench, assuming" in str(design)
    if design.opamps:
        assert 1e3 < input_ohm == pytest.approx(design.bench.input_ohm, rel=0.01)


def test_prefer_order_takes_the_least_whatever_its_yield():
    least, default = (synth.design(**AUDIO, prefer=prefer, engine="builtin") for prefer in ("order", "yield"))
    assert least.order == synth.prototype(**AUDIO).order < default.order
    assert least.yield_estimate.estimate < 0.85
    assert f"Order {default.order} and not the textbook's {least.order}" in " ".join(default.notes)


def test_a_textbook_design_keeps_its_values_and_is_told_the_least_q(tmp_path):
    keys = {**RADIO, **EXACT, "ripple": 0.1}
    design = advised(**keys)
    assert design.parts == quick(**keys, prefer="order").parts
    assert (design.meets_spec, design.bench.meets_spec) == (True, False)
    least_q = design.bench.needs["inductor_q"]
    assert on_the_bench(design, tmp_path, least_q)[0] <= 0.101 < on_the_bench(design, tmp_path, 0.85 * least_q)[0]
    assert design.bench.redesign.meets_spec == quick(**keys, inductor_q=60).meets_spec
    assert "ON THE BENCH IT FAILS" in str(design)


def test_a_narrow_band_pass_is_said_to_need_trimming():
    design = synth.design(**NARROW, prefer="order", inductor_q=200, engine="builtin")
    assert design.needs_trimming
    assert "It needs trimming" in " ".join(str(design).split())


def test_a_wide_band_pass_has_an_input_that_a_line_can_drive():
    design = quick(family="butterworth", order=2, cutoff=[20, 20e3])
    assert (design.topology, len(design.parts)) == ("sallen-key", 8)
    assert design.bench.input_ohm > 5e3


def test_a_loudspeaker_gets_one_coil_and_one_capacitor():
    # A second-order Butterworth from 0 Ω has L = √2·R/ω and C = 1/(√2·R·ω).
    design, omega = quick(family="butterworth", order=2, cutoff=50e3, source=0, load=8), 2 * math.pi * 50e3
    assert [part.value for part in design.parts] == pytest.approx(
        [2**0.5 * 8 / omega, 1 / (2**0.5 * 8 * omega)], rel=0.05
    )


def test_stated_inductors_ask_for_a_passive_filter():
    assert quick(passband=1e3, stopband=4e3, ripple=1, attenuation=30, inductors="E24").topology == "ladder"


def test_pairs_are_sums_of_like_values():
    keys = {"passband": [7.8e6, 8.2e6], "stopband": [7e6, 9.1e6], "ripple": 1, "attenuation": 30, "inductor_q": 150}
    design, firsts = quick(**keys), {}
    pairs = [(firsts[p.block, p.role], p) for p in design.parts if firsts.setdefault((p.block, p.role), p) is not p]
    assert pairs
    assert all(a.nodes == b.nodes and b.value >= a.value / 30 for a, b in pairs)


def test_values_are_shared_where_that_costs_nothing():
    keys = {"passband": [50, 5e3], "stopband": [12, 21e3], "ripple": 1, "attenuation": 35, "topology": "sallen-key"}
    counts = [len({(p.kind, p.value) for p in quick(**keys, prefer=prefer).parts}) for prefer in ("yield", "order")]
    assert counts[0] < counts[1]


@pytest.mark.parametrize(
    ("kind", "value", "percent"),
    [("C", 100e-9, 1), ("C", 1e-12, 5), ("C", 3.9e-6, 5), ("L", 1.5e-6, 2), ("L", 36e-6, 5), ("R", 2e6, 1)],
)
def test_the_closest_tolerance_that_is_sold(kind, value, percent):
    assert closest_sold(kind, value) == percent


def test_an_unstated_tolerance_is_one_that_is_sold_and_a_stated_one_is_warned_of(tmp_path):
    keys = {"passband": 2e5, "stopband": 8e5, "ripple": 1, "attenuation": 30, "order": 3}
    silent, stated = quick(**keys), quick(**keys, inductor_tolerance=2)
    assert [[p.tolerance for p in each.parts if p.kind == "L"] for each in (silent, stated)] == [[5], [2]]
    assert ["Closer than ordinary stock" in " ".join(each.warnings) for each in (silent, stated)] == [False, True]
    for design in (silent, stated):
        design.save(tmp_path, report=False)
        assert quick(tmp_path / "design.json").parts == design.parts


def test_a_least_input_impedance_is_a_requirement(tmp_path):
    keys = {"passband": 1e3, "stopband": 4e3, "ripple": 1, "attenuation": 30}
    design = synth.design(**keys, min_input_impedance="47k", samples=0)
    assert on_the_bench(design, tmp_path)[2] >= 47e3
    assert design.meets_spec
    assert least_margin_db(design) >= -0.001
    assert not synth.analyze(quick(**keys), min_input_impedance="4.7M", samples=0).meets_spec


def test_the_bench_check_is_saved_and_shown(tmp_path):
    design = synth.design(**RADIO, engine="builtin")
    design.save(tmp_path)
    bench = json.loads((tmp_path / "design.json").read_text())["bench"]
    assert (bench["meets_spec"], bench["conditions"]) == (True, {"inductor_q": 60})
    assert bench["yield"]["estimate"] == design.bench.yield_estimate.estimate
    assert synth.load(tmp_path) == design
    assert "inductor_q = 60" in (tmp_path / "report.html").read_text(encoding="utf-8")
