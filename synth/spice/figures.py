"""The sweeps that cover a mask, and the ngspice script that prints the spec's figures from them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Self

import numpy as np

from synth.analysis.transient import settled_step
from synth.arrays import Floats
from synth.circuit.circuit import Circuit
from synth.mask import curves
from synth.mask.mask import Mask
from synth.mask.quantities import CurveError, Dip, Overshoot, Ripple
from synth.mask.requirement import Bound, Extreme, Requirement, Target, highest, lowest

STEP_V = 0.01
"""Small, so that no op-amp slews."""

_POINTS, _VALLEY_POINTS = 61, 401
_FROM_AN_EDGE = (0, 1e-5, 1e-4, 1e-3, 0.004, 0.012, 0.03, 0.07, 0.15, 0.3)
_FROM_AN_END = (0, 0.25)
"""Where segments meet, as shares of a band's logarithmic width. Ripples and nulls crowd at the edges."""
_COARSE = ((0,), (0, 0.004, 0.03, 0.15))
_UNIT_NAMES = {"Ω": "ohm", "%": "percent"}
_EVEN = 1e-13
"""Steps that differ by this share of the frequency are alike but for rounding."""
_STEPS_A_RISE = 100
_MOST_STEPS = 50_000
_BLIND_STEPS = 10_000


@dataclass(frozen=True)
class Segment:
    """Evenly spaced frequencies, both ends included. ngspice takes one point, or three and more."""

    low_hz: float
    high_hz: float
    points: int = 1

    @property
    def arguments(self) -> str:
        return f"lin {self.points} {float(self.low_hz)!r} {float(self.high_hz)!r}"

    @property
    def frequencies_hz(self) -> Floats:
        """ngspice adds up its steps, so its own last frequency can miss a band's edge by rounding."""
        return np.linspace(self.low_hz, self.high_hz, self.points)


@dataclass(frozen=True)
class StepRun:
    """The transient from which ngspice finds a low-pass's overshoot."""

    step_s: float
    stop_s: float
    dc_hz: float
    """The gain here is the final value, so the run need not wait for the last of the ringing."""

    @classmethod
    def of(cls, requirement: Overshoot, circuit: Circuit | None) -> Self:
        """Past the circuit's peak and its settling; with no circuit to tell, as long as the mask suggests."""
        curve = requirement.curve
        step = settled_step(circuit, requirement.output) if circuit else None
        if step is None or not step.rise_s or not step.settling_s:
            return cls(curve.settling_s / _BLIND_STEPS, curve.settling_s, curve.dc_hz)
        peak_s = step.peak_s if (step.overshoot_percent or 0) > requirement.slack else 0.0
        step_s = max(step.rise_s / _STEPS_A_RISE, 2 * peak_s / _MOST_STEPS)
        stop_s = min(2 * max(peak_s, step.settling_s), _MOST_STEPS * step_s)
        return cls(*(float(f"{each:.3g}") for each in (step_s, stop_s, min(curve.dc_hz, 1e-4 / stop_s))))

    def waveform(self, circuit: Circuit) -> str:
        return f"pwl(0 0 {self.step_s!r} {STEP_V * circuit.drive:.12g})"

    def script(self, voltage: str, name: str) -> list[str]:
        """Commands that leave the overshoot, in percent, in a constant of this name."""
        return [
            f"let {name} = 0",
            "let step_final = 0",
            f"ac lin 1 {self.dc_hz!r} {self.dc_hz!r}",
            f"let const.step_final = {STEP_V} * real({voltage})",
            "destroy all",
            f"tran {self.step_s!r} {self.stop_s!r} 0 {self.step_s!r}",
            f"let level = {voltage}",
            f"let const.{name} = max(0, 100 * (vecmax((level - level[0]) / step_final) - 1))",
            "destroy all",
        ]


def segments_through(frequencies_hz: Floats) -> list[Segment]:
    """Few sweeps that give these frequencies, in their order: one for each evenly spaced run."""
    segments, start = [], 0
    steps = np.diff(frequencies_hz)
    while start < len(frequencies_hz):
        even = (steps[start:] > 0) & (abs(steps[start:] - steps[start : start + 1]) <= _EVEN * frequencies_hz[start])
        count = 1 + int(np.argmin(np.append(even, False)))
        count = count if count >= 3 else 1
        segments.append(Segment(float(frequencies_hz[start]), float(frequencies_hz[start + count - 1]), count))
        start += count
    return segments


def frequencies_of(segments: list[Segment]) -> Floats:
    """Rising, each once."""
    return np.unique(np.concatenate([segment.frequencies_hz for segment in segments]))


def mask_segments(mask: Mask, points: int = _POINTS, *, coarse: bool = False) -> list[Segment]:
    return [segment for band in mask.bands for segment in _band_segments(mask, band, points, coarse)]


