"""Alignment procedures, carried out from their written words with a nodal solver written here."""

import csv
import io
import json
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import synth
from synth.analysis.montecarlo.sampling import estimate_yield
from synth.export.plain import from_plain, to_plain
from synth.export.trimming import adjustable_rows, alignment_steps, numbered_steps, trimming_line
from synth.spec.units import parse_quantity
from synth.tuning.trimming.planning import plan_trimming
from synth.tuning.trimming.procedure import Trimming

SPECS = {
    "if": {"passband": (10.6e6, 10.8e6), "stopband": (10.2e6, 11.2e6), "ripple": 1, "attenuation": 30}
    | {"inductor_q": 150, "topology": "coupled-resonator", "order": 3},
    "notch": {"passband": (45, 55.5), "stopband": (49.8, 50.2), "ripple": 3, "attenuation": 40}
    | {"topology": "state-variable"},
    "mfb": {"passband": (960, 1040), "stopband": (700, 1400), "ripple": 1, "attenuation": 25, "topology": "mfb"},
    "elliptic": {"passband": 10e6, "stopband": 10.8e6, "ripple": 0.5, "attenuation": 50}
    | {"family": "elliptic", "topology": "ladder"},
}


@cache
def planned(name):
    design = synth.design(**SPECS[name], engine="builtin", samples=0, prefer="order")
    return design, plan_trimming(design.circuit, design.mask, 6, samples=400, seed=1, spec=design.spec)


def node_volts(circuit, values, frequency_hz, shorted=None):
    """For 1 V behind the source, with ideal op-amps. Values and the frequency may be arrays of one length."""
    s = 2j * np.pi * np.asarray(frequency_hz)
    index = {node: k for k, node in enumerate(("0", *circuit.nodes))}
    matrix = np.zeros((np.broadcast(s, *values.values()).size, len(index), len(index)), complex)
    right = np.zeros(len(index))
    branches = [(("out", "0"), 1 / circuit.load_ohm)] if circuit.load_ohm else []
    branches += [((shorted, "0"), 1 / (s * 5e-9))] if shorted else []
    for part in circuit.parts:
        value, models = values[part.ref], circuit.models
        loss = 2 * np.pi * models.q_hz / models.inductor_q if models.inductor_q else 0
        branches.append((part.nodes, {"R": 1 / value, "C": s * value, "L": 1 / (value * (s + loss))}[part.kind]))
    for (a, b), admittance in branches:
        for row, column, sign in ((a, a, 1), (b, b, 1), (a, b, -1), (b, a, -1)):
            matrix[:, index[row], index[column]] += sign * admittance
    for plus, minus, out in (opamp.nodes for opamp in circuit.opamps):
        matrix[:, index[out]] = 0
        matrix[:, index[out], [index[plus], index[minus]]] = 1, -1
    if not circuit.source_ohm:
        matrix[:, index["in"]] = 0
    right[index["in"]] = 1 / (circuit.source_ohm or 1)
    matrix[:, index["in"], index["in"]] += right[index["in"]]
    return dict(zip(circuit.nodes, np.linalg.solve(matrix[:, 1:, 1:], right[1:, None])[..., 0].T, strict=True))


def carry_out(sentence, circuit, values, travel):
    hertz, ref, aim = re.search(r"At (.*?Hz), adjust (\w+) (.*)", sentence).groups()
    shorted = re.match(r"Short (\w+) to ground", sentence)
    settings = np.linspace(*travel[ref], 600)
    volts = node_volts(circuit, values | {ref: settings}, parse_quantity(hertz, "Hz"), shorted and shorted[1])
    if null := re.match(r"for a null at (\w+)", aim):
        return values | {ref: settings[abs(volts[null[1]]).argmin()]}
    name, target, unit, way = re.match(r"until (?:the phase of )?(.*) is (\S+?)(°| dB), (\w+)", aim).groups()
    if stage := re.match(r"v\((\w+)\)/v\((\w+)\)", name):
        signal = volts[stage[1]] / volts[stage[2]]
    else:
        through = circuit.load_ohm / (circuit.load_ohm + circuit.source_ohm) if circuit.load_ohm else 1
        signal = 2 * volts["in"] - 1 if name == "S11" else volts["out"] / through
    reading = np.angle(signal, deg=True) if unit == "°" else 20 * np.log10(abs(signal))
    error = (reading - float(target) + 180) % 360 - 180
    right_way = (np.gradient(error) > 0) == (way == "rising")
    return values | {ref: settings[np.argmin(abs(error) + 1000 * ~right_way)]}


