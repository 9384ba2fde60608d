"""Crystal ladders, against published values, scipy, ngspice and a chain of impedances worked out here."""

import re
from functools import cache

import numpy as np
import pytest
from scipy import signal

import synth
from synth.analysis.noise import noise_of
from synth.realization.crystal.dishal import prototype
from synth.realization.topology import topology_named
from synth.solver.accurate import solve
from synth.spec.rules import make_spec
from synth.spec.units import read_quantity
from tests.spice.benches import run_ngspice

SPEC = {
    "order": 4,
    "bandwidth": 2400.0,
    "ripple": 0.3,
    "crystal_frequency": 8e6,
    "crystal_inductance": 0.022,
    "crystal_resistance": 7.4,
    "crystal_capacitance": 4e-12,
}


def quick(**keys):
    return synth.design(SPEC | {"samples": 0, "prefer": "order"} | keys, engine="builtin")


@cache
def matched():
    return synth.design(SPEC, source=50, load=1500, crystal_tolerance=150, samples=1000)


def gain_db(circuit, hz, values=None):
    """From the load back to the source, arm by arm."""
    s, values = 2j * np.pi * hz, circuit.values if values is None else values

    def ohm(part, value):
        if crystal := part.crystal:
            motional = crystal.motional_ohm + crystal.motional_h * (s + (2 * np.pi * value) ** 2 / s)
            return 1 / (s * crystal.holder_f + 1 / motional)
        return s * value if part.kind == "L" else 1 / (s * value)

    volts, amperes = np.ones_like(s), 1 / circuit.load_ohm
    for number, block in list(enumerate(circuit.blocks))[::-1]:
        arm = [(part, value) for part, value in zip(circuit.parts, values, strict=True) if part.block == number]
        ohms = [ohm(*each) for each in arm]
        total = 1 / sum(1 / each for each in ohms) if arm[0][0].nodes == arm[-1][0].nodes else sum(ohms)
        if block.form == "shunt":
            amperes = amperes + volts / total
        else:
            volts = volts + amperes * total
    return 20 * np.log10(circuit.drive / abs(volts + amperes * circuit.source_ohm))


def width_and_dip(hz, level):
    first, last = np.flatnonzero(level >= level.max() - 3.0103)[[0, -1]]
    valleys = first + signal.find_peaks(-level[first:last])[0]
    return hz[last] - hz[first], max((min(level[:k].max(), level[k:].max()) - level[k] for k in valleys), default=0)


def share_that_meets(design, values):
    def band(each, row):
        return gain_db(design.circuit, np.linspace(each.low_hz, each.high_hz, 150), row)

    edges, dip, *stops = design.mask.requirements
    met = 0
    for row in values:
        top = band(dip.bands[0], row)
        valley = np.minimum(np.maximum.accumulate(top), np.maximum.accumulate(top[::-1])[::-1]) - top
        passes = top.max() - band(edges.bands[0], row).min() <= edges.limit and valley.max() <= dip.limit
        met += passes and all(top.max() - band(each.bands[0], row).max() >= each.limit for each in stops)
    return met / len(values)


def test_k_and_q_are_zverevs():
    """Handbook of Filter Synthesis, the lossless row for 0.1 dB and five resonators."""
    found = prototype(5, 0.1)
    assert (found.end_q, *found.couplings) == pytest.approx((1.301, 0.703, 0.536, 0.536, 0.703), abs=1e-3)
    assert np.poly(prototype(6, 0).poles) == pytest.approx(np.poly(signal.buttap(6)[1]))


def test_the_eight_crystal_filter_of_steder_and_hardcastle():
    """The example of "Crystal ladder filters for all" (QEX, 2009), with the values that rffilter's README prints.

    Its 2.4 kHz is no -3 dB width, so that is measured on the printed values.
    """
    printed = [36.31, 28.15, 36.31, 108.4, 38.03, 93.31, 38.40]
    crystal = {"frequency": 4913.57e3, "inductance": 69.7e-3, "resistance": 0.01, "capacitance": 3.66e-12}
    keys = SPEC | {f"crystal_{name}": value for name, value in crystal.items()} | {"ripple": 0.2}
    wiring, farads = (
        topology_named("crystal-ladder").textbook(make_spec(keys), 8).circuit,
        (1e-12 * each for each in printed + printed[-2::-1]),
    )
    theirs = wiring.with_values(next(farads) if part.kind == "C" else part.value for part in wiring.parts)
    hz = np.linspace(4913e3, 4918e3, 10_001)
    width, _ = width_and_dip(hz, gain_db(theirs.with_source(1153).with_load(1153), hz))
    ours = topology_named("crystal-ladder").textbook(make_spec(keys | {"bandwidth": width}), 8).circuit
    assert ours.values == pytest.approx(theirs.values, rel=0.003, abs=0)
    assert ours.source_ohm == pytest.approx(1153, rel=0.005)


