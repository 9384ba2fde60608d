"""A finished design with other values in some of its parts, judged again."""

import math
from collections.abc import Mapping
from dataclasses import replace

from synth.circuit.circuit import Circuit, Part
from synth.circuit.grades import closest_sold, tolerance_for
from synth.errors import InputError
from synth.export.record import Record
from synth.inputs.text import errors_at
from synth.notes import Note
from synth.pipeline.findings import record_of
from synth.pipeline.judgement import Judgement
from synth.spec.keys import UNITS, Spec
from synth.spec.units import shown, suggestion
from synth.spec.values import Quantity, native
from synth.spice.engine import find_engine

BY_HAND = Note("edited", "Values were changed by hand. The spec alone gives other ones; the saved files hold these.")
_VALUE_RANGE = (1e-18, 1e12)


def judgement_of(record: Record, circuit: Circuit) -> Judgement:
    """Judge a circuit by a design's spec and mask, in ngspice if the design was and ngspice is there."""
    spec = replace(record.stated_spec, family=record.approximation.family, topology=record.topology)
    engine = "builtin" if record.checked_with == "builtin" or find_engine(None) is None else None
    return Judgement(spec, record.approximation, record.mask, circuit, engine, record.maker)


def judged_again(record: Record, circuit: Circuit, why: Note) -> Record:
    """Work out all of a design's findings for another circuit. `why` takes the place of its notes on the choice."""
    found = record_of(record.stated_spec, judgement_of(record, circuit), record.stages, [why])
    return replace(found, spec=record.spec, inputs=record.inputs)


def part_named(circuit: Circuit, ref: object) -> Part:
    parts = {part.ref.upper(): part for part in circuit.parts}
    if (name := str(ref).strip().upper()) not in parts:
        raise InputError(f"there is no part {shown(ref)}; {suggestion(name, parts)}the parts are {', '.join(parts)}")
    return parts[name]


def with_new_values(circuit: Circuit, spec: Spec, values: Mapping[str, float | str]) -> Circuit:
    """Set the values by reference. A part that was made closer stays so; any other is as close as it is sold."""
    if not isinstance(values, Mapping):
        raise InputError(f'{shown(values)} is no mapping of parts to values; write it as {{"C2": "470 pF"}}')
    parts = [part_named(circuit, ref) for ref in values]
    if twice := [part.ref for part in parts if parts.count(part) > 1]:
        raise InputError(f"{twice[0]} is given twice; give it once")
    changed = {}
    for old, raw in zip(parts, values.values(), strict=True):
        with errors_at(old.ref):
            value = float(Quantity(UNITS[old.kind], *_VALUE_RANGE).read(native(raw)))
        if math.isclose(value, old.value, rel_tol=1e-12):
            continue
        if old.crystal or old.product or old.model:
            raise InputError(f"{old.ref} is a crystal, a winding or a library's part; change it through the spec")
        new = replace(old, value=value)
        if old in circuit.support:
            new = replace(new, tolerance=max(old.tolerance, closest_sold(new.kind, value)))
        elif old.tolerance >= tolerance_for(spec, old):
            new = replace(new, tolerance=tolerance_for(spec, new))
        changed[old.ref] = new
    return replace(circuit, parts=tuple(changed.get(part.ref, part) for part in circuit.parts))
