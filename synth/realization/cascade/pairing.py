"""Splitting a response into stages: which zeros go with which poles, and in what sequence."""

import math

import numpy as np

from synth.approximation.approximation import Approximation, Ideal
from synth.approximation.transfer import one_of_each_pair, quality
from synth.arrays import NEPER_DB, Floats
from synth.realization.cascade.forms import SectionForms
from synth.realization.cascade.general_pairing import allpass_stage, general_stages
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


def split_into_stages(
    response: Ideal, forms: SectionForms, *, resistive_first: bool = False, fewest_parts: bool = False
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
