"""Bainter's notch: an inverter, an integrator, and a high-pass RC into a non-inverting amplifier.

    in ─┬─ R1 ─ U1 (R2) ─ R3 ─ U2 (C1) ─ R5 ─┬─ (+) K ─ out      R4 from out to U2's input
        └─ C2 ───────────────────────────────┘

    H = K·(s² + (R2/R1) / (R3·R5·C1·C2)) / (s² + s/(R5·C2) + K/(R4·R5·C1·C2))

No term is a difference, so the notch stays deep whatever the tolerances. Above it, the input is R1 ∥ R5.
"""

from synth.realization.cascade.stage import GAIN_WIRING, Form, Stage, Values, gain_resistors

_MOST_Q = 3.0
"""At the notch, the integrator swings Q times as far as the input."""


def _values(stage: Stage, skew: float) -> Values | None:
    assert stage.q is not None
    if stage.gain < 1:
        return None
    integrator = {"R3": 1 / (stage.q * stage.null**2), "R4": stage.gain / stage.q, "C1": 1.0}
    return {"R1": 1.0, "R2": 1.0, **integrator, "R5": stage.q, "C2": 1.0, **gain_resistors(stage.gain)}


NOTCH = Form(
    "bainter",
    "Bainter notch",
    {
        "R1": ("in", "m1"),
        "R2": ("m1", "o1"),
        "R3": ("o1", "m2"),
        "R4": ("out", "m2"),
        "C1": ("m2", "o2"),
        "R5": ("o2", "plus"),
        "C2": ("in", "plus"),
        **GAIN_WIRING,
    },
    (("0", "m1", "o1"), ("0", "m2", "o2"), ("plus", "minus", "out")),
    _values,
    most_q=_MOST_Q,
    bears_source=True,
    least_gain=lambda stage: 1.0,
    ratio_roles=("R1", "R2", "Rf", "Rg"),
)
