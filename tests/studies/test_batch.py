import csv
import json
import os
import shutil
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor

import pytest
from click.testing import CliRunner
from distributed import LocalCluster

from synth.analysis.montecarlo.sampling import estimate_yield
from synth.circuit.circuit import Circuit, Part
from synth.cli import main
from synth.errors import InputError
from synth.mask.layout import BandLimit, mask_of
from synth.studies.batch.main import batch
from synth.studies.parallel.executors import Processes, executor_for

HEADER = "name,passband,stopband,ripple,attenuation,order,capacitors\n"
LOW = "low,1M,3M,1,30,,exact\n"
HIGH = "high,3M,1M,1,30,,exact\n"
MISSED = "missed,1M,1.1M,1,60,2,exact\n"
BAD = "bad,1M,1M,1,30,,\n"
STOCKED = "stocked,1M,4M,1,25,,caps.csv\n"
STOCK = "1n\n2n2\n3n3\n4n7\n6n8\n"
QUICK = {"report": False, "engine": "builtin", "topology": "ladder", "inductors": "exact", "samples": 100}


@pytest.fixture
def run(tmp_path):
    (tmp_path / "caps.csv").write_text(STOCK)

    def run(*rows, out="out", executor=None, **options):
        (tmp_path / "table.csv").write_text(HEADER + "".join(rows))
        with ThreadPoolExecutor(1) as thread:
            return batch(tmp_path / "table.csv", tmp_path / out, executor=executor or thread, **QUICK | options)

    return run


@pytest.fixture(scope="module")
def cluster():
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=1, threads_per_worker=1, **settings) as local:
        yield local.scheduler_address


def summary(result):
    return list(csv.DictReader(result.summary.read_text(encoding="utf-8-sig").splitlines()))


def parts(row):
    return json.loads((row.folder / "design.json").read_text(encoding="utf-8"))["parts"]


def test_each_row_has_its_own_outcome(run):
    result = run(LOW, BAD, MISSED, "thin,1M,,,,,\n", "steep,1M,1.000001M,0.01,200,,\n")
    rows = summary(result)
    assert [row["status"] for row in rows] == ["met", "bad input", "not met", "bad input", "bad input"]
    assert [row["folder"] for row in rows] == ["low", "", "missed", "", ""]
    assert (rows[1]["line"], rows[1]["message"].split(":")[0]) == ("3", "stopband")
    design = json.loads((result.rows[0].folder / "design.json").read_text(encoding="utf-8"))
    assert float(rows[0]["attenuation_db"]) == pytest.approx(design["measured"]["attenuation_db"], abs=1e-4)
    assert (result.exit_status, result.meets_spec) == (2, False)
    assert repr(result) == "<BatchResult: 3 bad input, 1 not met, 1 met>"
    assert "Line 4: DOES NOT MEET THE SPEC: " in str(result)
    assert max(map(len, str(result).splitlines())) <= 100


def test_a_low_yield_is_said_beside_a_met_row(run):
    (row,) = summary(run(LOW, capacitor_tolerance=40))
    assert row["status"] == "met"
    assert row["message"].startswith("LOW YIELD.")


def test_a_name_is_neither_a_path_nor_a_formula(run, tmp_path):
    names = ["../../up", "/up", "=1+1", "CON", "滤波器"]
    result = run(*(LOW.replace("low", name) for name in names))
    assert [row.folder for row in result.rows] == [
        tmp_path / "out" / name for name in ("up", "up-2", "1-1", "con-filter", "filter")
    ]
    assert [row["name"] for row in summary(result)] == ["../../up", "/up", "'=1+1", "CON", "滤波器"]


def test_an_interrupted_run_is_taken_up(run, tmp_path):
    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(LOW, HIGH, progress=interrupt)
    assert len(list((tmp_path / "out").iterdir())) == 1
    counts = []
    result = run(LOW, HIGH, progress=lambda *count: counts.append(count))
    assert sorted(row.resumed for row in result.rows) == [False, True]
    assert counts == [(1, 2), (2, 2)]
    assert summary(result) == summary(run(LOW, HIGH, out="fresh"))


