"""A band-pass ladder that has no low-pass prototype, by zero shifting at DC, at infinity and between them.

A pole of the immittance at DC or at infinity comes out whole as one part, or in part so that a resonator can make
a finite transmission zero. The sequence sets the load that the ladder asks for, and Norton's transformation then
brings that to the load that there is.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import mpmath
import numpy as np
from numpy.polynomial.polynomial import polyval

from synth.approximation.approximation import DirectResponse
from synth.circuit.circuit import Circuit
from synth.errors import UnrealizableError
from synth.realization.ladder.extraction import digits_for, from_roots
from synth.realization.ladder.ladder import Arm, wire
from synth.realization.topology import Terminations

_UNITY = 1e-9
"""A ratio this near to 1 needs no transformer, and a part this small beside its neighbours is none."""
_MOST_STEPS = 1500
"""Of the search over sequences, for each sign of the reflection: about half a second."""
_SPREAD_PER_PART = 3.0
"""One part more must narrow the spread of values by this factor."""
_NEWTON_STEPS = 6
"""Each doubles the digits of a float."""


@dataclass(frozen=True)
class Branch:
    """One part, or a resonator that makes a transmission zero. A value of 0 is no part."""

    shunt: bool
    coil: float
    capacitor: float

    def mirrored(self) -> "Branch":
        """With 1/s for s."""
        return Branch(self.shunt, self.capacitor and 1 / self.capacitor, self.coil and 1 / self.coil)

    def scaled(self, impedance: float) -> "Branch":
        return Branch(self.shunt, self.coil * impedance, self.capacitor / impedance)

    @property
    def kind(self) -> str:
        return ("L" if self.coil else "") + ("C" if self.capacitor else "")

    @property
    def admittance(self) -> float:
        """Of one part, at 1 rad/s."""
        return self.capacitor or 1 / self.coil


def with_load_scaled(branches: tuple[Branch, ...], ratio: float) -> tuple[Branch, ...] | None:
    """The same response into `ratio` times the load; None if that needs a negative part. Capacitors go first."""
    turns = math.sqrt(ratio)
    for kind in "CL":
        while abs(turns - 1) > _UNITY and (step := _transformed(branches, kind, turns)):
            branches, turns = step[0], turns / step[1]
    return _merged(branches) if abs(turns - 1) <= _UNITY else None


def _transformed(branches: tuple[Branch, ...], kind: str, turns: float) -> tuple[tuple[Branch, ...], float] | None:
    """As much of the turns ratio as the first fit pair can take, and how much that is.

    A shunt part before a series part steps down, and one after it steps up.
    """
    for joint in range(1, len(branches)):
        if branches[joint - 1].shunt != (turns < 1) or branches[joint].shunt != (turns > 1):
            continue
        left, right = _nearest(branches, kind, joint - 1, -1), _nearest(branches, kind, joint, 1)
        if left is None or right is None:
            continue
        shunt, series = (branches[k].admittance for k in ((left, right) if turns < 1 else (right, left)))
        most = 1 + shunt / series
        n = min(max(turns, 1 / most), most)
        before, after = (shunt, 0.0) if turns < 1 else (0.0, shunt)
        pi = (before + series * (1 - 1 / n), series / n, (after + series * (1 - n)) / n**2)
        parts = [Branch(k != 1, 0.0, each) for k, each in enumerate(pi) if each > _UNITY * pi[1]]
        parts = parts if kind == "C" else [replace(part, coil=1 / part.capacitor, capacitor=0.0) for part in parts]
        head, tail = branches[:left] + branches[left + 1 : joint], branches[joint:right] + branches[right + 1 :]
        return (*head, *parts, *(branch.scaled(n**2) for branch in tail)), n
    return None


def _merged(branches: tuple[Branch, ...]) -> tuple[Branch, ...]:
    """With lone parts of one kind in one arm as one part."""
    merged: list[Branch] = []
    for branch in branches:
        is_same_arm = merged and merged[-1].shunt == branch.shunt and branch.kind != "LC"
        twin = _nearest(tuple(merged), branch.kind, len(merged) - 1, -1) if is_same_arm else None
        if twin is None:
            merged.append(branch)
            continue
        a, b = branch.admittance, merged[twin].admittance
        both = a + b if branch.shunt else a * b / (a + b)
        merged[twin] = Branch(branch.shunt, branch.coil and 1 / both, branch.capacitor and both)
    return tuple(merged)


def _nearest(branches: tuple[Branch, ...], kind: str, start: int, direction: int) -> int | None:
    """A lone part of this kind in the arm that holds `start`. The branches of one arm may stand in any sequence."""
    k = start
    while 0 <= k < len(branches) and branches[k].shunt == branches[start].shunt:
        if branches[k].kind == kind:
            return k
        k += direction
    return None


@dataclass(frozen=True)
class _Rest:
    """What is still to be made: an immittance, as mpmath coefficients from the constant up, and its zeros."""

    numerator: Any
    denominator: Any
    is_admittance: bool
    at_dc: int
    at_infinity: int
    notches: tuple[Any, ...]

    def inverted(self) -> "_Rest":
        return replace(
            self, numerator=self.denominator, denominator=self.numerator, is_admittance=not self.is_admittance
        )

    def mirrored(self) -> "_Rest":
        """With 1/s for s, so that DC and infinity change places."""
        notches = tuple(1 / notch for notch in self.notches)
        return _Rest(
            self.numerator[::-1], self.denominator[::-1], self.is_admittance, self.at_infinity, self.at_dc, notches
        )


def realize_unlike_skirts(response: DirectResponse, ends: Terminations, first: str | None = None) -> Circuit:
    """The ladder with the fewest parts and the narrowest spread of values, of those with all parts positive."""
    if not ends.source_ohm or ends.load_ohm is None:
        raise UnrealizableError(
            "source" if ends.load_ohm else "load",
            "a band-pass ladder with unlike skirts needs a resistance at each end",
            "Give both, or take topology = state-variable.",
        )
    centre, found = 2 * math.pi * response.transform.centre_hz, []
    with mpmath.workdps(2 * digits_for(2 * response.order)):
        for start in _inputs(response, centre):
            for branches, load in filter(None, islice(_ladders(start, ()), _MOST_STEPS)):
                matched = with_load_scaled(branches, ends.load_ohm / ends.source_ohm / load)
                if matched and first in (None, "shunt" if matched[0].shunt else "series"):
                    found.append(matched)
    if not found:
        raise UnrealizableError(
            "topology",
            f"at order {response.order}, no sequence of the transmission zeros that was tried gives a ladder with "
            "these skirts positive parts between these terminations",
        )
    arms = []
    for branch in min(found, key=_cost):
        group = {"L": branch.coil * ends.source_ohm / centre, "C": branch.capacitor / ends.source_ohm / centre}
        arms.append(Arm(branch.shunt, ({kind: value for kind, value in group.items() if value},), not branch.shunt))
    return wire(arms, ends.source_ohm, ends.load_ohm)


def _cost(branches: tuple[Branch, ...]) -> float:
    """In parts, of which an inductor counts as two."""
    coils = [branch.coil for branch in branches if branch.coil]
    capacitors = [branch.capacitor for branch in branches if branch.capacitor]
    spread = math.prod(max(values) / min(values) for values in (coils, capacitors))
    return 2 * len(coils) + len(capacitors) + math.log(spread, _SPREAD_PER_PART)


def _inputs(response: DirectResponse, centre: float) -> list[_Rest]:
    """(E + F) / (E - F) at 1 Ω and a centre of 1 rad/s, as an admittance and as an impedance."""
    function = response.filter_function
    notches = tuple(mpmath.mpf(zero.imag / centre) for zero in function.zeros if zero.imag > 0)
    peaks = [2 * math.pi * peak_hz / centre for peak_hz in response.peaks_hz]
    at_dc, at_infinity = function.zeros.count(0), len(function.poles) - len(function.zeros)
    gain_squared = mpmath.exp(2 * (function.log_gain - at_infinity * math.log(centre)))

    def polished(pole: complex) -> Any:
        """As a root of |F|² + |P|² in ω², taking the zeros of F and P as exact."""
        x = -(mpmath.mpc(pole / centre) ** 2)
        for _ in range(_NEWTON_STEPS):
            to_peaks, to_notches = ([x - mpmath.mpf(each) ** 2 for each in roots] for roots in (peaks, notches))
            ratio = gain_squared * x**at_dc * (mpmath.fprod(to_notches) / mpmath.fprod(to_peaks)) ** 2
            slope = sum(2 / each for each in to_peaks) + ratio * (at_dc / x + sum(2 / each for each in to_notches))
            x -= (1 + ratio) / slope
        root = -mpmath.sqrt(-x)
        return root if pole.imag else root.real

    poles = np.array(from_roots([polished(pole) for pole in function.poles if pole.imag >= 0]))
    reflection = np.array(from_roots([complex(0, peak) for peak in peaks]))
    numerator, denominator = poles + reflection, poles - reflection
    denominator[0] = denominator[-1] = mpmath.mpf(0)
    return [_Rest(numerator, denominator, shunt, at_dc, at_infinity, notches) for shunt in (True, False)]


def _ladders(rest: _Rest, made: tuple[Branch, ...]) -> Iterator[tuple[tuple[Branch, ...], float] | None]:
    """Depth first: each whole ladder with its load, and None for each step on the way, so that they can be counted."""
    if len(rest.numerator) == 1:
        value = float(rest.numerator[0] / rest.denominator[0])
        yield made, 1 / value if rest.is_admittance else value
        return
    yield None
    steps = list(_steps(rest))
    for branches, after in _steps(rest.mirrored()):
        steps.append((tuple(branch.mirrored() for branch in branches), after.mirrored()))
    for branches, after in sorted(steps, key=lambda step: -len(step[0])):
        # Two whole poles of one immittance come out alike in either sequence, so one will do.
        is_repeat = made and len(branches) == 1 and made[-1].shunt == branches[0].shunt and branches[0].coil
        if not (is_repeat and not made[-1].coil):
            yield from _ladders(after, made + branches)


def _steps(rest: _Rest) -> Iterator[tuple[tuple[Branch, ...], _Rest]]:
    """What can be made of the pole at infinity, with positive parts."""
    if not rest.at_infinity:
        return
    rest = rest.inverted() if rest.denominator[-1] else rest
    shunt, numerator, denominator = rest.is_admittance, rest.numerator, rest.denominator
    whole, times_s = numerator[-1] / denominator[-2], np.roll(denominator, 1)

    def branch(value: Any) -> Branch:
        return Branch(shunt, 0.0, float(value)) if shunt else Branch(shunt, float(value), 0.0)

    for k, notch in enumerate(rest.notches):
        s = mpmath.mpc(0, notch)
        partial = (polyval(s, numerator) / polyval(s, times_s)).real
        if 0 < partial < whole:
            shifted = _without_notch(numerator - times_s * partial, notch)
            residue = (polyval(s, denominator) / (s * polyval(s, shifted))).real
            left = _without_notch(denominator - np.array([0, *shifted, 0]) * residue, notch)
            values = float(residue / notch**2), float(1 / residue)
            resonator = Branch(not shunt, *(values if shunt else values[::-1]))
            notches = rest.notches[:k] + rest.notches[k + 1 :]
            yield (branch(partial), resonator), replace(rest, numerator=shifted, denominator=left, notches=notches)
    # A finite zero needs a pole at DC or at infinity to take a part of.
    if rest.at_infinity + rest.at_dc > 1 or not rest.notches:
        left = (numerator - times_s * whole)[:-1]
        if rest.at_infinity > 1:
            left[-1] = mpmath.mpf(0)
        yield (
            (branch(whole),),
            replace(rest, numerator=left, denominator=denominator[:-1], at_infinity=rest.at_infinity - 1),
        )


def _without_notch(polynomial: Any, notch: Any) -> Any:
    """Divided by s² + notch². An end coefficient that is exactly 0 stays so."""
    square, quotient = mpmath.mpf(notch) ** 2, polynomial.copy()
    for k in reversed(range(2, len(quotient))):
        quotient[k - 2] -= square * quotient[k]
    quotient[2] = polynomial[0] / square
    return quotient[2:]
