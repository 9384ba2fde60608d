"""An outside view of a design: its filter.lib in a test bench written here, swept densely in ngspice.

Bands and limits come from the spec, by the definitions in docs/spec.md, so a wrong mask shows.
"""

import math
import subprocess
import tempfile
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

import numpy as np

import synth
from synth.mask.quantities import Attenuation, Ripple
from synth.pipeline.choice import Budget
from synth.spice.writer import library_text

EXACT = {"resistors": "exact", "capacitors": "exact", "inductors": "exact"}
HALF_POWER_DB = 10 * math.log10(2)
DELAY_TOLERANCE = 0.03


def short_search():
    """Let only two circuits get each kind of work, in a test that does not ask which circuit is best."""
    return patch("synth.pipeline.choice.BUDGET", Budget(centring=0, rounding=0, pairing=0))


def advised(spec=None, **keys):
    """A design without ngspice or a yield, but with all its suggestions."""
    return synth.design(spec, **{"engine": "builtin", "samples": 0, **keys})


def quick(spec=None, **keys):
    """The same without its advice, its second design for the bench, and its trial of the catalogue's op-amps.

    They change neither the circuit nor the verdict, and take longer than most designs.
    """
    with (
        patch("synth.pipeline.advice.BUDGET", Budget(advice=0, redesign=0)),
        patch("synth.pipeline.findings._opamp_need", return_value=None),
    ):
        return advised(spec, **keys)


def library_of(design):
    """The text of filter.lib. Making all of a design's files would take longer than most tests do."""
    return library_text(design.circuit, design.spec.name, design.maker, design.spec)


def ngspice_voltage(design, node, ranges_hz, points=200):
    """Frequencies and a node's voltage over each (low, high), for 1 V behind the source resistance."""
    source, load = design.spec.source, design.spec.load
    lines = ["oracle", ".include filter.lib", "X1 in out filter", ".options noopac pivtol=1e-30"]
    lines += ["V1 src 0 ac 1", f"RS src in {source!r}"] if source else ["V1 in 0 ac 1"]
    lines += [] if load == "open" else [f"RL out 0 {load!r}"]
    lines += [".control", "set appendwrite", "set numdgt=16"]
    for low, high in ranges_hz:
        lines += [f"ac lin {points} {low:.17g} {high:.17g}", f"wrdata gain.dat v({node})"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "filter.lib").write_text(library_of(design), encoding="utf-8")
        Path(folder, "bench.cir").write_text("\n".join([*lines, "quit", ".endc", ".end", ""]))
        subprocess.run(["ngspice", "-n", "-b", "bench.cir"], cwd=folder, capture_output=True, check=True, timeout=60)
        frequencies, real, imaginary = np.loadtxt(Path(folder, "gain.dat")).T
    return frequencies, real + 1j * imaginary


def ngspice_gain(design, ranges_hz, points=200):
    """Frequencies and complex insertion gain over each (low, high), from the written netlist."""
    source, load = design.spec.source, design.spec.load
    frequencies, voltage = ngspice_voltage(design, "out", ranges_hz, points)
    return frequencies, voltage * (1 if load == "open" else 1 + source / load)


def ngspice_delay_s(design, at_hz):
    frequencies, gain = ngspice_gain(design, [(at_hz / 2, 1.5 * at_hz)], 3)
    return -np.angle(gain[-1] / gain[0]) / (2 * math.pi * np.ptp(frequencies))


def _pieces(low_hz, high_hz):
    """Shorter towards the band's edges."""
    shares = np.array([0, 0.003, 0.03, 0.15, 0.35, 0.5, 0.65, 0.85, 0.97, 0.997, 1])
    return pairwise(low_hz * (high_hz / low_hz) ** shares)


def _gain_db(design, low_hz, high_hz):
    return 20 * np.log10(abs(ngspice_gain(design, _pieces(low_hz, high_hz))[1]) + 1e-200)


def band_gain_db(design, band):
    return _gain_db(design, band.low_hz, band.high_hz)


