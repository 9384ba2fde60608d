"""The rules on stopband steps, delay, overshoot, a band's centre, and poles and zeros."""

import math
from collections.abc import Iterator

from synth.spec.keys import FREQUENCY, Spec
from synth.spec.steps import step_text
from synth.spec.topologies import CRYSTAL
from synth.spec.units import HALF_POWER_DB, format_hz, ripple_for_return_loss


def band_from_steps(spec: Spec) -> str:
    """The band that most of the steps imply, so that a stray one is the one to be refused."""
    edges = spec.passband or spec.cutoff
    if len(edges) == 1:
        below = sum(high <= edges[0] for _, high, _ in spec.reject)
        return "highpass" if below > sum(low >= edges[0] for low, _, _ in spec.reject) else "lowpass"
    between = sum(edges[0] < low and high < edges[1] for low, high, _ in spec.reject)
    return "bandstop" if 2 * between > len(spec.reject) else "bandpass"


def _passbands(spec: Spec) -> list[tuple[float, float]]:
    edges = spec.passband or spec.cutoff
    if not edges:
        return []
    below, above = (0.0, edges[0]), (edges[-1], math.inf)
    return {"lowpass": [below], "highpass": [above], "bandstop": [below, above]}.get(spec.band, [(edges[0], edges[-1])])


def centre_faults(spec: Spec) -> Iterator[str]:
    """Of a spec whose `cutoff` is still as it was given."""
    if spec.bandwidth and spec.q:
        yield "q: it stands in place of bandwidth; give only one of them"
    if not spec.center:
        if spec.q or (spec.bandwidth and spec.topology not in CRYSTAL):
            yield f"center: missing, and {'q' if spec.q else 'bandwidth'} needs it; give center"
        return
    if not (spec.bandwidth or spec.q):
        yield "bandwidth: missing, and center needs it; give bandwidth or q"
    for name in ("passband", "cutoff", "delay"):
        if getattr(spec, name):
            yield f"center: it stands in place of {name}; give only one of them"
    if spec.band not in ("", "bandpass", "bandstop"):
        yield f"center: a {spec.band} has none; give cutoff, or make band a bandpass or a bandstop"
    low, high = spec.edges_about_center
    if not FREQUENCY.least <= low < high <= FREQUENCY.most:
        yield f"{'q' if spec.q else 'bandwidth'}: it leaves no two edges within {FREQUENCY.span}; change it or center"


def step_faults(spec: Spec) -> Iterator[str]:
    if spec.reject and spec.passband and not spec.order and bool(spec.stopband) != bool(spec.attenuation):
        missing, given = ("attenuation", "stopband") if spec.stopband else ("stopband", "attenuation")
        yield f"{missing}: missing, and {given} needs it; give both, or state every step in reject"
    ripple_db = max(spec.ripple or [ripple_for_return_loss(spec.return_loss) if spec.return_loss else HALF_POWER_DB])
    for step in spec.reject:
        low, high, level_db = step
        for start, end in _passbands(spec):
            if low <= end and high >= start:
                yield (
                    f"reject: the step {step_text(step)} reaches into the passband of this {spec.band}, "
                    f"{step_text((start, end, 0))}; move it out, with a gap for the transition"
                )
        if level_db <= ripple_db:
            yield f"reject: {level_db:g} dB must be more than the passband's own {ripple_db:.4g} dB; raise it"
        if spec.up_to and (low >= spec.up_to if high == math.inf else high > spec.up_to):
            yield f"up_to: {format_hz(spec.up_to)} cuts off the step {step_text(step)}; raise it or leave it out"


def time_faults(spec: Spec) -> Iterator[str]:
    if spec.overshoot is not None and spec.band not in ("", "lowpass"):
        yield f"overshoot: it is of a lowpass's step response, and this is a {spec.band}; leave it out"
    if not spec.delay_band:
        return
    if not spec.delay_variation:
        yield "delay_variation: missing, and delay_band needs it; give it, or leave delay_band out"
    if len(spec.delay_band) != 2 or spec.delay_band[0] >= spec.delay_band[1]:
        yield "delay_band: give two different frequencies, as [from, to]"
    low, high = spec.delay_band
    passbands = _passbands(spec)
    if passbands and not any(start <= low and high <= end for start, end in passbands):
        where = " and ".join(step_text((*each, 0)) for each in passbands)
        yield f"delay_band: {step_text((low, high, 0))} must lie within the passband, {where}; narrow it"
    if spec.up_to and high > spec.up_to:
        yield f"up_to: {format_hz(spec.up_to)} cuts off delay_band; raise it or leave it out"


def root_faults(spec: Spec) -> Iterator[str]:
    for pole in spec.poles:
        if pole.real >= 0:
            text = f"{pole.real:g}{pole.imag:+g}j" if pole.imag else f"{pole.real:g}"
            hint = "" if pole.imag else ". A pair is written [[real, imaginary]], and a count of poles is order"
            yield (
                f"poles: {text} rad/s lies {'in the right half-plane' if pole.real else 'on the imaginary axis'}, "
                f"so the filter would not be stable; give it a negative real part{hint}"
            )
    if (spec.poles or spec.zeros) and spec.family != "custom":
        yield f"{'poles' if spec.poles else 'zeros'}: family {spec.family} places its own; choose family custom"
    if spec.poles and len(spec.zeros) > len(spec.poles):
        yield (
            f"zeros: there are {len(spec.zeros)} zeros and only {len(spec.poles)} poles, conjugates counted, so the "
            "gain would rise without end; add poles above the band"
        )
