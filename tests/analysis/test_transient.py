import math

import mpmath
import numpy as np
import pytest
from scipy import signal, special

from synth.analysis.transient import Tone, signal_response, step_response, tone_response, transfer_step_response
from synth.circuit.circuit import Circuit, Part
from synth.errors import InputError
from synth.spice.engine import SAVE
from synth.spice.writer import Bench
from tests.analysis.benches import LOSSY, SLOW_OPAMP, bandpass_ladder, cascade, ngspice, rc_lowpass
from tests.circuits import butterworth_ladder, sallen_key

BENCHES = {
    "lossy ladder": (butterworth_ladder(5, models=LOSSY).with_load(75.0), 1e6),
    "band-pass": (bandpass_ladder(3, 0.2, 0.0)[0], 1e6),
    "stiff op-amps": (cascade(models=SLOW_OPAMP), 1e3),
    "high-pass": (cascade([0.6, 2], highpass=True, models=SLOW_OPAMP), 1e3),
}


def ngspice_transient(circuit, source, times_s, step_s):
    """`source` is a waveform's text, given the scale that makes the output an insertion gain."""
    text = Bench(circuit).text(source(circuit.drive))
    script = [f"tran {step_s} {times_s[-1] * 1.001} 0 {step_s}", f"{SAVE} v(out)"]
    return np.interp(times_s, *ngspice(text + "\n.options reltol=1e-6\n", script, 2).T)


def partial_fractions(zeros, poles, gain, times_s):
    """The step response, with enough digits to survive the cancellation."""
    with mpmath.workdps(60):
        zeros, poles = [mpmath.mpc(z) for z in zeros], [mpmath.mpc(0), *map(mpmath.mpc, poles)]
        residues = [
            gain * mpmath.fprod(p - z for z in zeros) / mpmath.fprod(p - q for q in poles if q is not p) for p in poles
        ]
        return [float(mpmath.fdot(residues, [mpmath.exp(p * float(t)) for p in poles]).real) for t in times_s]


def test_rc_follows_the_closed_form():
    found = step_response(rc_lowpass())
    assert found.step == pytest.approx(1 - np.exp(-found.times_s / 1e-3), abs=1e-6)
    assert found.impulse == pytest.approx(1e3 * np.exp(-found.times_s / 1e-3), rel=1e-6)
    assert found.overshoot_percent == 0
    assert (found.rise_s, found.settling_s) == pytest.approx((1e-3 * math.log(9), 1e-3 * math.log(100)), rel=1e-3)


@pytest.mark.parametrize("q", [0.6, 1, 5, 200])
def test_second_order_overshoot(q):
    found, damped = step_response(cascade([q])), math.sqrt(1 - 1 / (4 * q * q))
    assert found.overshoot_percent == pytest.approx(100 * math.exp(-math.pi / (2 * q * damped)), abs=1e-3)
    assert found.peak_s == pytest.approx(1 / (2e3 * damped), rel=1e-3)


def test_repeated_poles_give_the_gamma_distribution():
    for count, found in (
        (12, step_response(cascade([0.5] * 6))),
        (64, transfer_step_response([], [-2e3 * math.pi] * 64, 64 * math.log(2e3 * math.pi))),
    ):
        assert found.step == pytest.approx(special.gammainc(count, 2e3 * math.pi * found.times_s), abs=1e-6)
        assert found.overshoot_percent == pytest.approx(0, abs=1e-4)


def test_high_pass_lets_the_edge_through():
    found = step_response(cascade([0.5], highpass=True))
    x = 2e3 * math.pi * found.times_s
    assert found.step == pytest.approx((1 - x) * np.exp(-x), abs=1e-5)
    assert found.impulse == pytest.approx(2e3 * math.pi * (x - 2) * np.exp(-x), abs=0.1)
    assert (found.overshoot_percent, found.rise_s, found.peak_s) == (None, None, 0)


def test_capacitive_divider_on_a_stiff_source():
    found = step_response(Circuit((Part("C1", "C", 1e-9, ("in", "out")), Part("C2", "C", 3e-9, ("out", "0")))))
    assert found.step == pytest.approx(0.25)
    assert found.settling_s == 0


def test_a_lossless_resonator_never_settles():
    found = step_response(Circuit((Part("L1", "L", 1e-3, ("in", "out")), Part("C1", "C", 1e-6, ("out", "0")))))
    assert found.peak == pytest.approx(2, abs=1e-3)
    assert (found.settling_s, found.overshoot_percent) == (None, None)


