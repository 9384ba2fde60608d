"""The body that a part needs for its value and its stress, as a footprint of KiCad's standard libraries.

The limits are assumptions, about what distributors keep as ordinary stock.
"""

import math
import re
from dataclasses import dataclass

from synth.circuit.models import Product
from synth.spec.units import format_quantity

THROUGH_HOLE = "through-hole"
_METRIC = {"0402": 1005, "0603": 1608, "0805": 2012, "1206": 3216, "1210": 3225, "1812": 4532, "2512": 6332}
_METRIC |= {"0201": 603, "1008": 2520, "2010": 5025}
_LIBRARIES = {"R": "Resistor", "C": "Capacitor", "L": "Inductor"}
_NOT_IN_KICAD = {"R": ("1008",), "C": ("1008", "2010", "2512"), "L": ()}

_MARGIN = 2.0
"""A rating over the worst stress: the usual derating to a half."""
_VOLTAGES = (16, 25, 50, 100, 250, 500, 630, 1000, 2000, 3000)
_USUAL_V = 50
"""Of C0G and film capacitors: lower ratings are seldom cheaper."""

_RESISTOR_W = {"0402": 0.0625, "0603": 0.1, "0805": 0.125, "1206": 0.25, "2512": 1.0}
_LEADED_RESISTORS = (
    (0.25, "R_Axial_DIN0207_L6.3mm_D2.5mm_P10.16mm_Horizontal"),
    (1.0, "R_Axial_DIN0414_L11.9mm_D4.5mm_P15.24mm_Horizontal"),
    (4.0, "R_Axial_Power_L20.0mm_W6.4mm_P25.40mm"),
    (math.inf, "R_Axial_Power_L48.0mm_W12.5mm_P55.88mm"),
)
_C0G = {"0402": (1e-9, 50), "0603": (10e-9, 100), "0805": (22e-9, 250), "1206": (100e-9, 1000), "1812": (100e-9, 3000)}
"""The most capacitance at 50 V, and the highest rating. Above 50 V the capacitance falls as the rating's square."""
_X7R_F = {"0402": 100e-9, "0603": 1e-6, "0805": 2.2e-6, "1206": 10e-6}
"""The most at 25 V."""
_LEADED_C0G_F = 10e-9
_DISC, _LARGE_DISC = "C_Disc_D5.0mm_W2.5mm_P5.00mm", "C_Disc_D9.0mm_W5.0mm_P7.50mm"
_FILM = (
    (33e-9, "C_Rect_L7.2mm_W5.5mm_P5.00mm_FKS2_FKP2_MKS2_MKP2"),
    (220e-9, "C_Rect_L13.0mm_W6.0mm_P10.00mm_FKS3_FKP3_MKS4"),
    (1e-6, "C_Rect_L18.0mm_W9.0mm_P15.00mm_FKS3_FKP3"),
    (10e-6, "C_Rect_L26.5mm_W11.5mm_P22.50mm_MKS4"),
    (33e-6, "C_Rect_L31.5mm_W17.0mm_P27.50mm_MKS4"),
    (100e-6, "C_Rect_L41.5mm_W24.0mm_P37.50mm_MKS4"),
)
"""Up to 100 V. Above that the volume grows with the rating."""
_LARGEST_COUPLING_FILM_F = 1e-6
_CANS = (
    (22e-6, "C_Radial_D5.0mm_H11.0mm_P2.00mm"),
    (100e-6, "C_Radial_D8.0mm_H11.5mm_P3.50mm"),
    (470e-6, "C_Radial_D12.5mm_H25.0mm_P5.00mm"),
    (math.inf, "C_Radial_D18.0mm_H35.5mm_P7.50mm"),
)
_CHIP_INDUCTOR_H = {"0402": 100e-9, "0603": 470e-9, "0805": 2.2e-6, "1206": 10e-6, "1210": 100e-6, "1812": 1e-3}
_CHIP_INDUCTOR_A = 0.1
"""What the largest value of each size carries."""
_MOST_CHIP_A = 0.5
"""Above this the wire of a small coil is too thin, whatever its value."""
_AXIAL_COIL = "L_Axial_L7.0mm_D3.3mm_P10.16mm_Horizontal_Fastron_MICC"
_RADIAL_COIL, _LARGEST_RADIAL_H = "L_Radial_D12.0mm_P5.00mm_Fastron_11P", 0.15
_WOUND_COIL = "L_Toroid_Vertical_L26.7mm_W14.0mm_P10.16mm_Pulse_D"
_TOROIDS = (
    (30, "L_Toroid_Vertical_L10.0mm_W5.0mm_P5.08mm"),
    (37, "L_Toroid_Vertical_L13.0mm_W6.5mm_P5.60mm"),
    (50, "L_Toroid_Vertical_L16.0mm_W8.0mm_P7.62mm"),
    (68, "L_Toroid_Vertical_L21.6mm_W9.5mm_P7.11mm_Pulse_C"),
    (94, "L_Toroid_Vertical_L28.6mm_W14.3mm_P11.43mm_Bourns_5700"),
    (106, "L_Toroid_Vertical_L31.8mm_W15.9mm_P13.50mm_Bourns_5700"),
    (157, "L_Toroid_Vertical_L46.0mm_W19.1mm_P21.80mm_Bourns_5700"),
    (math.inf, "L_Toroid_Vertical_L67.6mm_W36.1mm_P31.80mm_Vishay_TJ9"),
)
"""By the number in a core's name, which is its diameter in hundredths of an inch. Each leaves room for the wire."""

