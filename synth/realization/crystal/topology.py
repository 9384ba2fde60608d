"""The crystal ladder as a circuit form: its mask, which is drawn around the crystals' centre, and its wiring.

A crystal ladder's parts, with an L-match at each end whose resistance is stated.

in ─ L ─┬─ C ─ X ─┬─ X ─┬─ X ─ C ─┬─ L ─ out
        C         C     C         C
0 ──────┴─────────┴─────┴─────────┴─
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from synth.analysis.edges import crossings_hz
from synth.analysis.montecarlo.draws import draw_deviations
from synth.analysis.sweep import check_builtin, study_grid
from synth.approximation.approximation import Approximation, DirectResponse, Ideal
from synth.approximation.transforms import BandTransform
from synth.arrays import decibels
from synth.circuit.circuit import Circuit
from synth.errors import InputError
from synth.mask.curves import Band
from synth.mask.layout import BandLimit, mask_from_bands
from synth.mask.mask import Mask
from synth.mask.quantities import Dip
from synth.notes import Note
from synth.realization.crystal.dishal import Dishal, dishal_for
from synth.realization.ladder.ladder import Arm, wire
from synth.realization.topology import Realization, Topology, models_at_edge
from synth.solver.accurate import Solver
from synth.solver.fast import ProbeSolver
from synth.spec.keys import Spec
from synth.spec.units import HALF_POWER_DB, format_hz, format_quantity

_SKIRT_LEVELS_DB = (6.0, 60.0, 40.0, 20.0)
"""The first, and the first of the rest that both skirts reach."""
_POINTS = 1500
_MATCHED_YIELD, _SETS = 0.9, 200
_MATCH_RANGE, _HALVINGS = (1e-3, 0.5), 7
"""As shares of the width. So many halvings of its logarithm find the match to 5%."""
_EDGE_SHARE = 0.0495
"""Of the width: how far each -3 dB edge may move. The width then holds to 10%, and the centre is free by 5%."""
_DIP_MARGIN_DB = 0.5
"""On top of the ripple, for standard values and their tolerances."""
_SKIRT_DB, _OVER_THE_FLOOR_DB = 40.0, 6.0
"""The stopbands start at this loss, or so far short of what the holders let through."""
_SKIRT_SHARE = 0.1
"""Of its distance from the centre: how much further out a stopband starts than the ideal's, besides the edge's move."""
_REACH = 3.0
"""The judged range, as a factor on the distance to the further stopband."""
_SHORT_OF_STOPBAND = 0.001
"""Of the width. It keeps the limit on a skirt from overlapping the stopband."""
_NEAR_ENOUGH = 1.05
"""A resistance within this ratio of the ladder's own needs no match: it adds a few hundredths of a dB of ripple."""
_LEAST_TUNING = 0.01
"""A tuning capacitor that would move its mesh by less than this share of half the width is left out."""


class CrystalLadder(Topology):
    matches_ends = True

    def response(self, spec: Spec, order: int | None) -> tuple[Ideal, Mask]:
        design = dishal_for(spec, order or self.least_order(spec))
        band = BandTransform.through("bandpass", design.edges_hz())
        return DirectResponse(spec.family, design.transfer_function, band, band.centre_hz), ladder_mask(spec, design)

    def textbook(self, spec: Spec, order: int, ideal: Approximation | None = None) -> Realization:
        response, mask = self.response(spec, order)
        circuit = wire_ladder(dishal_for(spec, order), spec.source, None if isinstance(spec.load, str) else spec.load)
        return Realization(response, mask, replace(circuit, models=models_at_edge(spec, response)))

    def ties(self, spec: Spec, circuit: Circuit) -> list[list[str]]:
        """Capacitors and inductors that lie alike about the middle share a value."""
        crystals = [part.block for part in circuit.parts if part.kind == "X"]
        ends = crystals[0] + crystals[-1]
        return [
            [left.ref, right.ref]
            for left in circuit.parts
            for right in circuit.parts
            if left.block < right.block == ends - left.block
            and left.kind == right.kind != "X"
            and math.isclose(left.value, right.value)
        ]

    def notes(self, spec: Spec, ideal: Ideal, circuit: Circuit, mask: Mask) -> Iterator[Note]:
        design = dishal_for(spec, ideal.order)
        yield from _passband_note(design, circuit, mask)
        is_matched = any(part.kind == "L" for part in circuit.parts)
        how = "The L-match gives it that." if is_matched else "For other ends, state source and load."
        ohm = format_quantity(design.termination_ohm, "Ω", 3)
        yield Note("crystal ends", f"The ladder must see {ohm} at each end. {how}")
        if check_builtin(circuit, mask).meets_spec:
            needed_hz = _needed_match_hz(spec, circuit, mask, design.width_hz)
            assumed_hz = max(part.value * part.tolerance / 100 for part in circuit.parts if part.kind == "X")
            yield Note(
                "crystal match",
                f"Match the crystals to ±{format_hz(needed_hz, 2)} at worst: then {_MATCHED_YIELD:.0%} of sets meet "
                f"the mask if all other parts are exact. The yield is for ±{format_hz(assumed_hz, 3)} "
                "(crystal_tolerance).",
            )


TOPOLOGY = CrystalLadder


