"""The sections that a fully differential amplifier can make: those whose op-amp has its plus input grounded."""

from dataclasses import replace

from synth.circuit.circuit import GROUND
from synth.errors import UnrealizableError
from synth.realization.cascade import first_order, multiple_feedback
from synth.realization.cascade.cascade import Cascade, Section, taking_source
from synth.realization.cascade.stage import Form

_FIRST_ORDER = {
    "lowpass": first_order.INVERTING_LOWPASS,
    "highpass": first_order.INVERTING_HIGHPASS,
    "flat": first_order.INVERTING_AMPLIFIER,
}
_SECOND_ORDER = {
    "lowpass": multiple_feedback.LOWPASS,
    "highpass": multiple_feedback.HIGHPASS,
    "bandpass": multiple_feedback.BANDPASS,
}
_WHAT_WORKS = (
    "A balanced cascade makes a low-pass, high-pass or band-pass with no transmission zeros, such as family "
    "chebyshev. Topology ladder makes every band and family balanced."
)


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
    form = (_FIRST_ORDER if stage.q is None else _SECOND_ORDER).get(stage.kind)
    if stage.real:
        raise UnrealizableError("balanced", f"a {section.form.title} has no balanced form", "Allow more amplifiers.")
    if form is None:
        raise UnrealizableError("balanced", f"a fully differential amplifier makes no {stage.kind} stage", _WHAT_WORKS)
    if (stage.q or 0) > form.most_q:
        reason = f"a stage needs Q = {stage.q:.3g}, and the limit of a balanced {form.title} is {form.most_q:g}"
        raise UnrealizableError("balanced", reason, "Ease the mask, or choose topology ladder or coupled-resonator.")
    return Section(stage, form, section.reason if stage.kind == "flat" else "")
