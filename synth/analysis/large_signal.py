"""How large a sine each amplifier can take, and the DC offset at the output.

A mask reads a response at the ports, and these limits lie inside the circuit, so they are judged beside it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from synth.analysis.sweep import PEAK_DENSITY, resonance_grid
from synth.circuit.catalogue import ELECTRON_C, Rails, catalogue
from synth.circuit.circuit import DIVIDER_BOTTOM, DIVIDER_TOP, GROUND, OUTPUT_COUPLING, Circuit
from synth.circuit.conditions import LEAST_GBW_HZ
from synth.circuit.models import OpAmpModel
from synth.mask.curves import Band
from synth.mask.mask import Mask
from synth.solver.accurate import Solver, solve

OUTPUT_HEADROOM_V = {True: 0.2, False: 1.5}
INPUT_HEADROOM_V = {True: 0.0, False: 2.0}
"""From each rail, by whether the part is rail-to-rail. One of which that is not known counts as not."""
LOW_VOLTAGE_V = 6.0
"""On no more than this between the rails, an op-amp that is not named is taken to be rail-to-rail."""
OUTPUT_A = 10e-3
"""What an ordinary op-amp gives while it keeps its swing."""
SLEW_OVER_GBW_V = 0.4
"""In V/s for each Hz: that of the LM358 and the NE5532, which are slow for their bandwidth."""
OFFSET_V = 5e-3
BIAS_A = 100e-9
"""Those of an ordinary bipolar part."""
UNITS = {"output swing": "V", "input range": "V", "slew rate": "V/s", "output current": "A"}

_DC_SHARE = 1e-8
"""Of the lowest judged frequency: far under any coupling's corner, and yet no node between capacitors floats."""
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class Limits:
    output_headroom_v: float
    input_headroom_v: float
    slew_v_per_s: float
    output_a: float
    offset_v: float
    bias_a: float
    sourced: tuple[str, ...]
    """The fields that are the catalogue's. All others are assumed."""


def limits_of(model: OpAmpModel, rails: Rails) -> Limits:
    entry = catalogue().get(model.name)
    if entry is None:
        is_low = rails[1] - rails[0] <= LOW_VOLTAGE_V
        slew = SLEW_OVER_GBW_V * (model.gbw_hz or LEAST_GBW_HZ)
        return Limits(OUTPUT_HEADROOM_V[is_low], INPUT_HEADROOM_V[is_low], slew, OUTPUT_A, OFFSET_V, BIAS_A, ())
    # No bias current can be larger than that whose shot noise is all the current noise.
    from_noise_a = model.current_noise**2 / (2 * ELECTRON_C)
    known = {"slew_v_per_s": "slew" not in entry.unsourced, "bias_a": entry.bias_a and "bias" not in entry.unsourced}
    return Limits(
        OUTPUT_HEADROOM_V[bool(entry.rail_to_rail_out)],
        INPUT_HEADROOM_V[bool(entry.rail_to_rail_in)],
        entry.slew_v_per_s,
        OUTPUT_A,
        OFFSET_V,
        entry.bias_a or from_noise_a or BIAS_A,
        tuple(name for name, is_known in known.items() if is_known),
    )


@dataclass(frozen=True)
class Demand:
    """What one amplifier must do of one quantity, at the worst frequency."""

    ref: str
    quantity: str
    """One of `UNITS`."""
    per_volt: float
    """The peak, for each peak volt of the source."""
    available: float
    """What the amplifier has for the signal, once the DC offset has had its share."""
    at_hz: float

    @property
    def largest_signal_v(self) -> float:
        return max(self.available, 0.0) / max(self.per_volt, _NEGLIGIBLE)


