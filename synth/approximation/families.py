"""The families of response. Each states the roots of its characteristic function K; `BY_NAME` lists them.

A new family needs a function and a row here, and its name in `spec.keys.FAMILIES`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from synth.approximation.characteristic import Characteristic
from synth.approximation.roots import solve_increasing
from synth.arrays import Complexes
from synth.errors import InputError

LogCurve = Callable[[float], float]
"""ln |K| as a function of Ω."""


@dataclass(frozen=True)
class Family:
    title: str
    characteristic: Callable[[int, float, float], Characteristic]
    """From the order, the stopband's edge and ε; most families need only some of these."""
    exact_order: Callable[[float, float], float] | None = None
    """The order before rounding, from the stopband's edge Ωs and the discrimination d = εs / ε."""
    order_formula: str = ""
    ripples: bool = False
    """Whether the passband ripples. If not, it falls steadily."""
    has_zeros: bool = False
    flat_delay: bool = False
    order_step: int = 1
    """2 for a family that has only even orders."""
    cutoff_epsilon: float = 1.0
    """The loss at what a spec calls the cutoff."""
    quick_curve: Callable[[int, float], LogCurve] | None = None
    """From the order and ε, where that is much cheaper than the roots of K."""


def _between_edges(function: Callable[[float], float], highest: float = 1e30) -> float:
    """The Ω above 1 at which an increasing function crosses zero, to full precision however close to 1 it is."""
    return 1 + math.exp(solve_increasing(lambda u: function(1 + math.exp(u)), -25.0, math.log(highest - 1)))


@dataclass(frozen=True)
class Shape:
    """A family at one order, plain or in an even-order form."""

    family: Family
    order: int
    variant: str = ""

    def characteristic(self, selectivity: float, epsilon: float) -> Characteristic:
        """With its passband's edge at 1 and, with transmission zeros, its stopband's edge at `selectivity`."""

        def plain(edge: float) -> Characteristic:
            return self.family.characteristic(self.order, edge, epsilon)

        if not self.variant:
            return plain(selectivity)
        if self.family.has_zeros and self.order > 2:
            # The warp moves the stopband's edge outwards, so start from a sharper response.
            target = selectivity
            selectivity = _between_edges(
                lambda edge: math.log(plain(edge).even_order_warp(self.variant)(edge) / target), target
            )
        elif self.family.has_zeros:
            # The one transmission zero goes to infinity, wherever it starts.
            return Characteristic.from_axis(2, [math.sqrt(0.5)] if self.variant == "b" and self.family.ripples else [])
        return plain(selectivity).modified(self.variant)

    def curve(self, selectivity: float, epsilon: float) -> LogCurve:
        if self.family.quick_curve:
            return self.family.quick_curve(self.order, epsilon)
        return self.characteristic(selectivity, epsilon).log_magnitude

    def log_discrimination(self, selectivity: float, epsilon: float) -> float:
        """The least ln |K| in a stopband that starts at `selectivity`. Every family has it at the edge."""
        return self.curve(selectivity, epsilon)(selectivity)

    def least_selectivity(self, epsilon: float, stop_epsilon: float) -> float:
        """The nearest stopband edge at which the loss can reach the level `stop_epsilon`."""
        needed = math.log(stop_epsilon / epsilon)
        if self.family.has_zeros:
            return _between_edges(lambda edge: self.log_discrimination(edge, epsilon) - needed)
        return crossing(self.curve(2.0, epsilon), needed)


def crossing(curve: LogCurve, level: float, highest: float = 1e30) -> float:
    """The Ω from 1 to `highest` at which ln |K| reaches `level`."""
    return _between_edges(lambda omega: curve(omega) - level, highest) if level > 0 else 1.0


def _butterworth(order: int, selectivity: float, epsilon: float) -> Characteristic:
    """Butterworth: K = Ωⁿ, as flat at DC as an all-pole response can be."""
    return Characteristic.from_axis(order, [])


def _butterworth_order(selectivity: float, discrimination: float) -> float:
    return math.log(discrimination) / math.log(selectivity)


def chebyshev_polynomial(order: int) -> np.polynomial.Polynomial:
    """The Chebyshev polynomial Tₙ, from T₀ = 1, T₁ = x and Tₙ₊₁ = 2x·Tₙ - Tₙ₋₁.

    Parameters
    ----------
    order : int
        n, from 0 up.

    Returns
    -------
    numpy.polynomial.Polynomial
        Call it for values; its `coef` starts at the constant.

    Examples
    --------
    T₄ = 8x⁴ - 8x² + 1:

    >>> t4 = synth.chebyshev_polynomial(4)
    >>> print(t4.coef, t4(2))
    [ 1.  0. -8.  0.  8.] 97.0
    """
    if order < 0 or order != int(order):
        raise InputError(f"order: {order!r} is not a whole number from 0 up")
    return np.polynomial.Polynomial(np.polynomial.chebyshev.cheb2poly([0] * int(order) + [1]))


