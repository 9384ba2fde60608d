"""Fitting a cascade to real op-amps: its poles are predistorted, and heavy loads and ringing are mended."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from synth.analysis.soundness import (
    GOOD_INPUT_OHM,
    LEAST_INPUT_OHM,
    LEAST_LOAD_OHM,
    MOST_PEAK_DB,
    Soundness,
    soundness_of,
)
from synth.circuit.circuit import Circuit
from synth.circuit.conditions import GBW_RANGE, Condition
from synth.circuit.models import Models
from synth.mask.mask import Mask
from synth.realization.cascade import dual_amplifier, multiple_feedback, sallen_key
from synth.realization.cascade.cascade import Cascade, Section, buffered, section_values, wire_cascade, with_form
from synth.realization.cascade.stage import Stage
from synth.realization.cascade.tow_thomas import BIQUAD
from synth.solver.poles import circuit_poles, is_stable

_ITERATIONS = 25
_CLOSE = 1e-4
"""As a share of the pole's distance from the axis."""
_MOST_SHIFT = 3.0
"""A stage that must be tuned further above its frequency than this is beyond the op-amp."""
_LEVEL_STEPS = 3
_DAMPING_OHM = (120.0, 270.0, 560.0)
"""From about twice an ordinary op-amp's output resistance up. The least that works is taken."""
_DAMPED_OVER_PASSBAND, _DAMPED_OVER_STAGE = 4.0, 30.0
"""How far a damping resistor's pole stays above the passband (0.26 dB of droop), and above the stage's frequency."""
_SLOWEST = 0.85 * GBW_RANGE[0]
"""The factor on the gain-bandwidth at which a biquad must be stable, with room for rounding and tolerances."""
_PEAK_DB = MOST_PEAK_DB / 2
"""Rounding may add to a peak."""
SPARE = 1.2
"""Over an impedance that is needed: rounding moves a stage's level by about a step of E12."""
_ENOUGH = 1.1
"""An impedance with this much to spare is left alone."""


def predistorted(cascade: Cascade, models: Models) -> Circuit:
    """The cascade's circuit with these models, corrected for them and for its damping resistors."""
    if not models.is_ideal or any(section.damping_ohm for section in cascade.sections):
        cascade = compensate(cascade, models)
    return replace(wire_cascade(cascade), models=models)


def compensate(cascade: Cascade, models: Models) -> Cascade:
    """A stage whose poles are out of the op-amp's reach gets as near as it can."""
    sections = [
        _compensated(replace(cascade, sections=(section,), source_ohm=0.0 if k else cascade.source_ohm), models)
        for k, section in enumerate(cascade.sections)
    ]
    return replace(cascade, sections=tuple(sections))


def _compensated(alone: Cascade, models: Models) -> Section:
    section = best = alone.sections[0]
    target, least_error = section.stage, math.inf
    # An all-pass's zeros would move with its poles, so nothing is gained.
    if target.kind in ("flat", "allpass") or not section.form.opamps:
        return section
    damping = 1 / (target.q or 1)
    wanted = np.roots([1, damping, 1] if target.q else [1, 1]) * target.omega
    for _ in range(_ITERATIONS):
        circuit = replace(wire_cascade(replace(alone, sections=(section,))), models=models)
        poles = list(circuit_poles(circuit, target.omega / (2 * math.pi)))
        own = [poles.pop(int(np.argmin(abs(np.array(poles) - pole)))) for pole in wanted]
        shift = math.prod(abs(pole) for pole in own) ** (1 / len(own)) / target.omega
        missing = damping + sum(own).real / (shift * target.omega)
        error = math.hypot(2 * math.log(shift), missing) / damping
        if error < least_error:
            best, least_error = section, error
        # An op-amp's lag scales the frequency, and takes a fixed amount from the damping, whatever the Q.
        stage = section.stage
        stage = replace(
            stage,
            omega=stage.omega / shift,
            q=stage.q and 1 / max(1 / stage.q + missing, 0.5 / stage.q),
            null=stage.null * shift,
            real=stage.real * shift,
            numerator=_keeping_zeros(stage, shift),
        )
        section = replace(section, stage=stage)
        too_far = stage.omega > _MOST_SHIFT * target.omega
        if error < _CLOSE or too_far or section_values(section, alone.skew, alone.source_ohm, alone.limits) is None:
            break
    return best


