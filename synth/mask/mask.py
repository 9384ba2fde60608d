"""The mask, which is a list of requirements; and the one function that judges a response against it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from synth.arrays import Flags, Floats
from synth.mask.curves import Band, Curve, Gain, Probe, Step, Sweep
from synth.mask.quantities import Attenuation, Ripple
from synth.mask.requirement import Extreme, Ranges, Requirement, highest, lowest

Quantity = TypeVar("Quantity", bound=Requirement)


@dataclass(frozen=True)
class Mask:
    requirements: tuple[Requirement, ...]
    """At least one is a ripple, whose band is the passband."""
    derived: bool = False
    """Drawn around a textbook response, because the spec stated no full mask."""
    range_hz: tuple[float, float] | None = None
    """The judged range, where the bands need not reach its ends."""

    def of(self, quantity: type[Quantity], *, guards: bool = False) -> tuple[Quantity, ...]:
        """The requirements on one quantity; with `guards`, also those that only hold a derived mask's shape."""
        return tuple(each for each in self.requirements if isinstance(each, quantity) and (guards or not each.guard))

    def limit_on(self, quantity: type[Requirement]) -> float | None:
        """That of the first requirement on a quantity, if there is one."""
        return next((each.limit for each in self.of(quantity)), None)

    def without(self, *quantities: type[Requirement]) -> Self:
        return replace(self, requirements=tuple(each for each in self.requirements if not isinstance(each, quantities)))

    def with_limits(self, limits: dict[Requirement, float]) -> Self:
        changed = (replace(each, limit=limits.get(each, each.limit)) for each in self.requirements)
        return replace(self, requirements=tuple(changed))

    @cached_property
    def passbands(self) -> tuple[Band, ...]:
        return tuple(band for each in self.of(Ripple) for band in each.bands)

    @cached_property
    def stopbands(self) -> tuple[Band, ...]:
        return tuple(band for each in self.of(Attenuation) for band in each.bands)

    @cached_property
    def extremes(self) -> tuple[Extreme, ...]:
        """Every term of every requirement."""
        inequalities = (inequality for each in self.requirements for inequality in each.inequalities)
        return tuple(dict.fromkeys(term for inequality in inequalities for term in inequality.terms))

    @cached_property
    def watched(self) -> tuple[tuple[Curve, Band], ...]:
        """Each curve with each band in which it matters."""
        return tuple(dict.fromkeys((term.curve, band) for term in self.extremes for band in term.bands))

    @cached_property
    def bands(self) -> tuple[Band, ...]:
        """Those of frequency."""
        return tuple(dict.fromkeys(band for curve, band in self.watched if not isinstance(curve, Step)))

    @cached_property
    def span_hz(self) -> tuple[float, float]:
        ends = [*(self.range_hz or ()), *(end for band in self.bands for end in (band.low_hz, band.high_hz))]
        return min(ends), max(ends)

    @cached_property
    def centre_hz(self) -> float:
        """The passband's edge, or the geometric mean of its two."""
        ends = (end for band in self.passbands for end in (band.low_hz, band.high_hz))
        edges = [end for end in ends if end not in self.span_hz] or self.span_hz
        return float(math.prod(edges) ** (1 / len(edges)))

    def in_passband(self, frequencies_hz: Floats) -> Flags:
        return np.asarray(np.any([band.holds(frequencies_hz) for band in self.passbands], axis=0))

    def points_among(self, frequencies_hz: Floats) -> dict[Curve, Floats]:
        """For each curve, those of the rising frequencies at which it matters. A step response has times of its own."""
        inside: dict[Curve, Flags] = {}
        for curve, band in self.watched:
            inside[curve] = band.holds(frequencies_hz) | inside.get(curve, False)
        return {
            curve: curve.times_s if isinstance(curve, Step) else frequencies_hz[flags]
            for curve, flags in inside.items()
        }

    def probe(self, frequencies_hz: Floats) -> Probe:
        """To judge a response at these rising frequencies, of which each band must hold one."""
        return Probe(self.points_among(frequencies_hz))

    def ranges(self, sweep: Sweep) -> Ranges:
        found = {}
        for curve, band in self.watched:
            inside = sweep[curve].values[..., band.holds(sweep[curve].points)]
            found[curve, band] = inside.min(axis=-1), inside.max(axis=-1)
        return found

    def margins(self, ranges: Ranges) -> Floats:
        """Requirements × circuits, each in its own unit. A negative margin is a miss."""
        return np.array([each.margin(ranges) for each in self.requirements])

    def is_met(self, margins: Floats) -> Flags:
        """Which of the margins count as met. One that is not a number does not."""
        return np.asarray(([-each.slack for each in self.requirements] <= margins.T).T)


