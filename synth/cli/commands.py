"""The subcommands: each one's flags, and its call into the library.

Each imports the library only when it runs, so that `--help` loads no numpy.
"""

import textwrap
from contextlib import nullcontext
from pathlib import Path
from typing import Any, Protocol

import click

from synth.cli.options import (
    WordsOption,
    engine_option,
    json_option,
    key_options,
    no_report_option,
    output_option,
    scheduler_option,
    spec_options,
    spec_options_with_orders,
    workers_option,
)
from synth.cli.progress import progress_bar
from synth.spec.keys import KEYS, Spec

_DESIGN_EXAMPLES = """\b
Examples:
  synth design netlists/anti-alias.toml
  synth design --passband 10MHz --stopband 20MHz --ripple 0.1 --attenuation 40
  synth design --passband 450k,460k --stopband 420k,490k --ripple 1 --attenuation 40
  synth design --family butterworth --order 4 --cutoff 1k --topology sallen-key --gain 6
  synth design netlists/anti-alias.toml --opamp TL072 --target-yield 99 -o board
"""


@click.command(epilog=_DESIGN_EXAMPLES)
@output_option("Folder to write to.", default="out")
@no_report_option
@json_option
@engine_option
@spec_options
def design_command(spec: Spec, folder: Path, report: bool, as_json: bool, engine: str | None) -> None:
    """Design a filter from a TOML or JSON spec, from flags, or from both; check it in ngspice; write its files.

    If the spec cannot be met, the best attempt is written and the exit status is 1.
    """
    from synth.pipeline.main import design

    with progress_bar("Designing") as progress:
        result = design(spec, engine=engine, progress=progress)
    _finish(result, result.save(folder, report), as_json=as_json)


_SERVE_EXAMPLES = """\b
Examples:
  synth serve
  synth serve netlists/anti-alias.toml --port 8000 --no-browser
"""


@click.command(epilog=_SERVE_EXAMPLES)
@click.argument("spec", required=False, type=click.Path(path_type=Path))
@click.option("--port", type=int, metavar="N", help="On 127.0.0.1; 0 takes any free one.  [default: 8750, if free]")
@click.option("--no-browser", is_flag=True, help="Print the address, and open no browser.")
def serve_command(spec: Path | None, port: int | None, no_browser: bool) -> None:
    """Design in the browser: drag the mask, and see the parts, the verdict and the yield follow."""
    from synth.web.server import serve

    serve(spec, port=port, browser=not no_browser)


_PROTOTYPE_EXAMPLES = """\b
Examples:
  synth prototype --passband "50 rad/s" --stopband "60 rad/s" --ripple 3 --attenuation 30 --margin stopband
  synth prototype --family bessel --order 5 --delay 1ms
  synth prototype --order 5 --passband 800,1200 --ripple 1 --shifted -o out
"""


@click.command(epilog=_PROTOTYPE_EXAMPLES)
@output_option("Folder for a report with plots; without it nothing is written.")
@click.option("--shifted", is_flag=True, help="Make a band-pass by modulation, as courses do. Circuits do not.")
@json_option
@spec_options
def prototype_command(spec: Spec, folder: Path | None, shifted: bool, as_json: bool) -> None:
    """Show the ideal transfer function of a spec, and the steps that lead to it."""
    from synth.studies.prototype import prototype

    result = prototype(spec, shifted=shifted)
    _finish(result, result.save(folder) if folder else [], as_json=as_json)


_COMPARE_EXAMPLES = """\b
Examples:
  synth compare --passband 1k --stopband 2k --ripple 0.5 --attenuation 60
  synth compare --family chebyshev --passband 1k --ripple 1 --orders 3,5,7 -o out
  synth compare netlists/anti-alias.toml --families chebyshev --topologies sallen-key,mfb,state-variable
"""


@click.command(epilog=_COMPARE_EXAMPLES)
@output_option("Folder for a report with the responses overlaid; without it nothing is written.")
@click.option(
    "--families",
    metavar="A,B,...",
    default="",
    help="[default: the classical ones; with several orders, the spec's own]",
)
@click.option("--topologies", metavar="A,B,...", default="", help="[default: the spec's own]")
@json_option
@spec_options_with_orders
def compare_command(
    spec: Spec, orders: tuple[int, ...], folder: Path | None, families: str, topologies: str, as_json: bool
) -> None:
    """Design one spec in several ways, and tabulate them. The exit status is 1 if none meets it."""
    from synth.studies.compare import compare

    named = [[name for name in names.split(",") if name.strip()] for names in (families, topologies)]
    with progress_bar("Comparing") as progress:
        result = compare(spec, families=named[0], orders=orders, topologies=named[1], progress=progress)
    _finish(result, result.save(folder) if folder else [], as_json=as_json)


_ANALYZE_EXAMPLES = """\b
Examples:
  synth analyze out/design.json --samples 100000
  synth analyze mine.cir --spec anti-alias.toml --at 20kHz -o out
  synth analyze mine.net --input n001 --output n004 --tone 1kHz --tone 50kHz:0.2V -o out
  synth analyze filter.lib --source 75 --load 75 --signal scope.csv -o out
"""


