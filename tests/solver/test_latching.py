"""Each netlist's stability is known from the sign of its loop gain, which the comments work out."""

import pytest

from synth.studies.analyze.main import analyze

SALLEN_KEY = "SK\nV1 in 0 AC 1\nR1 in a 10k\nR2 a b 10k\nC1 a out 22n\nC2 b 0 10n\n"
AUDIO = {"passband": 500, "stopband": 1e4, "ripple": 0.2, "attenuation": 35, "samples": 0}
DIODE = "V9 top 0 5\nD1 out top plain\n.model plain D\n"
AMPLIFIERS = {
    "E of low gain": "E1 out 0 {} 1000",
    "E beside a diode": "E1 out 0 {} 1000\n" + DIODE,
    "G into R": "G1 0 out {} 100\nR9 out 0 1k",
    "G into R, buffered": "G1 0 x {} 1k\nR9 x 0 1Meg\nE1 out 0 x 0 1",
    "three stages": "E1 x 0 {} 100\nE2 y 0 x 0 100\nE3 out 0 y 0 100",
    "H": "G1 0 x {} 1\nV2 x 0 0\nH1 out 0 V2 5k",
    "two poles": "G1 0 x {} 1\nR8 x 0 100k\nC8 x 0 160n\nG2 0 y x 0 1\nR9 y 0 1\nC9 y 0 30n\nE1 out 0 y 0 1",
}


@pytest.fixture
def analyzed(tmp_path):
    def run(text, spec=None):
        (tmp_path / "n.cir").write_text(text, encoding="utf-8")
        return analyze(tmp_path / "n.cir", spec)

    return run


@pytest.mark.parametrize("amplifier", AMPLIFIERS.values(), ids=AMPLIFIERS)
def test_swapped_inputs_fail_by_stability_alone(analyzed, amplifier):
    assert analyzed(SALLEN_KEY + amplifier.format("b out"), AUDIO).meets_spec
    swapped = analyzed(SALLEN_KEY + amplifier.format("out b"), AUDIO)
    assert all(check.met for check in swapped.verdict.checks)
    assert swapped.meets_spec is False


def test_two_like_faults_do_not_cancel(analyzed):
    text = "t\nV1 in 0 AC 1\nR1 in a 1k\nC1 a 0 1n\nE1 b 0 b a 100\nR2 b c 1k\nC2 c 0 1n\nE2 out 0 out c 100"
    assert not analyzed(text).as_json()["stable"]


@pytest.mark.parametrize(("gain", "stable"), [(1.98, True), (2.02, False), (-50, True)])
def test_the_limit_is_a_loop_gain_of_one(analyzed, gain, stable):
    # The divider feeds half of the output back.
    text = f"t\nV1 in 0 AC 1\nR1 in a 1k\nR2 a x 1k\nE1 x 0 a 0 {gain}\nR3 x out 1k\nC1 out 0 1n"
    assert analyzed(text).as_json()["stable"] == stable


@pytest.mark.parametrize(
    "inside",
    [
        pytest.param("G1 out 0 x 0 1m\nG2 0 x out 0 1m\nC2 x 0 1u", id="gyrator"),
        pytest.param("E1 x 0 out 0 3\nV2 x y 0\nF1 out 0 V2 3\nR2 y 0 50", id="ideal transformer"),
        pytest.param("E1 x 0 out y 3\nV2 x out 0\nF1 out y V2 3\nR2 y 0 50", id="tapped coil"),
        pytest.param("G1 0 x out 0 1m\nG2 x 0 x 0 1m\nG3 out 0 x 0 1m", id="G as a resistor"),
        pytest.param("E1 x 0 y 0 1\nC2 out y 1u\nR2 y z 1k\nR3 z 0 1k\nC3 x z 1u", id="bootstrap"),
    ],
)
def test_sound_loops_are_not_condemned(analyzed, inside):
    assert analyzed("t\nV1 in 0 AC 1\nR1 in out 1k\nC1 out 0 100n\n" + inside).as_json()["stable"]
