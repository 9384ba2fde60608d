"""A planned cascade in the forms that a spec restricts it to: with equal parts, or for a balanced line."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from synth.circuit.circuit import GROUND, Circuit
from synth.errors import UnrealizableError
from synth.realization.cascade import dual_amplifier, first_order, multiple_feedback, sallen_key, tow_thomas
from synth.realization.cascade.cascade import FOR_GAIN, Cascade, Section, taking_source, without_buffer
from synth.realization.cascade.forms import FORMS, SECTION_FORMS
from synth.realization.cascade.levels import amplifiers
from synth.realization.cascade.stage import DAMPER, Form, Stage

KINDS = {"capacitors": "C", "resistors": "R"}

_STAND_INS = {
    "lowpass": (sallen_key.LOWPASS, sallen_key.EQUAL_C_LOWPASS),
    "highpass": (sallen_key.HIGHPASS, sallen_key.EQUAL_R_HIGHPASS),
    "bandpass": (multiple_feedback.BANDPASS, dual_amplifier.BANDPASS),
}
_FIRST_ORDER = {"lowpass": (first_order.LOWPASS,), "highpass": (first_order.HIGHPASS,)}
_SKEWS = (1.0, 2.0)
"""At these, the resistors of a Sallen-Key low-pass, and of a unity-gain MFB one, are equal."""
_INVERTING_FIRST_ORDER = {
    "lowpass": first_order.INVERTING_LOWPASS,
    "highpass": first_order.INVERTING_HIGHPASS,
    "flat": first_order.INVERTING_AMPLIFIER,
}
_INVERTING_SECOND_ORDER = SECTION_FORMS["mfb"].second_order
_WHAT_WORKS = (
    "A balanced cascade makes a low-pass, high-pass or band-pass with no transmission zeros, such as family "
    "chebyshev. Topology ladder makes every band and family balanced."
)


def with_equal(cascade: Cascade, equal: str, slack: float) -> Cascade:
    """Gain that a stage cannot have with equal parts passes to the next, and last to an amplifier."""
    sections, owed = [], 1.0
    for section in without_buffer(cascade).sections:
        wanted = section.stage.gain * owed
        if section.stage.kind == "flat":
            owed = wanted
            continue
        if not (found := next(_ways(section, wanted, equal, cascade.skew), None)):
            raise UnrealizableError(
                "equal", f"no form of this filter's {section.stage.kind} stage has equal {equal}", "Leave equal out."
            )
        sections.append(found)
        owed = wanted / found.stage.gain
    if owed < 1 / slack - 1e-9:
        gain = f"with equal {equal} these stages have {-20 * math.log10(owed):.3g} dB too much gain"
        raise UnrealizableError("equal", gain, "Raise gain by that much, or leave equal out.")
    if owed > slack + 1e-9:
        flat = amplifiers(owed, sections[-1].stage.omega, math.inf)
        sections += [Section(stage, first_order.AMPLIFIER, FOR_GAIN) for stage in flat]
    return taking_source(replace(cascade, sections=tuple(sections)))


def tied_parts(circuit: Circuit, equal: str) -> list[list[str]]:
    """Group the references that share a value, stage by stage. Where positions hold pairs, a stage has two groups."""
    groups = defaultdict(list)
    for part in circuit.own_parts:
        form = replace(FORMS[circuit.blocks[part.block].form], tied=KINDS[equal])
        if _is_tied(part.role, form):
            groups[part.block, f"{part.value:.6g}"].append(part.ref)
    return [refs for refs in groups.values() if len(refs) > 1]


def _is_tied(role: str, form: Form) -> bool:
    return role[0] == form.tied and role not in (*form.ratio_roles, DAMPER)


def _ways(section: Section, wanted: float, equal: str, skew: float) -> Iterator[Section]:
    """The planned form first; in each form, the wanted gain first."""
    planned, own = section.stage, section.form
    others: tuple[Form, ...] = ()
    if own.opamps and not planned.real:
        biquads = (tow_thomas.BIQUAD, tow_thomas.EQUAL_R_BIQUAD)
        others = (*_STAND_INS.get(planned.kind, ()), *biquads) if planned.q else _FIRST_ORDER.get(planned.kind, ())
    gains = [1.0 if math.isclose(wanted, 1) else wanted, 1.0, *([planned.null**-2] if planned.null else [])]
    for form in sorted((own, *others), key=lambda form: form.name != own.name):
        reason = section.reason if form.name == own.name else f"the {own.title} cannot have equal {equal} here"
        for stage in (replace(planned, gain=gain) for gain in gains):
            is_able = (stage.q or 0) <= form.most_q and stage.gain <= max(form.most_gain(stage), planned.gain)
            for tied in (_at_skew(form, each, KINDS[equal]) for each in (skew, *_SKEWS)):
                if is_able and (form.opamps or stage.gain <= 1) and tied.values(stage, 1.0):
                    yield Section(stage, tied, reason)


def _at_skew(form: Form, skew: float, kind: str) -> Form:
    """The form with that kind tied. It makes no stage for which they would differ."""

    def values(stage: Stage, _: float) -> dict[str, float] | None:
        found = form.values(stage, skew) or {}
        own = [value for role, value in found.items() if _is_tied(role, tied)]
        return found if found and all(math.isclose(value, own[0]) for value in own) else None

    tied = replace(form, values=values, tied=kind, bears_source=form.bears_source or kind == "R")
    return tied


def can_be_mirrored(form: Form) -> bool:
    return len(form.opamps) <= 1 and all(plus == GROUND for plus, _, _ in form.opamps)


def inverting(cascade: Cascade) -> Cascade:
    """With every section in a form that can be mirrored. Raises UnrealizableError where a stage has none."""
    # A changed first section may need a buffer, which must invert too.
    changed = taking_source(replace(cascade, sections=tuple(map(_inverting, cascade.sections))))
    return replace(changed, sections=tuple(map(_inverting, changed.sections)))


def _inverting(section: Section) -> Section:
    stage = section.stage
    if can_be_mirrored(section.form):
        return section
    form = (_INVERTING_FIRST_ORDER if stage.q is None else _INVERTING_SECOND_ORDER).get(stage.kind)
    if stage.real:
        raise UnrealizableError("balanced", f"a {section.form.title} has no balanced form", "Allow more amplifiers.")
    if form is None:
        raise UnrealizableError("balanced", f"a fully differential amplifier makes no {stage.kind} stage", _WHAT_WORKS)
    if (stage.q or 0) > form.most_q:
        reason = f"a stage needs Q = {stage.q:.3g}, and the limit of a balanced {form.title} is {form.most_q:g}"
        raise UnrealizableError("balanced", reason, "Ease the mask, or choose topology ladder or coupled-resonator.")
    return Section(stage, form, section.reason if stage.kind == "flat" else "")