@click.command(epilog=_ANALYZE_EXAMPLES)
@click.argument("file", metavar="FILE")
@click.option("--spec", metavar="SPEC", help="The spec to judge by. A design.json has its own.")
@click.option(
    "--at", cls=WordsOption, multiple=True, metavar="FREQ", help="Report gain, phase, delay and sensitivities here."
)
@click.option("--input", metavar="NODE", help="A netlist's input node, or the source that drives it; p,n if balanced.")
@click.option("--output", metavar="NODE", help="A netlist's output node; p,n if balanced.")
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
def analyze_command(
    file: str,
    folder: Path | None,
    report: bool,
    as_json: bool,
    scheduler: str | None,
    keys: dict[str, Any],
    **flags: Any,
) -> None:
    """Show the response, sensitivity and yield of a design.json or a SPICE netlist, and judge it by a spec.

    The built-in solver takes a linear netlist, and ngspice any other. A flag overrides the spec's key.
    """
    from synth.studies.analyze.main import analyze
    from synth.studies.parallel.executors import executor_for

    cluster = nullcontext() if scheduler is None else executor_for(flags["workers"], scheduler)
    with cluster as executor, progress_bar("Sampling") as progress:
        result = analyze(file, executor=executor, progress=progress, **flags, **keys)
    _finish(result, result.save(folder, report=report) if folder else [], as_json=as_json)


_DIAGNOSE_EXAMPLES = """\b
Examples:
  synth diagnose out/design.json board.s2p
  synth diagnose out/design.json bode.csv -o out
"""


@click.command(epilog=_DIAGNOSE_EXAMPLES)
@click.argument("design", metavar="DESIGN")
@click.argument("measured", metavar="MEASURED")
@output_option("Folder for diagnosis.json, the curves and the report.")
@no_report_option
@json_option
def diagnose_command(design: str, measured: str, folder: Path | None, report: bool, as_json: bool) -> None:
    """Judge a built board's measured response, name the wrong part, and say what to change.

    DESIGN is its design.json. MEASURED is a Touchstone file, or a table of frequency and gain, with or without phase.
    """
    from synth.studies.diagnose.main import diagnose

    result = diagnose(design, measured)
    _finish(result, result.save(folder, report=report) if folder else [], as_json=as_json)


_TUNE_EXAMPLES = """\b
Examples:
  synth tune mine.cir --spec anti-alias.toml -o out
  synth tune mine.asc --spec lowpass.toml --fix L2 --tie C1,C3 --capacitors E24 -o out
"""


@click.command(epilog=_TUNE_EXAMPLES)
@click.argument("file", metavar="FILE")
@click.option("--spec", metavar="SPEC", help="The spec to meet.")
@click.option("--fix", multiple=True, metavar="REF", help="Keep this part as it is. The flag repeats.")
@click.option("--tie", multiple=True, metavar="REF,REF", help="Keep these parts equal. The flag repeats.")
@click.option("--input", metavar="NODE", help="The input node, or its source; p,n if balanced.")
@click.option("--output", metavar="NODE", help="The output node; p,n if balanced.")
@output_option("Folder for the tuned file, tuning.json and the report.")
@no_report_option
@json_option
@engine_option
@key_options()
def tune_command(
    file: str,
    folder: Path | None,
    report: bool,
    as_json: bool,
    keys: dict[str, Any],
    **flags: Any,
) -> None:
    """Give a netlist or a schematic standard values that meet a spec, changing as few parts as will do.

    FILE is only read: -o gets a copy with the new values. A flag overrides the spec's key.
    """
    from synth.studies.tune.main import tune

    result = tune(file, **flags, **keys)
    _finish(result, result.save(folder, report=report) if folder else [], as_json=as_json)


_BATCH_EXAMPLES = """\b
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


@click.command(epilog=_BATCH_EXAMPLES)
@click.argument("table", metavar="TABLE.csv")
@output_option("Folder for summary.csv and a folder for each row.", default="out")
@no_report_option
@json_option
@engine_option
@workers_option
@scheduler_option
@key_options(name for name in KEYS if name != "name")
def batch_command(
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
    from synth.studies.batch.main import batch
    from synth.studies.parallel.executors import executor_for

    with executor_for(workers, scheduler) as executor, progress_bar("Designing") as progress:
        result = batch(table, folder, executor=executor, report=report, engine=engine, progress=progress, **keys)
    _finish(result, [result.summary], as_json=as_json, status=result.exit_status)


class Result(Protocol):
    @property
    def meets_spec(self) -> bool | None: ...

    def as_json(self) -> dict[str, Any]: ...


def _finish(result: Result, written: list[Path], *, as_json: bool, status: int | None = None) -> None:
    """Print the result, as JSON or as text with the files that were written, and exit.

    Without a `status`, it is 1 for a missed spec, and 0 for a met one or for none.
    """
    if as_json:
        from synth.export.design_json import json_text

        click.echo(json_text(result.as_json()), nl=False)
    else:
        click.echo(str(result))
        if written:
            names = f"Wrote {written[0].parent}/: {', '.join(path.name for path in written)}"
            click.echo(
                textwrap.fill(names, 100, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
            )
    missed = result.meets_spec is not None and not result.meets_spec
    click.get_current_context().exit(int(missed) if status is None else status)
