import json
import math

import numpy as np
import pytest
from scipy import signal

from synth.errors import InputError
from synth.inputs.files import read_spec
from synth.spec.rules import make_spec

LOWPASS = {"passband": "10 MHz", "ripple": 0.5}
STEPS = ((28e6, 30e6, 60), (42e6, math.inf, 45))


@pytest.mark.parametrize(
    "written",
    [
        [[28e6, 30e6, 60], [42e6, math.inf, 45]],
        np.array(STEPS),
        ["28 MHz to 30 MHz: 60 dB", "above 42 MHz: 45 dB"],
        "28-30 MHz: 60; > 42M: -45 dBc",
        "60 dB from 28 MHz to 30 MHz; 45 dB above 42 MHz",
        "28 to 30 MHz: 60 dB, 42 MHz and above: 45 dB",
        "[[28M, 30M, 60], [42M, inf, 45]]",
    ],
)
def test_steps_are_read_as_people_write_them(written):
    spec = make_spec({**LOWPASS, "reject": written})
    assert (spec.reject, spec.band, spec.has_mask) == (STEPS, "lowpass", True)


@pytest.mark.parametrize(
    ("keys", "band"),
    [
        ({"passband": 1e3, "reject": "below 100: 40"}, "highpass"),
        ({"passband": [1e3, 2e3], "reject": [3e3, 4e3, 40]}, "bandpass"),
        ({"passband": [40, 70], "reject": "50 Hz: 40 dB"}, "bandstop"),
    ],
)
def test_steps_tell_the_band(keys, band):
    assert make_spec(keys).band == band


@pytest.mark.parametrize(
    "keys",
    [
        {**LOWPASS, "reject": STEPS, "overshoot": 0, "delay_variation": "5 ns", "delay_band": "0 to 8 MHz"},
        {"centre": "1k", "q": 5, "order": 2},
        {"poles": [[-1, 2], -3], "zeros": [0, 0]},
    ],
)
def test_a_spec_is_read_back_from_its_json(keys):
    spec = make_spec(keys)
    assert make_spec(json.loads(json.dumps(spec.as_given(), allow_nan=False))) == spec == read_spec(spec, {})


def test_a_centre_is_the_geometric_mean_of_edges_a_bandwidth_apart():
    low, high = make_spec({"center": 1000, "q": 2}).cutoff
    assert (low * high, high - low) == pytest.approx((1e6, 500))


@pytest.mark.parametrize(
    "system",
    [
        signal.ellip(3, 1, 40, 100, analog=True, output="zpk"),
        signal.ellip(3, 1, 40, 100, analog=True),
        signal.lti(*signal.ellip(3, 1, 40, 100, analog=True)),
    ],
)
def test_a_scipy_system_gives_poles_and_zeros(system):
    zeros, poles, _ = signal.ellip(3, 1, 40, 100, analog=True, output="zpk")
    spec = read_spec(None, {"poles": system})
    assert spec.family == "custom"
    assert np.poly(spec.poles) == pytest.approx(np.poly(poles))
    assert np.poly(spec.zeros) == pytest.approx(np.poly(zeros), abs=1e-6)


@pytest.mark.parametrize(
    "written", [[[-1, 2], [-3, 0]], [-1 - 2j, -1 + 2j, -3], "-1 ± 2j, -3", "-1+j2; -3", "[[-1, 2], [-3, 0]]"]
)
def test_conjugates_are_completed_once(written):
    assert make_spec({"poles": written}).poles == (-1 + 2j, -1 - 2j, -3)


@pytest.mark.parametrize("text", ["kind,real,imag\npole,-1.5,2\nzero,0,0\n", "# mine\n-1,5;2\nZeros:\n0\n"])
def test_roots_come_from_a_file(tmp_path, text):
    (tmp_path / "roots.csv").write_text(text)
    (tmp_path / "spec.toml").write_text('poles = "roots.csv"')
    spec = read_spec(tmp_path / "spec.toml", {})
    assert (spec.poles, spec.zeros) == ((-1.5 + 2j, -1.5 - 2j), (0,))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({**LOWPASS, "reject": "9 MHz to 30 MHz: 40 dB"}, "reject: .* reaches into the passband"),
        ({**LOWPASS, "reject": [[2e7 + k, 3e7, 40] for k in range(201)]}, "reject: .* limit is 200"),
        ({**LOWPASS, "reject": [3e7, 2e7, 40]}, "reject: .* backwards"),
        ({**LOWPASS, "reject": "60 dB"}, "reject: .* is not a step"),
        ({**LOWPASS, "reject": STEPS, "up_to": 29e6}, "up_to: .* cuts off"),
        ({**LOWPASS, "band": "highpass", "overshoot": 5}, "overshoot: .* highpass"),
        ({**LOWPASS, "delay_variation": 1e-9, "delay_band": [1e6, 11e6]}, "delay_band: .* within the passband"),
        ({"poles": [[1, 2]]}, "poles: .* right half-plane"),
        ({"poles": [-1], "zeros": [[0, 2]]}, "zeros: there are 2 zeros and only 1"),
        ({"poles": signal.dlti([1], [1, 0.5])}, "poles: it is no analog system"),
        ({"center": 1e3}, "bandwidth: missing"),
    ],
)
def test_bad_input_names_its_key(keys, message):
    with pytest.raises(InputError, match=message):
        make_spec(keys)


@pytest.mark.parametrize("line", ["zero,,-5", "pole,#N/A,2", "#REF!,2", "imag,real"])
def test_a_lost_or_swapped_cell_in_a_file_of_roots_is_refused(tmp_path, line):
    (tmp_path / "roots.csv").write_text(f"-1,2\n{line}\n")
    with pytest.raises(InputError, match="line 2"):
        read_spec(None, {"poles": tmp_path / "roots.csv"})
