"""Third-order sections on one op-amp: an RC ahead of a second-order section, with no buffer between them.

    in ─ R0 ─┬───┬─ R1 ─ (the rest of a Sallen-Key or MFB low-pass)
             C0  R3

The high-pass has R and C exchanged, and R3 (or C3) is fitted for a gain below 1. The two halves load each other, so
neither has the stage's own poles. Given τ = R0·C0, two of the denominator's three coefficients fix the other
capacitors, and τ is sought at which the third is right.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from synth.arrays import Floats
from synth.realization.cascade import multiple_feedback, sallen_key
from synth.realization.cascade.stage import Form, Stage, Values, gain_resistors

_TAUS = np.geomspace(1e-3, 1e3, 601)
_POINTS, _PASSES = 101, 7
"""Each pass narrows τ a hundredfold."""

_Trial = Callable[[Floats], tuple[Floats, Floats]]
"""From τ to the error in the third coefficient, and to the rows C0, C1 and C2."""


def _coefficients(q: float, real: float) -> tuple[float, float, float]:
    """Of s, s² and s³ in (1 + s/Q + s²)·(1 + s/real)."""
    return 1 / q + 1 / real, 1 + 1 / (q * real), 1 / real


def _capacitors(trial: _Trial) -> Values | None:
    """Of all positive solutions, the one of least spread."""

    def brackets(taus: Floats) -> list[Floats]:
        errors = trial(taus)[0]
        return [taus[k : k + 2] for k in np.flatnonzero(errors[:-1] * errors[1:] <= 0)]

    found = []
    with np.errstate(all="ignore"):
        for ends in brackets(_TAUS):
            for _ in range(_PASSES):
                ends = next(iter(brackets(np.linspace(ends[0], ends[1], _POINTS))), ends)
            farads = trial(ends)[1][:, 0]
            if (farads > 0).all() and np.isfinite(farads).all():
                found.append(farads)
    return {f"C{k}": float(c) for k, c in enumerate(min(found, key=lambda c: c.max() / c.min()))} if found else None


@lru_cache(maxsize=256)
def _sallen_key(q: float, real: float, gain: float, skew: float) -> Values | None:
    (a1, a2, a3), excess, first = _coefficients(q, real), max(gain - 1, 0), 1 / skew

    def trial(tau: Floats) -> tuple[Floats, Floats]:
        # The second-order half alone has the denominator 1 + b1·s + b2·s², with R1 = 1 and R2 = skew.
        b2 = a3 / tau
        b1 = (a2 - b2 * (1 + first)) / tau
        c2 = (b1 + np.sqrt(b1**2 + 4 * (1 + skew) * excess * b2 / skew)) / (2 * (1 + skew))
        return tau + b1 + first * (b1 - skew * c2) - a1, np.array([tau / first, b2 / (skew * c2), c2])

    farads = _capacitors(trial)
    entry = {"R0": first / gain, "R3": first / (1 - gain)} if gain < 1 else {"R0": first}
    return farads and {**entry, "R1": 1.0, "R2": skew, **farads}


def _lowpass(stage: Stage, skew: float) -> Values | None:
    assert stage.q is not None
    timing = _sallen_key(stage.q, stage.real, stage.gain, skew)
    return timing and timing | gain_resistors(stage.gain)


def _highpass(stage: Stage, skew: float) -> Values | None:
    assert stage.q is not None
    timing = _sallen_key(stage.q, 1 / stage.real, stage.gain, 1.0)
    return timing and sallen_key.exchanged(timing) | gain_resistors(stage.gain)


@lru_cache(maxsize=256)
def _multiple_feedback(stage: Stage, skew: float) -> Values | None:
    assert stage.q is not None
    (a1, a2, a3), half, inner = _coefficients(stage.q, stage.real), 0.5 / stage.gain, skew / (1 + stage.gain)
    share = stage.gain * inner / (1 + inner)

    def trial(tau: Floats) -> tuple[Floats, Floats]:
        # The current in R1 goes as 1 + b1·s + b2·s², with R2 = 1.
        b1, b2 = (a1 - tau / 2) / (1 + share), 2 * a3 / tau
        c2 = b1 / (1 + inner)
        return b2 + b1 * tau * (0.5 + share) - a2, np.array([tau / half, b2 / (inner * c2), c2])

    farads = _capacitors(trial)
    return farads and {"R0": half, "R1": half, "R2": 1.0, "R3": inner, **farads}


def _form(second: Form, path: str, off: str, values: Callable[[Stage, float], Values | None]) -> Form:
    entry = {f"{path}0": ("in", "b"), f"{off}0": ("b", "0")}
    if second.unity_saves_parts:
        entry[f"{path}3"] = ("b", "0")
    entry[f"{path}1"] = ("b", "a")
    wiring = entry | {role: nodes for role, nodes in second.wiring.items() if role not in entry}
    return replace(
        second,
        name=f"{second.name}-3",
        title=f"third-order {second.title}",
        wiring=wiring,
        values=values,
        bears_source=True,
    )


FORMS = {
    sallen_key.LOWPASS.name: _form(sallen_key.LOWPASS, "R", "C", _lowpass),
    sallen_key.HIGHPASS.name: _form(sallen_key.HIGHPASS, "C", "R", _highpass),
    multiple_feedback.LOWPASS.name: _form(multiple_feedback.LOWPASS, "R", "C", _multiple_feedback),
}
"""By the name of the second-order form that each extends."""
