import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from synth.errors import InputError
from synth.spec.keys import KEYS
from synth.spec.rules import idle_keys, make_spec, require_response

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)

MASK = {"passband": 1e3, "stopband": 2e3, "ripple": 0.5, "attenuation": 40}
BANDPASS = {**MASK, "passband": [1e3, 2e3], "stopband": [500, 4e3]}
TEXTBOOK = {"family": "butterworth", "order": 3, "cutoff": 1e3}


@pytest.mark.parametrize(
    ("raw", "key", "expected"),
    [
        ({"Band": "Low-Pass"}, "band", "lowpass"),
        ({"band": "LPF"}, "band", "lowpass"),
        ({"band": "notch filter"}, "band", "bandstop"),
        ({"family": "cheby1"}, "family", "chebyshev"),
        ({"family": "Chebyshev Type II"}, "family", "inverse-chebyshev"),
        ({"FAMILY": "Cauer"}, "family", "elliptic"),
        ({"topology": "Sallen Key"}, "topology", "sallen-key"),
        ({"Inductor-Q": "40"}, "inductor_q", 40),
        ({"op amp GBW (MHz)": 10}, "opamp_gbw", 1e7),
        ({"passband_khz": [1, 2]}, "passband", (1e3, 2e3)),
        ({"target yield %": 95}, "target_yield", 95),
        ({"attenuation": "-40 dB"}, "attenuation", (40,)),
        ({"gain": "-6 dB"}, "gain", -6),
        ({"resistor_tolerance": "±0.1%"}, "resistor_tolerance", 0.1),
        ({"load": math.inf}, "load", "open"),
        ({"load": "∞"}, "load", "open"),
        ({"load": "Open"}, "load", "open"),
        ({"order": np.int64(5)}, "order", 5),
        ({"order": "5th"}, "order", 5),
        ({"samples": "10,000"}, "samples", 10_000),
        ({"samples": "10.000"}, "samples", 10_000),
        ({"passband": "1.200,5", "band": "lowpass"}, "passband", (1200.5,)),
        ({"passband": "1,000,000"}, "passband", (1e6,)),
        ({"samples": "1e6"}, "samples", 10**6),
        ({"passband": np.array([1e3, 2e3])}, "passband", (1e3, 2e3)),
        ({"passband": (np.float32(100), "2 kHz")}, "passband", (100, 2e3)),
        ({"capacitors": "e-24"}, "capacitors", "E24"),
        ({"capacitors": Path("nowhere/caps.csv")}, "capacitors", "nowhere/caps.csv"),
        ({"part_tolerance": "r3: 0,1%; c1=1"}, "part_tolerance", (("C1", 1), ("R3", 0.1))),
        ({"temperature": "-40,85"}, "temperature", (-40, 85)),
        ({"temperature": "-40 to -10 °C"}, "temperature", (-40, -10)),
        ({"temperature": "0,70"}, "temperature", (0, 70)),
        ({"ripple": "0,5"}, "ripple", (0.5,)),
        ({"passband": "20 000 Hz"}, "passband", (2e4,)),
        ({"passband": "300-3.4k"}, "passband", (300, 3400)),
        ({"passband": "88-108 MHz"}, "passband", (88e6, 108e6)),
        ({"passband": "1e-3"}, "passband", (1e-3,)),
        ({"passband": "1,5k", "band": "lowpass"}, "passband", (1500,)),
        ({"passband": "1,5k", "stopband": "3k"}, "passband", (1500,)),
        ({"passband": "45,55", "band": "bandstop"}, "passband", (45, 55)),
        ({"passband": "100,200", "stopband": "50, 400"}, "passband", (100, 200)),
        ({**BANDPASS, "attenuation": "40,55"}, "attenuation", (40, 55)),
        ({**MASK, "attenuation": "40,5"}, "attenuation", (40.5,)),
        ({"passband": "10 mHz", "stopband": "20 mHz", "opamp_gbw": "1 MHz"}, "passband", (0.01,)),
        ({"passband": "10 mhz", "stopband": "20 MHz"}, "passband", (1e7,)),
        ({"order": 4, "delay": "1 ms"}, "family", "bessel"),
        ({"order": 4, "delay": "1 ms", "family": "auto"}, "family", "bessel"),
        ({"order": None, "source": " "}, "source", None),
    ],
)
def test_values_as_people_write_them(raw, key, expected):
    assert getattr(make_spec(raw), key) == expected


@pytest.mark.parametrize(
    "text",
    ["1k,2k", "1k 2k", "[1k, 2k]", "1 kHz; 2 kHz", "1k-2k", "1k..2k", "1 kHz to 2 kHz", "1000,2000", "[1, 2] kHz"],
)
def test_two_edges_in_one_text(text):
    assert make_spec({"passband": text}).passband == (1e3, 2e3)


