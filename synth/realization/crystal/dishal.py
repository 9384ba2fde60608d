"""Dishal's method for a ladder of equal crystals in series, coupled by capacitors to ground.

Dishal, "Modern network theory design of single-sideband crystal ladder filters", Proc. IEEE 53(9), 1965.

Over so narrow a band a capacitor is a fixed reactance. The motional arm has the reactance x = 4π·L·(f - fs), and with
its holder's susceptance B the crystal has X = x / (1 - B·x). The ladder is exactly its prototype in X:

    X = h·(m + Ω)

Here Ω is ±1 at the -3 dB points, h is the scale of all impedances, and h·m is the capacitors' reactance in each mesh.
The holder thus steepens the upper skirt, up to a null at the parallel resonance, and flattens the lower one.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from synth.approximation.characteristic import epsilon_of
from synth.approximation.roots import solve_increasing
from synth.approximation.transfer import TransferFunction
from synth.arrays import NEPER_DB, Complexes, Floats, decibels
from synth.circuit.models import CrystalModel
from synth.errors import UnrealizableError
from synth.spec.keys import Spec
from synth.spec.shape_rules import FIGURES
from synth.spec.units import HALF_POWER_DB, format_hz

MOST_LOSS_DB = 15.0
"""With more, the crystals' resistance sets the shape, and the capacitors hardly do."""
LEAST_FLOOR_DB = 20.0
"""The holders pass a signal far from the band. A ladder that rejects less there is no filter."""
_MOST_WIDTH_SHARE = 0.02
"""Of the frequency. Beyond it, capacitors are no fixed reactances."""
_LOSSY = 0.01
"""An h of this share of the motional resistance loses far more than is allowed."""
_OFFSETS = np.sinh(np.linspace(-4, 4, 4001))
"""Where the response is looked at, in half widths from the middle."""


@dataclass(frozen=True)
class Prototype:
    """A low-pass with equal ends, and -3 dB at 1 rad/s."""

    end_q: float
    couplings: tuple[float, ...]
    poles: tuple[complex, ...]
    gain_at_dc: float

    @property
    def meshes(self) -> list[float]:
        """The sum of the couplings on both sides of each resonator."""
        return [left + right for left, right in pairwise((0.0, *self.couplings, 0.0))]

    def gain(self, omega: Complexes) -> Complexes:
        poles = np.array(self.poles)[:, None]
        return np.asarray(self.gain_at_dc * np.prod(poles / (poles - 1j * omega), axis=0))


def prototype(order: int, ripple_db: float) -> Prototype:
    """Chebyshev; with no ripple, Butterworth. By Green's closed forms for k and q."""
    angles = (2 * np.arange(1, order + 1) - 1) * math.pi / (2 * order)
    real, imaginary, focus, at_dc = 1.0, 1.0, 0.0, 1.0
    if ripple_db:
        epsilon = epsilon_of(ripple_db)
        spread, focus = math.asinh(1 / epsilon) / order, 1 / math.cosh(math.acosh(1 / epsilon) / order)
        real, imaginary = focus * math.sinh(spread), focus * math.cosh(spread)
        at_dc = 1.0 if order % 2 else 1 / math.hypot(1, epsilon)
    sines, between = np.sin(angles), np.sin(np.arange(1, order) * math.pi / order)
    couplings = np.hypot(real, focus * between) / (2 * np.sqrt(sines[1:] * sines[:-1]))
    poles = -real * sines + 1j * imaginary * np.cos(angles)
    return Prototype(2 * float(sines[0]) / real, tuple(couplings.tolist()), tuple(poles.tolist()), at_dc)


