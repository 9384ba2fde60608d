"""Every way to a verdict gives the same one, and says it in the same words."""

import json
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import synth
from synth.export.record import BenchYield
from synth.export.summary import bench_summary, verdict_line
from tests.oracle import advised, least_margin_db, quick
from tests.spice.benches import PSPICE_OPAMP

NETLISTS = Path(__file__).parents[2] / "netlists"
AUDIO = {"passband": 1e3, "stopband": 3e3, "ripple": 1, "attenuation": 30}
RADIO = {"passband": 10e6, "stopband": 30e6, "ripple": 1, "attenuation": 30}
OUT_OF_REACH = {**RADIO, "ripple": 0.2, "attenuation": 24, "order": 3, "inductors": "T50-6", "target_yield": 99.9}
SHARED = [{"target_yield": 90}, {"prefer": "order"}, {"distribution": "normal"}, {"order": 2}, {"capacitors": "E6"}]
ACTIVE = [{"supply": 5}, {"signal": 4.9}, {"signal": 1}, {"gain": 6}, {"opamp": "MCP6002"}, {"equal": "resistors"}]
PASSIVE = [{"inductor_q": 40}, {"balanced": True}, {"load": 100}, {"max_loss": 0.5}, {"inductors": "T50-6"}]


def drawn_spec(seed):
    rng, is_active = np.random.default_rng(seed), seed % 2
    edge = float(f"{10 ** rng.uniform(*((2, 4) if is_active else (6.5, 7.3))):.3g}")
    spec = {"passband": edge, "stopband": round(edge * rng.uniform(3, 4) ** rng.choice([-1, 1]))}
    spec |= {"ripple": float(rng.choice([0.5, 1, 2])), "attenuation": float(rng.choice([20, 30]))}
    options = SHARED + 2 * (ACTIVE if is_active else PASSIVE)
    for place in rng.choice(len(options), rng.integers(2, 4), replace=False):
        spec |= options[place]
    return spec


def met_in_ngspice(netlist):
    """By the figures that filter.cir prints, each beside its limit."""
    run = subprocess.run(["ngspice", "-n", "-b", netlist], capture_output=True, text=True, check=True, timeout=60)
    figures = re.findall(r"= (\S+) dB, asked at (most|least) (\S+) dB", run.stdout)
    assert len(figures) >= 2
    return all((float(limit) - float(got)) * (1 if side == "most" else -1) >= -0.001 for got, side, limit in figures)


@pytest.mark.parametrize("seed", range(10))
def test_every_way_to_a_verdict_agrees(seed, tmp_path):
    spec = drawn_spec(seed)
    design = synth.design(spec)
    design.save(tmp_path, report=False)
    part = next(part for part in design.parts if part.kind == "C")
    # Away and back again, so that the circuit is really judged anew.
    again = design.with_values({part.ref: part.value * 1.001}).with_values({part.ref: part.value})
    analysis, loaded = synth.analyze(tmp_path), synth.load(tmp_path)
    (row,) = synth.compare(spec, families=design.family).rows
    assert [each.meets_spec for each in (row, analysis, loaded, again)] == [design.meets_spec] * 4, spec
    shares = [row.yield_estimate, *(each.yield_estimate.estimate for each in (analysis, loaded, again))]
    assert shares == [design.yield_estimate.estimate] * 4
    assert {each.outcome.case for each in (analysis, loaded, again)} == {design.outcome.case}
    assert met_in_ngspice(tmp_path / "filter.cir") == design.verdict.meets_spec


def test_a_circuit_that_clips_misses_everywhere(tmp_path):
    spec = {**AUDIO, "supply": 3.3, "signal": 3}
    table, design = synth.compare(spec, families="chebyshev"), synth.design(spec, engine="builtin")
    assert (table.meets_spec, design.meets_spec, design.verdict.meets_spec) == (False, False, True)
    assert "is exceeded" in str(table)
    assert not re.search("holds|Yield", str(design))
    (advice,) = design.advice
    assert synth.design(spec, signal=re.match(r"signal = (.*) meets", advice)[1], engine="builtin").meets_spec
    synth.analyze(design).save(tmp_path)
    assert "Does NOT meet the spec" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_divider_sets_the_room_for_the_signal():
    design = quick(**AUDIO, supply=5, signal=2, opamp="MCP6002")
    top = next(part for part in design.support if part.role == "Rtop")
    lowered = design.with_values({top.ref: 3 * top.value})
    assert (design.meets_spec, lowered.meets_spec) == (True, False)
    assert "rest at 1.25 V" in " ".join(lowered.notes)
    # From 1.25 V down to the 0.2 V that a rail-to-rail output keeps from its rail, less a few millivolts of offset.
    assert lowered.large_signal.tightest[0].available == pytest.approx(1.05, abs=0.03)