@pytest.mark.parametrize("seed", range(12))
def test_exact_values_give_the_width_and_the_ideal_response(seed):
    rng = np.random.default_rng(seed)
    order, width, ripple = int(rng.integers(2, 9)), rng.uniform(400, 2700), rng.uniform(0.05, 1)
    exact = topology_named("crystal-ladder").textbook(make_spec(SPEC | {"bandwidth": width, "ripple": ripple}), order)
    hz = 8e6 + width * np.linspace(-1, 3, 4001)
    level = gain_db(exact.circuit, hz)
    found_width, dip = width_and_dip(hz, level)
    assert found_width == pytest.approx(width, rel=0.005)
    assert dip <= ripple + 0.02
    assert 20 * np.log10(abs(solve(exact.circuit, hz).gain)) == pytest.approx(level, abs=1e-5)
    assert exact.ideal.transfer_function.gain_db(hz) == pytest.approx(level - level.max(), abs=0.25)


@pytest.mark.parametrize(("order", "width"), [(2, 400), (3, 2700), (8, 400)])
def test_standard_values_keep_the_width(order, width):
    design, hz = quick(order=order, bandwidth=width), 8e6 + width * np.linspace(-4, 6, 8001)
    found_width, dip = width_and_dip(hz, gain_db(design.circuit, hz))
    assert design.meets_spec
    assert found_width == pytest.approx(width, rel=0.1)
    assert design.measured["passband_dip_db"] == pytest.approx(dip, abs=0.002)
    assert [part.value for part in design.parts if part.kind == "X"] == [8e6] * order


def test_ngspice_agrees_on_the_gain_the_dip_and_the_noise(tmp_path):
    design = matched()
    assert design.meets_spec
    assert "ngspice" in design.checked_with
    deck = design.files(report=False)["filter.cir"]
    dip = re.search(r"dip in the passband = (\S+)", run_ngspice(tmp_path, deck))
    assert float(dip[1]) == pytest.approx(design.measured["passband_dip_db"], abs=0.002)
    assert ".ac lin" in deck

    script = "noise v(out) v1 lin 1 8001500 8001500\nprint onoise_spectrum\nquit\n.endc\n.end\n"
    said = run_ngspice(tmp_path, deck.partition(".control")[0] + ".control\n" + script)
    ours = noise_of(solve(design.circuit, np.array([8001500.0, 8001501.0]))).density[0]
    assert float(re.search(r"onoise_spectrum = (\S+)", said)[1]) == pytest.approx(ours, rel=1e-3)


def test_the_yield_and_the_match_hold_for_other_samples():
    design, rng = matched(), np.random.default_rng(1)
    circuit, draws = design.circuit, rng.uniform(-1, 1, (300, len(design.parts)))
    share = share_that_meets(design, circuit.values * (1 + draws * circuit.tolerances))
    assert design.yield_estimate.estimate == pytest.approx(share, abs=0.08)
    match_hz = float(re.search(r"crystals to ±(\S+) Hz", " ".join(design.notes))[1])
    draws *= [part.kind == "X" for part in circuit.parts]
    assert share_that_meets(design, circuit.values + match_hz * draws) == pytest.approx(0.9, abs=0.08)


def test_it_is_exported_and_read_back(tmp_path):
    design = matched()
    files = design.files(report=False)
    assert "X1 X2 X3 X4,8 MHz,150 Hz,4,crystal" in files["bom.csv"]
    assert files["filter.kicad_sch"].count('(lib_id "synth:CRYSTAL")') == 4
    assert files["filter.asc"].count(b"Rser=7.4 Lser=22m Cpar=4p") == 4
    assert b".ac lin" in files["filter.asc"]
    for name in ("design.json", "filter.cir"):
        (tmp_path / name).write_text(files[name], encoding="utf-8")
    again = synth.load(tmp_path / "design.json")
    assert (again.circuit, again.mask, again.warnings) == (design.circuit, design.mask, design.warnings)
    assert synth.analyze(tmp_path / "filter.cir", spec=SPEC, samples=0).meets_spec


@pytest.mark.parametrize(("width", "word", "beyond"), [(20e3, "widest", 1.02), (50, "narrowest", 0.98)])
def test_a_refusal_names_the_limit(width, word, beyond):
    with pytest.raises(synth.InputError, match=f"^bandwidth: .*{word}") as refusal:
        quick(bandwidth=width)
    limit_hz = read_quantity(re.search(r" is (\S+ k?Hz)", str(refusal.value))[1], "Hz")[0]
    assert quick(bandwidth=limit_hz, capacitors="exact").meets_spec
    with pytest.raises(synth.InputError, match=word):
        quick(bandwidth=beyond * limit_hz)


@pytest.mark.parametrize(
    "keys",
    [
        {"order": 1},
        {"crystal_inductance": None},
        {"q": 3e3},
        {"family": "bessel"},
        {"load": "open"},
        {"ripple": 3},
    ],
)
def test_bad_input_names_its_key(keys):
    with pytest.raises(synth.InputError, match=f"^{next(iter(keys))}: "):
        quick(**keys)


def test_a_step_out_of_reach_is_a_miss():
    assert not quick(order=2, reject="above 8.004 MHz: 70 dB", capacitors="exact").meets_spec
