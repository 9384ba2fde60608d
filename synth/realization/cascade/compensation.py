"""Predistorting each stage of a cascade, so that with real op-amps its poles land where the ideal ones are."""

import math
from dataclasses import replace

import numpy as np

from synth.circuit.circuit import Circuit
from synth.circuit.models import Models
from synth.realization.cascade.cascade import Cascade, Section, section_values, wire_cascade
from synth.realization.cascade.stage import Stage
from synth.solver.poles import circuit_poles

_ITERATIONS = 25
_CLOSE = 1e-4
"""As a share of the pole's distance from the axis."""
_MOST_SHIFT = 3.0
"""A stage that must be tuned further above its frequency than this is beyond the op-amp."""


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
