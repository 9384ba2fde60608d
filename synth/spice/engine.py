"""Running ngspice, as the program or as its shared library, always in a process of its own."""

import contextlib
import os
import platform
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from synth.arrays import Complexes, Floats
from synth.errors import InputError, SurroundingsError
from synth.spice.pyspice import find_shared_library
from synth.spice.writer import DIALECTS, deck_text

ENGINES = ("ngspice", "pyspice", "builtin")
TIME_LIMIT_S = 60.0
SAVE = "wrdata table.txt"
"""The command with which a script hands back vectors. Each row holds the scale, then their values."""

_INSTALL = {
    "ngspice": "the program ngspice is not on the PATH; install it (Debian: apt install ngspice)",
    "pyspice": "PySpice or ngspice's shared library is missing; install them (Debian: apt install libngspice0)",
}
_QUIET_THREADS = {"OMP_NUM_THREADS": "1", "OMP_WAIT_POLICY": "passive"}
"""ngspice's threads spin while they wait, which on a busy machine makes a small circuit many times slower."""
_WINDOWS_FOLDER = r"C:\Spice64\bin"
"""Where ngspice is usually unpacked, which puts nothing on the PATH."""
_REASON = re.compile(r"(?i)error|singular|fail|too small|undefined|unknown|cannot|no such")
_running: "set[subprocess.Popen[bytes]]" = set()


class SimulationError(SurroundingsError):
    """ngspice ended of its own accord, but without the whole result."""


@dataclass(frozen=True)
class Engine:
    name: str
    command: tuple[str, ...]

    def run(self, circuit_text: str, script: list[str], *, dialects: bool = False) -> "Run":
        """Run a script on a circuit. With `dialects`, ngspice also reads what PSpice and LTspice write."""
        setup = ["version -s", "set numdgt=17", "set appendwrite", "set wr_singlescale", "set norefvalue"]
        try:
            with tempfile.TemporaryDirectory(prefix="synth-") as name:
                folder = Path(name)
                (folder / "deck.cir").write_text(deck_text(circuit_text, setup + script), encoding="utf-8")
                # The library has no switch to skip the user's own start-up file, but one here comes first.
                (folder / ".spiceinit").write_text("* Empty.\n")
                status = self._wait([*self.command, *(("-D", DIALECTS) if dialects else ()), "deck.cir"], folder)
                log = (folder / "log.txt").read_text(errors="replace")
                table = (folder / "table.txt").read_text() if (folder / "table.txt").exists() else ""
        except SurroundingsError:
            raise
        except OSError as error:
            raise SurroundingsError(f"ngspice could not be run: {error}; try --engine builtin") from None
        if status < 0:
            cause = signal.strsignal(-status) or f"signal {-status}"
            raise SurroundingsError(f"ngspice crashed ({cause}); reinstall it, or try another --engine")
        version = re.search(r"ngspice-(\d+)", log)
        program = f"ngspice {version[1]}" if version else "ngspice"
        return Run(program if self.name == "ngspice" else f"pyspice ({program})", table, log)

    def _wait(self, command: list[str], folder: Path) -> int:
        defaults = {**_QUIET_THREADS, "HOME": str(folder)}  # ngspice 39 crashes where HOME is not set.
        with (folder / "log.txt").open("wb") as log:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env={**defaults, **os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
            try:
                _running.add(process)
                return process.wait(TIME_LIMIT_S)
            except subprocess.TimeoutExpired:
                raise SurroundingsError(
                    f"ngspice gave no answer in {TIME_LIMIT_S:g} s and was stopped; try another --engine"
                ) from None
            finally:
                _running.discard(process)
                _end(process)


def end_every_run() -> None:
    """For an interrupt, which reaches only the main thread, and not those that wait for an ngspice."""
    for process in list(_running):
        _end(process)


def _end(process: "subprocess.Popen[bytes]") -> None:
    """Leave nothing running: `ngspice` may be a wrapper script with children of its own."""
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


@dataclass(frozen=True)
class Run:
    checked_with: str
    output: str
    log: str

    def table(self, columns: int, rows: int | None = None) -> Floats:
        """What the script saved. ngspice can exit 0 after an error, so only whole, finite output counts."""
        # After an `alter` that it cannot carry out, it goes on with the old value.
        is_sound = "no such device" not in self.log
        with contextlib.suppress(ValueError):
            table = np.array(self.output.split(), dtype=float).reshape(-1, columns)
            if is_sound and table.size and rows in (None, len(table)) and np.isfinite(table).all():
                return table
        raise self.failure()

    def phasors(self, vectors: int, rows: int | None = None) -> tuple[Floats, Complexes]:
        """Read the saved AC sweeps as their frequencies, and vectors × frequencies of complex values."""
        table = self.table(1 + 2 * vectors, rows)
        return table[:, 0], (table[:, 1::2] + 1j * table[:, 2::2]).T

    def failure(self) -> SimulationError:
        said = [line.strip() for line in self.log.splitlines() if line.strip() and not line.startswith("**")]
        first = next((k for k, line in enumerate(said) if _REASON.search(line)), -3)
        return SimulationError(f"ngspice gave no complete result. It said: {' / '.join(said[first:][:3]) or 'nothing'}")


def _find_program() -> str | None:
    """On Windows `ngspice` opens a window and prints nothing; `ngspice_con` is the one for a console."""
    if platform.system() != "Windows":
        return shutil.which("ngspice")
    return shutil.which("ngspice_con") or shutil.which("ngspice_con", path=_WINDOWS_FOLDER) or shutil.which("ngspice")


def find_engine(name: str | None) -> Engine | None:
    """The engine of that name, or with no name the first that is there. None is the built-in solver."""
    if name not in (None, *ENGINES):
        raise InputError(f"engine: {name!r} is not one of {', '.join(ENGINES)}")
    if name in (None, "ngspice") and (program := _find_program()):
        return Engine("ngspice", (os.path.abspath(program), "-n", "-b"))
    if name in (None, "pyspice") and find_shared_library():
        return Engine("pyspice", (sys.executable, "-m", "synth.spice.pyspice"))
    if name in _INSTALL:
        raise SurroundingsError(f"{_INSTALL[name]}, or choose another --engine")
    return None
