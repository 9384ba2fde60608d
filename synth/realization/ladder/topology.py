"""The LC ladder as a circuit form."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from synth.approximation.approximation import Approximation, DirectResponse, Ideal
from synth.approximation.characteristic import Characteristic
from synth.approximation.custom import custom_response
from synth.approximation.families import BY_NAME, Shape
from synth.approximation.fit import LEAST_RIPPLE_DB, excess_selectivity, lowpass_mask, stated_ripples_db
from synth.approximation.optimal import fit as optimal
from synth.approximation.phase.search import Sections
from synth.approximation.roots import exact_conjugates
from synth.approximation.target import approximate
from synth.approximation.transforms import BandTransform
from synth.arrays import NEPER_DB
from synth.circuit.circuit import Circuit
from synth.errors import InputError, UnrealizableError
from synth.mask.mask import Mask
from synth.notes import Note, detail
from synth.realization import topology
from synth.realization.ladder import bridged_t
from synth.realization.ladder.ladder import realize_ladder
from synth.realization.ladder.unlike_skirts import realize_unlike_skirts
from synth.realization.topology import Terminations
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
_WAY_OUT = "Set topology = sallen-key, mfb or state-variable, which make any poles and zeros."
_PEAK_AT_DC_DB = 0.02
"""Roots that are typed to a few digits may put the peak this far above DC, where it was meant to be level with it."""
_MOST_ERROR_DB = 0.05


class Ladder(topology.Topology):
    def offers(self, spec: Spec) -> list[topology.Offer]:
        return [topology.Offer("first")]

    def least_order(self, spec: Spec) -> int:
        return topology.order_for(spec, topology.most_ripple_db(spec))

    def textbook(self, spec: Spec, order: int, ideal: Approximation | None = None) -> topology.Realization:
        ends, failures = topology.terminations(spec), list[UnrealizableError]()
        for response in [ideal] if ideal else _ladder_responses(spec, order, ends):
            try:
                ladder = _ladder_for(response, ends, spec.first)
            except UnrealizableError as failure:
                failures.append(failure)
                continue
            circuit = replace(ladder, models=topology.models_at_edge(spec, response))
            notes = (detail("margin", _STOPBAND_FAVOURED),) if failures and not optimal.is_placed(spec) else ()
            return topology.Realization(response, topology.mask_for(spec, response), circuit, notes=notes)
        raise failures[-1]

    def sections(self, spec: Spec) -> Sections:
        return bridged_t.ladder_sections(topology.terminations(spec), makes_zeros=True)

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


def _ladder_for(response: Ideal, ends: topology.Terminations, first: str | None) -> Circuit:
    if isinstance(response, Approximation):
        return bridged_t.with_equaliser(realize_ladder(response, ends, first), response.equaliser)
    assert isinstance(response, DirectResponse)
    if response.family == "custom":
        return realize_custom_ladder(response, ends, first)
    return realize_unlike_skirts(response, ends, first)


def _ladder_responses(spec: Spec, order: int, ends: topology.Terminations) -> Iterator[Ideal]:
    """Yield the best fit first. A ladder with zeros needs enough attenuation, so fits with more of it follow."""
    if spec.family == "custom":
        yield custom_response(spec)
        return
    variant, ripple_db = _even_order_form(spec, order, ends)
    if optimal.is_placed(spec):
        yield from optimal.placed_responses(spec, order, variant, ripple_db, _LESS_TO_THE_PASSBAND)
        return
    yield approximate(spec, spec.family, order, variant, ripple_db)
    if spec.has_mask and BY_NAME[spec.family].has_zeros and spec.margin != "stopband":
        for share in _LESS_TO_THE_PASSBAND:
            yield approximate(spec, spec.family, order, variant, ripple_db, passband_share=share)


def _even_order_form(spec: Spec, order: int, ends: topology.Terminations) -> tuple[str, float]:
    """Saal's type, and the most ripple. A plain even order has its full ripple at DC, where only a mismatch loses."""
    family, ripple_db = BY_NAME[spec.family], topology.most_ripple_db(spec)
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
    if optimal.is_placed(spec):
        return max(forms, key=lambda form: optimal.most_excess(optimal.stepped_mask(spec, form[1]), order, form[0]))
    return max(forms, key=lambda form: excess_selectivity(Shape(family, order, form[0]), lowpass_mask(spec, form[1])))