@pytest.mark.parametrize(
    ("passband", "stopband", "band"),
    [(1, 2, "lowpass"), (2, 1, "highpass"), ([2, 3], [1, 4], "bandpass"), ([1, 4], [2, 3], "bandstop")],
)
def test_the_edges_tell_the_band(passband, stopband, band):
    assert make_spec({"passband": passband, "stopband": stopband}).band == band


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        ({"riple": 1}, "riple: .*did you mean ripple"),
        ({"fc": 1}, "fc: .*did you mean cutoff"),
        ({"passband (dB)": 1}, "passband: 'dB' is not its unit"),
        ({"ripple": 1, "Ripple": 1}, "ripple: given twice"),
        ({"family": "eliptic"}, "family: .*did you mean elliptic"),
        ({"passband": "20 dB"}, "passband: .*is in dB"),
        ({"passband": "1,000"}, "passband: .*thousands"),
        ({"passband": "12,500", "stopband": "10,800"}, "passband: .*ambiguous"),
        ({"cutoff": "1.200,5"}, "cutoff: .*ambiguous"),
        ({"cutoff": "100,200,300"}, "cutoff: .*ambiguous"),
        ({"cutoff": "1,5k"}, r"cutoff: .*write 1\.5k for one, or \[1k, 5k\] for two"),
        ({"cutoff": "[50, 60 rad/s]"}, "cutoff: .*write the unit on both"),
        ({"passband": "10-20 kHz"}, "passband: .*write the unit on both"),
        ({"passband": [1, 2, 3]}, "passband: .*3 values"),
        ({"passband": "10 mHz", "stopband": "20 MHz"}, "passband: 10 mHz is millihertz.*20 MHz"),
        ({**MASK, "opamp_gbw": "1 mHz"}, "opamp_gbw: 1 mHz is millihertz"),
        ({**BANDPASS, "attenuation": "40,5"}, "attenuation: .*ambiguous"),
        ({"ripple": 0}, "ripple: 0 is zero"),
        ({"ripple": "±0.5 dB"}, "ripple: "),
        ({"ripple": math.nan}, "ripple: nan"),
        ({"source": -50}, "source: -50 is negative"),
        ({"load": "-inf"}, "load: "),
        ({"order": 5000}, "order: .*1 to 64"),
        ({"order": 2.5}, "order: .*whole"),
        ({"order": True}, "order: "),
        ({"capacitors": "E13"}, "capacitors: "),
        ({"part_tolerance": "1%"}, "part_tolerance: "),
        ({"part_tolerance": "C1=1, R2"}, "part_tolerance: "),
        ({"part_tolerance": {"C1": 1, "c1": 2}}, "part_tolerance: C1 is given twice"),
        ({"part_tolerance": {"C1": 1, "order": 5}}, "part_tolerance: order is a key"),
        ({**MASK, "stopband": 1e3}, "stopband: .*equals"),
        ({**MASK, "band": "highpass"}, "stopband: .*below"),
        ({**MASK, "band": "bandpass"}, "passband: .*two edges"),
        ({**MASK, "stopband": [2e3, 3e3]}, "stopband: .*one edge"),
        ({**BANDPASS, "passband": [2e3, 1e3]}, "passband: .*lower first"),
        ({**BANDPASS, "stopband": [1500, 4e3]}, "stopband: .*between"),
        ({**BANDPASS, "ripple": [1, 2]}, "ripple: two values"),
        ({**MASK, "attenuation": [40, 50]}, "attenuation: two values"),
        ({**MASK, "ripple": 40}, "ripple: .*less than the attenuation"),
        ({**MASK, "ripple": None, "return_loss": 0.01, "attenuation": 20}, "return_loss: "),
        ({**TEXTBOOK, "attenuation": 3}, "attenuation: .*3.0103"),
        ({**MASK, "up_to": 2e3}, "up_to: "),
        ({**MASK, "cutoff": 1e3}, "cutoff: .*in place of passband"),
        ({"delay": 1, "family": "chebyshev"}, "delay: .*Bessel"),
        ({"delay": 1, "band": "highpass"}, "delay: .*lowpass"),
        ({"topology": "ladder", "source": 0, "load": "open"}, "source: "),
        ({"return_loss": 20, "load": "open"}, "return_loss: "),
        ({**MASK, "topology": "coupled-resonator"}, "topology: "),
        ({"topology": "mfb", "max_loss": 0}, "max_loss: "),
        ({"topology": "mfb", "load": "auto"}, "load: "),
        ({"topology": "ladder", "gain": 6}, "gain: "),
        ({"gain": 6, "return_loss": 20}, "gain: .*return_loss"),
        ({"target_yield": 95, "samples": 0}, "target_yield: "),
        ({"temperature": [85, -40]}, "temperature: "),
    ],
)
def test_a_fault_names_its_key(raw, message):
    with pytest.raises(InputError, match=f"^{message}"):
        make_spec(raw)


