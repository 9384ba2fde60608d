"""Families, orders and topologies side by side, each really designed."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from synth.analysis.sweep import resonance_grid
from synth.analysis.transient import step_response
from synth.approximation.approximation import Ideal
from synth.approximation.families import BY_NAME
from synth.approximation.transfer import TransferFunction, quality
from synth.errors import InputError
from synth.export.design_json import json_text
from synth.export.folder import write_study
from synth.export.plain import to_plain
from synth.export.record import Weighed
from synth.export.summary import candidate_rows, paragraphs, printable, reasons, table_lines, wrapped
from synth.inputs.files import SpecSource, read_spec
from synth.mask.mask import Mask
from synth.pipeline.advice import choose_or_refuse
from synth.pipeline.choice import Choice
from synth.pipeline.findings import idle_key_notes
from synth.pipeline.judgement import Progress
from synth.realization.single_supply import without_supply
from synth.solver.accurate import solve
from synth.solver.dynamics import TooStiffError
from synth.spec.keys import CLASSICAL, Spec
from synth.spec.keywords import SpecKeys
from synth.spec.rules import make_spec
from synth.spec.shape_rules import one_output_only
from synth.spec.topologies import CRYSTAL
from synth.spec.units import format_quantity

_MOST_ROWS = 200
_DELAY_DENSITY = 8.0
_EQUALISED = "An order such as 5+2 is that of the filter, and the poles of its all-pass equaliser."
_METHOD = (
    "Each row is the circuit that synth design would give, by the built-in solver. Its delay variation is over the "
    "passband, and its highest Q is the ideal response's. Bench is the yield with ordinary real parts."
)


@dataclass(frozen=True)
class Row:
    """Figures are None where there is no circuit, and `problem` says why."""

    family: str
    topology: str
    order: int | None = None
    parts: int | None = None
    opamps: int | None = None
    highest_q: float | None = None
    delay_variation_s: float | None = None
    overshoot_percent: float | None = None
    attenuation_db: float | None = None
    meets_spec: bool = False
    yield_estimate: float | None = None
    problem: str = ""
    bench_yield: float | None = None
    allpass_poles: int = 0
    """Of its delay equaliser, besides the order."""
    candidates: tuple[Weighed, ...] = ()
    """The circuits that were weighed for this row."""


@dataclass(frozen=True, repr=False)
class Comparison:
    """Printing it gives the table."""

    title: str
    rows: tuple[Row, ...]
    mask: Mask
    curves: tuple[tuple[str, TransferFunction], ...]
    warnings: tuple[str, ...]

    @property
    def meets_spec(self) -> bool:
        """Whether any row does."""
        return any(row.meets_spec for row in self.rows)

    def as_json(self) -> dict[str, Any]:
        rows = [{key.removesuffix("_estimate"): value for key, value in to_plain(row).items()} for row in self.rows]
        return {"rows": rows, "meets_spec": self.meets_spec, "warnings": list(self.warnings)}

    def save(self, folder: str | PathLike[str]) -> list[Path]:
        from synth.export.report import comparison_files  # It loads matplotlib.

        pages = comparison_files(self.title, self.mask, self.curves, self._table(), self._notes())
        return write_study(folder, {"comparison.json": json_text(self.as_json()), **pages})

    def _table(self) -> list[list[str]]:
        header = ["Family", "Order", "Topology", "Parts", "Op-amps", "Highest Q", "Delay var.", "Overshoot"]
        return [[*header, "Atten.", "Meets", "Yield", "Bench"], *(_cells(row) for row in self.rows)]

    def _notes(self) -> list[str]:
        problems = (f"No {row.family} circuit. {row.problem}" for row in self.rows if row.problem)
        is_limited = any(each.key == "delay_variation" for each in self.mask.requirements)
        method = _METHOD.replace("the passband", "delay_band") if is_limited else _METHOD
        equalised = [_EQUALISED] if any(row.allpass_poles for row in self.rows) else []
        return [*dict.fromkeys(problems), *equalised, *(f"Warning: {text}" for text in self.warnings), method]

    def __str__(self) -> str:
        # A single row has no other to stand beside, so the circuits that lost to it are shown.
        weighed = table_lines(candidate_rows(self.rows[0].candidates), "") if len(self.rows) == 1 else []
        return paragraphs(
            [[printable(self.title)], table_lines(self._table(), ""), weighed, wrapped("", self._notes())]
        )

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.rows)} filters>"


def _cells(row: Row) -> list[str]:
    def shown(value: float | None, form: str) -> str:
        return "-" if value is None else form.format(value)

    return [
        row.family,
        shown(row.order, "{}") + (f"+{row.allpass_poles}" if row.allpass_poles else ""),
        row.topology if row.parts else "-",
        shown(row.parts, "{}"),
        shown(row.opamps, "{}"),
        shown(row.highest_q, "{:.3g}"),
        "-" if row.delay_variation_s is None else format_quantity(row.delay_variation_s, "s", 3),
        shown(row.overshoot_percent, "{:.1f}%"),
        shown(row.attenuation_db, "{:.1f} dB"),
        "yes" if row.meets_spec else "NO",
        shown(row.yield_estimate, "{:.0%}"),
        shown(row.bench_yield, "{:.0%}"),
    ]


def compare(
    spec: SpecSource = None,
    *,
    families: Iterable[str] = (),
    orders: Iterable[int] = (),
    topologies: Iterable[str] = (),
    progress: Progress | None = None,
    **keys: Unpack[SpecKeys],
) -> Comparison:
    """Design a spec in several families, orders and topologies, and set the circuits side by side.

    Parameters
    ----------
    spec : path or mapping, optional
        As for `design`.
    families, orders, topologies : iterable, optional
        There is a row for each combination. By default: every classical family, or with several `orders` the spec's
        own; the least order; and the spec's own topology.
    progress : callable, optional
        Called with the rows done, their total and a text.
    **keys
        Any key of a spec, on top of `spec`: frequencies in Hz and levels in dB.

    Returns
    -------
    Comparison
        Printing it gives the table, and `as_json()` the rows, with delays in seconds and yields as fractions.

    Examples
    --------
    >>> import synth
    >>> table = synth.compare(
    ...     passband="1 MHz", stopband="4 MHz", ripple=1, attenuation=40, families=["butterworth", "chebyshev"]
    ... )
    >>> [(row["family"], row["meets_spec"]) for row in table.as_json()["rows"]]
    [('butterworth', True), ('chebyshev', True)]
    """
    families, orders, topologies = _listed(families), _listed(orders), _listed(topologies)
    asked = read_spec(spec, {**keys, "order": orders[0]} if orders else keys)
    if asked.is_two_way:
        raise InputError(one_output_only(asked, "a comparison"))
    if not families:
        keeps_family = (len(orders) > 1 and asked.family != "auto") or asked.delay or asked.poles
        families = [asked.family] if keeps_family or asked.topology in CRYSTAL else list(CLASSICAL)
        if len(families) > 1 and asked.limits_phase and asked.has_mask:
            families.append("optimal")
    changes = list(itertools.product(families, _listed(orders or [asked.order]), topologies or [asked.topology]))
    if len(changes) > _MOST_ROWS:
        raise InputError(f"orders: that makes {len(changes)} rows, and the limit is {_MOST_ROWS}; compare fewer")
    specs = [make_spec({**asked.as_given(), "family": f, "order": n, "topology": t}) for f, n, t in changes]
    rows, choices = [], []
    for done, each in enumerate(specs):
        if progress:
            progress(done, len(specs), f"Designing {each.family}")
        if each.family == "auto":
            raise InputError("families: auto is no family to compare; name them, or leave the list out")
        try:
            found = _both_ways(each)
        except InputError as error:
            rows.append(Row(each.family, each.topology, each.order, problem=str(error)))
        else:
            rows += map(_row, found)
            choices += found
    if not choices:
        raise InputError(rows[0].problem)
    curves = {_label(each.exact.ideal): each.exact.ideal.transfer_function for each in choices}
    return Comparison(asked.name, tuple(rows), choices[0].exact.mask, tuple(curves.items()), tuple(_warnings(choices)))


def choice_for_row(spec: Spec, equalised: bool | None = None) -> Choice:
    """Choose as `design` does. The built-in solver gives the verdict, unless only ngspice can run the op-amp."""
    return choose_or_refuse(spec, None if spec.opamp_model else "builtin", equalised=equalised)


def _both_ways(spec: Spec) -> list[Choice]:
    """For the optimal family, set a gentler filter beside an equalised one, or the reverse, if it meets the spec."""
    choices = [choice_for_row(spec)]
    if spec.family == "optimal" and spec.delay_variation:
        equalised = not choices[0].exact.ideal.equaliser
        with suppress(InputError):
            other = choice_for_row(spec, equalised)
            if other.judgement.meets_spec and bool(other.exact.ideal.equaliser) == equalised:
                choices.append(other)
    return choices


def _warnings(choices: list[Choice]) -> Iterator[str]:
    """Name the keys that no row uses, and the rows whose boards will fail for a reason that the table hides."""
    idle = [list(idle_key_notes(each.plan.spec, each.plan.spec.topology)) for each in choices]
    yield from (note.text for note in idle[0] if all(note in other for other in idle))
    for each in choices:
        outcome, label = each.judgement.full_outcome, _label(each.exact.ideal)
        yield from (f"Order {each.plan.order}: {note.text}" for note in each.notes if note.code == "traits")
        if outcome.verdict.meets_spec and not outcome.meets_spec:
            yield f"{label}: {reasons(outcome)[0]}."
        elif outcome.case == "fragile":
            yield f"{label}: it meets the spec, but most boards will not: {reasons(outcome)[0]}."


def _label(ideal: Ideal) -> str:
    return f"{BY_NAME[ideal.family].title}, order {ideal.order}{', equalised' if ideal.equaliser else ''}"


def _listed(items: Any) -> list[Any]:
    """One name or one number stands for a list of one."""
    return [items] if isinstance(items, str | int) else list(items)


def _row(choice: Choice) -> Row:
    found = choice.judgement
    circuit, mask, estimate = found.circuit, found.mask, found.yield_estimate
    delay_bands = [band for each in mask.requirements if each.key == "delay_variation" for band in each.bands]
    # A single supply's coupling would hide the family's own step and delay, unless that delay is what is judged.
    bare = without_supply(circuit)
    timed = circuit if delay_bands else bare
    passing = resonance_grid(timed, mask, _DELAY_DENSITY, delay_bands)
    overshoot = None
    with suppress(TooStiffError):
        overshoot = step_response(bare).overshoot_percent if found.verdict.stable else None
    return Row(
        found.spec.family,
        found.spec.topology,
        choice.plan.order,
        len(circuit.parts),
        len(circuit.opamps),
        max((quality(pole) for pole in found.ideal.transfer_function.poles if pole.imag), default=None),
        float(np.ptp(solve(timed, passing).delay)),
        overshoot,
        found.verdict.measured.get("attenuation_db"),
        found.meets_spec,
        estimate.estimate if estimate else None,
        bench_yield=found.bench_yield.estimate if found.bench_yield else None,
        allpass_poles=len(found.ideal.equaliser),
        candidates=choice.weighed,
    )
