"""A nonlinear bench as a linear circuit: each device's small-signal behaviour at its operating point.

Each pin's current is measured in ngspice, and its poles are found by vector fitting. The fit's error counts by the
voltage that it would make in the circuit, so an op-amp's gain is as exact as its feedback needs, and no more.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from synth.arrays import Complexes, Floats
from synth.circuit.circuit import GROUND, Circuit, Element
from synth.mask.mask import Mask
from synth.solver.fast import FastSolver
from synth.solver.poles import is_stable
from synth.spice.engine import SAVE, Engine, SimulationError
from synth.spice.figures import Segment, output_voltages
from synth.spice.simulate import sweep_ports
from synth.spice.writer import Bench, Rows

AGREEMENT_DB = 0.01
"""As between ngspice and the built-in solver on a linear circuit."""

_FIT_ERRORS = (1e-3, 1e-4, 1e-5)
"""Relative, within the span. Each pole slows every sample, so the loosest that ngspice bears out is taken."""
_FAR_ERROR = 0.05
"""Above the span only stability is at stake."""
_TOP_HZ, _TOP_FACTOR = 1e8, 10.0
"""The fit reaches this frequency, and this factor above the span, to hold an op-amp's unity-gain frequency."""
_MOST_DEVICES = 40
"""With more, the fitted poles outnumber what the solver takes quickly."""
_CORNERS = 8
"""Drawn at random. Two parts that set a bias cancel in half of all corners, so in all of these once in 256."""
_POINTS_A_DECADE, _PASSBAND_POINTS = 20, 101
_PIN_POINTS_A_DECADE = 8
_FLOOR = 1e-7
"""Of the peak gain. Differences under it, 140 dB down, do not count."""
_FLOOR_AT_INPUT = 1e-10
"""In amperes or volts: the current into 10 GΩ."""
_MOST_POLES = 8
_ROUNDS = 8
_HELD_OHM, _USUAL_OHM = 1e-12, 1e5
"""A node of less than the first is held by an ideal source. It counts as the second, for the input impedance's sake."""


def linearized(engine: Engine, bench: Bench, over: Mask | tuple[float, float]) -> Circuit | None:
    """A linear circuit with the bench's parts, in their order, that answers as it does over a mask or a span in Hz.

    ngspice has confirmed it at the nominal values and at corners of the tolerances. None where it does not, as when a
    part moves the bias; where the circuit is unstable; and where a device reads a current.
    """
    if bench.is_linear:
        return bench.circuit
    if len(bench.devices) > _MOST_DEVICES or any(device.controls for device in bench.devices):
        return None
    low_hz, high_hz = map(float, over.span_hz if isinstance(over, Mask) else over)
    near_hz = over.centre_hz if isinstance(over, Mask) else (low_hz * high_hz) ** 0.5
    board = with_drawn_strays(bench.circuit)
    signs = np.random.default_rng(0).choice([-1, 1], (_CORNERS, len(board.parts)))
    values = np.vstack([board.values, board.values * (1 + signs * board.tolerances)])
    with suppress(SimulationError, np.linalg.LinAlgError):
        measured = measure_pins(engine, bench, low_hz, max(_TOP_HZ, _TOP_FACTOR * high_hz))
        frequencies, theirs = _responses(engine, bench, over, values)
        for error in _FIT_ERRORS:
            elements = list(board.elements)
            for device in measured:
                allowed = np.minimum(error * np.maximum(1, device.frequencies_hz / high_hz) ** 2, _FAR_ERROR)
                for pin in range(len(device.nodes)):
                    elements += fit_pin(device, pin, allowed).elements(device, pin)
            circuit = replace(board, elements=tuple(elements), opamps=() if bench.maker else board.opamps, blocks=())
            if _agrees(circuit, values, frequencies, theirs) and is_stable(circuit, near_hz):
                return circuit
    return None


def holds_at(engine: Engine, bench: Bench, linear: Circuit, over: Mask | tuple[float, float], values: Floats) -> bool:
    """Whether ngspice bears the linear circuit out at other values, which are sets × parts."""
    try:
        return _agrees(linear, values, *_responses(engine, bench, over, values))
    except (SimulationError, np.linalg.LinAlgError):
        return False