def meets(keys, circuit, values):
    """A band-pass's ripple and attenuation."""
    (low, high), (under, over) = keys["passband"], keys["stopband"]
    passing, stopping = (
        20 * np.log10(abs(node_volts(circuit, values, at)["out"]))
        for at in (np.linspace(low, high, 101), np.r_[np.linspace(under / 2, under), np.linspace(over, 2 * over)])
    )
    return np.ptp(passing) <= keys["ripple"] and passing.max() - stopping.max() >= keys["attenuation"]


@pytest.mark.parametrize("name", ["if", "mfb"])
def test_the_written_steps_mend_drawn_boards(name):
    (design, trimming), rng = planned(name), np.random.default_rng(5)
    circuit, before, after, boards = design.circuit, 0, 0, 20
    for _ in range(boards):
        values = {part.ref: part.value * (1 + rng.uniform(-1, 1) * part.tolerance / 100) for part in circuit.parts}
        before += meets(SPECS[name], circuit, values)
        travel = {}
        for each in trimming.adjustables:
            fixed = each.fixed * (1 + rng.uniform(-1, 1) * each.fixed_tolerance / 100)
            travel[each.ref] = fixed + each.least, fixed + each.most
            values[each.ref] = np.mean(travel[each.ref])
        for sentence in [step for step in alignment_steps(trimming) if "adjust " in step] * trimming.passes:
            values = carry_out(sentence, circuit, values, travel)
        after += meets(SPECS[name], circuit, values)
    assert before / boards < 0.5
    assert after / boards >= trimming.estimate - 0.15


@pytest.mark.parametrize("name", SPECS)
def test_trimming_lifts_the_yield_with_parts_that_cover_their_ranges(name):
    design, trimming = planned(name)
    assert estimate_yield(design.circuit, design.mask, samples=400, seed=1).high < trimming.low
    assert 0.8 < trimming.low <= trimming.estimate <= trimming.high
    assert sorted(step.ref for step in trimming.steps) == sorted(each.ref for each in trimming.adjustables)
    for each in trimming.adjustables:
        spread = each.fixed * each.fixed_tolerance / 100
        assert (each.fixed + spread + each.least) * (1 - 1e-9) <= each.low < each.nominal
        assert (each.fixed - spread + each.most) * (1 + 1e-9) >= each.high > each.nominal


def test_one_coil_for_each_resonator_and_no_more_than_allowed():
    design, trimming = planned("if")
    assert {"L1", "L2", "L3"} <= {each.ref for each in trimming.adjustables}
    fewer = plan_trimming(design.circuit, design.mask, 2, samples=400, seed=1)
    assert fewer is None or (len(fewer.adjustables) <= 2 and fewer.high < trimming.low)


def test_nothing_is_trimmed_where_fixed_parts_do():
    design, _ = planned("mfb")
    close = replace(design.circuit, parts=tuple(replace(part, tolerance=0.01) for part in design.parts))
    assert plan_trimming(close, design.mask, 6, samples=400, seed=1) is None
    assert plan_trimming(design.circuit, design.mask, 0, samples=400, seed=1) is None


def test_a_seed_gives_one_plan_which_survives_json():
    design, trimming = planned("notch")
    assert plan_trimming(design.circuit, design.mask, 6, samples=400, seed=1, spec=design.spec) == trimming
    assert from_plain(Trimming, json.loads(json.dumps(to_plain(trimming))), "trimming") == trimming


@pytest.mark.parametrize("name", ["if", "mfb"])
def test_the_parts_list_holds_what_is_bought(name):
    design, trimming = planned(name)
    texts = (replace(design, trimming=each).files(report=False)["bom.csv"] for each in (None, trimming))
    plain, trimmed = (list(csv.DictReader(io.StringIO(text[1:]))) for text in texts)
    by_ref = {ref: row for row in trimmed for ref in row["references"].split()}
    assert list(trimmed[0]) == list(plain[0])
    for each in trimming.adjustables:
        if each.fixed:
            assert float(by_ref[each.ref]["value_si"]) == pytest.approx(each.fixed)
            assert by_ref[f"{each.ref}T1"]["kind"] in ("multi-turn preset", "trimmer capacitor")
        else:
            assert by_ref[each.ref]["kind"] == "slug-tuned coil"


def test_the_words_name_every_part_and_the_passes():
    trimming = replace(planned("mfb")[1], passes=3)
    count = len(trimming.steps)
    assert all(each.ref in trimming_line(trimming) for each in trimming.adjustables)
    assert all(row[3].endswith("in series") for row in adjustable_rows(trimming))
    assert numbered_steps(trimming)[-1] == f"{count + 2}. Repeat steps 2 to {count + 1}, for 3 passes in all."
