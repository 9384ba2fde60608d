"""The LC ladder: each arm of the low-pass prototype, scaled in impedance and transformed to the band.

    in ─┬─ L ─┬─ L ─┬─ out        low-pass arm   high-pass   band-pass          band-stop
        C     C     C             L              C           L, C in series     L, C in parallel
    0 ──┴─────┴─────┴─            C              L           L, C in parallel   L, C in series

An arm that makes a transmission zero is a resonator. In a band filter it becomes two, one for each side: that
form has a smaller spread of values than the four parts of the plain transform.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from synth.approximation.approximation import Approximation
from synth.approximation.transforms import BandTransform
from synth.circuit.circuit import GROUND, Block, Circuit, Part, Port
from synth.circuit.rewiring import numbered
from synth.realization.ladder.prototype import lowpass_ladder
from synth.realization.topology import Terminations

Group = dict[str, float]
"""An L, a C, or one of each, by kind."""


@dataclass(frozen=True)
class Arm:
    shunt: bool
    groups: tuple[Group, ...]
    tanks: bool = False
    """If true, the parts of a group are in parallel and the groups in series. If false, the other way round."""


def wire(arms: Sequence[Arm], source_ohm: float, load_ohm: float | None) -> Circuit:
    parts, blocks, node = [], [], "in"
    for block, arm in enumerate(arms):
        far = GROUND if arm.shunt else f"{block}.out"
        for g, group in enumerate(arm.groups):
            for k, (kind, value) in enumerate(group.items()):
                link, count, branch = (g, len(arm.groups), 0) if arm.tanks else (k, len(group), g)
                chain = [node, *(f"{block}.{branch}.{inner}" for inner in range(1, count)), far]
                role = kind + ("ab"[g] if len(arm.groups) > 1 else "")
                parts.append(Part("", kind, value, (chain[link], chain[link + 1]), block=block, role=role))
        blocks.append(Block("shunt" if arm.shunt else "series", node, node if arm.shunt else far))
        node = blocks[-1].output_node
    return numbered(
        Circuit(
            tuple(parts),
            blocks=tuple(blocks),
            input=Port("in", ohm=source_ohm or None),
            outputs=(Port(node, ohm=load_ohm),),
        )
    )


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
