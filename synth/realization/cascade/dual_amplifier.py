"""The dual-amplifier band-pass: a resonator whose inductor is Antoniou's impedance converter.

    in ─ Rq ─┬─ p ─ R1 ─ o1 ─ C2 ─ m ─ R3 ─ out ─ R4 ─ n ─ R5 ─ ground      U1: + at n, - at m, drives o1
          C1 ∥ R2                                                          U2: + at p, - at m, drives out

    H = (1 + R4/R5)·s/(Rq·C1) / (s² + s·(1/Rq + 1/R2)/C1 + 1/(L·C1)),   L = R1·R3·C2·R5/R4

With R4 = R5 the lags of two like op-amps cancel in the Q, and only lower the frequency. That fixes the gain at 2;
R2 is fitted for less.
"""

from synth.realization.cascade.stage import Form, Stage, Values

_GAIN = 2.0


def _values(stage: Stage, skew: float) -> Values | None:
    assert stage.q is not None
    share = stage.gain / _GAIN
    if share > 1:
        return None
    divider = {"R2": stage.q / (1 - share)} if share < 1 else {}
    return {"Rq": stage.q / share, **divider, "C1": 1.0, "R1": 1.0, "C2": 1.0, "R3": 1.0, "R4": 1.0, "R5": 1.0}


BANDPASS = Form(
    "dual-amplifier-bandpass",
    "dual-amplifier band-pass",
    {
        "Rq": ("in", "p"),
        "R2": ("p", "0"),
        "C1": ("p", "0"),
        "R1": ("p", "o1"),
        "C2": ("o1", "m"),
        "R3": ("m", "out"),
        "R4": ("out", "n"),
        "R5": ("n", "0"),
    },
    (("n", "m", "o1"), ("p", "m", "out")),
    _values,
    most_gain=lambda stage: _GAIN,
    ratio_roles=("R4", "R5"),
)