def is_ladder_lowpass(poles: tuple[complex, ...], zeros: tuple[complex, ...]) -> bool:
    return len(zeros) < len(poles) and all(zero.imag and not zero.real for zero in zeros)


def _refusal(reason: str) -> UnrealizableError:
    return UnrealizableError("topology", reason, _WAY_OUT)


def realize_custom_ladder(ideal: DirectResponse, ends: Terminations, first: str | None) -> Circuit:
    prototype = _prototype(ideal)
    try:
        return realize_ladder(prototype, ends, first)
    except UnrealizableError as failure:
        if failure.key == "first":
            raise
        if failure.key == "load":
            reason = "this response peaks above its gain at DC, which a ladder does only between unequal ends"
            raise UnrealizableError("load", reason, f"Set load = auto. Or: {_WAY_OUT}") from None
        raise _refusal("a ladder with these poles and zeros would have a negative part") from None


def _prototype(ideal: DirectResponse) -> Approximation:
    """With the same curve. Raises UnrealizableError if it is no low-pass that a ladder can have."""
    function = ideal.filter_function
    if not is_ladder_lowpass(function.poles, function.zeros):
        raise _refusal("a custom ladder must be a low-pass with fewer zeros than poles, all on the jω axis")
    omega = max(map(abs, function.poles))
    poles, zeros = (np.array(roots, dtype=complex) / omega for roots in (function.poles, function.zeros))
    hz = np.linspace(0, 2 * omega, 4001) / (2 * math.pi)
    gain_db = function.gain_db(hz)
    peak_db = gain_db[0] if gain_db.max() - gain_db[0] < _PEAK_AT_DC_DB else gain_db.max()
    # 1/|H|² - 1 = (Π(x + p²) - k²·Π(x + z²)) / (k²·Π(x + z²)), in x = Ω².
    log_k = function.log_gain - peak_db / NEPER_DB + (len(zeros) - len(poles)) * math.log(omega)
    loss = np.polysub(np.poly(-(poles**2)).real, math.exp(2 * log_k) * np.atleast_1d(np.poly(-(zeros**2)).real))
    squares = exact_conjugates(np.roots(loss).astype(complex))
    if peak_db == gain_db[0]:
        squares[abs(squares).argmin()] = 0
    nulls = tuple(sorted(float(zero.imag) for zero in zeros if zero.imag > 0))
    characteristic = Characteristic(_reflection_zeros(squares), nulls)
    epsilon = math.exp(-log_k - characteristic.log_scale(1.0))
    transform = BandTransform.through("lowpass", (omega / (2 * math.pi),))
    prototype = Approximation("custom", "", characteristic, epsilon, min(nulls, default=2.0), transform)
    passing = gain_db > peak_db - 20
    error_db = prototype.filter_function.gain_db(hz[passing]) - (gain_db[passing] - peak_db)
    if not abs(error_db).max() < _MOST_ERROR_DB:
        raise _refusal("no ladder was found that has these poles")
    return prototype


def _reflection_zeros(squares: np.ndarray) -> tuple[complex, ...]:
    """From the roots in Ω². A positive one is a peak, and so double; rounding splits it, and it is joined again."""
    is_positive = (squares.imag == 0) & (squares.real > 0)
    positive = np.sort(squares[is_positive].real)
    at_dc, positive = np.zeros(len(positive) % 2), positive[len(positive) % 2 :]
    peaks = np.sqrt((positive[::2] + positive[1::2]) / 2)
    others = exact_conjugates(np.sqrt(-squares[~is_positive]))
    return tuple(np.concatenate([at_dc, others, 1j * peaks, -1j * peaks]).tolist())
