"""What each request asks of a worker. A job reads no file but the uploads that it was given."""

import io
import json
import os
import pickle
import re
import tempfile
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from synth.errors import InputError
from synth.export.plain import finite_plain
from synth.importers import is_schematic
from synth.inputs.files import read_spec
from synth.inputs.text import confined_to, read_text
from synth.pipeline.main import design
from synth.pipeline.result import Design, load
from synth.spec.reading import named_values
from synth.studies.analyze.main import analyze
from synth.studies.analyze.result import Analysis
from synth.web.choices import rows_for
from synth.web.edits import stepped, with_locks
from synth.web.ideal import Json, dragged, ideal_view, positive
from synth.web.keys import raw_of
from synth.web.results import analysis_view, design_view, part_band
from synth.web.uploads import file_keys, folders_of, stored, with_bare_names, with_uploads

Tell = Callable[[Json], None]

MAX_SAMPLES = 100_000
"""About a second's worth, which tells a yield to 0.3%."""
_NETLISTS = (".cir", ".net", ".sp", ".spi", ".spice", ".ckt")
_MEASUREMENT = re.compile(r"\.(s\dp|ts|csv|tsv|txt|dat|prn)")


@dataclass(frozen=True)
class Held:
    """What the server keeps of a result for later requests."""

    found: Design | Analysis
    folders: tuple[Path, ...]
    locked: tuple[str, ...] = ()
    unstepped: Design | None = None
    """The design as it was before the first step, if one was taken."""


def run(name: str, request: Json, tell: Tell) -> Any:
    try:
        with confined_to():
            return finite_plain(_JOBS[name](request, tell))
    except InputError as error:
        # Users know their files by name, and not by where the server keeps them.
        raise InputError(re.sub(rf"({re.escape(os.getcwd())}/)?\b[0-9a-f]{{16}}/", "", str(error))) from None


def _keys(raw: Json) -> tuple[Json, list[Path]]:
    """The keys under their own names, and the uploads that they may read."""
    named = named_values(raw.items())
    if not all(isinstance(value, str | int | float | list | dict) for value in named.values()):
        raise InputError("the designer takes a unit with the value, and not with the key's name")
    folders = folders_of(named)
    with confined_to(*folders):
        if read_spec(named, {}).samples > MAX_SAMPLES:
            raise InputError(f"samples: the designer draws at most {MAX_SAMPLES:,}; for more, run synth design")
    return named, folders


def _held(request: Json) -> Held:
    if not request["held"]:
        raise InputError("the server does not hold that design; design it again")
    held: Held = pickle.loads(request["held"])
    return held


def _design_of(request: Json, job: str) -> tuple[Design, Held]:
    held = _held(request)
    if not isinstance(held.found, Design):
        raise InputError(f"only a design can be {job}; for a circuit of your own, run synth tune or synth analyze")
    return held.found, held


def _result(found: Design, folders: Any, locked: Any = (), unstepped: Design | None = None) -> Json:
    held = Held(found, tuple(folders), tuple(locked), unstepped)
    return {"result": design_view(found, locked), "held": pickle.dumps(held)}


def _ideal(request: Json, tell: Tell) -> Json:
    raw, folders = _keys(request.get("spec", {}))
    with confined_to(*folders):
        return ideal_view(raw)


def _drag(request: Json, tell: Tell) -> Json:
    raw, folders = _keys(request.get("spec", {}))
    with confined_to(*folders):
        changed = dragged(raw, request)
        return {"spec": changed, **ideal_view(changed)}


@lru_cache(maxsize=16)
def _designs(keys: str) -> list[Design]:
    """A place for the design of these keys: going back, or locking a part, need not search again."""
    return []


def _design(request: Json, tell: Tell) -> Json:
    def progress(done: int, total: int, text: str) -> None:
        tell({"progress": text})

    raw, folders = _keys(request.get("spec", {}))
    locks = {ref: positive(value) for ref, value in request.get("locks", {}).items()}
    with confined_to(*folders):
        if not (known := _designs(json.dumps(raw, sort_keys=True))):
            known.append(design(raw, progress=progress))
        return _result(with_locks(known[0], locks, progress) if locks else known[0], folders, locks)


def _choices(request: Json, tell: Tell) -> None:
    raw, folders = _keys(request.get("spec", {}))
    with confined_to(*folders):
        for row in rows_for(raw):
            tell(finite_plain({"row": row}))