def noise_density(engine: Engine, bench: Bench, low_hz: float, high_hz: float) -> tuple[Floats, Floats]:
    """Return frequencies, and V/√Hz across the load with the models' own noise."""
    output = output_voltages(bench.circuit)[0]
    analysis = f"noise {output} v1 dec {2 * _POINTS_A_DECADE} {float(low_hz)!r} {float(high_hz)!r}"
    script = [analysis, "setplot noise1", f"{SAVE} onoise_spectrum"]
    table = engine.run(bench.text(), script, dialects=True).table(2)
    return table[:, 0], table[:, 1]


def _responses(
    engine: Engine, bench: Bench, over: Mask | tuple[float, float], values: Floats
) -> tuple[Floats, Complexes]:
    """Return the signals of `sweep_ports` at rising frequencies. Sweeps are few: each costs an operating point."""
    low_hz, high_hz = map(float, over.span_hz if isinstance(over, Mask) else over)
    sweeps = [f"dec {_POINTS_A_DECADE} {low_hz!r} {max(high_hz, 2 * low_hz)!r}"]
    if isinstance(over, Mask):
        sweeps += [Segment(band.low_hz, band.high_hz, _PASSBAND_POINTS).arguments for band in over.passbands]
    _, frequencies, signals = sweep_ports(engine, bench, sweeps, values)
    rising = np.argsort(frequencies)
    return frequencies[rising], signals[..., rising]


def _agrees(linear: Circuit, values: Floats, frequencies_hz: Floats, theirs: Complexes) -> bool:
    response = FastSolver(linear, frequencies_hz, reads_input=True).solve(values)
    ours, level = np.array([*response.gains, response.at_input]), abs(theirs)
    # The depth of a notch is judged against the level beside it.
    level[..., 1:-1] = np.maximum(level[..., 1:-1], np.minimum(level[..., :-2], level[..., 2:]))
    allowed = (10 ** (AGREEMENT_DB / 20) - 1) * level
    allowed[:-1] += _FLOOR * level[:-1].max()
    allowed[-1] += _FLOOR_AT_INPUT
    return bool(np.all(abs(ours - theirs) <= allowed))


@dataclass(frozen=True)
class PinResponse:
    """One device. Of its experiments, number 2·k drives pin k in series, and 2·k + 1 pushes 1 A into its node."""

    ref: str
    nodes: tuple[str, ...]
    frequencies_hz: Floats
    volts: Complexes
    """Pins × experiments × frequencies."""
    amperes: Complexes
    """Likewise, into the device."""


def with_drawn_strays(circuit: Circuit) -> Circuit:
    """The strays as elements, so that a node that is added gets none."""
    if not (farads := circuit.models.stray_f):
        return circuit
    strays = (Element(f"Cstray.{node}", "C", farads, (node, GROUND)) for node in circuit.nodes)
    return replace(circuit, elements=(*circuit.elements, *strays), models=replace(circuit.models, stray_f=None))


def measure_pins(engine: Engine, bench: Bench, low_hz: float, high_hz: float) -> list[PinResponse]:
    """Measure the small-signal voltages and currents at the pins of each device and of each maker's op-amp.

    Each pin gets a source of 0 V in series and one of 0 A across it, which leave the operating point as it is. A device
    obeys its own equations whatever drives it, so one sweep excites a pin of every device at once. Pins on ground or on
    a supply are left out.
    """
    probed, pins = _with_probes(bench)
    if not pins:
        return []
    rows = Rows(probed.circuit)
    every = [_inner(ref, node) for ref, nodes in pins.items() for node in nodes]

    def source(kind: str, pin: str) -> str:
        return f"{kind}.x1.{rows.refs.of(kind + pin)}".lower()

    vectors = [each for pin in every for each in (f"v(x1.{rows.nodes.of(pin).lower()})", f"i({source('V', pin)})")]
    script, most = ["alter @v1[acmag] = 0"], max(map(len, pins.values()))
    for k in range(most):
        for kind in "VI":
            driven = [source(kind, _inner(ref, nodes[k])) for ref, nodes in pins.items() if k < len(nodes)]
            script += [f"alter @{name}[acmag] = 1" for name in driven]
            script += [f"ac dec {_PIN_POINTS_A_DECADE} {low_hz!r} {high_hz!r}", f"{SAVE} {' '.join(vectors)}"]
            script += ["destroy all", *(f"alter @{name}[acmag] = 0" for name in driven)]
    frequencies, signals = engine.run(probed.text(), script, dialects=True).phasors(len(vectors))
    signals = signals.reshape(len(vectors), 2 * most, -1)
    found = []
    for ref, nodes in pins.items():
        count = 2 * len(nodes)
        own, signals = signals[:count, :count], signals[count:]
        found.append(PinResponse(ref, nodes, frequencies[: own.shape[-1]], own[0::2], own[1::2]))
    return found


