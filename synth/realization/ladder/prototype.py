"""The low-pass ladder for 1 rad/s: terminations, first arm, and the sequence of the transmission zeros."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import mpmath

from synth.approximation.approximation import Approximation
from synth.errors import InputError, UnrealizableError
from synth.realization.ladder import extraction
from synth.realization.ladder.extraction import Element, Polynomial
from synth.realization.topology import Terminations

_BETTER_SPREAD = 1.2
"""The sequence of the published tables stands unless another narrows the spread of values by this factor."""
_ALL_SEQUENCES_UP_TO = 4


@dataclass(frozen=True)
class LowpassLadder:
    elements: tuple[Element, ...]
    """From source to load; shunt and series arms alternate."""
    shunt_first: bool
    level_ohm: float
    """The resistance that the elements are normalised to."""
    load_ohm: float | None

    def inductors(self, band: str) -> int:
        """How many it has in this band."""
        count = 0
        for place, (_, partner) in enumerate(self.elements):
            is_shunt = self.shunt_first == (place % 2 == 0)
            # An arm that makes a zero has both kinds of part, and so has every arm of a band filter.
            if band in ("bandpass", "bandstop"):
                count += 2 if partner else 1
            elif partner or is_shunt == (band == "highpass"):
                count += 1
        return count

    @property
    def spread(self) -> float:
        mains = [main for main, _ in self.elements]
        return max(mains) / min(mains)


def lowpass_ladder(response: Approximation, ends: Terminations, first: str | None) -> LowpassLadder:
    """The ladder with the fewest inductors and all parts positive."""
    if response.order == 2 * len(response.characteristic.nulls):
        raise UnrealizableError("order", "a ladder blocks at infinity, so an even order needs Saal's type b or c")
    digits = extraction.digits_for(response.order)
    while True:
        try:
            with mpmath.workdps(digits):
                return _best_ladder(response, ends, first)
        except extraction.PrecisionError:
            if (digits := 2 * digits) > 2000:
                raise UnrealizableError(
                    "order", "this response is too sharp to synthesise", "Lower the order."
                ) from None


def _best_ladder(response: Approximation, ends: Terminations, first: str | None) -> LowpassLadder:
    starts = [start for start in _starts(response, ends) if first in (None, "shunt" if start[1] else "series")]
    if not starts:
        other = "series" if first == "shunt" else "shunt"
        if not ends.source_ohm:
            raise InputError(
                "first: a shunt arm across a 0 Ω source does nothing. Set first = series, or leave it out."
            )
        raise UnrealizableError(
            "first",
            f"between these terminations a ladder of order {response.order} cannot start with a {first} arm",
            f"Set first = {other}, leave it out, or change the order by one.",
        )
    best = None
    for immittance, shunt_first, load_ohm in starts:
        for notches in _sequences(response):
            if elements := extraction.extract(immittance, notches):
                ordered = elements if ends.source_ohm else elements[::-1]
                ladder = LowpassLadder(tuple(ordered), shunt_first, ends.source_ohm or load_ohm or 1.0, load_ohm)
                if best is None or _rank(ladder, response.band, _BETTER_SPREAD) < _rank(best, response.band, 1.0):
                    best = ladder
    if best is None:
        raise UnrealizableError(
            "attenuation",
            f"at order {response.order} and {response.loss_db(response.selectivity):.0f} dB, every "
            "sequence of the transmission zeros gives a ladder a negative part",
        )
    return best


def _rank(ladder: LowpassLadder, band: str, handicap: float) -> tuple[int, float]:
    return ladder.inductors(band), ladder.spread * handicap


def _starts(
    response: Approximation, ends: Terminations
) -> Iterator[tuple[tuple[Polynomial, Polynomial], bool, float | None]]:
    """Each immittance that can be expanded, whether the ladder then starts with a shunt arm, and its load."""
    poles = extraction.from_roots(extraction.polished_roots(response.characteristic, response.epsilon, 1.0))
    odd = response.order % 2 == 1
    if not ends.source_ohm or ends.load_ohm is None:
        # A shunt arm across an ideal source does nothing, nor does a series arm into an open load.
        yield extraction.with_one_ideal_end(poles), bool(ends.source_ohm) and odd, ends.load_ohm
        return
    for shunt_first in (True, False):
        for zeros in _reflection_zeros(response, ends.mismatch):
            reflection = extraction.from_roots(zeros)
            at_dc = float(reflection[0] / poles[0]) * (-1 if shunt_first else 1)
            if ends.mismatch is None or at_dc * ends.mismatch >= 0:
                load_ohm = ends.source_ohm * (1 + at_dc) / (1 - at_dc) if ends.free_load else ends.load_ohm
                yield extraction.between_resistors(poles, reflection), shunt_first, load_ohm
                if not response.characteristic.nulls:
                    break


def _reflection_zeros(response: Approximation, mismatch: float | None) -> list[list[Any]]:
    """The usual choices of side for the roots of F. Tables take the right-hand ones where they can."""
    characteristic = response.characteristic
    # |S21|² = (1 - level) / (1 + ε²K²), and at DC that must be 1 - mismatch².
    dc_ripple = response.epsilon**2 * math.exp(2 * characteristic.log_magnitude(0.0))
    level = 0.0 if mismatch is None else mismatch**2 - (1 - mismatch**2) * dc_ripple
    if abs(level) <= 1e-9 * dc_ripple + 1e-18:
        return [[zero for zero in characteristic.reflection_zeros if zero.imag >= 0]]
    if level < 0:
        raise UnrealizableError("load", "an even order has its full ripple at DC, which these terminations cannot give")
    left = extraction.polished_roots(characteristic, response.epsilon, level)
    right = [-root for root in left]
    return [right, left] if left[0].imag else [right, left, [left[0], *right[1:]]]


def _sequences(response: Approximation) -> Iterator[tuple[float, ...]]:
    """Sequences of the transmission zeros. The end arms go negative first, so the highest zeros belong there."""
    notches = sorted(response.characteristic.nulls, reverse=True)
    infinite = [math.inf] * (response.order - 2 * len(notches))
    found = []
    for sides in itertools.product((0, 1), repeat=3):
        ends: tuple[list[float], list[float]] = ([], [])
        for k, notch in enumerate(notches):
            ends[(k + sides[0] + (k > 1) * sides[1] + (k > 3) * sides[2]) % 2].append(notch)
        found.append((*ends[0], *reversed(ends[1])))
    if len(notches) <= _ALL_SEQUENCES_UP_TO:
        found += itertools.permutations(notches)
    for sequence in dict.fromkeys(found):
        yield (*sequence, *infinite)
        if notches and len(infinite) > 1:
            yield (math.inf, *sequence, *infinite[1:])
        if notches and len(infinite) > 2:
            # An end arm that makes no zero cannot go negative, and two such arms leave the resonators their form.
            yield (math.inf, math.inf, *sequence, *infinite[2:])