ADJUSTABLE = {
    "R": "Potentiometer_THT:Potentiometer_Bourns_3296W_Vertical",
    "C": "Capacitor_SMD:C_Trimmer_Murata_TZB4-A",
    "L": f"Inductor_THT:{_RADIAL_COIL}",
}


@dataclass(frozen=True)
class Stress:
    """The worst that a part meets; 0 where it is not known."""

    peak_v: float = 0.0
    rms_a: float = 0.0
    loss_w: float = 0.0


@dataclass(frozen=True)
class Body:
    footprint: str
    dielectric: str = ""
    rating: str = ""


def body_of(kind: str, value: float, package: str, stress: Stress) -> Body:
    """Of a part in the signal's way."""
    if kind == "R":
        return _resistor(package, stress)
    if kind == "C":
        return _capacitor(value, package, stress)
    if kind == "L":
        return _inductor(value, package, stress)
    return Body("Crystal:Crystal_HC49-U_Vertical")


def product_body(kind: str, product: Product, usual: Body) -> Body:
    """What the library or the winding says, and the usual where it is silent."""
    if product.winding:
        size = int(re.sub(r"^\D*(\d*).*", r"0\1", product.winding.core))
        return Body("Inductor_THT:" + next(name for most, name in _TOROIDS if size <= most), rating=usual.rating)
    footprint = product.footprint or usual.footprint
    if footprint in _METRIC and footprint not in _NOT_IN_KICAD[kind]:
        footprint = _chip(kind, footprint)
    limits = ((product.rated_v, "V"), (product.rated_a, "A"), (product.rated_w, "W"))
    rating = " ".join(f"{limit:g} {unit}" for limit, unit in limits if limit)
    # A numbered part has its own dielectric, which is not for us to guess.
    dielectric = product.dielectric or ("" if product.number else usual.dielectric)
    return Body(footprint, dielectric, rating or usual.rating)


def coupling_body(value: float, package: str, stress: Stress) -> Body:
    """Little signal stands across a coupling capacitor, so a large one may be an electrolytic."""
    if _fits(value, _LARGEST_COUPLING_FILM_F):
        return _capacitor(value, package, stress)
    return _electrolytic(value, _rated_v(stress.peak_v, _VOLTAGES[0]))