def test_a_supply_with_no_room_for_any_signal_is_told():
    assert "no room for any signal" in " ".join(quick(**AUDIO, supply=0.3).warnings)
    assert "no room" not in " ".join(quick(**AUDIO, supply=3.3).warnings)


def test_the_opamps_that_are_named_suit_the_supply_and_the_signal():
    spec = {"passband": 2e4, "stopband": 8e4, "ripple": 1, "attenuation": 20, "supply": "±12", "signal": 8}
    named = advised(**spec).opamp_need.catalogue
    # The LM358 slews at 0.3 V/µs, where 8 V at 20 kHz takes 1 V/µs; and the MCP6002 takes 6 V at most.
    assert not {"LM358", "MCP6002"} & set(named)
    assert quick(**spec, opamp=named[0]).meets_spec


def test_compare_and_advice_tell_when_most_boards_will_fail():
    fragile = {**RADIO, "ripple": 0.1, "margin": "stopband", "capacitors": "exact", "inductors": "exact"}
    assert synth.design(fragile, engine="builtin").outcome.case == "fragile"
    assert "but most boards will not" in synth.compare(fragile, families="chebyshev").warnings[0]
    assert "but most boards will not" in synth.design(fragile, order=3, engine="builtin").advice[0]


def test_a_single_supply_leaves_the_step_that_compare_shows_as_it_is():
    butterworth = {"cutoff": 1e3, "order": 2, "resistors": "exact", "capacitors": "exact", "samples": 0}
    (row,) = synth.compare(butterworth, families="butterworth", supply=5).rows
    assert row.overshoot_percent == pytest.approx(100 * np.exp(-np.pi), abs=0.01)


def test_compare_takes_a_makers_model(tmp_path):
    (tmp_path / "amp.lib").write_text(PSPICE_OPAMP)
    # Values for an op-amp of 1 GHz miss the mask with this one, of 1 MHz.
    spec = {"passband": 5e4, "stopband": 2e5, "ripple": 0.5, "attenuation": 30, "opamp_gbw": 1e9, "samples": 0}
    assert synth.compare(spec, families="chebyshev").meets_spec
    assert not synth.compare(spec, families="chebyshev", opamp_model=tmp_path / "amp.lib").meets_spec


def test_trimming_counts_for_a_target_in_every_judgement():
    design = synth.design(NETLISTS / "if-bandpass.toml", target_yield=80, engine="builtin")
    part = design.parts[0]
    again = design.with_values({part.ref: part.value * 1.1}).with_values({part.ref: part.value})
    assert design.yield_estimate.estimate < 0.8
    assert (design.meets_spec, again.meets_spec, synth.analyze(design).meets_spec) == (True, True, True)
    assert again.trimming == design.trimming


def test_other_values_are_judged_as_ngspice_finds_them(tmp_path):
    design = synth.design(**AUDIO, supply=5, signal=1)
    changed = design.with_values({"c2": "470 pF"})
    assert [part.value for part in changed.parts] == [470e-12 if p.ref == "C2" else p.value for p in design.parts]
    assert (design.meets_spec, changed.meets_spec, changed.checked_with) == (True, False, design.checked_with)
    assert least_margin_db(changed) == pytest.approx(min(check.margin for check in changed.verdict.checks), abs=0.01)
    assert changed.stages[0].f0_hz != design.stages[0].f0_hz
    assert changed.large_signal != design.large_signal
    changed.save(tmp_path, report=False)
    assert synth.load(tmp_path) == changed


def test_an_edited_file_is_judged_as_with_values_judges_it(tmp_path):
    design = synth.design(**RADIO, target_yield=80, engine="builtin")
    plain = design.as_json()
    plain["parts"][0]["value"] *= 1.01
    (tmp_path / "design.json").write_text(json.dumps(plain))
    loaded, changed = synth.load(tmp_path), design.with_values({"C1": plain["parts"][0]["value"]})
    assert loaded.meets_spec
    assert loaded.outcome == changed.outcome


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"C9": 1e-9}, "there is no part 'C9'"),
        ({"C1": "1 kHz"}, "C1: '1 kHz' is in Hz"),
        ({"C1": -1e-9}, "C1: .* is negative"),
        ({"C1": float("nan")}, "C1: nan is not a finite number"),
        ({"L1": 1e-6}, "L1 is a crystal, a winding"),
        ({"C1": "2n", "c1": "3n"}, "C1 is given twice"),
        ("C1=1n", "no mapping of parts to values"),
    ],
)
def test_a_bad_value_gets_one_message(values, message):
    with pytest.raises(synth.InputError, match=message):
        quick(**RADIO, inductors="T50-6").with_values(values)


