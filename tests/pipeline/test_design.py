import json
import re
from dataclasses import replace

import numpy as np
import pytest

import synth
from synth.spec.keys import CLASSICAL
from synth.spec.topologies import TOPOLOGIES
from tests.oracle import advised, least_margin_db, library_of, quick, short_search
from tests.spice.benches import PSPICE_OPAMP

MASK = {"ripple": 0.5, "attenuation": 40}


@pytest.mark.parametrize(
    ("keys", "topology"),
    [
        ({"passband": 1e3, "stopband": 3e3}, "sallen-key"),
        ({"passband": 1e3, "stopband": 3e3, "source": 8, "load": 8}, "ladder"),
        ({"passband": 1e3, "stopband": 3e3, "max_loss": 1}, "ladder"),
        ({"passband": 1e3, "stopband": 3e3, "family": "elliptic"}, "state-variable"),
        ({"passband": 1e7, "stopband": 3e7}, "ladder"),
        ({"passband": 2e5, "stopband": 6e5, "gain": 6}, "sallen-key"),
        ({"passband": [900, 1100], "stopband": [500, 2000]}, "mfb"),
        ({"passband": [9.9e6, 10.1e6], "stopband": [9e6, 11e6]}, "coupled-resonator"),
    ],
)
def test_auto_topology_is_an_engineers(keys, topology):
    design = quick(**MASK, **keys)
    assert (design.topology, design.meets_spec) == (topology, True)
    assert design.notes[0].startswith(f"Topology {topology}: ")


@pytest.mark.parametrize(("stopband", "family"), [(1e4, "butterworth"), (2e3, "chebyshev"), (1.1e3, "elliptic")])
def test_auto_family_is_the_gentlest_that_stays_short(stopband, family):
    found = synth.prototype(**MASK, passband=1e3, stopband=stopband, family="auto")
    assert found.family == family
    assert found.notes[0].startswith(f"Family {family}: ")


@pytest.mark.parametrize(
    ("keys", "change"),
    [
        ({"passband": 1e3, "stopband": 2e3, "order": 3}, {"order": 5}),
        ({"passband": 1e7, "stopband": 2e7, "return_loss": 20, "load": 100}, {"load": "auto"}),
        ({"passband": [7.9e6, 8.1e6], "stopband": [7.5e6, 8.6e6], "combine": 1, "capacitors": "E6"}, {"combine": 2}),
    ],
)
def test_a_miss_is_told_with_a_change_that_works(keys, change):
    keys = {**keys, "prefer": "order"}
    design = advised(**MASK, **keys)
    ((key, value),) = change.items()
    missed = next(check for check in design.verdict.checks if not check.met)
    assert not design.meets_spec
    assert f"{missed.label} is missed by {-missed.margin:.3g} dB at" in " ".join(str(design).split())
    assert design.advice[0].startswith(f"{key} = {value} meets the spec")
    assert least_margin_db(quick(**{**MASK, **keys, **change})) >= -0.001


def test_a_missed_yield_gets_advice():
    keys = {"passband": 1e3, "stopband": 2e3, "ripple": 0.5, "attenuation": 41.9, "order": 5, "target_yield": 90}
    design = synth.design(**keys, engine="builtin")
    assert design.verdict.meets_spec
    assert not design.meets_spec
    assert design.advice[0].startswith("order = ")


def test_a_looser_requirement_is_tried_too():
    keys = {"passband": 1e3, "stopband": 2e3, "order": 3, "ripple": 0.5}
    key, _, level, *_ = advised(**keys, attenuation=40).advice[1].split()
    # A Chebyshev of order 3 gives 10·log10(1 + ε²·26²) = 19.2 dB there.
    assert key == "attenuation"
    assert 17 < float(level) < 19.2
    assert quick(**keys, attenuation=level).meets_spec


def test_a_low_yield_is_said_beside_the_verdict():
    lines = str(synth.design(passband=2e4, stopband=4.8e4, ripple=0.5, attenuation=50, prefer="order")).splitlines()
    verdict = next(k for k, line in enumerate(lines) if line.startswith("MEETS THE SPEC, BUT MOST BOARDS WILL NOT"))
    ending = " ".join(" ".join(lines[verdict:]).split())
    assert re.match(r"[^.]*\. Checked with ngspice \S+ LOW YIELD.*target_yield", ending)


def test_an_order_that_is_too_low_is_told_the_least():
    assert "Even with ideal parts, this mask needs order 5." in quick(**MASK, passband=1e3, stopband=2e3, order=2).notes


def test_keys_that_do_nothing_are_warned_of():
    warnings = " ".join(quick(**MASK, passband=1e7, stopband=3e7, resistors="E24", part_tolerance="R7=1").warnings)
    assert "resistors has no effect" in warnings
    assert "part_tolerance names R7" in warnings


