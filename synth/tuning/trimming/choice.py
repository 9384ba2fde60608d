"""Which parts to adjust, and by which readings.

A linear model gives each margin's change with each part. Set ideally, the adjustable parts would cancel what they
can of the others' errors, by least squares. A good step is one that leaves its part near that ideal setting.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from synth.analysis.sweep import pole_grid
from synth.arrays import NEPER_DB, Complexes, Floats, decibels
from synth.circuit.circuit import Circuit
from synth.inputs.stock import stock_values
from synth.mask.mask import Mask
from synth.solver.poles import circuit_poles
from synth.spec.keys import Spec
from synth.tuning.least_squares import jacobian, perturbed
from synth.tuning.objective import Objective
from synth.tuning.problem import Problem, variables_of
from synth.tuning.trimming import procedure
from synth.tuning.trimming.alignment import Instruments, adjusted

_DIGITS = 5
"""Of a frequency, as it is written in a step and keyed into a generator."""
_AROUND_A_POLE = np.array([-1.0, -0.5, 0.0, 0.5, 1.0])
"""In half-widths of its resonance."""
_NULL_DEPTH_DB = 30.0
"""A dip this far below a signal's peak counts as a null."""
_WEAKEST_DB = -45.0
"""A weaker signal's gain and phase cannot be read to the assumed errors."""
_WEAKEST_REFLECTION_DB = -15.0
"""The same for S11, where the bridge's directivity is the limit."""
_NULL_DENSITY, _NULL_ZOOMS = 12.0, 3
_ZOOM = np.linspace(0, 1, 21)
_LEAST_MARGIN_DB = 0.02
"""A point right on its limit must not take all the weight."""
_RISK_POWER = 4
"""High enough that the worst points decide, and low enough that the next worst count."""
_TRIMMER_HANDICAP = 1.05
"""Where a coil does as well as a capacitor, take the coil: it adds no part."""
_RECONSIDERED = 4
"""Earlier choices of a part that are made again with each new one. All of them would cost too much in a long list."""
_SHORTLIST = 6
"""Steps that are simulated at each turn, since the linear model cannot tell which fail on a badly detuned board."""
_START_SPREAD = 0.03
"""About how far from its nominal value an adjustable part starts."""
_LINEAR_RANGE = 0.1
"""The share by which a signal may drift while the linear model holds. Without this limit, one detuned resonator
would seem to make up for another."""
_NO_SLOPE = 1e-9
"""Stands in for that of a reading on which a part has no effect."""


@dataclass(frozen=True)
class Readings:
    steps: list[procedure.AlignmentStep]
    """Each still lacks its part."""
    slopes: Floats
    """Readings × parts: the change with the logarithm of each value, in units of the reading's greatest error."""
    drifts: Floats
    """The same for the real and imaginary parts of each signal in the passband, as shares of its greatest size."""


