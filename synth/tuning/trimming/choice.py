"""Which parts to adjust, and by which readings.

A linear model gives each margin's change with each part. Set ideally, the adjustable parts would cancel what they
can of the others' errors, by least squares. A good step is one that leaves its part near that ideal setting.
"""

from dataclasses import replace

import numpy as np

from synth.arrays import Floats
from synth.circuit.circuit import Circuit
from synth.inputs.stock import stock_values
from synth.mask.mask import Mask
from synth.spec.keys import Spec
from synth.tuning.least_squares import jacobian
from synth.tuning.objective import Objective
from synth.tuning.problem import Problem
from synth.tuning.trimming.alignment import Instruments, adjusted
from synth.tuning.trimming.hardware import reach_of
from synth.tuning.trimming.procedure import AlignmentStep
from synth.tuning.trimming.readings import possible_readings
from synth.tuning.variables import variables_of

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


class Chooser:
    def __init__(self, circuit: Circuit, mask: Mask, spec: Spec) -> None:
        self.circuit, self.instruments = circuit, Instruments(circuit)
        self.readings = possible_readings(self.instruments, mask)
        self.stock = {kind: stock_values(spec, kind) for kind in {part.kind for part in circuit.parts}}
        self.reach = np.array([reach_of(part, self.stock[part.kind]) for part in circuit.parts])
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
    ) -> tuple[tuple[AlignmentStep, ...], Floats]:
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
    ) -> tuple[int, AlignmentStep, Floats]:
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
        shortlist: dict[object, tuple[int, AlignmentStep]] = {}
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