def positive_zeros(order: int) -> list[float]:
    """Those of Tₙ: cos((2k - 1)·π / 2n)."""
    return [math.cos((2 * k + 1) * math.pi / (2 * order)) for k in range(order // 2)]


def _chebyshev(order: int, selectivity: float, epsilon: float) -> Characteristic:
    """Chebyshev I: K = Tₙ(Ω). Equal ripples in the passband buy the steepest all-pole skirt."""
    return Characteristic.from_axis(order, positive_zeros(order))


def _inverse_chebyshev(order: int, selectivity: float, epsilon: float) -> Characteristic:
    """Inverse Chebyshev: K = Tₙ(Ωs) / Tₙ(Ωs/Ω), with a flat passband and equal ripples in the stopband."""
    return Characteristic.from_axis(order, [], [selectivity / zero for zero in positive_zeros(order)])


def _chebyshev_order(selectivity: float, discrimination: float) -> float:
    return math.acosh(discrimination) / math.acosh(selectivity)


def _elliptic(order: int, selectivity: float, epsilon: float) -> Characteristic:
    """Elliptic (Cauer): equal ripples in both bands, and the least order of any family.

    K has its zeros at cd((2i - 1)·K(k)/n, k) with k = 1/Ωs, and its poles at Ωs over those.
    """
    peaks = positive_zeros(order)
    for modulus in reversed(_landen_moduli(selectivity)):
        peaks = [(1 + modulus) * peak / (1 + modulus * peak**2) for peak in peaks]
    return Characteristic.from_axis(order, peaks, [selectivity / peak for peak in peaks])


def _complement(inverse_modulus: float) -> float:
    """k' = sqrt(1 - k²), from 1/k so that nothing cancels near k = 1."""
    return math.sqrt(inverse_modulus - 1) * math.sqrt(inverse_modulus + 1) / inverse_modulus


def _landen_moduli(inverse_modulus: float) -> list[float]:
    """The descending Landen sequence after k, down to where cd is a cosine."""
    moduli, modulus, complement = [], 1 / inverse_modulus, _complement(inverse_modulus)
    while modulus > 1e-16:
        modulus, complement = (modulus / (1 + complement)) ** 2, 2 * math.sqrt(complement) / (1 + complement)
        moduli.append(modulus)
    return moduli


def _period_ratio(inverse_modulus: float) -> float:
    """K'(k) / K(k), by the arithmetic-geometric mean: K(k) = π / (2·agm(1, k'))."""
    means = []
    for start in (_complement(inverse_modulus), 1 / inverse_modulus):
        a, b = 1.0, start
        while a - b > 1e-15 * a:
            a, b = (a + b) / 2, math.sqrt(a * b)
        means.append(a)
    return means[0] / means[1]


def _elliptic_order(selectivity: float, discrimination: float) -> float:
    return _period_ratio(discrimination) / _period_ratio(selectivity)


@cache
def _legendre(order: int) -> Characteristic:
    """Legendre (Papoulis's optimum L): the steepest edge that a response can have and still fall steadily.

    |K|² = ∫ w(t)·(Σ (2i + 1)·Pᵢ(t))² dt from -1 to 2Ω² - 1. For n = 2k + 1, w = 1 and i runs from 0 to k.
    For n = 2k + 2, w = t + 1 and i takes k's parity.
    """
    top, even = divmod(order - 1, 2)
    series = np.polynomial.Legendre([0 if even and (top - i) % 2 else 2 * i + 1 for i in range(top + 1)])
    integrand = series**2 * np.polynomial.Legendre([1, even])
    roots = (integrand.integ(lbnd=-1).roots().astype(complex) + 1) / 2
    roots[np.argsort(abs(roots))[: 1 + even]] = 0
    return Characteristic.from_squares(roots)


def _linkwitz_riley(order: int, selectivity: float, epsilon: float) -> Characteristic:
    """Linkwitz-Riley: a Butterworth of half the order, twice. Its low-pass and high-pass add up to a flat level.

    1/|H|² = (1 + ωⁿ)², with the crossover, 6.02 dB down, at ω = 1.
    ε²·|K|² = ωⁿ·(ωⁿ + 2), with Ω = 1 where the loss is that of ε.
    """
    half = order // 2
    at_edge = math.expm1(math.log1p(epsilon**2) / 2)
    turns = np.exp(1j * math.pi * (2 * np.arange(half) + 1) / half)
    return Characteristic.from_squares(np.r_[np.zeros(half), (2 / at_edge) ** (1 / half) * turns])


@dataclass(frozen=True)
class Series:
    """An all-pole family whose 1/|H|² is a polynomial in ω² with positive, whole coefficients.

    The response has no edge of its own, so Ω = 1 is put where its loss is that of ε.
    """

    coefficients: Callable[[int], list[int]]
    """From the order; the constant first, and with any common factor."""
    root_size: Callable[[int], int]
    """About how large its roots in ω² are, from the order."""

    def characteristic(self, order: int, selectivity: float, epsilon: float) -> Characteristic:
        return Characteristic.from_squares(_roots(self, order) * math.exp(-2 * self._log_edge(order, epsilon)))

    def quick_curve(self, order: int, epsilon: float) -> LogCurve:
        curve, log_edge = self._curve(order), self._log_edge(order, epsilon)
        return lambda omega: curve(log_edge + math.log(omega)) - math.log(epsilon)

    def _curve(self, order: int) -> LogCurve:
        """ln sqrt(1/|H|² - 1) as a function of ln ω."""
        constant, *rest = self.coefficients(order)
        logs, powers = np.array([math.log(c) - math.log(constant) for c in rest]), 2 * np.arange(1, order + 1)
        return lambda log_omega: float(np.logaddexp.reduce(logs + powers * log_omega)) / 2

    def _log_edge(self, order: int, epsilon: float) -> float:
        curve = self._curve(order)
        return solve_increasing(lambda log_omega: curve(log_omega) - math.log(epsilon), -30.0, 60.0)


@cache
def _roots(series: Series, order: int) -> Complexes:
    """Of the polynomial less its constant, in ω². They lose a digit for every few orders, so they are polished."""
    import mpmath

    descending = series.coefficients(order)[:0:-1]
    scale = series.root_size(order)
    scaled = [c * scale ** (order - 1 - k) for k, c in enumerate(descending)]
    roots = [0j]
    with mpmath.workdps(40):
        for start in np.roots([c / max(scaled) for c in scaled]) * scale:
            root = mpmath.mpc(start)
            for _ in range(4):
                value = slope = 0
                for coefficient in descending:
                    value, slope = value * root + coefficient, slope * root + value
                root -= value / slope
            roots.append(complex(root))
    return np.array(roots)


@cache
def _bessel_series(order: int) -> list[int]:
    """Bessel (Thomson): H = θₙ(0) / θₙ(s), whose delay is as flat at DC as it can be. This gives |θₙ(jω)|² in ω².

    θₙ is the reverse Bessel polynomial, with coefficients (2n - k)! / (2ⁿ⁻ᵏ·k!·(n - k)!).
    """
    theta = [
        math.factorial(2 * order - k) // (2 ** (order - k) * math.factorial(k) * math.factorial(order - k))
        for k in range(order + 1)
    ]
    return [
        sum((-1) ** (i + k) * theta[i] * theta[2 * k - i] for i in range(max(0, 2 * k - order), min(order, 2 * k) + 1))
        for k in range(order + 1)
    ]


@cache
def _gaussian_series(order: int) -> list[int]:
    """Gaussian: 1/|H|² is the series of exp(ω²) up to ω²ⁿ (Dishal, 1959). A step hardly overshoots."""
    return [math.factorial(order) // math.factorial(k) for k in range(order + 1)]


_BESSEL = Series(_bessel_series, root_size=lambda order: order**2)
_GAUSSIAN = Series(_gaussian_series, root_size=lambda order: order)
_BY_ACOSH, _BY_PERIODS = "acosh(εs/ε) / acosh(Ωs)", "K(1/Ωs)·K'(ε/εs) / (K'(1/Ωs)·K(ε/εs))"
_ELLIPTIC = Family("elliptic", _elliptic, _elliptic_order, _BY_PERIODS, ripples=True, has_zeros=True)

BY_NAME: dict[str, Family] = {
    "butterworth": Family("Butterworth", _butterworth, _butterworth_order, "ln(εs/ε) / ln(Ωs)"),
    "chebyshev": Family("Chebyshev", _chebyshev, _chebyshev_order, _BY_ACOSH, ripples=True),
    "inverse-chebyshev": Family("inverse Chebyshev", _inverse_chebyshev, _chebyshev_order, _BY_ACOSH, has_zeros=True),
    "elliptic": _ELLIPTIC,
    "bessel": Family("Bessel", _BESSEL.characteristic, flat_delay=True, quick_curve=_BESSEL.quick_curve),
    "gaussian": Family("Gaussian", _GAUSSIAN.characteristic, flat_delay=True, quick_curve=_GAUSSIAN.quick_curve),
    "linkwitz-riley": Family("Linkwitz-Riley", _linkwitz_riley, order_step=2, cutoff_epsilon=math.sqrt(3)),
    # It has no prototype, and no trait that a search must keep; `custom.py` makes its response.
    "custom": Family("custom", _butterworth, ripples=True),
    "legendre": Family("Legendre", lambda order, selectivity, epsilon: _legendre(order)),
    # Its zeros come from `optimal/`. For one flat stopband they are the elliptic's.
    "optimal": replace(_ELLIPTIC, title="optimal", exact_order=None),
}
