"""The values and the tolerances at which parts are sold. These are assumptions about ordinary stock."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from synth.circuit.circuit import Circuit, Part
from synth.spec.keys import PART_NAMES, Spec

GRADES = (20.0, 10.0, 5.0, 2.0, 1.0, 0.5, 0.1)
"""In percent."""
_PRICES = {
    "R": (0.05, 0.05, 0.05, 0.05, 0.06, 0.15, 0.5),
    "C": (0.075, 0.1, 0.15, 0.3, 0.6, 2, 10),
    "L": (0.3, 0.4, 0.6, 1, 2.5, 7.5, 30),
    "X": (0.75,) * len(GRADES),
}
"""Assumed, for each of the grades, in the units of `part_cost`."""
OPAMP_COST = 2.25

_CLOSEST = {
    # Thin film; beyond its range, thick film.
    "R": ((9.99, 1.0), (1e6, 0.1), (math.inf, 1.0)),
    # C0G ceramic; polypropylene or PPS film; polyester film; electrolytic.
    "C": ((100e-9, 1.0), (1e-6, 2.0), (100e-6, 5.0), (math.inf, 20.0)),
    # Wound on ceramic or air; on ferrite; on iron.
    "L": ((10e-6, 2.0), (10e-3, 5.0), (math.inf, 10.0)),
    # Sorted by their user, in an oscillator with a counter: to 1 ppm.
    "X": ((math.inf, 1e-4),),
}
"""For each kind, the closest grade up to each value."""
_LEAST_SPREAD = {"R": 0.0, "C": 0.05e-12, "L": 0.1e-9, "X": 0.0}
"""The smallest parts are sold to an absolute tolerance, in farads or henries."""
ACTIVE_RANGE = {"R": (100.0, 1e6), "C": (10e-12, 10e-6)}
"""Below, an op-amp cannot drive the part or parasitics swamp it; above, noise, leakage and size take over."""
LADDER_RANGE = {"R": (0.1, 1e7), "L": (2e-9, 10.0), "C": (0.3e-12, 1e-3), "X": (1e3, 1e9)}
"""Below, a millimetre of track is as large as the part."""
ACTIVE_PREFERRED = {"R": (600.0, 1e6), "C": (100e-12, 1e-6)}
"""Within these, an op-amp is not loaded, its own capacitance is small, and close tolerances are sold."""


def closest_sold(kind: str, value: float) -> float:
    """In percent."""
    grade = next(grade for largest, grade in _CLOSEST[kind] if value <= largest * 1.001)
    absolute = math.ceil(round(1000 * _LEAST_SPREAD[kind] / value, 6)) / 10
    return min(max(grade, absolute), 50.0)


def largest_sold(kind: str, tolerance: float) -> float:
    """The largest value that is sold at this tolerance; or at the closest, if none is."""
    grades = _CLOSEST[kind]
    return max(largest for largest, grade in grades if grade <= max(tolerance, min(grade for _, grade in grades)))


def is_stated(spec: Spec, part: Part) -> bool:
    """Whether the spec gives this part's tolerance."""
    return part.ref.upper() in dict(spec.part_tolerance) or spec.states(f"{PART_NAMES[part.kind]}_tolerance")


def tolerance_for(spec: Spec, part: Part) -> float:
    """A library entry's own; the stated one; a toroid's; or the usual one, unless such a part is not sold so close."""
    if part.product and part.product.tolerance is not None:
        is_overruled = is_stated(spec, part) if part.product.winding else part.ref.upper() in dict(spec.part_tolerance)
        if not is_overruled:
            return part.product.tolerance
    usual = spec.tolerance_of(part.kind, part.ref)
    return usual if is_stated(spec, part) else max(usual, closest_sold(part.kind, part.value))


def practical_range(circuit: Circuit, kind: str) -> tuple[float, float]:
    return (LADDER_RANGE | ACTIVE_RANGE if circuit.opamps or circuit.is_plain_rc else LADDER_RANGE)[kind]


def with_tolerances(circuit: Circuit, spec: Spec) -> Circuit:
    return replace(circuit, parts=tuple(replace(part, tolerance=tolerance_for(spec, part)) for part in circuit.parts))


def with_closest_sold(circuit: Circuit, fixed: Collection[str] = ()) -> Circuit:
    """Tighten every part as far as it is sold. A part number or a core comes in its own tolerance alone."""
    parts = (
        part
        if part.product or part.ref in fixed
        else replace(part, tolerance=min(part.tolerance, closest_sold(part.kind, part.value)))
        for part in circuit.parts
    )
    return replace(circuit, parts=tuple(parts))


def part_cost(kind: str, tolerance: float) -> float:
    """Return what a part costs on a board, in units of the work of ordering and placing one."""
    return 1 + float(np.interp(-tolerance, -np.array(GRADES), _PRICES[kind]))


def board_cost(circuit: Circuit) -> float:
    return sum(part_cost(part.kind, part.tolerance) for part in circuit.parts) + OPAMP_COST * len(circuit.opamps)
