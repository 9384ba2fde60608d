"""The rules on a crystal ladder's keys."""

from collections.abc import Iterator

from synth.spec.keys import Spec
from synth.spec.topologies import CRYSTAL

FIGURES = ("crystal_frequency", "crystal_inductance", "crystal_resistance", "crystal_capacitance")
_FEWEST, _MOST = 2, 12
_MOST_RIPPLE_DB = 2.0
"""With more, and what standard values add, a dip would reach the -3 dB that sets the width."""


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
    needed = (*FIGURES, "order", "bandwidth", *["ripple"] * (spec.family == "chebyshev"))
    if missing := [name for name in needed if not getattr(spec, name)]:
        yield f"{', '.join(missing)}: missing; a crystal ladder needs {', '.join(needed[:-1])} and {needed[-1]}"
