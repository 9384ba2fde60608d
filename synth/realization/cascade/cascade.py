"""A cascade of op-amp sections: a form and an impedance level for each stage, then the wiring."""

import math
from dataclasses import dataclass, replace
from typing import Any

from synth.approximation.approximation import OneWay
from synth.circuit.circuit import GROUND, Block, Circuit, OpAmp, Part, Port
from synth.circuit.grades import ACTIVE_RANGE
from synth.circuit.rewiring import numbered
from synth.realization.cascade.allpass import own_gain
from synth.realization.cascade.first_order import AMPLIFIER, INVERTING_BANDPASS
from synth.realization.cascade.forms import SECTION_FORMS, forms_for
from synth.realization.cascade.impedance import (
    RANGE_MARGIN,
    USUAL_OHM,
    Limits,
    at_level,
    practical_level,
    textbook_level,
)
from synth.realization.cascade.levels import amplifiers, gather_gain, share_gain
from synth.realization.cascade.pairing import split_into_stages
from synth.realization.cascade.stage import DAMPER, SLIGHT_SHARE, Form, Stage, Values

_GAIN_ALLOWANCE = 1.1
"""A gain this little over a form's limit is not worth a change of form."""
_MOST_MADE_UP = 10 ** (6.1 / 20)
"""The loss of all-pass stages that the stages before them make up for. More would cost too much headroom."""
FOR_GAIN = "the filter stages cannot supply this much gain well"


@dataclass(frozen=True)
class Section:
    stage: Stage
    form: Form
    reason: str = ""
    """Why the form is not the asked one."""
    least_level: float = 0.0
    wanted_level: float = 0.0
    """Impedance levels: one that loading needs, and one that is taken where it costs nothing."""
    damping_ohm: float = 0.0


@dataclass(frozen=True)
class Cascade:
    sections: tuple[Section, ...]
    source_ohm: float = 0.0
    load_ohm: float | None = None
    skew: float = 1.0
    limits: Limits | None = None
    """None for a textbook design, whose resistors lie around 10 kΩ."""

    def changed(self, index: int, **changes: Any) -> "Cascade":
        """With these fields of one section changed."""
        sections = (replace(each, **changes) if k == index else each for k, each in enumerate(self.sections))
        return replace(self, sections=tuple(sections))

    def values(self, index: int) -> Values:
        section = self.sections[index]
        values = section_values(section, self.skew, 0.0 if index else self.source_ohm, self.limits)
        assert values is not None
        return _into_load(values, self.load_ohm) if self.load_ohm and not section.form.opamps else values

    @property
    def opamp_count(self) -> int:
        return sum(len(section.form.opamps) for section in self.sections)

    def level(self, index: int) -> float:
        """A section's impedance level, in ohms. One with no capacitor has the usual."""
        stage, values = self.sections[index].stage, self.values(index)
        normal = self.sections[index].form.values(stage, self.skew) or {}
        return next((normal[role] / (stage.omega * values[role]) for role in normal if role[0] == "C"), USUAL_OHM)

    def strains_opamp(self, index: int) -> bool:
        """Whether a section has a smaller capacitor or a larger resistor than its op-amp allows."""
        return self.limits is not None and any(
            value < self.limits.least_f if role[0] == "C" else value > self.limits.most_ohm
            for role, value in self.values(index).items()
        )


