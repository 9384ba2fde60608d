"""Responses in time: to a step, an impulse, a sum of tones or a sampled signal.

The input is the voltage that the load would see through a wire, so a filter without loss settles at 1.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from synth.arrays import Complexes, Floats, Integers
from synth.circuit.circuit import Circuit
from synth.circuit.rewiring import seen_at
from synth.errors import InputError
from synth.mask.curves import Probe, Sweep, Trace
from synth.mask.mask import Mask
from synth.mask.quantities import Overshoot
from synth.mask.requirement import Requirement
from synth.solver.accurate import solve
from synth.solver.dynamics import LEVEL, SLOPE, Matrix, System, circuit_system, require_stable, transfer_system
from synth.solver.network import KEPT
from synth.solver.poles import natural_frequency_hz

SETTLED_WITHIN = 0.01
"""As a share of the final value, or of the peak for a filter that blocks DC."""

_TURN = 0.1
"""Radians that the fastest living pole turns between two points."""
_LIFETIMES = 18
_LEAST_DAMPING = 1e-6
_STRETCH = 16384
"""The most points at one spacing. Ringing that outlasts them is sampled more thinly, each point still exact."""
_WIDENING = 4
_BLOCKS_DC = 0.2
"""A final value below this share of the peak is a stopband's leakage, and no level to overshoot."""
_SHOWN_BUCKETS = 500
UNSETTLED_PERCENT = 100.0
"""The overshoot of a response with no final value: it is unstable, rings for ever, or blocks DC. No limit allows it."""


@dataclass(frozen=True)
class StepResponse:
    """The response to a unit step at t = 0, from just after it until it has settled."""

    times_s: Floats
    step: Floats
    impulse: Floats
    """In 1/s. An impulse of the weight step[0] also goes straight through at t = 0."""
    final: float
    peak: float
    """The value furthest from zero."""
    peak_s: float
    overshoot_percent: float | None
    rise_s: float | None
    """From 10% to 90%. This and the overshoot are None for a filter that blocks DC or never settles."""
    settling_s: float | None
    """None if it never settles."""

    def as_json(self) -> dict[str, float | None]:
        figures = ("final", "peak", "peak_s", "overshoot_percent", "rise_s", "settling_s")
        return {name: getattr(self, name) for name in figures}


@dataclass(frozen=True)
class Tone:
    """amplitude · sin(2π·frequency·t + phase)."""

    frequency_hz: float
    amplitude: float = 1.0
    phase_deg: float = 0.0


def step_response(circuit: Circuit) -> StepResponse:
    near_hz = natural_frequency_hz(circuit)
    return _measure(*_trace(circuit_system(circuit, near_hz), 2 * math.pi * near_hz))


def transfer_step_response(zeros: ArrayLike, poles: ArrayLike, log_gain: float) -> StepResponse:
    """Of H(s) = exp(log_gain) · Π(s - zero) / Π(s - pole), with the roots in rad/s."""
    system = transfer_system(np.asarray(zeros, dtype=complex), np.asarray(poles, dtype=complex), log_gain)
    return _measure(*_trace(system, abs(system.poles).max()))


def tone_response(circuit: Circuit, tones: Sequence[Tone], times_s: ArrayLike) -> Floats:
    """The output once the tones have been on for ever. `signal_response` also shows how it starts."""
    table = np.array([(tone.frequency_hz, tone.amplitude, tone.phase_deg) for tone in tones], dtype=float)
    times = np.asarray(times_s, dtype=float)
    require_stable(circuit, natural_frequency_hz(circuit))
    frequencies, amplitudes, phases_deg = table.T
    phasors = solve(circuit, frequencies).gain * amplitudes * np.exp(1j * np.radians(phases_deg))
    output = np.zeros_like(times)
    for frequency, phasor in zip(frequencies, phasors, strict=True):
        output += abs(phasor) * np.sin(2 * math.pi * frequency * times + np.angle(phasor))
    return output