def bypass_body(value: float, package: str, volts: float) -> Body:
    """Of a capacitor that carries no signal, so that its dielectric need not be linear."""
    rated_v = _rated_v(volts, _VOLTAGES[0])
    for size in _sizes(package, _X7R_F):
        if _fits(value * max(1, rated_v / 25), _X7R_F[size]):
            return Body(_chip("C", size), "X7R", f"{rated_v} V")
    if _fits(value, _X7R_F["0603"]):
        return Body(f"Capacitor_THT:{_DISC}", "X7R", f"{rated_v} V")
    return _electrolytic(value, rated_v)


def header(pins: int) -> str:
    return f"Connector_PinHeader_2.54mm:PinHeader_1x{pins:02}_P2.54mm_Vertical"


def _fits(value: float, most: float) -> bool:
    return value <= most * 1.001


def _sizes(package: str, table: dict[str, float] | dict[str, tuple[float, int]]) -> list[str]:
    """From the asked one up."""
    return [] if package == THROUGH_HOLE else [size for size in table if size >= package]


def _chip(kind: str, size: str) -> str:
    return f"{_LIBRARIES[kind]}_SMD:{kind}_{size}_{_METRIC[size]:04}Metric"


def _rated_v(peak_v: float, least_v: int) -> int:
    needed = max(least_v, _MARGIN * peak_v)
    return next((volts for volts in _VOLTAGES if _fits(needed, volts)), math.ceil(needed))


def _resistor(package: str, stress: Stress) -> Body:
    needed_w = _MARGIN * stress.loss_w
    bodies = [(_RESISTOR_W[size], _chip("R", size)) for size in _sizes(package, _RESISTOR_W)]
    bodies += [(watts, f"Resistor_THT:{name}") for watts, name in _LEADED_RESISTORS]
    watts, footprint = next(body for body in bodies if needed_w <= body[0])
    return Body(footprint, rating=f"{watts if watts < math.inf else math.ceil(needed_w):g} W")


def _capacitor(value: float, package: str, stress: Stress) -> Body:
    rated_v = _rated_v(stress.peak_v, _USUAL_V)
    rating = f"{rated_v} V"
    bulk = value * (rated_v / _USUAL_V) ** 2
    for size in _sizes(package, _C0G):
        if _fits(bulk, _C0G[size][0]) and rated_v <= _C0G[size][1]:
            return Body(_chip("C", size), "C0G", rating)
    if _fits(value, _LEADED_C0G_F):
        return Body(f"Capacitor_THT:{_DISC if _fits(bulk, _LEADED_C0G_F) else _LARGE_DISC}", "C0G", rating)
    if not _fits(value, _FILM[-1][0]):
        return _electrolytic(value, rated_v)
    name = next((name for most, name in _FILM if _fits(value * max(1, rated_v / 100), most)), _FILM[-1][1])
    return Body(f"Capacitor_THT:{name}", "film", rating)


def _electrolytic(value: float, rated_v: int) -> Body:
    """Bipolar, so that it cannot be fitted the wrong way round."""
    name = next(name for most, name in _CANS if _fits(value * max(1, rated_v / _USUAL_V), most))
    return Body(f"Capacitor_THT:{name}", "bipolar electrolytic", f"{rated_v} V")


def _inductor(value: float, package: str, stress: Stress) -> Body:
    needed_a = _MARGIN * stress.rms_a
    rating = format_quantity(needed_a, "A", 2) if needed_a else ""
    # A core holds a fixed energy, so a larger current leaves room for less inductance.
    bulk = value * max(1, needed_a / _CHIP_INDUCTOR_A) ** 2
    for size in _sizes(package, _CHIP_INDUCTOR_H):
        if _fits(bulk, _CHIP_INDUCTOR_H[size]) and needed_a <= _MOST_CHIP_A:
            return Body(_chip("L", size), rating=rating)
    if needed_a > _MOST_CHIP_A or not _fits(bulk, _LARGEST_RADIAL_H):
        return Body(f"Inductor_THT:{_WOUND_COIL}", rating=rating)
    is_small = _fits(bulk, _CHIP_INDUCTOR_H["1812"])
    return Body(f"Inductor_THT:{_AXIAL_COIL if is_small else _RADIAL_COIL}", rating=rating)
