"""Sharing the gain, so that every stage's output peaks at about the level of the filter's own."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from synth.arrays import Floats
from synth.realization.cascade.first_order import AMPLIFIER
from synth.realization.cascade.pairing import probe_omegas
from synth.realization.cascade.stage import MOST_STAGE_GAIN, Form, Stage

_NEAR_UNITY = (10 ** (-0.5 / 20), 10 ** (3.1 / 20))
"""A gain in this range is not worth parts: the stage may peak 0.5 dB above the output, or 3 dB below it."""
_WORTH_A_PART = (10 ** (-6.1 / 20), 10 ** (2.0 / 20))
"""To save a part, a stage may peak 6 dB below the output, or 2 dB above it."""
_MOST_Q_WITH_GAIN = 1.5
"""Gain makes a Sallen-Key stage of higher Q more sensitive than two resistors are worth."""


def share_gain(
    stages: list[Stage], forms: list[Form], omega: float, gain: float, *, most_gain: float, slack: float
) -> list[Stage]:
    """The stages with gains that give `gain` at `omega`, and amplifiers at the end for what they cannot supply.

    `most_gain` is what the op-amp's bandwidth allows a stage. An error under the factor `slack` is let stand.
    """
    total = gain / math.prod(float(stage.magnitude(np.array([omega]))[0]) for stage in stages)
    omegas = probe_omegas(stages)
    peaks = np.cumprod([stage.magnitude(omegas) for stage in stages], axis=0).max(axis=1)
    low, high = _NEAR_UNITY
    gains: list[float] = []
    for stage, form, peak in zip(stages, forms, peaks, strict=True):
        wanted = total * float(peaks[-1] / peak) / math.prod(gains)
        most = min(form.most_gain(stage), math.inf if stage.kind in ("notch", "bandpass") else most_gain)
        if len(gains) == len(stages) - 1 and form.unity_saves_parts and 1 / high < wanted < 1 / low:
            # The last stage has the highest Q. Leave a small remainder to a stage that has the parts already.
            fitted = [k for k, each in enumerate(gains) if each != 1 or not forms[k].unity_saves_parts]
            gains.append(1.0)
            if fitted or not 1 / slack <= wanted <= slack:
                gains[fitted[-1] if fitted else 0] *= wanted
            return _with_gains(stages, gains)
        near_unity = form.unity_saves_parts and len(gains) < len(stages) - 1 and low < min(wanted, most) < high
        gains.append(1.0 if near_unity else min(wanted, most))
    return _with_gains(stages, gains) + amplifiers(total / math.prod(gains), stages[-1].omega, most_gain)


def amplifiers(gain: float, omega: float, most_gain: float) -> list[Stage]:
    """The fewest flat stages that give a gain; none for 1 or less."""
    count = math.ceil(math.log(gain) / math.log(min(MOST_STAGE_GAIN, most_gain)) - 1e-9)
    return [Stage("flat", omega, gain=gain ** (1 / count)) for _ in range(count)]


def gather_gain(stages: list[Stage], forms: list[Form], *, most_gain: float, slack: float) -> list[Stage]:
    """The same gain from fewer dividers, gain resistors and amplifiers, as far as the stages' peaks allow.

    `forms` are those of the filter stages, which come before any amplifier.
    """
    forms = forms + [AMPLIFIER] * (len(stages) - len(forms))
    omegas = probe_omegas(stages)
    peaks = np.cumprod([stage.magnitude(omegas) for stage in stages], axis=0).max(axis=1)
    shared = np.array([stage.gain for stage in stages])
    levels = peaks / peaks[-1]
    lowest, highest = np.minimum(levels, _WORTH_A_PART[0]), np.maximum(levels, _WORTH_A_PART[1])
    costs_parts = np.array([form.unity_saves_parts or form is AMPLIFIER for form in forms])
    limits = [
        1.0 if costs and (stage.q or 0) > _MOST_Q_WITH_GAIN else min(form.most_gain(stage), most_gain)
        for stage, form, costs in zip(stages, forms, costs_parts, strict=True)
    ]
    most = np.maximum(shared, limits)
    least = np.array([float(form is AMPLIFIER) for form in forms])

    def cost(gains: Floats) -> tuple[float, float]:
        """The parts that set the gain, then how uneven the peaks are: rounded, so that the first of a tie wins."""
        moved = np.cumprod(gains / shared)
        new = levels * moved / moved[-1]
        fits = (lowest * 0.999 <= new) & (new <= highest * 1.001) & (least <= gains) & (gains <= most)
        if not (fits.all() and 1 / slack - 1e-9 <= moved[-1] <= slack + 1e-9):
            return math.inf, 0.0
        return float(np.sum(costs_parts * (2 * (gains > 1) + (gains < 1)))), round(float(abs(np.log(new)).max()), 6)

    def moves(gains: Floats) -> Iterator[Floats]:
        """One stage at unity, with its gain given to another; or, if given to itself, dropped."""
        for giver, taker in itertools.product(np.flatnonzero(costs_parts & (gains != 1)), range(len(gains))):
            other = gains.copy()
            other[taker] *= gains[giver]
            other[giver] = 1.0
            yield other

    gains = shared
    while cost(best := min(moves(gains), key=cost, default=gains))[0] < cost(gains)[0]:
        gains = best
    return [stage for stage in _with_gains(stages, gains.tolist()) if stage.kind != "flat" or stage.gain != 1]


def _with_gains(stages: list[Stage], gains: list[float]) -> list[Stage]:
    # Rounding must not leave a divider of 1 part in 10¹⁶.
    return [
        replace(stage, gain=1.0 if abs(gain - 1) < 1e-6 else gain) for stage, gain in zip(stages, gains, strict=True)
    ]
