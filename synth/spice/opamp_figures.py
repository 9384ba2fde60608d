"""The figures of a maker's op-amp model, measured in ngspice, so that values can be chosen for it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from synth.arrays import Complexes, Floats
from synth.spec.keys import Spec
from synth.spice.engine import SAVE, Engine, SimulationError
from synth.spice.maker import MakerModel
from synth.spice.writer import maker_lines

_FOLLOWERS = """
* Each loop is closed, lest an offset carry the output to a rail, and through a buffer, lest it load the output.
Xgain 0 gain_minus gain_out filter_opamp
Egain gain_back 0 gain_out 0 1
Vgain gain_minus gain_back dc 0 ac 1
Xzout 0 zout_minus zout_out filter_opamp
Ezout zout_minus 0 zout_out 0 1
Izout 0 zout_out dc 0 ac 1
Xcin cin_plus cin_minus cin_out filter_opamp
Ecin cin_minus 0 cin_out 0 1
Vcin cin_plus 0 dc 0 ac 1
"""
_SCRIPT = ["ac dec 20 1e-6 1e11", f"{SAVE} v(gain_out) v(gain_minus) v(zout_out) i(Vcin)"]

_WORKING_GAIN = 30.0
"""The figures are read where the open-loop gain has fallen to this: about where an op-amp starts to bend a filter."""
_FLAT_HZ = 1e6
"""Where they are read from a model whose gain never falls."""
_LAG_RANGE = (math.radians(1), math.radians(60))
"""Less lag than this beyond the dominant pole's is no second pole, and more is not that of one pole."""
_LEAST_CIN_F = 1e-13
"""Any real pin has more. A model with less does not state its capacitance."""
_GAIN_RANGE_DB = (20.0, 240.0)
_MOST_ROUT_OHM, _MOST_CIN_F = 1e6, 1e-6
"""These three are the keys' own limits."""


def with_measured_opamp(spec: Spec, maker: MakerModel | None, engine: Engine | None) -> Spec:
    """The spec, with the model's figures for the `opamp_*` keys that it leaves open."""
    if maker is None or engine is None:
        return spec
    figures = measure_opamp(maker, engine)
    unstated: dict[str, Any] = {key: value for key, value in figures.items() if getattr(spec, key) is None}
    return replace(spec, **unstated)


def measure_opamp(maker: MakerModel, engine: Engine) -> dict[str, float]:
    """Measure the figures by key, to four digits, midway between the rails. One that the model lacks is left out.

    A model that fails or does not amplify, as with the wrong pins or supply, gives none. The verdict tells of that.
    """
    text = "\n".join(["Op-amp test bench", *maker_lines(replace(maker, centre_v=0.0)), _FOLLOWERS])
    try:
        frequencies_hz, (out, minus, pushed, current) = engine.run(text, _SCRIPT, dialects=True).phasors(4)
    except SimulationError:
        return {}
    if not minus.all():
        return {}
    gain = np.asarray(-out / minus, dtype=complex)
    if gain[0].real <= 0 or abs(gain[0]) < 10 ** (_GAIN_RANGE_DB[0] / 20):
        return {}
    figures = _figures(frequencies_hz, gain, impedance=pushed * (1 + gain), admittance=-current)
    return {key: float(f"{value:.4g}") for key, value in figures.items()}


def _figures(frequencies_hz: Floats, gain: Complexes, impedance: Complexes, admittance: Complexes) -> dict[str, float]:
    """From the open-loop gain and output impedance, and a follower's input admittance."""
    dc_gain = abs(gain[0])
    has_fallen = abs(gain) < min(_WORKING_GAIN, math.sqrt(dc_gain))
    at = int(np.argmax(has_fallen if has_fallen.any() else frequencies_hz >= _FLAT_HZ))
    figures = {
        "opamp_gain": min(20 * math.log10(dc_gain), _GAIN_RANGE_DB[1]),
        "opamp_rout": min(round(abs(impedance[at]), 3), _MOST_ROUT_OHM),
    }
    cin_f = admittance[at].imag / (2 * math.pi * frequencies_hz[at])
    if cin_f >= _LEAST_CIN_F:
        figures["opamp_cin"] = min(cin_f, _MOST_CIN_F)
    if has_fallen.any() and gain[at].imag < 0:
        # The imaginary part of 1/A is f / GBW, wherever the second pole lies.
        gbw_hz = figures["opamp_gbw"] = frequencies_hz[at] / (1 / gain[at]).imag
        dominant = 1 / (1 / dc_gain + 1j * frequencies_hz / gbw_hz)
        lag = -np.unwrap(np.angle(gain / dominant))
        # The second pole gives the model's own phase at unity gain, and so its phase margin.
        last = int(np.argmax((abs(gain) < 1) | (lag > _LAG_RANGE[1]))) - 1
        if last > 0 and lag[last] > _LAG_RANGE[0]:
            figures["opamp_second_pole"] = frequencies_hz[last] / math.tan(lag[last])
    return figures
