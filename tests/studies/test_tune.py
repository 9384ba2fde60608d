import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import synth
from synth.cli.commands import tune_command
from synth.errors import InputError
from synth.studies.tune.main import tune

RF = {"passband": 10e6, "stopband": 25e6, "ripple": 0.5, "attenuation": 35, "samples": 300}
AUDIO = {"passband": 1e3, "stopband": 4e3, "ripple": 1, "attenuation": 45, "samples": 300}
GOOD = (270e-12, 1e-6, 470e-12, 1e-6, 270e-12)
CASCADE = (10e3, 10e3, 15e-9, 12e-9, 10e3, 10e3, 39e-9, 4.7e-9)
SLOW = {"passband": 500, "stopband": 1e5, "ripple": 1, "attenuation": 30, "samples": 100}
RC = SLOW | {"engine": "builtin"}


def ladder(values):
    lines = "C1 a 0 {:.3g}\nL2 a b {:.3g} ; wound\nC3  b 0\t{:.3g}\nL4 b out {:.3g}\nC5 out 0 {:.3g}\n".format(*values)
    return f"Ladder\nV1 in 0 AC 2\nRS in a 50\n{lines}RL out 0 50\n.end\n"


def cascade(values):
    stages = (
        "R1 in a {:.3g}\nR2 a b {:.3g}\nC1 a m {:.3g}\nC2 b 0 {:.3g}\nE1 m 0 b m 1e6\n"
        "R3 m c {:.3g}\nR4 c d {:.3g}\nC3 c out {:.3g}\nC4 d 0 {:.3g}\nE2 out 0 d out 1e6\n"
    )
    return f"Cascade\nV1 in 0 AC 1\n{stages.format(*values)}.end\n"


def written(folder, text):
    path = folder / "mine.cir"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def assert_meets_in_ngspice(path, spec):
    sweep = f"ac dec 400 {spec['passband'] / 100} {spec['stopband'] * 10}\nwrdata gain.txt db(v(out))"
    (path.parent / "run.cir").write_text(path.read_text().replace(".end\n", f".control\n{sweep}\nquit\n.endc\n.end\n"))
    subprocess.run(["ngspice", "-b", "run.cir"], cwd=path.parent, check=True, capture_output=True)
    hz, db = np.loadtxt(path.parent / "gain.txt").T
    passing = db[hz <= spec["passband"]]
    assert np.ptp(passing) <= spec["ripple"]
    assert passing.max() - db[hz >= spec["stopband"]].max() >= spec["attenuation"]


@pytest.mark.parametrize("seed", [0])
@pytest.mark.parametrize(("form", "values", "spec"), [(ladder, GOOD, RF), (cascade, CASCADE, AUDIO)])
def test_it_converges_from_a_factor_of_two_off(tmp_path, form, values, spec, seed):
    start = np.array(values) * 2.0 ** np.random.default_rng(seed).choice([-1, 1], len(values))
    result = tune(written(tmp_path, form(start)), spec)
    assert not result.before.meets_spec
    assert result.meets_spec
    assert "ngspice" in result.after.checked_with
    result.save(tmp_path / "out", report=False)
    assert_meets_in_ngspice(tmp_path / "out/tuned.cir", spec)


def test_a_good_circuit_is_left_alone(tmp_path):
    path = written(tmp_path, ladder(GOOD))
    result = tune(path, RF)
    assert result.meets_spec
    assert result.tuned_file == path.read_bytes()


