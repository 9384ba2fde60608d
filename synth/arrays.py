"""Array types and the decibel, shared by every layer."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]

NEPER_DB = 8.685889638065037
"""Decibels in one neper: d(dB) = NEPER_DB · d(ln |H|)."""


def decibels(amplitude: ArrayLike) -> Floats:
    """20·log10 of the magnitude. An exact null reads -3000 dB, so that it stays a number in JSON and CSV."""
    return np.asarray(20 * np.log10(np.maximum(np.abs(amplitude), 1e-150)), dtype=float)


def clipped(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
