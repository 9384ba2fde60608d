"""Standard values for a user's own circuit."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from synth.circuit.circuit import Circuit
from synth.errors import InputError
from synth.importers import is_schematic, with_values
from synth.inputs.files import SpecSource
from synth.inputs.stock import stock_values
from synth.inputs.text import read_bytes, supplied_files
from synth.mask.mask import Mask
from synth.pipeline.problem import problem_for
from synth.pipeline.ranking import GOOD_YIELD
from synth.spec.keys import Spec
from synth.spec.keywords import SpecKeys
from synth.spec.reading import named_values
from synth.spec.units import suggestion
from synth.spice.check import check
from synth.spice.engine import Engine, find_engine
from synth.spice.small_signal import linearized
from synth.spice.writer import Bench
from synth.studies.analyze.main import analyze
from synth.studies.analyze.result import Analysis
from synth.studies.analyze.setup import Setup, load_setup
from synth.studies.tune.result import Tuning
from synth.studies.tune.rewrite import netlist_with_values
from synth.tuning.fewest_changes import with_fewest_changes
from synth.tuning.tolerances import tightened

_SEARCH_KEYS = ("resistors", "capacitors", "inductors", "library", "signal")
"""These reach an analysis in the spec, and not as keywords."""
_PROBE = 1.001
"""Each value is moved by another power of this, to see whether the file takes it."""

References = str | Iterable[str]

_SIGNIFICANT = 4
"""Digits of a value from no series."""


def tune(
    file: str | PathLike[str],
    spec: SpecSource = None,
    *,
    fix: References = (),
    tie: str | Iterable[References] = (),
    engine: str | None = None,
    input: str | None = None,
    output: str | None = None,
    **keys: Unpack[SpecKeys],
) -> Tuning:
    r"""Give a circuit standard values that meet a spec with a good yield, changing as few parts as will do.

    Parameters
    ----------
    file : path
        A SPICE netlist, or an LTspice or KiCad schematic. It is only read.
    spec : Spec, mapping or path, optional
        The spec to meet. Keywords may stand in its place.
    fix : str or list of str, optional
        Parts that keep their values and tolerances.
    tie : list, optional
        Groups of parts that are to be equal, each as "C1,C2" or as a list.
    engine : {"builtin", "ngspice", "pyspice"}, optional
        What checks the result. By default ngspice, where it is installed.
    input, output : str, optional
        The input node, or the source that drives it, and the output node.
    **keys
        Any key of a spec, such as `capacitors`, `opamp` or `target_yield`. It overrides the spec's.

    Returns
    -------
    Tuning
        It prints as the screen of `synth tune`. `changes` holds each changed part as it was and as it is, `before`
        and `after` are analyses, and `save` writes the tuned file and the report.

    Raises
    ------
    InputError
        If the circuit, the spec or a reference cannot be used. A missed spec is no error: see `meets_spec`.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("rc.cir").write_text("RC\nV1 in 0 AC 1\nR1 in out 10k\nC1 out 0 100n\n")
    >>> result = synth.tune("rc.cir", passband=500, stopband="100 kHz", ripple=1, attenuation=30, fix="C1")
    >>> result.before.meets_spec, result.meets_spec, [new.ref for old, new in result.changes]
    (False, True, ['R1'])
    """
    if not isinstance(file, str | PathLike):
        raise InputError(f"cannot tune a {type(file).__name__}; give the path of a netlist or a schematic")
    runner = find_engine(engine)
    own = _OwnFile(Path(file), spec, named_values(keys.items()), input, output)
    circuit, mask, stated = own.setup.bench.circuit, own.setup.mask, own.setup.spec
    if mask is None:
        raise InputError("spec: there is nothing to tune to; give --spec, or the mask's keys as flags")
    asked, unwritable = _references("fix", fix, circuit), own.unwritable()
    fixed = [part.ref for part in circuit.parts if part.ref in (*asked, *unwritable)]
    ties = _read_ties(tie, circuit, fixed)
    circuit = _linear(own.setup.bench, mask, runner)
    before = own.analysis({})

    problem = problem_for(stated, circuit, mask, locked=fixed, tied=ties)
    tuned = with_fewest_changes(problem, stated.target_yield / 100 if stated.target_yield else GOOD_YIELD)
    values = _changed_values(circuit, tuned, stated)
    # What is judged from here on is the file that the user gets, read back.
    after = own.analysis(values)
    if stated.target_yield and after.verdict and after.verdict.meets_spec:
        closer = tightened(circuit.with_values(after.circuit.values), mask, stated, asked)
        grades = {
            new.ref: new.tolerance
            for old, new in zip(circuit.parts, closer.parts, strict=True)
            if new.tolerance < old.tolerance
        }
        after = own.analysis(values, grades) if grades else after
    bench = replace(own.setup.bench, circuit=after.circuit, spec=stated)
    # The analysis of a nonlinear netlist has its verdict from ngspice already.
    if not bench.nonlinear:
        checked = check(after.circuit, mask, engine=engine, title=bench.title, maker=bench.maker)
        warnings = (*after.warnings, *checked.warnings)
        after = replace(after, verdict=checked.verdict, checked_with=checked.checked_with, warnings=warnings)
    left = [ref for ref in unwritable if ref not in asked]
    after = replace(after, warnings=tuple(dict.fromkeys((*_warnings(own.setup, left), *after.warnings))))
    return Tuning(before, after, tuple(fixed), tuple(map(tuple, ties)), bench, own.path, own.with_values(values))


def _linear(bench: Bench, mask: Mask, runner: Engine | None) -> Circuit:
    """What the search works on: devices and makers' models by their small-signal fit at the user's values."""
    fitted = linearized(runner, bench, mask) if runner else None
    if bench.nonlinear and fitted is None:
        reason = "no linear model of it holds, as when a part sets its bias" if runner else "only ngspice can model it"
        raise InputError(
            f"{bench.nonlinear.devices[0].ref} is not linear, and {reason}; write each amplifier as an E source, "
            "and name a real op-amp with opamp"
        )
    return fitted or bench.circuit


def _warnings(setup: Setup, unwritable: list[str]) -> Iterator[str]:
    if unwritable:
        yield (
            f"Left fixed: {', '.join(unwritable)}. To be tuned, a value must be a plain number in this file: "
            "not a .param, nor in an included file or a subcircuit that is used twice."
        )
    if setup.spec.library or setup.spec.toroid:
        yield "A library or a toroid gives its values alone here. State the losses with inductor_q and capacitor_q."


class _OwnFile:
    """The user's file, and what it would be with other values."""

    def __init__(
        self, path: Path, spec: SpecSource, keys: Mapping[str, Any], input_name: str | None, output_name: str | None
    ) -> None:
        self.path, self.input, self.output = path, input_name, output_name
        if path.is_dir() or path.suffix.lower() == ".json":
            raise InputError(f"{path}: tune takes a netlist or a schematic; of a design, give its filter.cir")
        self.setup = load_setup(path, spec, keys, input_name, output_name)
        self.keys = {name: value for name, value in keys.items() if name not in _SEARCH_KEYS}
        self.data = read_bytes(path, "netlist")

    def with_values(self, values: Mapping[str, float]) -> bytes:
        if is_schematic(self.path):
            return with_values(self.path, values)
        return netlist_with_values(self.data, self.setup.bench.circuit.parts, values)

    def unwritable(self) -> list[str]:
        """The parts whose new values would not be read back."""
        parts = self.setup.bench.circuit.parts
        probes = {part.ref: float(f"{part.value * _PROBE**k:.5g}") for k, part in enumerate(parts, 1)}
        taken = {ref: value for ref, value in probes.items() if self._takes(ref, value)}
        read = {part.ref: part.value for part in self._circuit_with(taken).parts}
        return [ref for ref, value in probes.items() if not math.isclose(read.get(ref, 0), value)]

    def analysis(self, values: Mapping[str, float], tolerances: Mapping[str, float] | None = None) -> Analysis:
        spec, keys = self.setup.spec, dict(self.keys)
        if tolerances:
            keys["part_tolerance"] = {**dict(spec.part_tolerance), **tolerances}
        with supplied_files({str(self.path): self.with_values(values)}):
            return analyze(self.path, spec, input=self.input, output=self.output, **keys)

    def _takes(self, ref: str, value: float) -> bool:
        with suppress(InputError):
            return self.with_values({ref: value}) != self.data
        return False

    def _circuit_with(self, values: Mapping[str, float]) -> Circuit:
        with supplied_files({str(self.path): self.with_values(values)}):
            return load_setup(self.path, self.setup.spec, self.keys, self.input, self.output).bench.circuit