def _band_segments(mask: Mask, band: curves.Band, points: int = _POINTS, coarse: bool = False) -> list[Segment]:
    low, high = band.low_hz, band.high_hz
    if low == high:
        return [Segment(low, high)]
    from_end, from_edge = _COARSE if coarse else (_FROM_AN_END, _FROM_AN_EDGE)
    lower, upper = (from_end if end in mask.span_hz else from_edge for end in (low, high))
    shares = (*lower, 0.5, *(1 - share for share in upper))
    # Rounded knots read well, and are the same on every machine.
    inner = {float(f"{low * (high / low) ** share:.7g}") for share in shares if 0 < share < 1}
    knots = [low, *sorted(knot for knot in inner if low * (1 + 1e-7) < knot < high * (1 - 1e-7)), high]
    return [Segment(a, b, points) for a, b in pairwise(knots)]


def output_voltages(circuit: Circuit) -> list[str]:
    """In the bench, where each is an insertion gain."""
    return [_voltage(circuit, name) for name in list(circuit.port_names)[1:]]


def input_signal(circuit: Circuit) -> tuple[str, float]:
    """The bench's vector, and the factor on it, that give `Response.at_input`."""
    if circuit.source_ohm:
        return _voltage(circuit, "in"), 1 / circuit.drive
    return ("i(ein)" if circuit.input.is_balanced else "i(v1)"), -1.0


def _voltage(circuit: Circuit, port: str) -> str:
    return f"v({port},{port}_n)" if circuit.port_names[port].is_balanced else f"v({port})"


def figures_script(mask: Mask, circuit: Circuit) -> list[str]:
    """List the commands that print each requirement's measured value beside its limit."""
    names: dict[tuple[curves.Curve, curves.Band, bool], str] = {}
    lines = [line for curve in dict.fromkeys(term.curve for term in mask.extremes) for line in _setup(curve, circuit)]
    for number, band in enumerate(mask.bands, 1):
        terms = [term for term in mask.extremes if band in term.bands and not isinstance(term.curve, curves.Valley)]
        watched = list(dict.fromkeys(term.curve for term in terms))
        levels, delays = dict[str, tuple[str, bool]](), dict[str, tuple[str, bool]]()
        for curve, is_highest in dict.fromkeys((term.curve, term.highest) for term in terms):
            name = f"band{number}_{'high' if is_highest else 'low'}{watched.index(curve) or ''}"
            names[curve, band, is_highest] = name
            (delays if isinstance(curve, curves.GroupDelay) else levels)[name] = (
                _expression(curve, circuit),
                is_highest,
            )
        lines += _extremes(levels, _band_segments(mask, band)) if levels else []
        lines += _extremes(delays, _delay_segments(band)) if delays else []
    for each in mask.of(Overshoot):
        name = names[each.curve, curves.ALL_TIME, True] = f"overshoot{each.output or ''}"
        lines += StepRun.of(each, circuit).script(output_voltages(circuit)[each.output], name)
    for dip in mask.of(Dip):
        name = names[dip.curve, dip.bands[0], True] = f"valley{dip.output or ''}"
        lines += _deepest_valley(name, _expression(curves.Gain(dip.output), circuit), dip.bands[0])

    def formula(term: Extreme) -> str:
        each = [names[term.curve, band, term.highest] for band in term.bands]
        sign = "-" if term.sign < 0 else ""
        return sign + reduce(f"{'max' if term.highest else 'min'}({{}}, {{}})".format, each)

    for requirement in mask.requirements:
        figure, asked = _figure(requirement, formula)
        unit = _UNIT_NAMES.get(requirement.unit, requirement.unit)
        label = requirement.label.replace("µ", "u")
        lines += [f"let figure = {figure}", f'echo "{label} = $&figure {unit}, asked {asked} {unit}"']
    for output in dict.fromkeys(each.output for each in mask.of(Ripple)):
        passing = tuple(band for each in mask.of(Ripple) if each.output == output for band in each.bands)
        lines.append(f"let peak = {formula(highest(curves.Gain(output), passing))}")
        lines.append(f"let dip = {formula(lowest(curves.Gain(output), passing))}")
        which = f" of output {output + 1}" if output else ""
        lines.append(f'echo "passband gain{which} = $&dip to $&peak dB"')
    return lines


def _figure(requirement: Requirement, formula: Callable[[Extreme], str]) -> tuple[str, str]:
    """The formula of a requirement's figure, and what is asked of it."""
    limit = f"{requirement.limit:.6g}"
    if isinstance(requirement, Bound):
        total = " + ".join(map(formula, requirement.figure)).replace("+ -", "- ")
        return total, f"at {'most' if requirement.at_most else 'least'} {limit}"
    low, high = (formula(end(requirement.curve, requirement.bands)) for end in (lowest, highest))
    if isinstance(requirement, CurveError):
        return f"max({high}, -{low})", f"at most {limit}"
    assert isinstance(requirement, Target)
    return f"min(max({limit}, {low}), {high})", f"within {requirement.tolerance:.6g} {requirement.unit} of {limit}"


