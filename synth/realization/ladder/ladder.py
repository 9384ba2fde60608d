"""The LC ladder: each arm of the low-pass prototype, scaled in impedance and transformed to the band.

    in ─┬─ L ─┬─ L ─┬─ out        low-pass arm   high-pass   band-pass          band-stop
        C     C     C             L              C           L, C in series     L, C in parallel
    0 ──┴─────┴─────┴─            C              L           L, C in parallel   L, C in series

An arm that makes a transmission zero is a resonator. In a band filter it becomes two, one for each side: that
form has a smaller spread of values than the four parts of the plain transform.
"""

import math

from synth.approximation.approximation import Approximation
from synth.approximation.transforms import BandTransform
from synth.circuit.circuit import Circuit
from synth.realization.ladder.arms import Arm, wire
from synth.realization.ladder.prototype import lowpass_ladder
from synth.realization.topology import Terminations


def realize_ladder(response: Approximation, ends: Terminations, first: str | None = None) -> Circuit:
    prototype = lowpass_ladder(response, ends, first)
    arms = []
    for k, (main, partner) in enumerate(prototype.elements):
        shunt = prototype.shunt_first == (k % 2 == 0)
        pairs, tanks = _series_arm(main, partner, response.transform)
        # A shunt arm is the dual of a series arm: L and C change places, as do series and parallel.
        oriented = [(c, coil) if shunt else (coil, c) for coil, c in pairs]
        scaled = [{"L": coil * prototype.level_ohm, "C": c / prototype.level_ohm} for coil, c in oriented]
        groups = tuple({kind: value for kind, value in group.items() if value} for group in scaled)
        arms.append(Arm(shunt, groups, tanks != shunt))
    return wire(arms, ends.source_ohm, prototype.load_ohm)


def _series_arm(coil: float, across: float, transform: BandTransform) -> tuple[list[tuple[float, float]], bool]:
    """(L, C) pairs at 1 Ω for an inductor with a capacitor across it, and whether each pair is in parallel."""
    width, centre = 2 * math.pi * transform.width_hz, 2 * math.pi * transform.centre_hz
    notch = 1 / math.sqrt(coil * across) if across else math.inf
    if transform.inverts:
        coil, across = 1 / across if across else 0.0, 1 / coil
    coil, across = coil / width, across / width
    if not centre:
        return [(coil, across)], True
    if notch == math.inf:
        return [(coil or 1 / (centre**2 * across), across or 1 / (centre**2 * coil))], not coil
    # Partial fractions of the transformed impedance: one tank at each of the notch's two images.
    images = [2 * math.pi * frequency for frequency in transform.frequencies_hz(notch)]
    capacitors = [across * (1 + (centre / image) ** 2) for image in images]
    return [(1 / (image**2 * c), c) for image, c in zip(images, capacitors, strict=True)], True
