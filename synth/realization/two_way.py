"""The exact circuit of a diplexer or a crossover.

Passive halves are singly terminated: each is made for a source of 0 Ω and starts with a series part. The real part
of its input admittance is then its power gain over the load, so halves whose powers add up to 1 make a constant
resistance in parallel, and work from any source.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from synth.analysis.edges import crossings_hz
from synth.approximation.approximation import TwoWay
from synth.approximation.two_way import side_spec, two_way_mask
from synth.arrays import decibels
from synth.circuit.circuit import Circuit
from synth.circuit.rewiring import joined
from synth.errors import InputError
from synth.mask.mask import Mask
from synth.mask.quantities import ReturnLoss, SumError
from synth.notes import Note
from synth.realization.ladder.ladder import realize_ladder
from synth.realization.topology import Realization, Terminations, models_at_edge, terminations, topology_named
from synth.solver.accurate import solve
from synth.spec.keys import Spec
from synth.spec.units import format_hz

_LOUDSPEAKER_OHM = 8.0

_POINTS = 400


def realize_two_way(spec: Spec, ideal: TwoWay) -> Realization:
    ends, topology = _ends(spec), topology_named(spec.topology)
    sides: list[Realization] = []
    if spec.is_active:
        # The sides share the source, so neither can take its resistance into its own first resistor.
        driven = replace(spec, source=None if spec.source is None else 0.0)
        for output, side in enumerate(ideal.sides):
            sides.append(
                topology.build(side_spec(driven, output, ideal.crossing_hz, side.order), side.order, side, None)
            )
        circuit = joined(*(side.circuit for side in sides))
    else:
        circuit = joined(*(realize_ladder(side, Terminations(0.0, ends.load_ohm)) for side in ideal.sides))
    circuit = replace(circuit.with_source(ends.source_ohm), models=models_at_edge(spec, ideal))
    mask = two_way_mask(spec, ideal, sides_differ_in_sign=topology.inverts(circuit))
    return Realization(ideal, mask, circuit, tuple(stage for side in sides for stage in side.stages))


def two_way_notes(circuit: Circuit, mask: Mask) -> Iterator[Note]:
    low_band, high_band = mask.passbands
    gap_hz = np.geomspace(low_band.high_hz, high_band.low_hz, _POINTS)
    low_db, high_db = map(decibels, solve(circuit, gap_hz).response.gains)
    for at_hz in crossings_hz(gap_hz, low_db - high_db, 0.0)[:1]:
        where = f"{format_hz(at_hz)}, {np.interp(at_hz, gap_hz, low_db):z.1f} dB"
        yield Note("crossing", f"The low side (out) and the high side (out_high) cross at {where}.")
    for asked in mask.of(SumError):
        text = "Connect both sides in the same polarity."
        if asked.inverted:
            text = "INVERT THE HIGH SIDE, as by swapping its loudspeaker's leads, or the two will cancel."
        if asked.outline.poles:
            text += " The sum has the 3 dB bump of an even-order Butterworth; Linkwitz-Riley has none."
        yield Note("polarity", text)
    if circuit.source_ohm and not mask.of(SumError) and not mask.of(ReturnLoss):
        passing_hz = np.concatenate([np.geomspace(band.low_hz, band.high_hz, _POINTS) for band in mask.passbands])
        least_db = -decibels(solve(circuit, passing_hz).reflection).max()
        yield Note(
            "match", f"The common port's return loss is {least_db:.1f} dB at least. Set return_loss to have it judged."
        )


def _ends(spec: Spec) -> Terminations:
    """A passive crossover stands between a power amplifier and loudspeakers, unless the spec says otherwise."""
    if spec.band == "crossover" and not spec.is_active:
        if spec.load == "open":
            raise InputError("load: each side of a passive crossover works into a known resistance; give it in ohms")
        load_ohm = spec.load if isinstance(spec.load, float) else _LOUDSPEAKER_OHM
        return Terminations(spec.source or 0.0, load_ohm)
    return terminations(spec)
