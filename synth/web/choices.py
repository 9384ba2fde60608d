"""Other families, orders and topologies for a spec, each really designed."""

from collections.abc import Iterator
from contextlib import suppress

from synth.circuit.grades import board_cost
from synth.errors import InputError
from synth.inputs.files import read_spec
from synth.spec.keys import CLASSICAL
from synth.spec.topologies import ACTIVE, CRYSTAL, PASSIVE
from synth.studies.compare import choice_for_row
from synth.web.ideal import Json, ideal_and_mask

_LONGEST = 12
"""A family that needs a higher order than this, and than twice the spec's own, is no choice that anyone would take."""


def rows_for(raw: Json) -> Iterator[Json]:
    """The spec's own first. A change that gives no circuit, or one already listed, has no row."""
    own = _row(raw)
    yield own
    seen = {_form(own)}
    for change in _changes(raw, own):
        changed = {name: value for name, value in (raw | change).items() if value is not None}
        with suppress(InputError):
            if ideal_and_mask(read_spec(changed, {}))[0].order > max(_LONGEST, 2 * own["order"]):
                continue
            if _form(row := _row(changed)) not in seen:
                seen.add(_form(row))
                yield row


def _form(row: Json) -> tuple[object, ...]:
    return row["family"], row["order"], row["topology"], row["parts"]


def _changes(raw: Json, own: Json) -> Iterator[Json]:
    spec, family, topology = read_spec(raw, {}), own["family"], own["topology"]
    free_order = {"order": None} if spec.has_mask else {}
    if family != "custom":
        yield from ({"family": other, **free_order} for other in CLASSICAL if other != family)
        yield from ({"family": family, "topology": topology, "order": own["order"] + more} for more in (-1, 1))
    if topology not in CRYSTAL:
        others = ACTIVE if topology in ACTIVE else PASSIVE
        yield from ({"family": family, "topology": other} for other in others if other not in (topology, *CRYSTAL))


def _row(raw: Json) -> Json:
    found = choice_for_row(read_spec(raw, {})).judgement
    return {
        "family": found.spec.family,
        "order": found.ideal.order,
        "topology": found.spec.topology,
        "parts": len(found.circuit.parts),
        "opamps": len(found.circuit.opamps),
        "meets_spec": found.meets_spec,
        "yield": found.yield_estimate and found.yield_estimate.estimate,
        "bench_yield": found.bench_yield and found.bench_yield.estimate,
        "cost": board_cost(found.circuit),
        "spec": raw,
    }
