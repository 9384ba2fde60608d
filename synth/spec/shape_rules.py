"""The rules on the keys of special filters: steps, delay, a centre, roots, crystals, diplexers and crossovers."""

import math
from collections.abc import Iterator

from synth.spec.keys import FREQUENCY, KEYS, Spec
from synth.spec.steps import step_text
from synth.spec.topologies import CRYSTAL, PASSIVE
from synth.spec.units import HALF_POWER_DB, format_hz, ripple_for_return_loss

FIGURES = ("crystal_frequency", "crystal_inductance", "crystal_resistance", "crystal_capacitance")
_FEWEST, _MOST = 2, 12
_MOST_RIPPLE_DB = 2.0
"""With more, and what standard values add, a dip would reach the -3 dB that sets the width."""
CROSSOVER_DEFAULTS = {"family": "linkwitz-riley", "curve_tolerance": 1.0}
"""A steep skirt moves by most of a decibel when its parts are 1% off."""
THREE_WAY = "A crossover has one cutoff: three-way crossovers are not made"
OVERLAP = 4.0
"""A crossover's sides are followed for two octaves past the cutoff, and their passbands start two octaves before it."""
MAX_HALF_ORDER = 15
"""Beyond it the loss of real coils outweighs the steeper skirt."""

_MAX_CROSSOVER_ORDER = 8
"""48 dB an octave, which is 96 dB down at the end of the overlap."""
_FAMILIES = {"diplexer": ("chebyshev", "butterworth"), "crossover": ("linkwitz-riley", "butterworth")}
_FOR_ONE_OUTPUT = ("stopband", "reject", "delay", "delay_variation", "overshoot", "poles", "zeros", "curve_band")
_FOR_ONE_CHAIN = ("balanced", "first")
_NOT_OF = {"diplexer": ("cutoff", "gain"), "crossover": ("passband", "ripple", "attenuation")}
_STATED_BY = {"diplexer": "passband, ripple and attenuation", "crossover": "cutoff and order"}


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


def crystal_faults(spec: Spec) -> Iterator[str]:
    if spec.topology not in CRYSTAL:
        return
    if spec.band != "bandpass":
        yield f"band: a crystal ladder is a bandpass, not a {spec.band}; leave band out"
    for name in ("passband", "cutoff", "center", "q", "delay"):
        if getattr(spec, name):
            yield f"{name}: a crystal ladder finds its own centre; leave it out, and give bandwidth"
    for name in ("stopband", "attenuation"):
        if getattr(spec, name):
            yield f"{name}: a crystal ladder's order sets its skirts; leave it out, or state limits on them in reject"
    if spec.family not in ("chebyshev", "butterworth"):
        yield f"family: a crystal ladder is chebyshev or butterworth, not {spec.family}; choose one of them"
    if spec.order and not _FEWEST <= spec.order <= _MOST:
        yield f"order: it counts the crystals, and a ladder has {_FEWEST} to {_MOST}; {spec.order} is outside that"
    if spec.ripple and max(spec.ripple) > _MOST_RIPPLE_DB:
        yield f"ripple: a crystal ladder takes {_MOST_RIPPLE_DB:g} dB at most, since its width is at -3 dB; lower it"
    if spec.source == 0 or spec.load == "open":
        name = "source" if spec.source == 0 else "load"
        yield f"{name}: a crystal ladder needs a resistance at each end; give ohms, or leave it out to be told them"


def crystal_gaps(spec: Spec) -> Iterator[str]:
    needed = [*FIGURES, "order", "bandwidth"]
    if spec.family == "chebyshev":
        needed.append("ripple")
    if missing := [name for name in needed if not getattr(spec, name)]:
        yield f"{', '.join(missing)}: missing; a crystal ladder needs {', '.join(needed[:-1])} and {needed[-1]}"


def two_way_faults(spec: Spec) -> Iterator[str]:
    if not spec.is_two_way:
        return
    band = spec.band
    for name in (*_FOR_ONE_OUTPUT, *_FOR_ONE_CHAIN, *_NOT_OF[band]):
        if name in KEYS and getattr(spec, name) != KEYS[name].default:
            yield f"{name}: a {band} does not take it, and is stated by {_STATED_BY[band]}; leave it out"
    if band == "crossover" and len(spec.cutoff) > 1:
        yield f"cutoff: it holds two frequencies; give one. {THREE_WAY}."
    if spec.family not in (*_FAMILIES[band], "auto"):
        yield f"family: there is no {spec.family} {band}; choose {' or '.join(_FAMILIES[band])}"
    is_passive = band == "diplexer" or spec.topology in PASSIVE
    if spec.load == "auto" or (spec.load == "open" and is_passive):
        yield f"load: each side of a passive {band} works into a known resistance; give it in ohms"
    most = MAX_HALF_ORDER if band == "diplexer" else _MAX_CROSSOVER_ORDER
    if (spec.order or 0) > most:
        yield f"order: each side of a {band} has an order of {most} at most; lower it"
    if band == "crossover" and spec.cutoff and spec.up_to and spec.up_to <= (least := OVERLAP * spec.cutoff[0]):
        yield f"up_to: the high side's passband starts at {format_hz(least)}; raise it above that, or leave it out"


def two_way_gaps(spec: Spec) -> Iterator[str]:
    needed = {"cutoff": bool(spec.cutoff), "order": bool(spec.order)}
    if spec.band == "diplexer":
        has_ripple = bool(spec.ripple or spec.return_loss)
        needed = {"passband": bool(spec.passband), "ripple": has_ripple, "attenuation": bool(spec.attenuation)}
    if missing := ", ".join(name for name, given in needed.items() if not given):
        yield f"{missing}: missing; a {spec.band} needs {_STATED_BY[spec.band]}"


def one_output_only(spec: Spec, job: str) -> str:
    """The refusal of a job that knows one response."""
    return (
        f"band: a {spec.band} has two outputs, and {job} is for one; "
        "use synth design, or state one side as a lowpass or a highpass"
    )