def _passband_note(design: Dishal, circuit: Circuit, mask: Mask) -> Iterator[Note]:
    middle_hz, half_hz = sum(design.edges_hz()) / 2, design.width_hz / 2
    frequencies = middle_hz + half_hz * np.sinh(np.linspace(-4, 4, _POINTS))
    gain_db = decibels(Solver(circuit, mask.span_hz).at(frequencies).gain)
    peak_db = float(gain_db.max())

    def edges(drop_db: float) -> tuple[float, float] | None:
        found = crossings_hz(frequencies, gain_db, peak_db - drop_db)
        return (found[0], found[-1]) if max(gain_db[0], gain_db[-1]) < peak_db - drop_db else None

    if not (half_power := edges(HALF_POWER_DB)):
        return
    centre_hz, width_hz = sum(half_power) / 2, half_power[1] - half_power[0]
    source, load = circuit.source_ohm, circuit.load_ohm or 0.0
    # The insertion gain is counted from a wire, which does not match unequal ends.
    loss_db = 10 * math.log10((source + load) ** 2 / (4 * source * load)) - peak_db
    passband = f"The centre is {format_hz(centre_hz, 7)}, the -3 dB width {format_hz(width_hz, 3)}"
    skirts = [
        f" It is {drop_db:g} dB down at {format_hz(centre_hz - at_hz[0], 3)} below the centre "
        f"and {format_hz(at_hz[1] - centre_hz, 3)} above."
        for drop_db in _SKIRT_LEVELS_DB
        if (at_hz := edges(drop_db))
    ]
    yield Note("crystal passband", f"{passband} and the loss {loss_db:.1f} dB.{''.join(skirts[:2])}")


def _needed_match_hz(spec: Spec, circuit: Circuit, mask: Mask, width_hz: float) -> float:
    """Find the widest spread at which most sets of crystals meet the mask, with all other parts nominal."""
    solver = ProbeSolver(circuit, mask.probe(study_grid(circuit, mask)))
    draws = draw_deviations(np.random.default_rng([spec.seed, 0, 2]), _SETS, len(circuit.parts), spec.distribution)
    draws *= [part.kind == "X" for part in circuit.parts]
    close, loose = (share * width_hz for share in _MATCH_RANGE)
    for _ in range(_HALVINGS):
        middle = math.sqrt(close * loose)
        met = mask.is_met(mask.margins(mask.ranges(solver.sweep(circuit.values + middle * draws))))
        close, loose = (middle, loose) if met.all(axis=0).mean() >= _MATCHED_YIELD else (close, middle)
    return close


def ladder_mask(spec: Spec, design: Dishal) -> Mask:
    (low, high), width = design.edges_hz(), design.width_hz
    centre, slack = (low + high) / 2, _EDGE_SHARE * width
    skirt_db = float(int(min(_SKIRT_DB, design.floor_db - _OVER_THE_FLOOR_DB)))
    below, above = ((1 + _SKIRT_SHARE) * abs(edge - centre) + slack for edge in design.edges_hz(skirt_db))
    reach, gap = _REACH * max(below, above), _SHORT_OF_STOPBAND * width
    if spec.up_to and spec.up_to <= centre + above:
        raise InputError(f"up_to: it must lie above {format_hz(centre + above, 7)}; raise it or leave it out")
    stopbands = (
        BandLimit(centre - below + gap, low - slack, HALF_POWER_DB, guard=True),
        BandLimit(high + slack, centre + above - gap, HALF_POWER_DB, guard=True),
        BandLimit(max(centre - reach, (centre - below) / 2), centre - below, skirt_db),
        BandLimit(centre + above, spec.up_to or centre + reach, skirt_db),
    )
    passband = BandLimit(low + slack, high - slack, HALF_POWER_DB)
    mask = mask_from_bands(spec, ((passband,), stopbands), active=False, derived=True)
    # The peak, and a dip, may lie anywhere between the widest edges.
    widest = (Band(low - slack, high + slack),)
    edges, *others = mask.requirements
    dip = Dip("dip in the passband", widest, max(spec.ripple, default=0.0) + _DIP_MARGIN_DB)
    return replace(mask, requirements=(replace(edges, label="loss within the edges", reference=widest), dip, *others))


def wire_ladder(design: Dishal, source_ohm: float | None, load_ohm: float | None) -> Circuit:
    """An end that is None gets the ladder's own termination, to three digits."""
    omega, own_ohm = math.pi * sum(design.edges_hz()), float(f"{design.termination_ohm:.3g}")
    count, arms = len(design.tuning_ohm), list[Arm]()
    for k, tuning_ohm in enumerate(design.tuning_ohm):
        if k:
            arms.append(Arm(True, ({"C": 1 / (omega * design.coupling_ohm[k - 1])},)))
        mesh = [Arm(False, ({"X": design.series_hz},))]
        if tuning_ohm > _LEAST_TUNING * design.scale_ohm:
            mesh.insert(0 if 2 * k < count else 1, Arm(False, ({"C": 1 / (omega * tuning_ohm)},)))
        arms += mesh
    source_ohm, load_ohm = source_ohm or own_ohm, load_ohm or own_ohm
    arms = [*_l_match(source_ohm, own_ohm, omega), *arms, *reversed(_l_match(load_ohm, own_ohm, omega))]
    circuit = wire(arms, source_ohm, load_ohm)
    parts = (replace(part, crystal=design.crystal) if part.kind == "X" else part for part in circuit.parts)
    return replace(circuit, parts=tuple(parts))


def _l_match(outer_ohm: float, own_ohm: float, omega: float) -> list[Arm]:
    """From the outside in. The low-pass form, which also rejects the crystals' overtones."""
    low, high = sorted((outer_ohm, own_ohm))
    if high < _NEAR_ENOUGH * low:
        return []
    q = math.sqrt(high / low - 1)
    arms = [Arm(False, ({"L": q * low / omega},)), Arm(True, ({"C": q / (omega * high)},))]
    return arms if outer_ohm < own_ohm else arms[::-1]
