"""Stages for poles and zeros that follow no pattern: a user's own, or a band-pass with unlike skirts."""

import cmath
import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from synth.approximation.transfer import TransferFunction, one_of_each_pair, quality
from synth.realization.cascade.stage import Stage

_ALIKE = 1e-6
"""Roots that differ by this share of their size are the same."""
_WIDEST_IN_ONE_STAGE = 30.0
"""The ratio of two real poles that share an op-amp. Further apart, their parts' values spread too widely."""


@dataclass
class _Group:
    """The poles of one stage, and the zeros that it has been given. Both of a conjugate pair are listed."""

    poles: list[complex]
    zeros: list[complex] = field(default_factory=list)

    @property
    def omega(self) -> float:
        return float(math.prod(map(abs, self.poles)) ** (1 / len(self.poles)))

    @property
    def room(self) -> int:
        return len(self.poles) - len(self.zeros)


def allpass_stage(pole: complex) -> Stage:
    return Stage("allpass", abs(pole), quality(pole) if pole.imag else None)


def general_stages(function: TransferFunction, *, bandpass_sections: bool) -> list[Stage]:
    """In no sequence. With `bandpass_sections`, zeros at the origin are dealt one to a stage, and else two."""
    poles, zeros = one_of_each_pair(function.poles), one_of_each_pair(function.zeros)
    allpasses = []
    for zero in [zero for zero in zeros if zero.real > 0]:
        mirror = -zero.conjugate()
        if not zero.imag or _twin(mirror, poles):
            # A zero on the right is its mirror image times an all-pass.
            allpasses.append(allpass_stage(mirror))
            zeros[zeros.index(zero)] = mirror
    for zero in list(zeros):
        if pole := _twin(zero, poles):
            poles.remove(pole)
            zeros.remove(zero)
    groups = [_Group([pole, pole.conjugate()] if pole.imag else [pole]) for pole in poles]
    _deal_complex(groups, [zero for zero in zeros if zero.imag])
    groups.sort(key=lambda group: group.omega)
    _deal_origin(groups, zeros.count(0), bandpass_sections)
    _deal_real(groups, sorted((zero for zero in zeros if zero and not zero.imag), key=abs))
    return [*map(_stage, _merged(groups)), *allpasses]


def _twin(root: complex, poles: list[complex]) -> complex | None:
    alike = (pole for pole in poles if abs(pole - root) <= -_ALIKE * pole.real and bool(pole.imag) == bool(root.imag))
    return next(alike, None)


def _distance(group: _Group, zero: complex) -> float:
    return abs(cmath.log(group.poles[0] / zero))


def _deal_complex(groups: list[_Group], zeros: list[complex]) -> None:
    """The nearest first, since a zero beside a pole keeps that stage's peak low. Two real poles serve as a pair."""
    while zeros and (free := [group for group in groups if group.room == 2]):
        group, zero = min(itertools.product(free, zeros), key=lambda pair: _distance(*pair))
        group.zeros += [zero, zero.conjugate()]
        zeros.remove(zero)
    for zero in zeros:
        first, second = sorted((group for group in groups if group.room), key=lambda group: _distance(group, zero))[:2]
        groups.remove(second)
        first.poles += second.poles
        first.zeros += [zero, zero.conjugate()]


def _deal_origin(groups: list[_Group], count: int, one_each: bool) -> None:
    """To the lowest poles, which so become the high-pass stages."""
    first_round = [group for group in groups if group.room] if one_each else []
    rest = [group for group in groups for _ in range(group.room - (one_each and group.room > 0))]
    for group in (first_round + rest)[:count]:
        group.zeros.append(0j)


def _deal_real(groups: list[_Group], zeros: list[complex]) -> None:
    """To a real pole where one is free, since a shelf needs one op-amp; and to one below, so no later stage boosts."""
    for zero in zeros:
        free = (group for group in groups if group.room)
        best = min(free, key=lambda group: (len(group.poles), group.omega > abs(zero), _distance(group, zero)))
        best.zeros.append(zero)


def _merged(groups: list[_Group]) -> list[_Group]:
    """Neighbouring real poles share an op-amp, unless either makes a shelf."""
    merged: list[_Group] = []
    single = None
    for group in groups:
        is_plain = len(group.poles) == 1 and not any(group.zeros)
        if is_plain and single and single.zeros == group.zeros and group.omega < _WIDEST_IN_ONE_STAGE * single.omega:
            single.poles += group.poles
            single.zeros += group.zeros
            single = None
        else:
            merged.append(group)
            single = group if is_plain else single
    return merged


def _stage(group: _Group) -> Stage:
    omega, zeros = group.omega, group.zeros
    q = omega / -sum(group.poles).real if len(group.poles) == 2 else None
    if not any(zeros):
        return Stage("lowpass" if not zeros else "bandpass" if group.room else "highpass", omega, q)
    ratio = abs(zeros[-1]) / omega
    if q is None:
        kind, numerator = ("low shelf", (1.0, ratio)) if ratio > 1 else ("high shelf", (1 / ratio, 1.0))
        return Stage(kind, omega, numerator=numerator)
    if zeros[0].imag and not zeros[0].real:
        return Stage("notch", omega, q, ratio)
    terms = np.r_[[0.0] * group.room, np.poly(np.array(zeros) / omega).real]
    return Stage("general", omega, q, numerator=tuple((terms / abs(terms).max()).tolist()))
