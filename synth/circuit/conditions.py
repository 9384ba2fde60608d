"""The conditions under which a circuit must work. The search and the checks both take a list of them.

The bench is one of them. Its figures are assumptions: the ordinary parts that stand in wherever a spec is silent.
"""

from dataclasses import dataclass, replace

import numpy as np

from synth.arrays import Floats
from synth.circuit.circuit import Circuit
from synth.circuit.models import IDEAL_OPAMP_GAIN, Models, OpAmpModel
from synth.errors import InputError
from synth.spec.keys import KIND_NAMES, Spec

NOMINAL_C = 25.0
INDUCTOR_Q = 60.0
SOURCE_OHM = 50.0
"""A signal generator's, for an active filter."""
GBW_OVER_EDGE, LEAST_GBW_HZ = 300.0, 3e6
OPAMP_GAIN = 1e5
OPAMP_ROUT_OHM = 50.0
SECOND_POLE_OVER_GBW = 2.5
OPAMP_CIN_F = 4e-12

GBW_RANGE = (0.7, 1.4)
"""Factors on the typical gain-bandwidth between which nothing may oscillate."""


@dataclass(frozen=True)
class Condition:
    """What differs from the circuit as it is stated. None is no change."""

    models: Models | None = None
    source_ohm: float | None = None
    drift: tuple[tuple[str, float], ...] = ()
    """A factor on the value of each kind of part."""

    def factors(self, circuit: Circuit) -> Floats:
        """On each part's value."""
        by_kind = dict(self.drift)
        return np.array([by_kind.get(part.kind, 1.0) for part in circuit.parts])

    def applied_to(self, circuit: Circuit) -> Circuit:
        circuit = replace(circuit, models=self.models or circuit.models)
        if self.source_ohm is not None:
            circuit = circuit.with_source(self.source_ohm)
        return circuit.with_values(circuit.values * self.factors(circuit)) if self.drift else circuit


AS_STATED = Condition()


def at_temperature(spec: Spec, temperature_c: float, circuit: Circuit) -> Condition:
    """Every part follows its kind's coefficient."""
    kinds = [kind for kind in KIND_NAMES if any(part.kind == kind for part in circuit.parts)]
    drift = tuple((kind, 1 + spec.tempco_of(kind) * 1e-6 * (temperature_c - NOMINAL_C)) for kind in kinds)
    if any(factor <= 0 for _, factor in drift):
        raise InputError(
            f"temperature: at {temperature_c:g} °C the coefficients take a part's value to zero; "
            "narrow the range, or check that each tempco is in ppm/°C"
        )
    return Condition(drift=drift)


def bench_condition(circuit: Circuit, spec: Spec, top_edge_hz: float) -> Condition:
    """Put ordinary parts wherever the spec is silent. `top_edge_hz` is the highest edge of the passband."""
    models = circuit.models
    if any(part.kind == "L" and not circuit.model_of(part).q for part in circuit.parts):
        models = replace(models, inductor_q=INDUCTOR_Q)
    if circuit.opamps:
        models = replace(models, opamp=ordinary_opamp(models.opamp, top_edge_hz))
    needs_source = spec.source is None and (circuit.opamps or circuit.is_plain_rc)
    return Condition(models, SOURCE_OHM if needs_source else None)


def ordinary_opamp(stated: OpAmpModel, top_edge_hz: float) -> OpAmpModel:
    """The stated op-amp, with ordinary figures for those that it lacks."""
    if stated.gain == IDEAL_OPAMP_GAIN:
        stated = replace(stated, name="ordinary", gain=OPAMP_GAIN, rout_ohm=OPAMP_ROUT_OHM)
    gbw_hz = stated.gbw_hz or max(LEAST_GBW_HZ, GBW_OVER_EDGE * top_edge_hz)
    return replace(
        stated,
        gbw_hz=gbw_hz,
        second_pole_hz=stated.second_pole_hz or SECOND_POLE_OVER_GBW * gbw_hz,
        cin_f=OPAMP_CIN_F if stated.cin_f is None else stated.cin_f,
    )
