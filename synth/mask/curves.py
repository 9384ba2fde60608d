"""The curves on which requirements are stated, each read from the complex response at a circuit's ports.

Any engine that gives that response at chosen frequencies can thus be judged: our solvers, ngspice, or an ideal
transfer function. The last axis of every array is the frequency, and any others are a batch of circuits.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from synth.arrays import Complexes, Flags, Floats, decibels

OPEN_OHM = 1e15
"""What the impedance of an input that draws no current reads."""

_EDGE_SLOP = 1e-12
"""A simulator's frequency may miss a band's edge by rounding; it still belongs to the band."""

_STEP_POINTS = 300
_DC_SHARE = 1e-3
"""Of a square wave's fundamental: low enough for the gain there to be the step's final value."""


@dataclass(frozen=True)
class Band:
    """A range of frequencies, edges included."""

    low_hz: float
    high_hz: float

    def holds(self, frequencies_hz: Floats) -> Flags:
        return (frequencies_hz >= self.low_hz * (1 - _EDGE_SLOP)) & (frequencies_hz <= self.high_hz * (1 + _EDGE_SLOP))


ALL_TIME = Band(0.0, math.inf)
"""The band of a curve whose points are times."""


@dataclass(frozen=True)
class Response:
    gains: tuple[Complexes, ...]
    """The insertion gain to each output."""
    at_input: Complexes | None = None
    """For each volt of the source: the voltage at the input port, or the current into it if the source has 0 Ω."""
    source_ohm: float = 0.0

    @property
    def reflection(self) -> Complexes:
        """S11, against the source resistance."""
        assert self.at_input is not None
        return 2 * self.at_input - 1

    @property
    def input_ohm(self) -> Complexes:
        """Looking into the input port, with the load in place."""
        assert self.at_input is not None
        if self.source_ohm:
            volts, amperes = self.at_input, (1 - self.at_input) / self.source_ohm
        else:
            volts, amperes = np.ones_like(self.at_input), self.at_input
        is_open = abs(amperes) * OPEN_OHM <= abs(volts)
        return np.asarray(np.divide(volts, amperes, out=np.full_like(volts, OPEN_OHM), where=~is_open))

    def taken(self, places: slice | np.ndarray) -> "Response":
        """At some of its frequencies."""
        at_input = None if self.at_input is None else self.at_input[..., places]
        return Response(tuple(gain[..., places] for gain in self.gains), at_input, self.source_ohm)


@dataclass(frozen=True)
class Curve(ABC):
    reads_input: ClassVar[bool] = False
    """Whether it needs `Response.at_input`."""
    in_decibels: ClassVar[bool] = False
    """Such a curve has deep notches, near which its amplitude is smooth and its decibels are not."""

    def probes_hz(self, points: Floats) -> Floats | None:
        """The frequencies whose response gives the curve at `points`. None where they are the points themselves."""
        return None

    @abstractmethod
    def read(self, response: Response, points: Floats) -> Floats:
        """The curve at `points`, from the response at its probes."""


@dataclass(frozen=True)
class Gain(Curve):
    """Insertion gain in dB."""

    output: int = 0
    in_decibels = True

    def read(self, response: Response, points: Floats) -> Floats:
        return decibels(response.gains[self.output])


@dataclass(frozen=True)
class Valley(Curve):
    """How far the gain lies under the lower of the highest points on its two sides, in dB; 0 on a slope.

    It knows only the points that are read together.
    """

    output: int = 0

    def read(self, response: Response, points: Floats) -> Floats:
        gain_db = decibels(response.gains[self.output])
        left, right = (np.maximum.accumulate(gain_db[..., ::way], axis=-1)[..., ::way] for way in (1, -1))
        return np.asarray(np.minimum(left, right) - gain_db)


@dataclass(frozen=True)
class Outline:
    """The gain of some zeros and poles, in rad/s, counted from its value at one frequency."""

    zeros: tuple[complex, ...] = ()
    poles: tuple[complex, ...] = ()
    reference_hz: float = 1.0

    def gain_db(self, frequencies_hz: Floats) -> Floats:
        s = 2j * math.pi * np.append(frequencies_hz, self.reference_hz)[:, None]
        above, below = (decibels(s - np.array(roots)).sum(axis=1) for roots in (self.zeros, self.poles))
        return np.asarray((above - below)[:-1] - (above - below)[-1])


@dataclass(frozen=True)
class Deviation(Curve):
    """The gain over an outline's, in dB, with the two level at its reference frequency."""

    outline: Outline
    output: int = 0

    def probes_hz(self, points: Floats) -> Floats:
        return np.append(points, self.outline.reference_hz)

    def read(self, response: Response, points: Floats) -> Floats:
        gain_db = decibels(response.gains[self.output])
        return np.asarray(gain_db[..., :-1] - gain_db[..., -1:] - self.outline.gain_db(points))


@dataclass(frozen=True)
class Sum(Curve):
    """The gain of two outputs added, over an outline's at this level, in dB."""

    outline: Outline
    inverted: bool
    """Whether the second is inverted first."""
    level_db: float

    def read(self, response: Response, points: Floats) -> Floats:
        low, high = response.gains[:2]
        sum_db = decibels(low - high if self.inverted else low + high)
        return np.asarray(sum_db - self.level_db - self.outline.gain_db(points))


@dataclass(frozen=True)
class Reflection(Curve):
    """|S11| in dB: the return loss, negated."""

    reads_input = True
    in_decibels = True

    def read(self, response: Response, points: Floats) -> Floats:
        return decibels(response.reflection)


