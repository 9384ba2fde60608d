"""The steps from a spec to H(s), as a textbook would show them."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from synth.approximation.approximation import DirectResponse, Ideal, TwoWay
from synth.approximation.characteristic import epsilon_of
from synth.approximation.families import BY_NAME
from synth.approximation.fit import exact_order, lowpass_mask, stated_ripples_db
from synth.approximation.transfer import TransferFunction, natural_hz, one_of_each_pair, quality
from synth.spec.keys import Spec
from synth.spec.units import format_hz

_TRANSFORMS = {
    "lowpass": "s → s/ωp",
    "highpass": "s → ωp/s",
    "bandpass": "s → (s² + ω0²)/(B·s)",
    "bandstop": "s → B·s/(s² + ω0²)",
}
_EXCESS_GOES = {
    "balanced": "shared between the bands",
    "stopband": "all to the stopband; the passband is met exactly",
    "passband": "all to the passband; the stopband is met exactly",
}


@dataclass(frozen=True)
class DerivationStep:
    key: str
    label: str
    formula: str
    value: float | tuple[float, ...]
    """In Hz, dB or seconds, as the key says."""
    text: str
    """The value as it is printed."""


@dataclass(frozen=True)
class PoleSection:
    pole: complex
    f0_hz: float
    q: float | None
    """None for a real pole."""


def derivation_steps(spec: Spec, response: Ideal) -> tuple[DerivationStep, ...]:
    if isinstance(response, TwoWay):
        how = "as given" if spec.order else "the fewest parts that work"
        return (
            _number("order", "Order of the low side", how, response.low.order),
            _number("high_order", "Order of the high side", how, response.high.order),
            _hertz("cutoff_hz", "Cutoff of both sides", "before any search", (response.crossing_hz,)),
        )
    if isinstance(response, DirectResponse):
        return (_number("order", "Order", "from the poles", response.order),)
    family, transform = BY_NAME[response.family], response.transform
    ripples = stated_ripples_db(spec)
    epsilon = epsilon_of(min(ripples)) if spec.has_mask else response.epsilon
    steps = [_number("epsilon", "Ripple factor ε", "sqrt(10^(ripple/10) - 1)", epsilon)]
    if spec.has_mask:
        mask = lowpass_mask(spec)
        steps += [
            _number("stop_epsilon", "Stopband factor εs", "sqrt(10^(attenuation/10) - 1)", mask.stop_epsilon),
            _number("selectivity", "Normalised stopband edge Ωs", _TRANSFORMS[spec.band], mask.selectivity),
        ]
        # The formulas know one stopband, and no step that a notch can serve.
        if not (family.has_zeros and spec.reject) and (exact := exact_order(response.family, mask)) is not None:
            steps.append(
                DerivationStep("exact_order", "Order before rounding", family.order_formula, exact, f"{exact:.2f}")
            )
    steps.append(_number("order", "Order", "as given" if spec.order else "a whole number", response.order))
    if spec.has_mask and not math.isclose(response.epsilon, epsilon):
        steps.append(
            _number("epsilon_used", "ε used", f"excess selectivity {_EXCESS_GOES[spec.margin]}", response.epsilon)
        )
    if transform.centre_hz:
        steps += [
            _hertz("centre_hz", "Centre", "geometric mean of the ripple edges", (transform.centre_hz,)),
            _hertz("width_hz", "Bandwidth B", "between the ripple edges", (transform.width_hz,)),
        ]
    steps += [
        _hertz(
            "ripple_edge_hz", "Ripple edge", f"loss reaches {response.loss_db(1.0):.4g} dB", response.ripple_edge_hz
        ),
        _hertz("cutoff_hz", "-3 dB point", "3.0103 dB below the peak", response.cutoff_hz),
    ]
    return tuple(steps)


def _number(key: str, label: str, formula: str, value: float) -> DerivationStep:
    return DerivationStep(
        key, label, formula, value, f"{value:.4f}" if 0.1 <= value < 1e4 and value % 1 else f"{value:.5g}"
    )


def _hertz(key: str, label: str, formula: str, edges_hz: tuple[float, ...]) -> DerivationStep:
    value = edges_hz if len(edges_hz) > 1 else edges_hz[0]
    return DerivationStep(key, label, formula, value, " and ".join(format_hz(edge, 6) for edge in edges_hz))


def pole_sections(function: TransferFunction) -> tuple[PoleSection, ...]:
    """By rising Q."""
    poles = one_of_each_pair(function.poles)
    sections = (PoleSection(pole, natural_hz(pole), quality(pole) if pole.imag else None) for pole in poles)
    return tuple(sorted(sections, key=lambda section: (round(section.q or 0, 9), section.f0_hz)))


@dataclass(frozen=True)
class Formula:
    """H(s) as text, with s in rad/s. Coefficients are text too, since they outgrow a float at high orders."""

    gain: str
    numerator_factors: tuple[str, ...]
    denominator_factors: tuple[str, ...]
    numerator: str
    denominator: str


def formula_of(function: TransferFunction) -> Formula:
    gain = function.sign * Decimal(function.log_gain).exp()
    zeros, poles = ([_factor(root) for root in one_of_each_pair(roots)] for roots in (function.zeros, function.poles))
    at_origin = function.zeros.count(0)
    powers = [_written([Decimal(1), *[Decimal(0)] * at_origin])] if at_origin else []
    return Formula(
        _decimal(gain),
        (*powers, *(f"({_written(factor)})" for factor in zeros if factor[-1])),
        tuple(f"({_written(factor)})" for factor in poles),
        _written(_product([[gain], *zeros])),
        _written(_product(poles)),
    )


def _factor(root: complex) -> list[Decimal]:
    real, imag = Decimal(root.real), Decimal(root.imag)
    return [Decimal(1), -2 * real, real**2 + imag**2] if imag else [Decimal(1), -real]


def _product(factors: list[list[Decimal]]) -> list[Decimal]:
    product = np.array(factors[0])
    for factor in factors[1:]:
        product = np.convolve(product, np.array(factor))
    return list(product)


def _decimal(number: Decimal) -> str:
    if abs(number.adjusted()) < 300:
        return f"{float(number):.7g}"
    return f"{number:.6e}"


def _written(descending: list[Decimal]) -> str:
    terms = []
    for power, coefficient in zip(range(len(descending) - 1, -1, -1), descending, strict=True):
        variable = {0: "", 1: "s"}.get(power, f"s^{power}")
        if coefficient:
            terms.append(variable if coefficient == 1 and power else f"{_decimal(coefficient)} {variable}".strip())
    return " + ".join(terms).replace("+ -", "- ")
