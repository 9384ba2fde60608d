"""Multiple-feedback sections.

            ┌──── Y3 ───┬─────────┐                Y1   Y2   Y3   Y4   Y5
            │           Y5        │     low-pass   R1   C1   R2   R3   C2
in ─ Y1 ─┬──┴─ Y4 ──────┴─ (-) ───┴─    high-pass  C1   R1   C2   C3   R2
         Y2                             band-pass  R1   R2   C1   C2   R3

H = -Y1·Y4 / (Y5·(Y1 + Y2 + Y3 + Y4) + Y3·Y4)
"""

from collections.abc import Callable
from dataclasses import replace

from synth.realization.cascade.stage import Form, Stage, Values

_MOST_Q = 60.0
_MOST_BANDPASS_Q = 25.0
"""The op-amp needs a gain far above 2Q² at the centre, and a band-pass has no slack for its error."""
_PLACES = (("in", "a"), ("a", "0"), ("a", "out"), ("a", "minus"), ("minus", "out"))


def _lowpass(stage: Stage, skew: float) -> Values:
    assert stage.q is not None
    inner, feedback = skew / (1 + stage.gain), 1 / (stage.q * (1 + skew))
    return {"R1": 1 / stage.gain, "C1": 1 / (inner * feedback), "R2": 1.0, "R3": inner, "C2": feedback}


def _highpass(stage: Stage, skew: float) -> Values:
    assert stage.q is not None
    inner = max(1.0, stage.gain)
    feedback = stage.q * (stage.gain + 1 + inner) / inner
    return {"C1": stage.gain, "R1": 1 / (feedback * inner), "C2": 1.0, "C3": inner, "R2": feedback}


def _bandpass(stage: Stage, skew: float) -> Values:
    assert stage.q is not None
    # Equal capacitors give a gain of 2Q² at most. A larger C2 gives more, and keeps R2 finite.
    inner = max(1.0, 1.5 * stage.gain / stage.q**2 - 1)
    feedback = stage.q * (1 + inner) / inner
    entry = stage.q / stage.gain
    return {"R1": entry, "R2": 1 / (feedback * inner - 1 / entry), "C1": 1.0, "C2": inner, "R3": feedback}


def _form(kind: str, title: str, roles: str, values: Callable[[Stage, float], Values], most_q: float) -> Form:
    wiring = dict(zip(roles.split(), _PLACES, strict=True))
    return Form(f"mfb-{kind}", f"MFB {title}", wiring, (("0", "minus", "out"),), values, inverts=True, most_q=most_q)


LOWPASS = _form("lowpass", "low-pass", "R1 C1 R2 R3 C2", _lowpass, _MOST_Q)
HIGHPASS = replace(_form("highpass", "high-pass", "C1 R1 C2 C3 R2", _highpass, _MOST_Q), damped_role="C1")
BANDPASS = _form("bandpass", "band-pass", "R1 R2 C1 C2 R3", _bandpass, _MOST_BANDPASS_Q)
