"""A plot as plain data, for the report and the page alike; and which frequencies each one shows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from synth.arrays import Flags, Floats
from synth.mask.curves import Band
from synth.mask.mask import Mask
from synth.spec.units import HALF_POWER_DB

Style = int | Literal["missed", "limit", "limit bar", "behind", "measured", "fit"]
"""A number is a place among the colours and dashes."""
_LINEAR_RATIO = 5.0
_CROWDED = 0.3
"""Where the skirts of a band filter take less than this share of the whole range, they get a plot of their own."""
_STEEP = 1.3
"""The same for a single skirt whose two edges are within this ratio."""
_INTO_A_BAND = 6.0
"""With two outputs, the plots reach this factor into each passband."""
_POINTS = 300


class Axis(NamedTuple):
    name: str
    unit: str
    limits: tuple[float, float]
    is_log: bool = False


class Line(NamedTuple):
    label: str
    x: Floats
    y: Floats
    style: Style = 0


class Zone(NamedTuple):
    """Where a curve must not go: between two places, from a limit to some level beyond it."""

    start: float
    end: float
    limit: float
    beyond: float


class Spread(NamedTuple):
    """The range within which built circuits lie."""

    label: str
    x: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    lines: list[Line]
    zones: list[Zone] = field(default_factory=list)
    spread: Spread | None = None
    caption: str = ""


def padded(values: Floats, least: float = 0.0, share: float = 0.08) -> tuple[float, float]:
    """Return limits that hold the values with some padding, and are at least `least` apart."""
    low, high = float(np.min(values)), float(np.max(values))
    padding = max(share * (high - low), (least - (high - low)) / 2) or 1.0
    return low - padding, high + padding


@dataclass(frozen=True)
class View:
    title: str
    low_hz: float
    high_hz: float

    @property
    def axis(self) -> Axis:
        is_log = 0 < self.low_hz < self.high_hz / _LINEAR_RATIO
        return Axis("Frequency", "Hz", (self.low_hz, self.high_hz), is_log)

    def holds(self, frequencies_hz: Floats) -> Flags:
        return (frequencies_hz >= self.low_hz) & (frequencies_hz <= self.high_hz)


@dataclass(frozen=True)
class Views:
    main: View
    passband: View
    extra: View | None
    """The skirt that the main view is too wide to show, or the whole range that it is too narrow to show."""
    passbands: tuple[Band, ...]
    span_hz: tuple[float, float]

    @property
    def reference_hz(self) -> float:
        """Where the passband is furthest from any skirt, and so the phase is nearest to zero."""
        first = self.passbands[0]
        ends = [end for end in (first.low_hz, first.high_hz) if end in self.span_hz]
        return ends[0] if ends else math.sqrt(first.low_hz * first.high_hz)

    def passing(self, frequencies_hz: Floats) -> Flags:
        return np.asarray(np.any([band.holds(frequencies_hz) for band in self.passbands], axis=0))

    def frequencies_hz(self) -> Floats:
        """Evenly spread over each view, with the passbands' edges."""
        shown = [view for view in (self.main, self.passband, self.extra) if view]
        grids = [(np.geomspace if view.axis.is_log else np.linspace)(*view.axis.limits, _POINTS) for view in shown]
        edges = [end for band in self.passbands for end in (band.low_hz, band.high_hz)]
        return np.unique(np.concatenate([*grids, edges]).clip(*self.span_hz))


def mask_views(mask: Mask, missed_hz: Sequence[float] = ()) -> Views:
    """The main view holds every place at which the mask is missed."""
    if any(each.output for each in mask.requirements):
        (low, high), (low_hz, high_hz) = mask.passbands, mask.span_hz
        ends_hz = max(low_hz, low.high_hz / _INTO_A_BAND), min(high_hz, high.low_hz * _INTO_A_BAND)
        return Views(View("Both outputs", *ends_hz), View("Passbands", *ends_hz), None, mask.passbands, mask.span_hz)
    wide = [band for band in mask.bands if band.low_hz < band.high_hz]
    edges = [end for band in wide for end in (band.low_hz, band.high_hz) if end not in mask.span_hz]
    return _views(mask.passbands, edges, mask.span_hz, missed_hz, reach=0.4)


def curve_views(frequencies_hz: Floats, gain_db: Floats) -> Views:
    """With no mask, what lies within 3 dB of the peak is taken for the passband."""
    passing = np.flatnonzero(gain_db >= gain_db.max() - HALF_POWER_DB)
    runs = np.split(passing, np.flatnonzero(np.diff(passing) > 1) + 1)
    bands = tuple(Band(float(frequencies_hz[run[0]]), float(frequencies_hz[run[-1]])) for run in runs)
    span_hz = float(frequencies_hz[0]), float(frequencies_hz[-1])
    edges = [end for band in bands for end in (band.low_hz, band.high_hz) if end not in span_hz]
    return _views(bands, edges, span_hz, (), reach=3.0)


def _views(
    passbands: tuple[Band, ...],
    edges_hz: Sequence[float],
    span_hz: tuple[float, float],
    missed_hz: Sequence[float],
    reach: float,
) -> Views:
    def around(title: str, frequencies_hz: Sequence[float], share: float) -> View:
        """Wider on each side by this share of their own logarithmic width."""
        low, high = min(frequencies_hz), max(frequencies_hz)
        factor = max(high / low, 1 + 1e-6) ** share
        return View(title, max(span_hz[0], low / factor), min(span_hz[1], high * factor))

    pass_edges = [end for band in passbands for end in (band.low_hz, band.high_hz) if end not in span_hz]
    main, extra = View("Gain", *span_hz), None
    if len(pass_edges) > 1:
        near = around("Gain", edges_hz, reach)
        if math.log(near.high_hz / near.low_hz) < _CROWDED * math.log(span_hz[1] / span_hz[0]):
            if near.holds(np.array(missed_hz)).all():
                main, extra = near, View("Whole range", *span_hz)
            else:
                extra = around("Skirts", edges_hz, reach)
    elif len(edges_hz) > 1 and max(edges_hz) < _STEEP * min(edges_hz):
        extra = around("Skirt", edges_hz, 2.5)

    low, high = passbands[0].low_hz, passbands[-1].high_hz
    if len(passbands) > 1:
        passband = around("Passband", pass_edges, 2.0)
    elif low == span_hz[0] and pass_edges:
        passband = View("Passband", 0.0, min(span_hz[1], 1.1 * high))
    else:
        passband = around("Passband", (low, high), 0.12 if len(pass_edges) > 1 else 0.06)
    return Views(main, passband, extra, passbands, span_hz)
