"""Splitting a response into stages: which zeros go with which poles, and in what sequence."""

import cmath
import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from synth.approximation.approximation import Approximation, OneWay
from synth.approximation.transfer import TransferFunction, one_of_each_pair, quality
from synth.arrays import NEPER_DB, Floats
from synth.realization.cascade.forms import SectionForms
from synth.realization.cascade.stage import Stage

_WIDE_BAND = 1.15
"""Width over centre, for edges a factor of 3 apart. Wider, band-pass sections would fight each other's gain."""
_WORTH_REORDERING_DB, _WORTH_PARTS_DB = 10.0, 20.0
"""The range that another sequence must gain: as a rule, and where it would cost dividers and gain resistors."""
_WIDEST_IN_ONE_STAGE = 1000.0
"""The ratio of two real poles, and so of their capacitors: from 100 nF down to 100 pF."""
_FREE_DB = 1.0
"""A loss of range that nobody would notice."""
_RESISTIVE_INPUT = ("lowpass", "bandpass", "low shelf", "high shelf")
_ALIKE = 1e-6
"""Roots that differ by this share of their size are the same."""
_WIDEST_ALIKE = 30.0
"""The ratio of two low-pass or two high-pass real poles that share an op-amp. Further apart, values spread widely."""


def split_into_stages(
    response: OneWay, forms: SectionForms, *, resistive_first: bool = False, fewest_parts: bool = False
) -> list[Stage]:
    """Unity-gain stages, with the all-pass ones last."""
    transform = response.transform
    split = forms.splits_bandpass or transform.width_hz > _WIDE_BAND * transform.centre_hz
    if isinstance(response, Approximation) and sum(not pole.imag for pole in response.lowpass.poles) < 2:
        stages = _prototype_stages(response, split, fewest_parts)
    else:
        stages = general_stages(response.filter_function, bandpass_sections=response.band == "bandpass" and not split)
    stages += map(allpass_stage, one_of_each_pair(response.equaliser))
    shaping = [stage for stage in stages if stage.kind != "allpass"]
    delaying = sorted((stage for stage in stages if stage.kind == "allpass"), key=lambda stage: stage.q or 0)
    costs_parts = forms.gain_costs_parts and not (transform.centre_hz or response.has_zeros)
    worth_db = _WORTH_PARTS_DB if costs_parts else _WORTH_REORDERING_DB
    return (_sequenced(shaping, worth_db, resistive_first) if shaping else []) + delaying


def _prototype_stages(response: Approximation, split: bool, fewest_parts: bool) -> list[Stage]:
    """The pole of highest Q takes the nearest transmission zero, which keeps its peak low."""
    function, band = response.filter_function, response.band
    notches = [zero.imag for zero in function.zeros if zero.imag > 0]
    poles = one_of_each_pair(function.poles)
    real = sorted(-pole.real for pole in poles if not pole.imag)
    pairs = [(abs(pole), quality(pole)) for pole in poles if pole.imag]
    centre = 2 * math.pi * response.transform.centre_hz
    stages = []
    if band == "bandstop" and real:
        pairs.append((centre, centre / sum(real)))
    elif band == "bandpass" and real and fewest_parts and real[1] < _WIDEST_IN_ONE_STAGE * real[0]:
        stages = [Stage("bandpass", centre, centre / sum(real))]
    elif band == "bandpass" and real:
        stages = [Stage("highpass", real[0]), Stage("lowpass", real[1])]
    elif band == "bandpass" and response.order % 2:
        middle = min(pairs, key=lambda pair: abs(pair[0] - centre))
        pairs.remove(middle)
        stages = [Stage("bandpass", *middle)]
    elif real:
        stages = [Stage(band, real[0])]
    for omega, q in sorted(pairs, key=lambda pair: -pair[1]):
        if notches:
            notch = min(notches, key=lambda notch: abs(math.log(notch / omega)))
            notches.remove(notch)
            stages.append(Stage("notch", omega, q, notch / omega))
        elif band == "bandpass" and split:
            stages.append(Stage("highpass" if omega < centre else "lowpass", omega, q))
        else:
            stages.append(Stage(band, omega, q))
    return stages


def probe_omegas(stages: list[Stage]) -> Floats:
    """Frequencies that catch the peak of any product of these stages."""
    omegas = [stage.omega for stage in stages]
    near = [stage.omega * np.exp(np.linspace(-3, 3, 49) / max(stage.q or 1, 1)) for stage in stages]
    return np.concatenate([np.geomspace(min(omegas) / 100, max(omegas) * 100, 200), *near])


def _sequenced(stages: list[Stage], worth_db: float, resistive_first: bool) -> list[Stage]:
    """By rising Q, so that no peak meets a signal that is not yet filtered; unless another order is much quieter.

    A cut through the cascade costs the peak gain before it, which limits the signal, times the peak gain after it,
    which raises the noise.
    """
    rising = sorted(stages, key=lambda stage: (round(stage.q or 0, 6), stage.omega))
    omegas = probe_omegas(stages)
    logs = np.log([stage.magnitude(omegas) + 1e-30 for stage in rising])
    total = logs.sum(axis=0)

    def cost(chosen: list[int]) -> float:
        before = logs[chosen].sum(axis=0)
        return round(float(before.max() + (total - before).max()), 9)

    def worst(order: list[int]) -> float:
        return max(cost(order[:k]) for k in range(1, len(order) + 1))

    plain, greedy = list(range(len(rising))), list[int]()
    while rest := [k for k in plain if k not in greedy]:
        # Take the highest Q that costs little more than the best, or the high Qs pile up at the end.
        costs = {k: cost([*greedy, k]) for k in rest}
        greedy.append(max(k for k in rest if costs[k] <= min(costs.values()) + math.log(2)))
    better = worst(greedy) + worth_db / NEPER_DB < worst(plain)
    order = greedy if better else plain
    if resistive_first:
        moved = ([k, *(j for j in order if j != k)] for k in order if rising[k].kind in _RESISTIVE_INPUT)
        order = next((each for each in moved if worst(each) <= worst(order) + _FREE_DB / NEPER_DB), order)
    return [rising[k] for k in order]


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
        if is_plain and single and single.zeros == group.zeros and group.omega < _WIDEST_ALIKE * single.omega:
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
