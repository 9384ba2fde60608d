"""All that the linear solver can say of one circuit, short of Monte Carlo, in one bundle."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from synth.analysis import budget
from synth.analysis.edges import continuous_phase_deg
from synth.analysis.noise import Noise, noise_of
from synth.analysis.sensitivity import Sensitivity, sensitivity_at
from synth.analysis.stages import StageSensitivity, stage_sensitivities
from synth.analysis.sweep import check_builtin, smooth_grid
from synth.analysis.transient import StepResponse, step_response
from synth.arrays import Complexes, Flags, Floats, decibels
from synth.circuit.circuit import Circuit
from synth.circuit.conditions import at_temperature
from synth.mask.mask import Mask, Verdict
from synth.solver.accurate import Solver
from synth.solver.dynamics import TooStiffError
from synth.solver.fast import FastSolver
from synth.solver.poles import circuit_poles, is_stable, natural_frequency_hz, span_of_interest_hz
from synth.spec.keys import Spec
from synth.spec.units import HALF_POWER_DB

_EVEN_POINTS = 300
_MOST_STEP = 1e4
"""As a factor on the peak gain. A true step response stays under about twice the order; more is grown rounding."""


@dataclass(frozen=True)
class Drift:
    """The circuit at one end of the temperature range, with every part following its kind's coefficient."""

    temperature_c: float
    gain_shift_db: float
    """The largest change of gain in the passband."""
    verdict: Verdict | None

    @property
    def meets_spec(self) -> bool | None:
        return self.verdict.meets_spec if self.verdict else None

    @property
    def margins_db(self) -> dict[str, float]:
        checks = self.verdict.checks if self.verdict else ()
        return {check.label: check.margin for check in checks if check.requirement.unit == "dB"}

    def as_json(self) -> dict[str, Any]:
        figures: dict[str, Any] = {"temperature_c": self.temperature_c, "gain_shift_db": self.gain_shift_db}
        if self.verdict:
            figures |= {"meets_spec": self.meets_spec, "margins_db": self.margins_db}
        return figures


@dataclass(frozen=True)
class Study:
    """Every curve but the step response is on `frequencies_hz`."""

    circuit: Circuit
    frequencies_hz: Floats
    passing: Flags
    """The mask's passbands; without a mask, where the gain is within 3 dB of its peak."""
    gain_db: Floats
    phase_deg: Floats
    """Unwrapped."""
    delay_s: Floats
    input_ohm: Complexes
    return_loss_db: Floats | None
    """None for a source of 0 Ω."""
    poles: Complexes
    stable: bool
    stages: tuple[StageSensitivity, ...]
    budgets: tuple[budget.MarginBudget, ...]
    """Empty without a mask."""
    ranking: tuple[budget.PartRank, ...]
    """Without a mask, by the change of passband gain that each part's tolerance makes."""
    drift: tuple[Drift, ...]
    noise: Noise
    step: StepResponse | None
    """None for an unstable circuit, and for one whose response in time cannot be worked out."""

    @cached_property
    def sensitivity(self) -> Sensitivity:
        """Found when it is asked for: no report needs it, and for a large circuit it takes as long as all the rest."""
        return sensitivity_at(self.circuit, self.frequencies_hz)

    def as_json(self) -> dict[str, Any]:
        """The figures, without the curves. Those of delay, impedance and return loss are for the passband."""
        peak = int(self.gain_db.argmax())
        delay, ohm, losses = self.delay_s[self.passing], abs(self.input_ohm[self.passing]), self.return_loss_db
        return {
            "span_hz": self.frequencies_hz[[0, -1]].tolist(),
            "peak": {"frequency": float(self.frequencies_hz[peak]), "gain_db": float(self.gain_db[peak])},
            "stable": self.stable,
            "poles": [[pole.real, pole.imag] for pole in self.poles.tolist()],
            "delay_s": {"least": float(delay.min()), "most": float(delay.max())},
            "input_ohm": {"least": float(ohm.min()), "most": float(ohm.max())},
            "return_loss_db": None if losses is None else float(losses[self.passing].min()),
            "stages": [asdict(stage) for stage in self.stages],
            **budget.margins_as_json(self.budgets),
            "ranking": [asdict(rank) for rank in self.ranking],
            "drift": [drift.as_json() for drift in self.drift],
            "noise": {
                "rms_v": self.noise.rms_v,
                "peak_v_per_root_hz": float(self.noise.density.max()),
                "shares": self.noise.shares,
            },
            "step": self.step.as_json() if self.step else None,
        }


def study_circuit(circuit: Circuit, mask: Mask | None = None, spec: Spec | None = None) -> Study:
    """Tolerances are the parts' own. The spec gives the temperature range and the coefficients."""
    span_hz = mask.span_hz if mask else span_of_interest_hz(circuit)
    near_hz = mask.centre_hz if mask else natural_frequency_hz(circuit)
    poles, stable = circuit_poles(circuit, near_hz), is_stable(circuit, near_hz)
    frequencies = smooth_grid(poles, span_hz, mask, _EVEN_POINTS)
    solver = Solver(circuit, span_hz)
    solution = solver.at(frequencies)
    gain_db, delay_s = decibels(solution.gain), solution.delay
    passing = mask.in_passband(frequencies) if mask else gain_db >= gain_db.max() - HALF_POWER_DB
    budgets = budget.margin_budgets(circuit, mask) if mask and circuit.parts else ()
    ranking: tuple[budget.PartRank, ...] = ()
    if mask and budgets:
        ranking = budget.rank_parts(circuit, mask, budgets)
    elif circuit.parts:
        at_limits = FastSolver(circuit, frequencies[passing]).solve(budget.values_at_limits(circuit))
        ranking = budget.rank_by_gain(circuit, at_limits.gains[0])
    return Study(
        circuit=circuit,
        frequencies_hz=frequencies,
        passing=passing,
        gain_db=gain_db,
        phase_deg=continuous_phase_deg(frequencies, np.angle(solution.gain), delay_s),
        delay_s=delay_s,
        input_ohm=solution.response.input_ohm,
        return_loss_db=-decibels(solution.reflection) if circuit.source_ohm else None,
        poles=poles,
        stable=stable,
        stages=stage_sensitivities(circuit, near_hz),
        budgets=budgets,
        ranking=ranking,
        drift=_drift(solver, frequencies[passing], gain_db[passing], mask, spec) if spec else (),
        noise=noise_of(solution),
        step=_step(circuit, float(abs(solution.gain).max())) if stable else None,
    )


def _step(circuit: Circuit, peak_gain: float) -> StepResponse | None:
    try:
        step = step_response(circuit)
    except TooStiffError:
        return None
    return step if abs(step.peak) < _MOST_STEP * max(1.0, peak_gain) else None


def _drift(solver: Solver, passing_hz: Floats, gain_db: Floats, mask: Mask | None, spec: Spec) -> tuple[Drift, ...]:
    drifts = []
    for temperature_c in spec.temperature:
        drifted = at_temperature(spec, temperature_c, solver.circuit).applied_to(solver.circuit)
        shifts = decibels(solver.at(passing_hz, drifted.values).gain) - gain_db
        verdict = check_builtin(drifted, mask) if mask else None
        drifts.append(Drift(temperature_c, float(shifts[abs(shifts).argmax()]), verdict))
    return tuple(drifts)
