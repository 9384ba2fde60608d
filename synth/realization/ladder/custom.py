"""A user's own low-pass as the prototype that a ladder is made from."""

import math

import numpy as np

from synth.approximation.approximation import Approximation, DirectResponse
from synth.approximation.characteristic import Characteristic
from synth.approximation.roots import exact_conjugates
from synth.approximation.transforms import BandTransform
from synth.arrays import NEPER_DB
from synth.circuit.circuit import Circuit
from synth.errors import UnrealizableError
from synth.realization.ladder.ladder import realize_ladder
from synth.realization.topology import Terminations

_WAY_OUT = "Set topology = sallen-key, mfb or state-variable, which make any poles and zeros."
_PEAK_AT_DC_DB = 0.02
"""Roots that are typed to a few digits may put the peak this far above DC, where it was meant to be level with it."""
_MOST_ERROR_DB = 0.05


def is_ladder_lowpass(poles: tuple[complex, ...], zeros: tuple[complex, ...]) -> bool:
    return len(zeros) < len(poles) and all(zero.imag and not zero.real for zero in zeros)


def _refusal(reason: str) -> UnrealizableError:
    return UnrealizableError("topology", reason, _WAY_OUT)


def realize_custom_ladder(ideal: DirectResponse, ends: Terminations, first: str | None) -> Circuit:
    prototype = _prototype(ideal)
    try:
        return realize_ladder(prototype, ends, first)
    except UnrealizableError as failure:
        if failure.key == "first":
            raise
        if failure.key == "load":
            reason = "this response peaks above its gain at DC, which a ladder does only between unequal ends"
            raise UnrealizableError("load", reason, f"Set load = auto. Or: {_WAY_OUT}") from None
        raise _refusal("a ladder with these poles and zeros would have a negative part") from None


def _prototype(ideal: DirectResponse) -> Approximation:
    """With the same curve. Raises UnrealizableError if it is no low-pass that a ladder can have."""
    function = ideal.filter_function
    if not is_ladder_lowpass(function.poles, function.zeros):
        raise _refusal("a custom ladder must be a low-pass with fewer zeros than poles, all on the jω axis")
    omega = max(map(abs, function.poles))
    poles, zeros = (np.array(roots, dtype=complex) / omega for roots in (function.poles, function.zeros))
    hz = np.linspace(0, 2 * omega, 4001) / (2 * math.pi)
    gain_db = function.gain_db(hz)
    peak_db = gain_db[0] if gain_db.max() - gain_db[0] < _PEAK_AT_DC_DB else gain_db.max()
    # 1/|H|² - 1 = (Π(x + p²) - k²·Π(x + z²)) / (k²·Π(x + z²)), in x = Ω².
    log_k = function.log_gain - peak_db / NEPER_DB + (len(zeros) - len(poles)) * math.log(omega)
    loss = np.polysub(np.poly(-(poles**2)).real, math.exp(2 * log_k) * np.atleast_1d(np.poly(-(zeros**2)).real))
    squares = exact_conjugates(np.roots(loss).astype(complex))
    if peak_db == gain_db[0]:
        squares[abs(squares).argmin()] = 0
    nulls = tuple(sorted(float(zero.imag) for zero in zeros if zero.imag > 0))
    characteristic = Characteristic(_reflection_zeros(squares), nulls)
    epsilon = math.exp(-log_k - characteristic.log_scale(1.0))
    transform = BandTransform.through("lowpass", (omega / (2 * math.pi),))
    prototype = Approximation("custom", "", characteristic, epsilon, min(nulls, default=2.0), transform)
    passing = gain_db > peak_db - 20
    error_db = prototype.filter_function.gain_db(hz[passing]) - (gain_db[passing] - peak_db)
    if not abs(error_db).max() < _MOST_ERROR_DB:
        raise _refusal("no ladder was found that has these poles")
    return prototype


def _reflection_zeros(squares: np.ndarray) -> tuple[complex, ...]:
    """From the roots in Ω². A positive one is a peak, and so double; rounding splits it, and it is joined again."""
    is_positive = (squares.imag == 0) & (squares.real > 0)
    positive = np.sort(squares[is_positive].real)
    at_dc, positive = np.zeros(len(positive) % 2), positive[len(positive) % 2 :]
    peaks = np.sqrt((positive[::2] + positive[1::2]) / 2)
    others = exact_conjugates(np.sqrt(-squares[~is_positive]))
    return tuple(np.concatenate([at_dc, others, 1j * peaks, -1j * peaks]).tolist())