def possible_readings(instruments: Instruments, mask: Mask) -> Readings:
    """Gain and phase at the passband's edges and around each pole, and a null at each transmission zero."""
    circuit = instruments.circuit
    poles, boards = circuit_poles(circuit, mask.centre_hz), np.exp(perturbed(np.log(circuit.values)))
    moves = np.log(np.diag(boards[1:]) / boards[0])
    at_hz = _test_frequencies(poles, mask)
    steps, slopes, drifts = [], [], []
    for signal in instruments.signals:
        found = instruments.measure(signal, at_hz, boards)
        drift = (found[1:] - found[0])[:, mask.in_passband(at_hz)].T / (moves * abs(found[0]).max())
        drifts += [drift.real, drift.imag]
        weakest_db = _WEAKEST_REFLECTION_DB if signal.kind == procedure.REFLECTION else _WEAKEST_DB
        for k in np.flatnonzero(decibels(found[0]) > weakest_db):
            frequency_hz, change = float(at_hz[k]), np.log(found[1:, k] / found[0, k]) / moves
            gain_db, phase_deg = float(decibels(found[0])[k]), float(np.angle(found[0, k], deg=True))
            steps.append(procedure.AlignmentStep("", frequency_hz, signal, procedure.PHASE, round(phase_deg, 1)))
            steps.append(procedure.AlignmentStep("", frequency_hz, signal, procedure.GAIN, round(gain_db, 2)))
            slopes += [
                np.degrees(change.imag) / procedure.PHASE_ERROR_DEG,
                NEPER_DB * change.real / procedure.GAIN_ERROR_DB,
            ]
        for frequency_hz in () if signal.kind == procedure.REFLECTION else _nulls_hz(instruments, signal, poles, mask):
            near = instruments.measure(signal, np.array([frequency_hz]), boards)[:, 0]
            change = (near[1:] - near[0]) / moves
            along = np.exp(1j * np.angle(change[abs(change).argmax()]))
            steps.append(procedure.AlignmentStep("", frequency_hz, signal, procedure.NULL))
            slopes.append((change / along).real / 10 ** (procedure.NOISE_FLOOR_DB / 20))
    return Readings(steps, np.reshape(slopes, (len(steps), len(circuit.parts))), np.vstack(drifts))


def _test_frequencies(poles: Complexes, mask: Mask) -> Floats:
    ringing = poles[poles.imag > 0] / (2 * math.pi)
    around = abs(ringing)[:, None] + ringing.real[:, None] * _AROUND_A_POLE
    edges = [end for band in mask.passbands for end in (band.low_hz, band.high_hz)]
    found = np.concatenate([around.ravel(), edges, [mask.centre_hz]])
    return np.unique([_rounded(each) for each in found if mask.span_hz[0] <= each <= mask.span_hz[1]])


def _nulls_hz(instruments: Instruments, signal: procedure.Signal, poles: Complexes, mask: Mask) -> Iterator[float]:
    nominal, grid = instruments.circuit.values[None, :], pole_grid(poles, *mask.span_hz, _NULL_DENSITY)
    level = abs(instruments.measure(signal, grid, nominal)[0])
    for k in np.flatnonzero((level[1:-1] < level[:-2]) & (level[1:-1] < level[2:])) + 1:
        if mask.in_passband(grid[k : k + 1])[0]:
            continue
        low, high = grid[k - 1], grid[k + 1]
        for _ in range(_NULL_ZOOMS):
            closer = low + (high - low) * _ZOOM
            level_db = decibels(instruments.measure(signal, closer, nominal)[0])
            deepest = int(level_db[1:-1].argmin()) + 1
            low, high = closer[deepest - 1], closer[deepest + 1]
        if level_db[deepest] < decibels(level).max() - _NULL_DEPTH_DB:
            yield _rounded(closer[deepest])


def _rounded(frequency_hz: float) -> float:
    return float(f"{frequency_hz:.{_DIGITS}g}")


