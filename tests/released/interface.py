"""What a program can rely on in the synth that is imported: flags, signatures, attributes and JSON fields.

Each release has a folder here, named by its commit, whose interface.json holds this. To record another, run this file
with that folder as its argument and with that release on PYTHONPATH.
"""

import inspect
import json
import os
import shlex
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import click
import numpy as np
from click.testing import CliRunner

import synth
from synth.cli import COMMANDS, main

RELEASES = [Path(__file__).parent / commit for commit in ("73b931e", "10a9b0f")]

MASK = "--passband 1M --stopband 4M --ripple 1 --attenuation 25"
JSON_COMMANDS = [
    f"design {MASK} --topology ladder --return-loss 10 --inductor-q 100 --no-report",
    "design --order 3 --delay 1ms --topology sallen-key --no-report",
    "design --passband 1k --stopband 4k --ripple 1 --attenuation 25 --opamp MCP6002 --target-yield 90 --no-report",
    f"design {MASK} --order 1 --topology ladder --no-report",
    f"prototype {MASK} --family elliptic",
    "prototype --order 3 --passband 800,1200 --ripple 0.5 --shifted",
    f"compare {MASK} --families butterworth,chebyshev",
    "analyze designs/catalogue-opamp.json --at 1k --temperature -20,70 --tone 1k",
    "analyze netlists/harmonic-20m.cir --spec netlists/harmonic-20m.toml --at 14M",
    f"batch table.csv {MASK} --no-report --workers 1",
]

# Those that the released docs/python.md names, and the page on analysis to which it leads.
ATTRIBUTES = {
    "design": "meets_spec checked_with family topology order parts opamps measured notes warnings advice "
    "yield_estimate.estimate yield_estimate.low yield_estimate.high yield_estimate.samples transfer_function "
    "response([1e3]) to_zpk() plot() to_pyspice() save('a',report=False) files(report=False) as_json()",
    "design.parts[0]": "ref kind value tolerance nodes",
    "design.opamps[0]": "ref nodes",
    "prototype": "family order epsilon meets_spec transfer_function lowpass as_json() save('b')",
    "prototype.lowpass": "zeros poles log_gain sign response([1]) gain_db([1]) group_delay([1]) to_zpk() "
    "from_zpk([],[-1],1)",
    "comparison": "meets_spec as_json() save",
    "batch": "meets_spec exit_status summary rows rows[0].name rows[0].status rows[0].folder",
    "analysis": "meets_spec name checked_with measured warnings parts cutoff_hz stages margins ranking drift "
    "yield_estimate.estimate yield_estimate.failures sensitivity.of_gain at.of_gain as_json() save('c',report=False)",
    "analysis.parts[0]": "ref kind value tolerance nodes",
    "analysis.curves": "frequencies_hz gain_db phase_deg delay_s input_ohm",
    "analysis.ranking[0]": "ref tolerance requirement used_db share",
    "analysis.margins[0]": "corner_db worst_case_db",
    "analysis.drift[0]": "temperature_c gain_shift_db meets_spec margins_db",
    "analysis.noise": "density frequencies_hz shares rms_v",
    "analysis.step": "times_s step impulse final peak peak_s overshoot_percent rise_s settling_s",
    "analysis.time": "times_s input_v output_v",
}
PLAIN_TYPES = (bool, int, float, complex, str, tuple, list, dict, Path, synth.TransferFunction)


def furnish(folder, release=RELEASES[0]):
    shutil.copytree(release / "manual/netlists", folder / "netlists")
    shutil.copytree(release / "designs", folder / "designs")
    (folder / "table.csv").write_text("name,topology\none,ladder\n")


def run(line):
    return CliRunner().invoke(main, shlex.split(line, comments=True), catch_exceptions=False)


def type_of(value):
    if isinstance(value, np.ndarray):
        return f"array of {value.dtype}"
    if inspect.isroutine(value):
        return "method"
    return next((kind.__name__ for kind in PLAIN_TYPES if isinstance(value, kind)), type(value).__name__)


def flags():
    """Each command's flags, with whether they take a value."""
    found = {}
    for name in COMMANDS:
        options = [each for each in main.get_command(click.Context(main), name).params if each.opts[0][0] == "-"]
        found[name] = {
            "switches": " ".join(flag for each in options if each.is_flag for flag in each.opts),
            "with a value": " ".join(flag for each in options if not each.is_flag for flag in each.opts),
        }
    return found


def signatures():
    """Each public function's parameters: those that have a place, and those that are keywords only."""
    functions = {name: getattr(synth, name) for name in synth.__all__}
    for owner in (synth.Design, synth.TransferFunction):
        methods = inspect.getmembers(owner, inspect.isroutine)
        functions |= {f"{owner.__name__}.{name}": method for name, method in methods if name[0] != "_"}
    found = {}
    for name, function in functions.items():
        parameters = inspect.signature(function).parameters.values() if inspect.isroutine(function) else ()
        found[name] = {
            "placed": " ".join(each.name for each in parameters if each.kind == each.POSITIONAL_OR_KEYWORD),
            "keywords": " ".join(each.name for each in parameters if each.kind == each.KEYWORD_ONLY),
            "takes keys": any(each.kind == each.VAR_KEYWORD for each in parameters),
        }
    return found


def attributes():
    mask = {"passband": "1k", "stopband": "4k", "ripple": 1, "attenuation": 25}
    design = synth.design(**mask, topology="sallen-key")
    results = {
        "design": design,
        "prototype": synth.prototype(**mask),
        "comparison": synth.compare(**mask, families=["chebyshev"]),
        "batch": synth.batch("table.csv", "rows", report=False, **mask),
        "analysis": synth.analyze(design, at="1k", temperature=(0, 70), tones=["500"]),
    }
    paths = (f"{owner}.{name}" for owner, names in ATTRIBUTES.items() for name in names.split())
    return {path: type_of(eval(path, results)) for path in paths}


def fields(value, path=""):
    """The types found at each path of a JSON document. All the items of a list share the path `list[]`."""
    found = {path: {type(value).__name__}}
    if isinstance(value, dict):
        children = [(f"{path}.{name}", child) for name, child in value.items()]
    else:
        children = [(f"{path}[]", child) for child in value] if isinstance(value, list) else []
    for child_path, child in children:
        for each, types in fields(child, child_path).items():
            found.setdefault(each, set()).update(types)
    return found


def json_fields(line):
    done = run(f"{line} --json")
    assert done.exit_code in (0, 1), done.output
    return fields(json.loads(done.stdout))


if __name__ == "__main__":
    os.environ["MPLBACKEND"] = "agg"
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        furnish(Path(scratch))
        documents = {
            line: {path: " ".join(sorted(types)) for path, types in json_fields(line).items()} for line in JSON_COMMANDS
        }
        interface = {"flags": flags(), "signatures": signatures(), "attributes": attributes(), "json": documents}
    Path(sys.argv[1], "interface.json").write_text(json.dumps(interface, indent=1) + "\n")
