"""What there is to say of parts from a library, and of coils on toroids."""

from collections.abc import Iterator

import numpy as np

from synth.analysis.ratings import ratings_of, source_rms_v
from synth.analysis.sweep import band_grid
from synth.circuit.circuit import Part
from synth.circuit.models import Product, Winding
from synth.circuit.toroids import CORES, flux_limit_t, peak_flux_t
from synth.pipeline import facts
from synth.pipeline.parts import Candidate
from synth.solver.accurate import solve
from synth.solver.poles import circuit_poles
from synth.spec.keys import KEYS, KIND_NAMES
from synth.tuning.entries import Shelf, shelves_for

_FAR_Q = 2.0
"""Within this factor of frequency, a fixed resistance is within about 40% of a skin effect's."""
_BELOW_THE_RANGE = 2.0
"""A mix loses Q only slowly below its range, and tables differ on where that starts."""
_FEWEST_TURNS = 5
"""Assumed: with fewer, the leads and the spacing of the turns count for more than the AL's tolerance."""
_FLUX_DENSITY = 24.0
"""Points for each radian of phase."""


def real_part_remarks(candidate: Candidate) -> Iterator[facts.Fact]:
    if wound := _wound(candidate):
        yield facts.OnToroids(tuple((part.ref, winding) for part, winding in wound))
    shelves = _library_shelves(candidate)
    if not shelves:
        return
    parts = [part for part in candidate.circuit.parts if part.kind in shelves]
    yield facts.FromLibrary(tuple(parts))
    entries = [entry for part in parts for entry in shelves[part.kind].by_value.get(part.value, ())]
    used = {(part.product, part.model) for part in parts}
    if fits := [entry.fit for entry in entries if entry.fit and (entry.product, entry.model) in used]:
        yield facts.ModelsFitted(max(fit.passband_error for fit in fits), max(fit.range_error for fit in fits))


def real_part_risks(candidate: Candidate) -> Iterator[facts.Fact]:
    spec, shelves = candidate.spec, _library_shelves(candidate)
    if spec.library and not shelves:
        yield facts.IdleKey("library", "on this circuit, which takes none of its kinds of part")
    for kind, shelf in shelves.items():
        if spec.values_of(kind) != KEYS[f"{KIND_NAMES[kind]}s"].default:
            yield facts.IdleKey(f"{KIND_NAMES[kind]}s", "with a library that has them")
        if shelf.refused:
            yield facts.RowsRefused(shelf.refused)
    edge_hz = candidate.circuit.models.q_hz
    if far := [part.ref for part in candidate.circuit.parts if _q_is_far(part, edge_hz)]:
        yield facts.QStatedFarOff(tuple(far), edge_hz)
    if shelves and spec.power and not candidate.circuit.opamps:
        yield from _over_ratings(candidate, spec.power)
    yield from _toroid_risks(candidate)


def _over_ratings(candidate: Candidate, watts: float) -> Iterator[facts.Fact]:
    circuit = candidate.circuit
    for part, worst in zip(circuit.parts, ratings_of(circuit, candidate.mask, watts), strict=True):
        own = part.product or Product()
        figures = ((worst.peak_v, own.rated_v, "V"), (worst.rms_a, own.rated_a, "A"), (worst.loss_w, own.rated_w, "W"))
        for needed, rated, unit in figures:
            if rated and needed > rated:
                yield facts.OverRated(part.ref, needed, rated, unit)


def _library_shelves(candidate: Candidate) -> dict[str, Shelf]:
    shelves = shelves_for(candidate.spec, candidate.exact.circuit, candidate.mask)
    return {kind: shelf for kind, shelf in shelves.items() if candidate.spec.values_of(kind) not in CORES}


def _q_is_far(part: Part, edge_hz: float) -> bool:
    return bool(part.model and part.model.q and not 1 / _FAR_Q <= part.model.q_hz / edge_hz <= _FAR_Q)


def _wound(candidate: Candidate) -> list[tuple[Part, Winding]]:
    return [(part, part.product.winding) for part in candidate.circuit.parts if part.product and part.product.winding]


def _toroid_risks(candidate: Candidate) -> Iterator[facts.Fact]:
    if not (wound := _wound(candidate)):
        return
    name, circuit = candidate.spec.inductors, candidate.circuit
    core, edge_hz = CORES[name], circuit.models.q_hz
    if not core.range_hz[0] / _BELOW_THE_RANGE <= edge_hz <= core.range_hz[1]:
        suited = [n for n, c in CORES.items() if c.size == core.size and c.range_hz[0] <= edge_hz <= c.range_hz[1]]
        yield facts.MixOutOfRange(name, core.range_hz, edge_hz, tuple(suited))
    if crowded := [part.ref for part, winding in wound if not winding.awg]:
        yield facts.TurnsDoNotFit(tuple(crowded), name)
    if few := [part.ref for part, winding in wound if winding.turns < _FEWEST_TURNS]:
        yield facts.FewTurns(tuple(few), _FEWEST_TURNS)
    if candidate.spec.power:
        yield from _worst_flux(candidate, candidate.spec.power)


def _worst_flux(candidate: Candidate, watts: float) -> Iterator[facts.Fact]:
    circuit, mask = candidate.circuit, candidate.mask
    poles = circuit_poles(circuit, mask.centre_hz)
    grid = np.concatenate([band_grid(poles, band, _FLUX_DENSITY) for band in mask.passbands])
    grid = grid[grid > 0]
    solution, scale, limits = solve(circuit, grid), source_rms_v(circuit, watts) / circuit.drive, flux_limit_t(grid)
    over = []
    for part, winding in _wound(candidate):
        flux = peak_flux_t(winding, scale * abs(solution.read(solution.network.between(*part.nodes))), grid)
        worst = int(np.argmax(flux / limits))
        if flux[worst] > limits[worst]:
            over.append(facts.CoreOverdriven(part.ref, float(flux[worst]), float(limits[worst]), float(grid[worst])))
    if over:
        yield max(over, key=lambda each: each.flux_t / each.limit_t)
