"""The responses for a spec that limits delay variation or overshoot."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from synth.analysis.sweep import judge_function
from synth.approximation.approximation import Approximation
from synth.approximation.phase.goal import Goal, goal_of
from synth.approximation.phase.placing import Placed
from synth.approximation.phase.search import MOST_ALLPASS, MOST_ORDER, Sections, kept_responses, moved_responses
from synth.errors import InputError
from synth.mask.layout import stated_mask
from synth.notes import Note, counted
from synth.pipeline.problem import is_textbook
from synth.realization.topology import most_ripple_db, topology_named
from synth.spec.keys import MAX_ORDER, Spec
from synth.spec.units import either, format_quantity

_LEAST_MARGIN = 0.03
"""As a share of each limit. It covers what lies between the optimiser's points."""
_MARGINS_FOR_PARTS = (0.15, 0.4, 0.6)
"""Real parts get a response for each of these margins, and the ranking weighs their yields."""
_MORE_ORDERS, _RIPPLE_CUTS = 4, (1, 3, 10, 30)
"""How far a named family's order is raised, and by what its ripple is divided."""

Shaped = tuple[Approximation, Note]


def with_moved_poles(spec: Spec, equalised: bool | None) -> list[Shaped]:
    """Find responses whose roots are all free. `equalised` asks for those with an equaliser, or those without."""
    sections = _sections(spec, equalisers=equalised is not False)
    goal = _within(sections, goal_of(spec, stated_mask(spec, active=False), most_ripple_db(spec)))
    return _for_each_margin(spec, moved_responses(goal, sections, spec.order, _margins(spec)[0]), equalised)


def with_family_kept(spec: Spec, equalised: bool | None) -> list[Shaped]:
    """Find responses that keep their family's shape, with more order, less ripple or an equaliser."""
    if not (filters := list(_same_family(spec))):
        return []
    mask = topology_named(spec.topology).textbook(spec, filters[0].order, filters[0]).mask
    # An equaliser would add to a delay that is stated.
    sections = _sections(spec, equalisers=equalised is not False and not spec.delay)
    goal = _within(sections, goal_of(spec, mask, transform=filters[0].transform))
    return _for_each_margin(spec, kept_responses(goal, sections, filters), equalised)


def _same_family(spec: Spec) -> Iterator[Approximation]:
    """Yield the family's responses at the least order and above, each with the spec's ripple and with less."""
    topology = topology_named(spec.topology)
    least = topology.least_order(spec)
    for order in range(least, (least if spec.order else min(least + _MORE_ORDERS, MAX_ORDER)) + 1):
        for cut in _RIPPLE_CUTS if spec.has_mask and spec.ripple else (1,):
            flatter = replace(spec, ripple=tuple(each / cut for each in spec.ripple))
            with suppress(InputError):
                if cut == 1 or topology.least_order(replace(flatter, order=None)) <= order:
                    ideal = topology.textbook(flatter, order).ideal
                    if isinstance(ideal, Approximation):
                        yield ideal


def _for_each_margin(spec: Spec, responses: Iterable[Placed], equalised: bool | None) -> list[Shaped]:
    """Take the first that can be built with each margin; or, if none has the least, the best that meets the spec."""
    wanted, found, narrow = list(_margins(spec)), list[Shaped](), list[Placed]()
    for placed in (each for each in responses if each.structure.allpass or not equalised):
        if _LEAST_MARGIN <= placed.margin < wanted[0]:
            narrow.append(placed)
        elif placed.margin >= wanted[0] and (shaped := _buildable(spec, placed)):
            found.append(shaped)
            if not (wanted := [margin for margin in wanted if margin > placed.margin]):
                break
    for placed in sorted(narrow, key=lambda each: -each.margin):
        if not found and (shaped := _buildable(spec, placed)):
            found.append(shaped)
    return found


def _buildable(spec: Spec, placed: Placed) -> Shaped | None:
    """Return None if a part would be negative, or if the response misses the mask between the optimiser's points."""
    ideal, size = placed.approximation(), placed.structure
    try:
        mask = topology_named(spec.topology).textbook(spec, ideal.order, ideal).mask
    except InputError:
        return None
    misses = () if placed.kept else judge_function(ideal.transfer_function, mask).misses
    if any(check.key in ("ripple", "attenuation", "reject", "delay_variation") for check in misses):
        return None
    if placed.kept:
        text = f"Order {size.order} and the passband's ripple are chosen for {_limits(spec)} too. "
        text += "The family keeps its shape."
    else:
        zeros = f" and {counted(size.nulls, 'transmission zero')}" if size.nulls else ""
        text = f"Family optimal: {counted(size.order, 'pole')}{zeros} are placed for the mask and for {_limits(spec)}."
    if size.allpass:
        sections = counted((size.allpass + 1) // 2, "all-pass section")
        text += f" An equaliser of {sections}, with {counted(size.allpass, 'pole')}, levels the delay."
    return ideal, Note("phase", text)


def _margins(spec: Spec) -> tuple[float, ...]:
    return (_LEAST_MARGIN,) if is_textbook(spec) else _MARGINS_FOR_PARTS


def _within(sections: Sections, goal: Goal) -> Goal:
    return replace(goal, peaks_at_dc=sections.peaks_at_dc, least_allpass_q=sections.least_allpass_q)


def _sections(spec: Spec, *, equalisers: bool) -> Sections:
    sections = topology_named(spec.topology).sections(spec)
    assert sections
    if spec.band in ("bandpass", "bandstop"):
        sections = replace(sections, pole=2 * sections.pole, null=sections.null and 2 * sections.null)
    if spec.band != "lowpass":
        sections = replace(sections, allpass=(None, sections.allpass[1]))
    return sections if equalisers else replace(sections, allpass=(None, None))


def _limits(spec: Spec) -> str:
    return " and ".join(key for key in ("delay_variation", "overshoot") if getattr(spec, key) is not None)


def falls_short(spec: Spec, *, poles_are_free: bool) -> Note:
    """Say why a plain response is built, though it misses the limit."""
    limits = _limits(spec)
    if poles_are_free:
        return Note("phase", f"No poles were found at this order that meet {limits} within the mask. Leave order out.")
    tried = "at this order" if spec.order else "at a higher order or with less ripple"
    return Note(
        "phase",
        f"This family's ideal response misses {limits}, even {tried}: its shape sets how it rings. "
        "With a passband and a stopband, family = optimal moves the poles for it.",
    )


def out_of_reach(spec: Spec) -> InputError:
    tried = f"no response that was tried, up to order {MOST_ORDER}"
    if spec.delay_variation is None:
        return InputError(
            f"overshoot: {tried}, keeps to {spec.overshoot:g}% within this mask. "
            "Allow more ripple, or move the stopband away."
        )
    ways = ["Allow more", "move the stopband away", "ask for less attenuation", "narrow delay_band"]
    if not spec.is_active:
        ways.append("take an active topology, whose equalisers can do more")
    limit = format_quantity(spec.delay_variation, "s", 3)
    beside = "" if spec.overshoot is None else " and the limit on overshoot"
    return InputError(
        f"delay_variation: {tried} and {MOST_ALLPASS} all-pass poles, keeps to {limit} within this mask{beside}. "
        f"{either(ways)}."
    )
