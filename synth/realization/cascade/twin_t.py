"""The twin-T notch on one op-amp, with three equal capacitors.

    in ─┬─ R1 ─ a ─ R2 ─┬─ (+) K ─ out      C3 from a to out
        └─ C1 ─ b ─ C2 ─┘                   R3 from b to ground, R4 from b to out

With R1 = R2 = R, R3 ∥ R4 = R/4, k = R3 / (R3 + R4) and x = s·R·C:

    H = K·(1 + x²/2) / (1 + 2g + x·(3 + 2c + g - K - 2k·K) + x²·(1/2 + c))

C4 = c·C from (+) to ground puts the poles below the notch, and R5 = R/g puts them above it. The depth rests on the
balance of the two tees, so on the tolerances.
"""

import math

from synth.realization.cascade.stage import DAMPER, GAIN_WIRING, Form, Stage, Values, gain_resistors

_CENTRED = 1e-6
_MOST_Q = 5.0
"""The Q comes from a difference, and moves about 4Q times as much as K."""


def _is_centred(stage: Stage) -> bool:
    """Whether the poles lie at the notch's own frequency."""
    return abs(stage.null - 1) < _CENTRED


def _least_gain(stage: Stage) -> float:
    return 1.0 if _is_centred(stage) else min(1.0, stage.null**-2)


def _values(stage: Stage, skew: float) -> Values | None:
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


NOTCH = Form(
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
    _values,
    most_q=_MOST_Q,
    wire_if_absent=("Rf", DAMPER),
    damped_role="C4",
    bears_source=True,
    least_gain=_least_gain,
)
