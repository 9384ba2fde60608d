"""All-pass sections with one op-amp: they delay a signal, and leave its level flat.

    first order                          second order (Delyiannis)
    in ─┬─ Rg ─┬─ Rf ─┐                  in ─┬─ R1 ─┬─ C1 ────────┐
        │     (-) ────┴─ out                 │      └─ C2 ─┬─ R2 ─┤
        └─ R1 ─┬─ (+)                        │            (-) ────┴─ out
               C1                            └─ Ra ─┬─ (+)
                                                    Rb

    H = (1 - s·R1·C1) / (1 + s·R1·C1)    H = k - (1 - k)·T·(x/Q) / (x² + x/Q + 1)
    with Rf = Rg                         k = Rb / (Ra + Rb),   T = Q²·(1 + C2/C1)

The second is an all-pass of gain k where T = 2k / (1 - k). Equal capacitors would lose 12 dB at a Q of 0.58, so a low
Q gets a larger C2.
"""

from synth.realization.cascade.stage import Form, Stage, Values

_MOST_Q = 10.0
"""The op-amp needs a gain far above 2Q², or the poles leave the zeros' mirror image and the level is not flat."""
_WANTED_PEAK = 8.0
"""The T that loses 1.9 dB."""
_MOST_SPREAD = 10.0
"""C2 over C1."""


def own_gain(stage: Stage) -> float:
    """The gain that an all-pass stage has, which other stages make up for."""
    if stage.q is None or stage.q > _MOST_Q:
        return 1.0
    peak = min(max(_WANTED_PEAK, 2 * stage.q**2), (1 + _MOST_SPREAD) * stage.q**2)
    return peak / (peak + 2)


def _first_order(stage: Stage, skew: float) -> Values:
    return {"Rg": 1.0, "Rf": 1.0, "R1": 1.0, "C1": 1.0}


def _second_order(stage: Stage, skew: float) -> Values | None:
    assert stage.q is not None
    if stage.gain >= 1:
        return None
    spread = 2 * stage.gain / (1 - stage.gain) / stage.q**2 - 1
    if spread <= 0:
        return None
    entry = 1 / (stage.q * (1 + spread))
    divider = {"Ra": 1 - stage.gain, "Rb": stage.gain}
    return {"R1": entry, "C1": 1.0, "C2": spread, "R2": 1 / (entry * spread), **divider}


_OPAMP = (("plus", "minus", "out"),)

FIRST_ORDER = Form(
    "rc-allpass",
    "RC all-pass",
    {"Rg": ("in", "minus"), "Rf": ("minus", "out"), "R1": ("in", "plus"), "C1": ("plus", "0")},
    _OPAMP,
    _first_order,
)
SECOND_ORDER = Form(
    "delyiannis-allpass",
    "Delyiannis all-pass",
    {
        "R1": ("in", "a"),
        "C1": ("a", "out"),
        "C2": ("a", "minus"),
        "R2": ("minus", "out"),
        "Ra": ("in", "plus"),
        "Rb": ("plus", "0"),
    },
    _OPAMP,
    _second_order,
    most_q=_MOST_Q,
    ratio_roles=("Ra", "Rb"),
)
