"""From a spec to a crystal ladder with exact values."""

from dataclasses import replace

from synth.approximation.approximation import DirectResponse
from synth.approximation.transforms import BandTransform
from synth.circuit.catalogue import models_for
from synth.realization.crystal.dishal import dishal_for
from synth.realization.crystal.mask import ladder_mask
from synth.realization.crystal.wiring import mirrored, wire_ladder
from synth.realization.from_spec import Realization
from synth.spec.keys import Spec


def crystal_ladder(spec: Spec, order: int) -> Realization:
    design = dishal_for(spec, order)
    band = BandTransform.through("bandpass", design.edges_hz())
    ideal = DirectResponse(spec.family, design.transfer_function, band, band.centre_hz)
    circuit = wire_ladder(design, spec.source, None if isinstance(spec.load, str) else spec.load)
    circuit = replace(circuit, models=models_for(spec, band.centre_hz, active=False))
    return Realization(ideal, ladder_mask(spec, design), circuit, tied=mirrored(circuit))
