"""Other ways to build a planned cascade: with fewer op-amps, or with other notches."""

import math
from dataclasses import dataclass, replace

from synth.realization.cascade import first_order, notches, third_order
from synth.realization.cascade.cascade import Cascade, Section, section_values, taking_source, without_buffer
from synth.realization.cascade.stage import SLIGHT_SHARE, Form, Stage

_LEAST_PLAIN_OHM = 1.2e3
"""A plain RC of less would load whatever drives it."""


@dataclass(frozen=True)
class Variant:
    """The default changes nothing."""

    notch: Form | None = None
    """The form for each notch that it can make well. The rest are then Fleischer-Tow."""
    joined: bool = False
    """A real pole shares the op-amp of a pair."""
    plain_output: bool = False
    """A real pole is an RC at the output, with no op-amp."""
    unbuffered: bool = False
    """The first stage's level is raised until the source is slight, in place of a buffer."""


def varied(cascade: Cascade, variant: Variant, slack: float) -> Cascade | None:
    """None if a change that the variant asks for has no place here. A gain error under the factor `slack` may stand."""
    if variant == Variant():
        return cascade
    other: Cascade | None = without_buffer(cascade)
    if other and variant.plain_output:
        other = _with_plain_output(other, slack)
    if other and variant.joined:
        other = _joined(other)
    if other and variant.notch:
        other = _with_notches(other, variant.notch, slack)
    if other and variant.unbuffered:
        if taking_source(other) == other:
            return None
        other = other.changed(0, form=replace(other.sections[0].form, bears_source=True))
    return other and taking_source(other)


def _makes(form: Form, stage: Stage, skew: float) -> bool:
    return (stage.q or 0) <= form.most_q and section_values(Section(stage, form), skew) is not None


def _real_poles(cascade: Cascade) -> list[Section]:
    plain = (each for each in cascade.sections if each.stage.kind in first_order.PLAIN and each.form.opamps)
    return [each for each in plain if each.stage.q is None]


def _joined(cascade: Cascade) -> Cascade | None:
    """Each real pole goes to the pair of its kind with the lowest Q, which it makes the least more sensitive."""
    sections = list(cascade.sections)
    for single in _real_poles(cascade):
        pairs = [each for each in sections if each.form.name in third_order.FORMS]
        for pair in sorted(pairs, key=lambda each: each.stage.q or 0):
            form = third_order.FORMS[pair.form.name]
            stage = replace(
                pair.stage, real=single.stage.omega / pair.stage.omega, gain=_tidy(pair.stage.gain * single.stage.gain)
            )
            if stage.kind == single.stage.kind and _makes(form, stage, cascade.skew):
                sections[sections.index(pair)] = replace(pair, stage=stage, form=form)
                sections.remove(single)
                break
    return replace(cascade, sections=tuple(sections)) if len(sections) < len(cascade.sections) else None


def _with_plain_output(cascade: Cascade, slack: float) -> Cascade | None:
    """The first stage that is left takes over the real pole's gain."""
    singles = _real_poles(cascade)
    if not singles or SLIGHT_SHARE * (cascade.load_ohm or math.inf) < _LEAST_PLAIN_OHM:
        return None
    single, rest = singles[-1], list(cascade.sections)
    rest.remove(single)
    gain = min(single.stage.gain, 1.0) if not rest else 1.0
    if rest:
        rest[0] = replace(rest[0], stage=replace(rest[0].stage, gain=_tidy(rest[0].stage.gain * single.stage.gain)))
        if rest[0].stage.gain < rest[0].form.least_gain(rest[0].stage):
            return None
        if not _makes(rest[0].form, rest[0].stage, cascade.skew):
            return None
    elif single.stage.gain > slack:
        return None
    plain = Section(replace(single.stage, gain=gain), first_order.PLAIN[single.stage.kind])
    return replace(cascade, sections=(*rest, plain))


def _with_notches(cascade: Cascade, form: Form, slack: float) -> Cascade | None:
    """A form that cannot attenuate has each stage at its least gain, and what is left in one of them."""
    stages = {k: each.stage for k, each in enumerate(cascade.sections) if each.stage.kind == "notch"}
    if not stages:
        return None
    choices = [stages]
    if form is not notches.FLEISCHER_TOW:
        least = {k: replace(stage, gain=form.least_gain(stage)) for k, stage in stages.items()}
        left = math.prod(stages[k].gain / least[k].gain for k in stages)
        if 1 / slack <= _tidy(left) <= slack:
            choices.insert(0, least)
        elif left > 1:
            choices[:0] = [least | {k: replace(least[k], gain=least[k].gain * left)} for k in reversed(stages)]
    best = max(choices, key=lambda choice: sum(_makes(form, stage, cascade.skew) for stage in choice.values()))
    forms = {k: form if _makes(form, stage, cascade.skew) else notches.FLEISCHER_TOW for k, stage in best.items()}
    for k, stage in best.items():
        cascade = cascade.changed(k, stage=stage, form=forms[k], reason="")
    # A twin-T whose poles lie below its notch has capacitors alone from its input to ground, so another goes first.
    leaders = [k for k, stage in best.items() if forms[k] is notches.TWIN_T and stage.null < 1]
    if leaders and forms.get(0) is notches.TWIN_T and best[0].null > 1:
        sections = list(cascade.sections)
        cascade = replace(cascade, sections=(sections.pop(leaders[0]), *sections))
    return cascade if form in forms.values() else None


def _tidy(gain: float) -> float:
    return 1.0 if math.isclose(gain, 1, rel_tol=1e-6) else gain


NOTCHES = (notches.FLEISCHER_TOW, notches.BAINTER, notches.TWIN_T)
"""Those with a resistive input, the least sensitive to a high Q first."""
