import json
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from click.testing import CliRunner

from synth.cli import main
from synth.errors import InputError
from synth.studies.analyze.main import analyze
from tests.spice.benches import PSPICE_OPAMP, run_ngspice

RC = "RC\nV1 in 0 AC 1\nR1 in out 1k\nC1 out 0 100n\n"
CORNER_HZ = 1e4 / (2 * math.pi)
RC_SPEC = {"passband": CORNER_HZ, "stopband": 100 * CORNER_HZ, "ripple": 3.05, "attenuation": 30}
# Reverse-biased, and with no capacitance, it makes the netlist nonlinear and changes nothing.
DIODE = "V9 top 0 5\nD1 out top plain\n.model plain D\n"
SALLEN_KEY = "SK\nV1 in 0 AC 1\nR1 in a 10k\nR2 a b 10k\nC1 a out 22n\nC2 b 0 10n\n"
AUDIO = {"passband": 500, "stopband": 1e4, "ripple": 0.2, "attenuation": 35, "samples": 0}
LADDER = ".subckt filter in out\nC1 in 0 3.183099n\nL2 in out 15.91549u\nC3 out 0 3.183099n\n.ends\n"
LADDER_SPEC = {"passband": "1MHz", "stopband": "3MHz", "ripple": 3.1, "attenuation": 28, "samples": 0}


