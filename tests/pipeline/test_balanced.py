"""Balanced filters, judged by closed forms and by ngspice."""

import json
import math
import subprocess
from functools import cache

import networkx as nx
import numpy as np
import pytest
from scipy import signal

import synth
from synth.analysis.balance import mode_conversion
from synth.circuit.rewiring import mirrored_pairs
from synth.export.schematic.layout import in_units, lay_out
from synth.solver.accurate import solve
from synth.spice.writer import library_text

QUICK = {"balanced": True, "prefer": "order", "samples": 0, "engine": "builtin"}
EXACT = {"capacitors": "exact", "family": "butterworth", **QUICK}
SPECS = {
    "ladder": {"family": "elliptic", "passband": 30e6, "stopband": 60e6, "ripple": 1, "attenuation": 30, "load": 100},
    "band-pass": {"family": "butterworth", "order": 2, "cutoff": [7e6, 10e6], "source": 100, "load": 100},
    "cascade": {"family": "chebyshev", "ripple": 1, "order": 3, "passband": 2e4, "opamp": "OPA1637", "source": 100},
    "high-pass": {"family": "butterworth", "order": 2, "cutoff": 1e3, "topology": "mfb", "load": 2000},
}


@cache
def designed(name):
    return synth.design(**QUICK, **SPECS[name])


def test_a_ladder_has_half_of_the_tables_inductor_in_each_line():
    design = synth.design(**EXACT, order=3, cutoff=1e6, source=100, load=100, inductors="exact", first="shunt")
    omega = 2 * math.pi * 1e6
    assert [part.kind for part in design.parts] == list("CLLC")
    assert [part.value * omega for part in design.parts] == pytest.approx([1 / 100, 100, 100, 1 / 100])
    assert design.parts[0].nodes == ("in", "in_n")


@pytest.mark.parametrize("topology", ["ladder", "mfb"])
@pytest.mark.parametrize(("band", "cutoff"), [("lowpass", 1e3), ("highpass", 1e3), ("bandpass", [800, 1250])])
def test_exact_values_give_scipys_response(topology, band, cutoff):
    values = {"inductors" if topology == "ladder" else "resistors": "exact"}
    design = synth.design(**EXACT, **values, topology=topology, band=band, order=3, cutoff=cutoff, source=600, load=600)
    hz = np.geomspace(200, 5000, 30)
    _, expected = signal.freqs(*signal.butter(3, np.array(cutoff), band, analog=True), hz)
    assert abs(solve(design.circuit, hz).gain) == pytest.approx(abs(expected), rel=1e-4)


@pytest.mark.parametrize("name", SPECS)
def test_mirrored_parts_have_one_value_and_nothing_is_grounded(name):
    design = designed(name)
    pairs = mirrored_pairs(design.circuit)
    assert design.meets_spec
    assert pairs
    assert all(upper.value == lower.value for upper, lower in pairs)
    assert not any("0" in part.nodes for part in design.parts)


def test_ngspice_agrees_on_each_output_of_a_mismatched_cascade(tmp_path):
    circuit = designed("cascade").circuit
    circuit = circuit.with_values(circuit.values * np.random.default_rng(1).uniform(0.8, 1.2, len(circuit.parts)))
    bench = "V1 a 0 ac 0.5\nV2 0 b ac 0.5\nR1 a p 50\nR2 b n 50\nX1 p n x y filter\n"
    script = ".control\nset numdgt=12\nac dec 3 1k 10meg\nwrdata found mag(v(x)) mag(v(y))\nquit\n.endc\n.end\n"
    (tmp_path / "bench.cir").write_text(f"bench\n{library_text(circuit, 'filter')}{bench}{script}", encoding="utf-8")
    subprocess.run(["ngspice", "-n", "-b", "bench.cir"], cwd=tmp_path, capture_output=True, check=True, timeout=60)
    hz, positive, _, negative = np.loadtxt(tmp_path / "found").T
    ours = solve(circuit, hz)
    assert abs(ours.voltage("out")) == pytest.approx(positive, rel=1e-5)
    assert abs(ours.voltage("out_n")) == pytest.approx(negative, rel=1e-5)