@dataclass(frozen=True)
class LargeSignal:
    rails: Rails
    limits: Limits
    offset_v: float
    """The worst case at the output, ahead of any coupling capacitor."""
    signal_v: float | None
    """The peak that the spec asks for. With None, nothing is judged."""
    largest_signal_v: float
    demands: tuple[Demand, ...]

    @property
    def tightest(self) -> tuple[Demand, ...]:
        """For each quantity, the amplifier that limits it."""
        groups = ([each for each in self.demands if each.quantity == quantity] for quantity in UNITS)
        return tuple(min(group, key=lambda each: each.largest_signal_v) for group in groups if group)

    @property
    def misses(self) -> tuple[Demand, ...]:
        return tuple(each for each in self.tightest if each.largest_signal_v < (self.signal_v or 0))


def large_signal_of(circuit: Circuit, mask: Mask, rails: Rails, signal_v: float | None) -> LargeSignal:
    """For a sine anywhere in the judged range: what a filter is there to stop still reaches its first amplifiers."""
    limits = limits_of(circuit.models.opamp, rails)
    offsets = _Offsets(circuit, mask, limits)
    demands = tuple(_demands(circuit, mask, rails, limits, offsets))
    inside = {block.output_node: block.input_node for block in circuit.blocks if block.form == OUTPUT_COUPLING}
    offset_v = max(offsets.between(inside.get(port.plus, port.plus), port.minus) for port in circuit.outputs)
    return LargeSignal(rails, limits, offset_v, signal_v, min(each.largest_signal_v for each in demands), demands)


def rest_voltage(circuit: Circuit, rails: Rails) -> float:
    """Return the level at which the amplifiers rest: ground on a split supply, and else the divider's tap."""
    if rails[0] < 0:
        return 0.0
    ohms = {part.role: part.value for part in circuit.support}
    top, bottom = ohms.get(DIVIDER_TOP, 1.0), ohms.get(DIVIDER_BOTTOM, 1.0)
    return rails[1] * bottom / (top + bottom)


def _demands(circuit: Circuit, mask: Mask, rails: Rails, limits: Limits, offsets: "_Offsets") -> Iterator[Demand]:
    grid = resonance_grid(circuit, mask, PEAK_DENSITY, (Band(*mask.span_hz), *mask.passbands))
    solution = solve(circuit, grid)
    rest_v = rest_voltage(circuit, rails)
    to_rail_v = min(rails[1] - rest_v, rest_v - rails[0])

    for place, opamp in enumerate(circuit.opamps, len(circuit.nodes)):
        plus, _, out = opamp.pins
        input_v, output_v = abs(solution.voltage(plus)), abs(solution.voltage(out))
        needs = {
            "output swing": (output_v, to_rail_v - limits.output_headroom_v - offsets.between(out, GROUND)),
            "input range": (input_v, to_rail_v - limits.input_headroom_v - offsets.between(plus, GROUND)),
            "slew rate": (math.tau * grid * output_v * (2 if opamp.is_differential else 1), limits.slew_v_per_s),
            "output current": (abs(solution.unknowns[place]), limits.output_a),
        }
        for quantity, (curve, available) in needs.items():
            yield Demand(
                opamp.ref, quantity, float(curve.max()) / circuit.drive, available, float(grid[curve.argmax()])
            )


class _Offsets:
    """The response at DC to each amplifier's offset voltage, and to the bias current into both its inputs."""

    def __init__(self, circuit: Circuit, mask: Mask, limits: Limits) -> None:
        dc_hz = _DC_SHARE * mask.span_hz[0]
        solution = Solver(circuit, (dc_hz, dc_hz)).at(np.full(2 * len(circuit.opamps), dc_hz))
        self.network = network = solution.network
        causes = []
        for place, opamp in enumerate(circuit.opamps, len(circuit.nodes)):
            causes.append(limits.offset_v * network.vector(((place, 1),)))
            inputs = (network.vector(network.between(node, GROUND)) for node in opamp.nodes[:2])
            causes.append(limits.bias_a * sum(inputs, np.zeros(network.size)))
        self.effects = solution.factors.solve(np.array(causes, dtype=complex).T)

    def between(self, plus: str, minus: str) -> float:
        """With every cause at its worst sign."""
        return float(abs(self.network.vector(self.network.between(plus, minus)) @ self.effects).sum())