@pytest.mark.parametrize(
    "zpk",
    [
        signal.buttap(64),
        signal.besselap(40),
        signal.ellipap(15, 0.1, 100),
        signal.lp2hp_zpk(*signal.cheb1ap(20, 1)),
        signal.lp2bs_zpk(*signal.cheb2ap(12, 60), bw=0.1),
        signal.lp2bp_zpk(*signal.buttap(64), bw=0.02),
    ],
    ids=["butterworth", "bessel", "elliptic", "high-pass", "band-stop", "128 poles"],
)
def test_transfer_function_at_ten_gigahertz(zpk):
    (zeros, poles, gain), omega = zpk, 2e10 * math.pi
    log_gain = math.log(gain) + (len(poles) - len(zeros)) * math.log(omega)
    found = transfer_step_response(zeros * omega, poles * omega, log_gain)
    some = slice(None, None, len(found.step) // 12)
    expected = partial_fractions(zeros, poles, gain, found.times_s[some] * omega)
    assert found.step[some] == pytest.approx(expected, abs=1e-4 * abs(found.peak))


@pytest.mark.parametrize(("order", "width"), [(40, None), (5, 0.005)])
def test_long_and_narrow_ladders_match_their_transfer_functions(order, width):
    found = step_response(bandpass_ladder(order, width, 0.0)[0] if width else butterworth_ladder(order))
    zpk = signal.lp2bp_zpk(*signal.buttap(order), bw=width) if width else signal.buttap(order)
    expected = partial_fractions(*zpk, found.times_s[::20] * 2e6 * math.pi)
    assert found.step[::20] == pytest.approx(expected, abs=1e-6 * abs(found.peak))


@pytest.mark.parametrize("bench", BENCHES)
def test_step_is_as_in_ngspice(bench):
    circuit, edge_hz = BENCHES[bench]
    found = step_response(circuit)
    later = found.times_s > 0.01 / edge_hz
    expected = ngspice_transient(
        circuit, lambda scale: f"pwl(0 0 {1e-6 / edge_hz} {scale})", found.times_s[later], 1e-3 / edge_hz
    )
    assert found.step[later] == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("bench", BENCHES)
def test_sampled_signal_is_as_in_ngspice(bench):
    circuit, edge_hz = BENCHES[bench]
    levels, times = np.append(0, np.random.default_rng(0).uniform(-1, 1, 24)), np.arange(25) / (5 * edge_hz)

    def source(scale):
        return f"pwl({' '.join(f'{t:.12g} {scale * v:.12g}' for t, v in zip(times, levels, strict=True))})"

    expected = ngspice_transient(circuit, source, times, 5e-4 / edge_hz)
    assert signal_response(circuit, levels, 5 * edge_hz) == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("count", [1, 2, 1000])
@pytest.mark.parametrize("rate_hz", [1, 1e3, 1e7])
def test_a_signal_that_starts_at_once_is_a_step(count, rate_hz):
    x = 2e3 * math.pi * np.arange(count) / rate_hz
    found = signal_response(cascade([0.5], highpass=True), np.full(count, 2.0), rate_hz)
    assert found == pytest.approx(2 * (1 - x) * np.exp(-x), abs=1e-5)


def test_tones_are_as_in_ngspice_once_it_has_settled():
    circuit, times = sallen_key(models=SLOW_OPAMP), np.linspace(5e-3, 7e-3, 50)
    expected = sum(
        ngspice_transient(circuit, lambda _, wave=wave: f"sin(0 {wave})", times, 1e-6)
        for wave in ("1 500", "0.5 3000 0 0 40")
    )
    assert tone_response(circuit, [Tone(500), Tone(3e3, 0.5, 40)], times) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: step_response(sallen_key(swapped=True)), "unstable"),
        (lambda: tone_response(sallen_key(swapped=True), [Tone(1)], [0]), "unstable"),
        (lambda: transfer_step_response([], [1], 0), "^poles"),
        (lambda: transfer_step_response([0, 0], [-1], 0), "^poles"),
        (lambda: transfer_step_response([math.inf], [-1], 0), "finite"),
        (lambda: transfer_step_response([], [-1], 1e6), "^log_gain"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()
