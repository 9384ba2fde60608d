"""The built board as a circuit, with its losses and strays as parts, and its fit to a measurement."""

import math
from dataclasses import dataclass, replace

import numpy as np

from synth.arrays import Complexes, Floats
from synth.circuit.circuit import GROUND, Circuit, Element, Part
from synth.circuit.models import PartModel
from synth.inputs.measurement import Measurement
from synth.solver.fast import FastSolver

PARASITICS = ("series loss", "core loss", "node stray", "winding stray", "lead", "op-amp lag")
"""Each has one unknown, which scales it throughout the board."""

# Where the fit starts. It is free to move each by a decade or so.
_USUAL_Q = 100.0
_CORE_SHARE = 0.1
_STRAY_F = 0.2e-12
_WINDING_F = 0.05e-12
_LEAD_H = 0.1e-9
_GBW_RATIO = 1000.0
_LEADS_MATTER_HZ = 1e6
_IDEAL = PartModel()
LEVEL, LINE_IN, LINE_BOTH, FLOOR = range(-4, 0)
"""The instrument's unknowns come last. The lines are in radians at the passband's edge, and the others logarithms."""
BROKEN = math.log(1e5)
"""A part this far from its value is an open or a short."""

_MOST_POINTS = 300
_STEPS = 25
_PARASITIC_SPREAD = 1.5
_LEVEL_SPREAD = 0.02
"""0.17 dB: a cable's loss, or two probes' mismatch."""
_LINE_SPREAD = 10.0
_FREE_SPREAD = 10.0
_USUAL_FLOOR, _HIGHEST_FLOOR = 1e-4, 0.02
"""Of the peak, for data with no phase, in which noise adds to the gain."""
_SYSTEMATIC, _INDEPENDENT_POINTS = 0.003, 25
"""An instrument's error that does not average out: this share of the level, as if at so many points."""
_EXPLAINED = 0.02
"""A fit explains the data if it is within the noise and this share of the level."""
_SILENT, _FAINT = 0.08, 0.05
"""A gain that stays under -26 dB, and jumps by this share of its peak from point to point, is all noise."""
_TRIED = np.log([1.05, 1.12, 1.2, 1.35, 1.5, 1.8, 2.2, 3, 5, 10, 100, 1e5])


class Board:
    """Its unknowns are logarithms: of each part over its listed value, then of each parasitic over its usual size."""

    def __init__(self, design: Circuit, centre_hz: float) -> None:
        self.design, self.centre_hz, self.count = design, centre_hz, len(design.parts)
        self._added: list[tuple[Part, str, int | None]] = []
        self._elements: list[Element] = []
        parts = [self._with_parasitics(k, part) for k, part in enumerate(design.parts)]
        for node in design.nodes:
            self._add("C", _STRAY_F, (node, GROUND), "node stray")
        opamps = tuple(
            replace(each, nodes=(each.nodes[0], self._lag(each.ref, each.nodes[1], each.output_pair), *each.nodes[2:]))
            for each in design.opamps
        )
        parts += [part for part, _, _ in self._added]
        self.circuit = replace(design, parts=tuple(parts), opamps=opamps, elements=(*design.elements, *self._elements))
        self.size = self.count + len(PARASITICS)
        self._listed = self.circuit.values
        self._powers = np.zeros((self.size, len(parts)))
        self._powers[: self.count, : self.count] = np.eye(self.count)
        for column, (_, name, follows) in enumerate(self._added, self.count):
            self._powers[self.count + PARASITICS.index(name), column] = -1 if name == "core loss" else 1
            if follows is not None:
                self._powers[follows, column] = 1

    def values(self, unknowns: Floats) -> Floats:
        return np.asarray(self._listed * np.exp(unknowns[..., : self.size] @ self._powers))

    def built(self, unknowns: Floats) -> Circuit:
        return self.circuit.with_values(self.values(unknowns))

    def figures(self, unknowns: Floats) -> dict[str, float]:
        """The coils' mean Q at the passband's edge, and the capacitance at each node beyond the design's own."""
        scale = dict(zip(PARASITICS, np.exp(unknowns[self.count : self.size]).tolist(), strict=True))
        found = {"stray_f": _STRAY_F * scale["node stray"]}
        if coils := [self._q(part) for part in self.design.parts if part.kind == "L"]:
            found["inductor_q"] = float(np.mean(coils)) / (scale["series loss"] + _CORE_SHARE * scale["core loss"])
        return found

    def _q(self, coil: Part) -> float:
        model = self.design.model_of(coil)
        return model.q * self.centre_hz / model.q_hz if model.q else _USUAL_Q

    def _add(self, kind: str, value: float, nodes: tuple[str, str], name: str, follows: int | None = None) -> None:
        part = Part(f"{kind}#{len(self._added)}", kind, value, nodes, model=_IDEAL)
        self._added.append((part, name, follows))

    def _with_parasitics(self, k: int, part: Part) -> Part:
        (first, second), inner, model = part.nodes, f"{part.ref}#", self.design.model_of(part)
        if part.kind == "L":
            reactance, q = math.tau * self.centre_hz * part.value, self._q(part)
            self._add("R", reactance / q, (inner, second), "series loss", k)
            self._add("R", reactance * q / _CORE_SHARE, part.nodes, "core loss", k)
            self._add("C", model.winding_f("L", part.value) or _WINDING_F, part.nodes, "winding stray")
            return replace(part, nodes=(first, inner), model=_IDEAL, product=None)
        if part.kind == "C" and self.centre_hz > _LEADS_MATTER_HZ and not model.srf_hz:
            self._add("L", _LEAD_H, (inner, second), "lead")
            return replace(part, nodes=(first, inner))
        return part

    def _lag(self, ref: str, minus: str, output: tuple[str, str]) -> str:
        """A finite gain-bandwidth adds s·v_out / (2π·GBW) to the inverting input. Returns the node that has the sum."""
        slope, summed = f"{ref}#slope", f"{ref}#minus"
        gbw_hz = max(_GBW_RATIO * self.centre_hz, 10 * (self.design.models.opamp.gbw_hz or 0.0))
        self._add("L", 1 / (math.tau * gbw_hz), (slope, GROUND), "op-amp lag")
        self._elements.append(Element(f"G#{ref}", "G", 1.0, (GROUND, slope, *output)))
        self._elements.append(Element(f"E#{ref}", "E", 1.0, (summed, minus, slope, GROUND)))
        return summed


