"""First-order sections, and the flat amplifier.

    low-pass                         high-pass                        inverting
    in ─ R1 ─┬────┬─ (+) ─ out       in ─ C1 ─ R2 ─┬─ (+) ─ out       in ─ Z1 ─┬─ Z2 ─┬─ out
             C1   R2                               R1                          └─ (-) ┘

    H = K·k / (1 + s·k·R1·C1)        H = K·k·sτ / (1 + sτ)            H = -Z2 / Z1
    k = R2 / (R1 + R2)               k = R1 / (R1 + R2), τ = (R1 + R2)·C1

R2 is fitted for a gain below 1, and Rf and Rg for K = 1 + Rf/Rg above 1. With R1 and C1 in series for Z1, and R2 and C2
in parallel for Z2, the inverting section is a band-pass with two real poles.
"""

import math

from synth.realization.cascade.stage import GAIN_WIRING, Form, Stage, Values, gain_resistors

REAL_POLES_Q = 0.5
"""Up to this Q, a second-order stage has two real poles."""


def _lowpass(stage: Stage, skew: float) -> Values:
    divider = {"R1": 1 / stage.gain, "R2": 1 / (1 - stage.gain)} if stage.gain < 1 else {"R1": 1.0}
    return {**divider, "C1": 1.0, **gain_resistors(stage.gain)}


def _highpass(stage: Stage, skew: float) -> Values:
    divider = {"R2": 1 - stage.gain, "R1": stage.gain} if stage.gain < 1 else {"R1": 1.0}
    return {"C1": 1.0, **divider, **gain_resistors(stage.gain)}


def _inverting(stage: Stage, skew: float) -> Values:
    return {"R1": 1.0, "R2": stage.gain, "C1": 1 / stage.gain if stage.kind == "lowpass" else 1.0}


def _inverting_bandpass(stage: Stage, skew: float) -> Values | None:
    assert stage.q is not None
    if stage.q > REAL_POLES_Q:
        return None
    slow = (1 + math.sqrt(1 - 4 * stage.q**2)) / (2 * stage.q)
    feedback = stage.gain / (stage.q * slow)
    return {"R1": 1.0, "C1": slow, "R2": feedback, "C2": 1 / (slow * feedback)}


def _amplifier(stage: Stage, skew: float) -> Values:
    return gain_resistors(stage.gain)


_FOLLOWER = (("plus", "minus", "out"),)
_INVERTER = (("0", "minus", "out"),)

LOWPASS = Form(
    "rc-lowpass",
    "RC low-pass",
    {"R1": ("in", "plus"), "R2": ("plus", "0"), "C1": ("plus", "0"), **GAIN_WIRING},
    _FOLLOWER,
    _lowpass,
    unity_saves_parts=True,
)
HIGHPASS = Form(
    "rc-highpass",
    "RC high-pass",
    {"C1": ("in", "a"), "R2": ("a", "plus"), "R1": ("plus", "0"), **GAIN_WIRING},
    _FOLLOWER,
    _highpass,
    unity_saves_parts=True,
    wire_if_absent=("R2", "Rf"),
)
INVERTING_LOWPASS = Form(
    "inverting-lowpass",
    "inverting low-pass",
    {"R1": ("in", "minus"), "R2": ("minus", "out"), "C1": ("minus", "out")},
    _INVERTER,
    _inverting,
    inverts=True,
)
INVERTING_HIGHPASS = Form(
    "inverting-highpass",
    "inverting high-pass",
    {"R1": ("in", "a"), "C1": ("a", "minus"), "R2": ("minus", "out")},
    _INVERTER,
    _inverting,
    inverts=True,
)
INVERTING_BANDPASS = Form(
    "inverting-bandpass",
    "inverting band-pass",
    {"R1": ("in", "a"), "C1": ("a", "minus"), "R2": ("minus", "out"), "C2": ("minus", "out")},
    _INVERTER,
    _inverting_bandpass,
    inverts=True,
    most_q=REAL_POLES_Q,
)
AMPLIFIER = Form(
    "amplifier", "amplifier", GAIN_WIRING, (("in", "minus", "out"),), _amplifier, least_gain=lambda stage: 1.0
)
PLAIN = {
    "lowpass": Form(
        "plain-lowpass",
        "plain RC low-pass",
        {"R1": ("in", "out"), "R2": ("out", "0"), "C1": ("out", "0")},
        (),
        _lowpass,
    ),
    "highpass": Form(
        "plain-highpass",
        "plain RC high-pass",
        {"R2": ("in", "a"), "C1": ("a", "out"), "R1": ("out", "0")},
        (),
        _highpass,
        wire_if_absent=("R2",),
        bears_source=True,
    ),
}
"""With no op-amp, so only for the last stage, and for a gain of 1 or less."""


INVERTING_AMPLIFIER = Form(
    "inverting-amplifier",
    "inverting amplifier",
    {"R1": ("in", "minus"), "R2": ("minus", "out")},
    _INVERTER,
    lambda stage, skew: {"R1": 1.0, "R2": stage.gain},
    inverts=True,
)
