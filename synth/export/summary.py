"""A design in words: the screen of `synth design`, and the sentences that other screens and the reports share."""

import textwrap
from collections.abc import Iterable, Sequence

from synth.analysis.montecarlo.estimate import YieldEstimate
from synth.approximation.approximation import Ideal, TwoWay
from synth.approximation.families import BY_NAME
from synth.circuit.circuit import Circuit, Part
from synth.export.findings_text import (
    bench_line,
    conversion_line,
    limits_line,
    loading_line,
    power_line,
    signal_misses,
    signal_rows,
    supply_line,
)
from synth.export.part_text import tolerance_text, value_text
from synth.export.record import Outcome, Record, Weighed
from synth.export.trimming import HEADINGS, adjustable_rows, numbered_steps, trimming_line
from synth.mask.curves import Band
from synth.mask.mask import Check, Mask, Verdict
from synth.mask.quantities import CurveError, Dip, Overshoot, Ripple
from synth.mask.requirement import Bound, Requirement
from synth.notes import counted
from synth.spec.topologies import TOPOLOGIES
from synth.spec.units import HALF_POWER_DB, format_hz, format_quantity

WIDTH = 100
HEADLINES = {
    "met": "Meets the spec",
    "fragile": "Meets the spec, but most boards will not",
    "missed": "Does NOT meet the spec",
}
BAND_TITLES = {"lowpass": "low-pass", "highpass": "high-pass", "bandpass": "band-pass", "bandstop": "band-stop"}
_MOST_PARTS_NAMED = 6
_VERY_NARROW = 1.003
"""Edges within this ratio need seven digits to be told apart well."""


