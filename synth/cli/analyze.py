"""`synth analyze`: response, sensitivity and yield of a design or a netlist."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from synth.cli.options import (
    WordsOption,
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
Examples:
  synth analyze out/design.json --samples 100000
  synth analyze mine.cir --spec anti-alias.toml --at 20kHz -o out
  synth analyze mine.net --input n001 --output n004 --tone 1kHz --tone 50kHz:0.2V -o out
  synth analyze filter.lib --source 75 --load 75 --signal scope.csv -o out
"""


@click.command(epilog=_EXAMPLES)
@click.argument("file", metavar="FILE")
@click.option("--spec", metavar="SPEC", help="The spec to judge by. A design.json has its own.")
@click.option(
    "--at", cls=WordsOption, multiple=True, metavar="FREQ", help="Report gain, phase, delay and sensitivities here."
)
@click.option(
    "--input",
    "input_name",
    metavar="NODE",
    help="A netlist's input node, or the source that drives it; p,n if balanced.",
)
@click.option("--output", "output_name", metavar="NODE", help="A netlist's output node; p,n if balanced.")
@click.option(
    "--tone", "tones", cls=WordsOption, multiple=True, metavar="FREQ[:V[:DEG]]", help="A sine to add to the input."
)
@click.option("--signal", metavar="FILE.csv", help="An input in time: columns of seconds and volts, or volts alone.")
@click.option("--rate", cls=WordsOption, metavar="FREQ", help="The sample rate of a signal with no times.")
@output_option("Folder for analysis.json, the curves and the report.")
@no_report_option
@json_option
@engine_option
@workers_option
@scheduler_option
@key_options(name for name in KEYS if name != "signal")
def command(
    file: str,
    input_name: str | None,
    output_name: str | None,
    folder: Path | None,
    report: bool,
    as_json: bool,
    scheduler: str | None,
    keys: dict[str, Any],
    **options: Any,
) -> None:
    """Show the response, sensitivity and yield of a design.json or a SPICE netlist, and judge it by a spec.

    The built-in solver takes a linear netlist, and ngspice any other. A flag overrides the spec's key.
    """
    from synth.studies.analyze import analyze
    from synth.studies.parallel.executors import executor_for

    cluster = nullcontext() if scheduler is None else executor_for(options["workers"], scheduler)
    with cluster as executor, progress_bar("Sampling") as progress:
        result = analyze(
            file, input=input_name, output=output_name, executor=executor, progress=progress, **options, **keys
        )
    finish(result, result.save(folder, report=report) if folder else [], as_json=as_json)