@pytest.fixture
def file(tmp_path):
    def write(text, name="n.cir"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(("text", "engine"), [(RC, None), (RC, "ngspice"), (RC, "pyspice"), (RC + DIODE, None)])
def test_figures_at_the_corner_of_an_rc(file, text, engine):
    result = analyze(file(text), at=[CORNER_HZ], engine=engine).as_json()
    assert result["checked_with"].startswith(engine or ("builtin" if text == RC else "ngspice"))
    assert "meets_spec" not in result
    (entry,) = result["at"]
    assert (entry["gain_db"], entry["phase_deg"], entry["delay"]) == pytest.approx((-3.0103, -45, 5e-5), rel=1e-5)
    assert entry["sensitivity"] == pytest.approx({"R1": -0.5, "C1": -0.5}, rel=1e-5)
    assert entry["phase_sensitivity_deg"]["C1"] == pytest.approx(math.degrees(-0.5), rel=1e-5)
    assert [rank["ref"] for rank in result["ranking"]] == ["C1", "R1"]


@pytest.mark.parametrize(("text", "engine"), [(RC, None), (RC, "ngspice"), (RC + DIODE, None)])
def test_yield_of_an_rc_is_the_closed_form(file, text, engine):
    result = analyze(file(text), RC_SPEC, samples=150, seed=1, engine=engine, resistor_tolerance=0)
    # It passes while 1 + x² stays under 3.05 dB, where x is C1 over its nominal value, uniform within 2%.
    expected = (math.sqrt((10**0.3051 - 1) / (1 - 1e-4 * 10**0.3051)) - 0.98) / 0.04
    estimate = result.as_json()["yield"]
    assert result.meets_spec
    assert estimate["low"] < expected < estimate["high"]
    same_draws = analyze(file(RC), RC_SPEC, samples=150, seed=1, resistor_tolerance=0).yield_estimate
    assert estimate["estimate"] == same_draws.estimate
    assert result.ranking[0].used_db == pytest.approx(10 * math.log10((1 + 1.02**2) / 2), abs=1e-3)


def test_an_executor_changes_nothing(file):
    steps = []
    with ThreadPoolExecutor(3) as pool:
        shared = analyze(
            file(RC), RC_SPEC, samples=120, engine="ngspice", executor=pool, progress=lambda *s: steps.append(s)
        )
    assert shared.yield_estimate.estimate == analyze(file(RC), RC_SPEC, samples=120).yield_estimate.estimate
    assert steps[-1] == (120, 120)


QUCS_OPAMP = "B1 out 0 V = 1E6*V({0})*u(15-1E6*V({0}))*u(1E6*V({0})+15)+15*u(1E6*V({0})-15)-15*u(-15-1E6*V({0}))"


@pytest.mark.parametrize("amplifier", ["E1 out 0 {0} 1e9\n", "E1 out 0 {0} 1e9\n" + DIODE, QUCS_OPAMP])
def test_swapped_inputs_never_meet_the_spec(file, amplifier):
    assert analyze(file(SALLEN_KEY + amplifier.format("b,out")), AUDIO).meets_spec
    swapped = analyze(file(SALLEN_KEY + amplifier.format("out,b")), AUDIO)
    assert not swapped.meets_spec
    assert not any("failed" in warning for warning in swapped.warnings)


def test_mirrored_poles_in_a_nonlinear_netlist_are_found(file):
    # With equal parts, Q = 1 / (3 - K): the two gains give the same magnitude, and the second oscillates.
    text = "SK\nV1 in 0 AC 1\nR1 in a 10k\nR2 a b 10k\nC1 a out 10n\nC2 b 0 10n\nB1 out 0 V={}*tanh(V(b))"
    verdicts = [
        analyze(file(text.format(k)), AUDIO, ripple=3, attenuation=20, gain=10, gain_tolerance=3).verdict
        for k in (2.9, 3.1)
    ]
    assert all(check.met for verdict in verdicts for check in verdict.checks)
    assert [verdict.stable for verdict in verdicts] == [True, False]


def test_a_flattened_nonlinear_netlist_is_the_one_that_ngspice_reads(file, tmp_path):
    text = (
        "Amplifier\n.param big=100k\n.model fast NPN(BF=150 CJC=5p)\n.model sw CSW(IT=1u RON=10)\n"
        ".subckt stage i o vcc params: k=1\nC1 i b 1u\nR1 vcc b {big}\nR2 b 0 22k\nQ1 c b e fast\nR3 vcc c 4.7k\n"
        "V1 e m 0\nR4 m 0 1k\nB1 x 0 V={k}*V(c,e)+100*I(V1)\nE1 y 0 POLY(2) x 0 e 0 0 1 0.5 0.1\nW1 y o V1 sw\n.ends\n"
        "V1 in 0 DC 1 AC 1\nV2 p 0 12\nX1 in out p stage k=2\nR9 out 0 1k\n"
    )
    said = run_ngspice(tmp_path, text + ".control\nac lin 1 1k 1k\nprint db(v(out))\nquit\n.endc\n.end\n")
    result = analyze(file(text), at="1k")
    assert result.as_json()["at"][0]["gain_db"] == pytest.approx(
        float(said.split("db(v(out)) =")[1].split()[0]), abs=1e-3
    )
    assert [part.ref for part in result.circuit.parts] == ["C1", "R1", "R2", "R3", "R4", "R9"]


def test_the_builtin_engine_refuses_a_nonlinear_netlist(file):
    with pytest.raises(InputError, match="D1 is not; use --engine ngspice"):
        analyze(file(RC + DIODE), engine="builtin")


def test_a_bare_subcircuit_takes_terminations_and_losses_from_the_spec(file):
    ideal = analyze(file(LADDER), LADDER_SPEC).as_json()
    assert ideal["measured"]["attenuation_db"] == pytest.approx(10 * math.log10(1 + 3**6), abs=1e-4)
    # A Q of 10 puts 10 Ω in series between two of 50 Ω.
    lossy = analyze(file(LADDER), LADDER_SPEC, inductor_q=10, at=0)
    assert lossy.at.response == pytest.approx(100 / 110)
    assert "inductor_q was added" in lossy.warnings[0]
    own = analyze(file(LADDER.replace("15.91549u", "15.91549u Rser=25")), LADDER_SPEC, inductor_q=10, at=0)
    assert own.at.response == pytest.approx(100 / 110)
    assert "inductor_q stands in place of the netlist's L2.rser" in own.warnings[0]


def test_the_specs_opamp_replaces_ideal_ones(file):
    netlist = file(SALLEN_KEY + "E1 out 0 b out 1e9")
    one_pole = analyze(netlist, AUDIO, opamp_gbw=1e6, opamp_rout=100, up_to=1e6)
    makers = analyze(netlist, AUDIO, opamp_model=str(file(PSPICE_OPAMP, "amp.lib")), up_to=1e6)
    assert makers.checked_with.startswith("ngspice")
    assert makers.verdict.measured == pytest.approx(one_pole.verdict.measured, abs=1e-4)
    assert makers.verdict.measured != pytest.approx(analyze(netlist, AUDIO, up_to=1e6).verdict.measured, abs=0.01)


@pytest.mark.parametrize("text", [RC, RC + DIODE])
def test_a_tone_at_the_corner(file, text):
    time = analyze(file(text), tones=[f"{CORNER_HZ}:500mV:90"]).time
    settled = time.times_s > 2e-3
    expected = 0.5 / math.sqrt(2) * np.cos(1e4 * time.times_s - math.pi / 4)
    assert time.output_v[settled] == pytest.approx(expected[settled], abs=2e-3)


@pytest.mark.parametrize(
    ("table", "rate"),
    [
        ("time,volts\n0,1\n1e-4,1\n2e-4,1\n", None),
        ("Scope export\nTime (ms);U (mV)\n0;1000\n0,1;1000\n0,2;1000\n", None),
        ("volts,time\n1,0\n1,100us\n1,200us\n", None),
        (" 0.0  1.0\n 0.5e-4  1.0\n 2e-4  1.0\n", None),
        ("1\n1\n1\n", "10 kHz"),
    ],
)
def test_a_sampled_step(file, table, rate):
    time = analyze(file(RC), signal=file(table, "s.csv"), rate=rate).time
    assert time.times_s[-1] == pytest.approx(2e-4)
    assert time.output_v == pytest.approx(1 - np.exp(-1e4 * time.times_s), abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": ["loud"]}, "at: "),
        ({"at": [-1]}, "at: "),
        ({"at": [math.nan]}, "at: "),
        ({"at": [math.inf]}, "at: "),
        ({"at": [[1, 2]]}, "at: "),
        ({"at": "50,60"}, "at: '50,60' is ambiguous"),
        ({"tones": ["100,5000"]}, "tone: '100,5000' is ambiguous"),
        ({"tones": [-1]}, "tone: "),
        ({"tones": ["1k:inf"]}, "tone: "),
        ({"signal": [0, 1], "rate": 0}, "signal: "),
        ({"tones": ["1k:1:2:3"]}, "tone: "),
        ({"tones": [1, 1e9]}, "tone: the highest"),
        ({"signal": [1, 2]}, "signal: .*rate"),
        ({"signal": [1, math.nan], "rate": 1}, "signal: "),
        ({"engine": "ltspice"}, "engine: "),
        ({"samples": -1}, "samples: "),
        ({"passband": 1e3}, "stopband, ripple, attenuation: missing"),
        ({**RC_SPEC, "return_loss": 10}, "return_loss: it needs a source"),
        ({"part_tolerance": {"C11": 1}}, "no part C11; did you mean C1"),
    ],
)
def test_bad_input_is_named(file, options, message):
    with pytest.raises(InputError, match=message):
        analyze(file(RC), **options)


