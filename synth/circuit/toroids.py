"""Iron-powder toroids: their figures, the wire that fits on them, and the flux in the core.

docs/parts-library.md gives the sources of the figures.
"""

import math
import re
from dataclasses import dataclass

import numpy as np

from synth.arrays import Floats
from synth.circuit.models import Winding
from synth.errors import InputError
from synth.spec.units import shown

AL_TOLERANCE = 5.0
"""Percent. Assumed, for every mix."""
TURNS = range(1, 201)

_INCH_M = 0.0254
_MIXES_MHZ = {
    0: (100, 300),
    1: (0.5, 5),
    2: (2, 30),
    3: (0.05, 0.5),
    6: (10, 50),
    7: (3, 35),
    10: (30, 100),
    17: (20, 200),
}
"""Where each gives its best Q."""
_SIZES = {
    25: ((0.250, 0.120, 0.096), {0: 0.45, 1: 7.0, 2: 3.4, 3: 10.0, 6: 2.7, 7: 2.9, 10: 1.9, 17: 1.2}),
    30: ((0.307, 0.151, 0.128), {0: 0.6, 1: 8.5, 2: 4.3, 3: 14.0, 6: 3.6, 7: 3.7, 10: 2.5, 17: 1.6}),
    37: ((0.370, 0.205, 0.128), {0: 0.49, 1: 8.0, 2: 4.0, 3: 12.0, 6: 3.0, 7: 3.2, 10: 2.5, 17: 1.5}),
    44: ((0.440, 0.229, 0.159), {0: 0.65, 1: 10.5, 2: 5.2, 3: 18.0, 6: 4.2, 7: 4.6, 10: 3.3, 17: 1.85}),
    50: ((0.500, 0.300, 0.190), {0: 0.64, 1: 10.0, 2: 4.9, 3: 17.5, 6: 4.0, 7: 4.3, 10: 3.1, 17: 1.8}),
    68: ((0.690, 0.370, 0.190), {0: 0.75, 1: 11.5, 2: 5.7, 3: 19.5, 6: 4.7, 7: 5.2, 10: 3.2, 17: 2.1}),
    80: ((0.795, 0.495, 0.250), {0: 0.85, 1: 11.5, 2: 5.5, 3: 18.0, 6: 4.5, 7: 5.0, 10: 3.2, 17: 2.2}),
    94: ((0.942, 0.560, 0.312), {0: 1.06, 1: 16.0, 2: 8.4, 3: 24.8, 6: 7.0, 10: 5.8}),
    106: ((1.060, 0.570, 0.437), {0: 1.9, 2: 13.5, 3: 45.0, 6: 11.6}),
    130: ((1.300, 0.780, 0.437), {0: 1.5, 1: 20.0, 2: 11.0, 3: 35.0, 6: 9.6, 7: 10.3}),
    157: ((1.570, 0.950, 0.570), {1: 32.0, 2: 14.0, 3: 42.0, 6: 11.5}),
    200: ((2.000, 1.250, 0.550), {1: 25.0, 2: 12.0, 3: 42.5, 6: 10.0}),
}
"""Outer diameter, inner diameter and height in inches; and each mix's AL in nH per turn squared."""
GAUGES = range(18, 37, 2)
"""AWG. Thicker wire is hard to pull tight round a small core, and thinner wire breaks."""
_ENAMEL = 1.12
"""Assumed: the diameter over that of the bare copper."""
_COVERED = 330 / 360
"""A gap between the winding's ends keeps its capacitance low."""
_SLACK, _LEADS_M = 1.1, 0.05
"""Turns do not lie tight on the core, and each end needs 25 mm."""

_FLUX_LIMITS = ((0.1e6, 25e-3), (1e6, 15e-3), (7e6, 5.7e-3), (14e6, 4.2e-3), (21e6, 3.6e-3), (28e6, 3e-3))
"""Hz and peak tesla: a guide against overheating, for any mix. From vkham.com/Info/ferro/tut_3.html."""


@dataclass(frozen=True)
class Core:
    size: int
    mix: int
    al_nh: float
    outer_m: float
    inner_m: float
    height_m: float

    @property
    def area_m2(self) -> float:
        return (self.outer_m - self.inner_m) / 2 * self.height_m

    @property
    def range_hz(self) -> tuple[float, float]:
        low_mhz, high_mhz = _MIXES_MHZ[self.mix]
        return 1e6 * low_mhz, 1e6 * high_mhz

    def henries(self, turns: int) -> float:
        return float(f"{self.al_nh * turns**2:.8g}e-9")


CORES = {
    f"T{size}-{mix}": Core(size, mix, al_nh, *(_INCH_M * each for each in inches))
    for size, (inches, by_mix) in _SIZES.items()
    for mix, al_nh in by_mix.items()
}


def core_named(name: str) -> Core:
    """Look a toroid up. If it is not known, the error names those of its size."""
    if name in CORES:
        return CORES[name]
    size = re.split(r"(?<=\d)\D", name)[0]
    alike = [each for each in CORES if each.startswith(f"{size}-")]
    known = ", ".join(alike) or f"an iron-powder one such as T50-6, of size {', '.join(map(str, _SIZES))}"
    raise InputError(
        f"inductors: {shown(name)} is not a toroid that synth knows; give {known}; or list its windings in a library"
    )


def wire_diameter_m(awg: int) -> float:
    """Over the enamel."""
    return float(_ENAMEL * 0.127e-3 * 92 ** ((36 - awg) / 39))


def turns_that_fit(name: str, awg: int) -> int:
    """Side by side round the hole."""
    wire_m = wire_diameter_m(awg)
    return int(_COVERED * math.pi / math.asin(wire_m / (CORES[name].inner_m - wire_m)))


def winding_on(name: str, turns: int) -> Winding:
    core = CORES[name]
    awg = next((awg for awg in GAUGES if turns <= turns_that_fit(name, awg)), None)
    turn_m = core.outer_m - core.inner_m + 2 * core.height_m + math.pi * wire_diameter_m(awg or GAUGES[-1])
    return Winding(name, turns, math.ceil(100 * (_SLACK * turns * turn_m + _LEADS_M)) / 100, awg)


def peak_flux_t(winding: Winding, rms_v: Floats, frequencies_hz: Floats) -> Floats:
    """Faraday's law, for a sine."""
    return np.asarray(
        math.sqrt(2) * rms_v / (2 * math.pi * frequencies_hz * winding.turns * CORES[winding.core].area_m2)
    )


def flux_limit_t(frequencies_hz: Floats) -> Floats:
    """Straight between the guide's points on logarithmic scales. Above the last, the limit falls as 1/√f."""
    known_hz, limits = np.array(_FLUX_LIMITS).T
    within = np.exp(np.interp(np.log(frequencies_hz), np.log(known_hz), np.log(limits)))
    return np.asarray(within * np.sqrt(np.minimum(1, known_hz[-1] / frequencies_hz)))
