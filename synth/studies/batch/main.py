"""One design for each row of a table, in parallel, with a summary. A run takes up where the last one stopped."""

import json
import re
import unicodedata
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future, as_completed
from contextlib import closing, suppress
from dataclasses import asdict
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from synth.errors import InputError, SurroundingsError, SynthError
from synth.export.folder import is_as_written, remove_run, write_folder
from synth.inputs.files import named_files
from synth.inputs.table import Row, read_table
from synth.inputs.text import read_bytes
from synth.spec.keywords import SpecKeys
from synth.spec.rules import require_response
from synth.studies.batch.result import BAD_INPUT, BatchResult, Job, RowOutcome, RowResult, design_row, summary_text
from synth.studies.parallel.executors import executor_for

SUMMARY = "summary.csv"

_RECORD = ".synth-row"
"""Written with a row's files, and so only ever beside the whole of them."""
_RUN = "design.json"
_LONGEST_FOLDER_NAME = 60

Files = dict[str, str | bytes]
Designs = Generator[tuple[int, RowOutcome, Files], None, None]


def batch(
    table: str | PathLike[str],
    folder: str | PathLike[str],
    *,
    executor: Executor | None = None,
    report: bool = True,
    engine: str | None = None,
    progress: Callable[[int, int], object] | None = None,
    **keys: Unpack[SpecKeys],
) -> BatchResult:
    """Design each row of the CSV `table` into a folder of its own under `folder`, and write summary.csv there.

    A bad row does not stop the rest. A row whose files an earlier run wrote is designed again only if it or they
    changed.

    Parameters
    ----------
    table : str or path
        A CSV file with a key at the head of each column, and one filter a row.
    folder : str or path
        Where to write. It is made if it is missing.
    executor : concurrent.futures.Executor, optional
        What runs the rows; by default, one process a core. The results do not depend on it.
    report : bool, default True
        Whether each row gets its report and pictures.
    engine : {"ngspice", "pyspice", "builtin"}, optional
        What checks each circuit; by default, the first of these that is there.
    progress : callable, optional
        Called with the rows done and their total.
    **keys
        Keys of the spec, which override every row. Numbers are in Hz, dB, ohms, seconds and percent; text such as
        "10 MHz" carries its own unit.

    Returns
    -------
    BatchResult
        It has `meets_spec`, the `exit_status` of the worst row, the path `summary`, and `rows`, each with `name`,
        `status` and `folder`. Printing it gives a table.

    Raises
    ------
    InputError
        If the table or its header cannot be read, or a keyword is bad.
    SurroundingsError
        If the summary cannot be written.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("bands.csv").write_text("name,passband,stopband\\n40 m,7.3 MHz,21 MHz\\n20 m,14.35 MHz,42 MHz\\n")
    >>> result = synth.batch("bands.csv", "bands", ripple=0.5, attenuation=25, report=False)
    >>> result.meets_spec, [row.folder.name for row in result.rows]
    (True, ['40-m', '20-m'])
    """
    root = Path(folder)
    rows = read_table(table, keys)
    if Path(table).resolve() == (root / SUMMARY).resolve():
        raise InputError(f"{table}: the summary would take this table's place; rename it, or choose another folder")
    if root.is_file():
        raise SurroundingsError(f"cannot write to {root}: it is a file, not a folder")
    places = [root / name for name in _folder_names(rows)]
    results: dict[int, RowResult] = {}

    def finish(index: int, outcome: RowOutcome, *, resumed: bool = False) -> None:
        place = places[index] if outcome.figures else None
        results[index] = RowResult(rows[index].line, rows[index].name, place, outcome, resumed)
        if progress:
            progress(len(results), len(rows))

    jobs: dict[int, Job] = {}
    read_once = cache(read_bytes)
    for index, row in enumerate(rows):
        job = _job_for(row, report, engine, read_once)
        if isinstance(job, RowOutcome):
            finish(index, job)
        elif earlier := _earlier_outcome(places[index], job):
            finish(index, earlier, resumed=True)
        else:
            jobs[index] = job

    with closing(_design_all(jobs, executor)) as designs:
        for index, outcome, files in designs:
            try:
                if files:
                    record = {"folder": places[index].name, "job": jobs[index].fingerprint, **asdict(outcome)}
                    write_folder(places[index], {**files, _RECORD: json.dumps(record)})
            except SurroundingsError as error:
                outcome = RowOutcome.of_error(error)
            finish(index, outcome)

    ordered = tuple(results[index] for index in range(len(rows)))
    (summary,) = write_folder(root, {SUMMARY: summary_text(ordered)})
    # A failure of the surroundings says nothing against a row's earlier design; bad input does.
    current = {place for place, row in zip(places, ordered, strict=True) if row.outcome.exit_status != BAD_INPUT}
    for dropped in {record.parent for record in root.glob(f"*/{_RECORD}")} - current:
        # A folder that the user has copied or renamed is theirs.
        if _record_in(dropped).get("folder") == dropped.name:
            remove_run(dropped, _RUN)
    return BatchResult(ordered, summary)