def _setup(curve: curves.Curve, circuit: Circuit) -> list[str]:
    """Commands that leave in a constant what a curve is counted from."""
    if not isinstance(curve, curves.Deviation):
        return []
    at_hz, name = curve.outline.reference_hz, f"level{curve.output}"
    level = _over_outline(curve.outline, _expression(curves.Gain(curve.output), circuit))
    return [f"let {name} = 0", f"ac lin 1 {at_hz!r} {at_hz!r}", f"let const.{name} = {level}", "destroy all"]


def _over_outline(outline: curves.Outline, gain: str) -> str:
    """The gain less that of the outline's roots, in dB."""

    def term(root: complex) -> str:
        root_hz = root / (2 * np.pi)
        return f"10 * log10(({root_hz.real**2!r}) + (real(frequency) - ({root_hz.imag!r})) ^ 2)"

    terms = [*(f" - {term(zero)}" for zero in outline.zeros), *(f" + {term(pole)}" for pole in outline.poles)]
    return gain + "".join(terms)


def _expression(curve: curves.Curve, circuit: Circuit) -> str:
    """The curve in ngspice's own terms, over one sweep."""
    match curve:
        case curves.Gain(output):
            return f"db(mag({output_voltages(circuit)[output]}) + 1e-150)"
        case curves.Deviation(outline, output):
            return f"{_over_outline(outline, _expression(curves.Gain(output), circuit))} - const.level{output}"
        case curves.Sum(outline, inverted, level_db):
            both = (" - " if inverted else " + ").join(output_voltages(circuit))
            return _over_outline(outline, f"db(mag({both}) + 1e-150) - ({level_db!r})")
        case curves.Reflection():
            return f"db(mag(2 * {_voltage(circuit, 'in')} / {circuit.drive!r} - 1) + 1e-150)"
        case curves.InputMagnitude():
            signal, volts = input_signal(circuit)[0], _voltage(circuit, "in")
            amperes = f"({circuit.drive!r} - {signal}) / {circuit.source_ohm!r}" if circuit.source_ohm else signal
            return f"mag({volts}) / (mag({amperes}) + {1 / curves.OPEN_OHM!r})"
        case curves.GroupDelay(_, output):
            return f"-deriv(cph({output_voltages(circuit)[output]})) / (2 * pi)"
    raise NotImplementedError(curve)


def _deepest_valley(name: str, gain: str, band: curves.Band) -> list[str]:
    """Commands that leave it in a constant of this name."""
    last = _VALLEY_POINTS - 1
    return [
        f"let {name} = 0",
        f"ac {Segment(band.low_hz, band.high_hz, _VALLEY_POINTS).arguments}",
        f"let level = {gain}",
        "let k = 0",
        f"repeat {last - 1}",
        "  let k = k + 1",
        f"  let const.{name} = max({name}, min(vecmax(level[0,k]), vecmax(level[k,{last}])) - level[k])",
        "end",
        "destroy all",
    ]


def _delay_segments(band: curves.Band) -> list[Segment]:
    """A delay is a slope: a single frequency needs a sweep too, and points close together would show only rounding."""
    if band.low_hz == band.high_hz:
        return [Segment(band.low_hz / 2, 1.5 * band.low_hz, 5)]
    count = 2 + math.ceil(math.log2(band.high_hz / band.low_hz))
    # A sharp filter's delay peaks at its edges.
    near_edges = [share for near in _COARSE[1][1:] if near < 0.5 / count for share in (near, 1 - near)]
    shares = sorted([*near_edges, *(k / count for k in range(1, count))])
    inner = (float(f"{band.low_hz * (band.high_hz / band.low_hz) ** share:.7g}") for share in shares)
    return [Segment(a, b, _POINTS) for a, b in pairwise((band.low_hz, *inner, band.high_hz))]


def _extremes(sought: dict[str, tuple[str, bool]], segments: list[Segment]) -> list[str]:
    """Commands that leave the highest or the lowest value of each expression in a constant of its name."""
    ends = {name: "max" if is_highest else "min" for name, (_, is_highest) in sought.items()}
    return [
        *(f"let {name} = {'-1e30' if end == 'max' else '1e30'}" for name, end in ends.items()),
        f'set from = "{float(segments[0].low_hz)!r}"',
        "foreach to " + " ".join(repr(float(segment.high_hz)) for segment in segments),
        f"  ac lin {segments[0].points} $from $to",
        *(f"  let const.{name} = {end}({name}, vec{end}({sought[name][0]}))" for name, end in ends.items()),
        "  destroy all",
        '  set from = "$to"',
        "end",
    ]
