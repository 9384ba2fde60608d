"""The Tow-Thomas biquad with feed-forward inputs: the state-variable form, and the one that makes notches.

         ┌───────────────────────── R1 ─────────────────────────────┐
         │ ┌─ Rq ∥ C1 ─┐           ┌─── C2 ───┐        ┌─── R4 ───┐ │
    m1 ──┴─┴─── (-) ───┴─ out ─ R2 ┴─ m2 (-) ─┴─ R3 ───┴── (-) ───┴─┘

The input reaches m1 through Ch and Rb, and m2 through Rl; a stage has those that its numerator needs. For zeros
on the right, Rn to U3's input takes the place of Rb, and acts as an Rb of -Rn·R1/R4.

    H = -(s²·Ch/C1 + s/(Rb·C1) + r/(R1·Rl·C1·C2)) / (s² + s/(Rq·C1) + r/(R1·R2·C1·C2)),   r = R4/R3

No term is a difference, so a notch stays on the axis whatever the tolerances, and Q is one resistor's ratio.
"""

import math
from dataclasses import replace

from synth.realization.cascade.stage import DAMPER, MOST_STAGE_GAIN, Form, Stage, Values


def _values(stage: Stage, skew: float) -> Values:
    assert stage.q is not None
    # At DC, R1 carries the current of Rq. Were it the larger, the inner op-amps would swing more than the output.
    high, band, low = (stage.gain * term for term in stage.terms)
    loop = min(1.0, stage.q) if low else 1.0
    inputs = {"Ch": high} if high else {}
    if band:
        inputs |= {"Rb": 1 / band} if band > 0 else {"Rn": -1 / (loop * band)}
    if low:
        inputs["Rl"] = 1 / (loop * low)
    return {**inputs, "Rq": stage.q, "C1": 1.0, "R2": 1 / loop, "C2": 1.0, "R3": 1.0, "R4": 1.0, "R1": loop}


def _equal_resistors(stage: Stage, skew: float) -> Values:
    """With the Q in the capacitors' ratio."""
    assert stage.q is not None
    high, band, low = (stage.gain * term for term in stage.terms)
    inputs = {"Ch": high * stage.q} if high else {}
    if band:
        inputs["Rb" if band > 0 else "Rn"] = 1 / (abs(band) * stage.q)
    if low:
        inputs["Rl"] = 1 / low
    return {**inputs, "Rq": 1.0, "C1": stage.q, "R2": 1.0, "C2": 1 / stage.q, "R3": 1.0, "R4": 1.0, "R1": 1.0}


def _numbering(values: Values) -> list[str]:
    """Unless the input reaches U1 alone, and by one part, the signal's way starts at U2."""
    if [role for role in ("Ch", "Rb", "Rl", "Rn") if role in values] in (["Ch"], ["Rb"]):
        return []
    return ["Rl", "R2", "C2", "U2", "R3", "Rn", "R4", "U3", "R1", DAMPER, "Ch", "Rb", "Rq", "C1", "U1"]


BIQUAD = Form(
    "tow-thomas",
    "Tow-Thomas biquad",
    {
        "Ch": ("in", "m1"),
        "Rb": ("in", "m1"),
        "Rl": ("in", "m2"),
        "Rn": ("in", "m3"),
        "Rq": ("m1", "out"),
        "C1": ("m1", "out"),
        "R2": ("out", "m2"),
        "C2": ("m2", "o2"),
        "R3": ("o2", "m3"),
        "R4": ("m3", "o3"),
        "R1": ("o3", "m1"),
    },
    (("0", "m1", "out"), ("0", "m2", "o2"), ("0", "m3", "o3")),
    _values,
    inverts=True,
    most_gain=lambda stage: math.inf if stage.kind == "notch" else MOST_STAGE_GAIN,
    ratio_roles=("R3", "R4", "Rn"),
    damped_role="Ch",
    numbering=_numbering,
)
EQUAL_R_BIQUAD = replace(BIQUAD, values=_equal_resistors)
