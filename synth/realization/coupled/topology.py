"""The capacitively coupled band-pass, for narrow bands (Cohn, 1957).

    in ─ C ─┬───┬─ C ─┬───┬─ C ─ out
            L   C     L   C
    0 ──────┴───┴─────┴───┴─

All inductors are equal. Neighbours are coupled by k = w / sqrt(gᵢ·gᵢ₊₁), with w the fractional bandwidth, and the
end capacitors step each termination up to the resistance that gives Qe = g / w. That is exact at the centre alone:
the capacitors tilt the skirts, steeper below and shallower above, and tuning corrects what it can.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from synth.approximation.approximation import Approximation
from synth.approximation.families import BY_NAME
from synth.approximation.phase.search import Sections
from synth.approximation.target import approximate
from synth.arrays import Floats
from synth.circuit.circuit import Circuit
from synth.errors import InputError, UnrealizableError
from synth.inputs.stock import stock_values
from synth.mask.mask import Mask
from synth.mask.quantities import Attenuation
from synth.realization import topology
from synth.realization.ladder.bridged_t import ladder_sections, with_equaliser
from synth.realization.ladder.ladder import Arm, wire
from synth.realization.ladder.prototype import lowpass_ladder
from synth.spec.keys import Spec
from synth.spec.units import format_quantity

_REACTANCE_OHM = 100.0
"""A coil of about this reactance has a good Q and resonates well above the band, from audio to VHF."""
_LEAST_COUPLING_F = 1e-12
_LEAST_INDUCTOR_H = 15e-9
_NARROW = 0.1
"""A band-pass narrower than this share of its lower edge gives a plain ladder absurd values."""
_WIDEST = 0.35
"""Up to this share, coupled resonators are worth a try beside the ladder."""


class CoupledResonators(topology.Topology):
    more_orders = 4
    is_exact = False
    makes_zeros = False
    fixed_kinds = "L"
    matches_ends = True

    def offers(self, spec: Spec) -> list[topology.Offer]:
        if spec.topology == self.name:
            return [topology.Offer("first")]
        if BY_NAME[spec.family].has_zeros or spec.family == "custom":
            return []
        if spec.first or spec.source == 0 or spec.load == "open":
            return []
        low_hz, high_hz = spec.passband or spec.cutoff or spec.stopband
        if spec.inductance or high_hz - low_hz < _NARROW * low_hz:
            return [topology.Offer("first", "so narrow a band gives a plain ladder absurd values")]
        return [topology.Offer("rival")] if high_hz - low_hz < _WIDEST * low_hz else []

    def textbook(self, spec: Spec, order: int, ideal: Approximation | None = None) -> topology.Realization:
        if spec.family == "custom":
            raise InputError("topology: coupled resonators make no custom response; choose an active topology")
        ideal = ideal or approximate(spec, spec.family, order)
        stock = stock_values(replace(spec, inductors="E12") if spec.inductors == "exact" else spec, "L")
        circuit = realize_coupled(ideal, topology.terminations(spec), spec.inductance, np.asarray(stock))
        circuit = replace(with_equaliser(circuit, ideal.equaliser), models=topology.models_at_edge(spec, ideal))
        mask = topology.mask_for(spec, ideal)
        return topology.Realization(ideal, _tilted(mask, ideal) if mask.derived and not spec.steps else mask, circuit)

    def sections(self, spec: Spec) -> Sections:
        return ladder_sections(topology.terminations(spec), makes_zeros=False)


TOPOLOGY = CoupledResonators


def realize_coupled(
    response: Approximation, ends: topology.Terminations, inductance: float | None, inductors_h: Floats
) -> Circuit:
    """With the given inductance, or else a practical one from `inductors_h`."""
    if response.characteristic.nulls:
        raise UnrealizableError(
            "family", "coupled resonators make no transmission zeros", "Take an all-pole family, or a ladder."
        )
    if not ends.source_ohm or ends.load_ohm is None:
        raise UnrealizableError("source, load", "coupled resonators need a resistance at both ends", "Give both.")
    prototype = lowpass_ladder(response, topology.Terminations(1.0, 1.0, free_load=True), "shunt")
    g, far_end = [main for main, _ in prototype.elements], prototype.load_ohm or 1.0
    omega, width = (
        2 * math.pi * response.transform.centre_hz,
        response.transform.width_hz / response.transform.centre_hz,
    )
    couplings = [width / math.sqrt(a * b) for a, b in itertools.pairwise(g)]
    loadings = [(ends.source_ohm, g[0] / width), (ends.load_ohm, g[-1] * far_end ** (1 if len(g) % 2 else -1) / width)]

    def capacitors(coil: float) -> tuple[list[float], list[float]] | None:
        """Those in series, and those of the tanks; None if this coil cannot be matched."""
        steps = [q * omega * coil / ohm - 1 for ohm, q in loadings]
        if min(steps) < 0.2:
            return None
        total = 1 / (omega**2 * coil)
        source_c, load_c = (1 / (omega * ohm * math.sqrt(step)) for (ohm, _), step in zip(loadings, steps, strict=True))
        inner = [k * total for k in couplings]
        seen = [source_c / (1 + 1 / steps[0]), *inner, load_c / (1 + 1 / steps[1])]
        tanks = [total - left - right for left, right in itertools.pairwise(seen)]
        return ([source_c, *inner, load_c], tanks) if min(tanks) > 0.1 * total else None

    wanted = min(_REACTANCE_OHM / omega, min(couplings, default=1.0) / (omega**2 * _LEAST_COUPLING_F))
    wanted = max(wanted, _LEAST_INDUCTOR_H, *(3 * ohm / (q * omega) for ohm, q in loadings))
    by_nearness = inductors_h[np.argsort(abs(np.log(inductors_h / wanted)))].tolist()
    for coil in [inductance] if inductance else by_nearness:
        if found := capacitors(coil):
            series, tanks = found
            arms = [Arm(False, ({"C": series[0]},))]
            for tank, coupling in zip(tanks, series[1:], strict=True):
                arms += [Arm(True, ({"L": coil, "C": tank},), tanks=True), Arm(False, ({"C": coupling},))]
            return wire(arms, ends.source_ohm, ends.load_ohm)
    if inductance and (usable := next(filter(capacitors, by_nearness), None)):
        raise UnrealizableError(
            "inductance",
            f"{format_quantity(inductance, 'H')} cannot be matched to the terminations at this bandwidth",
            f"Try {format_quantity(usable, 'H')}, or leave it out.",
        )
    raise UnrealizableError(
        "topology", f"no inductor on offer makes coupled resonators {width:.0%} wide", "Take topology = ladder."
    )


def _tilted(mask: Mask, response: Approximation) -> Mask:
    """A mask derived from a textbook response, with the upper skirt that coupling capacitors leave of it."""
    upper = mask.of(Attenuation)[-1]
    loss_db = 20 * response.order * math.log10(upper.bands[0].low_hz / response.transform.centre_hz)
    return mask.with_limits({upper: round(upper.limit - loss_db, 2)})
