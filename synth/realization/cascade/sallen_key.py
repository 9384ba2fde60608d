"""Sallen-Key sections.

    low-pass    ┌──── C1 ───────────┐        band-pass    ┌──── R3 ───────────┐
    in ─ R1 ─┬──┴─ R2 ─┬─ (+) K ────┴─ out   in ─ R1 ─┬───┴─ C2 ─┬─ (+) K ────┴─ out
             R3        C2                             C1         R2

    low-pass    H = K / (1 + s·(C2·(R1 + R2) + (1 - K)·R1·C1) + s²·R1·R2·C1·C2)
    high-pass   the same with R and C exchanged, and 1/s for s
    band-pass   H = K·G1·s/C1 / (s² + s·((G1 + G2 + (1 - K)·G3)/C1 + G2/C2) + (G1 + G3)·G2/(C1·C2))

K = 1 + Rf/Rg, or 1 without them. For a gain below 1, R3 (or C3) makes a divider with the input part.
"""

import math
from dataclasses import replace

from synth.realization.cascade.stage import GAIN_WIRING, MOST_STAGE_GAIN, Form, Stage, Values, gain_resistors

_MOST_Q = 60.0
"""The spread of values is 4Q², and the op-amp needs a gain far above 2Q²."""
_MOST_EQUAL_Q = 4.0
"""With K = 3 - 1/Q, resistors of 1% move this Q by up to 14%."""
_MOST_BANDPASS_Q = 2.0
"""The band-pass gets its Q from a difference: Q moves 3Q - 1 times as much as K."""


def _series_and_shunt(stage: Stage, skew: float) -> tuple[list[float], list[float]]:
    """The admittances in the signal's path (input, second, divider), and the two that lead off it."""
    assert stage.q is not None
    excess, share, ratio = max(stage.gain - 1, 0), min(stage.gain, 1), 1 + 1 / skew
    feedback = 2 * ratio / (1 / stage.q + math.sqrt(1 / stage.q**2 + 4 * ratio * excess))
    return [share, 1 / skew, 1 - share], [feedback, 1 / (skew * feedback)]


def _lowpass(stage: Stage, skew: float) -> Values:
    path, (feedback, ground) = _series_and_shunt(stage, skew)
    resistors = {f"R{k}": 1 / admittance for k, admittance in enumerate(path, 1) if admittance}
    return {**resistors, "C1": feedback, "C2": ground, **gain_resistors(stage.gain)}


def _highpass(stage: Stage, skew: float) -> Values:
    path, (feedback, ground) = _series_and_shunt(stage, 1.0)
    capacitors = {f"C{k}": admittance for k, admittance in enumerate(path, 1) if admittance}
    return {**capacitors, "R1": 1 / feedback, "R2": 1 / ground, **gain_resistors(stage.gain)}


def exchanged(timing: Values) -> Values:
    """A low-pass's resistors and capacitors as those of the high-pass."""
    return {{"R": "C", "C": "R"}[role[0]] + role[1:]: 1 / value for role, value in timing.items()}


def _equal_capacitors(stage: Stage) -> tuple[Values, Values]:
    """A low-pass's timing parts, and its gain resistors. The Q comes from K = 3 - 1/Q, and a divider undoes that."""
    assert stage.q is not None
    gain = max(stage.gain, 3 - 1 / stage.q, 1.0)
    second = (1 / stage.q + math.sqrt(max(1 / stage.q**2 - 4 * (2 - gain), 0))) / 2
    if gain == 3 - 1 / stage.q:
        second = 1.0
    share = stage.gain / gain
    divider = {"R3": 1 / (second * (1 - share))} if share < 1 else {}
    return {"R1": 1 / (second * share), **divider, "R2": second, "C1": 1.0, "C2": 1.0}, gain_resistors(gain)


def _equal_c_lowpass(stage: Stage, skew: float) -> Values:
    timing, ratio = _equal_capacitors(stage)
    return timing | ratio


def _equal_r_highpass(stage: Stage, skew: float) -> Values:
    timing, ratio = _equal_capacitors(stage)
    return exchanged(timing) | ratio


def _bandpass(stage: Stage, skew: float) -> Values | None:
    assert stage.q is not None
    loop = 3 - 1 / stage.q
    if loop <= 0:
        return None
    feedback = 2 / (1 + stage.gain / (stage.q * loop))
    if loop / feedback < 1.05:
        return None
    return {"R1": 1 / (2 - feedback), "C1": 1, "C2": 1, "R2": 2, "R3": 1 / feedback, **gain_resistors(loop / feedback)}


def _most_gain(stage: Stage) -> float:
    """Gain comes back as positive feedback. At this K, Q moves about three times as much as Rf does."""
    return min(1 + 6 / (stage.q or 1) ** 2, MOST_STAGE_GAIN)


def _form(kind: str, title: str, path: str, off: str) -> Form:
    wiring = {
        f"{path}1": ("in", "a"),
        f"{path}3": ("a", "0"),
        f"{path}2": ("a", "plus"),
        f"{off}1": ("a", "out"),
        f"{off}2": ("plus", "0"),
    }
    return Form(
        f"sallen-key-{kind}",
        f"Sallen-Key {title}",
        wiring | GAIN_WIRING,
        (("plus", "minus", "out"),),
        _lowpass if path == "R" else _highpass,
        most_q=_MOST_Q,
        most_gain=_most_gain,
        unity_saves_parts=True,
    )


LOWPASS = _form("lowpass", "low-pass", "R", "C")
HIGHPASS = _form("highpass", "high-pass", "C", "R")
EQUAL_C_LOWPASS = replace(LOWPASS, values=_equal_c_lowpass, most_q=_MOST_EQUAL_Q)
EQUAL_R_HIGHPASS = replace(HIGHPASS, values=_equal_r_highpass, most_q=_MOST_EQUAL_Q)
BANDPASS = Form(
    "sallen-key-bandpass",
    "Sallen-Key band-pass",
    {"R1": ("in", "a"), "C1": ("a", "0"), "C2": ("a", "plus"), "R2": ("plus", "0"), "R3": ("a", "out"), **GAIN_WIRING},
    (("plus", "minus", "out"),),
    _bandpass,
    most_q=_MOST_BANDPASS_Q,
)
