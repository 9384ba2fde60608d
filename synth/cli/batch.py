"""`synth batch`: one design for each row of a table."""

from pathlib import Path
from typing import Any

import click

from synth.cli.options import (
    engine_option,
    json_option,
    key_options,
    no_report_option,
    output_option,
    scheduler_option,
    workers_option,
)
from synth.cli.outcome import finish
from synth.cli.progress import progress_bar
from synth.spec.keys import KEYS

_EXAMPLES = """\b
A table, filters.csv:
  name,passband,stopband,ripple,attenuation
  Harmonic filter,14.35 MHz,28 MHz,0.2,45
  IF filter,"450k, 460k","420k, 490k",1,40

\b
Examples:
  synth batch filters.csv -o out
  synth batch filters.csv -o out --capacitors stock.csv --no-report
  synth batch filters.csv -o out --scheduler tcp://host:8786
"""


@click.command(epilog=_EXAMPLES)
@click.argument("table", metavar="TABLE.csv")
@output_option("Folder for summary.csv and a folder for each row.", default="out")
@no_report_option
@json_option
@engine_option
@workers_option
@scheduler_option
@key_options(name for name in KEYS if name != "name")
def command(
    table: str,
    folder: Path,
    report: bool,
    as_json: bool,
    engine: str | None,
    workers: int | None,
    scheduler: str | None,
    keys: dict[str, Any],
) -> None:
    """Design one filter for each row of a table whose columns are spec keys. A flag overrides every row.

    A bad row does not stop the rest. Run it again, and only the rows that changed or were not finished are
    designed. The exit status is that of the worst row.
    """
    from synth.studies.batch import batch
    from synth.studies.parallel.executors import executor_for

    with executor_for(workers, scheduler) as executor, progress_bar("Designing") as progress:
        result = batch(table, folder, executor=executor, report=report, engine=engine, progress=progress, **keys)
    finish(result, [result.summary], as_json=as_json, status=result.exit_status)