def signal_response(circuit: Circuit, signal: ArrayLike, rate_hz: float) -> Floats:
    """The output at each sample of a signal that is zero before its first, and runs straight from each to the next."""
    levels = np.asarray(signal, dtype=float)
    system, seconds = circuit_system(circuit, natural_frequency_hz(circuit)), 1 / rate_hz
    sizes = abs(system.poles)
    advance = system.advance(seconds, sizes[_lifetimes(system.poles) > seconds / 8].max(initial=0))
    # The signal is a step, and then a sum of ramps that each last for one sample.
    stored = np.zeros((len(advance), 2))
    stored[LEVEL, 0], stored[SLOPE, 1] = 1, rate_hz
    first = advance @ stored
    first[SLOPE] = 0
    later = system.run(advance, system.storage @ first, len(levels))[0]
    step, ramp = np.hstack([(system.readout @ first)[:, None], later])[:, : len(levels) - 1]
    size = 1 << (2 * len(levels)).bit_length()
    ramps = np.fft.irfft(np.fft.rfft(ramp, size) * np.fft.rfft(np.diff(levels), size), size) if ramp.size else ramp
    at_once = _at_start(system, min(seconds, _TURN / sizes.max(initial=rate_hz)))[0]
    return np.concatenate([[levels[0] * at_once], levels[0] * step + ramps[: len(step)]])


def _lifetimes(poles: Complexes) -> Floats:
    """When each pole's part of a response has died. Poles that decay alike delay each other."""
    decays = np.maximum(-poles.real, _LEAST_DAMPING * abs(poles))
    return np.asarray(_LIFETIMES / decays + 1.5 * (decays >= decays[:, None] / 2) @ (1 / decays))


def _step_and_impulse(system: System) -> Matrix:
    """What is stored just after a unit step, and just after a unit impulse, as two columns."""
    stored = np.zeros((len(system.coupling), 2), dtype=system.coupling.dtype)
    stored[LEVEL, 0], stored[:, 1] = 1, system.coupling[:, LEVEL]
    return stored


def _at_start(system: System, spacing_s: float) -> Floats:
    """The step and impulse responses just after t = 0, where they may jump, drawn back from three early points."""
    early = system.run(system.advance(spacing_s / 16, 0.0), _step_and_impulse(system), 3)[0]
    return np.asarray(early[:, :3] @ [3, -3, 1])


def _trace(system: System, typical_omega: float) -> tuple[Floats, Floats, Floats]:
    """Times, step response and impulse response. The spacing widens as the fast poles die."""
    poles = system.poles if system.poles.size else np.array([-typical_omega], dtype=complex)
    sizes, lifetimes = abs(poles), _lifetimes(poles)
    now, spacing, stored = 0.0, _TURN / sizes.max(), _step_and_impulse(system)
    times, outputs = [np.zeros(1)], [_at_start(system, spacing)[:, None]]
    while now < lifetimes.max():
        omega = sizes[lifetimes > now].max()
        spacing = max(spacing, _TURN / omega)
        wanted = math.ceil((lifetimes[sizes > omega / _WIDENING].max() - now) / spacing) + 1
        stretch, stored = system.run(system.advance(spacing, omega), stored, min(wanted, _STRETCH))
        times.append(now + spacing * np.arange(1, stretch.shape[1] + 1))
        outputs.append(stretch)
        now, spacing = times[-1][-1], spacing * _WIDENING
    step, impulse = np.hstack(outputs)
    return np.concatenate(times), step, impulse


