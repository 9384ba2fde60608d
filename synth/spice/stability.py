"""Stability of a circuit whose poles are hidden in nonlinear models: nudge it, and see whether it runs away."""

import math
import re
from dataclasses import replace

import numpy as np

from synth.circuit.circuit import GROUND, Circuit, Element
from synth.solver.latching import latches
from synth.spice.devices import Device
from synth.spice.engine import Engine
from synth.spice.numbers import read_number
from synth.spice.reader.amplifiers import LEAST_OPAMP_GAIN
from synth.spice.reader.expressions import TOKEN
from synth.spice.simulate import transient
from synth.spice.writer import Bench

_NEGATIVE = re.compile(r"(?<![eE])-")
"""A minus sign that is not an exponent's."""
_NUDGE_V = 1e-5
_RUNAWAY_V = 0.05
_PERIODS = 300
_STEPS = 3000
_FASTER = 300.0
"""A run shows growth that is quicker than its length and slower than its step, so each is this much shorter."""
_LEAST_RUNS = 3
_SHORTEST_S = 1e-7
_OFF_OHM, _HELD_OHM = 1e9, 1e-6
_IDEAL_GBW = 1e5
"""As a factor on the filter's frequency. The third run is the one that sees a pole there."""


def runs_away(engine: Engine, bench: Bench, near_hz: float, peak_db: float) -> bool:
    """Whether any node swings far after a tiny step at the input. A very slow growth can escape it."""
    bench = _with_bandwidth(bench, _IDEAL_GBW * near_hz)
    # A transient rests on the balance of a loop that has no lag, so the linear sources are tested apart.
    if bench.nonlinear and latches(linear_part(bench), _IDEAL_GBW * near_hz):
        return True
    lengths_s = [_PERIODS / near_hz]
    while len(lengths_s) < _LEAST_RUNS or lengths_s[-1] / _FASTER > _SHORTEST_S:
        lengths_s.append(lengths_s[-1] / _FASTER)
    levels = np.array([0.0, _NUDGE_V / max(1.0, 10 ** (peak_db / 20))])
    # The shortest comes first: a fast oscillation would make a long run endless.
    for length_s in reversed(lengths_s):
        step_s = length_s / _STEPS
        _, volts = transient(engine, bench, (np.array([0.0, step_s]), levels), step_s, length_s, bench.circuit.nodes)
        if np.ptp(volts, axis=1).max() > _RUNAWAY_V:
            return True
    return False


def is_passive_with_lines(bench: Bench) -> bool:
    """Lossless lines among positive R, L and C have no source of energy, so they need no transient."""
    circuit = bench.circuit
    lumped = all(part.value >= 0 for part in circuit.parts)
    lumped &= all(element.kind in "RLC" and element.value >= 0 for element in circuit.elements)
    lines = all(device.kind == "T" and not _NEGATIVE.search(device.template) for device in bench.devices)
    return lumped and lines and not circuit.opamps


def linear_part(bench: Bench) -> Circuit:
    """A diode is taken as off. Any other device may drive its pins, so they are held still, which opens its loops."""
    pins = tuple(
        Element(f"{device.ref}.{node}", "R", _OFF_OHM if device.kind == "D" else _HELD_OHM, (node, GROUND))
        for device in bench.devices
        for node in device.nodes
    )
    return replace(bench.circuit, elements=(*bench.circuit.elements, *pins))


def _with_bandwidth(bench: Bench, gbw_hz: float) -> Bench:
    """An amplifier that answers at once rests happily with its inputs swapped. Each is given a pole."""
    circuit, nonlinear = bench.circuit, bench.nonlinear
    if nonlinear is None:
        return bench
    devices, lags = [], []
    for device in nonlinear.devices:
        if (gain := _formula_gain(device)) >= LEAST_OPAMP_GAIN:
            prompt, late = f"{device.ref}.prompt", f"{device.ref}.late"
            lags += [
                Element(prompt, "R", 1.0, (prompt, late)),
                Element(late, "C", gain / (2 * math.pi * gbw_hz), (late, GROUND)),
                Element(f"{device.ref}.buffer", "E", 1.0, (device.nodes[0], GROUND, late, GROUND)),
            ]
            device = replace(device, nodes=(prompt, *device.nodes[1:]))
        devices.append(device)
    opamp = replace(circuit.models.opamp, gbw_hz=circuit.models.opamp.gbw_hz or gbw_hz)
    slowed = replace(circuit, elements=(*circuit.elements, *lags), models=replace(circuit.models, opamp=opamp))
    return replace(bench, circuit=slowed, nonlinear=replace(nonlinear, devices=tuple(devices)))


def _formula_gain(device: Device) -> float:
    """Of a grounded voltage source whose formula senses a voltage: its largest number. Qucs-S writes op-amps so."""
    is_voltage = device.kind == "E" or (device.kind == "B" and re.search(r"(?i)@ v=", device.template))
    if not is_voltage or len(device.nodes) < 3 or device.nodes[1] != GROUND:
        return 0.0
    return max(read_number(token) or 0.0 for token in TOKEN.findall(device.template))