@dataclass(frozen=True)
class InputMagnitude(Curve):
    """Of the input impedance, in ohms."""

    reads_input = True

    def read(self, response: Response, points: Floats) -> Floats:
        return np.asarray(abs(response.input_ohm))


@dataclass(frozen=True)
class GroupDelay(Curve):
    """In seconds, as a network analyser finds it: from the change of phase across an aperture.

    That rounds off a peak. Half the aperture does so a quarter as much, so the two together give the true figure.
    """

    aperture_hz: float
    output: int = 0

    def probes_hz(self, points: Floats) -> Floats:
        return np.concatenate([points + share * self.aperture_hz for share in (-0.5, 0.5, -0.25, 0.25)])

    def read(self, response: Response, points: Floats) -> Floats:
        low, high, inner_low, inner_high = np.split(response.gains[self.output], 4, axis=-1)
        wide, narrow = np.angle(low * high.conj()), 2 * np.angle(inner_low * inner_high.conj())
        return np.asarray((4 * narrow - wide) / 3 / (2 * math.pi * self.aperture_hz))


class _RoughDelay(GroupDelay):
    """The group delay from the narrow aperture alone: half the work, and close enough for a search or a yield."""

    def probes_hz(self, points: Floats) -> Floats:
        return np.concatenate([points + share * self.aperture_hz for share in (-0.25, 0.25)])

    def read(self, response: Response, points: Floats) -> Floats:
        low, high = np.split(response.gains[self.output], 2, axis=-1)
        return np.asarray(np.angle(low * high.conj()) / (math.pi * self.aperture_hz))


@dataclass(frozen=True)
class Step(Curve):
    """A low-pass's step response, in percent above its final value. Its points are times.

    It is the response to one edge of a square wave, slow enough for the filter to settle, summed from its harmonics.
    """

    fundamental_hz: float
    harmonics: int
    """How many odd ones."""
    output: int = 0

    @classmethod
    def covering(cls, settling_s: float, top_hz: float, output: int = 0) -> "Step":
        """For a filter that settles in this time, and passes nothing of note above this frequency."""
        return cls(1 / (2 * settling_s), math.ceil(top_hz * settling_s), output)

    @property
    def settling_s(self) -> float:
        return 0.5 / self.fundamental_hz

    @property
    def dc_hz(self) -> float:
        return _DC_SHARE * self.fundamental_hz

    @property
    def times_s(self) -> Floats:
        """Closest early on, where the peak is. They stop short of the next edge, which the missing harmonics blur."""
        return 0.6 * self.settling_s * np.linspace(0, 1, _STEP_POINTS + 1)[1:] ** 2

    def probes_hz(self, points: Floats) -> Floats:
        return np.append(self.dc_hz, self.fundamental_hz * np.arange(1.0, 2 * self.harmonics, 2))

    def read(self, response: Response, points: Floats) -> Floats:
        gains = response.gains[self.output]
        square = np.concatenate([gains.real[..., 1:], gains.imag[..., 1:]], axis=-1) @ _waves(self, points.tobytes())
        # The square wave swings from minus its final value to plus that value.
        return np.asarray(50 * (square / gains.real[..., :1] - 1))


@lru_cache(maxsize=8)
def _waves(step: Step, times: bytes) -> Floats:
    """The harmonics' sines and then their cosines, × times. The upper half fades out, so that no cut-off rings."""
    numbers = np.arange(1.0, 2 * step.harmonics, 2)[:, None]
    fade = np.sin(math.pi * np.maximum(numbers / (2 * step.harmonics), 0.5)) ** 2
    angles, sizes = 2 * math.pi * step.fundamental_hz * numbers * np.frombuffer(times), 4 / math.pi * fade / numbers
    return np.vstack([sizes * np.sin(angles), sizes * np.cos(angles)])


@dataclass(frozen=True)
class Trace:
    """A curve's values at its points, which rise."""

    points: Floats
    values: Floats


Sweep = dict[Curve, Trace]


class Probe:
    """The frequencies at which to solve a circuit so as to have some curves at given points."""

    def __init__(self, points: dict[Curve, Floats], *, is_rough: bool = False) -> None:
        self.points = points
        self._readers = {
            curve: _RoughDelay(curve.aperture_hz, curve.output) if is_rough and isinstance(curve, GroupDelay) else curve
            for curve in points
        }
        self.reads_input = any(curve.reads_input for curve in points)
        own = {curve: self._readers[curve].probes_hz(at) for curve, at in points.items()}
        shared = np.unique(np.concatenate([[], *(at for curve, at in points.items() if own[curve] is None)]))
        blocks = [shared]
        self._places: dict[Curve, slice | np.ndarray] = {}
        for curve, probes_hz in own.items():
            if probes_hz is not None:
                start = sum(map(len, blocks))
                self._places[curve] = slice(start, start + len(probes_hz))
                blocks.append(probes_hz)
            elif len(points[curve]) == len(shared):
                self._places[curve] = slice(len(shared))
            else:
                self._places[curve] = np.searchsorted(shared, points[curve])
        self.frequencies_hz: Floats = np.concatenate(blocks)

    def read(self, response: Response) -> Sweep:
        """From the response at `frequencies_hz`."""
        return {
            curve: Trace(points, self._readers[curve].read(response.taken(self._places[curve]), points))
            for curve, points in self.points.items()
        }