def _inner(ref: str, node: str) -> str:
    return f"pin {ref} {node}"


def _with_probes(bench: Bench) -> tuple[Bench, dict[str, tuple[str, ...]]]:
    """The bench with its sources, and the nodes at which each device has them."""
    circuit, nonlinear = with_drawn_strays(bench.circuit), bench.nonlinear
    still = _still_nodes(circuit)
    pins: dict[str, tuple[str, ...]] = {}

    def moved(ref: str, nodes: tuple[str, ...]) -> tuple[str, ...]:
        if live := tuple(node for node in dict.fromkeys(nodes) if node not in still):
            pins[ref] = live
        return tuple(node if node in still else _inner(ref, node) for node in nodes)

    if bench.maker:
        circuit = replace(circuit, opamps=tuple(replace(u, nodes=moved(u.ref, u.nodes)) for u in circuit.opamps))
    if nonlinear:
        devices = tuple(replace(each, nodes=moved(each.ref, each.nodes)) for each in nonlinear.devices)
        nonlinear = replace(nonlinear, devices=devices)
    probes = [
        Element(kind + _inner(ref, node), kind, 0.0, ends)
        for ref, nodes in pins.items()
        for node in nodes
        for kind, ends in (("V", (node, _inner(ref, node))), ("I", (GROUND, node)))
    ]
    circuit = replace(circuit, elements=(*circuit.elements, *probes))
    return replace(bench, circuit=circuit, nonlinear=nonlinear), pins


def _still_nodes(circuit: Circuit) -> set[str]:
    """Ground, and the nodes that supplies tie to it."""
    sensed = {name for element in circuit.elements for name in element.controls}
    supplies = [set(each.nodes) for each in circuit.elements if each.kind == "V" and each.ref not in sensed]
    still = {GROUND}
    for _ in supplies:
        still = still.union(*(nodes for nodes in supplies if nodes & still))
    return still


@dataclass(frozen=True)
class PinFit:
    poles: Complexes
    """In rad/s. Of a conjugate pair, the upper one."""
    gains: Floats
    """In siemens: the direct path and then each of `_basis`, × pins."""
    farads: float
    """From the pin to ground."""

    def elements(self, device: PinResponse, pin: int) -> Iterator[Element]:
        """One node for each pole. Conductances are G sources, which make no noise."""
        node = device.nodes[pin]
        stem = f"{device.ref}.{pin}"

        def drawn(at: str, sensed: str, siemens: float) -> Element:
            return Element(f"G{stem}:{at}:{sensed}", "G", float(siemens), (at, GROUND, sensed, GROUND))

        rows = iter(self.gains)
        yield from (drawn(node, sensed, gain) for sensed, gain in zip(device.nodes, next(rows), strict=True))
        if self.farads:
            yield Element(f"C{stem}", "C", self.farads, (node, GROUND))
        for k, pole in enumerate(self.poles):
            states = [f"{stem}.pole{k}{part}" for part in ("ab" if pole.imag else "a")]
            for state in states:
                yield Element(f"C{state}", "C", float(1 / abs(pole)), (state, GROUND))
                yield drawn(state, state, -pole.real / abs(pole))
                yield from (drawn(state, sensed, -gain) for sensed, gain in zip(device.nodes, next(rows), strict=True))
            if pole.imag:
                yield drawn(states[0], states[1], pole.imag / abs(pole))
                yield drawn(states[1], states[0], -pole.imag / abs(pole))
            yield drawn(node, states[0], len(states))