def test_one_wrong_part_is_the_one_change(tmp_path):
    result = tune(written(tmp_path, ladder((*GOOD[:2], 1e-9, *GOOD[3:]))), RF)
    assert [new.ref for _, new in result.changes] == ["C3"]
    result.save(tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text()
    assert "1 of 5 parts changed" in page


def test_fixed_parts_stay_and_tied_ones_are_equal(tmp_path):
    path = written(tmp_path, ladder((150e-12, 1.03e-6, 470e-12, 2.2e-6, 560e-12)))
    result = tune(path, RF, fix="l2", tie=["C1,C5"])
    values = {part.ref: part.value for part in result.parts}
    assert result.meets_spec
    assert (values["L2"], values["C1"]) == (1.03e-6, values["C5"])


def test_a_target_yield_tightens_parts_but_no_fixed_one(tmp_path):
    result = tune(written(tmp_path, ladder(GOOD)), RF, fix="L2", target_yield=95, capacitor_tolerance=20)
    assert result.meets_spec
    assert result.yield_estimate.estimate >= 0.95
    assert "L2" not in [new.ref for _, new in result.changes]
    assert any(new.tolerance < old.tolerance for old, new in result.changes)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16-le", "utf-16"])
def test_only_the_value_changes(tmp_path, encoding):
    text = "RC\r\n* 1µF ±5%\r\n.param r=10k\r\nV1 in 0 AC 1\r\nR1 in out {r}\r\n c1\tout  0\r\n+ 1µF ; 1µF\r\n"
    result = tune(written(tmp_path, text.encode(encoding)), **RC)
    (_, new), *others = result.changes
    assert (new.ref, others, result.fixed) == ("C1", [], ("R1",))
    assert "Left fixed: R1" in str(result)
    assert result.tuned_file == text.replace("+ 1µF", f"+ {new.value * 1e9:.3g}nF").encode(encoding)


def test_a_subcircuit_that_is_used_twice_is_left_fixed(tmp_path):
    text = "RC\n.subckt r a b\nR1 a b 5k\n.ends\nV1 in 0 AC 1\nX1 in m r\nX2 m out r\nC1 out 0 100n\n"
    result = tune(written(tmp_path, text), **RC)
    assert result.meets_spec
    assert result.fixed == ("X1.R1", "X2.R1")


def test_a_miss_is_measured_and_exits_with_1(tmp_path):
    path = written(tmp_path, "RC\nV1 in 0 AC 1\nR1 in out 10k\nC1 out 0 100n\n")
    flags = ["--passband", "1k", "--stopband", "2k", "--ripple", "1", "--attenuation", "40", "--json"]
    run = CliRunner().invoke(tune_command, [str(path), *flags])
    assert run.exit_code == 1
    assert not json.loads(run.stdout)["meets_spec"]
    assert min(check["margin_db"] for check in json.loads(run.stdout)["checks"]) < -10


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fix": "L9"}, "fix: there is no part 'L9'"),
        ({"tie": "C1"}, "two or more"),
        ({"tie": "C1,L2"}, "not of one kind"),
        ({"tie": "C1,C3", "fix": "C3"}, "C3 is fixed"),
    ],
)
def test_bad_references_get_one_message(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        tune(written(tmp_path, ladder(GOOD)), RF, **keys)


def test_the_original_is_never_overwritten(tmp_path):
    path = written(tmp_path, ladder(GOOD)).rename(tmp_path / "tuned.cir")
    with pytest.raises(InputError, match="another folder"):
        tune(path, RF).save(tmp_path)
    assert path.read_text() == ladder(GOOD)


@pytest.mark.parametrize("suffix", [".asc", ".kicad_sch"])
def test_a_schematic_comes_back_with_its_new_values(tmp_path, suffix):
    synth.design(RF, prefer="order", engine="builtin", samples=0).save(tmp_path / "design", report=False)
    path = next((tmp_path / "design").rglob(f"*{suffix}"))
    lower = RF | {"passband": 7e6, "stopband": 20e6}
    result = tune(path, lower, engine="builtin")
    result.save(tmp_path / "out", report=False)
    copy = tmp_path / f"out/tuned{suffix}"
    assert result.changes
    assert result.meets_spec
    assert synth.analyze(copy, lower, samples=0).parts == result.parts
    assert copy.read_bytes().count(b"\n") == path.read_bytes().count(b"\n")


def test_a_makers_model_is_tuned_on_its_fit(tmp_path):
    model = (Path(__file__).parents[2] / "benchmarks/boyle_opamp.lib").read_text()
    stage = "V1 in 0 AC 1\nVp p 0 15\nVn n 0 -15\nR1 in a 10k\nC1 a 0 100n\nX1 a out p n out boyle\n"
    result = tune(written(tmp_path, f"Buffered RC\n{model}{stage}.end\n"), SLOW)
    result.save(tmp_path / "out", report=False)
    assert len(result.changes) == 1
    assert result.meets_spec
    assert model in result.tuned_file.decode()
    assert_meets_in_ngspice(tmp_path / "out/tuned.cir", SLOW)