def _keeping_zeros(stage: Stage, shift: float) -> tuple[float, ...]:
    """The numerator that has the same zeros once the stage's frequency is divided by `shift`."""
    terms = [term * shift**place for place, term in enumerate(stage.numerator)]
    if stage.q is not None or not terms:
        return tuple(terms)
    # A shelf's lower level stays at 1. One so shallow that it would tip over is left as it is.
    tips = (terms[0] < terms[1]) != (stage.kind == "low shelf")
    return stage.numerator if tips else tuple(term / min(terms) for term in terms)


@dataclass(frozen=True)
class Trial:
    cascade: Cascade
    circuit: Circuit
    """Predistorted, with the stated models."""
    found: Soundness
    """On the bench."""

    @property
    def load_ohm(self) -> float:
        return min(self.found.load_ohm.values(), default=math.inf)

    @property
    def ringing_db(self) -> float:
        return math.inf if self.found.oscillates_at else self.found.peak_db


@dataclass(frozen=True)
class BenchFit:
    mask: Mask
    models: Models
    bench: Condition
    input_ohm: float | None
    """The least input impedance, if the spec requires one."""
    may_add_parts: bool
    most_opamps: int | None = None

    def mended(self, cascade: Cascade) -> Trial:
        """What cannot be mended is left as it is, for the bench check to report."""
        trial = self._levelled(cascade)
        if self.may_add_parts:
            other = self._without_heavy_capacitors(self._without_oscillating_biquads(trial))
            trial = other if self._has_room(other.cascade.opamp_count) else trial
        if self._needs_buffer(trial):
            reason = "the next stage cannot have a high enough input impedance"
            trial = self._levelled(buffered(trial.cascade.changed(0, least_level=0.0, wanted_level=0.0), reason))
        return self._damped(trial) if self.may_add_parts else trial

    def _has_room(self, opamps: int) -> bool:
        return self.most_opamps is None or opamps <= self.most_opamps

    def _tried(self, cascade: Cascade) -> Trial:
        circuit = predistorted(cascade, self.models)
        return Trial(cascade, circuit, soundness_of(self.bench.applied_to(circuit), self.mask))

    def _levelled(self, cascade: Cascade) -> Trial:
        trial = self._tried(cascade)
        for _ in range(_LEVEL_STEPS):
            raised = lightened(trial.cascade, trial.circuit, trial.found, max(self.input_ohm or 0, LEAST_INPUT_OHM))
            if raised == trial.cascade:
                break
            trial = self._tried(raised)
        return trial

    def _needs_buffer(self, trial: Trial) -> bool:
        cascade = trial.cascade
        needed_ohm = max(self.input_ohm or 0, LEAST_INPUT_OHM if self.may_add_parts else 0)
        if cascade.sections[0].stage.kind == "flat":
            return False
        if not self._has_room(cascade.opamp_count + 1):
            # Only a stated limit outweighs the count, and the plan is then refused for it.
            return trial.found.input_ohm < (self.input_ohm or 0)
        if trial.found.input_ohm < needed_ohm:
            return True
        if not (self.may_add_parts and needed_ohm > LEAST_INPUT_OHM):
            return False
        # A buffer is also better than a level at which the op-amp's own capacitance or current spoils the stage.
        return cascade.strains_opamp(0) and not cascade.changed(0, least_level=0.0).strains_opamp(0)

    def _without_oscillating_biquads(self, trial: Trial) -> Trial:
        """The op-amps' lag raises a Tow-Thomas stage's Q, so a slow sample may make it oscillate."""
        cascade, reason = trial.cascade, f"a {BIQUAD.title} would oscillate with a slow op-amp of this type"
        # From the last, since the first stage may bring a buffer with it.
        for k, section in reversed(list(enumerate(trial.cascade.sections))):
            is_resonator = section.form is BIQUAD and section.stage.kind == "bandpass"
            if is_resonator and self._oscillates_when_slow(trial.circuit, k):
                cascade = with_form(cascade, k, dual_amplifier.BANDPASS, reason)
        if cascade == trial.cascade:
            return trial
        other = self._levelled(cascade)
        return trial if other.found.oscillates_at else other

    def _oscillates_when_slow(self, circuit: Circuit, block: int) -> bool:
        opamp = (self.bench.models or self.models).opamp
        slow = replace(opamp, gbw_hz=_SLOWEST * (opamp.gbw_hz or 0))
        return not is_stable(circuit.block_alone(block).with_opamp(slow), self.mask.centre_hz)

    def _without_heavy_capacitors(self, trial: Trial) -> Trial:
        """An MFB high-pass is a capacitor to ground for what drives it, all through a passband however wide."""
        if trial.load_ohm >= LEAST_LOAD_OHM:
            return trial
        cascade = trial.cascade
        for k, section in enumerate(trial.cascade.sections):
            if section.form is multiple_feedback.HIGHPASS:
                reason = f"the capacitors of an {section.form.title} would overload the op-amps"
                cascade = with_form(cascade, k, sallen_key.HIGHPASS, reason)
        if cascade == trial.cascade:
            return trial
        sections = tuple(replace(section, least_level=0.0) for section in cascade.sections)
        other = self._levelled(replace(cascade, sections=sections))
        return other if other.load_ohm >= LEAST_LOAD_OHM else trial

    def _damped(self, trial: Trial) -> Trial:
        """With the least damping that stops the ringing, in the stages that need it."""
        best = trial
        for cascade in self._dampings(trial.cascade):
            if best.ringing_db <= _PEAK_DB:
                break
            other = self._tried(cascade)
            if other.ringing_db < best.ringing_db - _PEAK_DB:
                best = other
        for k, section in enumerate(best.cascade.sections):
            if section.damping_ohm and sum(bool(each.damping_ohm) for each in best.cascade.sections) > 1:
                other = self._tried(best.cascade.changed(k, damping_ohm=0.0))
                if other.ringing_db <= _PEAK_DB:
                    best = other
        return best

    def _dampings(self, plain: Cascade) -> Iterator[Cascade]:
        """Ever more damping, in every stage that has a capacitor at its input.

        The level rises where the resistor's pole would come too near. A stage that cannot rise so far goes without.
        """
        top_omega = 2 * math.pi * max(band.high_hz for band in self.mask.passbands)
        for ohm in _DAMPING_OHM:
            cascade = plain
            for k, section in enumerate(plain.sections):
                role = section.form.damped_role
                if role not in plain.values(k):
                    continue
                most_f = 1 / (ohm * max(_DAMPED_OVER_PASSBAND * top_omega, _DAMPED_OVER_STAGE * section.stage.omega))
                level = plain.level(k) * max(plain.values(k)[role] / most_f, 1.0)
                damped = cascade.changed(k, damping_ohm=ohm, least_level=level)
                if damped.values(k)[role] <= most_f * 1.01:
                    cascade = damped
            if cascade != plain:
                yield cascade


