"""The final check: the written netlist, run in ngspice and judged against the mask."""

from dataclasses import dataclass, replace

import numpy as np

from synth.analysis.sweep import critical_frequencies, merged, sweep_mask
from synth.analysis.transient import peak_trace, settled_step
from synth.circuit.circuit import Circuit
from synth.errors import SurroundingsError
from synth.mask.curves import Gain, Probe, Sweep
from synth.mask.mask import Check, Mask, Verdict, judge
from synth.mask.quantities import Overshoot
from synth.mask.requirement import Requirement
from synth.solver.poles import is_stable
from synth.spice.engine import SAVE, Engine, SimulationError, find_engine
from synth.spice.figures import Segment, frequencies_of, mask_segments
from synth.spice.maker import MakerModel
from synth.spice.simulate import is_passive_with_lines, runs_away, simulate_overshoot, simulate_probe
from synth.spice.writer import DIALECTS, Bench, refuse_faults

_DISAGREEMENT = 10
"""Times a requirement's slack: more than two sound solvers differ by."""
_DISAGREEMENT_SHARE = 0.005
_BLIND_POINTS = 301
"""A segment's points where no poles are known to tell where to look."""


@dataclass(frozen=True)
class Checked:
    verdict: Verdict
    checked_with: str
    warnings: tuple[str, ...] = ()


def check(
    circuit: Circuit, mask: Mask, *, engine: str | None = None, title: str = "filter", maker: MakerModel | None = None
) -> Checked:
    """Judge the circuit with the named engine, or with the first that is there."""
    refuse_faults(circuit)
    runner, bench = find_engine(engine), Bench(circuit, title, maker)
    own_sweep = sweep_mask(circuit, mask)
    own = judge(mask, own_sweep, stable=is_stable(circuit, mask.centre_hz))
    if runner is None:
        if not bench.is_linear and engine is None:
            raise SurroundingsError("opamp_model: only ngspice can run it, and ngspice is missing; install it")
        unused = "" if bench.is_linear else " The maker's model was not used."
        warning = f"ngspice did not check this circuit: the verdict is that of synth's built-in solver alone.{unused}"
        return Checked(own, "builtin", (warning,))
    if not bench.is_linear:
        return _check_with_maker(runner, bench, mask, own)
    grid = np.union1d(frequencies_of(mask_segments(mask)), critical_frequencies(mask, own_sweep))
    sweep, checked_with = simulate_probe(runner, bench, mask.probe(grid))
    verdict = judge(mask, sweep | _confirmed_peaks(runner, bench, mask, own_sweep), stable=own.stable)
    warnings = tuple(
        f"ngspice and the built-in solver disagree on the {theirs.label}: {_figure(theirs)} against "
        f"{_figure(ours)}. The spec counts as met only if both say so."
        for theirs, ours in zip(verdict.checks, own.checks, strict=True)
        if abs(theirs.measured - ours.measured) > _disagreement(ours.requirement)
    )
    is_doubted = verdict.meets_spec and not own.meets_spec
    return Checked(own if is_doubted else verdict, checked_with, warnings)


def _confirmed_peaks(engine: Engine, bench: Bench, mask: Mask, own: Sweep) -> Sweep:
    """A transient has an error of its own, so the exact overshoot stands wherever ngspice bears it out."""
    peaks: Sweep = {}
    for each in mask.of(Overshoot):
        peaks[each.curve] = exact = own[each.curve]
        if settled_step(bench.circuit, each.output):
            theirs = peak_trace(simulate_overshoot(engine, bench, each))
            if abs(theirs.values[0] - exact.values[0]) > _DISAGREEMENT * each.slack:
                peaks[each.curve] = theirs
    return peaks