@pytest.mark.parametrize(
    "raw",
    [
        {**MASK, "family": "auto"},
        {**MASK, "ripple": None, "return_loss": 20},
        TEXTBOOK,
        {"family": "legendre", "order": 3, "passband": 1e3},
        {"order": 3, "passband": 1e3, "return_loss": 20},
        {"order": 3, "delay": 1e-3},
        {"family": "elliptic", "order": 3, "passband": 1e3, "ripple": 1, "stopband": 2e3},
        {"family": "inverse-chebyshev", "order": 3, "cutoff": 1e3, "attenuation": 40},
        {"family": "inverse-chebyshev", "order": 3, "stopband": 1e3, "attenuation": 40},
    ],
)
def test_enough_to_design_from_with_nothing_left_over(raw):
    spec = make_spec(raw)
    require_response(spec)
    assert idle_keys(spec, "ladder") == {}


@pytest.mark.parametrize(
    ("raw", "key"),
    [
        ({}, "passband, stopband, ripple, attenuation"),
        ({**MASK, "ripple": None}, "ripple"),
        ({**TEXTBOOK, "order": None}, "order"),
        ({"delay": 1}, "order"),
        ({**TEXTBOOK, "family": "auto"}, "family"),
        ({**TEXTBOOK, "family": "chebyshev"}, "ripple"),
        ({**TEXTBOOK, "family": "inverse-chebyshev"}, "attenuation"),
        ({"family": "butterworth", "order": 3, "stopband": 1e3, "attenuation": 40}, "passband"),
        ({"family": "inverse-chebyshev", "order": 3, "stopband": [1, 2], "attenuation": 40}, "band"),
        ({**MASK, "max_loss": 1, "source": 0, "load": "open"}, "max_loss"),
    ],
)
def test_too_little_to_design_from(raw, key):
    spec = make_spec(raw)
    with pytest.raises(InputError, match=f"^{key}: "):
        require_response(spec)


def test_a_spec_for_an_analysis_needs_no_response():
    spec = make_spec({"capacitor_tolerance": 5, "source": 0, "load": "open", "samples": 10})
    assert (spec.band, spec.has_mask, spec.capacitor_tolerance) == ("", False, 5)


@pytest.mark.parametrize(
    ("raw", "topology", "keys"),
    [
        ({**TEXTBOOK, "ripple": 1, "stopband": 2e3, "margin": "passband"}, "ladder", ["stopband", "ripple", "margin"]),
        ({**TEXTBOOK, "attenuation": 40}, "ladder", ["attenuation"]),
        ({**TEXTBOOK, "attenuation": 40, "stopband": 9e3}, "ladder", []),
        ({**MASK, "opamp": "TL072", "opamp_supply": 15}, "ladder", ["opamp", "opamp_supply"]),
        ({**MASK, "inductor_q": 50, "opamp_pins": "out in+ in-"}, "mfb", ["inductor_q", "opamp_pins"]),
        ({**MASK, "capacitor_tempco": 200}, "ladder", ["capacitor_tempco"]),
        ({**MASK, "capacitor_tempco": 200, "temperature": [0, 70]}, "ladder", []),
        ({**MASK, "distribution": "normal", "samples": 0}, "ladder", ["distribution"]),
        ({**MASK, "combine": 1, "capacitors": "exact", "inductors": "exact"}, "ladder", ["combine"]),
        ({**MASK, "opamp_gain": 100, "opamp_rout": 50, "source": 50, "up_to": 2e4}, "ladder", []),
    ],
)
def test_a_key_without_effect_is_told(raw, topology, keys):
    assert list(idle_keys(make_spec(raw), topology)) == keys


words = st.sampled_from(["auto", "open", "LPF", "bandpass", "cauer", "mfb", "E24", "a.csv", "C1=1", "1k,2k", "4,5"])
scalars = words | st.integers(-1, 70) | st.floats() | st.text("0123456789.,; -[]kmMHzdB%", max_size=8) | st.text()
values = scalars | st.lists(scalars, max_size=3) | st.dictionaries(words, scalars, max_size=2) | st.booleans()


@seeded
@given(st.sampled_from([{}, MASK, BANDPASS]), st.dictionaries(st.sampled_from(list(KEYS)), values, max_size=2))
def test_any_values_give_a_spec_that_reads_back_or_a_message_that_names_a_key(base, extra):
    try:
        spec = make_spec({**base, **extra})
    except InputError as error:
        outcome = str(error).split(":")[0] in KEYS
    else:
        given, whole = (json.loads(json.dumps(each, allow_nan=False)) for each in (spec.as_given(), spec.as_json()))
        outcome = make_spec(given) == spec and make_spec(whole).as_json() == spec.as_json()
    assert outcome
