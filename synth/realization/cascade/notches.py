"""The notch sections that are weighed beside the Tow-Thomas biquad."""

import math

from synth.realization.cascade.stage import GAIN_WIRING, Form, Stage, Values, gain_resistors

_MOST_BAINTER_Q = 3.0
"""At the notch, the integrator swings Q times as far as the input."""
_CENTRED = 1e-6
_MOST_TWIN_T_Q = 5.0
"""The Q comes from a difference, and moves about 4Q times as much as K."""


def _bainter(stage: Stage, skew: float) -> Values | None:
    """Bainter's notch: an inverter, an integrator, and a high-pass RC into a non-inverting amplifier.

        in ─┬─ R1 ─ U1 (R2) ─ R3 ─ U2 (C1) ─ R5 ─┬─ (+) K ─ out      R4 from out to U2's input
            └─ C2 ───────────────────────────────┘

        H = K·(s² + (R2/R1) / (R3·R5·C1·C2)) / (s² + s/(R5·C2) + K/(R4·R5·C1·C2))

    No term is a difference, so the notch stays deep whatever the tolerances. Above it, the input is R1 ∥ R5.
    """
    assert stage.q is not None
    if stage.gain < 1:
        return None
    integrator = {"R3": 1 / (stage.q * stage.null**2), "R4": stage.gain / stage.q, "C1": 1.0}
    return {"R1": 1.0, "R2": 1.0, **integrator, "R5": stage.q, "C2": 1.0, **gain_resistors(stage.gain)}


BAINTER = Form(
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
    _bainter,
    most_q=_MOST_BAINTER_Q,
    bears_source=True,
    least_gain=lambda stage: 1.0,
    ratio_roles=("R1", "R2", "Rf", "Rg"),
)


def _fleischer_tow(stage: Stage, skew: float) -> Values:
    """The Fleischer-Tow notch: a state-variable loop whose inverter sums the input in. Only resistors meet the input.

        out ─ R1 ─ U1 (C1) ─ R2 ─ U2 (Rq ∥ C2) ─ R3 ─ U3 (R4) ─ out      Rl, Rb and Rh from in to U1, U2 and U3

        H = -(s²·R4/Rh + s·(R4/(Rh·Rq) - r/Rb)/C2 + r/(Rl·R2·C1·C2)) / (s² + s/(Rq·C2) + r/(R1·R2·C1·C2)),   r = R4/R3

    The depth rests on four resistors, Rb·R3 = Rh·Rq, and on no capacitor.
    """
    assert stage.q is not None
    inputs = {"Rl": 1 / (stage.gain * stage.null**2), "Rb": stage.q / stage.gain, "Rh": 1 / stage.gain}
    return {**inputs, "R1": 1.0, "C1": 1.0, "R2": 1.0, "Rq": stage.q, "C2": 1.0, "R3": 1.0, "R4": 1.0}


FLEISCHER_TOW = Form(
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
    _fleischer_tow,
    inverts=True,
    bears_source=True,
    most_gain=lambda stage: math.inf,
    ratio_roles=("Rh", "R3", "R4"),
)


def _is_centred(stage: Stage) -> bool:
    """Whether the poles lie at the notch's own frequency."""
    return abs(stage.null - 1) < _CENTRED


def _least_gain(stage: Stage) -> float:
    return 1.0 if _is_centred(stage) else min(1.0, stage.null**-2)


def _twin_t(stage: Stage, skew: float) -> Values | None:
    """The twin-T notch on one op-amp, with three equal capacitors.

        in ─┬─ R1 ─ a ─ R2 ─┬─ (+) K ─ out      C3 from a to out
            └─ C1 ─ b ─ C2 ─┘                   R3 from b to ground, R4 from b to out

    With R1 = R2 = R, R3 ∥ R4 = R/4, k = R3 / (R3 + R4) and x = s·R·C:

        H = K·(1 + x²/2) / (1 + 2g + x·(3 + 2c + g - K - 2k·K) + x²·(1/2 + c))

    C4 = c·C from (+) to ground puts the poles below the notch, and R5 = R/g puts them above it. The depth rests on the
    balance of the two tees, so on the tolerances.
    """
    assert stage.q is not None
    square = 1.0 if _is_centred(stage) else stage.null**2
    gain, c, g = stage.gain / _least_gain(stage), max(square - 1, 0) / 2, max(1 / square - 1, 0) / 2
    damping = math.sqrt((1 + 2 * g) * (0.5 + c)) / stage.q
    share = (3 + 2 * c + g - gain - damping) / (2 * gain)
    if gain < 1 or not 0 < share < 1:
        return None
    farads = math.sqrt(2 / square)
    tees = {"R1": 1.0, "R2": 1.0, "R3": 0.25 / (1 - share), "R4": 0.25 / share, "C1": farads, "C2": farads}
    loads = {"C4": c * farads} if c else {"R5": 1 / g} if g else {}
    return {**tees, "C3": farads, **loads, **gain_resistors(gain)}


TWIN_T = Form(
    "twin-t",
    "twin-T notch",
    {
        "R1": ("in", "a"),
        "C1": ("in", "b"),
        "R2": ("a", "plus"),
        "C2": ("b", "plus"),
        "C3": ("a", "out"),
        "R3": ("b", "0"),
        "R4": ("b", "out"),
        "R5": ("plus", "0"),
        "C4": ("plus", "0"),
        **GAIN_WIRING,
    },
    (("plus", "minus", "out"),),
    _twin_t,
    most_q=_MOST_TWIN_T_Q,
    damped_role="C4",
    bears_source=True,
    least_gain=_least_gain,
)
