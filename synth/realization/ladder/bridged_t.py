"""A ladder's delay equaliser: constant-resistance all-pass sections between the filter and its load.

        ┌───── La ─────┐          ┌───── La ─────┐
        │              │          ├─ Lc ─┬─ Ld ──┤
        │              │          │      Cd      │               s² - s·ω/Q + ω²
    in ─┴─ Ca ─┬─ Cb ──┴─ out     │      0       │       H(s) = ─────────────────
               Lb             in ─┴─ Ca ─┬─ Cb ──┴─ out          s² + s·ω/Q + ω²
               Cc                        Lb
               0                         0
          Q above 1                 Q from 0.707 to 1

By Bartlett's bisection, each is a lattice whose arms have the admittances Q·(s/ω + ω/s) / R and 1 / (R² times that).
So the filter still sees its load. At a Q of 1, Cc is a wire; at 0.707, La is left out. A lower Q needs coupled coils,
as does a first-order section: without them, no grounded network has a zero at a real s > 0.
"""

import math
from dataclasses import replace

from synth.approximation.phase.search import Sections
from synth.approximation.transfer import quality
from synth.circuit.circuit import GROUND, Block, Circuit, Part
from synth.circuit.rewiring import numbered
from synth.errors import UnrealizableError
from synth.realization.topology import Terminations

FORM = "bridged-t"
LEAST_Q = math.sqrt(0.5)
_NEGLIGIBLE = 2e-3
"""A part that does less than this share of its neighbours' work would have an absurd value, and is left out."""

Positions = dict[str, tuple[float, str, str]]
"""By role, the value for 1 Ω and 1 rad/s, and the nodes."""


def with_equaliser(circuit: Circuit, poles: tuple[complex, ...]) -> Circuit:
    """The ladder with a section for each pair of all-pass poles, in rad/s."""
    if not poles:
        return circuit
    ohm = circuit.load_ohm
    if ohm is None or min(map(quality, poles)) < LEAST_Q * (1 - _NEGLIGIBLE):
        reason = "a bridged-T equaliser needs a load resistance, and a Q of 0.707 or more"
        raise UnrealizableError("delay_variation", reason, "Take an active filter.")
    circuit = circuit.with_nodes_renamed(lambda node: "filtered" if node == "out" else node)
    parts, blocks, start = list(circuit.parts), list(circuit.blocks), circuit.output.plus
    for pole in sorted((pole for pole in poles if pole.imag > 0), key=abs):
        block, scale = len(blocks), {"L": ohm / abs(pole), "C": 1 / (ohm * abs(pole))}
        for role, (value, *ends) in _positions(quality(pole)).items():
            near, far = ({"in": start, GROUND: GROUND}.get(end, f"{block}.{end}") for end in ends)
            parts.append(Part("", role[0], value * scale[role[0]], (near, far), block=block, role=role))
        blocks.append(Block(FORM, start, f"{block}.out"))
        start = blocks[-1].output_node
    outputs = (replace(circuit.output, plus=start),)
    return numbered(replace(circuit, parts=tuple(parts), blocks=tuple(blocks), outputs=outputs))


def _positions(q: float) -> Positions:
    tee: Positions = {"Ca": (q, "in", "tap"), "Cb": (q, "tap", "out")}
    lacking = 1 / q - q
    if lacking < -_NEGLIGIBLE:
        return tee | {"La": (2 / q, "in", "out"), "Lb": (q / 2, "tap", "foot"), "Cc": (-2 / lacking, "foot", GROUND)}
    tee["Lb"] = 1 / (2 * q), "tap", GROUND
    if lacking > _NEGLIGIBLE:
        tee |= {"Lc": (1 / lacking, "in", "upper"), "Ld": (1 / lacking, "upper", "out")}
        tee["Cd"] = 2 * lacking, "upper", GROUND
    if q - lacking > _NEGLIGIBLE:
        tee["La"] = 2 / (q - lacking), "in", "out"
    return tee


def ladder_sections(ends: Terminations, *, makes_zeros: bool) -> Sections:
    """Count the parts of a ladder's sections. An equaliser needs a load to match.

    A zero takes one part, but loses a tie with a pole, since its notch must be kept in tune.
    """
    allpass = (None, None if ends.load_ohm is None else 6)
    return Sections(1, 1.2 if makes_zeros else None, allpass, peaks_at_dc=True, least_allpass_q=LEAST_Q)
