"""Mending what the bench shows in a cascade with exact values: heavy loads, a low input impedance, ringing."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from synth.analysis.soundness import (
    GOOD_INPUT_OHM,
    LEAST_INPUT_OHM,
    LEAST_LOAD_OHM,
    MOST_PEAK_DB,
    Soundness,
    soundness_of,
)
from synth.circuit.circuit import Circuit
from synth.circuit.conditions import GBW_RANGE, Condition, with_opamp
from synth.circuit.models import Models
from synth.mask.mask import Mask
from synth.realization.cascade import dual_amplifier, multiple_feedback, sallen_key
from synth.realization.cascade.cascade import Cascade, buffered, with_form
from synth.realization.cascade.compensation import predistorted
from synth.realization.cascade.tow_thomas import BIQUAD
from synth.solver.poles import is_stable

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
        models = self.bench.models or self.models
        slow = replace(models.opamp, gbw_hz=_SLOWEST * (models.opamp.gbw_hz or 0))
        return not is_stable(with_opamp(models, slow).applied_to(circuit.block_alone(block)), self.mask.centre_hz)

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
