"""The designer's server, as its page and other pages meet it."""

import base64
import io
import json
import os
import re
import shlex
import signal
import subprocess
import sys
import time
import tomllib
import zipfile
from contextlib import contextmanager
from pathlib import Path

import httpx
import numpy as np
import pytest
from click.testing import CliRunner
from scipy import signal as peer

from synth import design
from synth.cli import main
from synth.export.design_json import record_as_json
from synth.inputs.files import read_spec

MASK = {"passband": "1 MHz", "stopband": "3 MHz", "ripple": "1 dB", "attenuation": "30 dB"}
QUICK = {**MASK, "prefer": "order", "samples": 200}
SLOW = {"passband": "1 kHz", "stopband": "1.1 kHz", "ripple": 0.1, "attenuation": 80, "target_yield": 99}
RC = "RC\nV1 in 0 AC 1\nR1 in out 1k\n{}\n"
RC_MASK = {"passband": 100, "stopband": "100 kHz", "ripple": 1, "attenuation": 30, "samples": 0}


@contextmanager
def running(*arguments):
    command = [sys.executable, "-m", "synth", "serve", *arguments, "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())[0]
            with httpx.Client(base_url=address, timeout=120, trust_env=False) as client:
                yield process, client
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def server():
    with running() as server:
        yield server


@pytest.fixture(scope="module")
def client(server):
    return server[1]


def post(client, job, **body):
    """The answer, or the last line of a stream."""
    return json.loads(client.post(f"api/{job}", json=body).text.splitlines()[-1])


def drop(client, files, **body):
    listed = [{"name": name, "base64": base64.b64encode(text.encode()).decode()} for name, text in files.items()]
    return post(client, "open", files=listed, **body)


@pytest.fixture(scope="module")
def result(client):
    return post(client, "design", spec={**QUICK, "name": "<script>alert(1)</script>"})["result"]


@pytest.fixture(scope="module")
def files(client, result):
    with zipfile.ZipFile(io.BytesIO(client.get(f"api/download/{result['id']}").content)) as archive:
        return {name: archive.read(name).decode(errors="replace") for name in archive.namelist()}


def test_every_example_has_an_ideal_curve_and_a_spec_that_reads_back(client):
    examples = client.get("api/keys").json()["examples"]
    assert len(examples) > 10
    for example in examples:
        ideal = post(client, "ideal", spec=example["spec"])
        assert ideal["mask"]["limits"]
        assert read_spec(tomllib.loads(ideal["toml"]), {}) == read_spec(example["spec"], {})


def test_the_ideal_curve_is_scipys_and_the_command_gives_it_too(client):
    ideal = post(client, "ideal", spec={**MASK, "margin": "stopband"})
    order, edge = peer.cheb1ord(1e6, 3e6, 1, 30, analog=True)
    _, gain = peer.freqs_zpk(*peer.cheby1(order, 1, edge, analog=True, output="zpk"), ideal["curves"]["hz"])
    assert ideal["curves"]["gain_db"][0] == pytest.approx(20 * np.log10(abs(gain)), abs=1e-3)
    printed = CliRunner().invoke(main, ["prototype", *shlex.split(ideal["command"])[2:], "--json"]).stdout
    assert json.loads(printed)["order"] == ideal["order"] == order


def test_dragging_edits_the_keys(client):
    moved = post(client, "drag", spec=MASK, id="stop0", what="from", value=2_012_345)["spec"]
    assert moved == {**MASK, "band": "lowpass", "stopband": "2.01 MHz"}
    assert "error" in post(client, "drag", spec=MASK, id="stop0", what="from", value=0.5e6)
    added = post(client, "drag", spec=MASK, add={"from_hz": 5e6, "to_hz": 6e6, "db": 60})["spec"]
    deeper = post(client, "drag", spec=added, id="step0", what="level", value=70.04)["spec"]
    assert deeper["reject"] == "5 MHz to 6 MHz: 70 dB"
    assert post(client, "drag", spec=deeper, remove="step0")["spec"] == MASK


def test_an_error_names_its_field(client):
    assert post(client, "ideal", spec={**MASK, "ripple": "1 kHz"})["key"] == "ripple"
    assert post(client, "design", spec={**MASK, "samples": 10**9})["key"] == "samples"


def test_a_design_marks_its_parts_and_keeps_text_as_text(result):
    assert result["meets_spec"]
    assert "ngspice" in result["verdict"]
    assert set(re.findall(r'data-ref="(\w+)"', result["schematic"])) == {part["ref"] for part in result["parts"]}
    assert "<script>" not in result["schematic"]


def test_a_part_is_shown_stepped_and_locked(client, result):
    part = result["parts"][0]
    band = post(client, "part", id=result["id"], ref=part["ref"])
    assert 0 < max(np.subtract(band["high_db"], band["low_db"])) < 1
    stepped = post(client, "step", id=result["id"], ref=part["ref"], by=1)["result"]
    assert 1.1 < stepped["parts"][0]["value"] / part["value"] < 1.3  # One step of E12.
    assert stepped["parts"][1:] == result["parts"][1:]
    locked = post(client, "design", spec=QUICK, locks={part["ref"]: 1e-6})["result"]
    assert (locked["parts"][0]["value"], locked["parts"][0]["locked"], locked["meets_spec"]) == (1e-6, True, False)


def test_choices(client):
    spec = {**MASK, "samples": 0, "capacitors": "exact", "inductors": "exact"}
    rows = [json.loads(line)["row"] for line in client.post("api/choices", json={"spec": spec}).text.splitlines()]
    orders = {row["family"]: row["order"] for row in rows}
    assert orders["butterworth"] == peer.buttord(1, 3, 1, 30, analog=True)[0]
    assert {row["meets_spec"] for row in rows if row["family"] == "chebyshev"} == {True, False}


def test_the_download_opens_again(client, result, files):
    opened = drop(client, {"design.json": files["design.json"]})
    assert opened["result"]["parts"] == result["parts"]
    assert post(client, "design", spec=opened["spec"])["result"]["parts"] == result["parts"]
    circuit = drop(client, {name: files[name] for name in ("filter.lib", "filter.cir")}, spec=QUICK)
    assert (circuit["kind"], circuit["result"]["meets_spec"]) == ("circuit", True)
    measured = drop(client, {"board.s2p": files["filter.s2p"]}, id=result["id"])
    assert (measured["kind"], measured["suspects"]) == ("measurement", [])


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "other.test"}, 403),
        ({"Origin": "http://other.test"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Content-Type": "text/plain"}, 415),
    ],
)
def test_other_pages_are_refused(client, headers, status):
    assert client.post("api/ideal", json={"spec": MASK}, headers=headers).status_code == status


