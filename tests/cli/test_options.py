import io
import json
import os
import re
import shlex
import signal
import subprocess
import sys
import threading
from types import SimpleNamespace

import click
import pytest
from click.testing import CliRunner

from synth.cli import COMMANDS, main, progress
from synth.cli.options import json_option, spec_options, spec_options_with_orders
from synth.errors import InputError, SurroundingsError
from synth.spec.keys import KEYS


@pytest.fixture
def run(monkeypatch):
    """Runs a command line against a command that only keeps what it is given, or does as it is told."""

    def run(line, options=spec_options, act=None):
        given = {}
        command = click.command()(options(json_option(lambda **params: act() if act else given.update(params))))
        monkeypatch.setattr("synth.cli.commands.design_command", command)
        result = CliRunner().invoke(main, ["design", *shlex.split(line)], catch_exceptions=False)
        return SimpleNamespace(status=result.exit_code, out=result.stdout, err=result.stderr, **given)

    return run


def python(code, *args, stdout=subprocess.PIPE, **environment):
    inherited = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
    call = [sys.executable, "-c", code, *args]
    return subprocess.run(call, stdout=stdout, stderr=subprocess.PIPE, env={**inherited, **environment}, check=False)


@pytest.mark.parametrize(
    "words",
    ["1k,2k", "'1k 2k'", "1k 2k", "[1k, 2k]", "'[1k, 2k]'", "1k --passband 2k", "1 kHz 2 kHz", "1000 2000", "1k to 2k"],
)
def test_two_values_in_any_form(run, words):
    spec = run(f"--passband {words} --order 3").spec
    assert (spec.passband, spec.order) == ((1e3, 2e3), 3)


def test_negative_values_units_and_spelling(run):
    spec = run(
        "--gain -6 dB --temperature=-40 -10 --Opamp_GBW 10 MHz --part-tolerance C1=1 R2=0.1 --cutoff 10 200"
    ).spec
    assert (spec.gain, spec.temperature, spec.opamp_gbw, spec.cutoff) == (-6, (-40, -10), 1e7, (10, 200))
    assert spec.part_tolerance == (("C1", 1), ("R2", 0.1))


def test_flags_override_a_file_that_follows_them(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "20m.toml").write_text("passband = 1\norder = 3")
    spec = run("--passband 14M 20m.toml").spec
    assert (spec.name, spec.passband, spec.order) == ("20m", (14e6,), 3)


@pytest.mark.parametrize("words", ["--order 3,4,5", "--orders 3 4 5", "--order 3-5", "--order 3 --orders 4..5"])
def test_a_list_of_orders(run, words):
    result = run(words, spec_options_with_orders)
    assert (result.orders, result.spec.order) == ((3, 4, 5), 3)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--order 3 --order 5", "order: given 2 times"),
        ("--source 50 75", "source: "),
        ("--passband 1k 2k 3k", "passband: .*3 values"),
        ("--riple 1", "--ripple"),
    ],
)
def test_bad_flags_get_one_line(run, line, message):
    result = run(line)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert re.search(message, result.err)


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (InputError("ripple: no"), 2, "ripple: no"),
        (SurroundingsError("ngspice hung"), 3, "ngspice hung"),
        (PermissionError(13, "Permission denied", "out"), 3, "out: Permission denied"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_a_failure_is_one_message_and_a_status(run, error, status, message):
    def fail():
        raise error

    result = run("--json", act=fail)
    assert (result.status, result.err) == (status, f"synth: {message}\n")
    assert json.loads(result.out) == {"error": message, "exit_status": status}


def test_a_kill_unwinds(run):
    assert run("", act=lambda: signal.raise_signal(signal.SIGTERM)).status == 143


def test_help_lists_every_key_under_a_heading(run):
    text = run("--help").out
    assert all(f"--{name.replace('_', '-')} " in text for name in KEYS)
    assert text.index("Response:") < text.index("--ripple") < text.index("Parts:") < text.index("--capacitors")


def test_help_loads_nothing_heavy_and_blas_gets_one_thread():
    code = (
        "import os, sys; from synth.cli import main\n"
        "for args in [[], *([name] for name in sys.argv[1:])]: main([*args, '--help'], standalone_mode=False)\n"
        "print({'numpy', 'scipy', 'rich', 'matplotlib'} & set(sys.modules), os.environ['OPENBLAS_NUM_THREADS'])"
    )
    assert python(code, *COMMANDS).stdout.splitlines()[-1] == b"set() 1"


def test_a_terminal_without_greek():
    result = python("from synth.cli import main; main()", "batch", "--help", PYTHONIOENCODING="cp1252")
    assert b"--source ohm" in result.stdout


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    result = python("from synth.cli import main; main()", "batch", "--help", stdout=writer)
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, b"")


@pytest.mark.parametrize(
    ("is_terminal", "quiet_s", "is_shown"), [(True, 0, True), (False, 0, False), (True, 1e9, False)]
)
def test_progress_shows_only_on_a_terminal_and_after_a_while(monkeypatch, is_terminal, quiet_s, is_shown):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "QUIET_S", quiet_s)
    monkeypatch.setenv("TERM", "xterm")
    with progress.progress_bar() as advance:
        advance(1, 2, "[/name]")
    assert ("[/name]" in screen.getvalue()) == is_shown


def test_progress_appears_during_one_long_step(monkeypatch):
    screen, drawn = io.StringIO(), threading.Event()
    screen.isatty = lambda: True
    screen.write = lambda text: "Searching" in text and drawn.set()
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "QUIET_S", 0.05)
    monkeypatch.setenv("TERM", "xterm")
    with progress.progress_bar("Searching"):
        assert drawn.wait(60)
