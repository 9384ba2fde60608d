"""A plot as plain data, which needs no drawing library."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from synth.arrays import Floats

Style = int | Literal["missed", "limit", "limit bar", "behind", "measured", "fit"]
"""A number is a place among the colours and dashes."""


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