def plan_cascade(
    response: OneWay,
    topology: str,
    *,
    gain_db: float = 0.0,
    source_ohm: float = 0.0,
    load_ohm: float | None = None,
    skew: float = 1.0,
    most_stage_gain: float = math.inf,
    gain_slack_db: float = 0.0,
    limits: Limits | None = None,
    fewest_parts: bool = False,
) -> Cascade:
    """`gain_db` is the insertion gain at the response's reference frequency.

    For `fewest_parts`, a band-pass stage may take a simpler form, and the stages' levels may be less even.
    """
    stages = split_into_stages(
        response, SECTION_FORMS[topology], resistive_first=limits is not None, fewest_parts=fewest_parts
    )
    gain = 10 ** (gain_db / 20) / (1 + (source_ohm / load_ohm if load_ohm else 0))
    reference = 2 * math.pi * response.reference_hz
    delaying = [replace(stage, gain=own_gain(stage)) for stage in stages if stage.kind == "allpass"]
    stages = stages[: len(stages) - len(delaying)]
    loss = 1 / math.prod(stage.gain for stage in delaying)
    early = loss if loss <= _MOST_MADE_UP else 1.0
    usual = [forms_for(stage, topology, fewest_parts=fewest_parts)[0][0] for stage in stages]
    slack = 10 ** (gain_slack_db / 20)
    late = loss / early
    if not stages:
        late = loss * gain
    else:
        stages = share_gain(stages, usual, reference, gain * early, most_gain=most_stage_gain, slack=slack)
        if fewest_parts:
            stages = gather_gain(stages, usual, most_gain=most_stage_gain, slack=slack)
    if delaying:
        late *= math.prod(stage.gain for stage in stages[len(usual) :])
        stages = [*stages[: len(usual)], *delaying, *amplifiers(late, delaying[-1].omega, most_stage_gain)]
    sections = tuple(_section(stage, topology, skew, fewest_parts) for stage in stages)
    return taking_source(Cascade(sections, source_ohm, load_ohm, skew, limits))


def buffered(cascade: Cascade, reason: str) -> Cascade:
    follower = Section(Stage("flat", cascade.sections[0].stage.omega), AMPLIFIER, reason)
    return replace(cascade, sections=(follower, *cascade.sections))


def without_buffer(cascade: Cascade) -> Cascade:
    first = cascade.sections[0].stage
    return replace(cascade, sections=cascade.sections[1:]) if first.kind == "flat" and first.gain == 1 else cascade


def with_form(cascade: Cascade, index: int, form: Form, reason: str) -> Cascade:
    """With one section in another form. Gain that this cannot supply goes to an amplifier at the end."""
    stage, last = cascade.sections[index].stage, cascade.sections[-1].stage
    gain = min(stage.gain, form.most_gain(stage))
    sections = [*cascade.sections]
    sections[index] = Section(replace(stage, gain=gain), form, reason)
    if gain < stage.gain:
        rest = stage.gain / gain * (sections.pop().stage.gain if last.kind == "flat" else 1.0)
        sections.append(Section(Stage("flat", last.omega, gain=rest), AMPLIFIER, FOR_GAIN))
    return taking_source(replace(cascade, sections=tuple(sections)))


def taking_source(cascade: Cascade) -> Cascade:
    if section_values(cascade.sections[0], cascade.skew, cascade.source_ohm, cascade.limits) is None:
        return buffered(cascade, "the next stage cannot take the source's resistance into its own")
    return cascade


def _section(stage: Stage, topology: str, skew: float, fewest_parts: bool) -> Section:
    """In the first form that keeps its values in range, or else in the first that works."""
    forms, reason = forms_for(stage, topology, fewest_parts=fewest_parts)
    if stage.kind == "flat":
        return Section(stage, AMPLIFIER, FOR_GAIN)
    able = [(form, values) for form in forms if (values := section_values(Section(stage, form), skew))]
    in_range = [
        form
        for form, values in able
        if _count_out_of_range(values) == 0 and stage.gain <= form.most_gain(stage) * _GAIN_ALLOWANCE
    ]
    form = in_range[0] if in_range else able[0][0]
    if form is not forms[0] and forms[0] is INVERTING_BANDPASS:
        return _section(stage, topology, skew, fewest_parts=False)
    if form is not forms[0] and not reason:
        trouble = "would need values out of range" if able[0][0] is forms[0] else "cannot have this gain"
        reason = f"a {forms[0].title} {trouble}"
    return Section(stage, form, reason)


def _count_out_of_range(values: Values) -> int:
    return sum(not ACTIVE_RANGE[role[0]][0] <= value <= ACTIVE_RANGE[role[0]][1] for role, value in values.items())