def test_the_page_may_load_nothing_from_the_network(client):
    answer = client.get("vendor/plotly.min.js")
    rules = [rule.split() for rule in answer.headers["Content-Security-Policy"].split(";")]
    assert answer.status_code == 200
    assert ["default-src", "'none'"] in rules
    assert ["script-src", "'self'"] in rules
    assert {word for rule in rules for word in rule[1:]} <= {"'none'", "'self'", "'unsafe-inline'", "data:", "blob:"}


def test_limits(client):
    assert "200 kB" in post(client, "ideal", spec={"name": "x" * 300_000})["error"]
    assert "20 MB" in drop(client, {"big.cir": "x" * 20_000_001})["error"]
    assert "50 files" in drop(client, {f"{k}.cir": "" for k in range(51)})["error"]
    assert "plain file name" in drop(client, {"../rc.cir": RC})["error"]
    for body in ("[", "[]", '{"spec": 1}', '{"spec": {"name": "\\ud800"}}'):
        assert client.post("api/ideal", content=body, headers={"Content-Type": "application/json"}).status_code == 400


@pytest.mark.parametrize("key", ["resistors", "capacitors", "inductors", "library", "opamp_model", "poles", "zeros"])
def test_no_key_names_a_file_on_the_server(client, tmp_path, key):
    (path := tmp_path / "own.csv").write_text("-1000 0\n")
    for name in (str(path), f"{'0' * 16}/../..{path}"):
        assert "only uploaded files" in post(client, "design", spec={**MASK, key.upper(): name})["error"]
    keys = {**MASK, "topology": "mfb" if key in ("resistors", "opamp_model") else "ladder", key: str(path)}
    assert "uploaded" in drop(client, {"spec.json": json.dumps(keys)})["error"]


