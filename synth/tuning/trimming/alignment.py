"""Carrying out alignment steps on many simulated boards at once. Boards are arrays of samples × part values."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from synth.arrays import Complexes, Floats, decibels
from synth.circuit.circuit import GROUND, Circuit, Element, Port
from synth.solver.fast import FastSolver
from synth.tuning.trimming import procedure

_SCAN = np.linspace(0, 1, 65)
"""Settings at which the whole travel is looked at."""
_ZOOM, _ZOOMS = np.linspace(-1, 1, 9), 3
"""Each look is four times closer. The last is finer than any part can be set."""
_LEAST_SHARE = 1e-3
"""A preset with no resistor in series still has its wiper's resistance."""
_FLAT_BOTTOM = (10 ** (procedure.GAIN_ERROR_DB / 10) - 1) ** 0.5
"""A signal this share of a null's residue, and in quadrature to it, raises the reading by no more than its error."""


class Instruments:
    """What can be measured on a circuit, and its value on any boards."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.signals = _measurable(circuit)
        stages = (signal for signal in self.signals if signal.kind == procedure.STAGE)
        self._probed = list(dict.fromkeys(node for stage in stages for node in (stage.at, stage.against)))
        self._solvers: dict[tuple[str, tuple[float, ...]], FastSolver] = {}

    def measure(self, signal: procedure.Signal, frequencies_hz: Floats, boards: Floats) -> Complexes:
        """Boards × frequencies."""
        response = self._solver(signal.shorted, frequencies_hz).solve(boards)
        if signal.kind == procedure.REFLECTION:
            return response.reflection
        if signal.kind == procedure.TRANSMISSION:
            return response.gains[list(self.circuit.port_names).index(signal.at) - 1]
        volts = dict(zip(self._probed, response.gains[len(self.circuit.outputs) :], strict=True))
        with np.errstate(all="ignore"):
            return volts[signal.at] / volts[signal.against]

    def _solver(self, shorted: str, frequencies_hz: Floats) -> FastSolver:
        key, circuit = (shorted, tuple(frequencies_hz.tolist())), self.circuit
        if key not in self._solvers:
            short = (Element("Lshort", "L", procedure.SHORT_H, (shorted, GROUND)),) if shorted else ()
            outputs = (*circuit.outputs, *map(Port, self._probed))
            set_up = replace(circuit, elements=circuit.elements + short, outputs=outputs)
            self._solvers[key] = FastSolver(set_up, frequencies_hz, reads_input=not circuit.is_active)
        return self._solvers[key]


def _measurable(circuit: Circuit) -> list[procedure.Signal]:
    """A probe would detune a passive circuit, so that is measured only at its ports."""
    signals = [procedure.Signal(procedure.TRANSMISSION, name) for name in list(circuit.port_names)[1:]]
    if circuit.is_active:
        driven = {opamp.pins.output for opamp in circuit.opamps}
        stages = (block for block in circuit.blocks if block.output_node in driven)
        return [procedure.Signal(procedure.STAGE, block.output_node, block.input_node) for block in stages] + signals
    if circuit.source_ohm:
        nodes = dict.fromkeys(block.output_node for block in circuit.blocks if not circuit.input.is_balanced)
        signals += [
            procedure.Signal(procedure.REFLECTION, shorted=node) for node in ("", *nodes) if node != circuit.input.plus
        ]
    return signals


def aligned(
    instruments: Instruments,
    adjustables: tuple[procedure.Adjustable, ...],
    steps: tuple[procedure.AlignmentStep, ...],
    boards: Floats,
    rng: np.random.Generator,
) -> Floats:
    """The boards built with these adjustable parts, each set to the middle of its travel, and put through the steps."""
    boards, limits = boards.copy(), {}
    for each in adjustables:
        k = index_of(instruments.circuit, each.ref)
        part = instruments.circuit.parts[k]
        # The fixed part takes the place in its tolerance that the part drawn for this position has in its own.
        deviation = (boards[:, k] / part.value - 1) / (part.tolerance or 1)
        fixed = each.fixed * (1 + deviation * each.fixed_tolerance)
        low, high = limits[each.ref] = np.maximum(fixed + each.least, _LEAST_SHARE * part.value), fixed + each.most
        boards[:, k] = low + (high - low) * (0.5 + procedure.MID_TRAVEL_ERROR * rng.uniform(-1, 1, len(boards)))
    for step in steps:
        boards = adjusted(instruments, step, boards, *limits[step.ref], rng)
    return boards


def adjusted(
    instruments: Instruments,
    step: procedure.AlignmentStep,
    boards: Floats,
    low: Floats,
    high: Floats,
    rng: np.random.Generator,
) -> Floats:
    """The boards after one step, whose part can be set between each board's `low` and `high`."""
    k, count = index_of(instruments.circuit, step.ref), len(boards)
    trials = np.tile(boards, (3, 1))
    trials[:, k] = np.concatenate([low, (low + high) / 2, high])
    first, middle, last = instruments.measure(step.signal, np.array([step.frequency_hz]), trials).reshape(3, count, 1)
    error_of = _error_reader(step, first, middle, last, rng)
    with np.errstate(all="ignore"):
        setting = _best_setting(lambda at: error_of(_bilinear(first, middle, last, at)), count, step.rises)
    setting += procedure.SETTING_ERROR[instruments.circuit.parts[k].kind] * rng.uniform(-1, 1, count)
    after = boards.copy()
    after[:, k] = low + (high - low) * np.clip(setting, 0, 1)
    return after


