"""Shelving sections: one real pole and one real zero, so the gain steps from one level to another.

                   non-inverting, H = 1 + Z2/Z1         inverting, H = -Z2/Z1
                   Z1               Z2                  Z1               Z2
    low shelf      Rg               Rf + (R1 ∥ C1)      Rg               Rf + (R1 ∥ C1)
    high shelf     Rg ∥ (R1 + C1)   Rf                  Rg + (R1 ∥ C1)   Rf

A low shelf is the higher at low frequencies. A stage's gain is the lower of its two levels, and the non-inverting
forms need that to be 1 or more.
"""

from synth.realization.cascade.stage import Form, Stage, Values


def _step(stage: Stage) -> float:
    """The higher level over the lower."""
    return max(stage.numerator)


def _low(stage: Stage, skew: float) -> Values | None:
    if stage.gain < 1:
        return None
    ground = 1 / (stage.gain * (_step(stage) - 1))
    return {"Rg": ground, **({"Rf": ground * (stage.gain - 1)} if stage.gain > 1 else {}), "R1": 1.0, "C1": 1.0}


def _high(stage: Stage, skew: float) -> Values | None:
    if stage.gain < 1:
        return None
    feedback = stage.gain * (_step(stage) - 1)
    return {"Rf": feedback, **({"Rg": feedback / (stage.gain - 1)} if stage.gain > 1 else {}), "R1": 1.0, "C1": 1.0}


def _inverting_low(stage: Stage, skew: float) -> Values:
    feedback = 1 / (_step(stage) - 1)
    return {"Rg": feedback / stage.gain, "Rf": feedback, "R1": 1.0, "C1": 1.0}


def _inverting_high(stage: Stage, skew: float) -> Values:
    step = _step(stage)
    return {"Rg": 1.0, "R1": step - 1, "C1": step / (step - 1), "Rf": stage.gain * step}


_FOLLOWER = (("in", "minus", "out"),)
_INVERTER = (("0", "minus", "out"),)
_LAG = {"Rf": ("minus", "a"), "R1": ("a", "out"), "C1": ("a", "out")}

LOW = Form(
    "low-shelf", "low shelf", {"Rg": ("minus", "0"), **_LAG}, _FOLLOWER, _low, unity_saves_parts=True, ratio_roles=()
)
HIGH = Form(
    "high-shelf",
    "high shelf",
    {"Rf": ("minus", "out"), "Rg": ("minus", "0"), "R1": ("minus", "a"), "C1": ("a", "0")},
    _FOLLOWER,
    _high,
    unity_saves_parts=True,
    ratio_roles=(),
)
INVERTING_LOW = Form(
    "inverting-low-shelf",
    "inverting low shelf",
    {"Rg": ("in", "minus"), **_LAG},
    _INVERTER,
    _inverting_low,
    inverts=True,
    ratio_roles=(),
)
INVERTING_HIGH = Form(
    "inverting-high-shelf",
    "inverting high shelf",
    {"Rg": ("in", "a"), "R1": ("a", "minus"), "C1": ("a", "minus"), "Rf": ("minus", "out")},
    _INVERTER,
    _inverting_high,
    inverts=True,
    ratio_roles=(),
)