class Chooser:
    def __init__(self, circuit: Circuit, mask: Mask, spec: Spec) -> None:
        self.circuit, self.instruments = circuit, Instruments(circuit)
        self.readings = possible_readings(self.instruments, mask)
        self.stock = {kind: stock_values(spec, kind) for kind in {part.kind for part in circuit.parts}}
        self.reach = np.array([procedure.reach_of(part, self.stock[part.kind]) for part in circuit.parts])
        objective = Objective(Problem(circuit, mask, variables_of(circuit, dict.fromkeys("RLC"))))
        margins = np.maximum(objective.row_margins, _LEAST_MARGIN_DB)
        travel = np.diag(np.divide(1, self.reach, out=np.zeros_like(self.reach), where=self.reach > 0))
        by_margin = jacobian(objective.by_part.rows) / margins[:, None]
        self.effects = np.vstack([by_margin, travel, self.readings.drifts / _LINEAR_RANGE])
        """Margins × parts: how much of each a part uses up. A part's reach and the linear range are margins too."""

    def spreads(self, chosen: list[int]) -> Floats:
        """The standard deviation of each margin, as a share of it, with these parts set ideally."""
        basis = np.linalg.qr(self.effects[:, chosen])[0]
        left = self.effects - basis @ (basis.T @ self.effects)
        return np.asarray(np.sqrt(left**2 @ self.circuit.tolerances**2 / 3))

    def with_one_more(self, chosen: list[int]) -> list[int]:
        """The best part added, and then the oldest choices made again in the light of the later ones."""
        chosen = self._extended(chosen)
        for _ in range(min(len(chosen) - 1, _RECONSIDERED)):
            chosen = self._extended(chosen[1:])
        return chosen

    def _extended(self, chosen: list[int]) -> list[int]:
        def risk(k: int) -> float:
            handicap = _TRIMMER_HANDICAP if self.circuit.parts[k].kind == "C" else 1
            return handicap * float(np.linalg.norm(self.spreads([*chosen, k]), _RISK_POWER))

        return [*chosen, min((k for k in np.flatnonzero(self.reach).tolist() if k not in chosen), key=risk)]

    def steps_for(
        self, chosen: list[int], boards: Floats, rng: np.random.Generator, *, from_input: bool
    ) -> tuple[tuple[procedure.AlignmentStep, ...], Floats]:
        """A step for each part, block by block from the input or else the surest first; and the boards after them."""
        boards, left, steps = boards.copy(), sorted(chosen), []
        boards[:, left] *= 1 + _START_SPREAD * rng.uniform(-1, 1, (len(boards), len(left)))
        while left:
            first = min(self.circuit.parts[k].block for k in left)
            ready = [k for k in left if not from_input or self.circuit.parts[k].block == first]
            k, step, boards = self._next_step(ready, left, boards, rng)
            left.remove(k)
            steps.append(step)
        return tuple(steps), boards

    def _next_step(
        self, ready: list[int], left: list[int], boards: Floats, rng: np.random.Generator
    ) -> tuple[int, procedure.AlignmentStep, Floats]:
        """For one of the parts that are `ready`: the step that does least harm which the others `left` cannot undo."""
        inverse, nominal = np.linalg.pinv(self.effects[:, left]), self.circuit.values
        # Times a board's errors, this gives how far its part is from the ideal setting.
        offsets = dict(zip(left, inverse @ self.effects, strict=True))
        weights = dict(zip(left, 1 / np.sum(inverse**2, axis=1), strict=True))
        errors = np.log(boards / nominal)
        covariance, slopes = errors.T @ errors / len(boards), self.readings.slopes
        ranked = []
        for k in ready:
            own = np.where(abs(slopes[:, k]) > _NO_SLOPE, slopes[:, k], _NO_SLOPE)
            missed = offsets[k] - slopes / own[:, None]
            harm = weights[k] * (np.sum(missed @ covariance * missed, axis=1) + 1 / (3 * own**2))
            ranked += [(harm[reading], k, reading) for reading in np.argsort(harm)[: _SHORTLIST**2].tolist()]
        # Readings that differ only in frequency tend to fail alike, so the best stands for them all.
        shortlist: dict[object, tuple[int, procedure.AlignmentStep]] = {}
        for _, k, reading in sorted(ranked):
            step = replace(
                self.readings.steps[reading], ref=self.circuit.parts[k].ref, rises=bool(slopes[reading, k] > 0)
            )
            shortlist.setdefault((k, step.signal, step.quantity), (k, step))
        tried = []
        for k, step in list(shortlist.values())[:_SHORTLIST]:
            low, high = (np.full(len(boards), nominal[k] * (1 + sign * self.reach[k])) for sign in (-1, 1))
            after = adjusted(self.instruments, step, boards, low, high, rng)
            tried.append((weights[k] * np.mean((np.log(after / nominal) @ offsets[k]) ** 2), k, step, after))
        return min(tried, key=lambda each: each[0])[1:]