def printable(text: str) -> str:
    """A user's text on one line, with nothing in it that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def table_lines(rows: Sequence[Sequence[str]], indent: str = "  ") -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [printable(indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows]


def paragraphs(blocks: Iterable[Sequence[str]]) -> str:
    return "\n\n".join("\n".join(block) for block in blocks if block)


def wrapped(label: str, texts: Iterable[str]) -> list[str]:
    return [
        line
        for text in texts
        for line in textwrap.wrap(label + printable(text), WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    ]


def edges_text(edges_hz: tuple[float, ...]) -> str:
    narrow = len(edges_hz) == 2 and edges_hz[1] < 1.2 * edges_hz[0]
    digits = 7 if narrow and edges_hz[1] < _VERY_NARROW * edges_hz[0] else 6 if narrow else 4
    return " and ".join(format_hz(edge, digits) for edge in edges_hz)


def response_line(ideal: Ideal) -> str:
    if ideal.family == "custom":
        counts = {"pole": len(ideal.transfer_function.poles), "zero": len(ideal.transfer_function.zeros)}
        return "Custom response of " + " and ".join(counted(n, name) for name, n in counts.items() if n)
    title = BY_NAME[ideal.family].title
    if isinstance(ideal, TwoWay):
        low, high = ideal.low.order, ideal.high.order
        orders = f"order {low}" if low == high else f"order {low} on the low side and {high} on the high"
        return f"{title} {ideal.band} of {orders}"
    variant = f" (type {ideal.variant})" if ideal.variant else ""
    return f"{title[0].upper()}{title[1:]} {BAND_TITLES[ideal.band]} of order {ideal.order}{variant}"


def ends_text(circuit: Circuit) -> str:
    load = format_quantity(circuit.load_ohm, "Ω", 5) if circuit.load_ohm else "open"
    load += " on each output" if len(circuit.outputs) > 1 else ""
    lines = ", line to line" if circuit.input.is_balanced and circuit.output.is_balanced else ""
    return f"source {format_quantity(circuit.source_ohm, 'Ω')}, load {load}{lines}"


def design_line(record: Record) -> str:
    title = "plain RC" if record.circuit.is_plain_rc else TOPOLOGIES[record.topology].title
    form = f"balanced {title}" if record.circuit.input.is_balanced else title
    return f"{response_line(record.approximation)}, {form}; {ends_text(record.circuit)}."


def edges_line(record: Record) -> str:
    ripple_db = min(each.limit for each in record.mask.of(Ripple))
    edges = {"-3 dB": record.cutoff_hz}
    if abs(ripple_db - HALF_POWER_DB) > 0.001 and not record.mask.of(CurveError):
        edges = {f"ripple edge (-{ripple_db:g} dB)": record.ripple_edge_hz, **edges}
    found = [f"{name} at {edges_text(edges_hz)}" for name, edges_hz in edges.items() if edges_hz]
    return f"As built: {'; '.join(found)}." if found else ""


def mask_line(mask: Mask) -> str:
    def ranges(bands: tuple[Band, ...]) -> str:
        return " and ".join(edges_text((band.low_hz, band.high_hz)).replace(" and ", " to ") for band in bands)

    if mask.of(CurveError):
        return f"It is judged against its own curve from {ranges(mask.passbands)}."
    return (
        f"No full mask was given, so it is judged by one derived from the ideal response: "
        f"passband {ranges(mask.passbands)}, stopband {ranges(mask.stopbands)}, with the limits below."
    )


def db_text(level_db: float) -> str:
    return f"{level_db:z.3f} dB" if abs(level_db) < 10 else f"{level_db:.2f} dB"


def figure_text(figure: float, unit: str) -> str:
    return db_text(figure) if unit == "dB" else format_quantity(figure, unit)


def _asked(requirement: Requirement) -> str:
    limit, unit = requirement.limit, requirement.unit
    if isinstance(requirement, Bound):
        figure = f"{limit:.4g} dB" if unit == "dB" else figure_text(limit, unit)
        return f"≤ {figure}" if requirement.at_most else f"≥ {figure}"
    if isinstance(requirement, CurveError):
        return f"± {limit:g} dB"
    if unit == "dB":
        return f"{limit:g} ± {requirement.tolerance:g} dB"
    return f"{figure_text(limit, unit)} ± {requirement.tolerance / limit:.0%}"


def requirement_rows(verdict: Verdict) -> list[list[str]]:
    """With a header."""
    rows = [["Requirement", "Asked", "Measured", "Margin", "Worst at", ""]]
    digits = 7 if any(isinstance(check.requirement, Dip) for check in verdict.checks) else 5
    for check in verdict.checks:
        requirement = check.requirement
        at = format_hz(check.at_hz, digits) if isinstance(requirement, Bound | CurveError) or not check.met else ""
        at = "" if isinstance(requirement, Overshoot) else at
        figures = [figure_text(figure, requirement.unit) for figure in (check.measured, check.margin)]
        rows.append([check.label, _asked(requirement), *figures, at, "ok" if check.met else "MISSED"])
    return rows


def _miss(check: Check) -> str:
    requirement = check.requirement
    if requirement.unit == "dB":
        return f"{check.label} is missed by {-check.margin:.3g} dB at {format_hz(check.at_hz, 5)}"
    if isinstance(requirement, Bound):
        return f"{check.label} is missed by {format_quantity(-check.margin, requirement.unit, 3)}"
    return f"{check.label} is {check.measured / requirement.limit - 1:+.1%} off"


def misses(verdict: Verdict) -> list[str]:
    missed = [_miss(check) for check in verdict.misses]
    return missed if verdict.stable else ["the circuit is unstable", *missed]


def checked_text(by: str) -> str:
    return "Checked by the built-in solver, NOT by ngspice." if by == "builtin" else f"Checked with {by}."


def reasons(outcome: Outcome) -> list[str]:
    """Say why the spec is missed, or why most boards will miss it."""
    if not outcome.meets_spec:
        missed = [*misses(outcome.verdict), *signal_misses(outcome.large_signal)]
        return missed or [f"the yield is under the target of {outcome.target_yield:g}%"]
    if outcome.most_fail_as_stated:
        return [f"only {outcome.share:.0%} pass within the parts' tolerances"]
    return ["most fail with ordinary real parts"] if outcome.most_fail_on_bench else []


def verdict_line(outcome: Outcome) -> str:
    why = "; ".join(reasons(outcome))
    return f"{HEADLINES[outcome.case].upper()}{why and ': '}{why}. {checked_text(outcome.checked_with)}"


def yield_text(estimate: YieldEstimate) -> str:
    digits = 1 if estimate.samples < 100_000 else 2
    share, low, high = (f"{100 * each:.{digits}f}" for each in (estimate.estimate, estimate.low, estimate.high))
    return f"Yield {share}% (95% interval {low} to {high}%, {estimate.samples:,} samples)."


def yield_line(outcome: Outcome) -> str:
    estimate, low = outcome.estimate, "LOW YIELD. " if outcome.has_low_yield or outcome.needs_trimming else ""
    if estimate is None or not outcome.verdict.meets_spec or outcome.clips:
        return ""
    if outcome.trimming:
        return f"{low}Yield {trimming_line(outcome.trimming)}; {estimate.estimate:.0%} with fixed parts."
    if not low:
        return yield_text(estimate)
    commonest = max(estimate.failures, key=lambda label: estimate.failures[label])
    advice = "Set target_yield to raise it."
    if outcome.needs_trimming:
        advice = "It needs trimming, since even the closest parts that are sold fail most boards: set trim."
    return f"{low}{yield_text(estimate)} Most boards that fail miss the {commonest}. {advice}"


def opamp_line(record: Record) -> str:
    need = record.opamp_need
    if need is None:
        return ""
    named = ", ".join(need.catalogue[:_MOST_PARTS_NAMED]) + (" and more" if need.catalogue[_MOST_PARTS_NAMED:] else "")
    parts = f"From the catalogue: {named}." if named else "No part in the catalogue will do."
    if need.least_gbw_hz is None:
        speed = "With 100 dB of gain, no gain-bandwidth is enough for these values."
    else:
        speed = f"These values need a gain-bandwidth of {format_hz(need.least_gbw_hz)} or more."
    return f"The op-amps are taken as ideal. {speed} {parts} Set opamp or opamp_gbw to correct for a slower one."


def models_line(record: Record) -> str:
    models, opamp, verdict = record.circuit.models, record.circuit.models.opamp, record.verdict
    speed = f"{format_hz(opamp.gbw_hz)}, " if opamp.gbw_hz else ""
    has_own = any(part.model for part in record.circuit.parts)
    stated = [
        has_own and "the library's own figures",
        models.inductor_q and f"inductor Q {models.inductor_q:g}",
        models.capacitor_q and f"capacitor Q {models.capacitor_q:g}",
        models.inductor_srf_hz and f"self-resonance at {format_hz(models.inductor_srf_hz)}",
        models.stray_f and f"{format_quantity(models.stray_f, 'F')} at each node",
        not opamp.is_ideal and f"{opamp.name} op-amp ({speed}{format_quantity(opamp.rout_ohm, 'Ω')})",
    ]
    if models.is_ideal and not has_own:
        return ""
    loss = (
        "" if record.circuit.opamps else f" Insertion loss {db_text(-verdict.peak_db)} to {db_text(-verdict.dip_db)}."
    )
    return f"Modelled with {', '.join(str(each) for each in stated if each)}.{loss}"


def stage_rows(record: Record) -> list[list[str]]:
    """With a header."""
    rows = [["Stage", "Form", "f0", "Q", "Gain", "Peak at each op-amp"]]
    for number, stage in enumerate(record.stages, 1):
        notch = f", notch at {format_hz(stage.null_hz)}" if stage.null_hz else ""
        real = f", real pole at {format_hz(stage.real_pole_hz)}" if stage.real_pole_hz else ""
        f0, q = format_hz(stage.f0_hz) if stage.f0_hz else "", f"{stage.q:.3g}" if stage.q else ""
        peaks = ", ".join(f"{ref} {level:+z.1f}" for ref, level in stage.peak_db.items())
        rows.append(
            [str(number), stage.form + notch + real, f0, q, f"{stage.gain_db:+z.1f} dB", peaks and f"{peaks} dB"]
        )
    return rows


def candidate_rows(candidates: Sequence[Weighed]) -> list[list[str]]:
    """With a header."""
    rows = [["Family", "Order", "Topology", "Parts", "Op-amps", "Cost", "Outcome"]]
    for each in candidates:
        figures = [str(each.parts), str(each.opamps), f"{each.cost:.1f}"]
        rows.append([each.family, str(each.order), each.topology, *figures, f"It {each.outcome}."])
    return rows


def stage_notes(record: Record) -> list[str]:
    """Which stages do not have the asked form, and why."""
    groups: dict[tuple[str, str], list[str]] = {}
    for number, stage in enumerate(record.stages, 1):
        if stage.reason:
            groups.setdefault((stage.form, stage.reason), []).append(str(number))
    return [
        f"{'Stages' if len(numbers) > 1 else 'Stage'} {', '.join(numbers)}: {form}, since {reason}."
        for (form, reason), numbers in groups.items()
    ]


def part_lines(circuit: Circuit) -> list[str]:
    """In columns, from input to output. A second part in a position names the first."""
    cells, firsts = [], dict[tuple[int, str], Part]()
    for part in circuit.parts:
        first = firsts.setdefault((part.block, part.role), part)
        joined = "" if first is part else f" {'||' if first.nodes == part.nodes else '+'} {first.ref}"
        within = ("±" if part.crystal else "") + tolerance_text(part.kind, part.value, part.tolerance)
        cells.append(f"{part.ref:3} {value_text(part.kind, part.value, 5)} {within}{joined}")
    columns = max(1, min(len(cells), WIDTH // (max(map(len, cells)) + 3)))
    cells += [""] * (-len(cells) % columns)
    return table_lines([[f"{cell} " for cell in cells[k : k + columns]] for k in range(0, len(cells), columns)])


def alignment_lines(record: Record) -> list[str]:
    if not record.trimming:
        return []
    return [*table_lines([HEADINGS, *adjustable_rows(record.trimming)]), *wrapped("", numbered_steps(record.trimming))]


def bench_summary(record: Record) -> str:
    """The bench judges the mask alone, so it has nothing good to say of a board that clips."""
    if record.outcome.clips:
        return ""
    return bench_line(record.bench, is_passive=not record.circuit.opamps, is_trimmed=bool(record.trimming))


def supply_lines(record: Record) -> list[str]:
    """For a spec that speaks of its supply or its signal. The report has them for any."""
    spec, found = record.spec, record.large_signal
    return [supply_line(found), limits_line(found)] if spec.supply or spec.signal else []


def design_summary(record: Record) -> str:
    conversion = conversion_line(record.mode_conversion)
    heading = [design_line(record), edges_line(record), models_line(record), conversion]
    on_screen = [note for place, note in enumerate(record.notes) if place not in record.details]
    blocks = [
        [
            printable(record.spec.name),
            *wrapped("", [*heading, loading_line(record.bench), mask_line(record.mask) if record.mask.derived else ""]),
        ],
        part_lines(record.circuit),
        table_lines(stage_rows(record)) if record.stages else [],
        table_lines([*requirement_rows(record.verdict), *signal_rows(record.large_signal)]),
        wrapped("", [*supply_lines(record), power_line(record)]),
        alignment_lines(record),
        [
            *wrapped("Note: ", filter(None, [*on_screen, *stage_notes(record), opamp_line(record)])),
            *wrapped("Warning: ", record.warnings),
        ],
        [
            *wrapped("", [verdict_line(record.outcome), yield_line(record.outcome), bench_summary(record)]),
            *wrapped("Tried: ", record.advice),
        ],
    ]
    return paragraphs(blocks)
