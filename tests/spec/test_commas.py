"""A comma between digits is read where one reading is left, and the advice for the rest can be followed."""

import re
from itertools import product

import pytest

from synth.errors import InputError
from synth.inputs.table import read_table
from synth.spec.rules import make_spec

BANDPASS = {"passband": [1e3, 2e3], "stopband": [500, 4e3]}
BANDSTOP = {"passband": [500, 4e3], "stopband": [1e3, 2e3]}


def refusal(raw):
    try:
        make_spec(raw)
    except InputError as error:
        return str(error)
    return ""


@pytest.mark.parametrize(
    ("key", "text", "others", "expected"),
    [
        ("cutoff", "20,20k", {}, (20, 20e3)),
        ("cutoff", "100,10 kHz", {}, (100, 10e3)),
        ("cutoff", "20,20k", {"band": "lowpass"}, (20.2e3,)),
        ("passband", "20,20k", {"stopband": "30k"}, (20.2e3,)),
        ("passband", "45,55", {"stopband": "20,20k"}, (45, 55)),
        ("cutoff", "12,5", {}, (12.5,)),
        ("cutoff", "300-3,400", {}, (300, 3400)),
        ("cutoff", "20 to 20,000 Hz", {}, (20, 20e3)),
        ("cutoff", "20,000 GHz", {}, (20e9,)),
        ("temperature", "25,5", {}, (25.5,)),
        ("ripple", "1,0", {}, (1,)),
        ("ripple", "1,250", {}, (1.25,)),
        ("ripple", "1,5", BANDPASS, (1.5,)),
        ("attenuation", "40,5", BANDSTOP, (40.5,)),
        ("gain", "-6,021 dB", {}, -6.021),
    ],
)
def test_the_one_reading_that_is_left(key, text, others, expected):
    assert getattr(make_spec({key: text, **others}), key) == expected


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("300,3k", "300.3k for one, or [300 Hz, 3k] for two"),
        ("77,50 kHz", "77.50 kHz for one, or [77 Hz, 50 kHz] for two"),
        ("10,20k", "10.20k for one, or [10k, 20k] for two"),
        ("140,50 MHz", "140.50 MHz for one, or [140 Hz, 50 MHz] for two"),
        ("500 200", "500200 for one, or [200, 500] for two"),
        ("1,050 kHz", "1050 kHz or 1.05 kHz"),
    ],
)
def test_two_readings_are_both_spelt_out(text, advice):
    with pytest.raises(InputError, match=f"write {re.escape(advice)}$"):
        make_spec({"cutoff": text})


@pytest.mark.parametrize(
    ("key", "tails", "others"),
    [
        ("cutoff", ["", "k", " MHz", " GHz", "e3", " rad/s"], {}),
        ("cutoff", ["", "k"], {"band": "bandpass"}),
        ("ripple", ["", " dB"], {}),
        ("ripple", [""], BANDPASS),
        ("attenuation", [""], BANDPASS),
        ("temperature", ["", " °C"], {}),
        ("source", ["", "k", " GΩ"], {}),
    ],
)
def test_advice_is_never_refused(key, tails, others):
    numbers = ["0", "1", "5", "20", "45", "050", "300", "999"]
    for left, mark, right, tail in product(numbers, ", ", numbers, tails):
        message = refusal({key: left + mark + right + tail, **others})
        if advice := re.search(r"; write (\d.*?)(?: for one,)? or (.*?)(?: for two)?$", message):
            assert [refusal({key: text, **others}) for text in advice.groups()] == ["", ""], message
        elif advice := re.search(r"for one value, write (.*?)\. This key", message):
            assert refusal({key: advice[1], **others}) == "", message
        else:
            assert "ambiguous" not in message or "write the unit on both" in message


def test_a_point_in_a_table_groups_thousands_only_where_the_range_allows(tmp_path):
    (tmp_path / "table.csv").write_text("name;passband;ripple\na;2k;1.250\nb;1.250 kHz;0,5\n")
    first, second = read_table(tmp_path / "table.csv", {})
    assert first.spec.ripple == (1.25,)
    assert second.error.endswith("write 1250 kHz or 1.2500 kHz")


CROSSOVER = {"band": "crossover", "cutoff": 2e3, "order": 2}
DIPLEXER = {"band": "diplexer", "passband": [148e6, 430e6], "ripple": 0.5}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (CROSSOVER | {"cutoff": "100,5000"}, "cutoff: '100,5000' is ambiguous.*three-way crossovers are not made"),
        (CROSSOVER | {"cutoff": "500,3k"}, "write 500.3k.*three-way"),
        (CROSSOVER | {"cutoff": [100, 5000]}, "three-way crossovers are not made"),
        (CROSSOVER | {"load": "4,8"}, "load: '4,8' is ambiguous.*write 4.8. Both sides of a crossover"),
        (CROSSOVER | {"gain": "0,6"}, "gain: '0,6' is ambiguous"),
        (DIPLEXER | {"max_loss": "1,2"}, "max_loss: '1,2' is ambiguous"),
        (DIPLEXER | {"attenuation": "40,5"}, "attenuation: '40,5' is ambiguous"),
        ({"band": "lowpass", "passband": "300,3400"}, "passband: '300,3400' is ambiguous"),
        ({"load": "100,1000"}, "load: '100,1000' is ambiguous"),
        ({"load": "50,75"}, "load: '50,75' is ambiguous.*write 50.75"),
        ({"band": "lowpass", "attenuation": "20,40"}, "attenuation: '20,40' is ambiguous"),
        ({"band": "bandstop", "center": "50,60", "q": 2}, "center: '50,60' is ambiguous"),
        ({"supply": "0,12"}, r"supply: '0,12' is ambiguous.*\[0, 12\] for two"),
        ({"passband": 10, "reject": "50,60 Hz: 30 dB"}, "reject: '50,60 Hz' is ambiguous.*give two steps"),
        ({"passband": 10, "reject": "100,5000: 30"}, "reject: '100,5000' is ambiguous"),
    ],
)
def test_a_comma_that_may_part_a_list_is_no_decimal_mark(keys, message):
    assert re.search(message, refusal(keys))


@pytest.mark.parametrize(
    ("keys", "key", "expected"),
    [
        (DIPLEXER | {"attenuation": "40,60"}, "attenuation", (40, 60)),
        (DIPLEXER | {"max_loss": "0,5"}, "max_loss", 0.5),
        (CROSSOVER | {"load": "4,05"}, "load", 4.05),
        ({"band": "lowpass", "passband": "3,5795 MHz"}, "passband", (3.5795e6,)),
        ({"load": "4,7k"}, "load", 4700),
        ({"load": "49,9"}, "load", 49.9),
        ({"band": "bandpass", "center": "14,7456 MHz", "q": 5}, "center", 14.7456e6),
        ({"passband": 1e6, "reject": "28,5 MHz: 60 dB"}, "reject", ((28.5e6, 28.5e6, 60),)),
        ({"supply": "3,3"}, "supply", (3.3,)),
        ({"passband": 1e3, "delay_variation": 1e-4, "delay_band": "0,500"}, "delay_band", (0, 500)),
    ],
)
def test_a_comma_with_one_reading_is_still_read(keys, key, expected):
    assert getattr(make_spec(keys), key) == expected