def _part(request: Json, tell: Tell) -> Json:
    found = _held(request).found
    if not found.mask or (isinstance(found, Analysis) and not found.study):
        raise InputError("only ngspice can solve this circuit; run synth analyze to rank its parts")
    return part_band(found.circuit, found.mask, request.get("ref"))


def _step(request: Json, tell: Tell) -> Json:
    found, held = _design_of(request, "stepped")
    if request.get("by") not in (1, -1):
        raise InputError("a part is stepped by 1 or -1")
    unstepped = held.unstepped or found
    with confined_to(*held.folders):
        found = stepped(unstepped, found, request.get("ref"), request["by"] == 1)
        return _result(found, held.folders, held.locked, unstepped)


def _download(request: Json, tell: Tell) -> tuple[str, bytes]:
    held, archive = _held(request), io.BytesIO()
    title = held.found.spec.name if isinstance(held.found, Design) else held.found.name
    with (
        confined_to(*held.folders),
        tempfile.TemporaryDirectory() as folder,
        zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as zipped,
    ):
        for path in held.found.save(folder):
            zipped.write(path, path.relative_to(folder))
    return ("-".join(re.findall(r"[a-z0-9]+", title.lower()))[:60] or "filter") + ".zip", archive.getvalue()


def _open(request: Json, tell: Tell) -> Json:
    """Of several files, one is opened, and the others are what it includes or names."""
    files = stored(request.get("files", []))
    raw = with_uploads(request.get("spec", {}), files)
    with confined_to(files[0].parent):
        specs = [path for path in files if path.suffix.lower() in (".toml", ".json")]
        designs = [path for path in specs if '"format_version"' in read_text(path, "spec")]
        if specs:
            raw = with_uploads(with_bare_names(raw_of(read_spec((designs or specs)[0], {}))), files)
        if designs:
            return {"kind": "design", "spec": raw, **_result(_loaded(designs[0]), [files[0].parent])}
    others = [path for path in files if path not in specs and path.as_posix() not in file_keys(raw).values()]
    circuits = [path for path in others if is_schematic(path)]
    circuits += [path for path in others if path.suffix.lower() in _NETLISTS]
    if circuits:
        return _circuit(circuits[0], raw)
    if len(others) < len(files):
        return {"kind": "spec", "spec": _keys(raw)[0]}
    if measured := [path for path in others if _MEASUREMENT.fullmatch(path.suffix.lower())]:
        return _measurement(measured[0], request)
    raise InputError(
        f"cannot open {files[0].name}; drop a spec, a design.json, a netlist, a schematic or a measurement. "
        "For a model or a list of parts, write its name in its field first"
    )


def _loaded(path: Path) -> Design:
    # A file that was edited is sampled again as it is loaded.
    if read_spec(path, {}).samples > MAX_SAMPLES:
        raise InputError(f"samples: the designer draws at most {MAX_SAMPLES:,}; run synth analyze on this design")
    return load(path)


def _circuit(path: Path, raw: Json) -> Json:
    raw, folders = _keys(raw | {"name": path.stem})
    with confined_to(path.parent, *folders):
        found = analyze(path, raw)
        view = analysis_view(found, read_spec(raw, {}))
    return {"kind": "circuit", "spec": raw, "result": view, "held": pickle.dumps(Held(found, (path.parent, *folders)))}


def _measurement(path: Path, request: Json) -> Json:
    from synth.studies.diagnose.main import diagnose  # It loads scipy.

    if not request["held"]:
        raise InputError("a measurement is laid over a design; wait for one, or open its design.json first")
    built, held = _design_of(request, "diagnosed")
    with confined_to(path.parent, *held.folders):
        found = diagnose(built, path)
    curves = found.curves
    return {
        "kind": "measurement",
        "measured": {"hz": curves.frequencies_hz, "db": curves.measured_db, "fitted_db": curves.fitted_db},
        "lines": [line for line in str(found).splitlines() if line.strip()],
        "suspects": found.suspects,
    }


_JOBS: dict[str, Callable[[Json, Tell], Any]] = {
    "ready": lambda request, tell: None,
    "ideal": _ideal,
    "drag": _drag,
    "design": _design,
    "choices": _choices,
    "part": _part,
    "step": _step,
    "open": _open,
    "download": _download,
}