def test_the_conversion_is_that_of_a_difference_amplifier():
    """At a gain of 1, common mode comes through as half the sum of the four resistors' errors."""
    tolerances = {"resistor_tolerance": 1, "capacitor_tolerance": 0}
    design = synth.design(**EXACT, **tolerances, order=1, cutoff=1e3, topology="mfb", resistors="exact")
    errors = np.random.default_rng(0).uniform(-0.01, 0.01, (4, 100_000)).sum(axis=0)
    found = mode_conversion(design.circuit, design.mask, seed=0, distribution="uniform")
    assert found.common_to_differential_db == pytest.approx(20 * np.log10(np.quantile(abs(errors) / 2, 0.95)), abs=1)
    assert found.differential_to_common_db is None
    assert f"common mode to differential at {design.mode_conversion.common_to_differential_db:.0f} dB" in str(design)


@pytest.mark.parametrize("name", ["ladder", "cascade"])
def test_its_files_read_back(name, tmp_path):
    design = designed(name)
    design.save(tmp_path, report=False)
    plain = json.loads((tmp_path / "design.json").read_text(encoding="utf-8"))
    assert plain["opamps"] == []
    assert [len(each["nodes"]) for each in plain["differential_amplifiers"]] == [4, 4] * (name == "cascade")
    loaded = synth.load(tmp_path / "design.json")
    assert (loaded.circuit, loaded.mode_conversion) == (design.circuit, design.mode_conversion)
    analysis = synth.analyze(tmp_path / "filter.cir", spec=SPECS[name], samples=0)
    assert analysis.measured == pytest.approx(design.measured, abs=1e-4)
    assert len(analysis.parts) == len(design.parts)
    assert not analysis.warnings


@pytest.mark.parametrize("name", SPECS)
def test_the_schematics_wires_make_the_circuits_nets(name):
    circuit = designed(name).circuit
    sheet = lay_out(circuit, name, in_units(circuit))
    graph = nx.Graph([(wire.at, wire.end) for wire in sheet.wires])
    graph.add_edges_from(
        [(label.at, label.name) for label in sheet.labels] + [(each.at, "0") for each in sheet.grounds]
    )
    net_at = {point: k for k, points in enumerate(nx.connected_components(graph)) for point in points}
    items = sheet.parts | {each.ref: each for each in circuit.opamps}
    assert sorted(symbol.ref for symbol in sheet.symbols) == sorted(items)
    assert len(sheet.labels) < len(items) + 4
    drawn, wired = {}, {}
    for symbol in sheet.symbols:
        for k, (pin, node) in enumerate(zip(symbol.pins, items[symbol.ref].nodes, strict=True)):
            terminal = symbol.ref if symbol.kind in "RLC" else (symbol.ref, k)
            drawn.setdefault(net_at[pin], set()).add(terminal)
            wired.setdefault(node, set()).add(terminal)
    assert set(map(frozenset, drawn.values())) == set(map(frozenset, wired.values()))


@pytest.mark.parametrize(
    "drive",
    [
        "V1 a b ac 1\nR1 a p 50\nR2 b n 50",
        "V1 a 0 ac 0.5\nV2 b 0 ac 0.5 180\nR1 a p 50\nR2 b n 50",
        "V1 a n ac 1\nR1 a p 100",
    ],
)
def test_analyze_takes_pairs_of_nodes(drive, tmp_path):
    netlist = tmp_path / "mine.cir"
    netlist.write_text(f"mine\n{drive}\nL1 p x 10u\nL2 n y 10u\nRL x y 100\n.end\n", encoding="utf-8")
    analysis = synth.analyze(netlist, input="p,n", output="x,y")
    assert analysis.cutoff_hz == pytest.approx([200 / (2 * math.pi * 20e-6)], rel=1e-3)
    for ports, words in (("p,p", "two different nodes"), ("p,q", "no node 'q'"), ("x,y", "no source drives both")):
        with pytest.raises(synth.InputError, match=words):
            synth.analyze(netlist, input=ports, output="x,y")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"topology": "sallen-key"}, "balanced: .*ladder, coupled-resonator or mfb"),
        ({"family": "elliptic", "topology": "mfb"}, "balanced: .*Topology ladder"),
        ({"opamp": "TL072"}, "opamp: .*THS4551"),
        ({"opamp": "THS4551", "balanced": False}, "opamp: .*balanced = true"),
        ({"trim": 1}, "trim: "),
        ({"balanced": "perhaps"}, "balanced: .*neither true nor false"),
    ],
)
def test_what_cannot_be_balanced_is_refused(keys, words):
    with pytest.raises(synth.InputError, match=words):
        synth.design(**QUICK | keys, passband=1e3, stopband=3e3, ripple=1, attenuation=30)