def test_a_saved_design_does_not_reach_the_list_that_it_names(client, tmp_path):
    (path := tmp_path / "drawer.csv").write_text("value\n6.2n\n")
    # With the list's whole path, as a release wrote it.
    saved = json.dumps(record_as_json(design(QUICK, capacitors=str(path), samples=0, engine="builtin")))
    opened = drop(client, {"design.json": saved})
    assert opened["spec"]["capacitors"] == "drawer.csv"
    assert "not uploaded" in post(client, "step", id=opened["result"]["id"], ref="C1", by=1)["error"]


def test_a_spec_reads_the_list_that_came_with_it(client):
    spec = json.dumps({**QUICK, "capacitors": "C:\\parts\\drawer.csv"})
    opened = drop(client, {"spec.json": spec, "drawer.csv": "value\n6.2n\n"})
    parts = post(client, "design", spec=opened["spec"])["result"]["parts"]
    assert {part["value"] for part in parts if part["kind"] == "C"} == {6.2e-9}


def test_a_librarys_model_is_not_read_from_the_server(client, tmp_path):
    (path := tmp_path / "coil.lib").write_text(".subckt coil 1 2\nL1 1 2 8.2u\n.ends\n")
    library = f"kind,value,part number,model\nL,8.2u,X1,{path}\n"
    opened = drop(client, {"parts.csv": library}, spec={**QUICK, "library": "parts.csv"})
    assert "not uploaded" in json.dumps(post(client, "design", spec=opened["spec"]))


@pytest.mark.parametrize("card", [".include", ".lib"])
def test_includes_reach_only_what_came_with_them(client, tmp_path, card):
    (path := tmp_path / "c.inc").write_text("C1 out 0 100n\n")
    netlist = {"rc.cir": RC.format(f"{card} {path}")}
    assert drop(client, {**netlist, "c.inc": "C1 out 0 220n\n"}, spec=RC_MASK)["result"]["parts"][1]["text"] == "220 nF"
    assert "cannot find the file" in drop(client, netlist, spec=RC_MASK)["error"]


def test_a_symbol_is_not_read_from_the_server(client, tmp_path):
    def message():
        sheet = f"Version 4\nSHEET 1 880 680\nSYMBOL {tmp_path}/own 0 0 R0\nSYMATTR InstName U1\n"
        return drop(client, {"sheet.asc": sheet}, spec=RC_MASK)["error"]

    without = message()
    (tmp_path / "own.asy").write_text("Version 4\nSYMATTR Prefix R\nPIN 0 0 NONE 0\nPIN 0 80 NONE 0\n")
    assert message() == without


def test_a_newer_design_cancels_the_older(client):
    with client.stream("POST", "api/design", json={"spec": SLOW, "page": "one"}) as older:
        lines = older.iter_lines()
        assert "progress" in json.loads(next(lines))
        assert post(client, "ideal", spec=MASK)["order"] == 3
        assert post(client, "design", spec=QUICK, page="one")["result"]["meets_spec"]
        assert json.loads(list(lines)[-1])["cancelled"]


def children_of(process):
    return [
        int(pid) for path in Path(f"/proc/{process.pid}/task").glob("*/children") for pid in path.read_text().split()
    ]


def is_running(pid):
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "R"


@pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc.")
def test_a_closed_connection_stops_its_work(server):
    process, client = server
    with client.stream("POST", "api/design", json={"spec": SLOW}) as closed:
        lines = closed.iter_lines()
        next(lines)
        assert any(map(is_running, children_of(process)))
    for _ in range(50):
        time.sleep(0.1)
        if not any(map(is_running, children_of(process))):
            return
    pytest.fail("the work went on after its connection was closed")


@pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc.")
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_it_listens_on_loopback_and_leaves_no_work_behind(tmp_path, ending):
    (tmp_path / "mine.toml").write_text('passband = "1 kHz"\nstopband = "2 kHz"\nripple = 1\nattenuation = 20\n')
    with running(str(tmp_path / "mine.toml")) as (process, client):
        assert client.get("api/keys").json()["start"]["stopband"] == "2 kHz"
        sockets = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()]
        listening = [row[1] for row in sockets if row[3] == "0A" and row[1].endswith(f":{client.base_url.port:04X}")]
        assert [address.split(":")[0] for address in listening] == ["0100007F"]

        with client.stream("POST", "api/design", json={"spec": SLOW}) as under_way:
            lines = under_way.iter_lines()
            next(lines)
            workers = children_of(process)
            process.send_signal(ending)
            process.wait(30)
    assert workers
    assert not [pid for pid in workers if os.path.exists(f"/proc/{pid}")]