@dataclass(frozen=True)
class Dishal:
    """A ladder at one scale of impedance."""

    lowpass: Prototype
    series_hz: float
    crystal: CrystalModel
    scale_ohm: float
    """h."""

    @property
    def termination_ohm(self) -> float:
        return self.scale_ohm / self.lowpass.end_q

    @property
    def coupling_ohm(self) -> list[float]:
        return [self.scale_ohm * each for each in self.lowpass.couplings]

    @property
    def tuning_ohm(self) -> list[float]:
        """In series with each crystal, to bring its mesh up to the highest one."""
        meshes = self.lowpass.meshes
        return [self.scale_ohm * (max(meshes) - each) for each in meshes]

    @property
    def holder_siemens(self) -> float:
        return math.tau * self.series_hz * self.crystal.holder_f

    @property
    def ohm_per_hz(self) -> float:
        return 2 * math.tau * self.crystal.motional_h

    def _hz_at(self, omega: Complexes) -> Complexes:
        """The complex frequency at which the lossy crystals put the prototype at Ω."""
        reactance = self.scale_ohm * (max(self.lowpass.meshes) + omega)
        motional = reactance / (1 + self.holder_siemens * reactance) + 1j * self.crystal.motional_ohm
        return np.asarray(self.series_hz + motional / self.ohm_per_hz)

    def gain_db(self, frequencies_hz: Floats) -> Floats:
        motional = self.ohm_per_hz * (frequencies_hz - self.series_hz) - 1j * self.crystal.motional_ohm
        reactance = motional / (1 - self.holder_siemens * motional)
        return decibels(self.lowpass.gain(reactance / self.scale_ohm - max(self.lowpass.meshes)))

    @cached_property
    def _sweep(self) -> tuple[Floats, Floats]:
        low, high = self._hz_at(np.array([-1 + 0j, 1 + 0j])).real
        half_hz = (high - low) / 2 + self.crystal.motional_ohm / self.ohm_per_hz
        frequencies = (low + high) / 2 + half_hz * _OFFSETS
        return frequencies, self.gain_db(frequencies)

    @property
    def loss_db(self) -> float:
        return -float(self._sweep[1].max())

    @property
    def floor_db(self) -> float:
        """The rejection far from the band, where only the holders are left."""
        omega = -1 / (self.holder_siemens * self.scale_ohm) - max(self.lowpass.meshes)
        return -float(decibels(self.lowpass.gain(np.array([omega + 0j])))[0]) - self.loss_db

    def edges_hz(self, drop_db: float = HALF_POWER_DB) -> tuple[float, float]:
        """The outermost points so far under the peak. A skirt that does not get there ends with the sweep."""
        frequencies, gain_db = self._sweep
        level_db = -self.loss_db - drop_db
        first, last = np.flatnonzero(gain_db[1:-1] >= level_db)[[0, -1]] + 1
        low, high = (
            float(np.interp(level_db, gain_db[pair], frequencies[pair]))
            for pair in ([first - 1, first], [last + 1, last])
        )
        return low, high

    @property
    def width_hz(self) -> float:
        low, high = self.edges_hz()
        return high - low

    @property
    def transfer_function(self) -> TransferFunction:
        """With the crystals' loss in its shape, and its peak at 1."""
        poles = (1j * math.tau * self._hz_at(-1j * np.array(self.lowpass.poles))).tolist()
        null_hz = self.series_hz + (1 / self.holder_siemens + 1j * self.crystal.motional_ohm) / self.ohm_per_hz
        zeros = [1j * math.tau * null_hz] * len(poles)
        bare = TransferFunction(_with_conjugates(zeros), _with_conjugates(poles), 0.0)
        return replace(bare, log_gain=-float(bare.gain_db(np.linspace(*self.edges_hz(), 1001)).max()) / NEPER_DB)


def _with_conjugates(roots: list[complex]) -> tuple[complex, ...]:
    return tuple(each for root in roots for each in (root, root.conjugate()))


def dishal_for(spec: Spec, order: int) -> Dishal:
    """The spec must have passed `require_response`."""
    series_hz, *figures = (getattr(spec, name) for name in FIGURES)
    lowpass = prototype(order, spec.ripple[0] if spec.family == "chebyshev" else 0.0)
    return dishal(lowpass, series_hz, CrystalModel(*figures), spec.bandwidth or 0.0)


def dishal(lowpass: Prototype, series_hz: float, crystal: CrystalModel, width_hz: float) -> Dishal:
    """The ladder that has this -3 dB width with the crystals' loss. Raises UnrealizableError if there is none."""

    def at(log_ohm: float) -> Dishal:
        return Dishal(lowpass, series_hz, crystal, math.exp(log_ohm))

    unit, mesh, count = at(0.0), max(lowpass.meshes), len(lowpass.poles)
    # The width has its maximum at the first h. With two crystals, the lower edge leaves the axis at the second.
    most = 1 / math.sqrt(mesh**2 - 1) if mesh > 1 else 1.0
    high = math.log(min(most / unit.holder_siemens, _MOST_WIDTH_SHARE * series_hz * unit.ohm_per_hz / 2))
    low = math.log(_LOSSY * crystal.motional_ohm)
    if low < high and at(high).loss_db < MOST_LOSS_DB:
        low = solve_increasing(lambda u: MOST_LOSS_DB - at(u).loss_db, low, high)
    if low >= high or at(low).loss_db > MOST_LOSS_DB + 1 or at(low).floor_db < LEAST_FLOOR_DB:
        raise UnrealizableError(
            "crystal_resistance",
            f"crystals with a Q of {crystal.q(series_hz):.3g} and this holder capacitance make no ladder of {count}",
            "Check the crystal's four figures and their units.",
        )
    if at(high).floor_db < LEAST_FLOOR_DB:
        high = solve_increasing(lambda u: LEAST_FLOOR_DB - at(u).floor_db, low, high)
    if width_hz > at(high).width_hz:
        raise UnrealizableError(
            "bandwidth",
            f"the holder capacitance keeps {count} of these crystals from making {format_hz(width_hz)}",
            f"The widest that they can is {_named(at(high).width_hz, upward=False)}. "
            "For more, take crystals of a higher frequency or a lower motional inductance.",
        )
    if width_hz < at(low).width_hz:
        raise UnrealizableError(
            "bandwidth",
            f"at {format_hz(width_hz)}, {count} crystals with a Q of {crystal.q(series_hz):,.0f} "
            f"would lose more than {MOST_LOSS_DB:g} dB",
            f"The narrowest that they can make is {_named(at(low).width_hz, upward=True)}. "
            "For less, take fewer crystals or better ones.",
        )
    return at(solve_increasing(lambda u: at(u).width_hz - width_hz, low, high))


def _named(width_hz: float, *, upward: bool) -> str:
    """To three digits, on the side that can be made."""
    step = 10.0 ** (math.floor(math.log10(width_hz)) - 2)
    return format_hz(step * (math.ceil if upward else math.floor)(width_hz / step))
