"""The LC ladder as a circuit form."""

import math
from collections.abc import Iterator
from dataclasses import replace

from synth.approximation.approximation import Approximation, DirectResponse, Ideal
from synth.approximation.custom import custom_response
from synth.approximation.families import BY_NAME
from synth.approximation.family import Shape
from synth.approximation.fit import LEAST_RIPPLE_DB, excess_selectivity, lowpass_mask, stated_ripples_db
from synth.approximation.optimal import fit as optimal
from synth.approximation.optimal.fit import is_placed, placed_responses
from synth.approximation.phase.search import Sections
from synth.approximation.target import approximate
from synth.circuit.circuit import Circuit
from synth.errors import InputError, UnrealizableError
from synth.mask.mask import Mask
from synth.notes import Note, detail
from synth.realization.ladder import bridged_t
from synth.realization.ladder.custom import realize_custom_ladder
from synth.realization.ladder.ladder import realize_ladder
from synth.realization.ladder.unlike_skirts import realize_unlike_skirts
from synth.realization.topology import (
    Offer,
    Realization,
    Terminations,
    Topology,
    mask_for,
    models_at_edge,
    most_ripple_db,
    order_for,
    terminations,
)
from synth.spec.keys import Spec

_LESS_TO_THE_PASSBAND = (0.25, 0.1, 0.0)
"""Shares of the excess selectivity, for a ladder that has a negative part with the usual half."""
_TYPED_LOAD = 0.98
"""A load typed to a few digits counts as the one that the ripple asks for."""
_MORE_ATTENUATION_DB = (*range(1, 20), *range(20, 300, 10))
_STOPBAND_FAVOURED = (
    "The excess selectivity goes to the stopband, since with less attenuation a part would be negative."
)
_EVEN_ORDER_FORMS = {
    "b": "A ladder must block at infinity, so the even order takes Saal's type b: its highest zero is moved there.",
    "c": "These terminations leave too little loss at DC, so the even order takes the modified form, Saal's type c.",
}


class Ladder(Topology):
    def offers(self, spec: Spec) -> list[Offer]:
        return [Offer("first")]

    def least_order(self, spec: Spec) -> int:
        return order_for(spec, most_ripple_db(spec))

    def textbook(self, spec: Spec, order: int, ideal: Approximation | None = None) -> Realization:
        ends, failures = terminations(spec), list[UnrealizableError]()
        for response in [ideal] if ideal else _ladder_responses(spec, order, ends):
            try:
                circuit = replace(_ladder_for(response, ends, spec.first), models=models_at_edge(spec, response))
            except UnrealizableError as failure:
                failures.append(failure)
                continue
            notes = (detail("margin", _STOPBAND_FAVOURED),) if failures and not is_placed(spec) else ()
            return Realization(response, mask_for(spec, response), circuit, notes=notes)
        raise failures[-1]

    def sections(self, spec: Spec) -> Sections:
        return bridged_t.ladder_sections(terminations(spec), makes_zeros=True)

    def notes(self, spec: Spec, ideal: Ideal, circuit: Circuit, mask: Mask) -> Iterator[Note]:
        if ideal.variant:
            yield detail("even order", _EVEN_ORDER_FORMS[ideal.variant])

    def ways_out(self, spec: Spec) -> Iterator[tuple[str, object]]:
        """Transmission zeros give a ladder a negative part where the attenuation is low."""
        if not BY_NAME[spec.family].has_zeros:
            return
        if spec.attenuation and not spec.has_mask:
            levels = (float(math.ceil(max(spec.attenuation)) + step) for step in _MORE_ATTENUATION_DB)
            if level := next((each for each in levels if self._exists(replace(spec, attenuation=(each,)))), None):
                yield "attenuation", level
        yield from (("family", family) for family in ("elliptic", "chebyshev") if family != spec.family)
        yield "topology", "state-variable"

    def _exists(self, spec: Spec) -> bool:
        try:
            self.textbook(spec, self.least_order(spec))
        except InputError:
            return False
        return True


TOPOLOGY = Ladder


def _ladder_for(response: Ideal, ends: Terminations, first: str | None) -> Circuit:
    if isinstance(response, Approximation):
        return bridged_t.with_equaliser(realize_ladder(response, ends, first), response.equaliser)
    assert isinstance(response, DirectResponse)
    if response.family == "custom":
        return realize_custom_ladder(response, ends, first)
    return realize_unlike_skirts(response, ends, first)


def _ladder_responses(spec: Spec, order: int, ends: Terminations) -> Iterator[Ideal]:
    """Yield the best fit first. A ladder with zeros needs enough attenuation, so fits with more of it follow."""
    if spec.family == "custom":
        yield custom_response(spec)
        return
    variant, ripple_db = _even_order_form(spec, order, ends)
    if is_placed(spec):
        yield from placed_responses(spec, order, variant, ripple_db, _LESS_TO_THE_PASSBAND)
        return
    yield approximate(spec, spec.family, order, variant, ripple_db)
    if spec.has_mask and BY_NAME[spec.family].has_zeros and spec.margin != "stopband":
        for share in _LESS_TO_THE_PASSBAND:
            yield approximate(spec, spec.family, order, variant, ripple_db, passband_share=share)


def _even_order_form(spec: Spec, order: int, ends: Terminations) -> tuple[str, float]:
    """Saal's type, and the most ripple. A plain even order has its full ripple at DC, where only a mismatch loses."""
    family, ripple_db = BY_NAME[spec.family], most_ripple_db(spec)
    if order % 2:
        return "", ripple_db
    plain = "b" if family.has_zeros else ""
    if not family.ripples or ends.mismatch is None:
        return plain, ripple_db
    mismatch_db = -10 * math.log10(1 - ends.mismatch**2)
    forms = [(plain, min(ripple_db, mismatch_db)), ("c", ripple_db)]
    if mismatch_db >= _TYPED_LOAD * min(ripple_db, *stated_ripples_db(spec)):
        return forms[0]
    if not spec.has_mask or mismatch_db < LEAST_RIPPLE_DB:
        return forms[1]
    if is_placed(spec):
        return max(forms, key=lambda form: optimal.most_excess(optimal.stepped_mask(spec, form[1]), order, form[0]))
    return max(forms, key=lambda form: excess_selectivity(Shape(family, order, form[0]), lowpass_mask(spec, form[1])))
