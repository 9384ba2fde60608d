"""A bench's responses in ngspice, and its stability where nonlinear models hide its poles."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from synth.arrays import Complexes, Floats
from synth.circuit.circuit import GROUND, Circuit, Element
from synth.mask.curves import Probe, Response, Sweep, Trace
from synth.mask.quantities import Overshoot
from synth.solver.poles import latches
from synth.spice.devices import Device
from synth.spice.engine import SAVE, Engine
from synth.spice.figures import STEP_V, Segment, StepRun, input_signal, output_voltages, segments_through
from synth.spice.numbers import read_number
from synth.spice.reader.amplifiers import LEAST_OPAMP_GAIN
from synth.spice.reader.expressions import TOKEN
from synth.spice.writer import Bench, Rows

_BLOWN_V = 1e9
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


@dataclass(frozen=True)
class Simulation:
    checked_with: str
    frequencies_hz: Floats
    """In the order of the segments."""
    response: Response
    """Sets of part values × frequencies."""

    @property
    def gain(self) -> Complexes:
        """To the first output."""
        return self.response.gains[0]


def simulate(engine: Engine, bench: Bench, segments: Sequence[Segment], values: Floats | None = None) -> Simulation:
    """Sweep the circuit as it is, or once for each row of part values, all in one run of ngspice."""
    frequencies = np.concatenate([each.frequencies_hz for each in segments])
    sweeps = [each.arguments for each in segments]
    checked_with, _, (*gains, at_input) = sweep_ports(engine, bench, sweeps, values, len(frequencies))
    return Simulation(checked_with, frequencies, Response(tuple(gains), at_input, bench.circuit.source_ohm))


def sweep_ports(
    engine: Engine, bench: Bench, sweeps: Sequence[str], values: Floats | None, points: int | None = None
) -> tuple[str, Floats, Complexes]:
    """Run AC sweeps, which hold `points` frequencies in all if that is known, for each set of part values.

    Returns the simulator's name, its frequencies, and the outputs and then the input's signal × sets × frequencies.
    """
    at_input, factor = input_signal(bench.circuit)
    vectors = [*output_voltages(bench.circuit), at_input]
    sweep = [line for each in sweeps for line in (f"ac {each}", f"{SAVE} {' '.join(vectors)}", "destroy all")]
    changes = [[]] if values is None else _alterations(bench.circuit, values)
    run = engine.run(bench.text(), [line for lines in changes for line in lines + sweep], dialects=not bench.is_linear)
    frequencies, signals = run.phasors(len(vectors), len(changes) * points if points else None)
    signals = signals.reshape(len(vectors), len(changes), -1)
    signals[-1] *= factor
    return run.checked_with, frequencies[: signals.shape[-1]], signals


def simulate_probe(engine: Engine, bench: Bench, probe: Probe) -> tuple[Sweep, str]:
    """The curves of the circuit as it is, and the simulator's name."""
    found = simulate(engine, bench, segments_through(probe.frequencies_hz))
    sweep = probe.read(found.response)
    return {curve: Trace(trace.points, trace.values[0]) for curve, trace in sweep.items()}, found.checked_with


def simulate_overshoot(engine: Engine, bench: Bench, requirement: Overshoot) -> float | None:
    """In percent, from a transient. None where nothing passes at DC."""
    circuit = bench.circuit
    run = StepRun.of(requirement, None if bench.nonlinear else circuit)
    final = float(
        simulate(engine, bench, [Segment(run.dc_hz, run.dc_hz)]).response.gains[requirement.output][0, 0].real
    )
    corners = np.array([0.0, run.step_s]), np.array([0.0, STEP_V])
    port = circuit.outputs[requirement.output]
    nodes = [node for node in port.nodes if node != GROUND]
    volts = transient(engine, bench, corners, run.step_s, run.stop_s, nodes)[1]
    level = volts[0] - volts[1:].sum(axis=0)
    return 100 * (float(((level - level[0]) / (STEP_V * final)).max()) - 1) if final else None


def _alterations(circuit: Circuit, values: Floats) -> list[list[str]]:
    """List the commands that lead from each set of values to the next. A loss changes with its part."""
    before, changes = Rows(circuit).rows, []
    for each in values:
        after = Rows(circuit.with_values(each)).rows
        changed = (new for old, new in zip(before, after, strict=True) if new != old)
        changes.append([f"alter {row.name[0]}.x1.{row.name} = {float(row.value)!r}".lower() for row in changed])
        before = after
    return changes


def transient(
    engine: Engine, bench: Bench, corners: tuple[Floats, Floats], step_s: float, stop_s: float, nodes: Sequence[str]
) -> tuple[Floats, Floats]:
    """Times, and nodes × times of voltages, from the operating point on.

    The input runs straight between `corners`, its times and levels, on top of its DC level. The run ends early
    where a voltage has grown without bound.
    """
    levels = bench.bias_v + bench.circuit.drive * corners[1]
    points = "".join(
        f"\n+ {time!r} {level!r}" for time, level in zip(corners[0].tolist(), levels.tolist(), strict=True)
    )
    names = map(Rows(bench.circuit).nodes.of, nodes)
    probes = " ".join(f"v({name})" if name in bench.circuit.pins else f"v(x1.{name.lower()})" for name in names)
    stops = [f"stop when {probe} {sign}" for probe in probes.split() for sign in (f"gt {_BLOWN_V}", f"lt -{_BLOWN_V}")]
    script = [
        f"save {probes}",
        *stops,
        f"tran {float(step_s)!r} {float(stop_s)!r} 0 {float(step_s)!r}",
        f"{SAVE} {probes}",
    ]
    run = engine.run(bench.text(f"pwl({points})"), script, dialects=not bench.is_linear)
    table = run.table(1 + len(nodes))
    if table[-1, 0] < stop_s * (1 - 1e-6) and abs(table[-1, 1:]).max() <= _BLOWN_V:
        raise run.failure()
    return table[:, 0], table[:, 1:].T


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
    slowed = replace(circuit.with_opamp(opamp), elements=(*circuit.elements, *lags))
    return replace(bench, circuit=slowed, nonlinear=replace(nonlinear, devices=tuple(devices)))


def _formula_gain(device: Device) -> float:
    """Of a grounded voltage source whose formula senses a voltage: its largest number. Qucs-S writes op-amps so."""
    is_voltage = device.kind == "E" or (device.kind == "B" and re.search(r"(?i)@ v=", device.template))
    if not is_voltage or len(device.nodes) < 3 or device.nodes[1] != GROUND:
        return 0.0
    return max(read_number(token) or 0.0 for token in TOKEN.findall(device.template))