@dataclass(frozen=True)
class Fit:
    free: tuple[int, ...]
    """The unknowns that no tolerance holds."""
    unknowns: Floats
    cost: float
    """χ² of the data and the prior."""


def tolerances_of(circuit: Circuit) -> Floats:
    """As fractions. A part with none stated is still not exact."""
    return np.array([part.tolerance / 100 or (1e-6 if part.kind == "X" else 0.005) for part in circuit.parts])


class Fitter:
    def __init__(self, board: Board, measured: Measurement) -> None:
        self.board, self.measured = board, measured
        self.circuit, self.to_s21 = board.circuit, 1.0
        if measured.reference_ohm:
            first, second = measured.reference_ohm
            outputs = (replace(self.circuit.output, ohm=second), *self.circuit.outputs[1:])
            self.circuit = replace(self.circuit.with_source(first), outputs=outputs)
            self.to_s21 = 2 * math.sqrt(first / second) / self.circuit.drive
        kept = slice(None, None, math.ceil(len(measured.gain) / _MOST_POINTS))
        self.hz, self.gain = measured.frequencies_hz[kept], measured.gain[kept]
        self.reflection = None if measured.reflection is None else measured.reflection[kept]
        self.solver = self.solver_at(self.hz)
        self.peak = float(abs(self.gain).max())
        # A tolerance is taken for two standard deviations.
        parts, parasitics = tolerances_of(board.design) / 2, [_PARASITIC_SPREAD] * len(PARASITICS)
        self.spreads = np.array([*parts, *parasitics, _LEVEL_SPREAD, _LINE_SPREAD, _LINE_SPREAD, 2.0])
        self.start = np.zeros(len(self.spreads))
        self.floor_noise, self.share_noise, self.reflection_noise = 2e-3 * self.peak, 0.03, 0.03
        self.is_silent = bool(np.median(abs(np.diff(abs(self.gain)))) > _SILENT * self.peak) and self.peak < _FAINT
        if self.is_silent:
            self.floor_noise = self.peak / 2

    def solver_at(self, hz: Floats) -> FastSolver:
        return FastSolver(self.circuit, hz, reads_input=self.reflection is not None)

    def noise(self, level: Floats, share: float = 0.0) -> Floats:
        """The standard deviation of a measured gain of this size, with a further share of it."""
        return np.asarray(np.hypot(self.floor_noise, math.hypot(self.share_noise, share) * level))

    def floor(self, unknowns: Floats) -> Floats:
        return np.asarray(self.peak * np.minimum(_USUAL_FLOOR * np.exp(unknowns[..., FLOOR]), _HIGHEST_FLOOR))

    def predict(self, sets: Floats, solver: FastSolver | None = None) -> tuple[Complexes, Complexes | None]:
        """What the instrument would read as the gain and as S11: sets × frequencies."""
        solver = solver or self.solver
        response = solver.solve(self.board.values(sets))
        turn = -1j * solver.frequencies_hz / self.board.centre_hz
        gain = np.nan_to_num(response.gains[0]) * self.to_s21 * np.exp(sets[:, [LEVEL]] + turn * sets[:, [LINE_BOTH]])
        if not self.measured.has_phase:
            gain = np.hypot(abs(gain), self.floor(sets)[:, None]) + 0j
        if self.reflection is None:
            return gain, None
        return gain, np.nan_to_num(response.reflection) * np.exp(2 * turn * sets[:, [LINE_IN]])

    def _errors(self, sets: Floats, share: float) -> Floats:
        gain, reflection = self.predict(sets)
        errors = (gain - self.gain) / self.noise(abs(self.gain), share)
        columns = [errors.real, errors.imag] if self.measured.has_phase else [errors.real]
        if reflection is not None and self.reflection is not None:
            errors = (reflection - self.reflection) / math.hypot(self.reflection_noise, share)
            columns += [errors.real, errors.imag]
        return np.hstack(columns)

    def residuals(self, sets: Floats, free: tuple[int, ...]) -> Floats:
        spreads = self.spreads.copy()
        spreads[list(free)] = _FREE_SPREAD
        share = _SYSTEMATIC * math.sqrt(max(1.0, len(self.hz) / _INDEPENDENT_POINTS))
        return np.hstack([self._errors(sets, share), sets / spreads])

    def misfit(self, fit: Fit) -> float:
        """Above 1, the fit does not explain the data."""
        return float(np.sqrt(np.mean(self._errors(fit.unknowns[None], _EXPLAINED) ** 2)) / 1.3)

    def refine(self, start: Floats, free: tuple[int, ...]) -> Fit:
        from scipy.optimize import least_squares

        units = np.minimum(self.spreads, 1.0)
        steps = 1e-3 * np.minimum(units, 0.01)
        limit = np.full(len(start), BROKEN + 1)
        limit[[LINE_IN, LINE_BOTH]] = np.inf

        def residuals(unknowns: Floats) -> Floats:
            return np.asarray(self.residuals(unknowns.clip(-limit, limit)[None], free)[0])

        def jacobian(unknowns: Floats) -> Floats:
            rows = self.residuals(unknowns.clip(-limit, limit) + np.vstack([0 * steps, np.diag(steps)]), free)
            return np.asarray((rows[1:] - rows[0]).T / steps)

        found = least_squares(residuals, start, jacobian, method="lm", x_scale=units, ftol=1e-3, max_nfev=_STEPS)
        return Fit(free, found.x.clip(-limit, limit), 2 * float(found.cost))

    def suppose(self, start: Floats, free: tuple[int, ...]) -> Fit:
        """The best fit with these unknowns free. The last is scanned from an open to a short first."""
        sets = np.tile(start, (2 * len(_TRIED) + 1, 1))
        if free:
            is_crystal = free[-1] >= 0 and self.board.design.parts[free[-1]].kind == "X"
            tried = np.geomspace(1e-5, 1e-2, len(_TRIED)) if is_crystal else _TRIED
            sets[1:, free[-1]] = [*tried, *-tried]
        sets = np.vstack([sets, self._with_lines(sets)])
        return self.refine(sets[(self.residuals(sets, free) ** 2).sum(axis=1).argmin()], free)

    def _with_lines(self, sets: Floats) -> Floats:
        """With the lines that the slope of the leftover phase suggests, however often it wraps."""
        sets, steps = sets.copy(), np.diff(self.hz) / self.board.centre_hz
        pairs = zip(self.predict(sets), (self.gain, self.reflection), (LINE_BOTH, LINE_IN), (1, 2), strict=True)
        for model, read, line, passes in pairs:
            if model is not None and read is not None:
                left = read * model.conj()
                turns = left[:, 1:] * left[:, :-1].conj()
                sets[:, line] -= (abs(turns) * np.angle(turns)).sum(axis=1) / (abs(turns) @ steps + 1e-300) / passes
        return sets

    def learn_noise(self, fit: Fit) -> None:
        """From the scatter between neighbouring residuals, which a smooth misfit hardly raises."""

        def scatter(errors: Complexes) -> Floats:
            """Its median is the standard deviation, for real noise and for each half of a complex one."""
            bends = np.diff(errors, 2) / math.sqrt(6)
            return np.asarray(abs(bends) / (1.177 if bends.imag.any() else 0.6745))

        gain, reflection = self.predict(fit.unknowns[None])
        levels, bends = abs(self.gain[1:-1]), scatter(gain[0] - self.gain)
        order, quarter = np.argsort(levels), max(3, len(levels) // 4)
        low, high = order[:quarter], order[-quarter:]
        if not self.is_silent:
            self.floor_noise = max(float(np.median(bends[low])), 1e-5 * self.peak)
        excess = max(float(np.median(bends[high])) ** 2 - self.floor_noise**2, 0.0)
        # Scatter beyond this is the misfit of a coarse sweep, and no noise.
        self.share_noise = min(math.sqrt(excess) / max(float(np.median(levels[high])), self.floor_noise), 0.05)
        if reflection is not None and self.reflection is not None:
            self.reflection_noise = float(np.median(scatter(reflection[0] - self.reflection)))
