"""The rules on diplexers and crossovers."""

from collections.abc import Iterator

from synth.spec.keys import KEYS, Spec
from synth.spec.topologies import PASSIVE
from synth.spec.units import format_hz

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
