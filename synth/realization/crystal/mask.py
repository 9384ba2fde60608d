"""The mask of a crystal ladder, drawn around the centre that its crystals give it."""

from dataclasses import replace

from synth.errors import InputError
from synth.mask.curves import Band
from synth.mask.layout import BandLimit, mask_from_bands
from synth.mask.mask import Mask
from synth.mask.quantities import Dip
from synth.realization.crystal.dishal import Dishal
from synth.spec.keys import Spec
from synth.spec.units import HALF_POWER_DB, format_hz

_EDGE_SHARE = 0.0495
"""Of the width: how far each -3 dB edge may move. The width then holds to 10%, and the centre is free by 5%."""
_DIP_MARGIN_DB = 0.5
"""On top of the ripple, for standard values and their tolerances."""
_SKIRT_DB, _OVER_THE_FLOOR_DB = 40.0, 6.0
"""The stopbands start at this loss, or so far short of what the holders let through."""
_SKIRT_SHARE = 0.1
"""Of its distance from the centre: how much further out a stopband starts than the ideal's, besides the edge's move."""
_REACH = 3.0
"""The judged range, as a factor on the distance to the further stopband."""
_SHORT_OF_STOPBAND = 0.001
"""Of the width. It keeps the limit on a skirt from overlapping the stopband."""


def ladder_mask(spec: Spec, design: Dishal) -> Mask:
    (low, high), width = design.edges_hz(), design.width_hz
    centre, slack = (low + high) / 2, _EDGE_SHARE * width
    skirt_db = float(int(min(_SKIRT_DB, design.floor_db - _OVER_THE_FLOOR_DB)))
    below, above = ((1 + _SKIRT_SHARE) * abs(edge - centre) + slack for edge in design.edges_hz(skirt_db))
    reach, gap = _REACH * max(below, above), _SHORT_OF_STOPBAND * width
    if spec.up_to and spec.up_to <= centre + above:
        raise InputError(f"up_to: it must lie above {format_hz(centre + above, 7)}; raise it or leave it out")
    stopbands = (
        BandLimit(centre - below + gap, low - slack, HALF_POWER_DB, guard=True),
        BandLimit(high + slack, centre + above - gap, HALF_POWER_DB, guard=True),
        BandLimit(max(centre - reach, (centre - below) / 2), centre - below, skirt_db),
        BandLimit(centre + above, spec.up_to or centre + reach, skirt_db),
    )
    passband = BandLimit(low + slack, high - slack, HALF_POWER_DB)
    mask = mask_from_bands(spec, ((passband,), stopbands), active=False, derived=True)
    # The peak, and a dip, may lie anywhere between the widest edges.
    widest = (Band(low - slack, high + slack),)
    edges, *others = mask.requirements
    dip = Dip("dip in the passband", widest, max(spec.ripple, default=0.0) + _DIP_MARGIN_DB)
    return replace(mask, requirements=(replace(edges, label="loss within the edges", reference=widest), dip, *others))