def _measure(times: Floats, step: Floats, impulse: Floats) -> StepResponse:
    final = float(step[-1])
    peak_s, peak = _peak(times, step)
    passes_dc = abs(final) > _BLOCKS_DC * abs(peak)
    excess = abs(step - final) - SETTLED_WITHIN * abs(final if passes_dc else peak)
    outside = np.flatnonzero(excess > 0)
    settling_s = _crossing(times, excess, outside[-1]) if outside.size else 0.0
    settles = settling_s < 0.9 * times[-1]
    overshoot = rise_s = None
    if passes_dc and settles:
        overshoot = round(100 * (_peak(times, np.maximum(step / final, 0))[1] - 1), 5)
        start, end = (_first_reaches(times, step / final - level) for level in (0.1, 0.9))
        rise_s = end - start
    shown = _thinned(step, impulse, int(np.searchsorted(times, 1.5 * settling_s)) + 1 if settling_s else len(times))
    curves = times[shown], step[shown], impulse[shown]
    return StepResponse(*curves, final, peak, peak_s, overshoot, rise_s, settling_s if settles else None)


def _peak(times: Floats, curve: Floats) -> tuple[float, float]:
    """The time and value furthest from zero, on a parabola through the nearest points."""
    k = int(abs(curve).argmax())
    if 0 < k < len(curve) - 1:
        (before_s, after_s), (before, after) = np.diff(times[k - 1 : k + 2]), np.diff(curve[k - 1 : k + 2])
        bend = (after / after_s - before / before_s) / (before_s + after_s)
        slope = before / before_s + bend * before_s
        # Where ringing is thinly sampled, the neighbours say nothing of what lies between them.
        if bend and max(abs(before), abs(after)) < 0.1 * abs(curve[k]):
            return float(times[k] - slope / (2 * bend)), float(curve[k] - slope * slope / (4 * bend))
    return float(times[k]), float(curve[k])


def _crossing(times: Floats, curve: Floats, k: int) -> float:
    """Where the curve passes zero between point k and the next."""
    return float(times[k] + (times[k + 1] - times[k]) * curve[k] / (curve[k] - curve[k + 1]))


def _first_reaches(times: Floats, curve: Floats) -> float:
    k = int((curve >= 0).argmax())
    return _crossing(times, curve, k - 1) if k else 0.0


def _thinned(step: Floats, impulse: Floats, count: int) -> Integers:
    """Few enough of the first `count` points to plot. Each bucket keeps its extremes, so ringing keeps its outline."""
    count = min(count, len(step))
    width = -(-count // _SHOWN_BUCKETS)
    starts = np.arange(0, count - width + 1, width)
    buckets = np.array([step, impulse])[:, : len(starts) * width].reshape(2, -1, width)
    extremes = starts + np.array([buckets.argmin(axis=2), buckets.argmax(axis=2)])
    return np.union1d(extremes, [0, count - 1])


@lru_cache(maxsize=KEPT)
def settled_step(circuit: Circuit, output: int = 0) -> StepResponse | None:
    """None where there is no final value to overshoot."""
    try:
        step = step_response(seen_at(circuit, output))
    except InputError:
        return None
    return None if step.overshoot_percent is None else step


def peak_trace(percent: float | None) -> Trace:
    """All that a mask needs of a step response."""
    return Trace(np.zeros(1), np.array([UNSETTLED_PERCENT if percent is None else max(percent, 0.0)]))


def exact_peaks(circuit: Circuit, mask: Mask) -> Sweep:
    steps = {each.curve: settled_step(circuit, each.output) for each in mask.of(Overshoot)}
    return {curve: peak_trace(step.overshoot_percent if step else None) for curve, step in steps.items()}


def corrected(mask: Mask, circuit: Circuit) -> Mask:
    """For circuits near this one: each limit on overshoot, moved by the error of the harmonics on this one."""
    limits: dict[Requirement, float] = {}
    for each in mask.of(Overshoot):
        if (step := settled_step(circuit, each.output)) and step.overshoot_percent is not None:
            probe = Probe({each.curve: each.curve.times_s})
            read = probe.read(solve(circuit, probe.frequencies_hz).response)[each.curve].values.max()
            limits[each] = each.limit + float(read) - step.overshoot_percent
    return mask.with_limits(limits) if limits else mask