def _return_loss_db(design, low_hz, high_hz):
    voltage = ngspice_voltage(design, "in", _pieces(low_hz, high_hz))[1]
    impedance, source = design.spec.source * voltage / (1 - voltage), design.spec.source
    return -20 * np.log10(abs((impedance - source) / (impedance + source)).max())


def _bands(edges, levels, span, *, from_dc):
    """(low, high, limit) for the side of one or two edges that holds DC, or for the other side."""
    (bottom, top), first, last = span, edges[0], edges[-1]
    if len(edges) == 1:
        return [(bottom, first, levels[0]) if from_dc else (first, top, levels[0])]
    return [(bottom, first, levels[0]), (last, top, levels[-1])] if from_dc else [(first, last, levels[0])]


def _drawn(design, quantity, *, guard):
    """(low, high, limit) of what a derived mask adds to the spec."""
    requirements = (each for each in design.mask.of(quantity, guards=True) if each.guard == guard)
    return [(band.low_hz, band.high_hz, each.limit) for each in requirements for band in each.bands]


def limits_of(design):
    """The passbands, the inner passbands and the stopbands, each as (low, high, limit)."""
    spec = design.spec
    passes_dc, ripple = spec.band in ("lowpass", "bandstop"), spec.ripple or (HALF_POWER_DB,)
    if spec.passband and spec.stopband and spec.attenuation and (spec.ripple or spec.return_loss):
        edges = spec.passband + spec.stopband
        span = min(edges) / 100, spec.up_to or 10 * max(edges)
        stopping = _bands(spec.stopband, spec.attenuation, span, from_dc=not passes_dc)
        return _bands(spec.passband, ripple, span, from_dc=passes_dc), [], stopping

    span = design.mask.span_hz[0], spec.up_to or design.mask.span_hz[1]
    passing, stopping = _drawn(design, Ripple, guard=False), _drawn(design, Attenuation, guard=False)
    has_zeros = design.family in ("elliptic", "inverse-chebyshev")
    if spec.passband:
        passing = _bands(spec.passband, ripple, span, from_dc=passes_dc)
    elif spec.ripple and design.family in ("chebyshev", "elliptic"):
        passing = [(*band[:2], ripple[-side]) for side, band in enumerate(passing)]
    if spec.stopband and (spec.attenuation or has_zeros):
        levels = spec.attenuation or [limit for _, _, limit in stopping]
        stopping = _bands(spec.stopband, levels, span, from_dc=not passes_dc)
    elif spec.attenuation and has_zeros:
        stopping = [(*band[:2], spec.attenuation[-side]) for side, band in enumerate(stopping)]
    return passing, _drawn(design, Ripple, guard=True), stopping + _drawn(design, Attenuation, guard=True)


def least_margin_db(design):
    """Of ripple, attenuation, loss, return loss, gain and delay. A delay's share counts as that share of a gain."""
    spec, (passbands, inner, stopbands) = design.spec, limits_of(design)
    passing = [_gain_db(design, low, high) for low, high, _ in passbands]
    peak, dip = max(map(max, passing)), min(map(min, passing))
    margins = [limit - (peak - gain.min()) for (_, _, limit), gain in zip(passbands, passing, strict=True)]
    margins += [limit - (peak - _gain_db(design, low, high).min()) for low, high, limit in inner]
    margins += [peak - _gain_db(design, low, high).max() - limit for low, high, limit in stopbands]
    if spec.max_loss is not None:
        margins.append(spec.max_loss + dip)
    if spec.return_loss is not None:
        margins += [_return_loss_db(design, low, high) - spec.return_loss for low, high, _ in passbands]
    if design.opamps:
        margins.append(spec.gain_tolerance - max(dip - spec.gain, spec.gain - peak))
    if spec.delay is not None:
        error = abs(ngspice_delay_s(design, passbands[0][0]) / spec.delay - 1)
        margins.append(20 * math.log10((1 + DELAY_TOLERANCE) / (1 + error)))
    return min(margins)


def doubles(design):
    return len(design.parts) - len({(part.block, part.role) for part in design.parts})