def test_a_temperature_range_is_tried():
    # At 1,000 ppm/°C, 100 °C moves every part, and so the edge, by 10%.
    drifting = {"temperature": [25, 125], "capacitor_tempco": 1000, "inductor_tempco": 1000}
    design = quick(**MASK, passband=1e7, stopband=2e7, **drifting)
    assert "At 25 °C, nominal parts still meet the spec." in design.notes
    assert design.warnings[-1].startswith("At 125 °C, ripple is missed by")


def test_part_tolerance_reaches_the_part():
    design = quick(**MASK, passband=1e7, stopband=3e7, part_tolerance="L1=10")
    assert {part.ref: part.tolerance for part in design.parts if part.tolerance != 2} == {"L1": 10}


def random_spec(rng):
    def one_of(*options):
        return options[rng.integers(len(options))]

    band = one_of("lowpass", "highpass", "bandpass", "bandstop")
    a, b, c, d = 10 ** rng.uniform(-1, 8) * np.cumprod([1, *rng.uniform(1.3, 3.5, 3)])
    edges = {"lowpass": (a, b), "highpass": (b, a), "bandpass": ([b, c], [a, d]), "bandstop": ([a, d], [b, c])}[band]
    spec = {
        "passband": edges[0],
        "stopband": edges[1],
        "ripple": one_of(0.1, 1, 3, 6),
        "attenuation": one_of(10, 25, 40),
    }
    optional = {
        "family": one_of(*CLASSICAL, "auto"),
        "topology": one_of(*TOPOLOGIES),
        "order": int(rng.integers(1, 6)),
        "margin": one_of("stopband", "passband"),
        "source": one_of(0, 75, 1e4),
        "load": one_of(75, 1e3, "open", "auto"),
        "first": one_of("shunt", "series"),
        "capacitors": one_of("E3", "E24", "exact"),
        "resistors": one_of("E12", "exact"),
        "inductors": one_of("E6", "exact"),
        "combine": 1,
        "inductor_q": one_of(15, 200),
        "opamp_gbw": float(d * one_of(20, 2000)),
        "stray_capacitance": 2e-12,
        one_of("gain", "max_loss", "return_loss"): one_of(1, 12),
    }
    return spec | {key: value for key, value in optional.items() if rng.random() < (0.7 if key == "family" else 0.25)}


@pytest.mark.parametrize("seed", range(24))
def test_any_spec_gives_a_true_verdict_or_a_clear_refusal(seed):
    spec, refusal = random_spec(np.random.default_rng(seed)), ""
    try:
        with short_search():
            design = synth.design(spec, samples=200)
    except synth.InputError as error:
        refusal = str(error)
    if refusal:
        assert refusal.partition(":")[0].split(",")[0] in {*spec, "attenuation", "family", "source", "topology"}
        return
    judged = [check.margin for check in design.verdict.checks if check.key != "return_loss"]
    margin = least_margin_db(design)
    assert min(judged) <= margin + 0.001
    assert margin >= -0.001 or not design.meets_spec
    files = design.files(report=False)
    assert json.loads(files["design.json"])["meets_spec"] is design.meets_spec
    assert files["filter.lib"] == library_of(design)


def test_a_makers_model_gives_the_final_verdict(tmp_path):
    (tmp_path / "amp.lib").write_text(PSPICE_OPAMP)
    keys = {**MASK, "passband": 2e4, "stopband": 6e4, "opamp_model": tmp_path / "amp.lib", "samples": 0}
    # The model is of 1 MHz and 100 Ω. It is measured; values chosen for a far faster op-amp miss the mask with it.
    corrected, uncorrected = synth.design(**keys), quick(**keys, opamp_gbw=1e9, opamp_rout=1, engine=None)
    assert corrected.circuit.models.opamp.gbw_hz == pytest.approx(1e6, rel=0.02)
    corrected.save(tmp_path / "out", report=False)
    assert (corrected.meets_spec, uncorrected.meets_spec) == (True, False)
    assert "testamp" in (tmp_path / "out/filter.lib").read_text().lower()
    copy = replace(corrected.spec, opamp_model=str(tmp_path / "out/input-opamp-model.lib"))
    assert synth.load(tmp_path / "out") == replace(corrected, spec=copy)


def test_trimming_counts_towards_a_target_and_reaches_every_file(tmp_path):
    keys = {"passband": [10.6e6, 10.8e6], "stopband": [10.1e6, 11.4e6], "ripple": 1, "attenuation": 30, "order": 3}
    design = synth.design(**keys, inductor_q=150, prefer="order", trim=3, target_yield=80, engine="builtin")
    design.save(tmp_path)
    assert design.yield_estimate.estimate < 0.8 <= design.trimming.estimate
    assert design.meets_spec
    assert "after trimming" in str(design)
    assert "<h2>Alignment</h2>" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert synth.load(tmp_path) == design
