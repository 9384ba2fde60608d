"""The Fleischer-Tow notch: a state-variable loop whose inverter sums the input in. Only resistors meet the input.

    out ─ R1 ─ U1 (C1) ─ R2 ─ U2 (Rq ∥ C2) ─ R3 ─ U3 (R4) ─ out      Rl, Rb and Rh from in to U1, U2 and U3

    H = -(s²·R4/Rh + s·(R4/(Rh·Rq) - r/Rb)/C2 + r/(Rl·R2·C1·C2)) / (s² + s/(Rq·C2) + r/(R1·R2·C1·C2)),   r = R4/R3

The depth rests on four resistors, Rb·R3 = Rh·Rq, and on no capacitor.
"""

import math

from synth.realization.cascade.stage import Form, Stage, Values


def _values(stage: Stage, skew: float) -> Values:
    assert stage.q is not None
    inputs = {"Rl": 1 / (stage.gain * stage.null**2), "Rb": stage.q / stage.gain, "Rh": 1 / stage.gain}
    return {**inputs, "R1": 1.0, "C1": 1.0, "R2": 1.0, "Rq": stage.q, "C2": 1.0, "R3": 1.0, "R4": 1.0}


NOTCH = Form(
    "fleischer-tow",
    "Fleischer-Tow notch",
    {
        "Rl": ("in", "m1"),
        "R1": ("out", "m1"),
        "C1": ("m1", "o1"),
        "R2": ("o1", "m2"),
        "Rb": ("in", "m2"),
        "Rq": ("m2", "o2"),
        "C2": ("m2", "o2"),
        "R3": ("o2", "m3"),
        "Rh": ("in", "m3"),
        "R4": ("m3", "out"),
    },
    (("0", "m1", "o1"), ("0", "m2", "o2"), ("0", "m3", "out")),
    _values,
    inverts=True,
    bears_source=True,
    most_gain=lambda stage: math.inf,
    ratio_roles=("Rh", "R3", "R4"),
)