@pytest.mark.parametrize("rows", ["n/a,0\n1,1\n2,1", ",0\n1,1\n2,1", "0,NaN\n1,1", "inf,0\n1,1\n2,1"])
def test_a_bad_first_sample_is_not_taken_for_a_heading(file, rows):
    with pytest.raises(InputError, match="line 2: "):
        analyze(file(RC), signal=file(f"time,volts\n{rows}", "s.csv"))


def test_empty_lists_ask_for_nothing(file):
    assert analyze(file(RC), at=[], tones=[], samples=0).as_json() == analyze(file(RC), samples=0).as_json()


def test_a_circuit_with_no_solution_is_refused(file):
    with pytest.raises(InputError):
        analyze(file(RC + "G1 x 0 out 0 1\nG2 x 0 in 0 1"))


def test_a_circuit_too_stiff_to_step_keeps_its_other_figures(file):
    # Its time constants are 3,000 s and 10 fs.
    text = "t\nV1 in 0 AC 1\nR0 in out 1k\nRA a 0 2.1k\nRB b 0 13Meg\nC1 b out 230u\nC2 b out 14p\nR3 0 out 1.8k\n"
    result = analyze(file(text + "L4 a b 120p"))
    assert result.step is None
    assert "time constants lie too far apart" in result.warnings[0]
    assert result.curves.gain_db.max() < 0