def fit_pin(device: PinResponse, pin: int, allowed: Floats) -> PinFit:
    """With the fewest poles that keep the relative error at each frequency within `allowed`; or else the closest."""
    s = 2j * math.pi * device.frequencies_hz
    ohm = abs(device.volts[pin, 2 * pin + 1])
    level = abs(device.volts).max(axis=0)
    is_heard = level > _HELD_OHM
    weights = is_heard * np.where(ohm < _HELD_OHM, _USUAL_OHM, ohm) / (np.where(is_heard, level, 1) * allowed)
    volts, amperes = device.volts * weights, device.amperes[pin] * weights
    tried = []
    for count in range(_MOST_POLES + 1):
        poles = -np.geomspace(abs(s[0]), abs(s[-1]), count + 2)[1:-1].astype(complex)
        for _ in range(_ROUNDS if count else 0):
            poles = _moved(poles, s, volts, amperes, pin)
        columns = _columns(poles, s, volts, pin)
        found = _least_squares(columns, amperes)
        if found[-1] < 0:
            # A negative capacitance would oscillate far above the sweep.
            found = np.append(_least_squares(columns[:-1], amperes), 0.0)
        error = float(abs(np.tensordot(found, columns, 1) - amperes).max())
        tried.append((error, PinFit(poles, found[:-1].reshape(-1, len(volts)), float(found[-1]))))
        if error <= 1:
            break
    return min(tried, key=lambda each: each[0])[1]


def _basis(poles: Complexes, s: Complexes) -> Complexes:
    """Partial fractions that take real coefficients: one for a real pole, and two for a pair."""
    rows = []
    for pole in poles:
        upper, lower = abs(pole) / (s - pole), abs(pole) / (s - pole.conjugate())
        rows += [upper + lower, 1j * (upper - lower)] if pole.imag else [upper]
    return np.array(rows, dtype=complex).reshape(-1, len(s))


def _columns(poles: Complexes, s: Complexes, volts: Complexes, pin: int) -> Complexes:
    """What each coefficient adds to the current, with the capacitance last."""
    shapes = np.vstack([np.ones_like(s), _basis(poles, s)])
    return np.array([*(shape * each for shape in shapes for each in volts), s * volts[pin]])


def _moved(poles: Complexes, s: Complexes, volts: Complexes, amperes: Complexes, pin: int) -> Complexes:
    """One round of vector fitting: the zeros of the factor that makes the current fit these poles."""
    basis = _basis(poles, s)
    columns = np.concatenate([_columns(poles, s, volts, pin), -basis[:, None] * amperes])
    factor = _least_squares(columns, amperes)[-len(basis) :]
    state, drive, k = np.zeros((len(basis), len(basis))), np.zeros(len(basis)), 0
    for pole in poles:
        size = 2 if pole.imag else 1
        state[k : k + size, k : k + size] = np.array([[pole.real, pole.imag], [-pole.imag, pole.real]])[:size, :size]
        drive[k] = size * abs(pole)
        k += size
    zeros = np.linalg.eigvals(state - np.outer(drive, factor)).astype(complex)
    zeros = zeros[zeros.imag >= 0]
    return np.asarray(-np.maximum(abs(zeros.real), 1e-6 * abs(s[0])) + 1j * zeros.imag, dtype=complex)


def _least_squares(columns: Complexes, target: Complexes) -> Floats:
    """Real coefficients."""
    matrix = np.ascontiguousarray(columns).reshape(len(columns), -1).view(float).T
    scale = np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
    wanted = np.ascontiguousarray(target).reshape(-1).view(float)
    return np.asarray(np.linalg.lstsq(matrix / scale, wanted, rcond=1e-14)[0] / scale)
