"""Boards are simulated by ABCD matrices, or by the accurate solver, which the fit does not use."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from click.testing import CliRunner

import synth
from synth.circuit.models import OpAmpModel
from synth.cli.group import main
from synth.inputs.measurement import read_measurement
from synth.solver.accurate import solve

QUICK = {"prefer": "order", "samples": 0, "engine": "builtin", "combine": 1}
RF_HZ, AUDIO_HZ = np.linspace(1e6, 40e6, 201), np.geomspace(50, 20e3, 120)


@cache
def ladder(**keys):
    mask = {"passband": 10e6, "stopband": 20e6, "ripple": 1, "attenuation": 35}
    return synth.design(family="chebyshev", topology="ladder", inductor_q=100, **QUICK, **mask, **keys)


@cache
def active():
    mask = {"passband": 1e3, "stopband": 3e3, "ripple": 1, "attenuation": 40}
    return synth.design(family="chebyshev", topology="mfb", **QUICK, **mask)


def analyser(folder, design, factors, *, noise=2e-4, hz=RF_HZ):
    """A ladder of single parts with a coil Q of 80, behind 2 ns of cable at each port."""
    rng, s, chain = np.random.default_rng(1), 2j * np.pi * hz, np.eye(2)
    for part in design.parts:
        value = part.value * factors.get(part.ref, 1 + rng.uniform(-0.01, 0.01))
        z = value * (s + 2 * np.pi * 10e6 / 80) if part.kind == "L" else 1 / (s * value)
        arm = np.tile(np.eye(2, dtype=complex), (len(hz), 1, 1))
        if "0" in part.nodes:
            arm[:, 1, 0] = 50 / z
        else:
            arm[:, 0, 1] = z / 50
        chain = chain @ arm
    a, b, c, d = chain.reshape(-1, 4).T
    waves = np.array([a + b - c - d, 2 + 0 * a]) / (a + b + c + d) * np.exp(-s * 4e-9)
    s11, s21 = waves + noise * (rng.normal(size=(*waves.shape, 2)) @ [1, 1j])
    rows = [hz / 1e6, abs(s11), np.angle(s11, True), abs(s21), np.angle(s21, True), np.zeros((len(hz), 4))]
    np.savetxt(folder / "board.s2p", np.column_stack(rows), header="MHz S MA R 50")
    return folder / "board.s2p"


def scope(folder, design, factors, *, hz=AUDIO_HZ, phase=False, level=1.0):
    rng, circuit = np.random.default_rng(2), design.circuit
    circuit = circuit.with_values(
        part.value * factors.get(part.ref, 1 + rng.uniform(-1, 1) * part.tolerance / 100) for part in circuit.parts
    )
    circuit = replace(circuit, models=replace(circuit.models, opamp=OpAmpModel(gain=1e5, gbw_hz=1e6)))
    gain = level * (solve(circuit, hz).response.gains[0] + 2e-4 * (rng.normal(size=(len(hz), 2)) @ [1, 1j]))
    columns = [hz, 20 * np.log10(abs(gain)), *[np.angle(gain, True)] * phase]
    header = "Frequency (Hz),Gain (dB)" + ",Phase (deg)" * phase
    np.savetxt(folder / "bode.csv", np.column_stack(columns), delimiter=",", header=header, comments="")
    return folder / "bode.csv"


def test_a_good_board_has_no_suspect_and_its_q_and_lines_are_found(tmp_path):
    found = synth.diagnose(ladder(), analyser(tmp_path, ladder(), {}))
    assert (found.suspects, found.changes, found.meets_spec, found.explained) == ((), (), True, True)
    assert found.figures["inductor_q"] == pytest.approx(80, rel=0.2)
    assert found.figures["lines_s"] == pytest.approx(4e-9, rel=0.05)


@pytest.mark.parametrize(
    ("ref", "factor", "words"), [("L1", 1.3, "high"), ("C2", 1e-9, "C2 is open"), ("L2", 1e-9, "L2 is shorted")]
)
def test_the_wrong_part_is_named(tmp_path, ref, factor, words):
    found = synth.diagnose(ladder(), analyser(tmp_path, ladder(), {ref: factor}))
    assert found.suspects == (ref,)
    assert words in str(found)
    assert ([change.ref for change in found.changes], found.meets_spec, found.meets_spec_after) == ([ref], False, True)


def test_a_board_that_passes_nothing(tmp_path):
    assert synth.diagnose(ladder(), analyser(tmp_path, ladder(), {"L1": 1e9})).suspects[0] == "L1"
    found = synth.diagnose(ladder(), scope(tmp_path, ladder(), {"C2": 1e7}, hz=RF_HZ))
    assert {"C1", "C2", "L1"} <= set(found.suspects)
    assert found.meets_spec is False
    assert "Nothing but noise" in str(found)


def test_two_wrong_parts(tmp_path):
    found = synth.diagnose(ladder(), analyser(tmp_path, ladder(), {"C1": 0.6, "L2": 1.4}))
    assert set(found.suspects) == {"C1", "L2"}


def test_a_wound_coil_loses_turns(tmp_path):
    design = ladder(inductors="T50-6")
    coil = next(part for part in design.parts if part.ref == "L2")
    extra = (1 + 2 / coil.product.winding.turns) ** 2
    found = synth.diagnose(design, analyser(tmp_path, design, {"L2": extra}))
    assert found.fitted["L2"] == pytest.approx(coil.value * extra, rel=0.02)
    assert found.changes[0].turns in (-1, -2)
    assert "take off" in str(found)


def test_the_noise_floor_is_no_miss(tmp_path):
    found = synth.diagnose(ladder(), analyser(tmp_path, ladder(), {}, noise=0.015))
    assert (found.suspects, found.meets_spec) == ((), None)
    assert "attenuation" in found.judgement.in_noise


def test_a_sweep_short_of_the_stopband_proves_nothing(tmp_path):
    found = synth.diagnose(ladder(), analyser(tmp_path, ladder(), {}, hz=RF_HZ[:70]))
    assert (found.meets_spec, found.judgement.unmeasured) == (None, ("attenuation",))


def test_gain_alone_cannot_tell_mirrored_parts_apart(tmp_path):
    design = synth.design(family="butterworth", order=5, cutoff=10e6, topology="ladder", **QUICK)
    prototype = 2 * np.sin(np.pi * np.arange(1, 10, 2) / 10)
    values = prototype * [50 if part.kind == "L" else 1 / 50 for part in design.parts] / (2 * np.pi * 10e6)
    design = replace(design, circuit=design.circuit.with_values(values))
    found = synth.diagnose(design, scope(tmp_path, design, {"L1": 1.3}, hz=RF_HZ))
    assert set(found.suspects) == {"L1", "L2"}
    assert "cannot tell" in str(found)


@pytest.mark.parametrize("phase", [False, True])
def test_an_active_filter(tmp_path, phase):
    assert synth.diagnose(active(), scope(tmp_path, active(), {}, phase=phase, level=0.3)).suspects == ()
    assert "C3" in synth.diagnose(active(), scope(tmp_path, active(), {"C3": 1.5}, phase=phase)).suspects


def test_another_filters_data_are_not_explained(tmp_path):
    rows = "".join(f"{hz} {-10 + 8 * np.sin(hz / 2e6)}\n" for hz in RF_HZ[::4])
    (tmp_path / "other.txt").write_text(rows)
    found = synth.diagnose(ladder(), tmp_path / "other.txt")
    assert (found.explained, found.suspects, found.changes) == (False, (), ())
    assert "does NOT explain" in str(found)


def test_the_command_writes_its_files(tmp_path):
    ladder().save(tmp_path, report=False)
    board = analyser(tmp_path, ladder(), {"C2": 1.4})
    run = CliRunner().invoke(
        main, ["diagnose", str(tmp_path / "design.json"), str(board), "--json", "-o", str(tmp_path)]
    )
    assert (run.exit_code, json.loads(run.stdout)["suspects"]) == (1, ["C2"])
    assert "C2 is" in (tmp_path / "diagnosis-report.html").read_text()


def test_a_table_takes_its_units_from_the_headings(tmp_path):
    rows = "".join(f"{k},5;-20,0;90\n" for k in range(1, 9))
    (tmp_path / "t.csv").write_text("Bode plot\nFreq (kHz);Gain (dB);Phase (°)\n" + rows, encoding="utf-8")
    read = read_measurement(tmp_path / "t.csv")
    assert (read.frequencies_hz[0], read.gain[0]) == (1500, pytest.approx(0.1j))


@pytest.mark.parametrize(
    ("heading", "hz"),
    [
        ("Frequency (K Hz)", 1e3),
        ("frequency_mhz", 1e6),
        ("FREQUENCY (MHZ)", 1e6),
        ("Frequency (mHz)", 1e-3),
        ("w (Mrad/s)", 159150),
        ("w (rad/s)", 0.15915),
        ("Freq (krad/s)", 159.15),
        ("f in Hz", 1),
    ],
)
def test_the_unit_of_frequency_as_headings_give_it(tmp_path, heading, hz):
    (tmp_path / "t.csv").write_text(f"{heading},Gain (dB)\n" + "".join(f"{k},-1\n" for k in range(1, 9)))
    assert read_measurement(tmp_path / "t.csv").frequencies_hz[0] == pytest.approx(hz, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.s1p", "# Hz S RI R 50\n1 0 0\n", "one port"),
        ("a.s2p", "# Hz S RI R 50\n1 0 x\n", "Touchstone"),
        ("a.csv", "", "no table"),
        ("a.csv", "f,gain\n1,0.5\n", "dB or a ratio"),
        ("a.csv", "f,gain_db\n1,0\n2,oops\n", "line 3"),
    ],
)
def test_bad_files_get_one_message(tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    with pytest.raises(synth.InputError, match=words):
        read_measurement(tmp_path / name)