def check_nonlinear(engine: Engine, bench: Bench, mask: Mask) -> Checked:
    """Judge a netlist that only ngspice can simulate. One whose stability cannot be shown does not meet the spec."""
    verdict, checked_with = _search(engine, bench, mask)
    if is_passive_with_lines(bench):
        return Checked(verdict, checked_with, ())
    try:
        stable = not runs_away(engine, bench, mask.centre_hz, verdict.peak_db)
        warning = (
            "The netlist is nonlinear: its response is for small signals, and its stability rests on a transient, "
            "which cannot see swapped inputs on a nonlinear amplifier that has no bandwidth limit."
        )
    except SimulationError as error:
        stable, warning = (
            False,
            f"The circuit is not known to be stable, since the transient that tests it failed. {error}",
        )
    return Checked(replace(verdict, stable=stable), checked_with, (warning,))


def _check_with_maker(engine: Engine, bench: Bench, mask: Mask, own: Verdict) -> Checked:
    verdict, checked_with = _search(engine, bench, mask)
    stable = own.stable
    warnings = ["The maker's model hides its poles, so stability rests on synth's own model and on a transient."]
    try:
        if stable and runs_away(engine, bench, mask.centre_hz, verdict.peak_db):
            stable = False
            warnings = [
                "With the maker's model the circuit oscillates or latches. Check opamp_pins against the model; "
                "if they are right, this op-amp cannot hold the circuit's Q or drive its load."
            ]
    except SimulationError as error:
        warnings = [f"Stability rests on synth's own model alone, since the maker's failed in a transient. {error}"]
    if own.meets_spec and not verdict.meets_spec:
        warnings.append(
            "The spec is met with synth's own op-amp model, and missed with the maker's model. "
            "Check opamp_pins and opamp_supply, and any opamp_gbw or opamp_rout that the spec states."
        )
    if _needs_dialects(engine, bench, mask.centre_hz):
        warnings.append(f"The maker's model is not in ngspice's own dialect: run ngspice -D {DIALECTS} filter.cir")
    return Checked(replace(verdict, stable=stable), checked_with, tuple(warnings))


def _needs_dialects(engine: Engine, bench: Bench, frequency_hz: float) -> bool:
    """No netlist can choose its own dialect, so the user must be told where the bench fails or differs without."""
    script = [f"ac {Segment(frequency_hz, frequency_hz).arguments}", f"{SAVE} v(out)"]
    try:
        plain, meant = (engine.run(bench.text(), script, dialects=each).table(3, 1) for each in (False, True))
    except SimulationError:
        return True
    return not np.allclose(plain, meant, atol=1e-6)


def _search(engine: Engine, bench: Bench, mask: Mask) -> tuple[Verdict, str]:
    """A dense sweep, then a closer one around each point that sets a margin."""
    grid = frequencies_of(mask_segments(mask, _BLIND_POINTS))
    sweep, checked_with = simulate_probe(engine, bench, mask.probe(grid))
    rough, gain = judge(mask, sweep, stable=True), sweep[Gain()]
    peak_hz = gain.points[np.argmin(abs(gain.values - rough.peak_db))]
    places = np.searchsorted(grid, [*(each.at_hz for each in rough.checks), peak_hz])
    around = [Segment(grid[max(k - 1, 0)], grid[min(k + 1, len(grid) - 1)], _BLIND_POINTS) for k in places]
    closer = {curve: at for curve, at in mask.points_among(frequencies_of(around)).items() if at.size}
    sweep = merged(sweep, simulate_probe(engine, bench, Probe(closer))[0])
    sweep |= {each.curve: peak_trace(simulate_overshoot(engine, bench, each)) for each in mask.of(Overshoot)}
    return judge(mask, sweep, stable=True), checked_with


def _disagreement(requirement: Requirement) -> float:
    """More than two sound solvers differ by. A delay is a small difference of phases, which magnifies rounding."""
    return _DISAGREEMENT * requirement.slack if requirement.unit == "dB" else _DISAGREEMENT_SHARE * requirement.limit


def _figure(check: Check) -> str:
    unit = check.requirement.unit
    return f"{check.measured:.4f} dB" if unit == "dB" else f"{check.measured:.6g} {unit}"
