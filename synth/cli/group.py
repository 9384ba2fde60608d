"""The `synth` command: it finds the subcommand, and turns each failure into one message and an exit status."""

import codecs
import io
import json
import os
import signal
import sys
import threading
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn

import click

from synth.cli.options import Command
from synth.errors import SurroundingsError, SynthError
from synth.spec.units import suggestion

COMMANDS = {
    "design": "Design a filter, check it in ngspice and write its files.",
    "serve": "Design in the browser, by dragging the mask.",
    "prototype": "Show the transfer function alone, with its derivation.",
    "compare": "Set families, orders and topologies side by side.",
    "analyze": "Response, sensitivity and yield of a design or a SPICE netlist.",
    "diagnose": "Find the wrong part on a built board, from its measured response.",
    "tune": "Give your own circuit standard values that meet a spec.",
    "batch": "Design one filter for each row of a table.",
}

_EXAMPLES = """\b
Examples:
  synth design --passband 10MHz --stopband 20MHz --ripple 0.1 --attenuation 40
  synth design netlists/anti-alias.toml -o out
  synth prototype --family butterworth --order 5 --cutoff 1k
  synth compare --passband 1k --stopband 2k --ripple 0.5 --attenuation 60
  synth analyze out/design.json --samples 100000
  synth batch filters.csv -o out

\b
Exit status: 0 the spec is met, 1 it is not, 2 bad input,
3 the simulator or the disk failed.
"""

_BLAS_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_PLAIN = {"Ω": "ohm", "°": "deg", "±": "+/-", "√": "sqrt", "∞": "inf", "≤": "<=", "≥": ">=", "→": "->", "²": "^2"}
_PLAIN |= {"³": "^3", "ε": "eps", "π": "pi", "σ": "sigma", **dict(zip("µμ×·≈−–—─ω", "uux*~----w", strict=True))}
# A shell reports a process that a signal ended as 128 plus the signal's number.
_INTERRUPTED, _PIPE_CLOSED, _TERMINATED = 130, 141, 143


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Plain letters for those that the terminal's encoding lacks."""
    assert isinstance(error, UnicodeEncodeError)
    plain = (
        _PLAIN.get(letter) or unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode() or "?"
        for letter in error.object[error.start : error.end]
    )
    return "".join(plain), error.end


def _prepare_process() -> None:
    # The matrices are small: more threads only fight each other and the worker processes.
    if not any(name in os.environ for name in _BLAS_THREADS):
        os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
    codecs.register_error("synth-spell-out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="synth-spell-out")


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """Let `kill` and `timeout` run the same clean-up as Ctrl-C: no half-written folder, no simulator left behind."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(_TERMINATED))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


@contextmanager
def _unmasking_ctrl_c() -> Iterator[None]:
    """End in KeyboardInterrupt after Ctrl-C, whatever became of it: numpy, as it loads, makes it an ImportError."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not is_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    was_pressed = False

    def interrupt(*_: object) -> NoReturn:
        nonlocal was_pressed
        was_pressed = True
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if was_pressed:
            raise KeyboardInterrupt


def _drop_output() -> None:
    """Python flushes standard output once more as it exits, and would complain a second time."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _fail(message: str, status: int, *, as_json: bool) -> NoReturn:
    print(f"synth: {message}", file=sys.stderr)
    try:
        if as_json:
            print(json.dumps({"error": message, "exit_status": status}))
        sys.stdout.flush()
    except OSError:
        _drop_output()
    sys.exit(status)


@contextmanager
def _one_message(*, as_json: bool) -> Iterator[None]:
    """Turn each expected failure into one line and an exit status."""
    try:
        try:
            with _unmasking_ctrl_c():
                yield
        finally:
            sys.stdout.flush()
    except SynthError as error:
        _fail(str(error), error.exit_status, as_json=as_json)
    except click.UsageError as error:
        where = error.ctx.command_path if error.ctx else "synth"
        _fail(f"{error.format_message()} See '{where} --help'.", error.exit_code, as_json=as_json)
    except BrokenPipeError:
        _drop_output()
        sys.exit(_PIPE_CLOSED)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _fail(place + (error.strerror or str(error)), SurroundingsError.exit_status, as_json=as_json)
    except MemoryError:
        _fail("out of memory", SurroundingsError.exit_status, as_json=as_json)
    except KeyboardInterrupt:
        _fail("interrupted", _INTERRUPTED, as_json=as_json)


class _Synth(click.Group):
    """Imports the commands, with their hundreds of flags, only when one is named."""

    def main(self, args: Sequence[str] | None = None, *more: Any, **options: Any) -> Any:
        try:
            _prepare_process()
            with _unwinding_on_sigterm():
                return super().main(args, *more, **options)
        except KeyboardInterrupt:
            _fail("interrupted", _INTERRUPTED, as_json=False)

    def make_context(self, *args: Any, **options: Any) -> click.Context:
        # Left to click, Ctrl-C would exit with 1, which says that the spec was missed.
        try:
            return super().make_context(*args, **options)
        except KeyboardInterrupt:
            _fail("interrupted", _INTERRUPTED, as_json=False)

    def invoke(self, ctx: click.Context) -> Any:
        with _one_message(as_json="--json" in ctx.args):
            return super().invoke(ctx)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        name = cmd_name.lower().replace("analyse", "analyze")
        if name in COMMANDS:
            from synth.cli import commands

            return Command.like(getattr(commands, f"{name}_command"), name)
        if not ctx.resilient_parsing:
            ctx.fail(f"no command {cmd_name!r}; {suggestion(name, COMMANDS)}there are {', '.join(COMMANDS)}.")
        return None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(
    "synth",
    cls=_Synth,
    epilog=_EXAMPLES,
    context_settings={
        "help_option_names": ["-h", "--help"],
        "max_content_width": 110,
        "token_normalize_func": lambda token: token.lower().replace("_", "-"),
    },
)
@click.version_option(package_name="filter-synth", prog_name="synth", message="%(prog)s %(version)s")
def main() -> None:
    """Analog filters, from a response mask to parts that can be bought, checked in ngspice."""