def lightened(cascade: Cascade, circuit: Circuit, found: Soundness, input_ohm: float) -> Cascade:
    """One step towards that input impedance and light loads, from what was `found` in the cascade's circuit.

    An op-amp drives its own stage and the next, so both are raised. Each stays as it is if it can go no higher.
    """
    count = len(cascade.sections)
    factors = [1.0] * count
    factors[0] = _shortfall(found.input_ohm, input_ohm)
    for opamp in circuit.opamps:
        block = opamp.block
        is_output = opamp.pins.output == circuit.blocks[block].output_node
        if is_output and block == count - 1 and (cascade.load_ohm or 2 * LEAST_LOAD_OHM) < 2 * LEAST_LOAD_OHM:
            continue  # It is the load that is heavy, and no level mends that.
        for k in range(block, min(block + 1 + is_output, count)):
            factors[k] = max(factors[k], _shortfall(found.load_ohm[opamp.ref], LEAST_LOAD_OHM))
    for k, factor in enumerate(factors):
        level = cascade.level(k)
        raised = cascade.changed(k, least_level=level * factor) if factor > 1 else cascade
        if k == 0 and (more := _shortfall(found.input_ohm, GOOD_INPUT_OHM)) > 1:
            raised = raised.changed(0, wanted_level=level * more)
        if raised is not cascade and raised.level(k) > level * 1.01:
            cascade = raised
    return cascade


def _shortfall(ohm: float, needed_ohm: float) -> float:
    return SPARE * needed_ohm / ohm if ohm < _ENOUGH * needed_ohm else 1.0