def test_a_row_is_designed_again_only_when_something_changed(run, tmp_path):
    def redone(*rows, **options):
        return [row.name for row in run(*rows, **options).rows if not row.resumed]

    assert redone(LOW, STOCKED) == ["low", "stocked"]
    assert redone(HIGH, STOCKED, LOW.replace("1M", "1000 kHz")) == ["high"]
    (tmp_path / "caps.csv").write_text(STOCK + "10n\n")
    (tmp_path / "out" / "high" / "bom.csv").unlink()
    assert redone(HIGH, STOCKED, LOW) == ["high", "stocked"]
    assert redone(LOW, seed=1) == ["low"]


def test_a_dropped_row_leaves_only_what_is_the_users(run, tmp_path):
    out = run(LOW, HIGH, MISSED).summary.parent
    shutil.copytree(out / "high", out / "high-old")
    (out / "missed" / "notes.txt").write_text("mine")
    run(LOW)
    assert sorted(path.name for path in out.glob("[!.]*")) == ["high-old", "low", "missed", "summary.csv"]
    assert os.listdir(out / "missed") == ["notes.txt"]
    assert (out / "high-old" / "design.json").exists()


def test_the_summary_never_replaces_the_table(tmp_path):
    (tmp_path / "summary.csv").write_text(HEADER + LOW)
    with pytest.raises(InputError, match="this table's place"):
        batch(tmp_path / "summary.csv", tmp_path)


def test_a_row_that_kills_its_worker_fails_alone(run):
    class Deadly(Processes):
        def submit(self, fn, job):
            return super().submit(os._exit, 9) if job.spec.name == "low" else super().submit(fn, job)

    with Deadly(1) as executor:
        result = run(LOW, HIGH, executor=executor)
    assert ([row.status for row in result.rows], result.exit_status) == (["failed", "met"], 3)


def test_the_rows_outlive_a_broken_executor(run):
    class Broken:
        def submit(self, fn, job):
            future = Future()
            future.set_exception(BrokenExecutor())
            return future

    assert run(LOW, executor=Broken()).meets_spec


def test_the_command(tmp_path):
    (tmp_path / "table.csv").write_text(HEADER + LOW + MISSED)
    line = [
        "batch",
        str(tmp_path / "table.csv"),
        "-o",
        str(tmp_path),
        "--no-report",
        "--workers",
        "1",
        "--source",
        "75",
    ]
    line += ["--engine", "builtin", "--inductors", "exact", "--samples", "0"]
    first, second = CliRunner().invoke(main, line), CliRunner().invoke(main, [*line, "--json"])
    assert (first.exit_code, second.exit_code) == (1, 1)
    assert "Rows: 1 not met, 1 met." in first.stdout
    assert [(row["status"], row["resumed"]) for row in json.loads(second.stdout)["rows"]] == [
        ("met", True),
        ("not met", True),
    ]
    assert json.loads((tmp_path / "low" / "design.json").read_text(encoding="utf-8"))["spec"]["source"] == 75


def test_a_cluster_gives_the_same_designs_without_our_disk(run, cluster, tmp_path):
    here = run(LOW, BAD, STOCKED, out="here")

    class NoSharedDisk:
        def submit(self, fn, job):
            (tmp_path / "caps.csv").unlink(missing_ok=True)
            return executor.submit(fn, job)

    with executor_for(scheduler=cluster) as executor:
        there = run(LOW, BAD, STOCKED, out="there", executor=NoSharedDisk())
    assert [row.status for row in there.rows] == ["met", "bad input", "met"]
    assert summary(there) == summary(here)
    assert [parts(row) for row in there.rows[::2]] == [parts(row) for row in here.rows[::2]]


def test_a_cluster_and_processes_give_the_same_yield(cluster):
    circuit = Circuit((Part("R1", "R", 1e3, ("in", "out"), 5), Part("C1", "C", 159e-9, ("out", "0"), 5)))
    mask = mask_of((BandLimit(10, 1e3, 3.1),), (BandLimit(1e4, 1e5, 19.8),))
    alone = estimate_yield(circuit, mask, samples=20_000, seed=3, workers=1).estimate
    assert 0.1 < alone < 0.9
    for where in ({"scheduler": cluster}, {"workers": 2}):
        with executor_for(**where) as executor:
            assert estimate_yield(circuit, mask, samples=20_000, seed=3, executor=executor).estimate == alone


def test_a_row_that_turns_bad_loses_its_design(run):
    folder = run(LOW, HIGH).rows[0].folder
    (folder / "notes.txt").write_text("mine")
    result = run(LOW.replace("3M", "1M"), HIGH)
    assert [path.name for path in folder.iterdir()] == ["notes.txt"]
    assert result.rows[1].resumed
