"""The crystal ladder as a circuit form, and what its builder must know."""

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
from synth.mask.mask import Mask
from synth.notes import Note
from synth.realization.crystal.dishal import Dishal, dishal_for
from synth.realization.crystal.mask import ladder_mask
from synth.realization.crystal.wiring import wire_ladder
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