def section_values(
    section: Section, skew: float, source_ohm: float = 0.0, limits: Limits | None = None
) -> Values | None:
    """In ohms and farads. A source resistance is taken out of the input resistor, or made slight; or else None."""
    form, omega = section.form, section.stage.omega
    normal = form.values(section.stage, skew)
    if normal is None:
        return None
    ratios = {role: value for role, value in normal.items() if role in form.ratio_roles}
    timing = {role: value / omega if role[0] == "C" else value for role, value in normal.items() if role not in ratios}
    level = (
        practical_level(timing, limits, section.least_level, section.wanted_level) if limits else textbook_level(timing)
    )
    others = at_level(ratios, textbook_level(ratios, limits.ratio_ohm if limits else USUAL_OHM))
    if section.damping_ohm:
        others[DAMPER] = section.damping_ohm
    inputs = [role for role in normal if "in" in form.wiring[role]]
    if not (form.opamps or inputs):
        inputs = ["C1"]  # Behind a role that is a wire.
    if not (source_ohm and inputs):
        return at_level(timing, level) | others
    if len(inputs) == 1 and inputs[0][0] == "R" and form.tied != "R":
        # The source's own tolerance is unknown, so it may be a third of the resistance at most.
        least_level = (3 * source_ohm + RANGE_MARGIN * ACTIVE_RANGE["R"][0]) / timing[inputs[0]]
        values = at_level(timing, max(level, least_level))
        values[inputs[0]] -= source_ohm
    elif form.bears_source:
        least_level = source_ohm / SLIGHT_SHARE / min(value for role, value in timing.items() if role[0] == "R")
        values = at_level(timing, max(level, least_level))
        if any(source_ohm > SLIGHT_SHARE * others[role] for role in inputs if role in others):
            return None
    else:
        return None
    fits = _count_out_of_range(values) <= _count_out_of_range(at_level(timing, level))
    return values | others if fits else None


def _into_load(values: Values, load_ohm: float) -> Values:
    """A plain RC at a level that the load hardly damps, with its pole put back where it belongs."""
    values = at_level(values, min(1.0, SLIGHT_SHARE * load_ohm / values["R1"]))
    return values | {"R1": 1 / (1 / values["R1"] - 1 / load_ohm)}


def wire_cascade(cascade: Cascade) -> Circuit:
    parts: list[Part] = []
    opamps: list[OpAmp] = []
    blocks: list[Block] = []
    for block, section in enumerate(cascade.sections):
        form, values = section.form, cascade.values(block)
        wiring = dict(form.wiring)
        if DAMPER in values:
            at_input = [role for role, nodes in wiring.items() if nodes[0] == "in"]
            damped = [form.damped_role] if form.damped_role in at_input else at_input
            wiring = {DAMPER: ("in", "damped"), **wiring, **{role: ("damped", wiring[role][1]) for role in damped}}
        local = {node for nodes in (*wiring.values(), *form.opamps) for node in nodes}
        names = {node: f"{block}.{node}" for node in local} | {"in": f"{block - 1}.out", GROUND: GROUND}
        for role in form.wire_if_absent:
            if role in form.wiring and role not in values:
                names[form.wiring[role][1]] = names[form.wiring[role][0]]
        pins = {f"U{k}": nodes for k, nodes in enumerate(form.opamps, 1)}
        for role in form.numbering(values) or [*wiring, *pins]:
            if role in pins:
                plus, minus, out = pins[role]
                opamps.append(OpAmp("", (names[plus], names[minus], names[out]), block, role))
            elif role in values:
                a, b = wiring[role]
                parts.append(Part("", role[0], values[role], (names[a], names[b]), block=block, role=role))
        blocks.append(Block(form.name, names["in"], names["out"], section.reason))
    source = Port(blocks[0].input_node, ohm=cascade.source_ohm or None)
    load = Port(blocks[-1].output_node, ohm=cascade.load_ohm)
    return numbered(Circuit(tuple(parts), tuple(opamps), tuple(blocks), input=source, outputs=(load,)))