def _folder_name(name: str) -> str:
    """Lower-case letters, digits and hyphens only: nothing that a file system reads a meaning into."""
    letters = unicodedata.normalize("NFKD", name.casefold()).encode("ascii", "ignore").decode()
    stem = re.sub(r"[^a-z0-9]+", "-", letters)[:_LONGEST_FOLDER_NAME].strip("-") or "filter"
    is_device = re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", stem)  # On Windows.
    return f"{stem}-filter" if is_device else stem


def _folder_names(rows: list[Row]) -> list[str]:
    """By name and not by place, so that a row keeps its folder when others are added above it."""
    last_count: dict[str, int] = {}
    names = []
    for row in rows:
        name = stem = _folder_name(row.name)
        while name in last_count:
            last_count[stem] += 1
            name = f"{stem}-{last_count[stem]}"
        last_count[name] = 1
        names.append(name)
    return names


def _job_for(row: Row, report: bool, engine: str | None, read: Callable[[str, str], bytes]) -> Job | RowOutcome:
    """The row's job, or the reason why it has none."""
    if row.spec is None:
        return RowOutcome(BAD_INPUT, messages=(row.error,))
    try:
        require_response(row.spec)
    except SynthError as error:
        return RowOutcome.of_error(error)
    inputs = {}
    for path in named_files(row.spec):
        # Whether a missing file matters is for the design to say: a ladder has no use for a list of resistors.
        with suppress(InputError):
            inputs[path] = read(path, "file")
    return Job(row.spec, report, engine, inputs)


def _earlier_outcome(place: Path, job: Job) -> RowOutcome | None:
    record = _record_in(place)
    if record.get("job") != job.fingerprint or not is_as_written(place, _RUN):
        return None
    return RowOutcome(record["exit_status"], record["figures"], tuple(record["messages"]))


def _record_in(place: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((place / _RECORD).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _design_all(jobs: Mapping[int, Job], executor: Executor | None) -> Designs:
    """Each job's result as it ends. If the caller's executor breaks, processes of our own do the rest."""
    left = dict(jobs)
    if executor is not None:
        with suppress(BrokenExecutor):
            yield from _design_on(executor, left)
    if left:
        with executor_for() as processes:
            yield from _design_on(processes, left)


def _design_on(executor: Executor, left: dict[int, Job]) -> Designs:
    """Takes each job out of `left` as it ends."""
    pending: dict[Future[tuple[RowOutcome, Files]], int] = {}
    try:
        for index, job in left.items():
            pending[executor.submit(design_row, job)] = index
        for future in as_completed(pending):
            try:
                outcome, files = future.result()
            except BrokenExecutor:
                raise
            except Exception as error:
                outcome, files = RowOutcome.of_error(error), {}
            del left[pending[future]]
            yield pending.pop(future), outcome, files
    finally:
        for future in pending:
            future.cancel()
