"""What there is to say of stock lists, of parts from a library, and of coils on toroids."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from synth.analysis.ratings import ratings_of, source_rms_v
from synth.analysis.sweep import PEAK_DENSITY, resonance_grid
from synth.circuit.circuit import Circuit, Part
from synth.circuit.models import Product, Winding
from synth.circuit.toroids import CORES, flux_limit_t, peak_flux_t
from synth.inputs.stock import skipped_rows, skipped_text
from synth.mask.mask import Mask
from synth.notes import Note, counted, detail, warning
from synth.solver.accurate import solve
from synth.spec.keys import KEYS, KIND_NAMES, Spec
from synth.spec.units import format_hz, format_quantity
from synth.tuning.entries import inventories_for

_MOST_NUMBERS = 12
"""With more part numbers than this, the parts are counted and not named."""
_FAR_Q = 2.0
"""Within this factor of frequency, a fixed resistance is within about 40% of a skin effect's."""
_BELOW_THE_RANGE = 2.0
"""A mix loses Q only slowly below its range, and tables differ on where that starts."""
_FEWEST_TURNS = 5
"""Assumed: with fewer, the leads and the spacing of the turns count for more than the AL's tolerance."""


def stock_notes(spec: Spec, circuit: Circuit, mask: Mask) -> Iterator[Note]:
    """Say what became of the lists that the values were chosen from."""
    for kind, name in KIND_NAMES.items():
        if any(part.kind == kind for part in circuit.parts) and (lines := skipped_rows(spec, kind)):
            rows = counted(sum(map(len, lines.values())), "row")
            yield Note("stock", f"Skipped {rows} of the list of {name}s ({skipped_text(lines)}).")
    inventories = {
        kind: inventory
        for kind, inventory in inventories_for(spec, circuit, mask).items()
        if spec.values_of(kind) != spec.toroid
    }
    if spec.library and not inventories:
        yield warning("idle", "library has no effect on this circuit, which takes none of its kinds of part.")
    for kind, inventory in inventories.items():
        if spec.values_of(kind) != KEYS[f"{KIND_NAMES[kind]}s"].default:
            yield warning("idle", f"{KIND_NAMES[kind]}s has no effect with a library that has them.")
        if inventory.refused:
            (line, why), *others = inventory.refused
            more = f" So are {len(others)} more, from line {others[0][0]} on." if others else ""
            yield warning("stock", f"Line {line} of the library is left out: {why}.{more}")
    used = {(part.product, part.model) for part in circuit.parts}
    entries = (entry for inventory in inventories.values() for alike in inventory.by_value.values() for entry in alike)
    if fits := [entry.fit for entry in entries if entry.fit and (entry.product, entry.model) in used]:
        yield detail(
            "fit",
            f"The makers' models are fitted to within {max(fit.passband_error for fit in fits):.1%} of their impedance "
            f"in the passband, and {max(fit.range_error for fit in fits):.1%} over the judged range. "
            "The values shown and the verdict are those of the fits.",
        )


def real_part_notes(spec: Spec, circuit: Circuit, mask: Mask) -> Iterator[Note]:
    """Say which real parts the circuit has, and where they are used beyond their figures."""
    wound = {part: part.product.winding for part in circuit.parts if part.product and part.product.winding}
    listed = {part: part.product for part in circuit.parts if part.product and part not in wound}
    if wound:
        yield from _toroid_notes(wound, circuit.models.q_hz)
    if wound and spec.power:
        yield from _worst_flux(wound, circuit, mask, spec.power)
    if listed:
        yield from _library_notes(listed, circuit.models.q_hz)
    if listed and spec.power and not circuit.opamps:
        yield from _over_ratings(circuit, mask, spec.power)


