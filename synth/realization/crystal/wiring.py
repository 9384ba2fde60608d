"""A crystal ladder's parts, with an L-match at each end whose resistance is stated.

in ─ L ─┬─ C ─ X ─┬─ X ─┬─ X ─ C ─┬─ L ─ out
        C         C     C         C
0 ──────┴─────────┴─────┴─────────┴─
"""

import math
from dataclasses import replace

from synth.circuit.circuit import Circuit
from synth.realization.crystal.dishal import Dishal
from synth.realization.ladder.arms import Arm, wire

_NEAR_ENOUGH = 1.05
"""A resistance within this ratio of the ladder's own needs no match: it adds a few hundredths of a dB of ripple."""
_LEAST_TUNING = 0.01
"""A tuning capacitor that would move its mesh by less than this share of half the width is left out."""


def wire_ladder(design: Dishal, source_ohm: float | None, load_ohm: float | None) -> Circuit:
    """An end that is None gets the ladder's own termination, to three digits."""
    omega, own_ohm = math.pi * sum(design.edges_hz()), float(f"{design.termination_ohm:.3g}")
    count, arms = len(design.tuning_ohm), list[Arm]()
    for k, tuning_ohm in enumerate(design.tuning_ohm):
        if k:
            arms.append(Arm(True, ({"C": 1 / (omega * design.coupling_ohm[k - 1])},)))
        mesh = [Arm(False, ({"X": design.series_hz},))]
        if tuning_ohm > _LEAST_TUNING * design.scale_ohm:
            mesh.insert(0 if 2 * k < count else 1, Arm(False, ({"C": 1 / (omega * tuning_ohm)},)))
        arms += mesh
    source_ohm, load_ohm = source_ohm or own_ohm, load_ohm or own_ohm
    arms = [*_l_match(source_ohm, own_ohm, omega), *arms, *reversed(_l_match(load_ohm, own_ohm, omega))]
    circuit = wire(arms, source_ohm, load_ohm)
    parts = (replace(part, crystal=design.crystal) if part.kind == "X" else part for part in circuit.parts)
    return replace(circuit, parts=tuple(parts))


def _l_match(outer_ohm: float, own_ohm: float, omega: float) -> list[Arm]:
    """From the outside in. The low-pass form, which also rejects the crystals' overtones."""
    low, high = sorted((outer_ohm, own_ohm))
    if high < _NEAR_ENOUGH * low:
        return []
    q = math.sqrt(high / low - 1)
    arms = [Arm(False, ({"L": q * low / omega},)), Arm(True, ({"C": q / (omega * high)},))]
    return arms if outer_ohm < own_ohm else arms[::-1]
