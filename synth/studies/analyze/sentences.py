"""The warnings about a finished analysis."""

import math
from collections.abc import Iterable

import numpy as np

from synth.circuit.circuit import Circuit
from synth.solver.dynamics import TOO_STIFF
from synth.solver.poles import REAL_RADIANS, growing_poles, natural_frequency_hz, with_finite_bandwidth
from synth.spec.units import format_hz
from synth.studies.analyze.result import Analysis, Curves
from synth.studies.analyze.setup import Setup

_DEAD_DB = -200.0
"""A gain that never rises above this is rounding."""
_RISING_DB = 0.5
"""Over a sweep's last octave. A first-order passband rises by less from a third of its cutoff on."""


def warnings_about(setup: Setup, result: Analysis, asked_for_samples: bool) -> Iterable[str]:
    bench, spec, estimate = setup.bench, setup.spec, result.yield_estimate
    if result.curves.gain_db.max() < _DEAD_DB:
        yield f"No signal reaches the node {bench.circuit.output.plus}. Check the wiring, --input and --output."
    elif bench.nonlinear and setup.mask is None and (end_hz := _rising_end_hz(result.curves)):
        yield (
            f"The gain still rises at {format_hz(end_hz)}, where the sweep ends, so the true peak and cutoff may lie "
            "beyond it. An .ac line sets the range."
        )
    if result.study and not result.study.stable:
        yield _instability(_oscillation_hz(bench.circuit, setup.mask.centre_hz if setup.mask else None))
    elif result.study and not result.step:
        yield f"There is no step response: {TOO_STIFF}."
    if setup.mask is None and asked_for_samples and spec.samples:
        yield "No yield was estimated, since there is no spec to meet. Give one with --spec."
    if setup.mask and not bench.circuit.parts:
        yield "No yield was estimated, since the netlist has no parts to vary."
    if result.models_fitted:
        if not bench.nonlinear:
            yield "Noise and the stages' figures are those of synth's own op-amp model."
        elif spec.temperature:
            yield "Drift is not worked out for a nonlinear netlist."
    elif bench.nonlinear:
        left_out = (
            "Noise, drift and the step response" if setup.mask else "Stability, noise, drift and the step response"
        )
        yield f"{left_out} are not worked out for a nonlinear netlist."
        if setup.mask and bench.circuit.parts:
            yield (
                "ngspice simulated each change of a part. It does so with --engine, and where no small-signal fit of "
                "the models holds, as when a part moves the bias."
            )
    elif not bench.is_linear and result.checked_with != "builtin":
        yield "Ranking, bounds, noise and drift, and without --engine the yield, are those of synth's own op-amp model."
    if setup.mask and spec.target_yield and not estimate:
        yield "No samples were drawn, so target_yield was not judged."


def _instability(at_hz: float | None) -> str:
    if at_hz is None:
        return (
            "The circuit is unstable: a real pole on the right makes it latch at a rail, so it will not show this "
            "response. Look for an op-amp with its inputs swapped, or for other positive feedback."
        )
    return (
        f"The circuit is unstable: it oscillates at {format_hz(at_hz)}, so it will not show this response. "
        "Look at the stage or loop that resonates there: its Q, its gain and its op-amp's bandwidth."
    )


def _rising_end_hz(curves: Curves) -> float | None:
    """The end of the sweep at which the gain is highest, if it has not levelled off there."""
    frequencies, top = curves.frequencies_hz, int(curves.gain_db.argmax())
    if 0 < top < len(frequencies) - 1:
        return None
    octave_in_db = np.interp(frequencies[top] * (0.5 if top else 2), frequencies, curves.gain_db)
    return float(frequencies[top]) if curves.gain_db[top] - octave_in_db > _RISING_DB else None


def _oscillation_hz(circuit: Circuit, near_hz: float | None) -> float | None:
    """The frequency of an unstable circuit's fastest growing pair of poles. None where it latches instead.

    It latches if a real pole lies on the right, or if no pole does: the loop at fault then has no lag.
    """
    near_hz = near_hz or natural_frequency_hz(circuit)
    growing = growing_poles(with_finite_bandwidth(circuit, near_hz), near_hz)
    if not growing.size or any(abs(growing.imag) < REAL_RADIANS * growing.real):
        return None
    return float(abs(growing[growing.real.argmax()].imag) / (2 * math.pi))