def index_of(circuit: Circuit, ref: str) -> int:
    return [part.ref for part in circuit.parts].index(ref)


def _bilinear(first: Complexes, middle: Complexes, last: Complexes, at: Floats) -> Complexes:
    """A network function is bilinear in any one part (Bode), so its values at 0, ½ and 1 give it at every setting."""
    to_first, to_last = (1 - at) * (last - middle), at * (middle - first)
    return np.asarray((first * to_first + last * to_last) / (to_first + to_last))


def _error_reader(
    step: procedure.AlignmentStep, first: Complexes, middle: Complexes, last: Complexes, rng: np.random.Generator
) -> Callable[[Complexes], Floats]:
    """How far a signal seems from the step's target, to an instrument with errors of its own for each board."""
    error = rng.uniform(-1, 1, middle.shape)
    noise = 10 ** (procedure.NOISE_FLOOR_DB / 20) * np.exp(2j * np.pi * rng.random(middle.shape))
    if step.quantity == procedure.NULL:
        along = np.exp(1j * np.angle(last - first))
        residue = abs((middle / along).imag)
        return lambda signal: abs(signal + noise + _FLAT_BOTTOM * error * residue * along)
    if step.quantity == procedure.GAIN:
        return lambda signal: decibels(signal + noise) - step.target + procedure.GAIN_ERROR_DB * error
    turn = np.exp(-1j * np.radians(step.target + procedure.PHASE_ERROR_DEG * error))
    return lambda signal: np.asarray(np.angle((signal + noise) * turn))


def _best_setting(error_at: Callable[[Floats], Floats], count: int, rises: bool) -> Floats:
    """Where the error passes through nil in the stated direction; or failing that, where it is least."""
    errors, boards = error_at(_SCAN[None, :]), np.arange(count)
    # A phase that wraps round changes its sign too, by a whole turn.
    rise = np.diff(errors) * (1 if rises else -1)
    crosses = (errors[:, :-1] * errors[:, 1:] < 0) & (rise > 0) & (rise < np.pi)
    crossing = _SCAN[crosses.argmax(axis=1)] + _SCAN[1] / 2
    setting, width = np.where(crosses.any(axis=1), crossing, _SCAN[abs(errors).argmin(axis=1)]), _SCAN[1]
    for _ in range(_ZOOMS):
        nearby = np.clip(setting[:, None] + width * _ZOOM, 0, 1)
        setting, width = nearby[boards, abs(error_at(nearby)).argmin(axis=1)], width * (_ZOOM[1] - _ZOOM[0])
    return np.asarray(setting)