@pytest.mark.parametrize(("text", "engine"), [(RC, None), (RC, "ngspice"), (RC + DIODE, None)])
def test_curves_share_one_grid_on_every_engine(file, text, engine):
    result = analyze(file(text), engine=engine)
    curves, x = result.curves, result.curves.frequencies_hz / CORNER_HZ
    assert curves.gain_db == pytest.approx(-10 * np.log10(1 + x**2), abs=1e-4)
    assert result.cutoff_hz == pytest.approx([CORNER_HZ], rel=1e-3)
    if text == RC:
        assert curves.input_ohm == pytest.approx(1e3 * (1 - 1j / x))
        x = result.sensitivity.frequencies_hz / CORNER_HZ
        assert result.sensitivity.of_gain[0] == pytest.approx(-(x**2) / (1 + x**2))
    else:
        assert (curves.input_ohm, result.sensitivity, result.noise, result.margins) == (None, None, None, ())


def test_control_codes_in_a_netlist_do_not_reach_the_screen(file):
    assert "\x1b" not in str(analyze(file(RC), name="a\x1b[2Jb"))


def run(*arguments):
    return CliRunner().invoke(main, ["analyze", *map(str, arguments)])


@pytest.mark.parametrize(("attenuation", "status"), [(30, 0), (50, 1)])
def test_the_command_prints_json_and_the_verdict_is_its_status(file, attenuation, status):
    spec = file(json.dumps({**RC_SPEC, "attenuation": attenuation}), "spec.json")
    done = run(file(RC), "--spec", spec, "--at", "1", "kHz", "--at", "2k", "--samples", "50", "--json")
    printed = json.loads(done.stdout)
    assert (done.exit_code, printed["meets_spec"]) == (status, not status)
    assert printed["measured"]["attenuation_db"] == pytest.approx(40, abs=1e-3)
    assert [entry["frequency"] for entry in printed["at"]] == [1e3, 2e3]
    assert {"estimate", "low", "high", "samples", "frequencies", "seconds"} <= set(printed["yield"])
    assert ("DOES NOT MEET" in run(file(RC), "--spec", spec).stdout) == bool(status)


@pytest.mark.parametrize("text", [RC, RC + DIODE])
def test_the_command_writes_its_files(file, tmp_path, text):
    flags = [f"--{key}={value}" for key, value in RC_SPEC.items()]
    done = run(file(text), *flags, "--samples=10", "--tone", "1k", "-o", tmp_path / "out")
    assert done.exit_code == 0
    assert "3 dB below it at 1.592 kHz" in done.stdout
    assert {"analysis.json", "curves.csv", "time.csv", "report.html"} <= {p.name for p in (tmp_path / "out").iterdir()}
    frequencies, gain_db = np.loadtxt(tmp_path / "out/curves.csv", delimiter=",", skiprows=1).T[:2]
    assert gain_db == pytest.approx(-10 * np.log10(1 + (frequencies / CORNER_HZ) ** 2), abs=1e-5)


def test_a_bad_line_is_one_message(file):
    done = run(file(RC + "oops"))
    assert done.exit_code == 2
    assert done.stderr.startswith("synth: n.cir, line 5: ")


def test_help_imports_nothing_heavy():
    code = "import sys, synth.cli.commands; print({'numpy', 'networkx', 'rich'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