def _library_notes(listed: dict[Part, Product], edge_hz: float) -> Iterator[Note]:
    refs = defaultdict(list)
    for part, product in listed.items():
        refs[f" ({product.number})" if product.number else ""].append(part.ref)
    named = "; ".join(", ".join(alike) + number for number, alike in refs.items())
    yield Note("library", f"From the library: {named if len(refs) <= _MOST_NUMBERS else f'{len(listed)} parts'}.")
    stated_hz = {part.ref: part.model.q_hz for part in listed if part.model and part.model.q}
    if far := [ref for ref, q_hz in stated_hz.items() if not 1 / _FAR_Q <= q_hz / edge_hz <= _FAR_Q]:
        yield warning(
            "library",
            f"The library states the Q of {', '.join(far)} far from {format_hz(edge_hz)}. Loss is modelled as a fixed "
            "resistance, and a real one rises with frequency: give a Q near the passband, or a maker's model.",
        )


def _over_ratings(circuit: Circuit, mask: Mask, watts: float) -> Iterator[Note]:
    for part, worst in zip(circuit.parts, ratings_of(circuit, mask, watts), strict=True):
        own = part.product or Product()
        figures = ((worst.peak_v, own.rated_v, "V"), (worst.rms_a, own.rated_a, "A"), (worst.loss_w, own.rated_w, "W"))
        for needed, rated, unit in figures:
            if rated and needed > rated:
                yield warning(
                    "rating",
                    f"{part.ref} must stand {format_quantity(needed, unit, 3)}, and its row is rated "
                    f"{format_quantity(rated, unit, 3)}. Give the library a part of higher rating.",
                )


def _toroid_notes(wound: dict[Part, Winding], edge_hz: float) -> Iterator[Note]:
    refs = defaultdict(list)
    for part, winding in wound.items():
        refs[winding].append(part.ref)
    windings = "; ".join(f"{', '.join(alike)} with {winding}" for winding, alike in refs.items())
    yield Note("toroid", f"Wind {windings}.")

    name = next(iter(refs)).core
    size, (low_hz, high_hz) = CORES[name].size, CORES[name].range_hz
    if not low_hz / _BELOW_THE_RANGE <= edge_hz <= high_hz:
        suited = [
            n for n, core in CORES.items() if core.size == size and core.range_hz[0] <= edge_hz <= core.range_hz[1]
        ]
        yield warning(
            "toroid",
            f"The mix of {name} is for {format_hz(low_hz)} to {format_hz(high_hz)}, so at {format_hz(edge_hz)} its Q "
            f"is lower. Take {' or '.join(suited) or 'another kind of inductor'}.",
        )
    if crowded := ", ".join(part.ref for part, winding in wound.items() if not winding.awg):
        yield warning("toroid", f"The turns of {crowded} do not fit on {name} in one layer. Take a larger core.")
    if few := ", ".join(part.ref for part, winding in wound.items() if winding.turns < _FEWEST_TURNS):
        yield warning(
            "toroid",
            f"With under {_FEWEST_TURNS} turns, AL is a poor guide to {few}. "
            "Measure the inductance, or take a core of lower AL.",
        )


def _worst_flux(wound: dict[Part, Winding], circuit: Circuit, mask: Mask, watts: float) -> Iterator[Note]:
    grid = resonance_grid(circuit, mask, PEAK_DENSITY)
    grid = grid[grid > 0]
    solution, scale, limits = solve(circuit, grid), source_rms_v(circuit, watts) / circuit.drive, flux_limit_t(grid)
    fluxes = {
        part.ref: peak_flux_t(winding, scale * abs(solution.voltage(*part.nodes)), grid)
        for part, winding in wound.items()
    }
    ref = max(fluxes, key=lambda ref: float((fluxes[ref] / limits).max()))
    worst = int(np.argmax(fluxes[ref] / limits))
    if fluxes[ref][worst] > limits[worst]:
        flux, limit = (format_quantity(tesla[worst], "T", 2) for tesla in (fluxes[ref], limits))
        yield warning(
            "toroid",
            f"The core of {ref} may overheat: its flux peaks at {flux} at {format_hz(grid[worst])}, "
            f"where the guide is {limit}. Take a larger core.",
        )
