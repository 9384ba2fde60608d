"""The exact circuit of a diplexer or a crossover.

Passive halves are singly terminated: each is made for a source of 0 Ω and starts with a series part. The real part
of its input admittance is then its power gain over the load, so halves whose powers add up to 1 make a constant
resistance in parallel, and work from any source.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from synth.approximation.approximation import Approximation, TwoWay
from synth.approximation.two_way import side_spec, two_way_mask
from synth.circuit.catalogue import models_for
from synth.circuit.two_way import joined
from synth.errors import InputError
from synth.realization.cascade.forms import FORMS
from synth.realization.from_spec import Realization, terminations
from synth.realization.ladder.ladder import realize_ladder
from synth.realization.ladder.prototype import Terminations
from synth.spec.keys import ACTIVE, Spec

_LOUDSPEAKER_OHM = 8.0

CascadeMaker = Callable[[Spec, Approximation], Realization]


def realize_two_way(spec: Spec, ideal: TwoWay, cascade_of: CascadeMaker) -> Realization:
    """`cascade_of` makes one active side."""
    is_active, ends = spec.topology in ACTIVE, _ends(spec)
    sides: tuple[Realization, ...] = ()
    if is_active:
        # The sides share the source, so neither can take its resistance into its own first resistor.
        driven = replace(spec, source=None if spec.source is None else 0.0)
        sides = tuple(
            cascade_of(side_spec(driven, output, ideal.crossing_hz, side.order), side)
            for output, side in enumerate(ideal.sides)
        )
        circuit = joined(*(side.circuit for side in sides))
    else:
        circuit = joined(*(realize_ladder(side, Terminations(0.0, ends.load_ohm)) for side in ideal.sides))
    edges_hz = spec.passband or spec.cutoff
    models = models_for(spec, math.sqrt(edges_hz[0] * edges_hz[-1]), active=is_active)
    inversions = sum(FORMS[block.form].inverts for block in circuit.blocks if block.form in FORMS)
    mask = two_way_mask(spec, ideal, sides_differ_in_sign=bool(inversions % 2))
    return Realization(ideal, mask, replace(circuit.with_source(ends.source_ohm), models=models), sides=sides)


def _ends(spec: Spec) -> Terminations:
    """A passive crossover stands between a power amplifier and loudspeakers, unless the spec says otherwise."""
    if spec.band == "crossover" and spec.topology not in ACTIVE:
        if spec.load == "open":
            raise InputError("load: each side of a passive crossover works into a known resistance; give it in ohms")
        load_ohm = spec.load if isinstance(spec.load, float) else _LOUDSPEAKER_OHM
        return Terminations(spec.source or 0.0, load_ohm)
    return terminations(spec)
