"""Finished designs with exact values, judged by the built-in solver: quick to make, and the same on every run."""

from dataclasses import replace

from synth.analysis.montecarlo.sampling import estimate_yield
from synth.analysis.sweep import check_builtin
from synth.approximation.target import approximate, target_mask
from synth.circuit.models import Models
from synth.export.record import Record
from synth.realization.cascade.cascade import plan_cascade, wire_cascade
from synth.realization.ladder.ladder import realize_ladder
from synth.realization.topology import Terminations
from synth.spec.rules import make_spec


def exact_record(models=None, rewire=None, **keys):
    spec = make_spec({"topology": "ladder", "samples": 200, **keys})
    response, active = approximate(spec, spec.family), spec.topology != "ladder"
    mask = target_mask(spec, active=active)
    if active:
        circuit = wire_cascade(plan_cascade(response, spec.topology, gain_db=spec.gain))
    else:
        circuit = realize_ladder(response, Terminations(50.0, 50.0, free_load=True))
    parts = tuple(replace(part, tolerance=spec.tolerance_of(part.kind)) for part in circuit.parts)
    circuit = replace(circuit, parts=parts, models=models or Models())
    circuit = rewire(circuit) if rewire else circuit
    estimate = estimate_yield(circuit, mask, samples=spec.samples, seed=0, workers=1) if spec.samples else None
    return Record(spec, mask, response, spec.topology, circuit, check_builtin(circuit, mask), "builtin", estimate)


def with_swapped_inputs(circuit):
    first, *others = circuit.opamps
    plus, minus, out = first.nodes
    return replace(circuit, opamps=(replace(first, nodes=(minus, plus, out)), *others))
