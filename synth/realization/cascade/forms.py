"""Which forms make which stage. A new section is one file and one entry here."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

from synth.realization.cascade import (
    allpass,
    dual_amplifier,
    first_order,
    multiple_feedback,
    notches,
    sallen_key,
    shelving,
    third_order,
)
from synth.realization.cascade.stage import Form, Stage
from synth.realization.cascade.tow_thomas import BIQUAD

ByKind = Mapping[str, Form]
"""By the kind of stage that each makes."""

_FOLLOWING = {"lowpass": first_order.LOWPASS, "highpass": first_order.HIGHPASS, "flat": first_order.AMPLIFIER}
_INVERTING = {"lowpass": first_order.INVERTING_LOWPASS, "highpass": first_order.INVERTING_HIGHPASS}
_SHELVES = {"low shelf": [shelving.LOW, shelving.INVERTING_LOW], "high shelf": [shelving.HIGH, shelving.INVERTING_HIGH]}
"""In any topology. The non-inverting form comes first, since it loads nothing and is the quieter."""
_OTHERS = (
    first_order.INVERTING_AMPLIFIER,
    first_order.INVERTING_BANDPASS,
    dual_amplifier.BANDPASS,
    allpass.FIRST_ORDER,
    allpass.SECOND_ORDER,
)
_OF_VARIANTS = (
    notches.BAINTER,
    notches.FLEISCHER_TOW,
    notches.TWIN_T,
    *third_order.FORMS.values(),
    *first_order.PLAIN.values(),
)


@dataclass(frozen=True)
class SectionForms:
    """What one active topology builds its stages from."""

    second_order: ByKind
    first_order: tuple[ByKind, ...] = (_INVERTING, _FOLLOWING)
    """The preferred first."""
    falls_back: bool = True
    """Whether a stage that it cannot make well may take another topology's form."""
    splits_bandpass: bool = False
    """Its band-pass section is far more sensitive than a high-pass and a low-pass on the same poles."""
    gain_costs_parts: bool = False
    """Any gain but unity needs a divider or gain resistors."""


SECTION_FORMS = {
    "sallen-key": SectionForms(
        {"lowpass": sallen_key.LOWPASS, "highpass": sallen_key.HIGHPASS, "bandpass": sallen_key.BANDPASS},
        first_order=(_FOLLOWING,),
        splits_bandpass=True,
        gain_costs_parts=True,
    ),
    "mfb": SectionForms(
        {
            "lowpass": multiple_feedback.LOWPASS,
            "highpass": multiple_feedback.HIGHPASS,
            "bandpass": multiple_feedback.BANDPASS,
        }
    ),
    "state-variable": SectionForms(
        dict.fromkeys(("lowpass", "highpass", "bandpass", "notch", "general"), BIQUAD), falls_back=False
    ),
}
"""By topology, in the order in which they are fallen back on."""

FORMS: dict[str, Form] = {
    form.name: form
    for table in (_FOLLOWING, _INVERTING, *(each.second_order for each in SECTION_FORMS.values()))
    for form in table.values()
} | {form.name: form for form in (*_OTHERS, *_OF_VARIANTS, *itertools.chain(*_SHELVES.values()))}
"""By the name that a Block holds."""


def forms_for(stage: Stage, topology: str, *, fewest_parts: bool = False) -> tuple[list[Form], str]:
    """The forms that make this stage well, the asked one first; and if that is not among them, why."""
    own = SECTION_FORMS[topology]
    if stage.kind in _SHELVES:
        return _SHELVES[stage.kind], ""
    if stage.kind == "allpass":
        single = allpass.FIRST_ORDER if stage.q is None else allpass.SECOND_ORDER
        if (stage.q or 0) <= single.most_q:
            return [single], ""
        return [BIQUAD], f"Q = {stage.q:.3g} is too sensitive as a {single.title}, whose limit is {single.most_q:g}"
    if stage.q is None:
        return [table[stage.kind] for table in own.first_order if stage.kind in table], ""
    tables = [own.second_order]
    if own.falls_back:
        tables += [other.second_order for other in SECTION_FORMS.values() if other is not own]
    able = [table[stage.kind] for table in tables if stage.kind in table]
    asked = own.second_order.get(stage.kind)
    reason = ""
    if asked is None:
        reason = f"{topology} sections make no {'notch' if stage.null else 'zeros off the axis'}"
    elif stage.q > asked.most_q:
        reason = f"Q = {stage.q:.3g} is too sensitive as a {asked.title}, whose limit is {asked.most_q:g}"
    forms = [form for form in able if stage.q <= form.most_q]
    if fewest_parts and stage.kind == "bandpass":
        if stage.q <= first_order.REAL_POLES_Q:
            return [first_order.INVERTING_BANDPASS, *forms], "two real poles need only one op-amp"
        if forms[0] is sallen_key.BANDPASS:
            return forms[1:], f"a {forms[0].title} has two more parts and is more sensitive"
    return forms, reason