@dataclass(frozen=True)
class Check:
    """One requirement, as measured. Its figures are in the requirement's unit."""

    requirement: Requirement
    measured: float
    margin: float
    at_hz: float
    """Where the response comes nearest to the limit, or lies furthest past it. For a step, the passband's edge."""

    @property
    def key(self) -> str:
        return self.requirement.key

    @property
    def label(self) -> str:
        return self.requirement.label

    @property
    def met(self) -> bool:
        return self.margin >= -self.requirement.slack

    def as_json(self) -> dict[str, Any]:
        """Figures in decibels have that in their names; any other unit has a field."""
        unit = self.requirement.unit
        figures = {"limit": self.requirement.limit, "measured": self.measured, "margin": self.margin}
        named = (
            {f"{name}_db": figure for name, figure in figures.items()} if unit == "dB" else {"unit": unit, **figures}
        )
        return {"key": self.key, "label": self.label, **named, "at_hz": self.at_hz, "met": self.met}


@dataclass(frozen=True)
class Verdict:
    checks: tuple[Check, ...]
    stable: bool
    peak_db: float
    dip_db: float
    """The highest and the lowest gain in the passband, of all outputs."""

    @property
    def meets_spec(self) -> bool:
        return self.stable and not self.misses

    @property
    def misses(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if not check.met)

    @property
    def measured(self) -> dict[str, float]:
        """The figures of the response, each the worst over its bands."""
        figures: dict[str, float] = {}
        for check in self.checks:
            requirement, name = check.requirement, check.requirement.figure_name
            worse = max if getattr(requirement, "at_most", False) else min
            if name and not requirement.guard:
                figures[name] = worse(check.measured, figures.get(name, check.measured))
        return {**figures, "peak_gain_db": self.peak_db, "insertion_loss_db": -self.dip_db}

    def checks_as_json(self, name: str = "checks") -> dict[str, list[dict[str, Any]]]:
        """Programs count on the fields in decibels, so checks in other units have a list of their own."""
        return {
            name: [check.as_json() for check in self.checks if check.requirement.unit == "dB"],
            f"other_{name}": [check.as_json() for check in self.checks if check.requirement.unit != "dB"],
        }


def judge(mask: Mask, sweep: Sweep, *, stable: bool) -> Verdict:
    """The sweep must hold every band's edges and extremes."""
    ranges = mask.ranges(sweep)
    checks = tuple(
        Check(each, float(each.measure(ranges)), float(each.margin(ranges)), _worst_point(each, sweep, ranges))
        for each in mask.requirements
    )
    passing = [(Gain(each.output), each.bands) for each in mask.of(Ripple)]
    peak_db = max(float(highest(*each).value(ranges)) for each in passing)
    dip_db = min(float(lowest(*each).value(ranges)) for each in passing)
    return Verdict(checks, stable, peak_db, dip_db)


def _worst_point(requirement: Requirement, sweep: Sweep, ranges: Ranges) -> float:
    if isinstance(requirement.curve, Step):
        return requirement.reference[-1].high_hz
    tightest = min(requirement.inequalities, key=lambda inequality: float(inequality.margin(ranges)))
    term = tightest.terms[-1]
    trace = sweep[term.curve]
    inside = term.holds(trace.points)
    pick = np.argmax if term.highest else np.argmin
    return float(trace.points[inside][pick(trace.values[inside])])