@pytest.mark.parametrize(
    ("stated", "on_bench", "headline", "bench"),
    [
        (0.9, 0.75, "MEETS THE SPEC. ", "it holds, with a yield of 75%"),
        (0.9, 0.6, "MEETS THE SPEC. ", "the yield is only 60%"),
        (0.9, 0.0, "MEETS THE SPEC, BUT MOST BOARDS WILL NOT: most fail with ordinary", "the yield is only 0%"),
        (0.4, 0.4, "MEETS THE SPEC, BUT MOST BOARDS WILL NOT: only 40% pass", "the yield is only 40%"),
    ],
)
def test_the_headline_and_the_word_holds(stated, on_bench, headline, bench):
    design = synth.design(**RADIO, engine="builtin")
    design = replace(
        design,
        yield_estimate=replace(design.yield_estimate, estimate=stated),
        bench=replace(design.bench, yield_estimate=BenchYield(on_bench, on_bench, on_bench, 2000)),
    )
    assert design.meets_spec
    assert verdict_line(design.outcome).startswith(headline)
    assert bench in bench_summary(design)


@pytest.mark.parametrize(
    "spec",
    [
        {**AUDIO, "order": 2, "supply": 5, "gain": 20},
        {**AUDIO, "supply": 5, "opamp": "OPA1612", "topology": "sallen-key", "signal": 1},
        OUT_OF_REACH,
    ],
)
def test_advice_meets_the_spec_as_the_user_would_get_it(spec):
    missed = synth.design(spec, engine="builtin")
    assert not missed.meets_spec
    assert missed.advice
    for advice in missed.advice:
        key, value = re.match(r"(\w+) = (.*) meets the spec", advice).groups()
        assert synth.design(spec | {key: value}, engine="builtin").meets_spec, advice


def test_the_target_that_is_advised_follows_the_distribution():
    def advised_target(distribution):
        design = synth.design(OUT_OF_REACH, distribution=distribution, engine="builtin")
        (target,) = re.findall(r"target_yield = (\d+)%", " ".join(design.advice))
        assert int(target) == int(100 * design.yield_estimate.low) - 3
        return int(target)

    assert advised_target("normal") > advised_target("uniform")


def test_a_saved_folder_works_where_it_is_sent(tmp_path):
    home = tmp_path / "home"
    (home / "coils").mkdir(parents=True)
    (home / "drawer.csv").write_text("value\n220p\n330p\n470p\n680p\n")
    rows = ["kind,value,model"]
    for nanohenries in (680, 820, 1000):
        (home / f"coils/{nanohenries}.lib").write_text(f".subckt c a b\nL1 a m {nanohenries}n\nR1 m b 0.5\n.ends\n")
        rows.append(f"inductor,{nanohenries}n,coils/{nanohenries}.lib")
    (home / "library.csv").write_text("\n".join(rows))
    design = quick(**RADIO, capacitors=home / "drawer.csv", library=home / "library.csv")
    for path in design.save(home / "out", report=False):
        assert str(tmp_path).encode() not in path.read_bytes(), path.name
    sent = shutil.move(home / "out", tmp_path / "sent")
    shutil.rmtree(home)
    assert quick(sent / "design.json").parts == synth.load(sent).parts == design.parts
    saved_again = synth.load(sent).save(tmp_path / "again", report=False)
    assert all(path.read_bytes() == (sent / path.name).read_bytes() for path in saved_again)


def test_a_design_keeps_its_input_files_when_they_go(tmp_path):
    (tmp_path / "drawer.csv").write_text("value\n220p\n330p\n470p\n680p\n")
    design = quick(**RADIO, capacitors=tmp_path / "drawer.csv")
    drawer = (tmp_path / "drawer.csv").read_bytes()
    (tmp_path / "drawer.csv").unlink()
    design.save(tmp_path / "here", report=False)
    loaded = synth.load(tmp_path / "here")
    moved = (tmp_path / "here").rename(tmp_path / "there")
    loaded.with_values({"C1": "220p"}).save(moved, report=False)
    assert (moved / "input-capacitors.csv").read_bytes() == drawer
    assert quick(moved / "design.json").parts == design.parts