def _read_ties(tie: str | Iterable[References], circuit: Circuit, fixed: Collection[str]) -> list[list[str]]:
    kinds = {part.ref: part.kind for part in circuit.parts}
    ties = [_references("tie", each, circuit) for each in _listed("tie", tie)]
    for refs in ties:
        if len(refs) < 2:
            raise InputError("tie: name two or more parts that are to be equal, as C1,C2")
        if len({kinds[ref] for ref in refs}) > 1:
            raise InputError(f"tie: {', '.join(refs)} are not of one kind; tie resistors, capacitors or inductors")
        for ref in (ref for ref in refs if ref in fixed):
            raise InputError(
                f"tie: {ref} is fixed, by --fix or since its value is no plain number in the file; "
                "leave it out of the tie, or fix all of them at one value"
            )
    return ties


def _changed_values(before: Circuit, after: Circuit, spec: Spec) -> dict[str, float]:
    return {
        new.ref: float(f"{new.value:.{_SIGNIFICANT}g}") if stock_values(spec, new.kind) is None else new.value
        for old, new in zip(before.parts, after.parts, strict=True)
        if not np.isclose(new.value, old.value, rtol=1e-6, atol=0)
    }


def _listed(key: str, given: str | Iterable[References]) -> list[References]:
    if not isinstance(given, Iterable):
        raise InputError(f"{key}: give references as text, such as C1,C2")
    return [given] if isinstance(given, str) else list(given)


def _references(key: str, given: References, circuit: Circuit) -> list[str]:
    known = {part.ref.upper(): part.ref for part in circuit.parts}
    names = [name.strip().upper() for each in _listed(key, given) for name in str(each).split(",")]
    for name in (name for name in names if name not in known):
        raise InputError(f"{key}: there is no part {name!r}; {suggestion(name, known)}the parts are {', '.join(known)}")
    return list(dict.fromkeys(known[name] for name in names))
